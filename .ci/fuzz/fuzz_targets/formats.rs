//! A trace in a format that the user names, with each option. The first bytes choose them, so that
//! every parser gets input that recognition would never hand it.
#![no_main]

use thrashlab::internals::trace::{self, Options, Reader};

const COLUMNS: [&str; 4] = [
    "page=1,op=2,pid=3",
    "address=1:dec,size=2,device=3+4",
    "address=1:sectors,size=2:sectors",
    "page=1,size=2",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [format, flags, content @ ..] = bytes else { return };
    let names = trace::format_names();
    let names: Vec<_> = names.split(", ").collect();
    let format = usize::from(*format) % (names.len() + COLUMNS.len());
    let options = Options {
        format: names.get(format).map(|&name| name.into()),
        columns: format.checked_sub(names.len()).map(|at| COLUMNS[at].into()),
        fetches: flags & 1 == 0,
        by_process: flags & 2 != 0,
        addresses: flags & 4 != 0,
        skip: u64::from(flags >> 3 & 3),
    };
    let page_size = [4096, 100, 1, u64::MAX][usize::from(flags >> 5 & 3)];
    let Ok(mut reader) = Reader::new(Box::new(content), "fuzz", &options, page_size) else {
        return;
    };
    // A few lines of requests can stand for millions of references.
    let mut refs = Vec::new();
    if reader.read(&mut refs, 20_000).is_ok() {
        let trace = reader.into_pages();
        assert!(!refs.is_empty());
        assert!(refs.iter().all(|each| (each.page() as usize) < trace.numbers.len()));
        trace.label(refs[0].page());
    }
});

thrashlab_fuzz::mutate_numbers!();
