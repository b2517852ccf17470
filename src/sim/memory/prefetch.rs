//! Pages brought in before they are asked for: read-ahead, and prepaging on resumption.

use super::{
    frames::Usage,
    state::{Cx, GENERAL, Memory, Target},
};
use crate::{
    config::Resume,
    metrics::Metric,
    sim::{ids::ProcessSlot, meter::Kind, page_table::Entry},
    units::PageId,
};

impl Memory<'_> {
    /// The most frames that a process can come to hold.
    fn capacity(&mut self, who: ProcessSlot) -> u32 {
        self.allowance(who).min(self.group(who).limit())
    }

    /// If the fault on `page` continues a sequential run, adds the next pages to its read.
    pub(super) fn read_ahead(&mut self, who: ProcessSlot, page: PageId, cx: &mut Cx) {
        // More than half of its allowance would push out pages read ahead before they are used.
        let most = self.scenario.config().memory.read_ahead.min(u64::from(self.capacity(who)) / 2);
        let own = &mut self.objects[who.object()];
        let (region, _) = own.locate(page);
        self.clients[who].next_in_run.resize(own.regions.len(), None);
        let mut left = if self.clients[who].next_in_run[region] == Some(page) { most } else { 0 };
        let mut next = own.neighbour(page, 1);
        while let Some(page) = next
            && left > 0
            && let Some(target) = self.unread(who, page)
            && self.prefetch(who, target, cx)
        {
            next = self.objects[who.object()].neighbour(page, 1);
            left -= 1;
        }
        self.clients[who].next_in_run[region] = next;
    }

    /// Brings back the pages that a process held when it was swapped out.
    pub(super) fn prepage(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let Resume::Prepage { cluster } = self.scenario.config().suspension.resume else { return };
        let room = self.capacity(who).saturating_sub(self.resident(who));
        let mut pages = std::mem::take(&mut self.clients[who].prepage);
        pages.truncate(room as usize);
        // Rescues come first, since each read takes a frame that might have been rescued.
        pages.retain(|&page| {
            let target = self.resolve(who, page);
            match self.entry(target) {
                Entry::Trapping(frame) if !self.frames[frame].status.is_resident() => {
                    !self.rescue(who, target, frame, cx)
                }
                entry => matches!(entry, Entry::Absent(_)),
            }
        });
        for page in pages {
            if self.unread(who, page).is_some_and(|target| !self.prefetch(who, target, cx)) {
                break;
            }
        }
        let client = &mut self.clients[who];
        client.read_cluster =
            usize::try_from(cluster).ok().filter(|_| !client.more_reads.is_empty());
    }

    /// A page that is on the disk, and that nobody is bringing in.
    fn unread(&mut self, who: ProcessSlot, page: PageId) -> Option<Target> {
        let target = self.resolve(who, page);
        let is_arriving = target.kind.is_shared() && self.arrivals.contains(target.shared_page());
        matches!(self.entry(target), Entry::Absent(absent) if target.is_on_disk(absent) && !is_arriving)
            .then_some(target)
    }

    /// Never takes a frame that a fault is waiting for, nor one more for a group over its `high`.
    #[must_use]
    fn prefetch(&mut self, who: ProcessSlot, target: Target, cx: &mut Cx) -> bool {
        if self.line_ahead_of(who).is_some()
            || self.objects[target.object].is_pinned(target.id)
            || (self.has_limits && self.group(who).delay().is_some())
        {
            return false;
        }
        let missing = self.describe(target);
        let Ok(frame) = self.bring_in::<GENERAL>(who, missing, cx) else {
            return false;
        };
        self.frames[frame].usage = Usage::Prefetched;
        if target.kind.is_shared() {
            self.begin_arrival(who, target, missing.absent.was_resident());
        }
        cx.meter.count(Metric::Prefetched);
        self.note(Kind::Prefetch, who.object(), target.page, cx);
        true
    }
}
