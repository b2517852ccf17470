//! The invariants hold with every feature in play at once.

use super::{audit::audited_run, *};
use crate::{config::Scenario, policy::PolicySpec, sim::fixture::try_linux};
use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

const PATTERNS: &[&str] = &[
    "Uniform(pages: 12)",
    "Loop(pages: 20)",
    "Zipf(pages: 40)",
    "HotCold(pages: 30, hot_pages: 4, hot_share: 0.9)",
    "Phases(pages: 1000000, locality: 5, length: 60)",
    "LruStack(pages: 16)",
    "Mix([(weight: 2, pattern: Loop(pages: 30)), (pattern: Uniform(pages: 3))])",
];

/// Each object has one size, kind and backing, whoever maps it.
const OBJECTS: &[&str] = &[
    r#"name: "lib", sharing: Shared, pattern: Loop(14)"#,
    r#"name: "ring", sharing: Shared, backing: Anonymous, pattern: Uniform(6)"#,
    r#"name: "data", sharing: CopyOnWrite, pattern: Zipf(10)"#,
    r#"name: "heap", sharing: CopyOnWrite, backing: Anonymous, pattern: Loop(8)"#,
    r#"name: "vast", sharing: Shared, pattern: Phases(pages: 1000000, locality: 3, length: 30)"#,
];

fn own_pages() -> impl Strategy<Value = String> {
    let extras =
        [&["writes: 0", "writes: 0.3", "writes: 1"][..], &["backing: File", "backing: Anonymous"]];
    (select(PATTERNS), extras.map(select))
        .prop_map(|(pattern, extras)| format!("pattern: {pattern}, {}", extras.join(", ")))
}

fn regions() -> impl Strategy<Value = String> {
    let objects = prop::sample::subsequence(OBJECTS, 1..4);
    let writes = prop::array::uniform3(select(&["0", "0.1", "0.7"][..]));
    (objects, writes, prop::option::weighted(0.8, own_pages())).prop_map(
        |(objects, writes, own)| {
            let shared = objects
                .iter()
                .zip(writes)
                .map(|(object, writes)| format!("{object}, writes: {writes}"));
            format!("regions: [({})]", shared.chain(own).collect::<Vec<_>>().join("), ("))
        },
    )
}

