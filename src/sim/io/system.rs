//! A request from its making to its completion.

use super::{
    disk::Disk,
    request::{Header, More, Operation, Owner, Request, Requests, Transfer},
    swap::Swap,
    write_queue::{Admission, Backlogged, WriteQueue, Writer},
};
use crate::{
    config::{Scenario, Scheduler},
    metrics::{Distribution, Metric},
    sim::{
        ids::{RequestId, Waiter},
        meter::{Gauge, Levels, Meter},
    },
    units::{Instant, PageId},
};

/// A request that has ended, with its first page and waiter.
#[must_use]
#[derive(Debug, Clone, Copy)]
pub struct Completion {
    pub id: RequestId,
    pub operation: Operation,
    pub owner: Owner,
    pub first: Transfer,
    pub waiter: Waiter,
    pub has_more: bool,
}

pub struct Io {
    requests: Requests,
    disk: Disk,
    write_queue: WriteQueue,
    /// Made and not ended, so including the backlog.
    writes: Gauge,
    pages_being_written: u64,
    minds_places: bool,
    pub swap: Swap,
}

impl Io {
    pub fn new(scenario: &Scenario) -> Self {
        let config = scenario.config();
        Self {
            requests: Requests::default(),
            disk: Disk::new(scenario),
            write_queue: WriteQueue::new(config.writeback.queue_depth),
            writes: Gauge::default(),
            pages_being_written: 0,
            minds_places: config.disk.scheduler == Scheduler::Elevator || config.disk.is_rotating(),
            swap: Swap::new(config.memory.swap_pages),
        }
    }

    /// The id that the next read or write will have.
    #[inline(always)]
    pub fn next_id(&self) -> RequestId {
        self.requests.next_id()
    }

    #[inline(always)]
    pub fn read(
        &mut self,
        header: Header,
        first: Transfer,
        rest: &[Transfer],
        reader: Waiter,
        now: Instant,
        meter: &mut Meter,
    ) {
        let (id, request) = self.requests.open(header, first, rest, reader, now);
        self.disk.submit(id, request, true, now, meter);
    }

    #[inline(always)]
    pub fn write(
        &mut self,
        header: Header,
        first: Transfer,
        rest: &[Transfer],
        now: Instant,
        meter: &mut Meter,
    ) -> Admission {
        let (id, request) = self.requests.open(header, first, rest, Waiter::NOBODY, now);
        self.writes.rise(now);
        self.pages_being_written += u64::from(request.pages);
        let admission = self.write_queue.offer(id);
        if admission == Admission::Accepted {
            self.disk.submit(id, request, false, now, meter);
        }
        admission
    }

    /// Whether it matters where on the disk a request is.
    #[inline(always)]
    pub fn minds_places(&self) -> bool {
        self.minds_places
    }

    /// A write that holds up a fault is as urgent as the read behind it. Left among the background
    /// writes, it would punish a direct reclaim while later faults took the pager's frames.
    #[inline(always)]
    pub fn wait_for_write(&mut self, id: RequestId, waiter: Waiter) {
        self.requests.add_waiter(id, waiter);
        self.disk.hasten(id);
    }

    /// Holds a writer until the writes made so far are all at the disk.
    pub fn wait_for_room(&mut self, writer: Writer) {
        self.write_queue.hold(writer);
    }

    /// Whether `id` is, still, a write of this page.
    #[inline(always)]
    pub fn is_writing(
        &mut self,
        id: RequestId,
        owner: impl FnOnce() -> Owner,
        page: PageId,
    ) -> bool {
        let header = &self.requests.get(id).header;
        header.operation == Operation::Write
            && header.owner == owner()
            && self.requests.pages(id).any(|(_, other)| other == page)
    }

    pub fn has_room_to_write(&self) -> bool {
        self.write_queue.has_room()
    }

    pub fn has_backlog(&self) -> bool {
        self.write_queue.has_backlog()
    }

    pub fn pages_being_written(&self) -> u64 {
        self.pages_being_written
    }

