//! The process table, and the census of how many processes are in which state.

use super::{
    life::Process,
    state::{State, Transition},
};
use crate::{
    config::Scenario,
    sim::{
        ids::{IdVec, ProcessSlot},
        meter::{Gauge, Levels},
    },
    units::{Duration, Instant},
    workload::Pages,
};
use std::ops::{Index, IndexMut};

pub struct Processes {
    slots: IdVec<ProcessSlot, Option<Box<Process>>>,
    /// How many processes each slot has held.
    generations: IdVec<ProcessSlot, u64>,
    started: u64,
    alive: usize,
    census: Census,
}

#[derive(Default)]
struct Census {
    running: u32,
    ready: Gauge,
    stalled: Gauge,
    refault_stalled: Gauge,
    /// Each is 1 while some process is stalled, and the second only with none running.
    some_stalled: Gauge,
    all_stalled: Gauge,
}

impl Census {
    #[inline(always)]
    fn enter(&mut self, state: State, is_refault: bool, now: Instant) {
        match state {
            State::Running => {
                self.running += 1;
                if self.all_stalled.level() > 0 {
                    self.all_stalled.fall(now);
                }
            }
            State::Ready => self.ready.rise(now),
            State::FaultWait | State::FrameWait => {
                self.stalled.rise(now);
                if is_refault {
                    self.refault_stalled.rise(now);
                }
                if self.stalled.level() == 1 {
                    self.some_stalled.rise(now);
                    if self.running == 0 {
                        self.all_stalled.rise(now);
                    }
                }
            }
            State::Suspended | State::Sleeping => {}
        }
    }

    #[inline(always)]
    fn leave(&mut self, state: State, is_refault: bool, now: Instant) {
        match state {
            State::Running => {
                self.running -= 1;
                if self.running == 0 && self.stalled.level() > 0 {
                    self.all_stalled.rise(now);
                }
            }
            State::Ready => self.ready.fall(now),
            State::FaultWait | State::FrameWait => {
                self.stalled.fall(now);
                if is_refault {
                    self.refault_stalled.fall(now);
                }
                if self.stalled.level() == 0 {
                    self.some_stalled.fall(now);
                    if self.running == 0 {
                        self.all_stalled.fall(now);
                    }
                }
            }
            State::Suspended | State::Sleeping => {}
        }
    }
}

impl Processes {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: IdVec::from_fn(slots, |_| None),
            generations: IdVec::from_fn(slots, |_| 0),
            started: 0,
            alive: 0,
            census: Census::default(),
        }
    }

    /// Starts a slot's next process, suspended. Returns its pages, for memory to look after.
    pub fn start(&mut self, scenario: &Scenario, who: ProcessSlot, now: Instant) -> Pages {
        let (process, space) =
            Process::new(scenario, who, self.generations[who], self.started, now);
        self.slots[who] = Some(Box::new(process));
        self.generations[who] += 1;
        self.started += 1;
        self.alive += 1;
        space
    }

    pub fn remove(&mut self, who: ProcessSlot, now: Instant) {
        let process = self.slots[who].take().expect("the slot holds a process");
        self.census.leave(process.state(), process.waits_for_refault(), now);
        self.alive -= 1;
    }

    /// The one way to change a process's state. Returns it, and how long it was in the old one.
    #[inline(always)]
    pub fn apply(
        &mut self,
        who: ProcessSlot,
        transition: Transition,
        now: Instant,
    ) -> (&mut Process, Duration) {
        let process = self.slots[who].as_deref_mut().expect("the slot holds a process");
        let (old, was_refault) = (process.state(), process.waits_for_refault());
        let new = old.after(transition).expect("a process makes only lawful transitions");
        let stay = process.enter(new, transition, now);
        if transition != Transition::StartReading {
            self.census.leave(old, was_refault, now);
            self.census.enter(new, process.waits_for_refault(), now);
        }
        (process, stay)
    }

    pub fn get(&self, who: ProcessSlot) -> Option<&Process> {
        self.slots[who].as_deref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (ProcessSlot, &Process)> {
        self.slots.iter().filter_map(|(who, slot)| Some((who, slot.as_deref()?)))
    }

    pub fn living(&self) -> Vec<ProcessSlot> {
        self.iter().map(|(who, _)| who).collect()
    }

    pub fn alive(&self) -> usize {
        self.alive
    }

    pub fn generations(&self, who: ProcessSlot) -> u64 {
        self.generations[who]
    }

    /// Whether every slot has had its process, and none is left.
    pub fn have_all_ended(&self) -> bool {
        self.alive == 0 && self.started == self.slots.len() as u64
    }

    pub fn report(&self, levels: &mut Levels, now: Instant) {
        let census = &self.census;
        levels.ready = census.ready.area(now);
        levels.stalled = census.stalled.area(now);
        levels.refault_stalled = census.refault_stalled.area(now);
        levels.some_stalled = census.some_stalled.area(now);
        levels.all_stalled = census.all_stalled.area(now);
    }
}

impl Index<ProcessSlot> for Processes {
    type Output = Process;

    #[inline(always)]
    fn index(&self, who: ProcessSlot) -> &Process {
        self.slots[who].as_ref().expect("the slot holds a process")
    }
}

impl IndexMut<ProcessSlot> for Processes {
    #[inline(always)]
    fn index_mut(&mut self, who: ProcessSlot) -> &mut Process {
        self.slots[who].as_mut().expect("the slot holds a process")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{
        answers::{Reason, Wait},
        fixture::scenario,
    };

    #[test]
    fn every_nanosecond_is_booked_to_a_state_and_a_stall_is_full_only_with_none_running() {
        let scenario = scenario("(pattern: Loop(pages: 1), length: 9, count: 2)", &[]);
        let (mut table, [first, second]) = (Processes::new(2), [0, 1].map(ProcessSlot));
        table.start(&scenario, first, Instant(0));
        table.start(&scenario, second, Instant(0));
        let block = Transition::Block(Wait { reason: Reason::Frame, is_refault: true });
        for (time, who, transition) in [
            (1, first, Transition::Wake),
            (3, first, Transition::Dispatch),
            (7, first, block),
            (7, second, Transition::Wake),
            (10, second, Transition::Dispatch),
            (15, first, Transition::StartReading),
            (31, first, Transition::Unblock),
        ] {
            table.apply(who, transition, Instant(time));
        }
        let mut levels = Levels::default();
        table.report(&mut levels, Instant(40));
        assert_eq!([levels.some_stalled, levels.all_stalled, levels.ready], [24, 3, 2 + 3 + 9]);
        let result = table[first].close_account(Instant(40), 0);
        let time = result.time;
        assert_eq!([time.frame_wait_ns, time.fault_wait_ns, result.refault_wait_ns], [8, 16, 24]);
        assert_eq!(time.total(), 40);
    }
}
