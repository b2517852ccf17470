//! Config files, `check` and `init`.

use crate::support::{Scratch, project};
use serde_json::{Value, json};

const JOBS: &str = r#"// Jobs for the café.
(
    workload: (classes: [(name: "café", count: 4, pattern: Uniform(pages: 100))]),
    duration: "60s",
    warmup: "10s",
    memory: (frames: 350),
)
"#;

fn with_jobs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.ron", JOBS);
    scratch
}

#[test]
fn check_explains_demand_the_knee_and_derived_defaults() {
    let scratch = with_jobs();
    let check =
        scratch.json("check c.ron --set load_control=Fixed --set pager=Watermarks(high:60)");
    assert_eq!([&check["demand_frames"], &check["usable_frames"]], [400, 290]);
    assert_eq!([&check["derived"]["load_control.limit"], &check["derived"]["pager.low"]], [1, 30]);
    assert_eq!(check["derived"].get("pager.high"), None);
    let text = scratch.stdout("check c.ron --set cpu.count=4");
    assert!(text.contains("Near mpl 4. Above about 3, some"), "{text}");
}

#[test]
fn memory_that_cannot_be_swapped_counts_in_full() {
    let scratch = with_jobs();
    let demand = |swap| {
        let classes = "[(pattern: Uniform(100)), (pattern: Loop(8000), backing: Anonymous)]";
        let check =
            format!("check c.ron --set 'workload={classes}' --set memory.swap_pages={swap}");
        scratch.json(&check)["demand_frames"].clone()
    };
    assert_eq!([demand("None"), demand("3000"), demand("0")], [101, 5100, 8100]);
}

#[test]
fn check_and_init_fit_in_80_columns() {
    let scratch = Scratch::new();
    let text = scratch.stdout("init") + &scratch.stdout("check configs/desktop.ron --set warmup=0");
    assert_eq!(text.lines().find(|line| line.chars().count() > 80), None);
}

#[test]
fn the_forecast_is_near_the_run_on_both_sides_of_the_knee() {
    let scratch = with_jobs();
    for mpl in [2, 8] {
        let settings = format!("c.ron --set mpl={mpl} --set warmup=0 --set duration=20s");
        let (check, run) =
            (scratch.json(&format!("check {settings}")), scratch.json(&format!("run {settings}")));
        for count in ["references", "faults"] {
            let ratio =
                check["run"][count].as_f64().unwrap() / run["metrics"][count].as_f64().unwrap();
            assert!((0.5..2.0).contains(&ratio), "{count} at mpl {mpl}: {ratio}");
        }
    }
}

#[test]
fn check_warns_of_each_degenerate_experiment() {
    let scratch = with_jobs();
    for (settings, expected) in [
        ("", json!([])),
        ("--set mpl=3", json!(["never_leaves_memory"])),
        ("--set memory.frames=50", json!(["never_fits"])),
        ("--set warmup=0 --set duration=10s", json!(["short_warmup"])),
        ("--set warmup=0 --set duration=1s", json!(["short_warmup", "no_steady_state"])),
        ("--set load_control=Fixed --set suspension.turn=1h", json!(["no_steady_state"])),
        ("--set 'workload=[(a, 4, Loop(99)), (b, 1, Loop(9))]' --set mpl=4", json!(["idle_class"])),
        ("--set 'sweep.vary=[\"cpu.quantum=1s,1000ms\"]'", json!(["nothing_varies"])),
        ("--set 'sweep.vary=[\"mpl=9..12\"]'", json!(["knee_outside_sweep"])),
        ("--set 'sweep.vary=[\"mpl=1..9\"]'", json!([])),
        ("--set duration=99d --set disk.service=1ms", json!(["long_run"])),
    ] {
        let check = scratch.json(&format!("check c.ron {settings}"));
        let warnings = check["warnings"].as_array().unwrap().iter();
        assert_eq!(
            warnings.map(|warning| warning["code"].clone()).collect::<Value>(),
            expected,
            "{settings}"
        );
    }
}

