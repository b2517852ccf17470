//! What holds back a run in which nothing went wrong.

use super::{Diagnosis, Evidence, groups, remedies, words::percent};
use crate::{
    config::{LoadControl, Pager, derived, forecast::Levels, limits},
    metrics::{Bottleneck, Metric},
};

pub fn find(evidence: &Evidence) -> Bottleneck {
    let Evidence { time, run, .. } = evidence;
    let (useful, overhead) =
        (evidence.get(Metric::CpuUtilization), evidence.get(Metric::CpuOverhead));
    let idle = 1.0 - useful - overhead;
    let waited = time.fault_wait_ns as f64 + time.frame_wait_ns as f64;
    let refaulting: f64 = run.classes.iter().map(|class| class.refault_wait_ns as f64).sum();
    let is_stalled = waited > 0.5 * (time.sleeping_ns as f64 + time.running_ns as f64)
        || evidence.get(Metric::DiskUtilization) > 0.9;
    // With few writes, what they waited for was frames that other faults had locked.
    let is_writing = evidence.get(Metric::Throttles) > 0.0
        || evidence.get(Metric::DiskWrites) > 0.5 * evidence.get(Metric::DiskReads);
    if evidence.work.lost() > 0.2 {
        Bottleneck::Memory
    } else if idle < 0.15 {
        if overhead > 0.25 { Bottleneck::CpuOverhead } else { Bottleneck::Cpu }
    } else if groups::most_slowed(evidence).is_some() {
        Bottleneck::Memory
    } else if is_stalled && is_writing && time.frame_wait_ns as f64 > 0.6 * waited {
        Bottleneck::Writeback
    } else if is_stalled {
        if refaulting > waited / 2.0 { Bottleneck::Memory } else { Bottleneck::Disk }
    } else if time.suspended_ns > time.running_ns / 2 {
        Bottleneck::LoadControl
    } else {
        Bottleneck::Workload
    }
}

pub fn explain(evidence: &Evidence, bottleneck: Bottleneck) -> Diagnosis {
    let (what, remedies) = match bottleneck {
        Bottleneck::Cpu => ("the CPU, as it should be.".into(), Vec::new()),
        Bottleneck::CpuOverhead => overhead(evidence),
        Bottleneck::Memory => memory(evidence),
        Bottleneck::Disk => disk(evidence),
        Bottleneck::Writeback => writeback(evidence),
        Bottleneck::LoadControl => load_control(evidence),
        Bottleneck::Workload => workload(evidence),
    };
    let mut diagnosis = Diagnosis {
        sentence: format!("The bottleneck is {what}"),
        goal: Metric::Throughput.into(),
        remedies: remedies.into_iter().flatten().collect(),
    };
    if let Some((why, remedy)) =
        holds_back_needlessly(evidence).filter(|_| bottleneck == Bottleneck::Disk)
    {
        diagnosis.sentence += &why;
        diagnosis.remedies.insert(0, remedy);
    }
    diagnosis
}

/// The rest of the sentence, and the remedies.
type Account = (String, Vec<Option<String>>);

fn overhead(evidence: &Evidence) -> Account {
    let (cpu, overhead) = (&evidence.config.cpu, evidence.get(Metric::CpuOverhead));
    let switching = cpu.context_switch.0 as f64 / (cpu.quantum + cpu.context_switch).0 as f64;
    let between_faults = cpu.reference.nanoseconds() / evidence.get(Metric::FaultsPerReference);
    let ends_quanta = !evidence.config.kernel.is_linux()
        && switching > overhead / 2.0
        && between_faults > 2.0 * cpu.quantum.0 as f64;
    let is_queued = evidence.time.ready_ns > evidence.time.running_ns / 2;
    (
        format!("overhead: switches, faults and scanning took {} of the CPU.", percent(overhead)),
        vec![
            ends_quanta.then(|| format!("cpu.quantum={}", cpu.context_switch * 100)),
            (is_queued && cpu.count * 2 <= limits::MAX_CPUS)
                .then(|| format!("cpu.count={}", cpu.count * 2)),
        ],
    )
}

fn memory(evidence: &Evidence) -> Account {
    let mut what = format!("memory: refaults cost {} of the work.", percent(evidence.work.lost()));
    what.extend(remedies::why_crowded(evidence).map(|why| format!(" {why}")));
    (what, remedies::for_refaults(evidence).into_iter().map(Some).collect())
}

fn more_channels(evidence: &Evidence) -> Option<String> {
    let channels = derived(evidence.config.disk.channels);
    let is_queued =
        evidence.get(Metric::MeanDiskQueue) > 0.5 && evidence.get(Metric::DiskUtilization) > 0.8;
    // An SSD's channels share its bandwidth.
    (is_queued && channels == 1).then(|| "disk.channels=2".into())
}

