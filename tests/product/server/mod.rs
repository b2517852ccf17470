//! Real machines, in their owners' units.

mod advice;
mod init;
mod lessons;
mod pressure;
mod sizes;
mod tune;

use crate::support::Scratch;
use serde_json::Value;

/// Seven workers fit, and it has ten.
const SMALL: &str = r#"(
    workload: (classes: [(
        name: "worker", pattern: Uniform(pages: "2MiB"), backing: Anonymous, writes: 0.3,
    )]),
    mpl: 10, duration: "1s", warmup: "500ms", cpu: (count: 8, reference: "20us"),
    memory: (size: "16MiB", swap_pages: "64MiB"), kernel: Linux, disk: (service: Fixed("200us")),
)"#;

fn small() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.ron", SMALL);
    scratch
}

fn metric(run: &Value, name: &str) -> f64 {
    run["metrics"][name].as_f64().unwrap()
}

/// However its lines are broken.
fn assert_says(text: impl ToString, phrases: &[&str]) {
    let text = text.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no {phrase:?} in {text}"));
}
