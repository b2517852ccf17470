//! Which process of a group is furthest over its allowance.
//!
//! Each group is a tournament. Changes are noted as they happen and settled only when a donor is
//! needed, so that no fault looks at every process.

use crate::sim::ids::{GroupId, IdVec, ProcessSlot};
use std::cmp::Reverse;

/// A process's frames over its allowance. Of equals, the lowest slot wins.
type Entrant = Option<(i64, Reverse<ProcessSlot>)>;

struct Leaf {
    group: GroupId,
    index: u32,
    is_stale: bool,
}

pub struct Ranking {
    /// Each has its root at index 1, and its leaves in the second half.
    trees: IdVec<GroupId, Vec<Entrant>>,
    leaves: IdVec<ProcessSlot, Leaf>,
    stale: Vec<ProcessSlot>,
    total_weight: f64,
}

impl Ranking {
    /// `members` has each slot's group.
    pub fn new(groups: usize, members: impl Iterator<Item = GroupId>) -> Self {
        let mut trees = IdVec::from_fn(groups, |_| Vec::new());
        let leaf = |group| {
            let tree: &mut Vec<Entrant> = &mut trees[group];
            tree.extend([None, None]);
            Leaf { group, index: tree.len() as u32 / 2 - 1, is_stale: false }
        };
        Self { leaves: members.map(leaf).collect(), trees, stale: Vec::new(), total_weight: 0.0 }
    }

    /// Notes that a process's resident set, locks or allowance have changed.
    #[inline(always)]
    pub fn invalidate(&mut self, who: ProcessSlot) {
        if let Some(leaf) = self.leaves.get_mut(who)
            && !std::mem::replace(&mut leaf.is_stale, true)
        {
            self.stale.push(who);
        }
    }

    /// Every allowance changes with the total weight of the active processes.
    pub fn reweigh(&mut self, total_weight: f64) {
        if std::mem::replace(&mut self.total_weight, total_weight) != total_weight {
            self.leaves.ids().for_each(|who| self.invalidate(who));
        }
    }

    /// `excess` is `None` for a process with nothing to give.
    #[inline]
    pub fn settle(&mut self, mut excess: impl FnMut(ProcessSlot) -> Option<i64>) {
        for who in self.stale.drain(..) {
            let leaf = &mut self.leaves[who];
            leaf.is_stale = false;
            let tree = &mut self.trees[leaf.group];
            let mut node = tree.len() / 2 + leaf.index as usize;
            let mut winner = excess(who).map(|excess| (excess, Reverse(who)));
            while std::mem::replace(&mut tree[node], winner) != winner && node > 1 {
                winner = winner.max(tree[node ^ 1]);
                node /= 2;
            }
        }
    }

    /// As of the last [`Ranking::settle`].
    #[inline]
    pub fn first(&self, group: GroupId) -> Entrant {
        *self.trees[group].get(1)?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_has_its_own_winner_and_only_changes_are_looked_at() {
        let mut ranking = Ranking::new(3, [0, 1, 0, 0, 1].map(GroupId).into_iter());
        let winners = |ranking: &Ranking| [0, 1, 2].map(|g| Some(ranking.first(GroupId(g))?.1.0.0));
        ranking.reweigh(1.0);
        ranking.settle(|who| [Some(-3), None, Some(7), Some(7), Some(-9)][who.0 as usize]);
        assert_eq!(winners(&ranking), [Some(2), Some(4), None]);
        ranking.invalidate(ProcessSlot(2));
        ranking.settle(|_| None);
        assert_eq!(winners(&ranking), [Some(3), Some(4), None]);
    }
}
