//! The work that a run lost to refaults, and when that was thrashing.

use crate::{
    config::{
        Config, Pager, Scenario, derived,
        forecast::{
            Work,
            network::{self, Cost},
        },
    },
    metrics::{ClassResult, Metric, RunResult, Sample},
};

/// The timeline is judged in this many windows, so that single intervals average out.
const WINDOWS: usize = 25;

/// When a run thrashed.
pub struct Episode {
    /// It may lie in the warm-up.
    pub from_ns: u64,
    /// `None` if it never recovered.
    pub until_ns: Option<u64>,
    /// The figures from then until then, unless that takes in all the measured time.
    pub part: Option<Period>,
}

pub struct Period {
    from_ns: u64,
    until_ns: u64,
    pub cpu_utilization: f64,
    pub disk_utilization: f64,
    pub work: Work,
}

/// The CPU time of so many faults, with a switch for each that reads and their share of the scanning.
fn handling_ns(config: &Config, run: &RunResult, refaults: f64, rescues: f64) -> f64 {
    let get = |metric| run.metrics[metric].unwrap_or(0.0);
    if let Some(kernel) = run.kernel {
        let each =
            kernel.paging_ns as f64 / (get(Metric::Refaults) + get(Metric::Rescues)).max(1.0);
        // Reclaim also makes room for first reads and new pages, which is no loss to refaults.
        let share = (kernel.workingset_refault_anon + kernel.workingset_refault_file)
            .max(get(Metric::Refaults) as u64) as f64
            / (kernel.pgsteal_anon + kernel.pgsteal_file).max(1) as f64;
        return (refaults + rescues) * each * share.min(1.0)
            + refaults * config.cpu.context_switch.0 as f64;
    }
    let scanning = match config.pager {
        Pager::Off => 0.0,
        Pager::Watermarks(marks) => {
            marks.scan_cost.0 as f64 * get(Metric::PagerScans) / get(Metric::Faults).max(1.0)
        }
    };
    (refaults + rescues) * (config.cpu.fault.0 as f64 + scanning)
        + refaults * config.cpu.context_switch.0 as f64
}

/// Over the measured time. Each class's measured costs go through a queueing network twice, with
/// those of refaults and without, so that a wait which others filled with work is no loss.
pub fn work(scenario: &Scenario, run: &RunResult) -> Work {
    let (config, get) = (scenario.config(), |metric| run.metrics[metric].unwrap_or(0.0));
    let (cpus, elapsed) = (config.cpu.count as f64, get(Metric::Elapsed).max(1.0));
    let (done, reference) =
        (get(Metric::CpuUtilization) * cpus, config.cpu.reference.nanoseconds());
    let overhead = get(Metric::CpuOverhead) * cpus * elapsed;
    let handling =
        handling_ns(config, run, get(Metric::Refaults), get(Metric::Rescues)).min(overhead);
    let references = get(Metric::References).max(1.0);

    let costs = |(class, settings): (&ClassResult, &crate::config::Class)| {
        let (time, made) = (class.time, class.references.max(1) as f64);
        let processes = (time.total() - time.suspended_ns) as f64 / elapsed;
        let asleep = settings.io.map_or(0.0, |io| reference * io.wait.0 as f64 / io.every.0 as f64);
        let waited = time.fault_wait_ns as f64 + time.frame_wait_ns as f64;
        // Its other waits were drawn out by queueing behind refaults.
        let other = (waited - class.refault_wait_ns as f64).max(0.0);
        let first_reads = (class.major_faults - class.refaults) as f64;
        let unqueued = (first_reads * scenario.fault_service().0 as f64)
            .max(other * (1.0 - refault_share(run)))
            .min(other);
        let own = handling * class.faults as f64 / get(Metric::Faults).max(1.0) / made;
        let cpu = reference + (overhead - handling) / references;
        [(cpu + own, waited), (cpu, unqueued)].map(|(cpu, waited)| Cost {
            processes,
            cpu,
            disk: 0.0,
            delay: asleep + waited / made,
        })
    };
    let costs: Vec<_> = run.classes.iter().zip(&config.workload.classes).map(costs).collect();
    let [with, without] = [0, 1].map(|which| {
        let costs: Vec<_> = costs.iter().map(|both| both[which]).collect();
        let rates = network::rates(&costs, cpus, derived(config.disk.channels) as f64);
        costs.iter().zip(rates).map(|(cost, rate)| cost.processes * rate * reference).sum::<f64>()
    });
    // The disk would still have had the first reads to do.
    let first_reads = get(Metric::DiskUtilization) * (1.0 - refault_share(run));
    let most = (without * done / with).min(without).min(done / first_reads);
    Work {
        done,
        without_refaults: if done > 0.0 { most.max(done) } else { without * refault_share(run) },
    }
}

