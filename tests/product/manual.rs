//! The README and docs/: their commands run, their links lead somewhere, and no metric is missing.

use crate::support::{Scratch, project};
use std::{
    fs,
    path::{Path, PathBuf},
};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    docs.chain(["README.md", "CONTRIBUTING.md"].map(|page| project(page).into())).collect()
}

/// Blocks marked `sh` run, a page at a time. Those marked `shell` need other tools or much time.
#[cfg(unix)]
#[test]
fn every_command_runs() {
    // `cargo run -- …` stands for the binary under test, and other uses of cargo for nothing.
    const PRELUDE: &str = r#"set -euo pipefail
        thrashlab() { "$THRASHLAB" "$@"; }
        cargo() { if [ "$1" = run ]; then shift 2; thrashlab "$@"; fi; }
        cp -r "$PROJECT/configs" "$PROJECT/workloads" "$PROJECT/validation" .
    "#;
    let run = |page: &Path| {
        let text = fs::read_to_string(page).unwrap();
        let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        let scratch = Scratch::new();
        let output = std::process::Command::new("bash")
            .args(["-c", &blocks.fold(PRELUDE.to_owned(), |script, block| script + block)])
            .env("THRASHLAB", env!("CARGO_BIN_EXE_thrashlab"))
            .env("PROJECT", project(""))
            .current_dir(scratch.path(""))
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}: {}",
            page.display(),
            String::from_utf8_lossy(&output.stderr)
        );
    };
    pages().iter().for_each(|page| run(page));
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http")) {
            assert!(page.with_file_name("").join(target).exists(), "{}: {target}", page.display());
        }
    }
}

#[test]
fn every_metric_and_histogram_is_explained() {
    let scratch = Scratch::new();
    scratch.write(
        "c.ron",
        r#"(workload: (classes: [(pattern: Refs("1:w 2"))]), memory: (frames: 1))"#,
    );
    let (result, page) =
        (scratch.json("run c.ron"), fs::read_to_string(project("docs/metrics.md")).unwrap());
    for object in
        [&result, &result["metrics"], &result["histograms"], &result["timeline"]["samples"][0]]
    {
        for key in object.as_object().unwrap().keys() {
            assert!(page.contains(&format!("`{key}`")), "{key}");
        }
    }
}
