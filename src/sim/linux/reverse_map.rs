//! Mapping and unmapping, and finding who maps a frame.
//!
//! As in the kernel, a frame keeps only a count. Its object lists the areas that map any of it.

use super::{
    frames::Flag,
    state::{Cx, Linux},
    swap::Home,
    table::Entry,
};
use crate::{
    sim::ids::{FrameId, ProcessSlot},
    workload::Heeds,
};
use smallvec::SmallVec;

/// What the accessed bits of a page's mappings said.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Accessed {
    pub times: u32,
    pub as_code: bool,
}

impl Linux<'_> {
    pub(super) fn map(
        &mut self,
        who: ProcessSlot,
        entry: u32,
        frame: FrameId,
        is_writable: bool,
        cx: &mut Cx,
    ) {
        let (process, home) = (&mut self.processes[who], self.frames[frame].home);
        if home.object != who.object() {
            let area = process.layout.locate(entry).0.area;
            if !std::mem::replace(&mut process.is_mapper[area], true) {
                self.objects[home.object].mappers.push((who, area));
            }
        }
        process.mapped.rise(cx.now);
        process.has_run_since_walk = true;
        self.frames[frame].mappers += 1;
        self.frames[frame].set(Flag::Unused, false);
        self.objects[who.object()]
            .table
            .set(entry, Entry::Mapped { frame, is_young: true, is_writable });
    }

    /// A process's own page stays in its table, as one in the swap cache.
    pub(super) fn unmap(&mut self, who: ProcessSlot, entry: u32, frame: FrameId, cx: &mut Cx) {
        let is_own = self.frames[frame].home.object == who.object();
        self.objects[who.object()]
            .table
            .set(entry, if is_own { Entry::Cached(frame) } else { Entry::Empty });
        self.processes[who].mapped.fall(cx.now);
        self.processes[who].disturb(entry, Heeds::Any);
        self.frames[frame].mappers -= 1;
    }

    /// The entries that map a frame.
    pub(super) fn mappings(&self, frame: FrameId) -> SmallVec<[(ProcessSlot, u32); 8]> {
        let (Home { object, page }, count) =
            (self.frames[frame].home, self.frames[frame].mappers as usize);
        if count == 0 {
            return SmallVec::new();
        }
        if let Some(who) = self.process_of(object) {
            return SmallVec::from_slice(&[(who, page)]);
        }
        let mapping = |&(who, area): &(ProcessSlot, usize)| {
            let entry = self.processes[who].layout.entry_at(area, page.into())?;
            (self.objects[who.object()].table.get(entry).frame() == Some(frame))
                .then_some((who, entry))
        };
        self.objects[object].mappers.iter().filter_map(mapping).take(count).collect()
    }

    /// The kernel looks in every area that covers a mapped page, whether that maps it or not.
    fn spend_on_walk(&mut self, frame: FrameId, [own, shared]: [u64; 2]) {
        let Home { object, page } = self.frames[frame].home;
        let covers = |&&(who, area): &&(ProcessSlot, usize)| {
            self.processes[who].layout.entry_at(area, page.into()).is_some()
        };
        match self.process_of(object) {
            _ if self.frames[frame].mappers == 0 => {}
            Some(_) => self.spend(own),
            None => self
                .spend(shared * self.objects[object].mappers.iter().filter(covers).count() as u64),
        }
    }

    /// `try_to_unmap`.
    pub(super) fn unmap_all(&mut self, frame: FrameId, cx: &mut Cx) {
        self.spend_on_walk(frame, [self.costs.unmap_anonymous, self.costs.unmap_file]);
        for (who, entry) in self.mappings(frame) {
            self.unmap(who, entry, frame, cx);
        }
    }

    /// A batch's entries lie all over the host's memory. Asked for together, they arrive together.
    #[inline]
    pub(super) fn prefetch_entry(&self, frame: FrameId) {
        let home = self.frames[frame].home;
        if home.is_somewhere() {
            self.objects[home.object].table.prefetch(home.page);
        }
    }

    /// `folio_referenced`: reads and clears the accessed bits.
    pub(super) fn take_accessed(&mut self, frame: FrameId) -> Accessed {
        let mut accessed = Accessed::default();
        self.spend_on_walk(frame, [self.costs.check_anonymous, self.costs.check_file]);
        for (who, entry) in self.mappings(frame) {
            if self.objects[who.object()].table.take_young(entry).is_some() {
                self.processes[who].disturb(entry, Heeds::Any);
                accessed.times += 1;
                accessed.as_code |= !self.frames[frame].kind.is_anonymous()
                    && self.processes[who].layout.locate(entry).1.is_executable;
                if self.settings.mglru {
                    self.look_around(who, entry, frame);
                }
            }
        }
        accessed
    }
}
