//! Runs a scenario one step at a time, and checks the engine's books after each.

use super::super::{
    Engine, Event,
    log::Kind,
    memory::{Entry, Status},
};
use crate::{
    config::Scenario,
    metrics::{Metric, RunResult},
    random::{self, Identity},
    workload::Stream,
};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

/// A second copy of a process's references, to know what it has written without asking the engine.
struct Shadow {
    stream: Stream,
    clock: u64,
    /// Page numbers written to since their last write to disk.
    unwritten: BTreeSet<u64>,
}

pub fn audited_run(scenario: &Scenario) -> RunResult {
    let events = RefCell::new(Vec::new());
    let mut observer = |event: &Event| events.borrow_mut().push(*event);
    let mut engine = Engine::new(scenario, Some(&mut observer));
    let (mut shadows, mut last_time) = (BTreeMap::<u64, Shadow>::new(), 0);
    for steps in 0.. {
        if engine.is_over {
            break;
        }
        assert!(steps < 2_000_000, "the run does not end");
        engine.advance().unwrap_or_else(|error| panic!("{error}"));
        for event in events.borrow_mut().drain(..) {
            assert!(event.time_ns >= std::mem::replace(&mut last_time, event.time_ns));
            if let (Kind::WriteQueued, Some(pid), Some(page)) = (event.event, event.pid, event.page)
            {
                shadows.get_mut(&pid).unwrap().unwritten.remove(&page);
            }
        }
        check_frames(&engine);
        check_dirty_pages(&engine, &mut shadows);
    }
    let result = engine.into_result();
    check_time(&result);
    result
}

fn check_frames(engine: &Engine) {
    let frames = &engine.frames.table;
    let count = |status| frames.iter().filter(|frame| frame.status == status).count() as u32;
    let unused = engine.scenario.frames() as u32 - frames.len() as u32;
    assert_eq!(engine.frames.free(), count(Status::Free) + unused);
    assert_eq!(engine.frames.laundering, count(Status::Laundering));
    assert_eq!(engine.swap.stranded.len(), count(Status::Stranded));

    let (mut claimed, mut dirty, mut locked, mut on_swap) = (vec![false; frames.len()], 0, 0, 0);
    for (who, process) in engine.processes.iter() {
        let (mut resident, swapped_before) = (0, on_swap);
        for page in process.table.pages() {
            let id = match process.table.get(page) {
                Entry::Absent(absent) => {
                    on_swap += u64::from(absent.is_on_swap);
                    continue;
                }
                Entry::Held(frame) => frame,
                Entry::Mapped { slot, is_dirty } => {
                    dirty += u32::from(is_dirty);
                    assert_eq!(engine.frames[engine.pools[who].frame(slot)].status, Status::Pooled);
                    engine.pools[who].frame(slot)
                }
            };
            let frame = &engine.frames[id];
            assert!(!std::mem::replace(&mut claimed[id as usize], true), "a frame has two owners");
            assert_eq!((frame.holder(), frame.page), (Some(who), page));
            resident += u32::from(frame.status.is_resident());
            on_swap += u64::from(frame.is_on_swap);
            if frame.status == Status::Pooled {
                assert_eq!(engine.pools[who].frame(frame.slot), id);
                locked += u32::from(engine.pools[who].slots.is_locked(frame.slot));
            }
        }
        assert_eq!((process.resident, process.swap_pages), (resident, on_swap - swapped_before));
    }
    for (frame, is_claimed) in frames.iter().zip(claimed) {
        assert!(
            is_claimed || (frame.status, frame.holder()) == (Status::Free, None),
            "a frame is lost"
        );
    }
    assert_eq!(engine.writeback.dirty_pages, dirty);
    assert_eq!(engine.pools.locked, locked);
    assert_eq!(engine.swap.used, on_swap);
    assert!(on_swap <= engine.config.memory.swap_pages.unwrap_or(u64::MAX));
    assert!(engine.processes.alive == 0 || engine.control.active_count() > 0);
}

fn check_dirty_pages(engine: &Engine, shadows: &mut BTreeMap<u64, Shadow>) {
    for (who, process) in engine.processes.iter() {
        let shadow = shadows.entry(process.pid).or_insert_with(|| {
            let generation = engine.processes.generations[who] - 1;
            let identity = Identity::References { slot: who as u32, generation };
            let random = random::stream(engine.config.seed, identity);
            let stream = engine.scenario.role(who).program.start(random, u64::MAX, 1, None);
            Shadow { stream, clock: 0, unwritten: BTreeSet::new() }
        });
        while shadow.clock < engine.processes.clocks[who] {
            shadow.stream.refill();
            let reference = shadow.stream.upcoming()[0];
            if reference.is_write() {
                shadow.unwritten.insert(shadow.stream.space.number(reference.page()));
            }
            shadow.stream.advance(1);
            shadow.clock += 1;
        }
        let is_kept = |&page: &u32| match process.table.get(page) {
            Entry::Mapped { is_dirty, .. } => is_dirty,
            Entry::Held(frame) => {
                matches!(engine.frames[frame].status, Status::Pinned | Status::Stranded)
            }
            Entry::Absent(_) => false,
        };
        let kept =
            process.table.pages().filter(is_kept).map(|page| process.stream.space.number(page));
        assert!(shadow.unwritten.is_subset(&kept.collect()), "a dirty page was dropped unwritten");
    }
}

fn check_time(result: &RunResult) {
    let (config, get) = (&result.config, |metric| super::get(result, metric));
    let elapsed = get(Metric::Elapsed) as u64;
    let (mut references, mut faults, mut running) = (0, 0, 0);
    for process in &result.processes {
        let end = process.finished_ns.or(process.killed_ns).unwrap_or(config.warmup.0 + elapsed);
        assert_eq!(process.time.total(), end - process.started_ns.max(config.warmup.0));
        references += process.references;
        faults += process.faults;
        running += process.time.running_ns;
    }
    assert_eq!(faults as f64, get(Metric::Faults));
    assert_eq!(get(Metric::Faults), get(Metric::MajorFaults) + get(Metric::MinorFaults));

    let cpu_time = |share| get(share) * (elapsed * config.cpu.count) as f64;
    let (useful, overhead) = (cpu_time(Metric::CpuUtilization), cpu_time(Metric::CpuOverhead));
    assert!(useful + overhead <= (elapsed * config.cpu.count + 1) as f64);
    // Only a reference astride a kill, or the start or the end of the measurement, is split.
    let whole = get(Metric::References) * config.cpu.reference.0 as f64;
    let split = config.cpu.count as f64 + get(Metric::OomKills);
    assert!((useful - whole).abs() <= config.cpu.reference.0 as f64 * split);
    assert_eq!(references as f64, get(Metric::References));
    // A killed process leaves its CPU to finish what it had begun.
    if get(Metric::OomKills) == 0.0 && config.memory.swap_pages.is_none() {
        assert!((useful - 1.0..=useful + overhead + 1.0).contains(&(running as f64)));
        if get(Metric::PagerScans) == 0.0 {
            assert!((running as f64 - useful - overhead).abs() <= 1.0, "CPU time does not add up");
        }
    }
}
