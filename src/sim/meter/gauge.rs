//! A level whose time average is wanted.

use crate::units::{Duration, Instant};

/// It keeps the sum of its changes, each weighted by its time. So a change costs one addition,
/// time passes for nothing, and the area under the level is exact.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gauge {
    level: u32,
    moment: u128,
}

impl Gauge {
    #[inline(always)]
    pub fn level(&self) -> u32 {
        self.level
    }

    #[inline(always)]
    pub fn rise(&mut self, now: Instant) {
        self.level += 1;
        self.moment = self.moment.wrapping_add(now.0.into());
    }

    #[inline(always)]
    pub fn fall(&mut self, now: Instant) {
        self.level -= 1;
        self.moment = self.moment.wrapping_sub(now.0.into());
    }

    pub fn set(&mut self, level: u32, now: Instant) {
        let change = i128::from(level) - i128::from(std::mem::replace(&mut self.level, level));
        self.moment = self.moment.wrapping_add_signed(change * i128::from(now.0));
    }

    /// The level summed over nanoseconds, since the start or the last restart.
    pub fn area(&self, now: Instant) -> u128 {
        (u128::from(self.level) * u128::from(now.0)).wrapping_sub(self.moment)
    }

    pub fn restart(&mut self, now: Instant) {
        self.moment = u128::from(self.level) * u128::from(now.0);
    }
}

/// The mean level, from its area.
pub fn mean(area: f64, time: Duration) -> f64 {
    if time > Duration::ZERO { area / time.0 as f64 } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_area_is_the_level_summed_over_time() {
        let mut gauge = Gauge::default();
        gauge.rise(Instant(10));
        gauge.rise(Instant(20));
        gauge.fall(Instant(50));
        assert_eq!(gauge.area(Instant(55)), 10 + 2 * 30 + 5);
        gauge.restart(Instant(55));
        gauge.fall(Instant(62));
        assert_eq!((gauge.level(), gauge.area(Instant(1000))), (0, 7));
    }
}
