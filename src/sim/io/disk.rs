//! The disk: channels that serve requests from one queue.

use super::{
    device::Device,
    in_service::InService,
    request::{Request, Requests},
    scheduler::Queue,
};
use crate::{
    config::{Scenario, derived},
    metrics::Distribution,
    sim::{
        ids::RequestId,
        meter::{Gauge, Meter},
    },
    units::Instant,
};

pub struct Disk {
    device: Device,
    channels: u32,
    /// Empty while a channel is idle.
    queue: Queue,
    in_service: InService,
    pub busy: Gauge,
    pub waiting: Gauge,
}

impl Disk {
    pub fn new(scenario: &Scenario) -> Self {
        let settings = &scenario.config().disk;
        let shared = scenario.objects().iter().map(|object| object.pages);
        Self {
            device: Device::new(
                scenario,
                scenario.roles().map(|role| role.program.pages).chain(shared),
            ),
            channels: derived(settings.channels).try_into().unwrap_or(u32::MAX),
            queue: Queue::new(settings),
            in_service: InService::new(),
            busy: Gauge::default(),
            waiting: Gauge::default(),
        }
    }

    #[inline(always)]
    pub fn submit(
        &mut self,
        id: RequestId,
        request: &Request,
        is_urgent: bool,
        now: Instant,
        meter: &mut Meter,
    ) {
        if self.busy.level() < self.channels {
            self.queue.bypass(is_urgent, request.block());
            self.busy.rise(now);
            self.serve(id, request, now, meter);
        } else {
            self.queue.push(id, is_urgent, request.block());
            self.waiting.rise(now);
        }
    }

    #[inline(always)]
    pub fn hasten(&mut self, id: RequestId) {
        self.queue.hasten(id);
    }

    #[inline(always)]
    fn serve(&mut self, id: RequestId, request: &Request, now: Instant, meter: &mut Meter) {
        meter.record(request.header.class, Distribution::DiskQueueWait, (now - request.queued).0);
        let time = self.device.serve(request.header.operation, request.block(), request.pages, now);
        self.in_service.add(Instant(now.0 + time.0), id);
    }

    #[inline(always)]
    pub fn next_completion(&self) -> Instant {
        self.in_service.next_end()
    }

    /// Its channel stays busy until [`Disk::free_channel`].
    #[inline(always)]
    pub fn complete(&mut self) -> RequestId {
        self.in_service.take_first()
    }

    #[inline(always)]
    pub fn free_channel(&mut self, requests: &mut Requests, now: Instant, meter: &mut Meter) {
        match self.queue.pop() {
            Some(id) => {
                self.waiting.fall(now);
                self.serve(id, requests.get(id), now, meter);
            }
            None => self.busy.fall(now),
        }
    }
}
