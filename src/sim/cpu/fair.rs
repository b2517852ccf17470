//! Linux's fair scheduler (kernel/sched/fair.c): the task that has had the least time runs next.
//! Processes and kernel tasks are alike, and one queue stands for the balancing between CPUs.
//!
//! [`Fair::next_step`] makes the CPU that is furthest behind the *current* one, and most of the
//! other methods are about that.

use super::{Done, Skew, Work};
use crate::{
    config,
    sim::ids::{CpuId, IdVec, ProcessSlot},
    units::{Duration, Instant},
};
use std::collections::BTreeSet;

// For one CPU. Each grows with the logarithm of their number, up to 8.
const LATENCY: u64 = 6_000_000;
const LEAST_SLICE: u64 = 750_000;
const WAKING_MARGIN: u64 = 1_000_000;

#[derive(Debug, Clone, Copy)]
struct Cpu {
    /// When its next step is due, or `NEVER` while it idles. It is busy until then.
    time: Instant,
    work: Work,
    task: Option<ProcessSlot>,
    last_task: Option<ProcessSlot>,
    slice_began: Instant,
    next_tick: Instant,
    must_yield: bool,
}

impl Cpu {
    /// How far beyond `now` its work goes on.
    fn left(&self, now: Instant) -> u64 {
        if self.time == Instant::NEVER { 0 } else { self.time.0.saturating_sub(now.0) }
    }
}

pub struct Fair {
    settings: config::Cpu,
    tick_cost: Duration,
    pub skew: Skew,
    scale: u64,
    cpus: IdVec<CpuId, Cpu>,
    current: CpuId,
    /// Each task's virtual run time, which includes the step that it is in.
    run_times: IdVec<ProcessSlot, u64>,
    /// It never falls, and follows the least run time of the tasks that want to run.
    floor: u64,
    ready: BTreeSet<(u64, ProcessSlot)>,
    /// Work that is no task's, for the next CPU that has a step.
    interrupts: Duration,
    /// It includes what has been begun and not finished.
    begun: Done,
}

impl Fair {
    /// `cpu.quantum` is the time between ticks of the timer, each of which takes `tick_cost`.
    pub fn new(settings: &config::Cpu, tasks: usize, tick_cost: Duration, skew: Skew) -> Self {
        let idle = Cpu {
            time: Instant::NEVER,
            work: Work::Overhead,
            task: None,
            last_task: None,
            slice_began: Instant(0),
            next_tick: Instant(0),
            must_yield: false,
        };
        Self {
            settings: settings.clone(),
            tick_cost,
            skew,
            scale: 1 + u64::from(settings.count.min(8).ilog2()),
            cpus: IdVec::from_fn(settings.count as usize, |_| idle),
            current: CpuId(0),
            run_times: IdVec::from_fn(tasks, |_| 0),
            floor: 0,
            ready: BTreeSet::new(),
            interrupts: Duration::ZERO,
            begun: Done::default(),
        }
    }

    /// `NEVER` if all are idle.
    #[inline]
    pub fn next_step(&mut self) -> Instant {
        self.current = self.cpus.ids().min_by_key(|&id| self.cpus[id].time).unwrap_or_default();
        self.cpus[self.current].time
    }

    pub fn current(&self) -> CpuId {
        self.current
    }

    pub fn running(&self) -> Option<ProcessSlot> {
        self.cpus[self.current].task
    }

    /// How long the next step may be, with `event` due. The other CPUs' next faults are not events
    /// yet, so it cannot run far ahead of them either.
    pub fn time_allowed(&self, event: Instant) -> Duration {
        let (own, skew) = (&self.cpus[self.current], self.skew.time);
        let others = self.cpus.iter().filter(|&(id, _)| id != self.current);
        let until =
            others.fold(event.min(own.next_tick), |until, (_, cpu)| until.min(cpu.time + skew));
        Duration(until.0.saturating_sub(own.time.0).max(1))
    }

    pub fn run_process(&mut self, time: Duration) {
        self.begun.reference_ns += u128::from(time.0);
        self.occupy(Work::References, time);
    }

