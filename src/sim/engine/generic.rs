//! The steps of the generic machine, in which memory's work takes no time but the fault's own.

use super::{Engine, Load, Machine, end_burst, pass, skip};
use crate::{
    config::Scenario,
    error::Error,
    metrics::{ProcessResult, ProcessSample},
    sim::{
        answers::Progress,
        control::{Control, SharedPage},
        cpu::{Done, RoundRobin, Skew},
        ids::{ProcessSlot, Waiter},
        io::{Completion, Io, Operation, Writer},
        memory::{Access, Cx, Memory, Notice, Service},
        meter::{Ending, Kind, Levels, Totals},
        process::{Move, Process, Transition},
        stall::stall,
        timers::Timer,
    },
    units::{Duration, Instant, PageId, Ref},
    workload::Pages,
};

pub(super) fn parts(scenario: &Scenario) -> (Memory<'_>, Io, RoundRobin) {
    (
        Memory::new(scenario),
        Io::new(scenario),
        RoundRobin::new(&scenario.config().cpu, Skew::new(scenario)),
    )
}

/// Gives a stream that has run out some more. Under `mode: Fast` it may first pass over up to `most`
/// references, and returns how many. If that is all that it could, the stream is still empty.
fn refill(
    who: ProcessSlot,
    process: &mut Process,
    most: u64,
    memory: &mut Memory,
    control: &mut Control,
) -> u64 {
    if !memory.is_fast() {
        memory.refill(who, &mut process.stream);
        return 0;
    }
    skip(who, process, most, control, |stream, most, epoch| memory.skip(who, stream, most, epoch))
}

