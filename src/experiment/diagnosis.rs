//! Signs that an experiment's figures are not to be trusted, each told once for all its points.

use super::{
    result::{Params, label},
    statistics::two_groups,
    tally::Summary,
};
use crate::{metrics::Metric, prose::counted};
use std::collections::BTreeSet;

/// Replications this far apart in CPU utilization behaved differently in kind.
const LEAST_GAP: f64 = 0.2;

pub fn warnings(summaries: &[Summary]) -> Vec<String> {
    let mut warnings = Vec::new();
    let late = summaries.iter().filter_map(|s| Some((&s.point.params, s.settles_late?)));
    if let Some(longest) = late.clone().map(|(_, time)| time).max() {
        warnings.push(format!(
            "The warm-up is too short{}: CPU utilization takes up to {longest} to settle. Raise \
             warmup to at least that, and duration with it.",
            at(late.map(|(params, _)| params))
        ));
    }
    let split = summaries.iter().filter_map(|summary| {
        let groups = two_groups(&summary.runs.values(&Metric::CpuUtilization.into()), LEAST_GAP)?;
        Some((&summary.point.params, groups))
    });
    if let Some((_, [lower, upper])) = split.clone().next() {
        warnings.push(format!(
            "The replications fall into two groups{}, such as CPU utilization near {lower:.2} and \
             near {upper:.2}, and the mean describes neither. Near the cliff some runs tip into \
             thrashing and others do not: raise duration until each run sees both, or raise --reps.",
            at(split.map(|(params, _)| params))
        ));
    }
    // Where refaults cost much, the figures already show that something is wrong.
    let starving = summaries.iter().map(|summary| &summary.point).filter_map(|point| {
        let starved = point.mean(&Metric::Starved).filter(|&starved| starved >= 1.0)?;
        (point.mean(&Metric::LostToRefaults)? < 0.25).then_some((&point.params, starved))
    });
    if let Some(most) = starving.clone().map(|(_, starved)| starved).reduce(f64::max) {
        warnings.push(format!(
            "Processes starve{}, up to {most:.0} in a run. The work there is done by those that \
             kept their pages. Add --metric starved to see where, and `run` such a point for advice.",
            at(starving.map(|(params, _)| params))
        ));
    }
    let notes: BTreeSet<_> = summaries.iter().flat_map(|summary| &summary.notes).collect();
    warnings.extend(notes.into_iter().take(5).cloned());
    warnings
}

/// ` at mpl=15; mpl=16; mpl=17 and 4 more points`, or nothing where nothing varies.
pub fn at<'a>(mut points: impl Iterator<Item = &'a Params>) -> String {
    let named = points.by_ref().take(3).map(label).collect::<Vec<_>>().join("; ");
    match points.count() {
        _ if named.is_empty() => named,
        0 => format!(" at {named}"),
        more => format!(" at {named} and {}", counted(more as u64, "more point", "more points")),
    }
}
