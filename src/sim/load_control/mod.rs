//! Load control: which processes are active. A [`Rule`] says when there are too many or too few.
//! Everything else is the same for all rules and is here: the queue, the victim and the turns.

mod feedback;
mod rules;
mod working_set;

use super::{Engine, Who, log::Kind, process::State, queue::Due};
use crate::{
    config::{LoadControl, Role, Scenario, Victim, derived},
    metrics::{Distribution, Metric},
    units::{Duration, Instant},
};
pub use rules::Progress;
use rules::{Decision, Load, Rule};
use std::collections::BTreeMap;
use working_set::WorkingSet;

/// What load control knows of a process.
pub struct Standing {
    /// An inactive process is swapped out as soon as it owes no reference.
    pub is_active: bool,
    /// Its key among the active processes or the waiting ones.
    order: u64,
    /// When it was last admitted or suspended. `None` until its first admission.
    changed_at: Option<Instant>,
    pub faulted_at: Instant,
    /// Measured only where a rule needs it.
    pub working_set: Option<Box<WorkingSet>>,
    /// The frames that it is expected to need while active.
    need: u64,
    /// What it adds to [`Control::claims`].
    claim: u64,
}

pub struct Control {
    rule: Box<dyn Rule>,
    /// How often the rule is consulted, besides at each start and exit.
    pub period: Option<Duration>,
    turn: Duration,
    seats: u64,
    tau: Option<u64>,
    /// No process is taken to need more frames than this.
    max_claim: u64,
    /// Each in the order of joining.
    active: BTreeMap<u64, Who>,
    waiting: BTreeMap<u64, Who>,
    joinings: u64,
    last_turn: Instant,
    /// The frames that the active processes need, and those that the others have locked.
    claims: u64,
    /// By class: the working set last measured over a whole window.
    measured: Vec<Option<u64>>,
}

impl Control {
    pub fn new(scenario: &Scenario) -> Self {
        let config = scenario.config();
        let turn = config.suspension.turn.unwrap_or(Duration::LIMIT);
        let period = Duration(rules::settling_time(scenario).min(turn).0.div_ceil(8));
        Self {
            rule: rules::build(scenario),
            period: (config.load_control != LoadControl::Off)
                .then_some(period.max(config.cpu.reference)),
            turn,
            seats: scenario.seats(),
            tau: match config.load_control {
                LoadControl::WorkingSet { tau, .. } => {
                    Some(derived(tau).references(config.cpu.reference).max(1))
                }
                _ => None,
            },
            max_claim: match config.load_control {
                LoadControl::WorkingSet { max_claim: Some(frames), .. } => frames,
                _ => u64::MAX,
            },
            active: BTreeMap::new(),
            waiting: BTreeMap::new(),
            joinings: 0,
            last_turn: Instant::default(),
            claims: 0,
            measured: vec![None; config.workload.classes.len()],
        }
    }

    #[inline]
    pub fn active_count(&self) -> usize {
        self.active.len()
    }

    pub fn newcomer(&self, role: &Role) -> Standing {
        let most = role.length.unwrap_or(u64::MAX).min(self.tau.unwrap_or(u64::MAX));
        Standing {
            is_active: false,
            order: 0,
            changed_at: None,
            faulted_at: Instant::default(),
            working_set: self.tau.map(|tau| Box::new(WorkingSet::new(tau))),
            need: role.program.locality.min(most).min(self.max_claim),
            claim: 0,
        }
    }
}

