//! Defaults that follow from the disk, the CPU, memory and the workload, so that they hold without
//! tuning. docs/model.md gives the reasons for each.

use super::{Scenario, derived};
use crate::{
    config::{
        Allocation, Backing, Class, CompressedSwap, Kernel, LoadControl, Pager, Relief, Scope,
        Service, forecast::Settings,
    },
    units::{Duration, FrameAmount, Pace, Tau},
};

impl Scenario {
    pub(super) fn derive_defaults(&mut self) {
        let frames = self.frames();
        self.config.mpl = Some(self.mpl());
        // Whatever is counted in references then has their true mean length.
        if self.config.cpu.instruction.is_some()
            && self.cycle.iter().all(|role| role.program.recording().is_some())
        {
            let speeds = self.cycle.iter().map(|role| role.reference.nanoseconds().recip());
            let mean = 1000.0 * self.cycle.len() as f64 / speeds.sum::<f64>();
            self.config.cpu.reference = Pace::from_picoseconds(mean.round() as u128);
        }
        if let CompressedSwap::Zram { ratio: None } = self.config.memory.compressed_swap {
            self.config.memory.compressed_swap =
                CompressedSwap::Zram { ratio: Some(self.packing()) };
        }
        let config = &mut self.config;
        config.memory.show_sizes = config.memory.show_sizes.or(config.memory.size.map(|_| true));
        if let Kernel::Linux(linux) = &mut config.kernel {
            linux.min_free_kbytes = Some(linux.min_free_kbytes(&config.memory));
        }
        (config.memory.frames, config.memory.size) = (Some(frames), None);
        for (index, class) in config.workload.classes.iter_mut().enumerate() {
            if class.name.is_empty() {
                class.name = Class::default_name(index);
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

        if self.config.load_control != LoadControl::Off {
            let turn = self.default_turn();
            self.config.suspension.turn.get_or_insert(turn);
            self.config.load_control = self.completed_control();
        }
        let saturation = self.saturating_fault_rate();
        if let Scope::Local(Allocation::Pff { low, high }) = &mut self.config.replacement.scope {
            derive_band(low, high, saturation / 4.0);
        }
    }

    /// The pages that a frame of zram holds, to two decimals. A recording knows how its own pack.
    pub fn packing(&self) -> f64 {
        /// The mean of two ordinary heaps in the measured guest.
        const USUAL_SHARE: f64 = 0.38;
        let (packed, pages) = self.cycle().iter().fold((0.0, 0.0), |(packed, all), role| {
            let share = role.program.recording().and_then(|(_, recording)| recording.packed_share);
            let pages = role.anonymous_pages().max(1) as f64;
            (packed + pages * share.unwrap_or(USUAL_SHARE), all + pages)
        });
        (100.0 * f64::min(pages / packed, 100.0)).round().max(100.0) / 100.0
    }

    /// How long a change of load takes to show: a working set's reloading, and some rounds of quanta.
    pub fn settling_time(&self) -> Duration {
        (self.reload_time() * 2).max(self.config.cpu.quantum * 4)
    }

    fn completed_control(&self) -> LoadControl {
        let mut control = self.config.load_control.clone();
        match &mut control {
            LoadControl::Off | LoadControl::LEqualsS => {}
            LoadControl::Fixed { limit } => {
                _ = limit.get_or_insert_with(|| Settings::of(self).limit())
            }
            LoadControl::WorkingSet { tau: Some(_), .. } => {}
            LoadControl::WorkingSet { tau, max_claim } => {
                let (window, claim) = Settings::of(self).working_set();
                (*tau, *max_claim) = (Some(Tau::References(window)), max_claim.or(Some(claim)));
            }
            LoadControl::Pff { low: low @ None, high: high @ None, expected } => {
                let (band, level) = Settings::of(self).fault_rates();
                [*low, *high] = band.map(Some);
                expected.get_or_insert(level);
            }
            LoadControl::Pff { low, high, .. } => {
                derive_band(low, high, self.saturating_fault_rate() / 2.0)
            }
            LoadControl::DiskUtilization { target } => _ = target.get_or_insert(0.5),
            LoadControl::CpuUtilization { target } => _ = target.get_or_insert(0.95),
            LoadControl::Pressure { limit, period, action, full } => {
                let cpu = &self.config.cpu;
                // Linux counts it for each CPU. Otherwise one running process of many would hide it.
                let is_full = *full.get_or_insert(self.config.kernel.is_linux() || cpu.count == 1);
                let settling = (self.reload_time() * 2).min(Duration::millis(5_000));
                let usual = match action {
                    // systemd-oomd's own.
                    Relief::Kill => (0.6, Duration::millis(30_000)),
                    Relief::Suspend => (
                        if is_full { 0.1 } else { 0.5 },
                        settling.max(cpu.quantum * 4).min(Duration::LIMIT),
                    ),
                };
                (*limit, *period) = (limit.or(Some(usual.0)), period.or(Some(usual.1)));
            }
            LoadControl::Custom { period, .. } => {
                period.get_or_insert((self.settling_time() * 2).min(Duration::LIMIT));
            }
        }
        control
    }

    /// The frames that processes can keep: those that the pager does not hold free.
    pub fn usable_frames(&self) -> u64 {
        match self.config.pager {
            Pager::Off => self.frames(),
            Pager::Watermarks(marks) => self.frames() - marks.levels(self.frames())[2],
        }
    }

    /// The engine's guess at the frames that a typical process needs.
    fn mean_locality(&self) -> u64 {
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

    /// In one turn every active process is swapped once, which exchanges all of memory. That is
    /// to take a tenth of the disk's time, and of each process's.
    pub fn default_turn(&self) -> Duration {
        let all_memory = self.exchange_time() * self.frames();
        let disk_time = Duration(all_memory.0 / derived(self.config.disk.channels));
        let cost = disk_time.max(self.reload_time()).max(self.config.cpu.quantum * 10);
        (cost * 10).min(Duration::LIMIT)
    }
}

/// Fills in a band of fault rates, keeping `low` below `high` when only one is given.
fn derive_band(low: &mut Option<f64>, high: &mut Option<f64>, usual_high: f64) {
    const LOW_TO_HIGH: f64 = 0.6;
    let from_low = low.map(|low| low / LOW_TO_HIGH).filter(|&high| high > 0.0);
    let high = *high.get_or_insert(from_low.unwrap_or(usual_high));
    low.get_or_insert(high * LOW_TO_HIGH);
}
