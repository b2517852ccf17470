//! Traps: page faults, and system calls that read or write a file's pages.

use super::{
    frames::Flag,
    layout::Segment,
    state::{Attempt, Cx, Linux, Trap},
    swap::Home,
    table::Entry,
};
use crate::{
    sim::{
        answers::Fault,
        ids::{FrameId, ObjectId, ProcessSlot},
        kinds::PageKind,
    },
    trace::execution::Contents,
};

/// `fault_around_bytes`, in pages.
const AROUND: u64 = 16;

impl Linux<'_> {
    pub(super) fn handle_trap(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        cx: &mut Cx,
    ) -> Attempt {
        let layout = self.processes[who].layout.clone();
        let (segment, area) = layout.locate(trap.entry);
        let source = self
            .object_of(who, area.source)
            .map(|object| Home { object, page: segment.offset_of(trap.entry) as u32 });
        if let Some(home) = source.filter(|_| area.is_cached) {
            return self.transfer(who, trap, home, area.open_file, cx);
        }
        if self.processes[who].tables[segment.table].is_none() {
            self.make_room(who, cx)?;
            self.spend(self.costs.zero_fill);
            self.processes[who].tables[segment.table] =
                Some(self.take_kernel_frame(self.tasks[who].group, cx));
        }

        let (own, is_write) =
            (Home { object: who.object(), page: trap.entry }, trap.reference.is_write());
        let copy = area.private.filter(|_| is_write);
        match (self.entry(own), source) {
            (Entry::Mapped { frame, .. }, _)
                if self.frames[frame].home == own || copy.is_none() =>
            {
                self.count_fault(who, trap, Fault::Map, self.frames[frame].kind, cx);
                self.allow_writes(who, trap.entry, frame, cx)?;
            }
            (Entry::Swapped(_) | Entry::Cached(_), _) => self.swap_in(who, trap, own, cx)?,
            (_, Some(home)) => self.fault_on_object(who, trap, segment, home, copy, cx)?,
            (_, None) => {
                let kind = area.private.expect("an anonymous area is private");
                let recorded = layout
                    .recording
                    .as_ref()
                    .map(|at| at.execution.places[trap.reference.page() as usize].contents);
                // A generated pattern stands for memory that is in use, so its reads take frames too.
                match recorded {
                    Some(Contents::Zero) if !is_write => {
                        self.count_fault(who, trap, Fault::ZeroFill, kind, cx);
                        self.set_entry(own, Entry::Zero);
                    }
                    Some(Contents::CopyOf(_)) => {
                        self.make_anonymous(who, trap, kind, Fault::CopyOnWrite, cx)?
                    }
                    _ => self.make_anonymous(who, trap, kind, Fault::ZeroFill, cx)?,
                }
            }
        }
        self.lock_if_asked(who, trap);
        Ok(())
    }

    /// A write to a page that is mapped only for reading, and needs no copy.
    fn allow_writes(
        &mut self,
        who: ProcessSlot,
        entry: u32,
        frame: FrameId,
        cx: &mut Cx,
    ) -> Attempt {
        self.dirty_for(frame, cx)?;
        self.objects[who.object()]
            .table
            .set(entry, Entry::Mapped { frame, is_young: true, is_writable: true });
        Ok(())
    }

    /// Gives a process a new page of its own, in place of any original that it maps there.
    fn make_anonymous(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        kind: PageKind,
        fault: Fault,
        cx: &mut Cx,
    ) -> Attempt {
        self.count_fault(who, trap, fault, kind, cx);
        self.make_room(who, cx)?;
        self.spend(if fault == Fault::ZeroFill { self.costs.zero_fill } else { self.costs.copy });
        let own = Home { object: who.object(), page: trap.entry };
        if let Some(original) = self.entry(own).frame() {
            self.unmap(who, trap.entry, original, cx);
        }
        let frame = self.add_blank_page(who, own, kind, cx);
        self.map(who, trap.entry, frame, true, cx);
        Ok(())
    }

    /// A page with nothing to read. An anonymous one is dirty from the start. A frame is free.
    pub(super) fn add_blank_page(
        &mut self,
        who: ProcessSlot,
        home: Home,
        kind: PageKind,
        cx: &mut Cx,
    ) -> FrameId {
        let frame = self.take_frame(home, kind, self.tasks[who].group, cx);
        self.set_entry(home, Entry::Cached(frame));
        if kind.is_anonymous() {
            self.set_dirty(frame, cx);
        }
        self.enlist_new(who, frame);
        frame
    }

    /// `do_swap_page`, for a process's own page.
    fn swap_in(&mut self, who: ProcessSlot, trap: &mut Trap, own: Home, cx: &mut Cx) -> Attempt {
        let frame = self.fetch_from_swap(who, trap, own, cx)?;
        let is_write = trap.reference.is_write();
        self.spend(self.costs.swap_fault);
        if is_write {
            self.set_dirty(frame, cx);
        }
        // `should_try_to_free_swap`. A page that is being written keeps its slot, and goes back to it.
        if is_write || self.swap.is_over_half_full() {
            self.give_up_slot(frame, cx);
        }
        self.map(who, trap.entry, frame, is_write, cx);
        Ok(())
    }

    /// A fault on a page of a file, or of anonymous memory that is shared. With `copy` it is a write
    /// that makes a page of that kind.
    fn fault_on_object(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        segment: Segment,
        home: Home,
        copy: Option<PageKind>,
        cx: &mut Cx,
    ) -> Attempt {
        let (kind, is_write) = (self.about(home.object).kind, trap.reference.is_write());
        let open_file = self.processes[who].layout.areas[segment.area].open_file;
        if !is_write
            && self.tasks[who].reads.is_empty()
            && self.map_around(who, trap.entry, segment, home.object, cx)
        {
            self.count_fault(who, trap, Fault::Map, kind, cx);
            return Ok(());
        }
        let is_blank = self.entry(home) == Entry::Empty
            && (kind.is_anonymous() || self.about(home.object).is_new);
        let frame = match (copy, is_blank) {
            (Some(copy), true) => {
                return self.make_anonymous(who, trap, copy, Fault::CopyOnWrite, cx);
            }
            (None, true) => {
                self.count_fault(who, trap, Fault::ZeroFill, kind, cx);
                self.make_room(who, cx)?;
                self.spend(self.costs.zero_fill);
                self.add_blank_page(who, home, kind, cx)
            }
            _ => {
                if let (Some(copy), Entry::Cached(_)) = (copy, self.entry(home)) {
                    self.count_fault(who, trap, Fault::CopyOnWrite, copy, cx);
                }
                match kind.is_anonymous() {
                    true => self.fetch_from_swap(who, trap, home, cx)?,
                    false => self.fetch_for_fault(who, trap, home, open_file, cx)?,
                }
            }
        };
        if let Some(copy) = copy {
            return self.make_anonymous(who, trap, copy, Fault::CopyOnWrite, cx);
        }
        if is_write {
            self.dirty_for(frame, cx)?;
        }
        self.spend(self.costs.map);
        self.map(who, trap.entry, frame, is_write, cx);
        Ok(())
    }

    /// `do_fault_around`: maps the pages near `entry` that are ready. Returns whether that was one.
    fn map_around(
        &mut self,
        who: ProcessSlot,
        entry: u32,
        segment: Segment,
        object: ObjectId,
        cx: &mut Cx,
    ) -> bool {
        let start = (segment.address_of(entry) / AROUND * AROUND).max(segment.address);
        let (own, mut found) = (who.object(), 0);
        self.spend(self.costs.file_fault);
        for near in segment.entries_at(start..start + AROUND) {
            let page = segment.offset_of(near);
            if page < self.objects[object].table.len().into()
                && let Entry::Cached(frame) = self.objects[object].table.get(page as u32)
                && !self.frames[frame].is(Flag::Reading)
                && !self.frames[frame].is(Flag::ReadAhead)
            {
                found += 1;
                if self.objects[own].table.get(near) == Entry::Empty {
                    self.spend(self.costs.map);
                    self.map(who, near, frame, false, cx);
                }
            }
        }
        let process = &mut self.processes[who];
        process.file_readers[process.layout.areas[segment.area].open_file].count_hits(found);
        self.objects[own].table.get(entry) != Entry::Empty
    }

    /// One page of a `read` or a `write`. A write is taken to fill its page, so it reads nothing.
    fn transfer(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        home: Home,
        open_file: usize,
        cx: &mut Cx,
    ) -> Attempt {
        let (is_write, about) = (trap.reference.is_write(), self.about(home.object));
        let frame = match self.entry(home) {
            Entry::Cached(_) => self.fetch_for_call(who, trap, home, open_file, cx)?,
            entry if is_write || entry == Entry::Empty && about.is_new => {
                let kind = about.kind;
                self.make_room(who, cx)?;
                self.spend(self.costs.new_file_page);
                self.add_blank_page(who, home, kind, cx)
            }
            _ => self.fetch_for_call(who, trap, home, open_file, cx)?,
        };
        if is_write {
            self.dirty_for(frame, cx)?;
        }
        self.spend(if is_write { self.costs.write_call } else { self.costs.read_call });
        self.frames[frame].set(Flag::Unused, false);
        // Reading on within a page is no second use of it.
        let last = std::mem::replace(
            &mut self.processes[who].file_readers[open_file].last_read,
            home.page.into(),
        );
        if !is_write && (last != u64::from(home.page) || home.page == 0) {
            self.mark_accessed(frame);
        }
        Ok(())
    }

    /// Takes one of a process's `locked_pages` out of reclaim's sight.
    fn lock_if_asked(&mut self, who: ProcessSlot, trap: &Trap) {
        let asked = self.scenario.config().workload.classes[self.tasks[who].class].locked_pages;
        let process = &mut self.processes[who];
        if process.space.is_among_first(trap.reference.page(), asked)
            && let Some(frame) = self.objects[who.object()].table.get(trap.entry).frame()
            && !self.frames[frame].kind.is_shared()
            && !self.frames[frame].is(Flag::Unevictable)
        {
            process.locked += 1;
            self.frames[frame].set(Flag::Unevictable, true);
            let group = self.frames[frame].group;
            self.groups[group].lists.remove(&mut self.frames, frame);
        }
    }
}
