//! The schedule that `run --steps` adds to a result.

use serde::{Deserialize, Serialize};

/// What happens at one time, and where that leaves the processes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub time_ns: u64,
    pub running: Vec<Turn>,
    /// These are in order of arrival.
    pub ready: Vec<String>,
    pub waiting: Vec<String>,
    pub asleep: Vec<String>,
    pub suspended: Vec<String>,
    /// In words.
    pub events: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    pub cpu: u32,
    pub process: String,
    /// The page of the reference that it starts now, if it starts one.
    pub page: Option<String>,
}
