//! Settings as text: their paths, and numbers such as `20000`, `0.5`, `5ms`, `2%` and `4MiB`.

use crate::units::{Duration, Size};
use serde::{Deserialize, Serialize};

/// What a numeric setting is counted in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Integer,
    Real,
    Nanoseconds,
    /// Of memory, from 0 to 100.
    Percent,
    Bytes,
}

/// The number in `text`, in the unit of its kind.
pub fn parse(text: &str) -> Option<(Kind, f64)> {
    let text = text.trim().trim_matches('"');
    let finite = |text: &str| {
        text.trim().replace('_', "").parse().ok().filter(|number: &f64| number.is_finite())
    };
    if let Some(number) = finite(text) {
        return Some((if number.fract() == 0.0 { Kind::Integer } else { Kind::Real }, number));
    }
    let percent = || Some((Kind::Percent, finite(text.strip_suffix('%')?)?));
    let time = || Some((Kind::Nanoseconds, text.parse::<Duration>().ok()?.0 as f64));
    let size = || Some((Kind::Bytes, text.parse::<Size>().ok()?.0 as f64));
    percent().or_else(time).or_else(size)
}

/// As a person writes it, and as `--set` reads it.
pub fn text(kind: Kind, number: f64) -> String {
    match kind {
        Kind::Integer | Kind::Real => number.to_string(),
        Kind::Bytes => Size(number as u64).to_string(),
        Kind::Nanoseconds => Duration(number as u64).to_string(),
        Kind::Percent => format!("{number}%"),
    }
}

/// The `PATH` of `PATH=…`, spelt as the schema spells its fields.
pub fn path_of(assignment: &str) -> String {
    assignment.split('=').next().unwrap_or_default().trim().to_lowercase().replace('-', "_")
}

/// Whether setting `outer` replaces `inner`.
pub fn encloses(outer: &str, inner: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
