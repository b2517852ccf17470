//! Memory that is full before the first reference, as exercises set it. A policy is led through the
//! shortest history that fits the table, and a few then set their counters by hand.

use super::{Context, Page, Policy, Slot, Slots, Use};
use crate::ordering::Order;

/// What a table may say of a page, beside its dirty bit, which every policy heeds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fact {
    Loaded,
    LastRef,
    UseBit,
    Count,
}

#[derive(Debug, Clone)]
pub struct Start {
    /// By slot.
    pub pages: Vec<StartPage>,
    /// The clock before the first reference. No page's time is later.
    pub now: u64,
    pub capacity: usize,
}

#[derive(Debug, Clone, Default)]
pub struct StartPage {
    pub key: u64,
    /// Without it, pages came in the order of their slots, before any was last used.
    pub loaded: Option<u64>,
    pub last_ref: u64,
    /// As [`Use::next`].
    pub next: u64,
    /// Without it, the bit is as a fault leaves it.
    pub is_used: Option<bool>,
    pub is_dirty: bool,
    /// Its digits, which are binary for a shift register.
    pub count: Option<String>,
    /// A variable-space policy has already given it up.
    pub is_released: bool,
}

impl StartPage {
    pub fn count(&self) -> Result<Option<u64>, String> {
        let parse = |digits: &String| {
            let count = digits.parse().ok().filter(|&count| count < 1 << 48);
            count.ok_or_else(|| format!("the count {digits} is too large: write a smaller one"))
        };
        self.count.as_ref().map(parse).transpose()
    }
}

impl Start {
    /// The dirty bits, as a driver keeps them.
    pub fn slots(&self) -> Slots {
        let mut slots = Slots::default();
        for (slot, page) in (0..).zip(&self.pages) {
            slots.reset(slot);
            slots.set_dirty(slot, page.is_dirty);
        }
        slots
    }

    /// The slots in the order of a time.
    pub fn ordered_by<T: Ord>(&self, time: impl Fn(&StartPage) -> T) -> Vec<Slot> {
        let mut slots = Vec::from_iter(0..self.pages.len() as Slot);
        slots.order_by_key(|&slot| time(&self.pages[slot as usize]));
        slots
    }

    /// Loads a page when the clock shows `now`.
    pub fn load(&self, policy: &mut impl Policy, slot: Slot, now: u64, slots: &mut Slots) {
        let page = &self.pages[slot as usize];
        policy.load(slot, Page { key: page.key, owner: 0 }, &mut self.context(slots, now));
        if page.is_dirty {
            policy.set_dirty(slot, true);
        }
    }

    fn context<'a>(&self, slots: &'a mut Slots, now: u64) -> Context<'a> {
        Context { slots, capacity: self.capacity, now, clocks: &[] }
    }

    fn use_of(&self, slot: Slot, now: u64) -> Use {
        Use { now, next: self.pages[slot as usize].next }
    }

    /// Each page faults in when it was loaded, and is used again at its last reference.
    pub fn play_references(&self, policy: &mut impl Policy) {
        let mut events = Vec::new();
        for (slot, page) in (0..).zip(&self.pages) {
            events.push((page.loaded.unwrap_or(0), false, slot));
            events.extend((page.loaded < Some(page.last_ref)).then_some((
                page.last_ref,
                true,
                slot,
            )));
        }
        events.order_by(Ord::cmp);
        let mut slots = self.slots();
        for (time, is_hit, slot) in events {
            if is_hit {
                policy.hit(slot, self.use_of(slot, time));
            } else {
                self.load(policy, slot, time.saturating_sub(1), &mut slots);
                policy.first_use(slot, self.use_of(slot, time));
            }
        }
    }

    /// Each page comes in, and is then used only if its bit is set.
    pub fn play_use_bits(&self, policy: &mut impl Policy) {
        let mut slots = self.slots();
        for slot in self.ordered_by(|page| page.loaded) {
            self.load(policy, slot, self.now, &mut slots);
        }
        self.set_use_bits(policy);
    }

    pub fn set_use_bits(&self, policy: &mut impl Policy) {
        for (slot, page) in (0..).zip(&self.pages) {
            if page.is_used != Some(false) {
                policy.first_use(slot, self.use_of(slot, self.now));
            }
            if page.is_used == Some(true) {
                policy.hit(slot, self.use_of(slot, self.now));
            }
        }
    }

    /// Each page faults in at its last reference, and goes if the policy then has no use for it.
    pub fn play_last_references(&mut self, policy: &mut impl Policy) {
        let mut slots = self.slots();
        for slot in self.ordered_by(|page| page.last_ref) {
            let time = self.pages[slot as usize].last_ref;
            self.load(policy, slot, time.saturating_sub(1), &mut slots);
            policy.first_use(slot, self.use_of(slot, time));
            while let Some(slot) = policy.release(&mut self.context(&mut slots, self.now)) {
                self.pages[slot as usize].is_released = true;
            }
        }
    }
}
