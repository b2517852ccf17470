//! Sweeps, and the points that they and searches give.

use super::{POLICY, Policy, Simulation};
use crate::{
    config::limits::MAX_REPS,
    error::{Error, Result},
    experiment::{self, Failure, SweepResult, Workers, setting_text, sweep},
    metrics::MetricKey,
    prose::counted,
    report::Document,
};
use indexmap::IndexSet;

/// A grid of variants of one system, each run several times, as by `thrashlab sweep`.
///
/// With no axis it runs the config's own `sweep`, whose other settings, such as `sweep.precision`,
/// apply either way. Mistakes are reported by [`run`](Self::run).
#[derive(Debug, Clone)]
pub struct Sweep {
    system: Simulation,
    axes: Vec<Axis>,
    reps: Option<u64>,
    jobs: usize,
}

#[derive(Debug, Clone)]
enum Axis {
    /// `PATH=VALUES`.
    Setting(String),
    Policies(Vec<Policy>),
}

impl Sweep {
    /// Of `system` as it now stands.
    pub fn new(system: &Simulation) -> Self {
        Self { system: system.clone(), axes: Vec::new(), reps: None, jobs: experiment::cores() }
    }

    /// Adds an axis, as `--vary PATH=VALUES` does: `"1..24"` or `"Off,WorkingSet"`. The first
    /// varies slowest.
    pub fn vary(&mut self, path: &str, values: &str) -> &mut Self {
        self.axes.push(Axis::Setting(format!("{path}={values}")));
        self
    }

    /// Adds `replacement.policy` as an axis. Your own policies can be among them.
    pub fn vary_policy(&mut self, policies: &[Policy]) -> &mut Self {
        self.axes.push(Axis::Policies(policies.into()));
        self
    }

    /// The runs at each point. The default is the config's, or 3.
    pub fn reps(&mut self, reps: u64) -> &mut Self {
        self.reps = Some(reps);
        self
    }

    /// The threads to use. The default is one for each core, and the result is the same for any.
    pub fn jobs(&mut self, jobs: usize) -> &mut Self {
        self.jobs = jobs.max(1);
        self
    }

    /// Checks every point, then runs them all. A run that fails is an error that names it.
    pub fn run(&self) -> Result<SweepOutcome> {
        if self.reps.is_some_and(|reps| !(1..=MAX_REPS).contains(&reps)) {
            return Err(Error::input(format!("a point has from 1 to {MAX_REPS} replications")));
        }
        let Simulation { source, changed, .. } = self.system.whole()?;
        let mut request = sweep::Request::new(source, changed.into_iter().collect());
        request.reps = self.reps;
        for axis in &self.axes {
            let text = match axis {
                Axis::Setting(text) => text.clone(),
                Axis::Policies(all) => {
                    let texts = all.iter().map(|policy| request.source.offer(&policy.0));
                    format!("{POLICY}={}", texts.collect::<Result<Vec<_>>>()?.join(","))
                }
            };
            request.vary.push(text);
        }
        let sweep = sweep::Sweep::plan(&request, self.jobs)?;
        let result =
            sweep.run(None, Workers::unwatched(sweep.need().runs_at_once(1, self.jobs)?))?;
        refuse(&result.failures).map(|()| SweepOutcome(result))
    }
}

pub(super) fn refuse(failures: &[Failure]) -> Result<()> {
    let runs = counted(failures.len() as u64, "run", "runs");
    failures
        .first()
        .map_or(Ok(()), |first| Err(Error::system(format!("{runs} failed, such as {first}"))))
}

/// What a [`Sweep`] measured.
#[derive(Debug, Clone)]
pub struct SweepOutcome(pub(super) SweepResult);

impl SweepOutcome {
    /// In the grid's order.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Point<'_>> {
        self.0.points.iter().map(Point)
    }

    /// Reasons to distrust the figures, each with the setting to change.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Everything, as the document that `thrashlab sweep --json` prints.
    pub fn to_json(&self) -> Result<String> {
        Document::from(self.0.clone()).to_json()
    }
}

/// One choice of settings, and what its replications measured.
#[derive(Debug, Clone, Copy)]
pub struct Point<'a>(pub(super) &'a experiment::Point);

impl Point<'_> {
    /// The value of a setting that was varied or tuned. A policy or load control of your own goes by its name.
    pub fn setting(&self, path: &str) -> Option<String> {
        self.0.params.get(path).map(setting_text)
    }

    /// A metric, named as for [`Outcome::metric`](super::Outcome::metric). A class's own are kept
    /// for 2 to 8 classes, in a sweep of up to 2,000 points.
    pub fn metric(&self, name: &str) -> Result<Option<Estimate>> {
        let key: MetricKey = name.parse().map_err(Error::input)?;
        let kept: IndexSet<_> =
            self.0.metrics.keys().filter_map(|key| key.class.as_deref()).collect();
        if key.class.is_some() && kept.is_empty() {
            return Err(Error::input(format!("{key}: this result has kept no class's metrics")));
        }
        let found = self.0.metrics.get(&key.among(&Vec::from_iter(kept)).map_err(Error::input)?);
        Ok(found.and_then(|found| Some(Estimate { mean: found.mean?, ci95: found.ci95 })))
    }
}

/// A metric over replications.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Their mean.
    pub mean: f64,
    /// Half the width of its 95 % confidence interval. One replication gives none.
    pub ci95: Option<f64>,
}
