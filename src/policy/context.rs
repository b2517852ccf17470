//! What a policy may see of its pool, and ask of it.

use super::{Slot, grown};

const DIRTY: u8 = 1;
const LOCKED: u8 = 2;

/// The dirty and lock bits of a pool's slots. The driver owns it and lends it in a [`Context`].
#[derive(Debug, Default)]
pub struct Slots {
    flags: Vec<u8>,
    /// Pages that the policy has asked to have written. The driver empties it after each call.
    pub cleaned: Vec<Slot>,
    /// Pages that the policy has looked at without taking them, for the pager's scan cost.
    pub scanned: u64,
    /// Under `mode: Fast`, whose hits come only where they matter: the slots whose use bits the
    /// policy has cleared since the driver last looked, and whether it has cleared them all.
    pub cleared: Option<Vec<Slot>>,
    pub has_cleared_all: bool,
}

impl Slots {
    /// Makes `slot` clean and unlocked, for a new page.
    #[inline]
    pub fn reset(&mut self, slot: Slot) {
        *grown(&mut self.flags, slot) = 0;
    }

    #[inline]
    pub fn is_dirty(&self, slot: Slot) -> bool {
        self.flags[slot as usize] & DIRTY != 0
    }

    #[inline]
    pub fn is_locked(&self, slot: Slot) -> bool {
        self.flags[slot as usize] & LOCKED != 0
    }

    #[inline]
    pub fn set_dirty(&mut self, slot: Slot, dirty: bool) {
        self.set(slot, DIRTY, dirty);
    }

    #[inline]
    pub fn set_locked(&mut self, slot: Slot, locked: bool) {
        self.set(slot, LOCKED, locked);
    }

    #[inline]
    fn set(&mut self, slot: Slot, flag: u8, on: bool) {
        let flags = &mut self.flags[slot as usize];
        *flags = if on { *flags | flag } else { *flags & !flag };
    }
}

#[derive(Debug)]
pub struct Context<'a> {
    pub slots: &'a mut Slots,
    /// The frames that the pool may hold now. A local scope changes it as processes come and go.
    pub capacity: usize,
    /// The references that the pool has completed. At a fault, the one to come is `now + 1`.
    pub now: u64,
    /// Each owner's completed references. Empty when the pool has one owner, whose clock is `now`.
    pub clocks: &'a [u64],
}

impl Context<'_> {
    #[inline]
    pub fn is_locked(&self, slot: Slot) -> bool {
        self.slots.is_locked(slot)
    }

    #[inline]
    pub fn is_dirty(&self, slot: Slot) -> bool {
        self.slots.is_dirty(slot)
    }

    /// Starts writing a dirty page, which stays resident and counts as clean from now on. If it is
    /// taken as a victim before the write ends, the fault waits for the write.
    pub fn clean(&mut self, slot: Slot) {
        self.slots.set_dirty(slot, false);
        self.slots.cleaned.push(slot);
    }

    /// Notes that the policy looked at a page and left it.
    #[inline]
    pub fn pass_over(&mut self) {
        self.slots.scanned += 1;
    }

    /// The policy has cleared a page's use bit, so the next hit on it matters.
    #[inline]
    pub fn clear_use(&mut self, slot: Slot) {
        if let Some(cleared) = &mut self.slots.cleared {
            cleared.push(slot);
        }
    }

    pub fn clear_all_uses(&mut self) {
        self.slots.has_cleared_all = true;
    }

    /// The references that a process has completed.
    #[inline]
    pub fn virtual_time(&self, owner: u32) -> u64 {
        self.clocks.get(owner as usize).copied().unwrap_or(self.now)
    }
}
