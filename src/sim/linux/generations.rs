//! The multi-generational LRU's counters: which generations exist, and which side and tiers refault.

use super::frames::{ANONYMOUS, FILE, Lists};

/// `MIN_LRU_BATCH`.
pub const BATCH: u64 = 64;
/// The two youngest are never evicted from, and there are at most four.
pub const FEWEST: u64 = 2;
pub const MOST: u64 = 4;
const TIERS: usize = 4;

/// Pages are in tiers by how often system calls have used them: 0, 1, 2 or 3, and 4 times.
pub fn tier(uses: u8) -> usize {
    (uses + 1).next_power_of_two().ilog2() as usize
}

/// One tier's record, of which each older generation counts half as much as the next.
#[derive(Debug, Clone, Copy, Default)]
pub struct Record {
    pub refaulted: u64,
    /// Evicted or protected.
    pub total: u64,
}

impl Record {
    /// `positive_ctrl_err`: whether it refaults no more than `other`, each divided by its gain.
    fn is_no_worse(self, gain: u64, other: Self, other_gain: u64) -> bool {
        let product = |a: u64, b: u64, c: u64| u128::from(a) * u128::from(b) * u128::from(c);
        self.refaulted < BATCH
            || product(self.refaulted, other.total + BATCH, other_gain)
                <= product(other.refaulted + 1, self.total, gain)
    }
}

#[derive(Debug, Clone)]
pub struct Generations {
    pub youngest: u64,
    /// By side.
    pub oldest: [u64; 2],
    pub records: [[Record; TIERS]; 2],
}

impl Default for Generations {
    fn default() -> Self {
        Self { youngest: FEWEST + 1, oldest: [0; 2], records: Default::default() }
    }
}

impl Generations {
    pub fn count(&self, side: usize) -> u64 {
        self.youngest - self.oldest[side] + 1
    }

    /// The side whose generations decide. The other never has more.
    pub fn leading_side(can_swap: bool) -> usize {
        if can_swap { ANONYMOUS } else { FILE }
    }

    pub fn retire_oldest(&mut self, side: usize, next: u64) {
        self.oldest[side] = next;
        for record in &mut self.records[side] {
            *record = Record { refaulted: record.refaulted / 2, total: record.total / 2 };
        }
    }

    /// `try_to_inc_min_seq`. Returns whether any generation was empty.
    pub fn retire_empty(&mut self, lists: &Lists, can_swap: bool) -> bool {
        let mut next = self.oldest;
        for (side, oldest) in next.iter_mut().enumerate().skip(Self::leading_side(can_swap)) {
            while *oldest + FEWEST <= self.youngest && lists.len(side, *oldest) == 0 {
                *oldest += 1;
            }
        }
        if can_swap {
            next[ANONYMOUS] = next[ANONYMOUS].min(next[FILE]);
            next[FILE] = next[ANONYMOUS].max(self.oldest[FILE]);
        }
        let before = self.oldest;
        for side in [ANONYMOUS, FILE].into_iter().filter(|&side| next[side] > before[side]) {
            self.retire_oldest(side, next[side]);
        }
        self.oldest != before
    }

    /// `should_run_aging`, and the pages that could be evicted.
    pub fn needs_aging(&self, lists: &Lists, can_swap: bool) -> (bool, u64) {
        let sides = Self::leading_side(can_swap)..=FILE;
        let pages_of = |generation| {
            let having = sides.clone().filter(|&side| self.oldest[side] <= generation);
            having.map(|side| lists.len(side, generation)).sum::<u64>()
        };
        let total: u64 = sides.clone().map(|side| lists.pages(side)).sum();
        let is_lopsided = pages_of(self.youngest) * FEWEST > total
            || pages_of(self.youngest - FEWEST) * (FEWEST + 2) < total;
        let count = self.count(Self::leading_side(can_swap));
        (count <= FEWEST || count == FEWEST + 1 && is_lopsided, total)
    }

    /// The side to evict from, and its highest tier that is not protected (`isolate_folios`).
    pub fn choose(&self, swappiness: u64) -> (usize, usize) {
        let side = match swappiness {
            0 => FILE,
            _ if self.oldest[ANONYMOUS] < self.oldest[FILE] => ANONYMOUS,
            1 => FILE,
            200 => ANONYMOUS,
            _ => {
                let (gains, [anonymous, file]) = ([swappiness, 200 - swappiness], self.records);
                let side = usize::from(file[0].is_no_worse(gains[FILE], anonymous[0], swappiness));
                let other = self.records[1 - side][0];
                return (side, self.last_tier(side, gains[side], other, gains[1 - side]));
            }
        };
        (side, self.last_tier_alone(side))
    }

    /// `get_tier_idx`: a tier is protected if it refaults twice as often as the first.
    pub fn last_tier_alone(&self, side: usize) -> usize {
        self.last_tier(side, 2, self.records[side][0], 1)
    }

    fn last_tier(&self, side: usize, gain: u64, other: Record, other_gain: u64) -> usize {
        let higher = self.records[side][1..].iter();
        higher.take_while(|record| record.is_no_worse(gain, other, other_gain)).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_side_that_refaults_less_for_its_share_of_swappiness_is_evicted() {
        let mut generations = Generations::default();
        assert_eq!(generations.choose(60), (FILE, 3));
        generations.records[ANONYMOUS][0] = Record { refaulted: 200, total: 1000 };
        generations.records[FILE][0] = Record { refaulted: 300, total: 1000 };
        assert_eq!([60, 100].map(|swappiness| generations.choose(swappiness).0), [FILE, ANONYMOUS]);
        generations.records[FILE][2] = Record { refaulted: 900, total: 1000 };
        assert_eq!(generations.choose(60), (FILE, 1));
        assert_eq!([0, 1, 2, 3, 4].map(tier), [0, 1, 2, 2, 3]);
    }

    #[test]
    fn empty_generations_go_until_two_are_left_and_then_aging_is_due() {
        let (mut generations, lists) = (Generations::default(), Lists::default());
        assert!(!generations.needs_aging(&lists, true).0);
        assert!(generations.retire_empty(&lists, true) && !generations.retire_empty(&lists, true));
        assert!(generations.count(FILE) == FEWEST && generations.needs_aging(&lists, true).0);
    }
}
