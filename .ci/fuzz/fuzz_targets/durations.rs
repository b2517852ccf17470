//! Durations and the other quantities. Each that is read prints as itself.
#![no_main]

use std::{
    fmt::{Debug, Display},
    str::FromStr,
};
use thrashlab::internals::units::{self, Duration, FrameAmount, MemoryAmount, Pace, Size, Tau};

fn reads_back<T: FromStr<Err = String> + Display + Debug + PartialEq>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse(), Ok(value));
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    reads_back::<Duration>(text);
    reads_back::<Tau>(text);
    reads_back::<FrameAmount>(text);
    reads_back::<MemoryAmount>(text);
    reads_back::<Pace>(text);
    let _ = (text.parse::<Size>(), units::whole_number(text));
});

thrashlab_fuzz::mutate_numbers!();