    pub fn count_references(&mut self, count: u64) {
        self.begun.references += count;
    }

    pub fn run_kernel(&mut self, time: Duration) {
        // An absurd cost then meets the limit on simulated time, and cannot overflow.
        let time = time.min(Duration::LIMIT * 2);
        self.begun.overhead_ns += u128::from(time.0);
        self.occupy(Work::Overhead, time);
    }

    fn occupy(&mut self, work: Work, time: Duration) {
        let cpu = &mut self.cpus[self.current];
        (cpu.time, cpu.work) = (cpu.time + time, work);
        cpu.task.inspect(|&task| self.run_times[task] += time.0);
    }

    pub fn interrupt(&mut self, time: Duration, now: Instant) {
        self.interrupts += time;
        if time > Duration::ZERO && self.cpus.values().iter().all(|cpu| cpu.time == Instant::NEVER)
        {
            self.cpus[self.current].time = now;
        }
    }

    /// Whether this step goes to interrupts. No task is charged for them.
    pub fn takes_interrupts(&mut self) -> bool {
        let (time, task) =
            (std::mem::take(&mut self.interrupts), self.cpus[self.current].task.take());
        self.run_kernel(time);
        self.cpus[self.current].task = task;
        time > Duration::ZERO
    }

    /// Takes the ticks that are due, as a step of their own. Returns whether there were any.
    pub fn take_ticks(&mut self) -> bool {
        let (cpu, period) = (self.cpus[self.current], self.settings.quantum);
        let Some(task) = cpu.task.filter(|_| cpu.time >= cpu.next_tick) else { return false };
        self.run_kernel(self.tick_cost * (1 + (cpu.time - cpu.next_tick).0 / period.0));
        self.cpus[self.current].next_tick = self.next_tick();

        // `check_preempt_tick`.
        let each = (self.ready.len() as u64).div_ceil(self.settings.count) + 1;
        let (least, ran) = (LEAST_SLICE * self.scale, (cpu.time - cpu.slice_began).0);
        let slice = (LATENCY * self.scale / each).max(least);
        let is_far_ahead =
            self.ready.first().is_some_and(|&(first, _)| self.run_times[task] > first + slice);
        self.cpus[self.current].must_yield |= ran > slice || ran >= least && is_far_ahead;
        true
    }

    fn next_tick(&self) -> Instant {
        let period = self.settings.quantum;
        Instant((period * (self.cpus[self.current].time.0 / period.0 + 1)).0)
    }

    /// Whether its task is preempted. That is then back in the queue.
    pub fn preempts(&mut self) -> bool {
        let cpu = &mut self.cpus[self.current];
        let Some(task) = cpu.task.filter(|_| std::mem::take(&mut cpu.must_yield)) else {
            return false;
        };
        let own = (self.run_times[task], task);
        if self.ready.first().is_none_or(|&first| first >= own) {
            cpu.slice_began = cpu.time;
            return false;
        }
        self.ready.insert(own);
        true
    }

    pub fn vacate(&mut self) {
        self.raise_floor(self.cpus[self.current].time);
        self.cpus[self.current].task = None;
    }

    /// The run time of a CPU's task at `now`.
    fn so_far(&self, cpu: CpuId, now: Instant) -> Option<u64> {
        Some(self.run_times[self.cpus[cpu].task?].saturating_sub(self.cpus[cpu].left(now)))
    }

    /// `update_min_vruntime`.
    fn raise_floor(&mut self, now: Instant) {
        let running = self.cpus.ids().filter_map(|cpu| self.so_far(cpu, now));
        self.floor = self
            .floor
            .max(running.chain(self.ready.first().map(|first| first.0)).min().unwrap_or(0));
    }

