//! Things that are due at given times.

use crate::units::Instant;
use std::{cmp::Reverse, collections::BinaryHeap};

/// Entries come due in the order of these fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry<T> {
    time: Instant,
    rank: u8,
    sequence: u64,
    item: T,
}

pub struct Calendar<T> {
    /// An entry that came before all others when it was scheduled, and still does. A disk that
    /// serves one request at a time so never needs the heap.
    first: Option<Entry<T>>,
    rest: BinaryHeap<Reverse<Entry<T>>>,
    next_time: Instant,
    scheduled: u64,
}

impl<T: Copy + Ord> Calendar<T> {
    pub fn new() -> Self {
        Self { first: None, rest: BinaryHeap::new(), next_time: Instant::NEVER, scheduled: 0 }
    }

    /// At one instant the lower rank comes first, and within a rank what was scheduled first.
    #[inline(always)]
    pub fn schedule(&mut self, time: Instant, rank: u8, item: T) {
        self.scheduled += 1;
        let entry = Entry { time, rank, sequence: self.scheduled, item };
        if self.first.is_none() && time < self.next_time {
            (self.first, self.next_time) = (Some(entry), time);
        } else {
            self.insert(entry);
        }
    }

    fn insert(&mut self, mut entry: Entry<T>) {
        self.next_time = self.next_time.min(entry.time);
        if let Some(first) = self.first.as_mut().filter(|first| entry < **first) {
            std::mem::swap(first, &mut entry);
        }
        self.rest.push(Reverse(entry));
    }

    /// `NEVER` if nothing is due.
    #[inline(always)]
    pub fn next_time(&self) -> Instant {
        self.next_time
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        let item = match self.first.take() {
            Some(first) => first.item,
            None => self.rest.pop()?.0.item,
        };
        self.next_time = self.rest.peek().map_or(Instant::NEVER, |Reverse(entry)| entry.time);
        Some(item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_come_by_time_then_rank_then_arrival() {
        let mut calendar = Calendar::new();
        for (time, rank, item) in [(5, 1, 'd'), (5, 0, 'c'), (9, 0, 'f'), (5, 1, 'a'), (2, 7, 'z')]
        {
            calendar.schedule(Instant(time), rank, item);
        }
        assert_eq!(calendar.next_time(), Instant(2));
        assert_eq!(std::iter::from_fn(|| calendar.pop()).collect::<String>(), "zcdaf");
        assert_eq!(calendar.next_time(), Instant::NEVER);
    }
}
