//! The search for good values of numeric settings, and the confirmation of its winner.

mod findings;
mod goal;
mod limit;
mod plateau;
mod range;
mod ratings;
mod result;
mod search;
mod sysctl;
mod tuner;

pub use super::setting::Kind;
pub use result::*;
pub use sysctl::SYSCTL_FILE;
pub use tuner::{MAX_BUDGET, MIN_BUDGET, Request, Tuner};
