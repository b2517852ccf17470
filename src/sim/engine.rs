//! The loop: it takes an event or a CPU's step, calls a part, and acts on the answer.
//!
//! Time moves by *events* (a disk completion or a timer) and by *steps* of the CPUs. A hit is
//! neither: one step makes a burst of references, up to the next trap or event.

use super::{
    answers::Progress,
    control::{self, Control, Order, Summary},
    cpu::Cpus,
    ids::{Id, ProcessSlot, Waiter},
    io::{Completion, Io, Operation, Writer},
    memory::{Access, Cx, Memory, Notice, Service},
    meter::{self, Ending, Event, Kind, Levels, Meter, Totals},
    process::{Move, Process, Processes, State, Transition},
    stall::stall,
    timers::{Timer, Timers},
};
use crate::{
    config::Scenario,
    error::{Error, Result},
    metrics::{Distribution, IntervalRecorder, Metric, ProcessSample, RunResult, Timeline},
    units::{Duration, Instant, Ref},
};

/// Their entries in the result come to about 400 MB.
const MAX_ENDED: usize = 1_000_000;

pub fn run(scenario: &Scenario) -> Result<RunResult> {
    run_with(scenario, Hooks::default())
}

/// Ways to watch a run, and to give it up. They change no result.
#[derive(Default)]
pub struct Hooks<'a> {
    /// Hears of every scheduling and paging event, in order of time.
    pub events: Option<&'a mut dyn FnMut(&Event)>,
    /// Hears, at each sample of the timeline, what share of the run is done.
    pub progress: Option<&'a mut dyn FnMut(f64)>,
    /// Is shown the histograms so far, at each sample of the timeline.
    pub intervals: Option<&'a mut IntervalRecorder>,
    /// Is asked at every timer and every block of references. Once it says yes, the run ends with
    /// an error. It can look at a flag, or at the clock.
    pub should_stop: Option<&'a dyn Fn() -> bool>,
}

pub fn run_with<'a>(scenario: &'a Scenario, hooks: Hooks<'a>) -> Result<RunResult> {
    let span = tracing::info_span!("simulation", seed = scenario.config().seed);
    let _entered = span.enter();
    tracing::info!(mpl = scenario.mpl(), frames = scenario.frames(), "starting");
    let mut engine = Engine::new(scenario, hooks);
    while !engine.is_over {
        engine.advance();
    }
    tracing::info!(time_ns = engine.cx.now.0, "finished");
    engine.finish()
}

/// As [`run_with`], but lets a test at the parts after each event and step.
#[cfg(test)]
pub fn run_stepwise<'a>(
    scenario: &'a Scenario,
    hooks: Hooks<'a>,
    mut inspect: impl FnMut(&Processes, &mut Memory, &Io),
) -> Result<RunResult> {
    let mut engine = Engine { is_stepwise: true, ..Engine::new(scenario, hooks) };
    while !engine.is_over {
        engine.advance();
        inspect(&engine.processes, &mut engine.memory, &engine.cx.io);
    }
    engine.finish()
}

struct Engine<'a> {
    scenario: &'a Scenario,
    timers: Timers,
    processes: Processes,
    cpus: Cpus,
    memory: Memory<'a>,
    control: Control<'a>,
    cx: Cx<'a>,
    on_progress: Option<&'a mut dyn FnMut(f64)>,
    should_stop: Option<&'a dyn Fn() -> bool>,
    lost_sight: bool,
    /// Tests set it, to look between steps that would otherwise be taken together.
    is_stepwise: bool,
    /// The run ends when the present event or step does.
    is_over: bool,
    failure: Option<Error>,
}

