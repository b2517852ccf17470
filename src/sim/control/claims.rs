//! The frames that processes are expected to need. A shared page counts once.

use crate::{
    config::{Limits, LoadControl, Mapping, Role, Scenario},
    sim::ids::{GroupId, IdVec, ProcessSlot},
    units::PageId,
};
use rustc_hash::FxHashMap;

/// The index of a shared object, and a page's id in it.
pub type SharedPage = (usize, PageId);

#[derive(Default)]
struct Claim {
    class: usize,
    is_active: bool,
    /// The frames that it needs for pages of its own.
    need: u64,
    /// What it adds to its group's sum: its need while active, and otherwise its locked pages.
    counted: u64,
    /// The shared pages of its working set, once it has run for a whole window.
    shared: Option<Vec<SharedPage>>,
    /// How many there were. Only so many as one process may claim are listed.
    shared_count: u64,
}

#[derive(Default)]
struct ClassClaims {
    group: GroupId,
    /// The need last measured over a whole window.
    typical: Option<u64>,
    /// The frames that one of its processes is expected to need of each object that it maps.
    objects: Vec<(usize, u64)>,
    active: u32,
    /// Those of them whose shared pages have not been measured.
    unmeasured: u32,
}

struct GroupClaims {
    limit: u64,
    private: u64,
    active: u32,
}

pub struct Claims {
    processes: IdVec<ProcessSlot, Claim>,
    classes: Vec<ClassClaims>,
    groups: IdVec<GroupId, GroupClaims>,
    /// By object: in how many active working sets each page is.
    unions: Vec<FxHashMap<PageId, u32>>,
    /// No process is taken to need more frames than this, nor than a window has references.
    max_claim: u64,
    tau: u64,
}

fn stays_shared(region: &Mapping) -> bool {
    region.object.is_some() && !region.is_copied()
}

impl Claims {
    pub fn new(scenario: &Scenario, tau: Option<u64>) -> Self {
        let config = scenario.config();
        let limits = std::iter::once(Limits::NONE).chain(scenario.group_limits());
        let group = |limits: Limits| GroupClaims { limit: limits.most(), private: 0, active: 0 };
        let mut claims = Self {
            processes: IdVec::from_fn(scenario.mpl() as usize, |_| Claim::default()),
            classes: config.workload.classes.iter().map(|_| ClassClaims::default()).collect(),
            groups: limits.map(group).collect(),
            unions: vec![FxHashMap::default(); scenario.objects().len()],
            max_claim: match config.load_control {
                LoadControl::WorkingSet { max_claim: Some(frames), .. } => frames,
                _ => u64::MAX,
            },
            tau: tau.unwrap_or(u64::MAX),
        };
        for role in scenario.roles() {
            let guess = |region: &Mapping| {
                Some((
                    region.object?,
                    claims.first_guess(role, [region].into_iter().filter(|r| stays_shared(r))),
                ))
            };
            let objects = role.regions.iter().filter_map(guess).collect();
            claims.classes[role.class] =
                ClassClaims { group: GroupId::of(role.group), objects, ..ClassClaims::default() };
        }
        claims
    }

