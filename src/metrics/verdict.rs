//! Reads a run as a person would: whether and from when it thrashed, what held it back, and which
//! setting to try.

use super::{
    Bottleneck, ClassResult, Metric, Metrics, RunResult, Sample, TimeSplit, Timeline, Verdict,
};
use crate::config::{Flusher, LoadControl, Pager, Scenario, Scope};

/// The timeline is judged in this many windows, so that a short batch run's idle moments average out.
const WINDOWS: usize = 25;

struct Evidence<'a> {
    scenario: &'a Scenario,
    metrics: &'a Metrics,
    time: TimeSplit,
}

/// Fills in the verdict of a run that has been measured.
pub fn judged(scenario: &Scenario, mut run: RunResult) -> RunResult {
    run.verdict = verdict(scenario, &run.metrics, &run.timeline, &run.classes);
    run
}

fn verdict(
    scenario: &Scenario,
    metrics: &Metrics,
    timeline: &Timeline,
    classes: &[ClassResult],
) -> Verdict {
    let mut time = TimeSplit::default();
    classes.iter().for_each(|class| time.add(class.time));
    let evidence = Evidence { scenario, metrics, time };
    let thrashed_from_ns = thrashing_onset(timeline);
    let bottleneck = evidence.bottleneck(thrashed_from_ns.is_some());

    let mut finding = match thrashed_from_ns {
        None => "It did not thrash".to_owned(),
        Some(0) => "It thrashed from the start".to_owned(),
        Some(onset) => format!("It thrashed from {}", rounded_time(onset)),
    };
    finding += &format!(
        ": the CPU did useful work {} of the time, and the disk was {} busy. {}",
        evidence.percent(Metric::CpuUtilization),
        evidence.percent(Metric::DiskUtilization),
        evidence.explain(bottleneck),
    );
    let advice = match evidence.get(Metric::OomKills) {
        0.0 => evidence.advise(bottleneck),
        kills => {
            let were = if kills == 1.0 { "process was" } else { "processes were" };
            finding += &format!(" {kills} {were} killed because memory and swap were full.");
            Some("Raise memory.swap_pages or memory.frames, or lower mpl.".into())
        }
    };
    Verdict { thrashed_from_ns, bottleneck, finding, advice }
}

/// A run thrashes if, for a third or more of its measured time, every process that could run was
/// mostly waiting, and mostly for pages that had been in memory before. The onset is the start of
/// the first lasting stretch of that, which may lie in the warm-up.
fn thrashing_onset(timeline: &Timeline) -> Option<u64> {
    let is_thrashing = |window: &[Sample]| {
        let sum = |field: fn(&Sample) -> f64| window.iter().map(field).sum::<f64>();
        sum(|sample| sample.pressure_full) > 0.5 * window.len() as f64
            && sum(|sample| sample.refault_rate) > 0.25 * sum(|sample| sample.fault_rate)
    };
    let (mut windows, mut start) = (Vec::new(), 0);
    for window in timeline.samples.chunks(timeline.samples.len().div_ceil(WINDOWS).max(1)) {
        let end = window[window.len() - 1].end_ns;
        windows.push((std::mem::replace(&mut start, end), end, is_thrashing(window)));
    }
    let measured =
        |&(start, end, _): &(u64, u64, bool)| end.saturating_sub(start.max(timeline.warmup_ns));
    let thrashed: u64 = windows.iter().filter(|window| window.2).map(measured).sum();
    if thrashed * 3 < windows.iter().map(measured).sum() {
        return None;
    }
    let mut stretches = windows.chunk_by(|a, b| a.2 == b.2).filter(|stretch| stretch[0].2);
    let is_lasting =
        |stretch: &&[_]| stretch.len() > 1 && measured(&stretch[stretch.len() - 1]) > 0;
    Some(stretches.clone().find(is_lasting).or(stretches.next_back())?[0].0)
}

