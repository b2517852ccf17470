//! SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi 2024). Most new pages are never used again, and a
//! clock gives each a whole turn before it looks at them. SIEVE keeps its pages in the order of their
//! loading, and new ones join at the young end and not behind the hand.
//!
//! The hand moves from old to new, clearing visited bits and taking the first page without one. So it
//! spends most of its time among the newcomers and sifts them out soon, while the pages that have
//! proved themselves gather at the old end, where it seldom comes.

use super::{
    Context, Page, Params, Policy, Sees, Setup, Slot, Use,
    parts::{Lists, UseBits},
    settings,
};

settings! {}

impl Params for Settings {
    type Policy = Sieve;
    const SUMMARY: &'static str =
        "A hand sifts a FIFO list from old to new, leaving visited pages in place";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<Sieve, String> {
        Ok(Sieve::default())
    }
}

#[derive(Default)]
pub struct Sieve {
    order: Lists,
    visited: UseBits,
    /// Without one, the search starts at the oldest page.
    hand: Option<Slot>,
}

impl Policy for Sieve {
    #[inline]
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let hand = self.visited.sweep(&self.order, self.hand, cx)?;
        self.hand = self.order.next(hand);
        self.order.remove(hand);
        Some(hand)
    }

    #[inline]
    fn load(&mut self, slot: Slot, _: Page, _: &mut Context) {
        self.visited.load(slot);
        self.order.push_back(0, slot);
    }

    #[inline]
    fn first_use(&mut self, _: Slot, _: Use) {}

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.visited.set(slot, true);
    }

    fn remove(&mut self, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = self.order.next(slot);
        }
        self.order.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(self.visited.show(slot))
    }

    fn hands(&self) -> Vec<Slot> {
        self.hand.or(self.order.front(0)).into_iter().collect()
    }
}