impl Engine<'_> {
    pub(super) fn seek_admission(&mut self, who: Who) {
        self.join(who, false);
        self.review_load();
    }

    /// Puts a process, which is on neither list, at the back of the active or the waiting one.
    fn join(&mut self, who: Who, is_active: bool) {
        self.control.joinings += 1;
        let standing = &mut self.processes[who].standing;
        (standing.is_active, standing.order) = (is_active, self.control.joinings);
        if is_active {
            self.control.active.insert(standing.order, who);
            self.grant_share(who);
        } else {
            self.control.waiting.insert(standing.order, who);
        }
        self.restate_claim(who);
    }

    pub(super) fn leave_control(&mut self, who: Who) {
        let standing = &mut self.processes[who].standing;
        self.control.claims -= std::mem::take(&mut standing.claim);
        if standing.is_active {
            self.control.active.remove(&standing.order);
            self.withdraw_share(who);
        } else {
            self.control.waiting.remove(&standing.order);
        }
    }

    /// Follows a process's working set after a burst.
    #[inline]
    pub(super) fn update_claim(&mut self, who: Who) {
        let clock = self.processes.clocks[who];
        let process = &mut self.processes[who];
        let Some(working_set) = &process.standing.working_set else { return };
        let size = working_set.size().min(self.control.max_claim);
        // Until it has run for a whole window, its working set is still growing to its real size.
        if Some(clock) >= self.control.tau {
            process.standing.need = size;
            self.control.measured[process.class] = Some(size);
        } else {
            process.standing.need = process.standing.need.max(size);
        }
        self.restate_claim(who);
    }

    #[inline]
    fn restate_claim(&mut self, who: Who) {
        let process = &mut self.processes[who];
        let standing = &mut process.standing;
        let claim = if standing.is_active { standing.need } else { process.pinned.into() };
        self.control.claims += claim;
        self.control.claims -= std::mem::replace(&mut standing.claim, claim);
    }

    /// The next process to admit, with its need brought up to date.
    fn candidate(&mut self) -> Option<Who> {
        let who = *self.control.waiting.values().next()?;
        let process = &mut self.processes[who];
        if let (None, Some(typical)) =
            (process.standing.changed_at, self.control.measured[process.class])
        {
            process.standing.need = typical;
        }
        Some(who)
    }

    pub(super) fn review_load(&mut self) {
        loop {
            let (candidate, active) = (self.candidate(), self.control.active.len() as u64);
            let load = Load {
                now: self.now,
                active,
                claims: self.control.claims,
                next_need: candidate.map(|who| self.processes[who].standing.need),
                free_frames: self.frames.free().into(),
                totals: self.progress(),
            };
            let decision =
                if active == 0 { Decision::Admit } else { self.control.rule.judge(&load) };
            match (decision, candidate) {
                (Decision::Admit, Some(who)) if active < self.control.seats => self.admit(who),
                (Decision::Suspend, _) if active > 1 => self.suspend(self.choose_suspension()),
                _ => return,
            }
        }
    }

    pub(super) fn control_timer(&mut self) {
        self.take_turn();
        self.review_load();
        self.after(derived(self.control.period), Due::ControlTimer);
    }

    /// Swaps the longest active process for the longest waiting one, if its turn is over. Swaps are
    /// spread over a turn, so that one process reloads at a time.
    fn take_turn(&mut self) {
        let control = &self.control;
        let Some(&oldest) = control.active.values().next() else { return };
        let admitted = self.processes[oldest].standing.changed_at.unwrap_or_default();
        let spacing = Duration(control.turn.0 / control.active.len() as u64);
        if self.now - admitted >= control.turn
            && self.now - control.last_turn >= spacing
            && let Some(next) = self.candidate()
        {
            self.control.last_turn = self.now;
            self.suspend(oldest);
            self.admit(next);
        }
    }

    fn choose_suspension(&self) -> Who {
        let rank = |&who: &Who| {
            let process = &self.processes[who];
            match self.config.suspension.victim {
                Victim::LowestPriority => {
                    self.config.workload.classes[process.class].priority.into()
                }
                Victim::Smallest => i64::from(process.resident),
                Victim::Largest => -i64::from(process.resident),
                Victim::Oldest => 0,
                Victim::Faulting => -(process.standing.faulted_at.0 as i64),
            }
        };
        self.control.active.values().copied().min_by_key(rank).expect("a process is active")
    }

    fn admit(&mut self, who: Who) {
        self.leave_control(who);
        self.join(who, true);
        let process = &mut self.processes[who];
        process.owes_reference = true;
        let suspended_at = process.standing.changed_at.replace(self.now);
        if let Some(then) = suspended_at {
            self.meter.record(process.class, Distribution::SuspensionLength, (self.now - then).0);
        }
        self.note(if suspended_at.is_some() { Kind::Resume } else { Kind::Admit }, who, None);
        if self.processes[who].state == State::Suspended {
            self.make_ready(who);
        }
    }

    fn suspend(&mut self, who: Who) {
        self.leave_control(who);
        self.join(who, false);
        self.meter.count(Metric::Suspensions);
        self.note(Kind::Suspend, who, None);
        let process = &mut self.processes[who];
        process.standing.changed_at = Some(self.now);
        match process.state {
            State::Sleeping => self.swap_out(who),
            State::Ready if !process.owes_reference => {
                self.scheduler.ready.retain(|&other| other != who);
                self.processes.set_state(who, State::Suspended, self.now);
                self.swap_out(who);
            }
            // It is swapped out at the first step in which it owes no reference.
            _ => {}
        }
    }
}
