//! The loop: it takes an event or a CPU's step, calls a part, and acts on the answer.
//!
//! Time moves by *events* (a disk completion or a timer) and by *steps* of the CPUs. A hit is
//! neither: one step makes a burst of references, up to the next trap or event.
//!
//! The loop, the lives of processes and the measuring are the same under either kernel. What a step
//! is differs, and `generic` and `linux` each say so as a [`Machine`].

mod generic;
mod linux;
mod lives;
mod measure;

use super::{
    context::Cx,
    control::{Control, SharedPage},
    cpu::Done,
    ids::{Id, ProcessSlot},
    meter::{Ending, Event, Levels, Meter, Totals},
    process::{Process, Processes},
    timers::{Timer, Timers},
};
use crate::{
    config::{Kernel, Mode, Scenario},
    error::{Error, Result},
    metrics::{Distribution, IntervalRecorder, ProcessResult, ProcessSample, RunResult},
    units::{Duration, Instant, PageId},
    workload::{Pages, Stream},
};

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
    /// Is asked at every timer, and under the generic kernel at every block of references. Once it
    /// says yes, the run ends with an error. It can look at a flag, or at the clock.
    pub should_stop: Option<&'a dyn Fn() -> bool>,
}

pub fn run_with<'a>(scenario: &'a Scenario, hooks: Hooks<'a>) -> Result<RunResult> {
    let span = tracing::info_span!("simulation", seed = scenario.config().seed);
    let _entered = span.enter();
    tracing::info!(mpl = scenario.mpl(), frames = scenario.frames(), "starting");
    match &scenario.config().kernel {
        Kernel::Generic => Engine::run_to_end(scenario, hooks, generic::parts(scenario)),
        Kernel::Linux(settings) => {
            Engine::run_to_end(scenario, hooks, linux::parts(scenario, settings))
        }
    }
}

/// As [`run_with`], but lets a test at the parts after each event and step.
#[cfg(test)]
pub fn run_stepwise<'a>(
    scenario: &'a Scenario,
    hooks: Hooks<'a>,
    mut inspect: impl FnMut(&Processes, &mut super::memory::Memory, &super::io::Io),
) -> Result<RunResult> {
    let mut engine =
        Engine { is_stepwise: true, ..Engine::new(scenario, hooks, generic::parts(scenario)) };
    while !engine.is_over {
        engine.advance();
        inspect(&engine.processes, &mut engine.memory, &engine.cx.io);
    }
    engine.finish()
}

/// Under `kernel: Linux`, with the kernel's tables checked after every so many events and steps.
#[cfg(test)]
pub fn run_audited(scenario: &Scenario, every: usize) -> Result<RunResult> {
    let Kernel::Linux(settings) = &scenario.config().kernel else { panic!("not Linux") };
    let mut engine = Engine::new(scenario, Hooks::default(), linux::parts(scenario, settings));
    while !engine.is_over {
        (0..every).for_each(|_| {
            if !engine.is_over {
                engine.advance()
            }
        });
        engine.memory.audit();
    }
    engine.finish()
}

/// What the loop asks of a memory manager, its disk and its CPUs together.
trait Machine {
    type Memory;

    /// Each is `NEVER` while they idle.
    fn next_step(&mut self) -> Instant;
    fn next_completion(&self) -> Instant;
    /// A CPU has finished what it was doing, and does the next thing.
    fn step(&mut self);
    fn complete_request(&mut self);
    /// Acts on memory's notices, in order.
    fn heed_memory(&mut self);
    /// Comes last in each event: gives any swap and frames that have come free to what waits for them.
    #[inline(always)]
    fn hand_out_room(&mut self) {}
    /// These two are for memory's own timers.
    fn period(&self, timer: Timer) -> Option<Duration>;
    fn fire(&mut self, timer: Timer);
    /// With the CPUs and the disk idle and no sleeper: the error, unless memory will yet free a frame.
    fn stall(&self) -> Option<Error>;

