//! Measured points over a simulated curve.

use super::{csv, with_loops};
use crate::support::Scratch;

/// One or two loops stay resident, so every point makes 10,000 references a second.
fn swept() -> Scratch {
    let scratch = with_loops();
    scratch.stdout("sweep loops.ron --reps 1 --vary workload.classes.0.writes=0.0,0.3 --vary mpl=1,2 --out out");
    scratch
}

fn errors(scratch: &Scratch, flags: &str) -> Vec<[String; 3]> {
    scratch.stdout(&format!("report out --format csv --overlay real.csv {flags}"));
    let rows = csv(&scratch.read("out/tables/measured.csv"));
    rows[1..]
        .iter()
        .map(|row| {
            [row[0].clone(), row[1].clone(), format!("{:.2}", row[4].parse::<f64>().unwrap())]
        })
        .collect()
}

const EXPECTED: [[&str; 3]; 2] = [["writes=0.0", "1", "0.25"], ["writes=0.3", "2", "-0.20"]];

#[test]
fn columns_and_series_are_found_by_name() {
    let scratch = swept();
    scratch.write("real.csv", "writes,processes,start,references_per_s\n0,1,cold,8000\n0,2,warm,1\n0.30,2,cold,12500\n0,7,cold,5\n0,2,cold,\n");
    assert_eq!(errors(&scratch, "--where start=cold"), EXPECTED);
    let text = scratch.stdout("report out --overlay real.csv --where start=cold");
    assert!(
        text.contains(
            "Against 2 measured points, the median error is 22.5 % and the worst is 25.0 %"
        ),
        "{text}"
    );
}

#[test]
fn a_spreadsheets_export_with_other_names_gives_the_same() {
    let scratch = swept();
    scratch.write(
        "real.csv",
        "\u{feff}My machine;;\r\nW;Jobs;Speed\r\n;;\r\n0; 1;\"8000,0\"\r\n0,3;2;12500\r\n",
    );
    assert_eq!(
        errors(
            &scratch,
            "--overlay-x jobs --overlay-y speed --metric throughput --overlay-series W=writes"
        ),
        EXPECTED
    );
}

#[test]
fn headings_match_whatever_their_case_punctuation_and_unit() {
    let scratch = swept();
    let files = [
        "Writes,MPL,References/s\n0,1,8000\n0.3,2,12500\n",
        "WRITES,Multiprogramming level,Throughput (refs/s)\n0,1,8000\n0.3,2,12500\n",
        "writes,Processes,CPU utilisation (%)\n0,1,80\n0.3,2,50\n",
        "writes,mpl,Measured time [ms]\n0,1,1200\n0.3,2,1875\n",
        "writes,mpl,elapsed_ms\n0,1,1200\n0.3,2,1875\n",
        "writes,mpl,elapsed_s\n0,1,1.2\n0.3,2,1.875\n",
    ];
    for file in files {
        scratch.write("real.csv", file);
        assert_eq!(errors(&scratch, "")[0], EXPECTED[0], "{file}");
    }
    scratch.write("real.csv", "mpl,CPU utilization\n1,80\n");
    assert!(
        scratch
            .refusal("report out --overlay real.csv")
            .contains("real.csv:2: cpu_utilization runs")
    );
    scratch.write("real.csv", "mpl,Throughput (k/s)\n1,8\n");
    assert!(scratch.stdout("report out --overlay real.csv").contains("understood"));
}

#[test]
fn rows_that_match_nothing_are_named() {
    let scratch = swept();
    scratch.write("real.csv", "writes,mpl,throughput\n0,1,8000\n0,7,5\n0.5,1,5\n0,2,\n0.3,9,5\n");
    let text = scratch.stdout("report out --overlay real.csv");
    let text = Vec::from_iter(text.split_whitespace()).join(" ");
    for note in [
        "lines 3 and 6 are not compared: nothing was simulated at that MPL",
        "line 4 is not compared: no curve has writes=0.5",
        "line 5 is not compared: a value is empty",
    ] {
        assert!(text.contains(note), "{text}");
    }
}

#[test]
fn mistakes_name_their_place_and_their_fix() {
    let scratch = swept();
    scratch.write("real.csv", "jobs,start,speed\n1,cold,8000\n2,cold,fast\n");
    let cases = [
        ("", "--overlay-y"),
        ("--overlay-y sped", "Did you mean speed?"),
        ("--overlay-y speed", "--metric"),
        ("--overlay-y speed --metric throughput", "--overlay-x"),
        ("--overlay-y speed --metric throughput --overlay-x jobs", "real.csv:3: \"fast\""),
        ("--where start=hot", "no row meets"),
        ("--where start", "NAME=VALUE"),
    ];
    for (flags, expected) in cases {
        let message = scratch.refusal(&format!("report out --overlay real.csv {flags}"));
        assert!(message.contains(expected), "{flags}: {message}");
    }
}
