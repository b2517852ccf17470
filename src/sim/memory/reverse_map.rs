//! Which processes map each shared frame. A private frame needs none: its object is its mapper.

use crate::{
    sim::ids::{FrameId, ProcessSlot},
    units::{Instant, PageId},
};
use rustc_hash::FxHashMap;

#[derive(Debug, Clone, Copy)]
pub struct Mapper {
    pub who: ProcessSlot,
    /// In the mapper's own page table.
    pub page: PageId,
    /// The frame's `share` when it was mapped.
    share_before: f64,
}

#[derive(Default)]
struct Mappers {
    /// By slot. Never empty.
    all: Vec<Mapper>,
    /// How many of them faulted for the page and have yet to use it.
    locks: u32,
    /// One mapper's part of the frame, summed over nanoseconds up to `since`. Keeping it here
    /// spares a visit to every mapper when one comes or goes.
    share: f64,
    since: Instant,
}

impl Mappers {
    fn share_at(&self, now: Instant) -> f64 {
        self.share + (now - self.since).0 as f64 / self.all.len().max(1) as f64
    }

    fn find(&self, who: ProcessSlot) -> Result<usize, usize> {
        self.all.binary_search_by_key(&who, |mapper| mapper.who)
    }
}

#[derive(Default)]
pub struct ReverseMaps(FxHashMap<FrameId, Mappers>);

impl ReverseMaps {
    pub fn of(&self, frame: FrameId) -> &[Mapper] {
        self.0.get(&frame).map_or(&[], |mappers| &mappers.all)
    }

    pub fn add(&mut self, frame: FrameId, who: ProcessSlot, page: PageId, now: Instant) {
        let mappers = self.0.entry(frame).or_insert(Mappers { since: now, ..Default::default() });
        (mappers.share, mappers.since) = (mappers.share_at(now), now);
        let at = mappers.find(who).expect_err("a process maps a page once");
        mappers.all.insert(at, Mapper { who, page, share_before: mappers.share });
    }

    /// The mapper's part of the frame since it mapped it, in frame-nanoseconds.
    pub fn share(&self, frame: FrameId, who: ProcessSlot, now: Instant) -> f64 {
        let mappers = &self.0[&frame];
        let at = mappers.find(who).expect("the process maps the frame");
        mappers.share_at(now) - mappers.all[at].share_before
    }

    /// Returns the mapper's [`ReverseMaps::share`].
    #[must_use]
    pub fn remove(&mut self, frame: FrameId, who: ProcessSlot, now: Instant) -> f64 {
        let mappers = self.0.get_mut(&frame).expect("the frame is mapped");
        (mappers.share, mappers.since) = (mappers.share_at(now), now);
        let mapper = mappers.all.remove(mappers.find(who).expect("the process maps the frame"));
        let share = mappers.share - mapper.share_before;
        if mappers.all.is_empty() {
            self.0.remove(&frame);
        }
        share
    }

    pub fn count_lock(&mut self, frame: FrameId, change: i32) {
        let mappers = self.0.get_mut(&frame).expect("only a mapper locks a frame");
        mappers.locks = mappers.locks.wrapping_add_signed(change);
    }

    pub fn locks(&self, frame: FrameId) -> u32 {
        self.0.get(&frame).map_or(0, |mappers| mappers.locks)
    }

    /// Counts every share from now.
    pub fn restart(&mut self, now: Instant) {
        for mappers in self.0.values_mut() {
            (mappers.share, mappers.since) = (0.0, now);
            mappers.all.iter_mut().for_each(|mapper| mapper.share_before = 0.0);
        }
    }

    #[cfg(test)]
    pub fn mappings(&self) -> usize {
        self.0.values().map(|mappers| mappers.all.len()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_divided_among_its_mappers_of_the_moment() {
        let (mut maps, frame, [a, b]) =
            (ReverseMaps::default(), FrameId(3), [5, 2].map(ProcessSlot));
        maps.add(frame, a, 7, Instant(100));
        maps.add(frame, b, 9, Instant(110));
        assert!(maps.of(frame).iter().map(|mapper| (mapper.who, mapper.page)).eq([(b, 9), (a, 7)]));
        assert_eq!(maps.remove(frame, a, Instant(150)), 10.0 + 20.0);
        assert_eq!(maps.share(frame, b, Instant(151)), 20.0 + 1.0);
        maps.restart(Instant(155));
        assert_eq!(maps.remove(frame, b, Instant(160)), 5.0);
        assert!(maps.of(frame).is_empty());
    }
}
