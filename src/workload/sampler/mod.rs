//! The references of a generated pattern under `mode: Fast`, without the hits that change nothing.
//!
//! Memory tells the sampler on which pages a reference would do something: fault, or set a use or
//! dirty bit. From their weight it draws how many references pass before one lands on such a page,
//! and which (rejection-free Monte Carlo). It may take a page to matter when it does not, which only
//! costs a hit, but never the other way round.

mod page_set;
mod part;

pub(super) use part::Plan;

use super::{
    AddressSpace, Stream,
    cache::AliasTable,
    source::{BLOCK, refer, threshold},
};
use crate::{random::Generator as Random, units::Ref};
use part::{Part, failures};
use rand::RngExt;
use rand_distr::{Beta, Binomial, Distribution};
use std::sync::Arc;

/// The most pages of a process that get a bit each.
pub(super) const MAX_PAGES: u64 = 1 << 28;
/// With more of the weight than this, it is quicker to draw each reference.
const MOST_WEIGHT: f64 = 0.5;
/// About how many hits `Exact` makes in the time that it takes to find one reference here.
const COST: u64 = 30;
/// A page is met about this often before it is quiet: for its fault, its use bit and its dirty bit.
const MEETINGS: u64 = 3;
/// A spell of making every reference is this many times as long as the loss that led to it.
const SPELL: u64 = 8;

/// Which references to a page do something.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Heeds {
    Nothing,
    Writes,
    Any,
}

pub struct Sampler {
    /// In the order of their pages.
    parts: Vec<Part>,
    choice: Arc<AliasTable>,
    random: Random,
    /// What passing over references has saved, in hits. Without any, it makes them all for a spell.
    credit: u64,
    spell_left: u64,
    most_quiet: u64,
    epoch: u64,
    /// The stream has one reference, whose page will be reported on. Otherwise it is in a spell,
    /// during which no page is followed, and after which all count as disturbed.
    is_sparse: bool,
    /// For each part with a place in its sequence: its room, and its references in the present gap.
    ordered: Vec<Ordered>,
    foreseen: Option<u64>,
}

#[derive(Debug, Clone, Copy)]
struct Ordered {
    part: usize,
    room: u64,
    must_write: bool,
    /// So many of its references come within so many of the program's.
    count: u64,
    within: u64,
}

impl Sampler {
    pub(super) fn new(plans: &[Arc<Plan>], choice: Arc<AliasTable>, random: Random) -> Self {
        let parts = plans.iter().cloned().map(Part::new).collect();
        let (credit, spell_left, most_quiet, epoch, is_sparse, ordered) = Default::default();
        let mut sampler = Self {
            parts,
            choice,
            random,
            credit,
            spell_left,
            most_quiet,
            epoch,
            is_sparse,
            ordered,
            foreseen: None,
        };
        sampler.credit = sampler.most_credit();
        sampler
    }

    fn cost(&self) -> u64 {
        COST + self.parts.iter().map(|part| part.bands() as u64).sum::<u64>() / 3
    }

    /// Enough to meet every page again after all their bits have been cleared.
    fn most_credit(&self) -> u64 {
        self.cost() * (MEETINGS * self.most_quiet + BLOCK as u64)
    }

    fn part_of(&mut self, page: u64) -> Option<&mut Part> {
        let index = self.parts.partition_point(|part| part.plan.first_page() <= page);
        self.parts[..index].last_mut()
    }

    /// Something has happened to a page, after which it heeds at least this.
    #[inline]
    pub fn disturb(&mut self, page: u64, heeds: Heeds) {
        if self.is_sparse {
            self.part_of(page).into_iter().for_each(|part| part.set(page, heeds, false));
        }
    }

    pub fn disturb_all(&mut self) {
        self.parts.iter_mut().for_each(Part::heed_all);
    }

    /// Whether it wants [`Sampler::settle`] for the stream's reference.
    #[inline]
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// The reference that it gave has just been made, and its page now heeds only this.
    pub fn settle(&mut self, page: u64, heeds: Heeds) {
        self.part_of(page).into_iter().for_each(|part| part.set(page, heeds, true));
        let gained =
            self.parts.iter().map(Part::quiet_pages).sum::<u64>().saturating_sub(self.most_quiet);
        if gained > 0 {
            self.most_quiet += gained;
            self.credit += gained * MEETINGS * self.cost();
        }
    }

    /// The page that it will probably give next, so that its entry can be fetched early.
    #[inline]
    pub fn foreseen(&self) -> Option<u64> {
        self.foreseen
    }