    /// `NEVER` while the disk is idle.
    #[inline(always)]
    pub fn next_completion(&self) -> Instant {
        self.disk.next_completion()
    }

    /// Takes the request that is done. After a write, [`Io::release_writer`] has those that it
    /// made room for.
    #[inline(always)]
    pub fn complete(&mut self, now: Instant, meter: &mut Meter) -> Completion {
        let id = self.disk.complete();
        let (operation, request) = self.requests.close(id);
        let (owner, pages) = (request.header.owner, u64::from(request.pages));
        meter.count(Metric::DiskRequests);
        if operation == Operation::Write {
            meter.add(Metric::DiskWrites, pages);
            let latency = now - request.opened;
            meter.record(request.header.class, Distribution::WritebackLatency, latency.0);
            self.writes.fall(now);
            self.pages_being_written -= pages;
            self.write_queue.write_ended();
        } else {
            meter.add(Metric::DiskReads, pages);
        }
        let Request { first, waiter, has_more, .. } = *request;
        Completion { id, operation, owner, first, waiter, has_more }
    }

    /// For a completion that `has_more`, before any other request is made.
    pub fn take_more(&mut self, done: Completion) -> More {
        self.requests.take_more(done.id)
    }

    /// Passes backlogged writes to the disk while there is room, up to the next writer that they held.
    #[must_use]
    #[inline(always)]
    pub fn release_writer(&mut self, now: Instant, meter: &mut Meter) -> Option<Writer> {
        loop {
            match self.write_queue.release()? {
                Backlogged::Write(id) => self.submit_late(id, now, meter),
                Backlogged::Writer(writer) => return Some(writer),
            }
        }
    }

    fn submit_late(&mut self, id: RequestId, now: Instant, meter: &mut Meter) {
        let request = self.requests.get(id);
        request.queued = now;
        self.disk.submit(id, request, request.waiter.is_somebody(), now, meter);
    }

    /// Comes last in a completion, so that the scheduler gets to choose among the reads that
    /// waited for it.
    #[inline(always)]
    pub fn free_channel(&mut self, now: Instant, meter: &mut Meter) {
        self.disk.free_channel(&mut self.requests, now, meter);
    }

    /// Summed over channels.
    pub fn busy_ns(&self, now: Instant) -> u128 {
        self.disk.busy.area(now)
    }

    pub fn report(&self, levels: &mut Levels, now: Instant) {
        levels.disk_channels = self.busy_ns(now);
        levels.disk_queue = self.disk.waiting.area(now);
        levels.writeback_queue = self.writes.area(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{
        fixture::scenario,
        ids::{FrameId, ProcessSlot},
    };

    #[test]
    fn an_awaited_write_goes_with_the_reads_and_a_full_queue_holds_its_writer() {
        let settings = ["disk.scheduler=ReadsFirst", "writeback.queue_depth=3"];
        let scenario = scenario("(pattern: Loop(pages: 9), length: 9)", &settings);
        let (mut io, meter) = (Io::new(&scenario), &mut Meter::new(scenario.config(), None, None));
        let (start, waiter) = (Instant(0), Waiter { who: ProcessSlot(0), pid: 0 });
        let (header, page) =
            (|operation| Header { operation, ..Header::default() }, (FrameId(0), 0));
        let admissions = [(); 4].map(|()| {
            io.write(header(Operation::Write), page, &[], start, meter) == Admission::Accepted
        });
        assert_eq!(admissions, [true, true, true, false]);
        io.wait_for_room(Writer::Pager);
        io.wait_for_write(RequestId(2), waiter);
        io.read(header(Operation::Read), page, &[], waiter, start, meter);

        let mut order = Vec::new();
        while let now = io.next_completion()
            && now != Instant::NEVER
        {
            let id = io.complete(now, meter).id;
            order.push((id.0, io.release_writer(now, meter).is_some()));
            io.free_channel(now, meter);
        }
        assert_eq!(order, [(0, true), (2, false), (4, false), (1, false), (3, false)]);
        assert_eq!((io.pages_being_written(), io.busy_ns(Instant(1 << 40))), (0, 25_000_000));
    }
}
