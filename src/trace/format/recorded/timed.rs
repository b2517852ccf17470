//! Version 2: references with their times, and what the program asked of the kernel.
//!
//! Without a window each instruction is a reference, and nearly all are to the same page as the one
//! before. So there a fetch only names the page from which the instructions after it come.

use super::{ACCESSES, damaged, next_number, put, tables::Tables};
use crate::{
    error::Result,
    trace::{
        batch::Batch,
        execution::Call,
        fields::Access,
        input::Input,
        parser::{Decoder, Layout, Unit},
    },
    units::PageId,
};
use std::io::{self, Write};

pub const VERSION: u32 = 2;
/// The low bits of a token that is no reference. Those above them are one of the kinds below.
const OTHER: u64 = 3;
const LAST: u64 = 0;
const RUN: u64 = 1;
const SYSTEM: u64 = 2;
const FORK: u64 = 3;
const EXEC: u64 = 4;
const RELEASE: u64 = 5;
const END: u64 = 6;
const DISCARD: u64 = 7;
const HEAVY: u64 = 8;
/// The references that are decoded at once.
const BATCH: usize = 1 << 14;

/// Writes the steps. The tables go before them, once they are known.
pub struct Writer<W: Write> {
    encoder: zstd::Encoder<'static, W>,
    tokens: Vec<u8>,
    has_window: bool,
    /// The instructions, in all and since the last token.
    instructions: u64,
    unwritten: u64,
    touches: u64,
}

impl<W: Write> Writer<W> {
    pub fn new(file: W, has_window: bool) -> io::Result<Self> {
        // What a window keeps repeats little, and looking harder would only slow the program.
        let mut encoder = zstd::Encoder::new(file, if has_window { 1 } else { 3 })?;
        encoder.include_checksum(true)?;
        Ok(Self {
            encoder,
            tokens: Vec::new(),
            has_window,
            instructions: 0,
            unwritten: 0,
            touches: 0,
        })
    }

    #[inline]
    pub fn run(&mut self, instructions: u64) {
        self.instructions += instructions;
        self.unwritten += instructions;
    }

    #[inline]
    pub fn touch(&mut self, page: PageId, access: Access) {
        put(&mut self.tokens, u64::from(page) << 2 | access as u64);
        put(&mut self.tokens, std::mem::take(&mut self.unwritten));
        self.touches += u64::from(self.has_window || access != Access::Fetch);
    }

    pub fn call(&mut self, call: Call) {
        match call {
            Call::System(count) => self.other(SYSTEM, count),
            Call::Heavy(count) => self.other(HEAVY, count),
            Call::Fork => self.other(FORK, 0),
            Call::Exec => self.other(EXEC, 0),
            Call::Release(pages) => pages.into_iter().for_each(|page| self.other(RELEASE, page)),
            Call::End(space) => self.other(END, space),
            Call::Discard(file) => self.other(DISCARD, file),
        }
    }

    fn other(&mut self, kind: u64, argument: u32) {
        if self.unwritten > 0 {
            put(&mut self.tokens, RUN << 2 | OTHER);
            put(&mut self.tokens, std::mem::take(&mut self.unwritten));
        }
        put(&mut self.tokens, kind << 2 | OTHER);
        put(&mut self.tokens, argument.into());
    }

    /// Compresses what has gathered.
    pub fn flush(&mut self) -> io::Result<()> {
        self.encoder.write_all(&self.tokens)?;
        self.tokens.clear();
        Ok(())
    }

    /// Enters the totals in `tables`.
    pub fn finish(mut self, tables: &mut Tables) -> io::Result<W> {
        tables.instructions = self.instructions;
        tables.references = self.touches + if self.has_window { 0 } else { self.instructions };
        self.other(LAST, 0);
        self.flush()?;
        self.encoder.finish()
    }
}

/// What the steps of a recording are told to.
pub trait Listener {
    fn touch(&mut self, page: PageId, access: Access);

    /// So many instructions, each a reference to `page`.
    fn fetch(&mut self, page: PageId, count: usize);

    /// Instructions whose fetches a window has left out.
    fn run(&mut self, _instructions: u64) {}