    /// For a stream that has run out: passes over up to `most` references that do nothing, and
    /// returns how many. Unless that is all of them, the stream then has the next. All pages are
    /// disturbed when `epoch` changes.
    pub fn refill(
        &mut self,
        stream: &mut Stream,
        space: &mut AddressSpace,
        most: u64,
        epoch: u64,
    ) -> u64 {
        let block = stream.emptied();
        let was_sparse = std::mem::replace(&mut self.is_sparse, self.spell_left == 0);
        if !self.is_sparse {
            self.spell_left = self.spell_left.saturating_sub(BLOCK as u64);
            self.fill(space, block);
            return 0;
        }
        if std::mem::replace(&mut self.epoch, epoch) != epoch || !was_sparse {
            self.disturb_all();
        }
        let (passed, next) = if most == 0 { (0, Some(self.next())) } else { self.pass_over(most) };
        block.extend(next.map(|(page, is_write)| Ref::new(space.id(page), is_write)));

        let (cost, most_credit) =
            (if most > 0 && next.is_some() { self.cost() } else { 0 }, self.most_credit());
        self.credit =
            self.credit.saturating_add(passed).min(most_credit).checked_sub(cost).unwrap_or_else(
                || {
                    self.spell_left = SPELL * most_credit;
                    most_credit
                },
            );
        passed
    }

    /// A block of references, none left out.
    fn fill(&mut self, space: &mut AddressSpace, block: &mut Vec<Ref>) {
        let (mut pages, random) = ([0; BLOCK], &mut self.random);
        if let [only] = &mut self.parts[..] {
            let mut refs = [Ref::default(); BLOCK];
            only.fill(random, &mut pages);
            refer(&mut pages, space, threshold(only.plan.writes()), random, &mut refs);
            return block.extend_from_slice(&refs);
        }
        // Each part draws all its pages at once. `starts` then says where its next one is.
        let (mut owners, mut starts) =
            ([0; BLOCK], smallvec::SmallVec::<[usize; 8]>::from_elem(0, self.parts.len()));
        owners.fill_with(|| self.choice.sample(random));
        owners.iter().for_each(|&owner| starts[owner] += 1);
        let mut first = 0;
        for (part, start) in self.parts.iter_mut().zip(&mut starts) {
            let count = std::mem::replace(start, first);
            part.fill(random, &mut pages[first..][..count]);
            first += count;
        }
        block.extend(owners.iter().map(|&owner| {
            starts[owner] += 1;
            Ref::new(space.id(pages[starts[owner] - 1]), self.parts[owner].writes(random))
        }));
    }

    fn next(&mut self) -> (u64, bool) {
        let part = if self.parts.len() > 1 { self.choice.sample(&mut self.random) } else { 0 };
        self.parts[part].next(&mut self.random)
    }

    fn pass_over(&mut self, most: u64) -> (u64, Option<(u64, bool)>) {
        self.parts.iter_mut().for_each(Part::catch_up);
        let (weight, mut passed) = (self.parts.iter().map(Part::weight).sum::<f64>(), 0);
        if weight > MOST_WEIGHT {
            return (0, Some(self.next()));
        }
        while passed < most {
            let gap = failures(weight, &mut self.random).min(most - passed);
            if let Some((before, next)) = self.pass_in_order(gap, weight) {
                return (passed + before, Some(next));
            }
            passed += gap;
            if passed == most {
                break;
            }
            let mut point = self.random.random::<f64>() * weight;
            for part in &mut self.parts {
                if point < part.weight() {
                    match part.pick(point, &mut self.random, &mut self.foreseen) {
                        None => break,
                        next => return (passed, next),
                    }
                }
                point -= part.weight();
            }
            passed += 1;
        }
        (passed, None)
    }

    /// Moves loops and phases on through a `gap` in which nothing happens by chance. If one of them
    /// runs out of room first, returns the references before that, and its next.
    fn pass_in_order(&mut self, gap: u64, weight: f64) -> Option<(u64, (u64, bool))> {
        let random = &mut self.random;
        self.ordered.clear();
        for (index, part) in self.parts.iter().enumerate() {
            let Some((room, must_write)) = part.room(random) else { continue };
            let count =
                successes(gap, (part.plan.share() - part.weight()) / (1.0 - weight), random);
            // Given their number, its references are spread evenly, so the others fall before the
            // first that has no room as an order statistic says.
            let (count, within) = match count.checked_sub(room) {
                Some(beyond @ 1..) => {
                    let share = Beta::new(room as f64 + 1.0, beyond as f64)
                        .expect("both are positive")
                        .sample(random);
                    (room, room + successes(gap - count, share, random))
                }
                _ => (count, gap),
            };
            self.ordered.push(Ordered { part: index, room, must_write, count, within });
        }
        let first = *self.ordered.iter().min_by_key(|ordered| ordered.within)?;
        for &Ordered { part, count, within, .. } in &self.ordered {
            let share =
                if within == first.within { 1.0 } else { first.within as f64 / within as f64 };
            self.parts[part].pass(successes(count, share, random));
        }
        debug_assert!(first.within == gap || first.count == first.room);
        (first.within < gap).then(|| {
            let (page, is_write) = self.parts[first.part].next(random);
            (first.within, (page, is_write || first.must_write))
        })
    }
}

fn successes(trials: u64, chance: f64, random: &mut Random) -> u64 {
    match chance {
        _ if trials == 0 || chance <= 0.0 => 0,
        // The shares of a program's parts add up to 1 only within rounding.
        _ if chance > 1.0 - 1e-12 => trials,
        _ => Binomial::new(trials, chance).expect("it is a chance").sample(random),
    }
}
