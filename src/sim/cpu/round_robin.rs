//! Round robin for processes, behind the pager's kernel task.
//!
//! [`RoundRobin::next_step`] makes the CPU that is furthest behind the *current* one, and most of the
//! other methods are about that.

use super::{Done, Skew, Work};
use crate::{
    config,
    sim::{
        ids::{CpuId, ProcessSlot},
        ring::Ring,
    },
    units::{Duration, Instant},
};

#[derive(Debug, Clone, Copy)]
struct Cpu {
    id: CpuId,
    /// When its next step is due, or `NEVER` while it idles. It is busy until then.
    time: Instant,
    work: Work,
    process: Option<ProcessSlot>,
    last_pid: u64,
    quantum_left: Duration,
    /// Of the idle CPUs, the one with the highest went idle last, and is woken first.
    idle_rank: u32,
    /// The last references that had times of their own: when they end, how many, and how long.
    paced: (Instant, u64, Duration),
}

pub struct RoundRobin {
    settings: config::Cpu,
    /// What a reference takes, unless it is paced.
    reference: Duration,
    pub skew: Skew,
    current: Cpu,
    others: Vec<Cpu>,
    idle: u32,
    ready: Ring<ProcessSlot>,
    /// The CPU that is running the kernel task. It is one task, so no other may.
    kernel_task: Option<CpuId>,
    /// Both include what has been begun and not finished.
    references: u64,
    overhead_ns: u128,
    /// What references took beyond `reference` each: paced ones, and those that a kill cut short.
    extra_ns: i128,
}

impl RoundRobin {
    pub fn new(settings: &config::Cpu, skew: Skew) -> Self {
        let count = settings.count as u32;
        let idle = |id| Cpu {
            id: CpuId(id),
            time: Instant::NEVER,
            work: Work::Overhead,
            process: None,
            last_pid: u64::MAX,
            quantum_left: Duration::ZERO,
            idle_rank: count - id,
            paced: Default::default(),
        };
        Self {
            settings: settings.clone(),
            reference: settings.reference.rounded_up(),
            skew,
            current: idle(0),
            others: (1..count).map(idle).collect(),
            idle: count,
            ready: Ring::default(),
            kernel_task: None,
            references: 0,
            overhead_ns: 0,
            extra_ns: 0,
        }
    }

