//! The loop: it takes an event or a CPU's step, calls a part, and acts on the answer.
//!
//! Time moves by *events* (a disk completion or a timer) and by *steps* of the CPUs. A hit is
//! neither: one step makes a burst of references, up to the next trap or event.

use super::{
    answers::Progress,
    control::{self, Control, Order, Summary},
    cpu::Cpus,
    ids::{CpuId, Id, ProcessSlot, Waiter},
    io::{Io, Operation, Writer},
    memory::{Access, Cx, Memory, Notice, Service},
    meter::{self, Ending, Event, Kind, Levels, Meter, Totals},
    process::{Move, Processes, State, Transition},
    stall::stall,
    timers::{Timer, Timers},
};
use crate::{
    config::Scenario,
    error::{Error, Result},
    metrics::{Distribution, IntervalRecorder, Metric, ProcessSample, RunResult, Timeline},
    units::{Duration, Instant},
};

/// Their entries in the result come to about 400 MB.
const MAX_ENDED: usize = 1_000_000;

pub fn run(scenario: &Scenario) -> Result<RunResult> {
    run_with(scenario, Hooks::default())
}

/// Ways to watch a run. They change nothing.
#[derive(Default)]
pub struct Hooks<'a> {
    /// Hears of every scheduling and paging event, in order of time.
    pub events: Option<&'a mut dyn FnMut(&Event)>,
    /// Hears, at each sample of the timeline, what share of the run is done.
    pub progress: Option<&'a mut dyn FnMut(f64)>,
    /// Is shown the histograms so far, at each sample of the timeline.
    pub intervals: Option<&'a mut IntervalRecorder>,
}

pub fn run_with<'a>(scenario: &'a Scenario, hooks: Hooks<'a>) -> Result<RunResult> {
    let span = tracing::info_span!("simulation", seed = scenario.config().seed);
    let _entered = span.enter();
    tracing::info!(mpl = scenario.mpl(), frames = scenario.frames(), "starting");
    let mut engine = Engine::new(scenario, hooks);
    while !engine.is_over {
        engine.advance();
    }
    tracing::info!(time_ns = engine.now.0, "finished");
    engine.finish()
}

/// As [`run_with`], but lets a test at the parts after each event and step.
#[cfg(test)]
pub fn run_stepwise<'a>(
    scenario: &'a Scenario,
    hooks: Hooks<'a>,
    mut inspect: impl FnMut(&Processes, &mut Memory, &Io),
) -> Result<RunResult> {
    let mut engine = Engine::new(scenario, hooks);
    while !engine.is_over {
        engine.advance();
        inspect(&engine.processes, &mut engine.memory, &engine.io);
    }
    engine.finish()
}

struct Engine<'a> {
    scenario: &'a Scenario,
    now: Instant,
    timers: Timers,
    processes: Processes,
    cpus: Cpus,
    memory: Memory<'a>,
    io: Io,
    control: Control<'a>,
    meter: Meter<'a>,
    on_progress: Option<&'a mut dyn FnMut(f64)>,
    lost_sight: bool,
    /// The run ends when the present event or step does.
    is_over: bool,
    failure: Option<Error>,
}

/// Calls memory with what it works with. A macro, since a method would borrow all the parts.
macro_rules! cx {
    ($engine:ident) => {
        &mut Cx { now: $engine.now, io: &mut $engine.io, meter: &mut $engine.meter }
    };
}

