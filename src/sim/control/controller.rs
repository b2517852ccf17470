//! What is the same under every [`Rule`]: the queue for admission, the victim and the turns.

use super::{
    claims::{Claims, SharedPage},
    pressure::READINGS_A_PERIOD,
    registry,
    rules::{Decision, Load, Progress, Rule},
    working_set::WorkingSet,
};
use crate::{
    config::{LoadControl, Scenario, Victim, derived},
    sim::{
        ids::{GroupId, Id, IdVec, ProcessSlot},
        meter::{Gauge, Levels},
    },
    units::{Duration, Instant, PageId, Ref},
};
use std::collections::BTreeMap;

/// What load control is told of the rest of the system.
pub struct Summary<'a> {
    pub now: Instant,
    pub free_frames: u32,
    pub totals: Progress,
    pub resident: &'a dyn Fn(ProcessSlot) -> u32,
    /// When a process last took a major fault.
    pub faulted_at: &'a dyn Fn(ProcessSlot) -> Instant,
}

/// It takes effect with [`Control::admit`], [`Control::suspend`] or [`Control::remove_process`].
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Admit(ProcessSlot),
    Suspend(ProcessSlot),
    Kill(ProcessSlot),
}

#[derive(Default)]
struct Member {
    is_active: bool,
    /// Its key among the active processes or the waiting ones.
    place: u64,
    /// When it was last admitted or suspended. `None` until its first admission.
    changed_at: Option<Instant>,
    /// Measured only where the rule needs it.
    working_set: Option<Box<WorkingSet>>,
    /// Its virtual clock when its shared pages are next listed.
    next_listing: u64,
}

pub struct Control<'a> {
    scenario: &'a Scenario,
    rule: Box<dyn Rule>,
    period: Option<Duration>,
    turn: Duration,
    tau: Option<u64>,
    members: IdVec<ProcessSlot, Member>,
    /// Each in the order of joining.
    active: BTreeMap<u64, ProcessSlot>,
    waiting: BTreeMap<u64, ProcessSlot>,
    joinings: u64,
    active_count: Gauge,
    last_turn: Instant,
    claims: Claims,
    /// Working sets must also fit in their groups. Only that rule knows enough to say if they do.
    minds_groups: bool,
    overfull_since: Option<Instant>,
}

