//! What `record` is asked for and what it answers, on any system.

use super::Demand;
use std::{ffi::OsString, path::Path};

pub struct Request<'a> {
    pub command: &'a [OsString],
    pub path: &'a Path,
    pub page_size: u64,
    /// In instructions.
    pub window: Option<u64>,
    /// Whether the trace of a program that fails is written.
    pub allows_failure: bool,
}

#[derive(Default)]
pub struct Recording {
    pub references: u64,
    pub pages: usize,
    pub bytes: u64,
    /// `None` if lackey recorded it.
    pub demand: Option<Demand>,
    pub warnings: Vec<String>,
}

#[cfg(not(target_os = "linux"))]
pub fn record(_: &Request, _: &dyn Fn(&str)) -> crate::error::Result<Recording> {
    let message = "recording needs Valgrind on Linux. A trace recorded there can be read here";
    Err(crate::error::Error::system(message))
}
