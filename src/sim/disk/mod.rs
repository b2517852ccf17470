//! The paging device: requests, from their making to their completion.

mod queue;
mod service;

use super::{
    Engine, Who,
    log::Kind,
    memory::{FrameId, Status},
    process::Ticket,
    queue::Due,
};
use crate::{
    config::{Scenario, derived},
    metrics::{Distribution, Metric},
    units::{Instant, PageId},
};

pub type RequestId = u32;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Operation {
    #[default]
    Read,
    Write,
}

/// A place on the disk. Each slot's processes have an extent, and the extents are in slot order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    slot: u32,
    place: u64,
}

/// One operation on one or more pages of one process. Its buffers are reused for the next.
#[derive(Default)]
struct Request {
    operation: Operation,
    owner: Ticket,
    class: usize,
    block: Block,
    /// Empty once the request is over.
    pages: Vec<(FrameId, PageId)>,
    waiters: Vec<Ticket>,
    opened: Instant,
    queued: Instant,
}

pub struct Disk {
    requests: Vec<Request>,
    spare_ids: Vec<RequestId>,
    queue: queue::Queue,
    device: service::Device,
    pub channels: u64,
    pub busy: u64,
    pub waiting: u64,
}

impl Disk {
    pub fn new(scenario: &Scenario) -> Self {
        let settings = &scenario.config().disk;
        Self {
            requests: Vec::new(),
            spare_ids: Vec::new(),
            queue: queue::Queue::new(settings),
            device: service::Device::new(scenario),
            channels: derived(settings.channels),
            busy: 0,
            waiting: 0,
        }
    }

    /// Whether `request` is, still, a write of this page.
    #[inline]
    pub fn is_writing(&self, request: RequestId, owner: Ticket, page: PageId) -> bool {
        let request = &self.requests[request as usize];
        request.operation == Operation::Write
            && request.owner == owner
            && request.pages.iter().any(|&(_, other)| other == page)
    }
}

impl Engine<'_> {
    /// Makes a request for some frames of one process. The disk does not see it until `submit`.
    #[inline]
    pub(super) fn open_request(&mut self, operation: Operation, frames: &[FrameId]) -> RequestId {
        let (who, first) = (self.frames[frames[0]].owner as Who, self.frames[frames[0]].page);
        let id = self.disk.spare_ids.pop().unwrap_or_else(|| {
            self.disk.requests.push(Request::default());
            self.disk.requests.len() as RequestId - 1
        });
        let (process, request) = (&self.processes[who], &mut self.disk.requests[id as usize]);
        (request.operation, request.opened) = (operation, self.now);
        (request.owner, request.class) = (self.processes.ticket(who), process.class);
        request.block = Block { slot: who as u32, place: process.stream.space.place(first) };
        for &frame in frames {
            let entry = &mut self.frames[frame];
            entry.request.set(id);
            request.pages.push((frame, entry.page));
        }
        self.note_pages(id, [Kind::ReadQueued, Kind::WriteQueued]);
        id
    }

    #[inline(always)]
    fn note_pages(&mut self, id: RequestId, kind_by_operation: [Kind; 2]) {
        if self.log.is_on
            && let request = &self.disk.requests[id as usize]
            && let Some(who) = self.processes.redeem(request.owner)
        {
            let kind = kind_by_operation[request.operation as usize];
            for (_, page) in request.pages.clone() {
                self.note(kind, who, Some(page));
            }
        }
    }

    #[inline]
    pub(super) fn wait_for(&mut self, request: RequestId, who: Who) {
        let ticket = self.block(who);
        self.disk.requests[request as usize].waiters.push(ticket);
    }

    /// A write that holds up a fault is as urgent as the read behind it. Left among the background
    /// writes, it would punish a direct reclaim while later faults took the pager's frames.
    #[inline]
    pub(super) fn wait_for_write(&mut self, request: RequestId, who: Who) {
        self.wait_for(request, who);
        self.disk.queue.hasten(request);
    }

    #[inline]
    pub(super) fn submit(&mut self, id: RequestId) {
        let request = &mut self.disk.requests[id as usize];
        request.queued = self.now;
        let is_urgent = !request.waiters.is_empty();
        self.disk.queue.push(id, is_urgent, request.block);
        self.disk.waiting += 1;
        if self.disk.busy < self.disk.channels {
            self.serve_disk();
        }
    }

    #[inline]
    fn serve_disk(&mut self) {
        while self.disk.busy < self.disk.channels
            && let Some(id) = self.disk.queue.pop()
        {
            let request = &self.disk.requests[id as usize];
            let waited = self.now - request.queued;
            self.meter.record(request.class, Distribution::DiskQueueWait, waited.0);
            let pages = request.pages.len() as u64;
            let time = self.disk.device.serve(request.operation, request.block, pages, self.now);
            self.disk.waiting -= 1;
            self.disk.busy += 1;
            self.events.schedule(self.now + time, Due::DiskDone(id));
        }
    }

    pub(super) fn complete(&mut self, id: RequestId) {
        self.note_pages(id, [Kind::ReadDone, Kind::WriteDone]);
        let request = &self.disk.requests[id as usize];
        let Request { operation, class, opened, .. } = *request;
        let (pages, waiters) = (request.pages.len(), request.waiters.len());
        self.meter.count(Metric::DiskRequests);
        self.meter.add([Metric::DiskReads, Metric::DiskWrites][operation as usize], pages as u64);
        for at in 0..pages {
            let (frame, _) = self.disk.requests[id as usize].pages[at];
            // The frame may have gone to another page since, or be in a later write.
            if self.frames[frame].request.get() == Some(id) {
                self.frames[frame].request.take();
                if self.frames[frame].status == Status::Laundering {
                    self.finish_laundering(frame);
                } else if self.frames[frame].is_prefetched {
                    self.unlock(frame);
                }
            }
        }

        // The channel stays busy until the reads that waited on this write have joined the queue,
        // so that the scheduler gets to choose among them.
        for at in 0..waiters {
            self.unblock(self.disk.requests[id as usize].waiters[at]);
        }
        let request = &mut self.disk.requests[id as usize];
        request.pages.clear();
        request.waiters.clear();
        self.disk.spare_ids.push(id);
        if operation == Operation::Write {
            self.meter.record(class, Distribution::WritebackLatency, (self.now - opened).0);
            self.write_ended(pages as u64);
        }
        self.disk.busy -= 1;
        self.serve_disk();
    }
}
