//! The table of `--start`, under every policy.
#![no_main]

use thrashlab::internals::{
    analysis::{self, ReplayOptions, StartTable},
    policy::PolicySpec,
    trace::Trace,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(start) = StartTable::parse(bytes, "fuzz", None) else { return };
    let trace = Trace::from_refs("1 a:w | 2 b 3 | 1 c 4 a").expect("a sound string");
    for policy in PolicySpec::all() {
        let options = ReplayOptions {
            policies: vec![policy],
            frames: vec![start.pages()],
            start: Some(start.clone()),
            has_marked_ticks: true,
            steps: true,
            ..ReplayOptions::default()
        };
        match analysis::replay(&trace, &options) {
            Ok(replay) => assert!(replay.results[0].faults <= 9),
            Err(error) => assert!(!error.to_string().contains("victim"), "{error}"),
        }
    }
});

thrashlab_fuzz::mutate_numbers!();
