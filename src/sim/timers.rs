//! What the engine has to do at set times, apart from the disk's completions.

use super::ids::{ProcessSlot, Waiter};
use crate::units::Instant;
use std::{cmp::Reverse, collections::BinaryHeap};

/// At one instant, timers fire in the order listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Timer {
    Wake(ProcessSlot),
    /// A process has been slowed for long enough by its group's `high`.
    DelayOver(Waiter),
    Start(ProcessSlot),
    Pager,
    Flusher,
    Control,
    WarmupEnd,
    Sample,
    End,
    /// Simulated time has run out.
    Limit,
}

impl Timer {
    fn rank(self) -> u8 {
        match self {
            Self::Wake(_) => 0,
            Self::DelayOver(_) => 1,
            Self::Start(_) => 2,
            Self::Pager => 3,
            Self::Flusher => 4,
            Self::Control => 5,
            Self::WarmupEnd => 6,
            Self::Sample => 7,
            Self::End => 8,
            Self::Limit => 9,
        }
    }

    /// The others fire whether or not anything can happen.
    fn lets_a_process_run(self) -> bool {
        matches!(self, Self::Wake(_) | Self::DelayOver(_) | Self::Start(_))
    }
}

/// Timers fire in the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    time: Instant,
    rank: u8,
    sequence: u64,
    timer: Timer,
}

pub struct Timers {
    heap: BinaryHeap<Reverse<Entry>>,
    next_time: Instant,
    sequence: u64,
    for_processes: usize,
}

impl Timers {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), next_time: Instant::NEVER, sequence: 0, for_processes: 0 }
    }

    pub fn set(&mut self, time: Instant, timer: Timer) {
        self.sequence += 1;
        self.for_processes += usize::from(timer.lets_a_process_run());
        self.heap.push(Reverse(Entry { time, rank: timer.rank(), sequence: self.sequence, timer }));
        self.next_time = self.next_time.min(time);
    }

    #[inline(always)]
    pub fn next_time(&self) -> Instant {
        self.next_time
    }

    pub fn pop(&mut self) -> Timer {
        let Reverse(Entry { timer, .. }) = self.heap.pop().expect("the limit is always due");
        self.next_time = self.heap.peek().map_or(Instant::NEVER, |Reverse(next)| next.time);
        self.for_processes -= usize::from(timer.lets_a_process_run());
        timer
    }

    pub fn will_let_a_process_run(&self) -> bool {
        self.for_processes > 0
    }
}

#[cfg(test)]
mod tests {
    use super::{Timer::*, *};

    #[test]
    fn timers_fire_by_time_then_kind_then_order_of_setting() {
        let (mut timers, [a, b]) = (Timers::new(), [0, 1].map(ProcessSlot));
        for (time, timer) in
            [(5, End), (5, Start(b)), (5, Start(a)), (5, Wake(b)), (2, Sample), (9, Pager)]
        {
            timers.set(Instant(time), timer);
        }
        assert!(timers.next_time() == Instant(2) && timers.will_let_a_process_run());
        assert_eq!([(); 5].map(|()| timers.pop()), [Sample, Wake(b), Start(b), Start(a), End]);
        assert!(timers.next_time() == Instant(9) && !timers.will_let_a_process_run());
    }
}
