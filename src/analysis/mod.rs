//! Untimed studies of one reference string: replay through policies, and one-pass curves.

mod analyze;
mod census;
mod driver;
mod exercise;
mod gaps;
mod lru_stack;
mod opt_stack;
mod references;
mod replay;
mod result;
mod start;
mod steps;
#[cfg(test)]
mod tests;

pub use analyze::{AnalyzeOptions, Curves, analyze};
pub use exercise::{Exercise, ExerciseOptions, exercise};
pub use references::References;
pub use replay::{ReplayOptions, replay};
pub use result::*;
pub use start::StartTable;

use crate::error::{Error, Result};

/// The most replays in one request, and the most sizes or windows of a curve.
const MAX_POINTS: usize = 50_000;

/// Checks a list of sizes or windows. `flag` is for the message.
fn check_list(flag: &str, values: &[u64]) -> Result<()> {
    if values.contains(&0) {
        return Err(Error::input(format!("{flag} includes 0: each value must be at least 1")));
    }
    if values.len() > MAX_POINTS {
        return Err(Error::input(format!(
            "{flag} has {} values, and the limit is {MAX_POINTS}: give the range a step, as in \
             1..1000000:1000",
            values.len()
        )));
    }
    Ok(())
}

fn sorted(values: impl IntoIterator<Item = u64>) -> Vec<u64> {
    values.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
