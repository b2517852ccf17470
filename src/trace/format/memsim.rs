//! An address and an operation in either order, as courses' simulators and home-made tracers write.

use super::radix;
use crate::trace::{
    batch::Batch,
    fields,
    parser::{Fit, Format, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "memsim",
    aliases: &[],
    shape: "a hexadecimal address and R or W",
    example: "0041f7a0 R",
    reading: Reading::Lines(|_| Ok(Box::new(Memsim))),
};

struct Memsim;

impl Parser for Memsim {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let [first, second] = fields::exactly(line)?;
        let first = first.strip_suffix(b":").unwrap_or(first);
        let (address, access) = match fields::access(second) {
            Some(access) => (first, access),
            None => (second, fields::access(first)?),
        };
        batch.push(fields::hex(address)?, access);
        Some(())
    }

    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        radix::fit_as_addresses(lines, records, sample)
    }

    fn warnings(&self, lines: &[&[u8]], sample: &Sample) -> Vec<String> {
        radix::doubts(lines, sample)
    }
}
