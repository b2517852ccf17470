//! From RON text to a [`Scenario`] that is ready to run.
//!
//! `syntax` parses text into a tree, and `read` matches that with the `schema`, whose `shape` it
//! learns from serde. A [`Source`] holds the result and takes overrides along a `path`. It gives a
//! [`Config`] that has passed `validate`, and `write` turns one back into text.

mod diagnostic;
pub mod forecast;
mod kernel;
pub mod limits;
mod list;
pub mod own_control;
mod path;
mod read;
mod scenario;
mod schema;
mod shape;
mod single;
mod sizes;
mod source;
pub mod stored;
mod syntax;
#[cfg(test)]
mod tests;
mod validate;
mod write;

pub use crate::spelling::nearest;
pub use list::expand_list;
pub use scenario::{Limits, Mapping, Role, Scenario, derived};
pub use schema::*;
pub use shape::Kind;
pub use sizes::Counted;
#[cfg(feature = "lab")]
pub use source::written;
pub use source::{Source, parse_value, setting};
pub use write::to_ron;

/// A setting that cannot be used.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    /// The dotted path of the setting, which locates it in the file.
    pub path: String,
    /// What is wrong and what to write instead.
    pub message: String,
}
