//! The clock (Corbató 1968). LRU needs work at every reference, which no MMU does. All that an MMU
//! does is set a page's use bit, and the clock makes do with that.
//!
//! The pages stand in a ring. When a frame is needed, a hand goes round, clearing each bit that it
//! finds set, and takes the first page whose bit is already clear. That page has not been used for a
//! whole turn, so it is among the least recently used. The scarcer memory is, the faster the hand
//! turns, and the more often a page must be used to stay. If every bit is set, the hand comes back to
//! where it began, and the clock is FIFO.

use super::{
    Context, Params, Sees, Setup, Slot,
    parts::{Hand, Lists, Ring, UseBits},
    settings,
};

settings! {
    /// Whether the faulting reference sets the page's use bit. Textbooks differ
    load_bit: bool = true,
}

impl Params for Settings {
    type Policy = Ring<Clock>;
    const SUMMARY: &'static str = "A hand clears use bits and takes the first page found unused";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<Self::Policy, String> {
        Ok(Ring::new(self.load_bit))
    }
}

pub struct Clock;

impl Hand for Clock {
    #[inline]
    fn take(ring: &mut Lists, used: &mut UseBits, cx: &mut Context) -> Option<Slot> {
        let victim = used.sweep(ring, None, cx)?;
        ring.rotate_and_remove(0, victim);
        Some(victim)
    }
}
