//! Gathers a plan's runs into its result, whether they are run now, recalled or read from shards.

use super::{
    plan::{Plan, Sweep},
    shard::Shard,
};
use crate::{
    error::Result,
    experiment::{
        diagnosis,
        pool::{self, Step, Workers},
        replication::Outcome,
        result::{Difference, SweepResult},
        store::{self, Store},
        tally::{Summary, Tally},
    },
    metrics::SCHEMA,
    ordering::Order,
};
use parking_lot::Mutex;
use std::{
    cmp::Reverse,
    collections::{HashMap, VecDeque},
    mem,
};

/// Each takes a kilobyte or more of JSON.
const MAX_LISTED_RUNS: u64 = 50_000;

/// A point, while its runs come in.
#[derive(Default)]
struct Progress {
    tally: Tally,
    /// The replications asked for so far, and how many of them have yet to end.
    reps: u64,
    pending: usize,
    summary: Option<Summary>,
}

impl Sweep {
    /// Runs what `store` does not already hold.
    pub fn run(&self, store: Option<&Store>, workers: Workers) -> Result<SweepResult> {
        Ok(self.plan.result(self.run_part(Shard::WHOLE, store, workers)?))
    }

    pub(super) fn run_part(
        &self,
        shard: Shard,
        store: Option<&Store>,
        workers: Workers,
    ) -> Result<Vec<Summary>> {
        self.plan.gather(shard, workers, |point, rep| {
            store::recall_or_run(store, (point as u64, rep), workers, || self.run_one(point, rep))
        })
    }
}

impl Plan {
    /// Summarises each point from the outcomes that `obtain` gives for `shard`'s runs.
    pub fn gather(
        &self,
        shard: Shard,
        workers: Workers,
        obtain: impl Fn(usize, u64) -> Result<Outcome> + Sync,
    ) -> Result<Vec<Summary>> {
        let reps = self.config.sweep.reps;
        let mut points: Vec<Mutex<Progress>> =
            self.points.iter().map(|_| Mutex::default()).collect();
        // Long runs go first, so that no thread is left with one at the end. A point's runs stay
        // together, so that few points hold live histograms at once.
        let mut order: Vec<_> = (0..points.len()).collect();
        order.retain(|&point| self.points[point].seed.is_some());
        order.order_by_key(|&point| Reverse(self.points[point].cost));
        let mut runs = VecDeque::new();
        for point in order {
            let own = (0..reps).filter(|&rep| self.owner(point, rep, shard.count) == shard.index);
            let before = runs.len();
            runs.extend(own.map(|rep| (point, rep)));
            *points[point].get_mut() =
                Progress { reps, pending: runs.len() - before, ..Progress::default() };
        }
        (workers.watcher)(Step::Planned(runs.len() as u64));

        let close = |point: usize, tally: Tally| {
            tally.close(&self.points[point].params, self.points[point].seed.unwrap_or_default())
        };
        // A shard's histograms are merged later, from its stored runs.
        let keep_histograms = shard.count == 1;
        let jobs =
            if self.precision.is_some() { workers.jobs } else { workers.jobs.min(runs.len()) };
        pool::work(jobs, runs, |(point, rep)| {
            let outcome = obtain(point, rep)?;
            let state = &mut *points[point].lock();
            state.tally.add(rep, outcome, keep_histograms);
            state.pending -= 1;
            if state.pending > 0 {
                return Ok(Vec::new());
            }
            // Decided only when a whole round is in, so that timing plays no part.
            let rule = self.precision.as_ref().filter(|_| !state.tally.has_failures());
            let wanted = rule.map_or(state.reps, |rule| {
                rule.wanted(&state.tally.runs.values(&rule.metric), state.reps)
            });
            let more: Vec<_> = (state.reps..wanted).map(|rep| (point, rep)).collect();
            (state.reps, state.pending) = (wanted, more.len());
            match more.len() {
                0 => state.summary = Some(close(point, mem::take(&mut state.tally))),
                count => (workers.watcher)(Step::Planned(count as u64)),
            }
            Ok(more)
        })?;
        let points = points.into_iter().map(Mutex::into_inner).enumerate();
        Ok(points
            .map(|(at, state)| state.summary.unwrap_or_else(|| close(at, state.tally)))
            .collect())
    }

    /// Which of `shards` has this run. Runs go to each in turn, which evens out the work. But whether a
    /// point needs more replications depends on all that it has, so with a precision whole points do.
    pub fn owner(&self, point: usize, rep: u64, shards: u64) -> u64 {
        match self.precision {
            Some(_) => point as u64 % shards,
            None => (point as u64 * self.config.sweep.reps + rep) % shards,
        }
    }

    pub fn result(&self, mut summaries: Vec<Summary>) -> SweepResult {
        let mut warnings = self.warnings.clone();
        warnings.extend(diagnosis::warnings(&summaries));
        warnings.extend(self.precision.as_ref().and_then(|rule| rule.warning(&summaries)));
        if summaries.iter().map(|summary| summary.point.reps).sum::<u64>() <= MAX_LISTED_RUNS {
            for (summary, planned) in summaries.iter_mut().zip(&self.points) {
                let seed = planned.seed.unwrap_or_default();
                summary.point.replications = summary.runs.replications(seed);
            }
        } else {
            warnings.push(format!(
                "A sweep of more than {MAX_LISTED_RUNS} runs keeps only each point's mean and \
                 interval. For each replication's figures, sweep a part of it."
            ));
        }
        SweepResult {
            schema: SCHEMA,
            config: self.config.clone(),
            x: self.x.clone(),
            differences: self.differences(&summaries),
            failures: summaries.iter_mut().flat_map(|s| mem::take(&mut s.failures)).collect(),
            points: summaries.into_iter().map(|summary| summary.point).collect(),
            warnings,
        }
    }

    /// Each point against the first that has its `x` and its seeds.
    fn differences(&self, summaries: &[Summary]) -> Vec<Difference> {
        let mut firsts = HashMap::new();
        let pairs = self.points.iter().enumerate().filter_map(|(point, planned)| {
            let x = self.x.as_ref().and_then(|x| planned.params.get(x));
            let baseline = *firsts.entry((x, planned.seed?)).or_insert(point);
            (baseline != point).then_some((point, baseline))
        });
        let difference = |(point, baseline): (usize, usize)| {
            let (runs, others) = (&summaries[point].runs, &summaries[baseline].runs);
            let keys = summaries[point].point.metrics.keys();
            let metrics = keys.map(|key| (key.clone(), runs.less(others, key)));
            Difference { point, baseline, metrics: metrics.collect() }
        };
        pairs.map(difference).collect()
    }
}
