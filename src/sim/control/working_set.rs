//! Working-set control (Denning 1968): a process is active only while its working set fits.

use super::rules::{Decision, Load, Rule};
use crate::{
    config::Scenario,
    units::{Duration, Instant, PageId, Ref},
};

/// The pages of a process's last `tau` references, whatever the replacement policy keeps.
///
/// Old pages are dropped in sweeps and not one by one, which costs one store a reference. So the
/// size may lag by an eighth of the window, or by a quarter of the size itself.
pub struct WorkingSet {
    tau: u64,
    /// By page: the virtual time of its last use, or 0 if it is not a member.
    last_use: Vec<u64>,
    members: Vec<PageId>,
    next_sweep: u64,
}

impl WorkingSet {
    pub fn new(tau: u64) -> Self {
        Self { tau, last_use: Vec::new(), members: Vec::new(), next_sweep: tau }
    }

    pub fn size(&self) -> u64 {
        self.members.len() as u64
    }

    pub fn contains(&self, page: PageId, clock: u64) -> bool {
        self.last_use.get(page as usize).is_some_and(|&last| last > 0 && clock - last < self.tau)
    }

    pub fn pages(&self, clock: u64) -> impl Iterator<Item = PageId> {
        self.members.iter().copied().filter(move |&page| self.contains(page, clock))
    }

    /// `refs` follow virtual time `clock`, and their pages are below `ids`.
    #[inline]
    pub fn observe(&mut self, mut refs: &[Ref], mut clock: u64, ids: usize) {
        if self.last_use.len() < ids {
            self.last_use.resize(ids, 0);
        }
        while !refs.is_empty() {
            let before_sweep = (self.next_sweep - clock).min(refs.len() as u64);
            let (now, later) = refs.split_at(before_sweep as usize);
            for reference in now {
                clock += 1;
                if std::mem::replace(&mut self.last_use[reference.page() as usize], clock) == 0 {
                    self.members.push(reference.page());
                }
            }
            if clock == self.next_sweep {
                self.sweep(clock);
            }
            refs = later;
        }
    }

    /// Under `mode: Fast` it sees only each page's first use after a sweep, which is enough to tell
    /// whether the page was used in a whole number of intervals.
    pub fn next_sweep(&self) -> u64 {
        self.next_sweep
    }

    /// Time has come to `clock`, no later than the next sweep, by references that it need not see.
    pub fn skip_to(&mut self, clock: u64) {
        if clock == self.next_sweep {
            self.sweep(clock);
        }
    }

    fn sweep(&mut self, clock: u64) {
        self.members.retain(|&page| {
            let last_use = &mut self.last_use[page as usize];
            if clock - *last_use >= self.tau {
                *last_use = 0;
            }
            *last_use > 0
        });
        self.next_sweep = clock + (self.tau / 8).max(self.size() / 4).max(1);
    }
}

pub struct FitWorkingSets {
    frames: u64,
    /// A change of phase swells a working set for a while. An overload that passes sooner than a
    /// process can be swapped out and back is cheaper to sit out.
    patience: Duration,
    overloaded_since: Option<Instant>,
}

impl FitWorkingSets {
    pub fn new(scenario: &Scenario) -> Self {
        let (frames, patience) = (scenario.usable_frames(), scenario.settling_time() * 2);
        Self { frames, patience, overloaded_since: None }
    }
}

impl Rule for FitWorkingSets {
    fn judge(&mut self, load: &Load) -> Decision {
        if load.claims > self.frames {
            let since = *self.overloaded_since.get_or_insert(load.now);
            return if load.now - since >= self.patience {
                Decision::Suspend
            } else {
                Decision::Hold
            };
        }
        self.overloaded_since = None;
        match load.next_need {
            Some(need) if load.claims + need <= self.frames => Decision::Admit,
            _ => Decision::Hold,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_size_is_that_of_the_window_whatever_the_bursts() {
        let refs: Vec<_> = (0..400).map(|at| Ref::new(at % 5 + at / 200 * 5, false)).collect();
        for burst in [1, 7, 50] {
            let mut set = WorkingSet::new(40);
            let mut size_after = |range: std::ops::Range<usize>| {
                for start in range.clone().step_by(burst) {
                    set.observe(&refs[start..range.end.min(start + burst)], start as u64, 10);
                }
                set.size()
            };
            assert_eq!(
                [size_after(0..200), size_after(200..220), size_after(220..245)],
                [5, 10, 5]
            );
        }
    }
}
