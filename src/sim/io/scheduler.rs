//! The disk schedulers.

use super::request::Block;
use crate::{
    config::{self, Scheduler},
    sim::{ids::RequestId, ring::Ring},
};
use std::collections::BTreeMap;

/// `Fifo` uses only the first line, and `Elevator` neither.
pub struct Queue {
    scheduler: Scheduler,
    first: Ring<RequestId>,
    /// Under `ReadsFirst`, the writes that nobody waits for.
    background: Ring<RequestId>,
    /// Requests served since the first of those began to wait, and how many it puts up with.
    overtaken: u64,
    patience: u64,
    elevator: Elevator,
}

/// The arm serves requests on its way up the disk and then starts again from the bottom (C-LOOK),
/// so that the edges wait no longer than the middle.
#[derive(Default)]
struct Elevator {
    waiting: BTreeMap<(Block, u64), RequestId>,
    arm: Block,
    arrivals: u64,
}

impl Elevator {
    fn push(&mut self, id: RequestId, block: Block) {
        self.arrivals += 1;
        self.waiting.insert((block, self.arrivals), id);
    }

    fn pop(&mut self) -> Option<RequestId> {
        let ahead = self.waiting.range((self.arm, u64::MAX)..).next();
        let (&key, _) = ahead.or(self.waiting.first_key_value())?;
        self.arm = key.0;
        self.waiting.remove(&key)
    }
}

impl Queue {
    pub fn new(settings: &config::Disk) -> Self {
        Self {
            scheduler: settings.scheduler,
            first: Ring::default(),
            background: Ring::default(),
            overtaken: 0,
            patience: settings.write_patience,
            elevator: Elevator::default(),
        }
    }

    /// A request is urgent if a process waits for it, as one does for every read.
    #[inline(always)]
    pub fn push(&mut self, id: RequestId, is_urgent: bool, block: Block) {
        if self.scheduler == Scheduler::Elevator {
            self.elevator.push(id, block);
        } else if is_urgent || self.scheduler == Scheduler::Fifo {
            self.first.push_back(id);
        } else {
            self.background.push_back(id);
        }
    }

    /// Notes a request that went straight to an idle channel.
    #[inline(always)]
    pub fn bypass(&mut self, is_urgent: bool, block: Block) {
        self.elevator.arm = block;
        if !is_urgent {
            self.overtaken = 0;
        }
    }

    /// Moves a waiting write in among the reads, where reads go first.
    #[inline(always)]
    pub fn hasten(&mut self, id: RequestId) {
        if self.background.remove(id) {
            self.first.push_back(id);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<RequestId> {
        if !self.background.is_empty() {
            if self.first.is_empty() || self.overtaken >= self.patience {
                self.overtaken = 0;
                return self.background.pop_front();
            }
            self.overtaken += 1;
        }
        match self.first.pop_front() {
            None if self.scheduler == Scheduler::Elevator => self.elevator.pop(),
            next => next,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn queue(scheduler: Scheduler) -> Queue {
        Queue::new(&config::Disk { scheduler, write_patience: 2, ..Default::default() })
    }

    fn served(mut queue: Queue) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || Some(queue.pop()?.0))
    }

    #[test]
    fn reads_overtake_writes_only_so_often() {
        let mut queue = queue(Scheduler::ReadsFirst);
        for id in 0..7 {
            queue.push(RequestId(id), id >= 2, Block::default());
        }
        assert!(served(queue).eq([2, 3, 0, 4, 5, 1, 6]));
    }

    #[test]
    fn the_elevator_finishes_its_sweep_before_it_goes_back() {
        let mut queue = queue(Scheduler::Elevator);
        let push = |queue: &mut Queue, id: u32| {
            queue.push(RequestId(id), true, Block { place: id.into(), ..Block::default() });
        };
        push(&mut queue, 50);
        assert_eq!(queue.pop(), Some(RequestId(50)));
        [40, 90, 10, 60, 50].into_iter().for_each(|id| push(&mut queue, id));
        assert!(served(queue).eq([60, 90, 10, 40, 50]));
    }
}
