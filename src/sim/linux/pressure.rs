//! Memory pressure, as the kernel's PSI counts it (kernel/sched/psi.c).
//!
//! Each CPU keeps the time in which some task of its own was stalled, and in which none did useful
//! work meanwhile, since none could or a stalled one had the CPU. The machine's figures are the CPUs', weighted by how long each had any work.

use crate::{
    sim::ids::{CpuId, IdVec, ProcessSlot},
    units::Instant,
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Activity {
    /// Where it last ran.
    pub cpu: CpuId,
    pub is_runnable: bool,
    pub is_running: bool,
    /// Reclaiming, or waiting for a page that was active when it was evicted.
    pub is_stalled: bool,
    pub waits_for_disk: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cpu {
    stalled: i32,
    stalled_on_cpu: i32,
    productive: i32,
    occupied: i32,
    since: Instant,
    /// Since the last reading.
    some_ns: u64,
    full_ns: u64,
    occupied_ns: u64,
}

impl Cpu {
    fn book(&mut self, now: Instant) {
        let time = (now - std::mem::replace(&mut self.since, now)).0;
        self.some_ns += time * u64::from(self.stalled > 0);
        self.full_ns +=
            time * u64::from(self.stalled > 0 && self.productive == 0 || self.stalled_on_cpu > 0);
        self.occupied_ns += time * u64::from(self.occupied > 0);
    }

    fn count(&mut self, task: Activity, change: i32, now: Instant) {
        self.book(now);
        self.stalled += change * i32::from(task.is_stalled);
        self.stalled_on_cpu += change * i32::from(task.is_stalled && task.is_running);
        self.productive += change * i32::from(task.is_runnable && !task.is_stalled);
        self.occupied +=
            change * i32::from(task.is_runnable || task.is_stalled || task.waits_for_disk);
    }
}

pub struct Pressure {
    tasks: IdVec<ProcessSlot, Activity>,
    cpus: IdVec<CpuId, Cpu>,
    totals: [u128; 2],
}

impl Pressure {
    pub fn new(tasks: usize, cpus: usize) -> Self {
        Self {
            tasks: IdVec::from_fn(tasks, |_| Activity::default()),
            cpus: IdVec::from_fn(cpus, |_| Cpu::default()),
            totals: [0; 2],
        }
    }

    #[inline]
    pub fn change(&mut self, who: ProcessSlot, now: Instant, change: impl FnOnce(&mut Activity)) {
        let (old, new) = (self.tasks[who], &mut self.tasks[who]);
        change(new);
        if *new != old {
            self.cpus[old.cpu].count(old, -1, now);
            self.cpus[new.cpu].count(*new, 1, now);
        }
    }

    /// The nanoseconds of `some` and of `full` so far.
    pub fn read(&mut self, now: Instant) -> [u128; 2] {
        let (mut sums, mut weights) = ([0_u128; 2], 0_u128);
        for cpu in self.cpus.values_mut() {
            cpu.book(now);
            let weight = u128::from(std::mem::take(&mut cpu.occupied_ns));
            for (sum, time) in sums.iter_mut().zip([&mut cpu.some_ns, &mut cpu.full_ns]) {
                *sum += u128::from(std::mem::take(time)) * weight;
            }
            weights += weight;
        }
        self.totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum / weights.max(1));
        self.totals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_is_full_without_useful_work_and_an_idle_cpu_has_no_say() {
        let (mut pressure, [a, b]) = (Pressure::new(2, 2), [0, 1].map(ProcessSlot));
        pressure.change(a, Instant(0), |task| (task.is_runnable, task.is_stalled) = (true, true));
        pressure.change(b, Instant(30), |task| task.is_runnable = true);
        assert_eq!(pressure.read(Instant(100)), [100, 30]);
        pressure.change(a, Instant(100), |task| task.is_running = true);
        assert_eq!(pressure.read(Instant(110)), [110, 40]);
        pressure.change(b, Instant(110), |task| task.cpu = CpuId(1));
        assert_eq!(pressure.read(Instant(210)), [160, 90]);
    }
}
