//! CLOCK-Pro (Jiang, Chen and Zhang 2005): LIRS, from the use bits that an MMU keeps.
//!
//! *Hot* pages have been reused soon, and keep most of memory. A new page is *cold* and on test. If it
//! is used again before the test ends, even after its eviction, it turns hot, and the hot hand goes
//! round as a clock's does until it finds an unused hot page to turn cold. Only cold pages are
//! evicted. A test that is passed says that new pages deserve more room, and one that fails says that
//! they deserve less, so the split between the two kinds tunes itself.
//!
//! The references that straight follow a fault on the same page do not pass its test, as in the
//! authors' simulator. Otherwise nearly every page of a real program would turn hot at once.
//!
//! The paper has one ring, on which each hand steps over the other hands' pages. Here each hand has a
//! queue of its own, and stamps give the order in the ring: a test ends once the oldest hot page is
//! younger than the page under test, which is when the hot hand would have passed it.

use super::{
    Context, Page, Params, Policy, Sees, Setup, Slot, Start, Use, grown,
    parts::{History, Queues},
    settings,
};

settings! {}

impl Params for Settings {
    type Policy = ClockPro;
    const SUMMARY: &'static str =
        "A clock with hot and cold pages that resists scans and loops, as LIRS does";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<ClockPro, String> {
        Ok(ClockPro::default())
    }

    fn resume(clock: &mut ClockPro, start: &mut Start) -> Result<(), String> {
        start.play_use_bits(clock);
        for (state, page) in clock.pages.iter_mut().zip(&start.pages) {
            state.is_used = page.is_used == Some(true);
        }
        clock.latest = Slot::MAX;
        Ok(())
    }
}

const COLD: usize = 0;
const HOT: usize = 1;

#[derive(Debug, Clone, Copy, Default)]
struct State {
    key: u64,
    /// When it last moved to the head of the ring.
    stamp: u64,
    is_used: bool,
    is_on_test: bool,
}

#[derive(Default)]
pub struct ClockPro {
    resident: Queues<2>,
    /// Evicted pages that are still on test, with their stamps.
    history: History<1, u64>,
    pages: Vec<State>,
    /// The slot of the last reference.
    latest: Slot,
    clock: u64,
    /// The paper's m_c.
    cold_target: usize,
    /// Its m: the pool's size at the last eviction, which a pager keeps below the capacity.
    size: Option<usize>,
}

impl ClockPro {
    /// Keeps a hundredth of memory, and at least a frame, for each kind of page.
    fn hot_limit(&mut self, size: usize) -> usize {
        let least = (size / 100).max(1);
        self.cold_target = self.cold_target.min(size.saturating_sub(least)).max(least);
        size.saturating_sub(self.cold_target)
    }

    fn move_to_head(&mut self, queue: usize, slot: Slot) {
        self.clock += 1;
        let page = &mut self.pages[slot as usize];
        *page = State { stamp: self.clock, is_used: false, is_on_test: queue == COLD, ..*page };
        self.resident.move_to_back(queue, slot);
    }

    fn is_behind_hot_hand(&self, stamp: u64) -> bool {
        self.resident.front(HOT).is_some_and(|hand| stamp < self.pages[hand as usize].stamp)
    }

    fn fail_tests(&mut self, count: usize) {
        self.cold_target = self.cold_target.saturating_sub(count);
    }

    /// Runs the hot hand until a page turns cold, and returns that page.
    fn demote(&mut self, cx: &mut Context) -> Option<Slot> {
        let mut hand = self.resident.front(HOT)?;
        while self.pages[hand as usize].is_used {
            cx.pass_over();
            cx.clear_use(hand);
            self.move_to_head(HOT, hand);
            hand = self.resident.front(HOT)?;
        }
        cx.pass_over();
        self.move_to_head(COLD, hand);
        self.pages[hand as usize].is_on_test = false;
        while self.history.oldest(0).is_some_and(|stamp| self.is_behind_hot_hand(stamp)) {
            self.history.trim(0, self.history.len(0) - 1);
            self.fail_tests(1);
        }
        Some(hand)
    }

    fn balance(&mut self, size: usize, cx: &mut Context) {
        while self.resident.len(HOT) > self.hot_limit(size) {
            self.demote(cx);
        }
    }

    /// The page under the cold hand.
    fn cold_page(&mut self, cx: &mut Context) -> Option<Slot> {
        if let Some(slot) = self.resident.oldest_at_hand(COLD, cx) {
            return Some(slot);
        }
        while let Some(slot) = self.demote(cx) {
            if !cx.is_locked(slot) {
                return Some(slot);
            }
        }
        self.resident.oldest(COLD, cx)
    }
}

impl Policy for ClockPro {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let size = *self.size.insert(self.resident.total());
        loop {
            self.balance(size, cx);
            let slot = self.cold_page(cx)?;
            let page = self.pages[slot as usize];
            let is_on_test = page.is_on_test && !self.is_behind_hot_hand(page.stamp);
            self.fail_tests(usize::from(page.is_on_test && !is_on_test));
            if !page.is_used {
                self.resident.remove(slot);
                if is_on_test {
                    self.history.remember(0, page.key, page.stamp);
                }
                return Some(slot);
            }
            cx.pass_over();
            cx.clear_use(slot);
            self.cold_target += usize::from(is_on_test);
            self.move_to_head(if is_on_test { HOT } else { COLD }, slot);
        }
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        let size = self.size.unwrap_or(cx.capacity);
        let has_passed = self.history.take(page.key).is_some();
        // While memory first fills there is nothing to test a page against.
        let is_hot =
            has_passed || self.size.is_none() && self.resident.len(HOT) < self.hot_limit(size);
        self.cold_target += usize::from(has_passed);
        grown(&mut self.pages, slot).key = page.key;
        self.resident.push_back(COLD, slot);
        self.move_to_head(if is_hot { HOT } else { COLD }, slot);
        self.balance(size, cx);
        let dropped = self.history.trim(0, cx.capacity);
        self.fail_tests(dropped);
    }

    #[inline]
    fn first_use(&mut self, slot: Slot, _: Use) {
        self.latest = slot;
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        if std::mem::replace(&mut self.latest, slot) != slot {
            self.pages[slot as usize].is_used = true;
        }
    }

    fn is_marked(&self, slot: Slot) -> bool {
        self.pages[slot as usize].is_used
    }

    fn skip(&mut self, _: u32, _: u64) {
        self.latest = Slot::MAX;
    }

    fn remove(&mut self, slot: Slot) {
        self.resident.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        let is_used = u8::from(self.pages[slot as usize].is_used);
        Some(format!("{}{is_used}", ["C", "H"][self.resident.holder(slot)]))
    }

    fn hands(&self) -> Vec<Slot> {
        [COLD, HOT].into_iter().filter_map(|queue| self.resident.front(queue)).collect()
    }
}
