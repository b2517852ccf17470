//! The engine's speed with pages resident and when thrashing, beside a plain loop that only
//! generates the same references and sets a bit for each. Then the cost of a fault under each
//! load control and scope, in a small system and a large one.
//!
//!     cargo bench --features internals --bench engine

use std::{hint::black_box, path::Path, time::Instant};
use thrashlab::internals::{
    config::{Scenario, Source},
    metrics::Metric,
    random::{self, Identity},
    sim,
};

const ROUNDS: usize = 5;

const JOBS: &str = r#"(
    workload: (classes: [(
        count: 8, pattern: Phases(pages: 1024, locality: 100, length: 200000), writes: 0.3,
    )]),
    duration: "100s", memory: (frames: 8500), disk: (service: Fixed("1ms")),
)"#;

const THRASHING: [&str; 3] = ["mpl=32", "memory.frames=1024", "duration=1000s"];

/// Faults often under any load control, since each locality is new.
const CHURNING: [&str; 4] = [
    "workload.classes.0.pattern=Phases(pages: 1000000000, locality: 150, length: 300)",
    "disk=(service: Fixed(2us), channels: 4)",
    "pager=Watermarks",
    "duration=8s",
];

fn scenario(settings: &[&str]) -> Scenario {
    let mut source = Source::from_text(JOBS, "jobs", Path::new(".")).unwrap();
    settings.iter().for_each(|setting| source.assign(setting).unwrap());
    source.scenario(&Default::default()).unwrap()
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let value = work();
    (start.elapsed().as_secs_f64(), value)
}

/// Makes each process's references, as many as the engine made, and sets a bit for each.
fn plain_loop(scenario: &Scenario, lengths: &[u64]) {
    for (slot, (role, &length)) in scenario.roles().zip(lengths).enumerate() {
        let identity = Identity::References { slot: slot as u32, generation: 0 };
        let random = random::stream(scenario.config().seed, identity);
        let (mut stream, mut space) = role.program.start(random, length, scenario.mpl(), None);
        let (mut used, mut left) = (vec![false; role.program.pages as usize], length as usize);
        while left > 0 {
            stream.refill(&mut space);
            let block = &stream.upcoming()[..stream.upcoming().len().min(left)];
            block.iter().for_each(|reference| used[reference.page() as usize] = true);
            left -= block.len();
            stream.advance(block.len());
        }
        black_box(used);
    }
}

fn resident() {
    println!("{:<38}{:>12}{:>12}{:>12}", "pages resident", "M refs/s", "plain loop", "time ratio");
    for policy in ["Clock", "Fifo", "Lru"] {
        let scenario = scenario(&[&format!("replacement.policy={policy}")]);
        let (mut engine, mut plain, mut references) = (f64::MAX, f64::MAX, 0.0);
        for _ in 0..ROUNDS {
            let (seconds, result) = timed(|| sim::run(&scenario).unwrap());
            let lengths: Vec<_> =
                result.processes.iter().map(|process| process.references).collect();
            references = result.metrics[Metric::References].unwrap() / 1e6;
            engine = engine.min(seconds);
            plain = plain.min(timed(|| plain_loop(&scenario, &lengths)).0);
        }
        let (ours, theirs) = (references / engine, references / plain);
        println!("{policy:<38}{ours:>12.0}{theirs:>12.0}{:>12.2}", engine / plain);
    }
}

fn faults_per_second(settings: &[&str], rounds: usize) -> f64 {
    let scenario = scenario(settings);
    let rate = |_| {
        let (seconds, result) = timed(|| sim::run(&scenario).unwrap());
        result.metrics[Metric::Faults].unwrap() / seconds
    };
    (0..rounds).map(rate).fold(0.0, f64::max)
}

fn thrashing() {
    println!("\n{:<38}{:>12}", "thrashing", "M faults/s");
    for setting in [
        "workload.classes.0.writes=0",
        "pager=Off",
        "pager=Watermarks",
        "replacement.scope=Local(Equal)",
    ] {
        let rate = faults_per_second(&[&THRASHING[..], &[setting]].concat(), ROUNDS);
        println!("{setting:<38}{:>12.2}", rate / 1e6);
    }
}

/// A thousand times the frames and the processes. A scan of either would show as a ratio in the
/// hundreds; the host's caches alone account for two or three.
fn scaling() {
    println!("\n{:<38}{:>12}{:>12}{:>12}", "ns a fault, by frames", "1,000", "1,000,000", "ratio");
    let controls =
        ["Off", "Fixed", "WorkingSet", "Pff", "LEqualsS", "DiskUtilization", "CpuUtilization"];
    let scopes = ["Equal", "Proportional", "Priority", "Pff"];
    let controls = controls.map(|control| format!("load_control={control}"));
    let scopes = scopes.map(|scope| format!("replacement.scope=Local({scope})"));
    for setting in controls.iter().chain(&scopes) {
        let cost = |size: [&str; 2]| {
            1e9 / faults_per_second(&[&CHURNING[..], &size, &[setting]].concat(), 1)
        };
        let small = cost(["memory.frames=1000", "mpl=10"]);
        let large = cost(["memory.frames=1000000", "mpl=10000"]);
        println!("{setting:<38}{small:>12.0}{large:>12.0}{:>12.2}", large / small);
    }
}

fn main() {
    resident();
    thrashing();
    scaling();
}
