//! `thrashlab replay`.

pub(super) mod source;

use super::{
    jobs::JobsArg,
    output::{OutputArgs, TraceView},
    tell,
};
use crate::{
    analysis::{self, ReplayOptions, ReplayResult},
    config,
    error::Result,
};
use source::{TraceArgs, count};

const EXAMPLES: &str = "\
Examples:
  thrashlab replay --refs '1 2 3 4 1 2 5 1 2 3 4 5' --policy fifo,lru --frames 3,4 --steps
  thrashlab replay --refs 'a b:w c a d' --policy clock --frames 3 --steps --table latex
  thrashlab replay sort.trace --policy opt,lru,clock,arc --frames 8..256:x2
  thrashlab replay sort.trace --policy 'WorkingSet(tau: 5000),Vmin(tau: 5000)'
  thrashlab replay requests.csv --columns page=key,op=3 --policy sieve --frames 1000";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The policies, such as lru,'Aging(bits: 4)'. `thrashlab policies` lists them
    #[arg(short, long, value_name = "LIST", default_value = "Opt,Fifo,Lru,Clock")]
    policy: Vec<String>,
    /// The memory sizes, such as 3,4 or 1..24 or 8..1024:x2. Optional for WorkingSet, Vmin and Pff
    #[arg(short, long, value_name = "LIST")]
    frames: Vec<String>,
    /// Let the first N references act without counting them
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = count)]
    warmup: u64,
    /// References to a clock tick, for the policies that sample use bits
    #[arg(long, value_name = "N", default_value_t = ReplayOptions::default().tick, value_parser = count)]
    tick: u64,
    /// Show memory after each reference, as a textbook does
    #[arg(long)]
    steps: bool,
    /// The seed of the policies that choose at random
    #[arg(long, value_name = "N", default_value_t = ReplayOptions::default().seed)]
    seed: u64,
    #[command(flatten)]
    jobs: JobsArg,
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    output: OutputArgs<TraceView>,
}

pub fn execute(args: Args) -> Result<()> {
    let options = ReplayOptions {
        policies: source::values("--policy", &args.policy, config::parse_value)?,
        frames: source::values("--frames", &args.frames, count)?,
        warmup: args.warmup,
        tick: args.tick,
        steps: args.steps,
        seed: args.seed,
        ..ReplayOptions::default()
    };
    let references = args.trace.open()?;
    let output = args.output.open(&args.trace.identity(&format!("{options:?}")))?;
    let result =
        analysis::replay(references, &ReplayOptions { jobs: args.jobs.count(), ..options })?;
    warn(&result);
    output.finish(result)
}

fn warn(result: &ReplayResult) {
    if let Some(tick) = result.tick.filter(|&tick| tick >= result.trace.references) {
        tell(&format!(
            "warning: the trace ends before the first clock tick, at {tick} references, so use \
             bits are never sampled: set a smaller --tick"
        ));
    }
    let first_step = result.results.first().and_then(|result| result.steps.as_ref()?.first());
    if first_step.is_some_and(|step| step.memory.is_none()) {
        tell(
            "warning: the steps leave out the frames' contents, which would be too many: ask for \
             fewer frames, or pass over references with --warmup",
        );
    }
}
