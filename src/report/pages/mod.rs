//! Each kind of result as a page. A stored result may have been edited, so nothing here trusts
//! its indices or the lengths of its lists.

mod analyze;
mod compare;
pub mod histograms;
mod kernel;
pub mod playback;
mod ratio;
mod replay;
mod run;
mod sharing;
mod sizes;
pub mod steps;
mod sweep;
mod tidy;
mod timeline;
mod tune;

pub use compare::side_by_side;
pub use ratio::ratios;

use super::{
    Document, View,
    model::{Axis, Datum, Measure, Page, Role, Table, Value, counted, printable, slug},
};
use crate::{
    config::Config,
    digest,
    error::{Error, Result},
    experiment::{Estimate, Failure, Point, setting_text, shown_setting},
    metrics::{Metric, MetricKey, Unit},
    units::{Duration, Size},
};
use histograms::Sampled;
use indexmap::IndexSet;

/// Also returns the histograms that the page shows, for their own files.
pub fn page(document: &Document, view: &View) -> Result<(Page, Vec<Sampled>)> {
    let view = &View { metrics: found_in(document, &view.metrics)?, ..view.clone() };
    let (mut page, sampled) = match document {
        Document::Run(result) => run::page(result, view),
        Document::Sweep(result) => sweep::page(result, view)?,
        Document::Tune(result) => tune::page(result, view),
        Document::Replay(result) => (replay::page(result), Vec::new()),
        Document::Analyze(result) => (analyze::page(result), Vec::new()),
    };
    if let Some(config) = document.config().filter(|config| config.memory.shows_sizes()) {
        sizes::show(&mut page, &config.memory);
    }
    let (swept, timed) = (matches!(document, Document::Sweep(_)), document.config().is_some());
    let unused = [
        ("--x", view.x.is_some() && !swept),
        ("--point", !view.points.is_empty() && !swept),
        ("--overlay", view.measured.is_some() && !swept),
        ("--metric", !view.metrics.is_empty() && !timed),
        ("--histogram", !view.histograms.is_empty() && !timed),
    ];
    let unused = unused.into_iter().filter(|(_, unused)| *unused);
    page.warnings
        .extend(unused.map(|(flag, _)| format!("{flag} does not apply to this kind of result.")));
    Ok((page, sampled))
}

/// `asked`, with their classes spelt as in `document`.
fn found_in(document: &Document, asked: &[MetricKey]) -> Result<Vec<MetricKey>> {
    fn kept(point: &Point) -> impl Iterator<Item = &str> {
        point.metrics.keys().filter_map(|key| key.class.as_deref())
    }
    let classes: IndexSet<&str> = match document {
        _ if asked.iter().all(|key| key.class.is_none()) => return Ok(asked.into()),
        Document::Run(run) => run.class_names().into_iter().collect(),
        Document::Sweep(sweep) => sweep.points.iter().flat_map(kept).collect(),
        Document::Tune(tune) => kept(&tune.baseline).chain(kept(&tune.best)).collect(),
        Document::Replay(_) | Document::Analyze(_) => return Ok(asked.into()),
    };
    let classes = Vec::from_iter(classes);
    let all = document.config().map_or(0, |config| config.workload.classes.len());
    let find = |key: &MetricKey| {
        key.among(&classes).map_err(|why| match classes.len() {
            0 if all == 1 => format!(
                "with one class, its figures are the system's: ask for {}",
                key.metric.name()
            ),
            kept if kept < all => {
                format!("this result has not kept {key}: run its command again with this --metric")
            }
            _ => why,
        })
    };
    let found: Result<_, _> = asked.iter().map(find).collect();
    found.map_err(|why| Error::input(printable(&format!("--metric: {why}"))))
}

/// A setting's value as a number: plain, a duration, a share or a size.
pub fn quantity(text: &str) -> Option<(f64, Measure)> {
    let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    (number(text).map(|plain| (plain, Measure::Count)))
        .or_else(|| Some((number(text.strip_suffix('%')?)? / 100.0, Measure::Share)))
        .or_else(|| Some((text.parse::<Duration>().ok()?.0 as f64, Measure::Nanoseconds)))
        .or_else(|| Some((text.parse::<Size>().ok()?.0 as f64, Measure::Memory(1))))
}

fn setting_axis(path: &str, measure: Measure) -> Axis {
    let axis =
        Axis::new(path, if path == "mpl" { "Multiprogramming level" } else { path }, measure);
    axis.counting(match (path, measure) {
        ("mpl", _) => "processes",
        ("memory.size" | "memory.page_size", Measure::Count) => "bytes",
        ("load_control.low" | "load_control.high", _) => "faults per second",
        ("pager.min" | "pager.low" | "pager.high", Measure::Count) => "frames",
        (_, Measure::Count) if path.ends_with(".tau") => "references",
        _ => "",
    })
}

