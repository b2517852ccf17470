//! `mode: Fast` is the same system as `Exact`: to the nanosecond where nothing is random, and
//! otherwise by a two-sample test.

use super::*;
use crate::{
    config::Scenario,
    policy::{PolicySpec, Sees},
    random::Generator,
    sim::fixture::try_linux,
};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};

fn policies() -> Vec<String> {
    let with_window = |spec: &PolicySpec| match spec.to_string().contains("tau") {
        true => format!("{}(tau: 4000)", spec.name()),
        false => spec.name().to_owned(),
    };
    PolicySpec::all()
        .iter()
        .filter(|spec| spec.sees() != Sees::EveryReference)
        .map(with_window)
        .collect()
}

/// A policy, or one of Linux's two ways.
fn system(classes: &str, kernel: &str, settings: &[&str]) -> crate::error::Result<Scenario> {
    let common = ["cpu.reference=100ns", "cpu.quantum=400us", "disk.service=100us"];
    match kernel.strip_prefix("mglru=") {
        Some(_) => {
            let own = [
                &format!("kernel.{kernel}"),
                "kernel.min_free_kbytes=32",
                "kernel.costs.process_frames=0",
            ];
            try_linux(classes, &[&common[..], &own, settings].concat())
        }
        None => {
            let own = [&format!("replacement.policy={kernel}"), "cpu.tick=1ms", "cpu.fault=2us"];
            try_scenario(classes, &[&common[..], &own, settings].concat())
        }
    }
}

fn kernels() -> Vec<String> {
    [policies(), vec!["mglru=false".into(), "mglru=true".into()]].concat()
}

#[test]
fn loops_give_the_very_same_run() {
    // A sleepy loop's pages go cold while others come and go, so bits are cleared and set again.
    let private = r#"(pattern: Loop(60), writes: 1, io: (every: "2ms", wait: "3ms")), (pattern: Loop(45), locked_pages: 3),
        (pattern: Loop(50), length: 9000, backing: Anonymous, io: (every: "300us", wait: "4ms"))"#;
    let shared = r#"(regions: [(name: "lib", sharing: Shared, writes: 1, pattern: Loop(70))], count: 2, io: (every: "1ms", wait: "5ms")),
        (regions: [(name: "data", sharing: CopyOnWrite, pattern: Loop(40))], count: 2, length: 20000), (pattern: Loop(45), length: 4000)"#;
    let unlocked = private.replace(", locked_pages: 3", "");
    let extras = [
        "seed=1",
        "writeback.flusher=Background(period: 2ms, age: 1ms)",
        "load_control=WorkingSet(tau: 8000)",
    ];
    for kernel in kernels() {
        let private = if kernel.starts_with("WorkingSetBitmap") { &unlocked } else { private };
        for (classes, extra) in
            [private, shared].into_iter().flat_map(|classes| extras.map(|extra| (classes, extra)))
        {
            let in_mode = |mode| {
                system(classes, &kernel, &[mode, extra, "duration=60ms", "memory.frames=150"])
            };
            let Ok(fast) = in_mode("mode=Fast") else {
                assert!(kernel.starts_with("WorkingSetBitmap") && classes == shared);
                continue;
            };
            let [exact, fast] =
                [in_mode("mode=Exact").unwrap(), fast].map(|scenario| run(&scenario).unwrap());
            let counts = [Metric::Faults, Metric::References].map(|metric| get(&exact, metric));
            assert!(counts[0] > 100.0 && counts[1] > 1_000.0, "{kernel}, {extra}: {counts:?}");
            let context = format!("{kernel}, {extra}, {classes}");
            // Pff drops the same pages, but in the order of their last uses that were made.
            if kernel.starts_with("Pff") {
                let ratio = get(&fast, Metric::References) / counts[1];
                assert!((ratio - 1.0).abs() < 0.01, "{context}: {ratio}");
                continue;
            }
            assert_eq!(exact.metrics, fast.metrics, "{context}");
            assert_eq!(exact.processes, fast.processes, "{context}");
        }
    }
}

const PATTERNS: &[&str] = &[
    "pattern: HotCold(pages: 160, hot_pages: 40, hot_share: 0.997)",
    "pattern: Zipf(pages: 200, exponent: 2)",
    "pattern: Phases(pages: 300, locality: 25, length: 6000)",
    "pattern: Mix([(400, Uniform(30)), (1, Loop(120))])",
    "pattern: Mix([(50, Loop(20)), (50, Phases(200, 12, 3000)), (1, Zipf(90, 1.2))])",
];
const REGIONS: &str = r#"regions: [(name: "lib", sharing: Shared, pattern: Zipf(90, 1.8)), (pattern: Uniform(20), writes: 0.1, weight: 3),
    (name: "data", sharing: CopyOnWrite, pattern: HotCold(60, 10, 0.99), writes: 0.002)]"#;
const SETTINGS: &[&[&str]] = &[
    &["cpu.count=1", "cpu.count=2", "cpu.count=4"],
    &["memory.frames=190", "memory.frames=240", "memory.frames=300"],
    &["mpl=4", "mpl=5"],
    &[
        "load_control=Off",
        "load_control=Off",
        "load_control=WorkingSet(tau: 20000)",
        "load_control=Pff",
    ],
    &["disk.channels=1", "disk.channels=4"],
    &["cpu.wake_preempts=true", "cpu.wake_preempts=false"],
];
const METRICS: [Metric; 5] = [
    Metric::Throughput,
    Metric::Faults,
    Metric::DiskWrites,
    Metric::FaultLatencyP50,
    Metric::FaultLatencyP99,
];
const SEEDS: u64 = 8;

