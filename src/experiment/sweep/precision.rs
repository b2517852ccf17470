//! The rule that adds replications until an interval is tight enough.

use crate::{
    experiment::{diagnosis, result::Estimate, tally::Summary},
    metrics::MetricKey,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    pub metric: MetricKey,
    /// The widest acceptable `ci95`, as a share of the mean.
    pub share: f64,
    pub max_reps: u64,
}

impl Precision {
    /// Two values agree by chance too often to stop on.
    pub(super) const LEAST_REPS: u64 = 3;

    /// How many times too wide the interval is, if it is.
    fn excess(&self, estimate: Estimate) -> Option<f64> {
        let (width, allowed) = (estimate.ci95?, self.share * estimate.mean?.abs());
        (width > allowed).then(|| width / allowed)
    }

    /// The replications that a point should have, given the `values` of its first `reps`. They at
    /// most double, since an early interval is a poor guide to how many it will take.
    pub(super) fn wanted(&self, values: &[f64], reps: u64) -> u64 {
        let Some(excess) = self.excess(Estimate::of(values)) else { return reps };
        let needed = (reps as f64 * excess * excess).ceil() as u64;
        needed.clamp(reps + 1, 2 * reps).min(self.max_reps.max(reps))
    }

    pub(super) fn warning(&self, summaries: &[Summary]) -> Option<String> {
        let points = summaries.iter().filter(|s| s.failures.is_empty()).map(|s| &s.point);
        let loose = points.filter(|point| {
            point.metrics.get(&self.metric).is_some_and(|&found| self.excess(found).is_some())
        });
        loose.clone().next()?;
        Some(format!(
            "After {} replications the interval of {} is still wider than --precision asks{}. \
             Raise --max-reps or duration.",
            self.max_reps,
            self.metric,
            diagnosis::at(loose.map(|point| &point.params))
        ))
    }
}
