//! A request from its making to its completion.

use super::{
    disk::Disk,
    request::{Header, Operation, Owner, Request, Requests},
    swap::Swap,
    write_queue::{Admission, Backlogged, WriteQueue, Writer},
};
use crate::{
    config::Scenario,
    metrics::{Distribution, Metric},
    sim::{
        ids::{FrameId, RequestId, Waiter},
        meter::{Gauge, Levels, Meter},
    },
    units::{Instant, PageId},
};

pub struct Io {
    requests: Requests,
    disk: Disk,
    write_queue: WriteQueue,
    /// Made and not ended, so including the backlog.
    writes: Gauge,
    pages_being_written: u64,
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
            swap: Swap::new(config.memory.swap_pages),
        }
    }

    /// Makes a request, and returns its list of pages to fill in. The disk does not see it until
    /// [`Io::read`] or [`Io::write`].
    #[inline(always)]
    pub fn open(
        &mut self,
        header: Header,
        now: Instant,
    ) -> (RequestId, &mut Vec<(FrameId, PageId)>) {
        let (id, request) = self.requests.open(header, now);
        (id, &mut request.pages)
    }

    #[inline(always)]
    pub fn request(&self, id: RequestId) -> &Request {
        &self.requests[id]
    }

    #[inline(always)]
    pub fn read(&mut self, id: RequestId, reader: Waiter, now: Instant, meter: &mut Meter) {
        let request = &mut self.requests[id];
        request.waiters.push(reader);
        self.disk.submit(id, request, now, meter);
    }

    #[inline(always)]
    pub fn write(&mut self, id: RequestId, now: Instant, meter: &mut Meter) -> Admission {
        let request = &mut self.requests[id];
        self.writes.rise(now);
        self.pages_being_written += request.pages.len() as u64;
        let admission = self.write_queue.offer(id);
        if admission == Admission::Accepted {
            self.disk.submit(id, request, now, meter);
        }
        admission
    }

    /// A write that holds up a fault is as urgent as the read behind it. Left among the background
    /// writes, it would punish a direct reclaim while later faults took the pager's frames.
    #[inline(always)]
    pub fn wait_for_write(&mut self, id: RequestId, waiter: Waiter) {
        self.requests[id].waiters.push(waiter);
        self.disk.hasten(id);
    }

    /// Holds a writer until the writes made so far are all at the disk.
    pub fn wait_for_room(&mut self, writer: Writer) {
        self.write_queue.hold(writer);
    }

    /// Whether `id` is, still, a write of this page.
    #[inline(always)]
    pub fn is_writing(&self, id: RequestId, owner: Owner, page: PageId) -> bool {
        let request = &self.requests[id];
        request.header.operation == Operation::Write
            && request.header.owner == owner
            && request.pages.iter().any(|&(_, other)| other == page)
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

    /// Takes the request that is done. Its pages and waiters can be seen until [`Io::close`].
    #[inline(always)]
    pub fn complete(&mut self) -> RequestId {
        self.disk.complete()
    }

    #[inline(always)]
    pub fn waiter(&self, id: RequestId, index: usize) -> Option<Waiter> {
        self.requests[id].waiters.get(index).copied()
    }

    /// After a write, [`Io::release_writer`] has those that it made room for.
    #[must_use]
    #[inline(always)]
    pub fn close(&mut self, id: RequestId, now: Instant, meter: &mut Meter) -> Operation {
        let request = &self.requests[id];
        let (Header { operation, class, .. }, pages) = (request.header, request.pages.len() as u64);
        meter.count(Metric::DiskRequests);
        if operation == Operation::Write {
            meter.add(Metric::DiskWrites, pages);
            meter.record(class, Distribution::WritebackLatency, (now - request.opened).0);
            self.writes.fall(now);
            self.pages_being_written -= pages;
            self.write_queue.write_ended();
        } else {
            meter.add(Metric::DiskReads, pages);
        }
        self.requests.close(id);
        operation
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
        self.disk.submit(id, &mut self.requests[id], now, meter);
    }

    /// Comes last in a completion, so that the scheduler gets to choose among the reads that
    /// waited for it.
    #[inline(always)]
    pub fn free_channel(&mut self, now: Instant, meter: &mut Meter) {
        self.disk.free_channel(&self.requests, now, meter);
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
    use crate::sim::{fixture::scenario, ids::ProcessSlot};

    #[test]
    fn an_awaited_write_goes_with_the_reads_and_a_full_queue_holds_its_writer() {
        let settings = ["disk.scheduler=ReadsFirst", "writeback.queue_depth=3"];
        let scenario = scenario("(pattern: Loop(pages: 9), length: 9)", &settings);
        let (mut io, meter) = (Io::new(&scenario), &mut Meter::new(scenario.config(), None, None));
        let (start, waiter) = (Instant(0), Waiter { who: ProcessSlot(0), pid: 0 });
        let open = |io: &mut Io, operation| {
            let (id, pages) = io.open(Header { operation, ..Header::default() }, start);
            pages.push((FrameId(id.0), id.0));
            id
        };
        let admissions = [(); 4].map(|()| {
            let write = open(&mut io, Operation::Write);
            io.write(write, start, meter) == Admission::Accepted
        });
        assert_eq!(admissions, [true, true, true, false]);
        io.wait_for_room(Writer::Pager);
        io.wait_for_write(RequestId(2), waiter);
        let read = open(&mut io, Operation::Read);
        io.read(read, waiter, start, meter);

        let mut order = Vec::new();
        while let now = io.next_completion()
            && now != Instant::NEVER
        {
            let id = io.complete();
            let is_write = io.close(id, now, meter) == Operation::Write;
            order.push((id.0, is_write && io.release_writer(now, meter).is_some()));
            io.free_channel(now, meter);
        }
        assert_eq!(order, [(0, true), (2, false), (4, false), (1, false), (3, false)]);
        assert_eq!((io.pages_being_written(), io.busy_ns(Instant(1 << 40))), (0, 25_000_000));
    }
}
