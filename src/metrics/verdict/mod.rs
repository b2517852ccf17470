//! Reads a run as a person would: whether and when it thrashed, what else went wrong, what held it
//! back, and which settings to try. docs/verdict.md states the rules.

mod bottleneck;
mod evidence;
mod groups;
mod linux;
mod loss;
mod remedies;
mod troubles;
mod words;

use super::{Bottleneck, Distribution, Metric, MetricKey, RunResult, Verdict};
use crate::config::Scenario;
use evidence::Evidence;

/// What can go wrong, the gravest first. Each that applies is told, and the first with a remedy
/// gives the advice.
const TROUBLES: [fn(&Evidence) -> Option<Diagnosis>; 10] = [
    troubles::kills,
    troubles::pressure_kills,
    troubles::group_kills,
    troubles::slowed_group,
    troubles::evicting_scan,
    troubles::thrashing,
    troubles::starvation,
    troubles::thrashing_class,
    troubles::writeback_freeze,
    linux::allocation_stalls,
];

struct Diagnosis {
    sentence: String,
    /// What each remedy improves.
    goal: MetricKey,
    /// Each is `PATH=VALUE` and helps by itself. The best is first.
    remedies: Vec<String>,
}

/// Fills in the verdict of a run that has been measured, and the metrics that come with it.
pub fn judged(scenario: &Scenario, mut run: RunResult) -> RunResult {
    let evidence = Evidence::new(scenario, &run);
    let (verdict, lost) = (verdict(&evidence), evidence.work.lost());
    let caveat = troubles::hangs_on_waking(&evidence);
    run.notes.extend(caveat);
    let latency = run.histograms.get(Distribution::FaultLatency);
    run.metrics[Metric::FaultLatencyMax] = latency.map(|latency| latency.0.max() as f64);
    run.metrics[Metric::LostToRefaults] = Some(lost);
    run.metrics[Metric::Thrashed] = Some(verdict.thrashed_from_ns.map_or(0.0, |_| 1.0));
    run.metrics[Metric::Starved] = Some(verdict.starved as f64);
    RunResult { verdict, ..run }
}

fn verdict(evidence: &Evidence) -> Verdict {
    let mut diagnoses: Vec<_> = TROUBLES.iter().filter_map(|trouble| trouble(evidence)).collect();
    let bottleneck = match evidence.thrashing {
        Some(_) => Bottleneck::Memory,
        None => bottleneck::find(evidence),
    };
    if diagnoses.is_empty() {
        diagnoses.push(bottleneck::explain(evidence, bottleneck));
    }
    let sentences = diagnoses.iter().map(|diagnosis| diagnosis.sentence.clone());
    let finding = [opening(evidence)].into_iter().chain(sentences).collect::<Vec<_>>().join(" ");
    let cure = diagnoses.into_iter().find(|diagnosis| !diagnosis.remedies.is_empty());
    Verdict {
        thrashed_from_ns: evidence.thrashing.as_ref().map(|episode| episode.from_ns),
        starved: evidence.starved.len() as u64,
        bottleneck,
        finding,
        advice: cure.as_ref().map(advice),
        improves: cure.as_ref().map(|cure| cure.goal.clone()),
        remedies: cure.map_or(Vec::new(), |cure| cure.remedies),
    }
}

fn opening(evidence: &Evidence) -> String {
    let busy = |cpu, disk| {
        let [cpu, disk] = [cpu, disk].map(words::percent);
        let cpus = if evidence.config.cpu.count > 1 { "CPUs" } else { "CPU" };
        format!("the {cpus} did useful work {cpu} of the time, and the disk was {disk} busy.")
    };
    let measured =
        busy(evidence.get(Metric::CpuUtilization), evidence.get(Metric::DiskUtilization));
    let is_warmed = evidence.run.timeline.warmup_ns > 0;
    let Some(episode) = &evidence.thrashing else {
        let when = if is_warmed { " after the warm-up" } else { "" };
        // Beside a heavy loss that needs a reason: the other half of the definition.
        let why = match evidence.work.is_heavy() {
            true => ", since it did two thirds or more of what fewer processes would",
            false => "",
        };
        return format!("It did not thrash{when}{why}: {measured}");
    };
    let from = match episode.from_ns {
        0 => "the start".into(),
        onset => format!("about {}", words::time(onset as f64)),
    };
    match &episode.part {
        None if is_warmed => format!("It thrashed from {from}. After the warm-up {measured}"),
        None => format!("It thrashed from {from}: {measured}"),
        Some(part) => {
            let until = episode
                .until_ns
                .map_or("the end".into(), |end| format!("about {}", words::time(end as f64)));
            let figures = busy(part.cpu_utilization, part.disk_utilization);
            format!("It thrashed from {from} to {until}. In that time {figures}")
        }
    }
}

fn advice(Diagnosis { goal, remedies, .. }: &Diagnosis) -> String {
    let aim = match (goal.metric, &goal.class) {
        (Metric::Throughput, None) => "raise throughput".into(),
        (Metric::Throughput, Some(class)) => format!("speed up {class:?}"),
        (Metric::MajorFaults, Some(class)) => format!("spare {class:?} its faults"),
        (Metric::Starved, _) => "relieve the starved".into(),
        (Metric::OomKills, _) => "stop the kills".into(),
        (Metric::FaultLatencyMax, _) => "shorten the longest wait".into(),
        (Metric::DirectReclaims, _) => "have fewer such stalls".into(),
        _ => format!("lower {goal}"),
    };
    let settings = match &remedies[..] {
        [others @ .., _, last] => format!("{} or {last}", remedies[..=others.len()].join(", ")),
        _ => remedies.concat(),
    };
    format!("To {aim}, try {settings}.")
}
