//! A run's metrics together with those of chosen classes.

use super::{ClassResult, Distribution, Metric, MetricKey, Metrics, RunResult};
use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// In JSON, one object whose keys are [`MetricKey`]s.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Readings {
    pub whole: Metrics,
    classes: IndexMap<Box<str>, Metrics>,
}

impl Readings {
    /// Of the whole `run`, and of those of `classes` that it has.
    pub fn of(run: &RunResult, classes: &[impl AsRef<str>]) -> Self {
        let is_wanted = |class: &&ClassResult| classes.iter().any(|c| c.as_ref() == class.name);
        let wanted = run.classes.iter().filter(is_wanted);
        let classes = wanted.map(|class| (class.name.as_str().into(), class_metrics(run, class)));
        Self { whole: run.metrics.clone(), classes: classes.collect() }
    }

    pub fn get(&self, key: &MetricKey) -> Option<f64> {
        match &key.class {
            Some(class) => self.classes.get(class)?[key.metric],
            None => self.whole[key.metric],
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = MetricKey> {
        let of_classes = self.classes.keys().flat_map(|class| {
            MetricKey::OF_A_CLASS.map(|metric| MetricKey { class: Some(class.clone()), metric })
        });
        Metric::ALL.iter().map(|&metric| metric.into()).chain(of_classes)
    }
}

impl From<Metrics> for Readings {
    fn from(whole: Metrics) -> Self {
        Self { whole, classes: IndexMap::new() }
    }
}

impl RunResult {
    pub fn class_names(&self) -> Vec<&str> {
        self.classes.iter().map(|class| class.name.as_str()).collect()
    }

    pub fn metric(&self, key: &MetricKey) -> Option<f64> {
        Readings::of(self, key.class.as_slice()).get(key)
    }
}

/// Each of [`MetricKey::OF_A_CLASS`]. Rates and shares are over the whole measured time, as the
/// system's are, so the classes' add up to it.
fn class_metrics(run: &RunResult, class: &ClassResult) -> Metrics {
    let whole = |metric| run.metrics[metric].unwrap_or(f64::NAN);
    let elapsed = whole(Metric::Elapsed);
    let (references, faults) = (class.references as f64, class.faults as f64);
    let latency = |quantile| {
        let time = class.histograms.get(Distribution::FaultLatency)?.quantile(quantile)?;
        Some(time as f64)
    };
    let killed = run.processes.iter().filter(|p| p.killed_ns.is_some() && p.class == class.name);
    let active = class.time.total().saturating_sub(class.time.suspended_ns);
    let share = references / whole(Metric::References).max(1.0);
    let mut metrics = Metrics::default();
    for (metric, value) in [
        (Metric::References, Some(references)),
        (Metric::Throughput, Some(references * 1e9 / elapsed)),
        (Metric::Completed, Some(class.completed as f64)),
        (Metric::CpuUtilization, Some(share * whole(Metric::CpuUtilization))),
        (Metric::Faults, Some(faults)),
        (Metric::MajorFaults, Some(class.major_faults as f64)),
        (Metric::MinorFaults, Some(faults - class.major_faults as f64)),
        (Metric::FaultRate, Some(faults * 1e9 / elapsed)),
        (Metric::FaultsPerReference, (references > 0.0).then(|| (faults / references).min(1.0))),
        (Metric::FaultLatencyP50, latency(0.5)),
        (Metric::FaultLatencyP99, latency(0.99)),
        (Metric::MeanActive, Some(active as f64 / elapsed)),
        (Metric::OomKills, Some(killed.count() as f64)),
        (Metric::SpaceTime, Some(class.space_time)),
    ] {
        metrics[metric] = value.filter(|value| value.is_finite());
    }
    metrics
}

impl Serialize for Readings {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.keys().map(|key| {
            let number = self.get(&key).and_then(|value| key.metric.number(value));
            (key, number)
        }))
    }
}

impl<'de> Deserialize<'de> for Readings {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut readings = Self::default();
        for (key, value) in IndexMap::<MetricKey, Option<f64>>::deserialize(from)? {
            match key.class {
                Some(class) => readings.classes.entry(class).or_default()[key.metric] = value,
                None => readings.whole[key.metric] = value,
            }
        }
        Ok(readings)
    }
}
