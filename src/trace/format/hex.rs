//! Addresses alone, all of them reads.

use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "hex",
    aliases: &["addresses"],
    shape: "a hexadecimal address alone",
    example: "0x7ffd90c13950",
    reading: Reading::Lines(|_| Ok(Box::new(Hex))),
};

struct Hex;

impl Parser for Hex {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let [address] = fields::exactly(line)?;
        batch.push(fields::hex(address)?, Access::Read);
        Some(())
    }

    /// A stray letter among decimal pages is damage, and must not turn them all into addresses.
    fn fit(&self, lines: &[&[u8]], _: &Batch, _: &Sample) -> Fit {
        let words = || lines.iter().flat_map(|line| fields::words(line));
        let lettered =
            words().filter(|word| word.len() >= 3 && fields::is_surely_hex(word)).count();
        let is_padded = words().any(fields::is_padded);
        if lettered * 2 > lines.len() || lettered >= 2 && (is_padded || lettered * 8 > lines.len())
        {
            Fit::Sure
        } else if is_padded {
            Fit::Doubtful
        } else {
            Fit::No
        }
    }
}
