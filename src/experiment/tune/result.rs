//! The JSON document of `tune`.

use crate::{
    config::Config,
    experiment::{
        result::{Estimate, Estimates, Failure, Params, Point},
        setting::Kind,
    },
    metrics::MetricKey,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TuneResult {
    pub schema: u32,
    /// The baseline's.
    #[serde(with = "crate::config::stored")]
    pub config: Config,
    /// `config` with `best.params` applied.
    #[serde(with = "crate::config::stored")]
    pub tuned: Config,
    pub objective: Objective,
    pub constraints: Vec<Constraint>,
    /// With it, the choice is the one parameter's limit, and the objective is only shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seeks: Option<Extreme>,
    pub parameters: Vec<Parameter>,
    /// Measured on fresh seeds that the search never saw, as `best` is.
    pub baseline: Point,
    /// The choice: the middle of the best plateau, and not the luckiest value on it.
    pub best: Point,
    /// Whether `best` meets the constraints.
    pub feasible: bool,
    pub gain: Gain,
    /// The simulations run, baseline and confirmation included.
    pub runs: u64,
    pub budget: u64,
    /// In the order tried.
    pub candidates: Vec<Candidate>,
    pub failures: Vec<Failure>,
    /// The outcome in sentences: the winner and its gain, then each plateau.
    pub findings: Vec<String>,
    pub warnings: Vec<String>,
    /// The text of a file for /etc/sysctl.d, if any sysctl was searched.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sysctl: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extreme {
    Least,
    Most,
}

impl Extreme {
    pub fn name(self) -> &'static str {
        if self == Self::Least { "least" } else { "most" }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Objective {
    pub metric: MetricKey,
    pub direction: Direction,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Maximize,
    Minimize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Constraint {
    pub metric: MetricKey,
    pub relation: Relation,
    /// In the metric's own unit.
    pub bound: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relation {
    #[serde(rename = "<=")]
    AtMost,
    #[serde(rename = "<")]
    Below,
    #[serde(rename = ">=")]
    AtLeast,
    #[serde(rename = ">")]
    Above,
}

/// A setting that was searched. Its numbers are in the unit that `kind` names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    pub path: String,
    pub kind: Kind,
    pub range: [f64; 2],
    pub logarithmic: bool,
    /// The span of the values tried around the best that came within 1 % of it.
    pub plateau: Option<[f64; 2]>,
}

/// The objective of `best` less that of `baseline`, seed by seed. When minimising, a gain is
/// negative.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Gain {
    pub difference: Estimate,
    /// `difference` as a share of the baseline's mean.
    pub relative: Estimate,
    /// Whether the whole interval lies on the better side of zero.
    pub confirmed: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    pub params: Params,
    /// `params` as plain numbers, one for each of `parameters`.
    pub coordinates: Vec<f64>,
    pub reps: u64,
    /// The objective and the constrained metrics, on the search's seeds.
    pub metrics: Estimates,
    pub feasible: bool,
}
