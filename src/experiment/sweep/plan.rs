//! From what a user asks for to a sweep whose every point is known to be runnable.

use super::{
    grid::{self, Grid},
    precision::Precision,
};
use crate::{
    config::{self, Config, Scenario, Source, forecast::Effort},
    error::{Error, Result},
    experiment::{
        Need, diagnosis,
        identity::{digest, fingerprint},
        pool,
        replication::{self, Outcome},
        result::{Params, label},
        setting::{encloses, path_of},
    },
    metrics::MetricKey,
    workload::TraceCache,
};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::Path;

/// The most runs in one experiment. Each keeps about 600 bytes of metrics until the end, and as much
/// again for each class whose own are kept.
pub(super) const MAX_RUNS: u64 = 1_000_000;
/// A point's histograms take some 50 KB even when compressed.
const MAX_POINTS_WITH_HISTOGRAMS: usize = 2_000;

pub struct Request {
    /// With `set` applied.
    pub source: Source,
    /// Each `PATH=VALUE` that the user set. A path that is set leaves the config's own grid.
    pub set: Vec<String>,
    /// Each `PATH=VALUES`. Any given replace the config's own.
    pub vary: Vec<String>,
    /// These replace the settings of the same names in the config's `sweep`.
    pub reps: Option<u64>,
    pub precision: Option<f64>,
    pub precision_of: Option<MetricKey>,
    pub max_reps: Option<u64>,
    pub skip_invalid: bool,
    /// Those that the result must have, whatever its size.
    pub metrics: Vec<MetricKey>,
}

impl Request {
    /// The sweep that the config itself describes.
    pub fn new(source: Source, set: Vec<String>) -> Self {
        let (vary, reps, precision, precision_of, max_reps, skip_invalid, metrics) =
            Default::default();
        Self { source, set, vary, reps, precision, precision_of, max_reps, skip_invalid, metrics }
    }

    /// The rule that the request and the config's `own` settings make between them.
    fn rule(&self, own: &config::Sweep) -> Result<Option<Precision>> {
        let refuse = |field: &str, message: String| {
            self.source.refuse(vec![config::Problem { path: format!("sweep.{field}"), message }])
        };
        let Some(share) = self.precision.or(own.precision) else {
            return match self.precision_of.is_some() || self.max_reps.is_some() {
                true => {
                    Err(Error::input("--precision-of and --max-reps need --precision, such as 2%"))
                }
                false => Ok(None),
            };
        };
        if share <= 0.0 || share >= 1.0 {
            return Err(refuse(
                "precision",
                "write a share above 0 and below 1, such as 0.02".into(),
            ));
        }
        let metric = match &self.precision_of {
            Some(metric) => metric.clone(),
            None => own.precision_of.parse().map_err(|why| refuse("precision_of", why))?,
        };
        Ok(Some(Precision { metric, share, max_reps: self.max_reps.unwrap_or(own.max_reps) }))
    }
}

/// All that it takes to turn runs into a result. Each shard stores a copy for `merge`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Plan {
    /// Tells this experiment from others.
    pub identity: String,
    /// Its `sweep` holds the grid, and the replications that each point starts with.
    #[serde(with = "crate::config::stored")]
    pub config: Config,
    pub points: Vec<PlannedPoint>,
    pub x: Option<String>,
    pub precision: Option<Precision>,
    pub keep_histograms: bool,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PlannedPoint {
    pub params: Params,
    /// That of replication 0. `None` if the point is skipped.
    pub seed: Option<u64>,
    /// A guess at the microseconds that a run takes.
    pub cost: u64,
}

pub struct Sweep {
    pub(super) plan: Plan,
    /// One for each point. Scenarios are made afresh from these, as they may hold large tables.
    configs: Vec<Option<Config>>,
    /// Those whose own metrics are kept.
    classes: Vec<String>,
    traces: TraceCache,
    need: Need,
}

/// A point that can be run.
struct Checked {
    config: Config,
    fingerprint: String,
    cost: u64,
    need: Need,
}

