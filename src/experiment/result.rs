//! The JSON document of `sweep` and `merge`.

use crate::{
    config::Config,
    metrics::{MetricKey, Packed, Readings},
};
use indexmap::{Equivalent, IndexMap};
use serde::{Deserialize, Serialize};
use std::hash::Hash;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SweepResult {
    pub schema: u32,
    /// Before any point's parameters are applied. Its `sweep` holds the grid that was run.
    #[serde(with = "crate::config::stored")]
    pub config: Config,
    /// The first parameter varies slowest.
    pub points: Vec<Point>,
    /// The parameter that the series run along: the numeric one with the most values, if there is
    /// any. The other parameters tell the series apart.
    pub x: Option<String>,
    /// Each point of the later series against the first series, at the same `x`.
    pub differences: Vec<Difference>,
    /// Runs that ended in an error. Their points' figures come from the other replications.
    pub failures: Vec<Failure>,
    /// Each names the setting to change.
    pub warnings: Vec<String>,
}

/// Settings by path. A value is a number, or else its RON text.
pub type Params = IndexMap<String, serde_json::Value>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub params: Params,
    /// The replications that finished.
    pub reps: u64,
    pub metrics: Estimates,
    /// The replications' histograms, merged.
    pub histograms: Packed,
    /// Empty when there is only one class.
    pub class_histograms: IndexMap<String, Packed>,
    /// Those that finished, in order. Empty in a very large sweep.
    #[serde(default)]
    pub replications: Vec<Replication>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Replication {
    /// From 0. The same number has the same seed at every point.
    pub rep: u64,
    /// With the point's `params`, it repeats the run.
    pub seed: u64,
    pub metrics: Readings,
}

impl Point {
    pub fn mean(&self, key: &(impl Hash + Equivalent<MetricKey>)) -> Option<f64> {
        self.metrics.get(key)?.mean
    }
}

/// Can be asked for a [`MetricKey`] or for a plain metric.
pub type Estimates = IndexMap<MetricKey, Estimate>;

/// A mean over replications.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub mean: Option<f64>,
    /// Half the width of Student's 95 % interval. `None` with fewer than two values.
    pub ci95: Option<f64>,
}

/// One point less another, seed by seed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    /// An index into `points`.
    pub point: usize,
    /// The index of the point that is subtracted.
    pub baseline: usize,
    pub metrics: Estimates,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub params: Params,
    /// With `params`, it repeats the run.
    pub seed: u64,
    pub error: String,
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut params = self.params.clone();
        params.insert("seed".into(), self.seed.into());
        write!(f, "{}: {}", label(&params), self.error)
    }
}

/// A setting's value as it would be typed after `--set`, or the name of a program's own policy or load control.
pub fn setting_text(value: &serde_json::Value) -> String {
    let Some(text) = value.as_str() else { return value.to_string() };
    let own = text.strip_prefix("Custom(name: ").and_then(|rest| rest.strip_suffix(')'));
    let own = own.filter(|name| name.ends_with('"') && !name.contains(", period: "));
    let text = own.unwrap_or(text);
    text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text).into()
}

/// As [`setting_text`], with a unit for the size of memory, which JSON has in bytes.
pub fn shown_setting(path: &str, value: &serde_json::Value) -> String {
    match value.as_u64() {
        Some(bytes) if path == "memory.size" => crate::units::Size(bytes).to_string(),
        _ => setting_text(value),
    }
}

/// `load_control=Off, mpl=16`.
pub(super) fn label(params: &Params) -> String {
    let assignments = params.iter().map(|(path, value)| match value.as_str() {
        Some(text) => format!("{path}={}", text),
        None => format!("{path}={}", shown_setting(path, value)),
    });
    assignments.collect::<Vec<_>>().join(", ")
}
