//! Shared pages and groups, on cases small enough to work by hand.

use super::*;
use crate::config::{Backing, Sharing};

const SCOPES: [&str; 3] =
    ["replacement.scope=Global", "replacement.scope=Local(Equal)", "replacement.policy=WorkingSet"];

/// A class whose one region is the object "lib".
fn user(refs: &str, sharing: &str, backing: &str, more: &str) -> String {
    format!(
        r#"(regions: [(name: "lib", pattern: Refs("{refs}"), sharing: {sharing}, backing: {backing})], {more}),"#
    )
}

fn sharer(refs: &str, more: &str) -> String {
    user(refs, "Shared", "File", more)
}

fn audited(classes: &str, settings: &[&str]) -> RunResult {
    audit::audited_run(&scenario(classes, settings))
}

fn faults(result: &RunResult) -> Vec<(u64, u64)> {
    result.processes.iter().map(|process| (process.faults, process.major_faults)).collect()
}

#[test]
fn a_page_on_its_way_is_read_once_and_the_second_fault_is_minor() {
    let result = audited(&sharer("7", "count: 2"), &[]);
    assert_eq!((faults(&result), finished_ms(&result)), (vec![(1, 1), (1, 0)], vec![6, 7]));
    assert_eq!(result.processes[1].time.fault_wait_ns, 5 * MS);
    assert_eq!(counts(&result, [Metric::DiskReads]), [1]);
}

