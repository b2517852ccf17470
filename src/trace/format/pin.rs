//! The output of Pin's `pinatrace` tool. The first value is the instruction pointer, and a size
//! and a value may follow the address.

use crate::trace::{
    batch::Batch,
    fields,
    parser::{Format, Parser, Reading},
};

pub const FORMAT: Format = Format {
    name: "pin",
    aliases: &["pinatrace"],
    shape: "an instruction pointer, R or W and a hexadecimal address",
    example: "0x7f85d3b852d3: W 0x7fffc7177908",
    reading: Reading::Lines(|_| Ok(Box::new(Pin))),
};

struct Pin;

impl Parser for Pin {
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let mut words = fields::words(line);
        let (pointer, operation, address) = (words.next()?, words.next()?, words.next()?);
        // Without its colon, only two prefixes tell this from an address, an operation and a size.
        let prefixed = || fields::without_0x(address).and(fields::without_0x(pointer));
        fields::hex(pointer.strip_suffix(b":").or_else(prefixed)?)?;
        if let Some(size) = words.next() {
            fields::decimal(size)?;
        }
        // Pin prints a null pointer as the C library does.
        let address = if address == b"(nil)" { 0 } else { fields::hex(address)? };
        batch.push(address, fields::access(operation)?);
        Some(())
    }
}
