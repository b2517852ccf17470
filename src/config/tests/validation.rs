use super::*;

#[test]
fn a_setting_out_of_range_is_named() {
    let class = |setting| format!("workload.classes.0.{setting}");
    let of_class = ["length=0", "writes=30", "writes=-0.1", "count=100001", "pattern.pages=0"];
    let of_system = [
        "mpl=0",
        "mpl=100001",
        "duration=0s",
        "duration=101d",
        "cpu.count=1025",
        "cpu.reference=0",
        "cpu.quantum=0",
        "cpu.tick=0",
        "memory.frames=0",
        "memory.frames=1e15",
        "memory.size=100",
        "memory.size=9TiB",
        "memory.page_size=1000",
        "suspension.turn=0",
        "writeback.queue_depth=0",
        "writeback.cluster=0",
        "writeback.dirty_limit=0.1%",
        "disk.channels=0",
        "sweep.reps=0",
    ];
    for assignment in of_class.map(class).iter().map(String::as_str).chain(of_system) {
        let path = assignment.split('=').next().unwrap();
        assert_refused(overridden(assignment), &[&format!("{path} "), assignment]);
    }
}

#[test]
fn a_parameter_out_of_range_is_named() {
    let pattern = |text| format!("workload.classes.0.pattern={text}");
    for (assignment, name) in [
        ("load_control=Fixed(0)".into(), "limit is 0"),
        ("load_control=WorkingSet(0)".into(), "tau is 0"),
        ("load_control=DiskUtilization(50)".into(), "write 0.5"),
        ("replacement.scope=Local(Fixed(0))".into(), "0 frames"),
        ("pager=Watermarks(batch: 0)".into(), "batch is 0"),
        ("pager=Watermarks(period: 0)".into(), "period is zero"),
        ("writeback.flusher=Background(period: 0)".into(), "period is zero"),
        ("disk.service=Hdd(rpm: 0)".into(), "rpm is 0"),
        ("disk.service=Ssd(channels: 0)".into(), "channels is 0"),
        ("workload.classes=[]".into(), "no processes"),
        (pattern("Zipf(9, -1)"), "exponent is -1"),
        (pattern("Mix([])"), "nothing to choose"),
        (pattern("Mix([(-1, Loop(2))])"), "0.weight is -1"),
        (pattern("Mix([Refs(\"1\")])"), "part of a Mix"),
        (pattern("LruStack(9, weights: [0, 0])"), "nothing to choose"),
        (pattern("Trace(\"\")"), "names no file"),
    ] {
        assert_refused(overridden(&assignment), &[name, &assignment]);
    }
}

#[test]
fn a_contradiction_names_both_settings() {
    for (assignments, names) in [
        ("warmup=1s", ["warmup", "no duration"]),
        ("warmup=1s;duration=1s", ["warmup", "duration (1s)"]),
        ("@length=None", ["length", "duration"]),
        ("@length=1e18", ["length", "cpu.reference"]),
        ("@start=2s;duration=1s", ["start", "duration (1s)"]),
        ("@pattern=HotCold(9, 9, 0.5)", ["hot_pages", "pages (9)"]),
        ("@pattern=Phases(9, 10, 5)", ["locality", "pages (9)"]),
        ("@pattern=LruStack(1e7);mpl=100", ["LRU stacks", "mpl"]),
        ("@pattern=Refs(\"1\");@writes=0.5", ["writes", "Refs"]),
        ("@trace.fetches=false", ["trace", "not a Trace"]),
        ("memory=(frames: 1, size: 4KiB)", ["memory.size", "memory.frames"]),
        ("mode=Fast;groups=[(name: g, max: 1MiB)];memory.page_size=0", ["page_size", "is 0"]),
        ("pager=Watermarks(1, 32, 16)", ["pager.low is 32", "pager.high (16)"]),
        ("pager=Watermarks(8, 8, 16)", ["pager.min is 8", "pager.low (8)"]),
        ("pager=Watermarks(low: 40)", ["pager.high is 80 by default", "memory.frames (64)"]),
        ("load_control=Pff(9, 3)", ["load_control.low", "load_control.high"]),
        ("load_control=WorkingSet(1ns)", ["tau", "cpu.reference"]),
        ("disk=(service: Ssd(channels: 4), channels: 2)", ["disk.channels", "service.channels"]),
        ("disk.service=Hdd(track_seek: 1s)", ["track_seek", "full_seek"]),
        ("workload=[(a, 1, Refs(a)), (a, 1, Refs(a))]", ["classes.1.name", "classes.0.name"]),
    ] {
        assert_refused(overridden(&assignments.replace('@', "workload.classes.0.")), &names);
    }
}

#[test]
fn every_problem_is_reported_at_its_own_line() {
    let outcome = with("mpl: 0,\nwarmup: 1s,\npager: Watermarks(min: 9, low: 2, high: 20)");
    assert_refused(outcome, &["c.ron:3:6", "c.ron:4:9", "c.ron:5:24"]);
}
