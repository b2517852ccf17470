//! The one list of metrics. Tables, CSV, JSON, sweeps and the tuner all find them here.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{
    collections::BTreeMap,
    ops::{Index, IndexMut},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    /// A whole number of events.
    Count,
    Nanoseconds,
    /// From 0 to 1.
    Share,
    PerSecond,
    /// A mean number of frames, processes or requests.
    Level(&'static str),
    FrameSeconds,
}

macro_rules! metrics {
    ($($variant:ident $name:literal $unit:expr, $label:literal, $meaning:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Metric {
            $(#[doc = $meaning] #[serde(rename = $name)] $variant,)*
        }

        impl Metric {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its key in JSON and on the command line.
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            /// Its title on an axis or in a table.
            pub fn label(self) -> &'static str {
                [$($label,)*][self as usize]
            }

            pub fn unit(self) -> Unit {
                use Unit::*;
                [$($unit,)*][self as usize]
            }
        }
    };
}

metrics! {
    Elapsed "elapsed_ns" Nanoseconds, "Measured time", "Simulated time after the warm-up";
    References "references" Count, "References", "References completed";
    Throughput "throughput" PerSecond, "Throughput", "References per simulated second";
    Completed "completed" Count, "Processes completed", "Processes that ran to their end";
    CpuUtilization "cpu_utilization" Share, "CPU utilization", "Share of all CPUs spent on references";
    CpuOverhead "cpu_overhead" Share, "CPU overhead", "Share of all CPUs spent on switches, faults and scanning";
    Faults "faults" Count, "Faults", "Major and minor faults";
    MajorFaults "major_faults" Count, "Major faults", "Faults that read the disk";
    MinorFaults "minor_faults" Count, "Minor faults", "Zero-fills, rescues, private copies, and mappings of shared pages that are in memory or on their way";
    Refaults "refaults" Count, "Refaults", "Major faults on pages that had been in memory before";
    Rescues "rescues" Count, "Rescues", "Minor faults on pages that were free or being written";
    CowFaults "cow_faults" Count, "Copy-on-write faults", "Minor faults that made a private copy";
    FaultRate "fault_rate" PerSecond, "Fault rate", "Faults per simulated second";
    FaultsPerReference "faults_per_reference" Share, "Faults per reference", "Faults divided by references";
    FaultLatencyP50 "fault_latency_p50_ns" Nanoseconds, "Median fault latency", "Median time from a major fault until its page is ready";
    FaultLatencyP99 "fault_latency_p99_ns" Nanoseconds, "99th percentile fault latency", "99th percentile of the same";
    FaultLatencyMax "fault_latency_max_ns" Nanoseconds, "Longest fault latency", "The longest of the same";
    DiskReads "disk_reads" Count, "Pages read", "Pages read from the disk";
    DiskWrites "disk_writes" Count, "Pages written", "Pages written to the disk";
    DiskRequests "disk_requests" Count, "Disk requests", "Reads and writes completed, each of one page or several";
    DiskUtilization "disk_utilization" Share, "Disk utilization", "Busy share of all channels";
    MeanDiskQueue "mean_disk_queue" Level("requests"), "Mean disk queue", "Time average of the requests waiting for a channel";
    MeanActive "mean_active" Level("processes"), "Mean active processes", "Time average of the processes started and neither finished nor suspended";
    MeanFreeFrames "mean_free_frames" Level("frames"), "Mean free frames", "Time average of the frames on the free list";
    Suspensions "suspensions" Count, "Suspensions", "Times that load control suspended an active process";
    DirectReclaims "direct_reclaims" Count, "Direct reclaims", "Victims taken by a faulting process";
    PagerReclaims "pager_reclaims" Count, "Pager reclaims", "Victims taken by the pager";
    PagerScans "pager_scans" Count, "Pager scans", "Pages that the pager looked at, victims included";
    Redirtied "redirtied" Count, "Pages dirtied again", "Pages dirtied again while being written";
    Throttles "throttles" Count, "Throttles", "Times that a process waited for the dirty limit or for room in the writeback queue";
    Prefetched "prefetched" Count, "Pages prefetched", "Pages loaded by read-ahead or prepaging";
    PrefetchWasted "prefetch_wasted" Count, "Prefetched pages wasted", "Prefetched pages that left memory unused";
    OomKills "oom_kills" Count, "Out-of-memory kills", "Processes killed because memory and swap were full, or for pressure";
    PressureKills "pressure_kills" Count, "Kills for pressure", "Those of them that load control killed";
    PressureSome "pressure_some" Share, "Some stalled", "Share of time with some process stalled on memory";
    PressureFull "pressure_full" Share, "All stalled", "Share of time with some process stalled on memory and none running";
    Fairness "fairness" Share, "Fairness", "Jain's index of the processes' references per second of life, a process and its replacements counting as one; 1 is even";
    LostToRefaults "lost_to_refaults" Share, "Work lost to refaults", "Share of the work that refaults cost, in waiting and in CPU time";
    Thrashed "thrashed" Share, "Runs that thrashed", "1 if the run thrashed and otherwise 0, so a mean is the share of runs";
    Starved "starved" Count, "Processes starved", "Processes that, for want of memory, ran at under a tenth of the speed of the fastest in their class";
    SpaceTime "space_time" FrameSeconds, "Space-time product", "Resident frames summed over time, for all processes";
}

impl Metric {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|metric| metric.name() == name)
    }

    /// `value` as JSON holds it: counts and times are whole.
    pub(super) fn number(self, value: f64) -> Option<serde_json::Number> {
        match self.unit() {
            Unit::Count | Unit::Nanoseconds => Some((value as u64).into()),
            _ => serde_json::Number::from_f64(value),
        }
    }
}

/// A value for each metric, or `None` where there were no samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Metrics([Option<f64>; Metric::ALL.len()]);

impl Default for Metrics {
    fn default() -> Self {
        Self([None; Metric::ALL.len()])
    }
}

impl Index<Metric> for Metrics {
    type Output = Option<f64>;

    fn index(&self, metric: Metric) -> &Option<f64> {
        &self.0[metric as usize]
    }
}

impl IndexMut<Metric> for Metrics {
    fn index_mut(&mut self, metric: Metric) -> &mut Option<f64> {
        &mut self.0[metric as usize]
    }
}

impl Serialize for Metrics {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let number = |metric: Metric| metric.number(self[metric]?);
        to.collect_map(Metric::ALL.iter().map(|&metric| (metric, number(metric))))
    }
}

/// A result stored before a metric existed has no samples of it.
impl<'de> Deserialize<'de> for Metrics {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut metrics = Self::default();
        for (metric, value) in BTreeMap::<Metric, Option<f64>>::deserialize(from)? {
            metrics[metric] = value;
        }
        Ok(metrics)
    }
}