fn rounded_time(nanoseconds: u64) -> String {
    let (scale, unit) = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")]
        .into_iter()
        .find(|(scale, _)| nanoseconds as f64 >= *scale)
        .unwrap_or((1.0, "ns"));
    let value = nanoseconds as f64 / scale;
    format!("about {value:.*} {unit}", usize::from(value < 10.0))
}

impl Evidence<'_> {
    fn get(&self, metric: Metric) -> f64 {
        self.metrics[metric].unwrap_or(0.0)
    }

    fn percent(&self, metric: Metric) -> String {
        let percent = self.get(metric) * 100.0;
        format!("{percent:.*} %", usize::from(percent > 0.0 && percent < 10.0))
    }

    fn bottleneck(&self, thrashed: bool) -> Bottleneck {
        let (useful, overhead) = (self.get(Metric::CpuUtilization), self.get(Metric::CpuOverhead));
        let idle = 1.0 - useful - overhead;
        let stalled = (self.time.fault_wait_ns as f64, self.time.frame_wait_ns as f64);
        let is_stalled = self.get(Metric::PressureFull) > idle / 2.0
            || stalled.0 + stalled.1 > self.time.sleeping_ns.max(self.time.running_ns) as f64;
        let refaults = self.get(Metric::Refaults) > 0.25 * self.get(Metric::MajorFaults);
        if thrashed {
            Bottleneck::Memory
        } else if idle < 0.15 {
            if overhead > 0.25 { Bottleneck::CpuOverhead } else { Bottleneck::Cpu }
        } else if is_stalled && stalled.1 > 1.5 * stalled.0 {
            // With few writes, what they waited for was frames that other faults had locked.
            let writes = self.get(Metric::DiskWrites) > 0.5 * self.get(Metric::DiskReads);
            if writes || self.get(Metric::Throttles) > 0.0 {
                Bottleneck::Writeback
            } else {
                Bottleneck::Memory
            }
        } else if is_stalled {
            if refaults { Bottleneck::Memory } else { Bottleneck::Disk }
        } else if self.time.suspended_ns > self.time.running_ns / 2 {
            Bottleneck::LoadControl
        } else {
            Bottleneck::Workload
        }
    }

    fn explain(&self, bottleneck: Bottleneck) -> String {
        match bottleneck {
            Bottleneck::Cpu => "The bottleneck is the CPU, as it should be.".into(),
            Bottleneck::CpuOverhead => format!(
                "The bottleneck is overhead: switches, faults and scanning took {} of the CPU.",
                self.percent(Metric::CpuOverhead)
            ),
            Bottleneck::Memory => format!(
                "The bottleneck is memory: {:.0} % of the major faults were for pages that had \
                 been in memory before.",
                100.0 * self.get(Metric::Refaults) / self.get(Metric::MajorFaults).max(1.0)
            ),
            Bottleneck::Disk => {
                "The bottleneck is the disk: most faults were first reads, which more memory \
                 would not save."
                    .into()
            }
            Bottleneck::Writeback => {
                "The bottleneck is writeback: processes waited longer for dirty pages to be \
                 written than for their own to be read."
                    .into()
            }
            Bottleneck::LoadControl => format!(
                "The bottleneck is load control: it kept {:.1} of {} processes active while the \
                 CPU had time to spare.",
                self.get(Metric::MeanActive),
                self.scenario.mpl()
            ),
            Bottleneck::Workload => {
                "The bottleneck is the workload: too few processes wanted to run.".into()
            }
        }
    }

    fn advise(&self, bottleneck: Bottleneck) -> Option<String> {
        let config = self.scenario.config();
        let advice = match bottleneck {
            Bottleneck::Cpu => return None,
            Bottleneck::Memory => return Some(self.advise_on_memory()),
            Bottleneck::CpuOverhead => match config.pager {
                Pager::Watermarks(marks)
                    if marks.scan_cost.0 as f64 * self.get(Metric::PagerScans)
                        > config.cpu.fault.0 as f64 * self.get(Metric::Faults) =>
                {
                    "Add memory.frames, so that the pager scans less."
                }
                _ if config.cpu.context_switch * 10 > config.cpu.quantum => "Raise cpu.quantum.",
                _ => "Add memory.frames, so that there are fewer faults to handle.",
            },
            Bottleneck::Disk if config.memory.read_ahead == 0 => {
                "Try memory.read_ahead=16 if pages are used in order, or a faster disk.service."
            }
            Bottleneck::Disk => "Try a faster disk.service, or more disk.channels.",
            Bottleneck::Writeback
                if config.writeback.cluster == 1 && config.pager != Pager::Off =>
            {
                "Try writeback.cluster=16, so that neighbouring pages share a write."
            }
            Bottleneck::Writeback if self.get(Metric::Throttles) > 0.0 => {
                "Raise writeback.dirty_limit, writeback.queue_depth or writeback.cluster."
            }
            Bottleneck::Writeback if config.pager == Pager::Off => {
                "Try pager=Watermarks, which takes writes off the fault path."
            }
            Bottleneck::Writeback if config.writeback.flusher == Flusher::Off => {
                "Raise pager.low and pager.high, or try writeback.flusher=Background."
            }
            Bottleneck::Writeback => "Raise pager.low and pager.high, or add disk.channels.",
            Bottleneck::LoadControl => match config.load_control {
                LoadControl::WorkingSet { .. } => "Lower load_control.tau, or add memory.frames.",
                LoadControl::Fixed { .. } => "Raise load_control.limit.",
                LoadControl::Pff { .. } => "Raise load_control.low and load_control.high.",
                LoadControl::DiskUtilization { .. } | LoadControl::CpuUtilization { .. } => {
                    "Raise load_control.target."
                }
                _ => "Try load_control=WorkingSet.",
            },
            Bottleneck::Workload => "Raise mpl: there is room for more work.",
        };
        Some(advice.into())
    }

    fn advise_on_memory(&self) -> String {
        let (config, usable) = (self.scenario.config(), self.scenario.usable_frames());
        let need = self.scenario.demands().iter().map(|demand| demand.locality).max().unwrap_or(0);
        if config.replacement.policy.needs().variable_space
            && self.get(Metric::MeanFreeFrames) > 0.25 * usable as f64
        {
            return "Raise replacement.policy.tau: pages are let go while frames are free.".into();
        }
        if config.replacement.scope != Scope::Global
            && self.get(Metric::MeanFreeFrames) > 0.25 * usable as f64
        {
            return "Give each process more in replacement.scope, or make it Global: frames are \
                    free."
                .into();
        }
        if self.get(Metric::MeanActive) < 1.5 || need > usable {
            return format!(
                "Add memory.frames: one process alone uses about {need} pages, and {usable} frames \
                 are there for it."
            );
        }
        let fit = usable / self.scenario.mean_locality();
        match config.load_control {
            LoadControl::Off if fit >= self.scenario.mpl() => {
                "Add memory.frames, or try another replacement.policy.".into()
            }
            LoadControl::Off => {
                format!("Try load_control=WorkingSet, or lower mpl to about {fit}.")
            }
            LoadControl::CpuUtilization { .. } => {
                "Try load_control=WorkingSet: CpuUtilization answers thrashing with more processes."
                    .into()
            }
            LoadControl::Fixed { .. } => format!("Lower load_control.limit to about {fit}."),
            LoadControl::WorkingSet { .. } => {
                "Raise load_control.tau, so that it sees whole working sets, or suspension.turn."
                    .into()
            }
            LoadControl::Pff { .. } => "Lower load_control.high, or raise suspension.turn.".into(),
            LoadControl::DiskUtilization { .. } => {
                "Lower load_control.target, or raise suspension.turn.".into()
            }
            LoadControl::LEqualsS => "Raise suspension.turn, or add memory.frames.".into(),
        }
    }
}