// The loop.
impl<'a> Engine<'a> {
    fn new(scenario: &'a Scenario, hooks: Hooks<'a>) -> Self {
        let config = scenario.config();
        let mut engine = Self {
            scenario,
            timers: Timers::new(),
            processes: Processes::new(scenario.mpl() as usize),
            cpus: Cpus::new(&config.cpu),
            memory: Memory::new(scenario),
            control: Control::new(scenario),
            cx: Cx {
                now: Instant::default(),
                io: Io::new(scenario),
                meter: Meter::new(config, hooks.events, hooks.intervals),
            },
            on_progress: hooks.progress,
            should_stop: hooks.should_stop,
            lost_sight: false,
            is_stepwise: false,
            is_over: false,
            failure: None,
        };
        for (slot, role) in scenario.roles().enumerate() {
            engine
                .set_timer(Some(scenario.class(role).start), Timer::Start(ProcessSlot::new(slot)));
        }
        engine
            .set_timer(Some(config.warmup).filter(|&time| time > Duration::ZERO), Timer::WarmupEnd);
        engine.set_timer(config.duration, Timer::End);
        engine.set_timer(Some(Duration::LIMIT + Duration(1)), Timer::Limit);
        for timer in [Timer::Pager, Timer::Flusher, Timer::Control, Timer::Sample] {
            engine.repeat(timer);
        }
        engine
    }

    fn set_timer(&mut self, delay: Option<Duration>, timer: Timer) {
        delay.inspect(|&delay| self.timers.set(self.cx.now + delay, timer));
    }

    /// Sets a timer again, if it has a period.
    fn repeat(&mut self, timer: Timer) {
        let period = match timer {
            Timer::Pager => self.memory.pager().and_then(|pager| pager.period()),
            Timer::Flusher => self.memory.flusher_period(),
            Timer::Control => self.control.period(),
            Timer::Sample => Some(self.cx.meter.interval()),
            _ => None,
        };
        self.set_timer(period, timer);
    }

    /// Takes whichever comes first. At one instant that is the disk, then timers, then the CPUs.
    #[inline(always)]
    fn advance(&mut self) {
        let (disk_at, timer_at) = (self.cx.io.next_completion(), self.timers.next_time());
        let step_at = self.cpus.next_step();
        debug_assert!(step_at.min(disk_at).min(timer_at) >= self.cx.now, "time ran backwards");
        if step_at < disk_at && step_at < timer_at {
            self.cx.now = step_at;
            self.step();
        } else if disk_at <= timer_at {
            self.cx.now = disk_at;
            self.complete_request();
            self.hand_out_room();
        } else if step_at == Instant::NEVER && self.is_stuck() {
            self.fail(stall(self.scenario, &self.processes, &self.memory, self.cx.now));
        } else {
            self.cx.now = timer_at;
            self.fire_timer();
            self.hand_out_room();
        }
        debug_assert!(!self.memory.has_notices());
    }

    /// Whether, with every CPU idle, nothing will ever let a process run.
    fn is_stuck(&self) -> bool {
        self.cx.io.next_completion() == Instant::NEVER
            && !self.timers.will_let_a_process_run()
            && !self.memory.pager_timer_will_free()
            && self.processes.alive() > 0
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        (self.failure, self.is_over) = (Some(error), true);
    }

    #[cold]
    fn give_up(&mut self) -> Option<Ref> {
        self.fail(Error::system("the run was stopped before its end"));
        None
    }

    #[inline(never)]
    fn fire_timer(&mut self) {
        if self.should_stop.is_some_and(|ask| ask()) {
            self.give_up();
        }
        let timer = self.timers.pop();
        match timer {
            Timer::Wake(who) => self.end_sleep(who),
            Timer::DelayOver(waiter) => self.end_wait(waiter),
            Timer::Start(who) => self.start(who),
            Timer::Pager => self.memory.check_watermarks(&mut self.cx),
            Timer::Flusher => self.memory.flush_old_pages(&mut self.cx),
            Timer::Control => {
                let turn = self.control.take_turn(self.cx.now);
                turn.into_iter().flatten().for_each(|order| self.carry_out(order));
                self.review_load();
            }
            Timer::WarmupEnd => self.end_warmup(),
            Timer::Sample => self.sample(),
            Timer::End => self.is_over = true,
            Timer::Limit => self.fail(Error::input(
                "the run passed the limit of 100 days of simulated time: give it a duration, or \
                 shorten the classes' length",
            )),
        }
        self.heed_memory();
        self.repeat(timer);
    }
}

