//! The settings, with their fixed defaults. A `None` that the docs call *derived* is worked out
//! from the rest of the system when a scenario is made.

mod control;
mod disk;
mod kernel;
mod memory;
mod workload;

pub use control::*;
pub use disk::*;
pub use kernel::*;
pub use memory::*;
pub use workload::*;

use crate::units::{Duration, Pace};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(default = "one")]
    pub seed: u64,
    #[serde(default)]
    pub mode: Mode,
    pub workload: Workload,
    /// The number of processes. Derived: the sum of the classes' counts.
    #[serde(default)]
    pub mpl: Option<u64>,
    /// With a duration, a finished process is replaced. Without, each runs once to its end.
    #[serde(default)]
    pub duration: Option<Duration>,
    #[serde(default)]
    pub warmup: Duration,
    #[serde(default)]
    pub cpu: Cpu,
    pub memory: Memory,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Group>,
    #[serde(default)]
    pub kernel: Kernel,
    #[serde(default)]
    pub replacement: Replacement,
    #[serde(default)]
    pub load_control: LoadControl,
    #[serde(default)]
    pub suspension: Suspension,
    #[serde(default)]
    pub pager: Pager,
    #[serde(default)]
    pub writeback: Writeback,
    #[serde(default)]
    pub disk: Disk,
    #[serde(default)]
    pub sweep: Sweep,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// Every reference is made.
    #[default]
    Exact,
    /// Hits that change nothing are only counted. It is the same system, with other random draws.
    Fast,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cpu {
    pub count: u64,
    pub reference: Pace,
    /// It times the recordings that count instructions, and the work of `kernel: Linux`.
    pub instruction: Option<Pace>,
    pub quantum: Duration,
    pub context_switch: Duration,
    pub fault: Duration,
    /// The time spent on a pool's references between its policy's clock ticks.
    pub tick: Duration,
    /// Whether a process that becomes ready takes a CPU at once, and does not join the queue's back.
    pub wake_preempts: bool,
}

impl Default for Cpu {
    fn default() -> Self {
        Self {
            count: 1,
            reference: Duration::micros(1).into(),
            instruction: None,
            quantum: Duration::millis(10),
            context_switch: Duration::micros(5),
            fault: Duration::micros(10),
            tick: Duration::millis(20),
            wake_preempts: false,
        }
    }
}

/// What `sweep` does without flags.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sweep {
    pub vary: Vec<String>,
    pub reps: u64,
    /// Replications are added until each interval is within this share of its mean.
    pub precision: Option<f64>,
    pub precision_of: String,
    pub max_reps: u64,
    pub skip_invalid: bool,
}

impl Default for Sweep {
    fn default() -> Self {
        Self {
            vary: Vec::new(),
            reps: 3,
            precision: None,
            precision_of: "cpu_utilization".into(),
            max_reps: 100,
            skip_invalid: false,
        }
    }
}

fn one() -> u64 {
    1
}

fn yes() -> bool {
    true
}
