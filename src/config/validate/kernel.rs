//! The kernel's own settings, and those that contradict it.

use super::Findings;
use crate::config::{
    CompressedSwap, Config, Cpu, Linux, Pager, Resume, Scheduler, Scope,
    kernel::{KSWAPD, lists},
    limits::MAX_BATCH,
};

impl Findings {
    pub(super) fn kernel_settings(&mut self, config: &Config) {
        if let CompressedSwap::Zram { ratio: Some(ratio) } = config.memory.compressed_swap {
            self.within("memory.compressed_swap.ratio", ratio, 1.0, 1000.0);
        }
        let Some(linux) = config.kernel.linux() else { return };
        let sysctls = [
            ("swappiness", linux.swappiness, 0, 200),
            ("min_free_kbytes", linux.min_free_kbytes.unwrap_or(0), 0, i32::MAX as u64),
            ("watermark_scale_factor", linux.watermark_scale_factor, 1, 3000),
            ("page_cluster", linux.page_cluster, 0, 31),
        ];
        for (name, value, least, most) in sysctls {
            if !(least..=most).contains(&value) {
                self.refuse(
                    &format!("kernel.{name}"),
                    format!("is {value}, and Linux takes {least} to {most}"),
                );
            }
        }
        if self.is_sound("kernel.page_cluster") {
            self.at_most("kernel.page_cluster", linux.page_cluster, MAX_BATCH.ilog2().into());
        }
        self.at_most("kernel.read_ahead_kb", linux.read_ahead_kb, 4 * MAX_BATCH);
        for (name, cost) in linux.costs.named() {
            let most = if name == "process_frames" { MAX_BATCH } else { 1_000_000_000 };
            self.at_most(&format!("kernel.costs.{name}"), cost, most);
        }
    }

    pub(super) fn kernel_relations(&mut self, config: &Config) {
        let Some(linux) = config.kernel.linux() else {
            if config.memory.compressed_swap != CompressedSwap::Off {
                let complaint = "is Zram, which only Linux has: add kernel: Linux, or write disk: (service: CompressedRam)";
                self.refuse("memory.compressed_swap", complaint);
            }
            if config.disk.scheduler == Scheduler::Deadline {
                self.refuse(
                    "disk.scheduler",
                    "is Deadline, which only Linux has: add kernel: Linux, or write ReadsFirst",
                );
            }
            return;
        };
        self.room_between_ticks(&config.cpu, linux);
        let mut contradicts = |path: &str, does: bool, instead: &str| {
            if does {
                self.refuse(path, format!("contradicts kernel: Linux, {instead}"));
            }
        };
        let (replacement, memory) = (&config.replacement, &config.memory);
        contradicts(
            "replacement.policy",
            replacement.policy != lists(),
            "which has its own lists: leave it out, and set kernel.mglru to choose between them",
        );
        contradicts(
            "replacement.scope",
            replacement.scope != Scope::Global,
            "in which replacement is global: leave it out, and limit processes with groups",
        );
        contradicts(
            "memory.rescue",
            memory.rescue,
            "in which a freed frame forgets its page: leave it out",
        );
        contradicts(
            "memory.read_ahead",
            memory.read_ahead > 0,
            "which has its own: set kernel.read_ahead_kb and kernel.page_cluster",
        );
        contradicts(
            "suspension.resume",
            config.suspension.resume != Resume::Demand,
            "which brings pages back on demand: leave it out",
        );
        let is_foreign = !matches!(config.disk.scheduler, Scheduler::Fifo | Scheduler::Deadline);
        contradicts(
            "disk.scheduler",
            is_foreign,
            "which has Deadline and Fifo: write one of those, or leave it out",
        );
        let Pager::Watermarks(pager) = config.pager else {
            return contradicts("pager", true, "which always has kswapd: leave it out");
        };
        let differences = [
            ("batch", pager.batch != KSWAPD.batch),
            ("scan_cost", pager.scan_cost != KSWAPD.scan_cost),
            ("period", pager.period != KSWAPD.period),
            ("count_writes", pager.count_writes != KSWAPD.count_writes),
            ("escalate", pager.escalate != KSWAPD.escalate),
            ("free_written", pager.free_written != KSWAPD.free_written),
        ];
        for (name, differs) in differences {
            contradicts(
                &format!("pager.{name}"),
                differs,
                "whose kswapd takes only min, low and high: leave it out",
            );
        }
        self.room_above_watermarks(config, linux, pager.levels(memory.frame_count())[2]);
    }

    /// Otherwise each task may be preempted as soon as it has been switched to, for ever.
    fn room_between_ticks(&mut self, cpu: &Cpu, linux: &Linux) {
        let tick = cpu.instruction.map(|each| each.of(linux.costs.tick)).unwrap_or_default();
        if self.is_sound("cpu")
            && self.is_sound("kernel.costs")
            && tick.0.saturating_add(cpu.context_switch.0) >= cpu.quantum.0
        {
            let complaint = format!(
                "is {}, which leaves a process no time after a tick of {tick} (kernel.costs.tick) \
                 and a cpu.context_switch of {}: lengthen it, or lower those or cpu.instruction",
                cpu.quantum, cpu.context_switch
            );
            self.refuse("cpu.quantum", complaint);
        }
    }

    fn room_above_watermarks(&mut self, config: &Config, linux: &Linux, high: u64) {
        let (frames, (min, distance)) =
            (config.memory.frame_count(), linux.watermarks(&config.memory));
        if self.is_sound("memory")
            && self.is_sound("kernel")
            && high >= frames
            && high == min + 2 * distance
        {
            let complaint = format!(
                "is {}, which with a watermark_scale_factor of {} keeps {high} frames free, and memory \
                 has {frames}: lower them or add memory",
                linux.min_free_kbytes(&config.memory),
                linux.watermark_scale_factor
            );
            self.refuse("kernel.min_free_kbytes", complaint);
        }
    }
}
