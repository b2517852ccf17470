//! A tuning's outcome and its caveats, in sentences.

use super::{
    SYSCTL_FILE,
    result::{Direction, Extreme, Parameter, TuneResult},
};
use crate::{
    config::Pager,
    experiment::{
        result::{Estimate, Estimates, label},
        setting::Kind,
    },
    metrics::{Metric, MetricKey, Unit},
    prose::{counted, grouped},
    spelling::series,
};

/// `best` holds the chosen values. `noise` is a run's, as a share, if it blurs the plateaus.
pub fn findings(result: &TuneResult, best: &[f64], noise: Option<f64>) -> Vec<String> {
    let plateau = |(parameter, &value): (&Parameter, &f64)| {
        let ([low, high], path) = (parameter.plateau?, &parameter.path);
        let others = if best.len() > 1 { ", with the other settings as chosen" } else { "" };
        let [from, to, value] = [low, high, value].map(|value| setting(parameter, value));
        Some(match low < high {
            true if let Some(noise) = noise => format!(
                "No {path} from {from} to {to} can be told from the best{others}, but runs differ \
                 by {:.0} %: raise duration or --budget to narrow that.",
                100.0 * noise
            ),
            true => format!("Any {path} from {from} to {to} is within 1 % of the best{others}."),
            false => format!("No {path} tried besides {value} is within 1 % of the best{others}."),
        })
    };
    let plateaus = result.parameters.iter().zip(best).filter_map(plateau);
    [gain(result)].into_iter().chain(plateaus).chain(reserve(result)).collect()
}

/// What the chosen watermarks cost, if they keep much of memory free. The objective does not show
/// it while the disk and the CPU have time to spare.
fn reserve(result: &TuneResult) -> Option<String> {
    const LARGE: f64 = 0.1;
    const COSTS: [(Metric, &str); 4] = [
        (Metric::Rescues, "rescues of freed pages"),
        (Metric::MajorFaults, "major faults"),
        (Metric::DiskWrites, "pages written"),
        (Metric::PagerScans, "pages scanned"),
    ];
    let TuneResult { baseline, best, tuned, .. } = result;
    let (free, frames) = (best.mean(&Metric::MeanFreeFrames)?, tuned.memory.frame_count() as f64);
    if !moves_watermarks(result)
        || free < LARGE * frames
        || best.mean(&Metric::PagerReclaims)? == 0.0
    {
        return None;
    }
    let cost = |(metric, name): (Metric, &str)| {
        // For the same work, so that a system is not blamed for being faster.
        let [before, after] = [baseline, best].map(|point| {
            let (estimate, work) = (point.metrics.get(&metric)?, point.mean(&Metric::References)?);
            let each = |count: f64| 1e3 * count / work;
            (work > 0.0).then_some((each(estimate.mean?), each(estimate.ci95.unwrap_or(0.0))))
        });
        let ((before, slack), (after, more)) = (before?, after?);
        (after - more > 1.05 * before + slack)
            .then(|| format!("{name} from {} to {}", figures(before), figures(after)))
    };
    let costs: Vec<_> = COSTS.into_iter().filter_map(cost).collect();
    let costs = match costs.is_empty() {
        true => String::new(),
        false => format!(" For each 1,000 references, that raises {}.", costs.join(", and ")),
    };
    Some(format!(
        "These watermarks keep {} free on average, {:.0} % of memory.{costs} Larger or more \
         jobs would miss those frames: for a smaller reserve, add --subject-to \
         'mean_free_frames<={}'.",
        match tuned.memory.shows_sizes() {
            true => tuned.memory.amount(free as u64),
            false => format!("{} frames", figures(free)),
        },
        100.0 * free / frames,
        (LARGE * frames).ceil()
    ))
}

fn moves_watermarks(result: &TuneResult) -> bool {
    let starts = ["pager.", "kernel.min_free_kbytes", "kernel.watermark_scale_factor"];
    result.parameters.iter().any(|it| starts.iter().any(|start| it.path.starts_with(start)))
}

/// What the chosen sysctls come to, and where they are.
pub fn sysctls(result: &TuneResult) -> Option<String> {
    let memory = &result.sysctl.as_ref().map(|_| result.winner())?.memory;
    let which = if result.keeps_baseline() { "baseline's" } else { "chosen" };
    let marks = match result.winner().pager {
        Pager::Watermarks(marks) if moves_watermarks(result) => {
            let [min, low, high] =
                marks.levels(memory.frame_count()).map(|mark| memory.amount(mark));
            format!("The {which} watermarks are {min}, {low} and {high}. ")
        }
        _ => String::new(),
    };
    Some(format!(
        "{marks}An --out folder gets the {which} sysctls as {SYSCTL_FILE}, for /etc/sysctl.d. Nothing is applied."
    ))
}

