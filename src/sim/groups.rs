//! A group's limits, and the account of its frames.

use super::meter::{Gauge, mean};
use crate::{
    config::{Group, Limits, Scenario},
    metrics::GroupResult,
    units::{Duration, Instant},
};

pub struct GroupAccount {
    pub low: u32,
    pub high: u32,
    pub max: u32,
    pub usage: Gauge,
    pub counts: GroupCounts,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct GroupCounts {
    pub peak: u32,
    pub limit_reclaims: u64,
    pub protected_reclaims: u64,
    pub delays: u64,
    pub kills: u64,
}

impl GroupAccount {
    /// The root's, then those of the config's groups.
    pub fn all(scenario: &Scenario) -> impl Iterator<Item = Self> {
        std::iter::once(Limits::NONE).chain(scenario.group_limits()).map(
            |Limits { low, high, max }| {
                let [low, high, max] =
                    [low, high, max].map(|count| count.try_into().unwrap_or(u32::MAX));
                Self { low, high, max, usage: Gauge::default(), counts: GroupCounts::default() }
            },
        )
    }

    #[inline]
    pub fn charge(&mut self, now: Instant) {
        self.usage.rise(now);
        self.counts.peak = self.counts.peak.max(self.usage.level());
    }

    /// Forgets all but the present level.
    pub fn restart(&mut self, now: Instant) {
        self.usage.restart(now);
        self.counts = GroupCounts { peak: self.usage.level(), ..GroupCounts::default() };
    }

    /// Without the sums over its processes.
    pub fn result(&self, settings: &Group, measured: Duration, now: Instant) -> GroupResult {
        GroupResult {
            name: settings.name.clone(),
            mean_frames: mean(self.usage.area(now) as f64, measured),
            peak_frames: self.counts.peak.into(),
            limit_reclaims: self.counts.limit_reclaims,
            protected_reclaims: self.counts.protected_reclaims,
            delays: self.counts.delays,
            oom_kills: self.counts.kills,
            ..GroupResult::default()
        }
    }

    /// What it keeps to by replacing its own pages.
    #[inline]
    pub fn limit(&self) -> u32 {
        self.high.min(self.max)
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.usage.level() >= self.limit()
    }

    #[inline]
    pub fn is_at_max(&self) -> bool {
        self.usage.level() >= self.max
    }

    #[inline]
    pub fn is_protected(&self) -> bool {
        self.usage.level() <= self.low
    }

    /// What a page taken over `high` costs: as many seconds as the square of the excess as a share
    /// of `high`, and at most 1/32. Linux's `calculate_high_delay` asks that for each of 64 pages.
    pub fn delay(&self) -> Option<Duration> {
        let excess = self.usage.level().checked_sub(self.high).filter(|&excess| excess > 0)?;
        let share = f64::from(excess) / f64::from(self.high);
        Some(Duration::from_seconds((share * share).min(1.0 / 32.0)))
    }
}
