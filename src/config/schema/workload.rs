//! The processes.

use super::one;
use crate::{trace, units::Duration, workload::Pattern};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Workload {
    pub classes: Vec<Class>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    /// Derived when empty: `class 0`, `class 1` and so on.
    #[serde(default)]
    pub name: String,
    #[serde(default = "one")]
    pub count: u64,
    /// Exactly one of `pattern` and `regions` is given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<Pattern>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Region>,
    /// The name of one of the config's `groups`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// How to read a `Trace` pattern's file.
    #[serde(default)]
    pub trace: Option<trace::Options>,
    /// The chance that a generated reference writes.
    #[serde(default)]
    pub writes: f64,
    /// References until exit. Without it: a trace's own, otherwise endless. A trace repeats to fill it.
    #[serde(default)]
    pub length: Option<u64>,
    #[serde(default)]
    pub io: Option<Io>,
    #[serde(default)]
    pub backing: Backing,
    /// A higher number is more important.
    #[serde(default)]
    pub priority: i32,
    /// This many pages stay in memory once touched: a pattern's lowest-numbered, a trace's first used.
    #[serde(default)]
    pub locked_pages: u64,
    #[serde(default)]
    pub start: Duration,
}

impl Class {
    /// What a class with no name is called, by its place in the list.
    pub(crate) fn default_name(index: impl std::fmt::Display) -> String {
        format!("class {index}")
    }

    /// Its regions, or the one private region that its `pattern` stands for.
    pub fn all_regions(&self) -> Vec<Region> {
        let whole = self.pattern.clone().map(|pattern| Region {
            name: String::new(),
            pattern,
            trace: self.trace.clone(),
            sharing: Sharing::Private,
            backing: self.backing,
            writes: self.writes,
            weight: 1.0,
        });
        whole.into_iter().chain(self.regions.iter().cloned()).collect()
    }

    /// Whether it uses its pages in order, so that reading ahead pays.
    pub fn is_sequential(&self) -> bool {
        self.all_regions().iter().all(|region| matches!(region.pattern, Pattern::Loop { .. }))
    }

    /// The trace files that it names, each with the path of its setting within the class.
    pub fn trace_files(&mut self) -> impl Iterator<Item = (String, &mut PathBuf)> {
        let own = self.pattern.iter_mut().map(|pattern| ("pattern".to_owned(), pattern));
        let regions = self.regions.iter_mut().enumerate();
        let all =
            own.chain(regions.map(|(at, r)| (format!("regions.{at}.pattern"), &mut r.pattern)));
        all.filter_map(|(setting, pattern)| match pattern {
            Pattern::Trace(file) => Some((setting, file)),
            _ => None,
        })
    }
}

/// A part of a process's memory, with references of its own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// Regions that are not private are one object for all the processes that use its name.
    #[serde(default)]
    pub name: String,
    pub pattern: Pattern,
    #[serde(default)]
    pub trace: Option<trace::Options>,
    #[serde(default)]
    pub sharing: Sharing,
    #[serde(default)]
    pub backing: Backing,
    #[serde(default)]
    pub writes: f64,
    /// Each reference picks a region by weight.
    #[serde(default = "unit_weight")]
    pub weight: f64,
}

impl Region {
    /// Its name, or else one made from its place in its class.
    pub fn name_or(&self, index: usize) -> String {
        if self.name.is_empty() { format!("region {index}") } else { self.name.clone() }
    }
}

fn unit_weight() -> f64 {
    1.0
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sharing {
    #[default]
    Private,
    Shared,
    /// Shared until a process writes to a page, which gives it an anonymous copy of its own.
    CopyOnWrite,
}

/// A process sleeps after each `every` of its own CPU time, for an exponential time of mean `wait`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Io {
    pub every: Duration,
    pub wait: Duration,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backing {
    /// A first touch reads the disk.
    #[default]
    File,
    /// A first touch is zero-filled, and the page must go to swap before its frame is reused.
    Anonymous,
}