    fn add_process(&mut self, who: ProcessSlot, pages: Pages);
    fn remove_process(&mut self, who: ProcessSlot);
    fn set_active(&mut self, who: ProcessSlot, is_active: bool);
    fn is_active(&self, who: ProcessSlot) -> bool;
    /// A suspension has taken effect.
    fn take_pages(&mut self, who: ProcessSlot);
    fn enqueue(&mut self, who: ProcessSlot);
    fn dequeue(&mut self, who: ProcessSlot);
    /// Takes a process that is being killed off its CPU. Returns the references that it loses.
    fn interrupt(&mut self, who: ProcessSlot) -> u64;
    fn unfinished_references(&self, who: ProcessSlot) -> u64;

    /// These three borrow only memory, so that they can be asked while other parts are in use.
    fn resident(memory: &Self::Memory, who: ProcessSlot) -> u32;
    fn pinned(memory: &Self::Memory, who: ProcessSlot) -> u32;
    fn shared_page(memory: &mut Self::Memory, who: ProcessSlot, page: PageId)
    -> Option<SharedPage>;
    /// What a process's end would free.
    fn own_pages(&self, who: ProcessSlot) -> u64;
    fn load(&self) -> Load;
    fn report(&mut self, levels: &mut Levels) -> Done;
    fn restart_accounts(&mut self);
    fn report_process(&self, who: ProcessSlot, result: &mut ProcessResult);
    fn ending(&self, totals: Totals, processes: Vec<ProcessSample>, measured: Duration) -> Ending;
}

struct Load {
    free_frames: u32,
    /// Including those that have not finished.
    references: u64,
    disk_busy_ns: u128,
}

struct Engine<'a, M, I, C> {
    scenario: &'a Scenario,
    timers: Timers,
    processes: Processes,
    cpus: C,
    memory: M,
    control: Control<'a>,
    cx: Cx<'a, I>,
    on_progress: Option<&'a mut dyn FnMut(f64)>,
    should_stop: Option<&'a dyn Fn() -> bool>,
    lost_sight: bool,
    /// Every reference is made, and takes the same whole number of nanoseconds.
    is_even: bool,
    /// Tests set it, to look between steps that would otherwise be taken together.
    is_stepwise: bool,
    /// The run ends when the present event or step does.
    is_over: bool,
    failure: Option<Error>,
}

