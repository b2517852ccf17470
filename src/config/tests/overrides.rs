use super::*;
use crate::units::Size;
use serde_json::json;

#[test]
fn an_override_gives_what_the_file_would() {
    for (assignments, settings) in [
        ("cpu.quantum=5ms", "cpu: (quantum: \"5ms\")"),
        (" CPU.Context-Switch = \"1 us\" ", "cpu: (context_switch: \"1us\")"),
        ("pager=Watermarks;pager.low=10%", "pager: Watermarks(low: \"10%\")"),
        ("load_control=Fixed(8);load_control.limit=9", "load_control: Fixed(limit: 9)"),
        ("load_control=Fixed(8);load_control=Fixed", "load_control: Fixed"),
        ("load_control=Pff;load_control.Pff.low=1", "load_control: Pff(low: 1)"),
        ("replacement.policy.load_bit=false", "replacement: (policy: Clock(load_bit: false))"),
        ("disk.service=3ms", "disk: (service: Fixed(\"3ms\"))"),
        ("disk.service=Exponential(1s);disk.service.0=3ms", "disk: (service: Exponential(3ms))"),
        (
            "replacement.scope=Local(Fixed(2));replacement.scope=8",
            "replacement: (scope: Local(Fixed(8)))",
        ),
        (
            "replacement.scope=Local(Fixed(2));replacement.scope.frames=8",
            "replacement: (scope: Local(Fixed(8)))",
        ),
        (
            "replacement.scope=Local(Pff);replacement.scope.high=8",
            "replacement: (scope: Local(Pff(high: 8)))",
        ),
        ("mpl=3;mpl=None", ""),
    ] {
        let config = overridden(assignments).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(config, with(settings).unwrap(), "{assignments}");
    }
}

#[test]
fn a_class_goes_by_its_index_or_its_name() {
    let config = overridden(
        "workload.classes.0.io.every=1ms;workload.classes[0].io.wait=2ms;\
         workload.classes.job.pattern.pages=7;workload.classes.job.name=my job: 2",
    );
    let class = &config.unwrap().workload.classes[0];
    assert_eq!(
        (class.name.as_str(), class.all_regions()[0].pattern.pages()),
        ("my job: 2", Some(7))
    );
    assert_eq!(class.io.map(|io| (io.every.0, io.wait.0)), Some((1_000_000, 2_000_000)));
}

#[test]
fn frames_and_size_replace_each_other() {
    let memory = overridden("memory.size=4MiB").unwrap().memory;
    assert_eq!((memory.frames, memory.size), (None, Some(Size(4 << 20))));
    let memory = overridden("memory.size=4MiB;memory.frames=9").unwrap().memory;
    assert_eq!((memory.frames, memory.size), (Some(9), None));
}

#[test]
fn a_bad_override_is_shown_with_its_fix() {
    for (assignment, advice) in [
        ("memory.frame=3", "write `memory.frames=3`"),
        ("frames=3", "write `memory.frames=3`"),
        ("pager.low=3", "first set pager=Watermarks"),
        ("load_control.tau=3", "first set load_control=WorkingSet"),
        ("replacement.scope.low=3", "first set replacement.scope=Local(Pff)"),
        ("replacement.policy.tau=3", "WsClock"),
        ("workload.classes.1.count=3", "only item is number 0"),
        ("workload.classes.jbo.count=3", "did you mean `job`"),
        ("workload.classes.0.io.every=1ms", "needs `wait`"),
        ("seed.x=3", "single value"),
        ("cpu.quantum=10", "write `cpu.quantum=\"10ms\"`"),
        ("cpu.count=0", "1 or more"),
        ("memory.frames=4M", "could be a count or a size"),
        ("memory.swap_pages=1KiB", "units of 4KiB"),
        ("pager=Watermarks(low: 5ms)", "nor a size"),
        ("mpl=3,4", "--vary"),
        ("workload=my files (2)/w.ron", "cannot read my files (2)/w.ron"),
        ("mpl", "PATH=VALUE"),
        ("mpl=", "value is missing"),
        ("=3", "path is missing"),
    ] {
        assert_refused(overridden(assignment), &[advice, assignment]);
    }
}

#[test]
fn what_was_set_has_one_spelling() {
    let mut source = source(&format!("(workload: {CLASSES}, memory: (frames: 64))")).unwrap();
    for (path, typed, spelt) in [
        ("mpl", "1e3", json!(1000)),
        ("load_control", "working-set", json!("WorkingSet")),
        ("load_control", "fixed(9)", json!("Fixed(limit: 9)")),
        ("replacement.scope", "local(equal)", json!("Local(Equal)")),
        ("disk.service", "fixed(0.005s)", json!("Fixed(\"5ms\")")),
        ("cpu.quantum", "\"0.01 s\"", json!("10ms")),
        ("memory.rescue", "False", json!("false")),
    ] {
        assert_eq!(source.apply(path, typed, Path::new("")).unwrap().value, spelt);
    }
}

#[test]
fn a_setting_is_read_with_its_kind() {
    let config = with("load_control: WorkingSet(tau: 20)").unwrap();
    let read = |path| setting(&config, path).map(|found| (found.kind, found.value)).unwrap();
    assert_eq!(read("load_control.tau"), (Some(Kind::Tau), json!(20)));
    assert_eq!(read("disk.service"), (Some(Kind::Duration), json!("5ms")));
    assert_eq!(read("workload.classes.job.writes"), (Some(Kind::Float), json!(0.0)));
    assert_eq!(read("duration"), (Some(Kind::Duration), json!("None")));
    assert_eq!(read("pager"), (None, json!("Off")));
}
