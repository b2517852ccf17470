//! Processes: the states that each goes through, its references, and the account of its time.

mod life;
mod pace;
mod state;
mod table;

pub use life::{Move, Process};
pub use state::{State, Transition};
pub use table::Processes;
