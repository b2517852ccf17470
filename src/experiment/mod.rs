//! Many runs: sweeps, tuning, shards and their statistics.

mod diagnosis;
mod identity;
mod pool;
mod replication;
mod result;
mod room;
pub mod setting;
mod statistics;
mod store;
pub mod sweep;
mod tally;
pub mod tune;
mod warmup;

#[cfg(feature = "lab")]
pub use pool::map;
pub use pool::{Step, Workers, cores};
pub use result::{Estimate, Failure, Params, Point, SweepResult, setting_text, shown_setting};
pub use room::Need;
pub use store::Store;
pub use tune::TuneResult;
