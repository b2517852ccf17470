//! The memory manager of Linux 6.1, for `kernel: Linux`. docs/linux.md names the kernel function
//! behind each rule.
//!
//! It stands beside [`memory`](super::memory) and not within it, since it answers in another way:
//! its work takes CPU time, and can be preempted or put to sleep in the middle. So each task has a
//! *job*, which is tried again until it is done, and every step of a job is safe to repeat.
//!
//! The first modules are its tables and rules, each with tests of its own. `state` puts them
//! together as [`Linux`], and each of the rest is one thing that is done to it.

mod balance;
mod block;
mod deadline;
mod frames;
mod generations;
mod layout;
mod pressure;
mod read_ahead;
mod swap;
mod table;
mod write_throttle;

mod state;

mod allocate;
#[cfg(test)]
mod audit;
mod evict;
mod fault;
mod fetch;
mod lifecycle;
mod lists;
mod mglru;
mod reclaim;
mod report;
mod reverse_map;
mod tasks;
mod writeback;

pub use block::Block;
pub use state::{Linux, Notice};
pub use tasks::Outcome;
