//! Load control.

use crate::units::{Duration, Tau};
use serde::{Deserialize, Serialize};

/// Every parameter is derived when left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum LoadControl {
    #[default]
    Off,
    Fixed {
        limit: Option<u64>,
    },
    WorkingSet {
        tau: Option<Tau>,
        /// A working set counts as no more frames than this, so that a scan does not empty memory.
        /// Derived only along with `tau`.
        max_claim: Option<u64>,
    },
    /// In faults per second of virtual time.
    Pff {
        low: Option<f64>,
        high: Option<f64>,
        /// How many processes should fit. It starts there, and goes higher only with care.
        /// Derived only along with the whole band.
        expected: Option<u64>,
    },
    LEqualsS,
    DiskUtilization {
        target: Option<f64>,
    },
    CpuUtilization {
        target: Option<f64>,
    },
    /// Acts on one process when the share of time that is stalled stays over `limit` for `period`.
    Pressure {
        limit: Option<f64>,
        period: Option<Duration>,
        #[serde(default)]
        action: Relief,
        /// Whether it reads `pressure_full`, and not `pressure_some`.
        full: Option<bool>,
    },
    /// From outside the crate. It is asked once in each `period`.
    Custom {
        #[serde(default)]
        name: String,
        period: Option<Duration>,
        #[serde(skip)]
        maker: crate::config::own_control::Maker,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relief {
    #[default]
    Suspend,
    Kill,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Suspension {
    pub victim: Victim,
    pub resume: Resume,
    /// How long a process stays active while others wait. Derived.
    pub turn: Option<Duration>,
}

/// Whom to suspend when the load is too high. Among equals, the one that has been active longest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Victim {
    #[default]
    LowestPriority,
    Smallest,
    Largest,
    /// The one that has been active longest.
    Oldest,
    /// The one that faulted last.
    Faulting,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Resume {
    /// The process faults its pages back one by one.
    #[default]
    Demand,
    /// Its working set is read back before it runs, `cluster` pages to a read.
    Prepage {
        #[serde(default = "prepage_cluster")]
        cluster: u64,
    },
}

fn prepage_cluster() -> u64 {
    16
}
