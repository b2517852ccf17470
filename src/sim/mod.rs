//! The timed engine. docs/model.md states its rules.
//!
//! [`Engine`] holds the whole simulated system, and each file here gives it one of its jobs. Time
//! moves by *events* (a disk completion, a wake-up, a timer) and by *steps* of the CPUs. A hit is
//! neither: one step makes a burst of references, up to the next fault or event.

mod allocation;
mod disk;
mod fault;
mod flusher;
mod lifecycle;
mod load_control;
mod log;
mod memory;
mod meter;
mod outcome;
mod pager;
mod prefetch;
mod process;
mod queue;
mod reclaim;
mod reference;
mod scheduler;
mod stall;
mod swap;
#[cfg(test)]
mod tests;
mod writeback;

pub use log::Event;

use crate::{
    config::{Config, Scenario},
    error::{Error, Result},
    metrics::{IntervalRecorder, RunResult},
    units::{Duration, Instant},
};
use queue::Due;
use std::collections::VecDeque;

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
    Engine {
        on_progress: hooks.progress,
        intervals: hooks.intervals,
        ..Engine::new(scenario, hooks.events)
    }
    .run()
}

/// The index of a process's slot. In a closed system a slot holds one process after another.
type Who = usize;

struct Engine<'a> {
    scenario: &'a Scenario,
    config: &'a Config,
    now: Instant,
    events: queue::Queue,
    processes: process::Table,
    scheduler: scheduler::Scheduler,
    frames: memory::Frames,
    pools: memory::Pools,
    allocation: allocation::Allocation,
    /// Faults that could take no frame, in order.
    frame_waiters: VecDeque<Who>,
    pager: Option<pager::Pager>,
    writeback: writeback::Writeback,
    flusher: Option<flusher::Flusher>,
    swap: swap::Swap,
    disk: disk::Disk,
    control: load_control::Control,
    meter: meter::Meter,
    log: log::Log<'a>,
    on_progress: Option<&'a mut dyn FnMut(f64)>,
    intervals: Option<&'a mut IntervalRecorder>,
    /// Set where a limit is met deep inside a step. It ends the run when the step does.
    failure: Option<Error>,
    is_over: bool,
}

impl<'a> Engine<'a> {
    fn new(scenario: &'a Scenario, observer: Option<&'a mut dyn FnMut(&Event)>) -> Self {
        let config = scenario.config();
        let pools = memory::Pools::new(scenario);
        let mut engine = Self {
            scenario,
            config,
            now: Instant::default(),
            events: queue::Queue::new(),
            processes: process::Table::new(scenario),
            scheduler: scheduler::Scheduler::new(&config.cpu),
            frames: memory::Frames::new(scenario.frames() as u32),
            allocation: allocation::Allocation::new(scenario, !pools.is_shared()),
            pools,
            frame_waiters: VecDeque::new(),
            pager: pager::Pager::new(config),
            writeback: Default::default(),
            flusher: flusher::Flusher::new(config),
            swap: swap::Swap::new(config.memory.swap_pages),
            disk: disk::Disk::new(scenario),
            control: load_control::Control::new(scenario),
            meter: meter::Meter::new(scenario),
            log: log::Log::new(observer),
            on_progress: None,
            intervals: None,
            failure: None,
            is_over: false,
        };
        engine.schedule_beginnings();
        engine
    }

    fn schedule_beginnings(&mut self) {
        for (who, role) in self.scenario.roles().enumerate() {
            self.after(self.scenario.class(role).start, Due::Start(who as u32));
        }
        let timers = [
            (self.pager.as_ref().and_then(|pager| pager.period), Due::PagerTimer),
            (self.flusher.as_ref().and_then(|flusher| flusher.period()), Due::FlusherTimer),
            (self.control.period, Due::ControlTimer),
            (Some(self.config.warmup).filter(|&warmup| warmup > Duration::ZERO), Due::WarmupEnd),
            (Some(self.meter.interval), Due::Sample),
            (self.config.duration, Due::End),
        ];
        for (delay, due) in timers {
            if let Some(delay) = delay {
                self.after(delay, due);
            }
        }
    }

    fn after(&mut self, delay: Duration, due: Due) {
        self.events.schedule(self.now + delay, due);
    }

    fn run(mut self) -> Result<RunResult> {
        let span = tracing::info_span!("simulation", seed = self.config.seed);
        let _entered = span.enter();
        tracing::info!(mpl = self.scenario.mpl(), frames = self.scenario.frames(), "starting");
        while !self.is_over {
            self.advance()?;
        }
        tracing::info!(time_ns = self.now.0, "finished");
        Ok(self.into_result())
    }

    /// Takes the next event or CPU step, whichever comes first. At one instant, events do.
    #[inline]
    fn advance(&mut self) -> Result<()> {
        let (cpu, cpu_time) = self.scheduler.furthest_behind();
        // With only timers left all are stuck, unless the pager's will free a frame.
        if cpu_time == Instant::NEVER
            && !self.events.promises_progress()
            && !self.pager_timer_frees()
            && self.processes.alive > 0
        {
            return Err(self.stall());
        }
        let event_time = self.events.next_time();
        let time = event_time.min(cpu_time);
        if time != self.now {
            assert!(time > self.now, "time ran backwards");
            if time.0 > Duration::LIMIT.0 {
                return Err(Error::input(
                    "the run passed the limit of 100 days of simulated time: give it a duration, \
                     or shorten the classes' length",
                ));
            }
            self.pass_time(time);
        }
        if event_time <= cpu_time {
            let due = self.events.pop();
            self.handle(due);
            self.hand_out_room();
        } else {
            self.step(cpu);
        }
        match self.failure {
            None => Ok(()),
            Some(ref failure) => Err(failure.clone()),
        }
    }

    /// Gives any swap and frames that have come free to what waits for them.
    #[inline(always)]
    fn hand_out_room(&mut self) {
        if self.swap.has_stranded_pages() {
            self.swap_out_stranded();
        }
        if !self.frame_waiters.is_empty() {
            self.serve_frame_waiters();
        }
    }

    fn handle(&mut self, due: Due) {
        match due {
            Due::DiskDone(request) => self.complete(request),
            Due::Wake(who) => self.wake(who as Who),
            Due::Start(who) => self.start(who as Who),
            Due::PagerTimer => self.pager_timer(),
            Due::FlusherTimer => self.flusher_timer(),
            Due::ControlTimer => self.control_timer(),
            Due::WarmupEnd => self.end_warmup(),
            Due::Sample => self.sample(),
            Due::End => self.is_over = true,
        }
    }
}
