//! A run over time, in a bounded number of equal intervals.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    /// The samples start at time 0. Those that end by this time are the warm-up.
    pub warmup_ns: u64,
    /// The pager's `[min, low, high]`, if there is one.
    pub watermarks: Option<[u64; 3]>,
    /// At most [`Timeline::MAX_SAMPLES`]. A batch run's last one may be shorter than the rest.
    pub samples: Vec<Sample>,
    /// A row for each of the first [`Timeline::MAX_PROCESSES`] slots, with an entry a sample.
    /// In a closed system a slot holds one process after another.
    pub processes: Vec<Vec<ProcessSample>>,
    /// The class of each row of `processes`.
    pub process_classes: Vec<String>,
}

impl Timeline {
    pub const MAX_SAMPLES: usize = 256;
    pub const MAX_PROCESSES: usize = 32;
}

/// Averages over one interval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub end_ns: u64,
    pub cpu_utilization: f64,
    #[serde(default)]
    pub cpu_overhead: f64,
    pub disk_utilization: f64,
    pub pressure_full: f64,
    /// Per simulated second.
    pub fault_rate: f64,
    pub refault_rate: f64,
    #[serde(default)]
    pub rescue_rate: f64,
    /// Processes waiting for a read, a frame or writeback.
    #[serde(default)]
    pub stalled: f64,
    /// Those of them that wait for a page that they had had before.
    #[serde(default)]
    pub refault_stalled: f64,
    pub free_frames: f64,
    pub dirty_frames: f64,
    pub active: f64,
    pub ready_queue: f64,
    pub disk_queue: f64,
    /// Writes queued, in service or held back by a full queue.
    pub writeback_queue: f64,
}

/// A process at the end of an interval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProcessSample {
    pub resident: u32,
    pub suspended: bool,
}
