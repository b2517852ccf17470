//! The University of Toronto's CSC369 traces: lackey's lines without their sizes.

use super::{lackey, radix};
use crate::trace::{
    batch::Batch,
    fields,
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "csc369",
    aliases: &[],
    shape: "I, L, S or M and a hexadecimal address",
    example: "I 108000",
    reading: Reading::Lines(|_| Ok(Box::new(Csc369))),
};

struct Csc369;

impl Parser for Csc369 {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        if !lackey::is_commentary(line) {
            let [operation, address] = fields::exactly(line)?;
            batch.push(fields::hex(address)?, lackey::access(operation)?);
        }
        Some(())
    }

    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        if lines.is_empty() { Fit::No } else { radix::fit_as_addresses(lines, records, sample) }
    }

    fn warnings(&self, lines: &[&[u8]], sample: &Sample) -> Vec<String> {
        radix::doubts(lines, sample)
    }
}
