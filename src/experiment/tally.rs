//! The replications of one point, gathered in any order into the same figures.

use super::{
    replication::{self, Outcome},
    result::{Estimate, Failure, Params, Point, Replication},
    warmup::{self, CpuTimeline},
};
use crate::{
    metrics::{Histograms, MetricKey, Readings},
    units::Duration,
};
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};

/// The metrics of the runs that finished, by replication.
#[derive(Default, Clone)]
pub struct Runs(BTreeMap<u64, Box<Readings>>);

impl Runs {
    pub fn values(&self, key: &MetricKey) -> Vec<f64> {
        self.0.values().filter_map(|run| run.get(key)).collect()
    }

    /// `seed` is that of replication 0.
    pub fn replications(&self, seed: u64) -> Vec<Replication> {
        let one = |rep, metrics| Replication { rep, seed: replication::seed(seed, rep), metrics };
        self.0.iter().map(|(&rep, run)| one(rep, Readings::clone(run))).collect()
    }

    /// `self` less `baseline`, over the replications that both have.
    pub fn less(&self, baseline: &Self, key: &MetricKey) -> Estimate {
        let pairs = self.0.iter();
        let differences =
            pairs.filter_map(|(rep, run)| Some(run.get(key)? - baseline.0.get(rep)?.get(key)?));
        Estimate::of(&differences.collect::<Vec<_>>())
    }
}

#[derive(Default)]
pub struct Tally {
    pub runs: Runs,
    errors: BTreeMap<u64, String>,
    histograms: Histograms,
    class_histograms: IndexMap<String, Histograms>,
    /// The sum of the runs' timelines.
    timeline: CpuTimeline,
    notes: BTreeSet<String>,
}

/// A point whose replications are all in.
#[derive(Clone)]
pub struct Summary {
    pub point: Point,
    pub runs: Runs,
    pub failures: Vec<Failure>,
    /// When the start-up transient ends, if the warm-up ends too soon to hide it.
    pub settles_late: Option<Duration>,
    pub notes: BTreeSet<String>,
}

impl Tally {
    pub fn add(&mut self, rep: u64, outcome: Outcome, keep_histograms: bool) {
        let run = match outcome {
            Outcome::Finished(run) => *run,
            Outcome::Failed(error) => return drop(self.errors.insert(rep, error)),
        };
        if keep_histograms {
            self.histograms.merge(&run.histograms);
            for (class, histograms) in run.class_histograms {
                self.class_histograms.entry(class).or_default().merge(&histograms);
            }
        }
        let earlier = std::mem::replace(&mut self.timeline, run.timeline).levels;
        for (level, sum) in self.timeline.levels.iter_mut().zip(earlier) {
            *level = level.saturating_add(sum);
        }
        self.notes.extend(run.notes);
        self.runs.0.insert(rep, Box::new(run.metrics));
    }

    pub fn has_failures(&self) -> bool {
        !self.errors.is_empty()
    }

    /// `seed` is that of replication 0.
    pub fn close(self, params: &Params, seed: u64) -> Summary {
        let reps = self.runs.0.len() as u64;
        let none = Box::default();
        let keys = self.runs.0.values().next().unwrap_or(&none).keys();
        let metrics =
            keys.map(|key| (key.clone(), Estimate::of(&self.runs.values(&key)))).collect();
        let failure = |(rep, error)| Failure {
            params: params.clone(),
            seed: replication::seed(seed, rep),
            error,
        };
        let classes = self.class_histograms.into_iter();
        Summary {
            point: Point {
                params: params.clone(),
                reps,
                metrics,
                histograms: self.histograms.into(),
                class_histograms: classes.map(|(class, live)| (class, live.into())).collect(),
                replications: Vec::new(),
            },
            runs: self.runs,
            failures: self.errors.into_iter().map(failure).collect(),
            settles_late: warmup::settles_late(&self.timeline, reps),
            notes: self.notes,
        }
    }
}
