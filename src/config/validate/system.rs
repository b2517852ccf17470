//! The settings of the machine and its operating system, each by itself.

use super::Findings;
use crate::{
    config::{
        Allocation, Config, Disk, Flusher, LoadControl, Memory, Pager, Resume, Scope, Service,
        limits::{
            BYTES_A_FRAME, BYTES_A_PAGE, MAX_BATCH, MAX_CPUS, MAX_FRAMES, MAX_PAGE_SIZE,
            MAX_PROCESSES, MAX_REPS,
        },
    },
    units::{Pace, Tau},
};

/// Above any fault rate, speed or transfer rate that means anything.
const HIGHEST_RATE: f64 = 1e12;

impl Findings {
    pub(super) fn system(&mut self, config: &Config) {
        self.count("mpl", config.mpl, MAX_PROCESSES);
        self.period("duration", config.duration);
        self.delay("warmup", config.warmup);

        let cpu = &config.cpu;
        self.count("cpu.count", cpu.count, MAX_CPUS);
        self.period("cpu.reference", cpu.reference.rounded_up());
        self.period("cpu.instruction", cpu.instruction.map(Pace::rounded_up));
        self.period("cpu.quantum", cpu.quantum);
        self.delay("cpu.context_switch", cpu.context_switch);
        self.delay("cpu.fault", cpu.fault);
        self.period("cpu.tick", cpu.tick);

        let mut traces = config.workload.classes.iter().filter_map(|class| class.trace.as_ref());
        self.memory(&config.memory, traces.any(|trace| trace.addresses));
        match config.replacement.scope {
            Scope::Local(Allocation::Fixed(0)) => {
                self.refuse("replacement.scope", "gives each process 0 frames: write 1 or more");
            }
            Scope::Local(Allocation::Pff { low, high }) => {
                self.band("replacement.scope", low, high)
            }
            _ => {}
        }
        self.load_control(&config.load_control);
        self.period("suspension.turn", config.suspension.turn);
        if let Resume::Prepage { cluster } = config.suspension.resume {
            self.count("suspension.resume.cluster", cluster, MAX_BATCH);
        }
        if let Pager::Watermarks(marks) = config.pager {
            self.count("pager.batch", marks.batch, MAX_BATCH);
            self.delay("pager.scan_cost", marks.scan_cost);
            self.period("pager.period", marks.period);
        }

        self.count("writeback.queue_depth", config.writeback.queue_depth, u64::from(u32::MAX));
        self.count("writeback.cluster", config.writeback.cluster, MAX_BATCH);
        if let Flusher::Background(flusher) = config.writeback.flusher {
            self.period("writeback.flusher.period", flusher.period);
            self.delay("writeback.flusher.age", flusher.age);
        }
        self.disk(&config.disk);
        self.count("sweep.reps", config.sweep.reps, MAX_REPS);
    }

    fn memory(&mut self, memory: &Memory, has_decimal_addresses: bool) {
        let page_size = memory.page_size.0;
        let is_round = page_size.is_power_of_two() || has_decimal_addresses && page_size > 0;
        if !is_round || page_size > MAX_PAGE_SIZE {
            let complaint =
                format!("is {page_size}: write a power of two up to 1GiB, such as 4096");
            self.refuse("memory.page_size", complaint);
        }
        match memory.frames {
            Some(frames) if frames > MAX_FRAMES => self.too_many_frames("memory.frames", frames),
            frames => self.count("memory.frames", frames, MAX_FRAMES),
        }
        self.at_most("memory.read_ahead", memory.read_ahead, MAX_BATCH);
    }

    pub(super) fn too_many_frames(&mut self, path: &str, frames: u64) {
        let gibibytes = frames as f64 * (BYTES_A_FRAME + BYTES_A_PAGE) as f64 / f64::from(1 << 30);
        let complaint = format!(
            "asks for {frames} frames, which would take about {gibibytes:.0} GiB to simulate, and \
             the limit is {MAX_FRAMES}: scale memory and the workload down together, or use \
             larger pages"
        );
        self.refuse(path, complaint);
    }

    fn load_control(&mut self, control: &LoadControl) {
        match *control {
            LoadControl::Off | LoadControl::LEqualsS => {}
            LoadControl::Fixed { limit } => self.count("load_control.limit", limit, u64::MAX),
            LoadControl::WorkingSet { tau, max_claim } => {
                match tau {
                    Some(Tau::References(count)) => self.count("load_control.tau", count, u64::MAX),
                    Some(Tau::Time(time)) => self.period("load_control.tau", time),
                    None => {}
                }
                self.count("load_control.max_claim", max_claim, u64::MAX);
            }
            LoadControl::Pff { low, high, expected } => {
                self.band("load_control", low, high);
                self.count("load_control.expected", expected, u64::MAX);
            }
            LoadControl::DiskUtilization { target } | LoadControl::CpuUtilization { target } => {
                match target {
                    Some(0.0) => self.refuse("load_control.target", "is 0: write a share above 0"),
                    Some(target) => self.share("load_control.target", target),
                    None => {}
                }
            }
            LoadControl::Pressure { limit, period, .. } => {
                match limit {
                    Some(limit @ (0.0 | 1.0)) => self.refuse(
                        "load_control.limit",
                        format!("is {limit}: write a share above 0 and below 1, such as \"10%\""),
                    ),
                    limit => self.share("load_control.limit", limit.unwrap_or(0.0)),
                }
                self.period("load_control.period", period);
            }
            LoadControl::Custom { period, .. } => self.period("load_control.period", period),
        }
    }

    /// A band of fault rates.
    fn band(&mut self, path: &str, low: Option<f64>, high: Option<f64>) {
        let (low_path, high_path) = (format!("{path}.low"), format!("{path}.high"));
        self.within(&low_path, low.unwrap_or(0.0), 0.0, HIGHEST_RATE);
        self.within(&high_path, high.unwrap_or(1.0), 0.0, HIGHEST_RATE);
        match (low, high) {
            (Some(low), Some(high)) if low >= high => self.refuse(
                &low_path,
                format!(
                    "is {low}, which is not below {high_path} ({high}): lower low or raise high"
                ),
            ),
            (None, Some(0.0)) => self.refuse(&high_path, "is 0: write a fault rate above 0"),
            _ => {}
        }
    }

    fn disk(&mut self, disk: &Disk) {
        self.count("disk.channels", disk.channels, MAX_BATCH);
        self.count("disk.write_patience", disk.write_patience, u64::MAX);
        let transfer = |found: &mut Self, rate| {
            found.within("disk.service.megabytes_per_s", rate, 0.001, HIGHEST_RATE);
        };
        match disk.service {
            Service::Fixed(time) | Service::Exponential(time) => self.delay("disk.service", time),
            Service::Hdd(hdd) => {
                self.delay("disk.service.track_seek", hdd.track_seek);
                self.delay("disk.service.full_seek", hdd.full_seek);
                self.within("disk.service.rpm", hdd.rpm, 1.0, HIGHEST_RATE);
                self.share("disk.service.span", hdd.span);
                transfer(self, hdd.megabytes_per_s);
            }
            Service::Ssd(ssd) => {
                self.delay("disk.service.read", ssd.read);
                self.delay("disk.service.write", ssd.write);
                self.count("disk.service.channels", ssd.channels, MAX_BATCH);
                transfer(self, ssd.megabytes_per_s);
                let writes = ssd.writes_per_s.unwrap_or(1.0);
                self.within("disk.service.writes_per_s", writes, 1.0, HIGHEST_RATE);
            }
            Service::HardDisk | Service::SataSsd | Service::Nvme | Service::CompressedRam => {}
        }
    }
}
