//! Reclaim's passes, each twice as deep as the last, for kswapd and for a process that cannot wait for it.

use super::{
    balance::BATCH,
    evict::{Batch, Tally},
    lists::{ListScan, Plan},
    mglru::GenerationScan,
    state::{Attempt, Cause, Cx, Linux, Stop, Until},
};
use crate::{
    sim::ids::{GroupId, Id, ProcessSlot},
    units::Duration,
};

/// `DEF_PRIORITY`: a pass looks at one page in 2 to the power of its priority.
pub(super) const FIRST_PRIORITY: u32 = 12;
/// The longest that kswapd waits for writes to end.
const WRITEBACK_NAP: Duration = Duration::millis(100);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reclaimer {
    Kswapd,
    /// A process that found too few frames free.
    Direct,
    /// A process whose group is at a limit.
    Group(GroupId),
}

impl Reclaimer {
    /// The one group that it takes from, unless it takes from all.
    pub fn group(self) -> Option<GroupId> {
        if let Self::Group(group) = self { Some(group) } else { None }
    }
}

#[derive(Debug, Clone, Copy)]
enum Stage {
    Begin,
    /// The groups from this one on are still to do.
    Groups(GroupId),
    Lists(GroupId, ListScan),
    Generations(GroupId, GenerationScan),
    Judge,
}

/// One run of reclaim, which the kernel calls a `scan_control`.
pub(super) struct Reclaim {
    pub who: ProcessSlot,
    pub by: Reclaimer,
    pub priority: u32,
    pub wanted: u64,
    pub reclaimed: u64,
    /// The same when this pass began.
    pub reclaimed_before: u64,
    pub tally: Tally,
    pub plan: Plan,
    /// Each is set for a second round of passes, if the first freed nothing and skipped something.
    pub forces_deactivation: bool,
    pub ignores_low: bool,
    pub skipped_deactivation: bool,
    skipped_protected: bool,
    /// Under MGLRU, whether kswapd's next pass starts with aging.
    pub is_aging_due: bool,
    stage: Stage,
    pub batch: Option<Batch>,
}

