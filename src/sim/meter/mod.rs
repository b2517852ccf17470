//! Measuring a run. The meter is told what happens, and changes nothing.

mod gauge;
mod log;
mod outcome;
mod recorder;
mod totals;

pub use gauge::{Gauge, mean};
pub use log::{Event, Kind, Taker};
pub use outcome::{Ending, outcome};
pub use recorder::Meter;
pub use totals::{Levels, Totals};