fn metric_axis(metric: &MetricKey) -> Axis {
    Axis::new(metric.to_string(), metric.label(), metric.unit().into()).counting(
        match metric.unit() {
            Unit::PerSecond if metric.metric == Metric::Throughput => "references/s",
            Unit::PerSecond => "faults/s",
            Unit::FrameSeconds => "frame-seconds",
            _ => "",
        },
    )
}

/// A metric's label, with the unit that its values do not carry.
fn metric_heading(metric: &MetricKey) -> String {
    match metric.unit() {
        Unit::PerSecond => format!("{} (/s)", metric.label()),
        Unit::FrameSeconds => format!("{} (frame-s)", metric.label()),
        _ => metric.label(),
    }
}

fn metric_name(metric: &MetricKey) -> Value {
    Value::Named { key: metric.to_string(), label: metric_heading(metric) }
}

fn metric_value(metric: &MetricKey, estimate: Option<&Estimate>) -> Value {
    let Estimate { mean, ci95 } = estimate.copied().unwrap_or_default();
    Value::estimate(mean, ci95, metric.unit().into())
}

fn datum(x: f64, estimate: Option<&Estimate>) -> Option<Datum> {
    Some(Datum { x, y: estimate?.mean?, spread: estimate?.ci95 })
}

/// The start of the name of a metric's figures and tables.
fn metric_id(metric: &MetricKey) -> String {
    let name = slug(metric.metric.name());
    match metric.class.as_deref() {
        None => name,
        Some(class) if slug(class) == class => format!("classes-{class}-{name}"),
        // Names may differ only in what a file's name cannot hold.
        Some(class) => format!(
            "classes-{}-{name}",
            slug(&format!("{class:.40} {}", &digest::sha256([class])[..6]))
        ),
    }
}

/// Metrics of the whole system.
fn keys(metrics: &[Metric]) -> Vec<MetricKey> {
    metrics.iter().map(|&metric| metric.into()).collect()
}

/// `usual`, then those of `asked` that it lacks.
fn with_asked(usual: &[MetricKey], asked: &[MetricKey]) -> Vec<MetricKey> {
    usual.iter().chain(asked).cloned().collect::<IndexSet<_>>().into_iter().collect()
}

/// The system in a few words, leaving out what `varied` changes.
fn subject(config: &Config, varied: &[String]) -> String {
    let name = |value: serde_json::Value| match value {
        serde_json::Value::Object(map) => match map.get("Custom") {
            Some(own) => setting_text(&own["name"]),
            None => map.keys().next().cloned().unwrap_or_default(),
        },
        value => setting_text(&value),
    };
    let parts = [
        ("mpl", config.mpl.map(|mpl| counted(mpl, "process", "processes"))),
        (
            "memory",
            Some(match config.memory.frame_count() {
                frames if config.memory.shows_sizes() => config.memory.amount(frames),
                frames => counted(frames, "frame", "frames"),
            }),
        ),
        (
            "replacement",
            match config.kernel.linux() {
                Some(linux) if linux.mglru && !varied.iter().any(|path| path == "kernel.mglru") => {
                    Some("Linux with MGLRU".into())
                }
                Some(_) => Some("Linux".into()),
                None => serde_json::to_value(&config.replacement.policy)
                    .ok()
                    .map(|policy| name(policy) + " replacement"),
            },
        ),
        (
            "load_control",
            serde_json::to_value(&config.load_control)
                .ok()
                .map(|control| format!("load control {}", name(control))),
        ),
        (
            "duration",
            config.duration.map(|time| Measure::Nanoseconds.exact(time.0 as f64) + " simulated"),
        ),
        ("seed", Some(format!("seed {}", config.seed))),
    ];
    let fixed =
        parts.into_iter().filter(|(path, _)| !varied.iter().any(|varied| varied.starts_with(path)));
    fixed.filter_map(|(_, words)| words).collect::<Vec<_>>().join(", ")
}

fn failure_table(failures: &[Failure]) -> Option<Table> {
    let columns = [("params", "Settings"), ("seed", "Seed"), ("error", "Error")];
    let mut table = Table::new("failures", "Runs that failed", Role::Detail, &columns);
    table.rows.extend(failures.iter().map(|failure| {
        let settings: Vec<_> = failure
            .params
            .iter()
            .map(|(path, value)| format!("{path}={}", setting_text(value)))
            .collect();
        vec![
            Value::Text(settings.join(" ")),
            Value::Text(failure.seed.to_string()),
            Value::text(&failure.error),
        ]
    }));
    (!failures.is_empty()).then_some(table)
}

/// Curves on one figure, beyond which none could be followed.
const MAX_SERIES: usize = 8;

/// At most `count` of `items`, evenly spaced, with the first and the last.
fn spread_out<T: Clone>(items: &[T], count: usize) -> Vec<T> {
    if items.len() <= count {
        return items.to_vec();
    }
    (0..count).map(|at| items[at * (items.len() - 1) / (count - 1)].clone()).collect()
}
