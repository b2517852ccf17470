//! The `--out` folder: what it holds, and what may replace it.

use super::{BELADY, LOOPS, with_loops};
use base64::{Engine, prelude::BASE64_STANDARD};
use hdrhistogram::{
    Histogram,
    serialization::{
        Deserializer,
        interval_log::{IntervalLogIterator, LogEntry},
    },
};

#[test]
fn it_holds_the_printed_document_and_a_config_that_gives_it_again() {
    let scratch = with_loops();
    let printed = scratch.stdout("run loops.ron --json --out out");
    assert_eq!(printed, scratch.read("out/result.json"));
    assert_eq!(printed, scratch.stdout("run out/config.ron --json"));
    let page = scratch.read("out/report.html");
    let order = [
        "class=\"finding\"",
        "<svg",
        "<table",
        "thrashlab run loops.ron --json --out out",
        "frames: 20",
    ];
    assert!(order.map(|part| page.find(part).expect(part)).is_sorted());
}

#[test]
fn a_different_experiment_needs_force_and_then_leaves_nothing_stale() {
    let scratch = with_loops();
    scratch.stdout("run loops.ron --out out");
    scratch.stdout("report out --format svg");
    scratch.stdout("run loops.ron --out out --metric fairness");
    scratch.write("out/notes.txt", "mine");
    let (before, other) = (
        scratch.read("out/result.json"),
        format!("replay {BELADY} --policy lru --frames 3 --out out"),
    );
    for args in ["run loops.ron --seed 2 --out out", &other] {
        assert!(scratch.refusal(args).contains("--force"));
    }
    assert_eq!(scratch.read("out/result.json"), before);
    scratch.stdout(&format!("{other} --force"));
    assert!(
        ["config.ron", "figures", "histograms"]
            .iter()
            .all(|name| !scratch.path("out").join(name).exists())
    );
    assert_eq!(scratch.read("out/notes.txt"), "mine");
}

#[test]
fn a_users_own_config_is_not_overwritten() {
    let scratch = with_loops();
    assert!(
        scratch.write("config.ron", LOOPS).refusal("run config.ron --out .").contains("config.ron")
    );
    assert_eq!(scratch.read("config.ron"), LOOPS);
}

#[test]
fn an_edited_manifest_removes_nothing_outside_its_folder() {
    let scratch = with_loops();
    scratch.stdout("run loops.ron --out out");
    scratch.write(
        "out/manifest.json",
        scratch.read("out/manifest.json").replace("result.csv", "../loops.ron"),
    );
    scratch.stdout("run loops.ron --out out");
    assert_eq!(scratch.read("loops.ron"), LOOPS);
}

#[test]
fn an_unwritable_folder_fails_before_the_run() {
    let scratch = with_loops();
    let failure =
        scratch.command("run loops.ron --events events.jsonl --out loops.ron/out").assert().code(1);
    assert!(String::from_utf8_lossy(&failure.get_output().stderr).contains("loops.ron/out"));
    assert!(!scratch.path("events.jsonl").exists());
}

/// A limit on the size of a file stands in for the full disk: the small files fit and the report does not.
#[cfg(unix)]
#[test]
fn a_full_disk_loses_no_earlier_result() {
    let scratch = with_loops();
    scratch.stdout("run loops.ron --out out");
    let contents = || {
        let mut names: Vec<_> = scratch
            .path("out")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect();
        names.sort();
        (
            names,
            ["result.json", "report.html", "manifest.json"]
                .map(|name| scratch.read(&format!("out/{name}"))),
        )
    };
    let before = contents();
    let script = format!(
        "trap '' XFSZ; ulimit -f 16; exec \"$0\" replay {BELADY} --policy lru --frames 3 --out out --force"
    );
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_thrashlab")])
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write out/report.html"));
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("10 faults"),
        "the new result is still printed"
    );
    assert!(contents() == before);
}

#[test]
fn a_view_that_does_not_fit_is_refused_but_the_result_is_kept() {
    let scratch = with_loops();
    assert!(scratch.refusal("sweep loops.ron --vary mpl=1,2 --x mlp --out out").contains("mpl"));
    assert!(scratch.path("out/result.json").exists());
}