// The loop.
impl<'a> Engine<'a> {
    fn new(scenario: &'a Scenario, hooks: Hooks<'a>) -> Self {
        let config = scenario.config();
        let mut engine = Self {
            scenario,
            now: Instant::default(),
            timers: Timers::new(),
            processes: Processes::new(scenario.mpl() as usize),
            cpus: Cpus::new(&config.cpu),
            memory: Memory::new(scenario),
            io: Io::new(scenario),
            control: Control::new(scenario),
            meter: Meter::new(config, hooks.events, hooks.intervals),
            on_progress: hooks.progress,
            lost_sight: false,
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
        for timer in [Timer::Pager, Timer::Flusher, Timer::Control, Timer::Sample] {
            engine.repeat(timer);
        }
        engine
    }

    fn set_timer(&mut self, delay: Option<Duration>, timer: Timer) {
        delay.inspect(|&delay| self.timers.set(self.now + delay, timer));
    }

    /// Sets a timer again, if it has a period.
    fn repeat(&mut self, timer: Timer) {
        let period = match timer {
            Timer::Pager => self.memory.pager().and_then(|pager| pager.period()),
            Timer::Flusher => self.memory.flusher_period(),
            Timer::Control => self.control.period(),
            Timer::Sample => Some(self.meter.interval()),
            _ => None,
        };
        self.set_timer(period, timer);
    }

    /// Takes whichever comes first. At one instant that is the disk, then timers, then the CPUs.
    #[inline(always)]
    fn advance(&mut self) {
        let ((cpu, step_at), event_at) = (self.cpus.furthest_behind(), self.next_event());
        let time = step_at.min(event_at);
        debug_assert!(time >= self.now, "time ran backwards");
        if step_at == Instant::NEVER && self.is_stuck() {
            return self.fail(stall(self.scenario, &self.processes, &self.memory, self.now));
        }
        if time.0 > Duration::LIMIT.0 {
            return self.fail(Error::input(
                "the run passed the limit of 100 days of simulated time: give it a duration, or \
                 shorten the classes' length",
            ));
        }
        self.now = time;
        if step_at < event_at {
            self.step(cpu);
        } else {
            if self.io.next_completion() == time {
                self.complete_request();
            } else {
                self.fire_timer();
            }
            self.hand_out_room();
        }
        debug_assert!(!self.memory.has_notices());
    }

    #[inline(always)]
    fn next_event(&self) -> Instant {
        self.io.next_completion().min(self.timers.next_time())
    }

    /// Whether, with every CPU idle, nothing will ever let a process run.
    #[inline(always)]
    fn is_stuck(&self) -> bool {
        self.io.next_completion() == Instant::NEVER
            && !self.timers.will_let_a_process_run()
            && !self.memory.pager_timer_will_free()
            && self.processes.alive() > 0
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        (self.failure, self.is_over) = (Some(error), true);
    }

    #[inline(never)]
    fn fire_timer(&mut self) {
        let timer = self.timers.pop();
        match timer {
            Timer::Wake(who) => self.end_sleep(who),
            Timer::DelayOver(waiter) => self.end_wait(waiter),
            Timer::Start(who) => self.start(who),
            Timer::Pager => self.memory.check_watermarks(cx!(self)),
            Timer::Flusher => self.memory.flush_old_pages(cx!(self)),
            Timer::Control => {
                let turn = self.control.take_turn(self.now);
                turn.into_iter().flatten().for_each(|order| self.carry_out(order));
                self.review_load();
            }
            Timer::WarmupEnd => self.end_warmup(),
            Timer::Sample => self.sample(),
            Timer::End => self.is_over = true,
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
                Notice::PagerWoke => self.cpus.wake_idle(self.now),
                Notice::Failed(error) => self.fail(*error),
            }
        }
    }

    #[inline(always)]
    fn complete_request(&mut self) {
        let request = self.io.complete();
        self.memory.end_request(request, cx!(self));
        let mut woken = 0;
        while let Some(waiter) = self.io.waiter(request, woken) {
            self.end_wait(waiter);
            woken += 1;
        }
        if self.io.close(request, self.now, &mut self.meter) == Operation::Write {
            while let Some(writer) = self.io.release_writer(self.now, &mut self.meter) {
                match writer {
                    Writer::Process(waiter) => self.end_wait(waiter),
                    Writer::Pager => self.memory.wake_pager(cx!(self)),
                }
                self.heed_memory();
            }
            if self.memory.has_flusher() {
                self.memory.flush(cx!(self));
            }
        }
        self.heed_memory();
        self.io.free_channel(self.now, &mut self.meter);
    }

