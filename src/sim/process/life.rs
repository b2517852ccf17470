//! One process: what it does next, and what it has done.

use super::{
    pace::Timing,
    state::{State, Transition},
};
use crate::{
    config::{Mode, Scenario},
    metrics::{Distribution, ProcessResult, TimeSplit},
    random::{self, Generator, Identity},
    sim::{
        answers::Fault,
        ids::{Id, ProcessSlot},
        meter::Meter,
    },
    units::{Duration, Instant, Ref},
    workload::{Lookahead, Pages, Stream},
};
use rand::RngExt;
use rand_distr::Exp1;

/// The notes on the future that all processes may keep between them: about 400 MB.
const LOOKAHEAD_NOTES: usize = 1 << 24;

/// What a running process does once memory has nothing to hold it for.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Move {
    Run,
    Sleep,
    SwapOut,
    Yield,
}

pub struct Process {
    pub pid: u64,
    pub class: usize,
    pub stream: Stream,
    state: State,
    since: Instant,
    /// Only while it is stalled.
    waits_for_refault: bool,
    /// It has paid for a fault that is yet to be handled.
    is_faulting: bool,
    /// It must make a reference before it can be preempted or swapped out. This is what
    /// guarantees progress, however short the quanta and the turns.
    owes_reference: bool,

    /// Its virtual clock, in references made.
    clock: u64,
    /// The clock when it exits, and when it next sleeps.
    length: u64,
    next_sleep: u64,
    /// The clock when its resident set is next sampled, and the references between samples.
    next_sample: u64,
    sample_every: u64,
    last_fault: Option<u64>,
    /// When its last major fault began, and whether it is waiting on that.
    major_fault_at: Instant,
    is_in_major_fault: bool,
    /// The mean time of its references, in 1,024ths of a nanosecond.
    reference: u64,
    /// Unless each takes `cpu.reference`, that is whole nanoseconds, and the kernel is the generic one.
    timing: Option<Box<Timing>>,
    sleeps: Sleeps,
    started: Instant,
    account: Account,
}

struct Sleeps {
    /// In references.
    every: u64,
    mean: Duration,
    random: Generator,
    wakes_at: Instant,
}

/// What a process has done since it started or the warm-up ended.
#[derive(Default)]
struct Account {
    /// Its virtual clock at that time.
    first_reference: u64,
    /// By kind.
    faults: [u64; 6],
    /// By state.
    time: [u64; 6],
    refault_wait_ns: u64,
}

impl Process {
    /// The process that comes to a slot after `generation` others, and its pages.
    pub(super) fn new(
        scenario: &Scenario,
        who: ProcessSlot,
        generation: u64,
        pid: u64,
        now: Instant,
    ) -> (Self, Pages) {
        let (config, role, slot) = (scenario.config(), scenario.role(who.index()), who.0);
        let references_in = |time: Duration| role.reference.starting_within(time);
        let (is_linux, recording) = (
            config.kernel.is_linux(),
            role.program.recording().and_then(|(trace, _)| trace.execution.clone()),
        );
        let timing = match (config.cpu.instruction, recording) {
            (Some(instruction), recording @ Some(_)) => Some(Timing::new(instruction, recording)),
            _ => {
                (is_linux || !role.reference.is_whole()).then(|| Timing::new(role.reference, None))
            }
        };
        let length = role.length.unwrap_or(u64::MAX);
        let lookahead = config.replacement.policy.needs().future.then(|| Lookahead {
            horizon: length.min(config.duration.map_or(u64::MAX, references_in)),
            notes: LOOKAHEAD_NOTES / scenario.mpl() as usize,
        });
        let random = random::stream(config.seed, Identity::References { slot, generation });
        let sampler =
            (config.mode == Mode::Fast).then(|| role.program.sampler(random.clone())).flatten();
        let as_recorded = is_linux.then(|| role.program.start_recording()).flatten();
        let (stream, space) = as_recorded
            .unwrap_or_else(|| role.program.start(random, length, scenario.mpl(), lookahead));
        let io = scenario.class(role).io;
        let sleeps = Sleeps {
            every: io.map_or(u64::MAX, |io| references_in(io.every)),
            mean: io.map_or(Duration::ZERO, |io| io.wait),
            random: random::stream(config.seed, Identity::Sleeps { slot, generation }),
            wakes_at: Instant::NEVER,
        };
        let process = Self {
            pid,
            class: role.class,
            stream,
            state: State::Suspended,
            since: now,
            waits_for_refault: false,
            is_faulting: false,
            owes_reference: false,
            clock: 0,
            length,
            next_sleep: sleeps.every,
            next_sample: references_in(config.cpu.quantum),
            sample_every: references_in(config.cpu.quantum),
            last_fault: None,
            major_fault_at: Instant::default(),
            is_in_major_fault: false,
            reference: role.reference.of(1024).0,
            timing: timing.map(Box::new),
            sleeps,
            started: now,
            account: Account::default(),
        };
        (process, (space, sampler.map(Box::new)))
    }

    #[inline(always)]
    pub fn state(&self) -> State {
        self.state
    }

    #[inline(always)]
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// Its own timing and its clock, if it has the first.
    #[inline(always)]
    pub fn pace(&mut self) -> Option<(&mut Timing, u64)> {
        Some((self.timing.as_mut()?, self.clock))
    }

    pub fn timing(&mut self) -> &mut Timing {
        self.timing.as_mut().expect("under Linux every process has its own")
    }

    pub fn last_major_fault(&self) -> Instant {
        self.major_fault_at
    }

    pub fn age(&self, now: Instant) -> Duration {
        now - self.started
    }

