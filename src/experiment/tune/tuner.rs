//! From what a user asks for to a confirmed result: the search, run on the simulator.

use super::{
    findings, range,
    ratings::{Rating, Trial},
    result::{Candidate, Constraint, Gain, Objective, Parameter, TuneResult},
    search::{Function, MAX_PARAMETERS, Search},
};
use crate::{
    config::{self, Scenario, Source},
    error::{Error, Result},
    experiment::{
        diagnosis,
        identity::{digest, fingerprint},
        pool::{self, Step, Workers},
        replication::{self, Outcome},
        result::{Estimate, Failure, Params, Point},
        store::{self, Store},
        tally::{Summary, Tally},
    },
    metrics::{MetricKey, Readings, SCHEMA},
    workload::TraceCache,
};
use parking_lot::Mutex;

/// One run to search, and one each for the winner and the baseline.
pub const MIN_BUDGET: u64 = 3;
/// Far past where a dense sweep would serve better.
pub const MAX_BUDGET: u64 = 20_000;

pub struct Request {
    pub source: Source,
    /// Each `PATH=LO..HI`. With none, the config's windows, thresholds and watermarks.
    pub parameters: Vec<String>,
    pub objective: Objective,
    pub constraints: Vec<Constraint>,
    pub budget: Option<u64>,
    /// Those that the result must have, besides the objective and the constrained ones.
    pub metrics: Vec<MetricKey>,
}

pub struct Tuner {
    source: Source,
    traces: TraceCache,
    baseline: Scenario,
    parameters: Vec<Parameter>,
    objective: Objective,
    constraints: Vec<Constraint>,
    budget: u64,
    /// Those whose own metrics are kept.
    classes: Vec<String>,
}

impl Tuner {
    pub fn plan(request: Request) -> Result<Self> {
        let Request { source, mut objective, mut constraints, mut metrics, .. } = request;
        let traces = TraceCache::default();
        let baseline = source.scenario(&traces)?;
        let parse = |text: &String| Parameter::parse(text, &source, baseline.config());
        let parameters = match &request.parameters[..] {
            [] => range::defaults(baseline.config()),
            given => given.iter().map(parse).collect::<Result<_>>()?,
        };
        if parameters.is_empty() {
            return Err(Error::input(
                "this config has no τ, fault-rate thresholds or watermarks to tune: name a \
                 setting, such as --param mpl=1..32, or add one with --set load_control=WorkingSet",
            ));
        }
        if parameters.len() > MAX_PARAMETERS {
            let message =
                format!("at most {MAX_PARAMETERS} settings can be searched: fix the rest");
            return Err(Error::input(message));
        }
        for (index, Parameter { path, .. }) in parameters.iter().enumerate() {
            if parameters[..index].iter().any(|earlier| earlier.path == *path) {
                return Err(Error::input(format!("{path} has two ranges: give it one --param")));
            }
        }
        let budget = request.budget.unwrap_or(20 + 40 * parameters.len() as u64);
        if !(MIN_BUDGET..=MAX_BUDGET).contains(&budget) {
            let message =
                format!("the budget is from {MIN_BUDGET} to {MAX_BUDGET} runs, not {budget}");
            return Err(Error::input(message));
        }
        let names = baseline.config().workload.classes.iter().map(|class| class.name.as_str());
        let names: Vec<_> = names.collect();
        let bounded = constraints.iter_mut().map(|constraint| &mut constraint.metric);
        let mut asked = Vec::new();
        for key in bounded.chain([&mut objective.metric]).chain(&mut metrics) {
            *key = key.among(&names).map_err(Error::input)?;
            asked.push(key.clone());
        }
        let classes = replication::kept_classes(&names, true, &asked);
        Ok(Self { source, traces, baseline, parameters, objective, constraints, budget, classes })
    }

    /// Tells this experiment from others.
    pub fn identity(&self) -> String {
        let Self { parameters, objective, constraints, budget, classes, .. } = self;
        digest(&(
            "tune",
            fingerprint(&self.baseline),
            parameters,
            objective,
            constraints,
            budget,
            classes,
        ))
    }

