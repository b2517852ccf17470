//! `sweep`, `merge` and `tune`.

mod shards;
mod sweep;
mod tune;

use crate::support::Scratch;
use serde_json::Value;
use std::{fs, process::Command, thread, time::Duration};

/// Four of these jobs fill memory, and a run takes a few milliseconds.
const JOBS: &str = r#"(
    workload: (classes: [
        (name: "reader", pattern: Phases(pages: 128, locality: 16, length: 4000)),
        (name: "writer", pattern: Phases(pages: 128, locality: 16, length: 4000), writes: 0.3),
    ]),
    duration: "20s", warmup: "5s",
    cpu: (reference: "500us"),
    memory: (frames: 72),
    pager: Watermarks(min: 1, low: 2, high: 4),
    disk: (service: Fixed("8ms")),
)"#;

fn lab() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.ron", JOBS);
    scratch
}

fn mean(point: &Value, metric: &str) -> f64 {
    point["metrics"][metric]["mean"].as_f64().unwrap()
}

/// `key` of each point.
fn column(result: &Value, key: &str) -> Vec<Value> {
    result["points"].as_array().unwrap().iter().map(|point| point[key].clone()).collect()
}

#[track_caller]
fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

/// Leaves `args` unfinished, with `--out results`.
fn kill_after_three_runs(lab: &Scratch, args: &str) {
    let mut child = Command::new(env!("CARGO_BIN_EXE_thrashlab"));
    child
        .args(shlex::split(args).unwrap())
        .args(["-j", "1", "--out", "results"])
        .current_dir(lab.path(""));
    // Nobody reads its output, so it cannot end before it is killed.
    let mut child = child.stdout(std::process::Stdio::piped()).spawn().unwrap();
    let stored = || {
        let log = fs::read_dir(lab.path("results/runs")).ok()?.next()?.ok()?;
        Some(fs::read(log.path()).ok()?.iter().filter(|&&byte| byte == b'\n').count())
    };
    while stored() < Some(3) && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
}
