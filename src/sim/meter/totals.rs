//! What has added up by an instant, and the rates and averages between two instants.

use crate::{
    metrics::{Distribution, Histograms, Metric, Metrics, Sample, Unit},
    units::Instant,
};

#[derive(Debug, Clone)]
pub struct Counts(pub [u64; Metric::ALL.len()]);

impl Default for Counts {
    fn default() -> Self {
        Self([0; Metric::ALL.len()])
    }
}

/// Each level summed over nanoseconds. CPUs and disk channels count while they are busy.
#[derive(Debug, Clone, Copy, Default)]
pub struct Levels {
    pub cpus_on_references: u128,
    pub cpus_on_overhead: u128,
    pub free_frames: u128,
    pub resident_frames: u128,
    pub dirty_frames: u128,
    pub active: u128,
    pub ready: u128,
    pub stalled: u128,
    pub refault_stalled: u128,
    pub some_stalled: u128,
    pub all_stalled: u128,
    pub disk_channels: u128,
    pub disk_queue: u128,
    pub writeback_queue: u128,
}

/// From the start of the run to `time`.
#[derive(Debug, Clone, Default)]
pub struct Totals {
    pub time: Instant,
    pub counts: Counts,
    pub levels: Levels,
}

pub struct Span<'a> {
    pub from: &'a Totals,
    pub to: &'a Totals,
    pub cpus: f64,
    pub channels: f64,
}

impl Span<'_> {
    pub fn nanoseconds(&self) -> f64 {
        (self.to.time - self.from.time).0 as f64
    }

    fn count(&self, metric: Metric) -> f64 {
        match metric {
            Metric::Faults => self.count(Metric::MajorFaults) + self.count(Metric::MinorFaults),
            _ => (self.to.counts.0[metric as usize] - self.from.counts.0[metric as usize]) as f64,
        }
    }

    fn rate(&self, metric: Metric) -> f64 {
        self.count(metric) * 1e9 / self.nanoseconds()
    }

    fn mean(&self, level: fn(&Levels) -> u128) -> f64 {
        (level(&self.to.levels) - level(&self.from.levels)) as f64 / self.nanoseconds()
    }

    pub fn sample(&self) -> Sample {
        Sample {
            end_ns: self.to.time.0,
            cpu_utilization: self.mean(|of| of.cpus_on_references) / self.cpus,
            cpu_overhead: self.mean(|of| of.cpus_on_overhead) / self.cpus,
            disk_utilization: (self.mean(|of| of.disk_channels) / self.channels).min(1.0),
            pressure_full: self.mean(|of| of.all_stalled),
            fault_rate: self.rate(Metric::Faults),
            refault_rate: self.rate(Metric::Refaults),
            rescue_rate: self.rate(Metric::Rescues),
            stalled: self.mean(|of| of.stalled),
            refault_stalled: self.mean(|of| of.refault_stalled),
            free_frames: self.mean(|of| of.free_frames),
            dirty_frames: self.mean(|of| of.dirty_frames),
            active: self.mean(|of| of.active),
            ready_queue: self.mean(|of| of.ready),
            disk_queue: self.mean(|of| of.disk_queue),
            writeback_queue: self.mean(|of| of.writeback_queue),
        }
    }

    pub fn metrics(&self, fairness: f64, histograms: &Histograms) -> Metrics {
        let latency = |quantile| histograms.get(Distribution::FaultLatency)?.quantile(quantile);
        let (whole, mut metrics) = (self.sample(), Metrics::default());
        for &metric in Metric::ALL {
            let value = match metric {
                Metric::Elapsed => self.nanoseconds(),
                Metric::Throughput => self.rate(Metric::References),
                Metric::CpuUtilization => whole.cpu_utilization,
                Metric::CpuOverhead => whole.cpu_overhead,
                Metric::FaultRate => whole.fault_rate,
                // A fault is counted before its reference, so the last ones may have none yet.
                Metric::FaultsPerReference if self.count(Metric::References) == 0.0 => f64::NAN,
                Metric::FaultsPerReference => {
                    (self.count(Metric::Faults) / self.count(Metric::References)).min(1.0)
                }
                Metric::FaultLatencyP50 => latency(0.5).map_or(f64::NAN, |time| time as f64),
                Metric::FaultLatencyP99 => latency(0.99).map_or(f64::NAN, |time| time as f64),
                Metric::DiskUtilization => whole.disk_utilization,
                Metric::MeanDiskQueue => whole.disk_queue,
                Metric::MeanActive => whole.active,
                Metric::MeanFreeFrames => whole.free_frames,
                Metric::PressureSome => self.mean(|of| of.some_stalled),
                Metric::PressureFull => whole.pressure_full,
                Metric::Fairness => fairness,
                Metric::SpaceTime => self.mean(|of| of.resident_frames) * self.nanoseconds() / 1e9,
                counted if counted.unit() == Unit::Count => self.count(counted),
                // The verdict works out the rest.
                _ => f64::NAN,
            };
            metrics[metric] = value.is_finite().then_some(value);
        }
        metrics
    }
}
