//! The engine's tests: invariants over random systems, and each mechanism on a small case.

mod audit;
mod devices;
mod fast;
mod linux;
mod mechanisms;
mod properties;
mod sharing;

use super::{
    Event, Hooks,
    engine::{run_audited, run_stepwise},
    fixture::{scenario, try_scenario},
    meter::Kind,
    run, run_with,
};
use crate::metrics::{Metric, RunResult};

fn simulate(classes: &str, settings: &[&str]) -> RunResult {
    run(&scenario(classes, settings)).unwrap()
}

fn events(classes: &str, settings: &[&str], kind: Kind) -> Vec<Event> {
    let mut events = Vec::new();
    let mut keep = |event: &Event| events.extend((event.event == kind).then(|| event.clone()));
    run_with(&scenario(classes, settings), Hooks { events: Some(&mut keep), ..Default::default() })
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

const MS: u64 = 1_000_000;

fn finished_ms(result: &RunResult) -> Vec<u64> {
    result.processes.iter().map(|process| process.finished_ns.unwrap() / MS).collect()
}

fn counts<const N: usize>(result: &RunResult, metrics: [Metric; N]) -> [u64; N] {
    metrics.map(|metric| get(result, metric) as u64)
}

fn pages(events: Vec<Event>) -> Vec<u64> {
    events.iter().map(|event| event.page.unwrap()).collect()
}
