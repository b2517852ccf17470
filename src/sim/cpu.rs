//! The CPUs and their run queue: round robin for processes, behind the pager's kernel task.

use super::ids::{CpuId, IdVec, ProcessSlot};
use crate::{
    config,
    units::{Duration, Instant},
};
use std::collections::VecDeque;

/// How many references a CPU may run beyond the next one that is furthest behind.
const SKEW: u64 = 256;

/// What a CPU's time is spent on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Work {
    References,
    Overhead,
}

#[derive(Debug, Clone, Copy)]
struct Cpu {
    /// When its next step is due, or `NEVER` while it idles. It is busy until then.
    time: Instant,
    work: Work,
    process: Option<ProcessSlot>,
    last_pid: Option<u64>,
    quantum_left: Duration,
}

/// The work that the CPUs have finished.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Done {
    pub references: u64,
    pub reference_ns: u128,
    pub overhead_ns: u128,
}

pub struct Cpus {
    settings: config::Cpu,
    cpus: IdVec<CpuId, Cpu>,
    idle: Vec<CpuId>,
    ready: VecDeque<ProcessSlot>,
    /// The CPU that is running the kernel task. It is one task, so no other may.
    kernel_task: Option<CpuId>,
    /// Both include what has been begun and not finished.
    references: u64,
    overhead_ns: u128,
    /// The first part of references that a kill cut short.
    cut_short_ns: u128,
}

impl Cpus {
    pub fn new(settings: &config::Cpu) -> Self {
        let idle = Cpu {
            time: Instant::NEVER,
            work: Work::Overhead,
            process: None,
            last_pid: None,
            quantum_left: Duration::ZERO,
        };
        let cpus = IdVec::from_fn(settings.count as usize, |_| idle);
        Self {
            settings: settings.clone(),
            idle: cpus.ids().rev().collect(),
            cpus,
            ready: VecDeque::new(),
            kernel_task: None,
            references: 0,
            overhead_ns: 0,
            cut_short_ns: 0,
        }
    }

    /// The CPU whose step comes next, and when. `NEVER` if all are idle.
    #[inline(always)]
    pub fn furthest_behind(&self) -> (CpuId, Instant) {
        if let [only] = self.cpus.values() {
            return (CpuId(0), only.time);
        }
        let times = self.cpus.iter().map(|(id, cpu)| (id, cpu.time));
        times.min_by_key(|&(_, time)| time).expect("there is a CPU")
    }

    #[inline(always)]
    pub fn running(&self, cpu: CpuId) -> Option<ProcessSlot> {
        self.cpus[cpu].process
    }

    #[inline(always)]
    pub fn has_quantum(&self, cpu: CpuId) -> bool {
        self.cpus[cpu].quantum_left > Duration::ZERO
    }

    /// How many references `cpu` may start before its quantum ends or `event` is due. The other
    /// CPUs' next faults are not events yet, so it cannot run far ahead of them either.
    #[inline]
    pub fn references_allowed(&self, cpu: CpuId, event: Instant) -> u64 {
        let (reference, own) = (self.settings.reference, &self.cpus[cpu]);
        let mut until = event;
        if self.cpus.len() > 1 {
            let others = self.cpus.iter().filter(|&(id, _)| id != cpu);
            until = others.fold(event, |until, (_, cpu)| until.min(cpu.time + reference * SKEW));
        }
        (until - own.time).min(own.quantum_left).0.div_ceil(reference.0)
    }

    #[inline(always)]
    pub fn make_references(&mut self, cpu: CpuId, count: u64) {
        self.references += count;
        let time = self.settings.reference * count;
        self.cpus[cpu].occupy(Work::References, time).use_quantum(time);
    }

    #[inline(always)]
    pub fn take_fault(&mut self, cpu: CpuId) {
        let time = self.settings.fault;
        self.overhead_ns += u128::from(time.0);
        self.cpus[cpu].occupy(Work::Overhead, time).use_quantum(time);
    }

