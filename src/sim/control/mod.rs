//! Load control: which processes are active. It reads a summary of the system, and answers with
//! a process to admit, suspend or kill.

mod claims;
mod controller;
mod custom;
mod feedback;
mod guided;
mod pressure;
mod registry;
mod rules;
mod working_set;

pub use claims::SharedPage;
pub use controller::{Control, Order, Summary};
pub use rules::Progress;