    /// Runs what `store` does not already hold. The search is the same every time, so after a stop
    /// it retraces its steps from the stored runs.
    pub fn run(&self, store: Option<&Store>, workers: Workers) -> Result<TuneResult> {
        (workers.watcher)(Step::Planned(self.budget));
        let fresh = match self.budget {
            ..7 => 1,
            7..16 => 2,
            budget => (budget / 12).clamp(3, 30),
        };
        let mut search = Search {
            function: Simulations {
                tuner: self,
                store,
                workers,
                refusal: None,
                failures: Vec::new(),
            },
            parameters: &self.parameters,
            objective: &self.objective,
            constraints: &self.constraints,
            budget: (self.budget - 2 * fresh) as usize,
            trials: Vec::new(),
        };
        let config = self.baseline.config().clone();
        let start = self.parameters.iter().map(|parameter| parameter.current(&config)).collect();
        let Some(winner) = search.run(start)? else {
            let why = search.function.refusal.map(|error| error.to_string()).unwrap_or_default();
            return Err(Error::input(format!(
                "{why}\nNo values in the ranges go together: change --param"
            )));
        };
        let (ratings, at) = (search.ratings(), search.trials[winner].at.clone());
        let (mut parameters, plateau) = (self.parameters.clone(), search.plateau(&ratings, winner));
        for (axis, parameter) in parameters.iter_mut().enumerate() {
            parameter.plateau = ratings[winner].feasible.then(|| plateau.span(axis));
        }
        let ends: Vec<_> = (0..at.len()).map(|axis| plateau.open_end(axis)).collect();
        let noise = plateau.noise();
        let exposed = (0..at.len()).filter(|&axis| plateau.is_at_edge(axis));
        let exposed: Vec<_> = exposed.map(|axis| findings::at_edge(&parameters[axis])).collect();

        let (params, tuned) = self.candidate(&at)?;
        let mut contenders = vec![(self.current_params()?, &self.baseline)];
        contenders.extend((*tuned.config() != config).then(|| (params.clone(), &tuned)));
        let summaries = self.confirm(&contenders, fresh, store, workers)?;
        let (baseline, best) = (&summaries[0], &summaries[contenders.len() - 1]);
        let candidates = search.trials.iter().zip(&ratings);
        let mut result = TuneResult {
            schema: SCHEMA,
            config,
            tuned: tuned.config().clone(),
            objective: self.objective.clone(),
            constraints: self.constraints.clone(),
            parameters,
            baseline: baseline.point.clone(),
            best: Point { params, ..best.point.clone() },
            feasible: false,
            gain: self.gain(baseline, best),
            runs: search.spent() as u64 + fresh * contenders.len() as u64,
            budget: self.budget,
            candidates: candidates
                .map(|(trial, s)| self.describe(trial, s))
                .collect::<Result<_>>()?,
            failures: search.function.failures,
            findings: Vec::new(),
            warnings: Vec::new(),
        };
        result.failures.extend(summaries.iter().flat_map(|summary| summary.failures.clone()));
        result.feasible = result.best.reps > 0 && result.unmet(&result.best).is_empty();
        result.findings = findings::findings(&result, &at, noise);
        result.warnings = findings::warnings(&result, &ends);
        result.warnings.extend(exposed);
        result.warnings.extend(diagnosis::warnings(&summaries));
        Ok(result)
    }

    fn apply(&self, at: &[f64]) -> Result<(Params, Source)> {
        let (mut params, mut source) = (Params::new(), self.source.clone());
        for (parameter, &value) in self.parameters.iter().zip(at) {
            let setting = source.apply(&parameter.path, &parameter.text(value), "".as_ref())?;
            params.insert(parameter.path.clone(), setting.value);
        }
        Ok((params, source))
    }

    fn candidate(&self, at: &[f64]) -> Result<(Params, Scenario)> {
        let (params, source) = self.apply(at)?;
        Ok((params, source.scenario(&self.traces)?))
    }

    fn current_params(&self) -> Result<Params> {
        let current = |Parameter { path, .. }: &Parameter| {
            Ok((path.clone(), config::setting(self.baseline.config(), path)?.value))
        };
        self.parameters.iter().map(current).collect()
    }

