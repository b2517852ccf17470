//! What the diagnoses go by: a run's measurements, and the forecast of what else could have been.

use super::loss::{self, Episode};
use crate::{
    config::{
        Config, Limits, Scenario,
        forecast::{Kind, Levels, Model, Work},
    },
    metrics::{Metric, RunResult, TimeSplit},
};
use std::{cell::OnceCell, collections::BTreeMap};

pub struct Evidence<'a> {
    pub scenario: &'a Scenario,
    pub config: &'a Config,
    pub run: &'a RunResult,
    pub model: Model,
    /// Of all the processes.
    pub time: TimeSplit,
    pub work: Work,
    pub thrashing: Option<Episode>,
    /// The class of each starved slot.
    pub starved: Vec<usize>,
    best_level: OnceCell<(u64, f64)>,
}

/// A process and its replacements.
#[derive(Clone, Default)]
struct Slot {
    references: f64,
    faults: f64,
    time: TimeSplit,
}

impl<'a> Evidence<'a> {
    pub fn new(scenario: &'a Scenario, run: &'a RunResult) -> Self {
        let mut time = TimeSplit::default();
        run.classes.iter().for_each(|class| time.add(class.time));
        let (model, work) = (Model::of(scenario), loss::work(scenario, run));
        let peak = || match time.suspended_ns {
            0 => Levels::dealt(&model, scenario.mpl()).peak,
            _ => Levels::controlled(&model, scenario.mpl(), scenario.mpl()).peak,
        };
        let thrashing = loss::episode(run, work, peak);
        let (config, starved) = (scenario.config(), starved(scenario, run));
        let best_level = OnceCell::new();
        Self { scenario, config, run, model, time, work, thrashing, starved, best_level }
    }

    /// The best level that load control could keep, and the most work that any would do.
    pub fn best_level(&self) -> (u64, f64) {
        *self.best_level.get_or_init(|| {
            let levels = Levels::controlled(&self.model, self.scenario.mpl(), self.scenario.mpl());
            (levels.best(), levels.peak)
        })
    }

    pub fn get(&self, metric: Metric) -> f64 {
        self.run.metrics[metric].unwrap_or(0.0)
    }

    /// How many of each of the model's kinds were active, on average.
    pub fn active(&self) -> Vec<f64> {
        self.model.admitted(self.scenario.mpl(), self.get(Metric::MeanActive).max(1e-3))
    }

    /// As [`Evidence::overflows`], whatever its group's limits.
    pub fn overflows_memory(&self, class: usize) -> bool {
        let mut kinds = self.model.kinds.iter().filter(|kind| kind.class == class);
        kinds.any(|kind| self.model.overflows(&Kind { limits: Limits::NONE, ..kind.clone() }))
    }

    /// Whether all that it may hold is too little for one process of a class.
    pub fn overflows(&self, class: usize) -> bool {
        self.model.kinds.iter().any(|kind| kind.class == class && self.model.overflows(kind))
    }

    /// The frames that one process of a class needs.
    pub fn locality(&self, class: usize) -> u64 {
        let kinds = self.model.kinds.iter().enumerate().filter(|(_, kind)| kind.class == class);
        kinds.map(|(index, _)| self.model.locality(index)).max().unwrap_or(0)
    }

    /// The frames that all the processes of some kinds need, counting what they share once.
    pub fn demand(&self, test: impl Fn(&Kind) -> bool) -> f64 {
        let counts = self.model.among(&self.model.dealt(self.scenario.mpl()), test);
        let locality =
            |(kind, &count)| if count > 0.0 { self.model.locality(kind) as f64 } else { 0.0 };
        self.model.demand(&counts, &Vec::from_iter(counts.iter().enumerate().map(locality)))
    }

    pub fn slots(&self, class: usize) -> u64 {
        self.scenario.roles().filter(|role| role.class == class).count() as u64
    }
}

/// The slots that memory held to under a tenth of the speed of the best in their class. Time spent
/// suspended does not count, and a slot that was active too briefly to load its pages is let off.
fn starved(scenario: &Scenario, run: &RunResult) -> Vec<usize> {
    let mut classes = vec![BTreeMap::<_, Slot>::new(); run.classes.len()];
    for process in &run.processes {
        let class = scenario.role(process.slot as usize).class;
        let slot = classes[class].entry(process.slot).or_default();
        slot.references += process.references as f64;
        slot.faults += process.faults as f64;
        slot.time.add(process.time);
    }
    let elapsed = run.metrics[Metric::Elapsed].unwrap_or(0.0);
    let least = (elapsed / 2.0).min(10.0 * scenario.reload_time().0 as f64).max(1.0);
    let mut starved = Vec::new();
    for (class, slots) in classes.iter().enumerate() {
        let judged = || slots.values().filter(|slot| slot.active_ns() >= least);
        let Some(best) = judged().max_by(|a, b| a.speed().total_cmp(&b.speed())) else { continue };
        // Those that take turns may have met better or worse times, so the mean must do for the best.
        let pace = match judged().any(|slot| slot.time.suspended_ns > 0) {
            true => judged().map(Slot::speed).sum::<f64>() / judged().count() as f64,
            false => best.speed(),
        };
        // Each fault also costs a wait for the CPU, so a starved process need not be stalled long.
        let is_for_memory = |slot: &Slot| {
            (slot.time.fault_wait_ns + slot.time.frame_wait_ns) as f64 > slot.active_ns() / 2.0
                || slot.faults * best.references > 3.0 * best.faults * slot.references
                    && (slot.time.sleeping_ns as f64) < slot.active_ns() / 2.0
        };
        let is_starved = |slot: &&Slot| slot.speed() < pace / 10.0 && is_for_memory(slot);
        starved.extend(judged().filter(is_starved).map(|_| class));
    }
    starved
}

impl Slot {
    fn active_ns(&self) -> f64 {
        (self.time.total() - self.time.suspended_ns) as f64
    }

    fn speed(&self) -> f64 {
        self.references / self.active_ns()
    }
}