    fn all(&self) -> impl Iterator<Item = &Cpu> {
        std::iter::once(&self.current).chain(&self.others)
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut Cpu> {
        std::iter::once(&mut self.current).chain(&mut self.others)
    }

    /// `NEVER` if all are idle.
    #[inline(always)]
    pub fn next_step(&mut self) -> Instant {
        if !self.others.is_empty() {
            self.turn_to_furthest_behind();
        }
        self.current.time
    }

    #[inline(never)]
    fn turn_to_furthest_behind(&mut self) {
        let order = |cpu: &Cpu| (cpu.time, cpu.id);
        let behind = self.others.iter_mut().min_by_key(|cpu| order(cpu));
        if let Some(behind) = behind.filter(|cpu| order(cpu) < order(&self.current)) {
            std::mem::swap(behind, &mut self.current);
        }
    }

    /// When its own next step is due.
    #[inline(always)]
    pub fn busy_until(&self) -> Instant {
        self.current.time
    }

    /// The earlier of `event` and any other CPU's next step.
    #[inline(always)]
    pub fn first_besides(&self, event: Instant) -> Instant {
        if self.others.is_empty() {
            event
        } else {
            self.others.iter().fold(event, |first, cpu| first.min(cpu.time))
        }
    }

    pub fn current(&self) -> CpuId {
        self.current.id
    }

    #[inline(always)]
    pub fn running(&self) -> Option<ProcessSlot> {
        self.current.process
    }

    #[inline(always)]
    pub fn has_quantum(&self) -> bool {
        self.current.quantum_left > Duration::ZERO
    }

    /// The time until the quantum ends or `event` is due. The other CPUs' next faults are not events
    /// yet, so it cannot run far ahead of them either.
    #[inline(always)]
    pub fn time_allowed(&self, event: Instant) -> Duration {
        let until =
            self.others.iter().fold(event, |until, cpu| until.min(cpu.time + self.skew.time));
        (until - self.current.time).min(self.current.quantum_left)
    }

    /// How many references may start in that time.
    #[inline(always)]
    pub fn references_allowed(&self, event: Instant) -> u64 {
        self.time_allowed(event).0.div_ceil(self.reference.0)
    }

    /// `count` is within [`RoundRobin::references_allowed`], or 1.
    #[inline(always)]
    pub fn make_references(&mut self, count: u64) {
        self.references += count;
        let time = Duration(self.reference.0 * count);
        self.current.occupy(Work::References, time).use_quantum(time);
    }

    /// For references that do not take `cpu.reference` in whole nanoseconds.
    pub fn make_paced_references(&mut self, count: u64, time: Duration) {
        self.references += count;
        self.extra_ns += i128::from(time.0) - i128::from(count) * i128::from(self.reference.0);
        self.current.occupy(Work::References, time).use_quantum(time);
        self.current.paced = (self.current.time, count, time);
    }

    #[inline(always)]
    pub fn take_fault(&mut self) {
        let time = self.settings.fault;
        self.overhead_ns += u128::from(time.0);
        self.current.occupy(Work::Overhead, time).use_quantum(time);
    }

    /// Queues a process that has become runnable.
    #[inline(always)]
    pub fn enqueue(&mut self, who: ProcessSlot, now: Instant) {
        if self.settings.wake_preempts {
            self.jump_queue(who);
        } else {
            self.ready.push_back(who);
        }
        self.wake_idle(now);
    }

    /// Makes a process the next to run and, if no CPU is idle, ends the quantum nearest to its end.
    fn jump_queue(&mut self, who: ProcessSlot) {
        self.ready.push_front(who);
        if self.idle == 0 {
            let running = self.all_mut().filter(|cpu| cpu.quantum_left > Duration::ZERO);
            if let Some(cpu) = running.min_by_key(|cpu| (cpu.quantum_left, cpu.id)) {
                cpu.quantum_left = Duration::ZERO;
            }
        }
    }

    /// Queues a process whose quantum has ended.
    pub fn requeue(&mut self, who: ProcessSlot) {
        self.ready.push_back(who);
    }

    pub fn dequeue(&mut self, who: ProcessSlot) {
        self.ready.remove(who);
    }

    /// Gives an idle CPU, if there is one, a step at `now`.
    #[inline(always)]
    pub fn wake_idle(&mut self, now: Instant) {
        if self.idle == 0 {
            return;
        }
        let rank = self.idle;
        let is_next = |cpu: &Cpu| cpu.time == Instant::NEVER && cpu.idle_rank == rank;
        if is_next(&self.current) {
            self.current.time = now;
        } else if let Some(cpu) = self.others.iter_mut().find(|cpu| is_next(cpu)) {
            cpu.time = now;
        }
        self.idle -= 1;
    }

    /// The next process to run, which must be given to [`RoundRobin::switch_to`]. Without one it idles.
    #[must_use]
    #[inline(always)]
    pub fn pick(&mut self) -> Option<ProcessSlot> {
        let next = self.ready.pop_front();
        if next.is_none() {
            self.idle += 1;
            (self.current.time, self.current.idle_rank) = (Instant::NEVER, self.idle);
        }
        next
    }

    #[inline(always)]
    pub fn switch_to(&mut self, who: ProcessSlot, pid: u64) {
        let cpu = &mut self.current;
        (cpu.process, cpu.quantum_left) = (Some(who), self.settings.quantum);
        if std::mem::replace(&mut cpu.last_pid, pid) != pid {
            self.overhead_ns += u128::from(self.settings.context_switch.0);
            cpu.occupy(Work::Overhead, self.settings.context_switch);
        }
    }

    #[inline(always)]
    pub fn vacate(&mut self) {
        self.current.process = None;
    }

    /// Whether this step goes to the kernel task. One that takes time prefers a free CPU.
    #[inline]
    pub fn picks_kernel_task(&mut self, is_runnable: bool, takes_time: bool) -> bool {
        self.kernel_task.take_if(|running| *running == self.current.id);
        is_runnable && self.kernel_task.is_none() && !(takes_time && self.leaves_to_free_cpu())
    }

    /// Whether it holds a process while another CPU is free. That one then has a step at once.
    fn leaves_to_free_cpu(&mut self) -> bool {
        let Cpu { process: Some(_), time: now, .. } = self.current else { return false };
        if self.others.iter().any(|cpu| cpu.process.is_none() && cpu.time == now) {
            return true;
        }
        let is_free = self.idle > 0;
        self.wake_idle(now);
        is_free
    }

    pub fn run_kernel_task(&mut self, time: Duration) {
        // An absurd cost then meets the limit on simulated time, and cannot overflow.
        let time = time.min(Duration::LIMIT * 2);
        self.overhead_ns += u128::from(time.0);
        self.current.occupy(Work::Overhead, time);
        self.kernel_task = Some(self.current.id);
    }

    /// Takes a process that is being killed off its CPU or the queue. Returns the references that
    /// it had begun, whose remaining time now goes on nothing.
    pub fn forget(&mut self, who: ProcessSlot, now: Instant) -> u64 {
        self.dequeue(who);
        let lost = self.unfinished_references(who, now);
        let Some(cpu) = self.all_mut().find(|cpu| cpu.process == Some(who)) else { return 0 };
        let left = u128::from(cpu.left(Work::References, now).0);
        (cpu.process, cpu.work) = (None, Work::Overhead);
        self.references -= lost;
        self.overhead_ns += left;
        self.extra_ns += i128::from(lost) * i128::from(self.reference.0) - left as i128;
        lost
    }

    pub fn unfinished_references(&self, who: ProcessSlot, now: Instant) -> u64 {
        let cpu = self.all().find(|cpu| cpu.process == Some(who));
        cpu.map_or(0, |cpu| cpu.unfinished(self.reference, now))
    }

    /// Including those that have not finished.
    pub fn references_begun(&self) -> u64 {
        self.references
    }

    pub fn done(&self, now: Instant) -> Done {
        let reference = self.reference.0;
        let mut done = Done {
            references: self.references,
            reference_ns: (i128::from(self.references) * i128::from(reference) + self.extra_ns)
                as u128,
            overhead_ns: self.overhead_ns,
        };
        for cpu in self.all() {
            let left = cpu.left(Work::References, now).0;
            done.references -= cpu.unfinished(self.reference, now);
            done.reference_ns -= u128::from(left);
            done.overhead_ns -= u128::from(cpu.left(Work::Overhead, now).0);
        }
        done
    }
}

impl Cpu {
    #[inline(always)]
    fn occupy(&mut self, work: Work, time: Duration) -> &mut Self {
        (self.time, self.work) = (Instant(self.time.0 + time.0), work);
        self
    }

