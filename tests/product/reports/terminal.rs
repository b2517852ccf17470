//! Standard output.

use super::{BELADY, csv, with_loops};
use insta::assert_snapshot;
use unicode_width::UnicodeWidthStr;

const CURVES: &str =
    "sweep loops.ron --reps 1 --vary 'load_control=Off,Fixed(limit:2)' --vary mpl=1..6";

/// Without the notes and the verdict, whose words are not the report's.
fn shown(args: &str) -> String {
    let text = with_loops().stdout(args);
    Vec::from_iter(
        text.split("\n\n").filter(|block| !block.starts_with("Note:") && !block.starts_with("It ")),
    )
    .join("\n\n")
}

#[test]
fn a_thrashing_curve() {
    assert_snapshot!(shown(CURVES));
}

#[test]
fn a_sweep_of_words() {
    assert_snapshot!(shown(
        "sweep loops.ron --reps 1 --vary replacement.policy=Lru,Mru,Fifo --metric major_faults"
    ));
}

#[test]
fn a_sweep_of_durations() {
    assert_snapshot!(shown("sweep loops.ron --reps 1 --vary cpu.reference=10us,100us,1ms,10ms"));
}

#[test]
fn a_sweep_of_one_point() {
    assert_snapshot!(shown("sweep loops.ron --reps 2 --vary mpl=2"));
}

#[test]
fn a_run() {
    assert_snapshot!(shown("run loops.ron"));
}

#[test]
fn the_textbook_table() {
    assert_snapshot!(shown(
        "replay --refs 'a b:w c a d b e:w a' --policy clock,lru --frames 3 --steps"
    ));
}

#[test]
fn the_textbook_table_for_a_slide() {
    let table = |format| {
        shown(&format!(
            "replay --refs 'a b:w c a' --policy clock --frames 2 --steps --table {format}"
        ))
    };
    assert_snapshot!(["csv", "markdown", "latex"].map(table).join("\n"));
}

#[test]
fn an_analysis() {
    assert_snapshot!(shown(&format!("analyze {BELADY} --frames 1..5 --tau 1..5")));
}

#[test]
fn a_run_ends_with_its_verdict() {
    let scratch = with_loops();
    let verdict = &scratch.json("run loops.ron")["verdict"];
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    let said = format!(
        "{} {}",
        verdict["finding"].as_str().unwrap(),
        verdict["advice"].as_str().unwrap_or("")
    );
    assert!(words(&scratch.stdout("run loops.ron")).ends_with(&words(&said)));
}

#[test]
fn a_narrow_terminal_gets_narrow_lines() {
    let steps = format!("replay {BELADY} --policy aging,clock --frames 3,4,5 --steps");
    for args in [CURVES, "run loops.ron --histogram all", &steps] {
        let output = with_loops().command(args).env("COLUMNS", "60").unwrap().stdout;
        let text = String::from_utf8(output).unwrap();
        assert!(text.lines().all(|line| line.width() <= 60), "{text}");
    }
}

#[test]
fn an_empty_histogram_says_so() {
    let text = shown("run loops.ron --histogram suspension_length");
    assert!(text.contains("Suspension length\nno samples"), "{text}");
}

#[test]
fn a_chosen_histogram_brings_its_own_percentiles() {
    let rows =
        csv(&with_loops().stdout("run loops.ron --histogram fault_latency --table csv --out out"));
    assert_eq!(rows.len(), 2);
    assert_eq!(rows[1][..3], ["fault_latency", "all", "300"]);
}

#[test]
fn the_tidy_table_has_the_numbers_of_the_json() {
    let scratch = with_loops();
    let (json, rows) =
        (scratch.json(CURVES), csv(&scratch.stdout(&format!("{CURVES} --table csv"))));
    let column = rows[0].iter().position(|name| name == "cpu_utilization").unwrap();
    assert_eq!(rows.len(), 13);
    for (row, point) in rows[1..].iter().zip(json["points"].as_array().unwrap()) {
        assert_eq!(row[1], point["params"]["mpl"].to_string());
        assert_eq!(row[column].parse().ok(), point["metrics"]["cpu_utilization"]["mean"].as_f64());
    }
}

#[test]
fn a_misspelt_name_gets_the_nearest() {
    let scratch = with_loops();
    assert!(
        scratch.refusal("run loops.ron --metric througput").contains("did you mean throughput?")
    );
    assert!(
        scratch
            .refusal("run loops.ron --histogram fault_latncy")
            .contains("Did you mean fault_latency?")
    );
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let scratch = with_loops();
    let coloured = |variables: &[&str]| {
        let mut command = scratch.command("run loops.ron");
        command.env_remove("NO_COLOR").envs(variables.iter().map(|name| (name, "1")));
        command.unwrap().stdout.contains(&0x1b)
    };
    assert!(!coloured(&[]));
    assert!(coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_closed_pipe_ends_quietly_and_the_result_is_stored() {
    let scratch = with_loops();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_thrashlab"));
    let output = command
        .args(["run", "loops.ron", "--out", "out"])
        .current_dir(scratch.path(""))
        .stdout(writer)
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.starts_with(b"Wrote"), "{output:?}");
    assert!(scratch.path("out/report.html").exists());
}
