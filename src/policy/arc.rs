//! The adaptive replacement cache (Megiddo and Modha 2003): two LRU lists, of pages used once and of
//! pages used again, whose boundary moves towards whichever has evicted a page too soon.

use super::{
    Context, Needs, Page, Params, Policy, Sees, Setup, Slot, Use, grown,
    parts::{History, Queues},
    settings,
};
use crate::prefetch::prefetch;

settings! {}

impl Params for Settings {
    type Policy = Arc;
    const SUMMARY: &'static str =
        "Balances recency against frequency, by the faults on pages that it evicted";
    const SEES: Sees = Sees::EveryReference;

    fn build(&self, _: Setup) -> Result<Arc, String> {
        Ok(Arc::default())
    }
}

/// The paper's T1 and B1.
const ONCE: usize = 0;
/// T2 and B2.
const AGAIN: usize = 1;

#[derive(Default)]
pub struct Arc {
    resident: Queues<2>,
    history: History<2>,
    keys: Vec<u64>,
    /// The size that `ONCE` should have: the paper's p.
    target: f64,
}

impl Policy for Arc {
    fn needs() -> Needs {
        Needs { faults: true, ..Needs::NOTHING }
    }

    #[inline]
    fn fault(&mut self, page: Page, cx: &mut Context) {
        if let Some(list) = self.history.holder(page.key) {
            let step = (self.history.len(1 - list) as f64 / self.history.len(list) as f64).max(1.0);
            let step = if list == ONCE { step } else { -step };
            self.target = (self.target + step).clamp(0.0, cx.capacity as f64);
        }
    }

    #[inline]
    fn victim(&mut self, incoming: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let once = self.resident.len(ONCE) as f64;
        let was_used_again = |page: Page| self.history.holder(page.key) == Some(AGAIN);
        let is_over =
            once > self.target || once == self.target && incoming.is_some_and(was_used_again);
        let slot = self.resident.oldest(if is_over { ONCE } else { AGAIN }, cx)?;
        let list = self.resident.remove(slot);
        self.history.remember(list, self.keys[slot as usize], ());
        if let Some(next) = self.resident.front(list) {
            prefetch(&self.keys, next);
            self.resident.prefetch(next);
        }
        Some(slot)
    }

    #[inline]
    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        *grown(&mut self.keys, slot) = page.key;
        let list = if self.history.take(page.key).is_some() { AGAIN } else { ONCE };
        self.resident.push_back(list, slot);
        self.history.trim(ONCE, cx.capacity.saturating_sub(self.resident.len(ONCE)));
        let others = self.resident.total() + self.history.len(ONCE);
        self.history.trim(AGAIN, cx.capacity.saturating_mul(2).saturating_sub(others));
    }

    #[inline]
    fn first_use(&mut self, _: Slot, _: Use) {}

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.resident.move_to_back(AGAIN, slot);
    }

    fn remove(&mut self, slot: Slot) {
        self.resident.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(["T1", "T2"][self.resident.holder(slot)].into())
    }
}
