//! What the one-handed clocks share: pages in a ring, in the order of their loading, each with a use
//! bit. They differ only in how the hand finds a victim.

use super::{Lists, UseBits};
use crate::policy::{Context, Page, Policy, Slot, Use};
use std::marker::PhantomData;

pub trait Hand: Send + 'static {
    /// Whether it heeds dirty bits, which a textbook table then shows.
    const HEEDS_DIRTY: bool = false;

    /// Takes a victim off `ring`, whose front is under the hand before and after.
    fn take(ring: &mut Lists, used: &mut UseBits, cx: &mut Context) -> Option<Slot>;
}

pub struct Ring<H> {
    ring: Lists,
    used: UseBits,
    /// Whether the faulting reference sets the use bit.
    load_bit: bool,
    hand: PhantomData<H>,
}

impl<H> Ring<H> {
    pub fn new(load_bit: bool) -> Self {
        Self { ring: Lists::default(), used: UseBits::default(), load_bit, hand: PhantomData }
    }
}

impl<H: Hand> Policy for Ring<H> {
    #[inline]
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        H::take(&mut self.ring, &mut self.used, cx)
    }

    /// Just behind the hand, so that a new page has a whole turn in which to be used.
    #[inline]
    fn load(&mut self, slot: Slot, _: Page, _: &mut Context) {
        self.used.load(slot);
        self.ring.push_back(0, slot);
    }

    #[inline]
    fn first_use(&mut self, slot: Slot, _: Use) {
        self.used.set(slot, self.load_bit);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.used.set(slot, true);
    }

    fn remove(&mut self, slot: Slot) {
        self.ring.remove(slot);
    }

    fn annotation(&self, slot: Slot, cx: &Context) -> Option<String> {
        let dirty = H::HEEDS_DIRTY.then(|| u8::from(cx.is_dirty(slot)).to_string());
        Some(self.used.show(slot) + &dirty.unwrap_or_default())
    }

    fn hands(&self) -> Vec<Slot> {
        self.ring.front(0).into_iter().collect()
    }
}