    /// Queues a process that has become runnable. With `wake_preempts` it goes to the front and,
    /// if no CPU is idle, ends the quantum nearest to its end.
    #[inline(always)]
    pub fn enqueue(&mut self, who: ProcessSlot, now: Instant) {
        if self.settings.wake_preempts {
            self.ready.push_front(who);
            let quanta = self.cpus.values_mut().iter_mut().map(|cpu| &mut cpu.quantum_left);
            if self.idle.is_empty()
                && let Some(left) = quanta.filter(|left| **left > Duration::ZERO).min()
            {
                *left = Duration::ZERO;
            }
        } else {
            self.ready.push_back(who);
        }
        self.wake_idle(now);
    }

    /// Queues a process whose quantum has ended.
    #[inline]
    pub fn requeue(&mut self, who: ProcessSlot) {
        self.ready.push_back(who);
    }

    pub fn dequeue(&mut self, who: ProcessSlot) {
        self.ready.retain(|&other| other != who);
    }

    /// Gives an idle CPU, if there is one, a step at `now`.
    #[inline(always)]
    pub fn wake_idle(&mut self, now: Instant) {
        if let Some(cpu) = self.idle.pop() {
            self.cpus[cpu].time = now;
        }
    }

    /// The next process for `cpu`, which must then [`Cpus::switch_to`] it. Without one it idles.
    #[must_use]
    #[inline(always)]
    pub fn pick(&mut self, cpu: CpuId) -> Option<ProcessSlot> {
        let next = self.ready.pop_front();
        if next.is_none() {
            self.cpus[cpu].time = Instant::NEVER;
            self.idle.push(cpu);
        }
        next
    }

    #[inline(always)]
    pub fn switch_to(&mut self, cpu: CpuId, who: ProcessSlot, pid: u64) {
        let cpu = &mut self.cpus[cpu];
        (cpu.process, cpu.quantum_left) = (Some(who), self.settings.quantum);
        if cpu.last_pid.replace(pid) != Some(pid) {
            self.overhead_ns += u128::from(self.settings.context_switch.0);
            cpu.occupy(Work::Overhead, self.settings.context_switch);
        }
    }

    #[inline(always)]
    pub fn vacate(&mut self, cpu: CpuId) {
        self.cpus[cpu].process = None;
    }

    /// Whether this step of `cpu` goes to the kernel task. One that takes time prefers a free CPU.
    #[inline]
    pub fn picks_kernel_task(&mut self, cpu: CpuId, is_runnable: bool, takes_time: bool) -> bool {
        self.kernel_task.take_if(|running| *running == cpu);
        is_runnable && self.kernel_task.is_none() && !(takes_time && self.leaves_to_free_cpu(cpu))
    }

    /// Whether `cpu` holds a process while another is free. That one then has a step at once.
    fn leaves_to_free_cpu(&mut self, cpu: CpuId) -> bool {
        let Cpu { process: Some(_), time: now, .. } = self.cpus[cpu] else { return false };
        if self.cpus.values().iter().any(|cpu| cpu.process.is_none() && cpu.time == now) {
            return true;
        }
        let is_free = !self.idle.is_empty();
        self.wake_idle(now);
        is_free
    }

    pub fn run_kernel_task(&mut self, cpu: CpuId, time: Duration) {
        self.overhead_ns += u128::from(time.0);
        self.cpus[cpu].occupy(Work::Overhead, time);
        self.kernel_task = Some(cpu);
    }

    /// Takes a process that is being killed off its CPU or the queue. Returns the references that
    /// it had begun, whose remaining time now goes on nothing.
    pub fn forget(&mut self, who: ProcessSlot, now: Instant) -> u64 {
        self.dequeue(who);
        let (lost, reference) = (self.unfinished_references(who, now), self.settings.reference);
        if let Some(cpu) = self.cpus.values_mut().iter_mut().find(|cpu| cpu.process == Some(who)) {
            let left = cpu.left(Work::References, now);
            (cpu.process, cpu.work) = (None, Work::Overhead);
            self.references -= lost;
            self.overhead_ns += u128::from(left.0);
            self.cut_short_ns += u128::from(lost) * u128::from(reference.0) - u128::from(left.0);
        }
        lost
    }

    pub fn unfinished_references(&self, who: ProcessSlot, now: Instant) -> u64 {
        let cpu = self.cpus.values().iter().find(|cpu| cpu.process == Some(who));
        cpu.map_or(0, |cpu| cpu.left(Work::References, now).0.div_ceil(self.settings.reference.0))
    }

