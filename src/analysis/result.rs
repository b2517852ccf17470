//! The JSON documents of `replay` and `analyze`.

use crate::trace::Demand;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReplayResult {
    pub schema: u32,
    /// One for each policy and size, policies varying slowest.
    pub results: Vec<Replayed>,
    /// Neighbouring sizes at which a policy did worse with more memory.
    pub anomalies: Vec<Anomaly>,
    /// The references that acted but were not counted.
    pub warmup: u64,
    /// References to a clock tick. `None` if no policy asked for ticks, or if they were marked.
    pub tick: Option<u64>,
    /// For each tick that was marked in the string, the references before it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ticks_after: Vec<u64>,
    pub seed: u64,
    pub trace: TraceSummary,
}

/// What one policy did at one size, over the counted references.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replayed {
    /// The policy, with the settings that differ from its defaults.
    pub policy: String,
    /// `None` if a variable-space policy had all the memory that it wanted.
    pub frames: Option<u64>,
    /// The references counted.
    pub references: u64,
    /// How many of them write.
    pub writes: u64,
    /// The distinct pages among them.
    pub pages: u64,
    /// How many of them missed.
    pub faults: u64,
    /// Faults as a share of the references.
    pub fault_rate: f64,
    /// Dirty pages written, with no flush at the end.
    pub writebacks: u64,
    /// The mean number of resident pages at a reference, its own included.
    pub mean_resident: f64,
    /// With steps, and a warm-up or a start, memory as the first counted reference finds it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<Memory>,
    /// Each counted reference, if steps were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Step>>,
}

/// One column of the textbook table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The page referenced.
    pub page: String,
    /// Whether the reference writes.
    pub write: bool,
    /// Whether it missed.
    pub fault: bool,
    /// The pages that left memory, in order.
    pub evicted: Vec<String>,
    /// The dirty pages that were written, whether they left or stayed.
    pub written: Vec<String>,
    /// Memory after the reference. `None` if the table would be too large to keep.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub memory: Option<Memory>,
}

/// The contents of the frames at one moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Memory {
    /// A row for each frame that has been used so far. `None` is a frame that was given up.
    pub frames: Vec<Option<Resident>>,
    /// The rows under the policy's hands, the one that takes victims first.
    pub hands: Vec<u32>,
}

/// A page in its frame.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resident {
    /// The page's name or number.
    pub page: String,
    /// Whether it differs from its copy on disk.
    pub dirty: bool,
    /// What the policy keeps for it: a use bit, a counter, a row of the matrix.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// Belady's anomaly: more frames, and more faults.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Anomaly {
    pub policy: String,
    pub frames: u64,
    pub faults: u64,
    pub more_frames: u64,
    pub more_faults: u64,
}

/// The whole trace, warm-up included.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TraceSummary {
    /// The file as the user named it, `standard input` or `--refs`.
    pub name: String,
    /// The name that `--format` takes.
    pub format: String,
    /// `None` if the trace gives pages rather than addresses.
    pub page_size: Option<u64>,
    pub references: u64,
    pub writes: u64,
    pub pages: u64,
    pub map: PageMap,
    /// Only a recording of version 2 has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recording: Option<Demand>,
    /// What the user gave that was not used.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// Which pages are used when, from a sample of the references: at most 48 rows of 120 cells.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PageMap {
    /// Bands of pages, lowest first. Each holds about as many of the pages in use.
    pub rows: Vec<PageBand>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PageBand {
    pub first_page: String,
    /// A digit for each equal span of the trace: 0 for no use, then 1 to 9 on a logarithmic scale.
    pub cells: String,
}

/// A curve that `--only` left out is `None` or empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AnalyzeResult {
    pub schema: u32,
    pub by_frames: Vec<AtFrames>,
    pub by_tau: Vec<AtTau>,
    /// LRU stack distances: 1 to 16 singly, then by powers of two. First uses have none, and
    /// number `trace.pages`.
    pub stack_distances: Vec<DistanceBucket>,
    /// Denning's lifetime curve for the working set, on a fine grid of its own.
    pub lifetime: Vec<Lifetime>,
    /// The point with the most lifetime for each page held. Its `tau` is the one to use.
    pub knee: Option<Lifetime>,
    pub page_input: PageInput,
    /// FIFO's anomalies among `fifo_sizes_tried`.
    pub anomalies: Vec<Anomaly>,
    /// At how many sizes FIFO was replayed: all that matter if this equals `trace.pages`.
    pub fifo_sizes_tried: u64,
    pub trace: TraceSummary,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AtFrames {
    pub frames: u64,
    pub lru_faults: Option<u64>,
    pub opt_faults: Option<u64>,
    pub fifo_faults: Option<u64>,
    /// LRU's hits as a share of the references.
    pub lru_hit_ratio: Option<f64>,
    /// LRU's hits as a share of the page-input sequence.
    pub lru_page_input_hit_ratio: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AtTau {
    pub tau: u64,
    /// The same for the working set and VMIN.
    pub faults: u64,
    pub fault_rate: f64,
    pub ws_mean_size: f64,
    /// The part of that which all copies of a recording share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ws_shared_mean_size: Option<f64>,
    pub vmin_mean_size: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DistanceBucket {
    /// Both ends are included. A repeat of the last page has distance 1.
    pub from: u64,
    pub to: u64,
    pub references: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lifetime {
    pub tau: u64,
    pub mean_size: f64,
    /// The mean number of references between faults.
    pub lifetime: f64,
}

/// The trace with each run of references to one page counted once. A hit ratio `Hp` on it is
/// `1 - (1 - Hp) / mean_run` on the references.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PageInput {
    pub length: u64,
    pub mean_run: f64,
    /// Its first 64 pages.
    pub first_pages: Vec<String>,
}

impl TraceSummary {
    /// Of results at these sizes.
    pub(super) fn warn_of_window(&mut self, mut sizes: impl Iterator<Item = u64>) {
        if let Some(Demand { window: Some(window), inexact_below: Some(least), .. }) =
            self.recording
            && sizes.any(|frames| frames < least)
        {
            self.warnings.push(format!(
                "{}: below {least} frames it makes too few faults, since it was recorded in \
                 windows of {window} instructions: for those sizes, record with a shorter --window",
                self.name
            ));
        }
    }
}
