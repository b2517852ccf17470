//! The CPUs and their run queue, under one scheduler or the other.

mod fair;
mod round_robin;
mod skew;

pub use fair::Fair;
pub use round_robin::RoundRobin;
pub use skew::Skew;

/// What a CPU's time is spent on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Work {
    References,
    Overhead,
}

/// The work that the CPUs have finished.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Done {
    pub references: u64,
    pub reference_ns: u128,
    pub overhead_ns: u128,
}
