//! `thrashlab tune`.

use super::{
    jobs::{self, JobsArg},
    output::{OutputArgs, RunView},
    sweep::ConfigArgs,
};
use crate::{
    error::Result,
    experiment::{
        Store,
        tune::{Constraint, Direction, MAX_BUDGET, MIN_BUDGET, Objective, Request, Tuner},
    },
    metrics::{Metric, MetricKey},
};

const EXAMPLES: &str = "\
Examples:
  thrashlab tune configs/tune-tau.ron --param load_control.tau=10..1000000 --out tuned
  thrashlab tune configs/thrashing.ron --param mpl=1..32 --maximize mean_active \\
      --subject-to 'cpu_utilization>=0.9'
  thrashlab tune configs/tune-watermarks.ron --minimize fault_latency_p99_ns --budget 200";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// A numeric setting and its range: mpl=1..32, cpu.quantum=1ms..1s or pager.low=0.5%..10%.
    /// Repeat it for more [default: the config's τ, fault-rate thresholds and watermarks]
    #[arg(long, value_name = "PATH=LO..HI")]
    param: Vec<String>,
    /// The metric to make large [default: throughput]
    #[arg(long, value_name = "METRIC", alias = "maximise")]
    maximize: Option<MetricKey>,
    /// The metric to make small
    #[arg(long, value_name = "METRIC", alias = "minimise")]
    #[arg(conflicts_with = "maximize")]
    minimize: Option<MetricKey>,
    /// A bound on a metric's mean: 'cpu_utilization>=0.9' or 'fault_latency_p99_ns<=20ms'.
    /// Repeat it for more
    #[arg(long, value_name = "CONSTRAINT")]
    subject_to: Vec<Constraint>,
    /// The most simulations to run, baseline and confirmation included [default: 20, and 40 more
    /// for each setting]
    #[arg(long, value_name = "RUNS")]
    #[arg(value_parser = clap::value_parser!(u64).range(MIN_BUDGET..=MAX_BUDGET))]
    budget: Option<u64>,
    #[command(flatten)]
    jobs: JobsArg,
    #[command(flatten)]
    output: OutputArgs<RunView>,
}

pub fn execute(args: Args) -> Result<()> {
    let (metric, direction) = match args.minimize {
        Some(metric) => (metric, Direction::Minimize),
        None => (args.maximize.unwrap_or(Metric::Throughput.into()), Direction::Maximize),
    };
    let tuner = Tuner::plan(Request {
        source: args.config.source()?,
        parameters: args.param,
        objective: Objective { metric, direction },
        constraints: args.subject_to,
        budget: args.budget,
        metrics: args.output.metrics(),
    })?;
    let identity = tuner.identity();
    let output = args.output.open(&identity)?;
    let store = output.folder().map(|folder| jobs::resume(folder, &identity)).transpose()?;
    let result = args.jobs.with_workers(|workers| tuner.run(store.as_ref(), workers))?;
    let verdict = jobs::check_failures(&result.failures);
    output.finish(result)?;
    verdict.map(|()| store.into_iter().for_each(Store::discard))
}
