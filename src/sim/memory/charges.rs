//! Who is charged for each resident frame: a holder, its group, and the kind of page.

use super::kind::PageKind;
use crate::{
    config::{Limits, Scenario},
    sim::{
        answers::Fault,
        ids::{GroupId, HolderId, Id, IdVec, PoolId},
        meter::Gauge,
    },
    units::{Duration, Instant},
};

/// A process, or a group's cache: the shared pages that none of its processes is charged for.
pub struct Holder {
    pub pool: PoolId,
    pub group: GroupId,
    pub resident: Gauge,
    /// Those of its frames that hold shared pages.
    pub shared: Gauge,
}

pub struct Group {
    pub low: u32,
    pub high: u32,
    pub max: u32,
    pub cache: HolderId,
    pub usage: Gauge,
    pub counts: GroupCounts,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct GroupCounts {
    pub peak: u32,
    pub limit_reclaims: u64,
    pub protected_reclaims: u64,
    pub delays: u64,
    pub kills: u64,
}

impl Group {
    /// What it keeps to by replacing its own pages.
    #[inline]
    pub fn limit(&self) -> u32 {
        self.high.min(self.max)
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.usage.level() >= self.limit()
    }

    #[inline]
    pub fn is_at_max(&self) -> bool {
        self.usage.level() >= self.max
    }

    #[inline]
    pub fn is_protected(&self) -> bool {
        self.usage.level() <= self.low
    }

    /// What a page taken over `high` costs: as many seconds as the square of the excess as a share
    /// of `high`, and at most 1/32. Linux's `calculate_high_delay` asks that for each of 64 pages.
    pub fn delay(&self) -> Option<Duration> {
        let excess = self.usage.level().checked_sub(self.high).filter(|&excess| excess > 0)?;
        let share = f64::from(excess) / f64::from(self.high);
        Some(Duration::from_seconds((share * share).min(1.0 / 32.0)))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct KindAccount {
    pub resident: Gauge,
    pub faults: u64,
    pub major_faults: u64,
    pub refaults: u64,
    pub cow_faults: u64,
}

pub struct Charges {
    pub holders: IdVec<HolderId, Holder>,
    pub groups: IdVec<GroupId, Group>,
    pub kinds: [KindAccount; PageKind::COUNT],
    /// Without regions or groups, only the holders are kept.
    is_split: bool,
}

impl Charges {
    pub fn new(scenario: &Scenario, mut pool_of: impl FnMut(HolderId, GroupId) -> PoolId) -> Self {
        let limits = std::iter::once(Limits::NONE).chain(scenario.group_limits());
        let frames = |count: u64| count.try_into().unwrap_or(u32::MAX);
        let group = |(index, limits): (usize, Limits)| Group {
            low: frames(limits.low),
            high: frames(limits.high),
            max: frames(limits.max),
            cache: HolderId::new(scenario.mpl() as usize + index),
            usage: Gauge::default(),
            counts: GroupCounts::default(),
        };
        let groups: IdVec<GroupId, _> = limits.enumerate().map(group).collect();
        let members = scenario.roles().map(|role| GroupId::of(role.group)).chain(groups.ids());
        let holder = |(index, group)| {
            let (resident, shared) = Default::default();
            Holder { pool: pool_of(HolderId::new(index), group), group, resident, shared }
        };
        Self {
            holders: members.enumerate().map(holder).collect(),
            is_split: groups.len() > 1 || scenario.has_regions(),
            groups,
            kinds: Default::default(),
        }
    }

    #[inline(always)]
    pub fn is_split(&self) -> bool {
        self.is_split
    }

    #[inline(always)]
    pub fn charge<const IS_PLAIN: bool>(&mut self, holder: HolderId, kind: PageKind, now: Instant) {
        self.holders[holder].resident.rise(now);
        if !IS_PLAIN && self.is_split {
            self.split(holder, kind, now, Gauge::rise);
        }
    }

    #[inline(always)]
    pub fn uncharge<const IS_PLAIN: bool>(
        &mut self,
        holder: HolderId,
        kind: PageKind,
        now: Instant,
    ) {
        self.holders[holder].resident.fall(now);
        if !IS_PLAIN && self.is_split {
            self.split(holder, kind, now, Gauge::fall);
        }
    }

    #[inline(never)]
    fn split(
        &mut self,
        id: HolderId,
        kind: PageKind,
        now: Instant,
        change: impl Fn(&mut Gauge, Instant),
    ) {
        let holder = &mut self.holders[id];
        if kind.is_shared() {
            change(&mut holder.shared, now);
        }
        change(&mut self.kinds[kind as usize].resident, now);
        let group = &mut self.groups[holder.group];
        change(&mut group.usage, now);
        group.counts.peak = group.counts.peak.max(group.usage.level());
    }

    #[inline(always)]
    pub fn count_fault(&mut self, kind: PageKind, fault: Fault) {
        if self.is_split {
            let account = &mut self.kinds[kind as usize];
            account.faults += 1;
            account.major_faults += u64::from(fault.is_major());
            account.refaults += u64::from(fault == Fault::Refault);
            account.cow_faults += u64::from(fault == Fault::CopyOnWrite);
        }
    }

    /// Forgets all but the present levels.
    pub fn restart(&mut self, now: Instant) {
        self.holders.values_mut().iter_mut().for_each(|holder| holder.restart(now));
        for group in self.groups.values_mut() {
            group.usage.restart(now);
            group.counts = GroupCounts { peak: group.usage.level(), ..GroupCounts::default() };
        }
        for account in &mut self.kinds {
            account.resident.restart(now);
            *account = KindAccount { resident: account.resident, ..KindAccount::default() };
        }
    }
}

impl Holder {
    pub fn restart(&mut self, now: Instant) {
        self.resident.restart(now);
        self.shared.restart(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    #[test]
    fn a_group_is_protected_then_full_then_slowed_then_at_its_max() {
        let class = r#"(pattern: Refs("1"), group: "g", count: 2)"#;
        let groups = r#"groups=[(name: "g", low: 5, high: 10, max: 14)]"#;
        let scenario = scenario(class, &["memory.frames=99", groups]);
        let mut charges = Charges::new(&scenario, |_, _| PoolId(0));
        let mut states = Vec::new();
        for page in 1..=14 {
            // Two processes and the cache.
            charges.charge::<false>(
                HolderId([0, 1, 3][page % 3]),
                PageKind::SharedFile,
                Instant(0),
            );
            let group = &charges.groups[GroupId(1)];
            states.push((group.is_protected(), group.is_full(), group.delay(), group.is_at_max()));
        }
        assert_eq!(states[5 - 1], (true, false, None, false));
        assert_eq!(states[6 - 1], (false, false, None, false));
        assert_eq!(states[10 - 1], (false, true, None, false));
        assert_eq!(states[11 - 1], (false, true, Some(Duration::millis(10)), false));
        assert_eq!(states[14 - 1], (false, true, Some(Duration::micros(31_250)), true));
    }
}
