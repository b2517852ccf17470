//! The working set by sampled use bits (Denning 1968). To know the pages of the last `tau` references
//! exactly would take work at each one. So the window is cut into `bits` periods, and each page has a
//! bitmap with a bit for each, which shifts as its owner's references go by. A page whose bitmap is zero
//! is outside the working set, and goes first.
//!
//! Nothing is shifted until it is read: a page keeps the number of the period of its last use.

use super::{
    Context, DEFAULT_TAU, Fact, Page, Params, Policy, Sees, Setup, Slot, Start, Use, grown,
    parts::{Ages, Lists},
    settings,
};
use crate::units::Tau;

settings! {
    /// The window that a bitmap covers
    tau: Tau = DEFAULT_TAU,
    /// The width of a bitmap, from 1 to 64: it shifts every tau / bits references
    bits: u32 = 8,
}

impl Params for Settings {
    type Policy = WorkingSetBitmap;
    const SUMMARY: &'static str =
        "Evicts a page whose bitmap shows no use in the last tau references";
    const SEES: Sees = Sees::UseBits;
    const STARTS_FROM: &'static [Fact] = &[Fact::LastRef];

    fn build(&self, setup: Setup) -> Result<WorkingSetBitmap, String> {
        let tau = setup.references("tau", self.tau)?;
        let period = tau.div_ceil(settings::bits(self.bits)?.into());
        Ok(WorkingSetBitmap { period, bits: tau.div_ceil(period), ..WorkingSetBitmap::default() })
    }

    fn resume(bitmaps: &mut WorkingSetBitmap, start: &mut Start) -> Result<(), String> {
        start.play_last_references(bitmaps);
        bitmaps.set_clock(0, start.now);
        Ok(())
    }
}

const CLEAN: usize = 0;
const DIRTY: usize = 1;

/// A process's place in time. `hit` is told only the pool's clock, so this counts for itself.
#[derive(Debug, Clone, Copy, Default)]
struct Period {
    /// That of the process's last reference, counted from 1.
    number: u64,
    references_left: u64,
}

#[derive(Default)]
pub struct WorkingSetBitmap {
    period: u64,
    bits: u64,
    periods: Vec<Period>,
    /// The working sets, stamped with periods.
    ages: Ages,
    /// The other pages, in the order in which they were found to be outside.
    outside: Lists<2>,
    /// As they stood in the period of their stamps.
    bitmaps: Vec<u64>,
}

impl WorkingSetBitmap {
    /// Returns the number of the period that `now` is in.
    #[inline]
    fn set_clock(&mut self, owner: u32, now: u64) -> u64 {
        let number = now.div_ceil(self.period);
        let references_left = number.saturating_mul(self.period) - now;
        *grown(&mut self.periods, owner) = Period { number, references_left };
        number
    }

    fn bitmap(&self, slot: Slot) -> u64 {
        let now = self.periods[self.ages.owner(slot) as usize].number;
        let shifts = now.saturating_sub(self.ages.stamp_of(slot)).min(64);
        self.bitmaps[slot as usize].unbounded_shr(shifts as u32)
    }

    fn mark(&mut self, slot: Slot, period: u64) {
        self.bitmaps[slot as usize] = self.bitmap(slot) | 1 << (self.bits - 1);
        self.remove(slot);
        self.ages.stamp(slot, period);
    }
}

impl Policy for WorkingSetBitmap {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        self.ages.expire(
            self.bits,
            |owner| self.periods[owner as usize].number,
            |slot| self.outside.push_back(usize::from(cx.is_dirty(slot)), slot),
        );
        (self.outside.take_oldest(CLEAN, cx))
            .or_else(|| self.outside.take_oldest(DIRTY, cx))
            .or_else(|| self.ages.oldest(cx).inspect(|&slot| self.ages.remove(slot)))
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        let owner = self.ages.adopt(slot, page, cx);
        let number = self.set_clock(owner, cx.virtual_time(page.owner));
        *grown(&mut self.bitmaps, slot) = 0;
        self.ages.stamp(slot, number);
    }

    fn first_use(&mut self, slot: Slot, at: Use) {
        self.hit(slot, at);
        self.mark(slot, self.ages.stamp_of(slot));
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        let period = &mut self.periods[self.ages.owner(slot) as usize];
        if period.references_left == 0 {
            *period = Period { number: period.number + 1, references_left: self.period };
        }
        period.references_left -= 1;
        let number = period.number;
        if self.ages.stamp_of(slot) != number {
            self.mark(slot, number);
        }
    }

    fn period(&self, owner: u32) -> (u64, u64) {
        self.periods
            .get(owner as usize)
            .map_or((0, 0), |period| (period.number, period.references_left))
    }

    fn skip(&mut self, owner: u32, hits: u64) {
        self.periods[owner as usize].references_left -= hits;
    }

    fn remove(&mut self, slot: Slot) {
        if self.ages.is_young(slot) {
            self.ages.remove(slot);
        } else {
            self.outside.remove(slot);
        }
    }

    fn set_dirty(&mut self, slot: Slot, dirty: bool) {
        if !self.ages.is_young(slot) {
            self.outside.move_to_back(usize::from(dirty), slot);
        }
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(format!("{:0width$b}", self.bitmap(slot), width = self.bits as usize))
    }
}
