//! The arguments that say which reference string `replay` and `analyze` read, and how.

use crate::{
    analysis::{References, TraceSummary},
    cli::tell,
    config,
    error::{Error, Result},
    trace::{self, Reader},
    units::{Size, whole_number},
};
use std::path::PathBuf;

const HEADING: &str = "Trace";

#[derive(clap::Args, Debug)]
pub struct TraceArgs {
    /// A trace file, perhaps compressed with gzip, zstd or xz, or - for standard input
    #[arg(required_unless_present = "refs")]
    trace: Option<PathBuf>,
    /// A reference string in place of a file: names or numbers, with :w marking a write
    #[arg(long, value_name = "STRING", help_heading = HEADING)]
    #[arg(conflicts_with_all = ["trace", "format", "columns", "skip", "by_process"])]
    refs: Option<String>,
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    #[arg(help = format!("The format, in place of the one recognised: {}", trace::format_names()))]
    format: Option<String>,
    /// The columns of a table, by heading or by number from 1, such as page=5 or
    /// address=2:dec,op=Type,size=3,device=1. pid= names the process
    #[arg(long, value_name = "ROLE=COLUMN,…", help_heading = HEADING)]
    columns: Option<String>,
    /// Decimal numbers are addresses, which --page-size divides, and not pages
    #[arg(long, help_heading = HEADING)]
    addresses: bool,
    /// The size that turns addresses into pages, such as 100, 4096 or 2MiB [default: 4096]
    #[arg(long, value_name = "SIZE", help_heading = HEADING)]
    page_size: Option<Size>,
    /// Give each process or thread id its own pages
    #[arg(long, help_heading = HEADING)]
    by_process: bool,
    /// Ignore the first N lines
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = count, help_heading = HEADING)]
    skip: u64,
    /// Drop instruction fetches, and keep only references to data
    #[arg(long, help_heading = HEADING)]
    no_fetches: bool,
}

impl TraceArgs {
    /// Opens the trace, and says how it is being read.
    pub fn open(&self) -> Result<References<'_>> {
        let options = trace::Options {
            format: self.format.clone(),
            columns: self.columns.clone(),
            fetches: !self.no_fetches,
            by_process: self.by_process,
            addresses: self.addresses,
            skip: self.skip,
        };
        let page_size = self.page_size.unwrap_or(config::Memory::default().page_size).0;
        let mut reader = match (&self.trace, &self.refs) {
            (Some(path), _) => Reader::open(path, &options, page_size)?,
            (None, refs) => {
                Reader::of_string(refs.as_deref().unwrap_or_default(), &options, page_size)?
            }
        };
        if self.page_size.is_some() {
            reader.expect_addresses();
        }
        if self.trace.is_none() {
            let trace = reader.into_trace();
            return Ok(trace.map_err(|why| Error::input(format!("in --refs: {why}")))?.into());
        }
        let is_chosen = self.format.is_some() || self.columns.is_some();
        let hint = if is_chosen { "" } else { ". --format overrides this" };
        tell(&format!("{}{hint}", reader.account()));
        Ok(reader.into())
    }

    /// Tells this study of this trace from others. A file is known by its name, size and date,
    /// since a digest would take a second read.
    pub fn identity(&self, request: &str) -> String {
        let file = self.trace.as_ref().and_then(|path| path.metadata().ok());
        let stamp = file.map(|file| (file.len(), file.modified().ok()));
        crate::digest::sha256([format!("{self:?} {stamp:?} {request}")])
    }
}

/// Says what the user gave that was not used.
pub fn warn(trace: &TraceSummary) {
    trace.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
}

pub fn count(text: &str) -> Result<u64> {
    let count = whole_number(text).and_then(|number| number.try_into().ok());
    count.ok_or_else(|| Error::input(format!("`{text}` is not a count: write a whole number")))
}

/// The values of a flag's lists, with their ranges written out.
pub fn values<T>(
    flag: &str,
    lists: &[String],
    parse: impl Fn(&str) -> Result<T>,
) -> Result<Vec<T>> {
    let expand = || {
        let lists = lists.iter().map(|list| config::expand_list(list));
        lists.collect::<Result<Vec<_>>>()?.concat().iter().map(|text| parse(text)).collect()
    };
    Result::map_err(expand(), |why: Error| Error::input(format!("{flag}: {why}")))
}
