//! Drives one policy through references, by the protocol that the timed engine follows.

use super::references::{WARMED, warm};
use crate::{
    policy::{Build, Context, Page, Policy, Slot, Slots, Start, Use},
    units::{PageId, Ref},
};
use std::{cmp::Reverse, collections::BinaryHeap};

/// In a table of next uses, a page that is not used again.
pub const NEVER: u32 = u32::MAX;
const ABSENT: Slot = Slot::MAX;

/// The time of the next reference to each reference's page, counting on from `epoch`.
pub fn next_uses(refs: &[Ref], pages: usize, epoch: u32) -> Vec<u32> {
    let (mut coming, mut next) = (vec![NEVER; pages], vec![0; refs.len()]);
    for (index, (reference, next)) in refs.iter().zip(&mut next).enumerate().rev() {
        *next =
            std::mem::replace(&mut coming[reference.page() as usize], index as u32 + (epoch + 1));
    }
    next
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Counts {
    pub faults: u64,
    pub writebacks: u64,
    /// The resident pages, summed over the references.
    pub space_time: u64,
}

/// The policy named no victim, or one that is not resident.
#[derive(Debug)]
pub struct NoVictim;

/// Hears what references do to memory.
pub trait Witness {
    fn evicted(&mut self, _page: PageId) {}
    fn written(&mut self, _page: PageId) {}
}

impl Witness for () {}

/// A frame's page, whether it is dirty, and the policy's note on it.
pub type Content = (PageId, bool, Option<String>);

/// A memory under one policy. Only the call for each block is dynamic.
pub trait Run: Send {
    /// Every page id of `refs` is below `pages`. `next` is empty unless the policy needs it.
    fn feed(&mut self, refs: &[Ref], next: &[u32], pages: usize) -> Result<(), NoVictim>;
    /// One reference, after a call of `feed`.
    fn step(&mut self, at: Ref, next: u32, witness: &mut dyn Witness) -> Result<(), NoVictim>;
    fn counts(&mut self) -> &mut Counts;
    fn frames(&mut self) -> Vec<Option<Content>>;
    fn hands(&self) -> Vec<Slot>;
}

/// What a [`Run`] is built from, beside its policy.
pub struct Machine {
    pub frames: Option<u64>,
    pub ticks: Ticks,
    /// What the policy already holds.
    pub start: Option<Start>,
}

/// For each clock tick, the references before it.
pub type Ticks = Box<dyn Iterator<Item = u64> + Send>;

pub fn capacity(frames: Option<u64>) -> usize {
    frames.unwrap_or(u64::MAX).min(Slot::MAX.into()) as usize
}

impl Build for Machine {
    type Output = Box<dyn Run>;

    fn with<P: Policy>(self, policy: P) -> Box<dyn Run> {
        let epoch = self.start.as_ref().map_or(0, |start| start.now);
        let mut driver = Box::new(Driver {
            policy,
            slots: Slots::default(),
            slot_of: Vec::new(),
            page_in: Vec::new(),
            free: BinaryHeap::new(),
            capacity: capacity(self.frames),
            epoch,
            now: epoch,
            ticks: self.ticks,
            next_tick: 0,
            counts: Counts::default(),
            summed_until: epoch,
        });
        if let Some(start) = &self.start {
            driver.fill(start);
        }
        driver.plan_tick();
        if P::needs().ticks {
            driver.tick(&mut ());
        }
        driver
    }
}

struct Driver<P> {
    policy: P,
    slots: Slots,
    /// By page.
    slot_of: Vec<Slot>,
    /// By slot.
    page_in: Vec<PageId>,
    /// Slots that the policy gave up. The lowest is filled first, as a textbook would.
    free: BinaryHeap<Reverse<Slot>>,
    capacity: usize,
    /// The clock before the first reference.
    epoch: u64,
    now: u64,
    ticks: Ticks,
    next_tick: u64,
    counts: Counts,
    /// The references that `counts.space_time` covers. It is brought up to date when the resident
    /// set changes size, so that a hit costs nothing.
    summed_until: u64,
}

macro_rules! context {
    ($driver:ident) => {
        &mut Context {
            slots: &mut $driver.slots,
            capacity: $driver.capacity,
            now: $driver.now,
            clocks: &[],
        }
    };
}

impl<P: Policy> Driver<P> {
    #[inline(always)]
    fn reference<W: Witness + ?Sized>(
        &mut self,
        reference: Ref,
        next: u32,
        witness: &mut W,
    ) -> Result<(), NoVictim> {
        let next = if next == NEVER { Use::NEVER } else { next.into() };
        let at = Use { now: self.now + 1, next };
        let page = reference.page();
        let slot = self.slot_of[page as usize];
        if slot == ABSENT {
            let slot = self.fault(page, witness)?;
            if reference.is_write() {
                self.dirty(slot);
            }
            self.policy.first_use(slot, at);
        } else {
            // One rare branch, where `&&` would make a common and unpredictable one.
            if reference.is_write() & !self.slots.is_dirty(slot) {
                self.dirty(slot);
            }
            self.policy.hit(slot, at);
        }
        self.now += 1;
        if P::needs().variable_space {
            self.release(self.now - 1, witness)?;
            // A page counts at its own reference, even if it leaves straight after.
            self.counts.space_time += u64::from(self.slot_of[page as usize] == ABSENT);
        }
        if P::needs().ticks && self.now == self.next_tick {
            self.tick(witness);
        }
        Ok(())
    }

    /// Every tick that is due.
    #[cold]
    fn tick<W: Witness + ?Sized>(&mut self, witness: &mut W) {
        while self.now == self.next_tick {
            self.plan_tick();
            self.policy.tick(context!(self));
            self.count_cleaned(witness);
        }
    }

    fn plan_tick(&mut self) {
        self.next_tick = self.ticks.next().unwrap_or(u64::MAX).saturating_add(self.epoch);
    }

    fn fill(&mut self, start: &Start) {
        self.slots = start.slots();
        self.page_in = start.pages.iter().map(|page| page.key as PageId).collect();
        self.slot_of = vec![ABSENT; self.page_in.iter().max().map_or(0, |&page| page as usize + 1)];
        for (slot, page) in (0..).zip(&start.pages) {
            match page.is_released {
                true => self.free.push(Reverse(slot)),
                false => self.slot_of[page.key as usize] = slot,
            }
        }
    }

    #[inline(always)]
    fn fault<W: Witness + ?Sized>(
        &mut self,
        id: PageId,
        witness: &mut W,
    ) -> Result<Slot, NoVictim> {
        let page = Page { key: id.into(), owner: 0 };
        self.counts.faults += 1;
        self.policy.fault(page, context!(self));
        self.count_cleaned(witness);
        if P::needs().variable_space {
            self.release(self.now, witness)?;
        }
        let slot = if self.resident() < self.capacity {
            self.free_slot()
        } else {
            let victim = self.policy.victim(Some(page), context!(self)).ok_or(NoVictim)?;
            self.count_cleaned(witness);
            self.evict(victim, witness)?;
            victim
        };
        self.slots.reset(slot);
        (self.slot_of[id as usize], self.page_in[slot as usize]) = (slot, id);
        self.policy.load(slot, page, context!(self));
        self.count_cleaned(witness);
        Ok(slot)
    }

    fn free_slot(&mut self) -> Slot {
        self.sum_space_time(self.now);
        self.free.pop().map(|Reverse(slot)| slot).unwrap_or_else(|| {
            self.page_in.push(0);
            self.page_in.len() as Slot - 1
        })
    }

    /// Frees what the policy gives up. The first `since` references ran with it resident.
    #[inline]
    fn release<W: Witness + ?Sized>(
        &mut self,
        since: u64,
        witness: &mut W,
    ) -> Result<(), NoVictim> {
        loop {
            let released = self.policy.release(context!(self));
            self.count_cleaned(witness);
            let Some(slot) = released else { return Ok(()) };
            self.sum_space_time(since);
            self.evict(slot, witness)?;
            self.free.push(Reverse(slot));
        }
    }

    #[inline(always)]
    fn evict<W: Witness + ?Sized>(&mut self, slot: Slot, witness: &mut W) -> Result<(), NoVictim> {
        let page = *self.page_in.get(slot as usize).ok_or(NoVictim)?;
        self.slot_of[page as usize] = ABSENT;
        let is_dirty = self.slots.is_dirty(slot);
        self.counts.writebacks += u64::from(is_dirty);
        if is_dirty {
            witness.written(page);
        }
        witness.evicted(page);
        Ok(())
    }

    #[inline]
    fn dirty(&mut self, slot: Slot) {
        self.slots.set_dirty(slot, true);
        self.policy.set_dirty(slot, true);
    }

    #[inline(always)]
    fn count_cleaned<W: Witness + ?Sized>(&mut self, witness: &mut W) {
        if !self.slots.cleaned.is_empty() {
            self.counts.writebacks += self.slots.cleaned.len() as u64;
            let cleaned = self.slots.cleaned.drain(..);
            cleaned.for_each(|slot| witness.written(self.page_in[slot as usize]));
        }
    }

    #[inline]
    fn resident(&self) -> usize {
        self.page_in.len() - self.free.len()
    }

    fn sum_space_time(&mut self, until: u64) {
        self.counts.space_time += self.resident() as u64 * (until - self.summed_until);
        self.summed_until = until;
    }
}

impl<P: Policy> Run for Driver<P> {
    fn feed(&mut self, refs: &[Ref], next: &[u32], pages: usize) -> Result<(), NoVictim> {
        self.slot_of.resize(pages, ABSENT);
        for (group, refs) in refs.chunks(WARMED).enumerate() {
            warm(&self.slot_of, refs);
            for (index, &reference) in refs.iter().enumerate() {
                let next = if P::needs().future { next[group * WARMED + index] } else { NEVER };
                self.reference(reference, next, &mut ())?;
            }
        }
        Ok(())
    }

    fn step(&mut self, at: Ref, next: u32, witness: &mut dyn Witness) -> Result<(), NoVictim> {
        self.reference(at, next, witness)
    }

    fn counts(&mut self) -> &mut Counts {
        self.sum_space_time(self.now);
        &mut self.counts
    }

    fn frames(&mut self) -> Vec<Option<Content>> {
        let cx = context!(self);
        let content = |(slot, &page): (Slot, &PageId)| {
            let is_resident = self.slot_of[page as usize] == slot;
            is_resident.then(|| (page, cx.is_dirty(slot), self.policy.annotation(slot, cx)))
        };
        (0..).zip(&self.page_in).map(content).collect()
    }

    fn hands(&self) -> Vec<Slot> {
        self.policy.hands()
    }
}
