mod blocks;
mod tools;
mod unused;

use super::{
    Options, Trace, batch::Batch, fields::Access, format::recorded::plain::Writer, from_bytes,
};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};
use std::io::Write;

fn spelt(trace: &Trace) -> String {
    let word =
        |at: &crate::units::Ref| trace.label(at.page()) + if at.is_write() { ":w" } else { "" };
    trace.refs.iter().map(word).collect::<Vec<_>>().join(" ")
}

/// The format's name and the references, or the refusal.
fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    match from_bytes(bytes.as_ref(), "t", options, 4096) {
        Ok(trace) => format!("{} {}", trace.origin.format, spelt(&trace)),
        Err(error) => format!("refused {error}"),
    }
}

fn read(bytes: impl AsRef<[u8]>) -> String {
    read_with(bytes, &Options::default())
}

fn named(format: &str) -> Options {
    Options { format: Some(format.into()), ..Options::default() }
}

fn columns(choice: &str) -> Options {
    Options { columns: Some(choice.into()), ..Options::default() }
}

fn decimal() -> Options {
    Options { addresses: true, ..Options::default() }
}

fn warnings(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    from_bytes(bytes.as_ref(), "t", options, 4096).unwrap().origin.warnings.join("\n")
}

#[track_caller]
fn assert_warns(bytes: impl AsRef<[u8]>, options: &Options, part: &str) {
    let warnings = warnings(bytes, options);
    assert!(warnings.contains(part), "no {part} in: {warnings}");
}

#[track_caller]
fn assert_refused(outcome: &str, parts: &[&str]) {
    assert!(outcome.starts_with("refused"), "{outcome}");
    parts.iter().for_each(|part| assert!(outcome.contains(part), "no {part} in: {outcome}"));
}

/// Each reads page 26, writes page 43 and reads page 26, as far as its format can say.
const SAMPLES: &[(&str, &str)] = &[
    ("0001a010 R\n0002b000 W\n0001afff R\n", "memsim 26 43:w 26"),
    ("read 0x1a010\nWRITE 0x2b000\nRead 0x1afff\n", "memsim 26 43:w 26"),
    ("l 0x1a010 1\ns 0x2b000 7\nl 0x1afff 0\n", "address 26 43:w 26"),
    ("==9== Lackey\nI  0001a010,3\n M 0002b000,8\n L 0001afff,4\n==9== \n", "lackey 26 43:w 26"),
    ("I 1a000\nS 2b000\nL 1a000\n", "csc369 26 43:w 26"),
    ("#\n0x4001: R 0x1a010\n0x4002: W 0x2b000 8 0\n0x4003: R 0x1afff\n#eof\n", "pin 26 43:w 26"),
    ("2 1a010\n1 2b000\n0 1afff\n", "din 26 43:w 26"),
    (
        "Output format:\n1 0: 7 <marker: version 5>\n2 1: 7 ifetch 2 byte(s) @ 0x1a010 0f 05 syscall\n\
         3 1: 7 write 8 byte(s) @ 0x2b000 by PC 0x1a010\n4 1: 7 pref-r-L1 8 byte(s) @ 0x5000 by PC 0x1\n\
         5 1: 8 read 8 byte(s) @ 0x1afff by PC 0x1a010\nView tool results:\n1 : total instructions\n",
        "drcachesim 26 43:w 26",
    ),
    (
        "a b 7 1.5: 1 page-faults: 1a010 [unknown] ([heap]) 40123 f+0x3 (/bin/a)\n\
         a 7 cpu/mem-stores/P: 2b000 40123\na 7 page-faults: 1afff 40123\n",
        "perf-script 26 43:w 26",
    ),
    (
        "# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL\n7,7,0x40123,0x1a010,0,0x22,a:f\n\
         7,8,0x40123,0x2b000,0,0x24,a:f\n7,7,0x40123,0x1afff,0,0x21,a:g\n",
        "perf-mem 26 43:w 26",
    ),
    ("version,time,op,size,lbn\n1,5,28,512,26\n1,5,2a,512,43\n1,6,28,512,26\n", "csv 26 43:w 26"),
    ("Note,Address,Is\nx,0x1a010,R\nx,0x2b000,W\n,0x1afff,R\n", "csv 26 43:w 26"),
    ("26\n*\n43\n\n26\n", "pages 26 43 26"),
    ("0x1a010\n0x2b000\n0x1afff\n", "hex 26 43 26"),
    ("7 26\n9 43 W\n7 26\n9 26\n", "pid-page 7:26 9:43:w 7:26 9:26"),
    ("r 1a010 4\nw 2b000 a\nv 0 0\nm 1afff 4\n", "xdin 26 43:w 26"),
    (
        "a-7 [000] d... 1.5: page_fault_user: address=0x1a010 ip=0x1 error_code=0x14\n\
         a-7 [000] d... 1.6: page_fault_kernel: address=0x2b000 ip=f error_code=0x2\n\
         a-7 [000] d... 1.7: page_fault_user: address=0x1afff ip=0x1 error_code=0x4\n",
        "ftrace 26 43:w 26",
    ),
    (
        "9,a,0,Read,106496,512,5\n9,a,0,Write,176128,4096,5\n9,a,0,Read,107008,512,5\n",
        "msr 26 43:w 26",
    ),
    ("0,208,512,r,0.1\n0,344,4096,w,0.2\n0,209,512,R,0.3\n", "spc 26 43:w 26"),
    ("26 1 0 0\n43 1 0 1\n26 1 0 2\n", "arc 26 43 26"),
    ("26, 43:w, 26\n", "refs 26 43:w 26"),
];

