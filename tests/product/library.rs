//! The public Rust interface.

use crate::support::{Scratch, project};
use std::collections::VecDeque;
use thrashlab::{
    ErrorKind, Frame, Frames, PageKey, Policy, ReplacementPolicy, Report, Simulation, Sweep, Trace,
    Tuning,
};

const SYSTEM: &str = r#"(
    workload: (classes: [(count: 5, pattern: Zipf(pages: 40), writes: 0.3, length: 700)]),
    memory: (frames: 30), duration: "20s", pager: Watermarks(min: 1, low: 2, high: 4),
    load_control: Fixed(limit: 4), suspension: (turn: "1s"),
)"#;

#[derive(Default)]
struct Queue {
    order: VecDeque<Frame>,
    refuses: bool,
}

impl ReplacementPolicy for Queue {
    fn loaded(&mut self, frame: Frame, _: PageKey) {
        self.order.push_back(frame);
    }

    fn used(&mut self, _: Frame) {}

    fn removed(&mut self, frame: Frame) {
        self.order.retain(|&other| other != frame);
    }

    fn victim(&mut self, frames: &Frames) -> Option<Frame> {
        self.order.iter().copied().find(|&frame| frames.can_evict(frame) && !self.refuses)
    }
}

#[test]
fn a_run_from_rust_is_the_command_lines() {
    let scratch = Scratch::new();
    scratch.write("system.ron", SYSTEM);
    let mut system = Simulation::open(scratch.path("system.ron")).unwrap();
    let outcome = system.set("mpl", 7).unwrap().run().unwrap();
    assert_eq!(outcome.to_json().unwrap(), scratch.stdout("run system.ron --set mpl=7 --json"));
    assert!(outcome.metric("thruput").unwrap_err().to_string().contains("throughput"));
}

#[test]
fn a_users_fifo_does_what_the_built_in_one_does() {
    let (own, built_in) = (Policy::custom("Queue", Queue::default), "fifo".parse().unwrap());
    let trace = Trace::open(project("workloads/traces/sort.trace")).unwrap();
    assert_eq!(trace.replay(&own, 16).unwrap(), trace.replay(&built_in, 16).unwrap());
    for scope in ["Global", "Local(Equal)"] {
        let mut system = Simulation::from_ron(SYSTEM).unwrap();
        system.set("replacement.scope", scope).unwrap();
        let mut measure = |policy| {
            let outcome = system.set_policy(policy).run().unwrap();
            ["references", "faults", "disk_writes"].map(|name| outcome.metric(name).unwrap())
        };
        assert_eq!(measure(&own), measure(&built_in));
    }
}

#[test]
fn a_policy_that_chooses_no_victim_is_an_error_that_names_it() {
    let broken = Policy::custom("Stubborn", || Queue { refuses: true, ..Queue::default() });
    let ran = Simulation::from_ron(SYSTEM).unwrap().set_policy(&broken).run().unwrap_err();
    let replayed = Trace::from_refs("a b c").unwrap().replay(&broken, 2).unwrap_err();
    assert!(ran.to_string().contains("Stubborn") && replayed.to_string().contains("Stubborn"));
}

#[test]
fn bad_input_is_an_error_of_that_kind() {
    let mut system = Simulation::from_ron(SYSTEM).unwrap();
    let errors = [
        Simulation::from_ron("(").unwrap_err(),
        system.set("memory.frames", 0).and_then(|system| system.run()).unwrap_err(),
        "Lur".parse::<Policy>().unwrap_err(),
        Trace::from_refs("a").unwrap().replay(&"Lru".parse().unwrap(), 0).unwrap_err(),
    ];
    assert!(errors.iter().all(|error| error.kind() == ErrorKind::Input), "{errors:?}");
}

#[test]
fn experiments_and_reports_from_rust_are_the_command_lines() {
    let scratch = Scratch::new();
    let system = Simulation::open(scratch.write("system.ron", SYSTEM).path("system.ron")).unwrap();
    let swept = Sweep::new(&system).vary("mpl", "2,5").reps(2).jobs(3).run().unwrap();
    let sweep = "sweep system.ron --vary mpl=2,5 --reps 2";
    assert_eq!(swept.to_json().unwrap(), scratch.stdout(&format!("{sweep} --json --out theirs")));
    let mut report = Report::from(&swept);
    report.metric("faults").unwrap();
    assert_eq!(report.to_string(), scratch.stdout(&format!("{sweep} --metric faults")));
    for _ in 0..2 {
        report.save(scratch.path("ours"), &["svg"]).unwrap();
    }
    assert_eq!(scratch.stdout("report ours"), report.to_string());
    assert!(scratch.path("ours/figures/faults.svg").exists());
    assert_eq!(report.save(scratch.path("theirs"), &[]).unwrap_err().kind(), ErrorKind::Input);
    let stored = Report::open(scratch.path("theirs")).unwrap();
    let both = Report::compare([("a", stored), ("b", report)]).to_string();
    assert!(both.starts_with("a against b\nThroughput in b is 1.00 times"), "{both}");

    let tuned =
        Tuning::new(&system).param("mpl", "1..6").minimize("faults").budget(12).run().unwrap();
    let tune = "tune system.ron --param mpl=1..6 --minimize faults --budget 12 --json";
    assert_eq!(tuned.to_json().unwrap(), scratch.stdout(tune));

    let belady =
        Trace::from_refs("1 2 3 4 1 2 5 1 2 3 4 5").unwrap().analyze(&[3, 4], &[1]).unwrap();
    assert!(belady.lru_faults().eq([(3, 10), (4, 8)]) && belady.opt_faults().eq([(3, 7), (4, 6)]));
    assert!(belady.working_set_sizes().eq([(1, 1.0)]));
}

#[test]
fn a_users_policy_can_be_swept_and_tuned() {
    let name = "My \"queue\", 1..2";
    let own = Policy::custom(name, Queue::default);
    let policies = [own.clone(), "Fifo".parse().unwrap(), "WorkingSet".parse().unwrap()];
    let mut system = Simulation::from_ron(SYSTEM).unwrap();
    let swept = Sweep::new(&system).vary_policy(&policies).run().unwrap();
    let faults =
        Vec::from_iter(swept.points().map(|point| point.metric("faults").unwrap().unwrap()));
    assert!(faults[0] == faults[1] && faults[1] != faults[2]);

    let mut chosen = |policy| {
        let tuned =
            Tuning::new(system.set_policy(policy)).param("mpl", "1..6").budget(12).run().unwrap();
        (tuned.best().setting("mpl").unwrap(), tuned.best().metric("throughput").unwrap())
    };
    assert_eq!(chosen(&own), chosen(&policies[1]));

    let refusal = |policies: &[Policy]| {
        Sweep::new(&system).vary_policy(policies).run().unwrap_err().to_string()
    };
    assert!(refusal(&[own, Policy::custom(name, Queue::default)]).contains("two policies"));
    let broken = Policy::custom("Stubborn", || Queue { refuses: true, ..Queue::default() });
    assert!(refusal(&[broken]).contains("3 runs failed"));
}