    /// One of the things that a process waits for is done.
    #[inline(never)]
    fn end_wait(&mut self, waiter: Waiter) {
        match self.memory.end_wait(waiter, cx!(self)) {
            None => {}
            Some(Progress::Wait(_)) => {
                self.processes.apply(waiter.who, Transition::StartReading, self.now);
            }
            Some(Progress::Done) => self.wake(waiter.who),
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
        self.memory.swap_out_stranded(cx!(self));
        loop {
            let service = self.memory.serve_frame_queue(cx!(self));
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
    fn step(&mut self, cpu: CpuId) {
        if let Some(who) = self.cpus.running(cpu)
            && !self.keeps_cpu(cpu, who)
        {
            self.cpus.vacate(cpu);
            if self.is_over {
                return;
            }
        }
        self.hand_out_room();
        if let Some(pager) = self.memory.pager()
            && self.cpus.picks_kernel_task(cpu, pager.is_awake(), pager.takes_time())
        {
            let time = self.memory.run_pager(cx!(self));
            self.cpus.run_kernel_task(cpu, time);
            return self.heed_memory();
        }
        match self.cpus.running(cpu) {
            Some(who) => self.make_references(cpu, who),
            None => self.dispatch(cpu),
        }
    }

    /// Deals with whatever the running process's last step left, and says whether it runs on.
    #[inline(always)]
    fn keeps_cpu(&mut self, cpu: CpuId, who: ProcessSlot) -> bool {
        let is_held = self.memory.begin_step(who, cx!(self));
        let process = &mut self.processes[who];
        if process.is_finished() {
            self.exit(who);
            return false;
        }
        let progress = match process.pending_fault() {
            Some(reference) if !is_held => {
                let (fault, progress) = self.memory.fault(who, reference, cx!(self));
                process.fault_handled(fault, self.now, &mut self.meter);
                if fault.is_major() {
                    self.control.note_major_fault(who, self.now);
                }
                progress
            }
            _ => self.memory.prepare(who, cx!(self)),
        };
        self.heed_memory();
        if let Progress::Wait(wait) = progress {
            self.processes.apply(who, Transition::Block(wait), self.now);
            return false;
        }
        let next =
            self.processes[who].next_move(self.memory.is_active(who), self.cpus.has_quantum(cpu));
        match next {
            Move::Run => return true,
            Move::Sleep => self.sleep(who),
            Move::SwapOut => {
                self.processes.apply(who, Transition::Suspend, self.now);
                self.swap_out(who);
            }
            Move::Yield => {
                self.note(Kind::Preempt, who);
                self.processes.apply(who, Transition::Preempt, self.now);
                self.cpus.requeue(who);
            }
        }
        false
    }

    #[inline(always)]
    fn dispatch(&mut self, cpu: CpuId) {
        let Some(who) = self.cpus.pick(cpu) else { return };
        let (process, waited) = self.processes.apply(who, Transition::Dispatch, self.now);
        self.meter.record(process.class, Distribution::ReadyWait, waited.0);
        self.meter.note(self.now, Kind::Dispatch, Some(process.pid));
        self.cpus.switch_to(cpu, who, process.pid);
    }

    /// Runs a process up to its next trap, the next event, or the end of its quantum.
    #[inline(always)]
    fn make_references(&mut self, cpu: CpuId, who: ProcessSlot) {
        self.look_ahead(who);
        let process = &mut self.processes[who];
        let made = match self.memory.access(who, &process.stream, cx!(self)) {
            Access::Fault => {
                process.trap();
                return self.cpus.take_fault(cpu);
            }
            Access::Hit => self.burst(cpu, who, 0),
            Access::Made => {
                let next = process.stream.upcoming().get(1);
                let may_burst = self.memory.may_burst(who, next);
                self.pass(who, 1);
                if may_burst { self.burst(cpu, who, 1) } else { 1 }
            }
        };
        self.cpus.make_references(cpu, made);
        let process = &mut self.processes[who];
        if process.end_burst() {
            let resident = self.memory.resident(who);
            self.meter.record(process.class, Distribution::ResidentSet, resident.into());
            self.memory.adjust_allowance(who, false);
        }
        if self.control.measures_working_sets() {
            let (clock, pinned) = (process.clock(), self.memory.pinned(who));
            self.control
                .update_claim(who, clock, pinned, |page| self.memory.shared_page(who, page));
        }
    }

    /// Makes hits for as long as every part allows. Returns the step's references, `made` included.
    #[inline(never)]
    fn burst(&mut self, cpu: CpuId, who: ProcessSlot, mut made: u64) -> u64 {
        let limit = (self.cpus.references_allowed(cpu, self.next_event()))
            .min(self.processes[who].references_left().saturating_add(made))
            .min(self.memory.references_allowed(who, made))
            .max(1);
        while made < limit {
            self.look_ahead(who);
            let burst =
                self.memory.burst(who, &self.processes[who].stream, (limit - made) as usize);
            self.pass(who, burst.hits);
            made += burst.hits as u64;
            if burst.must_stop {
                break;
            }
        }
        made
    }

    #[inline(always)]
    fn look_ahead(&mut self, who: ProcessSlot) {
        let stream = &mut self.processes[who].stream;
        if stream.upcoming().is_empty()
            && let Err(error) = self.memory.refill(who, stream)
        {
            self.fail(error);
        }
    }

    /// Moves a process past references that it has made.
    #[inline(always)]
    fn pass(&mut self, who: ProcessSlot, references: usize) {
        let process = &mut self.processes[who];
        if self.control.measures_working_sets() {
            let made = &process.stream.upcoming()[..references];
            self.control.observe(who, made, process.clock(), self.memory.page_ids(who));
        }
        process.advance(references);
    }
}

// The lives of processes.
impl Engine<'_> {
    #[inline(always)]
    fn note(&mut self, event: Kind, who: ProcessSlot) {
        self.meter.note(self.now, event, Some(self.processes[who].pid));
    }

    /// Starts the next process of a slot. It runs when load control admits it.
    fn start(&mut self, who: ProcessSlot) {
        let space = self.processes.start(self.scenario, who, self.now);
        self.memory.add_process(who, self.processes[who].pid, space, self.now);
        self.control.add_process(who, self.now);
        self.note(Kind::Start, who);
        self.review_load();
    }

    #[inline(always)]
    fn wake(&mut self, who: ProcessSlot) {
        let (process, _) = self.processes.apply(who, Transition::Wake, self.now);
        process.wait_ended(self.now, &mut self.meter);
        self.meter.note(self.now, Kind::Ready, Some(process.pid));
        self.cpus.enqueue(who, self.now);
    }

    fn sleep(&mut self, who: ProcessSlot) {
        let (process, _) = self.processes.apply(who, Transition::Sleep, self.now);
        self.timers.set(process.plan_sleep(self.now), Timer::Wake(who));
        if !self.memory.is_active(who) {
            self.swap_out(who);
        }
        self.note(Kind::Sleep, who);
    }

    fn end_sleep(&mut self, who: ProcessSlot) {
        match self.processes.get(who).is_some_and(|process| process.wakes_at(self.now)) {
            true if self.memory.is_active(who) => self.wake(who),
            true => _ = self.processes.apply(who, Transition::Suspend, self.now),
            false => {}
        }
    }

    fn review_load(&mut self) {
        while let Some(order) = self.control.review(&Summary {
            now: self.now,
            free_frames: self.memory.free_frames(),
            totals: control::Progress {
                references: self.cpus.references_begun(),
                major_faults: self.meter.counts().0[Metric::MajorFaults as usize],
                disk_busy_ns: self.io.busy_ns(self.now) as f64,
            },
            resident: &|who| self.memory.resident(who),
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
            (self.control.admit(who, self.now), &mut self.processes[who]);
        self.memory.set_active(who, true);
        process.owe_reference();
        if let Some(time) = suspended_for {
            self.meter.record(process.class, Distribution::SuspensionLength, time.0);
        }
        self.note(if suspended_for.is_some() { Kind::Resume } else { Kind::Admit }, who);
        if self.processes[who].state() == State::Suspended {
            self.wake(who);
        }
    }

    fn suspend(&mut self, who: ProcessSlot) {
        self.control.suspend(who, self.memory.pinned(who), self.now);
        self.memory.set_active(who, false);
        self.meter.count(Metric::Suspensions);
        self.note(Kind::Suspend, who);
        match self.processes[who].state() {
            State::Sleeping => self.swap_out(who),
            State::Ready if !self.processes[who].owes_reference() => {
                self.cpus.dequeue(who);
                self.processes.apply(who, Transition::Suspend, self.now);
                self.swap_out(who);
            }
            // It is swapped out at the first step in which it owes no reference.
            _ => {}
        }
    }

    fn swap_out(&mut self, who: ProcessSlot) {
        let clock = self.processes[who].clock();
        self.memory.swap_out(who, |page| self.control.is_needed(who, page, clock), cx!(self));
        self.heed_memory();
    }

    #[inline(never)]
    fn exit(&mut self, who: ProcessSlot) {
        let process = &self.processes[who];
        self.meter.count(Metric::Completed);
        self.meter.record(process.class, Distribution::Turnaround, process.age(self.now).0);
        self.meter.record(
            process.class,
            Distribution::ResidentSet,
            self.memory.resident(who).into(),
        );
        self.note(Kind::Exit, who);
        self.close_account(who, Some(self.now), None);
        self.remove(who, None);
    }

    fn kill(&mut self, who: ProcessSlot) {
        self.meter.count(Metric::OomKills);
        self.note(Kind::OomKill, who);
        self.processes[who].abandon(self.cpus.forget(who, self.now));
        self.close_account(who, None, Some(self.now));
        // A kill that frees nothing would be repeated without end if the successor came at once.
        let is_futile = self.memory.own_pages(who) == 0;
        self.remove(who, is_futile.then_some(self.scenario.config().cpu.quantum));
    }

    /// In a closed system the slot's next process starts, at once or after a `pause`.
    fn remove(&mut self, who: ProcessSlot, pause: Option<Duration>) {
        self.memory.remove_process(who, self.processes.generations(who), cx!(self));
        self.control.remove_process(who, self.now);
        self.processes.remove(who, self.now);
        self.heed_memory();
        if self.meter.processes_ended() > MAX_ENDED {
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
            (self.cpus.done(self.now), self.now, self.meter.counts().clone());
        counts.0[Metric::References as usize] = done.references;
        let mut levels = Levels {
            cpus_on_references: done.reference_ns,
            cpus_on_overhead: done.overhead_ns,
            ..Levels::default()
        };
        self.processes.report(&mut levels, now);
        self.memory.report(&mut levels, now);
        self.io.report(&mut levels, now);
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
        self.meter.snapshot(self.totals(), self.process_samples());
        if let Some(tell) = &mut self.on_progress {
            let lengths = self.scenario.roles().filter_map(|role| role.length).map(|n| n as f64);
            tell(match self.scenario.config().duration {
                Some(duration) => self.now.0 as f64 / duration.0 as f64,
                None => self.cpus.references_begun() as f64 / lengths.sum::<f64>(),
            });
        }
    }

    fn end_warmup(&mut self) {
        self.meter.end_warmup(self.totals());
        self.memory.end_warmup(self.now);
        for who in self.processes.living() {
            self.processes[who]
                .reopen_account(self.now, self.cpus.unfinished_references(who, self.now));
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
            process.close_account(self.now, self.cpus.unfinished_references(who, self.now));
        result.class = self.scenario.config().workload.classes[process.class].name.clone();
        result.slot = who.0.into();
        [result.finished_ns, result.killed_ns] = [finished, killed].map(|time| Some(time?.0));
        self.memory.report_process(who, &mut result, self.now);
        self.meter.add_process(result);
    }

    fn finish(mut self) -> Result<RunResult> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        self.processes.living().into_iter().for_each(|who| self.close_account(who, None, None));
        let measured = self.now - Instant(self.scenario.config().warmup.0);
        let ending = Ending {
            totals: self.totals(),
            processes: self.process_samples(),
            watermarks: self.memory.pager().map(|pager| pager.watermarks().map(u64::from)),
            regions: self.memory.region_results(measured, self.now),
            groups: self.memory.group_results(measured, self.now),
            lost_sight: self.lost_sight,
        };
        Ok(meter::outcome(self.scenario, self.meter, ending))
    }
}
