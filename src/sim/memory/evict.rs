//! Frames entering and leaving the pools: victims, their eviction, and the freeing of their frames.

use super::{
    frames::{Contents, Frame, Status, Usage},
    state::{Cx, GENERAL, Memory, Notice, Pooling},
};
use crate::{
    error::Error,
    metrics::Metric,
    policy::Page,
    sim::{
        ids::{FrameId, PoolId, ProcessSlot},
        io::Admission,
        meter::{Kind, Taker},
        page_table::Entry,
    },
    workload::Heeds,
};

/// Whether an evicted page stays in its frame, from which it can be rescued, or the frame is about
/// to be given another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Tie {
    Keep,
    Cut,
}

impl Memory<'_> {
    /// Gives a resident frame to its holder's policy, which may answer by cleaning others.
    pub(super) fn enter_pool(&mut self, frame: FrameId, cx: &mut Cx) -> Admission {
        let (entry, id) = (self.frames[frame], self.pool_of(frame));
        let page = self.objects[entry.object].policy_page(entry.page).expect("it is not pinned");
        let is_locked = self.reverse_maps.locks(frame) > 0;
        let (pool, clocks) = self.pool::<GENERAL>(id);
        let slot = pool.load(clocks, frame, page, is_locked);
        (self.frames[frame].status, self.frames[frame].slot) = (Status::Pooled, slot);
        self.rerank(entry.holder);
        self.note_age(frame);
        self.clean_for_policy(id, cx)
    }

    /// Frees a page of a pool, or starts writing it. Returns whether there was one.
    pub(super) fn reclaim_from(
        &mut self,
        pool: PoolId,
        incoming: Option<Page>,
        taker: Taker,
        cx: &mut Cx,
    ) -> (bool, Admission) {
        let (victim, mut admission) = self.choose_victim::<GENERAL>(pool, incoming, cx);
        if let Some(victim) = victim {
            admission |= self.evict_and_free(pool, victim, taker, cx);
        }
        (victim.is_some(), admission)
    }

    #[inline(always)]
    pub(super) fn choose_victim<const IS_PLAIN: bool>(
        &mut self,
        id: PoolId,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> (Option<FrameId>, Admission) {
        let (pool, clocks) = self.pool::<IS_PLAIN>(id);
        if !pool.has_victim() {
            return (None, Admission::Accepted);
        }
        let (victim, wants_cleaning) = (pool.victim(clocks, incoming), pool.wants_cleaning());
        match (victim, &mut self.pooling) {
            (Some(victim), Pooling::ByGroup(ages)) if !IS_PLAIN => ages.note_victim(id, victim),
            (Some(_), _) => {}
            (None, _) => self.blame_policy(),
        }
        (victim, if wants_cleaning { self.clean_for_policy(id, cx) } else { Admission::Accepted })
    }

    #[cold]
    fn blame_policy(&mut self) {
        let name = self.scenario.config().replacement.policy.name();
        self.notices.push_back(Notice::Failed(Box::new(Error::input(format!(
            "the policy {name} chose no victim, or a frame that it may not take: choose one that \
             it holds and that is not locked"
        )))));
    }

    pub(super) fn evict_and_free(
        &mut self,
        pool: PoolId,
        frame: FrameId,
        taker: Taker,
        cx: &mut Cx,
    ) -> Admission {
        let Some(admission) = self.evict::<GENERAL>(pool, frame, Tie::Keep, |_| taker, cx) else {
            return Admission::Accepted;
        };
        self.free_when_clean(frame, cx);
        admission
    }

    /// Takes a page that its policy has forgotten from all who map it, and starts writing it if it
    /// is dirty. `None` if it is stranded instead, for want of swap.
    #[must_use]
    #[inline(always)]
    pub(super) fn evict<const IS_PLAIN: bool>(
        &mut self,
        pool: PoolId,
        frame: FrameId,
        tie: Tie,
        taker: impl FnOnce(&Self) -> Taker,
        cx: &mut Cx,
    ) -> Option<Admission> {
        if !IS_PLAIN {
            self.disturb_frame(frame, Heeds::Any);
        }
        let old = self.leave_pool::<IS_PLAIN>(pool, frame, cx);
        if !IS_PLAIN && cx.meter.is_logging() {
            self.log_frame(Kind::Evict, frame, Some(taker(self)), cx);
        }
        let (mut admission, mut absent) = (Admission::Accepted, old.absent());
        if old.contents == Contents::Dirty {
            admission = self.write_victim(frame, cx)?;
            absent = self.frames[frame].absent();
        }
        self.end_residence::<IS_PLAIN>(frame, &old, cx);
        let entry = if tie == Tie::Cut { Entry::Absent(absent) } else { Entry::Trapping(frame) };
        self.objects[old.object].table.set(old.page, entry);
        Some(admission)
    }

    #[inline(never)]
    fn write_victim(&mut self, frame: FrameId, cx: &mut Cx) -> Option<Admission> {
        self.uncount_dirty(frame, cx);
        if self.claim_swap(frame, cx) {
            return Some(self.write(frame, cx));
        }
        let entry = &mut self.frames[frame];
        (entry.status, entry.contents) = (Status::Stranded, Contents::Clean);
        self.objects[entry.object].table.set(entry.page, Entry::Trapping(frame));
        self.trap_mappers(frame);
        self.stranded.push_back(&mut self.frames, frame);
        self.note_frame(Kind::Keep, frame, cx);
        None
    }

    /// Gives up a frame's slot, and returns the frame as it was.
    #[inline(always)]
    fn leave_pool<const IS_PLAIN: bool>(
        &mut self,
        pool: PoolId,
        frame: FrameId,
        cx: &mut Cx,
    ) -> Frame {
        let entry = &mut self.frames[frame];
        let old = *entry;
        // Until it is stranded, freed or reused, it is on its way out.
        (entry.status, entry.usage) = (Status::Laundering, Usage::Unused);
        if old.usage == Usage::Prefetched {
            cx.meter.count(Metric::PrefetchWasted);
        }
        self.pools[pool].vacate(old.slot);
        if !IS_PLAIN {
            self.rerank(old.holder);
        }
        old
    }

    #[inline(always)]
    fn end_residence<const IS_PLAIN: bool>(&mut self, frame: FrameId, entry: &Frame, cx: &mut Cx) {
        self.charges.uncharge::<IS_PLAIN>(entry.holder, entry.kind, cx.now);
        if !IS_PLAIN && entry.kind.is_shared() {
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
        self.note_free(frame, cx);
    }

    /// Cuts the tie between a frame that is not resident and any page that it still holds.
    #[inline(always)]
    pub(super) fn disown(&mut self, frame: FrameId) {
        let entry = &mut self.frames[frame];
        if entry.has_page() {
            self.objects[entry.object].table.set(entry.page, Entry::Absent(entry.absent()));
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
                self.leave_pool::<GENERAL>(pool, frame, cx);
                if entry.contents == Contents::Dirty {
                    self.uncount_dirty(frame, cx);
                    self.frames[frame].contents = Contents::Clean;
                }
            }
        }
        if entry.status.is_resident() {
            self.end_residence::<GENERAL>(frame, &entry, cx);
            self.rerank(entry.holder);
        }
        self.frames[frame].take_request();
        self.disown(frame);
        self.frames.release(frame, cx.now);
        self.note_free(frame, cx);
    }

    /// A stranded page is being used again, so its policy should know of it.
    pub(super) fn take_back_stranded(&mut self, frame: FrameId, who: ProcessSlot, cx: &mut Cx) {
        self.stranded.remove(&mut self.frames, frame);
        let admission = self.enter_pool(frame, cx);
        self.throttle_if(admission, who, cx);
    }

    /// Sends stranded pages to any room that has come free on swap.
    pub fn swap_out_stranded(&mut self, cx: &mut Cx) {
        while let Some(frame) = self.stranded.front()
            && self.claim_swap(frame, cx)
        {
            self.stranded.remove(&mut self.frames, frame);
            let entry = self.frames[frame];
            self.end_residence::<GENERAL>(frame, &entry, cx);
            self.rerank(entry.holder);
            // Each of these writes holds a frame until it ends, so memory bounds them.
            let _ = self.write(frame, cx);
            self.free_when_clean(frame, cx);
        }
    }

    /// Whether a process's last references left its policy wanting to release pages, or to tick.
    #[inline(always)]
    pub(super) fn pool_needs_attention(&self, pool: PoolId) -> bool {
        self.pools_need_attention && self.pools[pool].needs_attention()
    }

    pub(super) fn release_and_tick(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let (id, mut admission) = (self.clients[who].pool, Admission::Accepted);
        while let (pool, clocks) = self.pool::<GENERAL>(id)
            && let Some(frame) = pool.release(clocks)
        {
            admission |= self.evict_and_free(id, frame, Taker::Policy, cx);
        }
        let (pool, clocks) = self.pool::<GENERAL>(id);
        pool.tick_if_due(clocks);
        admission |= self.clean_for_policy(id, cx);
        self.throttle_if(admission, who, cx);
    }
}
