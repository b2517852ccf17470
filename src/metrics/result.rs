//! The result of one run: the JSON document of `thrashlab run`.

use super::{Histograms, Interval, MetricKey, Metrics, Step, Timeline};
use crate::config::{Backing, Config, Sharing};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunResult {
    pub schema: u32,
    /// With every default filled in.
    #[serde(with = "crate::config::stored")]
    pub config: Config,
    pub metrics: Metrics,
    pub verdict: Verdict,
    /// Caveats, such as that OPT is an estimate under a global scope.
    pub notes: Vec<String>,
    /// In the order started. Those that ended during the warm-up are left out.
    pub processes: Vec<ProcessResult>,
    /// In the workload's order.
    pub classes: Vec<ClassResult>,
    /// By kind of region. Only where the config has `regions` or `groups`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<RegionResult>,
    /// In the config's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<GroupResult>,
    /// Only under `kernel: Linux`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kernel: Option<KernelResult>,
    pub histograms: Histograms,
    pub timeline: Timeline,
    /// `histograms`, split over time. The engine leaves it for an `IntervalRecorder` to fill.
    #[serde(default)]
    pub intervals: Vec<Interval>,
    /// Only with `--steps`. The engine leaves it too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ProcessResult {
    pub pid: u64,
    /// Counted from 0. In a closed system a process that ends is replaced in its slot.
    #[serde(default)]
    pub slot: u64,
    pub class: String,
    pub references: u64,
    pub faults: u64,
    pub major_faults: u64,
    #[serde(default)]
    pub refaults: u64,
    pub started_ns: u64,
    /// From the start of the run. `None` if it was still alive at the end, or was killed.
    pub finished_ns: Option<u64>,
    /// When it was killed for want of memory and swap.
    pub killed_ns: Option<u64>,
    pub time: TimeSplit,
    /// The part of its fault and frame waits that was for pages that it had had before.
    #[serde(default)]
    pub refault_wait_ns: u64,
    /// The frames that it was charged for summed over time, in frame-seconds.
    pub space_time: f64,
    /// The mean of its private frames and its part of each shared one, which is divided evenly
    /// among those who map it. `None` under `kernel: Linux`, and in a result from before pages were shared.
    #[serde(default)]
    pub proportional_frames: Option<f64>,
}

/// Linux's counters, under their names in /proc/vmstat.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct KernelResult {
    pub pswpin: u64,
    pub pswpout: u64,
    pub pgscan_kswapd: u64,
    pub pgscan_direct: u64,
    pub pgsteal_anon: u64,
    pub pgsteal_file: u64,
    pub workingset_refault_anon: u64,
    pub workingset_refault_file: u64,
    /// Over all zones.
    pub allocstall: u64,
    /// Not one of the kernel's: the CPU time of reclaim, and of faults on pages that it took.
    pub paging_ns: u64,
}

/// All the regions of one kind.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RegionResult {
    pub sharing: Sharing,
    pub backing: Backing,
    /// A shared page counts once.
    pub mean_frames: f64,
    /// Those of them that hold private copies of copy-on-write pages.
    pub mean_copies: f64,
    pub faults: u64,
    pub major_faults: u64,
    pub refaults: u64,
    pub cow_faults: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct GroupResult {
    pub name: String,
    pub references: u64,
    pub faults: u64,
    pub major_faults: u64,
    pub refaults: u64,
    pub mean_frames: f64,
    pub peak_frames: u64,
    /// Pages that it took from itself at its `high` or `max`.
    pub limit_reclaims: u64,
    /// Pages taken from it although it was under its `low`.
    pub protected_reclaims: u64,
    /// Faults slowed because it was over its `high`.
    pub delays: u64,
    /// Processes killed because it could not get under its `max`.
    pub oom_kills: u64,
}

impl GroupResult {
    pub fn include(&mut self, process: &ProcessResult) {
        self.references += process.references;
        self.faults += process.faults;
        self.major_faults += process.major_faults;
        self.refaults += process.refaults;
    }
}

/// Where a process's measured life went. The parts add up to it exactly.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TimeSplit {
    /// Holding a CPU, overhead included.
    pub running_ns: u64,
    pub ready_ns: u64,
    /// Waiting for its own pages to be read.
    pub fault_wait_ns: u64,
    /// Waiting for a frame, for a victim to be written, or for writeback to catch up.
    pub frame_wait_ns: u64,
    pub suspended_ns: u64,
    pub sleeping_ns: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ClassResult {
    pub name: String,
    /// How many of `processes` are of this class.
    pub processes: u64,
    pub completed: u64,
    pub references: u64,
    pub faults: u64,
    pub major_faults: u64,
    #[serde(default)]
    pub refaults: u64,
    pub time: TimeSplit,
    #[serde(default)]
    pub refault_wait_ns: u64,
    pub space_time: f64,
    pub histograms: Histograms,
}

/// What a run comes to, for a person.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// When thrashing began, if it did.
    pub thrashed_from_ns: Option<u64>,
    /// See the metric of that name.
    #[serde(default)]
    pub starved: u64,
    pub bottleneck: Bottleneck,
    /// Whether and when it thrashed, and what went wrong or held it back, in a few sentences.
    pub finding: String,
    /// The next two in a sentence, if any setting would help.
    pub advice: Option<String>,
    /// Each is `PATH=VALUE` and helps by itself. The best is first.
    #[serde(default, rename = "try")]
    pub remedies: Vec<String>,
    /// What they improve.
    #[serde(default)]
    pub improves: Option<MetricKey>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bottleneck {
    #[default]
    Cpu,
    /// Switches, faults and scanning.
    CpuOverhead,
    /// Too few frames for the pages in use.
    Memory,
    /// First reads, which no amount of memory would save.
    Disk,
    Writeback,
    /// Load control holds processes back while the machine is idle.
    LoadControl,
    /// Too few processes want to run.
    Workload,
}

impl TimeSplit {
    fn parts(&mut self) -> [&mut u64; 6] {
        let Self { running_ns, ready_ns, fault_wait_ns, frame_wait_ns, suspended_ns, sleeping_ns } =
            self;
        [running_ns, ready_ns, fault_wait_ns, frame_wait_ns, suspended_ns, sleeping_ns]
    }

    pub fn total(mut self) -> u64 {
        self.parts().into_iter().fold(0, |sum, part| sum.saturating_add(*part))
    }

    /// The time in which it wanted to run.
    pub(super) fn awake_ns(self) -> u64 {
        self.total() - self.suspended_ns - self.sleeping_ns
    }

    pub fn add(&mut self, mut other: Self) {
        for (part, more) in self.parts().into_iter().zip(other.parts()) {
            *part = part.saturating_add(*more);
        }
    }
}

impl ClassResult {
    /// With no processes counted yet.
    pub fn new(name: String, histograms: Histograms) -> Self {
        Self { name, histograms, ..Self::default() }
    }

    pub fn include(&mut self, process: &ProcessResult) {
        self.processes += 1;
        self.completed += u64::from(process.finished_ns.is_some());
        self.references += process.references;
        self.faults += process.faults;
        self.major_faults += process.major_faults;
        self.refaults += process.refaults;
        self.time.add(process.time);
        self.refault_wait_ns = self.refault_wait_ns.saturating_add(process.refault_wait_ns);
        self.space_time += process.space_time;
    }
}
