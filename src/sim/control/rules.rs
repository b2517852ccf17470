//! What a load-control rule sees and says.

use crate::{
    config::Scenario,
    units::{Duration, Instant},
};

/// Running totals since the start of the run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    pub references: u64,
    pub major_faults: u64,
    /// Summed over channels.
    pub disk_busy_ns: f64,
}

pub struct Load {
    pub now: Instant,
    pub active: u64,
    /// The frames that the active processes need.
    pub claims: u64,
    /// What the next process to admit would need, if one is waiting.
    pub next_need: Option<u64>,
    pub free_frames: u64,
    pub totals: Progress,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Admit,
    Hold,
    Suspend,
    /// Only straight after [`Rule::read_pressure`], when no process is in the middle of a step.
    Kill,
}

pub trait Rule {
    /// Asked again after each admission or suspension, until it holds or nothing can be done.
    fn judge(&mut self, load: &Load) -> Decision;

    /// The time stalled so far. Only a rule that goes by pressure is told, on the timer.
    fn read_pressure(&mut self, _now: Instant, _stalled_ns: u128, _active: u64) {}
}

/// How long a change of load takes to show: a working set's reloading, and some rounds of quanta.
pub fn settling_time(scenario: &Scenario) -> Duration {
    (scenario.reload_time() * 2).max(scenario.config().cpu.quantum * 4)
}
