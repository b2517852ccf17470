//! The public interface. Each type hides the internal one that it wraps, so those stay free to change.

mod analysis;
mod report;
mod sweep;
mod tuning;

pub use analysis::Analysis;
pub use report::Report;
pub use sweep::{Estimate, Point, Sweep, SweepOutcome};
pub use tuning::{Tuning, TuningOutcome};

use crate::{
    analysis::{ReplayOptions, replay},
    config::{
        self, Scenario, Source,
        own_control::{LoadControl, Maker},
    },
    error::{Error, Result},
    metrics::{IntervalRecorder, MetricKey, RunResult},
    policy::{Custom, PolicySpec, ReplacementPolicy},
    report::Document,
    sim, trace,
    workload::TraceCache,
};
use std::{collections::BTreeSet, fmt, path::Path, str::FromStr, sync::Arc};

/// A system to simulate: a config, with any changes made to it.
///
/// Clones share the traces that have been read, and can run on different threads.
#[derive(Clone)]
pub struct Simulation {
    source: Source,
    /// The paths that have been set, which leave the config's own grid.
    changed: BTreeSet<String>,
    policy: Option<PolicySpec>,
    traces: Arc<TraceCache>,
}

impl Simulation {
    /// Reads a config file. Paths in it are relative to it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Source::open(path.as_ref()).map(Self::new)
    }

    /// Reads a config's text. Paths in it are relative to the current folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        Source::from_text(text, "config", Path::new(".")).map(Self::new)
    }

    fn new(source: Source) -> Self {
        Self { source, changed: BTreeSet::new(), policy: None, traces: Arc::default() }
    }

    /// Changes a setting, as `--set PATH=VALUE` does. The value, once displayed, is RON.
    pub fn set(&mut self, path: &str, value: impl fmt::Display) -> Result<&mut Self> {
        self.source.set(path, &value.to_string())?;
        self.changed.insert(path.into());
        Ok(self)
    }

    /// Uses this policy, whatever `replacement.policy` says.
    pub fn set_policy(&mut self, policy: &Policy) -> &mut Self {
        self.policy = Some(policy.0.clone());
        self
    }

    /// Sets `load_control` to one of your own. `make` is called once for each run.
    ///
    /// From now on it is also the value `Custom("NAME")` of that setting, so a [`Sweep`] can set it
    /// beside others.
    pub fn set_load_control<C: LoadControl>(
        &mut self,
        name: &str,
        make: impl Fn() -> C + Send + Sync + 'static,
    ) -> Result<&mut Self> {
        let text = self.source.offer_control(name, Maker::new(make));
        self.set("load_control", text)
    }

    /// Validates the config and simulates it, on this thread.
    pub fn run(&self) -> Result<Outcome> {
        let mut config = self.source.config()?;
        if let Some(policy) = &self.policy {
            config.replacement.policy = policy.clone();
        }
        let scenario = Scenario::new(config, &self.traces);
        let scenario = scenario.map_err(|problems| self.source.refuse(problems))?;
        crate::experiment::Need::of(&scenario).runs_at_once(1, 1)?;
        let mut recorder = IntervalRecorder::new(scenario.config());
        let hooks = sim::Hooks { intervals: Some(&mut recorder), ..Default::default() };
        let result = sim::run_with(&scenario, hooks)?;
        Ok(Outcome(result, recorder))
    }

    /// Its config with its policy written in, for an experiment to make variants of.
    fn whole(&self) -> Result<Self> {
        let mut whole = self.clone();
        if let Some(policy) = whole.policy.take() {
            let text = whole.source.offer(&policy)?;
            whole.set(POLICY, text)?;
        }
        Ok(whole)
    }
}

const POLICY: &str = "replacement.policy";

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Simulation").finish_non_exhaustive()
    }
}

/// What a simulation measured.
#[derive(Debug, Clone)]
pub struct Outcome(RunResult, IntervalRecorder);

impl Outcome {
    /// A metric, by its name in JSON, such as `cpu_utilization`, or one class's, such as
    /// `classes.editor.faults`. It is `None` if there were no samples of it. An unknown name is an error.
    pub fn metric(&self, name: &str) -> Result<Option<f64>> {
        let key = name.parse().and_then(|key: MetricKey| key.among(&self.0.class_names()));
        Ok(self.0.metric(&key.map_err(Error::input)?))
    }

    /// Whether and from when it thrashed, and what the bottleneck was, in words.
    pub fn finding(&self) -> &str {
        &self.0.verdict.finding
    }

    /// Everything, as the document that `thrashlab run --json` prints.
    pub fn to_json(&self) -> Result<String> {
        self.document().to_json()
    }

    /// The intervals are made only now, as they cost more than a short run does.
    fn document(&self) -> Document {
        RunResult { intervals: self.1.intervals(&self.0), ..self.0.clone() }.into()
    }
}

/// A replacement policy with its settings: a built-in one, parsed from text such as
/// `"Clock(load_bit: false)"`, or [one of your own](Policy::custom).
#[derive(Debug, Clone)]
pub struct Policy(PolicySpec);

impl Policy {
    /// Your own policy. `make` is called once for each pool of frames.
    pub fn custom<P: ReplacementPolicy>(
        name: &str,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self(PolicySpec::Custom(Custom::new(name, make)))
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        config::parse_value(text).map(Self)
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A reference string, held in memory.
#[derive(Debug, Clone)]
pub struct Trace(trace::Trace);

impl Trace {
    /// Reads a trace file of any format that can be recognised, with pages of 4 KiB.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let page_size = config::Memory::default().page_size.0;
        trace::load_for_replay(path.as_ref(), page_size).map(Self)
    }

    /// Reads names or numbers, separated by spaces or commas, with `:w` marking a write.
    pub fn from_refs(text: &str) -> Result<Self> {
        trace::Trace::from_refs(text).map(Self).map_err(Error::input)
    }

    /// Puts it through a policy in a memory of `frames`, without timing.
    pub fn replay(&self, policy: &Policy, frames: u64) -> Result<Replay> {
        let (policies, frames) = (vec![policy.0.clone()], vec![frames]);
        let options = ReplayOptions { policies, frames, ..Default::default() };
        let result = replay(&self.0, &options)?.results.swap_remove(0);
        Ok(Replay {
            references: result.references,
            faults: result.faults,
            writebacks: result.writebacks,
        })
    }
}

/// The counts of one [`Trace::replay`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replay {
    /// The length of the trace.
    pub references: u64,
    /// The references that missed.
    pub faults: u64,
    /// The dirty pages written, with no flush at the end.
    pub writebacks: u64,
}
