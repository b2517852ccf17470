//! The things that go wrong. Each looks at the evidence by itself, and says nothing if it is not there.

use super::{
    Diagnosis, Evidence, groups, linux, remedies,
    words::{percent, round_up, time},
};
use crate::{
    config::{
        Backing, CompressedSwap, Limits, LoadControl, Scheduler, Scope, derived, limits::MAX_FRAMES,
    },
    metrics::{ClassResult, Distribution, Metric, MetricKey},
    policy::PolicySpec,
};

/// The most that the processes of a group, or all of them, could need on swap.
pub fn anonymous_pages(evidence: &Evidence, group: Option<&str>) -> u64 {
    let Evidence { scenario, .. } = evidence;
    let roles = scenario
        .roles()
        .filter(|role| group.is_none() || scenario.class(role).group.as_deref() == group);
    let touched = roles.map(|role| role.anonymous_pages().min(role.length.unwrap_or(u64::MAX)));
    // A shared object outlasts the processes that fill it.
    let shared = scenario.objects().iter().filter(|object| object.backing == Backing::Anonymous);
    touched.chain(shared.map(|object| object.pages)).fold(0, u64::saturating_add)
}

/// Room on swap for every anonymous page, unless that is in zram and memory could not hold it.
pub fn swap_for_all(evidence: &Evidence) -> Option<String> {
    let (pages, memory) = (anonymous_pages(evidence, None) as f64, &evidence.config.memory);
    let fits = match memory.compressed_swap {
        CompressedSwap::Off => true,
        CompressedSwap::Zram { ratio } => pages / derived(ratio) < 0.8 * evidence.model.frames,
    };
    let is_more = memory.swap_pages.is_some_and(|swap| swap < round_up(pages));
    (fits && is_more).then(|| format!("memory.swap_pages={}", remedies::at_least(evidence, pages)))
}

pub fn pressure_kills(evidence: &Evidence) -> Option<Diagnosis> {
    let kills = Some(evidence.get(Metric::PressureKills)).filter(|&kills| kills > 0.0)?;
    let LoadControl::Pressure { limit, period, .. } = evidence.config.load_control else {
        return None;
    };
    let sentence = format!(
        "Load control killed {kills} {} after pressure had stayed over {} for {}.",
        if kills == 1.0 { "process" } else { "processes, each" },
        percent(derived(limit)),
        time(derived(period).0 as f64)
    );
    // The generic kernel also counts first reads as stalls, and no amount of memory saves those.
    let is_short = evidence.get(Metric::Refaults) > evidence.get(Metric::MajorFaults) / 2.0;
    let remedies = remedies::more_frames(evidence, None).filter(|_| is_short).into_iter().collect();
    Some(Diagnosis { sentence, goal: Metric::OomKills.into(), remedies })
}

pub fn kills(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { scenario, config, .. } = evidence;
    let at_limits: u64 = evidence.run.groups.iter().map(|group| group.oom_kills).sum();
    let others = at_limits as f64 + evidence.get(Metric::PressureKills);
    let kills = Some(evidence.get(Metric::OomKills) - others).filter(|&kills| kills > 0.0)?;
    let pages = anonymous_pages(evidence, None);
    let mut remedies = Vec::from_iter(swap_for_all(evidence));
    let locked: u64 = scenario.roles().map(|role| scenario.locked_pages(role)).sum();
    let mut frames = 1.1 * pages.saturating_add(locked) as f64;
    if let Some(linux) = config.kernel.linux() {
        let own = linux.costs.process_frames * scenario.mpl();
        frames += (own + scenario.frames() - scenario.usable_frames()) as f64;
    }
    if config.replacement.scope == Scope::Global
        && (scenario.frames() + 1..=MAX_FRAMES).contains(&round_up(frames))
    {
        remedies.push(remedies::memory_of(evidence, frames));
    }
    let were = if kills == 1.0 { "process was" } else { "processes were" };
    let full = match config.replacement.scope {
        Scope::Global if config.memory.swap_pages == Some(0) => {
            "memory was full, and there is no swap"
        }
        Scope::Global => "memory and swap were full",
        Scope::Local(_) => "swap was full, and so was memory or the process's share of it",
    };
    let sentence = format!("{kills} {were} killed because {full}.");
    Some(Diagnosis { sentence, goal: Metric::OomKills.into(), remedies })
}