// The CPUs.
impl<'a> Engine<'a, Memory<'a>, Io, RoundRobin> {
    /// Deals with whatever the running process's last step left, and says whether it runs on.
    #[inline(never)]
    fn keeps_cpu(&mut self, who: ProcessSlot) -> bool {
        let (process, is_settled) = (&self.processes[who], self.memory.is_settled(who));
        if is_settled && process.runs_on(self.cpus.has_quantum()) {
            return true;
        }
        let is_held = !is_settled && self.memory.begin_step(who, &mut self.cx);
        if process.is_finished() {
            self.exit(who);
            return false;
        }
        match process.pending_fault() {
            Some(reference) if !is_held => self.fault(who, reference),
            _ => match self.memory.prepare(who, &mut self.cx) {
                Progress::Done => self.goes_on(who),
                Progress::Wait(wait) => {
                    self.note(Kind::Block, who);
                    self.processes.apply(who, Transition::Block(wait), self.cx.now);
                    self.heed_memory();
                    false
                }
            },
        }
    }

    /// Handles the running process's fault, and says whether it runs on.
    #[inline(always)]
    fn fault(&mut self, who: ProcessSlot, reference: Ref) -> bool {
        let (fault, progress) = self.memory.fault(who, reference, &mut self.cx);
        let process = match progress {
            Progress::Done => &mut self.processes[who],
            Progress::Wait(wait) => {
                let (process, _) = self.processes.apply(who, Transition::Block(wait), self.cx.now);
                self.cx.meter.note(self.cx.now, Kind::Block, Some(process.pid));
                process
            }
        };
        process.fault_handled(fault, self.cx.now, &mut self.cx.meter);
        self.heed_memory();
        progress == Progress::Done && self.goes_on(who)
    }

    /// Whether a process that memory lets go on keeps its CPU.
    fn goes_on(&mut self, who: ProcessSlot) -> bool {
        self.heed_memory();
        let next =
            self.processes[who].next_move(self.memory.is_active(who), self.cpus.has_quantum());
        match next {
            Move::Run => return true,
            Move::Sleep => self.sleep(who),
            Move::SwapOut => {
                self.processes.apply(who, Transition::Suspend, self.cx.now);
                self.swap_out(who);
            }
            Move::Yield => {
                self.note(Kind::Preempt, who);
                self.processes.apply(who, Transition::Preempt, self.cx.now);
                self.cpus.requeue(who);
            }
        }
        false
    }

    #[inline(never)]
    fn run_unevenly(&mut self, who: ProcessSlot, has_stepped: bool) -> Option<Ref> {
        self.run::<false>(who, has_stepped)
    }

    /// Runs a process step after step, for as long as nothing else is due and its steps are only
    /// references. Returns the one that faults, if the time to handle that has come too.
    ///
    /// It is compiled twice. `IS_EVEN` leaves out `mode: Fast`, and references with times of their own.
    #[inline(always)]
    fn run<const IS_EVEN: bool>(&mut self, who: ProcessSlot, mut has_stepped: bool) -> Option<Ref> {
        let Self { processes, memory, control, cpus, timers, cx, .. } = self;
        let (process, is_quiet) = (&mut processes[who], memory.is_quiet());
        let next_event = |cx: &Cx| cx.io.next_completion().min(timers.next_time());
        let horizon = if cfg!(test) && self.is_stepwise {
            cx.now
        } else {
            cpus.first_besides(timers.next_time())
        };
        let next_step = |cpus: &RoundRobin, cx: &Cx| {
            Some(cpus.busy_until()).filter(|&time| time < horizon && time < cx.io.next_completion())
        };
        let mut is_settled = false;
        loop {
            if std::mem::replace(&mut has_stepped, true) {
                is_settled = is_quiet && memory.is_settled(who);
                if !is_settled || !process.runs_on(cpus.has_quantum()) {
                    return None;
                }
                cx.now = next_step(cpus, cx)?;
            }
            let reference = match process.stream.peek() {
                Some(reference) => reference,
                None if self.should_stop.is_some_and(|ask| ask()) => return self.give_up(),
                None if IS_EVEN => {
                    memory.refill(who, &mut process.stream);
                    process.stream.upcoming()[0]
                }
                None => {
                    cpus.skew.follow(cx.meter.faults(), cx.now);
                    refill(who, process, 0, memory, control);
                    process.stream.upcoming()[0]
                }
            };
            let (mut made, may_burst) = match memory.access(who, reference, &process.stream, cx) {
                Access::Fault => {
                    process.trap();
                    cpus.take_fault();
                    cx.now =
                        next_step(cpus, cx).filter(|_| is_settled || memory.is_settled(who))?;
                    return Some(reference);
                }
                Access::Hit => (0, true),
                Access::Made { may_burst } => {
                    pass(who, process, 1, control, || memory.page_ids(who));
                    (1, may_burst)
                }
            };
            if may_burst {
                let allowed = match process.pace().filter(|_| !IS_EVEN) {
                    None => cpus.references_allowed(next_event(cx)),
                    Some((timing, clock)) => {
                        timing.starting_within(clock - made, cpus.time_allowed(next_event(cx)))
                    }
                };
                let limit = allowed
                    .min(process.references_left().saturating_add(made))
                    .min(memory.references_allowed(who, made))
                    .max(1);
                while made < limit {
                    if process.stream.peek().is_none() {
                        if self.should_stop.is_some_and(|ask| ask()) {
                            return self.give_up();
                        }
                        if !IS_EVEN {
                            made += refill(who, process, limit - made, memory, control);
                            continue;
                        }
                        memory.refill(who, &mut process.stream);
                    }
                    let burst = memory.burst(who, &process.stream, (limit - made) as usize);
                    if !IS_EVEN && burst.hits == 1 {
                        memory.settle(who, process.stream.upcoming()[0].page());
                    }
                    pass(who, process, burst.hits, control, || memory.page_ids(who));
                    made += burst.hits as u64;
                    if burst.must_stop {
                        break;
                    }
                }
            }
            match process.pace().filter(|_| !IS_EVEN) {
                None => cpus.make_references(made),
                Some((timing, clock)) => {
                    timing.make(clock - made, made);
                    cpus.make_paced_references(made, timing.pay(Duration::LIMIT * 2));
                }
            }
            if end_burst::<Self>(who, process, memory, control, &mut cx.meter) {
                memory.adjust_allowance(who, false);
            }
        }
    }
}

