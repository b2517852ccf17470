//! Dirty pages and their writing: to swap, to zram, and by the flusher to their files.

use super::{
    balance::BATCH,
    frames::{FILE, Flag},
    state::{Attempt, Cause, Cx, Linux, Stop, Until},
    swap::Home,
};
use crate::{
    config::{Background, Flusher},
    metrics::Metric,
    sim::{
        ids::{FrameId, GroupId, ProcessSlot},
        io::Operation,
        meter::Kind,
    },
    units::{Duration, Instant},
    workload::Heeds,
};

/// The flusher writes this much of one file before it turns to the next (`MIN_WRITEBACK_PAGES`).
const CHUNK: usize = 1024;

impl Linux<'_> {
    /// A process is about to write to a page. It waits while the page cache has too much that is
    /// dirty (`balance_dirty_pages`).
    pub(super) fn dirty_for(&mut self, frame: FrameId, cx: &mut Cx) -> Attempt {
        let is_more = self.frames[frame].side() == FILE && !self.frames[frame].is(Flag::Dirty);
        if is_more && self.dirty_files.pages + self.dirty_files.being_written > self.dirty_limit() {
            self.wake_if_idle(self.flusher(), cx.now);
            return Err(self.short_nap(Cause::DirtyLimit));
        }
        self.set_dirty(frame, cx);
        if is_more && self.has_pages_to_flush() {
            self.wake_if_idle(self.flusher(), cx.now);
        }
        Ok(())
    }

    pub(super) fn set_dirty(&mut self, frame: FrameId, cx: &mut Cx) {
        let entry = &mut self.frames[frame];
        if entry.is(Flag::Dirty) {
            return;
        }
        entry.set(Flag::Dirty, true);
        self.dirty.rise(cx.now);
        cx.meter.add(Metric::Redirtied, entry.is(Flag::Writeback).into());
        if entry.side() == FILE {
            let Home { object, page } = entry.home;
            if self.objects[object].dirty.is_empty() {
                self.dirty_files.files.push_back((object, cx.now));
            }
            self.objects[object].dirty.insert(page);
            self.dirty_files.pages += 1;
        }
        self.note(Kind::Dirty, frame, cx);
    }

    pub(super) fn set_clean(&mut self, frame: FrameId, cx: &mut Cx) {
        let entry = &mut self.frames[frame];
        if !entry.take(Flag::Dirty) {
            return;
        }
        self.dirty.fall(cx.now);
        if entry.side() == FILE {
            let Home { object, page } = entry.home;
            self.objects[object].dirty.remove(&page);
            if self.objects[object].dirty.is_empty() {
                self.dirty_files.files.retain(|&(other, _)| other != object);
            }
            self.dirty_files.pages -= 1;
        }
    }

    /// Starts writing a dirty page. An anonymous one has its slot.
    pub(super) fn write(&mut self, who: ProcessSlot, frame: FrameId, cx: &mut Cx) -> Attempt {
        if !self.submit(who, Operation::Write, frame, cx) {
            return Err(Stop::Sleep(Until::RoomToWrite));
        }
        self.spend(self.costs.write);
        for (mapper, entry) in self.mappings(frame) {
            self.objects[mapper.object()].table.write_protect(entry);
            self.processes[mapper].disturb(entry, Heeds::Writes);
        }
        self.set_clean(frame, cx);
        self.frames[frame].set(Flag::Writeback, true);
        match self.frames[frame].side() {
            FILE => self.dirty_files.being_written += 1,
            _ => self.counts.pswpout += 1,
        }
        Ok(())
    }

    /// `folio_end_writeback`: a page that reclaim wanted is the next that it finds.
    pub(super) fn end_writeback(&mut self, frame: FrameId, cx: &mut Cx) {
        let entry = &mut self.frames[frame];
        entry.set(Flag::Writeback, false);
        let (is_wanted, is_file) =
            (entry.take(Flag::Reclaim) && entry.list.is_some(), entry.side() == FILE);
        self.dirty_files.being_written -= u64::from(is_file);
        if !self.free_if_abandoned(frame, cx) && is_wanted {
            self.enlist_for_eviction(frame);
        }
        self.node.written += 1;
        if self.node.written == BATCH + 1 {
            self.end_naps(Cause::Writeback, cx.now);
        }
        if is_file && self.has_pages_to_flush() {
            self.wake_if_idle(self.flusher(), cx.now);
        }
    }

    /// `folio_free_swap`.
    pub(super) fn give_up_slot(&mut self, frame: FrameId, cx: &mut Cx) {
        if !self.frames[frame].is(Flag::Writeback) {
            self.release_slot_of(frame, cx);
        }
    }

    pub(super) fn release_slot_of(&mut self, frame: FrameId, cx: &mut Cx) {
        if let Some(slot) = self.frames[frame].slot() {
            self.swap.release(slot);
            self.frames[frame].set_slot(None);
            self.set_dirty(frame, cx);
        }
    }

    /// Compresses a page, which is then clean. It may take the last free frame, and fails without one.
    #[must_use]
    pub(super) fn store_in_zram(&mut self, frame: FrameId, cx: &mut Cx) -> bool {
        let (zram, frames) = self.zram.as_ref().expect("swap is on zram");
        if zram.frames_for(zram.pages + 1) as usize > frames.len() {
            if self.free.all() == 0 {
                return false;
            }
            let taken = self.take_kernel_frame(GroupId::ROOT, cx);
            self.zram.iter_mut().for_each(|(_, frames)| frames.push(taken));
        }
        self.zram.iter_mut().for_each(|(zram, _)| zram.pages += 1);
        self.spend(self.costs.compress);
        self.counts.pswpout += 1;
        self.set_clean(frame, cx);
        true
    }

    /// A page has left swap.
    pub(super) fn shrink_zram(&mut self, cx: &mut Cx) {
        let Some((zram, frames)) = &mut self.zram else { return };
        zram.pages -= 1;
        let is_spare = frames.len() > zram.frames_for(zram.pages) as usize;
        if let Some(frame) = frames.pop_if(|_| is_spare) {
            self.abandon(frame, cx);
        }
    }

    fn background(&self) -> Option<Background> {
        match self.scenario.config().writeback.flusher {
            Flusher::Off => None,
            Flusher::Background(background) => Some(background),
        }
    }

    /// The limits are shares of this, and not of all memory (`global_dirtyable_memory`).
    fn dirtyable(&self) -> u64 {
        u64::from(self.free.count().saturating_sub(self.marks[2])) + self.lengths(None).of(FILE)
    }

    fn dirty_limit(&self) -> u64 {
        self.scenario
            .config()
            .writeback
            .dirty_limit
            .map_or(u64::MAX, |limit| limit.of(self.dirtyable()))
    }

    /// The first file that is due, and its first dirty page that is not being written already.
    fn next_to_flush(&self) -> Option<FrameId> {
        let threshold =
            self.background().map_or(u64::MAX, |background| background.dirty.of(self.dirtyable()));
        let is_over = self.dirty_files.pages > threshold.min(self.dirty_limit() / 2);
        let due = self
            .dirty_files
            .files
            .iter()
            .take_while(|&&(_, since)| is_over || Some(since) <= self.dirty_files.due);
        let homes = due.flat_map(|&(object, _)| {
            self.objects[object].dirty.iter().map(move |&page| Home { object, page })
        });
        homes
            .filter_map(|home| self.entry(home).frame())
            .find(|&frame| !self.frames[frame].is(Flag::Writeback))
    }

    pub(super) fn has_pages_to_flush(&self) -> bool {
        self.dirty_files.pages > 0 && self.next_to_flush().is_some()
    }

    /// The flusher's job.
    pub(super) fn flush(&mut self, cx: &mut Cx) -> Attempt {
        while let Some(first) = self.next_to_flush() {
            let Home { object, page } = self.frames[first].home;
            let pages: Vec<_> =
                self.objects[object].dirty.range(page..).take(CHUNK).copied().collect();
            for page in pages {
                let frame =
                    self.entry(Home { object, page }).frame().expect("a dirty page is in memory");
                if !self.frames[frame].is(Flag::Writeback) {
                    self.write(self.flusher(), frame, cx)?;
                }
            }
            if self.dirty_files.files.front().is_some_and(|&(front, _)| front == object)
                && self.dirty_files.due.is_none()
            {
                self.dirty_files.files.rotate_left(1);
            }
            self.yield_if_due()?;
        }
        self.dirty_files.due = None;
        Err(Stop::Sleep(Until::Needed))
    }

    pub fn flusher_period(&self) -> Option<Duration> {
        self.background().map(|background| background.period)
    }

    /// The flusher's timer has fired.
    pub fn flush_old_pages(&mut self, now: Instant) {
        if let Some(since) =
            self.background().and_then(|background| now.0.checked_sub(background.age.0))
        {
            self.flush_dirty_since(Instant(since), now);
        }
    }

    pub(super) fn flush_dirty_since(&mut self, since: Instant, now: Instant) {
        self.dirty_files.files.make_contiguous().sort_by_key(|&(_, since)| since);
        self.dirty_files.due = self.dirty_files.due.max(Some(since));
        if self.has_pages_to_flush() {
            self.wake_if_idle(self.flusher(), now);
        } else {
            self.dirty_files.due = None;
        }
    }
}
