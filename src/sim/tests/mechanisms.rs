//! Each rule of the model, on a case small enough to work by hand.

use super::*;
use crate::{
    ErrorKind,
    metrics::Distribution,
    sim::{ids::FrameId, memory::Memory},
};

#[test]
fn a_completion_comes_before_a_quantum_that_ends_at_the_same_instant() {
    // The pages arrive at 5 and 10 ms. The first process's quantum ends at 10 too.
    let classes = r#"(pattern: Refs("1"), length: 8), (pattern: Refs("1"), length: 2)"#;
    assert_eq!(finished_ms(&simulate(classes, &["cpu.quantum=5ms"])), [15, 12]);
}

#[test]
fn a_dirty_victim_is_written_first_and_an_exit_writes_nothing() {
    let result = simulate(r#"(pattern: Refs("1:w 2:w"))"#, &["memory.frames=1", "cpu.fault=2ms"]);
    assert_eq!(finished_ms(&result), [2 + 5 + 1 + 2 + 5 + 5 + 1]);
    assert_eq!(counts(&result, [Metric::DiskReads, Metric::DiskWrites]), [2, 1]);
    let time = result.processes[0].time;
    assert_eq!(
        [time.running_ns, time.fault_wait_ns, time.frame_wait_ns],
        [6 * MS, 10 * MS, 5 * MS]
    );
}

#[test]
fn faults_wait_in_order_when_every_frame_is_locked() {
    let result = simulate(r#"(pattern: Refs("1"), count: 3)"#, &["memory.frames=1"]);
    assert_eq!(finished_ms(&result), [6, 12, 18]);
}

#[test]
fn a_stall_says_who_waits_for_what() {
    let scenario = scenario(r#"(name: "job", pattern: Refs("1 2"))"#, &["memory.frames=1"]);
    let run = run_stepwise(&scenario, Hooks::default(), |processes, memory, _| {
        if processes.iter().any(|(_, process)| process.clock() == 1) {
            memory.jam(FrameId(0));
        }
    });
    let error = run.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Stalled);
    assert!(error.to_string().contains(r#"process 0 ("job") waits for a frame"#), "{error}");
}

#[test]
fn the_warm_up_is_left_out_and_finished_processes_are_replaced() {
    // Each process lives 10 ms: one fault and five references.
    let result = simulate(r#"(pattern: Refs("1"), length: 5)"#, &["duration=95ms", "warmup=27ms"]);
    assert_eq!(counts(&result, [Metric::Elapsed, Metric::References]), [68 * MS, 3 + 6 * 5]);
    assert!(result.processes.iter().map(|process| process.pid).eq(2..=9));
}

#[test]
fn the_pager_frees_from_low_to_high_and_freed_pages_are_rescued() {
    let class = r#"(pattern: Refs("1 2 3 4 5 6 7 2"))"#;
    let settings = ["memory.frames=8", "pager=Watermarks(min: 1, low: 2, high: 4)"];
    assert_eq!(pages(events(class, &settings, Kind::Evict)), [1, 2, 3]);
    let wanted =
        [Metric::MajorFaults, Metric::Rescues, Metric::PagerReclaims, Metric::DirectReclaims];
    assert_eq!(counts(&simulate(class, &settings), wanted), [7, 1, 3, 0]);
    let without_rescue = simulate(class, &[&settings[..], &["memory.rescue=false"]].concat());
    assert_eq!(counts(&without_rescue, wanted), [8, 0, 3, 0]);
}

#[test]
fn a_periodic_pager_that_sleeps_too_long_leaves_faults_to_reclaim_for_themselves() {
    let reclaims = |period: &str| {
        let pager = format!("pager=Watermarks(min: 2, low: 8, high: 16, period: {period})");
        let result =
            simulate("(pattern: Loop(pages: 99), length: 990)", &["memory.frames=40", &pager]);
        counts(&result, [Metric::DirectReclaims])[0]
    };
    assert_eq!(reclaims("20ms"), 0);
    assert!(reclaims("1s") > 800);
}

#[test]
fn scanning_costs_cpu_time() {
    let pager = "pager=Watermarks(min: 2, low: 8, high: 16, scan_cost: 100us, batch: 4)";
    let settings = ["memory.frames=40", pager, "replacement.policy=Clock"];
    let result = simulate("(pattern: Uniform(pages: 60), length: 2000)", &settings);
    assert!(get(&result, Metric::PagerScans) > 1.5 * get(&result, Metric::PagerReclaims));
    let overhead = get(&result, Metric::CpuOverhead) * get(&result, Metric::Elapsed);
    assert_near(overhead, get(&result, Metric::PagerScans) * 1e5, 0.001);
}

#[test]
fn under_a_local_scope_the_process_furthest_over_its_allowance_pays() {
    let classes = r#"(pattern: Loop(pages: 8), length: 900), (pattern: Loop(pages: 4), length: 4, start: "100ms")"#;
    let evicted =
        events(classes, &["memory.frames=8", "replacement.scope=Local(Equal)"], Kind::Evict);
    assert!(evicted.len() >= 4 && evicted.iter().all(|event| event.pid == Some(0)));
}

#[test]
fn allowances_follow_size_priority_or_fault_rate() {
    let largest = |classes, scope| {
        let result = simulate(classes, &["memory.frames=40", "duration=60s", "warmup=30s", scope]);
        let size = |class: &crate::metrics::ClassResult| {
            class.histograms.get(Distribution::ResidentSet).unwrap().0.max()
        };
        result.classes.iter().map(size).collect::<Vec<_>>()
    };
    let classes =
        "(pattern: Uniform(pages: 100), priority: 5), (pattern: Uniform(pages: 300), priority: 2)";
    assert_eq!(largest(classes, "replacement.scope=Local(Proportional)"), [10, 30]);
    assert_eq!(largest(classes, "replacement.scope=Local(Priority)"), [32, 8]);
    let classes = "(pattern: Uniform(pages: 5)), (pattern: Uniform(pages: 33))";
    assert_eq!(largest(classes, "replacement.scope=Local(Equal)"), [5, 20]);
    assert_eq!(largest(classes, "replacement.scope=Local(Pff(low: 5, high: 20))"), [5, 33]);
}

#[test]
fn locked_pages_are_never_evicted() {
    let class = "(pattern: Loop(pages: 10), length: 100, locked_pages: 3)";
    assert!(pages(events(class, &[], Kind::Evict)).iter().all(|&page| page >= 3));
    assert_eq!(counts(&simulate(class, &[]), [Metric::Faults]), [3 + 70]);
}

#[test]
fn settings_that_cannot_fit_are_refused_by_name() {
    let refusal = |class, settings: &[&str], names: [&str; 2]| {
        let message = try_scenario(class, settings).err().unwrap().to_string();
        assert!(names.iter().all(|name| message.contains(name)), "{message}");
    };
    let locking = "(pattern: Loop(pages: 9), length: 9, count: 2, locked_pages: 2)";
    refusal(locking, &[], ["locked_pages", "memory.frames"]);
    refusal(
        locking,
        &["memory.frames=9", "replacement.scope=Local(Fixed(2))"],
        ["locked_pages", "scope"],
    );
    let plain = "(pattern: Loop(pages: 9), length: 9, count: 5)";
    refusal(plain, &["replacement.scope=Local(Fixed(1))"], ["scope", "memory.frames"]);
    refusal(plain, &["replacement.scope=Local(Equal)"], ["share of zero", "mpl"]);
    let controlled = simulate(plain, &["replacement.scope=Local(Fixed(2))", "load_control=Pff"]);
    assert!(get(&controlled, Metric::MeanActive) <= 2.0);
}

#[test]
fn anonymous_pages_are_zero_filled_then_swapped() {
    let result =
        simulate(r#"(pattern: Refs("1 2 1 2"), backing: Anonymous)"#, &["memory.frames=1"]);
    // Page 1 still has its copy on swap when it is evicted for the second time.
    let wanted = [Metric::MinorFaults, Metric::MajorFaults, Metric::DiskWrites];
    assert_eq!(counts(&result, wanted), [2, 2, 2]);
}

#[test]
fn the_largest_process_is_killed_only_when_memory_and_swap_are_both_full() {
    let classes = "(pattern: Loop(pages: 4), length: 900, backing: Anonymous), \
                   (pattern: Loop(pages: 26), length: 900, backing: Anonymous)";
    let with_swap = |pages| simulate(classes, &["memory.frames=20", pages]);
    assert_eq!(counts(&with_swap("memory.swap_pages=12"), [Metric::OomKills]), [0]);
    let short = with_swap("memory.swap_pages=8");
    let killed: Vec<_> =
        short.processes.iter().map(|process| process.killed_ns.is_some()).collect();
    assert_eq!(killed, [false, true]);
    assert!(short.verdict.finding.contains("1 process was killed"));
}

#[test]
fn file_pages_go_before_anyone_is_killed() {
    let classes = "(pattern: Loop(pages: 6), length: 60, backing: Anonymous), (pattern: Loop(pages: 50), length: 99)";
    let result = simulate(classes, &["memory.frames=8", "memory.swap_pages=0"]);
    assert_eq!(counts(&result, [Metric::OomKills, Metric::Completed]), [0, 2]);
}

#[test]
fn read_ahead_serves_sequential_faults_and_counts_its_waste() {
    let settings = ["memory.frames=16", "memory.read_ahead=4"];
    // Pages 0 and 1 fault, then one in five. The last read fetches two pages too many.
    let result = simulate("(pattern: Loop(pages: 100), length: 14)", &settings);
    let wanted =
        [Metric::MajorFaults, Metric::Prefetched, Metric::PrefetchWasted, Metric::DiskReads];
    assert_eq!(counts(&result, wanted), [4, 12, 2, 16]);
    assert_eq!(
        counts(&simulate(r#"(pattern: Refs("1 3 5 2 4"))"#, &settings), wanted),
        [5, 0, 0, 5]
    );
}

#[test]
fn neighbouring_dirty_pages_share_a_write() {
    let class = r#"(pattern: Refs("11:w 10:w 12:w 14:w 20"))"#;
    assert_eq!(pages(events(class, &["writeback.cluster=8"], Kind::WriteQueued)), [10, 11, 12]);
    let result = simulate(class, &["writeback.cluster=8"]);
    assert_eq!(counts(&result, [Metric::DiskWrites, Metric::DiskRequests]), [3, 5 + 1]);
}

#[test]
fn the_flusher_writes_old_pages_which_may_be_dirtied_again() {
    let class = r#"(pattern: Refs("1:w"), length: 95)"#;
    let flusher = ["writeback.flusher=Background(period: 10ms, age: 30ms, dirty: 4)"];
    let writes = events(class, &flusher, Kind::WriteQueued);
    assert!(writes.iter().map(|write| write.time_ns / MS).eq([40, 70, 100]));
    assert_eq!(counts(&simulate(class, &flusher), [Metric::Redirtied]), [2]);
}

#[test]
fn the_flusher_and_the_dirty_limit_bound_dirty_pages() {
    let class = "(pattern: Uniform(pages: 100), writes: 1)";
    let with = |setting| {
        let result = simulate(class, &["memory.frames=200", "duration=20s", "warmup=10s", setting]);
        let dirty = result.timeline.samples.last().unwrap().dirty_frames;
        (dirty, get(&result, Metric::Throttles), get(&result, Metric::Throughput))
    };
    assert_eq!(with("seed=1"), (100.0, 0.0, 1000.0));
    let (dirty, throttles, throughput) = with("writeback.flusher=Background(dirty: 10)");
    assert!(dirty < 90.0 && throttles == 0.0 && throughput == 1000.0);
    let (dirty, throttles, throughput) = with("writeback.dirty_limit=10");
    assert!(dirty <= 11.0 && throttles > 100.0 && throughput < 250.0);
}

#[test]
fn a_full_writeback_queue_throttles_the_pager() {
    let most_laundering = |depth| {
        let settings = ["memory.frames=64", "pager=Watermarks(min: 1, low: 8, high: 32)", depth];
        let scenario = scenario("(pattern: Loop(pages: 200), writes: 1, length: 400)", &settings);
        let mut most = 0;
        let look = |_: &_, memory: &mut Memory, _: &_| most = most.max(memory.laundering());
        run_stepwise(&scenario, Hooks::default(), look).unwrap();
        most
    };
    assert!(most_laundering("writeback.queue_depth=32") > 32 - 8);
    assert_eq!(most_laundering("writeback.queue_depth=4"), 4 + 1);
}

#[test]
fn each_rule_picks_its_own_process_to_suspend() {
    // The working sets fit until the last one outgrows what its pattern led control to expect.
    let classes = "(pattern: Loop(pages: 6), priority: 1), (pattern: Loop(pages: 2), priority: 1), \
                   (pattern: Loop(pages: 4)), (pattern: Loop(pages: 14), priority: 1), \
                   (pattern: HotCold(pages: 9999, hot_pages: 3, hot_share: 0.96), priority: 1)";
    let first = |victim: &str| {
        let victim = format!("suspension.victim={victim}");
        let system =
            ["memory.frames=40", "load_control=WorkingSet(tau: 900)", "duration=20s", &victim];
        events(classes, &system, Kind::Suspend)[0].pid.unwrap()
    };
    assert_eq!(["Oldest", "Smallest", "LowestPriority", "Faulting"].map(first), [0, 1, 2, 4]);
    assert!([3, 4].contains(&first("Largest")));
}

#[test]
fn turns_share_memory_evenly_and_prepaging_saves_their_faults() {
    let class = "(pattern: Uniform(pages: 40), count: 3)";
    let system =
        ["memory.frames=41", "load_control=Fixed(limit: 1)", "duration=300s", "warmup=30s"];
    let on_demand = simulate(class, &system);
    assert!(
        get(&on_demand, Metric::Fairness) > 0.99 && get(&on_demand, Metric::Suspensions) > 50.0
    );
    assert!(get(&on_demand, Metric::CpuUtilization) > 0.85);
    let prepaged =
        simulate(class, &[&system[..], &["suspension.resume=Prepage(cluster: 20)"]].concat());
    assert_eq!(get(&prepaged, Metric::MajorFaults), 0.0);
    assert!(get(&prepaged, Metric::CpuUtilization) > 0.99);
}

#[test]
fn two_cpus_run_two_processes_at_once() {
    let result = simulate(r#"(pattern: Refs("1"), length: 1000, count: 2)"#, &["cpu.count=2"]);
    assert_eq!(finished_ms(&result), [1005, 1010]);
}

#[test]
fn opt_is_called_an_estimate_only_where_it_is_one() {
    let notes = |scope| {
        let class = "(pattern: Uniform(pages: 5), length: 50, count: 2)";
        simulate(class, &["replacement.policy=Opt", scope]).notes
    };
    assert!(notes("replacement.scope=Global")[0].contains("estimate"));
    assert!(notes("replacement.scope=Local(Equal)").is_empty());
}

#[test]
fn a_run_that_outlasts_the_limit_on_simulated_time_is_refused() {
    let class = "(pattern: Loop(pages: 9), length: 999)";
    let error = run(&scenario(class, &["disk.service=Fixed(1d)"])).unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("100 days"));
}

#[test]
fn neither_rescues_nor_short_turns_queue_writes_without_bound() {
    let class = "(pattern: Uniform(pages: 20), count: 2, writes: 1)";
    let system =
        ["memory.frames=100", "cpu.reference=10us", "duration=20s", "load_control=Fixed(1)"];
    for cause in [
        ["replacement.scope=Local(Fixed(10))", "suspension.turn=500ms"],
        ["replacement.scope=Global", "suspension.turn=1ms"],
    ] {
        let result = simulate(class, &[&system[..], &cause].concat());
        let longest = result.timeline.samples.iter().map(|s| s.writeback_queue).fold(0.0, f64::max);
        assert!(longest <= 200.0 && get(&result, Metric::Throttles) > 0.0, "{cause:?}: {longest}");
    }
}

#[test]
fn the_pager_leaves_a_busy_cpu_alone_while_another_is_free() {
    let class = "(pattern: Loop(pages: 999), length: 999, backing: Anonymous)";
    let pager = "pager=Watermarks(min: 1, low: 8, high: 16, scan_cost: 500us)";
    let system = ["memory.frames=64", pager, "disk.service=1us"];
    let with = |cpus| finished_ms(&simulate(class, &[&system[..], &[cpus]].concat()))[0];
    assert!(with("cpu.count=1") > 1400);
    assert_eq!(with("cpu.count=2"), 999);
}

#[test]
fn each_process_of_a_slot_draws_its_own_victims() {
    let settings = ["replacement=(policy: Random, scope: Local(Fixed(4)))", "duration=3s"];
    let result = simulate("(pattern: Loop(pages: 6), length: 200)", &settings);
    assert!(result.processes[1..4].iter().any(|later| later.faults != result.processes[0].faults));
}

#[test]
fn a_slot_of_short_jobs_counts_once_in_fairness() {
    let classes = "(pattern: Loop(pages: 999), count: 3), \
                   (pattern: Loop(pages: 1), backing: Anonymous, length: 10)";
    let settings = ["memory.frames=40", "disk.service=1s", "duration=60s"];
    assert_near(get(&simulate(classes, &settings), Metric::Fairness), 0.25, 0.01);
}

#[test]
fn waits_for_refaults_are_told_from_waits_for_first_reads() {
    let result = simulate(r#"(pattern: Refs("1 2 1 2 1"))"#, &["memory.frames=1"]);
    let process = &result.processes[0];
    assert_eq!((process.major_faults, process.refaults), (5, 3));
    assert_eq!((process.time.fault_wait_ns, process.refault_wait_ns), (25_000_000, 15_000_000));
    let (mut start, mut waited) = (0, [0.0; 2]);
    for sample in &result.timeline.samples {
        let length = (sample.end_ns - std::mem::replace(&mut start, sample.end_ns)) as f64;
        waited = [waited[0] + sample.stalled * length, waited[1] + sample.refault_stalled * length];
    }
    assert_near(waited[0], 25e6, 1e-9);
    assert_near(waited[1], 15e6, 1e-9);
}

#[test]
fn a_bounded_claim_lets_others_run_beside_a_scan() {
    let classes = "(pattern: Loop(pages: 9999)), (pattern: Loop(pages: 4), count: 2)";
    let active = |control| {
        let settings = ["memory.frames=20", "duration=5s", "suspension.turn=1h", control];
        get(&simulate(classes, &settings), Metric::MeanActive)
    };
    assert_near(active("load_control=WorkingSet(tau: 50)"), 1.0, 1e-9);
    assert_near(active("load_control=WorkingSet(tau: 50, max_claim: 8)"), 3.0, 1e-9);
}

#[test]
fn a_fault_names_the_frame_that_it_took_and_the_eviction_names_the_taker() {
    let (classes, settings) =
        (r#"(pattern: Refs("1")), (pattern: Refs("2 3"))"#, ["memory.frames=1"]);
    let faults = events(classes, &settings, Kind::MajorFault);
    // The second comes while the only frame is locked, and has to wait for it.
    assert!(faults.iter().map(|fault| fault.frame).eq([Some(0), None, Some(0)]));
    let evicted = events(classes, &settings, Kind::Evict).pop().unwrap();
    let json = serde_json::to_string(&evicted).unwrap();
    assert!(json.ends_with(r#""pid":1,"page":2,"frame":0,"by":"process","by_pid":1}"#), "{json}");
}

#[test]
fn a_run_stops_when_asked_even_if_no_timer_is_due() {
    let settings = ["duration=99d", "cpu.quantum=99d", "memory.frames=8"];
    let scenario = scenario("(pattern: Uniform(pages: 4))", &settings);
    let asked = std::cell::Cell::new(0);
    let should_stop = || asked.replace(asked.get() + 1) >= 10;
    let stopped =
        run_with(&scenario, Hooks { should_stop: Some(&should_stop), ..Hooks::default() });
    assert!(stopped.is_err() && asked.get() == 11);
}
