//! The compact format that `record` writes. docs/traces.md gives its layout.

use crate::{
    error::{Error, Result},
    trace::{
        batch::Batch,
        fields::Access,
        input::Input,
        page_table::MAX_PAGES,
        parser::{Decoder, Fit, Format, Layout, Reading, Unit},
    },
};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::io::{self, Write};

pub const FORMAT: Format = Format {
    name: "thrashlab",
    aliases: &["recorded", "native"],
    shape: "what `thrashlab record` writes",
    example: "",
    reading: Reading::Binary { fit: |input| Fit::sure_if(matches(input.bytes())), open },
};

const MAGIC: &[u8; 12] = b"\x89thrashlab\0\n";
const VERSION: u32 = 1;
const HEADER: usize = MAGIC.len() + 4 + 8;
/// What a token's low two bits stand for. The fourth value is [`END`].
const ACCESSES: [Access; 3] = [Access::Read, Access::Write, Access::Fetch];
const END: u64 = 3;
/// A token and the number after it.
const LONGEST_RECORD: usize = 20;

pub fn matches(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

pub struct Writer<W: Write> {
    encoder: zstd::Encoder<'static, W>,
    pages: IndexSet<u64, FxBuildHasher>,
    references: u64,
    tokens: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut file: W, page_size: u64) -> io::Result<Self> {
        file.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &page_size.to_le_bytes()].concat())?;
        // The recorded program is far slower than even a high level of compression.
        let mut encoder = zstd::Encoder::new(file, 12)?;
        encoder.include_checksum(true)?;
        Ok(Self { encoder, pages: IndexSet::default(), references: 0, tokens: Vec::new() })
    }

    /// `batch` holds page numbers.
    pub fn write(&mut self, batch: &Batch) -> io::Result<()> {
        self.tokens.clear();
        for (&page, &access) in batch.values.iter().zip(&batch.accesses) {
            match self.pages.insert_full(page) {
                (index, false) => put(&mut self.tokens, (index as u64 + 1) << 2 | access as u64),
                (_, true) => {
                    put(&mut self.tokens, access as u64);
                    put(&mut self.tokens, page);
                }
            }
        }
        self.references += batch.values.len() as u64;
        self.encoder.write_all(&self.tokens)
    }

    pub fn references(&self) -> u64 {
        self.references
    }

    pub fn pages(&self) -> usize {
        self.pages.len()
    }

    pub fn finish(mut self) -> io::Result<W> {
        let mut end = Vec::new();
        put(&mut end, END);
        put(&mut end, self.references);
        self.encoder.write_all(&end)?;
        self.encoder.finish()
    }
}

/// Appends a number as unsigned LEB128.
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

struct Tokens<'a> {
    input: Input<'a>,
    page_size: u64,
    pages: Vec<u64>,
    references: u64,
}

fn open<'a>(mut input: Input<'a>) -> Result<Box<dyn Decoder + 'a>> {
    let name = &input.name;
    let Some(header) = input.bytes().strip_prefix(MAGIC) else {
        return Err(Error::input(format!("{name} is not a recorded trace: leave out --format")));
    };
    let (version, rest) = header.split_first_chunk().ok_or_else(|| damaged(name))?;
    let version = u32::from_le_bytes(*version);
    if version != VERSION {
        return Err(Error::input(format!(
            "{name} is a recorded trace of version {version}, and this release reads version \
             {VERSION}: upgrade thrashlab"
        )));
    }
    let page_size = rest.first_chunk().map(|size| u64::from_le_bytes(*size));
    let page_size = page_size.filter(|&size| size > 0).ok_or_else(|| damaged(name))?;
    input.consume(HEADER);
    Ok(Box::new(Tokens { input: input.zstd()?, page_size, pages: Vec::new(), references: 0 }))
}

fn damaged(name: &str) -> Error {
    Error::input(format!("{name} is a truncated or damaged recording: copy or record it again"))
}

impl Tokens<'_> {
    /// Returns whether more follows, or `None` if the tokens are damaged.
    fn read(&mut self, batch: &mut Batch) -> Option<bool> {
        let mut bytes = self.input.bytes();
        let before = batch.values.len();
        let mut total = None;
        while total.is_none() && (bytes.len() > LONGEST_RECORD || self.input.has_ended()) {
            let token = take(&mut bytes)?;
            if token == END {
                total = Some(take(&mut bytes)?);
                continue;
            }
            let page = match (token >> 2).checked_sub(1) {
                Some(index) => *self.pages.get(index as usize)?,
                None => {
                    self.pages.push(take(&mut bytes)?);
                    *self.pages.last().filter(|_| self.pages.len() <= 2 * MAX_PAGES)?
                }
            };
            batch.push(page, *ACCESSES.get(token as usize & 3)?);
        }
        self.references += (batch.values.len() - before) as u64;
        let is_whole = total.is_none_or(|total| total == self.references && bytes.is_empty());
        self.input.consume(self.input.bytes().len() - bytes.len());
        is_whole.then_some(total.is_none())
    }
}

impl Decoder for Tokens<'_> {
    fn layout(&self) -> Layout {
        Layout { unit: Unit::Bytes(self.page_size), ..Layout::PAGES }
    }

    fn decode(&mut self, batch: &mut Batch) -> Result<bool> {
        let has_more = self.read(batch).ok_or_else(|| damaged(&self.input.name))?;
        self.input.refill(0)?;
        Ok(has_more)
    }
}
