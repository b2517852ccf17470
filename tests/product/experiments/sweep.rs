//! Grids, their statistics, and resumption.

use super::*;
use serde_json::json;

#[test]
fn the_bytes_are_the_same_at_any_number_of_threads() {
    let lab = lab();
    for extra in ["", "--precision 3% --max-reps 9"] {
        let sweep =
            |jobs| lab.stdout(&format!("sweep jobs.ron --vary mpl=1..6 {extra} --json -j {jobs}"));
        assert_eq!(sweep(1), sweep(5));
    }
}

#[test]
fn the_first_axis_varies_slowest_and_series_are_paired() {
    let result =
        lab().json("sweep jobs.ron --vary replacement.policy=lru,Fifo --vary cpu.quantum=5ms,1s");
    let point = |policy, quantum| json!({"replacement.policy": policy, "cpu.quantum": quantum});
    let expected =
        [point("Lru", "5ms"), point("Lru", "1s"), point("Fifo", "5ms"), point("Fifo", "1s")];
    assert_eq!(column(&result, "params"), expected);
    let (points, last) = (&result["points"], &result["differences"][1]);
    assert_eq!((&last["point"], &last["baseline"]), (&json!(3), &json!(1)));
    let unpaired = mean(&points[3], "faults") - mean(&points[1], "faults");
    assert!((mean(last, "faults") - unpaired).abs() < 1e-9);
}

#[test]
fn run_repeats_the_first_replication() {
    let lab = lab();
    let sweep = lab.json("sweep jobs.ron --vary seed=4,5 --reps 1");
    let run = lab.json("run jobs.ron --seed 5");
    assert_eq!(Some(mean(&sweep["points"][1], "faults")), run["metrics"]["faults"].as_f64());
    assert_ne!(mean(&sweep["points"][0], "faults"), mean(&sweep["points"][1], "faults"));
    assert!(sweep["points"][0]["metrics"]["faults"]["ci95"].is_null());
}

#[test]
fn without_a_grid_it_varies_mpl_past_the_knee_unless_that_is_set() {
    let lab = lab();
    let result = lab.json("sweep jobs.ron --reps 1");
    let points = result["points"].as_array().unwrap();
    assert_eq!(points[0]["params"], json!({"mpl": 1}));
    assert!(mean(points.last().unwrap(), "throughput") < 0.5 * mean(&points[2], "throughput"));
    assert_eq!(column(&lab.json("sweep jobs.ron --set mpl=3"), "params"), [json!({})]);
}

#[test]
fn the_stored_config_repeats_the_sweep_with_its_derived_defaults_and_files() {
    let lab = lab();
    lab.write("w/a.ron", "(classes: [(pattern: Uniform(pages: 30), count: 4)])");
    let grid = "--vary workload=w/a.ron --vary disk.service=1ms,9ms --set load_control=WorkingSet";
    let first = lab.json(&format!("sweep jobs.ron {grid} --out first"));
    assert_eq!(column(&first, "metrics"), column(&lab.json("sweep first/config.ron"), "metrics"));
}

#[test]
fn precision_adds_replications_until_the_interval_is_tight_or_says_not() {
    let lab = lab();
    let result = lab
        .json("sweep jobs.ron --vary mpl=1,5 --precision 5% --precision-of faults --max-reps 400");
    for point in result["points"].as_array().unwrap() {
        assert!(point["reps"].as_u64() > Some(3));
        assert!(
            point["metrics"]["faults"]["ci95"].as_f64().unwrap() <= 0.05 * mean(point, "faults")
        );
    }
    let capped =
        lab.json("sweep jobs.ron --vary mpl=6 --precision 0.1% --precision-of faults --max-reps 5");
    assert_eq!(column(&capped, "reps"), [5]);
    assert_says(&capped["warnings"], &["--max-reps", "mpl=6"]);
}

#[test]
fn a_short_warm_up_is_told_and_a_long_one_is_not() {
    let lab = lab();
    let cold = "sweep jobs.ron --vary mpl=2 --set memory.frames=300 --set disk.service=30ms --set duration=40s";
    let cold = format!("{cold} --set 'workload.classes=[(pattern: Uniform(pages: 128))]'");
    assert_says(
        &lab.json(&format!("{cold} --set warmup=1s"))["warnings"],
        &["Raise warmup", "mpl=2"],
    );
    assert_eq!(lab.json(&format!("{cold} --set warmup=15s"))["warnings"], json!([]));
}

