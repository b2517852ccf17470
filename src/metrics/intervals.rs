//! A run's histograms, split over time.

use super::{Distribution, Histograms, Metric, Packed, RunResult, Tally};
use crate::config::Config;
use serde::{Deserialize, Serialize};

/// A run with a duration has this many intervals. A batch's grow as it goes on, and number at most
/// twice as many.
const COUNT: usize = 20;

/// The samples that all classes recorded in one part of the measured time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub start_ns: u64,
    pub end_ns: u64,
    pub histograms: Packed,
}

/// Notes now and then what a run has recorded so far. Recording a sample costs nothing more.
#[derive(Debug, Clone)]
pub struct IntervalRecorder {
    start_ns: u64,
    length_ns: u64,
    snapshots: Vec<Snapshot>,
}

#[derive(Debug, Clone)]
struct Snapshot {
    time_ns: u64,
    /// Values and their counts, since the warm-up.
    counts: [Vec<(u64, u64)>; Distribution::ALL.len()],
}

impl IntervalRecorder {
    pub fn new(config: &Config) -> Self {
        let start_ns = config.warmup.0;
        let part = config.duration.map(|all| all.0.saturating_sub(start_ns).div_ceil(COUNT as u64));
        Self { start_ns, length_ns: part.unwrap_or(config.cpu.quantum.0), snapshots: Vec::new() }
    }

    pub fn observe(&mut self, time_ns: u64, classes: &[[Tally; Distribution::ALL.len()]]) {
        let due = self.length_ns.saturating_mul(self.snapshots.len() as u64 + 1);
        if time_ns.saturating_sub(self.start_ns) < due.max(1) {
            return;
        }
        let of_all = |at: usize| classes.iter().flat_map(|class| class[at].counts()).collect();
        self.snapshots.push(Snapshot { time_ns, counts: std::array::from_fn(of_all) });
        if self.snapshots.len() == 2 * COUNT {
            self.snapshots = self.snapshots.drain(..).skip(1).step_by(2).collect();
            self.length_ns = (time_ns - self.start_ns) / COUNT as u64;
        }
    }

    /// They cover `run`'s measured time, and add up to its histograms exactly.
    pub fn intervals(&self, run: &RunResult) -> Vec<Interval> {
        let end_ns = self.start_ns + run.metrics[Metric::Elapsed].unwrap_or(0.0) as u64;
        let earlier = self.snapshots.iter().filter(|snapshot| snapshot.time_ns < end_ns);
        let totals = earlier.map(|snapshot| (snapshot.time_ns, snapshot.histograms()));
        // From the last to the first, so that each total can become its own interval.
        let mut later = (end_ns, run.histograms.clone());
        let interval = |before: (u64, Histograms)| {
            let (end_ns, mut added) = std::mem::replace(&mut later, before);
            let (start_ns, before) = (later.0, &later.1);
            added.0.retain(|&distribution, histogram| {
                if let Some(before) = before.get(distribution) {
                    histogram.0.subtract(&before.0).expect("a run's counts only grow");
                }
                !histogram.0.is_empty()
            });
            Interval { start_ns, end_ns, histograms: added.into() }
        };
        let start = (self.start_ns, Histograms::default());
        let mut intervals: Vec<_> = totals.rev().chain([start]).map(interval).collect();
        intervals.reverse();
        intervals
    }
}

impl Snapshot {
    fn histograms(&self) -> Histograms {
        let mut histograms = Histograms::default();
        let all = Distribution::ALL.into_iter().zip(&self.counts);
        for (distribution, counts) in all.filter(|(_, counts)| !counts.is_empty()) {
            let histogram = histograms.0.entry(distribution).or_default();
            counts.iter().for_each(|&(value, count)| histogram.record(value, count));
        }
        histograms
    }
}
