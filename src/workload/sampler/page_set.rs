//! A set of pages, a bit each, that can find its nth member in logarithmic time.

/// Words that share a count. They fill one cache line.
const BLOCK: usize = 8;

#[derive(Debug, Clone)]
pub struct PageSet {
    pages: u32,
    len: u32,
    words: Vec<u64>,
    /// A Fenwick tree of the blocks' members, from index 1.
    tree: Vec<u32>,
}

impl PageSet {
    /// It starts empty.
    pub fn new(pages: u32) -> Self {
        let words = pages.div_ceil(64) as usize;
        Self { pages, len: 0, words: vec![0; words], tree: vec![0; words.div_ceil(BLOCK) + 1] }
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Those that it could hold.
    pub fn pages(&self) -> u32 {
        self.pages
    }

    #[inline]
    pub fn contains(&self, page: u32) -> bool {
        self.words[page as usize / 64] >> (page % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, page: u32, is_member: bool) {
        if self.contains(page) == is_member {
            return;
        }
        self.words[page as usize / 64] ^= 1 << (page % 64);
        let (change, mut node) = (if is_member { 1 } else { -1 }, page as usize / 64 / BLOCK + 1);
        self.len = self.len.wrapping_add_signed(change);
        while let Some(count) = self.tree.get_mut(node) {
            *count = count.wrapping_add_signed(change);
            node += node & node.wrapping_neg();
        }
    }

    pub fn set_all(&mut self, are_members: bool) {
        let len = if are_members { self.pages } else { 0 };
        if std::mem::replace(&mut self.len, len) == len {
            return;
        }
        for (word, first) in self.words.iter_mut().zip((0..).step_by(64)) {
            *word = u64::MAX.unbounded_shr(64 - len.saturating_sub(first).min(64));
        }
        let before = |block: usize| (block * BLOCK * 64).min(len as usize) as u32;
        for (node, count) in self.tree.iter_mut().enumerate().skip(1) {
            *count = before(node) - before(node & (node - 1));
        }
    }

    /// The members below `page`.
    pub fn rank(&self, page: u32) -> u32 {
        let (word, mut node) = (page as usize / 64, page as usize / 64 / BLOCK);
        let whole: u32 = self.words[node * BLOCK..word].iter().map(|word| word.count_ones()).sum();
        let mut rank = whole + (self.words[word] & ((1 << (page % 64)) - 1)).count_ones();
        while node > 0 {
            rank += self.tree[node];
            node &= node - 1;
        }
        rank
    }

    /// `rank` is below its length.
    #[inline]
    pub fn nth(&self, mut rank: u32) -> u32 {
        let mut block = 0;
        for step in (0..=self.tree.len().ilog2()).rev().map(|power| 1 << power) {
            if let Some(&count) = self.tree.get(block + step).filter(|&&count| count <= rank) {
                (block, rank) = (block + step, rank - count);
            }
        }
        let mut index = block * BLOCK;
        while let Some(rest) = rank.checked_sub(self.words[index].count_ones()) {
            (index, rank) = (index + 1, rest);
        }
        let word = (0..rank).fold(self.words[index], |word, _| word & (word - 1));
        index as u32 * 64 + word.trailing_zeros()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rank_and_nth_agree_with_a_plain_list() {
        for pages in [1, 64, 65, 512, 3001] {
            let mut set = PageSet::new(pages);
            set.set_all(true);
            (0..pages)
                .filter(|page| page % 7 > 2 || page / 600 == 1)
                .for_each(|page| set.set(page, false));
            let members: Vec<_> = (0..pages).filter(|&page| set.contains(page)).collect();
            assert_eq!(set.len() as usize, members.len());
            assert!(
                (0..)
                    .zip(&members)
                    .all(|(rank, &page)| set.nth(rank) == page && set.rank(page) == rank)
            );
            set.set_all(false);
            set.set(pages - 1, true);
            assert_eq!((set.len(), set.nth(0)), (1, pages - 1));
        }
    }
}