#[test]
fn the_histogram_files_read_back() {
    let scratch = with_loops();
    let run = scratch.json("run loops.ron --out out");
    let log = scratch.read("out/histograms/histograms.hlog");
    let (mut histogram, mut spans) = (Histogram::<u64>::new(3).unwrap(), Vec::new());
    for entry in IntervalLogIterator::new(log.as_bytes()) {
        if let LogEntry::Interval(part) = entry.unwrap()
            && part.tag().unwrap().as_str() == "fault_latency"
        {
            let bytes = BASE64_STANDARD.decode(part.encoded_histogram()).unwrap();
            let own: Histogram<u64> = Deserializer::new().deserialize(&mut &bytes[..]).unwrap();
            // The disk is always busy, and reads a page in 5 ms.
            assert!(own.len().abs_diff(part.duration().as_millis() as u64 / 5) <= 1);
            histogram.add(own).unwrap();
            let ends = [part.start_timestamp(), part.start_timestamp() + part.duration()];
            spans.push(ends.map(|time| (time.as_secs_f64() * 1e3).round()));
        }
    }
    assert_eq!((spans.len(), spans[0][0], spans[19][1]), (20, 500.0, 2000.0));
    assert!(spans.windows(2).all(|pair| pair[0][1] == pair[1][0]));
    assert_eq!(histogram.len(), 300);
    assert_eq!(histogram.value_at_quantile(0.99), run["metrics"]["fault_latency_p99_ns"]);

    let table = scratch.read("out/histograms/fault_latency.hgrm");
    let last: Vec<f64> = table
        .lines()
        .rfind(|line| !line.starts_with('#'))
        .unwrap()
        .split_whitespace()
        .map(|field| field.parse().unwrap())
        .collect();
    assert_eq!(last, [histogram.max() as f64 / 1e6, 1.0, histogram.len() as f64]);
}

#[test]
fn the_intervals_of_a_batch_cover_it_and_stay_few() {
    let scratch = with_loops();
    for length in [1, 40, 4_000, 100_000] {
        let batch =
            format!("--set duration=None --set warmup=0s --set workload.classes.0.length={length}");
        let run = scratch.json(&format!("run loops.ron {batch}"));
        let parts = run["intervals"].as_array().unwrap();
        assert!(parts.len() <= 40 && (length < 40 || parts.len() >= 20), "{}", parts.len());
        assert!(parts.windows(2).all(|pair| pair[0]["end_ns"] == pair[1]["start_ns"]));
        assert_eq!(parts[parts.len() - 1]["end_ns"], run["metrics"]["elapsed_ns"]);
    }
}

#[test]
fn a_notebook_gets_each_replication_and_plain_bins() {
    let scratch = with_loops();
    let random = "loops.ron --set 'workload.classes.0.pattern=Uniform(9)'";
    let sweep = scratch.json(&format!("sweep {random} --vary mpl=3,4 --out out"));
    let rows = super::csv(&scratch.read("out/tables/replications.csv"));
    assert_eq!((&rows[0][..3], rows.len()), (&["mpl", "rep", "seed"].map(String::from)[..], 7));
    let faults = rows[0].iter().position(|name| name == "faults").unwrap();
    let again =
        scratch.json(&format!("run {random} --set mpl={} --seed {}", rows[6][0], rows[6][2]));
    assert_eq!(rows[6][faults], again["metrics"]["faults"].to_string());
    let number = |text: &String| text.parse::<f64>().unwrap();
    let sum: f64 = rows[4..].iter().map(|row| number(&row[faults])).sum();
    assert!(
        (sum / 3.0 - sweep["points"][1]["metrics"]["faults"]["mean"].as_f64().unwrap()).abs()
            < 1e-9
    );

    // Each of 300 faults waits for three reads before its own, less a reference's time.
    scratch.stdout("run loops.ron --out one");
    let bins = super::csv(&scratch.read("one/tables/bins.csv"));
    assert_eq!(bins[0], ["histogram", "class", "low", "high", "count"]);
    assert_eq!(bins[1], ["fault_latency", "", "18000000", "20000000", "300"]);
}
