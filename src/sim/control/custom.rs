//! A program's own load control, as a rule.

use super::{
    feedback::towards,
    rules::{Decision, Load, Progress, Rule},
};
use crate::{
    config::own_control::{LoadControl, Reading},
    units::{Duration, Instant},
};

pub struct Custom {
    control: Box<dyn LoadControl>,
    period: Duration,
    channels: f64,
    limit: u64,
    last: (Instant, Progress),
}

impl Custom {
    pub fn new(control: Box<dyn LoadControl>, period: Duration, channels: f64) -> Self {
        Self { control, period, channels, limit: 1, last: Default::default() }
    }
}

impl Rule for Custom {
    fn judge(&mut self, load: &Load) -> Decision {
        let (since, then) = self.last;
        if load.now.0 / self.period.0 > since.0 / self.period.0 {
            let elapsed = (load.now - since).0;
            let busy_ns = load.totals.disk_busy_ns - then.disk_busy_ns;
            self.limit = self.control.limit(&Reading {
                elapsed: std::time::Duration::from_nanos(elapsed),
                // A kill takes back those that its victim had begun.
                references: load.totals.references.saturating_sub(then.references),
                major_faults: load.totals.major_faults - then.major_faults,
                disk_utilization: busy_ns / elapsed as f64 / self.channels,
                active: load.active,
                waiting: load.waiting,
                free_frames: load.free_frames,
            });
            self.last = (load.now, load.totals);
        }
        towards(self.limit, load)
    }
}
