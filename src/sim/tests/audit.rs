//! Runs a scenario one step at a time, and checks the books after each.

use super::*;
use crate::{
    config::{Backing, Scenario, Sharing},
    random::{self, Identity},
    sim::{ids::Id, memory::Name, process::Processes},
    workload::{AddressSpace, Stream},
};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

/// A second copy of each process's references, to know what has been written without asking memory.
#[derive(Default)]
struct Shadow {
    /// By pid, with its clock.
    streams: BTreeMap<u64, (Stream, AddressSpace, u64)>,
    /// The pages written to since their last write to disk.
    unwritten: BTreeSet<Name>,
}

impl Shadow {
    fn catch_up(&mut self, scenario: &Scenario, processes: &Processes) {
        for (who, process) in processes.iter() {
            let role = scenario.role(who.index());
            let (stream, space, clock) = self.streams.entry(process.pid).or_insert_with(|| {
                let generation = processes.generations(who) - 1;
                let identity = Identity::References { slot: who.0, generation };
                let random = random::stream(scenario.config().seed, identity);
                let (stream, space) = role.program.start(random, u64::MAX, 1, None);
                (stream, space, 0)
            });
            while *clock < process.clock() {
                stream.refill(space);
                let reference = stream.upcoming()[0];
                let number = space.number(reference.page());
                let region = role.regions.iter().rfind(|r| r.first_page <= number).unwrap();
                if reference.is_write() {
                    let pid = (region.sharing != Sharing::Shared).then_some(process.pid);
                    let page = region.number(number - region.first_page);
                    self.unwritten.insert((pid, region.name.clone(), page));
                }
                stream.advance(1);
                *clock += 1;
            }
        }
    }

    /// A process's pages go with it, and a shared anonymous region's with its last user.
    fn forget(&mut self, pid: u64, scenario: &Scenario, alive: &BTreeMap<u64, usize>) {
        let is_kept = |(index, object): (usize, &crate::config::Mapping)| {
            let is_used = |&slot: &usize| scenario.role(slot).objects().any(|other| other == index);
            (object.backing == Backing::File || alive.values().any(is_used))
                .then(|| object.name.clone())
        };
        let kept: Vec<_> = scenario.objects().iter().enumerate().filter_map(is_kept).collect();
        self.unwritten
            .retain(|(owner, region, _)| owner.map_or(kept.contains(region), |p| p != pid));
    }
}

pub fn audited_run(scenario: &Scenario) -> RunResult {
    let events = RefCell::new(Vec::new());
    let mut observer = |event: &Event| events.borrow_mut().push(event.clone());
    let hooks = Hooks { events: Some(&mut observer), ..Default::default() };
    let (mut shadow, mut alive, mut last_time, mut steps) =
        (Shadow::default(), BTreeMap::new(), 0, 0);
    let result = run_stepwise(scenario, hooks, |processes, memory, io| {
        steps += 1;
        assert!(steps < 2_000_000, "the run does not end");
        for event in events.borrow_mut().drain(..) {
            assert!(event.time_ns >= std::mem::replace(&mut last_time, event.time_ns));
            match (event.event, event.pid) {
                (Kind::WriteQueued, pid) => {
                    shadow.unwritten.remove(&(pid, event.region, event.page.unwrap()));
                }
                (Kind::Exit | Kind::OomKill, Some(pid)) => {
                    alive.remove(&pid);
                    shadow.forget(pid, scenario, &alive);
                }
                _ => {}
            }
        }
        alive = processes.iter().map(|(who, process)| (process.pid, who.index())).collect();
        shadow.catch_up(scenario, processes);
        memory.audit(io);
        assert!(shadow.unwritten.is_subset(&memory.unwritten_pages()), "a dirty page was lost");
        assert!(alive.is_empty() || processes.iter().any(|(who, _)| memory.is_active(who)));
    });
    let result = result.unwrap_or_else(|error| panic!("{error}"));
    // Only a run that is not logged takes the plain fault path.
    assert_eq!(crate::sim::run(scenario).unwrap().metrics, result.metrics);
    check_time(&result);
    check_splits(&result);
    result
}

/// The splits by region, group and process add up to the whole.
fn check_splits(result: &RunResult) {
    let space_time = get(result, Metric::SpaceTime);
    let is_within = |part: f64| part <= space_time * (1.0 + 1e-9);
    let share = |p: &crate::metrics::ProcessResult| {
        p.proportional_frames.unwrap() * p.time.total() as f64 / 1e9
    };
    assert!(is_within(result.processes.iter().map(share).sum()));
    assert!(is_within(result.processes.iter().map(|process| process.space_time).sum()));
    let seconds = get(result, Metric::Elapsed) / 1e9;
    assert!(is_within(result.groups.iter().map(|group| group.mean_frames * seconds).sum()));
    if !result.regions.is_empty() {
        let sum = |of: fn(&crate::metrics::RegionResult) -> u64| {
            result.regions.iter().map(of).sum::<u64>() as f64
        };
        let sums = [
            sum(|r| r.faults),
            sum(|r| r.major_faults),
            sum(|r| r.refaults),
            sum(|r| r.cow_faults),
        ];
        let wholes = [Metric::Faults, Metric::MajorFaults, Metric::Refaults, Metric::CowFaults];
        assert_eq!(sums, wholes.map(|metric| get(result, metric)));
        let frames: f64 = result.regions.iter().map(|region| region.mean_frames).sum();
        assert!((frames * seconds - space_time).abs() <= space_time * 1e-9);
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
    let whole = get(Metric::References) * config.cpu.reference.nanoseconds();
    let split = config.cpu.count as f64 + get(Metric::OomKills);
    assert!((useful - whole).abs() <= config.cpu.reference.nanoseconds() * split);
    assert_eq!(references as f64, get(Metric::References));
    // A killed process leaves its CPU to finish what it had begun.
    if get(Metric::OomKills) == 0.0 && config.memory.swap_pages.is_none() {
        assert!((useful - 1.0..=useful + overhead + 1.0).contains(&(running as f64)));
        if get(Metric::PagerScans) == 0.0 {
            assert!((running as f64 - useful - overhead).abs() <= 1.0, "CPU time does not add up");
        }
    }
}
