//! The bytes of a trace file, in whatever format they are taken for, and a reference string.
#![no_main]

use thrashlab::internals::trace::{self, Options, Reader, Trace};
use thrashlab_fuzz::{simulate, source};

/// A few lines of requests can stand for millions of references.
const MOST: usize = 20_000;

/// No mutation survives zstd's checksum, so a recording may be given unpacked: its header, and then
/// its steps, with in version 2 a line of JSON before them.
fn packed(bytes: &[u8]) -> Option<Vec<u8>> {
    let (header, rest) = bytes.split_at_checked(24).filter(|_| trace::is_recording(bytes))?;
    let mut body = Vec::new();
    match rest {
        [0x28, 0xb5, ..] => return None,
        [b'{', ..] => {
            let end = rest.iter().position(|&byte| byte == b'\n')?;
            // Its length, as three bytes of LEB128.
            body.extend([end as u8 | 0x80, (end >> 7) as u8 | 0x80, (end >> 14) as u8]);
            body.extend([&rest[..end], &rest[end + 1..]].concat());
        }
        _ => body.extend(rest),
    }
    Some([header, &zstd::bulk::compress(&body, 1).ok()?].concat())
}

/// A recording's files, areas and calls are used only when copies of it are run.
fn run_copies(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let system = [
        "memory: (frames: 24)",
        r#"memory: (frames: 24, page_size: 8192), cpu: (instruction: "1ns")"#,
        "memory: (frames: 180), kernel: Linux",
        "memory: (frames: 180, compressed_swap: Zram), kernel: Linux(mglru: true)",
    ][bytes.len() % 4];
    let class = format!("(count: 3, pattern: Trace({:?}))", file.path());
    let source = source(&format!("(workload: (classes: [{class}]), {system})")).unwrap();
    source.scenario(&Default::default()).iter().for_each(simulate);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let packed = packed(bytes);
    let bytes = packed.as_deref().unwrap_or(bytes);
    let as_file = || {
        let (reader, mut refs) =
            (Reader::new(Box::new(bytes), "fuzz", &Options::default(), 4096), Vec::new());
        let mut reader = reader.ok()?;
        reader.read(&mut refs, MOST).ok()?;
        if trace::is_recording(bytes) && refs.len() < MOST {
            run_copies(bytes);
        }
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

thrashlab_fuzz::mutate_numbers!();
