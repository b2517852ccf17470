//! The forecast curve of work against the number of active processes.

use super::{KNEE, Model, State, model::largest};
use crate::config::{Allocation, Scope, limits::MAX_PROCESSES};

pub struct Levels<'a> {
    model: &'a Model,
    /// How many take turns at being active. Without it, they are dealt as `mpl` rises.
    mpl: Option<u64>,
    /// Whether a few may win memory and starve the rest.
    is_unequal: bool,
    /// Levels with their work. They are a tenth apart, so that a large system is as quick as a small.
    tried: Vec<(u64, f64)>,
    pub peak: f64,
}

impl<'a> Levels<'a> {
    /// As `mpl` rises to `most`, with no load control.
    pub fn dealt(model: &'a Model, most: u64) -> Self {
        Self::new(model, None, most, false)
    }

    /// The same, counting the work of a few that keep their pages while the rest starve.
    pub fn unequal(model: &'a Model) -> Self {
        Self::new(model, None, MAX_PROCESSES, true)
    }

    /// As load control lets up to `most` be active, of the kinds that there are at `mpl`.
    pub fn controlled(model: &'a Model, mpl: u64, most: u64) -> Self {
        Self::new(model, Some(mpl), most, false)
    }

    fn new(model: &'a Model, mpl: Option<u64>, most: u64, is_unequal: bool) -> Self {
        let each = match model.scope {
            Scope::Local(Allocation::Fixed(each)) => each,
            _ => 1,
        };
        let most = most.min(model.frames as u64 / each).clamp(1, MAX_PROCESSES);
        let mut levels = Self { model, mpl, is_unequal, tried: Vec::new(), peak: 0.0 };
        let next = |&level: &u64| (level < most).then(|| (level + (level / 10).max(1)).min(most));
        for level in std::iter::successors(Some(1), next) {
            let work = levels.state(level).work.done;
            levels.tried.push((level, work));
            levels.peak = levels.peak.max(work);
            if work < levels.peak / 4.0 && level >= model.cycle.len() as u64 {
                break;
            }
        }
        levels
    }

    pub fn counts(&self, level: u64) -> Vec<f64> {
        match self.mpl {
            Some(mpl) => self.model.admitted(mpl, level as f64),
            None => self.model.dealt(level),
        }
    }

    pub fn state(&self, level: u64) -> State {
        let state = if self.is_unequal { Model::unequal_state } else { Model::state };
        state(self.model, &self.counts(level))
    }

    /// Where work falls to `share` of the peak's, between two whole levels.
    pub fn edge(&self, share: f64) -> State {
        let last = self.plateau(share)[1];
        let [near, far] = [last, last + 1].map(|level| self.counts(level));
        let state = |level: f64| {
            let between = |(near, far): (&f64, &f64)| near + (far - near) * (level - last as f64);
            self.model.state(&near.iter().zip(&far).map(between).collect::<Vec<_>>())
        };
        let range = [last as f64, last as f64 + 1.0];
        state(largest(range, |level| state(level).work.done >= share * self.peak))
    }

    /// The lowest and the highest level that do `share` of the peak's work.
    pub fn plateau(&self, share: f64) -> [u64; 2] {
        let is_on = |&(_, work): &(u64, f64)| work >= share * self.peak;
        let first = self.tried.iter().position(is_on).unwrap_or(0);
        let last = self.tried.iter().rposition(is_on).unwrap_or(0);
        let end = self.last_before(last + 1, |state| state.work.done >= share * self.peak);
        [self.tried[first].0, end]
    }

    /// The middle of the levels that are as good as the best, where an error either way costs least.
    pub fn best(&self) -> u64 {
        let [first, last] = self.plateau(0.98);
        Some(first.midpoint(last))
            .filter(|&middle| self.state(middle).work.done >= 0.95 * self.peak)
            .unwrap_or(first)
    }

    pub fn knee(&self) -> u64 {
        self.plateau(KNEE)[1]
    }

    /// Whether any level falls short of the knee.
    pub fn falls(&self) -> bool {
        self.tried.last().is_some_and(|&(_, work)| work < KNEE * self.peak)
    }

    /// The lowest level from which it thrashes, if it ends by thrashing.
    pub fn thrashing(&self) -> Option<u64> {
        let is_sound = |state: &State| !state.work.thrashes(|| self.peak);
        let peak = self.tried.iter().position(|&(_, work)| work == self.peak)?;
        let first =
            (peak..self.tried.len()).find(|&at| !is_sound(&self.state(self.tried[at].0)))?;
        Some(self.last_before(first, is_sound) + 1)
    }

    /// The last level of which `holds` is true, between the one tried at `index` and the one before.
    fn last_before(&self, index: usize, holds: impl Fn(&State) -> bool) -> u64 {
        let mut low = index.checked_sub(1).map_or(0, |before| self.tried[before].0);
        let mut high = self.tried.get(index).map_or(low, |tried| tried.0);
        while high > low + 1 {
            let middle = low.midpoint(high);
            *(if holds(&self.state(middle)) { &mut low } else { &mut high }) = middle;
        }
        low
    }
}

impl Model {
    /// The frames that one process of a kind needs: what each holds when memory is as full of such
    /// processes as the disk can bear, and at least enough for it to run as long as it waits.
    /// The pages that it shares count in full.
    pub fn locality(&self, kind: usize) -> u64 {
        let (own, alone) = (&self.kinds[kind], self.only(kind));
        let even = own.curve.missing(own.curve.whole().misses + self.even_misses().min(0.5)).size;
        let size = match self.overflows(own) {
            true => even,
            false => {
                let edge = Levels::dealt(&alone, MAX_PROCESSES).edge(KNEE).points[0];
                let size = if own.shared.is_empty() { edge.size } else { own.at(edge.window).size };
                size.max(even.min(self.frames))
            }
        };
        (size.max(own.pinned).round() as u64).max(1)
    }

    /// The frames that `counts` processes need if each kind needs its entry of `localities`.
    pub fn demand(&self, counts: &[f64], localities: &[f64]) -> f64 {
        let window = |index: usize| self.kinds[index].curve.holding(localities[index]).window;
        let each = self.points(counts, window).into_iter().enumerate().map(|(index, point)| {
            let saved = self.kinds[index].at(window(index)).size - point.size;
            counts[index] * (localities[index] - saved)
        });
        each.sum()
    }
}
