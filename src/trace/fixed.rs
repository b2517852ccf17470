//! Reads a binary format whose records all have one length.

use super::{
    batch::Batch,
    input::Input,
    parser::{Decoder, Layout},
};
use crate::error::{Error, Result};

/// The little-endian number at `at`.
#[inline]
pub fn u64_at(record: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| record[at + index]))
}

#[inline]
pub fn u32_at(record: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|index| record[at + index]))
}

/// `read` adds the references of some whole records.
pub struct Records<'a, F> {
    input: Input<'a>,
    length: usize,
    layout: Layout,
    read: F,
    count: u64,
    /// Whether the content shows it to be in this format, so that a short file is a truncated one.
    pub is_evident: bool,
    /// How many records a header says that there are.
    pub promised: u64,
}

impl<'a, F: Fn(&[u8], &mut Batch)> Records<'a, F> {
    pub fn new(input: Input<'a>, length: usize, layout: Layout, read: F) -> Self {
        Self { input, length, layout, read, count: 0, is_evident: false, promised: 0 }
    }

    /// The file has ended, `rest` bytes after its last whole record.
    fn check_end(&self, rest: usize) -> Result<()> {
        let Self { length, count, promised, .. } = self;
        let (name, again) = (&self.input.name, "Copy or download it again");
        Err(Error::input(match (rest, self.is_evident) {
            (0, _) if count >= promised => return Ok(()),
            (0, _) => format!(
                "{name} is truncated: it has {count} of the {promised} records that its header \
                 counts. {again}"
            ),
            (_, true) => format!(
                "{name} is truncated: record {} has {rest} of its {length} bytes. {again}",
                count + 1
            ),
            (_, false) => format!(
                "{name} does not divide into this format's records of {length} bytes, and nothing \
                 in it shows it to be in this format: leave out --format to see which formats fit"
            ),
        }))
    }
}

impl<F: Fn(&[u8], &mut Batch)> Decoder for Records<'_, F> {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn decode(&mut self, batch: &mut Batch) -> Result<bool> {
        let (has_ended, bytes) = (self.input.has_ended(), self.input.bytes());
        let rest = bytes.len() % self.length;
        let whole = bytes.len() - rest;
        self.count += (whole / self.length) as u64;
        if has_ended {
            self.check_end(rest)?;
        }
        (self.read)(&bytes[..whole], batch);
        self.input.consume(whole);
        self.input.refill(0)?;
        Ok(!has_ended)
    }
}
