//! A reference string that is either in memory or still being read.

use crate::{
    error::Result,
    trace::{Reader, Trace},
    units::{PageId, Ref},
};
use std::borrow::Cow;

#[expect(clippy::large_enum_variant, reason = "a command has only one")]
pub enum References<'a> {
    /// With the number of references already handed out.
    Held(Cow<'a, Trace>, usize),
    Streamed(Box<Reader<'a>>),
}

impl<'a> From<&'a Trace> for References<'a> {
    fn from(trace: &'a Trace) -> Self {
        Self::Held(Cow::Borrowed(trace), 0)
    }
}

impl From<Trace> for References<'_> {
    fn from(trace: Trace) -> Self {
        Self::Held(Cow::Owned(trace), 0)
    }
}

impl<'a> From<Reader<'a>> for References<'a> {
    fn from(reader: Reader<'a>) -> Self {
        Self::Streamed(Box::new(reader))
    }
}

/// Consecutive references. It is empty at the end of the trace.
#[derive(Default)]
pub(super) struct Block {
    pub refs: Vec<Ref>,
    /// The references before it.
    pub start: u64,
    /// Every page id in it is below this.
    pub pages: usize,
}

impl Block {
    pub fn end(&self) -> u64 {
        self.start + self.refs.len() as u64
    }
}

impl<'a> References<'a> {
    /// Reads the whole trace, for work that needs the future or a second pass.
    pub(super) fn hold(self) -> Result<Cow<'a, Trace>> {
        match self {
            Self::Held(trace, _) => Ok(trace),
            Self::Streamed(reader) => reader.into_trace().map(Cow::Owned),
        }
    }

    /// Fills `block` with about `size` references, which follow the first `start`.
    pub(super) fn read(&mut self, block: &mut Block, start: u64, size: usize) -> Result<()> {
        block.refs.clear();
        block.start = start;
        block.pages = match self {
            Self::Held(trace, taken) => {
                let rest = &trace.refs[*taken..];
                block.refs.extend_from_slice(&rest[..size.min(rest.len())]);
                *taken += block.refs.len();
                trace.numbers.len()
            }
            Self::Streamed(reader) => {
                reader.read(&mut block.refs, size)?;
                reader.pages()
            }
        };
        Ok(())
    }

    pub(super) fn knows_sharing(&self) -> bool {
        match self {
            Self::Held(trace, _) => trace.demand.is_some(),
            Self::Streamed(reader) => reader.knows_sharing(),
        }
    }

    /// Whether all copies of a recording share a page that has been read.
    pub(super) fn is_shared(&self, page: PageId) -> bool {
        match self {
            Self::Held(trace, _) => trace.is_shared.get(page as usize) == Some(&true),
            Self::Streamed(reader) => reader.is_shared(page),
        }
    }

    /// The trace's pages and origin. Its references are only there if it was held.
    pub(super) fn finish(self) -> Cow<'a, Trace> {
        match self {
            Self::Held(trace, _) => trace,
            Self::Streamed(reader) => Cow::Owned(reader.into_pages()),
        }
    }
}

/// Loads what `refs` are about to look up in a table too large for the cache. Here the misses
/// overlap. In the caller's loop each would wait behind a mispredicted branch.
#[inline]
pub(super) fn warm<T: Copy + Into<u64>>(table: &[T], refs: &[Ref]) {
    if size_of_val(table) > 256 << 10 {
        let entry = |reference: &Ref| table[reference.page() as usize].into();
        // In eights, so that the loop is unrolled. The few left over are not worth a second one.
        let eights = refs.as_chunks::<8>().0.iter();
        let all =
            eights.fold(0, |bits, eight| eight.iter().fold(bits, |bits, at| bits ^ entry(at)));
        std::hint::black_box(all);
    }
}

/// How many references to [`warm`] at once.
pub(super) const WARMED: usize = 128;