    fn first_guess<'a>(&self, role: &Role, regions: impl Iterator<Item = &'a Mapping>) -> u64 {
        let window = role.length.unwrap_or(u64::MAX).min(self.tau);
        // Configs stored before `max_claim` existed keep the rougher guess, and so their counts.
        let size = |region: &Mapping| match self.max_claim {
            u64::MAX => region.program.locality,
            _ => region.program.curve().at(window as f64 * region.share).size.round() as u64,
        };
        regions.filter(|r| r.share > 0.0).map(size).sum::<u64>().min(window).min(self.max_claim)
    }

    pub fn add_process(&mut self, who: ProcessSlot, role: &Role) {
        let need =
            self.first_guess(role, role.regions.iter().filter(|region| !stays_shared(region)));
        self.processes[who] = Claim { class: role.class, need, ..Claim::default() };
    }

    /// For a process that has never run: it will need what its class last did.
    pub fn assume_typical(&mut self, who: ProcessSlot) {
        let claim = &mut self.processes[who];
        claim.need = self.classes[claim.class].typical.unwrap_or(claim.need);
    }

    /// An inactive process claims only the `pinned` frames that it keeps.
    pub fn set_active(&mut self, who: ProcessSlot, is_active: bool, pinned: u32) {
        if self.processes[who].is_active != is_active {
            self.count_active(who, if is_active { 1 } else { -1 });
            self.processes[who].is_active = is_active;
        }
        self.restate(who, pinned);
    }

    fn count_active(&mut self, who: ProcessSlot, change: i32) {
        let apply = |count: &mut u32| *count = count.wrapping_add_signed(change);
        let claim = &self.processes[who];
        let class = &mut self.classes[claim.class];
        apply(&mut class.active);
        apply(&mut self.groups[class.group].active);
        let Some(shared) = &claim.shared else { return apply(&mut class.unmeasured) };
        for &(object, page) in shared {
            let count = self.unions[object].entry(page).or_default();
            apply(count);
            if *count == 0 {
                self.unions[object].remove(&page);
            }
        }
    }

    #[inline]
    fn restate(&mut self, who: ProcessSlot, pinned: u32) {
        let claim = &mut self.processes[who];
        let counted = if claim.is_active { claim.need } else { pinned.into() };
        let sum = &mut self.groups[self.classes[claim.class].group].private;
        *sum = *sum + counted - std::mem::replace(&mut claim.counted, counted);
    }

    /// A process's working set has `size` pages at its virtual time `clock`.
    #[inline]
    pub fn measure(&mut self, who: ProcessSlot, size: u64, clock: u64, pinned: u32) {
        let claim = &mut self.processes[who];
        let class = &mut self.classes[claim.class];
        let shared = match claim.shared {
            Some(_) => claim.shared_count,
            None => class.objects.iter().map(|&(_, frames)| frames).sum(),
        };
        let own = size.saturating_sub(shared).min(self.max_claim);
        // Until it has run for a whole window, its working set is still growing to its real size.
        if clock >= self.tau {
            (claim.need, class.typical) = (own, Some(own));
        } else {
            claim.need = claim.need.max(own);
        }
        self.restate(who, pinned);
    }

    /// These are the shared pages of a process's working set.
    pub fn measure_shared(&mut self, who: ProcessSlot, mut pages: Vec<SharedPage>) {
        let change = i32::from(self.processes[who].is_active);
        let count = pages.len() as u64;
        pages.truncate(self.max_claim.try_into().unwrap_or(usize::MAX));
        for (object, frames) in &mut self.classes[self.processes[who].class].objects {
            *frames = pages.iter().filter(|(other, _)| other == object).count() as u64;
        }
        self.count_active(who, -change);
        (self.processes[who].shared, self.processes[who].shared_count) = (Some(pages), count);
        self.count_active(who, change);
    }

    /// The claims as they stand.
    pub fn tally(&self) -> Tally<'_> {
        let mut objects: Vec<_> = self.unions.iter().map(|union| union.len() as u64).collect();
        if !objects.is_empty() {
            let guesses = self.classes.iter().filter(|class| class.unmeasured > 0);
            for &(object, frames) in guesses.flat_map(|class| &class.objects) {
                objects[object] = objects[object].max(frames);
            }
        }
        Tally { claims: self, objects }
    }

    pub fn group(&self, who: ProcessSlot) -> GroupId {
        self.classes[self.processes[who].class].group
    }
}

pub struct Tally<'a> {
    claims: &'a Claims,
    /// The frames claimed of each.
    objects: Vec<u64>,
}