/// Mann and Whitney's statistic, in standard deviations, with ties allowed for.
fn rank_sum(first: &[f64], second: &[f64]) -> f64 {
    let all = [first, second].concat();
    let above_middle =
        |x: &f64| all.iter().map(|other| f64::from(x.total_cmp(other) as i8) / 2.0).sum::<f64>();
    let (size, squares) =
        (all.len() as f64, all.iter().map(|x| above_middle(x).powi(2)).sum::<f64>());
    let variance = (first.len() * second.len()) as f64 * squares / (size * (size - 1.0));
    if variance > 0.0 { first.iter().map(above_middle).sum::<f64>() / variance.sqrt() } else { 0.0 }
}

/// For each metric, over a random system for each kernel and each of `rounds`: the lean of `Fast`
/// and the scatter of the systems' own leans, both in standard deviations. `bias` changes `Fast`'s classes.
fn disagreement(rounds: usize, bias: impl Fn(&str) -> String) -> [[f64; 2]; METRICS.len()] {
    let (mut random, mut scores) = (Generator::seed_from_u64(16), Vec::new());
    for kernel in kernels().iter().cycle().take(rounds * kernels().len()) {
        let mut class = || match random.random_range(0..6) {
            0 if !kernel.starts_with("WorkingSetBitmap") => format!("({REGIONS})"),
            _ => {
                let writes = ["0.001", "0.3"].choose(&mut random).unwrap();
                let backing = ["File", "Anonymous"].choose(&mut random).unwrap();
                format!(
                    "({}, writes: {writes}, backing: {backing})",
                    PATTERNS.choose(&mut random).unwrap()
                )
            }
        };
        let classes = format!("{}, {}", class(), class());
        let chosen: Vec<_> = SETTINGS.iter().map(|row| *row.choose(&mut random).unwrap()).collect();
        let sample = |classes: &str, mode, seeds: std::ops::Range<u64>| -> Vec<_> {
            let settings = [&chosen[..], &[mode, "duration=50ms", "warmup=15ms"]].concat();
            let scenario = system(classes, kernel, &settings).unwrap();
            seeds.map(|seed| run(&scenario.with_seed(seed)).unwrap().metrics).collect()
        };
        let first_seed = 2 * SEEDS * scores.len() as u64;
        let exact = sample(&classes, "mode=Exact", first_seed..first_seed + SEEDS);
        let fast = sample(&bias(&classes), "mode=Fast", first_seed + SEEDS..first_seed + 2 * SEEDS);
        scores.push(METRICS.map(|metric| {
            let [fast, exact] = [&fast, &exact]
                .map(|runs| runs.iter().map(|run| run[metric].unwrap_or(0.0)).collect::<Vec<_>>());
            rank_sum(&fast, &exact)
        }));
    }
    let count = scores.len() as f64;
    std::array::from_fn(|metric| {
        let each = scores.iter().map(|system| system[metric]);
        [
            each.clone().sum::<f64>() / count.sqrt(),
            (each.map(|z| z * z).sum::<f64>() - count) / (2.0 * count).sqrt(),
        ]
    })
}

/// Chance alone passes this about once in 200 times, over all ten figures.
fn is_significant(figures: [[f64; 2]; METRICS.len()]) -> bool {
    figures.iter().any(|&[lean, scatter]| lean.abs() > 3.5 || scatter > 3.5)
}

/// `FAST_ROUNDS` tries more systems.
#[test]
fn random_systems_agree_by_a_rank_test() {
    let rounds = std::env::var("FAST_ROUNDS").map_or(3, |rounds| rounds.parse().unwrap());
    let figures = disagreement(rounds, str::to_owned);
    println!("{figures:.1?}");
    assert!(!is_significant(figures), "{figures:.1?}");
}

#[test]
fn the_rank_test_catches_a_tenth_more_cold_references() {
    let colder = |classes: &str| {
        let changes = [
            ("0.997", "0.9967"),
            ("exponent: 2", "exponent: 1.975"),
            ("6000", "5450"),
            ("(400,", "(364,"),
            ("3000)", "2730)"),
        ];
        changes.iter().fold(classes.to_owned(), |classes, (old, new)| classes.replace(old, new))
    };
    let figures = disagreement(1, colder);
    assert!(is_significant(figures), "{figures:.1?}");
}

#[test]
fn a_resident_system_makes_more_references_than_could_be_made_one_by_one() {
    for kernel in ["Clock", "mglru=false"] {
        let classes = "(pattern: Mix([Zipf(200), Loop(50), HotCold(90, 9, 0.9)]), writes: 0.1, backing: Anonymous, count: 3)";
        let settings = [
            "mode=Fast",
            "cpu.reference=0.001ns",
            "cpu.count=2",
            "cpu.quantum=10ms",
            "duration=10s",
            "memory.frames=2000",
        ];
        let result = run(&system(classes, kernel, &settings).unwrap()).unwrap();
        assert_near(get(&result, Metric::References), 2e13, 0.001);
        assert_eq!(get(&result, Metric::Faults), 3.0 * 340.0);
    }
}

#[test]
fn what_it_cannot_do_is_refused_with_the_nearest_setting() {
    for (class, policy, words) in [
        ("(pattern: Loop(9), length: 9)", "Lru", "write Clock"),
        ("(pattern: Loop(9), length: 9)", "Lirs", "write ClockPro"),
        ("(pattern: Mix([LruStack(9)]), length: 9)", "Clock", "write Zipf"),
    ] {
        let error = system(class, policy, &["mode=Fast"]).err().unwrap().to_string();
        assert!(error.contains(words) && error.contains("mode: Exact"), "{error}");
    }
}
