//! How far one CPU may run ahead of another, whose next faults are not events yet.

use crate::{
    config::{Mode, Scenario},
    units::{Duration, Instant},
};

/// Under `Exact`, in references.
const LEAST: u64 = 256;
/// Under `Fast`, one part in so many of memory may change hands meanwhile.
const PARTS: u64 = 4096;

/// Under `Fast` a step's cost does not follow its length, so it is as long as recent paging allows.
#[derive(Debug, Clone, Copy)]
pub struct Skew {
    pub time: Duration,
    least: Duration,
    /// The faults between marks. `None` under `Exact`.
    stride: Option<u64>,
    /// While there are faults, a process that may preempt must not wake unseen: the time of a read.
    wake_up: Duration,
    /// The count of faults and its time: at the last two marks, and when it last changed.
    marks: [(u64, Instant); 2],
    latest: (u64, Instant),
}

impl Skew {
    pub fn new(scenario: &Scenario) -> Self {
        let config = scenario.config();
        Self {
            stride: (config.mode == Mode::Fast).then(|| scenario.frames().div_ceil(PARTS)),
            wake_up: if config.cpu.wake_preempts {
                scenario.fault_service()
            } else {
                Duration::LIMIT
            },
            ..Self::fixed(config.cpu.reference.of(LEAST))
        }
    }

    pub fn fixed(time: Duration) -> Self {
        let (stride, wake_up, marks, latest) = Default::default();
        Self { time, least: time, stride, wake_up, marks, latest }
    }

    /// There have been so many `faults` by `now`.
    pub fn follow(&mut self, faults: u64, now: Instant) {
        let Some(stride) = self.stride else { return };
        if faults != self.latest.0 {
            self.latest = (faults, now);
        }
        if faults >= self.marks[1].0 + stride {
            self.marks = [self.marks[1], self.latest];
        }
        self.time =
            (now - self.marks[0].1).min(self.wake_up.max(now - self.latest.1)).max(self.least);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    #[test]
    fn it_grows_while_nothing_faults_and_only_under_fast() {
        let after_quiet = |mode: &str, faults: &[u64]| {
            let settings = [mode, "replacement.policy=Clock", "cpu.reference=1ns"];
            let mut skew = Skew::new(&scenario("(pattern: Loop(9), length: 9)", &settings));
            (1..).zip(faults).for_each(|(step, &faults)| skew.follow(faults, Instant(step * 1000)));
            skew.time.0
        };
        assert_eq!(after_quiet("mode=Exact", &[0, 0, 0]), 256);
        assert_eq!(
            [&[0, 0, 0], &[1, 2, 3]].map(|faults| after_quiet("mode=Fast", faults)),
            [3000, 1000]
        );
    }
}
