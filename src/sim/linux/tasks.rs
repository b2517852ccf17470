//! A task's steps in the kernel, and its sleeping and waking.

use super::{
    frames::Flag,
    state::{Attempt, Cause, Cx, Job, Linux, Notice, Stop, Trap, Until},
    table::Entry,
};
use crate::{
    metrics::Metric,
    sim::{
        answers::{Fault, Wait},
        ids::{ProcessSlot, Waiter},
        meter::Kind,
    },
    units::{Duration, Instant, Ref},
    workload::Heeds,
};

/// What one step in the kernel came to.
#[must_use]
#[derive(Debug, Clone, Copy)]
pub struct Work {
    pub time: Duration,
    /// The fault that the step has found its trap to be.
    pub fault: Option<Fault>,
    pub outcome: Outcome,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// It wants another step, in the kernel or out of it.
    GoesOn,
    /// The reference that trapped has been made. Were it left for a later step, a thrashing system
    /// could take the page back first, and stop for good.
    Referenced,
    Exits,
    /// It leaves its CPU, and the step took no time.
    Sleeps(Wait),
    OutOfMemory(ProcessSlot),
}

impl Linux<'_> {
    /// Makes references for as long as they hit, and returns how many.
    #[inline]
    pub fn burst(&mut self, who: ProcessSlot, refs: &[Ref]) -> usize {
        let (process, table) = (&mut self.processes[who], &mut self.objects[who.object()].table);
        process.has_run_since_walk = true;
        let mut hits = |next: &Ref| {
            table.touch(process.layout.entry_of(next.page(), &process.space), next.is_write())
        };
        let hits = refs.iter().position(|next| !hits(next)).unwrap_or(refs.len());
        if let ([only], 1) = (refs, hits) {
            let entry = process.layout.entry_of(only.page(), &process.space);
            self.settle(who, entry);
        }
        hits
    }

    /// Under `mode: Fast`: a reference has just been made through an entry.
    fn settle(&mut self, who: ProcessSlot, entry: u32) {
        if let Some(sampler) =
            self.processes[who].sampler.as_mut().filter(|sampler| sampler.is_sparse())
            && let Entry::Mapped { is_young: true, is_writable, .. } =
                self.objects[who.object()].table.get(entry)
        {
            sampler.settle(entry.into(), if is_writable { Heeds::Nothing } else { Heeds::Writes });
        }
    }

    /// The first of a process's upcoming references did not hit.
    pub fn trap(&mut self, who: ProcessSlot, upcoming: &[Ref]) {
        let process = &self.processes[who];
        let entry_of = |reference: &Ref| process.layout.entry_of(reference.page(), &process.space);
        let entry = entry_of(&upcoming[0]);
        let pages =
            upcoming.iter().zip(entry..).take_while(|&(next, at)| entry_of(next) == at).count()
                as u64;
        let trap =
            Trap { reference: upcoming[0], entry, pages, fault: None, has_read_ahead: false };
        self.tasks[who].job = Some(Job::Trap(trap));
    }

    /// Whether its next step is in the kernel.
    #[inline]
    pub fn has_job(&self, who: ProcessSlot) -> bool {
        self.tasks[who].job.is_some()
    }

    /// Whether its next step is only to see if it must sleep, which no preemption should put off.
    pub fn is_about_to_sleep(&self, who: ProcessSlot) -> bool {
        self.tasks[who].will_sleep.is_some()
    }

    /// One step of a task's job. It ends soon after `budget`, and the process's clock is `clock`.
    pub fn work(&mut self, who: ProcessSlot, clock: u64, budget: Duration, cx: &mut Cx) -> Work {
        if let Some(wait) =
            self.tasks[who].will_sleep.take().and_then(|until| self.sleep(who, until, cx))
        {
            return Work { time: Duration::ZERO, fault: None, outcome: Outcome::Sleeps(wait) };
        }
        (self.spent, self.budget, self.is_stalled) = (0, budget.0.saturating_mul(1000), false);
        let mut job = self.tasks[who].job.expect("it has a job");
        let before = job.fault();
        let attempt =
            self.resume_reclaim(who, cx).and_then(|()| self.try_job(who, &mut job, clock, cx));

        let task = &mut self.tasks[who];
        task.job = attempt.is_err().then_some(job);
        let outcome = match (attempt, job) {
            (Ok(()), Job::Trap(trap)) => {
                self.settle(who, trap.entry);
                Outcome::Referenced
            }
            (Ok(()), Job::Exit) => Outcome::Exits,
            (Ok(()) | Err(Stop::Busy), _) => Outcome::GoesOn,
            (Err(Stop::Sleep(until)), _) => {
                task.will_sleep = Some(until);
                Outcome::GoesOn
            }
            (Err(Stop::OutOfMemory(victim)), _) => Outcome::OutOfMemory(victim),
        };
        if attempt.is_ok() {
            self.unpin(who, cx);
            self.unplug(who, cx);
        }
        let (time, is_stalled) = (Duration(self.spent.div_ceil(1000)), self.is_stalled);
        if is_stalled || matches!(job.fault(), Some(Fault::Refault | Fault::Rescue)) {
            self.counts.paging_ns += time.0;
        }
        self.pressure.change(who, cx.now, |task| task.is_stalled = is_stalled);
        Work { time, fault: job.fault().filter(|_| before.is_none()), outcome }
    }

    fn try_job(&mut self, who: ProcessSlot, job: &mut Job, clock: u64, cx: &mut Cx) -> Attempt {
        match job {
            Job::Calls => self.make_calls(who, clock, cx),
            Job::Trap(trap) => self.handle_trap(who, trap, cx),
            Job::Exit => self.tear_down(who, clock, cx),
            Job::Kswapd => self.balance(cx),
            Job::Flusher => self.flush(cx),
        }
    }

    /// `None` if what it was to wait for has happened meanwhile.
    fn sleep(&mut self, who: ProcessSlot, until: Until, cx: &mut Cx) -> Option<Wait> {
        self.unplug(who, cx);
        let (waiter, is_kswapd) = (self.tasks[who].waiter, who == self.kswapd());
        let (mut is_stalled, mut is_refault) = (self.tasks[who].reclaim.is_some(), false);
        match until {
            Until::Read(frame) if !self.frames[frame].is(Flag::Reading) => return None,
            Until::Read(frame) => {
                self.readers.entry(frame).or_default().push(waiter);
                is_stalled = self.frames[frame].is(Flag::Workingset);
                is_refault = self.frames[frame].is(Flag::Refaulted);
            }
            Until::RoomToWrite if cx.io.throttle.admit(is_kswapd, cx.now) => {
                self.tasks[who].plug.has_room = true;
                return None;
            }
            Until::RoomToWrite => cx.io.throttle.wait(waiter, is_kswapd),
            Until::Nap(time, cause) => {
                self.tasks[who].wakes_at = cx.now + time;
                self.notices.push_back(Notice::Nap(waiter, time));
                self.throttled.push(waiter);
                is_stalled = cause != Cause::DirtyLimit;
            }
            Until::Needed
                if is_kswapd && self.free.count() < self.marks[1] && self.may_wake_kswapd() =>
            {
                return None;
            }
            Until::Needed if is_kswapd => cx.meter.note(cx.now, Kind::PagerSleep, None),
            Until::Needed if self.has_pages_to_flush() => return None,
            Until::Needed => {}
        }
        if self.is_process(who)
            && matches!(until, Until::RoomToWrite | Until::Nap(_, Cause::DirtyLimit))
        {
            cx.meter.count(Metric::Throttles);
            cx.meter.note(cx.now, Kind::Throttle, Some(self.processes[who].pid));
        }
        self.tasks[who].sleeps = Some(until);
        self.pressure.change(who, cx.now, |task| {
            (task.is_stalled, task.waits_for_disk) =
                (is_stalled, matches!(until, Until::Read(_) | Until::RoomToWrite));
        });
        is_refault |= matches!(
            self.tasks[who].job.and_then(Job::fault),
            Some(Fault::Refault | Fault::Rescue)
        );
        Some(Wait { reason: until.reason(), is_refault })
    }

    /// Its requests go to the disk.
    pub(super) fn unplug(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let plug = &mut self.tasks[who].plug;
        if plug.has_room || !plug.is_empty() {
            cx.io.unplug(plug, cx.now, &mut cx.meter);
            self.admit_writers(cx);
        }
    }

    pub(super) fn admit_writers(&mut self, cx: &mut Cx) {
        while let Some(waiter) = cx.io.throttle.next_admitted(cx.now) {
            self.tasks[waiter.who].plug.has_room = true;
            self.wake(waiter, cx.now);
        }
    }

    /// The waiter may have been killed.
    pub(super) fn wake(&mut self, waiter: Waiter, now: Instant) {
        let task = &mut self.tasks[waiter.who];
        if task.waiter == waiter
            && let Some(until) = task.sleeps.take()
        {
            if let Until::Nap(..) = until {
                self.throttled.retain(|&other| other != waiter);
            }
            self.notices.push_back(Notice::Woke(waiter.who));
            self.pressure.change(waiter.who, now, |task| task.waits_for_disk = false);
        }
    }

    /// Wakes a kernel task that has had nothing to do, and returns whether it did.
    pub(super) fn wake_if_idle(&mut self, who: ProcessSlot, now: Instant) -> bool {
        let is_idle = self.tasks[who].sleeps == Some(Until::Needed);
        if is_idle {
            self.wake(self.tasks[who].waiter, now);
        }
        is_idle
    }

    /// The nap may have ended early, and another begun.
    pub fn end_nap(&mut self, waiter: Waiter, now: Instant) {
        let task = &self.tasks[waiter.who];
        if matches!(task.sleeps, Some(Until::Nap(..))) && task.wakes_at == now {
            self.wake(waiter, now);
        }
    }

    pub(super) fn end_naps(&mut self, cause: Cause, now: Instant) {
        let has_cause = |waiter: &Waiter| matches!(self.tasks[waiter.who].sleeps, Some(Until::Nap(_, own)) if own == cause);
        let waiters: Vec<_> = self.throttled.iter().copied().filter(has_cause).collect();
        waiters.into_iter().for_each(|waiter| self.wake(waiter, now));
    }

    /// A nap of one tick of the timer.
    pub(super) fn short_nap(&self, cause: Cause) -> Stop {
        Stop::Sleep(Until::Nap(self.scenario.config().cpu.quantum, cause))
    }
}

impl Job {
    fn fault(self) -> Option<Fault> {
        if let Self::Trap(trap) = self { trap.fault } else { None }
    }
}
