//! What a process waits for, and the requests that end its waits.

use super::{
    frames::{Status, Usage},
    state::{Client, Cx, Memory},
};
use crate::{
    metrics::Metric,
    sim::{
        answers::{Progress, Reason, Wait},
        ids::{FrameId, ProcessSlot, Waiter},
        io::{Admission, Completion, Header, Operation, Owner, Transfer, Writer},
        meter::Kind,
    },
};

/// What a process's waits come to.
pub(super) enum Next {
    Answer(Progress),
    /// They are over, so the shared pages that it brought in have arrived.
    Announce,
    Read {
        frame: FrameId,
        reader: Waiter,
        class: usize,
        wait: Wait,
    },
    ReadMany(FrameId, Wait),
}

impl Next {
    /// A process's reads start when its other waits are over, since its frames are then clean.
    #[inline(always)]
    pub fn of(client: &mut Client) -> Self {
        let is_refault = client.is_refaulting;
        client.is_parked = true;
        if client.waits > 0 {
            let reason = if client.is_following { Reason::Read } else { Reason::Frame };
            return Self::Answer(Progress::Wait(Wait { reason, is_refault }));
        }
        let wait = Wait { reason: Reason::Read, is_refault };
        match client.first_read.take() {
            Some(frame) if client.more_reads.is_empty() => {
                Self::Read { frame, reader: client.add_wait(), class: client.class, wait }
            }
            Some(first) => Self::ReadMany(first, wait),
            None => {
                (client.is_parked, client.is_following) = (false, false);
                if client.fetching.is_empty() {
                    Self::Answer(Progress::Done)
                } else {
                    Self::Announce
                }
            }
        }
    }
}

