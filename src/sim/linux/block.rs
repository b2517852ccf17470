//! The block layer: pages become requests, neighbours merge, and the disk serves them.

use super::{
    deadline::{Queue, Queued},
    write_throttle::WriteThrottle,
};
use crate::{
    config::{Scenario, Scheduler, derived},
    metrics::{Distribution, Metric},
    sim::{
        ids::{FrameId, IdVec, RequestId},
        io::{self, Device, InService, Operation},
        meter::{Gauge, Levels, Meter},
    },
    units::{Duration, Instant},
};
use std::collections::VecDeque;

/// `BLK_MAX_REQUEST_COUNT`.
const MOST_PLUGGED: usize = 32;

/// One page on its way to or from the disk.
#[derive(Debug, Clone, Copy)]
pub struct Transfer {
    pub operation: Operation,
    /// In pages.
    pub sector: u64,
    pub frame: FrameId,
    /// Whose histograms it goes in.
    pub class: usize,
}

#[derive(Default)]
struct Request {
    operation: Operation,
    sector: u64,
    frames: VecDeque<FrameId>,
    class: usize,
    is_kswapd: bool,
    opened: Instant,
    /// When it joined the queue, and then when the disk began it.
    since: Instant,
}

/// A task's requests that the disk has not been told of, so that more pages can join them.
#[derive(Default)]
pub struct Plug {
    requests: Vec<RequestId>,
    /// It has waited, and been given room for one write.
    pub has_room: bool,
    pub is_kswapd: bool,
}

impl Plug {
    pub fn is_empty(&self) -> bool {
        self.requests.is_empty()
    }
}

#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Added {
    Merged,
    NewRequest,
    /// Too many writes are under way, and nothing has been done.
    MustWait,
}

pub struct Block {
    device: Device,
    channels: u32,
    most_pages: usize,
    dispatch: Duration,
    requests: IdVec<RequestId, Request>,
    spare: Vec<RequestId>,
    queue: Queue,
    in_service: InService,
    pub throttle: WriteThrottle,
    busy: Gauge,
    waiting: Gauge,
    writes: Gauge,
}

impl Block {
    pub fn new(scenario: &Scenario, sectors: u64, dispatch: Duration) -> Self {
        let config = scenario.config();
        Self {
            device: Device::new(scenario, [sectors]),
            channels: derived(config.disk.channels) as u32,
            most_pages: config.writeback.cluster as usize,
            dispatch,
            requests: IdVec::default(),
            spare: Vec::new(),
            queue: Queue::new(config.disk.scheduler == Scheduler::Deadline),
            in_service: InService::new(),
            throttle: WriteThrottle::new(
                config.writeback.queue_depth as u32,
                config.disk.is_rotating(),
            ),
            busy: Gauge::default(),
            waiting: Gauge::default(),
            writes: Gauge::default(),
        }
    }

    pub fn add(
        &mut self,
        plug: &mut Plug,
        page: Transfer,
        now: Instant,
        meter: &mut Meter,
    ) -> Added {
        if self.merge(plug, page) {
            return Added::Merged;
        }
        let Transfer { operation, sector, frame, class } = page;
        if operation == Operation::Write {
            if !std::mem::take(&mut plug.has_room) && !self.throttle.admit(plug.is_kswapd, now) {
                return Added::MustWait;
            }
            self.writes.rise(now);
        }
        if plug.requests.len() == MOST_PLUGGED {
            self.unplug(plug, now, meter);
        }
        let id = self.spare.pop().unwrap_or_else(|| self.requests.push(Request::default()));
        self.requests[id] = Request {
            operation,
            sector,
            frames: [frame].into(),
            class,
            is_kswapd: plug.is_kswapd,
            opened: now,
            since: now,
        };
        plug.requests.push(id);
        Added::NewRequest
    }

    fn merge(&mut self, plug: &Plug, page: Transfer) -> bool {
        let fits = |&id: &RequestId| {
            let Request { operation, sector, frames, .. } = &self.requests[id];
            *operation == page.operation
                && frames.len() < self.most_pages
                && (sector + frames.len() as u64 == page.sector || page.sector + 1 == *sector)
        };
        let plugged = plug.requests.iter().rev().copied().find(fits);
        let Some(id) =
            plugged.or_else(|| self.queue.beside(page.operation, page.sector).find(fits))
        else {
            return false;
        };
        let request = &mut self.requests[id];
        if page.sector > request.sector {
            request.frames.push_back(page.frame);
            return true;
        }
        request.sector = page.sector;
        request.frames.push_front(page.frame);
        if plugged.is_none() {
            self.queue.lower(page.operation, page.sector);
        }
        true
    }

