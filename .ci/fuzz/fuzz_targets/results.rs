//! A stored result.json, drawn again as `report` does. A playback.json may follow a form feed.
#![no_main]

use thrashlab::internals::report::{self, Document, Format, Report, Stored, View};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let stored = |label: &str| {
        let mut parts = bytes.split(|&byte| byte == b'\x0c');
        let document = Document::from_bytes(parts.next()?, "result.json").ok()?;
        let playback = parts.next().filter(|_| matches!(document, Document::Run(_)));
        let playback = playback.map(serde_json::from_slice).transpose().ok()?;
        Some(Stored { label: label.into(), document, manifest: None, playback })
    };
    // A comparison and outlined letters are slow, so each is for one length in eight.
    let (labels, formats): (&[_], &[_]) = match bytes.len() % 8 {
        0 => (&["a", "b"], &[Format::Html]),
        1 => (&["a"], &[Format::Svg]),
        _ => (&["a"], &Format::QUICK),
    };
    let Some(results) = labels.iter().copied().map(stored).collect::<Option<Vec<_>>>() else {
        return;
    };
    let Ok(report) = Report::new(&results, &View::default()) else { return };
    report::terminal(&report.page, 100);
    let _ = report.files(formats);
});

thrashlab_fuzz::mutate_numbers!();
