//! Dirty pages: how they come to be, and their writing.

use super::{
    frames::Contents,
    state::{Cx, Memory, Notice},
};
use crate::{
    metrics::Metric,
    sim::{
        ids::{FrameId, PoolId, ProcessSlot},
        io::Admission,
        meter::Kind,
    },
    units::Duration,
    workload::Heeds,
};

impl Memory<'_> {
    /// A pooled page is about to be written to.
    #[inline(always)]
    pub(super) fn mark_dirty(&mut self, frame: FrameId, writer: ProcessSlot, cx: &mut Cx) {
        let (pool, entry) = (self.pool_of(frame), &mut self.frames[frame]);
        match std::mem::replace(&mut entry.contents, Contents::Dirty) {
            Contents::Dirty => return,
            Contents::Clean => {}
            Contents::OnSwap => {
                cx.io.swap.release(1);
                self.objects[entry.object].swap_pages -= 1;
            }
        }
        if entry.request().is_some() {
            cx.meter.count(Metric::Redirtied);
        }
        self.pools[pool].set_dirty(entry.slot, true);
        self.dirty.rise(cx.now);
        let kind = entry.kind;
        self.note_frame(Kind::Dirty, frame, cx);
        if let Some(flusher) = &mut self.flusher
            && !kind.is_anonymous()
        {
            flusher.add(&mut self.frames, frame, cx.now);
            // The flusher waits for the writer's next step, since the page is not yet written to.
            let client = &mut self.clients[writer];
            client.has_dirtied_much =
                flusher.is_over_limit(cx.io.pages_being_written()) || flusher.is_over_threshold();
            client.is_settled &= !client.has_dirtied_much;
        }
    }

    #[inline(always)]
    pub(super) fn uncount_dirty(&mut self, frame: FrameId, cx: &mut Cx) {
        self.dirty.fall(cx.now);
        if let Some(flusher) = &mut self.flusher
            && !self.frames[frame].kind.is_anonymous()
        {
            flusher.remove(&mut self.frames, frame);
        }
    }

    /// Finds a dirty page somewhere to be written. A file page always has its file.
    #[must_use]
    #[inline(always)]
    pub(super) fn claim_swap(&mut self, frame: FrameId, cx: &mut Cx) -> bool {
        let entry = &mut self.frames[frame];
        if !entry.kind.is_anonymous() {
            entry.contents = Contents::Clean;
        } else if cx.io.swap.claim() {
            entry.contents = Contents::OnSwap;
            self.objects[entry.object].swap_pages += 1;
        } else {
            return false;
        }
        true
    }

    /// Counts a page as clean because it is about to be written, if it is dirty and can be.
    #[must_use]
    fn mark_clean(&mut self, frame: FrameId, cx: &mut Cx) -> bool {
        let (entry, pool) = (self.frames[frame], self.pool_of(frame));
        if entry.contents != Contents::Dirty || !self.claim_swap(frame, cx) {
            return false;
        }
        if entry.kind.is_shared() {
            for mapper in self.reverse_maps.of(frame) {
                self.objects[mapper.who.object()].table.write_protect(mapper.page);
            }
        } else {
            self.objects[entry.object].table.write_protect(entry.page);
        }
        self.disturb_frame(frame, Heeds::Writes);
        self.pools[pool].set_dirty(entry.slot, false);
        self.uncount_dirty(frame, cx);
        true
    }

    /// Starts writing a dirty page that stays resident.
    fn clean(&mut self, frame: FrameId, cx: &mut Cx) -> Admission {
        if self.mark_clean(frame, cx) { self.write(frame, cx) } else { Admission::Accepted }
    }

    /// Makes the writes that a pool's policy has asked for.
    pub(super) fn clean_for_policy(&mut self, pool: PoolId, cx: &mut Cx) -> Admission {
        let mut admission = Admission::Accepted;
        for frame in self.pools[pool].take_cleaning() {
            admission |= self.clean(frame, cx);
        }
        admission
    }

    /// Writes a page that no longer counts as dirty, and with it the dirty pages on either side.
    #[inline(always)]
    pub(super) fn write(&mut self, frame: FrameId, cx: &mut Cx) -> Admission {
        if let most @ 2.. = self.scenario.config().writeback.cluster {
            return self.write_cluster(frame, most, cx);
        }
        self.write_frames(&[frame], cx)
    }

    fn write_cluster(&mut self, frame: FrameId, most: u64, cx: &mut Cx) -> Admission {
        let (object, page) = (self.frames[frame].object, self.frames[frame].page);
        let mut cluster = vec![frame];
        for step in [-1, 1] {
            let mut edge = page;
            while (cluster.len() as u64) < most
                && let Some(next) = self.objects[object].neighbour(edge, step)
                && let Some(frame) = self.frame_at(object, next)
                && self.frames[frame].object == object
                && self.mark_clean(frame, cx)
            {
                cluster.push(frame);
                edge = next;
            }
            if step < 0 {
                cluster.reverse();
            }
        }
        self.write_frames(&cluster, cx)
    }

    /// A process has dirtied a page with many dirty already. It sets the flusher going, and waits
    /// if they are over the limit.
    pub(super) fn balance_dirty_pages(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let being_written = cx.io.pages_being_written();
        if self.flusher.as_ref().is_some_and(|flusher| flusher.is_over_limit(being_written)) {
            let waiter = self.throttle(who, cx);
            self.flusher.iter_mut().for_each(|flusher| flusher.throttled.push(waiter));
        }
        self.flush(cx);
    }

    pub fn flusher_period(&self) -> Option<Duration> {
        self.flusher.as_ref()?.period()
    }

    pub fn flush_old_pages(&mut self, cx: &mut Cx) {
        self.flusher.iter_mut().for_each(|flusher| flusher.expire(cx.now));
        self.flush(cx);
    }

    #[inline(always)]
    pub fn has_flusher(&self) -> bool {
        self.flusher.is_some()
    }

    /// Writes what is due while the queue has room, and lets writers go if it can.
    pub fn flush(&mut self, cx: &mut Cx) {
        while cx.io.has_room_to_write()
            && let Some(frame) = self.flusher.as_ref().and_then(|flusher| flusher.next_to_write())
        {
            let admission = self.clean(frame, cx);
            debug_assert_eq!(admission, Admission::Accepted);
        }
        if let Some(flusher) = &mut self.flusher
            && !flusher.is_over_limit(cx.io.pages_being_written())
        {
            self.notices.extend(flusher.throttled.drain(..).map(Notice::WaitOver));
        }
    }
}
