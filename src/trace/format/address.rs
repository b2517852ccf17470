//! Loads and stores, as architecture courses hand them out. The third column is a count of
//! instructions in some files and a process id in others.

use super::radix;
use crate::trace::{
    batch::Batch,
    fields,
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Refusal, Sample},
};

pub const FORMAT: Format = Format {
    name: "address",
    aliases: &["loadstore"],
    shape: "l or s, a hexadecimal address and a number",
    example: "s 0x1fffff50 1",
    reading: Reading::Lines(open),
};

struct Address {
    is_decimal: bool,
}

fn open(sample: &Sample) -> Result<Box<dyn Parser>, Refusal> {
    let is_decimal = sample.options.addresses && !radix::shows_hex(sample.filled(0));
    Ok(Box::new(Address { is_decimal }))
}

impl Parser for Address {
    fn layout(&self) -> Layout {
        let owners = Owners::OnRequest(
            "the third column is not used, which is right if it counts instructions but not if it \
             is a process id",
        );
        Layout { owners, ..if self.is_decimal { Layout::NUMBERS } else { Layout::ADDRESSES } }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let [operation, address, third] = fields::exactly(line)?;
        batch.push_owned(
            fields::decimal(third)?,
            if self.is_decimal { fields::decimal(address) } else { fields::hex(address) }?,
            fields::access(operation)?,
        );
        Some(())
    }

    /// Lackey's lines have the same parts, with a size after the only comma.
    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        let is_lackey = |line: &&[u8]| {
            line.iter().filter(|&&byte| byte == b',').count() == 1
                && matches!(line.trim_ascii_start(), [b'I' | b'L' | b'S' | b'M', b' ', ..])
        };
        if lines.iter().all(is_lackey) {
            return Fit::No;
        }
        if self.is_decimal { Fit::Sure } else { radix::fit_as_addresses(lines, records, sample) }
    }

    fn warnings(&self, lines: &[&[u8]], sample: &Sample) -> Vec<String> {
        if self.is_decimal { Vec::new() } else { radix::doubts(lines, sample) }
    }
}
