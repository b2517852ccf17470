//! The bytes of a trace file, in whatever format they are taken for, and a reference string.
#![no_main]

use thrashlab::internals::trace::{Options, Reader, Trace};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let as_file = || {
        // A few lines of requests can stand for millions of references.
        let (reader, mut refs) =
            (Reader::new(Box::new(bytes), "fuzz", &Options::default(), 4096), Vec::new());
        let mut reader = reader.ok()?;
        reader.read(&mut refs, 20_000).ok()?;
        let mut trace = reader.into_pages();
        trace.refs = refs;
        Some(trace)
    };
    let as_refs = str::from_utf8(bytes).ok().and_then(|text| Trace::from_refs(text).ok());
    for trace in as_file().iter().chain(&as_refs) {
        assert!(!trace.refs.is_empty());
        assert!(trace.refs.iter().all(|each| (each.page() as usize) < trace.numbers.len()));
    }
});
