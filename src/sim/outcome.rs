//! Turning what was measured into a [`RunResult`].

use super::{
    Engine, Who,
    meter::{ClassHistograms, Level, Totals},
    process::Account,
    scheduler::Work,
};
use crate::{
    config::Scope,
    metrics::{
        self, ClassResult, Distribution, Histograms, Metric, Metrics, ProcessResult, RunResult,
        Sample, Timeline, Unit,
    },
    units::Instant,
};

/// What happened between two instants.
struct Span<'a> {
    from: &'a Totals,
    to: &'a Totals,
    cpus: f64,
    channels: f64,
}

impl Span<'_> {
    fn nanoseconds(&self) -> f64 {
        (self.to.time - self.from.time).0 as f64
    }

    fn count(&self, metric: Metric) -> f64 {
        match metric {
            Metric::Faults => self.count(Metric::MajorFaults) + self.count(Metric::MinorFaults),
            _ => (self.to.counts[metric as usize] - self.from.counts[metric as usize]) as f64,
        }
    }

    fn rate(&self, metric: Metric) -> f64 {
        self.count(metric) * 1e9 / self.nanoseconds()
    }

    fn mean(&self, level: Level) -> f64 {
        (self.to.areas[level as usize] - self.from.areas[level as usize]) / self.nanoseconds()
    }

    fn cpu_utilization(&self) -> f64 {
        (self.to.reference_ns - self.from.reference_ns) as f64 / self.nanoseconds() / self.cpus
    }

    fn cpu_overhead(&self) -> f64 {
        (self.to.overhead_ns - self.from.overhead_ns) as f64 / self.nanoseconds() / self.cpus
    }

    fn disk_utilization(&self) -> f64 {
        (self.mean(Level::DiskBusy) / self.channels).min(1.0)
    }

    fn sample(&self) -> Sample {
        Sample {
            end_ns: self.to.time.0,
            cpu_utilization: self.cpu_utilization(),
            cpu_overhead: self.cpu_overhead(),
            disk_utilization: self.disk_utilization(),
            pressure_full: self.mean(Level::AllStalled),
            fault_rate: self.rate(Metric::Faults),
            refault_rate: self.rate(Metric::Refaults),
            rescue_rate: self.rate(Metric::Rescues),
            stalled: self.mean(Level::Stalled),
            refault_stalled: self.mean(Level::RefaultStalled),
            free_frames: self.mean(Level::FreeFrames),
            dirty_frames: self.mean(Level::DirtyFrames),
            active: self.mean(Level::Active),
            ready_queue: self.mean(Level::Ready),
            disk_queue: self.mean(Level::DiskQueue),
            writeback_queue: self.mean(Level::WritebackQueue),
        }
    }

    fn metrics(&self, fairness: f64, histograms: &Histograms) -> Metrics {
        let latency = |quantile| histograms.get(Distribution::FaultLatency)?.quantile(quantile);
        let mut metrics = Metrics::default();
        for &metric in Metric::ALL {
            let value = match metric {
                Metric::Elapsed => self.nanoseconds(),
                Metric::Throughput => self.rate(Metric::References),
                Metric::CpuUtilization => self.cpu_utilization(),
                Metric::CpuOverhead => self.cpu_overhead(),
                Metric::FaultRate => self.rate(Metric::Faults),
                // A fault is counted before its reference, so the last ones may have none yet.
                Metric::FaultsPerReference if self.count(Metric::References) == 0.0 => f64::NAN,
                Metric::FaultsPerReference => {
                    (self.count(Metric::Faults) / self.count(Metric::References)).min(1.0)
                }
                Metric::FaultLatencyP50 => latency(0.5).map_or(f64::NAN, |time| time as f64),
                Metric::FaultLatencyP99 => latency(0.99).map_or(f64::NAN, |time| time as f64),
                Metric::DiskUtilization => self.disk_utilization(),
                Metric::MeanDiskQueue => self.mean(Level::DiskQueue),
                Metric::MeanActive => self.mean(Level::Active),
                Metric::MeanFreeFrames => self.mean(Level::FreeFrames),
                Metric::PressureSome => self.mean(Level::SomeStalled),
                Metric::PressureFull => self.mean(Level::AllStalled),
                Metric::Fairness => fairness,
                Metric::SpaceTime => self.mean(Level::ResidentFrames) * self.nanoseconds() / 1e9,
                counted if counted.unit() == Unit::Count => self.count(counted),
                // The verdict works out the rest.
                _ => f64::NAN,
            };
            metrics[metric] = value.is_finite().then_some(value);
        }
        metrics
    }
}

/// Jain's index of the slots' speeds. By process, a slot of short jobs would outvote all the others.
fn fairness(processes: &[(Who, ProcessResult)]) -> f64 {
    let mut slots = indexmap::IndexMap::<Who, (u64, u64)>::new();
    for (who, process) in processes.iter().filter(|(_, process)| process.time.total() > 0) {
        let (references, time) = slots.entry(*who).or_default();
        (*references, *time) = (*references + process.references, *time + process.time.total());
    }
    let speeds = slots.values().map(|&(references, time)| references as f64 / time as f64);
    let (count, sum, squares) = speeds
        .fold((0.0, 0.0, 0.0), |(count, sum, squares), x| (count + 1.0, sum + x, squares + x * x));
    if squares > 0.0 { f64::min(sum * sum / (count * squares), 1.0) } else { f64::NAN }
}

