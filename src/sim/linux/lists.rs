//! The active and inactive lists: scanning them, and what moves a page from one to the other.
//! Where MGLRU has a rule of its own for the same moment, this is where the two part.

use super::{
    balance::{ACTIVE, BATCH, History, INACTIVE, Lengths, Quota},
    frames::{ANONYMOUS, End, FILE, Flag},
    reclaim::{FIRST_PRIORITY, Reclaim, Reclaimer},
    state::{Attempt, Cause, Cx, Linux, Stop, Until},
    table::Shadow,
};
use crate::{
    sim::ids::{FrameId, GroupId, ProcessSlot},
    units::Duration,
};

/// The longest that a process waits for others to put isolated pages back.
const ISOLATED_NAP: Duration = Duration::millis(20);

// A shadow's marks.
const WAS_WORKINGSET: u8 = 1;
const BY_ITS_GROUP: u8 = 2;

/// What a pass has settled before it looks at any group (`prepare_scan_count`).
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Plan {
    /// By side.
    may_deactivate: [bool; 2],
    weights: [u64; 2],
}

/// One pass over one group.
#[derive(Debug, Clone, Copy)]
pub(super) struct ListScan {
    quota: Quota,
    reclaimed_before: u64,
    /// A batch that was put off for a nap.
    deferred: Option<(usize, u64, u64)>,
}

