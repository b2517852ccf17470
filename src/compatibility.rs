//! What each release stored still opens, whole. The folders in tests/fixtures/ are never edited: a
//! release adds its own.

use crate::{
    config::Source,
    digest::sha256,
    report::{Document, Format, Report, Stored, View},
    sim, trace,
    units::Instant,
};
use serde_json::{Value, json};
use std::{fs, path::PathBuf};

fn releases() -> Vec<PathBuf> {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures")).unwrap();
    folders.map(|folder| folder.unwrap().path()).collect()
}

/// A later release may add keys, and may neither drop nor change one.
fn assert_keeps(now: &Value, then: &Value, path: &str) {
    match then {
        Value::Object(fields) => {
            for (key, value) in fields {
                let kept = now.get(key).unwrap_or_else(|| panic!("{path}.{key} is lost"));
                assert_keeps(kept, value, &format!("{path}.{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
            items.iter().enumerate().for_each(|(at, item)| assert_keeps(&now[at], item, path));
        }
        _ => assert_eq!(now, then, "{path}"),
    }
}

fn stored(path: PathBuf) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

#[test]
fn stored_results_open_whole_and_can_be_drawn() {
    for release in releases() {
        for kind in ["run", "sweep", "tune", "replay", "analyze"] {
            let path = release.join(format!("{kind}.json"));
            let document = Document::from_bytes(&fs::read(&path).unwrap(), kind).unwrap();
            let again = serde_json::from_str(&document.to_json().unwrap()).unwrap();
            assert_keeps(&again, &stored(path), kind);
            let results = [Stored::from(document)];
            Report::new(&results, &View::default()).unwrap().files(&[Format::Html]).unwrap();
        }
    }
}

/// Those that `run --out` wrote, less the files that `report` draws again.
fn folders() -> Vec<PathBuf> {
    let entries = releases().into_iter().flat_map(|release| fs::read_dir(release).unwrap());
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect()
}

#[test]
fn a_stored_folder_opens_with_its_playback_and_its_manifest() {
    assert!(!folders().is_empty());
    for folder in folders() {
        let result = Stored::read(&folder, String::new()).unwrap();
        let document = serde_json::from_str(&result.document.to_json().unwrap()).unwrap();
        for (file, now) in [
            ("result.json", document),
            ("playback.json", json!(result.playback)),
            ("manifest.json", json!(result.manifest)),
        ] {
            assert_keeps(&now, &stored(folder.join(file)), file);
        }
        Report::again(&[result], &View::default()).unwrap().files(&[Format::Html]).unwrap();
    }
}

#[test]
fn a_stored_config_means_what_it_meant() {
    let runs = releases().into_iter().map(|release| (release, "run.json"));
    for (folder, result) in runs.chain(folders().into_iter().map(|at| (at, "result.json"))) {
        let source = Source::open(&folder.join("config.ron")).unwrap();
        let scenario = source.scenario(&Default::default()).unwrap();
        assert_keeps(&json!(scenario.config()), &stored(folder.join(result))["config"], "config");
    }
}

/// `cargo test` compiles them, so the Rust items that they use are still there.
#[test]
fn a_released_example_is_unchanged() {
    for release in releases() {
        for line in fs::read_to_string(release.join("examples.sha256")).unwrap().lines() {
            let (digest, name) = line.split_once("  ").unwrap();
            let text = fs::read_to_string(release.join("../../../examples").join(name)).unwrap();
            assert_eq!(sha256([text.replace('\r', "")]), digest, "{name}");
        }
    }
}

/// Each line has the digest of what `run --events` wrote in that release, with only the fields of the
/// first release, and the config. They are random systems that name their derived values, chosen to
/// mix the features of the generic kernel under `mode: Exact`.
#[test]
fn a_released_config_gives_the_events_that_it_gave() {
    for release in releases() {
        for line in fs::read_to_string(release.join("event-logs.txt")).unwrap().lines() {
            let (digest, config) = line.split_once(' ').unwrap();
            let source = Source::from_text(config, "a released config", &release).unwrap();
            let (scenario, mut log) = (source.scenario(&Default::default()).unwrap(), Vec::new());
            let mut write = |event: &sim::Event| {
                let bare = sim::Event::new(Instant(event.time_ns), event.event, event.pid);
                let then = sim::Event { region: event.region.clone(), page: event.page, ..bare };
                if !event.event.is_detail() {
                    log.push(serde_json::to_string(&then).unwrap() + "\n");
                }
            };
            let hooks = sim::Hooks { events: Some(&mut write), ..Default::default() };
            // A run that is not logged takes a shorter path, to the same result.
            let results = [sim::run_with(&scenario, hooks), sim::run(&scenario)];
            let [logged, plain] = results.map(|run| serde_json::to_string(&run.unwrap()).unwrap());
            assert!(logged == plain, "{config}");
            assert!(sha256(log).starts_with(digest), "{config}");
        }
    }
}

#[test]
fn a_recorded_trace_has_the_references_that_it_had() {
    for release in releases() {
        let trace = trace::load_for_replay(&release.join("sort.trace"), 4096).unwrap();
        let writes = trace.refs.iter().filter(|reference| reference.is_write()).count();
        let then = &stored(release.join("analyze.json"))["trace"];
        assert!(then["references"] == trace.refs.len() && then["pages"] == trace.numbers.len());
        assert!(then["writes"] == writes);
    }
}
