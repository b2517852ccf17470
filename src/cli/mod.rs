//! The command line: a file for each command, which turns arguments into a library call and output.

mod analyze;
mod check;
mod events;
mod exercise;
mod init;
mod jobs;
#[cfg(feature = "lab")]
mod lab;
mod merge;
mod output;
mod policies;
mod progress;
mod record;
mod replay;
mod report;
mod run;
mod sweep;
mod tune;

use crate::error::{Error, ErrorKind, Result};
use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use std::{
    io::{self, IsTerminal, Write},
    process::ExitCode,
};
use tracing_subscriber::EnvFilter;

/// Simulates an operating system's memory manager, and shows when and why it thrashes.
#[derive(Parser)]
#[command(name = "thrashlab", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log to standard error: -v for runs, -vv for load control, -vvv for every fault. RUST_LOG
    /// gives finer control
    #[arg(short, long, global = true, action = ArgAction::Count, display_order = 900)]
    verbose: u8,
}

const EXAMPLES: &str = "\
Examples:
  thrashlab init                                write the example configs here
  thrashlab sweep configs/thrashing.ron         draw the thrashing curve
  thrashlab run configs/thrashing.ron --set mpl=24
  thrashlab replay --refs '1 2 3 4 1 2 5 1 2 3 4 5' --policy fifo,lru --frames 3 --steps";

#[derive(Subcommand)]
enum Command {
    /// Watch a system thrash in the browser, and change it with sliders
    #[cfg(feature = "lab")]
    Lab(lab::Args),
    /// Run one simulation and explain its result
    Run(run::Args),
    /// Run a grid of simulations, such as a thrashing curve
    Sweep(sweep::Args),
    /// Join the shards of a sweep into one result
    Merge(merge::Args),
    /// Search for the best values of numeric settings
    Tune(tune::Args),
    /// Put one reference string through replacement policies, without timing
    Replay(replay::Args),
    /// Draw a reference string's LRU, OPT and working-set curves
    Analyze(analyze::Args),
    /// Make a page-replacement question with blank tables, or its answer sheet
    Exercise(exercise::Args),
    /// Record a real program's page references
    Record(record::Args),
    /// Draw stored results again, or several side by side
    Report(report::Args),
    /// Validate a config and say what to expect of it
    Check(check::Args),
    /// Write the example configs, or a config that describes this machine
    Init(init::Args),
    /// List the replacement policies and their parameters
    Policies(policies::Args),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// The whole of the binary's `main`. Not part of the library's interface.
pub fn command_line() -> ExitCode {
    let cli = Cli::parse();
    start_logging(cli.verbose);
    let outcome = match cli.command {
        #[cfg(feature = "lab")]
        Command::Lab(args) => lab::execute(args),
        Command::Run(args) => run::execute(args),
        Command::Sweep(args) => sweep::execute(args),
        Command::Merge(args) => merge::execute(args),
        Command::Tune(args) => tune::execute(args),
        Command::Replay(args) => replay::execute(args),
        Command::Analyze(args) => analyze::execute(args),
        Command::Exercise(args) => exercise::execute(args),
        Command::Record(args) => record::execute(args),
        Command::Report(args) => report::execute(args),
        Command::Check(args) => check::execute(args),
        Command::Init(args) => init::execute(args),
        Command::Policies(args) => policies::execute(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "thrashlab", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tell(&format!("error: {error}"));
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

fn start_logging(verbose: u8) {
    let level = ["warn", "info", "debug", "trace"][usize::from(verbose.min(3))];
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| EnvFilter::new(format!("thrashlab={level}")));
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
    logger.with_ansi(colour).without_time().log_internal_errors(false).init();
}

fn json(document: &impl serde::Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(document).map_err(Error::system)? + "\n")
}

/// Writes to standard output, without colour where it is unwanted. A closed pipe is no error: the
/// reader has what it came for.
fn print(text: &str) -> Result<()> {
    // Megabytes of JSON need not go through the filter, which takes a byte at a time.
    let is_control = |byte: u8| byte.is_ascii_control() & (byte != b'\n');
    let mut stdout: Box<dyn Write> = match text.bytes().fold(false, |any, b| any | is_control(b)) {
        true => Box::new(anstream::stdout().lock()),
        false => Box::new(io::stdout().lock()),
    };
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::system(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
fn tell(line: &str) {
    let _ = writeln!(anstream::stderr(), "{line}");
}
