//! The compact formats that `record` writes. docs/traces.md gives their layout.

pub mod plain;
pub mod tables;
pub mod timed;

use crate::{
    error::{Error, Result},
    trace::{
        fields::Access,
        input::Input,
        parser::{Decoder, Fit, Format, Reading},
    },
};

pub const FORMAT: Format = Format {
    name: "thrashlab",
    aliases: &["recorded", "native"],
    shape: "what `thrashlab record` writes",
    example: "",
    reading: Reading::Binary { fit: |input| Fit::sure_if(matches(input.bytes())), open },
};

const MAGIC: &[u8; 12] = b"\x89thrashlab\0\n";
const HEADER: usize = MAGIC.len() + 4 + 8;
/// What a token's low two bits stand for, unless they are 3.
pub const ACCESSES: [Access; 3] = [Access::Read, Access::Write, Access::Fetch];
/// A token and the number after it.
const LONGEST_RECORD: usize = 20;

pub fn matches(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

fn header(version: u32, page_size: u64) -> Vec<u8> {
    [&MAGIC[..], &version.to_le_bytes(), &page_size.to_le_bytes()].concat()
}

fn open<'a>(mut input: Input<'a>) -> Result<Box<dyn Decoder + 'a>> {
    let name = &input.name;
    let Some(header) = input.bytes().strip_prefix(MAGIC) else {
        return Err(Error::input(format!("{name} is not a recorded trace: leave out --format")));
    };
    let (version, rest) = header.split_first_chunk().ok_or_else(|| damaged(name))?;
    let open = match u32::from_le_bytes(*version) {
        plain::VERSION => plain::open,
        timed::VERSION => timed::open,
        version => {
            return Err(Error::input(format!(
                "{name} is a recorded trace of version {version}, and this release reads versions \
                 1 and 2: upgrade thrashlab"
            )));
        }
    };
    let page_size = rest.first_chunk().map(|size| u64::from_le_bytes(*size));
    let page_size = page_size.filter(|&size| size > 0).ok_or_else(|| damaged(name))?;
    input.consume(HEADER);
    open(input.zstd()?, page_size)
}

fn damaged(name: &str) -> Error {
    Error::input(format!("{name} is a truncated or damaged recording: copy or record it again"))
}

/// Appends a number as unsigned LEB128.
#[inline]
fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

#[inline]
fn next_number(input: &mut Input) -> Result<u64> {
    if input.bytes().len() < LONGEST_RECORD {
        input.refill(0)?;
    }
    let mut bytes = input.bytes();
    let number = take(&mut bytes).ok_or_else(|| damaged(&input.name))?;
    input.consume(input.bytes().len() - bytes.len());
    Ok(number)
}
