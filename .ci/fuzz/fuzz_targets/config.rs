//! The text of a config.
#![no_main]

use thrashlab_fuzz::{may_name_a_device, settle, source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if !may_name_a_device(text)
        && let Some(source) = source(text)
    {
        settle(&source);
    }
});

thrashlab_fuzz::mutate_numbers!();
