//! Round robin over one or more CPUs, and the blocking and waking of processes.

use super::{
    Engine, Who,
    log::Kind,
    process::{State, Ticket},
    queue::Due,
};
use crate::{
    config,
    metrics::Distribution,
    units::{Duration, Instant},
};
use rand::RngExt;
use rand_distr::Exp1;
use std::collections::VecDeque;

/// How many references a CPU may run beyond the next one that is furthest behind.
const SKEW: u64 = 256;

/// What a CPU's time is spent on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Work {
    References = 0,
    Overhead = 1,
}

#[derive(Debug, Clone, Copy)]
pub struct Cpu {
    /// When its next step is due, or `NEVER` while it idles. It is busy until then.
    pub time: Instant,
    pub work: Work,
    pub process: Option<Who>,
    last_pid: Option<u64>,
    pub quantum_left: Duration,
}

pub struct Scheduler {
    pub cpus: Vec<Cpu>,
    idle: Vec<usize>,
    pub ready: VecDeque<Who>,
    skew: Duration,
    /// CPU time by kind of work, including what the CPUs have begun and not finished.
    pub spent: [u128; 2],
}

impl Scheduler {
    pub fn new(settings: &config::Cpu) -> Self {
        let count = settings.count as usize;
        let cpu = Cpu {
            time: Instant::NEVER,
            work: Work::Overhead,
            process: None,
            last_pid: None,
            quantum_left: Duration::ZERO,
        };
        Self {
            cpus: vec![cpu; count],
            idle: (0..count).rev().collect(),
            ready: VecDeque::new(),
            skew: settings.reference * SKEW,
            spent: [0; 2],
        }
    }

    #[inline]
    pub fn furthest_behind(&self) -> (usize, Instant) {
        let mut behind = (0, self.cpus[0].time);
        for (index, cpu) in self.cpus.iter().enumerate().skip(1) {
            if cpu.time < behind.1 {
                behind = (index, cpu.time);
            }
        }
        behind
    }

    /// The time by which `cpu` must stop starting references, for the other CPUs' sake. Their next
    /// faults are not events yet, so it cannot run far ahead of them.
    #[inline]
    pub fn horizon(&self, cpu: usize) -> Instant {
        let others = self.cpus.iter().enumerate().filter(|(index, _)| *index != cpu);
        others.map(|(_, other)| other.time + self.skew).min().unwrap_or(Instant::NEVER)
    }

    #[inline]
    pub fn spend(&mut self, cpu: usize, work: Work, time: Duration) {
        let cpu = &mut self.cpus[cpu];
        // Kept short of `NEVER`, so that an absurd cost meets the limit on simulated time.
        (cpu.time, cpu.work) = ((cpu.time + time).min(Instant(u64::MAX - 1)), work);
        self.spent[work as usize] += u128::from(time.0);
    }

    /// Spends time that counts against the running process's quantum.
    #[inline]
    pub fn charge(&mut self, cpu: usize, work: Work, time: Duration) {
        self.spend(cpu, work, time);
        let left = &mut self.cpus[cpu].quantum_left;
        left.0 = left.0.saturating_sub(time.0);
    }

    /// Gives an idle CPU, if there is one, a step at `now`.
    #[inline]
    pub fn rouse(&mut self, now: Instant) {
        if let Some(cpu) = self.idle.pop() {
            self.cpus[cpu].time = now;
        }
    }

    /// Whether `cpu` holds a process while another is free. That one then has a step at `now`.
    pub fn passes_to_free_cpu(&mut self, cpu: usize, now: Instant) -> bool {
        if self.cpus[cpu].process.is_none() {
            return false;
        }
        let is_roused = self.cpus.iter().any(|cpu| cpu.process.is_none() && cpu.time == now);
        let is_free = is_roused || !self.idle.is_empty();
        if !is_roused {
            self.rouse(now);
        }
        is_free
    }

    /// Makes a process the next to run and, if no CPU is idle, ends the quantum nearest to its end.
    fn jump_queue(&mut self, who: Who) {
        self.ready.push_front(who);
        let running = self.cpus.iter_mut().map(|cpu| &mut cpu.quantum_left);
        if self.idle.is_empty()
            && let Some(left) = running.filter(|left| **left > Duration::ZERO).min()
        {
            *left = Duration::ZERO;
        }
    }

    /// The CPUs whose current work goes on past `now`.
    pub fn unfinished(&self, now: Instant) -> impl Iterator<Item = &Cpu> {
        self.cpus.iter().filter(move |cpu| cpu.time > now && cpu.time != Instant::NEVER)
    }

    /// Takes a process that is being killed off its CPU or the ready queue. Returns the time of the
    /// references that it had begun, which now goes on nothing.
    pub fn forget(&mut self, who: Who, now: Instant) -> Duration {
        self.ready.retain(|&other| other != who);
        let Some(cpu) = self.cpus.iter_mut().find(|cpu| cpu.process == Some(who)) else {
            return Duration::ZERO;
        };
        cpu.process = None;
        if std::mem::replace(&mut cpu.work, Work::Overhead) == Work::Overhead {
            return Duration::ZERO;
        }
        let lost = cpu.time - now;
        self.spent[Work::References as usize] -= u128::from(lost.0);
        self.spent[Work::Overhead as usize] += u128::from(lost.0);
        lost
    }
}

