//! Turning what was measured into a [`RunResult`].

use super::{
    recorder::{ClassHistograms, Meter},
    totals::{Span, Totals},
};
use crate::{
    config::{Scenario, Scope, derived},
    metrics::{
        self, ClassResult, Distribution, GroupResult, Histograms, KernelResult, ProcessResult,
        ProcessSample, RegionResult, RunResult, Timeline,
    },
    ordering::Order,
};

/// What the other parts know at the end of a run.
pub struct Ending {
    pub totals: Totals,
    pub processes: Vec<ProcessSample>,
    pub watermarks: Option<[u64; 3]>,
    pub regions: Vec<RegionResult>,
    /// Without the sums over their processes.
    pub groups: Vec<GroupResult>,
    pub kernel: Option<KernelResult>,
    /// Whether any process's next use of a page was too far off to find.
    pub lost_sight: bool,
}

/// `meter` has been given every process, the living too.
pub fn outcome(scenario: &Scenario, meter: Meter, ending: Ending) -> RunResult {
    let Meter { histograms, baseline, ended: mut processes, mut snapshots, .. } = meter;
    let Ending { totals, mut groups, .. } = ending;
    let config = scenario.config();
    processes.order_by_key(|process| process.pid);

    let names = config.workload.classes.iter().map(|class| class.name.clone());
    let open = |(name, histograms)| ClassResult::new(name, without_empty(histograms));
    let mut classes: Vec<_> = names.zip(histograms).map(open).collect();
    for process in &processes {
        let role = scenario.role(process.slot as usize);
        classes[role.class].include(process);
        role.group.inspect(|&group| groups[group].include(process));
    }
    let mut histograms = Histograms::default();
    classes.iter().for_each(|class| histograms.merge(&class.histograms));
    let metrics = span(scenario, &baseline, &totals).metrics(fairness(&processes), &histograms);

    // A sample at this very instant may have come before the last exit.
    snapshots.pop_if(|(last, _)| last.time == totals.time);
    snapshots.push((totals, ending.processes));
    let result = RunResult {
        schema: metrics::SCHEMA,
        config: config.clone(),
        verdict: Default::default(),
        notes: notes(scenario, ending.lost_sight),
        metrics,
        processes,
        classes,
        regions: ending.regions,
        groups,
        kernel: ending.kernel,
        histograms,
        timeline: timeline(scenario, &snapshots, ending.watermarks),
        intervals: Vec::new(),
        steps: Vec::new(),
    };
    metrics::judged(scenario, result)
}

fn span<'a>(scenario: &Scenario, from: &'a Totals, to: &'a Totals) -> Span<'a> {
    let config = scenario.config();
    Span { from, to, cpus: config.cpu.count as f64, channels: derived(config.disk.channels) as f64 }
}

/// Jain's index of the slots' speeds. By process, a slot of short jobs would outvote all the others.
fn fairness(processes: &[ProcessResult]) -> f64 {
    let mut slots = indexmap::IndexMap::<u64, (u64, u64)>::new();
    for process in processes.iter().filter(|process| process.time.total() > 0) {
        let (references, time) = slots.entry(process.slot).or_default();
        (*references, *time) = (*references + process.references, *time + process.time.total());
    }
    let speeds = slots.values().map(|&(references, time)| references as f64 / time as f64);
    let (count, sum, squares) = speeds
        .fold((0.0, 0.0, 0.0), |(count, sum, squares), x| (count + 1.0, sum + x, squares + x * x));
    if squares > 0.0 { f64::min(sum * sum / (count * squares), 1.0) } else { f64::NAN }
}

fn timeline(
    scenario: &Scenario,
    snapshots: &[(Totals, Vec<ProcessSample>)],
    watermarks: Option<[u64; 3]>,
) -> Timeline {
    let (start, ends) = (Totals::default(), snapshots.iter().map(|(totals, _)| totals));
    let spans = std::iter::once(&start).chain(ends.clone()).zip(ends);
    let rows = 0..snapshots[0].1.len();
    let row = |slot| snapshots.iter().map(|(_, processes)| processes[slot]).collect();
    Timeline {
        warmup_ns: scenario.config().warmup.0,
        watermarks,
        samples: spans.map(|(from, to)| span(scenario, from, to).sample()).collect(),
        processes: rows.clone().map(row).collect(),
        process_classes: rows
            .map(|slot| scenario.class(scenario.role(slot)).name.clone())
            .collect(),
    }
}

fn notes(scenario: &Scenario, lost_sight: bool) -> Vec<String> {
    let replacement = &scenario.config().replacement;
    let (name, mut notes) = (replacement.policy.name(), Vec::new());
    if replacement.policy.needs().future && !scenario.objects().is_empty() {
        notes.push(format!(
            "{name} is an estimate here: a shared page is ranked by its next use by the process \
             that used it last."
        ));
    } else if replacement.policy.needs().future
        && replacement.scope == Scope::Global
        && scenario.mpl() > 1
    {
        notes.push(format!(
            "{name} is an estimate here: under a global scope, the order of future references \
             depends on the choices made. It is exact for one process or a local scope."
        ));
    }
    if lost_sight {
        notes.push(format!(
            "{name} is an estimate here: some pages' next use lay too far ahead to find, and \
             they were taken as never used again."
        ));
    }
    notes
}

fn without_empty(histograms: ClassHistograms) -> Histograms {
    let all = Distribution::ALL.into_iter().zip(histograms);
    Histograms(all.filter_map(|(name, tally)| Some((name, tally.into_histogram()?))).collect())
}
