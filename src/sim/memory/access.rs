//! References to pages that are in memory: bursts of hits, and the traps that are not faults.

use super::{
    frames::{Contents, Status, Usage},
    state::{Cx, Memory, Pooling},
};
use crate::{
    error::{Error, Result},
    sim::{
        ids::{FrameId, ProcessSlot},
        page_table::Entry,
        reclaim::{Run, View},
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
    /// It needed the kernel but no fault, and has been made.
    Made,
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
    pub fn refill(&mut self, who: ProcessSlot, stream: &mut Stream) -> Result<()> {
        let own = &mut self.objects[who.object()];
        stream.refill(&mut own.space);
        own.table.cover(own.space.ids());
        if own.space.ids() > MAX_TOUCHED_PAGES {
            return Err(Error::input(format!(
                "a process touched more than the limit of {MAX_TOUCHED_PAGES} distinct pages: \
                 give its pattern fewer pages, or shorten the run"
            )));
        }
        Ok(())
    }

    /// A process's page ids are below this.
    pub fn page_ids(&self, who: ProcessSlot) -> usize {
        self.objects[who.object()].space.ids()
    }

    #[inline(always)]
    pub fn access(&mut self, who: ProcessSlot, stream: &Stream, cx: &mut Cx) -> Access {
        let reference = stream.upcoming()[0];
        match self.objects[who.object()].table.get(reference.page()) {
            Entry::Absent(_) => Access::Fault,
            Entry::Mapped { is_writable: false, .. } if reference.is_write() => {
                self.write_to_mapped(who, reference, cx)
            }
            Entry::Mapped { .. } => Access::Hit,
            Entry::Trapping(frame) => {
                self.touch(who, frame, &Run { refs: stream.upcoming(), gaps: stream.gaps() }, cx)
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

    #[inline(always)]
    fn touch(&mut self, who: ProcessSlot, frame: FrameId, run: &Run, cx: &mut Cx) -> Access {
        let entry = &self.frames[frame];
        match entry.status {
            _ if entry.kind.is_shared() => return self.touch_shared(who, frame, run, cx),
            Status::Pooled => self.first_use(who, frame, run, cx),
            Status::Free | Status::Laundering => return Access::Fault,
            Status::Pinned => self.pools[self.clients[who].pool].pass_reference(),
            Status::Stranded => {
                self.take_back_stranded(frame, who, cx);
                self.first_use(who, frame, run, cx);
            }
        }
        self.clocks[who] += 1;
        Access::Made
    }

    /// Maps a private page, and unlocks it.
    #[inline(always)]
    fn first_use(&mut self, who: ProcessSlot, frame: FrameId, run: &Run, cx: &mut Cx) {
        let is_writable = run.refs[0].is_write() || self.is_dirty_on_arrival(frame, cx);
        let entry = &mut self.frames[frame];
        let (page, slot, pool) = (entry.page, entry.slot, self.clients[who].pool);
        entry.usage = Usage::Used;
        self.objects[who.object()].table.set(page, Entry::Mapped { slot, is_writable });
        self.pools[pool].set_locked(slot, false);
        self.rerank(who.holder());
        if is_writable {
            self.mark_dirty(frame, who, cx);
        }
        let (pool, view) = self.pool_view(pool);
        pool.reference(view, run, slot, true);
        self.note_age(frame);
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
            let (pool, view) = self.pool_view(own);
            pool.reference(view, run, entry.slot, is_first);
        } else {
            self.pools[own].pass_reference();
            self.pools[pool].note_use(run, entry.slot, is_first);
        }
        self.clocks[who] += 1;
        Access::Made
    }

    /// Notes a use of a shared frame, and returns whether it is the first that its pool sees.
    #[must_use]
    pub(super) fn mark_used(&mut self, frame: FrameId, who: ProcessSlot, cx: &mut Cx) -> bool {
        self.note_age(frame);
        let is_first = std::mem::replace(&mut self.frames[frame].usage, Usage::Used) != Usage::Used;
        if is_first && self.is_dirty_on_arrival(frame, cx) {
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

    /// Whether a burst could follow the reference that was just made. In a thrashing system it
    /// mostly cannot, and asking first spares working out how long it might be.
    #[inline(always)]
    pub fn may_burst(&self, who: ProcessSlot, next: Option<&Ref>) -> bool {
        let is_hit = |&next: &Ref| self.objects[who.object()].table.hit(next).is_some();
        let client = &self.clients[who];
        (next.is_none_or(is_hit) || client.only_kind.is_none())
            && !self.pools[client.pool].has_released()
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
        let (run, pool) = (Run { refs, gaps: stream.gaps() }, self.clients[who].pool);
        let mut hits = self.own_hits(who, run);
        if !matches!(self.pooling, Pooling::One) {
            hits = self.go_on_across_pools(who, run, hits);
        }
        self.clocks[who] += hits as u64;
        Burst { hits, must_stop: hits < refs.len() || self.pools[pool].has_released() }
    }

    #[inline(always)]
    fn own_hits(&mut self, who: ProcessSlot, run: Run) -> usize {
        let pool = self.clients[who].pool;
        let (capacity, sees_clocks) = self.pool_terms(pool);
        let view = View { capacity, clocks: if sees_clocks { self.clocks.values() } else { &[] } };
        self.pools[pool].burst(view, run, &self.objects[who.object()].table)
    }

    /// Carries a burst that has made `hits` past references to shared pages of other pools.
    fn go_on_across_pools(&mut self, who: ProcessSlot, run: Run, mut hits: usize) -> usize {
        let (own, mut aged) = (self.clients[who].pool, 0);
        loop {
            if let Pooling::ByGroup(ages) = &mut self.pooling {
                let (table, pool) = (&self.objects[who.object()].table, &self.pools[own]);
                let slots = run.refs[aged..hits].iter().filter_map(|&made| table.hit(made));
                slots.for_each(|slot| ages.note_use(pool.frame(slot)));
            }
            let Some(&next) = run.refs.get(hits) else { return hits };
            let Entry::Trapping(frame) = self.objects[who.object()].table.get(next.page()) else {
                return hits;
            };
            if self.pools[own].has_released() || !self.is_hit_elsewhere(who, frame, next) {
                return hits;
            }
            let (pool, slot) = (self.pool_of(frame), self.frames[frame].slot);
            self.pools[own].pass_reference();
            self.pools[pool].note_use(&run.after(hits), slot, false);
            self.note_age(frame);
            aged = hits + 1;
            hits = aged + self.own_hits(who, run.after(aged));
        }
    }
}