impl Sweep {
    pub fn plan(request: &Request, jobs: usize) -> Result<Self> {
        let traces = TraceCache::default();
        let base = request.source.config();
        let (vary, mut warnings) = axes(request, &base, &traces)?;
        let folder =
            if request.vary.is_empty() { request.source.sweep_folder() } else { Path::new("") };
        let grid = Grid::parse(&vary, folder)?;
        // The config need not be whole without the settings that vary.
        let base = base.or_else(|_| grid.apply(0, &request.source).1?.config())?;
        let mut precision = request.rule(&base.sweep)?;
        let reps = request.reps.unwrap_or(base.sweep.reps);
        let reps = replications(reps, precision.as_ref(), grid.points())?;
        let skip_invalid = request.skip_invalid || base.sweep.skip_invalid;

        let check = |point| {
            let (params, source) = grid.apply(point, &request.source);
            let checked = source.and_then(|source| Ok(Checked::of(&source.scenario(&traces)?)));
            let seed = checked.as_ref().ok().map(|checked| checked.config.seed);
            let cost = checked.as_ref().map_or(0, |checked| checked.cost);
            (PlannedPoint { params, seed, cost }, checked)
        };
        let (points, checked): (Vec<_>, Vec<_>) =
            pool::map(jobs, grid.points(), check)?.into_iter().unzip();
        warnings.extend(invalid(&points, &checked, skip_invalid)?);
        let keep_histograms = points.len() <= MAX_POINTS_WITH_HISTOGRAMS;
        if !keep_histograms {
            warnings.push(format!(
                "A grid of more than {MAX_POINTS_WITH_HISTOGRAMS} points keeps no histograms. \
                 For those, sweep a part of it."
            ));
        }

        let prints = checked.iter().map(|checked| Some(&checked.as_ref().ok()?.fingerprint));
        let prints: Vec<_> = points.iter().map(|point| &point.params).zip(prints).collect();
        let all = checked.iter().flatten().flat_map(|checked| &checked.config.workload.classes);
        let names = Vec::from_iter(all.map(|class| class.name.as_str()).collect::<IndexSet<_>>());
        if let Some(rule) = &mut precision {
            rule.metric = rule.metric.among(&names).map_err(Error::input)?;
        }
        let most_reps = precision.as_ref().map_or(reps, |rule| rule.max_reps);
        let is_small =
            keep_histograms && (points.len() * names.len()) as u64 * most_reps <= MAX_RUNS;
        let asked = request.metrics.iter().chain(precision.iter().map(|rule| &rule.metric));
        let asked: Result<Vec<_>, _> = asked.map(|key| key.among(&names)).collect();
        let classes = replication::kept_classes(&names, is_small, &asked.map_err(Error::input)?);
        let identity = digest(&("sweep", prints, reps, &precision, &classes));
        let need = checked.iter().flatten().map(|checked| checked.need).max().unwrap_or_default();
        let varied = points.iter().take(1).flat_map(|point| point.params.keys());
        warnings.extend(varied.filter_map(|path| Some(request.source.marks_masking(path)?.0)));
        let configs: Vec<_> = checked.into_iter().map(|c| Some(c.ok()?.config)).collect();
        let mut sweep =
            config::Sweep { vary: grid.vary(), reps, skip_invalid, ..base.sweep.clone() };
        if let Some(Precision { metric, share, max_reps }) = &precision {
            (sweep.precision, sweep.max_reps) = (Some(*share), *max_reps);
            sweep.precision_of = metric.to_string();
        }
        let config = Config { sweep, ..with_shared_defaults(base, configs.iter().flatten()) };
        let x = grid.x();
        let plan = Plan { identity, config, points, x, precision, keep_histograms, warnings };
        Ok(Self { plan, configs, classes, traces, need })
    }

    /// Of its largest run.
    pub fn need(&self) -> Need {
        self.need
    }

    /// A digest of the resolved config, the traces, the grid, the seeds and our version.
    pub fn identity(&self) -> &str {
        &self.plan.identity
    }

    /// The grid and the replications that are in force.
    pub fn settings(&self) -> &config::Sweep {
        &self.plan.config.sweep
    }

    /// One for each point that can be run.
    pub fn scenarios(&self) -> impl Iterator<Item = Scenario> {
        let configs = self.configs.iter().flatten();
        configs.filter_map(|config| Scenario::new(config.clone(), &self.traces).ok())
    }

    pub(super) fn run_one(&self, point: usize, rep: u64) -> Outcome {
        let config = self.configs[point].clone().expect("a skipped point is not run");
        let seed = replication::seed(config.seed, rep);
        let outcome =
            replication::run(&self.plan.points[point].params, seed, &self.classes, || {
                Scenario::new(config, &self.traces).map_err(|problems| {
                    let messages: Vec<_> = problems.into_iter().map(|p| p.message).collect();
                    Error::input(messages.join("; "))
                })
            });
        if self.plan.keep_histograms { outcome } else { outcome.without_histograms() }
    }
}

