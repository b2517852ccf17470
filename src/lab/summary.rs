//! A run as the page shows it. Numbers are worded here, by the code that words the command line's.

use super::lessons::Lesson;
use crate::{
    config::Scenario,
    error::Result,
    metrics::{Distribution, Metric, MetricKey, RunResult, Unit},
    playback,
    report::{Document, Measure, Report, View},
};
use indexmap::IndexSet;
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

const USUAL: [Metric; 7] = {
    use Metric::*;
    [
        CpuUtilization,
        DiskUtilization,
        FaultRate,
        FaultLatencyP99,
        Throughput,
        MeanActive,
        DirectReclaims,
    ]
};

/// Those that the lesson asks for come first.
fn keys(lesson: &Lesson, scenario: &Scenario) -> IndexSet<MetricKey> {
    let classes =
        Vec::from_iter(scenario.config().workload.classes.iter().map(|class| &*class.name));
    let asked =
        lesson.metrics().filter_map(|name| name.parse::<MetricKey>().ok()?.among(&classes).ok());
    asked.chain(USUAL.map(MetricKey::from)).collect()
}

pub fn metrics(lesson: &Lesson, scenario: &Scenario) -> Value {
    let describe = |key: MetricKey| {
        let measure = format!("{:?}", Measure::from(key.unit()));
        let unit = if key.unit() == Unit::PerSecond { "/s" } else { "" };
        json!({"key": key.to_string(), "label": key.label(), "measure": measure, "unit": unit})
    };
    keys(lesson, scenario).into_iter().map(describe).collect()
}

/// By metric: its value and its text.
pub fn point(run: &RunResult, lesson: &Lesson, scenario: &Scenario) -> Map<String, Value> {
    let entry = |key: MetricKey| {
        let value = run.metric(&key);
        let text = value.map_or("–".into(), |value| Measure::from(key.unit()).show(value));
        (key.to_string(), json!({"value": value, "text": text}))
    };
    keys(lesson, scenario).into_iter().chain([Metric::Thrashed.into()]).map(entry).collect()
}

pub fn of(run: RunResult, lesson: &Lesson, scenario: &Scenario) -> Result<Value> {
    let mut summary = json!({
        "values": point(&run, lesson, scenario),
        "verdict": run.verdict,
        "latencies": latencies(&run),
        "warmup_ns": run.timeline.warmup_ns,
        "end_ns": playback::end_of(&run),
    });
    let view = View { brief: true, ..View::default() };
    summary["warnings"] = Report::new(&[Document::from(run).into()], &view)?.warnings().collect();
    Ok(summary)
}

/// Each bin that has faults, as its edges and its share of them. All runs have the same edges, ten
/// to a decade, so that two can be laid over each other.
fn latencies(run: &RunResult) -> Vec<[f64; 3]> {
    let Some(histogram) = run.histograms.get(Distribution::FaultLatency) else { return Vec::new() };
    let mut bins = BTreeMap::<i32, u64>::new();
    for value in histogram.0.iter_recorded() {
        let bin = (value.value_iterated_to().max(1) as f64).log10() * 10.0;
        *bins.entry(bin as i32).or_default() += value.count_at_value();
    }
    let edge = |bin: i32| 10_f64.powf(f64::from(bin) / 10.0);
    let all = histogram.0.len() as f64;
    bins.into_iter().map(|(bin, count)| [edge(bin), edge(bin + 1), count as f64 / all]).collect()
}
