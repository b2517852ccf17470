//! `thrashlab replay`.

pub(super) mod source;

use super::{
    jobs::JobsArg,
    output::{OutputArgs, TraceView},
    tell,
};
use crate::{
    analysis::{self, ReplayOptions, ReplayResult, StartTable},
    config,
    error::{Error, Result},
};
use source::{TraceArgs, count};
use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

const EXAMPLES: &str = "\
Examples:
  thrashlab replay --refs '1 2 3 4 1 2 5 1 2 3 4 5' --policy fifo,lru --frames 3,4 --steps
  thrashlab replay --refs 'a b:w c a d' --policy clock --frames 3 --steps --table latex
  thrashlab replay --refs '0110 0145 0320 0150' --addresses --page-size 100 --frames 2
  thrashlab replay --refs 'e a b' --start memory.csv --policy nru,lru --steps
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
    /// References to a clock tick, for the policies that sample use bits, or `marked` for a tick at
    /// each | of the string [default: 1000]
    #[arg(long, value_name = "N|marked", value_parser = tick)]
    tick: Option<Tick>,
    /// Start with memory as this table has it: a page column, and any of loaded, last_ref, R, M and
    /// count
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// The time just before the first reference [default: the latest in the --start table]
    #[arg(long, value_name = "TIME", requires = "start", allow_negative_numbers = true)]
    now: Option<i64>,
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

#[derive(Clone, Copy, PartialEq)]
enum Tick {
    Every(u64),
    Marked,
}

fn tick(text: &str) -> Result<Tick> {
    match text.eq_ignore_ascii_case("marked") {
        true => Ok(Tick::Marked),
        false => {
            count(text).map(Tick::Every).map_err(|why| Error::input(format!("{why}, or `marked`")))
        }
    }
}

fn read_start(path: &Path, now: Option<i64>) -> Result<StartTable> {
    const MAX_BYTES: u64 = 1 << 20;
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::reading(path, &cause))? as u64 > MAX_BYTES {
        return Err(Error::input(format!(
            "{name} is larger than the limit of 1 MiB for --start: fill a large memory with --warmup"
        )));
    }
    StartTable::parse(&bytes, &name, now)
}

pub fn execute(args: Args) -> Result<()> {
    let mut options = ReplayOptions {
        policies: source::values("--policy", &args.policy, config::parse_value)?,
        frames: source::values("--frames", &args.frames, count)?,
        warmup: args.warmup,
        has_marked_ticks: args.tick == Some(Tick::Marked),
        start: args.start.as_ref().map(|path| read_start(path, args.now)).transpose()?,
        steps: args.steps,
        seed: args.seed,
        ..ReplayOptions::default()
    };
    if let Some(Tick::Every(period)) = args.tick {
        options.tick = period;
    }
    let needs = || options.policies.iter().map(|policy| policy.needs());
    if args.tick.is_some() && !needs().any(|needs| needs.ticks) {
        tell("warning: --tick changes nothing, since only Nru, Nfu and Aging have clock ticks");
    }
    if options.frames.is_empty() && !needs().all(|needs| needs.variable_space) {
        options.frames.extend(options.start.as_ref().map(StartTable::pages));
    }
    let references = args.trace.open()?;
    let output = args.output.open(&args.trace.identity(&format!("{options:?}")))?;
    let result =
        analysis::replay(references, &ReplayOptions { jobs: args.jobs.count(), ..options })?;
    warn(&result, args.start.is_some());
    output.finish(result)
}

fn warn(result: &ReplayResult, has_start: bool) {
    source::warn(&result.trace);
    if let Some(tick) = result.tick.filter(|&tick| !has_start && tick >= result.trace.references) {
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
