//! Not recently used (Tanenbaum, Modern Operating Systems). Each clock tick clears the use bits, so a
//! set one means a use since the last tick. With the dirty bit that makes four classes, and the victim
//! is any page of the lowest: unused and clean, unused and dirty, used and clean, used and dirty.
//!
//! Use outranks dirt, since evicting a page that is wanted again costs a read and perhaps a write too,
//! while an idle dirty page has to be written some day in any case.

use super::{
    Context, Fact, Needs, Page, Params, Policy, Sees, Setup, Slot, Start, Use, parts::Bags,
    settings,
};
use crate::random::Generator;

settings! {}

impl Params for Settings {
    type Policy = Nru;
    const SUMMARY: &'static str = "Evicts at random from the lowest class by (use, dirty) bits";
    const SEES: Sees = Sees::UseBits;
    const STARTS_FROM: &'static [Fact] = &[Fact::UseBit];

    fn build(&self, setup: Setup) -> Result<Nru, String> {
        Ok(Nru { classes: Bags::default(), random: setup.random })
    }

    fn resume(nru: &mut Nru, start: &mut Start) -> Result<(), String> {
        start.play_use_bits(nru);
        for (slot, page) in (0..).zip(&start.pages) {
            nru.set(slot, USED, page.is_used != Some(false));
        }
        Ok(())
    }
}

const DIRTY: usize = 1;
const USED: usize = 2;

pub struct Nru {
    classes: Bags<4>,
    random: Generator,
}

impl Nru {
    #[inline]
    fn set(&mut self, slot: Slot, bit: usize, is_on: bool) {
        let class = self.classes.holder(slot);
        if (class & bit != 0) != is_on {
            self.classes.remove(slot);
            self.classes.insert(class ^ bit, slot);
        }
    }
}

impl Policy for Nru {
    fn needs() -> Needs {
        Needs { ticks: true, ..Needs::NOTHING }
    }

    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        (0..4).find_map(|class| self.classes.draw(class, &mut self.random, cx))
    }

    /// A new page counts as used, which also keeps locked pages out of the class searched first.
    fn load(&mut self, slot: Slot, _: Page, _: &mut Context) {
        self.classes.insert(USED, slot);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.set(slot, USED, true);
    }

    fn remove(&mut self, slot: Slot) {
        self.classes.remove(slot);
    }

    fn set_dirty(&mut self, slot: Slot, dirty: bool) {
        self.set(slot, DIRTY, dirty);
    }

    fn tick(&mut self, cx: &mut Context) {
        cx.clear_all_uses();
        self.classes.pour(USED, 0);
        self.classes.pour(USED | DIRTY, DIRTY);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(format!("{:02b}", self.classes.holder(slot)))
    }
}