pub fn group_kills(evidence: &Evidence) -> Option<Diagnosis> {
    let group = groups::all(evidence).max_by_key(|group| group.result.oom_kills)?;
    let (name, kills) = (&group.result.name, Some(group.result.oom_kills).filter(|&n| n > 0)?);
    let need = 1.1 * anonymous_pages(evidence, Some(name)).max(group.limits.max) as f64;
    let has_room = need <= group.limits.max as f64 + evidence.get(Metric::MeanFreeFrames);
    let raised = Limits { high: group.limits.high, ..group.raised(need) };
    let remedies = has_room.then(|| group.with(raised)).into_iter();
    let sentence = format!(
        "The group {name:?} lost {kills} {}: with swap full, it could not get under its max of {}.",
        if kills == 1 { "process" } else { "processes" },
        evidence.config.memory.amount(group.limits.max)
    );
    let remedies = remedies.chain(swap_for_all(evidence)).collect();
    Some(Diagnosis { sentence, goal: Metric::OomKills.into(), remedies })
}

pub fn slowed_group(evidence: &Evidence) -> Option<Diagnosis> {
    let group = groups::most_slowed(evidence)?;
    let (_, class) = group.classes().max_by_key(|(_, class)| class.time.frame_wait_ns)?;
    let sentence = format!(
        "With swap full, the group {:?} could not stay under its high of {} and reached {}, \
         so {} of its faults were slowed.",
        group.result.name,
        evidence.config.memory.amount(group.limits.high),
        evidence.config.memory.figure(group.result.peak_frames),
        group.result.delays
    );
    let need = 1.1 * group.need().max(group.result.peak_frames as f64);
    let remedies = vec![group.with(Limits { max: group.limits.max, ..group.raised(need) })];
    Some(Diagnosis { sentence, goal: of_class(class, Metric::Throughput), remedies })
}

/// The share of the time in which a class wanted to run that went to waiting for refaults.
fn refaulting(class: &ClassResult) -> f64 {
    class.refault_wait_ns as f64 / class.time.awake_ns().max(1) as f64
}

fn of_class(class: &ClassResult, metric: Metric) -> MetricKey {
    MetricKey { class: Some(class.name.as_str().into()), metric }
}

/// A class that streams through memory takes the frames of others, which would fit without it.
pub fn evicting_scan(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { scenario, config, run, model, .. } = evidence;
    let streams = |class: usize| {
        let mut kinds = model.kinds.iter().filter(|kind| kind.class == class);
        kinds.any(|kind| model.streams(kind)) && run.classes[class].references > scenario.frames()
    };
    let (scans, others): (Vec<_>, Vec<_>) =
        (0..run.classes.len()).partition(|&class| streams(class));
    let scan = *scans.iter().max_by_key(|&&class| run.classes[class].references)?;
    let victim = *others.iter().max_by_key(|&&class| run.classes[class].refaults)?;
    let [scan_group, victim_group] = [scan, victim].map(|class| groups::of_class(evidence, class));
    let are_apart = config.workload.classes[scan].group != config.workload.classes[victim].group;
    let [scan, victim] = [scan, victim].map(|class| &run.classes[class]);
    if are_apart && victim_group.is_some_and(|group| group.is_held_back()) {
        return None;
    }
    let is_hurt = refaulting(victim) > 0.2 && victim.refaults * 2 > victim.major_faults;
    if !is_hurt
        || config.replacement.scope != Scope::Global
        || evidence.get(Metric::Suspensions) > 0.0
    {
        return None;
    }
    let needs = others.iter().map(|&class| (evidence.slots(class), evidence.locality(class)));
    let needs: Vec<_> = needs.filter(|&(slots, _)| slots > 0).collect();
    let spare = model.frames - evidence.demand(|kind| others.contains(&kind.class));
    if spare < 0.0 {
        return None;
    }
    let mut remedies = Vec::new();
    if let Some(group) = victim_group.filter(|_| are_apart && spare >= 1.0) {
        let low = (round_up(1.05 * group.need()).min(group.limits.most()))
            .min((group.need() + spare / 2.0) as u64);
        remedies
            .extend((low > group.limits.low).then(|| group.with(Limits { low, ..group.limits })));
    }
    if let Some(group) = scan_group
        .filter(|group| are_apart && group.classes().all(|(class, _)| scans.contains(&class)))
    {
        let (max, least) = (
            (spare / 2.0) as u64,
            group.limits.low.max(scenario.roles().map(|role| scenario.locked_pages(role)).sum()),
        );
        remedies.extend(
            (least < max && max < group.limits.most())
                .then(|| group.with(Limits { max, ..group.limits })),
        );
    }
    let is_shared = !are_apart || scenario.group_limits().all(|limits| limits == Limits::NONE);
    if !config.kernel.is_linux()
        && needs.iter().all(|&(_, each)| each * scenario.mpl() <= scenario.frames())
    {
        remedies.push("replacement.scope=Local(Equal)".into());
    }
    use PolicySpec::{Clock, Fifo, Lru, MatrixLru, SecondChance};
    // A policy cannot weigh one group's pages against another's.
    if is_shared
        && matches!(
            config.replacement.policy,
            Clock(_) | Fifo(_) | Lru(_) | MatrixLru(_) | SecondChance(_)
        )
    {
        remedies.push("replacement.policy=Arc".into());
    }
    let sentence = format!(
        "{:?} scans through memory and evicts the pages of {:?}, which would fit without it: {} of \
         that class's major faults were refaults.",
        scan.name,
        victim.name,
        percent(victim.refaults as f64 / victim.major_faults as f64)
    );
    Some(Diagnosis { sentence, goal: of_class(victim, Metric::MajorFaults), remedies })
}

