//! One word for each page: a process's page table, or where a file's pages are.

use super::swap::SwapSlot;
use crate::{prefetch::prefetch, sim::ids::FrameId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Empty,
    /// Anonymous, read and never written, so it maps the one page of zeros.
    Zero,
    /// A file's page that has been evicted.
    Evicted(Shadow),
    Swapped(SwapSlot),
    /// In the page cache or the swap cache. In a page table it is not mapped.
    Cached(FrameId),
    Mapped {
        frame: FrameId,
        /// The accessed bit.
        is_young: bool,
        is_writable: bool,
    },
}

impl Entry {
    pub fn frame(self) -> Option<FrameId> {
        match self {
            Self::Cached(frame) | Self::Mapped { frame, .. } => Some(frame),
            _ => None,
        }
    }
}

/// What is remembered of an evicted page: a time, which wraps round, and three bits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shadow(u32);

impl Shadow {
    const TIMES: u64 = 1 << 26;

    pub fn new(time: u64, marks: u8) -> Self {
        Self(((time % Self::TIMES) as u32) << 3 | u32::from(marks))
    }

    pub fn marks(self) -> u8 {
        self.0 as u8 & 7
    }

    pub fn age(self, now: u64) -> u64 {
        now.wrapping_sub((self.0 >> 3).into()) % Self::TIMES
    }
}

// The low three bits of a word. With `MAPPED`, the other two are flags.
const ZERO: u32 = 1 << 3;
const EVICTED: u32 = 1;
const SWAPPED: u32 = 2;
const CACHED: u32 = 3;
const MAPPED: u32 = 4;
const YOUNG: u32 = 1;
const WRITABLE: u32 = 2;

#[derive(Default)]
pub struct Table(Vec<u32>);

impl Table {
    /// Zeroed lazily by the host, so untouched parts cost nothing.
    pub fn new(pages: u32) -> Self {
        Self(vec![0; pages as usize])
    }

    pub fn len(&self) -> u32 {
        self.0.len() as u32
    }

    #[inline]
    pub fn prefetch(&self, page: u32) {
        prefetch(&self.0, page);
    }

    /// What the MMU does. Returns whether the reference needs nothing of the kernel.
    #[inline(always)]
    pub fn touch(&mut self, page: u32, is_write: bool) -> bool {
        let (word, needed) =
            (&mut self.0[page as usize], MAPPED | (u32::from(is_write) * WRITABLE));
        if *word & needed == needed {
            *word |= YOUNG;
            return true;
        }
        *word == ZERO && !is_write
    }

    /// Clears a mapped page's accessed bit, and returns its frame if that was set.
    #[inline]
    pub fn take_young(&mut self, page: u32) -> Option<FrameId> {
        let word = &mut self.0[page as usize];
        (*word & (MAPPED | YOUNG) == MAPPED | YOUNG).then(|| {
            *word &= !YOUNG;
            FrameId(*word >> 3)
        })
    }

    pub fn write_protect(&mut self, page: u32) {
        let word = &mut self.0[page as usize];
        if *word & MAPPED != 0 {
            *word &= !WRITABLE;
        }
    }

    #[inline]
    pub fn get(&self, page: u32) -> Entry {
        let word = self.0[page as usize];
        match word & 7 {
            0 if word == ZERO => Entry::Zero,
            0 => Entry::Empty,
            EVICTED => Entry::Evicted(Shadow(word >> 3)),
            SWAPPED => Entry::Swapped(SwapSlot(word >> 3)),
            CACHED => Entry::Cached(FrameId(word >> 3)),
            _ => Entry::Mapped {
                frame: FrameId(word >> 3),
                is_young: word & YOUNG != 0,
                is_writable: word & WRITABLE != 0,
            },
        }
    }

    #[inline]
    pub fn set(&mut self, page: u32, entry: Entry) {
        self.0[page as usize] = match entry {
            Entry::Empty => 0,
            Entry::Zero => ZERO,
            Entry::Evicted(shadow) => shadow.0 << 3 | EVICTED,
            Entry::Swapped(slot) => slot.0 << 3 | SWAPPED,
            Entry::Cached(frame) => frame.0 << 3 | CACHED,
            Entry::Mapped { frame, is_young, is_writable } => {
                let flags = (u32::from(is_young) * YOUNG) | (u32::from(is_writable) * WRITABLE);
                frame.0 << 3 | MAPPED | flags
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hit_sets_the_accessed_bit_and_all_else_traps() {
        let mapped =
            |is_writable| Entry::Mapped { frame: FrameId(9), is_young: false, is_writable };
        let entries = [
            Entry::Empty,
            Entry::Zero,
            Entry::Evicted(Shadow::new(1, 7)),
            Entry::Swapped(SwapSlot(1)),
            Entry::Cached(FrameId(1)),
            mapped(false),
            mapped(true),
        ];
        let mut table = Table::new(7);
        (0..).zip(entries).for_each(|(page, entry)| table.set(page, entry));
        assert!((0..7).map(|page| table.get(page)).eq(entries));
        assert!((0..7).filter(|&page| table.touch(page, true)).eq([6]));
        assert!((0..7).filter(|&page| table.touch(page, false)).eq([1, 5, 6]));
        assert!((0..7).filter(|&page| table.take_young(page).is_some()).eq([5, 6]));
        assert!((0..7).map(|page| table.get(page)).eq(entries));
    }

    #[test]
    fn a_shadow_s_age_is_right_across_the_wrap() {
        let shadow = Shadow::new(Shadow::TIMES - 2, 5);
        assert_eq!((shadow.age(Shadow::TIMES + 3), shadow.marks()), (5, 5));
    }
}