#[test]
fn bad_grids_are_refused_before_anything_runs() {
    let lab = lab();
    let refusal = |args| lab.refusal(&format!("sweep jobs.ron --out results {args}"));
    assert_says(refusal("--vary mpl=1..1000 --vary seed=1..1000"), &["1000000 points", "GiB"]);
    assert_says(refusal("--vary mpl=1..200 --reps 10000"), &["2000000 runs", "--reps"]);
    assert_says(refusal("--vary mpl=1,2 --vary MPL=3"), &["twice"]);
    assert_says(refusal("--vary mpl"), &["PATH=VALUES"]);
    assert_says(refusal("--vary pager.lwo=1,2"), &["low"]);
    assert_says(refusal("--vary pager.low=2,9"), &["pager.low=9", "--skip-invalid"]);
    assert!(!lab.path("results").exists());
    let skipped = lab.json("sweep jobs.ron --vary pager.low=2,9 --skip-invalid --out results");
    assert_eq!(column(&skipped, "reps"), [3, 0]);
}

#[test]
fn a_killed_sweep_resumes_to_the_same_bytes() {
    let lab = lab();
    let args = "sweep jobs.ron --vary mpl=1..8 --reps 12 --json";
    kill_after_three_runs(&lab, args);
    assert_says(lab.refusal(&format!("{args} --seed 2 --out results")), &["--force"]);
    let resumed = lab.command(&format!("{args} -j 3 --out results")).assert().success();
    assert_says(String::from_utf8_lossy(&resumed.get_output().stderr), &["Resuming"]);
    assert_eq!(lab.read("results/result.json"), lab.stdout(args));
    assert!(!lab.path("results/runs").exists());
}

#[test]
fn a_failed_run_is_named_while_the_others_go_on() {
    let lab = lab();
    // With the slower disk, this batch would end past the limit on simulated time.
    lab.write("batch.ron", "(workload: (classes: [(pattern: Loop(pages: 9), length: 2000)]), memory: (frames: 4), cpu: (quantum: \"1h\"))");
    let sweep = "sweep batch.ron --vary disk.service=10h,1ms --reps 2 --json";
    let failed = lab.command(&format!("{sweep} --out results")).assert().code(1);
    let stderr = String::from_utf8_lossy(&failed.get_output().stderr);
    assert_says(stderr, &["2 runs failed", "disk.service=36000s, seed=1:"]);
    let result = serde_json::from_str(&lab.read("results/result.json")).unwrap();
    assert_eq!(column(&result, "reps"), [0, 2]);

    lab.command(&format!("{sweep} --shard 0/1 --out only")).assert().code(1);
    lab.command("merge only --json").assert().code(1).stdout(lab.read("results/result.json"));
}

#[test]
fn a_class_has_its_own_metrics_and_they_add_up() {
    let lab = lab();
    let point = &lab.json("sweep jobs.ron --vary mpl=6 --reps 1")["points"][0];
    let run = lab.json("run jobs.ron --set mpl=6");
    assert_eq!(Some(mean(point, "classes.writer.faults")), run["classes"][1]["faults"].as_f64());
    for metric in ["faults", "throughput", "cpu_utilization", "mean_active"] {
        let parts =
            ["reader", "writer"].map(|class| mean(point, &format!("classes.{class}.{metric}")));
        assert!(((parts[0] + parts[1]) / mean(point, metric) - 1.0).abs() < 1e-3, "{metric}");
    }
    let shown = lab.stdout("sweep jobs.ron --vary mpl=2,6 --metric classes.Writer.faults");
    assert_says(shown, &["Faults of writer"]);
    assert_says(lab.refusal("sweep jobs.ron --metric classes.writter.faults"), &["mean writer?"]);
}

#[test]
fn the_stored_config_keeps_the_precision_and_what_is_skipped() {
    let lab = lab();
    let flags =
        "--vary pager.low=2,9 --skip-invalid --precision 1% --precision-of faults --max-reps 7";
    let first = lab.json(&format!("sweep jobs.ron {flags} --out first"));
    assert_eq!(column(&first, "reps"), [7, 0]);
    assert_eq!(lab.json("sweep first/config.ron"), first);
    assert_eq!(column(&lab.json("sweep first/config.ron --max-reps 4"), "reps"), [4, 0]);
    assert_says(lab.refusal("sweep jobs.ron --set sweep.precision=2"), &["0.02"]);
    assert_says(lab.refusal("sweep first/config.ron --set sweep.precision_of=fault"), &["faults?"]);
    assert_says(lab.refusal("sweep jobs.ron --max-reps 4"), &["need --precision"]);
}
