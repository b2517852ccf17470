//! The timed simulation. docs/model.md states its rules, and docs/architecture.md follows a fault
//! through its parts.
//!
//! Each part owns its state, and imports only those above it in this list.

// The names that the parts share.
mod ids;
mod page_table;
mod ring;

mod meter;

mod answers;
mod context;
mod groups;
mod kinds;

mod control;
mod cpu;
mod io;
mod process;
mod reclaim;
mod timers;

// The two memory managers.
mod linux;
mod memory;

mod stall;

mod engine;

#[cfg(test)]
pub mod fixture;
#[cfg(test)]
mod tests;

pub use engine::{Hooks, run, run_with};
pub use meter::{Event, Kind, Taker};
