//! Fault-frequency control that knows about how many processes should fit. A rate gives no warning
//! of a cliff and one loading process can swell it, so this is slow to leave that level either way.

use super::{
    feedback::towards,
    rules::{Decision, Load, Progress, Rule},
};
use crate::{
    config::{Cpu, Scenario, derived},
    units::{Duration, Instant},
};

pub struct Guided {
    band: [f64; 2],
    expected: u64,
    cpu: Cpu,
    settling: Duration,
    reserve: u64,
    limit: u64,
    settles_at: Instant,
    opened: Option<(Instant, Progress)>,
    /// Whether the last change was an admission.
    is_trying: bool,
    /// The level that last proved too high, and when it may be tried again.
    barred: (u64, Instant),
    failures: u32,
}

impl Guided {
    /// In settling times: a window, and the pause after a level has failed.
    const WINDOW: u64 = 4;
    const PAUSE: u64 = 40;
    /// The pause doubles this often if the same level keeps failing.
    const DOUBLINGS: u32 = 3;

    pub fn new(scenario: &Scenario, band: [f64; 2], expected: u64) -> Self {
        let (config, settling) = (scenario.config(), scenario.settling_time());
        // Those that start together queue to load their pages, which is half a settling time each.
        let loads = expected.min(scenario.mpl()).div_ceil(2 * derived(config.disk.channels));
        Self {
            band,
            expected,
            cpu: config.cpu.clone(),
            settling,
            reserve: scenario.frames() - scenario.usable_frames(),
            limit: expected,
            settles_at: Instant::default() + settling * loads,
            opened: None,
            is_trying: false,
            barred: Default::default(),
            failures: 0,
        }
    }

    /// The limit that the window which closes now calls for, if one does.
    fn review(&mut self, load: &Load) -> Option<u64> {
        let (since, then) = *self.opened.get_or_insert((load.now, load.totals));
        let made = load.totals.references.saturating_sub(then.references).max(1);
        let faults = (load.totals.major_faults - then.major_faults) as f64;
        let rate = faults / self.cpu.reference.of(made).seconds();
        let [low, high] = self.band;
        let is_collapsing = rate > 4.0 * high && load.now - since >= self.settling;
        if !is_collapsing && load.now - since < self.unit(load) * Self::WINDOW {
            return None;
        }
        let spare = load.free_frames.saturating_sub(self.reserve);
        let has_room = load.next_need.is_some_and(|need| spare >= 2 * need);
        let is_barred = load.active + 1 >= self.barred.0 && load.now < self.barred.1;
        // A few processes that mostly sleep have a high rate whenever one loads, and do no harm.
        let serving =
            load.totals.disk_busy_ns - then.disk_busy_ns + faults * self.cpu.fault.0 as f64;
        let is_harmless =
            load.active <= self.expected && serving < 0.6 * (load.now - since).0 as f64;
        let allowed = if load.active <= self.expected { 1.5 * high } else { high };
        let is_high = rate > allowed && !is_harmless;
        let is_calm = if load.active < self.expected { !is_high } else { rate < low };
        Some(if has_room || is_calm && !is_barred {
            self.limit.max(load.active + 1)
        } else if is_high && spare == 0 {
            load.active.saturating_sub(1).max(1)
        } else {
            self.limit
        })
    }

    /// A newcomer may wait for a round of quanta after each of its faults, so a round is the least.
    fn unit(&self, load: &Load) -> Duration {
        self.settling.max(self.cpu.quantum * load.active.div_ceil(self.cpu.count))
    }
}

impl Rule for Guided {
    fn judge(&mut self, load: &Load) -> Decision {
        if load.now >= self.settles_at
            && let Some(limit) = self.review(load)
        {
            // Below the expected level, a bad window is more likely bad luck.
            if limit < self.limit && self.is_trying && self.limit >= self.expected {
                self.failures = if self.limit == self.barred.0 { self.failures + 1 } else { 0 };
                let pause = Self::PAUSE << self.failures.min(Self::DOUBLINGS);
                self.barred = (self.limit, load.now + self.settling * pause);
            }
            if limit != self.limit {
                (self.is_trying, self.settles_at) =
                    (limit > self.limit, load.now + self.unit(load));
            }
            (self.limit, self.opened) = (limit, None);
        }
        towards(self.limit, load)
    }
}
