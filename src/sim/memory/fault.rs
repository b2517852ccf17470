//! Page faults: finding where a page is, and bringing it into a frame.

use super::{
    frame_queue::Shortage,
    frames::{Contents, Status},
    state::{Cx, GENERAL, Memory, PLAIN, Target},
    wait::Next,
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

/// A page that has no frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Missing {
    target: Target,
    pub absent: Absent,
    /// Its name to a policy, unless it is pinned.
    incoming: Option<Page>,
}

impl Memory<'_> {
    /// Handles the fault that a running process has paid for.
    #[inline(always)]
    pub fn fault(&mut self, who: ProcessSlot, reference: Ref, cx: &mut Cx) -> (Fault, Progress) {
        let fault = match self.clients[who].plain_kind {
            Some(kind) if !kind.is_shared() => {
                self.miss::<PLAIN>(who, Target::private(who, reference.page(), kind), cx)
            }
            _ => self.general_fault(who, reference, cx),
        };
        let client = &mut self.clients[who];
        // A mapping takes it from the page that it waits for, if any.
        if fault != Fault::Map {
            client.is_refaulting = matches!(fault, Fault::Refault | Fault::Rescue);
        }
        let next = Next::of(client);
        (fault, self.take_step(who, next, cx))
    }

    #[inline(never)]
    fn general_fault(&mut self, who: ProcessSlot, reference: Ref, cx: &mut Cx) -> Fault {
        let target = self.resolve(who, reference.page());
        let fault = match target.kind.is_shared() {
            true => self.fault_on_shared(who, target, reference.is_write(), cx),
            false => self.general_miss(who, target, cx),
        };
        self.charges.count_fault(target.kind, fault);
        fault
    }

    #[inline(never)]
    pub(super) fn general_miss(&mut self, who: ProcessSlot, target: Target, cx: &mut Cx) -> Fault {
        self.miss::<GENERAL>(who, target, cx)
    }

    /// A fault on a page that is not resident.
    #[inline(always)]
    fn miss<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        target: Target,
        cx: &mut Cx,
    ) -> Fault {
        if !IS_PLAIN {
            self.adjust_allowance(who, true);
        }
        let pool = self.own_pool::<IS_PLAIN>(who);
        let object = &self.objects[target.object];
        let (incoming, mut entry) = (
            if IS_PLAIN {
                Some(object.page_name(target.id))
            } else {
                object.policy_page(target.id)
            },
            object.table.get(target.id),
        );
        if let Some(incoming) = incoming {
            if self.policy_hears_faults {
                let (own, clocks) = self.pool::<IS_PLAIN>(pool);
                own.fault(clocks, incoming);
            }
            if self.pool_needs_attention(pool) {
                self.release_and_tick(who, cx);
                entry = self.entry(target);
            }
        }
        let absent = match entry {
            Entry::Absent(absent) => absent,
            Entry::Trapping(frame) if self.rescue(who, target, frame, cx) => {
                self.lock_for_fault(who, frame);
                self.slow_if_over_high(who, cx);
                return self.count_fault::<IS_PLAIN>(who, target, Fault::Rescue, cx);
            }
            _ => self.describe(target).absent,
        };

        let fault = match target.is_on_disk(absent) {
            true if absent.was_resident() => {
                self.count_fault::<IS_PLAIN>(who, target, Fault::Refault, cx)
            }
            true => self.count_fault::<IS_PLAIN>(who, target, Fault::FirstRead, cx),
            false if target.kind.is_copy() => {
                self.count_fault::<IS_PLAIN>(who, target, Fault::CopyOnWrite, cx)
            }
            false => self.count_fault::<IS_PLAIN>(who, target, Fault::ZeroFill, cx),
        };
        if target.kind.is_shared() {
            self.begin_arrival(who, target, fault == Fault::Refault);
        }
        let outcome = match self.line_ahead_of(who) {
            Some(line) => Err(line),
            None => self.give_frame::<IS_PLAIN>(who, Missing { target, absent, incoming }, cx),
        };
        if let Err(line) = outcome {
            self.wait_for_frame(who, target, line, cx);
        }
        fault
    }

    /// The line of faults waiting for frames that a process may not pass, if there is one.
    #[inline(always)]
    pub(super) fn line_ahead_of(&self, who: ProcessSlot) -> Option<Shortage> {
        if self.frame_queue.is_empty() {
            return None;
        }
        self.frame_queue.ahead_of(who, self.clients[who].group)
    }

    #[cold]
    fn wait_for_frame(&mut self, who: ProcessSlot, target: Target, line: Shortage, cx: &mut Cx) {
        self.frame_queue.push(line, who);
        let client = &mut self.clients[who];
        (client.wanted, client.waits) = (Some(target), client.waits + 1);
        self.note(Kind::FrameWait, who.object(), target.page, cx);
    }

    #[inline(always)]
    pub(super) fn count_fault<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        target: Target,
        fault: Fault,
        cx: &mut Cx,
    ) -> Fault {
        let (event, detail) = fault.names();
        cx.meter.count(if fault.is_major() { Metric::MajorFaults } else { Metric::MinorFaults });
        detail.inspect(|&metric| cx.meter.count(metric));
        if !IS_PLAIN {
            self.note(event, who.object(), target.page, cx);
        }
        fault
    }

    pub(super) fn describe(&self, target: Target) -> Missing {
        let Entry::Absent(absent) = self.entry(target) else {
            unreachable!("one process at a time brings a page in")
        };
        Missing { target, absent, incoming: self.objects[target.object].policy_page(target.id) }
    }

    /// Tries to find a frame for the page that a process has faulted on.
    #[inline(always)]
    pub(super) fn give_frame<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        page: Missing,
        cx: &mut Cx,
    ) -> Result<(), Shortage> {
        let (frame, target) = (self.bring_in::<IS_PLAIN>(who, page, cx)?, page.target);
        if target.kind.is_shared() {
            self.lock_for_fault(who, frame);
        }
        if self.reads_ahead && target.is_on_disk(page.absent) {
            self.read_ahead(who, target.page, cx);
        }
        if !IS_PLAIN {
            self.slow_if_over_high(who, cx);
        }
        Ok(())
    }

    /// Takes a frame for an absent page and locks it, if one can be had now. The process then waits
    /// for any write that the frame or the page is part of, and for the read.
    #[inline(always)]
    pub(super) fn bring_in<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        page: Missing,
        cx: &mut Cx,
    ) -> Result<FrameId, Shortage> {
        let Missing { target, absent, incoming } = page;
        let frame = self.take_frame::<IS_PLAIN>(who, incoming, cx)?;
        let (entry, client) = (&mut self.frames[frame], &mut self.clients[who]);
        (entry.object, entry.page, entry.kind) = (target.object, target.id, target.kind);
        entry.contents = if absent.is_on_swap() { Contents::OnSwap } else { Contents::Clean };
        if let Some(write) = entry.take_request() {
            cx.io.wait_for_write(write, client.add_wait());
        }
        // Its last frame was given away while being written. Reading first would get stale data.
        if let Some(write) = absent.write()
            && cx.io.is_writing(
                write,
                || self.objects[target.object].owner(target.object),
                target.id,
            )
        {
            cx.io.wait_for_write(write, client.add_wait());
        }
        if target.is_on_disk(absent) {
            match client.first_read {
                None => client.first_read = Some(frame),
                Some(_) => client.more_reads.push(frame),
            }
        }
        self.install::<IS_PLAIN>(who, target, frame, incoming.map(|page| (page, true)), cx);
        Ok(frame)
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
        let incoming = self.objects[target.object].policy_page(target.id);
        if self.is_at_allowance(who) {
            let (_, admission) =
                self.reclaim_from(self.clients[who].pool, incoming, self.taker(who), cx);
            self.throttle_if(admission, who, cx);
        }
        self.install::<GENERAL>(who, target, frame, incoming.map(|page| (page, false)), cx);
        true
    }

    /// Makes a frame resident, at the charge of `who`. It is mapped at its first use. Unless it is
    /// pinned, `pooled` has its name to the policy, and whether it starts locked.
    #[inline(always)]
    fn install<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        target: Target,
        frame: FrameId,
        pooled: Option<(Page, bool)>,
        cx: &mut Cx,
    ) {
        self.objects[target.object].table.set(target.id, Entry::Trapping(frame));
        if !IS_PLAIN {
            self.note_frame(Kind::Load, frame, cx);
        }
        self.charges.charge::<IS_PLAIN>(who.holder(), target.kind, cx.now);
        if target.kind.is_shared() {
            self.map(who, target.page, frame, cx);
        }
        if let Some((page, is_locked)) = pooled {
            let pool = self.own_pool::<IS_PLAIN>(who);
            let (own, clocks) = self.pool::<IS_PLAIN>(pool);
            let (slot, wants_cleaning) =
                (own.load(clocks, frame, page, is_locked), own.wants_cleaning());
            let entry = &mut self.frames[frame];
            (entry.holder, entry.status, entry.slot) = (who.holder(), Status::Pooled, slot);
            if wants_cleaning {
                let admission = self.clean_for_policy(pool, cx);
                self.throttle_if(admission, who, cx);
            }
        } else {
            (self.frames[frame].holder, self.frames[frame].status) = (who.holder(), Status::Pinned);
            self.clients[who].pinned += 1;
        }
        if !IS_PLAIN {
            self.rerank(who.holder());
            self.note_age(frame);
        }
        self.wake_pager_if_low(cx);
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

    pub(super) fn set_locked(&mut self, frame: FrameId, is_locked: bool) {
        let (entry, pool) = (self.frames[frame], self.pool_of(frame));
        if entry.status == Status::Pooled {
            self.pools[pool].set_locked(entry.slot, is_locked);
            self.rerank(entry.holder);
        }
    }
}
