//! A simulator of an operating system's memory manager: many processes, page replacement, load
//! control, a pager, writeback and a disk. Everything works with the built-in policies and
//! load controls, or with a [`ReplacementPolicy`] or a [`LoadControl`] of your own.
//!
//! | To | Start from | Example |
//! |---|---|---|
//! | Run one system | [`Simulation`] | `curve`, `own_policy`, `own_control` |
//! | Run a grid, with intervals | [`Sweep`] | `sweep` |
//! | Find good settings | [`Tuning`] | `tune` |
//! | Replay or analyze a reference string | [`Trace`] | `analyze` |
//! | Print, draw or compare results | [`Report`] | `report` |
//!
//! The default features are `cli`, the `thrashlab` command, `lab`, its server, and `images`, for PNG
//! and PDF. A library user needs none: write `default-features = false`.
//!
//! ```
//! use thrashlab::{Simulation, Trace};
//!
//! let mut system = Simulation::from_ron(
//!     r#"(workload: (classes: [(pattern: Uniform(pages: 100))]),
//!         memory: (frames: 400), duration: "5s", warmup: "4s", cpu: (reference: "10us"))"#,
//! )?;
//! let fits = system.set("mpl", 3)?.run()?;
//! let thrashes = system.set("mpl", 8)?.run()?;
//! assert!(fits.metric("cpu_utilization")? > Some(0.9));
//! assert!(thrashes.metric("cpu_utilization")? < Some(0.1));
//!
//! let belady = Trace::from_refs("1 2 3 4 1 2 5 1 2 3 4 5")?;
//! assert_eq!(belady.replay(&"Fifo".parse()?, 4)?.faults, 10);
//! # Ok::<(), thrashlab::Error>(())
//! ```
//!
//! # The model
//!
//! Processes take turns on the CPUs, and each has a virtual clock that only its own references
//! advance. A reference to an absent page takes a frame, perhaps from a victim that must be written
//! first, and blocks until the page is read. The frame stays locked until the reference is made.
//!
//! Time is whole nanoseconds and never runs backwards. At one instant, disk completions come first,
//! then wake-ups, timers, and the CPUs; things of one kind keep the order in which they were
//! scheduled. Each process has its own random stream, so the same config and seed give the same
//! result, and a process makes the same references under every policy. A system that can make no
//! progress ends in [`ErrorKind::Stalled`]. `docs/model.md` has all the rules, and `docs/config.md`
//! the settings.

#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
// What only the command line calls is checked in the builds that have it.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
#[cfg(test)]
mod compatibility;
mod config;
mod digest;
mod error;
#[cfg(feature = "cli")]
mod examples;
mod experiment;
mod files;
mod host;
#[cfg(feature = "lab")]
mod lab;
mod metrics;
mod ordering;
mod playback;
mod policy;
mod prefetch;
mod prose;
mod random;
mod report;
mod sim;
mod spelling;
mod text;
mod trace;
mod units;
mod workload;

pub use api::{
    Analysis, Estimate, Outcome, Point, Policy, Replay, Report, Simulation, Sweep, SweepOutcome,
    Trace, Tuning, TuningOutcome,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
pub use config::own_control::{LoadControl, Reading};
pub use error::{Error, ErrorKind};
pub use policy::{Frame, Frames, PageKey, ReplacementPolicy};

/// The private modules, for this crate's benchmarks and fuzz targets. Any release may change them.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($module:ident)*) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    open!(analysis config experiment metrics policy random report sim trace units workload);
}
