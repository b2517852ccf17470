//! What memory has measured.

use super::state::Memory;
use crate::{
    metrics::{GroupResult, ProcessResult, RegionResult},
    sim::{
        ids::ProcessSlot,
        meter::{Levels, mean},
    },
    units::{Duration, Instant},
};

impl Memory<'_> {
    pub fn report(&self, levels: &mut Levels, now: Instant) {
        self.frames.report(levels, now);
        levels.dirty_frames = self.dirty.area(now);
    }

    pub fn locked_frames(&self) -> u32 {
        self.pools.values().iter().map(|pool| pool.locked()).sum()
    }

    pub fn end_warmup(&mut self, now: Instant) {
        self.charges.restart(now);
        self.reverse_maps.restart(now);
        self.clients.values_mut().iter_mut().for_each(|client| client.past_share = 0.0);
    }

    /// Fills in the memory that a process has had, in a result that has its time.
    pub fn report_process(&self, who: ProcessSlot, result: &mut ProcessResult, now: Instant) {
        let (holder, client) = (&self.charges.holders[who.holder()], &self.clients[who]);
        let mut share = (holder.resident.area(now) - holder.shared.area(now)) as f64;
        if client.only_kind.is_none() {
            let frames = self.frames_of(who.object()).into_iter().map(|(_, frame)| frame);
            let mapped = frames.filter(|&frame| self.frames[frame].kind.is_shared());
            share += client.past_share;
            share += mapped.map(|frame| self.reverse_maps.share(frame, who, now)).sum::<f64>();
        }
        result.space_time = holder.resident.area(now) as f64 / 1e9;
        result.proportional_frames = Some(mean(share, Duration(result.time.total())));
    }

    pub fn region_results(&self, measured: Duration, now: Instant) -> Vec<RegionResult> {
        self.charges.kinds.results(self.scenario, measured, now)
    }

    /// Without the sums over their processes.
    pub fn group_results(&self, measured: Duration, now: Instant) -> Vec<GroupResult> {
        let groups = self.scenario.config().groups.iter().zip(&self.charges.groups.values()[1..]);
        groups.map(|(settings, group)| group.result(settings, measured, now)).collect()
    }
}
