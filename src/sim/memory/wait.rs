//! What a process waits for, and the requests that end its waits.

use super::{
    frames::{Status, Usage},
    state::{Cx, Memory},
};
use crate::{
    metrics::Metric,
    sim::{
        answers::{Progress, Reason, Wait},
        ids::{FrameId, ProcessSlot, RequestId, Waiter},
        io::{Admission, Header, Operation, Writer},
        meter::Kind,
    },
};

impl Memory<'_> {
    /// Gives a process one more thing to wait for, which must hand back the waiter when it is done.
    #[must_use]
    #[inline(always)]
    pub(super) fn add_wait(&mut self, who: ProcessSlot) -> Waiter {
        let client = &mut self.clients[who];
        client.waits += 1;
        client.waiter.expect("the slot holds a process")
    }

    #[inline(always)]
    pub(super) fn is_alive(&self, waiter: Waiter) -> bool {
        self.clients[waiter.who].waiter == Some(waiter)
    }

    /// Holds a process behind its writes, if they found the queue full.
    #[inline(always)]
    pub(super) fn throttle_if(&mut self, admission: Admission, who: ProcessSlot, cx: &mut Cx) {
        if admission == Admission::MustWait {
            let waiter = self.throttle(who, cx);
            cx.io.wait_for_room(Writer::Process(waiter));
        }
    }

    #[must_use]
    pub(super) fn throttle(&mut self, who: ProcessSlot, cx: &mut Cx) -> Waiter {
        cx.meter.count(Metric::Throttles);
        cx.meter.note(cx.now, Kind::Throttle, Some(self.objects[who.object()].serial));
        self.add_wait(who)
    }

    /// Deals with what a process's last step left. Returns whether it now has something to wait
    /// for, in which case a fault of its own must wait too.
    #[must_use]
    #[inline(always)]
    pub fn begin_step(&mut self, who: ProcessSlot, cx: &mut Cx) -> bool {
        self.attend_to_pool(who, cx);
        if self.clients[who].was_swapped_out {
            self.wait_for_swap_out(who, cx);
        }
        self.clients[who].waits > 0
    }

    /// Nobody waits for a swap-out's writes, so short turns could queue a page again and again.
    fn wait_for_swap_out(&mut self, who: ProcessSlot, cx: &mut Cx) {
        self.clients[who].was_swapped_out = false;
        if cx.io.pages_being_written() > self.frames.total().into() && cx.io.has_backlog() {
            self.throttle_if(Admission::MustWait, who, cx);
        }
    }

    /// For a running process with no fault to handle: does what must come before its next reference.
    #[inline(always)]
    pub fn prepare(&mut self, who: ProcessSlot, cx: &mut Cx) -> Progress {
        let client = &self.clients[who];
        if client.waits == 0 && client.prepage.is_empty() && !client.has_dirtied_much {
            return Progress::Done;
        }
        self.prepage_or_balance(who, cx);
        self.progress(who, cx)
    }

    fn prepage_or_balance(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let client = &mut self.clients[who];
        if client.waits > 0 {
            return;
        }
        if !client.prepage.is_empty() && client.is_active {
            client.is_refaulting = true;
            self.prepage(who, cx);
        } else if std::mem::take(&mut client.has_dirtied_much) {
            client.is_refaulting = false;
            self.balance_dirty_pages(who, cx);
        }
    }

    /// A process's reads start when its other waits are over, since its frames are then clean.
    #[inline(always)]
    pub(super) fn progress(&mut self, who: ProcessSlot, cx: &mut Cx) -> Progress {
        let client = &mut self.clients[who];
        let is_refault = client.is_refaulting;
        client.is_parked = client.waits > 0 || !client.reads.is_empty();
        let reason = if !client.is_parked {
            client.is_following = false;
            if !client.fetching.is_empty() {
                self.end_arrivals(who, cx);
            }
            return Progress::Done;
        } else if client.waits == 0 {
            self.start_reads(who, cx);
            Reason::Read
        } else if client.is_following {
            Reason::Read
        } else {
            Reason::Frame
        };
        Progress::Wait(Wait { reason, is_refault })
    }

    /// One of the things that a process waits for is done. `None` if that changes nothing.
    #[must_use]
    #[inline(always)]
    pub fn end_wait(&mut self, waiter: Waiter, cx: &mut Cx) -> Option<Progress> {
        let client = &mut self.clients[waiter.who];
        if client.waiter != Some(waiter) {
            return None;
        }
        client.waits -= 1;
        (client.waits == 0 && client.is_parked).then(|| self.progress(waiter.who, cx))
    }

    #[inline(never)]
    fn start_reads(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let client = &mut self.clients[who];
        if let [frame] = client.reads[..] {
            client.reads.clear();
            return self.read(who, &[frame], cx);
        }
        let (reads, cluster) = (std::mem::take(&mut client.reads), client.read_cluster);
        let objects: Vec<_> =
            reads.chunk_by(|&a, &b| self.frames[a].object == self.frames[b].object).collect();
        for frames in objects.into_iter().flat_map(|frames| frames.chunks(cluster)) {
            self.read(who, frames, cx);
        }
    }

    #[inline(always)]
    fn read(&mut self, who: ProcessSlot, frames: &[FrameId], cx: &mut Cx) {
        let class = self.objects[who.object()].class;
        let request = self.open_request(Operation::Read, frames, Some(class), cx);
        cx.io.read(request, self.add_wait(who), cx.now, cx.meter);
    }

    /// Makes a request for some frames of one object. It counts for `class`, or else the object's.
    #[inline(always)]
    pub(super) fn open_request(
        &mut self,
        operation: Operation,
        frames: &[FrameId],
        class: Option<usize>,
        cx: &mut Cx,
    ) -> RequestId {
        let first = &self.frames[frames[0]];
        let object = &self.objects[first.object];
        let header = Header {
            operation,
            owner: object.owner(first.object),
            place: object.space.place(first.page),
            class: class.unwrap_or(object.class),
        };
        let (id, pages) = cx.io.open(header, cx.now);
        for &frame in frames {
            let entry = &mut self.frames[frame];
            entry.set_request(id);
            pages.push((frame, entry.page));
        }
        if cx.meter.is_logging() {
            self.log_request(id, [Kind::ReadQueued, Kind::WriteQueued], cx);
        }
        id
    }

    #[cold]
    fn log_request(&self, id: RequestId, by_operation: [Kind; 2], cx: &mut Cx) {
        let request = cx.io.request(id);
        let (Header { operation, owner, .. }, pages) = (request.header, request.pages.clone());
        if self.objects[owner.object].owner(owner.object) == owner {
            for (_, page) in pages {
                self.note(by_operation[operation as usize], owner.object, page, cx);
            }
        }
    }

    /// A request has ended, so its frames are no longer in transit.
    #[inline(always)]
    pub fn end_request(&mut self, id: RequestId, cx: &mut Cx) {
        if cx.meter.is_logging() {
            self.log_request(id, [Kind::ReadDone, Kind::WriteDone], cx);
        }
        for at in 0..cx.io.request(id).pages.len() {
            let (frame, _) = cx.io.request(id).pages[at];
            let entry = &mut self.frames[frame];
            // The frame may have gone to another page since, or be in a later write.
            if entry.request() != Some(id) {
                continue;
            }
            entry.take_request();
            if entry.status == Status::Laundering {
                self.end_laundering(frame, cx);
            } else if entry.usage == Usage::Prefetched && !entry.kind.is_shared() {
                self.set_locked(frame, false);
            }
        }
    }

    /// For the message of a stall.
    pub fn waits_for_frame(&self, who: ProcessSlot) -> bool {
        self.frame_queue.contains(who)
    }
}
