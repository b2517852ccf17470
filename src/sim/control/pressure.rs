//! Load control by memory pressure, after systemd-oomd: a running average of the share of time
//! that is stalled must stay over a limit for a whole period, and then one process goes.

use super::rules::{Decision, Load, Rule};
use crate::{
    config::Relief,
    units::{Duration, Instant},
};

/// systemd-oomd reads a 10 s average, which the kernel updates every 2 s, against a period of 30 s.
pub const READINGS_A_PERIOD: u64 = 15;
const WINDOWS_A_PERIOD: f64 = 3.0;
/// The most periods of calm before a suspended process is let back.
const MAX_PATIENCE: u64 = 16;

pub struct ByPressure {
    limit: f64,
    period: Duration,
    action: Relief,
    average: f64,
    /// The last reading.
    last: (Instant, u128),
    /// When the average was last at or under the limit, and last at or over half of it. An action
    /// restarts both.
    over_since: Instant,
    calm_since: Instant,
    /// How many may be active.
    level: u64,
    /// Whether the last change was to let one back. If that fails, the next try waits twice as long.
    is_on_trial: bool,
    patience: u64,
    is_due: bool,
}

impl ByPressure {
    pub fn new(limit: f64, period: Duration, action: Relief) -> Self {
        Self {
            limit,
            period,
            action,
            average: 0.0,
            last: Default::default(),
            over_since: Instant::default(),
            calm_since: Instant::default(),
            level: u64::MAX,
            is_on_trial: false,
            patience: 1,
            is_due: false,
        }
    }
}

impl Rule for ByPressure {
    fn read_pressure(&mut self, now: Instant, stalled_ns: u128, active: u64) {
        let (then, before) = std::mem::replace(&mut self.last, (now, stalled_ns));
        let time = (now - then).0.max(1) as f64;
        let share = ((stalled_ns - before) as f64 / time).min(1.0);
        let weight = 1.0 - (-time * WINDOWS_A_PERIOD / self.period.0 as f64).exp();
        self.average += (share - self.average) * weight;
        if self.average <= self.limit {
            self.over_since = now;
        }
        if self.average >= self.limit / 2.0 || active < self.level {
            self.calm_since = now;
        }

        let least = u64::from(self.action == Relief::Suspend);
        if now - self.over_since >= self.period && active > least {
            (self.over_since, self.is_due) = (now, true);
        } else if now - self.calm_since >= self.period * self.patience {
            if std::mem::replace(&mut self.is_on_trial, true) {
                self.patience = self.patience.div_ceil(2);
            }
            (self.calm_since, self.level) = (now, self.level + 1);
        }
    }

    fn judge(&mut self, load: &Load) -> Decision {
        match (std::mem::take(&mut self.is_due), self.action) {
            (true, Relief::Kill) => Decision::Kill,
            (true, Relief::Suspend) => {
                if std::mem::take(&mut self.is_on_trial) {
                    self.patience = (2 * self.patience).min(MAX_PATIENCE);
                }
                self.level = (load.active - 1).max(1);
                Decision::Suspend
            }
            _ if load.active < self.level => Decision::Admit,
            _ => Decision::Hold,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The changes to four processes over 300 s, with their seconds. `share` takes the second and
    /// the number active.
    fn changes(action: Relief, share: impl Fn(u64, u64) -> f64) -> Vec<(u64, Decision)> {
        let mut rule = ByPressure::new(0.6, Duration::millis(30_000), action);
        let (mut active, mut stalled, mut changes) = (4, 0, Vec::new());
        for second in (2..=300).step_by(2) {
            let now = Instant(second * 1_000_000_000);
            stalled += (share(second, active) * 2e9) as u128;
            rule.read_pressure(now, stalled, active);
            let totals = Default::default();
            let load = Load {
                now,
                active,
                waiting: 0,
                claims: 0,
                next_need: None,
                free_frames: 0,
                totals,
            };
            let decision = rule.judge(&load);
            match decision {
                Decision::Admit if active < 4 && action == Relief::Suspend => active += 1,
                Decision::Suspend | Decision::Kill => active -= 1,
                _ => continue,
            }
            changes.push((second, decision));
        }
        changes
    }

    #[test]
    fn it_acts_once_the_average_has_been_over_the_limit_for_a_period() {
        // From nothing, a 10 s average of a full stall passes 60 % after 9.2 s.
        let crowded = |_, active| f64::from(u8::from(active > 2));
        assert_eq!(changes(Relief::Kill, crowded), [(38, Decision::Kill), (68, Decision::Kill)]);
    }

    #[test]
    fn spells_shorter_than_the_period_and_pressure_under_the_limit_are_borne() {
        assert_eq!(changes(Relief::Kill, |second, _| f64::from(u8::from(second % 50 < 25))), []);
        assert_eq!(changes(Relief::Suspend, |_, _| 0.59), []);
    }

    #[test]
    fn a_suspended_process_comes_back_after_a_calm_that_doubles_when_it_fails() {
        use Decision::{Admit, Suspend};
        let changes = changes(Relief::Suspend, |_, active| f64::from(u8::from(active > 3)));
        assert_eq!(changes[..4], [(38, Suspend), (78, Admit), (116, Suspend), (186, Admit)]);
    }
}
