//! A page table: one 32-bit word for each page id.
//!
//! As with a real MMU, it traps whatever needs the kernel, so that a burst of hits makes one test
//! a reference.

use super::ids::{FrameId, RequestId};
use crate::{
    policy::Slot,
    units::{PageId, Ref},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Absent(Absent),
    /// In a frame, but a reference traps: the page is not yet used, pinned, stranded, free, being
    /// written, or in a pool that is not this process's. The frame says which.
    Trapping(FrameId),
    /// In the process's own pool. A write traps unless it is `is_writable`.
    Mapped {
        slot: Slot,
        is_writable: bool,
    },
}

/// What is known of a page that has no frame. It is the word itself, since a fault needs little of it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Absent(u32);

impl Absent {
    /// A page that has been in memory. `write` was under way when it lost its frame.
    #[inline(always)]
    pub fn evicted(is_on_swap: bool, write: Option<RequestId>) -> Self {
        let write = write.map_or(0, |request| request.0 + 1);
        Self(write << 4 | u32::from(is_on_swap) << 3 | 1 << 2 | ABSENT)
    }

    #[inline(always)]
    pub fn was_resident(self) -> bool {
        self.0 & 1 << 2 != 0
    }

    #[inline(always)]
    pub fn is_on_swap(self) -> bool {
        self.0 & 1 << 3 != 0
    }

    /// It may be long over.
    #[inline(always)]
    pub fn write(self) -> Option<RequestId> {
        (self.0 >> 4).checked_sub(1).map(RequestId)
    }
}

// The low two bits of a word. They are ordered so that one comparison tells a hit from a trap.
const ABSENT: u32 = 0;
const TRAPPING: u32 = 1;
const READABLE: u32 = 2;
const WRITABLE: u32 = 3;

#[derive(Default)]
pub struct PageTable(Vec<u32>);

impl PageTable {
    /// Makes room for page ids below `ids`.
    #[inline]
    pub fn cover(&mut self, ids: usize) {
        if self.0.is_empty() {
            // Zeroed lazily by the host, so untouched parts cost nothing.
            self.0 = vec![ABSENT; ids];
        } else if ids > self.0.len() {
            self.0.resize(ids, ABSENT);
        }
    }

    pub fn pages(&self) -> std::ops::Range<PageId> {
        0..self.0.len() as PageId
    }

    /// The page's slot, if the reference needs nothing of the kernel.
    #[inline(always)]
    pub fn hit(&self, reference: Ref) -> Option<Slot> {
        let word = self.0[reference.page() as usize];
        (word & 3 >= READABLE + u32::from(reference.is_write())).then_some(word >> 2)
    }

    #[inline(always)]
    pub fn get(&self, page: PageId) -> Entry {
        let word = self.0[page as usize];
        match word & 3 {
            ABSENT => Entry::Absent(Absent(word)),
            TRAPPING => Entry::Trapping(FrameId(word >> 2)),
            kind => Entry::Mapped { slot: word >> 2, is_writable: kind == WRITABLE },
        }
    }

    #[inline(always)]
    pub fn set(&mut self, page: PageId, entry: Entry) {
        self.0[page as usize] = match entry {
            Entry::Absent(Absent(word)) => word,
            Entry::Trapping(frame) => frame.0 << 2 | TRAPPING,
            Entry::Mapped { slot, is_writable } => slot << 2 | READABLE | u32::from(is_writable),
        };
    }

    /// Makes the next write to a mapped page trap.
    #[inline]
    pub fn write_protect(&mut self, page: PageId) {
        let word = &mut self.0[page as usize];
        *word -= u32::from(*word & 3 == WRITABLE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_mapped_page_hits_and_only_a_writable_one_for_a_write() {
        let absent = Absent::evicted(true, Some(RequestId(0)));
        assert!(
            absent.was_resident() && absent.is_on_swap() && absent.write() == Some(RequestId(0))
        );
        let entries = [
            Entry::Absent(absent),
            Entry::Trapping(FrameId(7)),
            Entry::Mapped { slot: 5, is_writable: false },
            Entry::Mapped { slot: 6, is_writable: true },
        ];
        let mut table = PageTable::default();
        table.cover(4);
        (0..).zip(entries).for_each(|(page, entry)| table.set(page, entry));
        assert_eq!([0, 1, 2, 3].map(|page| table.get(page)), entries);
        let hits = |table: &PageTable, writes| [0, 1, 2, 3].map(|p| table.hit(Ref::new(p, writes)));
        assert_eq!(hits(&table, false), [None, None, Some(5), Some(6)]);
        assert_eq!(hits(&table, true), [None, None, None, Some(6)]);
        (0..4).for_each(|page| table.write_protect(page));
        assert_eq!((hits(&table, true), table.get(1)), ([None; 4], entries[1]));
    }
}
