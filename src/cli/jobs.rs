//! What the commands with many runs share: threads, stored runs and failed ones.

use super::progress;
use crate::{
    error::{Error, Result},
    experiment::{self, Failure, Need, Step, Store, Workers},
    prose::counted,
};
use clap::builder::RangedU64ValueParser;
use std::path::Path;

#[derive(clap::Args)]
pub struct JobsArg {
    /// Threads to use. The result is the same for any number [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub jobs: Option<usize>,
}

impl JobsArg {
    pub fn count(&self) -> usize {
        self.jobs.unwrap_or_else(experiment::cores)
    }

    /// With no more threads than the host has memory for. A number that was given is not lowered.
    pub fn fitted(&self, need: Need) -> Result<Self> {
        let jobs = need.runs_at_once(self.jobs.unwrap_or(1), self.count())?;
        if jobs < self.count() {
            let (each, threads) =
                (need.size().rounded(), counted(jobs as u64, "thread", "threads"));
            super::tell(&format!(
                "note: a run takes about {each}, so there is room for only {threads}"
            ));
        }
        Ok(Self { jobs: Some(jobs) })
    }

    /// Does `work` under a progress bar.
    pub fn with_workers<T>(&self, work: impl FnOnce(Workers) -> T) -> T {
        let bar = progress::bar(0, "{pos}/{len} runs");
        let watcher = |step| match step {
            Step::Planned(runs) => bar.inc_length(runs),
            Step::Ran => bar.inc(1),
            // It took no time, so counting it as done would spoil the estimate.
            Step::Recalled => bar.dec_length(1),
        };
        let outcome = work(Workers { jobs: self.count(), watcher: &watcher });
        bar.finish_and_clear();
        outcome
    }
}

/// The runs that an earlier attempt left in `folder`, to be added to.
pub fn resume(folder: &Path, identity: &str) -> Result<Store> {
    let store = Store::open(folder, identity)?;
    if store.earlier_runs() > 0 {
        let runs = counted(store.earlier_runs(), "run", "runs");
        super::tell(&format!("Resuming from {runs} stored in {}.", folder.display()));
    }
    Ok(store)
}

/// An error that names the runs that failed, if any did.
pub fn check_failures(failures: &[Failure]) -> Result<()> {
    const SHOWN: usize = 10;
    if failures.is_empty() {
        return Ok(());
    }
    let mut lines: Vec<_> = failures.iter().take(SHOWN).map(Failure::to_string).collect();
    if failures.len() > SHOWN {
        lines.push(format!(
            "and {} more, listed under `failures` in the JSON",
            failures.len() - SHOWN
        ));
    }
    Err(Error::system(format!(
        "{} failed, and the figures come from the others:\n  {}",
        counted(failures.len() as u64, "run", "runs"),
        lines.join("\n  ")
    )))
}