/// Of a search for a limit. `next` is the nearest value beyond the choice that failed.
pub fn of_limit(result: &TuneResult, seeks: Extreme, next: Option<f64>) -> Vec<String> {
    let TuneResult { constraints, baseline, best, .. } = result;
    let bounds = Vec::from_iter(constraints.iter().map(ToString::to_string));
    let bounds = series(&Vec::from_iter(bounds.iter().map(String::as_str)), "and");
    // That nothing was killed goes without saying.
    let readings = |metrics: &Estimates| {
        let each = constraints.iter().filter_map(|bound| {
            let mean = metrics.get(&bound.metric)?.mean;
            let is_idle = bound.metric.metric == Metric::OomKills && mean == Some(0.0);
            let value = mean.map_or("unmeasured".into(), |mean| amount(&bound.metric, mean));
            (!is_idle || constraints.len() == 1).then(|| format!("{} is {value}", bound.metric))
        });
        each.collect::<Vec<_>>().join(" and ")
    };
    let (choice, seeds) = (label(&best.params), counted(best.reps, "fresh seed", "fresh seeds"));
    let mut sentences = vec![match result.feasible {
        true => format!(
            "The {} that meets {bounds} is {choice}: on {seeds}, {}.",
            seeks.name(),
            readings(&best.metrics)
        ),
        false => {
            format!("Nothing was found to meet {bounds}. At {choice}, {}.", readings(&best.metrics))
        }
    }];
    let beyond = result.candidates.iter().find(|one| Some(one.coordinates[0]) == next);
    sentences.extend(beyond.map(|one| match one.feasible {
        true => {
            format!("{} met that on one seed, and missed it on fresh ones.", label(&one.params))
        }
        false => format!("At {}, {}.", label(&one.params), readings(&one.metrics)),
    }));
    if result.tuned != result.config && beyond.is_none_or(|one| one.params != baseline.params) {
        let own = label(&baseline.params);
        sentences.push(format!("At the config's own {own}, {}.", readings(&baseline.metrics)));
    }
    sentences
}

/// `is_bounded`: a value beyond the choice failed. `is_finished`: none was left to try.
pub fn limit_warnings(result: &TuneResult, is_bounded: bool, is_finished: bool) -> Vec<String> {
    let path = &result.parameters[0].path;
    let unsettled = match (result.feasible, is_bounded) {
        _ if !is_finished => {
            Some("The budget ran out before the limit was found. Raise --budget.".into())
        }
        (true, true) => None,
        (true, false) => Some(format!(
            "The limit of {path} lies beyond what could be tried. Widen its range, or tighten --subject-to."
        )),
        (false, _) => {
            Some(format!("Loosen --subject-to, widen the range of {path}, or raise duration."))
        }
    };
    // Linux counts a wait for a page as pressure only if that page had been active.
    let lost =
        result.best.mean(&Metric::LostToRefaults).filter(|&lost| result.feasible && lost > 0.2);
    let hidden = lost.map(|lost| {
        format!(
            "Refaults cost {:.0} % of the work at that {path}, which these bounds let pass. To rule \
             that out, add --subject-to 'lost_to_refaults<=5%'.",
            100.0 * lost
        )
    });
    unsettled.into_iter().chain(hidden).collect()
}

