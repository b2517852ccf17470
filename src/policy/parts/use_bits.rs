//! The use bits that an MMU sets and a clock's hand clears.

use super::Lists;
use crate::policy::{Context, Slot, grown};

#[derive(Debug, Default)]
pub struct UseBits(Vec<bool>);

impl UseBits {
    /// Clears the bit of a slot that a page has just taken.
    #[inline]
    pub fn load(&mut self, slot: Slot) {
        *grown(&mut self.0, slot) = false;
    }

    #[inline]
    pub fn get(&self, slot: Slot) -> bool {
        self.0[slot as usize]
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, is_used: bool) {
        self.0[slot as usize] = is_used;
    }

    /// Clears a bit, and returns what it was.
    #[inline]
    pub fn take(&mut self, slot: Slot) -> bool {
        std::mem::take(&mut self.0[slot as usize])
    }

    /// Moves a hand round `ring` from `start`, or from the front, clearing bits, and returns the first
    /// unlocked page whose bit was already clear.
    #[inline(always)]
    pub fn sweep(&mut self, ring: &Lists, start: Option<Slot>, cx: &mut Context) -> Option<Slot> {
        match cx.slots.cleared {
            None => self.sweep_and::<false>(ring, start, cx),
            Some(_) => self.sweep_and_tell(ring, start, cx),
        }
    }

    #[inline(never)]
    fn sweep_and_tell(
        &mut self,
        ring: &Lists,
        start: Option<Slot>,
        cx: &mut Context,
    ) -> Option<Slot> {
        self.sweep_and::<true>(ring, start, cx)
    }

    #[inline(always)]
    fn sweep_and<const TELLS: bool>(
        &mut self,
        ring: &Lists,
        start: Option<Slot>,
        cx: &mut Context,
    ) -> Option<Slot> {
        let front = ring.front(0)?;
        let mut hand = start.unwrap_or(front);
        while cx.is_locked(hand) || self.take(hand) {
            cx.pass_over();
            if TELLS {
                cx.clear_use(hand);
            }
            hand = ring.next(hand).unwrap_or(front);
        }
        Some(hand)
    }

    pub fn show(&self, slot: Slot) -> String {
        u8::from(self.get(slot)).to_string()
    }
}