impl Linux<'_> {
    /// One group's, or the whole machine's.
    pub(super) fn history_mut(&mut self, group: Option<GroupId>) -> &mut History {
        group.map_or(&mut self.node.history, |group| &mut self.groups[group].history)
    }

    fn pages_per_gib(&self) -> u64 {
        (1 << 30) / self.scenario.config().memory.page_size.0
    }

    pub(super) fn plan_pass(&mut self, reclaim: &Reclaim) -> Plan {
        let (target, swappiness) = (reclaim.by.group(), self.settings.swappiness);
        let (lengths, history) = (self.lengths(target), *self.history_mut(target));
        let may_deactivate = [ANONYMOUS, FILE].map(|side| {
            reclaim.forces_deactivation
                || history.has_refaulted[side]
                || lengths.is_inactive_low(side, self.pages_per_gib())
        });
        let has_plenty =
            |side: usize| lengths.inactive(side) >> reclaim.priority > 0 && !may_deactivate[side];
        let is_file_tiny = target.is_none()
            && lengths.of(FILE) + u64::from(self.free.count()) <= self.marks[2].into();
        // Weights of 1 and 1 stand for all of both sides.
        let weights = match () {
            () if !self.can_swap() || target.is_some() && swappiness == 0 => [0, 1],
            () if reclaim.priority == 0 && swappiness > 0 => [1, 1],
            () if is_file_tiny && has_plenty(ANONYMOUS) => [1, 0],
            () if has_plenty(FILE) => [0, 1],
            () => history.weights(swappiness),
        };
        Plan { may_deactivate, weights }
    }

    /// `get_scan_count`. A group with a `low` is scanned in proportion to its excess over that.
    pub(super) fn begin_list_scan(&self, reclaim: &Reclaim, group: GroupId) -> ListScan {
        let (account, weights) = (&self.groups[group].account, reclaim.plan.weights);
        let is_protected = reclaim.by.group().is_none() && !reclaim.ignores_low && account.low > 0;
        let whole = if weights == [1, 1] { 1 } else { weights[ANONYMOUS] + weights[FILE] };
        let share = |side: usize, length: u64| {
            let protected = length * u64::from(account.low)
                / (u64::from(account.usage.level().max(account.low)) + 1);
            let length = if is_protected { (length - protected).max(BATCH) } else { length };
            (length >> reclaim.priority) * weights[side] / whole
        };
        let lengths = self.lengths(Some(group));
        let pages = [ANONYMOUS, FILE].map(|side| lengths.0[side].map(|length| share(side, length)));
        ListScan {
            quota: Quota::new(Lengths(pages)),
            reclaimed_before: reclaim.reclaimed,
            deferred: None,
        }
    }

    /// One batch of `shrink_lruvec`. Returns whether there are more.
    pub(super) fn scan_lists(
        &mut self,
        reclaim: &mut Reclaim,
        group: GroupId,
        scan: &mut ListScan,
        cx: &mut Cx,
    ) -> Attempt<bool> {
        let scans_all = reclaim.by == Reclaimer::Direct && reclaim.priority == FIRST_PRIORITY;
        let has_enough = reclaim.reclaimed - scan.reclaimed_before >= reclaim.wanted && !scans_all;
        let deferred = scan.deferred.take();
        match deferred.or_else(|| scan.quota.next(has_enough)) {
            None => {
                if self.is_short_of_inactive(Some(group)) {
                    self.deactivate_anonymous(group);
                }
                return Ok(false);
            }
            Some((side, ACTIVE, count)) if reclaim.plan.may_deactivate[side] => {
                self.deactivate(group, side, count)
            }
            Some((_, ACTIVE, _)) => reclaim.skipped_deactivation = true,
            Some(batch @ (side, ..))
                if reclaim.by != Reclaimer::Kswapd && self.has_too_many_isolated(side) =>
            {
                if deferred.is_none() {
                    scan.deferred = Some(batch);
                    return Err(Stop::Sleep(Until::Nap(ISOLATED_NAP, Cause::TooManyIsolated)));
                }
            }
            Some((side, _, count)) => {
                let (lists, frames) = (&mut self.groups[group].lists, &mut self.frames);
                let take =
                    |_| lists.oldest(side, INACTIVE).inspect(|&frame| lists.remove(frames, frame));
                let pages = (0..count).map_while(take).collect();
                self.isolate(reclaim, group, side, pages, cx);
            }
        }
        Ok(true)
    }

    /// `too_many_isolated`.
    pub(super) fn has_too_many_isolated(&self, side: usize) -> bool {
        self.node.isolated[side] > self.lengths(None).inactive(side) / 8
    }

    pub(super) fn is_short_of_inactive(&self, group: Option<GroupId>) -> bool {
        self.swap.capacity() > 0
            && self.lengths(group).is_inactive_low(ANONYMOUS, self.pages_per_gib())
    }

    pub(super) fn deactivate_anonymous(&mut self, group: GroupId) {
        self.deactivate(group, ANONYMOUS, BATCH);
    }

    /// `shrink_active_list`. Use keeps only code active.
    fn deactivate(&mut self, group: GroupId, side: usize, count: u64) {
        let batch = self.groups[group].lists.oldest_first(&self.frames, side, ACTIVE);
        batch.take(count as usize).for_each(|frame| self.prefetch_entry(frame));
        for _ in 0..count.min(self.groups[group].lists.len(side, ACTIVE)) {
            let frame =
                self.groups[group].lists.oldest(side, ACTIVE).expect("the list is long enough");
            self.spend(self.costs.scan);
            if !self.take_accessed(frame).as_code {
                self.frames[frame].set(Flag::Active, false);
                self.frames[frame].set(Flag::Workingset, true);
            }
            self.enlist_again(frame);
        }
    }

    fn put_on_list(&mut self, frame: FrameId, end: End) {
        let entry = self.frames[frame];
        if entry.is(Flag::Unevictable) {
            return;
        }
        let rank = if self.settings.mglru {
            self.generation_for(frame, end)
        } else {
            entry.is(Flag::Active).into()
        };
        self.groups[entry.group].lists.put(&mut self.frames, frame, rank, end);
    }

    /// `folio_add_lru`. Under MGLRU, what a fault brings in starts young.
    pub(super) fn enlist_new(&mut self, who: ProcessSlot, frame: FrameId) {
        if self.settings.mglru && self.is_in_fault(who) {
            self.frames[frame].set(Flag::Active, true);
        }
        self.put_on_list(frame, End::Newest);
    }

    /// `move_folios_to_lru`.
    pub(super) fn enlist_again(&mut self, frame: FrameId) {
        if self.settings.mglru {
            self.reset_kept(frame);
        } else if self.frames[frame].is(Flag::Active) {
            self.advance_age(self.frames[frame].group);
        }
        self.put_on_list(frame, End::Newest);
    }

    /// `folio_rotate_reclaimable`.
    pub(super) fn enlist_for_eviction(&mut self, frame: FrameId) {
        self.frames[frame].set(Flag::Active, false);
        self.put_on_list(frame, End::Oldest);
    }

    /// `folio_mark_accessed`: a system call has used a page, or a process has let go of one that it had used.
    pub(super) fn mark_accessed(&mut self, frame: FrameId) {
        let entry = &mut self.frames[frame];
        if !entry.is(Flag::Referenced) {
            entry.set(Flag::Referenced, true);
        } else if self.settings.mglru {
            entry.uses = (entry.uses + u8::from(entry.is(Flag::Workingset))).min(3);
            entry.set(Flag::Workingset, true);
        } else if !entry.is(Flag::Active) && entry.list.is_some() {
            entry.set(Flag::Active, true);
            entry.set(Flag::Referenced, false);
            self.enlist_again(frame);
        }
    }

    fn advance_age(&mut self, group: GroupId) {
        [Some(group), None].into_iter().for_each(|level| self.history_mut(level).age += 1);
    }

    pub(super) fn add_cost(&mut self, group: GroupId, side: usize, cost: u64) {
        for level in [Some(group), None] {
            let lengths = self.lengths(level);
            self.history_mut(level).add_cost(side, cost, lengths.of(ANONYMOUS) + lengths.of(FILE));
        }
    }

    /// `workingset_eviction`.
    pub(super) fn shadow_of(&mut self, frame: FrameId, by: Reclaimer) -> Shadow {
        if self.settings.mglru {
            return self.generation_shadow(frame);
        }
        let was_workingset = u8::from(self.frames[frame].is(Flag::Workingset)) * WAS_WORKINGSET;
        let age = self.history_mut(by.group()).age;
        match by.group() {
            Some(group) => self.advance_age(group),
            None => self.node.history.age += 1,
        }
        Shadow::new(age, was_workingset | by.group().map_or(0, |_| BY_ITS_GROUP))
    }

    /// `workingset_refault`: a page starts active if it would have stayed, given the others' frames.
    pub(super) fn refault(&mut self, who: ProcessSlot, frame: FrameId, shadow: Shadow) {
        self.frames[frame].set(Flag::Refaulted, true);
        if self.settings.mglru {
            return self.generation_refault(who, frame, shadow);
        }
        let (group, side) = (self.frames[frame].group, self.frames[frame].side());
        self.count_refault(side);
        let level = Some(group).filter(|_| shadow.marks() & BY_ITS_GROUP != 0);
        if shadow.age(self.history_mut(level).age)
            > self.lengths(level).competing(side, self.can_swap())
        {
            return;
        }
        self.frames[frame].set(Flag::Active, true);
        self.advance_age(group);
        [Some(group), None]
            .into_iter()
            .for_each(|level| self.history_mut(level).has_refaulted[side] = true);
        if shadow.marks() & WAS_WORKINGSET != 0 {
            self.frames[frame].set(Flag::Workingset, true);
            self.add_cost(group, side, 1);
        }
    }

    pub(super) fn count_refault(&mut self, side: usize) {
        *[&mut self.counts.workingset_refault_anon, &mut self.counts.workingset_refault_file]
            [side] += 1;
    }
}