fn disk(evidence: &Evidence) -> Account {
    let Evidence { config, run, .. } = evidence;
    let classes = run.classes.iter().zip(&config.workload.classes);
    let in_order = classes.filter(|(_, class)| class.is_sequential());
    let in_order: u64 = in_order.map(|(class, _)| class.major_faults).sum();
    let has_room = evidence.model.frames > 64.0 * evidence.get(Metric::MeanActive);
    let further = match config.kernel.linux() {
        Some(linux) => (linux.read_ahead_kb <= 32).then_some("kernel.read_ahead_kb=128"),
        None => (config.memory.read_ahead == 0).then_some("memory.read_ahead=16"),
    };
    let reads_ahead = has_room && in_order as f64 > 0.8 * evidence.get(Metric::MajorFaults);
    (
        "the disk: most of the waiting was for first reads, which more memory would not save."
            .into(),
        vec![
            further.filter(|_| reads_ahead).map(Into::into),
            remedies::faster_disk(evidence),
            more_channels(evidence),
        ],
    )
}

fn writeback(evidence: &Evidence) -> Account {
    let config = evidence.config;
    let is_limited = evidence.is_dirty_limited();
    let has_slack = evidence.get(Metric::DiskUtilization) < 0.7;
    (
        "writeback: processes waited longer for dirty pages to be written than for their own to be read.".into(),
        vec![
            remedies::higher_dirty_limit(evidence).filter(|_| is_limited),
            (!is_limited && has_slack && config.pager == Pager::Off && evidence.scenario.frames() >= 64)
                .then(|| "pager=Watermarks".into()),
            remedies::faster_disk(evidence),
            more_channels(evidence),
        ],
    )
}

/// More of the sentence and a remedy, if load control keeps out processes that would add work.
fn holds_back_needlessly(evidence: &Evidence) -> Option<(String, String)> {
    let (best, peak) = evidence.best_level();
    if peak < 1.1 * evidence.work.done || (best as f64) < 1.15 * evidence.get(Metric::MeanActive) {
        return None;
    }
    let room = format!(" There is room for about {best}.");
    Some(match evidence.config.load_control {
        LoadControl::Off => return None,
        LoadControl::Fixed { .. } => (room, format!("load_control.limit={best}")),
        LoadControl::LEqualsS | LoadControl::DiskUtilization { .. }
            if evidence.get(Metric::DiskUtilization) > 0.25 =>
        {
            (
                format!(
                    " Load control is fooled: it takes a busy disk for a lack of memory, though there is room \
                 for about {best} processes."
                ),
                remedies::other_control(evidence, best),
            )
        }
        _ => (room, remedies::other_control(evidence, best)),
    })
}

fn load_control(evidence: &Evidence) -> Account {
    let kept = format!(
        "load control: it kept {:.1} of {} processes active while the CPU had time to spare.",
        evidence.get(Metric::MeanActive),
        evidence.scenario.mpl()
    );
    match holds_back_needlessly(evidence) {
        Some((why, remedy)) => (kept + &why, vec![Some(remedy)]),
        None => {
            let adapts = !matches!(evidence.config.load_control, LoadControl::Fixed { .. });
            let is_full = (evidence.best_level().0 as f64) < 1.3 * evidence.get(Metric::MeanActive);
            let rest = if is_full { " Memory has room for few more, if any." } else { "" };
            (kept + rest, vec![remedies::more_frames(evidence, None).filter(|_| adapts && is_full)])
        }
    }
}

fn workload(evidence: &Evidence) -> Account {
    let Evidence { scenario, config, model, .. } = evidence;
    let most = match config.load_control {
        LoadControl::Fixed { limit } => derived(limit),
        _ => limits::MAX_PROCESSES,
    };
    let most = config.memory.swap_pages.map_or(most, |swap| model.most_held(swap, most));
    let levels = Levels::dealt(model, most);
    let more = levels.plateau(0.95)[0];
    let now = model.state(&model.dealt(scenario.mpl())).work.done;
    let has_room =
        more > scenario.mpl() && evidence.is_beaten_by(levels.peak) && levels.peak > 1.1 * now;
    let is_full = !has_room && levels.falls() && levels.peak < 0.8 * config.cpu.count as f64;
    let rest = if is_full { ", and memory has room for few more, if any" } else { "" };
    // Another control might not let the newcomers in.
    let admits = matches!(
        config.load_control,
        LoadControl::Off
            | LoadControl::Fixed { .. }
            | LoadControl::WorkingSet { max_claim: Some(_), .. }
            | LoadControl::Pff { expected: Some(_), .. }
    );
    (
        format!("the workload: too few processes wanted to run{rest}."),
        vec![(has_room && admits).then(|| format!("mpl={more}"))],
    )
}
