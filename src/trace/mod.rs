//! Reference traces: reading every known format, and recording new ones.
//!
//! Bytes pass through `input` (decompression), a `format` (records) and `page_table` (dense ids).
//! `recognise` chooses the format, and `parser` says what one must provide. A [`Reader`] does all
//! this a block at a time, and a [`Trace`] holds the whole outcome.
//!
//! A recording of version 2 is read in two ways: `merged` for a replay in one memory, and `playback`
//! for a workload, which needs its [`execution`].

mod batch;
pub mod execution;
mod fields;
mod fixed;
mod format;
mod held;
mod input;
mod lines;
mod load;
mod merged;
mod offers;
mod options;
mod page_table;
mod parser;
mod playback;
mod reader;
mod recognise;
#[cfg(target_os = "linux")]
mod record;
mod request;
pub mod row;
#[cfg(test)]
mod tests;
mod titles;
mod trial;

pub use fields::{excerpt, folded, is_blank};
pub use format::{names as format_names, recorded::matches as is_recording};
pub use held::Trace;
#[cfg(any(test, feature = "internals"))]
pub use load::from_bytes;
pub use load::{load, load_for_replay};
pub use merged::Demand;
pub use options::Options;
pub use reader::Reader;
#[cfg(target_os = "linux")]
pub use record::record;
#[cfg(not(target_os = "linux"))]
pub use request::record;
pub use request::{Recording, Request};
