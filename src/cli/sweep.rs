//! `thrashlab sweep`.

use super::{
    jobs::{self, JobsArg, resume},
    output::OutputArgs,
};
use crate::{
    config::{Source, limits::MAX_REPS},
    error::Result,
    experiment::{
        Store,
        sweep::{Request, Shard, ShardResult, Sweep, slurm},
    },
    metrics::MetricKey,
    prose::counted,
    report::File,
};
use std::{
    num::NonZero,
    path::{Path, PathBuf},
};

const EXAMPLES: &str = "\
Examples:
  thrashlab sweep configs/thrashing.ron
  thrashlab sweep configs/thrashing.ron --vary replacement.policy=Clock,Lru --vary mpl=4..20:4
  thrashlab sweep configs/thrashing.ron --precision 2% --out results     resumes if stopped
  thrashlab sweep configs/thrashing.ron --shard 0/4 --out part0          see `thrashlab merge`
  thrashlab sweep configs/thrashing.ron --slurm 16 --sbatch=--time=30 --out results";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// A setting and its values: mpl=1..24, 8..64:8, 1..1024:x2 or Clock,Lru. The first varies
    /// slowest. Any given replace the config's own [default: mpl, around the knee]
    #[arg(long, value_name = "PATH=VALUES")]
    vary: Vec<String>,
    /// Runs at each point, with the same seeds at every point [default: the config's, or 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_REPS))]
    reps: Option<u64>,
    /// Add replications until each point's 95 % interval is within this share of its mean: 2%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    precision: Option<f64>,
    /// The metric that --precision watches [default: the config's, or cpu_utilization]
    #[arg(long, value_name = "METRIC")]
    precision_of: Option<MetricKey>,
    /// The most replications that --precision gives a point [default: the config's, or 100]
    #[arg(long, value_name = "N")]
    max_reps: Option<u64>,
    /// Leave out the points whose settings do not go together, such as low above high
    #[arg(long)]
    skip_invalid: bool,
    #[command(flatten)]
    jobs: JobsArg,
    /// Run only part I of N, counted from 0, for `thrashlab merge` to join
    #[arg(long, value_name = "I/N", requires = "out", help_heading = CLUSTER)]
    shard: Option<Shard>,
    /// Submit N shards as a Slurm job array, and a job that merges them into --out
    #[arg(long, value_name = "N", requires = "out", conflicts_with = "shard", help_heading = CLUSTER)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=Shard::MAX_COUNT))]
    slurm: Option<u64>,
    /// Let at most N shards run at once
    #[arg(long, value_name = "N", requires = "slurm", help_heading = CLUSTER)]
    throttle: Option<NonZero<u64>>,
    /// The most shards in one job array [default: what scontrol says, or 1001 with --dry-run]
    #[arg(long, value_name = "N", requires = "slurm", help_heading = CLUSTER)]
    max_array_size: Option<NonZero<u64>>,
    /// An option for every job, such as --sbatch=--time=30. Repeat it for more
    #[arg(long, value_name = "OPTION", requires = "slurm", help_heading = CLUSTER)]
    #[arg(allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Print a shell script that submits the jobs, and submit nothing
    #[arg(long, requires = "slurm", help_heading = CLUSTER)]
    dry_run: bool,
    #[command(flatten)]
    output: OutputArgs,
}

const CLUSTER: &str = "Several machines";

/// A config and the changes to it.
#[derive(clap::Args)]
pub struct ConfigArgs {
    /// A RON file
    config: PathBuf,
    /// Change a setting: mpl=16, or 'load_control=WorkingSet(tau: 2000)'
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// The seed that the seeds of all runs come from [default: the config's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl ConfigArgs {
    fn assignments(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect()
    }

    pub fn source(&self) -> Result<Source> {
        let mut source = Source::open(&self.config)?;
        self.assignments().iter().try_for_each(|assignment| source.assign(assignment))?;
        Ok(source)
    }
}

pub fn execute(args: Args) -> Result<()> {
    let request = Request {
        source: args.config.source()?,
        set: args.config.assignments(),
        vary: args.vary.clone(),
        reps: args.reps,
        precision: args.precision,
        precision_of: args.precision_of.clone(),
        max_reps: args.max_reps,
        skip_invalid: args.skip_invalid,
        metrics: args.output.metrics(),
    };
    let sweep = Sweep::plan(&request, args.jobs.count())?;
    match (args.shard, args.slurm, &args.output.out) {
        (Some(shard), _, Some(out)) => run_shard(&args, &sweep, shard, out),
        (_, Some(shards), Some(out)) => submit(&args, &sweep, shards, out),
        _ => run_whole(&args, &sweep),
    }
}

