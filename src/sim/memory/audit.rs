//! Checks that memory's tables agree with each other.

use super::{
    frames::{Contents, Status, Usage},
    state::Memory,
};
use crate::sim::{
    ids::{FrameId, Id, IdVec, ObjectId, ProcessSlot},
    io::Io,
    kinds::PageKind,
    page_table::Entry,
};
use std::collections::BTreeSet;

/// A page as the event log names it: its process unless it is shared, its region and its number.
pub type Name = (Option<u64>, Option<String>, u64);

impl Memory<'_> {
    pub fn audit(&self, io: &Io) {
        self.audit_pages(io);
        self.audit_mappings();
        self.audit_charges();
        self.audit_queues(io);
    }

    fn frames_where(&self, test: impl Fn(&super::frames::Frame) -> bool) -> u32 {
        self.frames.all().values().iter().filter(|frame| test(frame)).count() as u32
    }

    /// Each frame with a page is that page's one frame, and swap holds what the pages say.
    fn audit_pages(&self, io: &Io) {
        let count = |status| self.frames_where(|frame| frame.status == status);
        let (counts, unused) =
            (self.frames.counts(), self.frames.total() - self.frames.all().len() as u32);
        assert_eq!(counts.free, count(Status::Free) + unused);
        assert_eq!(counts.laundering, count(Status::Laundering));
        assert_eq!(self.stranded.len(), count(Status::Stranded));
        assert_eq!(
            self.pools.values().iter().map(|pool| pool.len()).sum::<u32>(),
            count(Status::Pooled)
        );
        assert_eq!(
            self.dirty.level(),
            self.frames_where(|frame| frame.contents == Contents::Dirty)
        );

        let mut locked = 0;
        for (id, frame) in self.frames.all().iter() {
            assert!(frame.has_page() || !frame.status.is_resident(), "a frame is lost");
            assert!(!frame.has_page() || self.frame_at(frame.object, frame.page) == Some(id));
            if frame.status == Status::Pooled {
                let pool = &self.pools[self.pool_of(id)];
                assert_eq!(pool.frame(frame.slot), id);
                locked += u32::from(pool.is_locked(frame.slot));
            } else {
                assert!(frame.contents != Contents::Dirty && frame.usage == Usage::Unused);
            }
        }
        assert_eq!(self.locked_frames(), locked);

        let mut on_swap = 0;
        for (id, object) in self.objects.iter() {
            let is_on_swap = |&page: &u32| match (object.table.get(page), self.frame_at(id, page)) {
                (Entry::Absent(absent), _) => absent.is_on_swap(),
                (_, frame) => {
                    let frame = &self.frames[frame.unwrap()];
                    assert!(frame.kind.is_shared() || (frame.object, frame.page) == (id, page));
                    frame.object == id && frame.contents == Contents::OnSwap
                }
            };
            assert_eq!(object.table.pages().filter(is_on_swap).count() as u64, object.swap_pages);
            on_swap += object.swap_pages;
        }
        assert_eq!(io.swap.used(), on_swap);
        assert!(on_swap <= self.scenario.config().memory.swap_pages.unwrap_or(u64::MAX));
    }

    /// Every mapping has its reverse and no other has, and none lets through what should trap.
    fn audit_mappings(&self) {
        let mut mappings = 0;
        for (who, client) in self.clients.iter() {
            let own = &self.objects[who.object()];
            for (page, id) in self.frames_of(who.object()) {
                let frame = &self.frames[id];
                if let Entry::Mapped { is_writable, .. } = own.table.get(page) {
                    assert_eq!((frame.usage, self.pool_of(id)), (Usage::Used, client.pool));
                    let is_dirty = frame.contents == Contents::Dirty;
                    assert!(!is_writable || (is_dirty && !frame.kind.is_original()));
                }
                if frame.kind.is_shared() {
                    let (region, offset) = own.locate(page);
                    assert_eq!(
                        own.regions[region].object.map(|at| self.shared_object(at)),
                        Some(frame.object)
                    );
                    assert_eq!(self.objects[frame.object].space.number(frame.page), offset);
                    let mappers = self.reverse_maps.of(id);
                    assert!(mappers.iter().any(|mapper| (mapper.who, mapper.page) == (who, page)));
                    assert!(frame.status.is_resident(), "an evicted page is still mapped");
                    mappings += 1;
                }
            }
        }
        assert_eq!(self.reverse_maps.mappings(), mappings);

        for (id, frame) in self.frames.all().iter().filter(|(_, frame)| frame.kind.is_shared()) {
            let lockers =
                self.clients.values().iter().filter(|client| client.locked == Some(id)).count();
            assert_eq!(self.reverse_maps.locks(id) as usize, lockers);
            if frame.status == Status::Pooled {
                let is_locked = lockers > 0 || self.arrivals.contains((frame.object, frame.page));
                assert_eq!(self.pools[self.pool_of(id)].is_locked(frame.slot), is_locked);
            }
        }
    }

    /// The charges add up by holder, group and kind, and no group is over its `max`.
    fn audit_charges(&self) {
        let mut by_holder = IdVec::from_fn(self.charges.holders.len(), |_| [0; 2]);
        let mut by_group = IdVec::from_fn(self.charges.groups.len(), |_| 0);
        let mut by_kind = [0; PageKind::SharedFile as usize + 1];
        for (id, frame) in self.frames.all().iter().filter(|(_, frame)| frame.status.is_resident())
        {
            by_holder[frame.holder][0] += 1;
            by_holder[frame.holder][1] += u32::from(frame.kind.is_shared());
            by_group[self.charges.holders[frame.holder].group] += 1;
            by_kind[frame.kind as usize] += 1;
            let is_mapper = self.reverse_maps.of(id).iter().any(|m| m.who.holder() == frame.holder);
            let is_cached = frame.holder.index() >= self.clients.len();
            assert!(if frame.kind.is_shared() {
                is_mapper || is_cached
            } else {
                frame.holder.0 == frame.object.0
            });
        }
        for (id, holder) in self.charges.holders.iter() {
            assert_eq!([holder.resident.level(), holder.shared.level()], by_holder[id]);
        }
        if self.charges.is_split() {
            assert_eq!(self.charges.kinds.levels(), by_kind);
            for (id, group) in self.charges.groups.iter() {
                assert!(group.usage.level() == by_group[id] && group.counts.peak <= group.max);
            }
        }
        for (index, region) in self.scenario.objects().iter().enumerate() {
            let (id, kind) =
                (self.shared_object(index), PageKind::of(region.sharing, region.backing));
            let is_user = |&(who, client): &(ProcessSlot, &super::state::Client)| {
                client.waiter.is_somebody()
                    && self.scenario.role(who.index()).objects().any(|at| at == index)
            };
            let users: Vec<_> = self.clients.iter().filter(is_user).collect();
            let active = users.iter().filter(|(_, client)| client.is_active).count();
            assert_eq!(
                [self.objects[id].users, self.objects[id].active_users],
                [users.len() as u32, active as u32]
            );
            assert!(!users.is_empty() || !kind.is_anonymous() || self.frames_of(id).is_empty());
        }
    }

    /// Nothing that waits can pile up beyond what memory and the processes account for.
    fn audit_queues(&self, io: &Io) {
        let (processes, frames) = (self.clients.len(), self.frames.total() as usize);
        let fetching: usize =
            self.clients.values().iter().map(|client| client.fetching.len()).sum();
        assert!(self.arrivals.len() == fetching && fetching <= frames + processes);
        assert!(self.frame_queue.len() <= processes);
        assert!(self.pager().is_none_or(|pager| pager.written() <= 2 * frames));
        assert!(self.flusher.iter().all(|flusher| flusher.dirty() <= frames as u64));
        // Each writer may find the queue full with a pool's worth of pages to write.
        let writeback = &self.scenario.config().writeback;
        let most =
            writeback.queue_depth * writeback.cluster + (2 * frames * (processes + 1)) as u64;
        assert!(
            io.pages_being_written() <= most,
            "{} pages wait to be written",
            io.pages_being_written()
        );
    }

    /// The pages that have changed since they were last written, or could not be written.
    pub fn unwritten_pages(&self) -> BTreeSet<Name> {
        let frames = self.frames.all().values().iter().filter(|frame| {
            frame.contents == Contents::Dirty
                || matches!(frame.status, Status::Pinned | Status::Stranded)
        });
        frames.map(|frame| self.name(frame.object, frame.page, frame.kind.is_shared())).collect()
    }

    fn name(&self, object: ObjectId, page: u32, is_shared: bool) -> Name {
        let event = self.objects[object].event(
            crate::sim::meter::Kind::Evict,
            page,
            is_shared,
            Default::default(),
        );
        (event.pid, event.region, event.page.unwrap())
    }

    pub fn laundering(&self) -> u32 {
        self.frames.counts().laundering
    }

    /// Plants a fault: a lock that nobody will release.
    pub fn jam(&mut self, frame: FrameId) {
        self.set_locked(frame, true);
    }
}
