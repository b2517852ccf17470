//! From what a user asks for to a confirmed result: the search, run on the simulator.

use super::{
    findings, range,
    ratings::{self, Rating, Trial},
    result::{Candidate, Constraint, Extreme, Gain, Objective, Parameter, Relation, TuneResult},
    search::{Function, MAX_PARAMETERS, Search},
    sysctl,
};
use crate::{
    config::{Scenario, Source},
    error::{Error, Result},
    experiment::{
        diagnosis,
        identity::{digest, fingerprint},
        pool::{self, Step, Workers},
        replication::{self, Outcome},
        result::{Estimate, Failure, Params, Point},
        room::Need,
        store::{self, Store},
        tally::{Summary, Tally},
    },
    metrics::{Metric, MetricKey, Readings, SCHEMA},
    workload::TraceCache,
};
use parking_lot::Mutex;

/// One run to search, and one each for the winner and the baseline.
pub const MIN_BUDGET: u64 = 3;
/// Far past where a dense sweep would serve better.
pub const MAX_BUDGET: u64 = 20_000;
/// Of a search for a limit, which seldom needs half of it.
const LIMIT_BUDGET: u64 = 30;
/// The share of its work, or of its time, that such a search lets memory cost unless given a bound.
const BEARABLE: f64 = 0.05;

pub struct Request {
    pub source: Source,
    /// Each `PATH=LO..HI`. With none, the config's windows, thresholds and watermarks or sysctls.
    pub parameters: Vec<String>,
    /// Asks for the limit of the one parameter, which may then have no range.
    pub seeks: Option<Extreme>,
    pub objective: Objective,
    pub constraints: Vec<Constraint>,
    pub budget: Option<u64>,
    /// Those that the result must have, besides the objective and the constrained ones.
    pub metrics: Vec<MetricKey>,
}

pub struct Tuner {
    source: Source,
    traces: TraceCache,
    pub(super) baseline: Scenario,
    pub(super) parameters: Vec<Parameter>,
    seeks: Option<Extreme>,
    pub(super) objective: Objective,
    pub(super) constraints: Vec<Constraint>,
    pub(super) budget: u64,
    /// About watermarks that the config gives in place of a sysctl's.
    masks: Vec<String>,
    /// Those whose own metrics are kept.
    classes: Vec<String>,
}