    /// Including those that have not finished.
    pub fn references_begun(&self) -> u64 {
        self.references
    }

    pub fn done(&self, now: Instant) -> Done {
        let reference = self.settings.reference.0;
        let mut done = Done {
            references: self.references,
            reference_ns: u128::from(self.references) * u128::from(reference) + self.cut_short_ns,
            overhead_ns: self.overhead_ns,
        };
        for cpu in self.cpus.values() {
            let left = cpu.left(Work::References, now).0;
            done.references -= left.div_ceil(reference);
            done.reference_ns -= u128::from(left);
            done.overhead_ns -= u128::from(cpu.left(Work::Overhead, now).0);
        }
        done
    }
}

impl Cpu {
    #[inline(always)]
    fn occupy(&mut self, work: Work, time: Duration) -> &mut Self {
        // Kept short of `NEVER`, so that an absurd cost meets the limit on simulated time.
        (self.time, self.work) = ((self.time + time).min(Instant(u64::MAX - 1)), work);
        self
    }

    #[inline(always)]
    fn use_quantum(&mut self, time: Duration) {
        self.quantum_left.0 = self.quantum_left.0.saturating_sub(time.0);
    }

    /// How far beyond `now` its work goes on, if it is of this kind.
    fn left(&self, work: Work, now: Instant) -> Duration {
        let is_busy = self.work == work && self.time > now && self.time != Instant::NEVER;
        if is_busy { self.time - now } else { Duration::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: ProcessSlot = ProcessSlot(0);
    const SECOND: ProcessSlot = ProcessSlot(1);

    /// References take 10 ns, a quantum 95 and a switch 5. `FIRST` has just been dispatched.
    fn busy(count: u64, wake_preempts: bool) -> Cpus {
        let mut cpus = Cpus::new(&config::Cpu {
            count,
            wake_preempts,
            reference: Duration(10),
            quantum: Duration(95),
            context_switch: Duration(5),
            ..Default::default()
        });
        cpus.enqueue(FIRST, Instant(0));
        assert_eq!(cpus.pick(CpuId(0)), Some(FIRST));
        cpus.switch_to(CpuId(0), FIRST, 0);
        cpus
    }

    #[test]
    fn a_reference_starts_whenever_any_quantum_is_left_and_no_event_is_due() {
        let mut cpus = busy(1, false);
        assert_eq!(cpus.furthest_behind(), (CpuId(0), Instant(5)));
        assert_eq!(cpus.references_allowed(CpuId(0), Instant(36)), 4);
        assert_eq!(cpus.references_allowed(CpuId(0), Instant::NEVER), 10);
        cpus.make_references(CpuId(0), 10);
        assert!(!cpus.has_quantum(CpuId(0)));
    }

    #[test]
    fn only_finished_work_is_done_and_a_kill_wastes_the_rest() {
        let mut cpus = busy(1, false);
        cpus.make_references(CpuId(0), 10);
        let so_far = Done { references: 3, reference_ns: 33, overhead_ns: 5 };
        assert_eq!(cpus.done(Instant(38)), so_far);
        assert_eq!(cpus.forget(FIRST, Instant(38)), 7);
        assert_eq!(cpus.done(Instant(105)), Done { overhead_ns: 5 + 67, ..so_far });
    }

    #[test]
    fn a_waking_process_ends_a_quantum_only_if_no_cpu_is_idle() {
        for (count, keeps_quantum) in [(1, false), (2, true)] {
            let mut cpus = busy(count, true);
            cpus.enqueue(SECOND, Instant(5));
            assert_eq!(cpus.has_quantum(CpuId(0)), keeps_quantum);
        }
    }

    #[test]
    fn the_kernel_task_takes_a_free_cpu_and_only_one() {
        let mut cpus = busy(2, false);
        assert!(!cpus.picks_kernel_task(CpuId(0), true, true));
        assert!(cpus.picks_kernel_task(CpuId(1), true, true));
        cpus.run_kernel_task(CpuId(1), Duration(50));
        assert!(!cpus.picks_kernel_task(CpuId(0), true, false));
        assert!(busy(1, false).picks_kernel_task(CpuId(0), true, true));
    }
}
