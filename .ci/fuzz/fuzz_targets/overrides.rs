//! One `PATH=VALUE` to a line, applied in order.
#![no_main]

use thrashlab_fuzz::{may_name_a_device, settle, source};

const BASE: &str = r#"(
    workload: (classes: [(name: "a", pattern: Mix([(1, Loop(9)), (2, Zipf(50))]))]),
    duration: "1s", memory: (frames: 64), pager: Watermarks, replacement: (scope: Local(Fixed(8))),
)"#;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut source = source(BASE).unwrap();
    for assignment in text.lines().filter(|line| !may_name_a_device(line)) {
        // One that is refused must leave the source usable.
        let _ = source.assign(assignment);
    }
    settle(&source);
});

thrashlab_fuzz::mutate_numbers!();
