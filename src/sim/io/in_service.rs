//! The requests that the disk is serving, by when they end. At one instant, the first begun ends first.

use crate::{sim::ids::RequestId, units::Instant};
use std::{cmp::Reverse, collections::BinaryHeap};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    ends: Instant,
    sequence: i64,
    id: RequestId,
}

pub struct InService {
    /// The first to end is kept out of the heap, so a disk with one channel never uses that.
    ends: Instant,
    id: RequestId,
    rest: BinaryHeap<Reverse<Entry>>,
    pushed: i64,
}

impl InService {
    pub fn new() -> Self {
        Self { ends: Instant::NEVER, id: RequestId::default(), rest: BinaryHeap::new(), pushed: 0 }
    }

    /// `NEVER` if there is none.
    #[inline(always)]
    pub fn next_end(&self) -> Instant {
        self.ends
    }

    #[inline(always)]
    pub fn add(&mut self, ends: Instant, id: RequestId) {
        if self.ends == Instant::NEVER {
            (self.ends, self.id) = (ends, id);
        } else {
            self.add_another(ends, id);
        }
    }

    fn add_another(&mut self, ends: Instant, id: RequestId) {
        self.pushed += 1;
        let mut entry = Entry { ends, sequence: self.pushed, id };
        if ends < self.ends {
            // The one that it displaces came before all in the heap.
            entry = Entry { ends: self.ends, sequence: -self.pushed, id: self.id };
            (self.ends, self.id) = (ends, id);
        }
        self.rest.push(Reverse(entry));
    }

    #[inline(always)]
    pub fn take_first(&mut self) -> RequestId {
        let id = self.id;
        self.ends = Instant::NEVER;
        if !self.rest.is_empty() {
            self.promote();
        }
        id
    }

    fn promote(&mut self) {
        if let Some(Reverse(next)) = self.rest.pop() {
            (self.ends, self.id) = (next.ends, next.id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_end_in_order_of_time_and_then_of_starting() {
        let mut all = InService::new();
        (0..)
            .zip([5, 5, 9, 3, 5, 3, 2])
            .for_each(|(id, ends)| all.add(Instant(ends), RequestId(id)));
        assert_eq!(all.next_end(), Instant(2));
        assert_eq!([(); 7].map(|()| all.take_first().0), [6, 3, 5, 0, 1, 4, 2]);
        assert_eq!(all.next_end(), Instant::NEVER);
    }
}
