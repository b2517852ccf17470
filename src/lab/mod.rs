//! The lab: a page on which a system is changed and watched, and the local server behind it.
//!
//! The `server` checks each request, and simulates nothing. It hands each `job` to a `worker`, which
//! is this binary again. A worker can be killed the moment that its answer is no longer wanted, can
//! be given limits and a `fence` of its own, and takes nothing with it if it dies.

mod controls;
mod editing;
mod fence;
mod http;
mod job;
mod lessons;
mod server;
mod summary;
mod worker;

pub use server::Server;
pub use worker::{Limits, work};
