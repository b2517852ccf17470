//! Dinero IV's extended input: a letter, an address and a size, and perhaps a comment.

use super::din;
use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "xdin",
    aliases: &["extendeddin", "dineroiv"],
    shape: "r, w, i, m, c or v, and a hexadecimal address and size",
    example: "m 3000c0 4",
    reading: Reading::Lines(|_| Ok(Box::new(Extended))),
};

struct Extended;

impl Parser for Extended {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let mut words = fields::words(line);
        let (&[letter], address) = (words.next()?, fields::hex(words.next()?)?) else {
            return None;
        };
        fields::hex(words.next()?)?;
        match letter.to_ascii_lowercase() {
            b'r' | b'm' => batch.push(address, Access::Read),
            b'w' => batch.push(address, Access::Write),
            b'i' => batch.push(address, Access::Fetch),
            b'c' | b'v' => batch.tally(din::FLUSHES),
            _ => return None,
        }
        if words.next().is_some() {
            batch.tally(
                "Dinero ignores what follows a size, and so does this: --columns would use it",
            );
        }
        Some(())
    }

    /// The format `address` reads most of these lines alike, but takes `M` for a write.
    fn fit(&self, lines: &[&[u8]], _: &Batch, sample: &Sample) -> Fit {
        let has_letter = |letters: &[u8]| {
            let mut firsts = sample.filled(0).filter_map(|line| fields::words(line).next());
            firsts.any(|first| matches!(first, [letter] if letters.contains(letter)))
        };
        let has_hex_size = |line: &&[u8]| {
            fields::exactly(line)
                .is_some_and(|[_, _, size]| size.len() <= 4 && fields::is_surely_hex(size))
        };
        let is_own = has_letter(b"mcvCV") || lines.iter().any(has_hex_size);
        match has_letter(b"rwRW") {
            true if is_own => Fit::Sure,
            true => Fit::Doubtful,
            false => Fit::No,
        }
    }
}
