//! Small systems for tests.

use crate::{
    config::{Scenario, Source},
    error::Result,
};
use std::path::Path;

/// A system in which only references and the disk take time, changed by `settings`.
pub fn try_scenario(classes: &str, settings: &[&str]) -> Result<Scenario> {
    let text = format!(
        r#"(workload: (classes: [{classes}]), memory: (frames: 4), replacement: (policy: Lru),
            cpu: (reference: "1ms", quantum: "10ms", context_switch: "0ns", fault: "0ns"),
            disk: (service: Fixed("5ms"), scheduler: Fifo))"#
    );
    changed(&text, settings)
}

fn changed(text: &str, settings: &[&str]) -> Result<Scenario> {
    let mut source = Source::from_text(text, "test.ron", Path::new("."))?;
    settings.iter().try_for_each(|setting| source.assign(setting))?;
    source.scenario(&Default::default())
}

/// A machine of 4,096 frames under `kernel: Linux`, changed by `settings`.
pub fn try_linux(classes: &str, settings: &[&str]) -> Result<Scenario> {
    let text = format!(
        r#"(workload: (classes: [{classes}]), memory: (frames: 4096), kernel: Linux, disk: (service: Fixed("1ms")))"#
    );
    changed(&text, settings)
}

pub fn linux(classes: &str, settings: &[&str]) -> Scenario {
    try_linux(classes, settings).unwrap_or_else(|error| panic!("{error}"))
}

pub fn scenario(classes: &str, settings: &[&str]) -> Scenario {
    try_scenario(classes, settings).unwrap_or_else(|error| panic!("{error}"))
}
