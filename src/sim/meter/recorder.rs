//! Counters, histograms, the event log and the timeline's snapshots, as the run goes.

use super::{
    log::{Event, Kind, Log},
    totals::{Counts, Totals},
};
use crate::{
    config::Config,
    metrics::{
        Distribution, IntervalRecorder, Metric, ProcessResult, ProcessSample, Tally, Timeline,
    },
    units::{Duration, Instant},
};

pub type ClassHistograms = [Tally; Distribution::ALL.len()];

/// A run with a duration is sampled this often. A batch run's interval doubles as it goes on.
const SAMPLES: u64 = 200;

pub struct Meter<'a> {
    counts: Counts,
    classes: usize,
    log: Log<'a>,
    intervals: Option<&'a mut IntervalRecorder>,
    interval: Duration,
    /// By class. Empty during the warm-up.
    pub(super) histograms: Vec<ClassHistograms>,
    /// The totals when the warm-up ended.
    pub(super) baseline: Totals,
    /// Of the processes that have ended since then.
    pub(super) ended: Vec<ProcessResult>,
    pub(super) snapshots: Vec<(Totals, Vec<ProcessSample>)>,
}

impl<'a> Meter<'a> {
    pub fn new(
        config: &Config,
        observer: Option<&'a mut dyn FnMut(&Event)>,
        intervals: Option<&'a mut IntervalRecorder>,
    ) -> Self {
        let mut meter = Self {
            counts: Counts::default(),
            classes: config.workload.classes.len(),
            log: Log::new(observer),
            intervals,
            interval: config
                .duration
                .map_or(config.cpu.reference.rounded_up(), |all| Duration(all.0.div_ceil(SAMPLES))),
            histograms: Vec::new(),
            baseline: Totals::default(),
            ended: Vec::new(),
            snapshots: Vec::new(),
        };
        if config.warmup == Duration::ZERO {
            meter.end_warmup(Totals::default());
        }
        meter
    }

    #[inline(always)]
    pub fn count(&mut self, metric: Metric) {
        self.add(metric, 1);
    }

    #[inline(always)]
    pub fn add(&mut self, metric: Metric, amount: u64) {
        self.counts.0[metric as usize] += amount;
    }

    pub fn faults(&self) -> u64 {
        self.counts.0[Metric::MajorFaults as usize] + self.counts.0[Metric::MinorFaults as usize]
    }

    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    #[inline(always)]
    pub fn record(&mut self, class: usize, distribution: Distribution, value: u64) {
        if let Some(histograms) = self.histograms.get_mut(class) {
            histograms[distribution as usize].record(value);
        }
    }

    #[inline(always)]
    pub fn is_logging(&self) -> bool {
        self.log.is_on()
    }

    /// Logs an event that concerns no page.
    #[inline(always)]
    pub fn note(&mut self, now: Instant, event: Kind, pid: Option<u64>) {
        if self.is_logging() {
            self.log_bare(now, event, pid);
        }
    }

    #[cold]
    fn log_bare(&mut self, now: Instant, event: Kind, pid: Option<u64>) {
        self.log(Event::new(now, event, pid));
    }

    pub fn log(&mut self, event: Event) {
        self.log.emit(event);
    }

    pub fn end_warmup(&mut self, totals: Totals) {
        self.baseline = totals;
        self.ended.clear();
        self.histograms.resize_with(self.classes, Default::default);
    }

    pub fn add_process(&mut self, result: ProcessResult) {
        self.ended.push(result);
    }

    pub fn processes_ended(&self) -> usize {
        self.ended.len()
    }

    /// The time from one snapshot to the next.
    pub fn interval(&self) -> Duration {
        self.interval
    }

    pub fn snapshot(&mut self, totals: Totals, processes: Vec<ProcessSample>) {
        if let Some(intervals) = &mut self.intervals {
            intervals.observe(totals.time.0, &self.histograms);
        }
        self.snapshots.push((totals, processes));
        if self.snapshots.len() == Timeline::MAX_SAMPLES {
            let mut is_kept = true;
            self.snapshots.retain(|_| {
                is_kept = !is_kept;
                is_kept
            });
            self.interval = self.interval * 2;
        }
    }
}
