//! The steps of a machine under `kernel: Linux`. A step is either a process's own work or a piece
//! of a job in the kernel, and either can be preempted at its end.

use super::{Engine, Load, Machine};
use crate::{
    config::{self, Scenario, derived},
    error::Error,
    metrics::{ProcessResult, ProcessSample},
    sim::{
        control::SharedPage,
        cpu::{Done, Fair, Skew},
        ids::ProcessSlot,
        linux::{Block, Linux, Notice, Outcome},
        meter::{Ending, Kind, Levels, Totals},
        process::{Move, Transition},
        stall::stall,
        timers::Timer,
    },
    units::{Duration, Instant, PageId},
    workload::Pages,
};

pub(super) fn parts<'a>(
    scenario: &'a Scenario,
    settings: &'a config::Linux,
) -> (Linux<'a>, Block, Fair) {
    let ((memory, block), cpu) = (Linux::new(scenario, settings), &scenario.config().cpu);
    let tick = derived(cpu.instruction).of(settings.costs.tick);
    (memory, block, Fair::new(cpu, scenario.mpl() as usize + 2, tick, Skew::new(scenario)))
}

impl<'a> Engine<'a, Linux<'a>, Block, Fair> {
    /// Returns whether the task still has its CPU.
    fn take_step(&mut self, who: ProcessSlot) -> bool {
        if self.cpus.take_ticks() {
            return true;
        }
        let is_process = self.memory.is_process(who);
        if !self.memory.is_about_to_sleep(who) && self.cpus.preempts() {
            self.memory.pressure.change(who, self.cx.now, |task| task.is_running = false);
            if is_process {
                self.note(Kind::Preempt, who);
                self.processes.apply(who, Transition::Preempt, self.cx.now);
            }
            return false;
        }
        self.cpus.skew.follow(self.cx.meter.faults(), self.cx.now);
        let budget =
            self.cpus.time_allowed(self.cx.io.next_completion().min(self.timers.next_time()));
        let runs_on = if self.memory.has_job(who) {
            self.work_in_kernel(who, budget)
        } else {
            self.go_on(who, budget)
        };
        if is_process && runs_on && self.memory.has_job(who) {
            // It holds pages and requests there, so it cannot be suspended until it is out.
            self.processes[who].owe_reference();
        }
        runs_on
    }

    fn leave_cpu(&mut self, who: ProcessSlot) {
        self.memory
            .pressure
            .change(who, self.cx.now, |task| (task.is_runnable, task.is_running) = (false, false));
    }

    fn work_in_kernel(&mut self, who: ProcessSlot, budget: Duration) -> bool {
        let (now, is_process) = (self.cx.now, self.memory.is_process(who));
        let clock = if is_process { self.processes[who].clock() } else { 0 };
        let work = self.memory.work(who, clock, budget, &mut self.cx);
        self.cpus.run_kernel(work.time);
        work.fault
            .inspect(|&fault| self.processes[who].fault_handled(fault, now, &mut self.cx.meter));
        match work.outcome {
            Outcome::GoesOn => return true,
            Outcome::Referenced => {
                self.processes[who].wait_ended(now + work.time, &mut self.cx.meter);
                self.make_references(who, 1);
                return true;
            }
            Outcome::Exits => {
                self.cpus.forget(who);
                self.exit(who);
            }
            Outcome::Sleeps(wait) => {
                self.leave_cpu(who);
                if is_process {
                    self.processes.apply(who, Transition::Block(wait), now);
                    self.note(Kind::Block, who);
                }
            }
            Outcome::OutOfMemory(victim) => {
                self.kill(victim);
                return victim != who;
            }
        }
        false
    }

    /// A step of a process that is not in the kernel.
    fn go_on(&mut self, who: ProcessSlot, budget: Duration) -> bool {
        self.memory.pressure.change(who, self.cx.now, |task| task.is_stalled = false);
        let process = &mut self.processes[who];
        let is_paid = process.timing().is_paid();
        if is_paid && process.is_finished() {
            self.memory.begin_exit(who);
            return true;
        }
        match process.next_move(self.memory.is_active(who), true) {
            Move::Sleep if is_paid => self.sleep(who),
            Move::SwapOut => {
                self.processes.apply(who, Transition::Suspend, self.cx.now);
                self.swap_out(who);
            }
            _ => {
                let time = self.run(who, budget);
                self.cpus.run_process(time);
                return true;
            }
        }
        self.leave_cpu(who);
        false
    }

    /// Makes references until one traps or a system call is due. Returns the time that they take.
    fn run(&mut self, who: ProcessSlot, budget: Duration) -> Duration {
        let mut time = Duration::ZERO;
        loop {
            let process = &mut self.processes[who];
            time += process.timing().pay(Duration(budget.0 - time.0));
            let (clock, left) = (process.clock(), process.references_left());
            if time == budget || left == 0 || self.memory.has_job(who) {
                return time;
            }
            let left = left.min(self.memory.references_before_call(who, clock));
            let most =
                left.min(process.timing().starting_within(clock, Duration(budget.0 - time.0)));
            if process.stream.peek().is_none() {
                let draw =
                    |stream: &mut _, most, epoch| self.memory.refill(who, stream, most, epoch);
                if let skipped @ 1.. = super::skip(who, process, most, &mut self.control, draw) {
                    self.count_references(who, skipped);
                    continue;
                }
            }
            let upcoming = process.stream.upcoming();
            let upcoming = &upcoming[..upcoming.len().min(left.try_into().unwrap_or(usize::MAX))];
            let most = upcoming.len().min(most as usize);
            let hits = self.memory.burst(who, &upcoming[..most]);
            if hits < most {
                self.memory.trap(who, &upcoming[hits..]);
            }
            self.make_references(who, hits);
        }
    }

    /// Moves a process past the next of its stream.
    fn make_references(&mut self, who: ProcessSlot, count: usize) {
        if count > 0 {
            super::pass(who, &mut self.processes[who], count, &mut self.control, || {
                self.memory.page_ids(who)
            });
            self.count_references(who, count as u64);
        }
    }

    /// A process has just been moved past so many.
    fn count_references(&mut self, who: ProcessSlot, count: u64) {
        let Self { processes, memory, control, cx, .. } = self;
        let process = &mut processes[who];
        let clock = process.clock();
        process.timing().make(clock - count, count);
        self.cpus.count_references(count);
        super::end_burst::<Self>(who, process, memory, control, &mut cx.meter);
    }
}

