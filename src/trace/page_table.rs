//! Turns page numbers into dense ids, in order of first use.

use super::fields::Access;
use crate::units::{PageId, Ref};

/// The most distinct pages of a trace: 128 GiB of 4 KiB pages.
pub const MAX_PAGES: usize = 1 << 25;
/// While all page numbers are below this, they index an array.
const DIRECT_LIMIT: u64 = 1 << 22;
/// Lookups made together. Their cache misses overlap, and what they fetch is still near afterwards.
const GROUP: usize = 256;

/// `mark` is the page's id plus one, so that zeroed memory is an empty table.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Entry {
    number: u64,
    mark: u32,
}

#[derive(Default)]
pub struct PageTable {
    /// The number behind each id.
    pub numbers: Vec<u64>,
    /// Marks by page number, until a number is too large.
    direct: Vec<u32>,
    /// Open addressing with linear probing, from then on.
    hashed: Vec<Entry>,
}

impl PageTable {
    /// Appends a reference to `refs` for each of `pages`.
    pub fn translate(&mut self, pages: &[u64], accesses: &[Access], refs: &mut Vec<Ref>) {
        if self.hashed.is_empty() {
            let bound = pages.iter().fold(0, |bits, page| bits | page);
            if bound >= DIRECT_LIMIT {
                self.direct = Vec::new();
                self.rehash();
            } else if bound as usize >= self.direct.len() {
                self.direct.resize((bound as usize + 1).next_power_of_two(), 0);
            }
        }
        let mut marks = [0; GROUP];
        for (pages, accesses) in pages.chunks(GROUP).zip(accesses.chunks(GROUP)) {
            let marks = &mut marks[..pages.len()];
            self.look_up(pages, marks);
            if marks.iter().fold(false, |any, &mark| any | (mark == 0)) {
                for (mark, &page) in marks.iter_mut().zip(pages).filter(|(mark, _)| **mark == 0) {
                    *mark = self.find_or_add(page);
                }
            }
            let reference =
                |(mark, access): (&u32, &Access)| Ref::new(mark - 1, *access == Access::Write);
            refs.extend(marks.iter().zip(accesses).map(reference));
        }
    }

    /// The mark of each page that is where it is first sought, or else 0. No branch depends on a
    /// load, so the processor runs ahead and the loop does the work of prefetching.
    fn look_up(&self, pages: &[u64], marks: &mut [u32]) {
        let wanted = marks.iter_mut().zip(pages);
        if self.hashed.is_empty() {
            wanted.for_each(|(mark, &page)| *mark = self.direct[page as usize]);
        } else {
            for (mark, &page) in wanted {
                let entry = self.hashed[self.home(page)];
                *mark = std::hint::select_unpredictable(entry.number == page, entry.mark, 0);
            }
        }
    }

    fn find_or_add(&mut self, number: u64) -> u32 {
        let next = self.numbers.len() as PageId + 1;
        if self.hashed.is_empty() {
            let mark = &mut self.direct[number as usize];
            if *mark == 0 {
                *mark = next;
                self.numbers.push(number);
            }
            return *mark;
        }
        let at = self.probe(number);
        if self.hashed[at].mark != 0 {
            return self.hashed[at].mark;
        }
        self.hashed[at] = Entry { number, mark: next };
        self.numbers.push(number);
        if self.hashed.len() < self.room_needed() {
            self.rehash();
        }
        next
    }

    /// A small table is kept sparse, since one busy page away from home slows every group.
    fn room_needed(&self) -> usize {
        let count = self.numbers.len();
        (count * 16).clamp(1 << 10, 1 << 16).max(count * 3 / 2)
    }

    fn rehash(&mut self) {
        self.hashed = Vec::new();
        let room = self.room_needed().next_power_of_two();
        // Growing by four while memory is no concern saves half of the rebuilding.
        self.hashed = vec![Entry::default(); if room < 1 << 21 { room * 2 } else { room }];
        for (mark, &number) in (1..).zip(&self.numbers) {
            let at = self.probe(number);
            self.hashed[at] = Entry { number, mark };
        }
    }

    /// Where `number` is, or the empty entry where it belongs.
    #[inline]
    fn probe(&self, number: u64) -> usize {
        let mut at = self.home(number);
        while self.hashed[at].mark != 0 && self.hashed[at].number != number {
            at = (at + 1) & (self.hashed.len() - 1);
        }
        at
    }

    /// Fibonacci hashing, which spreads a run of neighbouring pages evenly.
    #[inline]
    fn home(&self, number: u64) -> usize {
        let mixed = (number ^ (number >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> (64 - self.hashed.len().trailing_zeros())) as usize
    }
}
