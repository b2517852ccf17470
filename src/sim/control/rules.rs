//! What a load-control rule sees and says.

use crate::units::Instant;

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
    pub waiting: u64,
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
