//! What the page can ask for, and how a worker answers. page/api.js has the answers' types.

use super::{controls, editing, fence, lessons::Lesson, summary};
use crate::{
    config::{self, Scenario, Source},
    error::{Error, Result},
    experiment,
    playback::{self, ClipRecorder, Machine, Recorder, Window},
    report::{Document, Format, Report, Stored, View},
    sim::{self, Event, Hooks},
    workload::TraceCache,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::{
    cell::Cell,
    path::{Path, PathBuf},
};

const MAX_POINTS: usize = 100;
/// In a clip, which they keep to about a megabyte.
const MAX_CHANGES: usize = 150_000;

#[derive(Debug, Serialize, Deserialize)]
pub struct Job {
    /// The name of a built-in lesson, or none for the opened config.
    lesson: Option<String>,
    text: String,
    /// Each is `PATH=VALUE`.
    sets: Vec<String>,
    task: Task,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Task {
    Run,
    /// Each point's own settings, which take the place of the job's.
    Curve(Vec<Vec<String>>),
    Clip(Window),
    Report,
}

/// Takes each part of an answer as soon as it is known.
type Send<'a> = &'a (dyn Fn(Value) + Sync);

/// A job's config, before its settings.
struct Bench {
    lesson: Lesson,
    folder: PathBuf,
    base: Source,
    traces: TraceCache,
}

impl Job {
    /// Confines this process, so it can be done only once.
    pub fn perform(&self, opened: Option<&Path>, send: Send) -> Result<()> {
        let (lesson, folder) = match (&self.lesson, opened) {
            (None, Some(path)) => {
                let lesson = Lesson::open(path)?;
                let folder = fence::around_config(path, &lesson)?;
                (lesson, folder)
            }
            (name, _) => {
                let named =
                    Lesson::built_in().into_iter().find(|it| Some(&it.name) == name.as_ref());
                let lesson = named.ok_or_else(|| Error::input("there is no such lesson"))?;
                let folder = fence::around_examples(&lesson.name);
                (lesson, folder)
            }
        };
        let base = Source::from_text(&self.text, &lesson.name, &folder)?;
        let bench = Bench { lesson, folder, base, traces: TraceCache::default() };
        match &self.task {
            Task::Run => self.run(&bench, send),
            Task::Curve(points) => bench.curve(points, send),
            Task::Clip(window) => clip(&bench.scenario(&self.sets)?, *window).map(send),
            Task::Report => report(&bench.scenario(&self.sets)?).map(send),
        }
    }

    fn run(&self, bench: &Bench, send: Send) -> Result<()> {
        let (source, paths) = bench.changed(&self.sets)?;
        let (config, scenario) = (source.config()?, source.scenario(&bench.traces)?);
        let read = |text: &str| Source::from_text(text, &bench.lesson.name, &bench.folder).ok();
        let base = bench.base.scenario(&bench.traces).unwrap_or_else(|_| scenario.clone());
        let systems = [(&bench.base, &base), (&source, &scenario)];
        send(json!({"setup": {
            "controls": controls::all(systems),
            "metrics": summary::metrics(&bench.lesson, &scenario),
            "text": editing::rewritten(&self.text, &paths, (&source, &config), read),
            "whole": fence::as_written(&config::to_ron(&config)),
        }}));
        send(json!({"result": summary::of(sim::run(&scenario)?, &bench.lesson, &scenario)?}));
        Ok(())
    }
}

impl Bench {
    /// Also returns the settings' paths, as the schema spells them.
    fn changed(&self, sets: &[String]) -> Result<(Source, Vec<String>)> {
        let mut source = self.base.clone();
        let apply = |set: &String| {
            let (path, value) = set.split_once('=').unwrap_or((set, ""));
            Ok(source.apply(path, value, &self.folder)?.path)
        };
        let paths = sets.iter().map(apply).collect::<Result<_>>()?;
        Ok((source, paths))
    }

    fn scenario(&self, sets: &[String]) -> Result<Scenario> {
        self.changed(sets)?.0.scenario(&self.traces)
    }

    fn curve(&self, points: &[Vec<String>], send: Send) -> Result<()> {
        if points.len() > MAX_POINTS {
            return Err(Error::input(format!("a curve has at most {MAX_POINTS} points")));
        }
        // Threads share the limit on memory, so a large system has fewer.
        let frames = |sets: &Vec<String>| {
            Some(self.changed(sets).ok()?.0.config().ok()?.memory.frame_count())
        };
        let largest = points.iter().filter_map(frames).max().unwrap_or(1).max(1);
        let threads = experiment::cores().min(8).min((1 << 22) / largest as usize).max(1);
        let point = |at: usize| {
            let scenario = self.scenario(&points[at]);
            let run =
                scenario.and_then(|it| Ok(summary::point(&sim::run(&it)?, &self.lesson, &it)));
            let error = run.as_ref().err().map(|error| fence::as_written(&error.to_string()));
            send(json!({"point": {"at": at, "values": run.ok(), "error": error}}));
        };
        experiment::map(threads, points.len(), point).map(drop)
    }
}

/// The run goes no further than the window does.
fn clip(scenario: &Scenario, window: Window) -> Result<Value> {
    let (mut machine, mut recorder) =
        (Machine::new(scenario), ClipRecorder::new(window, MAX_CHANGES));
    let is_done = Cell::new(false);
    let mut follow = |event: &Event| {
        recorder.before(event, &machine);
        is_done.set(recorder.is_done());
        if !is_done.get() {
            machine.follow(event);
        }
    };
    let should_stop = || is_done.get();
    let hooks =
        Hooks { events: Some(&mut follow), should_stop: Some(&should_stop), ..Hooks::default() };
    let (end, watermarks) = match sim::run_with(scenario, hooks) {
        Ok(run) => (playback::end_of(&run), run.timeline.watermarks),
        Err(_) if is_done.get() => (u64::MAX, None),
        Err(error) => return Err(error),
    };
    Ok(json!({"clip": recorder.finish(end, watermarks, &machine)}))
}

/// The page that `run --out` writes.
fn report(scenario: &Scenario) -> Result<Value> {
    let window = Window { from_ns: scenario.config().warmup.0, to_ns: None };
    let mut recorder = Recorder::new(scenario, window);
    let mut follow = |event: &Event| recorder.follow(event);
    let run = sim::run_with(scenario, Hooks { events: Some(&mut follow), ..Hooks::default() })?;
    let stored = Stored { playback: Some(recorder.finish(&run)), ..Document::from(run).into() };
    let files = Report::new(&[stored], &View::default())?.files(&[Format::Html])?;
    Ok(json!({"report": fence::as_written(&String::from_utf8_lossy(&files[0].bytes))}))
}