fn gain(result: &TuneResult) -> String {
    let TuneResult { objective, baseline, best, gain, .. } = result;
    let (metric, winner) = (&objective.metric, label(&best.params));
    let name = metric.to_string();
    let (Some(before), Some(after)) = (baseline.mean(metric), best.mean(metric)) else {
        return format!("The best found is {winner}, but there is no {name} to compare.");
    };
    if result.tuned == result.config {
        return format!("There is no gain: nothing tried beats the config's own {winner}.");
    }
    let interval = |estimate: Estimate, write: &dyn Fn(f64) -> String| {
        let change = estimate.mean?;
        let sign = if change < 0.0 { "-" } else { "+" };
        let width = estimate.ci95.map_or(String::new(), |width| format!(" ± {}", write(width)));
        Some(format!("{sign}{}{width}", write(change.abs())))
    };
    let change = interval(gain.relative, &|share| format!("{} %", figures(100.0 * share)))
        .or_else(|| interval(gain.difference, &|value| amount(metric, value)));
    let evidence = format!(
        "{name} goes from {} to {} ({} on {})",
        amount(metric, before),
        amount(metric, after),
        change.unwrap_or_else(|| "unpaired".into()),
        counted(best.reps.min(baseline.reps), "fresh seed", "fresh seeds")
    );
    let is_worse = objective.score(after) < objective.score(before);
    match () {
        () if !result.feasible => {
            format!("The nearest to the constraints is {winner}: {evidence}.")
        }
        () if gain.confirmed => format!("Choose {winner}: {evidence}."),
        () if !result.unmet(baseline).is_empty() => {
            format!(
                "Choose {winner}, which meets the constraints where the baseline does not: {evidence}."
            )
        }
        () if is_worse => {
            format!("There is no gain, so keep the baseline. With {winner}, {evidence}.")
        }
        () => format!("There is no gain that chance would not explain. With {winner}, {evidence}."),
    }
}

/// `ends` holds, for each parameter, the end of its range that the winner lies at.
pub fn warnings(result: &TuneResult, ends: &[Option<usize>]) -> Vec<String> {
    let mut warnings = Vec::new();
    let unmet = result.unmet(&result.best).into_iter().map(|constraint| {
        let found =
            result.best.mean(&constraint.metric).map(|mean| amount(&constraint.metric, mean));
        format!("{constraint} (it has {})", found.unwrap_or_else(|| "no value".into()))
    });
    let unmet = unmet.collect::<Vec<_>>().join(" and ");
    if !unmet.is_empty() {
        warnings.push(match result.candidates.iter().any(|candidate| candidate.feasible) {
            true => format!(
                "The best met the constraints in the search, but on fresh seeds it misses {unmet}. \
                 Raise --budget or duration, or leave a margin in --subject-to."
            ),
            false => format!(
                "Nothing tried meets the constraints: the nearest misses {unmet}. Loosen \
                 --subject-to, or widen --param."
            ),
        });
    }
    for (parameter, &end) in result.parameters.iter().zip(ends) {
        let Some(side) = end else { continue };
        let value = parameter.range[side];
        // The default ranges start at the kernel's own values, and there is no call to go lower.
        let is_own = side == 0 && parameter.current(&result.config) == Some(value);
        if is_own && parameter.path.starts_with("kernel.") {
            continue;
        }
        let (subject, advice) = match parameter.plateau {
            _ if value == 0.0 => ("best", ""),
            Some([low, high]) if parameter.position(high) - parameter.position(low) > 0.25 => {
                ("top-scoring", ", though values inside it do about as well")
            }
            _ => ("best", ". If the setting can go further, widen its --param"),
        };
        warnings.push(format!(
            "The {subject} {} lies at or next to the {} edge of its range, {}{advice}.",
            parameter.path,
            ["lower", "upper"][side],
            setting(parameter, value)
        ));
    }
    let values = result.candidates.iter().map(|c| c.metrics[&result.objective.metric].mean);
    if values.flatten().next().is_none() && result.failures.is_empty() {
        let flag = match result.objective.direction {
            Direction::Maximize => "--maximize",
            Direction::Minimize => "--minimize",
        };
        let name = &result.objective.metric;
        warnings.push(format!("No run had a value of {name}. Give {flag} another metric."));
    }
    if result.best.reps == 1 && result.failures.is_empty() {
        warnings.push("One fresh seed gives no interval. Raise --budget to at least 7.".into());
    }
    warnings
}

pub fn at_edge(parameter: &Parameter) -> String {
    format!(
        "The chosen {} lies at the edge of its plateau, and no value nearer the middle was \
         confirmed. Raise --budget.",
        parameter.path
    )
}

fn setting(parameter: &Parameter, value: f64) -> String {
    if parameter.kind == Kind::Integer {
        grouped(value.round() as u64)
    } else {
        parameter.text(value)
    }
}

fn amount(metric: &MetricKey, value: f64) -> String {
    if metric.unit() != Unit::Nanoseconds {
        return figures(value);
    }
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "us")];
    let (size, unit) = units.into_iter().find(|(size, _)| value >= *size).unwrap_or((1.0, "ns"));
    format!("{} {unit}", figures(value / size))
}

/// With at least three significant figures.
fn figures(value: f64) -> String {
    if value == 0.0 || value >= 100.0 {
        return grouped(value.round() as u64);
    }
    format!("{value:.*}", (2.0 - value.log10().floor()).min(9.0) as usize)
}
