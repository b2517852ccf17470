//! How many frames each process may hold under a local scope.

use crate::{
    config::{Allocation, Scenario, Scope, derived},
    sim::ids::{Id, IdVec, ProcessSlot},
    units::Pace,
};

/// `Pff` judges a process's fault rate over this many faults, or the time that they should take.
const PFF_FAULTS: u32 = 4;

#[derive(Debug, Clone, Copy, Default)]
struct Share {
    weight: f64,
    allowance: u32,
    /// A process must be able to page beside its locked pages.
    least: u32,
    /// The total weight that `allowance` was worked out against.
    weighed_against: f64,
    /// Under `Pff`: the faults since the last judgement, and its virtual clock then.
    faults: u32,
    judged_at: u64,
}

pub struct Allowances {
    rule: Allocation,
    frames: u32,
    usable_frames: u64,
    reference: Pace,
    lowest_priority: i32,
    shares: IdVec<ProcessSlot, Share>,
    /// Of the active processes. Weights are whole numbers, so the sum is exact.
    total_weight: f64,
    /// Under `Pff`, the sum of the active processes' allowances.
    granted: u64,
}

impl Allowances {
    /// `None` under a global scope.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        let config = scenario.config();
        let Scope::Local(rule) = config.replacement.scope else { return None };
        Some(Self {
            rule,
            frames: scenario.frames() as u32,
            usable_frames: scenario.usable_frames(),
            reference: config.cpu.reference,
            lowest_priority: config.workload.classes.iter().map(|c| c.priority).min().unwrap_or(0),
            shares: IdVec::from_fn(scenario.mpl() as usize, |_| Share::default()),
            total_weight: 0.0,
            granted: 0,
        })
    }

    pub fn add_process(&mut self, scenario: &Scenario, who: ProcessSlot) {
        let role = scenario.role(who.index());
        let priority = f64::from(scenario.class(role).priority) - f64::from(self.lowest_priority);
        let (weight, allowance) = match self.rule {
            Allocation::Fixed(frames) => (0.0, frames as u32),
            Allocation::Pff { .. } => (0.0, 0),
            Allocation::Equal => (1.0, 0),
            Allocation::Proportional => (role.program.pages.min(1 << 32) as f64, 0),
            Allocation::Priority => (priority + 1.0, 0),
        };
        let least = scenario.locked_pages(role) as u32 + 1;
        self.shares[who] = Share { weight, allowance, least, ..Share::default() };
    }

    /// Gives a process that becomes active its share.
    pub fn grant(&mut self, who: ProcessSlot) {
        let even = self.usable_frames / self.shares.len() as u64;
        let share = &mut self.shares[who];
        self.total_weight += share.weight;
        if let Allocation::Pff { .. } = self.rule {
            let spare = self.usable_frames.saturating_sub(self.granted);
            share.allowance =
                (u64::from(share.allowance).max(even).min(spare) as u32).max(share.least);
            self.granted += u64::from(share.allowance);
        }
    }

    pub fn withdraw(&mut self, who: ProcessSlot) {
        let share = &self.shares[who];
        self.total_weight -= share.weight;
        if let Allocation::Pff { .. } = self.rule {
            self.granted -= u64::from(share.allowance);
        }
    }

    /// When it changes, so may every allowance.
    pub fn total_weight(&self) -> f64 {
        self.total_weight
    }

    #[inline]
    pub fn of(&mut self, who: ProcessSlot) -> u32 {
        let (total, share) = (self.total_weight, &mut self.shares[who]);
        if share.weight > 0.0 && share.weighed_against != total {
            let fair = f64::from(self.frames) * share.weight / total.max(share.weight);
            (share.allowance, share.weighed_against) = ((fair as u32).max(share.least), total);
        }
        share.allowance
    }

    #[inline]
    pub fn follows_faults(&self) -> bool {
        matches!(self.rule, Allocation::Pff { .. })
    }

    pub fn count_fault(&mut self, who: ProcessSlot) {
        self.shares[who].faults += 1;
    }

    /// Under `Pff`, grows or shrinks an active process's allowance to follow its fault rate, and
    /// returns whether it judged. Pages over a shrunken allowance go when someone needs their frames.
    pub fn judge(&mut self, who: ProcessSlot, clock: u64, resident: u32) -> bool {
        let Allocation::Pff { low, high } = self.rule else { return false };
        let share = &mut self.shares[who];
        let seconds = self.reference.of(clock - share.judged_at).seconds();
        let is_slow = f64::from(PFF_FAULTS) < derived(low) * seconds;
        if share.faults < PFF_FAULTS && !is_slow {
            return false;
        }
        let old = share.allowance;
        if is_slow {
            share.allowance = (old - old.div_ceil(16)).max(share.least);
        } else if f64::from(PFF_FAULTS) > derived(high) * seconds && resident >= old {
            let spare = self.usable_frames.saturating_sub(self.granted);
            share.allowance += PFF_FAULTS.max(old / 16).min(spare as u32);
        }
        self.granted += u64::from(share.allowance);
        self.granted -= u64::from(old);
        (share.faults, share.judged_at) = (0, clock);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    const BOTH: [ProcessSlot; 2] = [ProcessSlot(0), ProcessSlot(1)];

    fn granted(scope: &str) -> Allowances {
        let classes =
            "(pattern: Loop(pages: 10), length: 9), (pattern: Loop(pages: 30), length: 9)";
        let scenario = scenario(classes, &["memory.frames=64", scope]);
        let mut allowances = Allowances::new(&scenario).unwrap();
        for who in BOTH {
            allowances.add_process(&scenario, who);
            allowances.grant(who);
        }
        allowances
    }

    #[test]
    fn a_share_grows_when_another_process_leaves() {
        let mut allowances = granted("replacement.scope=Local(Proportional)");
        assert_eq!(BOTH.map(|who| allowances.of(who)), [16, 48]);
        allowances.withdraw(BOTH[1]);
        assert_eq!(allowances.of(BOTH[0]), 64);
    }

    #[test]
    fn a_fast_faulter_gets_only_what_a_slow_one_gave_up() {
        let mut allowances = granted("replacement.scope=Local(Pff(low: 5, high: 20))");
        let fault_quickly = |allowances: &mut Allowances, clock| {
            (0..4).for_each(|_| allowances.count_fault(BOTH[0]));
            assert!(allowances.judge(BOTH[0], clock, 32));
            allowances.of(BOTH[0])
        };
        assert_eq!(fault_quickly(&mut allowances, 10), 32);
        assert!(allowances.judge(BOTH[1], 1000, 32));
        assert_eq!((allowances.of(BOTH[1]), fault_quickly(&mut allowances, 20)), (30, 34));
    }
}
