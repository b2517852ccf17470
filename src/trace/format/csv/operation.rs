//! How tables spell reads and writes.

use crate::trace::{
    fields::{self, Access},
    format::din,
};

/// A memory's operation or a key-value cache's. Whatever changes a key writes it.
pub fn spelt(cell: &[u8]) -> Option<Access> {
    const READS: &[&str] =
        &["gets", "getlease", "get_lease", "gat", "gats", "mget", "head", "touch"];
    const WRITES: &[&str] = &[
        "add",
        "cas",
        "replace",
        "append",
        "prepend",
        "incr",
        "decr",
        "delete",
        "del",
        "insert",
        "update",
        "setlease",
        "set_lease",
    ];
    let is_among =
        |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
    (fields::access(cell))
        .or_else(|| is_among(READS).then_some(Access::Read))
        .or_else(|| is_among(WRITES).then_some(Access::Write))
}

/// A word, Dinero's label, whether it writes, or the code of a SCSI READ or WRITE.
pub fn read(cell: &[u8]) -> Option<Access> {
    let scsi = || match fields::without_0x(cell).unwrap_or(cell) {
        [b'0' | b'2' | b'8' | b'a' | b'A', b'8'] => Some(Access::Read),
        [b'0' | b'2' | b'8' | b'a' | b'A', b'a' | b'A'] => Some(Access::Write),
        _ => None,
    };
    let whether_it_writes = || match fields::folded(cell).as_str() {
        "false" | "no" => Some(Access::Read),
        "true" | "yes" => Some(Access::Write),
        _ => None,
    };
    din::access(cell).or_else(scsi).or_else(|| spelt(cell)).or_else(whether_it_writes)
}
