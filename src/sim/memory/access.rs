//! References to pages that are in memory: bursts of hits, and the traps that are not faults.

use super::{
    frames::{Contents, Status, Usage},
    state::{Cx, GENERAL, Memory, Notice, Pooling},
};
use crate::{
    error::Error,
    sim::{
        ids::{FrameId, PoolId, ProcessSlot},
        page_table::Entry,
        reclaim::Run,
    },
    units::Ref,
    workload::Stream,
};

/// More distinct pages than this would take a process's tables into gigabytes.
const MAX_TOUCHED_PAGES: usize = 1 << 26;

/// What a process's next reference comes to.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// It can start a burst.
    Hit,
    /// It needed the kernel but no fault, and has been made. In a thrashing system no hit follows as
    /// a rule, and saying so spares working out how many might.
    Made {
        may_burst: bool,
    },
    Fault,
}

#[must_use]
pub struct Burst {
    pub hits: usize,
    /// A trap stopped it, or the policy has let a page go.
    pub must_stop: bool,
}

impl Memory<'_> {
    /// Gives a process whose references have run out some more, and its page table room for them.
    #[inline(never)]
    pub fn refill(&mut self, who: ProcessSlot, stream: &mut Stream) {
        stream.refill(&mut self.objects[who.object()].space);
        self.cover(who);
    }

    #[inline(always)]
    pub(super) fn cover(&mut self, who: ProcessSlot) {
        let own = &mut self.objects[who.object()];
        own.table.cover(own.space.ids());
        if own.space.ids() > MAX_TOUCHED_PAGES {
            self.notices.push_back(Notice::Failed(Box::new(Error::input(format!(
                "a process touched more than the limit of {MAX_TOUCHED_PAGES} distinct pages: \
                 give its pattern fewer pages, or shorten the run"
            )))));
        }
    }

    /// A process's page ids are below this.
    pub fn page_ids(&self, who: ProcessSlot) -> usize {
        self.objects[who.object()].space.ids()
    }

    /// `reference` is the stream's next.
    #[inline(always)]
    pub fn access(
        &mut self,
        who: ProcessSlot,
        reference: Ref,
        stream: &Stream,
        cx: &mut Cx,
    ) -> Access {
        match self.objects[who.object()].table.get(reference.page()) {
            Entry::Absent(_) => Access::Fault,
            Entry::Mapped { is_writable: false, .. } if reference.is_write() => {
                self.write_to_mapped(who, reference, cx)
            }
            Entry::Mapped { .. } => Access::Hit,
            Entry::Trapping(frame) => {
                let entry = &self.frames[frame];
                match entry.status == Status::Pooled && !entry.kind.is_shared() {
                    true => self.first_use(who, frame, reference, stream, cx),
                    false => self.touch(who, frame, stream, cx),
                }
            }
        }
    }

    fn write_to_mapped(&mut self, who: ProcessSlot, reference: Ref, cx: &mut Cx) -> Access {
        let frame = self.frame_at(who.object(), reference.page()).expect("the page is mapped");
        if self.frames[frame].kind.is_original() {
            return Access::Fault;
        }
        let entry = Entry::Mapped { slot: self.frames[frame].slot, is_writable: true };
        self.objects[who.object()].table.set(reference.page(), entry);
        self.mark_dirty(frame, who, cx);
        Access::Hit
    }

    #[inline(never)]
    fn touch(&mut self, who: ProcessSlot, frame: FrameId, stream: &Stream, cx: &mut Cx) -> Access {
        let (entry, run) =
            (&self.frames[frame], Run { refs: stream.upcoming(), gaps: stream.gaps() });
        match entry.status {
            _ if entry.kind.is_shared() => self.touch_shared(who, frame, &run, cx),
            Status::Pinned => {
                self.pools[self.clients[who].pool].pass_reference();
                self.advance_clock(who, 1);
                self.settle(who, run.refs[0].page());
                Access::Made { may_burst: true }
            }
            Status::Stranded => {
                self.take_back_stranded(frame, who, cx);
                self.first_use(who, frame, run.refs[0], stream, cx)
            }
            _ => Access::Fault,
        }
    }

    /// Maps a private page, and unlocks it.
    #[inline(always)]
    fn first_use(
        &mut self,
        who: ProcessSlot,
        frame: FrameId,
        reference: Ref,
        stream: &Stream,
        cx: &mut Cx,
    ) -> Access {
        let entry = &mut self.frames[frame];
        let (slot, is_writable) =
            (entry.slot, reference.is_write() || entry.is_dirty_on_arrival(&cx.io));
        entry.usage = Usage::Used;
        let table = &mut self.objects[who.object()].table;
        table.set(reference.page(), Entry::Mapped { slot, is_writable });
        let is_hit_next = stream.after_next().is_none_or(|next| table.hit(next).is_some());
        if is_writable {
            self.mark_dirty(frame, who, cx);
        }
        let id = if let Pooling::One = self.pooling {
            PoolId(0)
        } else {
            self.note_first_use(who, frame)
        };
        let pool = &mut self.pools[id];
        pool.set_locked(slot, false);
        pool.reference(self.clocks.values(), stream.gaps().first().copied(), slot, true);
        let may_burst = is_hit_next && !pool.has_released();
        self.advance_clock(who, 1);
        Access::Made { may_burst }
    }

    /// Where memory has several pools. Returns the process's.
    fn note_first_use(&mut self, who: ProcessSlot, frame: FrameId) -> PoolId {
        let pool = self.clients[who].pool;
        self.size_pool(pool);
        self.rerank(who.holder());
        self.note_age(frame);
        pool
    }

    fn touch_shared(&mut self, who: ProcessSlot, frame: FrameId, run: &Run, cx: &mut Cx) -> Access {
        let (reference, is_original) = (run.refs[0], self.frames[frame].kind.is_original());
        if reference.is_write() && is_original {
            return Access::Fault;
        }
        if self.is_hit_elsewhere(who, frame, reference) {
            return Access::Hit;
        }
        if self.frames[frame].status == Status::Stranded {
            self.take_back_stranded(frame, who, cx);
        }
        self.release_lock(who);
        if self.may_adopt(who, frame) {
            self.recharge(frame, who.holder(), cx);
        }
        let is_first = self.mark_used(frame, who, cx);
        if reference.is_write() {
            self.mark_dirty(frame, who, cx);
        }
        let (pool, own, entry) = (self.pool_of(frame), self.clients[who].pool, self.frames[frame]);
        if pool == own {
            let is_writable = entry.contents == Contents::Dirty && !is_original;
            let mapped = Entry::Mapped { slot: entry.slot, is_writable };
            self.objects[who.object()].table.set(reference.page(), mapped);
            let (pool, clocks) = self.pool::<GENERAL>(own);
            pool.reference(clocks, run.gap(), entry.slot, is_first);
        } else {
            self.pools[own].pass_reference();
            self.pools[pool].note_use(run.gap(), entry.slot, is_first);
        }
        self.advance_clock(who, 1);
        Access::Made { may_burst: !self.pools[own].has_released() }
    }

    /// Notes a use of a shared frame, and returns whether it is the first that its pool sees.
    #[must_use]
    pub(super) fn mark_used(&mut self, frame: FrameId, who: ProcessSlot, cx: &mut Cx) -> bool {
        self.note_age(frame);
        let is_first = std::mem::replace(&mut self.frames[frame].usage, Usage::Used) != Usage::Used;
        if is_first && self.frames[frame].is_dirty_on_arrival(&cx.io) {
            self.mark_dirty(frame, who, cx);
        }
        is_first
    }

    /// Whether a reference would be a hit, but that its page is in a pool not the process's own.
    #[inline]
    fn is_hit_elsewhere(&mut self, who: ProcessSlot, frame: FrameId, reference: Ref) -> bool {
        let (entry, client) = (&self.frames[frame], &self.clients[who]);
        let is_writable = entry.contents == Contents::Dirty && !entry.kind.is_original();
        entry.kind.is_shared()
            && entry.usage == Usage::Used
            && (is_writable || !reference.is_write())
            && client.locked.is_none()
            && self.pool_of(frame) != client.pool
            && !self.may_adopt(who, frame)
    }

    #[inline(always)]
    pub(super) fn note_age(&mut self, frame: FrameId) {
        if let Pooling::ByGroup(ages) = &mut self.pooling {
            ages.note_use(frame);
        }
    }

    /// The most references that a step may make in all, when it has `made` some by a trap.
    #[inline(always)]
    pub fn references_allowed(&self, who: ProcessSlot, made: u64) -> u64 {
        let client = &self.clients[who];
        // A first use unlocks a frame, which a waiting fault gets as soon as the reference ends.
        let is_awaited = made > 0 && !self.frame_queue.is_empty();
        if is_awaited || client.has_dirtied_much || !client.is_active {
            return 1;
        }
        self.pools[client.pool].until_tick().saturating_add(made)
    }

    /// Makes up to `most` of a process's upcoming references, for as long as they hit.
    #[inline(always)]
    pub fn burst(&mut self, who: ProcessSlot, stream: &Stream, most: usize) -> Burst {
        let refs = &stream.upcoming()[..most.min(stream.upcoming().len())];
        let (run, table) = (Run { refs, gaps: stream.gaps() }, &self.objects[who.object()].table);
        let (hits, has_released) = match self.pooling {
            Pooling::One => (self.pools[PoolId(0)].burst(self.clocks.values(), run, table), false),
            _ => (
                self.burst_across_pools(who, run),
                self.pools[self.clients[who].pool].has_released(),
            ),
        };
        self.advance_clock(who, hits);
        Burst { hits, must_stop: hits < refs.len() || has_released }
    }

    /// Carries a burst past references to shared pages of other pools.
    fn burst_across_pools(&mut self, who: ProcessSlot, run: Run) -> usize {
        let (own, mut hits) = (self.clients[who].pool, 0);
        self.size_pool(own);
        loop {
            let (table, pool) = (&self.objects[who.object()].table, &mut self.pools[own]);
            let made = pool.burst(self.clocks.values(), run.after(hits), table);
            if let Pooling::ByGroup(ages) = &mut self.pooling {
                let slots = run.refs[hits..][..made].iter().filter_map(|&made| table.hit(made));
                slots.for_each(|slot| ages.note_use(pool.frame(slot)));
            }
            hits += made;
            let Some(&next) = run.refs.get(hits) else { return hits };
            let Entry::Trapping(frame) = table.get(next.page()) else { return hits };
            if pool.has_released() || !self.is_hit_elsewhere(who, frame, next) {
                return hits;
            }
            let (pool, slot) = (self.pool_of(frame), self.frames[frame].slot);
            self.pools[own].pass_reference();
            self.pools[pool].note_use(run.after(hits).gap(), slot, false);
            self.note_age(frame);
            hits += 1;
        }
    }
}