impl Tuner {
    pub fn plan(request: Request) -> Result<Self> {
        let Request { source, mut objective, mut constraints, mut metrics, seeks, .. } = request;
        let traces = TraceCache::default();
        let baseline = source.scenario(&traces)?;
        let parse = |text: &String| Parameter::parse(text, &source, baseline.config());
        let mut parameters = match &request.parameters[..] {
            [path] if seeks.is_some() && !path.contains('=') => {
                vec![parse(&range::around(path, &baseline)?)?]
            }
            [] | [_, _, ..] if seeks.is_some() => {
                return Err(Error::input("the least or the most is of one setting: fix the rest"));
            }
            [] => range::defaults(&baseline),
            given => given.iter().map(parse).collect::<Result<_>>()?,
        };
        let mut masks = Vec::new();
        for (path, (sentence, is_idle)) in parameters
            .clone()
            .iter()
            .filter_map(|parameter| Some((&parameter.path, source.marks_masking(&parameter.path)?)))
        {
            if is_idle && !request.parameters.is_empty() {
                return Err(Error::input(format!("cannot search {path}. {sentence}")));
            }
            parameters.retain(|parameter| !is_idle || parameter.path != *path);
            masks.push(sentence);
        }
        if parameters.is_empty() {
            return Err(Error::input(
                masks.pop().unwrap_or(
                    "this config has no τ, fault-rate thresholds or watermarks to tune: name a \
                 setting, such as --param mpl=1..32, or add one with --set load_control=WorkingSet"
                        .into(),
                ),
            ));
        }
        if seeks.is_some() {
            let at_most = |metric: Metric, bound| Constraint {
                metric: metric.into(),
                relation: Relation::AtMost,
                bound,
            };
            if constraints.is_empty() {
                constraints.push(at_most(Metric::LostToRefaults, BEARABLE));
                let is_linux = baseline.config().kernel.is_linux();
                constraints.extend(is_linux.then(|| at_most(Metric::PressureSome, BEARABLE)));
            }
            // Kills relieve pressure, and a machine that lives by them has not found room.
            if constraints.iter().all(|bound| bound.metric.metric != Metric::OomKills) {
                constraints.push(at_most(Metric::OomKills, 0.0));
            }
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
        let usual = if seeks.is_some() { LIMIT_BUDGET } else { 20 + 40 * parameters.len() as u64 };
        let budget = request.budget.unwrap_or(usual);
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
        Ok(Self {
            source,
            traces,
            baseline,
            parameters,
            seeks,
            objective,
            constraints,
            budget,
            masks,
            classes,
        })
    }

    pub fn baseline(&self) -> &Scenario {
        &self.baseline
    }

    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// Tells this experiment from others.
    pub fn identity(&self) -> String {
        let Self { parameters, objective, constraints, budget, classes, .. } = self;
        digest(&(
            self.seeks.map_or("tune", Extreme::name),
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
        let mut result = match self.seeks {
            Some(seeks) => self.find_limit(seeks, store, workers),
            None => self.find_best(store, workers),
        }?;
        result.warnings.extend(self.masks.clone());
        result.sysctl = sysctl::file(&result);
        result.findings.extend(findings::sysctls(&result));
        Ok(result)
    }

    fn find_best(&self, store: Option<&Store>, workers: Workers) -> Result<TuneResult> {
        let fresh = match self.budget {
            ..7 => 1,
            7..16 => 2,
            budget => (budget / 12).clamp(3, 30),
        };
        let mut search = Search {
            function: Simulations::new(self, store, workers),
            parameters: &self.parameters,
            objective: &self.objective,
            constraints: &self.constraints,
            budget: (self.budget - 2 * fresh) as usize,
            trials: Vec::new(),
        };
        let config = self.baseline.config();
        let start = self.parameters.iter().map(|parameter| parameter.current(config)).collect();
        let Some(winner) = search.run(start)? else { return Err(search.function.nothing_valid()) };
        let (ratings, at) = (search.ratings(), search.trials[winner].at.clone());
        let (mut parameters, plateau) = (self.parameters.clone(), search.plateau(&ratings, winner));
        for (axis, parameter) in parameters.iter_mut().enumerate() {
            parameter.plateau = ratings[winner].feasible.then(|| plateau.span(axis));
        }
        let ends: Vec<_> = (0..at.len()).map(|axis| plateau.open_end(axis)).collect();
        let noise = plateau.noise();
        let exposed = (0..at.len()).filter(|&axis| plateau.is_at_edge(axis));
        let exposed: Vec<_> = exposed.map(|axis| findings::at_edge(&parameters[axis])).collect();

        let mut baseline = None;
        let (best, runs) = self.confirm_choice(&at, &mut baseline, fresh, store, workers)?;
        let summaries = [baseline.expect("it has been measured"), best];
        let mut result = TuneResult { parameters, ..self.result(&at, &summaries, &search.trials)? };
        result.runs += runs;
        result.failures.splice(..0, search.function.failures);
        result.findings = findings::findings(&result, &at, noise);
        result.warnings = findings::warnings(&result, &ends);
        result.warnings.extend(exposed);
        let distinct = if result.tuned == result.config { 1 } else { 2 };
        result.warnings.extend(diagnosis::warnings(&summaries[..distinct]));
        Ok(result)
    }

    /// Measures the choice `at` on fresh seeds, and the baseline if it has not been. Also returns
    /// the runs that this took.
    pub(super) fn confirm_choice(
        &self,
        at: &[f64],
        baseline: &mut Option<Summary>,
        fresh: u64,
        store: Option<&Store>,
        workers: Workers,
    ) -> Result<(Summary, u64)> {
        let (params, tuned) = self.candidate(at)?;
        let mut contenders = Vec::new();
        if baseline.is_none() {
            contenders.push((self.current_params()?, &self.baseline));
        }
        contenders.extend((tuned.config() != self.baseline.config()).then_some((params, &tuned)));
        let mut summaries = self.confirm(&contenders, fresh, store, workers)?.into_iter();
        let baseline =
            baseline.get_or_insert_with(|| summaries.next().expect("it was a contender"));
        Ok((summaries.next().unwrap_or_else(|| baseline.clone()), fresh * contenders.len() as u64))
    }

    /// With no sentences yet, and only the search's runs counted.
    pub(super) fn result(
        &self,
        at: &[f64],
        [baseline, best]: &[Summary; 2],
        trials: &[Trial],
    ) -> Result<TuneResult> {
        let ((params, tuned), config) = (self.candidate(at)?, self.baseline.config().clone());
        let ratings = ratings::of(trials, &self.objective, &self.constraints);
        let candidates = trials.iter().zip(&ratings).map(|(trial, s)| self.describe(trial, s));
        let own_failures = best.failures.iter().filter(|_| *tuned.config() != config);
        let mut result = TuneResult {
            schema: SCHEMA,
            tuned: tuned.config().clone(),
            objective: self.objective.clone(),
            constraints: self.constraints.clone(),
            seeks: self.seeks,
            parameters: self.parameters.clone(),
            baseline: baseline.point.clone(),
            best: Point { params, ..best.point.clone() },
            feasible: false,
            gain: self.gain(baseline, best),
            runs: trials.iter().map(|trial| trial.runs.len() as u64).sum(),
            budget: self.budget,
            candidates: candidates.collect::<Result<_>>()?,
            failures: baseline.failures.iter().chain(own_failures).cloned().collect(),
            findings: Vec::new(),
            warnings: Vec::new(),
            sysctl: None,
            config,
        };
        result.feasible = result.best.reps > 0 && result.unmet(&result.best).is_empty();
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

    pub(super) fn candidate(&self, at: &[f64]) -> Result<(Params, Scenario)> {
        let (params, source) = self.apply(at)?;
        Ok((params, source.scenario(&self.traces)?))
    }

    fn current_params(&self) -> Result<Params> {
        let current = |parameter: &Parameter| {
            Ok((parameter.path.clone(), parameter.own_value(self.baseline.config())?))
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
        let need = contenders.iter().map(|(_, scenario)| Need::of(scenario)).max();
        let jobs = need.unwrap_or_default().runs_at_once(1, workers.jobs)?;
        pool::map(jobs, contenders.len() * reps as usize, |run| {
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
pub(super) struct Simulations<'a> {
    tuner: &'a Tuner,
    store: Option<&'a Store>,
    workers: Workers<'a>,
    /// Why the first invalid candidate was.
    refusal: Option<Error>,
    pub failures: Vec<Failure>,
}

impl<'a> Simulations<'a> {
    pub fn new(tuner: &'a Tuner, store: Option<&'a Store>, workers: Workers<'a>) -> Self {
        Self { tuner, store, workers, refusal: None, failures: Vec::new() }
    }

    pub fn nothing_valid(&self) -> Error {
        let why = self.refusal.as_ref().map(Error::to_string).unwrap_or_default();
        Error::input(format!("{why}\nNo values in the ranges go together: change --param"))
    }
}

impl Function for Simulations<'_> {
    fn is_valid(&mut self, at: &[f64]) -> bool {
        self.tuner.candidate(at).map_err(|error| self.refusal.get_or_insert(error)).is_ok()
    }

    fn run(&mut self, batch: &[(&[f64], usize)]) -> Result<Vec<Readings>> {
        let Self { tuner, store, workers, .. } = *self;
        let needs = batch.iter().filter_map(|(at, _)| Some(Need::of(&tuner.candidate(at).ok()?.1)));
        let jobs = needs.max().unwrap_or_default().runs_at_once(1, workers.jobs)?;
        let outcomes = pool::map(jobs, batch.len(), |index| {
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
