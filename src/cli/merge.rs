//! `thrashlab merge`.

use super::{
    jobs::{self, JobsArg},
    output::OutputArgs,
};
use crate::{error::Result, experiment::sweep::Merge};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  thrashlab sweep configs/thrashing.ron --shard 0/2 --out part0     on one machine
  thrashlab sweep configs/thrashing.ron --shard 1/2 --out part1     on another
  thrashlab merge part0 part1 --out results";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The --out folder of every shard, in any order. The config and traces are not needed
    #[arg(value_name = "DIR", required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    jobs: JobsArg,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn execute(args: Args) -> Result<()> {
    let merge = Merge::open(&args.shards)?;
    let output = args.output.open(merge.identity())?;
    let result = args.jobs.with_workers(|workers| merge.result(workers))?;
    let verdict = jobs::check_failures(&result.failures);
    output.finish(result).and(verdict)
}
