//! The lives of processes: their starts, sleeps, suspensions and ends.

use super::{Engine, Load, Machine};
use crate::{
    error::Error,
    metrics::{Distribution, Metric},
    sim::{
        control::{self, Order, Summary},
        ids::{CpuId, ProcessSlot},
        meter::{Event, Kind, Levels},
        process::{State, Transition},
        timers::Timer,
    },
    units::Duration,
};

/// Their entries in the result come to about 400 MB.
const MAX_ENDED: usize = 1_000_000;

impl<M, I, C> Engine<'_, M, I, C>
where
    Self: Machine<Memory = M>,
{
    #[inline(always)]
    pub(super) fn note(&mut self, event: Kind, who: ProcessSlot) {
        self.cx.meter.note(self.cx.now, event, Some(self.processes[who].pid));
    }

    /// Starts the next process of a slot. It runs when load control admits it.
    pub(super) fn start(&mut self, who: ProcessSlot) {
        let space = self.processes.start(self.scenario, who, self.cx.now);
        self.add_process(who, space);
        self.control.add_process(who, self.cx.now);
        if self.cx.meter.is_logging() {
            let event = Event::new(self.cx.now, Kind::Start, Some(self.processes[who].pid));
            self.cx.meter.log(Event { slot: Some(who.0), ..event });
        }
        self.review_load();
    }

    #[inline(always)]
    pub(super) fn make_ready(&mut self, who: ProcessSlot, by: Transition) {
        let (process, _) = self.processes.apply(who, by, self.cx.now);
        process.wait_ended(self.cx.now, &mut self.cx.meter);
        self.cx.meter.note(self.cx.now, Kind::Ready, Some(process.pid));
        self.enqueue(who);
    }

    /// Returns its pid.
    #[inline(always)]
    pub(super) fn dispatch(&mut self, who: ProcessSlot, cpu: CpuId) -> u64 {
        let (process, waited) = self.processes.apply(who, Transition::Dispatch, self.cx.now);
        self.cx.meter.record(process.class, Distribution::ReadyWait, waited.0);
        if self.cx.meter.is_logging() {
            let (cpu, references) = (Some(cpu.0), Some(process.clock()));
            let event = Event::new(self.cx.now, Kind::Dispatch, Some(process.pid));
            self.cx.meter.log(Event { cpu, references, ..event });
        }
        process.pid
    }

    pub(super) fn sleep(&mut self, who: ProcessSlot) {
        let (process, _) = self.processes.apply(who, Transition::Sleep, self.cx.now);
        self.timers.set(process.plan_sleep(self.cx.now), Timer::Wake(who));
        if !self.is_active(who) {
            self.swap_out(who);
        }
        self.note(Kind::Sleep, who);
    }

    pub(super) fn end_sleep(&mut self, who: ProcessSlot) {
        match self.processes.get(who).is_some_and(|process| process.wakes_at(self.cx.now)) {
            true if self.is_active(who) => self.make_ready(who, Transition::Wake),
            true => _ = self.processes.apply(who, Transition::Suspend, self.cx.now),
            false => {}
        }
    }

    pub(super) fn review_load(&mut self) {
        while let Load { free_frames, references, disk_busy_ns } = self.load()
            && let Some(order) = self.control.review(&Summary {
                now: self.cx.now,
                free_frames,
                totals: control::Progress {
                    references,
                    major_faults: self.cx.meter.counts().0[Metric::MajorFaults as usize],
                    disk_busy_ns: disk_busy_ns as f64,
                },
                resident: &|who| Self::resident(&self.memory, who),
                faulted_at: &|who| self.processes[who].last_major_fault(),
            })
        {
            self.carry_out(order);
        }
    }

    pub(super) fn carry_out(&mut self, order: Order) {
        match order {
            Order::Admit(who) => self.admit(who),
            Order::Suspend(who) => self.suspend(who),
            Order::Kill(who) => {
                self.cx.meter.count(Metric::PressureKills);
                self.kill(who);
            }
        }
    }

    pub(super) fn read_pressure(&mut self) {
        if self.control.watches_pressure() {
            let mut levels = Levels::default();
            self.processes.report(&mut levels, self.cx.now);
            self.report(&mut levels);
            self.control.read_pressure(&levels, self.cx.now);
        }
    }

    fn admit(&mut self, who: ProcessSlot) {
        let suspended_for = self.control.admit(who, self.cx.now);
        self.set_active(who, true);
        let process = &mut self.processes[who];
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
        let pinned = Self::pinned(&self.memory, who);
        self.control.suspend(who, pinned, self.cx.now);
        self.set_active(who, false);
        self.cx.meter.count(Metric::Suspensions);
        self.note(Kind::Suspend, who);
        match self.processes[who].state() {
            State::Sleeping => self.swap_out(who),
            State::Ready if !self.processes[who].owes_reference() => {
                self.dequeue(who);
                self.processes.apply(who, Transition::Suspend, self.cx.now);
                self.swap_out(who);
            }
            // It is swapped out at the first step in which it owes no reference.
            _ => {}
        }
    }

    pub(super) fn swap_out(&mut self, who: ProcessSlot) {
        self.note(Kind::SwapOut, who);
        self.take_pages(who);
        self.heed_memory();
    }

    #[inline(never)]
    pub(super) fn exit(&mut self, who: ProcessSlot) {
        let process = &self.processes[who];
        self.cx.meter.count(Metric::Completed);
        self.cx.meter.record(process.class, Distribution::Turnaround, process.age(self.cx.now).0);
        self.cx.meter.record(
            process.class,
            Distribution::ResidentSet,
            Self::resident(&self.memory, who).into(),
        );
        self.note(Kind::Exit, who);
        self.close_account(who, Some(self.cx.now), None);
        self.remove(who, None);
    }

    pub(super) fn kill(&mut self, who: ProcessSlot) {
        self.cx.meter.count(Metric::OomKills);
        self.note(Kind::OomKill, who);
        let lost = self.interrupt(who);
        self.processes[who].abandon(lost);
        self.close_account(who, None, Some(self.cx.now));
        // A kill that frees nothing would be repeated without end if the successor came at once.
        let is_futile = self.own_pages(who) == 0;
        self.remove(who, is_futile.then_some(self.scenario.config().cpu.quantum));
    }

    /// In a closed system the slot's next process starts, at once or after a `pause`.
    fn remove(&mut self, who: ProcessSlot, pause: Option<Duration>) {
        self.remove_process(who);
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