    #[inline(always)]
    pub(super) fn waits_for_refault(&self) -> bool {
        self.waits_for_refault
    }

    /// Returns how long it was in its old state.
    #[inline(always)]
    pub(super) fn enter(&mut self, state: State, by: Transition, now: Instant) -> Duration {
        let stay = self.book_time(now);
        match by {
            Transition::Block(wait) => self.waits_for_refault = wait.is_refault,
            Transition::Unblock => self.waits_for_refault = false,
            _ => {}
        }
        self.state = state;
        stay
    }

    #[inline(always)]
    fn book_time(&mut self, now: Instant) -> Duration {
        let stay = now - std::mem::replace(&mut self.since, now);
        self.account.time[self.state as usize] += stay.0;
        if self.state.is_stalled() && self.waits_for_refault {
            self.account.refault_wait_ns += stay.0;
        }
        stay
    }

    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        self.clock == self.length
    }

    /// Whether, if it is active and memory holds nothing against it, it simply goes on.
    #[inline(always)]
    pub fn runs_on(&self, has_quantum: bool) -> bool {
        !self.is_faulting && !self.is_finished() && self.next_move(true, has_quantum) == Move::Run
    }

    #[inline(always)]
    pub fn next_move(&self, is_active: bool, has_quantum: bool) -> Move {
        if self.clock >= self.next_sleep {
            Move::Sleep
        } else if self.owes_reference || (is_active && has_quantum) {
            Move::Run
        } else if is_active {
            Move::Yield
        } else {
            Move::SwapOut
        }
    }

    pub fn owe_reference(&mut self) {
        self.owes_reference = true;
    }

    pub fn owes_reference(&self) -> bool {
        self.owes_reference
    }

    /// The references left before it exits or sleeps.
    #[inline(always)]
    pub fn references_left(&self) -> u64 {
        self.length.min(self.next_sleep) - self.clock
    }

    #[inline(always)]
    pub fn advance(&mut self, references: usize) {
        self.stream.advance(references);
        self.clock += references as u64;
    }

    /// For references that were never in its stream.
    pub fn skip(&mut self, references: u64) {
        self.clock += references;
    }

    /// It has made one or more references. Returns whether its resident set is due to be sampled.
    #[inline(always)]
    pub fn end_burst(&mut self) -> bool {
        self.owes_reference = false;
        let is_due = self.clock >= self.next_sample;
        if is_due {
            self.next_sample += self.sample_every;
        }
        is_due
    }

    /// Takes back references that it had begun when it was killed.
    pub fn abandon(&mut self, references: u64) {
        self.clock -= references;
    }

    /// Its next reference has trapped.
    #[inline(always)]
    pub fn trap(&mut self) {
        self.is_faulting = true;
    }

    /// The reference whose fault is yet to be handled.
    #[inline(always)]
    pub fn pending_fault(&self) -> Option<Ref> {
        self.stream.peek().filter(|_| self.is_faulting)
    }

    #[inline(always)]
    pub fn fault_handled(&mut self, fault: Fault, now: Instant, meter: &mut Meter) {
        (self.is_faulting, self.owes_reference) = (false, true);
        self.account.faults[fault as usize] += 1;
        if let Some(last) = self.last_fault.replace(self.clock) {
            let gap = self.reference.wrapping_mul(self.clock - last) / 1024;
            meter.record(self.class, Distribution::TimeBetweenFaults, gap);
        }
        if fault.is_major() {
            (self.major_fault_at, self.is_in_major_fault) = (now, true);
        }
    }

    #[inline(always)]
    pub fn wait_ended(&mut self, now: Instant, meter: &mut Meter) {
        if std::mem::take(&mut self.is_in_major_fault) {
            meter.record(self.class, Distribution::FaultLatency, (now - self.major_fault_at).0);
        }
    }

    /// Draws the length of a sleep that starts now, and returns when it ends.
    pub fn plan_sleep(&mut self, now: Instant) -> Instant {
        let sleeps = &mut self.sleeps;
        let time = sleeps.random.sample::<f64, _>(Exp1) * sleeps.mean.0 as f64;
        sleeps.wakes_at = now + Duration(time.round() as u64);
        self.next_sleep = self.next_sleep.saturating_add(sleeps.every);
        sleeps.wakes_at
    }

    /// A timer may be that of a sleeper that was killed, and whose slot this process took.
    pub fn wakes_at(&self, now: Instant) -> bool {
        self.state == State::Sleeping && self.sleeps.wakes_at == now
    }

    /// `unfinished` references are still on a CPU, here and in [`Process::close_account`].
    pub fn reopen_account(&mut self, now: Instant, unfinished: u64) {
        self.account = Account { first_reference: self.clock - unfinished, ..Account::default() };
        self.since = now;
    }

    /// All of the result that the process itself knows.
    pub fn close_account(&mut self, now: Instant, unfinished: u64) -> ProcessResult {
        self.book_time(now);
        let account = &self.account;
        let [running_ns, ready_ns, fault_wait_ns, frame_wait_ns, suspended_ns, sleeping_ns] =
            account.time;
        let refaults = account.faults[Fault::Refault as usize];
        ProcessResult {
            pid: self.pid,
            references: self.clock - unfinished - account.first_reference,
            faults: account.faults.iter().sum(),
            major_faults: account.faults[Fault::FirstRead as usize] + refaults,
            refaults,
            started_ns: self.started.0,
            time: TimeSplit {
                running_ns,
                ready_ns,
                fault_wait_ns,
                frame_wait_ns,
                suspended_ns,
                sleeping_ns,
            },
            refault_wait_ns: account.refault_wait_ns,
            ..Default::default()
        }
    }
}
