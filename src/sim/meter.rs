//! Measuring a run as it goes: counters, time averages, histograms and snapshots for the timeline.

use super::{Engine, load_control::Progress, process::State, queue::Due, scheduler::Work};
use crate::{
    config::Scenario,
    metrics::{Distribution, Metric, ProcessResult, ProcessSample, Tally, Timeline},
    units::{Duration, Instant},
};

/// A quantity whose time average is reported.
#[derive(Debug, Clone, Copy)]
pub enum Level {
    FreeFrames,
    ResidentFrames,
    DirtyFrames,
    Active,
    Ready,
    DiskBusy,
    DiskQueue,
    WritebackQueue,
    Stalled,
    RefaultStalled,
    SomeStalled,
    AllStalled,
}

const LEVELS: usize = 12;

/// Everything that adds up, from the start of the run to one instant.
#[derive(Debug, Clone)]
pub struct Totals {
    pub time: Instant,
    pub counts: [u64; Metric::ALL.len()],
    /// Each level summed over nanoseconds.
    pub areas: [f64; LEVELS],
    pub reference_ns: u128,
    pub overhead_ns: u128,
}

impl Default for Totals {
    fn default() -> Self {
        let (counts, areas) = ([0; Metric::ALL.len()], [0.0; LEVELS]);
        Self { time: Instant::default(), counts, areas, reference_ns: 0, overhead_ns: 0 }
    }
}

pub type ClassHistograms = [Tally; Distribution::ALL.len()];

pub struct Meter {
    counts: [u64; Metric::ALL.len()],
    areas: [f64; LEVELS],
    /// Including those that a CPU has begun and not finished.
    pub references: u64,
    pub references_per_quantum: u64,
    /// By class. Empty during the warm-up.
    pub histograms: Vec<ClassHistograms>,
    /// The totals when the warm-up ended.
    pub baseline: Totals,
    /// Of the processes that have ended since then, with their slots.
    pub ended: Vec<(usize, ProcessResult)>,
    /// Whether any process's next use of a page was too far off to find.
    pub lost_sight: bool,
    pub interval: Duration,
    pub snapshots: Vec<(Totals, Vec<ProcessSample>)>,
}

/// A run with a duration is sampled this often. A batch run's interval doubles as it goes on.
const SAMPLES: u64 = 200;

impl Meter {
    pub fn new(scenario: &Scenario) -> Self {
        let config = scenario.config();
        let mut meter = Self {
            counts: [0; Metric::ALL.len()],
            areas: [0.0; LEVELS],
            references: 0,
            references_per_quantum: config.cpu.quantum.0.div_ceil(config.cpu.reference.0),
            histograms: Vec::new(),
            baseline: Totals::default(),
            ended: Vec::new(),
            lost_sight: false,
            interval: config
                .duration
                .map_or(config.cpu.reference, |all| Duration(all.0.div_ceil(SAMPLES))),
            snapshots: Vec::new(),
        };
        if config.warmup == Duration::ZERO {
            meter.open_histograms(scenario);
        }
        meter
    }

    fn open_histograms(&mut self, scenario: &Scenario) {
        self.histograms.resize_with(scenario.config().workload.classes.len(), Default::default);
    }

    #[inline]
    pub fn count(&mut self, metric: Metric) {
        self.add(metric, 1);
    }

    #[inline]
    pub fn add(&mut self, metric: Metric, amount: u64) {
        self.counts[metric as usize] += amount;
    }

    #[inline(always)]
    pub fn record(&mut self, class: usize, distribution: Distribution, value: u64) {
        if let Some(histograms) = self.histograms.get_mut(class) {
            histograms[distribution as usize].record(value);
        }
    }
}

impl Engine<'_> {
    /// Moves the clock on. Levels change only at events and steps, so they have held since the last.
    #[inline]
    pub(super) fn pass_time(&mut self, until: Instant) {
        let population = |state| self.processes.population(state);
        let stalled = population(State::FaultWait) + population(State::FrameWait);
        let is_stalled = stalled > 0;
        let levels: [i32; LEVELS] = [
            self.frames.free() as i32,
            self.frames.resident() as i32,
            self.writeback.dirty_pages as i32,
            self.control.active_count() as i32,
            population(State::Ready) as i32,
            self.disk.busy as i32,
            self.disk.waiting as i32,
            self.writeback.outstanding() as i32,
            stalled as i32,
            self.processes.waiting_for_refaults as i32,
            is_stalled.into(),
            (is_stalled && population(State::Running) == 0).into(),
        ];
        let elapsed = (until - self.now).0 as i64 as f64;
        for (area, level) in self.meter.areas.iter_mut().zip(levels) {
            *area += f64::from(level) * elapsed;
        }
        self.now = until;
    }

    pub(super) fn progress(&self) -> Progress {
        Progress {
            references: self.meter.references,
            major_faults: self.meter.counts[Metric::MajorFaults as usize],
            disk_busy_ns: self.meter.areas[Level::DiskBusy as usize],
        }
    }

    /// The totals at this instant, less whatever the CPUs have begun and not finished.
    pub(super) fn totals(&self) -> Totals {
        let (mut spent, mut references) = (self.scheduler.spent, self.meter.references);
        for cpu in self.scheduler.unfinished(self.now) {
            let left = (cpu.time - self.now).0;
            spent[cpu.work as usize] -= u128::from(left);
            if cpu.work == Work::References {
                references -= left.div_ceil(self.config.cpu.reference.0);
            }
        }
        let (mut counts, [reference_ns, overhead_ns]) = (self.meter.counts, spent);
        counts[Metric::References as usize] = references;
        Totals { time: self.now, counts, areas: self.meter.areas, reference_ns, overhead_ns }
    }

    pub(super) fn end_warmup(&mut self) {
        self.meter.baseline = self.totals();
        self.meter.ended.clear();
        self.meter.open_histograms(self.scenario);
        self.reopen_accounts();
    }

    pub(super) fn sample(&mut self) {
        self.snapshot();
        if let Some(intervals) = &mut self.intervals {
            intervals.observe(self.now.0, &self.meter.histograms);
        }
        if let Some(tell) = &mut self.on_progress {
            let all =
                || self.scenario.roles().filter_map(|role| role.length).map(|n| n as f64).sum();
            let (done, all) = match self.config.duration {
                Some(duration) => (self.now.0, duration.0 as f64),
                None => (self.meter.references, all()),
            };
            tell(done as f64 / all);
        }
        if self.meter.snapshots.len() == Timeline::MAX_SAMPLES {
            let mut is_kept = true;
            self.meter.snapshots.retain(|_| {
                is_kept = !is_kept;
                is_kept
            });
            self.meter.interval = self.meter.interval * 2;
        }
        self.after(self.meter.interval, Due::Sample);
    }

    pub(super) fn snapshot(&mut self) {
        let sample = |who| {
            self.processes.get(who).map_or(ProcessSample::default(), |process| ProcessSample {
                resident: process.resident,
                suspended: !process.standing.is_active,
            })
        };
        let processes =
            (0..self.processes.slots().min(Timeline::MAX_PROCESSES)).map(sample).collect();
        self.meter.snapshots.push((self.totals(), processes));
    }
}
