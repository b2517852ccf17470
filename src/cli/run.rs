//! `thrashlab run`: one simulation.

use super::{
    events::{self, EventFile},
    output::{OutputArgs, RunView},
    progress,
    sweep::ConfigArgs,
};
use crate::{
    config::Scenario,
    error::{Error, Result},
    experiment::Need,
    metrics::{IntervalRecorder, RunResult},
    playback::{self, Recorder, StepRecorder, Window},
    sim::{self, Hooks},
};
use std::{cell::Cell, path::PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  thrashlab run configs/thrashing.ron --set mpl=24
  thrashlab run configs/thrashing.ron --set mpl=24 --set load_control=WorkingSet --out results/held
  thrashlab run configs/scan.ron --out results/scan --playback 58s..70s
  thrashlab run configs/round-robin.ron --steps
  thrashlab run configs/programs.ron --events trace.json --events-format chrome")]
pub struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Show the schedule of a small exercise, tick by tick
    #[arg(long)]
    steps: bool,
    /// Write every scheduling and paging event to this file
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// The format of that file
    #[arg(long, value_name = "FORMAT", requires = "events", ignore_case = true)]
    #[arg(value_enum, default_value_t)]
    events_format: events::Format,
    /// The window that the report plays back and charts, or `off` to save the time of following
    /// the events [default: from the warm-up's end]
    #[arg(long, value_name = "FROM..TO", requires = "out", value_parser = playback_choice)]
    playback: Option<PlaybackChoice>,
    #[command(flatten)]
    output: OutputArgs<RunView>,
}

#[derive(Clone, Copy)]
enum PlaybackChoice {
    Off,
    Of(Window),
}

fn playback_choice(text: &str) -> Result<PlaybackChoice, String> {
    match text.eq_ignore_ascii_case("off") {
        true => Ok(PlaybackChoice::Off),
        false => text.parse().map(PlaybackChoice::Of),
    }
}

impl Args {
    fn window(&self, scenario: &Scenario) -> Result<Option<Window>> {
        let config = scenario.config();
        match (self.playback, config.duration) {
            (Some(PlaybackChoice::Of(window)), Some(end)) if window.from_ns >= end.0 => {
                Err(Error::input(format!(
                    "--playback starts after the run ends, at {end}: start it sooner"
                )))
            }
            (Some(PlaybackChoice::Of(window)), _) => Ok(Some(window)),
            (None, _) if self.output.out.is_some() => {
                Ok(Some(Window { from_ns: config.warmup.0, to_ns: None }))
            }
            _ => Ok(None),
        }
    }
}

pub fn execute(args: Args) -> Result<()> {
    const STEPS: u64 = 1000;
    let scenario = args.config.source()?.scenario(&Default::default())?;
    Need::of(&scenario).runs_at_once(1, 1)?;
    super::check::warn_if_long(&scenario, 1, 1);
    let classes = scenario.config().workload.classes.iter().map(|class| class.name.as_str());
    let classes: Vec<_> = classes.collect();
    for key in args.output.metrics() {
        key.among(&classes).map_err(Error::input)?;
    }
    let mut playback = args.window(&scenario)?.map(|window| Recorder::new(&scenario, window));
    let output = args.output.open(&scenario.identity())?;
    let create = |path| EventFile::create(path, args.events_format, &scenario);
    let mut file = args.events.as_deref().map(create).transpose()?;
    let mut steps = args.steps.then(|| StepRecorder::new(&scenario));

    let is_followed = file.is_some() || playback.is_some() || steps.is_some();
    let has_too_many_steps = Cell::new(false);
    let mut follow = |event: &sim::Event| {
        file.iter_mut().for_each(|file| file.follow(event));
        playback.iter_mut().for_each(|playback| playback.follow(event));
        if let Some(steps) = &mut steps {
            steps.follow(event);
            has_too_many_steps.set(steps.is_full());
        }
    };
    let should_stop = || has_too_many_steps.get();
    let bar = progress::bar(STEPS, "{percent} % simulated");
    let mut advance = |share: f64| bar.set_position((share.min(1.0) * STEPS as f64) as u64);
    let mut recorder = output.is_whole().then(|| IntervalRecorder::new(scenario.config()));
    let hooks = Hooks {
        events: is_followed.then_some(&mut follow),
        progress: Some(&mut advance),
        intervals: recorder.as_mut(),
        should_stop: args.steps.then_some(&should_stop),
    };
    let result = sim::run_with(&scenario, hooks);
    bar.finish_and_clear();

    file.map_or(Ok(()), |file| file.finish(result.as_ref().ok().map(playback::end_of)))?;
    let result = if has_too_many_steps.get() { Err(StepRecorder::refusal()) } else { result }?;
    let steps = steps.map_or(Ok(Vec::new()), |steps| steps.finish(&result))?;
    let intervals = recorder.map(|recorder| recorder.intervals(&result)).unwrap_or_default();
    let playback = playback.map(|playback| playback.finish(&result));
    if playback.as_ref().is_some_and(|playback| playback.clip.from_ns == playback.clip.to_ns) {
        super::tell("note: the run ended before --playback starts, so there is nothing to play");
    }
    output.with_playback(playback).finish(RunResult { intervals, steps, ..result })
}