pub fn thrashing(evidence: &Evidence) -> Option<Diagnosis> {
    let (when, work) = match &evidence.thrashing.as_ref()?.part {
        Some(part) => (" of that time", part.work),
        None => ("", evidence.work),
    };
    let mut sentence = format!(
        "The bottleneck is memory: refaults cost {} of the work{when}.",
        percent(work.lost())
    );
    sentence.extend(remedies::why_crowded(evidence).map(|why| format!(" {why}")));
    Some(Diagnosis {
        sentence,
        goal: Metric::Throughput.into(),
        remedies: remedies::for_refaults(evidence),
    })
}

pub fn starvation(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { scenario, run, starved, .. } = evidence;
    let (&first, count) = (starved.first()?, starved.len());
    let whom = match starved.iter().all(|&class| class == first) {
        true if run.classes.len() > 1 => {
            format!("the {} processes of {:?}", evidence.slots(first), run.classes[first].name)
        }
        _ => format!("{} processes", scenario.mpl()),
    };
    let sentence = format!(
        "Memory starved {count} of {whom}: {} went at under a tenth of the speed of the best in {} \
         class, which kept its pages.",
        if count == 1 { "it" } else { "each" },
        if run.classes.len() > 1 { "its" } else { "the" },
    );
    let remedies = [
        remedies::load_control(evidence),
        linux::most_that_fit(evidence).map(|most| format!("mpl={most}")),
        remedies::more_frames(evidence, Some(first)),
    ];
    Some(Diagnosis {
        sentence,
        goal: Metric::Starved.into(),
        remedies: remedies.into_iter().flatten().collect(),
    })
}

/// Other classes keep the system as a whole from thrashing.
pub fn thrashing_class(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { run, config, .. } = evidence;
    if evidence.thrashing.is_some() || run.classes.len() < 2 || evicting_scan(evidence).is_some() {
        return None;
    }
    // Its speed against what it would have with the CPU to itself.
    let is_hurt = |&(index, class): &(usize, &ClassResult)| {
        let useful = class.references as f64 * config.cpu.reference.nanoseconds();
        let lost = class.refault_wait_ns as f64;
        let is_scan =
            config.workload.classes[index].is_sequential() && evidence.overflows_memory(index);
        lost > 4.0 * useful && lost > class.time.sleeping_ns as f64 && !is_scan
    };
    let hurt = run.classes.iter().enumerate().filter(is_hurt);
    let (index, class) = hurt.max_by_key(|(_, class)| class.refault_wait_ns)?;
    let useful = class.references.max(1) as f64 * config.cpu.reference.nanoseconds();
    let mut sentence = format!(
        "{:?} is short of memory: its processes waited {:.0} times as long for refaults as they ran.",
        class.name,
        class.refault_wait_ns as f64 / useful
    );
    let group = groups::of_class(evidence, index).filter(|group| group.is_held_back());
    sentence.extend(group.map(|group| format!(" {}", group.held_back_sentence())));
    let remedies = match group {
        Some(group) => [group.more_room(), None],
        None => [remedies::wider_scope(evidence), remedies::more_frames(evidence, Some(index))],
    };
    Some(Diagnosis {
        sentence,
        goal: of_class(class, Metric::Throughput),
        remedies: remedies.into_iter().flatten().collect(),
    })
}