// Memory and the disk.
impl Engine<'_> {
    /// Acts on memory's notices, in order.
    #[inline(always)]
    fn heed_memory(&mut self) {
        if self.memory.has_notices() {
            self.heed_notices();
        }
    }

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

    /// Gives any swap and frames that have come free to what waits for them.
    #[inline(always)]
    fn hand_out_room(&mut self) {
        if self.memory.is_short_of_room() {
            self.serve_those_short();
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

// The CPUs.
impl Engine<'_> {
    /// A CPU has finished what it was doing, and does the next thing.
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
                self.dispatch(who);
            }
            let Some(reference) = self.run(who, is_new) else { return self.heed_memory() };
            if !self.fault(who, reference) {
                self.cpus.vacate();
            }
        }
    }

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

    #[inline(always)]
    fn dispatch(&mut self, who: ProcessSlot) {
        let (process, waited) = self.processes.apply(who, Transition::Dispatch, self.cx.now);
        self.cx.meter.record(process.class, Distribution::ReadyWait, waited.0);
        if self.cx.meter.is_logging() {
            let (cpu, references) = (Some(self.cpus.current().0), Some(process.clock()));
            let event = Event::new(self.cx.now, Kind::Dispatch, Some(process.pid));
            self.cx.meter.log(Event { cpu, references, ..event });
        }
        self.cpus.switch_to(who, process.pid);
    }

    /// Runs a process step after step, for as long as nothing else is due and its steps are only
    /// references. Returns the one that faults, if the time to handle that has come too.
    #[inline(always)]
    fn run(&mut self, who: ProcessSlot, mut has_stepped: bool) -> Option<Ref> {
        let Self { processes, memory, control, cpus, timers, cx, .. } = self;
        let (process, is_quiet) = (&mut processes[who], memory.is_quiet());
        let next_event = |cx: &Cx| cx.io.next_completion().min(timers.next_time());
        let horizon = if cfg!(test) && self.is_stepwise {
            cx.now
        } else {
            cpus.first_besides(timers.next_time())
        };
        let next_step = |cpus: &Cpus, cx: &Cx| {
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
                None => memory.refill(who, &mut process.stream),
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
                    pass(who, process, 1, memory, control);
                    (1, may_burst)
                }
            };
            if may_burst {
                let limit = (cpus.references_allowed(next_event(cx)))
                    .min(process.references_left().saturating_add(made))
                    .min(memory.references_allowed(who, made))
                    .max(1);
                while made < limit {
                    if process.stream.peek().is_none() {
                        if self.should_stop.is_some_and(|ask| ask()) {
                            return self.give_up();
                        }
                        memory.refill(who, &mut process.stream);
                    }
                    let burst = memory.burst(who, &process.stream, (limit - made) as usize);
                    pass(who, process, burst.hits, memory, control);
                    made += burst.hits as u64;
                    if burst.must_stop {
                        break;
                    }
                }
            }
            cpus.make_references(made);
            if process.end_burst() {
                cx.meter.record(
                    process.class,
                    Distribution::ResidentSet,
                    memory.resident(who).into(),
                );
                memory.adjust_allowance(who, false);
            }
            if control.measures_working_sets() {
                let (clock, pinned) = (process.clock(), memory.pinned(who));
                control.update_claim(who, clock, pinned, |page| memory.shared_page(who, page));
            }
        }
    }
}

/// Moves a process past references that it has made.
#[inline(always)]
fn pass(
    who: ProcessSlot,
    process: &mut Process,
    made: usize,
    memory: &Memory,
    control: &mut Control,
) {
    if control.measures_working_sets() {
        let refs = &process.stream.upcoming()[..made];
        control.observe(who, refs, process.clock(), memory.page_ids(who));
    }
    process.advance(made);
}

