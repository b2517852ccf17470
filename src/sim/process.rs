//! A process, and the table that accounts for every nanosecond of each one's life.

use super::{
    Who,
    allocation::Share,
    load_control::Standing,
    memory::{FrameId, PageTable},
};
use crate::{
    config::Scenario,
    metrics::TimeSplit,
    random::Generator,
    units::{Duration, Instant, PageId},
    workload::Stream,
};
use std::ops::{Index, IndexMut};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Running,
    Ready,
    /// For its own pages to be read.
    FaultWait,
    /// For a frame, for a victim to be written, or for writeback to catch up.
    FrameWait,
    Suspended,
    Sleeping,
}

const STATES: usize = 6;

/// Names a process to something that may outlive it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Ticket {
    pub who: u32,
    /// The low half of its pid. Four billion processes do not come and go during one disk request.
    pub pid: u32,
}

pub struct Process {
    pub pid: u64,
    pub class: usize,
    pub stream: Stream,
    pub table: PageTable,
    pub is_anonymous: bool,
    pub locked_pages: u64,

    /// Its virtual clock when it exits, when it next sleeps, and when its resident set is next
    /// sampled. The clock itself is in [`Table::clocks`].
    pub length: u64,
    pub next_sleep: u64,
    pub next_sample: u64,
    pub sleeps: Generator,
    pub wakes_at: Instant,

    pub state: State,
    pub since: Instant,
    /// It has paid for a fault that is yet to be handled.
    pub is_faulting: bool,
    /// It must make a reference before it can be preempted or swapped out. This is what
    /// guarantees progress, however short the quanta and the turns.
    pub owes_reference: bool,
    /// It dirtied a page beyond the flusher's threshold or the dirty limit.
    pub has_dirtied_much: bool,
    /// It has been swapped out since it last ran.
    pub was_swapped_out: bool,
    /// How many things it waits for.
    pub blockers: u32,
    /// Frames to read when those are done, and how many to a request.
    pub reads: Vec<FrameId>,
    pub read_cluster: usize,
    /// When the major fault that it is waiting on began.
    pub major_fault_at: Option<Instant>,
    /// What it last asked of memory was a page that it had had before: a refault, a rescue or
    /// prepaging. It changes only while the process runs.
    pub is_refaulting: bool,
    /// Its virtual clock at its last fault.
    pub last_fault: Option<u64>,
    /// The page whose fault would continue a sequential run.
    pub sequel: Option<PageId>,
    /// Pages to bring back before it runs again.
    pub prepage: Vec<PageId>,

    pub resident: u32,
    pub pinned: u32,
    pub swap_pages: u64,
    pub share: Share,
    pub standing: Standing,
    pub started: Instant,
    pub account: Account,
}

/// What a process has done since it started or the warm-up ended.
#[derive(Debug, Clone, Copy, Default)]
pub struct Account {
    /// Its virtual clock at that time.
    pub first_reference: u64,
    pub faults: u64,
    pub major_faults: u64,
    pub refaults: u64,
    time: [u64; STATES],
    pub refault_wait_ns: u64,
    /// In frame-nanoseconds, up to `resident_since`.
    pub space_time: f64,
    pub resident_since: Instant,
}

impl Account {
    pub fn opened(now: Instant, clock: u64) -> Self {
        Self { first_reference: clock, resident_since: now, ..Self::default() }
    }

    pub fn time_split(&self) -> TimeSplit {
        let [running_ns, ready_ns, fault_wait_ns, frame_wait_ns, suspended_ns, sleeping_ns] =
            self.time;
        TimeSplit { running_ns, ready_ns, fault_wait_ns, frame_wait_ns, suspended_ns, sleeping_ns }
    }
}

impl Process {
    /// Books the time since the account was last brought up to date.
    pub fn settle_account(&mut self, now: Instant) {
        self.book_time(now);
        self.settle_space_time(now);
    }