impl Tally<'_> {
    /// No group claims more than it may hold.
    pub fn total(&self) -> u64 {
        let groups = self.claims.groups.values().iter().map(|group| group.private.min(group.limit));
        groups.chain(self.objects.iter().copied()).sum()
    }

    /// What admitting a process would add.
    pub fn extra(&self, who: ProcessSlot) -> u64 {
        let claim = &self.claims.processes[who];
        let more = |&(object, expected): &(usize, u64)| {
            let union = &self.claims.unions[object];
            let is_new =
                |&&(other, page): &&SharedPage| other == object && !union.contains_key(&page);
            let wanted = (claim.shared.as_ref()).map_or(expected, |shared| {
                (union.len() + shared.iter().filter(is_new).count()) as u64
            });
            wanted.saturating_sub(self.objects[object])
        };
        claim.need + self.claims.classes[claim.class].objects.iter().map(more).sum::<u64>()
    }

    /// The frames that a group's limit leaves, if that is all that could hold another process back.
    /// Any of the objects that its active processes map may be charged to it.
    fn room(&self, id: GroupId) -> Option<i128> {
        let group = &self.claims.groups[id];
        if group.limit == u64::MAX || group.active == 0 {
            return None;
        }
        let classes =
            self.claims.classes.iter().filter(|class| class.group == id && class.active > 0);
        let mut objects: Vec<_> =
            classes.flat_map(|class| &class.objects).map(|&(at, _)| at).collect();
        objects.sort_unstable();
        objects.dedup();
        let shared: u64 = objects.into_iter().map(|object| self.objects[object]).sum();
        Some(i128::from(group.limit) - i128::from(group.private + shared))
    }

    pub fn fits_its_group(&self, who: ProcessSlot) -> bool {
        self.room(self.claims.group(who)).is_none_or(|room| room >= self.extra(who).into())
    }

    /// A group whose claims pass its limit, and that has a process to spare.
    pub fn overfull_group(&self) -> Option<GroupId> {
        let mut groups = self.claims.groups.iter().filter(|(_, group)| group.active > 1);
        groups.find_map(|(id, _)| (self.room(id)? < 0).then_some(id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{fixture::scenario, ids::Id};

    const ALL: [ProcessSlot; 3] = [ProcessSlot(0), ProcessSlot(1), ProcessSlot(2)];

    fn claims(max: u64) -> Claims {
        let class = r#"(count: 3, length: 999, group: "g", regions: [
            (name: "lib", pattern: Loop(30), sharing: Shared), (pattern: Loop(10))])"#;
        let groups = format!(r#"groups=[(name: "g", max: {max})]"#);
        let scenario = scenario(class, &["memory.frames=999", &groups]);
        let mut claims = Claims::new(&scenario, Some(100));
        ALL.into_iter().for_each(|who| claims.add_process(who, scenario.role(who.index())));
        claims
    }

    #[test]
    fn shared_pages_count_once_whether_guessed_or_measured() {
        let mut claims = claims(900);
        assert_eq!(claims.tally().extra(ALL[0]), 40);
        ALL[..2].iter().for_each(|&who| claims.set_active(who, true, 0));
        assert_eq!((claims.tally().total(), claims.tally().extra(ALL[2])), (50, 10));

        for (who, pages) in [(ALL[0], 0..8), (ALL[1], 5..11)] {
            claims.measure_shared(who, pages.clone().map(|page| (0, page)).collect());
            claims.measure(who, pages.len() as u64 + 4, 100, 0);
        }
        assert_eq!(claims.tally().total(), 11 + 4 + 4);
        claims.set_active(ALL[0], false, 1);
        assert_eq!((claims.tally().total(), claims.tally().extra(ALL[0])), (6 + 4 + 1, 5 + 4));
    }

    #[test]
    fn a_group_takes_as_many_processes_as_its_limit_holds_and_always_one() {
        let fitting = |max| {
            let mut claims = claims(max);
            let fits = |&who: &ProcessSlot| {
                let fits = claims.tally().fits_its_group(who);
                claims.set_active(who, true, 0);
                fits
            };
            (ALL.into_iter().filter(fits).count(), claims.tally().overfull_group().is_some())
        };
        assert_eq!([5, 59, 60].map(fitting), [(1, true), (2, true), (3, false)]);
    }
}