/// Each process has one read at the disk at most, so a far longer wait than all of those could
/// cause was spent behind writes.
pub fn writeback_freeze(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { scenario, config, run, .. } = evidence;
    let latency = &run.histograms.get(Distribution::FaultLatency)?.0;
    let reads = (scenario.mpl() as f64 / derived(config.disk.channels) as f64).max(1.0);
    let typical = latency.value_at_quantile(0.5) as f64;
    let long = (4.0 * reads * scenario.fault_service().0 as f64).max(10.0 * typical);
    let waits = || {
        latency
            .iter_recorded()
            .map(|at| (at.value_iterated_to() as f64, at.count_at_value() as f64))
    };
    let frozen: f64 = waits().filter(|wait| wait.0 > long).map(|(time, count)| time * count).sum();
    let slowest_write = run.histograms.get(Distribution::WritebackLatency)?.0.max() as f64;
    if frozen < 0.05 * latency.mean() * latency.len() as f64 || slowest_write < long {
        return None;
    }
    // kswapd always writes in bursts, which matter only if they take a real part of the time.
    if config.kernel.is_linux() && frozen < 0.01 * evidence.time.awake_ns() as f64 {
        return None;
    }
    let mut remedies = Vec::new();
    if config.kernel.is_linux() {
        remedies.extend(
            (config.disk.scheduler == Scheduler::Fifo).then(|| "disk.scheduler=Deadline".into()),
        );
    } else if config.disk.scheduler != Scheduler::ReadsFirst {
        remedies.push("disk.scheduler=ReadsFirst".into());
        let depth = 4 * derived(config.disk.channels);
        remedies.extend(
            (config.writeback.queue_depth >= 4 * depth)
                .then(|| format!("writeback.queue_depth={depth}")),
        );
    }
    remedies.extend(remedies::faster_disk(evidence));
    let sentence = format!(
        "Bursts of writeback freeze it: faults waited up to {} behind writes, where the median \
         fault took {}.",
        time(latency.max() as f64),
        time(typical)
    );
    Some(Diagnosis { sentence, goal: Metric::FaultLatencyMax.into(), remedies })
}

/// With the CPUs full, a wait in the ready queue after each fault slows down those that fault most,
/// and so shields the pages of the rest. Its words have no figures, so that a sweep tells it once.
pub fn hangs_on_waking(evidence: &Evidence) -> Option<String> {
    let Evidence { config, model, .. } = evidence;
    let (useful, overhead) =
        (evidence.get(Metric::CpuUtilization), evidence.get(Metric::CpuOverhead));
    let is_exposed = useful + overhead > 0.85
        && evidence.get(Metric::Refaults) > 0.5 * evidence.get(Metric::MajorFaults)
        && config.cpu.quantum.0 as f64 > 4.0 * evidence.get(Metric::FaultLatencyP50);
    let hangs = is_exposed
        && !config.kernel.is_linux()
        && match config.cpu.wake_preempts {
            true => overhead > 0.15 && evidence.work.lost() > 0.15,
            false => {
                evidence.time.ready_ns / 4 > evidence.time.fault_wait_ns
                    && model.state(&evidence.active()).work.done < 0.8 * evidence.work.done
            }
        };
    hangs.then(|| {
        "The result may hang on cpu.wake_preempts: memory is short, the CPUs are full, and a quantum \
         is far longer than a fault, so it matters who runs first. Compare false with true."
            .into()
    })
}
