//! Faults that could take no frame, in order.
//!
//! A fault that only its group's `max` holds back waits in that group's line, so that a full group
//! holds up nobody else.

use crate::sim::ids::{GroupId, IdVec, ProcessSlot};
use std::collections::VecDeque;

/// What a fault lacks. The root group has no `max`, so its line serves for the whole machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shortage(pub GroupId);

impl Shortage {
    pub const MACHINE: Self = Self(GroupId::ROOT);
}

pub struct FrameQueue {
    lines: IdVec<GroupId, VecDeque<ProcessSlot>>,
    len: usize,
}

impl FrameQueue {
    pub fn new(groups: usize) -> Self {
        Self { lines: IdVec::from_fn(groups, |_| VecDeque::new()), len: 0 }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The line that a process of `group` may not pass, if anyone else is in one.
    pub fn ahead_of(&self, who: ProcessSlot, group: GroupId) -> Option<Shortage> {
        let has_another = |line: &Shortage| self.lines[line.0].iter().any(|&other| other != who);
        [Shortage(group), Shortage::MACHINE].into_iter().find(has_another)
    }

    pub fn push(&mut self, line: Shortage, who: ProcessSlot) {
        self.lines[line.0].push_back(who);
        self.len += 1;
    }

    /// The machine's first.
    pub fn lines(&self) -> impl Iterator<Item = Shortage> + use<> {
        self.lines.ids().map(Shortage)
    }

    pub fn front(&self, line: Shortage) -> Option<ProcessSlot> {
        self.lines[line.0].front().copied()
    }

    pub fn pop(&mut self, line: Shortage) {
        self.len -= usize::from(self.lines[line.0].pop_front().is_some());
    }

    pub fn remove(&mut self, who: ProcessSlot, group: GroupId) {
        for line in [group, GroupId::ROOT] {
            let at = self.lines[line].iter().position(|&other| other == who);
            self.len -= usize::from(at.and_then(|at| self.lines[line].remove(at)).is_some());
        }
    }

    pub fn contains(&self, who: ProcessSlot) -> bool {
        self.lines.values().iter().any(|line| line.contains(&who))
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.len
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_group_holds_up_only_its_own() {
        let (mut queue, [a, b], full) = (FrameQueue::new(3), [0, 1].map(ProcessSlot), GroupId(1));
        queue.push(Shortage(full), a);
        assert_eq!(queue.ahead_of(b, full), Some(Shortage(full)));
        assert_eq!([queue.ahead_of(b, GroupId(2)), queue.ahead_of(a, full)], [None, None]);
        queue.push(Shortage::MACHINE, b);
        assert_eq!(queue.ahead_of(a, GroupId(2)), Some(Shortage::MACHINE));
        [a, b].into_iter().for_each(|who| queue.remove(who, full));
        assert!(queue.is_empty());
    }
}
