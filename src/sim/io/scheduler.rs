//! The disk schedulers.

use super::request::Block;
use crate::{
    config::{self, Scheduler},
    sim::ids::RequestId,
};
use std::collections::{BTreeMap, VecDeque};

pub enum Queue {
    Fifo(VecDeque<RequestId>),
    ReadsFirst {
        reads: VecDeque<RequestId>,
        writes: VecDeque<RequestId>,
        /// Reads served since the first write began to wait, and how many it puts up with.
        overtaken: u64,
        patience: u64,
    },
    /// The arm serves requests on its way up the disk and then starts again from the bottom (C-LOOK),
    /// so that the edges wait no longer than the middle.
    Elevator {
        waiting: BTreeMap<(Block, u64), RequestId>,
        arm: Block,
        arrivals: u64,
    },
}

impl Queue {
    pub fn new(settings: &config::Disk) -> Self {
        match settings.scheduler {
            Scheduler::Fifo => Self::Fifo(VecDeque::new()),
            Scheduler::ReadsFirst => Self::ReadsFirst {
                reads: VecDeque::new(),
                writes: VecDeque::new(),
                overtaken: 0,
                patience: settings.write_patience,
            },
            Scheduler::Elevator => {
                Self::Elevator { waiting: BTreeMap::new(), arm: Block::default(), arrivals: 0 }
            }
        }
    }

    /// A request is urgent if a process waits for it, as one does for every read.
    #[inline]
    pub fn push(&mut self, id: RequestId, is_urgent: bool, block: Block) {
        match self {
            Self::Fifo(all) => all.push_back(id),
            Self::ReadsFirst { reads, .. } if is_urgent => reads.push_back(id),
            Self::ReadsFirst { writes, .. } => writes.push_back(id),
            Self::Elevator { waiting, arrivals, .. } => {
                *arrivals += 1;
                waiting.insert((block, *arrivals), id);
            }
        }
    }

    /// Notes a request that went straight to an idle channel.
    #[inline]
    pub fn bypass(&mut self, is_urgent: bool, block: Block) {
        match self {
            Self::ReadsFirst { overtaken, .. } if !is_urgent => *overtaken = 0,
            Self::Elevator { arm, .. } => *arm = block,
            _ => {}
        }
    }

    /// Moves a waiting write in among the reads, where reads go first.
    #[inline]
    pub fn hasten(&mut self, id: RequestId) {
        if let Self::ReadsFirst { reads, writes, .. } = self
            && let Some(at) = writes.iter().rposition(|&write| write == id)
        {
            writes.remove(at);
            reads.push_back(id);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<RequestId> {
        match self {
            Self::Fifo(all) => all.pop_front(),
            Self::ReadsFirst { reads, writes, .. } if writes.is_empty() => reads.pop_front(),
            Self::ReadsFirst { reads, writes, overtaken, patience } => {
                if reads.is_empty() || overtaken >= patience {
                    *overtaken = 0;
                    writes.pop_front()
                } else {
                    *overtaken += 1;
                    reads.pop_front()
                }
            }
            Self::Elevator { waiting, arm, .. } => {
                let ahead = waiting.range((*arm, u64::MAX)..).next();
                let (&key, _) = ahead.or(waiting.first_key_value())?;
                *arm = key.0;
                waiting.remove(&key)
            }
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
