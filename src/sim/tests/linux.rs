//! `kernel: Linux`: each mechanism on a small case whose answer is known.

use super::*;
use crate::{
    metrics::KernelResult,
    sim::fixture::{linux, try_linux},
};

fn simulate(classes: &str, settings: &[&str]) -> RunResult {
    run_audited(&linux(classes, settings), 997).unwrap()
}

fn kernel(result: &RunResult) -> KernelResult {
    result.kernel.unwrap()
}

const FITS: &str = "(pattern: Loop(pages: 1000), length: 3000, backing: Anonymous)";
/// Half as much again as memory, written at random.
const OVERFLOWS: &str =
    "(pattern: Uniform(pages: 1500), writes: 0.5, length: 6000, backing: Anonymous, count: 4)";

#[test]
fn the_watermarks_follow_the_sysctls_unless_they_are_given() {
    let marks = |settings: &[&str]| simulate(FITS, settings).timeline.watermarks.unwrap();
    assert_eq!(marks(&[]), [128, 160, 192]);
    assert_eq!(
        marks(&["kernel.min_free_kbytes=1024", "kernel.watermark_scale_factor=1000"]),
        [256, 665, 1074]
    );
    assert_eq!(marks(&["kernel.reserved=48MiB"]), [256, 320, 384]);
    assert_eq!(marks(&["pager.low=500"]), [128, 500, 532]);
    assert_eq!(marks(&["pager.high=100"]), [37, 75, 100]);
}

#[test]
fn a_setting_that_contradicts_the_kernel_or_its_ranges_is_named() {
    for (setting, words) in [
        ("replacement.policy=Lru", "replacement.policy contradicts kernel: Linux"),
        ("pager=Off", "always has kswapd"),
        ("pager.period=5ms", "pager.period contradicts"),
        ("kernel.swappiness=201", "Linux takes 0 to 200"),
        ("kernel.watermark_scale_factor=0", "Linux takes 1 to 3000"),
        ("kernel.min_free_kbytes=16000", "keeps 6000 frames free"),
        ("cpu.context_switch=10ms", "cpu.quantum is 4ms, which leaves a process no time"),
        ("cpu.instruction=4us", "after a tick of 13ms"),
    ] {
        let error = try_linux(FITS, &[setting]).err().unwrap().to_string();
        assert!(error.contains(words), "{setting}: {error}");
    }
    let error = try_scenario(FITS, &["memory.compressed_swap=Zram"]).err().unwrap().to_string();
    assert!(error.contains("only Linux has"), "{error}");
}

#[test]
fn a_process_that_fits_takes_its_references_and_its_costs_to_the_nanosecond() {
    let settings = ["cpu.instruction=1ns", "cpu.reference=100ns", "kernel.costs.tick=0"];
    let (result, costs) = (simulate(FITS, &settings), crate::config::Costs::default());
    let cpu = &result.config.cpu;
    let pages = 1000 * (cpu.fault.0 + costs.zero_fill + costs.release + costs.free);
    let tables = 2 * costs.zero_fill;
    assert_eq!(
        result.processes[0].finished_ns,
        Some(3000 * 100 + pages + tables + cpu.context_switch.0)
    );
    assert_eq!(counts(&result, [Metric::MinorFaults, Metric::MajorFaults]), [1000, 0]);
    assert_eq!(get(&result, Metric::PressureSome), 0.0);
}

#[test]
fn a_file_is_read_ahead_in_merged_requests_and_mapped_sixteen_pages_at_a_fault() {
    let copies = r#"(regions: [(name: "lib", sharing: Shared, pattern: Loop(1024))], length: 1024),
        (regions: [(name: "lib", sharing: Shared, pattern: Loop(1024))], length: 1024, start: "5s")"#;
    let result = simulate(copies, &[]);
    assert_eq!(get(&result, Metric::DiskReads), 1024.0);
    assert!(get(&result, Metric::DiskRequests) < 40.0 && result.processes[0].major_faults <= 2);
    assert_eq!(result.processes[1].faults, 1024 / 16);
    let without = simulate(copies, &["kernel.read_ahead_kb=0"]);
    assert_eq!(counts(&without, [Metric::DiskRequests, Metric::MajorFaults]), [1024, 1024]);
}

