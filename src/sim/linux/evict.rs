//! What becomes of each page that reclaim has taken off a list (`shrink_folio_list`).

use super::{
    frames::{ANONYMOUS, FILE, Flag},
    reclaim::{Reclaim, Reclaimer},
    state::{Attempt, Cause, Cx, Linux, Stop},
    swap::Home,
    table::Entry,
};
use crate::{
    metrics::Metric,
    sim::{
        ids::{FrameId, GroupId, ProcessSlot},
        meter::Taker,
    },
};
use std::collections::VecDeque;

/// What a pass has met.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    pub scanned: u64,
    pub taken: u64,
    pub files_taken: u64,
    pub being_written: u64,
    /// Dirty pages of files that nobody was writing.
    pub unwritten: u64,
    /// Pages that came round again before their write had ended.
    pub met_twice: u64,
}

/// Pages of one side of one group, off their list.
pub(super) struct Batch {
    group: GroupId,
    side: usize,
    waiting: VecDeque<FrameId>,
    /// The first of those has been judged, and waits for room to be written.
    is_first_judged: bool,
    kept: Vec<FrameId>,
    /// Those that are out of their tables. They are freed together.
    evicted: Vec<FrameId>,
    written: u64,
    unwritten: u64,
}

enum Fate {
    Keep,
    Activate,
    Evict,
}

