//! A counter for each page, fed from its use bit at every clock tick.

use super::Ranking;
use crate::policy::{Context, Needs, Page, Policy, Slot, Start, StartPage, Use, grown};

/// How counters change, and how they rank.
pub trait Rule: Send + 'static {
    /// A counter after a tick.
    fn tick(&self, counter: u64, is_used: bool) -> u64;
    /// Whether a set use bit outranks any counter. Otherwise it only breaks ties.
    fn use_bit_leads(&self) -> bool;
    fn show(&self, counter: u64) -> String;
}

#[derive(Debug, Clone, Copy, Default)]
struct State {
    counter: u64,
    loaded: u64,
    is_used: bool,
    is_resident: bool,
    is_live: bool,
}

/// Evicts the lowest counter. Ties go to an unused page, then to the one loaded first.
pub struct Counters<R> {
    rule: R,
    pages: Vec<State>,
    /// The slots that a tick may change. It leaves the others alone.
    live: Vec<Slot>,
    ranking: Ranking<(bool, u64, u64)>,
    loads: u64,
}

impl<R: Rule> Counters<R> {
    pub fn new(rule: R) -> Self {
        Self { rule, pages: Vec::new(), live: Vec::new(), ranking: Ranking::default(), loads: 0 }
    }

    /// Takes in the pages of an exercise, each with the counter that `counter` reads for it.
    pub fn resume(
        &mut self,
        start: &Start,
        counter: impl Fn(&StartPage) -> Result<u64, String>,
    ) -> Result<(), String> {
        start.play_use_bits(self);
        for (slot, given) in (0..).zip(&start.pages) {
            let page = &mut self.pages[slot as usize];
            page.counter = counter(given)?;
            if !std::mem::replace(&mut page.is_live, true) {
                self.live.push(slot);
            }
            self.rank(slot);
        }
        Ok(())
    }

    pub fn rule(&self) -> &R {
        &self.rule
    }

    #[inline]
    fn rank(&mut self, slot: Slot) {
        let State { counter, loaded, is_used, .. } = self.pages[slot as usize];
        let tie_break = u64::from(is_used) << 63 | loaded;
        self.ranking.set(slot, (is_used && self.rule.use_bit_leads(), counter, tie_break));
    }
}

impl<R: Rule> Policy for Counters<R> {
    fn needs() -> Needs {
        Needs { ticks: true, ..Needs::NOTHING }
    }

    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let slot = self.ranking.take_lowest(|slot| cx.is_locked(slot))?;
        self.remove(slot);
        Some(slot)
    }

    fn load(&mut self, slot: Slot, _: Page, _: &mut Context) {
        self.loads += 1;
        let page = grown(&mut self.pages, slot);
        *page =
            State { counter: 0, loaded: self.loads, is_used: false, is_resident: true, ..*page };
        self.rank(slot);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        let page = &mut self.pages[slot as usize];
        if !page.is_used {
            page.is_used = true;
            if !std::mem::replace(&mut page.is_live, true) {
                self.live.push(slot);
            }
            self.rank(slot);
        }
    }

    fn remove(&mut self, slot: Slot) {
        self.pages[slot as usize].is_resident = false;
        self.ranking.remove(slot);
    }

    fn tick(&mut self, cx: &mut Context) {
        cx.clear_all_uses();
        let mut live = std::mem::take(&mut self.live);
        live.retain(|&slot| {
            let page = &mut self.pages[slot as usize];
            page.counter = self.rule.tick(page.counter, std::mem::take(&mut page.is_used));
            page.is_live = page.is_resident && self.rule.tick(page.counter, false) != page.counter;
            let is_live = page.is_live;
            if page.is_resident {
                self.rank(slot);
            }
            is_live
        });
        self.live = live;
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        let page = &self.pages[slot as usize];
        Some(format!("{}:{}", u8::from(page.is_used), self.rule.show(page.counter)))
    }
}
