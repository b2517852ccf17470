//! The public Rust interface.

use crate::support::{Scratch, project};
use std::{collections::VecDeque, sync::mpsc, time::Duration};
use thrashlab::{
    ErrorKind, Frame, Frames, LoadControl, PageKey, Policy, Reading, ReplacementPolicy, Report,
    Simulation, Sweep, Trace, Tuning,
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

/// Gives its limits in turn, and passes on what it is told.
struct Scripted(std::iter::Cycle<std::slice::Iter<'static, u64>>, mpsc::Sender<Reading>);

impl LoadControl for Scripted {
    fn limit(&mut self, reading: &Reading) -> u64 {
        _ = self.1.send(*reading);
        *self.0.next().unwrap()
    }
}

fn scripted(limits: &'static [u64]) -> (Simulation, mpsc::Receiver<Reading>) {
    let (mut system, (to, readings)) = (Simulation::from_ron(SYSTEM).unwrap(), mpsc::channel());
    let make = move || Scripted(limits.iter().cycle(), to.clone());
    system.set_load_control("Script", make).unwrap();
    (system, readings)
}

#[test]
fn a_users_load_control_is_obeyed_and_told_what_happened() {
    for kernel in ["Generic", "Linux(min_free_kbytes: 8, costs: (process_frames: 0))"] {
        let (mut system, readings) = scripted(&[3, 0, u64::MAX, 2]);
        system.set("kernel", kernel).unwrap().set("duration", "20001ms").unwrap();
        let outcome = system.set("load_control.period", "2s").unwrap().run().unwrap();
        let readings: Vec<_> = readings.try_iter().collect();
        let active = readings.iter().map(|reading| reading.active);
        assert_eq!(Vec::from_iter(active), [1, 3, 1, 5, 2, 3, 1, 5, 2, 3], "{kernel}");
        assert!(readings.iter().all(|it| it.elapsed == Duration::from_secs(2)), "{readings:?}");
        assert!(readings.iter().all(|it| it.active + it.waiting == 5), "{readings:?}");
        let mean = |of: fn(&Reading) -> f64| readings.iter().map(of).sum::<f64>() / 10.0;
        for (name, told) in [
            ("major_faults", 10.0 * mean(|reading| reading.major_faults as f64)),
            ("references", 10.0 * mean(|reading| reading.references as f64)),
            ("disk_utilization", mean(|reading| reading.disk_utilization)),
        ] {
            let measured = outcome.metric(name).unwrap().unwrap();
            assert!((told / measured - 1.0).abs() < 0.01, "{name}: {told} and {measured}");
        }
    }
}

#[test]
fn a_users_load_control_is_swept_by_its_name_and_its_result_opens_without_it() {
    let (system, _) = scripted(&[2]);
    let swept = Sweep::new(&system).vary("load_control", r#"Off,Custom("Script")"#).run().unwrap();
    let names = swept.points().map(|point| point.setting("load_control").unwrap());
    assert_eq!(Vec::from_iter(names), ["Off", "Script"]);

    let scratch = Scratch::new();
    scratch.write("run.json", system.run().unwrap().to_json().unwrap());
    assert!(scratch.stdout("report run.json --out report").contains("load control Script"));
    let unknown = Sweep::new(&system).vary("load_control", r#"Custom("Other")"#).run();
    assert!(unknown.unwrap_err().to_string().contains(r#""Other" exists only inside"#));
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
