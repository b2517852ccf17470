//! What each tool writes in real use.

use super::*;

/// A fetch and a read, a fetch alone, and a fetch, a read and a write.
pub fn champsim() -> Vec<u8> {
    let instruction = |pointer: u64, write: u64, read: u64| [pointer, 0, 0, write, 0, read, 0, 0];
    let all = [
        instruction(0x1000, 0, 0x7000),
        instruction(0x1004, 0, 0),
        instruction(0x1008, 0x9000, 0x8000),
    ];
    all.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Each record is an id, a size and an operation.
pub fn lcs(version: usize, records: &[(u64, u32, u8)]) -> Vec<u8> {
    let mut header = [0; 1024];
    header[..4].copy_from_slice(&[0x1234_5678_9abc_def0, version as u64, 1, records.len() as u64]);
    header[1023] = header[0];
    let record = |&(id, size, operation): &(u64, u32, u8)| {
        let mut bytes = [&[0; 4], &id.to_le_bytes()[..], &size.to_le_bytes()].concat();
        bytes.resize([0, 24, 28, 36, 40, 44, 52, 68, 100][version], 0);
        bytes[if version == 2 { 16 } else { 20 }] = operation;
        bytes
    };
    header
        .iter()
        .flat_map(|word| word.to_le_bytes())
        .chain(records.iter().flat_map(record))
        .collect()
}

#[test]
fn champsim_fetches_then_reads_then_writes() {
    assert_eq!(read(champsim()), "champsim 1 7 1 1 8 9:w");
    assert_refused(&read(&champsim()[..190]), &["truncated", "record 3"]);
}

#[test]
fn lcs_is_read_in_every_version() {
    let records = [(5, 9, 1), (6, 0, 1), (7, 9, 3), (5, 9, 12), (8, 9, 13)];
    assert_eq!(read(lcs(1, &records)), "lcs 5 7 5 8");
    for version in 2..=8 {
        assert_eq!(read(lcs(version, &records)), "lcs 5 7:w 5 8:w");
    }
    let whole = lcs(2, &records);
    assert_warns(&whole, &Options::default(), "size 0");
    assert_refused(&read(&whole[..whole.len() - 28]), &["truncated", "4 of the 5"]);
    assert_refused(&read(&whole[..100]), &["truncated"]);
}

#[test]
fn oracle_general_leaves_out_records_of_size_0() {
    let mut bytes = oracle_general(&[5, 6, 7]);
    bytes[24 + 12] = 0;
    assert_eq!(read(&bytes), "oracle-general 5 7");
    assert_warns(&bytes, &Options::default(), "size 0");
}

#[test]
fn bare_keys_are_offered_in_their_own_byte_order_and_never_assumed() {
    let keys = || [7_u32, 900, 7, 11, 900, 13].into_iter().cycle().take(60);
    let spellings: [(&str, &str, Vec<u8>); 4] = [
        ("u32le", "u32be", keys().flat_map(u32::to_le_bytes).collect()),
        ("u32be", "u32le", keys().flat_map(u32::to_be_bytes).collect()),
        ("u64le", "u32le", keys().flat_map(|key| u64::from(key).to_le_bytes()).collect()),
        ("u64be", "u64le", keys().flat_map(|key| u64::from(key).to_be_bytes()).collect()),
    ];
    for (format, other, bytes) in spellings {
        let refusal = read(&bytes);
        assert_refused(&refusal, &[format, "pages 7, 900, 7, 11"]);
        assert!(!refusal.contains(other) && !refusal.contains("oracle"), "{refusal}");
        assert!(
            read_with(&bytes, &named(format)).starts_with(&format!("{format} 7 900 7 11 900 13 7"))
        );
        let short = read_with(&bytes[..40], &named("oracle-general"));
        assert!(short.contains("does not divide") && !short.contains("truncated"), "{short}");
    }
}

#[test]
fn drcachesim_is_read_with_long_instructions_and_in_its_older_layouts() {
    let newer = "3 2: W0.T7 ifetch 9 byte(s) @ 0x1003 64 48 8b 04 25 28 00 mov %fs:0x28, %rax\n\
                 3 2: W0.T7          00 00\n4 2: W0.T7 write 8 byte(s) @ 0x7028 by PC 0x1003\n";
    let older = "T7 <marker: timestamp 1>\nT7   0x0000000000001003  64 48 8b 04 25 28 00 mov %fs:0x28, %rax\n\
                 T7       00 ff\nT7     write 8 byte(s) @ 0x7028\nView tool results:\n\
                 1 : total disassembled instructions\n";
    let numbered = older.replace("T7", "12: T7");
    for text in [newer, older, &numbered] {
        assert_eq!(read(text), "drcachesim 1 7:w", "{text}");
    }
}

#[test]
fn lackey_and_dinero_have_lines_that_are_no_references() {
    assert_eq!(read("SB 04001000\nI  00001000,3\nSB 04001010\n S 00002000,8\n"), "lackey 1 2:w");
    let din = "2 1a0f start of main\n4 0\n3 2a00\n1 3a00\n0 4a00\n2 1a10\n2 1a14\n2 1a18\n0 4a00\n";
    assert_eq!(read(din), "din 1 2 3:w 4 1 1 1 4");
    assert_warns(din, &Options::default(), "follows an address");
    assert_warns(din, &Options::default(), "flush");
    assert!(!read("1 4a00 W\n2 5b00 R\n1 4a00 R\n").contains("din"));
}

#[test]
fn perf_gives_data_addresses_or_is_refused_with_a_recipe() {
    let chained =
        "a 7 1.5: 1 page-faults:     55aa0000e030 t+0x0 (/a)\n\t    55aa00001191 f+0x11 (/a)\n\n";
    assert_eq!(read(chained.repeat(2)), "perf-script 22995271694 22995271694");
    assert_eq!(
        read("page-faults:             5000\npage-faults:             6000\n"),
        "perf-script 5 6"
    );
    for pointers in [
        "a 7 page-faults:              5000\n",
        "a 7 1.5: 1 page-faults: \n\t    55aa00001191 f+0x11 (/a)\n\t    55aa00001192 g+0x11 (/a)\n",
        "a 7 1.5: 250000 cpu-clock:ppp:                0     55aa000000f1 f+0x21 (/a)\n",
    ] {
        assert_refused(&read(pointers), &["t:1:", "-e page-faults -c 1 -d", "-F +addr"]);
    }
    let log = read("Virtual address: 31000 Physical address: 1048 Value: 3\n".repeat(3));
    assert_refused(&log, &["3 `31000`", "--columns"]);
    assert!(!log.contains("perf"), "{log}");
}

#[test]
fn ftrace_keeps_page_faults_and_says_what_else_there_was() {
    let text = "# tracer: nop\n#\n\
                my app-7 [000] d... 1.5: page_fault_user: address=0x1000 ip=0x1000 error_code=0x14\n\
                my app-7 [000] d... 1.6: mm_page_alloc: page=55254f3 pfn=0x1373bd\n\
                CPU:0 [LOST 12 EVENTS]\n\
                b 8 [001] 1.7: exceptions:page_fault_user: address=0x2000 ip=0x1 error_code=0x7\n";
    assert_eq!(read(text), "ftrace 1 2:w");
    let options = Options { by_process: true, ..Options::default() };
    assert_eq!(read_with(text, &options), "ftrace 7:1 8:2:w");
    assert_eq!(read_with(text, &Options { fetches: false, ..Options::default() }), "ftrace 2:w");
    assert_warns(text, &options, "other than page faults");
    assert_warns(text, &options, "lost events");
}

#[test]
fn a_key_value_cache_writes_whatever_it_changes() {
    let table = "key,op\n\"a\"\"b\",get\nc,SET\nd,gets\nc,add\nc,incr\nd,delete\n";
    assert_eq!(read(table), "csv a\"b c:w d c:w c:w d:w");
}
