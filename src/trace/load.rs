//! Reads a whole trace in one call.

use super::{held::Trace, options::Options, reader::Reader};
use crate::error::{Error, Result};
use std::path::Path;

/// Reads a whole file for a workload: one trace, or with `by_process` one for each process id.
pub fn load(path: &Path, options: &Options, page_size: u64) -> Result<Vec<Trace>> {
    let trace = read(path, options, page_size, Reader::into_program)?;
    Ok(if options.by_process { trace.split_by_process() } else { vec![trace] })
}

/// Reads a whole file as `replay` does.
pub fn load_for_replay(path: &Path, page_size: u64) -> Result<Trace> {
    read(path, &Options::default(), page_size, Reader::into_trace)
}

fn read(
    path: &Path,
    options: &Options,
    page_size: u64,
    finish: fn(Reader<'static>) -> Result<Trace>,
) -> Result<Trace> {
    let read = || {
        let reader = Reader::open(path, options, page_size)?;
        tracing::info!("{}", reader.account());
        finish(reader)
    };
    let trace = read().map_err(|error| Error::new(error.kind(), for_config(&error.to_string())))?;
    trace.origin.warnings.iter().for_each(|warning| tracing::warn!("{}", for_config(warning)));
    Ok(trace)
}

/// Messages name `replay`'s flags. This adds how a config spells those that `message` names.
fn for_config(message: &str) -> String {
    let twins = [
        ("--format", "format: \"NAME\""),
        ("--columns", "columns: \"…\""),
        ("--addresses", "addresses: true"),
        ("--by-process", "by_process: true"),
        ("--skip", "skip: N"),
        ("--no-fetches", "fetches: false"),
    ];
    let named = twins.iter().filter(|(flag, _)| message.contains(flag)).map(|&(_, twin)| twin);
    match named.collect::<Vec<_>>().join(", ") {
        settings if settings.is_empty() => message.into(),
        settings => format!("{message}. In a config's class: trace: ({settings})"),
    }
}

/// Reads a file's content, in any format and compression. `name` is for messages.
#[cfg(any(test, feature = "internals"))]
pub fn from_bytes(bytes: &[u8], name: &str, options: &Options, page_size: u64) -> Result<Trace> {
    Reader::new(Box::new(bytes), name, options, page_size)?.into_trace()
}

impl Trace {
    /// Reads a reference string such as `a b:w c`.
    pub fn from_refs(text: &str) -> Result<Self, String> {
        let read = || Reader::of_string(text, &Options::default(), 1)?.into_trace();
        read().map_err(|error| error.to_string())
    }
}
