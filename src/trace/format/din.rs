//! The input of the Dinero cache simulator: a label and an address. Dinero ignores the rest of the
//! line, which may hold a comment.

use super::radix;
use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "din",
    aliases: &["dinero", "dinerodin"],
    shape: "0 for a read, 1 for a write or 2 for a fetch, and a hexadecimal address",
    example: "2 408ed4",
    reading: Reading::Lines(|_| Ok(Box::new(Din))),
};

struct Din;

impl Parser for Din {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let mut words = fields::words(line);
        let (label, address) = (words.next()?, fields::hex(words.next()?)?);
        match (access(label), label) {
            (Some(access), _) => batch.push(address, access),
            // Dinero IV treats a miscellaneous reference as a read.
            (None, b"3") => batch.push(address, Access::Read),
            (None, b"4" | b"5") => batch.tally(FLUSHES),
            _ => return None,
        }
        if words.next().is_some() {
            batch.tally(
                "Dinero ignores what follows an address, and so does this: --columns would use it",
            );
        }
        Some(())
    }

    /// Without a hexadecimal letter, or with many rare labels, the lines could be process ids and
    /// pages. With words after every address they could be any table.
    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        let is_labelled = |line: &&[u8]| matches!(fields::words(line).next(), Some([b'0'..=b'5']));
        let count = |index: usize, test: fn(&[u8]) -> bool| {
            let words = sample
                .filled(0)
                .filter(is_labelled)
                .filter_map(|line| fields::words(line).nth(index));
            words.filter(|word| test(word)).count()
        };
        let commented = count(2, |word| fields::hex(word).is_none()).max(count(3, |_| true));
        let rare = count(0, |label| matches!(label, b"3" | b"4" | b"5"));
        let is_usual = commented < lines.len() && rare * 4 <= lines.len();
        let shows_hex =
            |line: &&[u8]| fields::words(line).nth(1).is_some_and(fields::is_surely_hex);
        if count(2, |word| fields::access(word).is_some()) >= lines.len() {
            Fit::No
        } else if is_usual && lines.iter().any(shows_hex) {
            radix::fit_as_addresses(lines, records, sample)
        } else if is_usual || lines.iter().any(shows_hex) {
            Fit::Doubtful
        } else {
            Fit::No
        }
    }
}

pub(super) const FLUSHES: &str = "records that flush or invalidate the cache are no references";

pub(super) fn access(label: &[u8]) -> Option<Access> {
    match label {
        b"0" => Some(Access::Read),
        b"1" => Some(Access::Write),
        b"2" => Some(Access::Fetch),
        _ => None,
    }
}