/// Of the major faults.
fn refault_share(run: &RunResult) -> f64 {
    let get = |metric| run.metrics[metric].unwrap_or(0.0);
    get(Metric::Refaults) / get(Metric::MajorFaults).max(1.0)
}

/// `whole` is the work of the measured time, and `peak` what [`Work::thrashes`] asks for.
pub fn episode(run: &RunResult, whole: Work, peak: impl Fn() -> f64) -> Option<Episode> {
    let (samples, warmup) = (&run.timeline.samples, run.timeline.warmup_ns);
    if whole.lost() < 0.15 {
        return None;
    }
    let (peak, size) = (peak(), samples.len().div_ceil(WINDOWS).max(1));
    let period = |from: usize, to: usize| Period::of(run, from..to.min(samples.len()), whole);
    let windows: Vec<_> =
        (0..samples.len()).step_by(size).map(|at| period(at, at + size)).collect();
    let is_bad = |window: &Period| window.work.thrashes(|| peak);
    let measured =
        |window: &Period| window.until_ns.saturating_sub(window.from_ns.max(warmup)) as f64;

    // Short of thrashing as a whole, it did if bad spells cost a fifth of what the others achieved.
    let good = || windows.iter().filter(|window| !is_bad(window));
    let good_work: f64 = good().map(|window| window.work.done * measured(window)).sum();
    let good_time: f64 = good().map(measured).sum();
    let lasts =
        |pair: &[Period]| pair.iter().all(|window| is_bad(window) && measured(window) > 0.0);
    let has_spells = windows.windows(2).any(lasts) && whole.done * good_time < 0.8 * good_work;
    let is_throughout = whole.thrashes(|| peak);
    if !is_throughout && !has_spells {
        return None;
    }

    let counts = |window: &Period| is_bad(window) && measured(window) > 0.0;
    let (Some(first), Some(last)) =
        (windows.iter().position(counts), windows.iter().rposition(counts))
    else {
        return Some(Episode { from_ns: warmup, until_ns: None, part: None });
    };
    let first = first - windows[..first].iter().rev().take_while(|window| is_bad(window)).count();
    let part = period(first * size, (last + 1) * size);
    let until_ns = (last + 1 < windows.len()).then_some(part.until_ns);
    let is_part = part.from_ns > warmup || until_ns.is_some();
    Some(Episode { from_ns: part.from_ns, until_ns, part: is_part.then_some(part) })
}

impl Period {
    fn of(run: &RunResult, range: std::ops::Range<usize>, whole: Work) -> Self {
        let samples = &run.timeline.samples;
        let start = |at: usize| at.checked_sub(1).map_or(0, |before| samples[before].end_ns);
        let (from_ns, until_ns) = (start(range.start), start(range.end));
        let mean = |field: fn(&Sample) -> f64| {
            let areas =
                range.clone().map(|at| field(&samples[at]) * (start(at + 1) - start(at)) as f64);
            areas.sum::<f64>() / (until_ns - from_ns).max(1) as f64
        };
        let (cpus, cpu_utilization) = (run.config.cpu.count as f64, mean(|s| s.cpu_utilization));
        let rates = [mean(|s| s.refault_rate), mean(|s| s.rescue_rate)];
        let handling = handling_ns(&run.config, run, rates[0], rates[1]) / 1e9;
        // A stalled process would have used at most one CPU.
        let most_lost = mean(|s| s.refault_stalled) + handling.min(mean(|s| s.cpu_overhead) * cpus);
        let done = cpu_utilization * cpus;
        Self {
            from_ns,
            until_ns,
            cpu_utilization,
            disk_utilization: mean(|sample| sample.disk_utilization),
            work: Work { done, without_refaults: whole.without_refaults.min(done + most_lost) },
        }
    }
}
