//! `thrashlab record`.

use super::{replay::source::count, tell};
use crate::{
    error::{Error, Result},
    trace::{self, Demand, Recording, Request},
    units::Size,
};
use std::{
    ffi::OsString,
    io::Read,
    path::{Path, PathBuf},
};

const EXAMPLES: &str = "\
The program runs under Valgrind, with its own input and output. Its threads and the programs that it
starts are recorded too. With --window 100000 it takes about ten times as long as usual. Without a
window it keeps every reference, and a second of work makes billions.

Examples:
  thrashlab record --window 100000 -o sort.trace -- sort big.txt > /dev/null
  thrashlab analyze sort.trace";

/// A reference's time to the next must fit in 32 bits.
const MAX_WINDOW: u64 = 1_000_000_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The trace to write
    #[arg(short, long, value_name = "TRACE", alias = "out")]
    output: PathBuf,
    /// Keep only each page's first read and first write in each N instructions, such as 100000
    #[arg(long, value_name = "N", value_parser = window)]
    window: Option<u64>,
    /// The page size. The trace can be read at any multiple of it
    #[arg(long, value_name = "SIZE", default_value = "4096")]
    page_size: Size,
    /// Keep the trace even if the program exits with an error
    #[arg(long)]
    allow_failure: bool,
    /// Replace a file that is not a recorded trace
    #[arg(long)]
    force: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

pub fn execute(args: Args) -> Result<()> {
    if args.page_size.0 == 0 {
        return Err(Error::input("--page-size is 0: give at least one byte, such as 4096"));
    }
    check_target(&args.output, args.force)?;
    let request = Request {
        command: &args.command,
        path: &args.output,
        page_size: args.page_size.0,
        window: args.window,
        allows_failure: args.allow_failure,
    };
    let warn = |warning: &str| tell(&format!("warning: {warning}"));
    let Recording { references, pages, bytes, demand, warnings } = trace::record(&request, &warn)?;
    warnings.iter().for_each(|warning| warn(warning));
    let name = args.output.display();
    tell(&format!("{name}: {references} references to {pages} pages, in {bytes} bytes"));
    if let Some(Demand { instructions, processes, inexact_below, .. }) = demand {
        let who =
            if processes == 1 { "1 process".into() } else { format!("{processes} processes") };
        let limit =
            inexact_below.map(|frames| format!(". Its replay is inexact below {frames} frames"));
        tell(&format!("{name}: {instructions} instructions of {who}{}", limit.unwrap_or_default()));
    }
    Ok(())
}

fn window(text: &str) -> Result<u64> {
    let window = count(text).ok().filter(|window| (1..=MAX_WINDOW).contains(window));
    window
        .ok_or_else(|| Error::input(format!("give 1 to {MAX_WINDOW} instructions, such as 100000")))
}

/// A slip such as `-o big.txt -- sort big.txt` must not cost the user a file.
fn check_target(path: &Path, force: bool) -> Result<()> {
    let name = path.display();
    let Ok(target) = path.metadata() else { return Ok(()) };
    if !target.is_file() {
        return Err(Error::input(format!("{name} is not an ordinary file: name one after -o")));
    }
    let mut head = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut head));
    if force || read.is_ok() && (head.is_empty() || trace::is_recording(&head)) {
        return Ok(());
    }
    Err(Error::input(format!(
        "{name} exists and is not a recorded trace: choose another name, or replace it with --force"
    )))
}
