//! The active and inactive lists of Linux 6.1 (mm/vmscan.c and mm/workingset.c), as they treat
//! anonymous pages that one process maps. docs/two-list.md names the kernel function behind each rule.

use super::{
    Context, Page, Params, Policy, Sees, Setup, Slot, Use, grown,
    parts::{History, Queues},
    settings,
};

settings! {
    /// Pages reclaimed between decisions on whether to shrink the active list
    batch: u32 = 32,
    /// Whether a page that faults soon after its eviction starts on the active list
    refaults: bool = true,
}

impl Params for Settings {
    type Policy = TwoList;
    const SUMMARY: &'static str = "Linux's active and inactive lists, with refault detection";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<TwoList, String> {
        if self.batch == 0 {
            return Err("batch is 0: write 1 or more, such as the kernel's batch: 32".into());
        }
        Ok(TwoList { batch: self.batch as usize, refaults: self.refaults, ..TwoList::default() })
    }
}

const INACTIVE: usize = 0;
const ACTIVE: usize = 1;
/// The kernel sets the lists' ratio by their size in GiB. This is for its usual 4 KiB pages.
const PAGES_PER_GIB: usize = 1 << 18;

#[derive(Debug, Clone, Copy, Default)]
struct Bits {
    /// The page table's bit, which the MMU sets.
    accessed: bool,
    /// The kernel's own note that a scan of the inactive list found the page accessed.
    referenced: bool,
}

#[derive(Default)]
pub struct TwoList {
    batch: usize,
    refaults: bool,
    lists: Queues<2>,
    bits: Vec<Bits>,
    keys: Vec<u64>,
    /// Shadow entries: the `age` at which each page was evicted.
    shadows: History<1, u64>,
    /// Evictions and activations so far, each of which moves the inactive list on by one.
    age: u64,
    /// If pages have been loaded since this batch began, whether a refault activated one.
    has_refaulted: Option<bool>,
    /// The same when it was last known. It holds for a whole run of the pager, during which
    /// nothing may be loaded.
    is_refaulting: bool,
    left_in_batch: usize,
    may_deactivate: bool,
    /// The active pages that are due to be scanned.
    active_due: f64,
}

impl TwoList {
    fn inactive_is_low(&self) -> bool {
        let ratio = (10 * (self.lists.total() / PAGES_PER_GIB)).isqrt().max(1);
        self.lists.len(INACTIVE) * ratio < self.lists.len(ACTIVE)
    }

    /// Use does not keep a page active, but `referenced` stays set, so one more use brings it back.
    fn deactivate(&mut self, cx: &mut Context) {
        if let Some(slot) = self.lists.front(ACTIVE) {
            cx.pass_over();
            cx.clear_use(slot);
            self.bits[slot as usize].accessed = false;
            self.lists.move_to_back(INACTIVE, slot);
        }
    }

    fn begin_batch(&mut self, cx: &mut Context) {
        // The kernel's batch is a sliver of any real memory, and a toy memory should be no different.
        self.left_in_batch = self.batch.min(self.lists.total().div_ceil(32));
        for _ in 0..self.left_in_batch {
            if self.inactive_is_low() {
                self.deactivate(cx);
            }
        }
        self.is_refaulting = self.has_refaulted.take().unwrap_or(self.is_refaulting);
        self.may_deactivate = self.is_refaulting || self.inactive_is_low();
    }

    /// The kernel scans the same share of both lists, so this goes with each inactive page scanned.
    fn scan_active(&mut self, cx: &mut Context) {
        if self.may_deactivate {
            self.active_due +=
                self.lists.len(ACTIVE) as f64 / self.lists.len(INACTIVE).max(1) as f64;
            while self.active_due >= 1.0 {
                self.active_due -= 1.0;
                self.deactivate(cx);
            }
        }
    }
}

impl Policy for TwoList {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        if self.left_in_batch == 0 {
            self.begin_batch(cx);
        }
        self.left_in_batch -= 1;
        loop {
            self.scan_active(cx);
            let slot = self.lists.oldest(INACTIVE, cx)?;
            let bits = &mut self.bits[slot as usize];
            if !std::mem::take(&mut bits.accessed) {
                self.lists.remove(slot);
                self.age += 1;
                if self.refaults {
                    self.shadows.remember(0, self.keys[slot as usize], self.age);
                }
                return Some(slot);
            }
            cx.pass_over();
            cx.clear_use(slot);
            let is_second_use = std::mem::replace(&mut bits.referenced, true);
            let activates = is_second_use && self.lists.holder(slot) == INACTIVE;
            self.age += u64::from(activates);
            self.lists.move_to_back(if activates { ACTIVE } else { INACTIVE }, slot);
        }
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        *grown(&mut self.keys, slot) = page.key;
        *grown(&mut self.bits, slot) = Bits::default();
        // It would have stayed, had the inactive list been given the active list's frames.
        let distance = self.shadows.take(page.key).map(|evicted| self.age - evicted);
        let activates = distance.is_some_and(|distance| distance <= self.lists.len(ACTIVE) as u64);
        self.age += u64::from(activates);
        *self.has_refaulted.get_or_insert(false) |= activates;
        self.lists.push_back(if activates { ACTIVE } else { INACTIVE }, slot);
        // Any older shadow is further off than the active list can be long.
        self.shadows.trim(0, cx.capacity);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.bits[slot as usize].accessed = true;
    }

    fn remove(&mut self, slot: Slot) {
        self.lists.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        let Bits { accessed, referenced } = self.bits[slot as usize];
        let list = ["I", "A"][self.lists.holder(slot)];
        Some(format!("{list}{}{}", u8::from(accessed), u8::from(referenced)))
    }
}
