//! What a forecast knows of the CPUs and the disk.

use crate::config::{CompressedSwap, Pager, Scenario, Service, derived};

/// In seconds.
#[derive(Clone, Copy)]
pub struct Machine {
    pub cpus: f64,
    pub channels: f64,
    pub reference: f64,
    /// The share of a CPU that goes to switches at the ends of quanta.
    pub switching: f64,
    pub fault: f64,
    pub switch: f64,
    pub read: f64,
    /// What a write takes of a channel's capacity, and how much of that a fault waits for.
    pub write: f64,
    pub awaited_write: f64,
    pub file: Paging,
    pub swap: Paging,
    /// What a new anonymous page adds to `fault`.
    pub zero_fill: f64,
    /// The pages that a frame of zram holds.
    pub zram: Option<f64>,
}

/// How one kind of page comes and goes. The generic kernel adds nothing to `fault` for either.
#[derive(Clone, Copy)]
pub struct Paging {
    /// The CPU time that bringing one in adds to `fault`, with reclaiming its frame.
    pub read_cpu: f64,
    pub write_cpu: f64,
    /// 1 if it goes by way of the disk, and otherwise 0.
    pub on_disk: f64,
    /// The pages that a fault brings in when they are used in order.
    pub run: f64,
}

impl Paging {
    /// For a file's pages, for anonymous ones, and the time of a zero-fill.
    fn of(scenario: &Scenario) -> (Self, Self, f64) {
        let config = scenario.config();
        let Some(linux) = config.kernel.linux() else {
            let run = 1.0 + config.memory.read_ahead as f64;
            let plain = Self { read_cpu: 0.0, write_cpu: 0.0, on_disk: 1.0, run };
            return (plain, plain, 0.0);
        };
        let (costs, each) = (&linux.costs, derived(config.cpu.instruction).seconds());
        let time = |parts: &[u64]| each * parts.iter().sum::<u64>() as f64;
        // A page is looked at about three times before it goes: twice inactive, and once active.
        let freeing = |check, unmap| time(&[3 * (costs.scan + check), unmap, costs.evict]);
        let freeing_anonymous = freeing(costs.check_anonymous, costs.unmap_anonymous);
        let file = Self {
            read_cpu: time(&[
                costs.file_fault,
                costs.map,
                costs.file_miss,
                costs.request,
                costs.file_read,
            ]) + freeing(costs.check_file, costs.unmap_file),
            write_cpu: time(&[costs.write, costs.request]),
            on_disk: 1.0,
            run: (linux.read_ahead_kb * 1024 / config.memory.page_size.0).max(1) as f64,
        };
        let swap = match config.memory.compressed_swap {
            CompressedSwap::Off => Self {
                read_cpu: time(&[
                    costs.swap_fault,
                    costs.swap_miss,
                    costs.request,
                    costs.swap_read,
                ]) + freeing_anonymous,
                // Pages that leave together take neighbouring slots, and share a request.
                write_cpu: time(&[costs.write]),
                on_disk: 1.0,
                run: (linux.page_cluster as f64).exp2(),
            },
            CompressedSwap::Zram { .. } => Self {
                read_cpu: time(&[costs.decompress]) + freeing_anonymous,
                write_cpu: time(&[costs.compress]),
                on_disk: 0.0,
                run: 1.0,
            },
        };
        (file, swap, time(&[costs.zero_fill]))
    }
}

impl Machine {
    /// One of the two kinds' figures, where the share `anonymous` of the pages goes to swap.
    pub fn mean(&self, anonymous: f64, figure: fn(&Paging) -> f64) -> f64 {
        figure(&self.file) + anonymous.min(1.0) * (figure(&self.swap) - figure(&self.file))
    }

    pub fn of(scenario: &Scenario) -> Self {
        let config = scenario.config();
        let (channels, read) =
            (derived(config.disk.channels) as f64, scenario.fault_service().seconds());
        let (write, shared) = match config.disk.service.model() {
            Service::Ssd(ssd) => {
                let bytes = config.memory.page_size.0;
                (ssd.time(true, bytes).seconds(), ssd.shared_time(true, bytes).seconds())
            }
            _ => (read, 0.0),
        };
        // A pager writes in the background, but a read still waits if the write has the only channel.
        let is_awaited = if config.pager == Pager::Off { 1.0 } else { channels.recip() };
        let switch = config.cpu.context_switch.seconds();
        let (file, swap, zero_fill) = Paging::of(scenario);
        Self {
            file,
            swap,
            zero_fill,
            zram: match config.memory.compressed_swap {
                CompressedSwap::Off => None,
                CompressedSwap::Zram { ratio } => ratio,
            },
            cpus: config.cpu.count as f64,
            channels,
            reference: config.cpu.reference.seconds(),
            switching: switch / config.cpu.quantum.seconds().max(config.cpu.reference.seconds()),
            fault: config.cpu.fault.seconds(),
            switch,
            read,
            write: write.max(shared * channels),
            awaited_write: write * is_awaited,
        }
    }
}