impl Checked {
    fn of(scenario: &Scenario) -> Self {
        let cost = (Effort::of(scenario).seconds * 1e6) as u64;
        Self {
            config: scenario.config().clone(),
            fingerprint: fingerprint(scenario),
            cost,
            need: Need::of(scenario),
        }
    }
}

/// What varies, and a warning for each `--set` that it undoes.
fn axes(
    request: &Request,
    base: &Result<Config>,
    traces: &TraceCache,
) -> Result<(Vec<String>, Vec<String>)> {
    let set: Vec<_> = request.set.iter().map(|assignment| path_of(assignment)).collect();
    let mut vary = request.vary.clone();
    if vary.is_empty() {
        vary = base.clone()?.sweep.vary;
        if vary.is_empty() {
            vary.push(grid::around_the_knee(&request.source.scenario(traces)?));
        }
        vary.retain(|axis| !set.contains(&path_of(axis)));
    }
    let undone = set.iter().filter_map(|path| {
        let mut paths = vary.iter().map(|axis| path_of(axis));
        let whole = paths.find(|whole| whole != path && encloses(whole, path))?;
        Some(format!(
            "--set {path} has no effect, because the sweep replaces all of {whole}. Put it in \
             the values of --vary {whole}."
        ))
    });
    let warnings = undone.collect();
    Ok((vary, warnings))
}

/// The replications that each point starts with.
fn replications(mut reps: u64, precision: Option<&Precision>, points: usize) -> Result<u64> {
    let (mut most, mut flag) = (reps, "--reps");
    if let Some(&Precision { max_reps, .. }) = precision {
        reps = reps.max(Precision::LEAST_REPS);
        if max_reps < reps {
            return Err(Error::input(format!(
                "--max-reps {max_reps} is below the {reps} replications that each point starts \
                 with: raise it"
            )));
        }
        (most, flag) = (max_reps, "--max-reps");
    }
    let runs = points as u128 * u128::from(most);
    if runs > MAX_RUNS.into() {
        return Err(Error::input(format!(
            "the sweep has {runs} runs ({points} × {most} replications), whose metrics would need \
             about {:.1} GiB of memory; the limit is {MAX_RUNS}. Lower {flag}, or vary fewer values",
            runs as f64 * 640.0 / f64::from(1 << 30)
        )));
    }
    Ok(reps)
}

/// Refuses the points that cannot be run, or with `skip` warns of them.
fn invalid(
    points: &[PlannedPoint],
    checked: &[Result<Checked>],
    skip: bool,
) -> Result<Option<String>> {
    let all = points.iter().zip(checked);
    let invalid: Vec<_> = all.filter_map(|(p, c)| Some((&p.params, c.as_ref().err()?))).collect();
    let Some(&(params, error)) = invalid.first() else { return Ok(None) };
    if invalid.len() == points.len() {
        return Err(error.clone());
    }
    let share = format!("{} of the {} points cannot be run", invalid.len(), points.len());
    if skip {
        let places = diagnosis::at(invalid.iter().map(|&(params, _)| params));
        return Ok(Some(format!("{share}, so there are no figures{places}.")));
    }
    Err(Error::new(
        error.kind(),
        format!(
            "{error}\n{share}, the first being {}. Change --vary, or add --skip-invalid to run \
             the others",
            label(params)
        ),
    ))
}

/// `base` with each derived default on which all the points agree. One that depends on what varies
/// stays open, so that a sweep of the stored config derives it again.
fn with_shared_defaults<'a>(base: Config, points: impl Iterator<Item = &'a Config>) -> Config {
    /// Blanks what differs.
    fn agree(shared: &mut Value, other: &Value) {
        match (shared, other) {
            (Value::Object(shared), Value::Object(other)) => {
                for (key, value) in shared {
                    agree(value, other.get(key).unwrap_or(&Value::Null));
                }
            }
            (shared, other) if shared != other => *shared = Value::Null,
            _ => {}
        }
    }
    fn fill(base: &mut Value, shared: &Value) {
        match base {
            Value::Null => *base = shared.clone(),
            Value::Object(base) => base.iter_mut().for_each(|(key, v)| fill(v, &shared[key])),
            _ => {}
        }
    }
    let filled = || {
        let mut points = points.map(|config| serde_json::to_value(config).unwrap_or_default());
        let mut shared = points.next()?;
        points.for_each(|point| agree(&mut shared, &point));
        let mut filled = serde_json::to_value(&base).ok()?;
        fill(&mut filled, &shared);
        // Memory is given as frames or as a size, never as both.
        Some(Config { memory: base.memory.clone(), ..Config::deserialize(&filled).ok()? })
    };
    filled().unwrap_or(base)
}