impl<'a, M, I, C> Engine<'a, M, I, C>
where
    Self: Machine<Memory = M>,
{
    #[inline(never)]
    fn new(scenario: &'a Scenario, hooks: Hooks<'a>, (memory, io, cpus): (M, I, C)) -> Self {
        let config = scenario.config();
        let mut engine = Self {
            scenario,
            timers: Timers::new(),
            processes: Processes::new(scenario.mpl() as usize),
            cpus,
            memory,
            control: Control::new(scenario),
            cx: Cx {
                now: Instant::default(),
                io,
                meter: Meter::new(config, hooks.events, hooks.intervals),
            },
            on_progress: hooks.progress,
            should_stop: hooks.should_stop,
            lost_sight: false,
            is_even: config.mode == Mode::Exact
                && config.cpu.instruction.is_none()
                && config.cpu.reference.is_whole(),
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

    /// The engine is a local of the loop's own function, which spares the loop a register.
    #[inline(never)]
    fn run_to_end(scenario: &'a Scenario, hooks: Hooks<'a>, parts: (M, I, C)) -> Result<RunResult> {
        let mut engine = Self::new(scenario, hooks, parts);
        while !engine.is_over {
            engine.advance();
        }
        tracing::info!(time_ns = engine.cx.now.0, "finished");
        engine.finish()
    }

    fn set_timer(&mut self, delay: Option<Duration>, timer: Timer) {
        delay.inspect(|&delay| self.timers.set(self.cx.now + delay, timer));
    }

    /// Sets a timer again, if it has a period.
    fn repeat(&mut self, timer: Timer) {
        let period = match timer {
            Timer::Control => self.control.period(),
            Timer::Sample => Some(self.cx.meter.interval()),
            _ => self.period(timer),
        };
        self.set_timer(period, timer);
    }

    /// Takes whichever comes first. At one instant that is the disk, then timers, then the CPUs.
    #[inline(always)]
    fn advance(&mut self) {
        let (disk_at, timer_at) = (self.next_completion(), self.timers.next_time());
        let step_at = self.next_step();
        debug_assert!(step_at.min(disk_at).min(timer_at) >= self.cx.now, "time ran backwards");
        if step_at < disk_at && step_at < timer_at {
            self.cx.now = step_at;
            self.step();
        } else if disk_at <= timer_at {
            self.cx.now = disk_at;
            self.complete_request();
            self.hand_out_room();
        } else if step_at == Instant::NEVER
            && let Some(error) = self.stall_for_good()
        {
            self.fail(error);
        } else {
            self.cx.now = timer_at;
            self.fire_timer();
            self.hand_out_room();
        }
    }

    /// With every CPU idle: the error, if nothing will ever let a process run.
    fn stall_for_good(&self) -> Option<Error> {
        let is_still =
            self.next_completion() == Instant::NEVER && !self.timers.will_let_a_process_run();
        (is_still && self.processes.alive() > 0).then(|| self.stall())?
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        (self.failure, self.is_over) = (Some(error), true);
    }

    #[cold]
    fn give_up<T>(&mut self) -> Option<T> {
        self.fail(Error::system("the run was stopped before its end"));
        None
    }

    #[inline(never)]
    fn fire_timer(&mut self) {
        if self.should_stop.is_some_and(|ask| ask()) {
            self.give_up::<()>();
        }
        let timer = self.timers.pop();
        match timer {
            Timer::Wake(who) => self.end_sleep(who),
            Timer::Start(who) => self.start(who),
            Timer::DelayOver(_) | Timer::Pager | Timer::Flusher => self.fire(timer),
            Timer::Control => {
                let turn = self.control.take_turn(self.cx.now);
                turn.into_iter().flatten().for_each(|order| self.carry_out(order));
                self.read_pressure();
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

/// Moves a process past references that it has made. Its page ids are below `ids`.
#[inline(always)]
fn pass(
    who: ProcessSlot,
    process: &mut Process,
    made: usize,
    control: &mut Control,
    ids: impl FnOnce() -> usize,
) {
    if control.measures_working_sets() {
        control.observe(who, &process.stream.upcoming()[..made], process.clock(), ids());
    }
    process.advance(made);
}

/// A process has made one or more references. Returns whether its resident set was sampled.
#[inline(always)]
fn end_burst<E: Machine>(
    who: ProcessSlot,
    process: &mut Process,
    memory: &mut E::Memory,
    control: &mut Control,
    meter: &mut Meter,
) -> bool {
    let is_sampled = process.end_burst();
    if is_sampled {
        meter.record(process.class, Distribution::ResidentSet, E::resident(memory, who).into());
    }
    if control.measures_working_sets() {
        let (clock, pinned) = (process.clock(), E::pinned(memory, who));
        control.update_claim(who, clock, pinned, |page| E::shared_page(memory, who, page));
    }
    is_sampled
}

/// Under `mode: Fast`, for a stream that has run out: has `draw` pass over up to `most` references
/// that do nothing, and moves the process past them. Returns how many. Load control needs to see a
/// page's first use after each of its sweeps, so the next of those is the sampler's epoch.
fn skip(
    who: ProcessSlot,
    process: &mut Process,
    most: u64,
    control: &mut Control,
    draw: impl FnOnce(&mut Stream, u64, u64) -> u64,
) -> u64 {
    let (clock, working_set) = (process.clock(), control.working_set(who));
    let sweep = working_set.as_ref().map_or(u64::MAX, |set| set.next_sweep());
    let skipped = draw(&mut process.stream, most.min(sweep - clock), sweep);
    working_set.into_iter().for_each(|set| set.skip_to(clock + skipped));
    process.skip(skipped);
    skipped
}
