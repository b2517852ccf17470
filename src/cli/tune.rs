//! `thrashlab tune`.

use super::{
    jobs::{self, JobsArg},
    output::{OutputArgs, RunView},
    sweep::ConfigArgs,
};
use crate::{
    error::Result,
    experiment::{
        Need, Store,
        tune::{Constraint, Direction, Extreme, MAX_BUDGET, MIN_BUDGET, Objective, Request, Tuner},
    },
    metrics::{Metric, MetricKey},
};

const EXAMPLES: &str = "\
Examples:
  thrashlab tune configs/tune-tau.ron --param load_control.tau=10..1000000 --out tuned
  thrashlab tune configs/thrashing.ron --param mpl=1..32 --maximize mean_active \\
      --subject-to 'cpu_utilization>=0.9'
  thrashlab tune configs/tune-watermarks.ron --minimize fault_latency_p99_ns --budget 200
  thrashlab tune configs/server.ron --most mpl --subject-to 'pressure_some<=5%'
  thrashlab tune configs/server.ron --least memory --subject-to 'fault_latency_p99_ns<=1ms'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// A numeric setting and its range: mpl=1..32, cpu.quantum=1ms..1s or pager.low=0.5%..10%.
    /// Repeat it for more [default: the config's τ, fault-rate thresholds and watermarks, or under
    /// Linux its sysctls]
    #[arg(long, value_name = "PATH=LO..HI")]
    param: Vec<String>,
    /// Find the most of one setting, such as mpl, that kills nothing and meets --subject-to
    /// [default: 'lost_to_refaults<=5%', and under Linux also 'pressure_some<=5%']
    #[arg(long, value_name = "PATH[=LO..HI]", conflicts_with_all = ["param", "maximize", "minimize"])]
    most: Option<String>,
    /// The same for the least, such as of memory
    #[arg(long, value_name = "PATH[=LO..HI]", conflicts_with_all = ["param", "maximize", "minimize", "most"])]
    least: Option<String>,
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
    /// for each setting, or 30 for --most and --least]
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
    let (seeks, parameters) = match (args.most, args.least) {
        (Some(only), _) => (Some(Extreme::Most), vec![only]),
        (_, Some(only)) => (Some(Extreme::Least), vec![only]),
        _ => (None, args.param),
    };
    let tuner = Tuner::plan(Request {
        source: args.config.source()?,
        parameters,
        seeks,
        objective: Objective { metric, direction },
        constraints: args.subject_to,
        budget: args.budget,
        metrics: args.output.metrics(),
    })?;
    let jobs = args.jobs.fitted(Need::of(tuner.baseline()))?;
    // A search for a limit seldom takes a third of its budget.
    let runs = if seeks.is_some() { tuner.budget() / 3 } else { tuner.budget() };
    super::check::warn_if_long(tuner.baseline(), runs, jobs.count());
    let identity = tuner.identity();
    let output = args.output.open(&identity)?;
    let store = output.folder().map(|folder| jobs::resume(folder, &identity)).transpose()?;
    let result = jobs.with_workers(|workers| tuner.run(store.as_ref(), workers))?;
    let verdict = jobs::check_failures(&result.failures);
    output.finish(result)?;
    verdict.map(|()| store.into_iter().for_each(Store::discard))
}