#[test]
fn page_tables_take_frames() {
    let free = |pages: u64| {
        let class = format!("(pattern: Uniform({pages}), length: 100000, backing: Anonymous)");
        let class =
            class.replace("length: 100000", r#"length: 400, io: (every: "399us", wait: "100s")"#);
        simulate(&class, &[])
            .timeline
            .samples
            .iter()
            .map(|sample| sample.free_frames)
            .fold(f64::MAX, f64::min)
    };
    // Nearly each of 400 pages scattered over a terabyte has a table to itself.
    assert_near(
        free(100_000) - free(10_000_000),
        400.0 - 196.0 * (1.0 - (-400.0_f64 / 196.0).exp()),
        0.1,
    );
}

#[test]
fn swappiness_chooses_between_file_and_anonymous_pages() {
    let both = "(regions: [(pattern: Uniform(2500), backing: Anonymous, writes: 0.2), (pattern: Uniform(2500))], length: 40000)";
    for mglru in ["kernel.mglru=false", "kernel.mglru=true"] {
        let anonymous_share = |swappiness: u64| {
            let settings =
                [mglru, "kernel.read_ahead_kb=0", &format!("kernel.swappiness={swappiness}")];
            let counts = kernel(&simulate(both, &settings));
            counts.pgsteal_anon as f64 / (counts.pgsteal_anon + counts.pgsteal_file) as f64
        };
        let shares = [0, 60, 200].map(anonymous_share);
        assert!(
            shares[0] == 0.0 && shares[0] < shares[1] && shares[1] < shares[2],
            "{mglru}: {shares:?}"
        );
    }
}

#[test]
fn a_scan_of_a_file_leaves_a_hot_set_alone() {
    let classes = "(pattern: Uniform(2000), length: 400000, backing: Anonymous), (pattern: Loop(40000), length: 40000)";
    let counts = kernel(&simulate(classes, &["cpu.reference=5us"]));
    assert!(counts.pgsteal_file > 35_000 && counts.pswpin < 200, "{counts:?}");
}

#[test]
fn reclaim_takes_cpu_time_and_is_pressure() {
    let result = simulate(OVERFLOWS, &[]);
    let counts = kernel(&result);
    assert!(counts.pgscan_kswapd > counts.pgsteal_anon / 2 && counts.pswpout > counts.pswpin / 2);
    assert!(
        counts.paging_ns as f64
            <= get(&result, Metric::CpuOverhead) * get(&result, Metric::Elapsed)
    );
    let [some, full] =
        [Metric::PressureSome, Metric::PressureFull].map(|metric| get(&result, metric));
    assert!(0.0 < full && full < some && some <= 1.0, "{full} and {some}");
    assert!(result.verdict.thrashed_from_ns.is_some());
}

#[test]
fn zram_spares_the_disk_and_costs_frames_and_cpu_time() {
    let with = |ratio: u32| {
        simulate(OVERFLOWS, &[&format!("memory.compressed_swap=Zram(ratio: {ratio})")])
    };
    let (tight, loose) = (with(20), with(2));
    assert_eq!(counts(&tight, [Metric::DiskRequests, Metric::OomKills]), [0, 0]);
    assert!(kernel(&loose).pswpin > kernel(&tight).pswpin * 5 / 4);
    assert_near(get(&tight, Metric::CpuUtilization) + get(&tight, Metric::CpuOverhead), 1.0, 0.01);
    assert!(get(&with(1), Metric::OomKills) > 0.0);
}

#[test]
fn without_swap_the_largest_process_is_killed_and_a_group_loses_only_its_own() {
    let classes = r#"(pattern: Loop(3000), length: 90000, backing: Anonymous),
        (pattern: Loop(1500), length: 3000, backing: Anonymous, start: "20ms", group: "small")"#;
    let killed = |groups: &str| {
        let result = simulate(classes, &["memory.swap_pages=0", groups]);
        result.processes.iter().map(|process| process.killed_ns.is_some()).collect::<Vec<_>>()
    };
    assert_eq!(killed(r#"groups=[(name: "small")]"#), [true, false]);
    assert_eq!(killed(r#"groups=[(name: "small", max: 500)]"#), [false, true]);
}

#[test]
fn a_writer_is_held_to_the_dirty_limit_and_its_pages_are_written_in_runs() {
    let result = simulate("(pattern: Loop(3000), writes: 1, length: 9000)", &[]);
    let most_dirty =
        result.timeline.samples.iter().map(|sample| sample.dirty_frames).fold(0.0, f64::max);
    assert!(most_dirty <= 0.2 * 4096.0 && get(&result, Metric::DiskWrites) > 8000.0);
    assert!(get(&result, Metric::DiskRequests) < get(&result, Metric::DiskWrites) / 8.0);
}

#[test]
fn a_stored_config_gives_the_same_run() {
    let result = simulate(OVERFLOWS, &["pager.low=300", "kernel.mglru=true"]);
    let text = crate::config::to_ron(&result.config);
    let source = crate::config::Source::from_text(&text, "stored.ron", ".".as_ref()).unwrap();
    assert_eq!(run(&source.scenario(&Default::default()).unwrap()).unwrap(), result);
}
