//! A list with ranges, and its items as policies.
#![no_main]

use thrashlab::internals::{config, policy::PolicySpec};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(values) = config::expand_list(text) else { return };
    assert!(!values.is_empty());
    for value in values.iter().take(8) {
        let _ = config::parse_value::<PolicySpec>(value);
    }
});

thrashlab_fuzz::mutate_numbers!();