    /// Returns how long it has been since the last booking.
    #[inline]
    fn book_time(&mut self, now: Instant) -> Duration {
        let stay = now - std::mem::replace(&mut self.since, now);
        self.account.time[self.state as usize] += stay.0;
        self.account.refault_wait_ns += if self.waits_for_refault() { stay.0 } else { 0 };
        stay
    }

    #[inline]
    fn waits_for_refault(&self) -> bool {
        self.is_refaulting && matches!(self.state, State::FaultWait | State::FrameWait)
    }

    #[inline]
    pub fn settle_space_time(&mut self, now: Instant) {
        let held = now - std::mem::replace(&mut self.account.resident_since, now);
        self.account.space_time += f64::from(self.resident) * held.0 as i64 as f64;
    }

    /// The page that it is about to reference.
    #[inline]
    pub fn next_page(&self) -> PageId {
        self.stream.upcoming()[0].page()
    }

    #[inline]
    pub fn is_pinned(&self, page: PageId) -> bool {
        self.stream.space.is_among_first(page, self.locked_pages)
    }
}

pub struct Table {
    slots: Vec<Option<Box<Process>>>,
    /// Each slot's virtual clock, in references made. Apart, because policies read them all.
    pub clocks: Vec<u64>,
    /// How many processes each slot has held.
    pub generations: Vec<u64>,
    pub started: u64,
    pub alive: usize,
    population: [u32; STATES],
    pub waiting_for_refaults: u32,
}

impl Table {
    pub fn new(scenario: &Scenario) -> Self {
        let slots = scenario.mpl() as usize;
        Self {
            slots: (0..slots).map(|_| None).collect(),
            clocks: vec![0; slots],
            generations: vec![0; slots],
            started: 0,
            alive: 0,
            population: [0; STATES],
            waiting_for_refaults: 0,
        }
    }

    pub fn insert(&mut self, who: Who, process: Process) {
        self.population[process.state as usize] += 1;
        self.slots[who] = Some(Box::new(process));
        self.generations[who] += 1;
        self.started += 1;
        self.alive += 1;
    }

    pub fn remove(&mut self, who: Who) -> Box<Process> {
        let process = self.slots[who].take().expect("the slot holds a process");
        self.population[process.state as usize] -= 1;
        self.waiting_for_refaults -= u32::from(process.waits_for_refault());
        self.clocks[who] = 0;
        self.alive -= 1;
        process
    }

    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn get(&self, who: Who) -> Option<&Process> {
        self.slots[who].as_deref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Who, &Process)> {
        self.slots.iter().enumerate().filter_map(|(who, slot)| Some((who, slot.as_deref()?)))
    }

    #[inline]
    pub fn ticket(&self, who: Who) -> Ticket {
        Ticket { who: who as u32, pid: self[who].pid as u32 }
    }

    /// The ticket's slot, if its process is still alive.
    #[inline]
    pub fn redeem(&self, ticket: Ticket) -> Option<Who> {
        let who = ticket.who as Who;
        (self.get(who)?.pid as u32 == ticket.pid).then_some(who)
    }

    /// Returns how long the process was in its old state.
    #[inline]
    pub fn set_state(&mut self, who: Who, state: State, now: Instant) -> Duration {
        let process = &mut self[who];
        let (old, stay) = (process.state as usize, process.book_time(now));
        let waited = process.waits_for_refault();
        process.state = state;
        let waits = process.waits_for_refault();
        self.waiting_for_refaults += u32::from(waits);
        self.waiting_for_refaults -= u32::from(waited);
        self.population[old] -= 1;
        self.population[state as usize] += 1;
        stay
    }

    #[inline]
    pub fn population(&self, state: State) -> u32 {
        self.population[state as usize]
    }
}

impl Index<Who> for Table {
    type Output = Process;

    #[inline]
    fn index(&self, who: Who) -> &Process {
        self.slots[who].as_ref().expect("the slot holds a process")
    }
}

impl IndexMut<Who> for Table {
    #[inline]
    fn index_mut(&mut self, who: Who) -> &mut Process {
        self.slots[who].as_mut().expect("the slot holds a process")
    }
}
