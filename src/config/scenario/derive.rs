//! Defaults that follow from the disk, the CPU, memory and the workload, so that they hold without
//! tuning. docs/model.md gives the reasons for each.

use super::{Scenario, derived};
use crate::{
    config::{Allocation, Backing, LoadControl, Pager, Scope, Service},
    units::{Duration, FrameAmount, Tau},
};

impl Scenario {
    pub(super) fn derive_defaults(&mut self) {
        let frames = self.frames();
        self.config.mpl = Some(self.mpl());
        let config = &mut self.config;
        (config.memory.frames, config.memory.size) = (Some(frames), None);
        for (index, class) in config.workload.classes.iter_mut().enumerate() {
            if class.name.is_empty() {
                class.name = format!("class {index}");
            }
        }
        if let Pager::Watermarks(marks) = &mut config.pager {
            [marks.min, marks.low, marks.high] =
                marks.levels(frames).map(|level| Some(FrameAmount::Frames(level)));
        }
        config.disk.channels.get_or_insert(match config.disk.service.model() {
            Service::Ssd(ssd) => ssd.channels,
            _ => 1,
        });

        let (limit, tau, turn) = (self.default_limit(), self.default_tau(), self.default_turn());
        let saturation = self.saturating_fault_rate();
        let config = &mut self.config;
        match &mut config.load_control {
            LoadControl::Off | LoadControl::LEqualsS => {}
            LoadControl::Fixed { limit: given } => _ = given.get_or_insert(limit),
            LoadControl::WorkingSet { tau: given, .. } => _ = given.get_or_insert(tau),
            LoadControl::Pff { low, high } => derive_band(low, high, saturation),
            LoadControl::DiskUtilization { target } => _ = target.get_or_insert(0.5),
            LoadControl::CpuUtilization { target } => _ = target.get_or_insert(0.95),
        }
        if let Scope::Local(Allocation::Pff { low, high }) = &mut config.replacement.scope {
            derive_band(low, high, saturation / 2.0);
        }
        if config.load_control != LoadControl::Off {
            config.suspension.turn.get_or_insert(turn);
        }
    }

    /// The frames that processes can keep: those that the pager does not hold free.
    pub fn usable_frames(&self) -> u64 {
        match self.config.pager {
            Pager::Off => self.frames(),
            Pager::Watermarks(marks) => self.frames() - marks.levels(self.frames())[2],
        }
    }

    /// The frames that a typical process needs.
    pub fn mean_locality(&self) -> u64 {
        let sum: u64 = self.roles().map(|role| role.program.locality.min(self.frames())).sum();
        sum.div_ceil(self.mpl())
    }

    /// The disk time to bring in one page and, where pages get dirty, to write out another.
    fn exchange_time(&self) -> Duration {
        let dirties = |role: &super::Role| {
            role.program.writes
                || role.regions.iter().any(|region| region.backing == Backing::Anonymous)
        };
        self.fault_service() * if self.roles().any(dirties) { 2 } else { 1 }
    }

    /// About how long a typical process takes to fault its working set in.
    pub fn reload_time(&self) -> Duration {
        (self.exchange_time() + self.config.cpu.fault) * self.mean_locality()
    }

    /// The faults per second of virtual time at which busy CPUs keep the disk as busy with reads.
    fn saturating_fault_rate(&self) -> f64 {
        let cpus_per_channel = self.config.cpu.count.div_ceil(derived(self.config.disk.channels));
        let fault = self.fault_service() + self.config.cpu.fault;
        1.0 / (fault.seconds().max(1e-9) * cpus_per_channel as f64)
    }

    fn default_limit(&self) -> u64 {
        (self.usable_frames() / self.mean_locality()).clamp(1, self.seats().max(1))
    }

    /// Long enough to see a whole locality, and to span several faults' worth of time.
    fn default_tau(&self) -> Tau {
        let largest = self.roles().map(|role| role.program.locality.min(self.frames())).max();
        let fault = self.fault_service().0 / self.config.cpu.reference.0;
        Tau::References(largest.unwrap_or(1).max(fault).saturating_mul(10))
    }

    /// In one turn every active process is swapped once, which exchanges all of memory. That is
    /// to take a tenth of the disk's time, and of each process's.
    fn default_turn(&self) -> Duration {
        let all_memory = self.exchange_time() * self.frames();
        let disk_time = Duration(all_memory.0 / derived(self.config.disk.channels));
        let cost = disk_time.max(self.reload_time()).max(self.config.cpu.quantum * 10);
        (cost * 10).min(Duration::LIMIT)
    }
}

/// Fills in a band of fault rates, keeping `low` below `high` when only one is given.
fn derive_band(low: &mut Option<f64>, high: &mut Option<f64>, saturation: f64) {
    const LOW_TO_HIGH: f64 = 0.6;
    let from_low = low.map(|low| low / LOW_TO_HIGH).filter(|&high| high > 0.0);
    let high = *high.get_or_insert(from_low.unwrap_or(saturation / 2.0));
    low.get_or_insert(high * LOW_TO_HIGH);
}
