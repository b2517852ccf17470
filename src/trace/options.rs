//! What a user may say about a trace.

use serde::{Deserialize, Serialize};

/// How to read a trace, where its content does not say.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// A format's name, in place of the one recognised.
    pub format: Option<String>,
    /// Which columns of a CSV file hold what, such as `"address=2,op=Type,pid=1"`.
    pub columns: Option<String>,
    /// Whether instruction fetches count as references.
    pub fetches: bool,
    /// Makes a process of each process id in the trace.
    pub by_process: bool,
    /// Decimal numbers are addresses, and not pages.
    pub addresses: bool,
    /// The lines to ignore at the start.
    pub skip: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            columns: None,
            fetches: true,
            by_process: false,
            addresses: false,
            skip: 0,
        }
    }
}