fn class(pages: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let extras = [
        &["io: None", r#"io: (every: "7ms", wait: "20ms")"#][..],
        &["priority: 0", "priority: 3"],
        &["locked_pages: 0", "locked_pages: 0", "locked_pages: 1"],
        &[r#"start: "0s""#, r#"start: "0s""#, r#"start: "90ms""#],
    ];
    (pages, 1..4, 1..250, extras.map(select)).prop_map(|(pages, count, length, extras)| {
        format!("({pages}, count: {count}, length: {length}, {})", extras.join(", "))
    })
}

fn sharing_class() -> impl Strategy<Value = String> {
    let group = select(&["group: None", r#"group: "a""#, r#"group: "b""#][..]);
    let pages = prop_oneof![1 => own_pages(), 4 => regions()];
    class((pages, group).prop_map(|(pages, group)| format!("{pages}, {group}")))
}

fn groups() -> impl Strategy<Value = String> {
    let limits = ["", "", "max: 1", "max: 4", "high: 3", "low: 4", "low: 2, high: 5, max: 9"];
    prop::array::uniform2(select(limits.to_vec()))
        .prop_map(|[a, b]| format!(r#"groups=[(name: "a", {a}), (name: "b", {b})]"#))
}

/// One choice from each row. A choice may hold several settings.
const CHOICES: &[&[&str]] = &[
    &["", "", "duration=1500ms", "duration=1500ms;warmup=333300us"],
    &["memory.frames=5", "memory.frames=12", "memory.frames=24", "memory.frames=60"],
    &["", "", "cpu.count=2", "cpu.count=3"],
    &[
        "",
        "cpu.fault=300us;cpu.context_switch=70us",
        "cpu.quantum=1ms;cpu.tick=3ms",
        "cpu.quantum=2500us",
    ],
    &["", "", "memory.swap_pages=0", "memory.swap_pages=9"],
    &["", "", "memory.rescue=false"],
    &["", "memory.read_ahead=3"],
    &["", "", "cpu.wake_preempts=true"],
    &[
        "",
        "",
        "replacement.scope=Local(Equal)",
        "replacement.scope=Local(Fixed(2))",
        "replacement.scope=Local(Proportional)",
        "replacement.scope=Local(Priority)",
        "replacement.scope=Local(Pff(low: 50, high: 200))",
    ],
    &[
        "",
        "load_control=Fixed(limit: 2);suspension.turn=1ms",
        "load_control=WorkingSet(tau: 20);suspension.turn=60ms",
        "load_control=WorkingSet",
        "load_control=Pff;suspension.turn=100ms",
        "load_control=LEqualsS;suspension.turn=30ms",
        "load_control=DiskUtilization",
        "load_control=CpuUtilization;suspension.turn=100ms",
    ],
    &["", "suspension.victim=Smallest", "suspension.victim=Largest", "suspension.victim=Faulting"],
    &["", "suspension.resume=Prepage(cluster: 3)"],
    &[
        "",
        "pager=Watermarks(min: 1, low: 2, high: 4)",
        "pager=Watermarks(min: 0, low: 1, high: 3, batch: 4, scan_cost: 50us, count_writes: false)",
        "pager=Watermarks(min: 1, low: 2, high: 3, period: 20ms)",
        "pager=Watermarks(min: 1, low: 2, high: 3, count_writes: false, free_written: false, escalate: true)",
        "pager=Watermarks(min: 1, low: 2, high: 3, count_writes: false, free_written: false, period: 50ms, scan_cost: 20us)",
    ],
    &["", "writeback.queue_depth=1", "writeback.queue_depth=2;writeback.cluster=3"],
    &["", "", "writeback.flusher=Background(period: 10ms, age: 15ms, dirty: 3)"],
    &["", "", "writeback.dirty_limit=1", "writeback.dirty_limit=4"],
    &[
        "",
        "disk.service=Exponential(2ms);disk.channels=3",
        "disk.service=HardDisk",
        "disk.service=Nvme",
    ],
    &["", "disk.scheduler=ReadsFirst", "disk.scheduler=Elevator"],
];

const LINUX_CHOICES: &[&[&str]] = &[
    &["", "", "duration=300ms", "duration=300ms;warmup=33330us"],
    &["memory.frames=14", "memory.frames=24", "memory.frames=60", "memory.frames=150"],
    &[
        "kernel.min_free_kbytes=0",
        "kernel.min_free_kbytes=16",
        "kernel.min_free_kbytes=8;kernel.reserved=1GiB;pager.low=4;pager.high=6",
    ],
    &["", "kernel.mglru=true"],
    &["", "kernel.swappiness=0", "kernel.swappiness=200"],
    &["", "kernel.read_ahead_kb=0;kernel.page_cluster=0"],
    &["", "", "cpu.count=2", "cpu.count=3"],
    &["cpu.reference=200us", "cpu.reference=1ms;cpu.instruction=16ns", "cpu.reference=30000.7ns"],
    &["", "", "memory.swap_pages=0", "memory.swap_pages=9", "memory.swap_pages=100"],
    &["", "", "memory.compressed_swap=Zram"],
    &[
        "",
        "",
        "load_control=Fixed(limit: 2);suspension.turn=1ms",
        "load_control=WorkingSet(tau: 20);suspension.turn=60ms",
        "load_control=Pff;suspension.turn=100ms",
        "load_control=CpuUtilization;suspension.turn=100ms",
    ],
    &["", "writeback.queue_depth=1", "writeback.cluster=3"],
    &["", "writeback.flusher=Off;writeback.dirty_limit=None", "writeback.dirty_limit=1"],
    &["", "disk.service=HardDisk", "disk.service=Nvme"],
];

fn policy() -> impl Strategy<Value = String> {
    let with_short_window = |spec: &PolicySpec| match spec.to_string().contains("tau") {
        true => format!("{}(tau: 8)", spec.name()),
        false => spec.name().to_owned(),
    };
    select(PolicySpec::all().iter().map(with_short_window).collect::<Vec<_>>())
}

/// `PROPTEST_CASES` runs more.
fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |more| more.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_global_rejects: cases * 4,
        ..Config::default()
    }
}

fn settings() -> impl Strategy<Value = String> {
    let choices: Vec<_> = CHOICES.iter().map(|&row| select(row)).collect();
    (choices, policy(), 0..1000).prop_map(|(choices, policy, seed)| {
        format!("{};replacement.policy={policy};seed={seed}", choices.join(";"))
    })
}

fn check(classes: &[String], settings: &str) -> Result<(), TestCaseError> {
    let settings: Vec<_> = settings.split(';').filter(|setting| !setting.is_empty()).collect();
    let scenario = try_scenario(&classes.join(","), &settings);
    prop_assume!(scenario.is_ok());
    let scenario = scenario.unwrap();

    check_ends(&scenario, audited_run(&scenario))
}

fn check_ends(scenario: &Scenario, result: RunResult) -> Result<(), TestCaseError> {
    if result.config.duration.is_none() {
        prop_assert_eq!(result.processes.len() as u64, scenario.mpl());
        for process in &result.processes {
            let ended = process.finished_ns.or(process.killed_ns);
            prop_assert!(ended.is_some(), "process {} never ended", process.pid);
        }
    }
    // Observing a run does not change it, and neither does running it again.
    let json = |result: &RunResult| serde_json::to_string(result).unwrap();
    prop_assert_eq!(json(&result), json(&run(scenario).unwrap()));
    Ok(())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_books_balance_and_every_batch_run_ends(
        classes in prop::collection::vec(class(own_pages()), 1..4),
        settings in settings(),
    ) {
        check(&classes, &settings)?;
    }

    #[test]
    fn so_they_do_with_shared_pages_and_groups(
        classes in prop::collection::vec(sharing_class(), 1..4),
        groups in groups(),
        settings in settings(),
    ) {
        check(&classes, &format!("{groups};{settings}"))?;
    }

    #[test]
    fn so_they_do_under_linux(
        classes in prop::collection::vec(sharing_class(), 1..4),
        groups in groups(),
        choices in LINUX_CHOICES.iter().map(|&row| select(row)).collect::<Vec<_>>(),
        seed in 0..1000,
    ) {
        // Every page has an entry there, and a process needs a few frames for the kernel.
        let classes = classes.join(",").replace("1000000", "700");
        let groups = groups.replace("max: 4", "max: 12").replace("max: 9", "max: 20").replace("high: 5", "high: 14");
        let settings = format!("{groups};kernel.costs.process_frames=1;seed={seed};{}", choices.join(";"));
        let scenario = try_linux(&classes, &settings.split(';').filter(|setting| !setting.is_empty()).collect::<Vec<_>>());
        prop_assume!(scenario.is_ok());
        let scenario = scenario.unwrap();
        check_ends(&scenario, run_audited(&scenario, 41).unwrap())?;
    }
}

#[test]
fn every_choice_is_a_valid_setting() {
    for choice in CHOICES.iter().copied().flatten().filter(|choice| !choice.is_empty()) {
        let settings: Vec<_> = ["memory.frames=12"].into_iter().chain(choice.split(';')).collect();
        let accepted = try_scenario("(pattern: Loop(pages: 3), length: 9)", &settings);
        assert!(accepted.is_ok(), "{choice}: {}", accepted.err().unwrap());
    }
}

#[test]
fn a_process_makes_the_same_references_at_any_mpl_and_under_any_policy() {
    let first_touches = |settings: &[&str]| {
        let class = "(pattern: Uniform(pages: 1000000), length: 40)";
        let faults = events(class, settings, Kind::MajorFault);
        faults
            .iter()
            .filter(|fault| fault.pid == Some(3))
            .map(|fault| fault.page)
            .collect::<Vec<_>>()
    };
    let pages = first_touches(&["mpl=4"]);
    assert_eq!(pages.len(), 40);
    assert_eq!(pages, first_touches(&["mpl=9", "replacement.policy=Random"]));
    assert_ne!(pages, first_touches(&["mpl=4", "seed=2"]));
}
