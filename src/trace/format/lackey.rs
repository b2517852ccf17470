//! The output of `valgrind --tool=lackey --trace-mem=yes`.

use super::radix;
use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "lackey",
    aliases: &["valgrind", "valgrindlackey"],
    shape: "I, L, S or M, a hexadecimal address and a size",
    example: " S 1fff000d68,8",
    reading: Reading::Lines(|_| Ok(Box::new(Lackey))),
};

struct Lackey;

impl Parser for Lackey {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let record = || {
            let [operation, address, size] = fields::exactly(line)?;
            fields::decimal(size).and(fields::hex(address).zip(access(operation)))
        };
        match record() {
            Some((address, access)) => batch.push(address, access),
            None => (is_commentary(line) || is_superblock(line)).then_some(())?,
        }
        Some(())
    }

    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        if lines.is_empty() { Fit::Sure } else { radix::fit_as_addresses(lines, records, sample) }
    }
}

/// `--trace-superblocks=yes` marks where each run of instructions begins. Their fetches follow.
fn is_superblock(line: &[u8]) -> bool {
    fields::exactly(line).is_some_and(|[mark, address]| {
        mark.eq_ignore_ascii_case(b"SB") && fields::hex(address).is_some()
    })
}

pub(super) fn access(word: &[u8]) -> Option<Access> {
    let is_letter = matches!(word, [letter] if b"ILSMilsm".contains(letter));
    fields::access(word).filter(|_| is_letter)
}

/// Whether Valgrind wrote the line about itself, after `==pid==`, `--pid--` or `**pid**`.
pub(super) fn is_commentary(line: &[u8]) -> bool {
    let first = fields::words(line).next().unwrap_or_default();
    matches!(
        first,
        [b'=', b'=', ..] | [b'-', b'-', b'0'..=b'9', ..] | [b'*', b'*', b'0'..=b'9', ..]
    )
}
