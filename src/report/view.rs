//! What the user asked to see of a result. It never changes the result itself.

use super::Measured;
use crate::{
    config::nearest,
    error::{Error, Result},
    metrics::{Distribution, MetricKey},
};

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

impl View {
    /// The histograms that `name` stands for.
    pub fn histograms(name: &str) -> Result<Vec<Distribution>> {
        let mut names = Distribution::ALL.map(|of| super::pages::histograms::names(of).0).to_vec();
        names.push("all");
        let at = position(&name.replace('-', "_"), &names, "--histogram", "histogram")?;
        Ok(Distribution::ALL.get(at).map_or(Distribution::ALL.to_vec(), |&one| vec![one]))
    }
}

/// Where `name` is among `names`, in any letter case, or an error that offers the nearest.
pub fn position(name: &str, names: &[impl AsRef<str>], place: &str, kind: &str) -> Result<usize> {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    names.iter().position(|known| known.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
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
#[derive(Debug, Clone)]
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
    match (a.trim().parse::<f64>(), b.trim().parse::<f64>()) {
        (Ok(a), Ok(b)) => a == b,
        _ => plain(a) == plain(b),
    }
}
