//! A grid of runs: planned, run here or in shards, stored as they end, and summed up.

mod gather;
mod grid;
mod merge;
mod plan;
mod precision;
mod shard;
pub mod slurm;

pub use merge::{Merge, ShardResult};
pub use plan::{Request, Sweep};
pub use shard::Shard;