#[test]
fn check_refuses_a_sweep_that_cannot_be_run() {
    let scratch = with_jobs();
    scratch.write("c.ron", JOBS.replace("\n)", "\n    sweep: (vary: [\"mlp=1..4\"]),\n)"));
    let refusal = scratch.refusal("check c.ron");
    assert!(refusal.contains("c.ron:7") && refusal.contains("did you mean `mpl`"), "{refusal}");
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let scratch = with_jobs();
    let clean = scratch.json("check c.ron");
    let utf16: Vec<_> =
        format!("\u{feff}{JOBS}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<_> = JOBS.chars().map(|c| c as u8).collect();
    let windows = format!("\u{feff}{}", JOBS.replace('\n', "\r\n"));
    for saved in [utf16, latin1, windows.into(), JOBS.replace('\n', "\r").into()] {
        assert_eq!(scratch.write("c.ron", saved).json("check c.ron"), clean);
    }
}

#[test]
fn paths_are_relative_to_where_they_are_written() {
    let scratch = Scratch::new();
    scratch.write("a/c.ron", r#"(workload: "../b/w.ron", memory: (frames: 4))"#);
    scratch.write("b/w.ron", "(classes: [\n(pattern: Trace(\"t\"))])");
    scratch.write("b/t", "1\n2\n3\n").write("t", "1\n2\n");
    let check = scratch.json("check a/c.ron --set workload.classes.0.count=2");
    assert_eq!(check["classes"][0]["pages"], 3);
    let stored = &check["config"]["workload"]["classes"][0]["pattern"]["Trace"];
    assert_eq!(stored.as_str(), scratch.path("b/t").canonicalize().unwrap().to_str());
    let check = scratch.json("check a/c.ron --set 'workload.classes.0.pattern=Trace(\"t\")'");
    assert_eq!(check["classes"][0]["pages"], 2);

    scratch.write("b/w.ron", "(classes: [\n(pattern: Loop(0), length: 1)])");
    assert!(scratch.refusal("check a/c.ron").contains("w.ron:2"));
    assert!(
        scratch.refusal("check a/c.ron --set workload=gone.ron").contains("cannot read gone.ron")
    );
}

#[test]
fn an_error_shows_the_line_and_its_correction() {
    let scratch = with_jobs();
    scratch.write("c.ron", JOBS.replace("frames", "frmaes"));
    let expected = "\
error: memory has no setting `frmaes`: did you mean `frames`?
 --> c.ron:6:14
  |
6 |     memory: (frmaes: 350),
  |              ^^^^^^
  |
  = help: write `memory: (frames: 350),`
";
    assert_eq!(scratch.refusal("check c.ron"), expected);
}

#[test]
fn a_huge_file_is_refused_by_its_size() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("c.ron")).unwrap().set_len(17 << 20).unwrap();
    assert!(scratch.refusal("check c.ron").contains("16 MiB"));
}

#[test]
fn init_writes_every_example_and_each_config_is_sound() {
    let scratch = Scratch::new();
    assert!(scratch.stdout("init 'my lab'").contains("cd 'my lab'"));
    for folder in ["configs", "workloads"] {
        let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.is_file()) {
            let name = format!("my lab/{folder}/{}", path.file_name().unwrap().display());
            assert!(std::fs::read(scratch.path(&name)).unwrap() == std::fs::read(&path).unwrap());
            if folder == "configs" && name.ends_with(".ron") {
                scratch.stdout(&format!("check '{name}'"));
            }
        }
    }
}

#[test]
fn init_keeps_a_changed_file_unless_forced() {
    let scratch = Scratch::new();
    scratch.write("configs/thrashing.ron", "mine");
    assert!(scratch.stdout("init").contains("kept  configs/thrashing.ron"));
    assert_eq!(scratch.read("configs/thrashing.ron"), "mine");
    assert!(scratch.stdout("init --force").contains("same  workloads/jobs.ron"));
    assert!(scratch.read("configs/thrashing.ron").contains("workload"));
    assert!(scratch.refusal("init configs/thrashing.ron").contains("is a file"));
}