    fn call(&mut self, _call: Call) {}
}

impl Listener for Batch {
    #[inline]
    fn touch(&mut self, page: PageId, access: Access) {
        self.push(page.into(), access);
    }

    #[inline]
    fn fetch(&mut self, page: PageId, count: usize) {
        self.values.resize(self.values.len() + count, page.into());
        self.accesses.resize(self.values.len(), Access::Fetch);
    }
}

struct Steps<'a> {
    input: Input<'a>,
    tables: Tables,
    code: Option<PageId>,
    /// A token whose instructions were too many for one batch, with those that are left.
    unfinished: Option<(u64, u64)>,
    references: u64,
    instructions: u64,
}

pub fn open<'a>(mut input: Input<'a>, page_size: u64) -> Result<Box<dyn Decoder + 'a>> {
    let tables = Tables::read(&mut input, page_size)?;
    Ok(Box::new(Steps {
        input,
        tables,
        code: None,
        unfinished: None,
        references: 0,
        instructions: 0,
    }))
}

impl Steps<'_> {
    /// Tells `listener` a batch of steps. Returns whether more follow.
    fn play(&mut self, listener: &mut (impl Listener + ?Sized)) -> Result<bool> {
        let goal = self.references + BATCH as u64;
        while self.references < goal {
            let (token, number) = match self.unfinished.take() {
                Some(record) => record,
                None => (next_number(&mut self.input)?, next_number(&mut self.input)?),
            };
            if token == LAST << 2 | OTHER {
                self.input.refill(0)?;
                let totals = (self.tables.references, self.tables.instructions);
                return match (self.references, self.instructions) == totals {
                    true if self.input.bytes().is_empty() => Ok(false),
                    _ => Err(damaged(&self.input.name)),
                };
            }
            self.step(token, number, listener).ok_or_else(|| damaged(&self.input.name))?;
        }
        Ok(true)
    }

    /// `None` if it is damaged.
    #[inline]
    fn step(&mut self, token: u64, number: u64, to: &mut (impl Listener + ?Sized)) -> Option<()> {
        let (access, index) = (ACCESSES.get(token as usize & 3), token >> 2);
        if access.is_none() && index != RUN {
            to.call(self.call(index, number.try_into().ok()?)?);
            return Some(());
        }
        let has_window = self.tables.window.is_some();
        let count = if has_window { number } else { number.min(BATCH as u64) };
        self.instructions = self.instructions.checked_add(count)?;
        if has_window {
            to.run(count);
        } else if count > 0 {
            to.fetch(self.code?, count as usize);
            self.references += count;
        }
        if count < number {
            self.unfinished = Some((token, number - count));
        } else if let Some(&access) = access {
            let page = (index < self.tables.places.len() as u64).then_some(index as PageId)?;
            if has_window || access != Access::Fetch {
                to.touch(page, access);
                self.references += 1;
            } else {
                self.code = Some(page);
            }
        }
        (self.references <= self.tables.references).then_some(())
    }

    fn call(&self, kind: u64, argument: u32) -> Option<Call> {
        let (Tables { places, files, spaces, .. }, index) = (&self.tables, argument as usize);
        Some(match kind {
            SYSTEM => Call::System(argument),
            HEAVY => Call::Heavy(argument),
            FORK => Call::Fork,
            EXEC => Call::Exec,
            RELEASE if index < places.len() => Call::Release(vec![argument]),
            END if argument < *spaces => Call::End(argument),
            DISCARD if index < files.len() => Call::Discard(argument),
            _ => return None,
        })
    }
}

impl Decoder for Steps<'_> {
    fn layout(&self) -> Layout {
        Layout { unit: Unit::Bytes(self.tables.page_size), ..Layout::PAGES }
    }

    fn decode(&mut self, batch: &mut Batch) -> Result<bool> {
        self.play(batch)
    }

    fn tables(&self) -> Option<&Tables> {
        Some(&self.tables)
    }

    fn tell(&mut self, listener: &mut dyn Listener) -> Result<bool> {
        self.play(listener)
    }
}
