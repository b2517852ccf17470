//! Which pages to read besides the one that is wanted.

use std::ops::Range;

/// A mapping reads nothing ahead while it has missed this much more often than it has hit.
const MANY_MISSES: u32 = 100;

/// Pages of a file to read. Using the `marked` one starts the next read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Window {
    pub pages: Range<u64>,
    pub marked: Option<u64>,
}

/// What one open file remembers. `most` is `read_ahead_kb` in pages.
#[derive(Debug, Clone, Copy, Default)]
pub struct FileReader {
    start: u64,
    size: u64,
    /// How far before the window's end its mark is.
    lead: u64,
    misses: u32,
    pub last_read: u64,
}

impl FileReader {
    /// A fault on a page that is not in memory reads those on both sides (`do_sync_mmap_readahead`).
    pub fn around(&mut self, page: u64, most: u64) -> Window {
        self.misses = (self.misses + 1).min(10 * MANY_MISSES);
        if most == 0 || self.misses > MANY_MISSES {
            return Self::only(page, 1);
        }
        self.open(page.saturating_sub(most / 2), most, most / 4)
    }

    pub fn count_hits(&mut self, hits: u32) {
        self.misses = self.misses.saturating_sub(hits);
    }

    /// A system call wants `wanted` pages, from one that is not in memory (`ondemand_readahead`).
    pub fn on_miss(&mut self, page: u64, wanted: u64, most: u64) -> Window {
        if most == 0 {
            Self::only(page, 1)
        } else if page > 0 && self.is_expected(page) {
            self.slide(page, most)
        } else if page == 0 || wanted > most || page.wrapping_sub(self.last_read) <= 1 {
            let size = match wanted.next_power_of_two() {
                size if size <= most / 32 => 4 * size,
                size if size <= most / 4 => 2 * size,
                _ => most,
            };
            self.open_from(page, page, size, if size > wanted { size - wanted } else { size }, most)
        } else {
            Self::only(page, wanted)
        }
    }

    /// A marked page has been used. `gap` is the next that is not in memory, if it is within `most`.
    pub fn on_mark(
        &mut self,
        page: u64,
        gap: Option<u64>,
        wanted: u64,
        most: u64,
    ) -> Option<Window> {
        if self.is_expected(page) {
            return Some(self.slide(page, most));
        }
        let size = Self::grown(gap? - page + wanted, most);
        Some(self.open(gap?, size, size))
    }

    fn is_expected(&self, page: u64) -> bool {
        [self.start + self.size - self.lead, self.start + self.size].contains(&page)
    }

    fn grown(size: u64, most: u64) -> u64 {
        if size < most / 16 { 4 * size } else { (2 * size).min(most) }
    }

    fn slide(&mut self, page: u64, most: u64) -> Window {
        let size = Self::grown(self.size, most);
        self.open_from(page, self.start + self.size, size, size, most)
    }

    /// A window whose mark would be the very page that is wanted takes in the next window too.
    fn open_from(&mut self, page: u64, start: u64, size: u64, lead: u64, most: u64) -> Window {
        match Self::grown(size, most) {
            _ if page != start || size != lead => self.open(start, size, lead),
            more if size + more <= most => self.open(start, size + more, more),
            _ => self.open(start, most, most / 2),
        }
    }

    fn open(&mut self, start: u64, size: u64, lead: u64) -> Window {
        (self.start, self.size, self.lead) = (start, size, lead);
        Window { pages: start..start + size, marked: (lead > 0).then_some(start + size - lead) }
    }

    fn only(page: u64, count: u64) -> Window {
        Window { pages: page..page + count, marked: None }
    }
}

/// What one area remembers of its faults on swap, or the machine where slots are read in place of
/// addresses. `most` is 2 to the power of `page_cluster`.
#[derive(Debug, Clone, Copy)]
pub struct SwapReader {
    last: u64,
    size: u64,
    hits: u64,
}

impl Default for SwapReader {
    /// It starts hopeful.
    fn default() -> Self {
        Self { last: 0, size: 0, hits: 4 }
    }
}

impl SwapReader {
    /// A fault has found its page in the swap cache.
    pub fn found(&mut self, at: u64, was_read_ahead: bool) {
        (self.last, self.hits) = (at, self.hits + u64::from(was_read_ahead));
    }

    /// `__swapin_nr_pages`: it grows with the hits since the last miss, and at worst halves.
    fn resize(&mut self, at: u64, most: u64) -> u64 {
        let size = match std::mem::take(&mut self.hits) {
            0 if at.abs_diff(self.last) != 1 => 1,
            hits => (hits + 2).next_power_of_two(),
        };
        (self.size, self.last) = (size.min(most).max(self.size / 2), at);
        self.size
    }

    /// Addresses: in the direction of travel, or else on both sides (`swap_ra_info`).
    pub fn by_address(&mut self, address: u64, most: u64) -> Range<u64> {
        let last = self.last;
        let size = self.resize(address, most.min(32));
        let behind = match address.wrapping_sub(last) as i64 {
            1 => 0,
            -1 => size - 1,
            _ => (size - 1) / 2,
        };
        address.saturating_sub(behind)..address + size - behind
    }

    /// An aligned run of slots (`swap_cluster_readahead`).
    pub fn by_slot(&mut self, slot: u64, most: u64) -> Range<u64> {
        let size = self.resize(slot, most);
        let first = slot / size * size;
        first..first + size
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn window(pages: Range<u64>, marked: u64) -> Window {
        Window { pages, marked: Some(marked) }
    }

    #[test]
    fn a_sequential_reader_s_window_doubles_to_the_limit_and_a_random_one_has_none() {
        let mut reader = FileReader::default();
        assert_eq!(reader.on_miss(0, 1, 32), window(0..4, 1));
        let next = [1, 4, 12, 28].map(|page| reader.on_mark(page, None, 1, 32).unwrap());
        assert_eq!(
            next,
            [window(4..12, 4), window(12..28, 12), window(28..60, 28), window(60..92, 60)]
        );
        assert_eq!(reader.on_miss(500, 2, 32), Window { pages: 500..502, marked: None });
    }

    #[test]
    fn a_mapping_reads_around_until_it_has_missed_too_often() {
        let mut reader = FileReader::default();
        assert!((0..MANY_MISSES).all(|_| reader.around(50, 32) == window(34..66, 58)));
        assert_eq!(reader.around(50, 32).pages, 50..51);
        reader.count_hits(2);
        assert_eq!(reader.around(50, 32).pages, 34..66);
    }

    #[test]
    fn the_swap_window_halves_without_hits_and_follows_a_scan() {
        let mut reader = SwapReader::default();
        let windows = [100, 200, 300, 400, 401, 400].map(|address| reader.by_address(address, 8));
        assert_eq!(windows, [97..105, 199..203, 300..302, 400..401, 401..403, 399..401]);
        reader.found(399, true);
        assert_eq!(reader.by_slot(13, 8), 12..16);
    }
}