    /// Queues a task that has become runnable, with some credit for its sleep (`place_entity`). It
    /// takes an idle CPU, or that of a task that is well ahead of it (`check_preempt_wakeup`).
    pub fn enqueue(&mut self, who: ProcessSlot, now: Instant) {
        self.raise_floor(now);
        let own = self.run_times[who].max(self.floor.saturating_sub(LATENCY * self.scale / 2));
        let ahead = self
            .cpus
            .ids()
            .filter(|&id| !self.cpus[id].must_yield)
            .max_by_key(|&id| self.so_far(id, now));
        let ahead =
            ahead.filter(|&id| self.so_far(id, now) > Some(own + WAKING_MARGIN * self.scale));
        self.run_times[who] = own;
        self.ready.insert((own, who));

        let is_idle = |cpu: &Cpu| cpu.time == Instant::NEVER;
        let idle = self.cpus.values_mut().iter_mut().filter(|cpu| is_idle(cpu));
        match idle.min_by_key(|cpu| cpu.last_task != Some(who)) {
            Some(cpu) => cpu.time = now,
            None => ahead
                .into_iter()
                .for_each(|id| self.cpus[id].must_yield = self.settings.wake_preempts),
        }
    }

    pub fn dequeue(&mut self, who: ProcessSlot) {
        self.ready.remove(&(self.run_times[who], who));
    }

    /// Gives the CPU to the next task, and returns that. Without one it idles.
    #[must_use]
    pub fn pick(&mut self) -> Option<ProcessSlot> {
        let Some((_, who)) = self.ready.pop_first() else {
            let cpu = &mut self.cpus[self.current];
            cpu.time = Instant::NEVER;
            return None;
        };
        let next_tick = self.next_tick();
        let cpu = &mut self.cpus[self.current];
        (cpu.task, cpu.last_task, cpu.slice_began) = (Some(who), Some(who), cpu.time);
        (cpu.next_tick, cpu.must_yield) = (next_tick, false);
        self.run_kernel(self.settings.context_switch);
        Some(who)
    }

    /// Takes a process that is ending off its CPU or the queue. Its successor starts level with the rest.
    pub fn forget(&mut self, who: ProcessSlot) {
        self.dequeue(who);
        self.cpus.values_mut().iter_mut().for_each(|cpu| _ = cpu.task.take_if(|task| *task == who));
        self.run_times[who] = self.floor;
    }

    pub fn done(&self, now: Instant) -> Done {
        let mut done = self.begun;
        for cpu in self.cpus.values() {
            *if cpu.work == Work::References {
                &mut done.reference_ns
            } else {
                &mut done.overhead_ns
            } -= u128::from(cpu.left(now));
        }
        done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TASKS: [ProcessSlot; 3] = [ProcessSlot(0), ProcessSlot(1), ProcessSlot(2)];

    fn one_cpu() -> Fair {
        let (quantum, context_switch) = (Duration::millis(4), Duration::ZERO);
        Fair::new(
            &config::Cpu { quantum, context_switch, wake_preempts: true, ..Default::default() },
            3,
            Duration::ZERO,
            Skew::fixed(Duration::ZERO),
        )
    }

    /// Runs up to `end` ms, and returns who had each step.
    fn run(cpus: &mut Fair, end: u64) -> Vec<u32> {
        let (end, mut steps) = (Instant(Duration::millis(end).0), Vec::new());
        while cpus.next_step() < end {
            if cpus.take_ticks() {
                continue;
            }
            if cpus.preempts() {
                cpus.vacate();
            }
            steps.extend(cpus.running().or_else(|| cpus.pick()).map(|task| task.0));
            cpus.run_process(cpus.time_allowed(end));
        }
        steps
    }

    #[test]
    fn busy_tasks_take_turns_at_the_ticks_and_a_sleeper_goes_first_but_gains_little() {
        let mut cpus = one_cpu();
        TASKS[..2].iter().for_each(|&task| cpus.enqueue(task, Instant(0)));
        assert_eq!(run(&mut cpus, 17), [0, 1, 0, 1, 0]);
        cpus.enqueue(TASKS[2], Instant(17_000_000));
        assert_eq!(run(&mut cpus, 36), [2, 1, 2, 0, 1]);
        assert_eq!(cpus.done(Instant(35_000_000)).reference_ns, 35_000_000);
    }
}