// The lives of processes.
impl Engine<'_> {
    #[inline(always)]
    fn note(&mut self, event: Kind, who: ProcessSlot) {
        self.cx.meter.note(self.cx.now, event, Some(self.processes[who].pid));
    }

    /// Starts the next process of a slot. It runs when load control admits it.
    fn start(&mut self, who: ProcessSlot) {
        let space = self.processes.start(self.scenario, who, self.cx.now);
        self.memory.add_process(who, self.processes[who].pid, space, &self.cx);
        self.control.add_process(who, self.cx.now);
        if self.cx.meter.is_logging() {
            let event = Event::new(self.cx.now, Kind::Start, Some(self.processes[who].pid));
            self.cx.meter.log(Event { slot: Some(who.0), ..event });
        }
        self.review_load();
    }

    #[inline(always)]
    fn make_ready(&mut self, who: ProcessSlot, by: Transition) {
        let (process, _) = self.processes.apply(who, by, self.cx.now);
        process.wait_ended(self.cx.now, &mut self.cx.meter);
        self.cx.meter.note(self.cx.now, Kind::Ready, Some(process.pid));
        self.cpus.enqueue(who, self.cx.now);
    }

    fn sleep(&mut self, who: ProcessSlot) {
        let (process, _) = self.processes.apply(who, Transition::Sleep, self.cx.now);
        self.timers.set(process.plan_sleep(self.cx.now), Timer::Wake(who));
        if !self.memory.is_active(who) {
            self.swap_out(who);
        }
        self.note(Kind::Sleep, who);
    }

    fn end_sleep(&mut self, who: ProcessSlot) {
        match self.processes.get(who).is_some_and(|process| process.wakes_at(self.cx.now)) {
            true if self.memory.is_active(who) => self.make_ready(who, Transition::Wake),
            true => _ = self.processes.apply(who, Transition::Suspend, self.cx.now),
            false => {}
        }
    }

    fn review_load(&mut self) {
        while let Some(order) = self.control.review(&Summary {
            now: self.cx.now,
            free_frames: self.memory.free_frames(),
            totals: control::Progress {
                references: self.cpus.references_begun(),
                major_faults: self.cx.meter.counts().0[Metric::MajorFaults as usize],
                disk_busy_ns: self.cx.io.busy_ns(self.cx.now) as f64,
            },
            resident: &|who| self.memory.resident(who),
            faulted_at: &|who| self.processes[who].last_major_fault(),
        }) {
            self.carry_out(order);
        }
    }

    fn carry_out(&mut self, order: Order) {
        match order {
            Order::Admit(who) => self.admit(who),
            Order::Suspend(who) => self.suspend(who),
        }
    }

    fn admit(&mut self, who: ProcessSlot) {
        let (suspended_for, process) =
            (self.control.admit(who, self.cx.now), &mut self.processes[who]);
        self.memory.set_active(who, true);
        process.owe_reference();
        if let Some(time) = suspended_for {
            self.cx.meter.record(process.class, Distribution::SuspensionLength, time.0);
        }
        self.note(if suspended_for.is_some() { Kind::Resume } else { Kind::Admit }, who);
        if self.processes[who].state() == State::Suspended {
            self.make_ready(who, Transition::Wake);
        }
    }

    fn suspend(&mut self, who: ProcessSlot) {
        self.control.suspend(who, self.memory.pinned(who), self.cx.now);
        self.memory.set_active(who, false);
        self.cx.meter.count(Metric::Suspensions);
        self.note(Kind::Suspend, who);
        match self.processes[who].state() {
            State::Sleeping => self.swap_out(who),
            State::Ready if !self.processes[who].owes_reference() => {
                self.cpus.dequeue(who);
                self.processes.apply(who, Transition::Suspend, self.cx.now);
                self.swap_out(who);
            }
            // It is swapped out at the first step in which it owes no reference.
            _ => {}
        }
    }

    fn swap_out(&mut self, who: ProcessSlot) {
        self.note(Kind::SwapOut, who);
        let clock = self.processes[who].clock();
        self.memory.swap_out(who, |page| self.control.is_needed(who, page, clock), &mut self.cx);
        self.heed_memory();
    }

    #[inline(never)]
    fn exit(&mut self, who: ProcessSlot) {
        let process = &self.processes[who];
        self.cx.meter.count(Metric::Completed);
        self.cx.meter.record(process.class, Distribution::Turnaround, process.age(self.cx.now).0);
        self.cx.meter.record(
            process.class,
            Distribution::ResidentSet,
            self.memory.resident(who).into(),
        );
        self.note(Kind::Exit, who);
        self.close_account(who, Some(self.cx.now), None);
        self.remove(who, None);
    }

    fn kill(&mut self, who: ProcessSlot) {
        self.cx.meter.count(Metric::OomKills);
        self.note(Kind::OomKill, who);
        self.processes[who].abandon(self.cpus.forget(who, self.cx.now));
        self.close_account(who, None, Some(self.cx.now));
        // A kill that frees nothing would be repeated without end if the successor came at once.
        let is_futile = self.memory.own_pages(who) == 0;
        self.remove(who, is_futile.then_some(self.scenario.config().cpu.quantum));
    }

    /// In a closed system the slot's next process starts, at once or after a `pause`.
    fn remove(&mut self, who: ProcessSlot, pause: Option<Duration>) {
        self.memory.remove_process(who, self.processes.generations(who), &mut self.cx);
        self.control.remove_process(who, self.cx.now);
        self.processes.remove(who, self.cx.now);
        self.heed_memory();
        if self.cx.meter.processes_ended() > MAX_ENDED {
            self.fail(Error::input(format!(
                "more than the limit of {MAX_ENDED} processes ended in one run, and the result \
                 lists each: give the classes a greater length, or shorten the duration"
            )));
        } else if self.scenario.config().duration.is_none() {
            self.is_over |= self.processes.have_all_ended();
            self.review_load();
        } else if pause.is_none() {
            self.start(who);
        } else {
            self.set_timer(pause, Timer::Start(who));
            self.review_load();
        }
    }
}

