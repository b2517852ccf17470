//! Bringing pages in from their files and from swap, with those that are read ahead.

use super::{
    block::{Added, Transfer},
    frames::Flag,
    read_ahead::Window,
    state::{Attempt, Cx, Linux, Read, Stop, Trap, Until},
    swap::{Home, SwapSlot},
    table::Entry,
};
use crate::{
    metrics::Metric,
    sim::{
        answers::Fault,
        ids::{FrameId, ObjectId, ProcessSlot},
        io::Operation,
        kinds::PageKind,
        meter::Kind,
    },
    units::Duration,
};

impl Linux<'_> {
    fn read_ahead_pages(&self) -> u64 {
        self.settings.read_ahead_kb * 1024 / self.scenario.config().memory.page_size.0
    }

    /// `filemap_fault`.
    pub(super) fn fetch_for_fault(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        home: Home,
        open_file: usize,
        cx: &mut Cx,
    ) -> Attempt<FrameId> {
        if !std::mem::replace(&mut trap.has_read_ahead, true) {
            let (most, kind, entry) =
                (self.read_ahead_pages(), self.about(home.object).kind, self.entry(home));
            let reader = &mut self.processes[who].file_readers[open_file];
            if let Entry::Cached(frame) = entry {
                reader.count_hits(1);
                self.count_fault(who, trap, Fault::Map, kind, cx);
                self.follow_mark(who, frame, open_file, most);
            } else {
                let window = reader.around(home.page.into(), most);
                let fault = if entry == Entry::Empty { Fault::FirstRead } else { Fault::Refault };
                self.count_fault(who, trap, fault, kind, cx);
                self.spend(self.costs.file_miss);
                self.plan(who, home.object, window);
            }
        }
        self.fetch(who, home, cx)
    }

    /// `filemap_get_pages`.
    pub(super) fn fetch_for_call(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        home: Home,
        open_file: usize,
        cx: &mut Cx,
    ) -> Attempt<FrameId> {
        if !std::mem::replace(&mut trap.has_read_ahead, true) {
            let most = self.read_ahead_pages();
            if let Entry::Cached(frame) = self.entry(home) {
                self.follow_mark(who, frame, open_file, trap.pages);
            } else {
                let window = self.processes[who].file_readers[open_file].on_miss(
                    home.page.into(),
                    trap.pages,
                    most,
                );
                self.plan(who, home.object, window);
            }
        }
        self.fetch(who, home, cx)
    }

    /// `page_cache_async_ra`.
    fn follow_mark(&mut self, who: ProcessSlot, frame: FrameId, open_file: usize, wanted: u64) {
        if !self.frames[frame].take(Flag::ReadAhead) {
            return;
        }
        let (Home { object, page }, most) = (self.frames[frame].home, self.read_ahead_pages());
        let (table, page) = (&self.objects[object].table, u64::from(page));
        let is_gap =
            |&next: &u64| next >= table.len().into() || table.get(next as u32).frame().is_none();
        let gap = (page + 1..=page + most).find(is_gap);
        if let Some(window) =
            self.processes[who].file_readers[open_file].on_mark(page, gap, wanted, most)
        {
            self.plan(who, object, window);
        }
    }

    fn plan(&mut self, who: ProcessSlot, object: ObjectId, Window { pages, marked }: Window) {
        let pages = pages.start..pages.end.min(self.objects[object].table.len().into());
        let read = |page| Read::File {
            home: Home { object, page: page as u32 },
            is_marked: Some(page) == marked,
        };
        self.tasks[who].reads.extend(pages.map(read));
    }

    /// `swapin_readahead`, or the page that is still in the swap cache.
    pub(super) fn fetch_from_swap(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        home: Home,
        cx: &mut Cx,
    ) -> Attempt<FrameId> {
        if !std::mem::replace(&mut trap.has_read_ahead, true) {
            let (most, kind) = (1 << self.settings.page_cluster, self.kind_at(home));
            let (segment, _) = self.processes[who].layout.locate(trap.entry);
            let (address, entry) = (segment.address_of(trap.entry), self.entry(home));
            let is_by_address =
                home.object == who.object() && !self.scenario.config().disk.is_rotating();
            let reader = if is_by_address {
                &mut self.processes[who].swap_readers[segment.area]
            } else {
                &mut self.swap_reader
            };
            let slots: Vec<_> = match entry {
                Entry::Cached(frame) => {
                    // These two are one bit in the kernel, so the fault also spares a page that is being written.
                    let entry = &mut self.frames[frame];
                    reader.found(address, entry.take(Flag::ReadAhead) | entry.take(Flag::Reclaim));
                    Vec::new()
                }
                _ if self.zram.is_some() => Vec::new(),
                Entry::Swapped(slot) if !is_by_address => {
                    reader.by_slot(slot.0.into(), most).map(|at| SwapSlot(at as u32)).collect()
                }
                _ => {
                    let near = segment.entries_at(reader.by_address(address, most));
                    let slot = |at| {
                        if let Entry::Swapped(slot) = self.objects[home.object].table.get(at) {
                            Some(slot)
                        } else {
                            None
                        }
                    };
                    near.filter_map(slot).collect()
                }
            };
            if entry.frame().is_none() && self.zram.is_none() {
                self.spend(self.costs.swap_miss);
            }
            self.tasks[who].reads.extend(slots.into_iter().map(Read::Swap));
            self.count_fault(
                who,
                trap,
                if entry.frame().is_some() { Fault::Rescue } else { Fault::Refault },
                kind,
                cx,
            );
        }
        self.fetch(who, home, cx)
    }

    fn kind_at(&self, home: Home) -> PageKind {
        match self.process_of(home.object) {
            Some(who) => {
                self.processes[who].layout.locate(home.page).1.private.expect("it is anonymous")
            }
            None => self.about(home.object).kind,
        }
    }

    /// Starts the reads that a task has planned, and that of the page that it needs, and waits for that.
    fn fetch(&mut self, who: ProcessSlot, needed: Home, cx: &mut Cx) -> Attempt<FrameId> {
        if let Some(frame) = self.entry(needed).frame() {
            self.pin(who, frame, cx);
        }
        while let Some(&read) = self.tasks[who].reads.front() {
            let (home, is_marked) = match read {
                Read::File { home, is_marked } => (Some(home), is_marked),
                Read::Swap(slot) => (self.swap.owner(slot), self.swap.owner(slot) != Some(needed)),
            };
            if let Some(home) = home.filter(|&home| self.is_on_disk(home)) {
                if !self.try_to_make_room(who, home == needed, cx)? {
                    self.tasks[who].reads.clear();
                    break;
                }
                self.read(who, home, home == needed, is_marked, cx);
            }
            self.tasks[who].reads.pop_front();
        }
        if self.entry(needed).frame().is_none() {
            self.make_room(who, cx)?;
            self.read(who, needed, true, false, cx);
        }
        let frame = self.entry(needed).frame().expect("it is pinned");
        if self.frames[frame].is(Flag::Reading) {
            Err(Stop::Sleep(Until::Read(frame)))
        } else {
            Ok(frame)
        }
    }

    fn is_on_disk(&self, home: Home) -> bool {
        match self.entry(home) {
            Entry::Empty => !self.about(home.object).is_new,
            entry => entry.frame().is_none(),
        }
    }

    /// A frame is free.
    fn read(
        &mut self,
        who: ProcessSlot,
        home: Home,
        is_needed: bool,
        is_marked: bool,
        cx: &mut Cx,
    ) {
        let (before, owner) = (self.entry(home), self.process_of(home.object).unwrap_or(who));
        let frame = self.take_frame(home, self.kind_at(home), self.tasks[owner].group, cx);
        self.set_entry(home, Entry::Cached(frame));
        self.frames[frame].set(Flag::ReadAhead, is_marked);
        if is_needed {
            self.pin(who, frame, cx);
        } else {
            self.frames[frame].set(Flag::Unused, true);
            cx.meter.count(Metric::Prefetched);
            self.note(Kind::Prefetch, frame, cx);
        }
        match before {
            Entry::Evicted(shadow) => self.refault(who, frame, shadow),
            Entry::Swapped(slot) => {
                self.frames[frame].set_slot(Some(slot));
                self.count_swapped(home, -1);
                self.counts.pswpin += 1;
                self.refault(who, frame, self.swap.shadow(slot));
            }
            _ => {}
        }
        self.enlist_new(who, frame);

        if self.zram.is_some() && self.frames[frame].slot().is_some() {
            // It bypasses the swap cache, so the compressed copy goes at once.
            self.spend(self.costs.decompress);
            self.is_stalled |= self.frames[frame].is(Flag::Workingset);
            self.release_slot_of(frame, cx);
            return self.shrink_zram(cx);
        }
        self.spend(if self.frames[frame].slot().is_some() {
            self.costs.swap_read
        } else {
            self.costs.file_read
        });
        self.frames[frame].set(Flag::Reading, true);
        let added = self.submit(who, Operation::Read, frame, cx);
        debug_assert!(added, "reads are not throttled");
    }

    /// Adds a page to a task's requests, unless it is a write for which there is no room.
    #[must_use]
    pub(super) fn submit(
        &mut self,
        who: ProcessSlot,
        operation: Operation,
        frame: FrameId,
        cx: &mut Cx,
    ) -> bool {
        let entry = self.frames[frame];
        let sector = match entry.slot() {
            Some(slot) => self.first_swap_sector + u64::from(slot.0),
            None => self.objects[entry.home.object].first_sector + u64::from(entry.home.page),
        };
        let class = self.tasks[self.owner_of(entry.home).unwrap_or(who)].class;
        let page = Transfer { operation, sector, frame, class };
        match cx.io.add(&mut self.tasks[who].plug, page, cx.now, &mut cx.meter) {
            Added::MustWait => return false,
            Added::NewRequest => self.spend(self.costs.request),
            Added::Merged => {}
        }
        self.note([Kind::ReadQueued, Kind::WriteQueued][operation as usize], frame, cx);
        true
    }

    /// Takes the disk's request that is done. Returns the CPU time of starting the next.
    #[must_use]
    pub fn complete_request(&mut self, cx: &mut Cx) -> Duration {
        let (operation, frames, time) = cx.io.complete(cx.now, &mut cx.meter);
        for frame in frames {
            self.note([Kind::ReadDone, Kind::WriteDone][operation as usize], frame, cx);
            if operation == Operation::Write {
                self.end_writeback(frame, cx);
                continue;
            }
            self.frames[frame].set(Flag::Reading, false);
            self.readers
                .remove(&frame)
                .into_iter()
                .flatten()
                .for_each(|waiter| self.wake(waiter, cx.now));
            self.free_if_abandoned(frame, cx);
        }
        self.admit_writers(cx);
        time
    }
}
