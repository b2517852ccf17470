//! How much of each of the active and inactive lists to scan.

use super::frames::{ANONYMOUS, FILE};

/// `SWAP_CLUSTER_MAX`.
pub const BATCH: u64 = 32;
pub const INACTIVE: u64 = 0;
pub const ACTIVE: u64 = 1;

/// The lists' lengths: by side, inactive and then active.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lengths(pub [[u64; 2]; 2]);

impl Lengths {
    pub fn of(&self, side: usize) -> u64 {
        self.0[side][0] + self.0[side][1]
    }

    pub fn inactive(&self, side: usize) -> u64 {
        self.0[side][0]
    }

    /// `inactive_is_low`.
    pub fn is_inactive_low(&self, side: usize, pages_per_gib: u64) -> bool {
        let [inactive, active] = self.0[side];
        inactive * (10 * (self.of(side) / pages_per_gib)).isqrt().max(1) < active
    }

    /// The frames that a refaulting page of one side could have had from the others.
    pub fn competing(&self, side: usize, can_swap: bool) -> u64 {
        let others = |list: usize| if list == side { self.0[list][1] } else { self.of(list) };
        others(FILE) + if can_swap { others(ANONYMOUS) } else { 0 }
    }
}

/// What a group, or the whole machine, remembers of its evictions and refaults.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    /// Evictions and activations so far, each of which moves the inactive lists on by one.
    pub age: u64,
    /// By side: recent writes by reclaim, and refaults of pages that had been active.
    pub costs: [u64; 2],
    /// By side: whether a refault has activated a page since reclaim last ended.
    pub has_refaulted: [bool; 2],
}

impl History {
    /// `lru_note_cost`. The lists have `pages`.
    pub fn add_cost(&mut self, side: usize, cost: u64, pages: u64) {
        self.costs[side] += cost;
        if self.costs[ANONYMOUS] + self.costs[FILE] > pages / 4 {
            self.costs = self.costs.map(|cost| cost / 2);
        }
    }

    /// By side, in proportion to swappiness and inversely to cost (`get_scan_count`).
    pub fn weights(&self, swappiness: u64) -> [u64; 2] {
        let total = self.costs[ANONYMOUS] + self.costs[FILE];
        let weight =
            |will: u64, side: usize| will * (3 * total + 1) / (total + self.costs[side] + 1);
        [weight(swappiness, ANONYMOUS), weight(200 - swappiness, FILE)]
    }
}

/// The pages left to scan in one pass over one group (`shrink_lruvec`).
#[derive(Debug, Clone, Copy)]
pub struct Quota {
    whole: Lengths,
    left: Lengths,
    /// The lists take turns, a batch each.
    turns: usize,
}

impl Quota {
    pub fn new(pages: Lengths) -> Self {
        Self { whole: pages, left: pages, turns: 0 }
    }

    /// A side, [`INACTIVE`] or [`ACTIVE`], and how many of its pages.
    pub fn next(&mut self, has_enough: bool) -> Option<(usize, u64, u64)> {
        loop {
            if self.turns.is_multiple_of(4) {
                if has_enough && self.turns > 0 {
                    self.cut_short();
                }
                if self.left.inactive(ANONYMOUS) + self.left.of(FILE) == 0 {
                    return None;
                }
            }
            let (side, rank) = (self.turns / 2 % 2, self.turns % 2);
            self.turns += 1;
            let count = self.left.0[side][rank].min(BATCH);
            self.left.0[side][rank] -= count;
            if count > 0 {
                return Some((side, rank as u64, count));
            }
        }
    }

    /// The side with less to go stops, and the other goes on until it has done the same share.
    fn cut_short(&mut self) {
        let lesser = if self.left.of(FILE) > self.left.of(ANONYMOUS) { ANONYMOUS } else { FILE };
        if self.left.of(lesser) == 0 {
            self.left = Lengths::default();
            return;
        }
        let percent_done = 100 - self.left.of(lesser) * 100 / (self.whole.of(lesser) + 1);
        self.left.0[lesser] = [0; 2];
        for (left, whole) in self.left.0[1 - lesser].iter_mut().zip(self.whole.0[1 - lesser]) {
            *left = (whole * percent_done / 100).saturating_sub(whole - *left);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cost_moves_at_most_a_factor_of_two_from_swappiness() {
        let weights =
            |costs, swappiness| History { costs, ..History::default() }.weights(swappiness);
        assert_eq!(weights([0, 0], 60), [60, 140]);
        assert_eq!(weights([0, 1_000_000], 100), [299, 149]);
        assert_eq!(weights([5, 5], 0)[ANONYMOUS], 0);
    }

    #[test]
    fn the_inactive_list_may_be_shorter_in_a_larger_memory() {
        let lengths = Lengths([[300, 700], [0, 0]]);
        assert!(
            lengths.is_inactive_low(ANONYMOUS, 1001) && !lengths.is_inactive_low(ANONYMOUS, 1000)
        );
        assert_eq!([lengths.competing(FILE, true), lengths.competing(FILE, false)], [1000, 0]);
        assert_eq!(lengths.competing(ANONYMOUS, true), 700);
    }

    #[test]
    fn a_pass_that_has_enough_ends_with_both_sides_equally_far() {
        let scanned = |has_enough| {
            let (mut quota, mut sums) = (Quota::new(Lengths([[64, 0], [640, 0]])), [0; 2]);
            std::iter::from_fn(|| quota.next(has_enough)).for_each(|(side, _, n)| sums[side] += n);
            sums
        };
        assert_eq!([scanned(false), scanned(true)], [[64, 640], [32, 64]]);
    }
}
