//! `run`.

use crate::support::Scratch;
use serde_json::Value;

const JOBS: &str = r#"(
    workload: (classes: [(name: "job", count: 3, pattern: Zipf(pages: 60), writes: 0.3)]),
    duration: "2s", cpu: (reference: "20us"), memory: (size: "160KiB"),
    load_control: Pff, pager: Watermarks, disk: (service: Exponential("1ms")),
)"#;

fn with_jobs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.ron", JOBS);
    scratch
}

#[test]
fn the_stored_config_gives_the_same_bytes_and_another_seed_does_not() {
    let scratch = with_jobs();
    let first = scratch.stdout("run jobs.ron --seed 7 --set mpl=4 --out out --json");
    assert_eq!(first, scratch.read("out/result.json"));
    assert_eq!(first, scratch.stdout("run out/config.ron --json"));
    assert_ne!(first, scratch.stdout("run out/config.ron --seed 8 --json"));
}

#[test]
fn one_process_takes_the_faults_and_writes_of_a_replay_under_every_policy() {
    let scratch = Scratch::new();
    // A fixed scramble with localities that drift, and a write in three.
    let reference = |at: u64| {
        let page = at / 400 * 3 + (at * at / 7 + at * 31 / 5) % (4 + at % 17);
        format!("{:x} {}\n", page << 12, if (at * at).is_multiple_of(3) { 'W' } else { 'R' })
    };
    scratch.write("t", (0..4000).map(reference).collect::<String>());
    scratch.write(
        "one.ron",
        r#"(workload: (classes: [(pattern: Trace("t"))]), memory: (frames: 9),
            cpu: (reference: "1ms", tick: "25ms"), disk: (service: Fixed("1us")))"#,
    );
    let listed = scratch.json("policies");
    let policies = listed["policies"].as_array().unwrap();
    assert!(policies.len() >= 25);
    for policy in policies {
        let has_window = policy["parameters"].to_string().contains("\"tau\"");
        let spec = format!(
            "{}{}",
            policy["name"].as_str().unwrap(),
            if has_window { "(tau: 12)" } else { "" }
        );
        let replayed = scratch.json(&format!("replay t --policy '{spec}' --frames 9 --tick 25"));
        for scope in ["Global", "Local(Fixed(9))"] {
            let flags =
                format!("--set 'replacement.policy={spec}' --set 'replacement.scope={scope}'");
            let ran = scratch.json(&format!("run one.ron {flags}"));
            let (ran, replayed) = (&ran["metrics"], &replayed["results"][0]);
            assert_eq!(ran["faults"], replayed["faults"], "{spec} under {scope}");
            // Pages let go by the last reference are still being written when the run ends.
            let unfinished =
                replayed["writebacks"].as_i64().unwrap() - ran["disk_writes"].as_i64().unwrap();
            assert!((0..=i64::from(has_window)).contains(&unfinished), "{spec} under {scope}");
        }
    }
}

#[test]
fn events_are_json_lines_in_time_order_that_agree_with_the_metrics() {
    let scratch = with_jobs();
    let result = scratch.json("run jobs.ron --events events.jsonl");
    let text = scratch.read("events.jsonl");
    let events: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(events.iter().map(|event| event["time_ns"].as_u64().unwrap()).is_sorted());
    for (kind, metric) in [("major_fault", "major_faults"), ("write_done", "disk_writes")] {
        let count = events.iter().filter(|event| event["event"] == kind).count();
        assert!(count > 0 && result["metrics"][metric] == count, "{kind}");
    }
    scratch.command("run jobs.ron --events missing/events.jsonl").assert().code(1);
}

#[test]
fn logs_go_to_standard_error_only_when_asked_for() {
    let scratch = with_jobs();
    let logged = |command: &mut assert_cmd::Command| {
        String::from_utf8(command.assert().success().get_output().stderr.clone()).unwrap()
    };
    assert_eq!(logged(&mut scratch.command("run jobs.ron")), "");
    assert!(logged(&mut scratch.command("run jobs.ron -v")).contains("finished"));
    let debug = logged(scratch.command("run jobs.ron").env("RUST_LOG", "thrashlab::sim=debug"));
    assert!(debug.contains("Admit") && debug.contains("time_ns") && !debug.contains("MajorFault"));
}

#[test]
fn chromes_trace_has_each_cpus_time_and_each_eviction_with_its_taker() {
    let scratch = with_jobs();
    let run = "run jobs.ron --set cpu.count=2 --events trace.json --events-format";
    let result = scratch.json(&format!("{run} chrome"));
    let trace: Vec<Value> = serde_json::from_str(&scratch.read("trace.json")).unwrap();
    let on_cpus = trace.iter().filter(|entry| entry["ph"] == "X" && entry["pid"] == 1);
    let busy: f64 = on_cpus.map(|slice| slice["dur"].as_f64().unwrap() * 1e3).sum();
    assert!((busy - result["classes"][0]["time"]["running_ns"].as_f64().unwrap()).abs() < 1.0);
    let evictions = |by: &str| trace.iter().filter(|entry| entry["args"]["by"] == by).count();
    assert!(evictions("pager") > 0 && result["metrics"]["pager_reclaims"] == evictions("pager"));
    assert!(result["metrics"]["direct_reclaims"] == evictions("process"));

    for (format, has_details) in [("lines", false), ("detailed", true)] {
        scratch.stdout(&format!("{run} {format}"));
        assert_eq!(scratch.read("trace.json").contains(r#""event":"load""#), has_details);
    }
}

#[test]
fn steps_show_a_schedule_that_was_worked_out_on_paper() {
    let scratch = with_jobs();
    scratch.write(
        "two.ron",
        r#"(workload: (classes: [(name: "A", pattern: Refs("x x x y")), (name: "B", pattern: Refs("5:w"))]),
            cpu: (reference: "1ms", quantum: "2ms", context_switch: "0ns", fault: "0ns"),
            memory: (frames: 2), disk: (service: Fixed("2ms"), channels: 2))"#,
    );
    let expected = "\
tick,running,ready,waiting,events
0,,,\"A, B\",A faults on x: frame 0
,,,,B faults on 5: frame 1
1,,,\"A, B\",
2,A (x),B,,A's x arrives
,,,,B's 5 arrives
3,A (x),B,,
4,B (5:w),A,,A's quantum ends
5,A (x),,,B ends
6,,,A,A faults on y: frame 1
7,,,A,
8,A (y),,,A's y arrives
9,,,,A ends
";
    assert_eq!(scratch.stdout("run two.ron --steps --table csv"), expected);
    assert!(scratch.refusal("run jobs.ron --steps").contains("small exercise"));
}

#[test]
fn a_folder_keeps_its_playback_for_figures_and_loses_it_when_asked_to() {
    let scratch = with_jobs();
    scratch.stdout("run jobs.ron --out out --playback 1s..1200ms");
    for figure in ["gantt", "frame-owners"] {
        scratch.stdout(&format!("report out --figure {figure} --format svg,png,pdf"));
        assert!(scratch.read(&format!("out/figures/{figure}.svg")).contains(">job 0<"));
    }
    assert!(scratch.read("out/report.html").contains("From 1 s to 1.2 s."));
    assert!(scratch.refusal("run jobs.ron --out out --playback 2s").contains("after the run ends"));
    scratch.write("out/playback.json", "{");
    assert!(scratch.refusal("report out").contains("playback.json:1"));
    scratch.stdout("run jobs.ron --out out --playback off");
    assert!(!scratch.path("out/playback.json").exists());
}
