//! What is rebuilt from the events must agree with what the engine measured.

use super::*;
use crate::{
    config::Source,
    metrics::Metric,
    sim::{self, Hooks, Kind},
};
use std::path::Path;

fn scenario(text: &str) -> Scenario {
    let source = Source::from_text(text, "test.ron", Path::new(".")).unwrap();
    source.scenario(&Default::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn watch(scenario: &Scenario, mut follow: impl FnMut(&Event)) -> RunResult {
    sim::run_with(scenario, Hooks { events: Some(&mut follow), ..Hooks::default() }).unwrap()
}

const LINUX: &str = "kernel: Linux(min_free_kbytes: 16, costs: (process_frames: 0))";

/// Between them they take every path by which a frame or a process moves.
fn systems() -> impl Iterator<Item = Scenario> {
    let shared = r#"length: 300, regions: [
        (name: "code", pattern: Uniform(pages: 9), sharing: Shared, writes: 0.1),
        (name: "heap", pattern: Uniform(pages: 12), sharing: CopyOnWrite, backing: Anonymous, writes: 0.2)]"#;
    let private = r#"pattern: Zipf(pages: 30), writes: 0.4, io: (every: "2ms", wait: "9ms")"#;
    [
        (private, "", ""),
        (private, "", r#"pager: Watermarks(low: 4), writeback: (queue_depth: 2, cluster: 3)"#),
        (private, "", r#"load_control: Fixed(limit: 2), suspension: (turn: "40ms", resume: Prepage)"#),
        (private, "", "replacement: (policy: WorkingSet(tau: 20))"),
        ("pattern: Loop(pages: 40), length: 90, writes: 0.5", "read_ahead: 4", ""),
        ("pattern: Uniform(pages: 20), backing: Anonymous", "swap_pages: 25", ""),
        (shared, "", "pager: Watermarks"),
        (private, "", LINUX),
        (shared, "", LINUX),
        (private, "", "mode: Fast"),
    ]
    .into_iter()
    .map(|(class, memory, rest)| {
        scenario(&format!(
            r#"(workload: (classes: [({class})]), mpl: 5, duration: "1s", memory: (frames: 48, {memory}),
                cpu: (count: 2, reference: "100us", quantum: "1ms"), disk: (service: Fixed("1ms")), {rest})"#
        ))
    })
}

#[test]
fn free_frames_and_time_in_each_state_are_the_engines() {
    for scenario in systems() {
        let mut machine = Machine::new(&scenario);
        let (mut now, mut areas) = (0, [0; 5]);
        let mut pass = |machine: &Machine, until: u64| {
            let resident = machine.resident.iter().sum();
            let [running, ready, waiting, ..] = machine.census;
            let levels = [machine.counts.free, resident, running, ready, waiting];
            areas.iter_mut().zip(levels).for_each(|(area, level)| *area += level * (until - now));
            now = until;
        };
        let run = watch(&scenario, |event| {
            pass(&machine, event.time_ns);
            machine.follow(event);
        });
        pass(&machine, end_of(&run));
        let (time, config) = (run.classes[0].time, scenario.config());
        let waiting = time.fault_wait_ns + time.frame_wait_ns;
        assert_eq!(areas[2..], [time.running_ns, time.ready_ns, waiting], "{config:?}");
        // Linux keeps frames in a list for each CPU, and does not count those as free.
        if config.kernel.linux().is_some() {
            assert!(areas[0] as f64 / 1e9 >= run.metrics[Metric::MeanFreeFrames].unwrap());
            continue;
        }
        for (area, metric) in areas.into_iter().zip([Metric::MeanFreeFrames, Metric::SpaceTime]) {
            let error = area as f64 / 1e9 - run.metrics[metric].unwrap();
            assert!(error.abs() < 1e-6, "{metric:?} {error} {config:?}");
        }
    }
}

#[test]
fn a_fault_names_no_frame_but_its_pages_and_none_is_lost() {
    for scenario in systems() {
        let mut events = Vec::new();
        let run = watch(&scenario, |event| events.push(event.clone()));
        let faults = || events.iter().enumerate().filter(|(_, event)| event.event.is_fault());
        assert_eq!(Some(faults().count() as f64), run.metrics[Metric::Faults]);
        let is_new = |kind| !matches!(kind, Kind::Map | Kind::Rescue);
        let placed = faults().filter(|(_, fault)| is_new(fault.event) && fault.frame.is_some());
        let checked = placed.inspect(|&(at, fault)| {
            let load =
                events[at..].iter().find(|it| it.event == Kind::Load && it.frame == fault.frame);
            assert_eq!(
                load.map(|load| (load.time_ns, load.page)),
                Some((fault.time_ns, fault.page))
            );
        });
        assert!(checked.count() > 5);
    }
}

fn clip(scenario: &Scenario, window: &str, budget: usize) -> Clip {
    let mut recorder = ClipRecorder::new(window.parse().unwrap(), budget);
    let mut machine = Machine::new(scenario);
    let run = watch(scenario, |event| {
        recorder.before(event, &machine);
        machine.follow(event);
    });
    recorder.finish(end_of(&run), None, &machine)
}

/// The time and the picture after each step, without the act, which is of the step and no state.
fn pictures(clip: &Clip) -> Vec<(u64, Vec<u64>)> {
    let (mut time, mut list) = (clip.from_ns, clip.start.clone());
    let play = |step: &Vec<u64>| {
        time += step[0];
        step[1..].chunks(2).for_each(|change| list[change[0] as usize] = change[1]);
        (time, [&list[..11], &list[16..]].concat())
    };
    clip.steps.iter().map(play).collect()
}

#[test]
fn a_clip_that_must_be_short_shows_fewer_of_the_same_pictures() {
    for scenario in systems() {
        let exact = clip(&scenario, "0..1s", usize::MAX / 4);
        let all = pictures(&exact);
        assert!(exact.grain_ns == 0 && all.len() as u64 == exact.instants);
        for (_, list) in &all {
            let free = list[list.len() - 48..].iter().filter(|&&cell| cell == 0).count();
            assert_eq!(free as u64, list[0]);
        }
        let (merged, cut) = (clip(&scenario, "200ms..900ms", 900), clip(&scenario, "200ms", 900));
        assert!(merged.grain_ns > 0 && merged.to_ns == 900_000_000);
        assert!(cut.grain_ns == 0 && cut.to_ns < merged.to_ns);
        for short in [merged, cut] {
            assert!(
                short.steps.iter().map(Vec::len).sum::<usize>() < 2_000 && short.steps.len() > 3
            );
            let at = |time: &u64| all.binary_search_by_key(time, |(time, _)| *time).unwrap();
            assert!(pictures(&short).iter().all(|picture| *picture == all[at(&picture.0)]));
        }
    }
}

#[test]
fn a_crowd_in_a_large_memory_is_summarised_and_a_lone_process_is_not_lost_in_it() {
    let scenario = scenario(
        r#"(workload: (classes: [(name: "many", count: 500, pattern: Loop(pages: 20), backing: Anonymous),
                                 (name: "one", pattern: Loop(pages: 30), backing: Anonymous)]),
            memory: (frames: 100000), duration: "1s", cpu: (reference: "10us", quantum: "1ms"))"#,
    );
    let mut recorder = Recorder::new(&scenario, Window::default());
    let run = watch(&scenario, |event| recorder.follow(event));
    let Playback { clip, owners, schedule } = recorder.finish(&run);
    assert!(clip.start.len() < 4_300 && clip.stride == 25 && schedule.spans.len() < 800);
    assert_eq!((clip.processes.len(), clip.processes[63].name.as_str()), (64, "one"));
    assert_eq!(clip.processes.iter().map(|member| 1 + member.others).sum::<u32>(), 501);
    let (_, last) = owners.samples.last().unwrap();
    assert_eq!((last[..63].iter().sum::<u64>(), last[63]), (10_000, 30));
}

#[test]
fn steps_name_every_reference_whatever_switches_and_faults_cost() {
    let strings = ["a b:w a c d a", "7 7 8 9 7"];
    for costs in
        [r#"context_switch: "0ns", fault: "0ns""#, r#"context_switch: "5us", fault: "1ms""#]
    {
        let scenario = scenario(&format!(
            r#"(workload: (classes: [(name: "p", pattern: Refs({:?})),
                                     (name: "q", pattern: Refs({:?}), backing: Anonymous)]),
                memory: (frames: 3), cpu: (reference: "1ms", quantum: "2ms", {costs}))"#,
            strings[0], strings[1]
        ));
        let mut recorder = StepRecorder::new(&scenario);
        let run = watch(&scenario, |event| recorder.follow(event));
        let steps = recorder.finish(&run).unwrap();
        for (name, string) in ["p", "q"].into_iter().zip(strings) {
            let turns = steps.iter().flat_map(|step| &step.running);
            let pages =
                turns.filter(|turn| turn.process == name).flat_map(|turn| turn.page.clone());
            assert_eq!(Vec::from_iter(pages).join(" "), string, "{costs}");
        }
    }
}