impl<'a> Control<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let config = scenario.config();
        let turn = config.suspension.turn.unwrap_or(Duration::LIMIT);
        let period = Duration(match config.load_control {
            LoadControl::Pressure { period, .. } => {
                derived(period).0.div_ceil(READINGS_A_PERIOD).min(turn.0.div_ceil(8))
            }
            LoadControl::Custom { period, .. } => derived(period).0.min(turn.0).div_ceil(8),
            _ => scenario.settling_time().min(turn).0.div_ceil(8),
        });
        let tau = match config.load_control {
            LoadControl::WorkingSet { tau, .. } => {
                Some(derived(tau).references(config.cpu.reference).max(1))
            }
            _ => None,
        };
        Self {
            scenario,
            rule: registry::build(scenario),
            period: (config.load_control != LoadControl::Off)
                .then_some(period.max(config.cpu.reference.rounded_up())),
            turn,
            tau,
            members: IdVec::from_fn(scenario.mpl() as usize, |_| Member::default()),
            active: BTreeMap::new(),
            waiting: BTreeMap::new(),
            joinings: 0,
            active_count: Gauge::default(),
            last_turn: Instant::default(),
            claims: Claims::new(scenario, tau),
            minds_groups: tau.is_some() && !config.groups.is_empty(),
            overfull_since: None,
        }
    }

    /// How often it should be consulted, besides at each start and exit.
    pub fn period(&self) -> Option<Duration> {
        self.period
    }

    pub fn watches_pressure(&self) -> bool {
        matches!(self.scenario.config().load_control, LoadControl::Pressure { .. })
    }

    /// To be followed at once by a review.
    pub fn read_pressure(&mut self, levels: &Levels, now: Instant) {
        let stalled = match self.scenario.config().load_control {
            LoadControl::Pressure { full: Some(true), .. } => levels.all_stalled,
            _ => levels.some_stalled,
        };
        self.rule.read_pressure(now, stalled, self.active.len() as u64);
    }

    /// A new process joins the queue for admission.
    pub fn add_process(&mut self, who: ProcessSlot, now: Instant) {
        let role = self.scenario.role(who.index());
        self.members[who] = Member {
            working_set: self.tau.map(|tau| Box::new(WorkingSet::new(tau))),
            next_listing: self.tau.filter(|_| role.objects().count() > 0).unwrap_or(u64::MAX),
            ..Member::default()
        };
        self.claims.add_process(who, role);
        self.join(who, false, 0, now);
    }

    pub fn remove_process(&mut self, who: ProcessSlot, now: Instant) {
        self.leave(who, now);
        self.claims.set_active(who, false, 0);
        self.members[who] = Member::default();
    }

    /// Returns how long it had been suspended, unless this is its first admission.
    #[must_use]
    pub fn admit(&mut self, who: ProcessSlot, now: Instant) -> Option<Duration> {
        self.leave(who, now);
        self.join(who, true, 0, now);
        self.members[who].changed_at.replace(now).map(|then| now - then)
    }

    /// It keeps `pinned` frames.
    pub fn suspend(&mut self, who: ProcessSlot, pinned: u32, now: Instant) {
        self.leave(who, now);
        self.join(who, false, pinned, now);
        self.members[who].changed_at = Some(now);
    }

    fn join(&mut self, who: ProcessSlot, is_active: bool, pinned: u32, now: Instant) {
        self.joinings += 1;
        let member = &mut self.members[who];
        (member.is_active, member.place) = (is_active, self.joinings);
        if is_active {
            self.active.insert(member.place, who);
            self.active_count.rise(now);
        } else {
            self.waiting.insert(member.place, who);
        }
        self.claims.set_active(who, is_active, pinned);
    }

    fn leave(&mut self, who: ProcessSlot, now: Instant) {
        let member = &self.members[who];
        if member.is_active {
            self.active.remove(&member.place);
            self.active_count.fall(now);
        } else {
            self.waiting.remove(&member.place);
        }
    }

    #[inline(always)]
    pub fn measures_working_sets(&self) -> bool {
        self.tau.is_some()
    }

    /// `refs` follow the process's virtual time `clock`, and their pages are below `ids`.
    pub fn observe(&mut self, who: ProcessSlot, refs: &[Ref], clock: u64, ids: usize) {
        if let Some(working_set) = &mut self.members[who].working_set {
            working_set.observe(refs, clock, ids);
        }
    }

    pub fn working_set(&mut self, who: ProcessSlot) -> Option<&mut WorkingSet> {
        self.members[who].working_set.as_deref_mut()
    }

    /// Follows a process's working set after a burst. Once a window, it asks which pages are shared.
    pub fn update_claim(
        &mut self,
        who: ProcessSlot,
        clock: u64,
        pinned: u32,
        shared: impl FnMut(PageId) -> Option<SharedPage>,
    ) {
        let member = &mut self.members[who];
        let Some(working_set) = &member.working_set else { return };
        if clock >= member.next_listing {
            member.next_listing = clock.saturating_add(derived(self.tau));
            self.claims.measure_shared(who, working_set.pages(clock).filter_map(shared).collect());
        }
        self.claims.measure(who, working_set.size(), clock, pinned);
    }

    /// Whether a page is in a process's working set. Where that is not measured, every page is.
    pub fn is_needed(&self, who: ProcessSlot, page: PageId, clock: u64) -> bool {
        self.members[who].working_set.as_ref().is_none_or(|set| set.contains(page, clock))
    }

    /// The longest waiting process that passes `test`, with its need brought up to date.
    fn first_waiting(
        &mut self,
        mut test: impl FnMut(&Claims, ProcessSlot) -> bool,
    ) -> Option<ProcessSlot> {
        self.waiting.values().copied().find(|&who| {
            if self.members[who].changed_at.is_none() {
                self.claims.assume_typical(who);
            }
            test(&self.claims, who)
        })
    }

    /// The next process to admit. A full group's processes keep their order, and hold up no others.
    fn candidate(&mut self) -> Option<ProcessSlot> {
        let (minds_groups, mut full) = (self.minds_groups, Vec::new());
        self.first_waiting(|claims, who| {
            let group = claims.group(who);
            if minds_groups && !full.contains(&group) && !claims.tally().fits_its_group(who) {
                full.push(group);
            }
            !full.contains(&group)
        })
    }

    /// The next change of load, if one is called for. Ask again after carrying it out.
    #[must_use]
    pub fn review(&mut self, summary: &Summary) -> Option<Order> {
        if let Some(group) = self.overfull_group(summary.now) {
            return Some(Order::Suspend(self.choose_victim(Some(group), summary)));
        }
        let (candidate, active) = (self.candidate(), self.active.len() as u64);
        let tally = self.claims.tally();
        let load = Load {
            now: summary.now,
            active,
            waiting: self.waiting.len() as u64,
            claims: tally.total(),
            next_need: candidate.map(|who| tally.extra(who)),
            free_frames: summary.free_frames.into(),
            totals: summary.totals,
        };
        match if active == 0 { Decision::Admit } else { self.rule.judge(&load) } {
            Decision::Admit if active < self.scenario.seats() => candidate.map(Order::Admit),
            Decision::Suspend if active > 1 => {
                Some(Order::Suspend(self.choose_victim(None, summary)))
            }
            Decision::Kill => Some(Order::Kill(self.choose_victim(None, summary))),
            _ => None,
        }
    }

    /// A group whose working sets have not fitted in its limit for two settling times.
    fn overfull_group(&mut self, now: Instant) -> Option<GroupId> {
        let group = self.minds_groups.then(|| self.claims.tally().overfull_group()).flatten();
        self.overfull_since = group.map(|_| self.overfull_since.unwrap_or(now));
        group.filter(|_| {
            now - self.overfull_since.unwrap_or(now) >= self.scenario.settling_time() * 2
        })
    }

    /// The longest active first.
    fn active_in(&self, group: Option<GroupId>) -> impl Iterator<Item = ProcessSlot> {
        let is_in =
            move |&who: &ProcessSlot| group.is_none_or(|group| self.claims.group(who) == group);
        self.active.values().copied().filter(is_in)
    }

    fn choose_victim(&self, group: Option<GroupId>, summary: &Summary) -> ProcessSlot {
        let rank = |&who: &ProcessSlot| match self.scenario.config().suspension.victim {
            Victim::LowestPriority => {
                self.scenario.class(self.scenario.role(who.index())).priority.into()
            }
            Victim::Smallest => i64::from((summary.resident)(who)),
            Victim::Largest => -i64::from((summary.resident)(who)),
            Victim::Oldest => 0,
            Victim::Faulting => -((summary.faulted_at)(who).0 as i64),
        };
        self.active_in(group).min_by_key(rank).expect("a process is active")
    }

    /// Swaps the longest active process for the longest waiting one, if its turn is over. Swaps are
    /// spread over a turn, so that one process reloads at a time.
    #[must_use]
    pub fn take_turn(&mut self, now: Instant) -> Option<[Order; 2]> {
        let full_group = self.waiting.values().next().and_then(|&next| {
            let is_full = self.minds_groups && !self.claims.tally().fits_its_group(next);
            is_full.then(|| self.claims.group(next))
        });
        let oldest = self.active_in(full_group).next()?;
        let admitted = self.members[oldest].changed_at.unwrap_or_default();
        let spacing = Duration(self.turn.0 / self.active.len() as u64);
        if now - admitted < self.turn || now - self.last_turn < spacing {
            return None;
        }
        let next = self.first_waiting(|_, _| true)?;
        self.last_turn = now;
        Some([Order::Suspend(oldest), Order::Admit(next)])
    }

    pub fn report(&self, levels: &mut Levels, now: Instant) {
        levels.active = self.active_count.area(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    /// Starts every process, and returns those that are admitted.
    fn start_all(control: &mut Control) -> Vec<u32> {
        let now = Instant(0);
        control.members.ids().for_each(|who| control.add_process(who, now));
        let summary = Summary {
            now,
            free_frames: 0,
            totals: Progress::default(),
            resident: &|_| 0,
            faulted_at: &|_| now,
        };
        let mut admitted = Vec::new();
        while let Some(Order::Admit(who)) = control.review(&summary) {
            assert_eq!(control.admit(who, now), None);
            admitted.push(who.0);
        }
        admitted
    }

    #[test]
    fn turns_are_spread_and_go_from_the_oldest_to_the_longest_waiting() {
        let settings = ["load_control=Fixed(limit: 2)", "suspension.turn=100ns"];
        let scenario = scenario(r#"(pattern: Refs("1"), count: 4)"#, &settings);
        let mut control = Control::new(&scenario);
        assert_eq!(start_all(&mut control), [0, 1]);
        let turns = [99, 100, 149, 150].map(|time| {
            let [Order::Suspend(old), Order::Admit(new)] = control.take_turn(Instant(time))? else {
                panic!("a turn suspends before it admits")
            };
            control.suspend(old, 0, Instant(time));
            Some((old.0, new.0, control.admit(new, Instant(time))))
        });
        assert_eq!(turns, [None, Some((0, 2, None)), None, Some((1, 3, None))]);
    }

    #[test]
    fn a_full_group_neither_blocks_others_nor_takes_their_turns() {
        let classes = r#"(pattern: Loop(10), length: 99), (pattern: Loop(10), length: 99, group: "g", count: 3),
                         (pattern: Loop(10), length: 99)"#;
        let groups = r#"groups=[(name: "g", max: 25)]"#;
        let scenario =
            scenario(classes, &["memory.frames=99", groups, "load_control=WorkingSet(tau: 50)"]);
        let mut control = Control::new(&scenario);
        assert_eq!(start_all(&mut control), [0, 1, 2, 4]);
        let swap = [Order::Suspend(ProcessSlot(1)), Order::Admit(ProcessSlot(3))];
        assert_eq!(control.take_turn(Instant(1 << 50)), Some(swap));
    }
}
