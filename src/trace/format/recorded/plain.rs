//! Version 1: references alone, which is all that lackey tells.

use super::{ACCESSES, LONGEST_RECORD, damaged, header, put, take};
use crate::{
    error::Result,
    trace::{
        batch::Batch,
        input::Input,
        page_table::MAX_PAGES,
        parser::{Decoder, Layout, Unit},
    },
};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::io::{self, Write};

pub const VERSION: u32 = 1;
const END: u64 = 3;

pub struct Writer<W: Write> {
    encoder: zstd::Encoder<'static, W>,
    pages: IndexSet<u64, FxBuildHasher>,
    references: u64,
    tokens: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut file: W, page_size: u64) -> io::Result<Self> {
        file.write_all(&header(VERSION, page_size))?;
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

struct Tokens<'a> {
    input: Input<'a>,
    page_size: u64,
    pages: Vec<u64>,
    references: u64,
}

pub fn open<'a>(input: Input<'a>, page_size: u64) -> Result<Box<dyn Decoder + 'a>> {
    Ok(Box::new(Tokens { input, page_size, pages: Vec::new(), references: 0 }))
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
