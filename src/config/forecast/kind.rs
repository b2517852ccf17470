//! What a forecast knows of a process.

use super::{machine::Machine, network::Cost, sharing::Part};
use crate::{
    config::{Limits, Role, Scenario},
    workload::{MissCurve, Point, Program, STRETCHES},
};
use std::sync::Arc;

/// Processes that run the same program.
#[derive(Clone)]
pub struct Kind {
    pub class: usize,
    pub group: Option<usize>,
    pub limits: Limits,
    pub shared: Vec<Part>,
    /// Over a process's life, as if it shared nothing.
    pub curve: MissCurve,
    pub program: Arc<Program>,
    /// The seconds that it lives if nothing holds it up.
    pub life: f64,
    /// Its pages that cannot leave memory: those locked, and anonymous ones with no room on swap.
    pub pinned: f64,
    pub pages: f64,
    /// The share of its references that are the first to their page.
    pub first: f64,
    /// The share of its life that it spends on its first time through a trace.
    pub first_round: f64,
    /// The share of its pages that are zero-filled at first, and go to swap.
    pub anonymous: f64,
    /// The pages that one fault brings in.
    pub fetched: f64,
    /// Time asleep for each unit of time on references.
    pub sleep: f64,
    /// Whether it holds its pages already, and need not load them against the others.
    pub is_settled: bool,
    /// It starts this many times as fast as its equals.
    pub lead: f64,
}

impl Kind {
    pub fn of(scenario: &Scenario, role: &Role, machine: &Machine) -> Self {
        let (config, class, endless) =
            (scenario.config(), scenario.class(role), role.program.curve());
        let anonymous = role.anonymous_pages() as f64 / role.program.pages as f64;
        let fetched =
            if class.is_sequential() { machine.mean(anonymous, |it| it.run) } else { 1.0 };
        let seconds = config.duration.map_or(f64::MAX, |duration| duration.seconds());
        let sleep = class.io.map_or(0.0, |io| io.wait.seconds() / io.every.seconds());
        let length = role.length.map(|length| length as f64);
        let length = length.filter(|length| length * machine.reference < seconds);
        let (curve, furthest) = match length {
            Some(length) => (endless.lasting(length), endless.at(length)),
            _ => {
                let read =
                    if anonymous > 0.0 { f64::MAX } else { seconds / machine.read * fetched };
                let made = endless.at(seconds / machine.reference).size;
                (endless.clone(), endless.holding(made.min(read)))
            }
        };
        let running = (config.cpu.count as f64 / scenario.mpl() as f64).min(1.0 / (1.0 + sleep));
        Self {
            class: role.class,
            group: role.group,
            limits: scenario.limits(role),
            shared: Part::all(
                scenario,
                role,
                length,
                (seconds * running / machine.reference).min(1e18),
            ),
            first: curve.at(furthest.window).misses,
            first_round: length
                .zip(role.program.own_length())
                .map_or(0.0, |(all, round)| (round as f64 / all).min(1.0)),
            curve,
            program: role.program.clone(),
            life: length.map_or(f64::INFINITY, |length| length * machine.reference * (1.0 + sleep)),
            pinned: scenario.locked_pages(role) as f64,
            pages: furthest.size,
            anonymous,
            fetched,
            is_settled: false,
            lead: 1.0,
            sleep,
        }
    }

    pub fn at(&self, window: f64) -> Point {
        let point = self.curve.at(window);
        if point.size < self.pinned { self.curve.holding(self.pinned) } else { point }
    }

    /// Those of the pages in a window that it has in common with others.
    pub fn shared_pages(&self, window: f64) -> f64 {
        self.shared.iter().map(|part| part.size(window)).sum()
    }

    pub fn is_endless(&self) -> bool {
        self.life.is_infinite()
    }

    /// Its curve as if it had no start or end.
    pub fn endless(&self) -> &MissCurve {
        self.program.curve()
    }

    /// In one of the [`STRETCHES`] of its life, with the memory that it has at `point`.
    pub fn during(&self, stretch: usize, point: &Point) -> Point {
        let stretches @ [_, _, ..] = self.program.stretches() else { return *point };
        let (stretch, alone) =
            (&stretches[stretch * stretches.len() / STRETCHES], self.at(point.window));
        let own = stretch.curve.holding(alone.size);
        // A stretch's curve is as if it went on for ever, so it may ask for more than the whole
        // trace has. It cannot have more refaults than all the stretches together.
        let most = (alone.misses - self.first).max(0.0) * stretches.len() as f64;
        let refaults = (own.misses - stretch.first * self.first_round).clamp(0.0, most);
        let writes = own.writes * refaults / own.misses.max(1e-300);
        Point { misses: self.first.min(point.misses) + refaults, writes, ..*point }
    }

    /// What decides its window. A newcomer must load a window's pages before the first of them goes.
    pub fn loading(&self, point: &Point) -> Point {
        let misses = self.endless().at(point.window).size / point.window.max(1e-9);
        // Short jobs must do so every time, and a page's stay varies.
        let misses = if self.is_endless() { misses } else { 1.25 * misses };
        let misses = if self.is_settled { point.misses } else { misses.max(point.misses) };
        // A victim's write holds up whoever faults, so writes favour no kind.
        Point { misses, writes: 0.0, ..*point }
    }

    /// Those of its misses that need no read.
    fn zero_fills(&self, point: &Point) -> f64 {
        self.anonymous * self.first.min(point.misses)
    }

    /// A zero-filled page is dirty from the start, and is written unless its process ends first.
    fn writes(&self, point: &Point) -> f64 {
        let evicted = match self.is_endless() {
            true => 1.0,
            false => (1.0 - point.size / self.curve.whole().size).max(0.0),
        };
        let filled = self.zero_fills(point) * evicted;
        filled + point.writes * (1.0 - filled / point.misses.max(1e-300))
    }

    /// For each reference.
    pub fn reads(&self, point: &Point) -> f64 {
        (point.misses - self.zero_fills(point)) / self.fetched
    }

    pub fn cost(&self, machine: &Machine, point: &Point, processes: f64) -> Cost {
        let (reads, writes) = (self.reads(point), self.writes(point));
        // Its first reads are all of files.
        let swapped = self.anonymous * (point.misses - self.first).max(0.0) / self.fetched;
        let swapped = if reads > 0.0 { swapped / reads } else { 0.0 };
        let kernel = reads * machine.mean(swapped, |it| it.read_cpu)
            + writes * machine.mean(self.anonymous, |it| it.write_cpu)
            + self.zero_fills(point) * machine.zero_fill;
        let reads = reads * machine.mean(swapped, |it| it.on_disk);
        let writes = writes * machine.mean(self.anonymous, |it| it.on_disk);
        let faulting = point.misses / self.fetched * machine.fault + reads * machine.switch;
        Cost {
            processes,
            cpu: machine.reference * (1.0 + machine.switching) + faulting + kernel,
            disk: reads * machine.read + writes * machine.write,
            delay: machine.reference * self.sleep
                - writes * (machine.write - machine.awaited_write),
        }
    }
}
