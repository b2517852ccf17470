//! The bound on writes at the disk, and those who wait behind it.

use crate::sim::ids::{RequestId, Waiter};
use std::{collections::VecDeque, ops::BitOrAssign};

/// What became of one or more writes. Whoever made one that must wait has to wait behind it, or
/// nothing would bound the backlog.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    Accepted,
    MustWait,
}

impl BitOrAssign for Admission {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        if other == Self::MustWait {
            *self = other;
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    Process(Waiter),
    Pager,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backlogged {
    Write(RequestId),
    Writer(Writer),
}

pub struct WriteQueue {
    /// How many more writes the disk may have, queued or in service.
    room: u64,
    /// Empty while there is room.
    backlog: VecDeque<Backlogged>,
}

impl WriteQueue {
    pub fn new(depth: u64) -> Self {
        Self { room: depth, backlog: VecDeque::new() }
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.room > 0
    }

    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    #[inline(always)]
    pub fn offer(&mut self, write: RequestId) -> Admission {
        if self.has_room() {
            self.room -= 1;
            return Admission::Accepted;
        }
        self.backlog.push_back(Backlogged::Write(write));
        Admission::MustWait
    }

    pub fn hold(&mut self, writer: Writer) {
        self.backlog.push_back(Backlogged::Writer(writer));
    }

    #[inline(always)]
    pub fn write_ended(&mut self) {
        self.room += 1;
    }

    /// The next write that has room, or writer whose writes all have.
    #[inline(always)]
    pub fn release(&mut self) -> Option<Backlogged> {
        if let Backlogged::Write(_) = self.backlog.front()? {
            self.room = self.room.checked_sub(1)?;
        }
        self.backlog.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_writer_goes_on_when_its_own_write_is_in() {
        let mut queue = WriteQueue::new(1);
        assert_eq!(queue.offer(RequestId(0)), Admission::Accepted);
        assert_eq!(queue.offer(RequestId(1)), Admission::MustWait);
        queue.hold(Writer::Pager);
        assert_eq!(queue.offer(RequestId(2)), Admission::MustWait);
        assert_eq!(queue.release(), None);
        queue.write_ended();
        let released: Vec<_> = std::iter::from_fn(|| queue.release()).collect();
        assert_eq!(released, [Backlogged::Write(RequestId(1)), Backlogged::Writer(Writer::Pager)]);
        assert!(queue.has_backlog() && !queue.has_room());
    }
}
