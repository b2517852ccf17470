//! What a run measures, and the result that holds it.

mod histogram;
mod intervals;
mod key;
mod metric;
mod packed;
mod readings;
mod result;
mod steps;
mod timeline;
mod verdict;

pub use histogram::{Distribution, Histogram, Histograms, Tally};
pub use intervals::{Interval, IntervalRecorder};
pub use key::MetricKey;
pub use metric::{Metric, Metrics, Unit};
pub use packed::Packed;
pub use readings::Readings;
pub use result::{
    Bottleneck, ClassResult, GroupResult, KernelResult, ProcessResult, RegionResult, RunResult,
    TimeSplit, Verdict,
};
pub use steps::{Step, Turn};
pub use timeline::{ProcessSample, Sample, Timeline};
pub use verdict::judged;

/// The `schema` of every JSON document.
pub const SCHEMA: u32 = 1;
