//! The search for good values of numeric settings, and the confirmation of its winner.

mod findings;
mod goal;
mod plateau;
mod range;
mod ratings;
mod result;
mod search;
mod tuner;

pub use super::setting::Kind;
pub use result::*;
pub use tuner::{MAX_BUDGET, MIN_BUDGET, Request, Tuner};
