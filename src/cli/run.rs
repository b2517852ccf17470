//! `thrashlab run`: one simulation.

use super::{
    output::{OutputArgs, RunView},
    progress,
    sweep::ConfigArgs,
};
use crate::{
    config::Scenario,
    error::{Error, Result},
    metrics::{IntervalRecorder, RunResult},
    sim::{self, Hooks},
};
use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  thrashlab run configs/thrashing.ron --set mpl=24
  thrashlab run configs/thrashing.ron --set mpl=24 --set load_control=WorkingSet --out results/held
  thrashlab run configs/programs.ron --events events.jsonl")]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Write every scheduling and paging event to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs<RunView>,
}

pub fn execute(args: Args) -> Result<()> {
    const STEPS: u64 = 1000;
    let scenario = args.config.source()?.scenario(&Default::default())?;
    let classes = scenario.config().workload.classes.iter().map(|class| class.name.as_str());
    let classes: Vec<_> = classes.collect();
    for key in args.output.metrics() {
        key.among(&classes).map_err(Error::input)?;
    }
    let output = args.output.open(&scenario.identity())?;
    let bar = progress::bar(STEPS, "{percent} % simulated");
    let mut advance = |share: f64| bar.set_position((share.min(1.0) * STEPS as f64) as u64);
    let mut recorder = output.is_whole().then(|| IntervalRecorder::new(scenario.config()));
    let hooks =
        Hooks { progress: Some(&mut advance), intervals: recorder.as_mut(), ..Hooks::default() };
    let result = match &args.events {
        Some(path) => run_with_events(&scenario, path, hooks),
        None => sim::run_with(&scenario, hooks),
    };
    bar.finish_and_clear();
    let result = result?;
    let intervals = recorder.map(|recorder| recorder.intervals(&result)).unwrap_or_default();
    output.finish(RunResult { intervals, ..result })
}

/// The file is written as the run goes, so that it shows the way into a run that stalls.
fn run_with_events(scenario: &Scenario, path: &Path, hooks: Hooks) -> Result<RunResult> {
    let failed = |cause: io::Error| Error::writing(path, &cause);
    let mut file = BufWriter::new(File::create(path).map_err(failed)?);
    let mut written = Ok(());
    let mut write = |event: &sim::Event| {
        if written.is_ok() && !event.event.is_detail() {
            written = serde_json::to_writer(&mut file, event)
                .map_err(io::Error::from)
                .and_then(|()| file.write_all(b"\n"));
        }
    };
    // Taken apart, since the hooks as a whole outlive `write`.
    let progress = hooks.progress.map(|progress| progress as &mut dyn FnMut(f64));
    let hooks =
        Hooks { events: Some(&mut write), progress, intervals: hooks.intervals, should_stop: None };
    let result = sim::run_with(scenario, hooks);
    match written.and_then(|()| file.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(failed(cause)),
        _ => result,
    }
}
