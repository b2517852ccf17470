//! Who is charged for each resident frame: a holder, its group, and the kind of page.

use crate::{
    config::Scenario,
    sim::{
        answers::Fault,
        groups::GroupAccount,
        ids::{GroupId, HolderId, Id, IdVec, PoolId},
        kinds::{Kinds, PageKind},
        meter::Gauge,
    },
    units::Instant,
};

/// A process, or a group's cache: the shared pages that none of its processes is charged for.
pub struct Holder {
    pub pool: PoolId,
    pub group: GroupId,
    pub resident: Gauge,
    /// Those of its frames that hold shared pages.
    pub shared: Gauge,
}

pub struct Charges {
    pub holders: IdVec<HolderId, Holder>,
    pub groups: IdVec<GroupId, GroupAccount>,
    pub kinds: Kinds,
    /// Without regions or groups, only the holders are kept.
    is_split: bool,
}

impl Charges {
    pub fn new(scenario: &Scenario, mut pool_of: impl FnMut(HolderId, GroupId) -> PoolId) -> Self {
        let groups: IdVec<GroupId, _> = GroupAccount::all(scenario).collect();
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

    /// The holder of a group's shared pages that none of its processes is charged for.
    #[inline]
    pub fn cache(&self, group: GroupId) -> HolderId {
        HolderId::new(self.holders.len() - self.groups.len() + group.index())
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
        change(self.kinds.resident(kind), now);
        let group = &mut self.groups[holder.group];
        change(&mut group.usage, now);
        group.counts.peak = group.counts.peak.max(group.usage.level());
    }

    #[inline(always)]
    pub fn count_fault(&mut self, kind: PageKind, fault: Fault) {
        if self.is_split {
            self.kinds.count_fault(kind, fault);
        }
    }

    /// Forgets all but the present levels.
    pub fn restart(&mut self, now: Instant) {
        self.holders.values_mut().iter_mut().for_each(|holder| holder.restart(now));
        self.groups.values_mut().iter_mut().for_each(|group| group.restart(now));
        self.kinds.restart(now);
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
    use crate::{sim::fixture::scenario, units::Duration};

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