// Memory and the disk.
impl<'a> Engine<'a, Memory<'a>, Io, RoundRobin> {
    fn heed_notices(&mut self) {
        while let Some(notice) = self.memory.next_notice() {
            match notice {
                Notice::WaitOver(waiter) => self.end_wait(waiter),
                Notice::Delay(waiter, time) => self.set_timer(Some(time), Timer::DelayOver(waiter)),
                Notice::PagerWoke => self.cpus.wake_idle(self.cx.now),
                Notice::Failed(error) => self.fail(*error),
            }
        }
    }

    #[inline(never)]
    fn complete_the_rest(&mut self, done: Completion) {
        let more = self.cx.io.take_more(done);
        more.pages.into_iter().for_each(|page| self.memory.end_transfer(done, page, &mut self.cx));
        let waiters = Some(done.waiter).filter(|waiter| waiter.is_somebody()).into_iter();
        waiters.chain(more.waiters).for_each(|waiter| self.end_wait(waiter));
    }

    /// One of the things that a process waits for is done.
    #[inline(never)]
    fn end_wait(&mut self, waiter: Waiter) {
        self.end_wait_inline(waiter);
    }

    #[inline(always)]
    fn end_wait_inline(&mut self, waiter: Waiter) {
        match self.memory.end_wait(waiter, &mut self.cx) {
            None => {}
            Some(Progress::Wait(_)) => {
                self.processes.apply(waiter.who, Transition::StartReading, self.cx.now);
            }
            Some(Progress::Done) => self.make_ready(waiter.who, Transition::Unblock),
        }
    }

    fn serve_those_short(&mut self) {
        self.memory.swap_out_stranded(&mut self.cx);
        loop {
            let service = self.memory.serve_frame_queue(&mut self.cx);
            self.heed_memory();
            match service {
                Some(Service::Advanced) => {}
                Some(Service::OutOfMemory(victim)) => self.kill(victim),
                None => return,
            }
        }
    }
}