impl<'a> Machine for Engine<'a, Linux<'a>, Block, Fair> {
    type Memory = Linux<'a>;

    fn next_step(&mut self) -> Instant {
        self.cpus.next_step()
    }

    fn next_completion(&self) -> Instant {
        self.cx.io.next_completion()
    }

    fn step(&mut self) {
        match self.cpus.running() {
            _ if self.cpus.takes_interrupts() => {}
            Some(who) if self.take_step(who) => {}
            // Whatever it woke is in the queue before the CPU, at its next step, looks there.
            Some(_) => self.cpus.vacate(),
            None => {
                let Some(who) = self.cpus.pick() else { return };
                let cpu = self.cpus.current();
                self.memory
                    .pressure
                    .change(who, self.cx.now, |task| (task.cpu, task.is_running) = (cpu, true));
                if self.memory.is_process(who) {
                    self.dispatch(who, cpu);
                }
            }
        }
        self.heed_memory();
    }

    fn complete_request(&mut self) {
        let time = self.memory.complete_request(&mut self.cx);
        self.heed_memory();
        self.cpus.interrupt(time, self.cx.now);
    }

    fn heed_memory(&mut self) {
        while let Some(notice) = self.memory.next_notice() {
            match notice {
                Notice::Nap(waiter, time) => self.set_timer(Some(time), Timer::DelayOver(waiter)),
                Notice::Woke(who) => {
                    if self.memory.is_process(who) {
                        self.processes.apply(who, Transition::Unblock, self.cx.now);
                        self.note(Kind::Ready, who);
                    }
                    self.enqueue(who);
                }
            }
        }
    }

    fn period(&self, timer: Timer) -> Option<Duration> {
        self.memory.flusher_period().filter(|_| timer == Timer::Flusher)
    }

    fn fire(&mut self, timer: Timer) {
        match timer {
            Timer::DelayOver(waiter) => self.memory.end_nap(waiter, self.cx.now),
            _ => self.memory.flush_old_pages(self.cx.now),
        }
    }

    fn stall(&self) -> Option<Error> {
        Some(stall(
            self.scenario,
            &self.processes,
            [self.memory.free_frames(), 0],
            |_| false,
            self.cx.now,
        ))
    }

    fn add_process(&mut self, who: ProcessSlot, pages: Pages) {
        self.memory.add_process(who, self.processes[who].pid, pages, self.cx.now);
    }

    fn remove_process(&mut self, who: ProcessSlot) {
        self.memory.remove_process(who, &mut self.cx);
    }

    fn set_active(&mut self, who: ProcessSlot, is_active: bool) {
        self.memory.set_active(who, is_active);
    }

    fn is_active(&self, who: ProcessSlot) -> bool {
        self.memory.is_active(who)
    }

    fn take_pages(&mut self, _: ProcessSlot) {}

    fn enqueue(&mut self, who: ProcessSlot) {
        self.memory.pressure.change(who, self.cx.now, |task| task.is_runnable = true);
        self.cpus.enqueue(who, self.cx.now);
    }

    fn dequeue(&mut self, who: ProcessSlot) {
        self.memory
            .pressure
            .change(who, self.cx.now, |task| (task.is_runnable, task.is_stalled) = (false, false));
        self.cpus.dequeue(who);
    }

    fn interrupt(&mut self, who: ProcessSlot) -> u64 {
        self.cpus.forget(who);
        0
    }

    /// A reference counts from its start, since a recording's may stand for much work.
    fn unfinished_references(&self, _: ProcessSlot) -> u64 {
        0
    }

    fn resident(memory: &Linux, who: ProcessSlot) -> u32 {
        memory.resident(who)
    }

    fn pinned(memory: &Linux, who: ProcessSlot) -> u32 {
        memory.locked(who)
    }

    fn shared_page(memory: &mut Linux, who: ProcessSlot, page: PageId) -> Option<SharedPage> {
        memory.shared_page(who, page)
    }

    fn own_pages(&self, who: ProcessSlot) -> u64 {
        self.memory.footprint(who)
    }

    fn load(&self) -> Load {
        let (now, free_frames) = (self.cx.now, self.memory.free_frames());
        Load {
            free_frames,
            references: self.cpus.done(now).references,
            disk_busy_ns: self.cx.io.busy_ns(now),
        }
    }

    fn report(&mut self, levels: &mut Levels) -> Done {
        self.memory.report(levels, self.cx.now);
        self.cx.io.report(levels, self.cx.now);
        self.cpus.done(self.cx.now)
    }

    fn restart_accounts(&mut self) {
        self.memory.end_warmup(self.cx.now);
    }

    fn report_process(&self, who: ProcessSlot, result: &mut ProcessResult) {
        self.memory.report_process(who, result, self.cx.now);
    }

    fn ending(&self, totals: Totals, processes: Vec<ProcessSample>, measured: Duration) -> Ending {
        Ending {
            totals,
            processes,
            watermarks: Some(self.memory.watermarks().map(u64::from)),
            regions: self.memory.region_results(measured, self.cx.now),
            groups: self.memory.group_results(measured, self.cx.now),
            kernel: Some(self.memory.counts()),
            lost_sight: false,
        }
    }
}
