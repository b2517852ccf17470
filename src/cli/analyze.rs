//! `thrashlab analyze`.

use super::{
    jobs::JobsArg,
    output::{OutputArgs, TraceView},
    replay::source::{self, TraceArgs},
};
use crate::{
    analysis::{self, AnalyzeOptions, Curves},
    error::Result,
};

const EXAMPLES: &str = "\
Examples:
  thrashlab analyze sort.trace
  thrashlab analyze --refs 'a b c a d e c e d b a e' --frames 1..5 --tau 1..4
  thrashlab analyze big.oracleGeneral.zst --only lru --frames 1000..100000:1000";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The memory sizes, such as 1..24 or 8..1024:x2 [default: up to the trace's pages]
    #[arg(short, long, value_name = "LIST")]
    frames: Vec<String>,
    /// The working set's windows, in references [default: up to the trace's length]
    #[arg(long, value_name = "LIST")]
    tau: Vec<String>,
    /// Compute only these curves
    #[arg(long, value_name = "LIST", value_delimiter = ',', ignore_case = true)]
    only: Vec<Curve>,
    #[command(flatten)]
    jobs: JobsArg,
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    output: OutputArgs<TraceView>,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Curve {
    Lru,
    Opt,
    Fifo,
    #[value(aliases = ["working-set", "working_set", "workingset", "tau", "lifetime"])]
    Ws,
    Vmin,
}

pub fn execute(args: Args) -> Result<()> {
    let wants = |curve| args.only.is_empty() || args.only.contains(&curve);
    let options = AnalyzeOptions {
        frames: source::values("--frames", &args.frames, source::count)?,
        taus: source::values("--tau", &args.tau, source::count)?,
        curves: Curves {
            lru: wants(Curve::Lru),
            opt: wants(Curve::Opt),
            fifo: wants(Curve::Fifo),
            working_set: wants(Curve::Ws) || wants(Curve::Vmin),
        },
        ..AnalyzeOptions::default()
    };
    let references = args.trace.open()?;
    let output = args.output.open(&args.trace.identity(&format!("{options:?}")))?;
    let options = AnalyzeOptions { jobs: args.jobs.count(), ..options };
    let result = analysis::analyze(references, &options)?;
    source::warn(&result.trace);
    output.finish(result)
}
