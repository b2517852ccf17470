//! Load control: which processes are active. It reads a summary of the system, and answers with
//! a process to admit or to suspend.

mod claims;
mod controller;
mod feedback;
mod guided;
mod registry;
mod rules;
mod working_set;

pub use controller::{Control, Order, Summary};
pub use rules::Progress;