// Gathering what the parts have measured.
impl Engine<'_> {
    fn totals(&self) -> Totals {
        let (done, now, mut counts) =
            (self.cpus.done(self.cx.now), self.cx.now, self.cx.meter.counts().clone());
        counts.0[Metric::References as usize] = done.references;
        let mut levels = Levels {
            cpus_on_references: done.reference_ns,
            cpus_on_overhead: done.overhead_ns,
            ..Levels::default()
        };
        self.processes.report(&mut levels, now);
        self.memory.report(&mut levels, now);
        self.cx.io.report(&mut levels, now);
        self.control.report(&mut levels, now);
        Totals { time: now, counts, levels }
    }

    fn process_samples(&self) -> Vec<ProcessSample> {
        let sample = |who| ProcessSample {
            resident: self.memory.resident(who),
            suspended: self.processes.get(who).is_some() && !self.memory.is_active(who),
        };
        let shown = Timeline::MAX_PROCESSES.min(self.scenario.mpl() as usize);
        (0..shown).map(ProcessSlot::new).map(sample).collect()
    }

    fn sample(&mut self) {
        self.cx.meter.snapshot(self.totals(), self.process_samples());
        if let Some(tell) = &mut self.on_progress {
            let lengths = self.scenario.roles().filter_map(|role| role.length).map(|n| n as f64);
            tell(match self.scenario.config().duration {
                Some(duration) => self.cx.now.0 as f64 / duration.0 as f64,
                None => self.cpus.references_begun() as f64 / lengths.sum::<f64>(),
            });
        }
    }

    fn end_warmup(&mut self) {
        self.cx.meter.end_warmup(self.totals());
        self.memory.end_warmup(self.cx.now);
        for who in self.processes.living() {
            self.processes[who]
                .reopen_account(self.cx.now, self.cpus.unfinished_references(who, self.cx.now));
        }
    }

    fn close_account(
        &mut self,
        who: ProcessSlot,
        finished: Option<Instant>,
        killed: Option<Instant>,
    ) {
        let process = &mut self.processes[who];
        self.lost_sight |= process.stream.lost_sight();
        let mut result =
            process.close_account(self.cx.now, self.cpus.unfinished_references(who, self.cx.now));
        result.class = self.scenario.config().workload.classes[process.class].name.clone();
        result.slot = who.0.into();
        [result.finished_ns, result.killed_ns] = [finished, killed].map(|time| Some(time?.0));
        self.memory.report_process(who, &mut result, self.cx.now);
        self.cx.meter.add_process(result);
    }

    fn finish(mut self) -> Result<RunResult> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        self.processes.living().into_iter().for_each(|who| self.close_account(who, None, None));
        let measured = self.cx.now - Instant(self.scenario.config().warmup.0);
        let ending = Ending {
            totals: self.totals(),
            processes: self.process_samples(),
            watermarks: self.memory.pager().map(|pager| pager.watermarks().map(u64::from)),
            regions: self.memory.region_results(measured, self.cx.now),
            groups: self.memory.group_results(measured, self.cx.now),
            lost_sight: self.lost_sight,
        };
        Ok(meter::outcome(self.scenario, self.cx.meter, ending))
    }
}
