//! What the engine has to do at set times, apart from the disk's completions.

use super::{
    calendar::Calendar,
    ids::{ProcessSlot, Waiter},
};
use crate::units::Instant;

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
        }
    }

    /// The others fire whether or not anything can happen.
    fn lets_a_process_run(self) -> bool {
        matches!(self, Self::Wake(_) | Self::DelayOver(_) | Self::Start(_))
    }
}

pub struct Timers {
    calendar: Calendar<Timer>,
    for_processes: usize,
}

impl Timers {
    pub fn new() -> Self {
        Self { calendar: Calendar::new(), for_processes: 0 }
    }

    pub fn set(&mut self, time: Instant, timer: Timer) {
        self.for_processes += usize::from(timer.lets_a_process_run());
        self.calendar.schedule(time, timer.rank(), timer);
    }

    #[inline(always)]
    pub fn next_time(&self) -> Instant {
        self.calendar.next_time()
    }

    pub fn pop(&mut self) -> Timer {
        let timer = self.calendar.pop().expect("the next sample is always due");
        self.for_processes -= usize::from(timer.lets_a_process_run());
        timer
    }

    pub fn will_let_a_process_run(&self) -> bool {
        self.for_processes > 0
    }
}
