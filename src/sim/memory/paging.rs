//! Memory's side of the pager: waking it, and doing what it asks.

use super::{
    allocate::Donors,
    frames::Status,
    state::{Cx, Memory, Notice},
};
use crate::{
    metrics::Metric,
    sim::{
        ids::FrameId,
        io::{Admission, Writer},
        meter::{Kind, Taker},
        reclaim::{FrameCounts, Pager, Reclaimed, Reclaimer},
    },
    units::Duration,
};

impl Memory<'_> {
    #[inline(always)]
    pub fn pager(&self) -> Option<&Pager> {
        self.pager.as_deref()
    }

    /// Whether nothing wants room or a CPU but the processes that are running.
    #[inline(always)]
    pub fn is_quiet(&self) -> bool {
        !self.is_short_of_room() && !self.pager().is_some_and(Pager::is_awake)
    }

    #[inline(always)]
    pub(super) fn wake_pager_if_low(&mut self, cx: &mut Cx) {
        if self.pager().is_some_and(|pager| pager.period().is_none()) {
            self.check_watermarks(cx);
        }
    }

    #[inline]
    pub fn check_watermarks(&mut self, cx: &mut Cx) {
        if self.pager().is_some_and(|pager| pager.should_wake(self.frames.counts())) {
            self.wake_pager(cx);
        }
    }

    pub fn wake_pager(&mut self, cx: &mut Cx) {
        self.pager.iter_mut().for_each(|pager| pager.wake());
        cx.meter.note(cx.now, Kind::PagerWake, None);
        self.notices.push_back(Notice::PagerWoke);
    }

    pub fn pager_timer_will_free(&self) -> bool {
        self.pager().is_some_and(|pager| pager.timer_will_free(self.frames.counts()))
    }

    /// Gives the pager one step, and returns the CPU time that it takes.
    #[must_use]
    pub fn run_pager(&mut self, cx: &mut Cx) -> Duration {
        let mut pager = self.pager.take().expect("a pager is awake");
        let stint = pager.run(&mut (&mut *self, &mut *cx));
        self.pager = Some(pager);
        cx.meter.add(Metric::PagerScans, stint.scanned);
        if stint.fell_asleep {
            cx.meter.note(cx.now, Kind::PagerSleep, None);
        }
        stint.cost
    }

    /// The write of an evicted page has ended.
    pub(super) fn end_laundering(&mut self, frame: FrameId, cx: &mut Cx) {
        if let Some(pager) = &mut self.pager
            && pager.keeps_written(frame, self.frames.counts())
        {
            return pager.prune_written(self.frames.all().len());
        }
        self.free_laundered(frame, cx);
    }

    fn free_laundered(&mut self, frame: FrameId, cx: &mut Cx) {
        self.frames.take_back(frame, cx.now);
        self.free_when_clean(frame, cx);
    }
}

impl Reclaimer for (&mut Memory<'_>, &mut Cx<'_>) {
    fn counts(&self) -> FrameCounts {
        self.0.frames.counts()
    }

    fn free_written(&mut self, frame: FrameId) -> bool {
        let (memory, cx) = self;
        let entry = &memory.frames[frame];
        let is_waiting = entry.status == Status::Laundering && entry.request().is_none();
        if is_waiting {
            memory.free_laundered(frame, cx);
        }
        is_waiting
    }

    fn reclaim(&mut self) -> (Reclaimed, u64) {
        let (memory, cx) = self;
        let Some(pool) = memory.donor(Donors::All) else { return (Reclaimed::Nothing, 0) };
        let passed = memory.pools[pool].scanned();
        let (found, admission) = memory.reclaim_from(pool, None, Taker::Pager, cx);
        cx.meter.add(Metric::PagerReclaims, found.into());
        let reclaimed = match (admission, found) {
            (Admission::MustWait, _) => {
                cx.io.wait_for_room(Writer::Pager);
                Reclaimed::PageAndThrottled
            }
            (Admission::Accepted, true) => Reclaimed::Page,
            (Admission::Accepted, false) => Reclaimed::Nothing,
        };
        (reclaimed, memory.pools[pool].scanned() - passed + u64::from(found))
    }
}
