//! Rules that steer by a measurement. They start from one process, change the load by one at a
//! time, and let a newcomer's loading faults pass before they measure again.

use super::rules::{Decision, Load, Progress, Rule};
use crate::{
    config::Scenario,
    units::{Duration, Instant, Pace},
};

/// What happened while the load was steady.
pub struct Window {
    pub seconds: f64,
    pub virtual_seconds: f64,
    pub disk_seconds: f64,
    pub major_faults: f64,
}

/// A window lasts this many settling times, so that one process's change of phase does not sway it.
const WINDOW: u64 = 2;

pub struct Feedback<S> {
    signal: S,
    reference: Pace,
    settling: Duration,
    /// More free frames than this are frames to spare. A blind rule does not look.
    reserve: Option<u64>,
    limit: u64,
    settles_at: Instant,
    opened: Option<(Instant, Progress)>,
}

impl<S: Fn(&Window) -> Decision + 'static> Feedback<S> {
    /// With frames to spare it admits and does not suspend, since faults are then not for want of
    /// memory.
    pub fn minding_memory(scenario: &Scenario, signal: S) -> Box<dyn Rule> {
        Self::boxed(scenario, signal, Some(scenario.frames() - scenario.usable_frames()))
    }

    pub fn blind(scenario: &Scenario, signal: S) -> Box<dyn Rule> {
        Self::boxed(scenario, signal, None)
    }

    fn boxed(scenario: &Scenario, signal: S, reserve: Option<u64>) -> Box<dyn Rule> {
        let settling = scenario.settling_time();
        Box::new(Self {
            signal,
            reference: scenario.config().cpu.reference,
            settling,
            reserve,
            limit: 1,
            settles_at: Instant::default() + settling,
            opened: None,
        })
    }

    /// What the window that closes now calls for, if one does.
    fn verdict(&mut self, load: &Load) -> Option<Decision> {
        if load.now < self.settles_at {
            return None;
        }
        let spare = self.reserve.map_or(0, |reserve| load.free_frames.saturating_sub(reserve));
        // Twice over, since the frames of a process that has just been suspended are free too.
        if load.next_need.is_some_and(|need| spare >= 2 * need) {
            return Some(Decision::Admit);
        }
        let (since, then) = *self.opened.get_or_insert((load.now, load.totals));
        if load.now - since < self.settling * WINDOW {
            return None;
        }
        let window = Window {
            seconds: (load.now - since).seconds(),
            // Never zero, so that a window in which nothing ran has a rate.
            virtual_seconds: self
                .reference
                .of(load.totals.references.saturating_sub(then.references).max(1))
                .seconds(),
            disk_seconds: (load.totals.disk_busy_ns - then.disk_busy_ns) / 1e9,
            major_faults: (load.totals.major_faults - then.major_faults) as f64,
        };
        match (self.signal)(&window) {
            Decision::Suspend if spare > 0 => Some(Decision::Hold),
            decision => Some(decision),
        }
    }
}

impl<S: Fn(&Window) -> Decision + 'static> Rule for Feedback<S> {
    fn judge(&mut self, load: &Load) -> Decision {
        if let Some(decision) = self.verdict(load) {
            let limit = match decision {
                Decision::Admit => self.limit.max(load.active + 1),
                Decision::Hold | Decision::Kill => self.limit,
                Decision::Suspend => load.active.saturating_sub(1).max(1),
            };
            if limit != self.limit {
                self.settles_at = load.now + self.settling;
            }
            (self.limit, self.opened) = (limit, None);
        }
        towards(self.limit, load)
    }
}

pub fn towards(limit: u64, load: &Load) -> Decision {
    match load.active.cmp(&limit) {
        std::cmp::Ordering::Less => Decision::Admit,
        std::cmp::Ordering::Equal => Decision::Hold,
        std::cmp::Ordering::Greater => Decision::Suspend,
    }
}
