//! The engine's tests: invariants over random systems, and each mechanism on a small case.

mod audit;
mod devices;
mod mechanisms;
mod properties;

use super::{Event, Hooks, log::Kind, run, run_with};
use crate::{
    config::{Scenario, Source},
    error::Result,
    metrics::{Metric, RunResult},
};
use std::path::Path;

/// A system in which only references and the disk take time, changed by `settings`.
fn try_scenario(classes: &str, settings: &[&str]) -> Result<Scenario> {
    let text = format!(
        r#"(workload: (classes: [{classes}]), memory: (frames: 4), replacement: (policy: Lru),
            cpu: (reference: "1ms", quantum: "10ms", context_switch: "0ns", fault: "0ns"),
            disk: (service: Fixed("5ms"), scheduler: Fifo))"#
    );
    let mut source = Source::from_text(&text, "test.ron", Path::new("."))?;
    settings.iter().try_for_each(|setting| source.assign(setting))?;
    source.scenario(&Default::default())
}

fn scenario(classes: &str, settings: &[&str]) -> Scenario {
    try_scenario(classes, settings).unwrap_or_else(|error| panic!("{error}"))
}

fn simulate(classes: &str, settings: &[&str]) -> RunResult {
    run(&scenario(classes, settings)).unwrap()
}

fn events(classes: &str, settings: &[&str], kind: Kind) -> Vec<Event> {
    let mut events = Vec::new();
    let mut keep = |event: &Event| events.extend(Some(*event).filter(|event| event.event == kind));
    run_with(&scenario(classes, settings), Hooks { events: Some(&mut keep), ..Hooks::default() })
        .unwrap();
    events
}

fn get(result: &RunResult, metric: Metric) -> f64 {
    result.metrics[metric].unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not near {expected}");
}
