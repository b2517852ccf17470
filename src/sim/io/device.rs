//! How long the device takes over a request.

use super::request::{Block, Operation};
use crate::{
    config::{Scenario, Service},
    random::{self, Generator, Identity},
    sim::ids::Id,
    units::{Duration, Instant},
};
use rand::RngExt;
use rand_distr::Exp1;

pub struct Device {
    model: Service,
    page_size: u64,
    random: Generator,
    /// Where each object's extent starts, in pages, and where the last one ends.
    extents: Vec<f64>,
    /// The block after the last one served.
    head: Option<Block>,
    /// When an SSD's channels will have moved all that they were given. Compressed memory has no
    /// such limit, since each channel is a CPU.
    drained_at: Option<Instant>,
}

impl Device {
    /// `sizes` are those of the extents, in pages.
    pub fn new(scenario: &Scenario, sizes: impl IntoIterator<Item = u64>) -> Self {
        let config = scenario.config();
        let mut extents = vec![0.0];
        for (at, pages) in sizes.into_iter().enumerate() {
            extents.push(extents[at] + pages as f64);
        }
        Self {
            model: config.disk.service.model(),
            page_size: config.memory.page_size.0,
            random: random::stream(config.seed, Identity::Disk),
            extents,
            head: None,
            drained_at: (config.disk.service != Service::CompressedRam).then(Instant::default),
        }
    }

    #[inline(always)]
    pub fn serve(
        &mut self,
        operation: Operation,
        block: Block,
        pages: u32,
        now: Instant,
    ) -> Duration {
        match self.model {
            Service::Fixed(time) => time,
            // An absurd time then meets the limit on simulated time, and cannot overflow.
            _ => self.varying_time(operation, block, pages.into(), now).min(Duration::LIMIT * 2),
        }
    }

    fn varying_time(
        &mut self,
        operation: Operation,
        block: Block,
        pages: u64,
        now: Instant,
    ) -> Duration {
        let bytes = pages.saturating_mul(self.page_size);
        match self.model {
            Service::Exponential(mean) => {
                Duration((self.random.sample::<f64, _>(Exp1) * mean.0 as f64).round() as u64)
            }
            Service::Ssd(ssd) => {
                let is_write = operation == Operation::Write;
                let own = ssd.time(is_write, bytes);
                let Some(drained_at) = &mut self.drained_at else { return own };
                *drained_at = now.max(*drained_at) + ssd.shared_time(is_write, bytes);
                own.max(*drained_at - now)
            }
            Service::Hdd(hdd) => {
                let head = self.head.replace(Block { place: block.place + pages, ..block });
                if head == Some(block) {
                    return hdd.transfer(bytes);
                }
                let distance =
                    (self.position(block) - self.position(head.unwrap_or_default())).abs();
                hdd.seek(distance) + hdd.rotation(self.random.random()) + hdd.transfer(bytes)
            }
            other => unreachable!("{other:?} is fixed, or stands for a model"),
        }
    }

    /// From 0 to 1 across all the extents.
    fn position(&self, block: Block) -> f64 {
        let end = self.extents[self.extents.len() - 1];
        ((self.extents[block.extent.index()] + block.place as f64) / end).min(1.0)
    }
}