impl Memory<'_> {
    #[inline(always)]
    pub(super) fn is_alive(&self, waiter: Waiter) -> bool {
        self.clients[waiter.who].waiter == waiter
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
        self.clients[who].is_settled = false;
        self.clients[who].add_wait()
    }

    /// Whether a running process is active, and its last step left nothing to deal with.
    #[inline(always)]
    pub fn is_settled(&self, who: ProcessSlot) -> bool {
        let client = &self.clients[who];
        client.is_settled && !self.pool_needs_attention(client.pool)
    }

    /// Deals with what a process's last step left. Returns whether it now has something to wait
    /// for, in which case a fault of its own must wait too.
    #[must_use]
    pub fn begin_step(&mut self, who: ProcessSlot, cx: &mut Cx) -> bool {
        if self.pool_needs_attention(self.clients[who].pool) {
            self.release_and_tick(who, cx);
        }
        // Nobody waits for a swap-out's writes, so short turns could queue a page again and again.
        if std::mem::take(&mut self.clients[who].was_swapped_out)
            && cx.io.pages_being_written() > self.frames.total().into()
            && cx.io.has_backlog()
        {
            self.throttle_if(Admission::MustWait, who, cx);
        }
        self.clients[who].waits > 0
    }

    /// For a running process with no fault to handle: does what must come before its next reference.
    #[inline(never)]
    pub fn prepare(&mut self, who: ProcessSlot, cx: &mut Cx) -> Progress {
        let client = &mut self.clients[who];
        if client.waits == 0 && !client.prepage.is_empty() && client.is_active {
            client.is_refaulting = true;
            self.prepage(who, cx);
        } else if client.waits == 0 && std::mem::take(&mut client.has_dirtied_much) {
            client.is_refaulting = false;
            self.balance_dirty_pages(who, cx);
        }
        let client = &mut self.clients[who];
        client.is_settled =
            client.is_active && client.prepage.is_empty() && !client.has_dirtied_much;
        let next = Next::of(client);
        self.take_step(who, next, cx)
    }

    #[inline(always)]
    pub(super) fn take_step(&mut self, who: ProcessSlot, next: Next, cx: &mut Cx) -> Progress {
        match next {
            Next::Answer(progress) => progress,
            Next::Announce => {
                self.end_arrivals(who, cx);
                Progress::Done
            }
            Next::Read { frame, reader, class, wait } => {
                self.read(&[frame], reader, class, cx);
                Progress::Wait(wait)
            }
            Next::ReadMany(first, wait) => {
                self.start_many_reads(who, first, cx);
                Progress::Wait(wait)
            }
        }
    }

    /// One of the things that a process waits for is done. `None` if that changes nothing.
    #[must_use]
    #[inline(always)]
    pub fn end_wait(&mut self, waiter: Waiter, cx: &mut Cx) -> Option<Progress> {
        let client = &mut self.clients[waiter.who];
        if client.waiter != waiter {
            return None;
        }
        client.waits -= 1;
        let next = (client.waits == 0 && client.is_parked).then(|| Next::of(client))?;
        Some(self.take_step(waiter.who, next, cx))
    }

    fn start_many_reads(&mut self, who: ProcessSlot, first: FrameId, cx: &mut Cx) {
        let client = &mut self.clients[who];
        let reads: Vec<_> = [first].into_iter().chain(client.more_reads.drain(..)).collect();
        let class = client.class;
        let cluster = client.read_cluster.take().unwrap_or(usize::MAX);
        let objects: Vec<_> =
            reads.chunk_by(|&a, &b| self.frames[a].object == self.frames[b].object).collect();
        for frames in objects.into_iter().flat_map(|frames| frames.chunks(cluster)) {
            let reader = self.clients[who].add_wait();
            self.read(frames, reader, class, cx);
        }
    }

    #[inline(always)]
    fn read(&mut self, frames: &[FrameId], reader: Waiter, class: usize, cx: &mut Cx) {
        let (header, first, rest) = self.prepare_request(Operation::Read, frames, cx);
        cx.io.read(Header { class, ..header }, first, &rest, reader, cx.now, &mut cx.meter);
    }

    #[inline(always)]
    pub(super) fn write_frames(&mut self, frames: &[FrameId], cx: &mut Cx) -> Admission {
        let (header, first, rest) = self.prepare_request(Operation::Write, frames, cx);
        cx.io.write(header, first, &rest, cx.now, &mut cx.meter)
    }

    /// Marks some frames of one object as being in the next request, and describes it.
    #[inline(always)]
    fn prepare_request(
        &mut self,
        operation: Operation,
        frames: &[FrameId],
        cx: &mut Cx,
    ) -> (Header, Transfer, Vec<Transfer>) {
        let id = cx.io.next_id();
        let mut mark = |frame: FrameId| {
            let entry = &mut self.frames[frame];
            entry.set_request(id);
            (entry.object, (frame, entry.page))
        };
        let (owner, first) = mark(frames[0]);
        let rest = if frames.len() > 1 {
            frames[1..].iter().map(|&frame| mark(frame).1).collect()
        } else {
            Vec::new()
        };
        let object = &self.objects[owner];
        let place = if cx.io.minds_places() { object.space.place(first.1) } else { 0 };
        let header = Header { operation, owner: object.owner(owner), place, class: object.class };
        if cx.meter.is_logging() {
            let event = [Kind::ReadQueued, Kind::WriteQueued][operation as usize];
            self.log_frame(event, first.0, None, cx);
            rest.iter().for_each(|&(frame, _)| self.log_frame(event, frame, None, cx));
        }
        (header, first, rest)
    }

    /// Nothing is logged of an object that has gone.
    #[cold]
    fn log_end(&self, operation: Operation, owner: Owner, (frame, page): Transfer, cx: &mut Cx) {
        if self.objects[owner.object].owner(owner.object) == owner {
            let event = [Kind::ReadDone, Kind::WriteDone][operation as usize];
            self.log(event, owner.object, page, Some(frame), cx);
        }
    }

    /// A request has ended, so this page of it is no longer in transit.
    #[inline(always)]
    pub fn end_transfer(&mut self, done: Completion, (frame, page): Transfer, cx: &mut Cx) {
        if cx.meter.is_logging() {
            self.log_end(done.operation, done.owner, (frame, page), cx);
        }
        let entry = &mut self.frames[frame];
        // The frame may have gone to another page since, or be in a later write.
        if !entry.end_request(done.id) {
            return;
        }
        if entry.status == Status::Laundering {
            self.end_laundering(frame, cx);
        } else if entry.usage == Usage::Prefetched && !entry.kind.is_shared() {
            self.set_locked(frame, false);
        }
    }

    /// For the message of a stall.
    pub fn waits_for_frame(&self, who: ProcessSlot) -> bool {
        self.frame_queue.contains(who)
    }
}
