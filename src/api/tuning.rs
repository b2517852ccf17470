//! Searches for good settings.

use super::{Point, Simulation, sweep::refuse};
use crate::{
    error::{Error, Result},
    experiment::{
        self, TuneResult, Workers,
        tune::{Direction, Extreme, Objective, Request, Tuner},
    },
    report::Document,
};

/// A search for the best values of numeric settings, as by `thrashlab tune`.
///
/// It maximizes `throughput` unless told otherwise. With no parameter it tunes the config's τ,
/// fault-rate thresholds and watermarks, or under Linux its sysctls. Mistakes are reported by [`run`](Self::run).
#[derive(Debug, Clone)]
pub struct Tuning {
    system: Simulation,
    parameters: Vec<String>,
    seeks: Option<Extreme>,
    objective: (String, Direction),
    constraints: Vec<String>,
    budget: Option<u64>,
    jobs: usize,
}

impl Tuning {
    /// `system`, as it now stands, is the baseline.
    pub fn new(system: &Simulation) -> Self {
        Self {
            system: system.clone(),
            parameters: Vec::new(),
            seeks: None,
            objective: ("throughput".into(), Direction::Maximize),
            constraints: Vec::new(),
            budget: None,
            jobs: experiment::cores(),
        }
    }

    /// Adds a setting to search, with a range such as `"10..1000000"` or `"1ms..1s"`.
    pub fn param(&mut self, path: &str, range: &str) -> &mut Self {
        self.parameters.push(format!("{path}={range}"));
        self
    }

    /// Finds the most of the one [`param`](Self::param) that kills nothing and meets the bounds,
    /// which are by default `lost_to_refaults<=5%`, and under Linux also `pressure_some<=5%`.
    pub fn most(&mut self) -> &mut Self {
        self.seeks = Some(Extreme::Most);
        self
    }

    /// As [`most`](Self::most), for the least.
    pub fn least(&mut self) -> &mut Self {
        self.seeks = Some(Extreme::Least);
        self
    }

    /// Makes this metric large.
    pub fn maximize(&mut self, metric: &str) -> &mut Self {
        self.objective = (metric.into(), Direction::Maximize);
        self
    }

    /// Makes this metric small.
    pub fn minimize(&mut self, metric: &str) -> &mut Self {
        self.objective = (metric.into(), Direction::Minimize);
        self
    }

    /// Adds a bound on a metric's mean, such as `"fault_latency_p99_ns<=20ms"`.
    pub fn subject_to(&mut self, constraint: &str) -> &mut Self {
        self.constraints.push(constraint.into());
        self
    }

    /// The most simulations to run. The default is 20, and 40 more for each setting.
    pub fn budget(&mut self, runs: u64) -> &mut Self {
        self.budget = Some(runs);
        self
    }

    /// The threads to use. The default is one for each core, and the result is the same for any.
    pub fn jobs(&mut self, jobs: usize) -> &mut Self {
        self.jobs = jobs.max(1);
        self
    }

    /// Searches, then confirms its choice on fresh seeds. A run that fails is an error that names it.
    pub fn run(&self) -> Result<TuningOutcome> {
        let (metric, direction) = &self.objective;
        let constraints = self.constraints.iter().map(|text| text.parse().map_err(Error::input));
        let tuner = Tuner::plan(Request {
            source: self.system.whole()?.source,
            parameters: self.parameters.clone(),
            seeks: self.seeks,
            objective: Objective {
                metric: metric.parse().map_err(Error::input)?,
                direction: *direction,
            },
            constraints: constraints.collect::<Result<_>>()?,
            budget: self.budget,
            metrics: Vec::new(),
        })?;
        let result = tuner.run(None, Workers::unwatched(self.jobs))?;
        refuse(&result.failures).map(|()| TuningOutcome(result))
    }
}

/// What a [`Tuning`] found.
#[derive(Debug, Clone)]
pub struct TuningOutcome(pub(super) TuneResult);

impl TuningOutcome {
    /// The chosen settings: the middle of the best plateau.
    pub fn best(&self) -> Point<'_> {
        Point(&self.0.best)
    }

    /// The system as it was, on the same fresh seeds.
    pub fn baseline(&self) -> Point<'_> {
        Point(&self.0.baseline)
    }

    /// Whether [`best`](Self::best) meets the constraints.
    pub fn is_feasible(&self) -> bool {
        self.0.feasible
    }

    /// The choice, its gain and its plateaus, in sentences.
    pub fn findings(&self) -> &[String] {
        &self.0.findings
    }

    /// Reasons to distrust the choice, each with the setting to change.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The choice as a file for /etc/sysctl.d, if any sysctl was searched.
    pub fn sysctl(&self) -> Option<&str> {
        self.0.sysctl.as_deref()
    }

    /// Everything, as the document that `thrashlab tune --json` prints.
    pub fn to_json(&self) -> Result<String> {
        Document::from(self.0.clone()).to_json()
    }
}