impl Linux<'_> {
    /// `pages` have been taken off their list.
    pub(super) fn isolate(
        &mut self,
        reclaim: &mut Reclaim,
        group: GroupId,
        side: usize,
        pages: VecDeque<FrameId>,
        cx: &mut Cx,
    ) {
        let count = pages.len() as u64;
        for &frame in &pages {
            self.frames[frame].set(Flag::Isolated, true);
            self.prefetch_entry(frame);
        }
        self.node.isolated[side] += count;
        reclaim.tally.taken += count;
        reclaim.tally.files_taken += if side == FILE { count } else { 0 };
        match reclaim.by {
            Reclaimer::Kswapd => {
                self.counts.pgscan_kswapd += count;
                cx.meter.add(Metric::PagerScans, count);
            }
            Reclaimer::Direct => self.counts.pgscan_direct += count,
            Reclaimer::Group(_) => {}
        }
        let (kept, evicted) = Default::default();
        reclaim.batch = (count > 0).then_some(Batch {
            group,
            side,
            waiting: pages,
            is_first_judged: false,
            kept,
            evicted,
            written: 0,
            unwritten: 0,
        });
    }

    /// Deals with all of a reclaim's batch, if it has one.
    pub(super) fn evict_batch(&mut self, reclaim: &mut Reclaim, cx: &mut Cx) -> Attempt {
        let Some(mut batch) = reclaim.batch.take() else { return Ok(()) };
        if let Err(stop) = self.judge_all(reclaim, &mut batch, cx) {
            reclaim.batch = Some(batch);
            return Err(stop);
        }
        let (group, side, count) = (batch.group, batch.side, batch.evicted.len() as u64);
        reclaim.reclaimed += count;
        *[&mut self.counts.pgsteal_anon, &mut self.counts.pgsteal_file][side] += count;
        cx.meter.add(
            if reclaim.by == Reclaimer::Kswapd {
                Metric::PagerReclaims
            } else {
                Metric::DirectReclaims
            },
            count,
        );
        let account = &mut self.groups[group].account;
        if reclaim.by.group().is_some() {
            account.counts.limit_reclaims += count;
        } else if account.is_protected() {
            account.counts.protected_reclaims += count;
        }
        if batch.unwritten == count + batch.kept.len() as u64 {
            self.flush_dirty_since(cx.now, cx.now);
        }
        let written = batch.written;
        self.put_back(batch, cx);
        self.add_cost(group, side, written);
        Ok(())
    }

    fn judge_all(&mut self, reclaim: &mut Reclaim, batch: &mut Batch, cx: &mut Cx) -> Attempt {
        while let Some(&frame) = batch.waiting.front() {
            let fate = match std::mem::replace(&mut batch.is_first_judged, true) {
                false => self.judge(reclaim, batch, frame, cx),
                true if self.is_unused(frame) => Fate::Evict,
                true => Fate::Keep,
            };
            let is_dirty = self.frames[frame].is(Flag::Dirty);
            match if let (Fate::Evict, true) = (&fate, is_dirty) {
                self.page_out(reclaim.who, batch, frame, cx)?
            } else {
                fate
            } {
                Fate::Evict => {
                    self.evict(reclaim, frame, cx);
                    batch.evicted.push(frame);
                }
                Fate::Activate => {
                    if self.swap.is_over_half_full() {
                        self.give_up_slot(frame, cx);
                    }
                    self.frames[frame].set(Flag::Active, true);
                    batch.kept.push(frame);
                }
                Fate::Keep => batch.kept.push(frame),
            }
            batch.waiting.pop_front();
            batch.is_first_judged = false;
            self.yield_if_due()?;
        }
        // Its frames are free, and its writes begin, only once the time for all this has passed.
        if self.spent > 0 && batch.written + batch.evicted.len() as u64 > 0 {
            Err(Stop::Busy)
        } else {
            Ok(())
        }
    }

    /// Whether a page that was to be written still is.
    fn is_unused(&self, frame: FrameId) -> bool {
        let entry = &self.frames[frame];
        let has_place = entry.side() == FILE || entry.slot().is_some();
        entry.home.is_somewhere()
            && has_place
            && entry.mappers + entry.pins == 0
            && !entry.is(Flag::Writeback)
    }

    /// A page that is to be evicted has been unmapped, and if anonymous has a slot.
    fn judge(
        &mut self,
        reclaim: &mut Reclaim,
        batch: &mut Batch,
        frame: FrameId,
        cx: &mut Cx,
    ) -> Fate {
        self.spend(self.costs.scan);
        let entry = self.frames[frame];
        if !entry.home.is_somewhere()
            || entry.is(Flag::Reading)
            || entry.is(Flag::Unevictable)
            || entry.pins > 0
        {
            return Fate::Keep;
        }
        let (is_kswapd, is_file) = (reclaim.by == Reclaimer::Kswapd, entry.side() == FILE);
        reclaim.tally.scanned += 1;
        if self.settings.mglru && entry.mappers > 0 && entry.is(Flag::Referenced) {
            return Fate::Keep;
        }
        if entry.is(Flag::Writeback) {
            match is_kswapd && entry.is(Flag::Reclaim) && self.node.has_met_writeback {
                true => reclaim.tally.met_twice += 1,
                false => reclaim.tally.being_written += u64::from(!self.settings.mglru),
            }
            self.frames[frame].set(Flag::Reclaim, true);
            return Fate::Activate;
        }
        let is_unwritten = is_file && entry.is(Flag::Dirty);
        batch.unwritten += u64::from(is_unwritten);
        reclaim.tally.unwritten += u64::from(is_unwritten);

        // `folio_check_references`.
        let accessed = self.take_accessed(frame);
        let was_referenced = self.frames[frame].take(Flag::Referenced);
        if accessed.times > 0 {
            self.frames[frame].set(Flag::Referenced, true);
            let is_in_demand =
                was_referenced || accessed.times > 1 || accessed.as_code || self.settings.mglru;
            return if is_in_demand { Fate::Activate } else { Fate::Keep };
        }

        if !is_file && entry.slot().is_none() {
            let Some(slot) = self.swap.claim(entry.home) else { return Fate::Activate };
            self.frames[frame].set_slot(Some(slot));
        }
        self.unmap_all(frame, cx);
        // Writing a file's pages one by one is slow, so that is left to the flusher until it fails.
        if is_unwritten && !(is_kswapd && entry.is(Flag::Reclaim) && self.node.has_met_dirty) {
            self.frames[frame].set(Flag::Reclaim, true);
            return Fate::Activate;
        }
        if is_unwritten && was_referenced { Fate::Keep } else { Fate::Evict }
    }

    /// `pageout`. Only zram is done at once.
    fn page_out(
        &mut self,
        who: ProcessSlot,
        batch: &mut Batch,
        frame: FrameId,
        cx: &mut Cx,
    ) -> Attempt<Fate> {
        if self.zram.is_some() && batch.side == ANONYMOUS {
            let is_stored = self.store_in_zram(frame, cx);
            if !is_stored {
                self.release_slot_of(frame, cx);
            }
            batch.written += u64::from(is_stored);
            return Ok(if is_stored { Fate::Evict } else { Fate::Activate });
        }
        self.write(who, frame, cx)?;
        self.frames[frame].set(Flag::Reclaim, true);
        batch.written += 1;
        Ok(Fate::Keep)
    }

    /// Takes a clean page that nobody maps out of its table, and leaves its shadow.
    fn evict(&mut self, reclaim: &Reclaim, frame: FrameId, cx: &mut Cx) {
        self.spend(self.costs.evict);
        let (home, shadow) = (self.frames[frame].home, self.shadow_of(frame, reclaim.by));
        let is_kswapd = reclaim.by == Reclaimer::Kswapd;
        self.note_eviction(
            frame,
            if is_kswapd { Taker::Pager } else { Taker::Process(self.processes[reclaim.who].pid) },
            cx,
        );
        match self.frames[frame].slot() {
            Some(slot) => {
                self.swap.set_shadow(slot, shadow);
                self.set_entry(home, Entry::Swapped(slot));
                self.count_swapped(home, 1);
            }
            None => self.set_entry(home, Entry::Evicted(shadow)),
        }
        self.abandon(frame, cx);
    }

    pub(super) fn count_swapped(&mut self, home: Home, change: i64) {
        if let Some(who) = self.process_of(home.object) {
            let swapped = &mut self.processes[who].swapped;
            *swapped = swapped.wrapping_add_signed(change);
        }
    }

    /// Frees what a batch has evicted, and returns the rest to their lists.
    pub(super) fn put_back(&mut self, batch: Batch, cx: &mut Cx) {
        for frame in batch.evicted.into_iter().chain(batch.kept).chain(batch.waiting) {
            self.frames[frame].set(Flag::Isolated, false);
            self.node.isolated[batch.side] -= 1;
            if !self.free_if_abandoned(frame, cx) {
                self.enlist_again(frame);
            }
        }
        if !self.throttled.is_empty() && !self.has_too_many_isolated(batch.side) {
            self.end_naps(Cause::TooManyIsolated, cx.now);
        }
    }
}
