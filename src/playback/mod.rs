//! What happened in a run, rebuilt from its events alone.
//!
//! A [`Machine`] follows the events, and knows where each process and frame is. The other files watch
//! it, each for one kind of record. All but Chrome's trace are of bounded size.

mod cast;
mod charts;
mod chrome;
mod clip;
mod machine;
mod steps;
#[cfg(test)]
mod tests;

pub use cast::{Cast, Colour};
pub use charts::{Owners, Schedule};
pub use chrome::ChromeTrace;
pub use clip::{Clip, ClipRecorder, Window};
pub use machine::{Machine, State};
pub use steps::StepRecorder;

use crate::{config::Scenario, metrics::RunResult, sim::Event};
use serde::{Deserialize, Serialize};

/// What `run --out` keeps of a run's events.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Playback {
    pub clip: Clip,
    pub schedule: Schedule,
    pub owners: Owners,
}

pub struct Recorder<'a> {
    machine: Machine<'a>,
    clip: ClipRecorder,
    schedule: Schedule,
    owners: Owners,
}

impl<'a> Recorder<'a> {
    /// Keeps the page of a report to about half a megabyte.
    const CHANGES: usize = 50_000;

    pub fn new(scenario: &'a Scenario, window: Window) -> Self {
        Self {
            machine: Machine::new(scenario),
            clip: ClipRecorder::new(window, Self::CHANGES),
            schedule: Schedule::new(window),
            owners: Owners::new(scenario),
        }
    }

    pub fn follow(&mut self, event: &Event) {
        self.clip.before(event, &self.machine);
        self.owners.sample_until(event.time_ns, &self.machine);
        if let Some(stay) = self.machine.follow(event) {
            self.schedule.add(stay, event.time_ns, &self.machine);
        }
    }

    pub fn finish(mut self, run: &RunResult) -> Playback {
        let end = end_of(run);
        self.owners.finish(end, &self.machine);
        self.schedule.finish(end, &self.machine);
        let clip = self.clip.finish(end, run.timeline.watermarks, &self.machine);
        Playback { clip, schedule: self.schedule, owners: self.owners }
    }
}

pub fn end_of(run: &RunResult) -> u64 {
    run.timeline.samples.last().map_or(0, |last| last.end_ns)
}
