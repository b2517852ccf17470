//! Memory's side of `mode: Fast`: telling each process's sampler which references would do something.

use super::{
    frames::{Contents, Status},
    state::{Memory, Pooling},
};
use crate::{
    sim::{
        ids::{FrameId, Id, PoolId, ProcessSlot},
        page_table::Entry,
    },
    units::PageId,
    workload::{Heeds, Stream},
};

impl Memory<'_> {
    #[inline(always)]
    pub fn is_fast(&self) -> bool {
        self.stirred.is_some()
    }

    /// For a stream that has run out. See [`Sampler::refill`](crate::workload::Sampler::refill).
    pub fn skip(&mut self, who: ProcessSlot, stream: &mut Stream, most: u64, epoch: u64) -> u64 {
        while let Some(pool) = self.stirred.as_mut().and_then(Vec::pop) {
            self.heed_cleared_bits(pool);
        }
        let (pool, own) =
            (&mut self.pools[self.clients[who].pool], &mut self.objects[who.object()]);
        let owner = if self.clocks.len() == 0 { 0 } else { who.0 };
        let Some(sampler) = &mut own.sampler else {
            self.refill(who, stream);
            return 0;
        };
        let (period, left) = pool.period(owner);
        let skipped =
            sampler.refill(stream, &mut own.space, most.min(left), epoch.wrapping_add(period));
        pool.skip(owner, skipped);
        self.advance_clock(who, skipped as usize);
        self.cover(who);
        skipped
    }

    fn heed_cleared_bits(&mut self, pool: PoolId) {
        let (slots, are_all) = self.pools[pool].take_cleared();
        slots
            .into_iter()
            .for_each(|slot| self.disturb_frame(self.pools[pool].frame(slot), Heeds::Any));
        if !are_all {
            return;
        }
        let is_one = matches!(self.pooling, Pooling::One);
        let processes = if is_one {
            0..self.clients.len()
        } else {
            pool.index()..self.clients.len().min(pool.index() + 1)
        };
        let samplers =
            self.objects.values_mut()[processes].iter_mut().filter_map(|own| own.sampler.as_mut());
        samplers.for_each(|sampler| sampler.disturb_all());
        if !is_one && !self.scenario.objects().is_empty() {
            self.pools[pool]
                .frames()
                .to_vec()
                .into_iter()
                .for_each(|frame| self.disturb_frame(frame, Heeds::Any));
        }
    }

    /// For all who use a frame's page. The frame may have lost it since.
    pub(super) fn disturb_frame(&mut self, frame: FrameId, heeds: Heeds) {
        let entry = self.frames[frame];
        if !self.is_fast() || !entry.has_page() {
            return;
        }
        if !entry.kind.is_shared() {
            return self.objects[entry.object].disturb(entry.page, heeds);
        }
        for mapper in self.reverse_maps.of(frame) {
            self.objects[mapper.who.object()].disturb(mapper.page, heeds);
        }
    }

    /// A process has just hit a page.
    pub fn settle(&mut self, who: ProcessSlot, page: PageId) {
        if !self.objects[who.object()].sampler.as_ref().is_some_and(|sampler| sampler.is_sparse()) {
            return;
        }
        let heeds = match self.objects[who.object()].table.get(page) {
            // The entry says enough, and the frame is far off in the host's memory.
            Entry::Mapped { slot, is_writable } => {
                match self.pools[self.clients[who].pool].is_marked(slot) {
                    false => Heeds::Any,
                    true if is_writable => Heeds::Nothing,
                    true => Heeds::Writes,
                }
            }
            Entry::Trapping(frame) => self.heeds(who, frame),
            Entry::Absent(_) => unreachable!("it was hit"),
        };
        let own = &mut self.objects[who.object()];
        own.sampler.iter_mut().for_each(|sampler| sampler.settle(own.space.number(page), heeds));
    }

    /// For a page that is pinned, or in another's pool.
    fn heeds(&self, who: ProcessSlot, frame: FrameId) -> Heeds {
        let (entry, pool) = (self.frames[frame], self.pool_of(frame));
        // A use of a page that nobody is charged for may yet take it over.
        let is_unowned =
            entry.holder.index() >= self.clients.len() && pool != self.clients[who].pool;
        match entry.status {
            Status::Pinned => Heeds::Nothing,
            _ if is_unowned || !self.pools[pool].is_marked(entry.slot) => Heeds::Any,
            _ if entry.contents == Contents::Dirty && !entry.kind.is_original() => Heeds::Nothing,
            _ => Heeds::Writes,
        }
    }
}
