//! Whether the warm-up hides the start-up transient.

use super::statistics::{mean, mser, variance};
use crate::{metrics::RunResult, units::Duration};
use serde::{Deserialize, Serialize};

/// MSER works on the means of this many samples, which smooths out single intervals.
const BATCH: usize = 5;
/// A transient matters if it moves the mean by this share of itself and by `LEAST_BIAS` of a CPU,
const LEAST_RELATIVE_BIAS: f64 = 0.01;
const LEAST_BIAS: f64 = 0.005;
/// and if it lies this many standard errors from the steady state. MSER picks the most striking
/// start there is, in each of many points, so the usual 2 would raise false alarms.
const LEAST_SCORE: f64 = 6.0;

/// CPU utilization over a closed system's run, warm-up included. A batch has no steady state to
/// look for, so its timeline is empty.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CpuTimeline {
    pub warmup_ns: u64,
    pub interval_ns: u64,
    /// In units of [`CpuTimeline::WHOLE`]. Integers add up the same in any order.
    pub levels: Vec<u64>,
}

impl CpuTimeline {
    pub const WHOLE: f64 = 10_000.0;

    pub fn of(run: &RunResult) -> Self {
        let samples = &run.timeline.samples;
        let Some(duration) = run.config.duration else { return Self::default() };
        Self {
            warmup_ns: run.timeline.warmup_ns,
            interval_ns: duration.0 / samples.len().max(1) as u64,
            levels: samples.iter().map(|s| (s.cpu_utilization * Self::WHOLE) as u64).collect(),
        }
    }
}

/// When the transient ends, if it outlasts the warm-up by enough to bias the result. `timeline` is
/// the sum over `reps` runs.
pub fn settles_late(timeline: &CpuTimeline, reps: u64) -> Option<Duration> {
    let warmup = usize::try_from(timeline.warmup_ns.checked_div(timeline.interval_ns)?).ok()?;
    let scale = CpuTimeline::WHOLE * (reps * BATCH as u64) as f64;
    let batches = timeline.levels.get(warmup..)?.as_chunks::<BATCH>().0.iter();
    let batches: Vec<_> =
        batches.map(|batch| batch.iter().map(|&level| level as f64).sum::<f64>() / scale).collect();
    if batches.len() < 8 {
        return None;
    }
    let (start, steady) = batches.split_at(Some(mser(&batches)).filter(|&dropped| dropped > 0)?);
    let bias = (mean(&batches) - mean(steady)).abs();
    let weight = 1.0 / start.len() as f64 + 1.0 / steady.len() as f64;
    let error = (variance(steady) * weight).sqrt();
    let matters = bias > LEAST_BIAS.max(LEAST_RELATIVE_BIAS * mean(steady))
        && (mean(start) - mean(steady)).abs() > LEAST_SCORE * error;
    let samples = (warmup + start.len() * BATCH) as u64;
    matters.then(|| rounded_up(samples.saturating_mul(timeline.interval_ns)))
}

/// To two significant figures.
fn rounded_up(nanoseconds: u64) -> Duration {
    let step = 10_u64.pow(nanoseconds.max(10).ilog10() - 1);
    Duration(nanoseconds.div_ceil(step).saturating_mul(step))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 200 s at a level of about 0.9, of which the first 30 s are at `start`.
    fn timeline(start: u64, warmup_s: u64) -> CpuTimeline {
        let level = |second: u64| (if second < 30 { start } else { 9_000 }) + second * 37 % 100;
        let (interval_ns, levels) = (1_000_000_000, (0..200).map(level).collect());
        CpuTimeline { warmup_ns: warmup_s * interval_ns, interval_ns, levels }
    }

    #[test]
    fn only_a_transient_that_biases_the_result_is_told() {
        assert_eq!(settles_late(&timeline(2_000, 10), 1), Some(Duration::millis(30_000)));
        assert_eq!(settles_late(&timeline(2_000, 30), 1), None);
        assert_eq!(settles_late(&timeline(8_900, 0), 1), None);
        assert_eq!(settles_late(&CpuTimeline::default(), 0), None);
    }
}
