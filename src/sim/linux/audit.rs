//! What must hold between any two steps, for the property tests.

use super::{
    frames::{ANONYMOUS, FILE, Flag},
    state::Linux,
    swap::Home,
    table::Entry,
};

impl Linux<'_> {
    pub fn audit(&self) {
        let used = self.frames.used();
        assert_eq!(
            used.len() as u64 + u64::from(self.free.all()),
            self.scenario.frames(),
            "frames are conserved"
        );
        let count = |test: &dyn Fn(&super::frames::Frame) -> bool| {
            used.iter().filter(|&&frame| test(&self.frames[frame])).count() as u64
        };
        assert_eq!(count(&|frame| frame.is(Flag::Dirty)), u64::from(self.dirty.level()));
        assert_eq!(
            count(&|frame| frame.is(Flag::Dirty) && frame.side() == FILE),
            self.dirty_files.pages
        );
        for side in [ANONYMOUS, FILE] {
            assert_eq!(
                count(&|frame| frame.side() == side && frame.is(Flag::Isolated)),
                self.node.isolated[side]
            );
            assert_eq!(
                count(&|frame| frame.side() == side && frame.list.is_some()),
                self.lengths(None).of(side)
            );
        }
        for (id, group) in self.groups.iter() {
            assert_eq!(count(&|frame| frame.group == id), u64::from(group.account.usage.level()));
            assert!(group.account.usage.level() <= group.account.max, "a group is within its max");
        }

        for &frame in used.iter().filter(|&&frame| self.frames[frame].home.is_somewhere()) {
            let entry = &self.frames[frame];
            assert_eq!(
                self.entry(entry.home).frame(),
                Some(frame),
                "a page's table names its frame"
            );
            assert_eq!(
                self.mappings(frame).len(),
                entry.mappers as usize,
                "the reverse map finds every mapper"
            );
            assert_eq!(
                entry.list.is_none(),
                entry.is(Flag::Isolated) || entry.is(Flag::Unevictable)
            );
            assert!(
                entry.side() == FILE || entry.is(Flag::Dirty) || entry.slot().is_some(),
                "no page is lost"
            );
            assert!(entry.slot().is_none_or(|slot| self.swap.owner(slot) == Some(entry.home)));
        }

        let mut swapped = 0;
        for (object, table) in self.objects.iter().map(|(id, object)| (id, &object.table)) {
            let mut mapped = 0;
            for page in 0..table.len() {
                match table.get(page) {
                    Entry::Swapped(slot) => {
                        assert_eq!(self.swap.owner(slot), Some(Home { object, page }));
                        swapped += 1;
                    }
                    Entry::Mapped { frame, is_writable, .. } => {
                        let entry = &self.frames[frame];
                        assert!(entry.home.is_somewhere() && !entry.is(Flag::Reading));
                        assert!(
                            !is_writable || entry.is(Flag::Dirty),
                            "a write to a clean page traps"
                        );
                        mapped += 1;
                    }
                    _ => {}
                }
            }
            assert_eq!(self.process_of(object).map_or(0, |who| self.resident(who)), mapped);
        }
        let cached = count(&|frame| frame.home.is_somewhere() && frame.slot().is_some());
        assert_eq!(
            swapped + cached,
            u64::from(self.swap.capacity() - self.swap.free()),
            "no slot is lost"
        );
        if let Some((zram, frames)) = &self.zram {
            assert_eq!(
                (u64::from(zram.pages), zram.frames_for(zram.pages) as usize),
                (swapped, frames.len())
            );
        }
    }
}
