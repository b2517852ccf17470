//! A stored result.json, drawn again as `report` does.
#![no_main]

use thrashlab::internals::report::{self, Document, Format, Report, Stored, View};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(document) = Document::from_bytes(bytes, "result.json") else { return };
    let stored = Stored { label: "fuzz".into(), document, manifest: None, playback: None };
    let Ok(report) = Report::new(&[stored], &View::default()) else { return };
    report::terminal(&report.page, 100);
    let _ = report.files(&[Format::Html, Format::Svg]);
});
