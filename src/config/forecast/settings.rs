//! The settings at which each load control holds the level that the forecast finds best.

use super::{Levels, Model, State, kind::Kind, model::largest};
use crate::config::{Scenario, limits::MAX_PROCESSES};

pub struct Settings<'a> {
    scenario: &'a Scenario,
    model: Model,
}

impl<'a> Settings<'a> {
    pub fn of(scenario: &'a Scenario) -> Self {
        Self { scenario, model: Model::of(scenario) }
    }

    fn levels(&self) -> Levels<'_> {
        Levels::controlled(&self.model, self.scenario.mpl(), MAX_PROCESSES)
    }

    pub fn limit(&self) -> u64 {
        self.levels().best()
    }

    /// The window at which the working sets of a level in the upper half of the best just fit, and the most that
    /// one of them is likely to hold.
    pub fn working_set(&self) -> (u64, u64) {
        let (model, levels) = (&self.model, self.levels());
        let [first, last] = levels.plateau(0.98);
        let (level, frames) = (levels.best().midpoint(last), self.scenario.usable_frames() as f64);
        let present =
            || model.kinds.iter().zip(levels.counts(level)).filter(|(_, share)| *share > 0.0);
        // A scan is given the room of an average process.
        let any_fits = present().any(|(kind, _)| !model.streams(kind));
        let served = || present().filter(|(kind, _)| !(any_fits && model.streams(kind)));
        let all: f64 = served().map(|(_, share)| share).sum();
        let size = |kind: &Kind, window| kind.endless().at(window).size;
        let mean =
            |window| served().map(|(kind, share)| share / all * size(kind, window)).sum::<f64>();
        // As if all were of the kinds that are served, and half a process more.
        let counts = model.among(&levels.counts(level), |kind| !(any_fits && model.streams(kind)));
        let counts: Vec<_> =
            counts.iter().map(|count| count / all * (level as f64 + 0.5)).collect();
        let is_limited = |kind: &&Kind| (kind.limits.most() as f64) < frames;
        let fitting = largest([1.0, 1e15], |window| {
            let claim = |counts: &[f64]| {
                let own = model.kinds.iter().zip(counts).map(|(kind, n)| n * size(kind, window));
                let alone =
                    model.kinds.iter().zip(counts).map(|(kind, n)| n * kind.at(window).size);
                own.sum::<f64>() - (alone.sum::<f64>() - model.held(counts, |_| window))
            };
            let fits_its_group = |kind: &Kind| {
                let members = model.among(&counts, |other| other.group == kind.group);
                model.overflows(kind) || claim(&members) <= kind.limits.most() as f64
            };
            claim(&counts) <= frames && model.kinds.iter().filter(is_limited).all(fits_its_group)
        });
        // No longer than it takes to see nearly all of each program.
        let whole =
            |kind: &Kind| kind.endless().holding(0.995 * kind.endless().whole().size).window;
        let window = fitting.min(2.0 * served().map(|(kind, _)| whole(kind)).fold(1.0, f64::max));
        let most = served().map(|(kind, _)| size(kind, window)).fold(1.0, f64::max);
        // Sets that swell for a while must still leave room for the lowest good level.
        let swell = (frames / first as f64 / mean(window)).clamp(1.0, 1.25);
        (figures(window).ceil() as u64, (swell * most) as u64)
    }

    /// The band of major faults a virtual second, and the level that it is expected to hold.
    pub fn fault_rates(&self) -> ([f64; 2], u64) {
        let levels = self.levels();
        // Each turn reads all of memory in again.
        let rate =
            |state: State| (state.reads + self.model.frames / self.model.turn) / state.work.done;
        let (best, high) = (levels.best(), rate(levels.edge(0.93)));
        let low = rate(levels.state(best)).min(0.6 * high);
        ([low, high].map(figures), best)
    }
}

/// Three of them are all that a forecast is good for.
fn figures(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}