    /// Runs each contender on the same `reps` seeds, which the search has not seen.
    fn confirm(
        &self,
        contenders: &[(Params, &Scenario)],
        reps: u64,
        store: Option<&Store>,
        workers: Workers,
    ) -> Result<Vec<Summary>> {
        let fresh = replication::seed(self.baseline.config().seed, u64::MAX);
        let tallies: Vec<Mutex<Tally>> = contenders.iter().map(|_| Mutex::default()).collect();
        pool::map(workers.jobs, contenders.len() * reps as usize, |run| {
            let (which, rep) = (run % contenders.len(), (run / contenders.len()) as u64);
            let (params, scenario) = &contenders[which];
            let seed = replication::seed(fresh, rep);
            let run = || replication::run(params, seed, &self.classes, || Ok((*scenario).clone()));
            let outcome = store::recall_or_run(store, (place(scenario), seed), workers, run)?;
            tallies[which].lock().add(rep, outcome, true);
            Ok(())
        })?
        .into_iter()
        .collect::<Result<()>>()?;
        let tallies = tallies.into_iter().map(Mutex::into_inner).zip(contenders);
        let mut summaries: Vec<_> =
            tallies.map(|(tally, (params, _))| tally.close(params, fresh)).collect();
        for summary in &mut summaries {
            summary.point.replications = summary.runs.replications(fresh);
        }
        Ok(summaries)
    }

    fn gain(&self, baseline: &Summary, best: &Summary) -> Gain {
        let difference = best.runs.less(&baseline.runs, &self.objective.metric);
        let base = baseline.point.mean(&self.objective.metric).filter(|&mean| mean > 0.0);
        let share = |value: Option<f64>| Some(value? / base?);
        let interval = difference.mean.zip(difference.ci95);
        Gain {
            difference,
            relative: Estimate { mean: share(difference.mean), ci95: share(difference.ci95) },
            confirmed: interval.is_some_and(|(mean, width)| self.objective.score(mean) > width),
        }
    }

    fn describe(&self, trial: &Trial, rating: &Rating) -> Result<Candidate> {
        let metrics = self.constraints.iter().map(|c| &c.metric).chain([&self.objective.metric]);
        Ok(Candidate {
            params: self.apply(&trial.at)?.0,
            coordinates: trial.at.clone(),
            reps: trial.runs.len() as u64,
            metrics: metrics
                .map(|metric| (metric.clone(), Estimate::of(&trial.values(metric))))
                .collect(),
            feasible: rating.feasible,
        })
    }
}

/// What a candidate's runs are stored under, with their seeds.
fn place(scenario: &Scenario) -> u64 {
    u64::from_str_radix(&fingerprint(scenario)[..16], 16).expect("a digest is hexadecimal")
}

/// The simulator, as the function that is searched.
struct Simulations<'a> {
    tuner: &'a Tuner,
    store: Option<&'a Store>,
    workers: Workers<'a>,
    /// Why the first invalid candidate was.
    refusal: Option<Error>,
    failures: Vec<Failure>,
}

impl Function for Simulations<'_> {
    fn is_valid(&mut self, at: &[f64]) -> bool {
        self.tuner.candidate(at).map_err(|error| self.refusal.get_or_insert(error)).is_ok()
    }

    fn run(&mut self, batch: &[(&[f64], usize)]) -> Result<Vec<Readings>> {
        let Self { tuner, store, workers, .. } = *self;
        let outcomes = pool::map(workers.jobs, batch.len(), |index| {
            let (at, rep) = batch[index];
            let (params, scenario) = tuner.candidate(at)?;
            let seed = replication::seed(tuner.baseline.config().seed, rep as u64);
            let (place, scenario) = (place(&scenario), || Ok(scenario));
            let run =
                || replication::run(&params, seed, &tuner.classes, scenario).without_histograms();
            Ok(match store::recall_or_run(store, (place, seed), workers, run)? {
                Outcome::Finished(run) => (run.metrics, None),
                Outcome::Failed(error) => {
                    (Readings::default(), Some(Failure { params, seed, error }))
                }
            })
        })?;
        let (metrics, failures): (_, Vec<_>) = outcomes.into_iter().collect::<Result<_>>()?;
        self.failures.extend(failures.into_iter().flatten());
        Ok(metrics)
    }
}