    #[inline(always)]
    fn use_quantum(&mut self, time: Duration) {
        self.quantum_left.0 = self.quantum_left.0.saturating_sub(time.0);
    }

    /// The references that it has begun and not ended. Paced ones are taken to be of equal length.
    fn unfinished(&self, reference: Duration, now: Instant) -> u64 {
        match (self.left(Work::References, now).0, self.paced) {
            (left @ 1.., (ends, count, time)) if ends == self.time => {
                (u128::from(left) * u128::from(count)).div_ceil(time.0.max(left).into()) as u64
            }
            (left, _) => left.div_ceil(reference.0),
        }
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
    fn busy(count: u64, wake_preempts: bool) -> RoundRobin {
        let mut cpus = RoundRobin::new(
            &config::Cpu {
                count,
                wake_preempts,
                reference: Duration(10).into(),
                quantum: Duration(95),
                context_switch: Duration(5),
                ..Default::default()
            },
            Skew::fixed(Duration(2560)),
        );
        cpus.enqueue(FIRST, Instant(0));
        assert_eq!(cpus.pick(), Some(FIRST));
        cpus.switch_to(FIRST, 0);
        cpus
    }

    #[test]
    fn a_reference_starts_whenever_any_quantum_is_left_and_no_event_is_due() {
        let mut cpus = busy(1, false);
        assert_eq!(cpus.next_step(), Instant(5));
        assert_eq!(cpus.references_allowed(Instant(36)), 4);
        assert_eq!(cpus.references_allowed(Instant::NEVER), 10);
        cpus.make_references(10);
        assert!(!cpus.has_quantum());
    }

    #[test]
    fn only_finished_work_is_done_and_a_kill_wastes_the_rest() {
        let mut cpus = busy(1, false);
        cpus.make_references(10);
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
            assert_eq!(cpus.has_quantum(), keeps_quantum);
        }
    }

    #[test]
    fn the_kernel_task_takes_a_free_cpu_and_only_one() {
        let mut cpus = busy(2, false);
        assert!(!cpus.picks_kernel_task(true, true));
        cpus.take_fault();
        assert!(cpus.next_step() == Instant(5) && cpus.picks_kernel_task(true, true));
        cpus.run_kernel_task(Duration::millis(1));
        assert_eq!((cpus.next_step(), cpus.running()), (Instant(10_005), Some(FIRST)));
        assert!(!cpus.picks_kernel_task(true, false));
        assert!(busy(1, false).picks_kernel_task(true, true));
    }
}