impl Engine<'_> {
    /// A process's virtual clock, less what its CPU has not finished.
    fn completed_references(&self, who: Who) -> u64 {
        let is_mine =
            |cpu: &&super::scheduler::Cpu| cpu.process == Some(who) && cpu.work == Work::References;
        let left = self.scheduler.unfinished(self.now).find(is_mine).map(|cpu| cpu.time - self.now);
        self.processes.clocks[who]
            - left.map_or(0, |left| left.0.div_ceil(self.config.cpu.reference.0))
    }

    fn living(&self) -> Vec<Who> {
        self.processes.iter().map(|(who, _)| who).collect()
    }

    pub(super) fn reopen_accounts(&mut self) {
        for who in self.living() {
            let account = Account::opened(self.now, self.completed_references(who));
            (self.processes[who].account, self.processes[who].since) = (account, self.now);
        }
    }

    pub(super) fn close_account(
        &mut self,
        who: Who,
        finished: Option<Instant>,
        killed: Option<Instant>,
    ) {
        let clock = self.completed_references(who);
        let process = &mut self.processes[who];
        process.settle_account(self.now);
        self.meter.lost_sight |= process.stream.lost_sight();
        let result = ProcessResult {
            pid: process.pid,
            slot: who as u64,
            class: self.config.workload.classes[process.class].name.clone(),
            references: clock - process.account.first_reference,
            faults: process.account.faults,
            major_faults: process.account.major_faults,
            refaults: process.account.refaults,
            started_ns: process.started.0,
            finished_ns: finished.map(|time| time.0),
            killed_ns: killed.map(|time| time.0),
            time: process.account.time_split(),
            refault_wait_ns: process.account.refault_wait_ns,
            space_time: process.account.space_time / 1e9,
        };
        self.meter.ended.push((who, result));
    }

    pub(super) fn into_result(mut self) -> RunResult {
        for who in self.living() {
            self.close_account(who, None, None);
        }
        // A sample at this very instant may have come before the last exit.
        self.meter.snapshots.pop_if(|(totals, _)| totals.time == self.now);
        self.snapshot();

        let mut ended = std::mem::take(&mut self.meter.ended);
        ended.sort_by_key(|(_, process)| process.pid);
        let histograms = std::mem::take(&mut self.meter.histograms);
        let names = self.config.workload.classes.iter().map(|class| class.name.clone());
        let open = |(name, histograms)| ClassResult::new(name, without_empty(histograms));
        let mut classes: Vec<_> = names.zip(histograms).map(open).collect();
        for (who, process) in &ended {
            classes[self.scenario.role(*who).class].include(process);
        }
        let mut histograms = Histograms::default();
        classes.iter().for_each(|class| histograms.merge(&class.histograms));

        let metrics =
            self.span(&self.meter.baseline, &self.totals()).metrics(fairness(&ended), &histograms);
        let processes: Vec<_> = ended.into_iter().map(|(_, process)| process).collect();
        let timeline = self.timeline();
        let result = RunResult {
            schema: metrics::SCHEMA,
            config: self.config.clone(),
            verdict: Default::default(),
            notes: self.notes(),
            metrics,
            processes,
            classes,
            histograms,
            timeline,
            intervals: Vec::new(),
        };
        metrics::judged(self.scenario, result)
    }

    fn span<'t>(&self, from: &'t Totals, to: &'t Totals) -> Span<'t> {
        Span { from, to, cpus: self.config.cpu.count as f64, channels: self.disk.channels as f64 }
    }

    fn timeline(&self) -> Timeline {
        let (snapshots, start) = (&self.meter.snapshots, Totals::default());
        let ends = snapshots.iter().map(|(totals, _)| totals);
        let spans = std::iter::once(&start).chain(ends.clone()).zip(ends);
        let rows = 0..self.processes.slots().min(Timeline::MAX_PROCESSES);
        let class = |who| self.scenario.class(self.scenario.role(who)).name.clone();
        Timeline {
            warmup_ns: self.config.warmup.0,
            watermarks: self.pager.as_ref().map(|pager| pager.watermarks()),
            samples: spans.map(|(from, to)| self.span(from, to).sample()).collect(),
            processes: rows
                .clone()
                .map(|who| snapshots.iter().map(|s| s.1[who]).collect())
                .collect(),
            process_classes: rows.map(class).collect(),
        }
    }

    fn notes(&self) -> Vec<String> {
        let replacement = &self.config.replacement;
        let (name, mut notes) = (replacement.policy.name(), Vec::new());
        if replacement.policy.needs().future
            && replacement.scope == Scope::Global
            && self.scenario.mpl() > 1
        {
            notes.push(format!(
                "{name} is an estimate here: under a global scope, the order of future references \
                 depends on the choices made. It is exact for one process or a local scope."
            ));
        }
        if self.meter.lost_sight {
            notes.push(format!(
                "{name} is an estimate here: some pages' next use lay too far ahead to find, and \
                 they were taken as never used again."
            ));
        }
        notes
    }
}

fn without_empty(histograms: ClassHistograms) -> Histograms {
    let all = Distribution::ALL.into_iter().zip(histograms);
    Histograms(all.filter_map(|(name, tally)| Some((name, tally.into_histogram()?))).collect())
}
