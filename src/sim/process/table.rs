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
    workload::AddressSpace,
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

#[derive(Clone, Default)]
struct Census {
    running: u32,
    ready: Gauge,
    stalled: Gauge,
    refault_stalled: Gauge,
    /// The time with some process stalled, and with none running besides, up to `since`.
    some_stalled_ns: u64,
    all_stalled_ns: u64,
    since: Instant,
}

impl Census {
    #[inline(always)]
    fn catch_up(&mut self, now: Instant) {
        let time = (now - std::mem::replace(&mut self.since, now)).0;
        if self.stalled.level() > 0 {
            self.some_stalled_ns += time;
            self.all_stalled_ns += if self.running == 0 { time } else { 0 };
        }
    }

    /// Starts or stops counting a process in its present state.
    #[inline(always)]
    fn count(&mut self, process: &Process, is_joining: bool, now: Instant) {
        let change = |gauge: &mut Gauge| if is_joining { gauge.rise(now) } else { gauge.fall(now) };
        match process.state() {
            State::Running if is_joining => self.running += 1,
            State::Running => self.running -= 1,
            State::Ready => change(&mut self.ready),
            State::FaultWait | State::FrameWait => {
                change(&mut self.stalled);
                if process.waits_for_refault() {
                    change(&mut self.refault_stalled);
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
    pub fn start(&mut self, scenario: &Scenario, who: ProcessSlot, now: Instant) -> AddressSpace {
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
        self.census.catch_up(now);
        self.census.count(&process, false, now);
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
        assert!(process.state().after(transition).is_some(), "an unlawful transition");
        if transition == Transition::StartReading {
            let stay = process.apply(transition, now);
            return (process, stay);
        }
        self.census.catch_up(now);
        self.census.count(process, false, now);
        let stay = process.apply(transition, now);
        self.census.count(process, true, now);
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
        let mut census = self.census.clone();
        census.catch_up(now);
        levels.ready = census.ready.area(now);
        levels.stalled = census.stalled.area(now);
        levels.refault_stalled = census.refault_stalled.area(now);
        levels.some_stalled = census.some_stalled_ns.into();
        levels.all_stalled = census.all_stalled_ns.into();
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
            (31, first, Transition::Wake),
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