impl Linux<'_> {
    /// kswapd's job. Its reclaim, if it had one, has just ended.
    pub(super) fn balance(&mut self, cx: &mut Cx) -> Attempt {
        while !self.is_balanced() && self.may_wake_kswapd() {
            self.start_reclaim(self.kswapd(), Reclaimer::Kswapd);
            self.resume_reclaim(self.kswapd(), cx)?;
        }
        if self.is_balanced() {
            (self.node.has_met_writeback, self.node.has_met_dirty) = (false, false);
        }
        Err(Stop::Sleep(Until::Needed))
    }

    fn is_balanced(&self) -> bool {
        self.free.count() > self.marks[2]
    }

    pub(super) fn start_reclaim(&mut self, who: ProcessSlot, by: Reclaimer) {
        self.spend(self.costs.reclaim);
        self.counts.allocstall += u64::from(by == Reclaimer::Direct);
        self.tasks[who].reclaim = Some(Box::new(Reclaim {
            who,
            by,
            priority: FIRST_PRIORITY,
            wanted: if by == Reclaimer::Kswapd { BATCH.max(self.marks[2].into()) } else { BATCH },
            reclaimed: 0,
            reclaimed_before: 0,
            tally: Tally::default(),
            plan: Plan::default(),
            forces_deactivation: false,
            ignores_low: false,
            skipped_deactivation: false,
            skipped_protected: false,
            is_aging_due: false,
            stage: Stage::Begin,
            batch: None,
        }));
    }

    /// Takes a task's reclaim to its end, if it has one.
    pub(super) fn resume_reclaim(&mut self, who: ProcessSlot, cx: &mut Cx) -> Attempt {
        let Some(mut reclaim) = self.tasks[who].reclaim.take() else { return Ok(()) };
        (self.is_stalled, self.node.is_kswapd_reclaiming) =
            (true, self.node.is_kswapd_reclaiming || who == self.kswapd());
        if let Err(stop) = self.make_passes(&mut reclaim, cx) {
            self.tasks[who].reclaim = Some(reclaim);
            return Err(stop);
        }
        self.history_mut(reclaim.by.group()).has_refaulted = [false; 2];
        self.tasks[who].tries.reclaimed = Some(reclaim.reclaimed);
        if reclaim.by == Reclaimer::Kswapd {
            self.node.is_kswapd_reclaiming = false;
            self.node.failures += u32::from(reclaim.reclaimed == 0);
        }
        // What follows is no longer a stall, so it has a step of its own.
        Err(Stop::Busy)
    }

    /// `balance_pgdat` and `do_try_to_free_pages`.
    fn make_passes(&mut self, reclaim: &mut Reclaim, cx: &mut Cx) -> Attempt {
        loop {
            self.evict_batch(reclaim, cx)?;
            self.yield_if_due()?;
            let next = |group: GroupId| Stage::Groups(GroupId::new(group.index() + 1));
            match reclaim.stage {
                Stage::Begin if reclaim.by == Reclaimer::Kswapd && self.is_balanced() => {
                    return Ok(());
                }
                Stage::Begin => self.begin_pass(reclaim),
                Stage::Groups(group) if group.index() == self.groups.len() => {
                    self.end_pass(reclaim)?
                }
                Stage::Groups(group) => {
                    reclaim.stage = self.begin_group(reclaim, group).unwrap_or(next(group))
                }
                Stage::Lists(group, mut scan) => {
                    let goes_on = self.scan_lists(reclaim, group, &mut scan, cx);
                    reclaim.stage =
                        if goes_on == Ok(false) { next(group) } else { Stage::Lists(group, scan) };
                    goes_on?;
                }
                Stage::Generations(group, mut scan) => {
                    let goes_on = self.scan_generations(reclaim, group, &mut scan, cx);
                    reclaim.stage =
                        if goes_on { Stage::Generations(group, scan) } else { next(group) };
                }
                Stage::Judge => {
                    if !reclaim.deepen() {
                        return Ok(());
                    }
                    reclaim.stage = Stage::Begin;
                }
            }
            if let Stage::Groups(_) = reclaim.stage {
                self.unplug(reclaim.who, cx);
            }
        }
    }

    fn begin_pass(&mut self, reclaim: &mut Reclaim) {
        (reclaim.reclaimed_before, reclaim.tally) = (reclaim.reclaimed, Tally::default());
        reclaim.stage = Stage::Groups(GroupId::ROOT);
        self.spend(self.costs.pass);
        match (self.settings.mglru, reclaim.by) {
            (true, Reclaimer::Kswapd) => self.age_generations_if_due(reclaim),
            (true, _) => {}
            (false, by) => {
                if by == Reclaimer::Kswapd && self.is_short_of_inactive(None) {
                    self.groups.ids().for_each(|group| self.deactivate_anonymous(group));
                }
                reclaim.plan = self.plan_pass(reclaim);
            }
        }
    }

    /// `None` if this pass leaves the group alone.
    fn begin_group(&mut self, reclaim: &mut Reclaim, group: GroupId) -> Option<Stage> {
        let account = &self.groups[group].account;
        if reclaim.by.group().is_some_and(|own| own != group) || account.usage.level() == 0 {
            return None;
        }
        if reclaim.by.group().is_none() && account.low > 0 && !reclaim.ignores_low {
            reclaim.skipped_protected = true;
            if account.is_protected() {
                return None;
            }
        }
        Some(match self.settings.mglru {
            true => Stage::Generations(group, self.begin_generation_scan(reclaim, group)),
            false => Stage::Lists(group, self.begin_list_scan(reclaim, group)),
        })
    }

    /// The end of `shrink_node`.
    fn end_pass(&mut self, reclaim: &mut Reclaim) -> Attempt {
        let (tally, node) = (reclaim.tally, &mut self.node);
        reclaim.stage = Stage::Judge;
        if reclaim.reclaimed > reclaim.reclaimed_before && reclaim.by.group().is_none() {
            node.failures = 0;
        }
        if reclaim.by != Reclaimer::Kswapd {
            return Ok(());
        }
        node.has_met_writeback |= tally.being_written > 0 && tally.being_written == tally.taken;
        node.has_met_dirty |= tally.unwritten == tally.files_taken;
        if tally.met_twice > 0 {
            node.written = 0;
            return Err(Stop::Sleep(Until::Nap(WRITEBACK_NAP, Cause::Writeback)));
        }
        Ok(())
    }
}

impl Reclaim {
    /// After a pass: returns whether to make another.
    fn deepen(&mut self) -> bool {
        if self.by == Reclaimer::Kswapd {
            let is_deep_enough =
                self.tally.scanned >= self.wanted && self.reclaimed > self.reclaimed_before;
            self.priority -= u32::from(!is_deep_enough);
            return self.priority > 0;
        }
        if self.reclaimed >= self.wanted || self.priority == 0 && self.reclaimed > 0 {
            return false;
        }
        if self.priority > 0 {
            self.priority -= 1;
            return true;
        }
        self.priority = FIRST_PRIORITY;
        if std::mem::take(&mut self.skipped_deactivation) {
            self.forces_deactivation = true;
            return true;
        }
        (self.forces_deactivation, self.ignores_low) = (false, true);
        std::mem::take(&mut self.skipped_protected)
    }
}
