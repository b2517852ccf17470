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
    din::access(cell).or_else(|| spelt(cell)).or_else(|| {
        match fields::folded(fields::without_0x(cell).unwrap_or(cell)).as_str() {
            "false" | "no" | "08" | "28" | "88" | "a8" => Some(Access::Read),
            "true" | "yes" | "0a" | "2a" | "8a" | "aa" => Some(Access::Write),
            _ => None,
        }
    })
}
