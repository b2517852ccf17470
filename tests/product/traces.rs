//! `replay` and `analyze`, as a user runs them.

use crate::support::{Scratch, project};
use serde_json::{Value, json};

pub fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn a_recording_of_sort_keeps_its_counts() {
    let trace = project("workloads/traces/sort.trace");
    let policies = "--policy 'opt,fifo,lru,Clock(load_bit: false)' --frames 32";
    let results = &Scratch::new().json(&format!("replay '{trace}' {policies}"))["results"];
    let whole = ["references", "pages"].map(|key| &results[0][key]);
    assert_eq!(whole, [2_942_765, 250]);
    // libCacheSim 0.3.5 counts the same faults.
    assert_eq!(column(results, "faults"), json!([1353, 3468, 2421, 2537]));
}

#[test]
fn steps_show_the_frames_the_use_bits_and_the_hand() {
    let args = "replay --refs 'a b:w c d' --warmup 3 --policy clock --frames 3 --steps";
    let result = &Scratch::new().json(args)["results"][0];
    let step = &result["steps"][0];
    assert_eq!((&step["fault"], &step["evicted"]), (&json!(true), &json!(["a"])));
    assert_eq!(column(&result["start"]["frames"], "page"), json!(["a", "b", "c"]));
    assert_eq!(column(&step["memory"]["frames"], "page"), json!(["d", "b", "c"]));
    assert_eq!(column(&step["memory"]["frames"], "note"), json!(["1", "0", "0"]));
    assert_eq!(step["memory"]["hands"], json!([1]));
}

#[test]
fn standard_input_is_read_and_its_format_is_told() {
    let mut command = Scratch::new().command("replay - -p lru -f 1 --page-size 8KiB --json");
    let run =
        command.current_dir(".").write_stdin("0x0fff R\n0x1000 W\n0x2000 R\n").assert().success();
    let told = String::from_utf8_lossy(&run.get_output().stderr);
    assert!(told.contains("read as memsim") && told.contains("--format"), "{told}");
    let document: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
    assert_eq!(document["trace"]["format"], "memsim");
    assert_eq!(["faults", "writebacks"].map(|key| &document["results"][0][key]), [2, 1]);
}

#[test]
fn only_leaves_out_the_other_curves() {
    let document = Scratch::new().json("analyze --refs 'a b a c a b' --only lru");
    assert_eq!(column(&document["by_frames"], "lru_faults"), json!([6, 4, 3]));
    assert_eq!(column(&document["by_frames"], "opt_faults"), json!([null, null, null]));
    assert_eq!(document["by_tau"], json!([]));
}

#[test]
fn a_request_that_cannot_be_served_says_why() {
    for (args, cause) in [
        ("replay --refs a -p 'lru,WorkingSet(tau: 3)'", "Lru fills a memory of fixed size"),
        ("replay --refs a -p 'WorkingSet(tau: 5ms)'", "no time"),
        ("replay --refs a -p matrix-lru -f 1000000", "MatrixLru"),
        ("replay --refs a -p lur -f 1", "Lru"),
        ("replay --refs a -f 0", "--frames includes 0"),
        ("replay --refs a -f 1.5", "`1.5` is not a count"),
        ("replay --refs a -f 1 --warmup 1", "leaves none"),
        ("replay --refs a -f 1 --tick 0", "--tick"),
        ("replay gone -f 1", "cannot read gone"),
        ("analyze --refs a --tau 0", "--tau includes 0"),
    ] {
        let told = Scratch::new().refusal(args);
        assert!(told.contains(cause), "{args}: {told}");
    }
}

#[test]
fn a_flag_that_changes_nothing_is_pointed_out() {
    let scratch = Scratch::new();
    scratch.write("m.csv", "page,R,colour\na,1,red\n");
    for (args, warning) in [
        ("replay --refs '110 320' --page-size 100 -f 1", "add --addresses"),
        ("analyze --refs '110 320' --page-size 100", "add --addresses"),
        ("replay --refs 'a b' --tick 1 -p lru -f 1", "--tick changes nothing"),
        ("replay --refs 'a | b' -p aging -f 1", "--tick marked"),
        ("replay --refs b --start m.csv -p lru", "uses `R`"),
        ("replay --refs b --start m.csv -p lru", "not used: `colour`"),
    ] {
        let run = scratch.command(args).assert().success();
        let told = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(told.contains(warning), "{args}: {told}");
    }
}

#[test]
fn a_class_reads_its_trace_as_the_flags_would() {
    let scratch = Scratch::new();
    scratch.write("t", "4\n110\n145\n320\n150\n");
    let class = r#"(pattern: Trace("t"), trace: (addresses: true, skip: 1))"#;
    scratch.write("c.ron", format!("(workload: [{class}], memory: (frames: 8, page_size: 100))"));
    let metrics = &scratch.json("run c.ron")["metrics"];
    assert_eq!([&metrics["references"], &metrics["faults"]], [4, 2]);
    let run = scratch.command("run c.ron --set workload.classes.0.trace.skip=0").assert().success();
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("trace: (skip: N)"));
}

#[test]
fn an_exercise_has_the_answers_that_replay_gives_and_its_question_has_none() {
    let scratch = Scratch::new();
    let flags = "--policy aging,enhanced-clock --frames 4";
    let command = format!("exercise {flags} --writes --seed 5");
    let exercise = scratch.json(&command);
    let refs = exercise["refs"].as_str().unwrap();
    let replayed = scratch.json(&format!("replay --refs '{refs}' {flags} --tick marked --steps"));
    assert_eq!(exercise["results"], replayed["results"]);
    assert_eq!(exercise, scratch.json(&command));
    assert_ne!(exercise["refs"], scratch.json(&command.replace("seed 5", "seed 6"))["refs"]);

    let answer = format!("Aging with 4 frames: {} faults", exercise["results"][0]["faults"]);
    for format in ["", "--table markdown", "--table latex"] {
        let question = scratch.stdout(&format!("{command} {format}"));
        assert!(question.contains("Frame 3") && !question.contains(&answer), "{question}");
        assert!(!question.contains("(1:") && !question.contains(" F "), "{question}");
        assert!(scratch.stdout(&format!("{command} {format} --answers")).contains(&answer));
    }
    assert!(scratch.refusal("exercise --policy random").contains("no one answer"));
}

#[test]
fn the_usual_exercise_tells_its_policies_apart() {
    for seed in 1..=10 {
        let results = &Scratch::new().json(&format!("exercise --seed {seed}"))["results"];
        let [fifo, lru, opt] = [0, 1, 2].map(|at| results[at]["faults"].as_u64().unwrap());
        assert!(fifo != lru && opt < fifo.min(lru) && fifo.max(lru) <= 9, "seed {seed}");
    }
}
