//! The tuner on the real simulator. Its search is tested on known functions beside its code.

use super::*;

const TAU: &str = "tune jobs.ron --set mpl=10 --set 'load_control=WorkingSet(tau: 4)' \
                   --param load_control.tau=2..100000 --budget 40";

#[test]
fn it_cures_thrashing_within_its_budget_and_stores_the_cure() {
    let lab = lab();
    let result = lab.json(&format!("{TAU} --out tuned --jobs 1"));
    assert!(mean(&result["best"], "throughput") > 2.0 * mean(&result["baseline"], "throughput"));
    assert_eq!(result["gain"]["confirmed"], true);
    assert_eq!(result["baseline"]["params"]["load_control.tau"], 4);
    let candidates = result["candidates"].as_array().unwrap().iter();
    let points = candidates.chain([&result["best"], &result["baseline"]]);
    let runs: u64 = points.map(|point| point["reps"].as_u64().unwrap()).sum();
    assert!(result["runs"] == runs && runs <= 40);
    assert_eq!(lab.json("run tuned/tuned.ron")["config"], result["tuned"]);
    assert_eq!(lab.json(&format!("{TAU} --jobs 4")), result);
}

#[test]
fn a_killed_search_resumes_to_the_same_bytes() {
    let (lab, args) = (lab(), format!("{TAU} --set duration=200s --json"));
    kill_after_three_runs(&lab, &args);
    let resumed = lab.command(&format!("{args} --out results")).assert().success();
    assert_says(String::from_utf8_lossy(&resumed.get_output().stderr), &["Resuming"]);
    assert_eq!(lab.read("results/result.json"), lab.stdout(&args));
    assert!(!lab.path("results/runs").exists());
}

#[test]
fn it_tunes_for_one_class_within_a_bound_on_another() {
    let result = lab().json(
        "tune jobs.ron --param mpl=2..12 --maximize classes.reader.mean_active --budget 30 \
         --subject-to 'classes.writer.mean_active<=3'",
    );
    assert!(mean(&result["best"], "classes.reader.mean_active") == 4.0);
    assert_eq!(result["best"]["params"]["mpl"], 7);
}

#[test]
fn it_says_what_a_large_reserve_costs() {
    let (lab, tune) = (
        lab(),
        "tune jobs.ron --set mpl=3 --set duration=60s --budget 20 --maximize mean_free_frames",
    );
    let findings =
        |range| lab.json(&format!("{tune} --param pager.high={range}"))["findings"].to_string();
    assert_says(findings("4..60"), &["% of memory", "rescues of freed", "'mean_free_frames<=8'"]);
    assert!(!findings("4..5").contains("% of memory"));
}

#[test]
fn it_says_when_there_is_no_gain() {
    // The pager has no timer and Fifo no use for ticks, so the setting changes nothing.
    let result = lab().json("tune jobs.ron --set replacement.policy=Fifo --param cpu.tick=1ms..1s");
    assert_eq!(result["best"]["params"]["cpu.tick"], "20ms");
    assert_says(&result["findings"], &["no gain", "from 1ms to 1s"]);
}

#[test]
fn it_warns_of_an_edge_and_of_constraints_that_nothing_meets() {
    let lab = lab();
    let frames = "tune jobs.ron --set mpl=6 --param memory.frames=20..60 --budget 20";
    assert_says(&lab.json(frames)["warnings"], &["memory.frames", "upper edge"]);
    let result =
        lab.json(&format!("{frames} --minimize faults --subject-to 'cpu_utilization>=99%'"));
    assert_eq!(result["feasible"], false);
    assert_says(&result["warnings"], &["Nothing tried meets", "cpu_utilization>=0.99"]);
}

#[test]
fn without_ranges_it_tunes_the_window_and_the_watermarks() {
    let result = lab().json("tune jobs.ron --set load_control=WorkingSet --budget 30");
    let params = result["best"]["params"].as_object().unwrap();
    assert!(params.keys().eq(["load_control.tau", "pager.min", "pager.low", "pager.high"]));
    assert_eq!(result["failures"], serde_json::json!([]));
}

#[test]
fn bad_requests_are_refused_with_the_fix() {
    let lab = lab();
    let refusal = |args| lab.refusal(&format!("tune jobs.ron {args}"));
    assert_says(refusal("--maximize thruput"), &["did you mean throughput"]);
    assert_says(refusal("--param mpl=9..2"), &["LO must be below HI"]);
    assert_says(refusal("--param mpl=4"), &["PATH=LO..HI"]);
    assert_says(refusal("--param replacement.policy=1..2"), &["not a number"]);
    assert_says(refusal("--param pager.low=10..20"), &["No values"]);
    assert_says(refusal("--set pager=Off"), &["--param"]);
}