fn run_whole(args: &Args, sweep: &Sweep) -> Result<()> {
    let jobs = args.jobs.fitted(sweep.need())?;
    let output = args.output.open(sweep.identity())?;
    let store = output.folder().map(|folder| resume(folder, sweep.identity())).transpose()?;
    let result = jobs.with_workers(|workers| sweep.run(store.as_ref(), workers))?;
    let verdict = jobs::check_failures(&result.failures);
    output.finish(result)?;
    // After a failure the stored runs stay, so that the same command retries the failed ones alone.
    verdict.map(|()| store.into_iter().for_each(Store::discard))
}

fn run_shard(args: &Args, sweep: &Sweep, shard: Shard, out: &Path) -> Result<()> {
    let jobs = args.jobs.fitted(sweep.need())?;
    let identity = shard.identity(sweep.identity());
    let output = args.output.open(&identity)?;
    let store = resume(out, &identity)?;
    let result = jobs.with_workers(|workers| sweep.run_shard(shard, &store, workers))?;
    let document = super::json(&result)?;
    output.finish_part(vec![File::new(ShardResult::FILE, document.clone())])?;
    let summary = format!(
        "Shard {shard} is in {}, with {}. Join the shards with `thrashlab merge`.\n",
        out.display(),
        counted(result.runs, "run", "runs")
    );
    super::print(if args.output.json { &document } else { &summary })?;
    jobs::check_failures(&result.failures)
}

fn submit(args: &Args, sweep: &Sweep, shards: u64, out: &Path) -> Result<()> {
    let asked = || (shards > 1 && !args.dry_run).then(slurm::array_limit).flatten();
    let submission = slurm::Submission::new(&slurm::Request {
        shards,
        array_limit: args.max_array_size.or_else(asked),
        throttle: args.throttle,
        experiment: args.experiment()?,
        jobs: args.jobs.jobs,
        out,
        force: args.output.force,
        options: &args.sbatch,
    })?;
    if args.dry_run {
        let script = submission.script();
        let document =
            super::json(&serde_json::json!({"schema": crate::metrics::SCHEMA, "script": script}))?;
        return super::print(if args.output.json { &document } else { &script });
    }
    // Claimed now, so that a folder that is taken is refused before the cluster's time is spent.
    args.output.open(sweep.identity())?;
    let submitted = submission.submit()?;
    let summary = format!(
        "Submitted {} as job{} {}, and their merge as job {}.\nThe result will be in {}, and the \
         logs in {}.\n",
        counted(shards, "shard", "shards"),
        if submitted.array_jobs.len() > 1 { "s" } else { "" },
        slurm::joined(&submitted.array_jobs, ", "),
        submitted.merge_job,
        out.display(),
        submitted.logs.display()
    );
    super::print(&if args.output.json { super::json(&submitted)? } else { summary })
}

impl Args {
    /// The arguments that define the experiment, for another process to be given.
    fn experiment(&self) -> Result<Vec<String>> {
        let set = self.config.assignments().into_iter().map(|set| format!("--set={set}"));
        let mut words: Vec<_> =
            set.chain(self.vary.iter().map(|v| format!("--vary={v}"))).collect();
        words.extend(self.reps.map(|reps| format!("--reps={reps}")));
        words.extend(self.precision.map(|share| format!("--precision={share}")));
        words.extend(self.precision_of.as_ref().map(|key| format!("--precision-of={key}")));
        words.extend(self.max_reps.map(|reps| format!("--max-reps={reps}")));
        words.extend(self.output.metrics().iter().map(|key| format!("--metric={key}")));
        words.extend(self.skip_invalid.then(|| "--skip-invalid".into()));
        words.extend(["--".into(), slurm::text(&self.config.config)?.into()]);
        Ok(words)
    }
}

fn share(text: &str) -> Result<f64, String> {
    let share = match text.trim().strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.trim().parse(),
    };
    let is_share = |share: &f64| 0.0 < *share && *share < 1.0;
    share
        .ok()
        .filter(is_share)
        .ok_or("write a share above 0 and below 100%, such as 2% or 0.02".into())
}