#[test]
fn each_format_is_recognised_however_it_was_saved() {
    for &(text, expected) in SAMPLES {
        let wide = format!("\u{feff}{text}");
        let variants: [Vec<u8>; 10] = [
            text.into(),
            text.trim_end().into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \n\n").into(),
            text.replace(' ', "\u{a0}").into(),
            text.to_uppercase().into(),
            [b"Trace of the caf\xe9 program, run 2\n\n", text.as_bytes()].concat(),
            wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            wide.into(),
        ];
        for bytes in variants {
            assert_eq!(read(&bytes), expected, "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn a_damaged_line_is_refused_in_every_format() {
    for &(text, _) in SAMPLES {
        let line = format!("t:{}:", text.lines().count() + 1);
        assert_refused(&read(format!("{text}0041zz?\n")), &[&line, "0041zz?"]);
    }
    assert_refused(&read("0041zz R\n0001a010 R\n0002b000 W\n"), &["t:1:", "0041zz R"]);
    assert_refused(&read("1000\n2000\n30a0\n4000\n"), &["t:3:"]);
    assert_refused(&read("1000\n2000\n3 000\n4000\n"), &["t:3:"]);
    assert_refused(&read("page\n1000\n1.2E+11\n4000\n"), &["t:3:", "`page`"]);
    assert_refused(&read("page\n1000\n#N/A\n4000\n"), &["t:3:"]);
    assert_refused(&read("pid,page\n1,5\nNaN,6\n1,7\n"), &["t:3:", "process id"]);
    assert_refused(&read("page;op\n1.500;R\n2.500;W\n"), &["t:2:", "`page`"]);
}

#[test]
fn line_numbers_hold_across_blocks() {
    // With lines of 5 bytes, the first block ends between a CR and its LF.
    for line in ["123\r\n", "123456789012\n"] {
        assert_refused(&read(line.repeat(30_000) + "x?\n"), &["t:30001:"]);
    }
}

#[test]
fn an_ambiguous_file_names_its_candidates() {
    assert_refused(&read("0 1000\n1 2000\n0 3000\n1 1000\n"), &["din", "pid-page", "--format"]);
    assert_eq!(read_with("0 1000\n1 2000\n", &named("Dinero")), "din 1 2:w");
    assert_refused(&read("1 R\n2 W\n3 R\n"), &["memsim", "pages"]);
    assert_eq!(read_with("1 R\n2 W\n", &named("pages")), "pages 1 2:w");
    assert_refused(&read("00001000\n00002000\n"), &["hex", "pages"]);
    assert_refused(&read("16,385\n16,386\n16,385\n"), &["ambiguous"]);
    assert_refused(&read("1,55,512,9\n2,17,512,3\n3,55,512,8\n4,9,512,1\n"), &["--columns"]);
    assert_refused(&read("address,op\n4096,R\n8192,W\n"), &["address=1:dec,op=2"]);
    assert_refused(&read("a 7 page-faults: 40123 f+0x3 (/bin/a)\n"), &["-F +addr"]);
    assert_refused(&read_with("1\n", &named("lakey")), &["Did you mean lackey?"]);
}

#[test]
fn columns_are_chosen_by_heading_or_number() {
    let table = "When;Who;Where;\"What; exactly\"\n1,5;7;4096;R\n2,5;9;8192;W\n";
    assert_eq!(read_with(table, &columns("address=where:dec,op=4")), "csv 1 2:w");
    assert_eq!(read_with(table, &columns("page=3,pid=2")), "csv 7:4096 9:8192");
    assert_eq!(read_with("1,x,5\n2,y,6\n3,x,7\n", &columns("page=2")), "csv x y x");
    assert_refused(&read_with(table, &columns("page=Wher")), &["t:1:", "no column `Wher`"]);
    assert_refused(&read_with(table, &columns("op=4")), &["no page or address"]);
}

#[test]
fn fetches_can_be_dropped() {
    let options = Options { fetches: false, ..Options::default() };
    assert_eq!(read_with("2 1a010\n1 2b000\n0 1afff\n", &options), "din 43:w 26");
    assert_refused(&read_with("I 1a000\n", &options), &["no references", "fetches"]);
}

#[test]
fn process_ids_split_a_trace() {
    let options = Options { by_process: true, ..Options::default() };
    let trace = from_bytes(b"l 0x1000 4\ns 0x1000 0\nl 0x2000 4\n", "t", &options, 4096).unwrap();
    assert_eq!(trace.split_by_process().iter().map(spelt).collect::<Vec<_>>(), ["1 2", "1:w"]);
    assert_refused(&read_with("1\n2\n", &options), &["no process ids"]);
}

#[test]
fn a_reference_string_takes_names_and_numbers() {
    let trace = Trace::from_refs("7, seven:W 07\n0:r,").unwrap();
    assert_eq!((spelt(&trace).as_str(), trace.numbers[0]), ("7 seven:w 7 0", 7));
    assert!(Trace::from_refs("a b:x").unwrap_err().contains("`b:x`"));
    assert!(Trace::from_refs(" ,").is_err());
    assert_eq!(read("Exercise: 3\nReference string: [a, b, a].\n"), "refs a b a");
    assert_eq!(
        from_bytes("1 ".repeat(50_000).as_bytes(), "t", &named("refs"), 1).unwrap().refs.len(),
        50_000
    );
}

fn compressed(bytes: &[u8]) -> [Vec<u8>; 3] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(bytes).unwrap();
    let (zstd, xz) = (zstd::encode_all(bytes, 1), liblzma::encode_all(bytes, 0));
    [gzip.finish(), zstd, xz].map(Result::unwrap)
}

fn oracle_general(pages: &[u64]) -> Vec<u8> {
    let record =
        |page: &u64| [&[9, 0, 0, 0], &page.to_le_bytes()[..], &[1, 0, 0, 0], &[0xff; 8]].concat();
    pages.iter().flat_map(record).collect()
}

fn recorded(pages: &[u64]) -> Vec<u8> {
    let (mut writer, mut batch) = (Writer::new(Vec::new(), 4096).unwrap(), Batch::default());
    pages.iter().for_each(|&page| batch.push(page, Access::Read));
    writer.write(&batch).unwrap();
    writer.finish().unwrap()
}

#[test]
fn archives_are_read_whole_or_refused() {
    for archive in compressed(b"1\n2\n") {
        assert_eq!(read(archive.repeat(2)), "pages 1 2 1 2");
        for length in 6..archive.len() {
            assert_refused(&read(&archive[..length]), &["truncated"]);
        }
    }
    let recording = recorded(&[5, 6, 5]);
    (12..recording.len()).for_each(|cut| assert_refused(&read(&recording[..cut]), &["truncated"]));
    assert_refused(&read(recording.repeat(2)), &["damaged"]);
    assert_refused(&read(&oracle_general(&[5, 6])[..47]), &["truncated", "record 2"]);
    assert_refused(&read(b"BZh91AY&SY"), &["bzip2"]);
    assert_refused(&read([0; 240]), &["no known format"]);
}

#[test]
fn a_recording_is_read_at_multiples_of_its_page_size() {
    let mut bytes = recorded(&[4, 5, 6]);
    let at = |size| from_bytes(&bytes, "t", &Options::default(), size);
    assert_eq!(spelt(&at(8192).unwrap()), "2 2 3");
    assert!(at(1024).unwrap_err().to_string().contains("--page-size 1024"));
    bytes[12] = 3;
    assert_refused(&read(bytes), &["version 3"]);
}

#[test]
fn many_pages_keep_their_numbers_as_the_table_grows() {
    let small = (0..18_000).map(|step| step * 7 % 9_000);
    let pages: Vec<u64> = small.clone().chain(small.map(|page| page << (page % 2 * 40))).collect();
    for bytes in [oracle_general(&pages), recorded(&pages)] {
        let trace = from_bytes(&bytes, "t", &Options::default(), 4096).unwrap();
        assert!(trace.refs.iter().map(|at| &trace.numbers[at.page() as usize]).eq(&pages));
        assert_eq!(trace.numbers.len(), 13_500);
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn page_numbers_of_any_length_survive(pages in vec((any::<u64>(), 0..64u32), 1..40)) {
        let pages: Vec<_> = pages.iter().map(|(bits, shift)| (bits >> shift).to_string()).collect();
        prop_assert_eq!(read(pages.join("\n")), format!("pages {}", pages.join(" ")));
    }

    #[test]
    fn no_damage_causes_a_panic(
        sample in 0..SAMPLES.len() + 4,
        edits in vec((any::<usize>(), any::<u8>(), any::<bool>()), 1..6),
        format in 0..2 * super::format::FORMATS.len(),
    ) {
        let binary = [oracle_general(&[1, 2]), recorded(&[1, 2]), tools::champsim(), tools::lcs(3, &[(5, 1, 3)])];
        let mut bytes = SAMPLES.get(sample).map_or_else(|| binary[sample % 4].clone(), |s| s.0.into());
        for (at, byte, inserts) in edits {
            let at = at % bytes.len();
            if inserts { bytes.insert(at, byte) } else { bytes[at] = byte }
        }
        let format = super::format::FORMATS.get(format).map(|format| format.name.into());
        match from_bytes(&bytes, "t", &Options { format, ..Options::default() }, 4096) {
            Ok(trace) => prop_assert!(!spelt(&trace).is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with('t'), "{}", error),
        }
    }
}
