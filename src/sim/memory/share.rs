//! Shared pages: mapping them, copying them on a write, and who is charged for them.
//!
//! A process that is charged for a shared page maps it. When it stops, the charge passes to its
//! group's cache, and from there to the group's next process that uses the page.

use super::{
    frames::{Contents, Status, Usage},
    state::{Cx, GENERAL, Memory, Notice, Target},
};
use crate::{
    sim::{
        answers::Fault,
        ids::{FrameId, HolderId, ProcessSlot},
        page_table::{Absent, Entry},
    },
    units::PageId,
    workload::Heeds,
};

impl Memory<'_> {
    pub(super) fn fault_on_shared(
        &mut self,
        who: ProcessSlot,
        target: Target,
        is_write: bool,
        cx: &mut Cx,
    ) -> Fault {
        if self.arrivals.contains(target.shared_page()) {
            return self.follow(who, target, cx);
        }
        let copy = target.kind.copy().filter(|_| is_write);
        let copy = copy.map(|kind| Target::private(who, target.page, kind));
        match (self.entry(target), copy) {
            (Entry::Trapping(frame), None) if self.frames[frame].status.is_resident() => {
                self.map(who, target.page, frame, cx);
                self.lock_for_fault(who, frame);
                self.clients[who].is_refaulting = false;
                self.count_fault::<GENERAL>(who, target, Fault::Map, cx)
            }
            (Entry::Trapping(frame), Some(copy)) if self.frames[frame].status.is_resident() => {
                self.read_original(who, copy.page, frame, cx);
                self.make_copy(who, copy, cx)
            }
            // Nobody has touched the original, so there is nothing to read.
            (Entry::Absent(absent), Some(copy)) if !target.is_on_disk(absent) => {
                self.make_copy(who, copy, cx)
            }
            // A writer faults again, for its copy, once the original is here.
            _ => self.general_miss(who, target, cx),
        }
    }

    /// The contents are taken at the fault. Locking the original until the copy had a frame would
    /// stop a system whose only frame to be had is the original's.
    fn read_original(&mut self, who: ProcessSlot, page: PageId, frame: FrameId, cx: &mut Cx) {
        if self.frames[frame].status == Status::Pooled {
            let (is_first, pool) = (self.mark_used(frame, who, cx), self.pool_of(frame));
            self.pools[pool].note_use(None, self.frames[frame].slot, is_first);
        }
        if self.frame_at(who.object(), page).is_some() {
            self.stop_mapping(who, page, frame, cx);
        }
    }

    fn make_copy(&mut self, who: ProcessSlot, copy: Target, cx: &mut Cx) -> Fault {
        let its_own = Entry::Absent(Absent::evicted(false, None));
        self.objects[who.object()].table.set(copy.page, its_own);
        self.general_miss(who, copy, cx)
    }

    pub(super) fn begin_arrival(&mut self, who: ProcessSlot, target: Target, is_refault: bool) {
        self.arrivals.begin(target.shared_page(), is_refault);
        self.clients[who].fetching.push(target.shared_page());
    }

    /// Waits for a page that another process is bringing in.
    fn follow(&mut self, who: ProcessSlot, target: Target, cx: &mut Cx) -> Fault {
        let (fault, waiter) = (
            self.count_fault::<GENERAL>(who, target, Fault::Map, cx),
            self.clients[who].add_wait(),
        );
        let arrival = self.arrivals.get_mut(target.shared_page()).expect("it is on its way");
        arrival.followers.push((waiter, target.page));
        let client = &mut self.clients[who];
        (client.is_following, client.is_refaulting) = (true, arrival.is_refault);
        fault
    }

    /// A process's waits are over, so the pages that it brought in are there for all.
    pub(super) fn end_arrivals(&mut self, who: ProcessSlot, cx: &mut Cx) {
        for (object, id) in std::mem::take(&mut self.clients[who].fetching) {
            let frame = self.frame_at(object, id).expect("an arriving page is locked in its frame");
            for (follower, page) in self.arrivals.end((object, id)).followers {
                if self.is_alive(follower) {
                    self.map(follower.who, page, frame, cx);
                    self.lock_for_fault(follower.who, frame);
                    self.notices.push_back(Notice::WaitOver(follower));
                }
            }
            self.set_locked(frame, self.reverse_maps.locks(frame) > 0);
        }
    }

    /// A process is killed while it brings pages in. Those that wait for them fault again.
    pub(super) fn abandon_arrivals(&mut self, who: ProcessSlot, cx: &mut Cx) {
        for (object, id) in std::mem::take(&mut self.clients[who].fetching) {
            if let Some(frame) = self.frame_at(object, id) {
                self.discard(frame, cx);
            }
            let followers = self.arrivals.end((object, id)).followers.into_iter();
            self.notices.extend(followers.map(|(follower, _)| Notice::WaitOver(follower)));
        }
    }

    /// The entry traps until the process uses the page.
    pub(super) fn map(&mut self, who: ProcessSlot, page: PageId, frame: FrameId, cx: &mut Cx) {
        self.objects[who.object()].table.set(page, Entry::Trapping(frame));
        self.reverse_maps.add(frame, who, page, cx.now);
    }

    /// Unmaps a page that stays in memory.
    pub(super) fn stop_mapping(
        &mut self,
        who: ProcessSlot,
        page: PageId,
        frame: FrameId,
        cx: &mut Cx,
    ) {
        self.unmap(who, page, frame, cx);
        if self.frames[frame].holder == who.holder() {
            self.recharge(frame, self.charges.cache(self.clients[who].group), cx);
        }
    }

    /// Unmaps a page that is leaving memory.
    pub(super) fn unmap_all(&mut self, frame: FrameId, cx: &mut Cx) {
        while let Some(&mapper) = self.reverse_maps.of(frame).last() {
            self.unmap(mapper.who, mapper.page, frame, cx);
        }
    }

    fn unmap(&mut self, who: ProcessSlot, page: PageId, frame: FrameId, cx: &mut Cx) {
        if self.clients[who].locked == Some(frame) {
            self.release_lock(who);
        }
        self.objects[who.object()].table.set(page, Entry::Absent(Absent::default()));
        self.objects[who.object()].disturb(page, Heeds::Any);
        self.clients[who].past_share += self.reverse_maps.remove(frame, who, cx.now);
    }

    pub(super) fn release_lock(&mut self, who: ProcessSlot) {
        if let Some(frame) = self.clients[who].locked.take() {
            self.reverse_maps.count_lock(frame, -1);
            self.set_locked(frame, self.reverse_maps.locks(frame) > 0);
        }
    }

    /// Makes every mapper's next reference trap, since the frame is losing its slot.
    pub(super) fn trap_mappers(&mut self, frame: FrameId) {
        self.disturb_frame(frame, Heeds::Any);
        for mapper in self.reverse_maps.of(frame) {
            self.objects[mapper.who.object()].table.set(mapper.page, Entry::Trapping(frame));
        }
    }

    #[inline]
    pub(super) fn may_adopt(&mut self, who: ProcessSlot, frame: FrameId) -> bool {
        self.frames[frame].holder == self.charges.cache(self.clients[who].group)
            && !self.is_at_allowance(who)
    }

    /// Passes a resident frame to another holder of its group, and so perhaps to another pool.
    pub(super) fn recharge(&mut self, frame: FrameId, holder: HolderId, cx: &mut Cx) {
        let (old, from) = (self.frames[frame], self.pool_of(frame));
        self.charges.uncharge::<GENERAL>(old.holder, old.kind, cx.now);
        self.charges.charge::<GENERAL>(holder, old.kind, cx.now);
        self.frames[frame].holder = holder;
        self.rerank(old.holder);
        self.rerank(holder);
        let to = self.pool_of(frame);
        if to == from || old.status != Status::Pooled {
            return;
        }
        self.pools[from].remove(old.slot);
        self.pools[from].vacate(old.slot);
        self.trap_mappers(frame);
        if old.usage == Usage::Used {
            self.frames[frame].usage = Usage::Unused;
        }
        // A policy cleans only pages that it holds, so these writes are bounded by the dirty pages.
        let _ = self.enter_pool(frame, cx);
        let entry = &self.frames[frame];
        self.pools[to].set_dirty(entry.slot, entry.contents == Contents::Dirty);
    }
}