impl Engine<'_> {
    /// A CPU has finished what it was doing, and does the next thing.
    #[inline]
    pub(super) fn step(&mut self, cpu: usize) {
        if let Some(who) = self.scheduler.cpus[cpu].process
            && !self.keeps_cpu(cpu, who)
        {
            self.scheduler.cpus[cpu].process = None;
            if self.is_over {
                return;
            }
        }
        self.hand_out_room();
        if self.pager_wants(cpu) {
            return self.run_pager(cpu);
        }
        match self.scheduler.cpus[cpu].process {
            Some(who) => self.make_references(cpu, who),
            None => self.dispatch(cpu),
        }
    }

    /// Deals with whatever the running process's last step left, and says whether it runs on.
    #[inline]
    fn keeps_cpu(&mut self, cpu: usize, who: Who) -> bool {
        self.tend_pool(who);
        let clock = self.processes.clocks[who];
        if clock == self.processes[who].length {
            self.exit(who);
            return false;
        }
        // Nobody waits for a swap-out's writes, so short turns could queue a page again and again.
        if std::mem::take(&mut self.processes[who].was_swapped_out)
            && self.writeback.pages_being_written > self.scenario.frames()
        {
            self.throttle_if_backlogged(who, 0);
        }
        if self.processes[who].blockers > 0 {
        } else if self.processes[who].is_faulting {
            self.handle_fault(who);
        } else if !self.processes[who].prepage.is_empty() && self.processes[who].standing.is_active
        {
            self.processes[who].is_refaulting = true;
            self.prepage(who);
        } else if self.processes[who].has_dirtied_much {
            self.processes[who].is_refaulting = false;
            self.balance_dirty_pages(who);
        }

        let process = &self.processes[who];
        if process.blockers > 0 {
            self.processes.set_state(who, State::FrameWait, self.now);
        } else if !process.reads.is_empty() {
            self.start_reads(who);
        } else if clock >= process.next_sleep {
            self.sleep(who);
        } else if process.owes_reference {
            return true;
        } else if !process.standing.is_active {
            self.swap_out(who);
            self.processes.set_state(who, State::Suspended, self.now);
        } else if self.scheduler.cpus[cpu].quantum_left == Duration::ZERO {
            self.note(Kind::Preempt, who, None);
            self.processes.set_state(who, State::Ready, self.now);
            self.scheduler.ready.push_back(who);
        } else {
            return true;
        }
        false
    }

    #[inline]
    fn dispatch(&mut self, index: usize) {
        let Some(who) = self.scheduler.ready.pop_front() else {
            self.scheduler.cpus[index].time = Instant::NEVER;
            return self.scheduler.idle.push(index);
        };
        let waited = self.processes.set_state(who, State::Running, self.now);
        let process = &self.processes[who];
        self.meter.record(process.class, Distribution::ReadyWait, waited.0);
        let cpu = &mut self.scheduler.cpus[index];
        (cpu.process, cpu.quantum_left) = (Some(who), self.config.cpu.quantum);
        if cpu.last_pid.replace(process.pid) != Some(process.pid) {
            self.scheduler.spend(index, Work::Overhead, self.config.cpu.context_switch);
        }
        self.note(Kind::Dispatch, who, None);
    }

    #[inline]
    pub(super) fn make_ready(&mut self, who: Who) {
        self.processes.set_state(who, State::Ready, self.now);
        if self.config.cpu.wake_preempts {
            self.scheduler.jump_queue(who);
        } else {
            self.scheduler.ready.push_back(who);
        }
        self.scheduler.rouse(self.now);
        self.note(Kind::Ready, who, None);
    }

    /// Gives a process one more thing to wait for. It leaves its CPU at its next step.
    #[inline]
    pub(super) fn block(&mut self, who: Who) -> Ticket {
        self.processes[who].blockers += 1;
        self.processes.ticket(who)
    }

    /// One of the things that a process waits for is done.
    #[inline]
    pub(super) fn unblock(&mut self, ticket: Ticket) {
        let Some(who) = self.processes.redeem(ticket) else { return };
        let process = &mut self.processes[who];
        process.blockers -= 1;
        if process.blockers > 0 || process.state == State::Running {
            return;
        }
        if !process.reads.is_empty() {
            return self.start_reads(who);
        }
        if let Some(began) = process.major_fault_at.take() {
            self.meter.record(process.class, Distribution::FaultLatency, (self.now - began).0);
        }
        self.make_ready(who);
    }

    /// The references that a class makes between sleeps.
    pub(super) fn references_between_sleeps(&self, class: usize) -> u64 {
        let io = self.config.workload.classes[class].io;
        io.map_or(u64::MAX, |io| io.every.0.div_ceil(self.config.cpu.reference.0))
    }

    fn sleep(&mut self, who: Who) {
        let class = self.processes[who].class;
        let stretch = self.references_between_sleeps(class);
        let mean = self.config.workload.classes[class].io.map_or(0, |io| io.wait.0);
        let process = &mut self.processes[who];
        let time = process.sleeps.sample::<f64, _>(Exp1) * mean as f64;
        process.wakes_at = self.now + Duration(time.round() as u64);
        process.next_sleep = process.next_sleep.saturating_add(stretch);
        self.events.schedule(process.wakes_at, Due::Wake(who as u32));
        if !process.standing.is_active {
            self.swap_out(who);
        }
        self.processes.set_state(who, State::Sleeping, self.now);
        self.note(Kind::Sleep, who, None);
    }

    pub(super) fn wake(&mut self, who: Who) {
        // The sleeper may have been killed, and its slot taken by another.
        match self.processes.get(who) {
            Some(process) if process.state == State::Sleeping && process.wakes_at == self.now => {
                if process.standing.is_active {
                    self.make_ready(who);
                } else {
                    self.processes.set_state(who, State::Suspended, self.now);
                }
            }
            _ => {}
        }
    }
}
