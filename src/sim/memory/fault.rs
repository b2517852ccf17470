//! Page faults: finding where a page is, and bringing it into a frame.

use super::{
    frame_queue::Shortage,
    frames::{Contents, Status},
    state::{Cx, Memory, Target},
};
use crate::{
    metrics::Metric,
    policy::Page,
    sim::{
        answers::{Fault, Progress},
        ids::{FrameId, ProcessSlot},
        meter::Kind,
        page_table::{Absent, Entry},
    },
    units::Ref,
};

impl Memory<'_> {
    /// Handles the fault that a running process has paid for.
    #[inline(always)]
    pub fn fault(&mut self, who: ProcessSlot, reference: Ref, cx: &mut Cx) -> (Fault, Progress) {
        let target = self.resolve(who, reference.page());
        let fault = match target.kind.is_shared() {
            true => self.fault_on_shared(who, target, reference.is_write(), cx),
            false => self.miss(who, target, cx),
        };
        self.charges.count_fault(target.kind, fault);
        (fault, self.progress(who, cx))
    }

    /// A fault on a page that is not resident.
    #[inline(never)]
    pub(super) fn miss(&mut self, who: ProcessSlot, target: Target, cx: &mut Cx) -> Fault {
        self.adjust_allowance(who, true);
        let incoming = self.policy_page(target.object, target.id);
        if let Some(incoming) = incoming {
            let (pool, view) = self.pool_view(self.clients[who].pool);
            pool.fault(view, incoming);
            self.attend_to_pool(who, cx);
        }
        if let Entry::Trapping(frame) = self.entry(target)
            && self.rescue(who, target, frame, cx)
        {
            self.lock_for_fault(who, frame);
            self.slow_if_over_high(who, cx);
            return self.count_fault(who, target, Fault::Rescue, cx);
        }

        let absent = self.absent(target);
        let fault = match absent {
            Absent { was_resident: true, .. } if target.is_on_disk(absent) => Fault::Refault,
            _ if target.is_on_disk(absent) => Fault::FirstRead,
            _ if target.kind.is_copy() => Fault::CopyOnWrite,
            _ => Fault::ZeroFill,
        };
        self.count_fault(who, target, fault, cx);
        if target.kind.is_shared() {
            self.begin_arrival(who, target);
        }
        let outcome = match self.frame_queue.ahead_of(who, self.clients[who].group) {
            Some(line) => Err(line),
            None => self.give_frame(who, target, cx),
        };
        if let Err(line) = outcome {
            self.frame_queue.push(line, who);
            self.clients[who].wanted = Some(target);
            let _ = self.add_wait(who);
            self.note(Kind::FrameWait, who.object(), target.page, cx);
        }
        fault
    }

    #[inline(always)]
    pub(super) fn count_fault(
        &mut self,
        who: ProcessSlot,
        target: Target,
        fault: Fault,
        cx: &mut Cx,
    ) -> Fault {
        let (event, detail) = match fault {
            Fault::FirstRead => (Kind::MajorFault, None),
            Fault::Refault => (Kind::MajorFault, Some(Metric::Refaults)),
            Fault::ZeroFill => (Kind::ZeroFill, None),
            Fault::Rescue => (Kind::Rescue, Some(Metric::Rescues)),
            Fault::Map => (Kind::Map, None),
            Fault::CopyOnWrite => (Kind::CopyOnWrite, Some(Metric::CowFaults)),
        };
        cx.meter.count(if fault.is_major() { Metric::MajorFaults } else { Metric::MinorFaults });
        detail.inspect(|&metric| cx.meter.count(metric));
        self.clients[who].is_refaulting = matches!(fault, Fault::Refault | Fault::Rescue);
        self.note(event, who.object(), target.page, cx);
        fault
    }

    #[inline(always)]
    pub(super) fn absent(&self, target: Target) -> Absent {
        match self.entry(target) {
            Entry::Absent(absent) => absent,
            _ => unreachable!("one process at a time brings a page in"),
        }
    }

    /// Tries to find a frame for the page that a process has faulted on.
    #[inline(always)]
    pub(super) fn give_frame(
        &mut self,
        who: ProcessSlot,
        target: Target,
        cx: &mut Cx,
    ) -> Result<(), Shortage> {
        let (frame, is_read) = self.bring_in(who, target, cx)?;
        if target.kind.is_shared() {
            self.lock_for_fault(who, frame);
        }
        if is_read && self.scenario.config().memory.read_ahead > 0 {
            self.read_ahead(who, target.page, cx);
        }
        self.slow_if_over_high(who, cx);
        Ok(())
    }

    /// Takes a frame for an absent page and locks it, if one can be had now. The process then waits
    /// for any write that the frame or the page is part of. Also returns whether a read follows.
    #[inline(always)]
    pub(super) fn bring_in(
        &mut self,
        who: ProcessSlot,
        target: Target,
        cx: &mut Cx,
    ) -> Result<(FrameId, bool), Shortage> {
        let (absent, incoming) = (self.absent(target), self.policy_page(target.object, target.id));
        let frame = self.take_frame(who, incoming, cx)?;
        if let Some(write) = self.frames[frame].take_request() {
            cx.io.wait_for_write(write, self.add_wait(who));
        }
        // Its last frame was given away while being written. Reading first would get stale data.
        if let Some(write) = absent.write
            && cx.io.is_writing(write, self.objects[target.object].owner(target.object), target.id)
        {
            cx.io.wait_for_write(write, self.add_wait(who));
        }
        let entry = &mut self.frames[frame];
        (entry.object, entry.page, entry.kind) = (target.object, target.id, target.kind);
        entry.contents = if absent.is_on_swap { Contents::OnSwap } else { Contents::Clean };
        self.install(who, target, frame, incoming, cx);
        self.set_locked(frame, true);
        let is_read = target.is_on_disk(absent);
        if is_read {
            let client = &mut self.clients[who];
            client.reads.push(frame);
            client.read_cluster = usize::MAX;
        }
        self.wake_pager_if_low(cx);
        Ok((frame, is_read))
    }

    /// Takes back a page that is on the free list or being written. If the process's group has no
    /// room for it, the page loses its frame instead.
    #[must_use]
    pub(super) fn rescue(
        &mut self,
        who: ProcessSlot,
        target: Target,
        frame: FrameId,
        cx: &mut Cx,
    ) -> bool {
        if self.has_limits && !self.make_room_in_group(who, cx) {
            self.disown(frame);
            return false;
        }
        self.frames.take_back(frame, cx.now);
        let incoming = self.policy_page(target.object, target.id);
        if self.is_at_allowance(who) {
            let (_, admission) = self.reclaim_from(self.clients[who].pool, incoming, cx);
            self.throttle_if(admission, who, cx);
        }
        self.install(who, target, frame, incoming, cx);
        self.wake_pager_if_low(cx);
        true
    }

    /// Makes a frame resident, at the charge of `who`. It is mapped at its first use.
    #[inline(always)]
    fn install(
        &mut self,
        who: ProcessSlot,
        target: Target,
        frame: FrameId,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) {
        self.objects[target.object].table.set(target.id, Entry::Trapping(frame));
        self.frames[frame].holder = who.holder();
        self.charges.charge(who.holder(), target.kind, cx.now);
        self.rerank(who.holder());
        if target.kind.is_shared() {
            self.map(who, target.page, frame, cx);
        }
        if let Some(page) = incoming {
            let admission = self.enter_pool(frame, page, cx);
            self.throttle_if(admission, who, cx);
        } else {
            self.frames[frame].status = Status::Pinned;
            self.clients[who].pinned += 1;
        }
    }

    /// Keeps a frame from eviction until the process has made the reference that faulted. Without
    /// that, a thrashing system would steal pages before their first use and stop for good.
    pub(super) fn lock_for_fault(&mut self, who: ProcessSlot, frame: FrameId) {
        if self.frames[frame].kind.is_shared() {
            self.clients[who].locked = Some(frame);
            self.reverse_maps.count_lock(frame, 1);
        }
        self.set_locked(frame, true);
    }

    #[inline(always)]
    pub(super) fn set_locked(&mut self, frame: FrameId, is_locked: bool) {
        let (entry, pool) = (self.frames[frame], self.pool_of(frame));
        if entry.status == Status::Pooled {
            self.pools[pool].set_locked(entry.slot, is_locked);
            self.rerank(entry.holder);
        }
    }
}
