//! Reference traces: reading every known format, and recording new ones.
//!
//! Bytes pass through `input` (decompression), a `format` (records) and `page_table` (dense ids).
//! `recognise` chooses the format, and `parser` says what one must provide. A [`Reader`] does all
//! this a block at a time, and a [`Trace`] holds the whole outcome.

mod batch;
#[allow(dead_code)]
pub mod execution;
mod fields;
mod fixed;
mod format;
mod held;
mod input;
mod lines;
mod load;
mod offers;
mod options;
mod page_table;
mod parser;
mod reader;
mod recognise;
mod record;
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
pub use load::load;
pub use options::Options;
pub use reader::Reader;
pub use record::{Recording, record};
