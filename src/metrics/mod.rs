//! What a run measures, and the result that holds it.

mod histogram;
mod key;
mod metric;
mod readings;
mod result;
mod timeline;
mod verdict;

pub use histogram::{Distribution, Histogram, Histograms, Tally};
pub use key::MetricKey;
pub use metric::{Metric, Metrics, Unit};
pub use readings::Readings;
pub use result::{Bottleneck, ClassResult, ProcessResult, RunResult, TimeSplit, Verdict};
pub use timeline::{ProcessSample, Sample, Timeline};
pub use verdict::judged;

/// The `schema` of every JSON document.
pub const SCHEMA: u32 = 1;
