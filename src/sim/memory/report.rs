//! What memory has measured.

use super::{charges::KindAccount, kind::PageKind, state::Memory};
use crate::{
    config::{Backing, Sharing},
    metrics::{GroupResult, ProcessResult, RegionResult},
    sim::{ids::ProcessSlot, meter::Levels},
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

    /// One for each kind of region that the workload has, if it has `regions` or groups.
    pub fn region_results(&self, measured: Duration, now: Instant) -> Vec<RegionResult> {
        let sharings = [Sharing::Private, Sharing::Shared, Sharing::CopyOnWrite];
        let kinds =
            sharings.map(|sharing| [Backing::File, Backing::Anonymous].map(|b| (sharing, b)));
        let is_used = |&kind: &(Sharing, Backing)| {
            let mut regions = self.scenario.roles().flat_map(|role| &role.regions[..]);
            self.charges.is_split()
                && regions.any(|region| (region.sharing, region.backing) == kind)
        };
        let result = |(sharing, backing)| {
            let kind = PageKind::of(sharing, backing);
            let account = |kind: PageKind| self.charges.kinds[kind as usize];
            let (pages, copies) = (account(kind), kind.copy().map(account).unwrap_or_default());
            let frames = |of: KindAccount| mean(of.resident.area(now) as f64, measured);
            RegionResult {
                sharing,
                backing,
                mean_frames: frames(pages) + frames(copies),
                mean_copies: frames(copies),
                faults: pages.faults + copies.faults,
                major_faults: pages.major_faults + copies.major_faults,
                refaults: pages.refaults + copies.refaults,
                cow_faults: pages.cow_faults,
            }
        };
        kinds.into_iter().flatten().filter(is_used).map(result).collect()
    }

    /// Without the sums over their processes.
    pub fn group_results(&self, measured: Duration, now: Instant) -> Vec<GroupResult> {
        let groups = self.scenario.config().groups.iter().zip(&self.charges.groups.values()[1..]);
        let results = groups.map(|(settings, group)| GroupResult {
            name: settings.name.clone(),
            mean_frames: mean(group.usage.area(now) as f64, measured),
            peak_frames: group.counts.peak.into(),
            limit_reclaims: group.counts.limit_reclaims,
            protected_reclaims: group.counts.protected_reclaims,
            delays: group.counts.delays,
            oom_kills: group.counts.kills,
            ..GroupResult::default()
        });
        results.collect()
    }
}

fn mean(area: f64, time: Duration) -> f64 {
    if time > Duration::ZERO { area / time.0 as f64 } else { 0.0 }
}