    /// Also gives back any room that the task has not used.
    pub fn unplug(&mut self, plug: &mut Plug, now: Instant, meter: &mut Meter) {
        if std::mem::take(&mut plug.has_room) {
            self.throttle.give_back(plug.is_kswapd);
        }
        for id in plug.requests.drain(..) {
            if self.append_to_queued(id, now) {
                continue;
            }
            let request = &mut self.requests[id];
            request.since = now;
            self.queue.push(Queued {
                id,
                operation: request.operation,
                sector: request.sector,
                since: now,
            });
            self.waiting.rise(now);
        }
        self.start_waiting(Duration::ZERO, now, meter);
    }

    /// `elv_attempt_insert_merge`: returns whether a waiting request has taken all its pages.
    fn append_to_queued(&mut self, id: RequestId, now: Instant) -> bool {
        let Request { operation, sector, is_kswapd, ref frames, .. } = self.requests[id];
        let fits = |&other: &RequestId| {
            let (start, pages) = (self.requests[other].sector, self.requests[other].frames.len());
            start + pages as u64 == sector && pages + frames.len() <= self.most_pages
        };
        let Some(other) = self.queue.beside(operation, sector).find(fits) else { return false };
        let frames = std::mem::take(&mut self.requests[id].frames);
        self.requests[other].frames.extend(frames);
        self.spare.push(id);
        if operation == Operation::Write {
            self.throttle.give_back(is_kswapd);
            self.writes.fall(now);
        }
        true
    }

    /// Each starts after `delay`. Returns the sum of those.
    fn start_waiting(&mut self, delay: Duration, now: Instant, meter: &mut Meter) -> Duration {
        let before = self.waiting.level();
        while self.busy.level() < self.channels
            && self.waiting.level() > 0
            && let Some(id) = self.queue.pop(now)
        {
            let request = &mut self.requests[id];
            let waited = now - std::mem::replace(&mut request.since, now);
            meter.record(request.class, Distribution::DiskQueueWait, waited.0);
            let at = io::Block { place: request.sector, ..Default::default() };
            let time = self.device.serve(request.operation, at, request.frames.len() as u32, now);
            self.in_service.add(now + delay + time, id);
            self.waiting.fall(now);
            self.busy.rise(now);
        }
        delay * u64::from(before - self.waiting.level())
    }

    /// `NEVER` while the disk is idle.
    pub fn next_completion(&self) -> Instant {
        self.in_service.next_end()
    }

    /// Takes the request that is done, and starts the next. Also returns the CPU time of that.
    pub fn complete(
        &mut self,
        now: Instant,
        meter: &mut Meter,
    ) -> (Operation, VecDeque<FrameId>, Duration) {
        let id = self.in_service.take_first();
        let Request { operation, frames, class, is_kswapd, opened, since, .. } =
            std::mem::take(&mut self.requests[id]);
        self.spare.push(id);
        self.throttle.served(operation, is_kswapd, now - since, now);
        meter.count(Metric::DiskRequests);
        if operation == Operation::Write {
            meter.add(Metric::DiskWrites, frames.len() as u64);
            meter.record(class, Distribution::WritebackLatency, (now - opened).0);
            self.writes.fall(now);
        } else {
            meter.add(Metric::DiskReads, frames.len() as u64);
        }
        self.busy.fall(now);
        (operation, frames, self.start_waiting(self.dispatch, now, meter))
    }

    /// Whether any request has been made and has not ended.
    pub fn has_requests(&self) -> bool {
        self.spare.len() < self.requests.len()
    }

    /// Summed over channels.
    pub fn busy_ns(&self, now: Instant) -> u128 {
        self.busy.area(now)
    }

    pub fn report(&self, levels: &mut Levels, now: Instant) {
        levels.disk_channels = self.busy_ns(now);
        levels.disk_queue = self.waiting.area(now);
        levels.writeback_queue = self.writes.area(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::linux;

    #[test]
    fn neighbours_merge_in_the_plug_and_in_the_queue_but_not_at_the_disk() {
        let scenario = linux("(pattern: Loop(pages: 9), length: 9)", &[]);
        let (mut block, meter) = (
            Block::new(&scenario, 99, Duration::ZERO),
            &mut Meter::new(scenario.config(), None, None),
        );
        for sectors in [&[10, 11, 9, 20][..], &[12], &[21, 19]] {
            let mut plug = Plug::default();
            for &at in sectors {
                let page = Transfer {
                    operation: Operation::Read,
                    sector: at.into(),
                    frame: FrameId(at),
                    class: 0,
                };
                assert_ne!(block.add(&mut plug, page, Instant(0), meter), Added::MustWait);
            }
            block.unplug(&mut plug, Instant(0), meter);
        }
        let mut next = || -> Vec<u32> {
            block.complete(block.next_completion(), meter).1.iter().map(|frame| frame.0).collect()
        };
        assert_eq!([next(), next(), next()], [vec![9, 10, 11], vec![19, 20, 21], vec![12]]);
        assert!(!block.has_requests());
    }
}
