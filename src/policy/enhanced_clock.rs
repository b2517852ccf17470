//! The clock with dirty bits (Carr 1981). A dirty victim must be written before its frame is reused,
//! so the fault waits for the disk twice. This hand starts the write and moves on, and takes the page
//! on its next turn if it has not been used again.
//!
//! As (use, dirty), the hand turns 11 to 01, 10 to 00 and, with a write, 01 to 00. It takes the first
//! 00.

use super::{
    Context, Params, Sees, Setup, Slot,
    parts::{Hand, Lists, Ring, UseBits},
    settings,
};

settings! {}

impl Params for Settings {
    type Policy = Ring<EnhancedClock>;
    const SUMMARY: &'static str =
        "A clock in which a dirty page is written and survives one more turn";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<Self::Policy, String> {
        Ok(Ring::new(true))
    }
}

pub struct EnhancedClock;

impl Hand for EnhancedClock {
    const HEEDS_DIRTY: bool = true;

    #[inline]
    fn take(ring: &mut Lists, used: &mut UseBits, cx: &mut Context) -> Option<Slot> {
        loop {
            let hand = ring.front(0)?;
            if !cx.is_locked(hand) && !used.take(hand) {
                if !cx.is_dirty(hand) {
                    ring.remove(hand);
                    return Some(hand);
                }
                cx.clean(hand);
            }
            cx.pass_over();
            cx.clear_use(hand);
            ring.move_to_back(0, hand);
        }
    }
}
