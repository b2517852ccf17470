//! Frames entering and leaving the pools: victims, their eviction, and the freeing of their frames.

use super::{
    frames::{Contents, Status, Usage},
    state::{Cx, Memory, Notice, Pooling},
};
use crate::{
    error::Error,
    metrics::Metric,
    policy::Page,
    sim::{
        ids::{FrameId, PoolId, ProcessSlot},
        io::Admission,
        meter::Kind,
        page_table::{Absent, Entry},
    },
};

impl Memory<'_> {
    /// Gives a frame to its holder's policy, which may answer by cleaning others.
    #[inline(always)]
    pub(super) fn enter_pool(&mut self, frame: FrameId, page: Page, cx: &mut Cx) -> Admission {
        let id = self.pool_of(frame);
        let (pool, view) = self.pool_view(id);
        let slot = pool.load(view, frame, page);
        let entry = &mut self.frames[frame];
        (entry.status, entry.slot) = (Status::Pooled, slot);
        self.note_age(frame);
        self.clean_for_policy(id, cx)
    }

    pub(super) fn pooled_page(&self, frame: FrameId) -> Page {
        let entry = &self.frames[frame];
        self.policy_page(entry.object, entry.page).expect("a pinned page is never in a pool")
    }

    /// Frees a page of a pool, or starts writing it. Returns whether there was one.
    pub(super) fn reclaim_from(
        &mut self,
        pool: PoolId,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> (bool, Admission) {
        let (victim, mut admission) = self.choose_victim(pool, incoming, cx);
        if let Some(victim) = victim {
            admission |= self.evict_and_free(victim, cx);
        }
        (victim.is_some(), admission)
    }

    #[inline(always)]
    pub(super) fn choose_victim(
        &mut self,
        id: PoolId,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> (Option<FrameId>, Admission) {
        let (pool, view) = self.pool_view(id);
        if !pool.has_victim() {
            return (None, Admission::Accepted);
        }
        let victim = pool.victim(view, incoming);
        match (victim, &mut self.pooling) {
            (Some(victim), Pooling::ByGroup(ages)) => ages.note_victim(id, victim),
            (Some(_), _) => {}
            (None, _) => self.blame_policy(),
        }
        (victim, self.clean_for_policy(id, cx))
    }

    #[cold]
    fn blame_policy(&mut self) {
        let name = self.scenario.config().replacement.policy.name();
        self.notices.push_back(Notice::Failed(Box::new(Error::input(format!(
            "the policy {name} chose no victim, or a frame that it may not take: choose one that \
             it holds and that is not locked"
        )))));
    }

    pub(super) fn evict_and_free(&mut self, frame: FrameId, cx: &mut Cx) -> Admission {
        let Some(admission) = self.evict(frame, cx) else { return Admission::Accepted };
        self.free_when_clean(frame, cx);
        admission
    }

    /// Takes a page that its policy has forgotten from all who map it, and starts writing it if it
    /// is dirty. `None` if it is stranded instead, for want of swap.
    #[must_use]
    #[inline(always)]
    pub(super) fn evict(&mut self, frame: FrameId, cx: &mut Cx) -> Option<Admission> {
        let entry = self.frames[frame];
        self.note(Kind::Evict, entry.object, entry.page, cx);
        self.leave_pool(frame, cx);
        if entry.kind.is_shared() {
            self.trap_mappers(frame);
        } else {
            self.objects[entry.object].table.set(entry.page, Entry::Trapping(frame));
        }
        let mut admission = Admission::Accepted;
        if entry.contents == Contents::Dirty {
            if !self.claim_swap(frame, cx) {
                self.frames[frame].status = Status::Stranded;
                self.stranded.push_back(&mut self.frames, frame);
                return None;
            }
            admission = self.write(frame, cx);
        }
        self.end_residence(frame, cx);
        Some(admission)
    }

    /// Gives up a frame's slot, and stops counting its page as dirty.
    #[inline(always)]
    fn leave_pool(&mut self, frame: FrameId, cx: &mut Cx) {
        let (pool, entry) = (self.pool_of(frame), &mut self.frames[frame]);
        if std::mem::replace(&mut entry.usage, Usage::Unused) == Usage::Prefetched {
            cx.meter.count(Metric::PrefetchWasted);
        }
        // Until it is stranded, freed or reused, it is on its way out.
        entry.status = Status::Laundering;
        let (holder, is_dirty) = (entry.holder, entry.contents == Contents::Dirty);
        self.pools[pool].vacate(entry.slot);
        self.rerank(holder);
        if is_dirty {
            self.frames[frame].contents = Contents::Clean;
            self.uncount_dirty(frame, cx);
        }
    }

    #[inline(always)]
    fn end_residence(&mut self, frame: FrameId, cx: &mut Cx) {
        let entry = self.frames[frame];
        self.charges.uncharge(entry.holder, entry.kind, cx.now);
        self.rerank(entry.holder);
        if entry.kind.is_shared() {
            self.unmap_all(frame, cx);
        }
    }

    #[inline]
    pub(super) fn free_when_clean(&mut self, frame: FrameId, cx: &mut Cx) {
        if self.frames[frame].request().is_some() {
            return self.frames.launder(frame, cx.now);
        }
        if !self.scenario.config().memory.rescue {
            self.disown(frame);
        }
        self.frames.release(frame, cx.now);
    }

    /// Cuts the tie between a frame that is not resident and any page that it still holds.
    #[inline(always)]
    pub(super) fn disown(&mut self, frame: FrameId) {
        let entry = &mut self.frames[frame];
        if entry.has_page() {
            let is_on_swap = entry.contents == Contents::OnSwap;
            let absent = Absent { was_resident: true, is_on_swap, write: entry.request() };
            self.objects[entry.object].table.set(entry.page, Entry::Absent(absent));
            entry.forget_page();
        }
    }

    /// Frees a frame at once, and writes nothing. A request for it runs on, unheeded.
    pub(super) fn discard(&mut self, frame: FrameId, cx: &mut Cx) {
        let (entry, pool) = (self.frames[frame], self.pool_of(frame));
        match entry.status {
            Status::Free | Status::Laundering => self.frames.take_back(frame, cx.now),
            Status::Stranded => self.stranded.remove(&mut self.frames, frame),
            Status::Pinned => {}
            Status::Pooled => {
                self.pools[pool].remove(entry.slot);
                self.leave_pool(frame, cx);
            }
        }
        if entry.status.is_resident() {
            self.end_residence(frame, cx);
        }
        self.frames[frame].take_request();
        self.disown(frame);
        self.frames.release(frame, cx.now);
    }

    /// A stranded page is being used again, so its policy should know of it.
    pub(super) fn take_back_stranded(&mut self, frame: FrameId, who: ProcessSlot, cx: &mut Cx) {
        self.stranded.remove(&mut self.frames, frame);
        self.rerank(self.frames[frame].holder);
        let admission = self.enter_pool(frame, self.pooled_page(frame), cx);
        self.throttle_if(admission, who, cx);
        self.set_locked(frame, self.reverse_maps.locks(frame) > 0);
    }

    /// Sends stranded pages to any room that has come free on swap.
    pub fn swap_out_stranded(&mut self, cx: &mut Cx) {
        while let Some(frame) = self.stranded.front()
            && self.claim_swap(frame, cx)
        {
            self.stranded.remove(&mut self.frames, frame);
            self.end_residence(frame, cx);
            // Each of these writes holds a frame until it ends, so memory bounds them.
            let _ = self.write(frame, cx);
            self.free_when_clean(frame, cx);
        }
    }

    /// Deals with what a process's last references left its policy wanting: pages to release, and
    /// a clock tick.
    #[inline(always)]
    pub(super) fn attend_to_pool(&mut self, who: ProcessSlot, cx: &mut Cx) {
        if self.pools[self.clients[who].pool].needs_attention() {
            self.release_and_tick(who, cx);
        }
    }

    fn release_and_tick(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let (id, mut admission) = (self.clients[who].pool, Admission::Accepted);
        while let (pool, view) = self.pool_view(id)
            && let Some(frame) = pool.release(view)
        {
            admission |= self.evict_and_free(frame, cx);
        }
        let (pool, view) = self.pool_view(id);
        pool.tick_if_due(view);
        admission |= self.clean_for_policy(id, cx);
        self.throttle_if(admission, who, cx);
    }
}