impl<'a> Machine for Engine<'a, Memory<'a>, Io, RoundRobin> {
    type Memory = Memory<'a>;

    #[inline(always)]
    fn next_step(&mut self) -> Instant {
        debug_assert!(!self.memory.has_notices());
        self.cpus.next_step()
    }

    #[inline(always)]
    fn next_completion(&self) -> Instant {
        self.cx.io.next_completion()
    }

    #[inline(always)]
    fn step(&mut self) {
        if let Some(who) = self.cpus.running()
            && !self.keeps_cpu(who)
        {
            self.cpus.vacate();
            if self.is_over {
                return;
            }
        }
        loop {
            self.hand_out_room();
            if let Some(pager) = self.memory.pager()
                && self.cpus.picks_kernel_task(pager.is_awake(), pager.takes_time())
            {
                let time = self.memory.run_pager(&mut self.cx);
                self.cpus.run_kernel_task(time);
                return self.heed_memory();
            }
            let (who, is_new) = match self.cpus.running() {
                Some(who) => (who, false),
                None => match self.cpus.pick() {
                    Some(who) => (who, true),
                    None => return,
                },
            };
            if is_new {
                let pid = self.dispatch(who, self.cpus.current());
                self.cpus.switch_to(who, pid);
            }
            let trapped = if self.is_even {
                self.run::<true>(who, is_new)
            } else {
                self.run_unevenly(who, is_new)
            };
            let Some(reference) = trapped else { return self.heed_memory() };
            if !self.fault(who, reference) {
                self.cpus.vacate();
            }
        }
    }

    #[inline(always)]
    fn complete_request(&mut self) {
        let done = self.cx.io.complete(self.cx.now, &mut self.cx.meter);
        self.memory.end_transfer(done, done.first, &mut self.cx);
        if done.has_more {
            self.complete_the_rest(done);
        } else if done.waiter.is_somebody() {
            self.end_wait_inline(done.waiter);
        }
        if done.operation == Operation::Write {
            while let Some(writer) = self.cx.io.release_writer(self.cx.now, &mut self.cx.meter) {
                match writer {
                    Writer::Process(waiter) => self.end_wait(waiter),
                    Writer::Pager => self.memory.wake_pager(&mut self.cx),
                }
                self.heed_memory();
            }
            if self.memory.has_flusher() {
                self.memory.flush(&mut self.cx);
            }
        }
        self.heed_memory();
        self.cx.io.free_channel(self.cx.now, &mut self.cx.meter);
    }

    #[inline(always)]
    fn heed_memory(&mut self) {
        if self.memory.has_notices() {
            self.heed_notices();
        }
    }

    #[inline(always)]
    fn hand_out_room(&mut self) {
        if self.memory.is_short_of_room() {
            self.serve_those_short();
        }
    }

    fn period(&self, timer: Timer) -> Option<Duration> {
        match timer {
            Timer::Pager => self.memory.pager()?.period(),
            Timer::Flusher => self.memory.flusher_period(),
            _ => None,
        }
    }

    fn fire(&mut self, timer: Timer) {
        match timer {
            Timer::DelayOver(waiter) => self.end_wait(waiter),
            Timer::Pager => self.memory.check_watermarks(&mut self.cx),
            _ => self.memory.flush_old_pages(&mut self.cx),
        }
    }

    fn stall(&self) -> Option<Error> {
        let (memory, now) = (&self.memory, self.cx.now);
        let frames = [memory.free_frames(), memory.locked_frames()];
        (!memory.pager_timer_will_free()).then(|| {
            stall(self.scenario, &self.processes, frames, |who| memory.waits_for_frame(who), now)
        })
    }

    fn add_process(&mut self, who: ProcessSlot, pages: Pages) {
        self.memory.add_process(who, self.processes[who].pid, pages, &self.cx);
    }

    fn remove_process(&mut self, who: ProcessSlot) {
        self.memory.remove_process(who, self.processes.generations(who), &mut self.cx);
    }

    fn set_active(&mut self, who: ProcessSlot, is_active: bool) {
        self.memory.set_active(who, is_active);
    }

    fn is_active(&self, who: ProcessSlot) -> bool {
        self.memory.is_active(who)
    }

    fn take_pages(&mut self, who: ProcessSlot) {
        let clock = self.processes[who].clock();
        self.memory.swap_out(who, |page| self.control.is_needed(who, page, clock), &mut self.cx);
    }

    #[inline(always)]
    fn enqueue(&mut self, who: ProcessSlot) {
        self.cpus.enqueue(who, self.cx.now);
    }

    fn dequeue(&mut self, who: ProcessSlot) {
        self.cpus.dequeue(who);
    }

    fn interrupt(&mut self, who: ProcessSlot) -> u64 {
        self.cpus.forget(who, self.cx.now)
    }

    fn unfinished_references(&self, who: ProcessSlot) -> u64 {
        self.cpus.unfinished_references(who, self.cx.now)
    }

    fn resident(memory: &Memory, who: ProcessSlot) -> u32 {
        memory.resident(who)
    }

    fn pinned(memory: &Memory, who: ProcessSlot) -> u32 {
        memory.pinned(who)
    }

    fn shared_page(memory: &mut Memory, who: ProcessSlot, page: PageId) -> Option<SharedPage> {
        memory.shared_page(who, page)
    }

    fn own_pages(&self, who: ProcessSlot) -> u64 {
        self.memory.own_pages(who)
    }

    fn load(&self) -> Load {
        let (free_frames, references) = (self.memory.free_frames(), self.cpus.references_begun());
        Load { free_frames, references, disk_busy_ns: self.cx.io.busy_ns(self.cx.now) }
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
            watermarks: self.memory.pager().map(|pager| pager.watermarks().map(u64::from)),
            regions: self.memory.region_results(measured, self.cx.now),
            groups: self.memory.group_results(measured, self.cx.now),
            kernel: None,
            lost_sight: self.lost_sight,
        }
    }
}
