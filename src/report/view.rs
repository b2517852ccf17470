//! What the user asked to see of a result. It never changes the result itself.

use super::Measured;
use crate::{
    config::nearest,
    error::{Error, Result},
    metrics::{Distribution, MetricKey},
};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default)]
pub struct View {
    pub metrics: Vec<MetricKey>,
    /// To show in the terminal.
    pub histograms: Vec<Distribution>,
    /// The path of the setting that a sweep's curves run along.
    pub x: Option<String>,
    /// Each picks the points of a sweep whose histograms are shown.
    pub points: Vec<Vec<Condition>>,
    pub measured: Option<Measured>,
    /// Only what the terminal shows is needed.
    pub brief: bool,
}

/// The part of a view that a folder keeps.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Remembered {
    metrics: Vec<MetricKey>,
    x: Option<String>,
    points: Vec<Vec<Condition>>,
}

impl View {
    pub fn remembered(&self) -> Remembered {
        Remembered { metrics: self.metrics.clone(), x: self.x.clone(), points: self.points.clone() }
    }

    /// With what it leaves open taken from `earlier`, which has a view for each result shown.
    pub fn or(&self, earlier: &[Remembered]) -> Self {
        let mut view = self.clone();
        // Measurements say for themselves which metric they are of.
        if view.metrics.is_empty() && view.measured.is_none() {
            let all: IndexSet<_> = earlier.iter().flat_map(|one| &one.metrics).collect();
            view.metrics = all.into_iter().cloned().collect();
        }
        if let [only] = earlier {
            view.x = view.x.or(only.x.clone());
            if view.points.is_empty() {
                view.points = only.points.clone();
            }
        }
        view
    }

    /// The histograms that `name` stands for.
    pub fn histograms(name: &str) -> Result<Vec<Distribution>> {
        let mut names = Distribution::ALL.map(|of| super::pages::histograms::names(of).0).to_vec();
        names.push("all");
        let at = position(&name.replace('-', "_"), &names, "--histogram", "histogram")?;
        Ok(Distribution::ALL.get(at).map_or(Distribution::ALL.to_vec(), |&one| vec![one]))
    }
}

/// A name in lower case, with only its letters and digits, and spelt as we spell it.
pub fn folded(name: &str) -> String {
    crate::spelling::letters(name).replace("isation", "ization")
}

/// Where `name` is among `names`, in any letter case and punctuation, or an error that offers the nearest.
pub fn position(name: &str, names: &[impl AsRef<str>], place: &str, kind: &str) -> Result<usize> {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let exact = names.iter().position(|known| known.eq_ignore_ascii_case(name.trim()));
    let loose = || names.iter().position(|known| folded(known) == folded(name));
    exact.or_else(|| loose().filter(|_| !folded(name).is_empty())).ok_or_else(|| {
        let hint =
            nearest(name, names.iter().copied()).map(|near| format!(" Did you mean {near}?"));
        let choices = if names.is_empty() { "none".into() } else { names.join(", ") };
        let message = format!(
            "{place}: there is no {kind} {name:?}.{} The choices are: {choices}",
            hint.unwrap_or_default()
        );
        Error::input(super::model::printable(&message))
    })
}

/// `NAME=VALUE`, to pick rows or points by.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Condition {
    pub name: String,
    pub value: String,
}

impl Condition {
    pub fn parse(text: &str, flag: &str) -> Result<Self> {
        let (name, value) = text
            .split_once('=')
            .ok_or_else(|| Error::input(format!("{flag} {text:?}: write it as NAME=VALUE")))?;
        Ok(Self { name: name.trim().into(), value: value.trim().into() })
    }
}

/// Whether two values are one, as `0.30` and `0.3` are, or `working-set` and `WorkingSet`.
pub fn same_value(a: &str, b: &str) -> bool {
    let plain =
        |text: &str| text.to_lowercase().replace(['"', '-', '_', ' '], "").replace("()", "");
    match [a, b].map(|text| super::pages::quantity(text.trim())) {
        [Some((a, _)), Some((b, _))] => a == b,
        _ => plain(a) == plain(b),
    }
}
