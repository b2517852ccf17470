//! What a forecast knows of the CPUs and the disk.

use crate::config::{Pager, Scenario, Service, derived};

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
}

impl Machine {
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
        Self {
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
