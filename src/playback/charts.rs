//! The data of two figures: a Gantt chart, and who holds the frames over time.

use super::{
    Window,
    machine::{Machine, State, Stay},
};
use crate::config::Scenario;
use serde::{Deserialize, Serialize};

/// What each member of the cast did, from the start of a window for as long as a chart can show.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Schedule {
    pub from_ns: u64,
    pub to_ns: u64,
    pub spans: Vec<Span>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Span {
    /// A member of the cast.
    pub process: usize,
    pub state: State,
    pub from_ns: u64,
    pub to_ns: u64,
}

impl Schedule {
    /// For each row. More would be too narrow to see.
    const SPANS: usize = 60;
    /// A window that was asked for is worth zooming into.
    const SPANS_ASKED_FOR: usize = 4_000;

    pub(super) fn new(window: Window) -> Self {
        Self { from_ns: window.from_ns, to_ns: window.to_ns.unwrap_or(u64::MAX), spans: Vec::new() }
    }

    /// `stay` has lasted until `now`.
    pub(super) fn add(&mut self, Stay { slot, process }: Stay, now: u64, machine: &Machine) {
        let (from_ns, to_ns) = (process.since.max(self.from_ns), now.min(self.to_ns));
        let member = machine.cast.stand_in(slot);
        if from_ns >= to_ns || machine.cast.members[member].slot != slot {
            return;
        }
        self.spans.push(Span { process: member, state: process.state, from_ns, to_ns });
        let most = match self.to_ns {
            u64::MAX => Self::SPANS * machine.cast.members.len().clamp(3, 12),
            _ => Self::SPANS_ASKED_FOR,
        };
        if self.spans.len() >= most {
            self.to_ns = self.to_ns.min(now);
        }
    }

    pub(super) fn finish(&mut self, end: u64, machine: &Machine) {
        self.to_ns = self.to_ns.min(end);
        machine.stays().for_each(|stay| self.add(stay, end, machine));
    }
}

/// The resident frames of each member of the cast and of shared pages, at evenly spaced times.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Owners {
    pub samples: Vec<(u64, Vec<u64>)>,
    #[serde(skip)]
    interval: u64,
}

impl Owners {
    const SAMPLES: u64 = 128;

    pub(super) fn new(scenario: &Scenario) -> Self {
        let config = scenario.config();
        let whole = config.duration.map(|all| all.0.div_ceil(Self::SAMPLES - 2));
        Self {
            samples: Vec::new(),
            interval: whole.unwrap_or(config.cpu.reference.rounded_up().0).max(1),
        }
    }

    /// Takes the samples that are due before `time`.
    pub(super) fn sample_until(&mut self, time: u64, machine: &Machine) {
        while let due = self.samples.len() as u64 * self.interval
            && due < time
        {
            self.samples.push((due, machine.resident.clone()));
            if self.samples.len() as u64 == Self::SAMPLES {
                self.samples = self.samples.drain(..).step_by(2).collect();
                self.interval *= 2;
            }
        }
    }

    pub(super) fn finish(&mut self, end: u64, machine: &Machine) {
        self.sample_until(end, machine);
        self.samples.push((end, machine.resident.clone()));
    }
}