#[test]
fn a_page_that_waits_for_a_frame_is_read_once_too() {
    let classes = format!(r#"(pattern: Refs("1")), {}"#, sharer("7", "count: 2"));
    let result = audited(&classes, &["memory.frames=1"]);
    assert_eq!(counts(&result, [Metric::DiskReads, Metric::MajorFaults]), [2, 2]);
}

#[test]
fn use_by_any_mapper_counts_as_use_in_whichever_pool_the_page_is() {
    // The first process reads page 0 once and then scans. The second keeps using it.
    let scan: Vec<_> = (0..40).map(|page| page.to_string()).collect();
    let classes = sharer(&scan.join(" "), "") + &sharer("0", "length: 900");
    for scope in &SCOPES[..2] {
        let settings = ["memory.frames=8", scope];
        assert!(!pages(events(&classes, &settings, Kind::Evict)).contains(&0), "{scope}");
        assert_eq!(faults(&audited(&classes, &settings))[1], (1, 0));
    }
}

#[test]
fn eviction_unmaps_a_page_from_all_and_writes_it_once() {
    let sleeper = sharer("1:w 1", r#"count: 2, io: (every: "1ms", wait: "1000s")"#);
    let classes = format!(r#"{sleeper} (pattern: Refs("1 2 3"), start: "1s")"#);
    let result = audited(&classes, &["memory.frames=2"]);
    assert!(faults(&result)[..2].iter().all(|&(faults, _)| faults == 2));
    assert_eq!(counts(&result, [Metric::DiskWrites, Metric::Refaults]), [1, 1]);
}

#[test]
fn a_files_pages_outlive_their_mappers_dirty_and_anonymous_ones_do_not() {
    for scope in SCOPES {
        let later = |backing| {
            let classes = user("1:w 2:w", "Shared", backing, "")
                + &user("1 2 3 4", "Shared", backing, r#"start: "1s""#);
            let kinds = [Kind::Map, Kind::ZeroFill, Kind::MajorFault];
            audited(&classes, &[scope]);
            kinds.map(|kind| {
                events(&classes, &[scope], kind).iter().filter(|e| e.pid == Some(1)).count()
            })
        };
        assert_eq!([later("File"), later("Anonymous")], [[2, 0, 2], [0, 4, 0]], "{scope}");
        let classes = sharer("1:w 2:w", "") + r#"(pattern: Refs("1 2 3 4"), start: "1s")"#;
        assert_eq!(counts(&audited(&classes, &[scope]), [Metric::DiskWrites]), [2], "{scope}");
    }
}

#[test]
fn an_anonymous_object_lasts_while_any_process_has_it() {
    let waiter = user("9 1", "Shared", "Anonymous", r#"io: (every: "1ms", wait: "1000s")"#);
    let classes = user("1:w", "Shared", "Anonymous", "") + &waiter;
    assert_eq!(pages(events(&classes, &[], Kind::Map)), [1]);
}

#[test]
fn an_anonymous_object_too_large_for_memory_and_swap_kills_its_users_and_time_goes_on() {
    let class = r#"(count: 3, regions: [(name: "ring", pattern: Loop(9), sharing: Shared, backing: Anonymous)])"#;
    let result = audited(class, &["memory.swap_pages=0", "duration=1s"]);
    assert!((30.0..=300.0).contains(&get(&result, Metric::OomKills)));
}

#[test]
fn a_copy_is_the_writers_own_and_goes_to_swap() {
    let classes = user("1 1:w 1:w 2 3 1", "CopyOnWrite", "File", "");
    let result = audited(&classes, &["memory.frames=1"]);
    let wanted = [Metric::CowFaults, Metric::MajorFaults, Metric::MinorFaults, Metric::DiskWrites];
    assert_eq!(counts(&result, wanted), [1, 4, 1, 1]);
    let written = events(&classes, &["memory.frames=1"], Kind::WriteQueued);
    assert_eq!((written[0].pid, written[0].region.as_deref()), (Some(0), Some("lib")));
    let without_swap = audited(&classes, &["memory.frames=1", "memory.swap_pages=0"]);
    assert_eq!(counts(&without_swap, [Metric::OomKills]), [1]);
}

#[test]
fn a_write_leaves_the_original_to_its_readers() {
    let classes = user("1:w", "CopyOnWrite", "File", "length: 50, count: 2")
        + &user("1", "CopyOnWrite", "File", "length: 500");
    let result = audited(&classes, &[]);
    assert_eq!((faults(&result)[2], get(&result, Metric::CowFaults)), ((1, 0), 2.0));
    let region = &result.regions[0];
    assert_eq!((region.sharing, region.backing), (Sharing::CopyOnWrite, Backing::File));
    assert_near(region.mean_frames - region.mean_copies, 1.0, 1e-9);
}

#[test]
fn proportional_shares_divide_a_shared_page_among_its_mappers() {
    let class = r#"(count: 4, regions: [(name: "lib", pattern: Loop(8), sharing: Shared),
                                        (pattern: Loop(3), backing: Anonymous)])"#;
    for scope in SCOPES {
        let result = audited(class, &["memory.frames=80", "duration=2s", "warmup=1s", scope]);
        result
            .processes
            .iter()
            .for_each(|p| assert_near(p.proportional_frames.unwrap(), 2.0 + 3.0, 1e-9));
        let split: Vec<_> = result.regions.iter().map(|r| (r.sharing, r.mean_frames)).collect();
        assert_eq!(split, [(Sharing::Private, 12.0), (Sharing::Shared, 8.0)]);
    }
}

#[test]
fn one_private_region_is_a_class_with_a_pattern() {
    let log = |class: &str| {
        let events = events(class, &["mpl=3", "duration=2s"], Kind::Evict).into_iter();
        events.map(|event| (event.time_ns, event.pid, event.page)).collect::<Vec<_>>()
    };
    for own in ["pattern: Zipf(30), writes: 0.3, backing: Anonymous", r#"pattern: Refs("9 4:w 7")"#]
    {
        let whole = log(&format!("({own})"));
        assert!(whole.len() > 50 && whole == log(&format!("(regions: [({own})])")));
    }
}

#[test]
fn read_ahead_follows_each_region_and_stops_at_its_end() {
    let class = r#"(length: 400, regions: [(name: "a", pattern: Loop(20), sharing: Shared), (pattern: Loop(20))])"#;
    let result = audited(class, &["memory.frames=99", "memory.read_ahead=7"]);
    // Each region faults on pages 0, 1, 9 and 17.
    assert_eq!(counts(&result, [Metric::MajorFaults, Metric::DiskReads]), [8, 40]);
}

#[test]
fn load_control_counts_a_shared_page_once_and_a_suspension_leaves_it() {
    let class = r#"(count: 6, regions: [(name: "lib", pattern: Loop(30), sharing: Shared), (pattern: Loop(5))])"#;
    for scope in [SCOPES[0], "replacement.scope=Local(Fixed(40))"] {
        let system = ["duration=20s", "warmup=10s", "memory.frames=80", scope];
        let turns = ["load_control=Fixed(2)", "suspension.turn=500ms", "memory.rescue=false"];
        let result = simulate(class, &[&system[..], &turns].concat());
        assert!(get(&result, Metric::Suspensions) > 20.0);
        assert!(result.regions[0].refaults > 100 && result.regions[1].refaults == 0, "{scope}");
    }
    let settings =
        ["duration=20s", "warmup=10s", "memory.frames=52", "load_control=WorkingSet(tau: 300)"];
    assert_near(get(&simulate(class, &settings), Metric::MeanActive), 4.0, 0.01);
}

const HOG: &str = r#"(group: "g", pattern: Loop(10), length: 100, backing: Anonymous)"#;

fn grouped(classes: &str, limits: &str, settings: &[&str]) -> RunResult {
    let groups = format!(r#"groups=[(name: "g", {limits})]"#);
    audited(classes, &[&["memory.frames=40", &groups], settings].concat())
}

#[test]
fn at_max_a_group_reclaims_from_itself_and_failing_that_loses_its_largest_process() {
    let classes = format!(
        r#"{HOG}, (group: "g", pattern: Loop(1), length: 900, backing: Anonymous),
           (pattern: Loop(20), length: 900, backing: Anonymous)"#
    );
    for scope in SCOPES {
        let settings = [scope, "memory.frames=90"];
        let result = grouped(&classes, "max: 6", &settings);
        assert!(result.groups[0].peak_frames == 6 && result.groups[0].limit_reclaims >= 90);
        assert_eq!(faults(&result)[2], (20, 0), "{scope}");
        let result =
            grouped(&classes, "max: 6", &[&settings[..], &["memory.swap_pages=0"]].concat());
        let killed: Vec<_> = result.processes.iter().map(|p| p.killed_ns.is_some()).collect();
        assert_eq!((killed, result.groups[0].oom_kills), (vec![true, false, false], 1), "{scope}");
    }
}

#[test]
fn over_high_a_group_reclaims_and_failing_that_is_slowed_but_loses_nobody() {
    let result = grouped(HOG, "high: 8", &[]);
    assert_eq!((result.groups[0].peak_frames, result.groups[0].delays), (8, 0));
    // One page over 8 costs 1/64 s, and two the most, which is 1/32 s.
    let result = grouped(HOG, "high: 8", &["memory.swap_pages=0"]);
    assert_eq!((result.groups[0].peak_frames, result.groups[0].delays), (10, 2));
    assert_eq!(result.processes[0].finished_ns, Some(100 * MS + 15_625_000 + 31_250_000));
}

#[test]
fn under_low_a_group_gives_pages_only_when_nothing_else_can() {
    let idle = r#"(group: "g", pattern: Loop(30), length: 60, io: (every: "30ms", wait: "1000s"))"#;
    let classes = format!(r#"{idle}, (pattern: Loop(500), length: 500, start: "1s")"#);
    for pager in ["pager=Off", "pager=Watermarks(min: 1, low: 2, high: 4)"] {
        let kept = |limits| 30 - grouped(&classes, limits, &[pager]).groups[0].refaults;
        assert!(kept("low: 30") == 30 && kept("low: 12") >= 12 && kept("max: 35") == 0, "{pager}");
    }
    let result = grouped(r#"(group: "g", pattern: Loop(50), length: 100)"#, "low: 40", &[]);
    assert_eq!(result.groups[0].protected_reclaims, 60);
}

#[test]
fn a_limit_that_never_binds_leaves_the_order_of_replacement_alone() {
    let classes =
        r#"(group: "g", pattern: Zipf(60), length: 4000), (pattern: Uniform(30), length: 4000)"#;
    let all_faults = |limits| faults(&grouped(classes, limits, &["disk.service=100us"]));
    let free = all_faults("");
    assert_eq!(free, all_faults("max: 40"));
    for (bounded, free) in all_faults("max: 39").into_iter().zip(free) {
        assert_near(bounded.0 as f64, free.0 as f64, 0.1);
    }
}

#[test]
fn a_shared_page_is_charged_to_the_group_that_brought_it_in() {
    let classes =
        sharer("1 2 3", r#"group: "g""#) + &sharer("1 2 3 4", r#"start: "1s", length: 9000"#);
    for scope in SCOPES {
        let result = grouped(&classes, "max: 9", &[scope]);
        assert_near(result.groups[0].mean_frames, 3.0, 0.01);
        assert_eq!(faults(&result)[1], (4, 1));
    }
}

#[test]
fn contradictions_are_refused_by_naming_both_places() {
    let lib = |rest: &str| format!(r#"(length: 9, regions: [(name: "lib", {rest})]),"#);
    let first = lib("pattern: Loop(9), sharing: Shared");
    let member = r#"(pattern: Loop(9), length: 9, count: 2, locked_pages: 3, group: "web")"#;
    let regions = ["classes.0.regions.0", "classes.1.regions.0"];
    for (classes, group, places) in [
        (first.clone() + &lib("pattern: Loop(8), sharing: Shared"), "", regions),
        (first.clone() + &lib("pattern: Loop(9)"), "", regions),
        (
            first.clone() + &lib("pattern: Loop(9), sharing: Shared, backing: Anonymous"),
            "",
            regions,
        ),
        (first.clone() + &lib(r#"pattern: Refs("9"), sharing: Shared"#), "", regions),
        (
            "(pattern: Loop(9), regions: [(pattern: Loop(9))], length: 9)".into(),
            "",
            ["0.pattern", "0.regions"],
        ),
        (
            "(writes: 1, regions: [(pattern: Loop(9))], length: 9)".into(),
            "",
            ["0.writes", "0.regions"],
        ),
        (member.into(), r#"(name: "wbe")"#, ["classes.0.group", "groups"]),
        (member.into(), r#"(name: "web"), (name: "web")"#, ["groups.0.name", "groups.1.name"]),
        (
            member.into(),
            r#"(name: "web", low: "64KiB", max: 15)"#,
            ["groups.0.low", "groups.0.max"],
        ),
        (member.into(), r#"(name: "web", max: 6)"#, ["groups.0.max", "classes.0.locked_pages"]),
        (
            member.into(),
            r#"(name: "web", high: "5%")"#,
            ["groups.0.high", "classes.0.locked_pages"],
        ),
    ] {
        let refusal = try_scenario(&classes, &["memory.frames=100", &format!("groups=[{group}]")]);
        let message = refusal.err().expect(&classes).to_string();
        assert!(places.iter().all(|place| message.contains(place)), "{message}");
    }
    assert!(try_scenario(&(lib("pattern: Loop(9)") + &lib("pattern: Loop(8)")), &[]).is_ok());
}
