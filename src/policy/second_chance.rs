//! Second chance (Tanenbaum, Modern Operating Systems). FIFO evicts the oldest page even if it is in
//! constant use. Here the oldest page is spared if its use bit is set: the bit is cleared, and the
//! page joins the back of the queue as if it had just been loaded.
//!
//! Join the queue's ends and this is the clock. The two differ only over a locked page, which stays
//! at the head of a queue and is left behind by a hand.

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
    type Policy = Ring<SecondChance>;
    const SUMMARY: &'static str = "FIFO, but a used page goes to the back with its bit cleared";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, _: Setup) -> Result<Self::Policy, String> {
        Ok(Ring::new(self.load_bit))
    }
}

pub struct SecondChance;

impl Hand for SecondChance {
    #[inline]
    fn take(ring: &mut Lists, used: &mut UseBits, cx: &mut Context) -> Option<Slot> {
        loop {
            let oldest = ring.take_oldest(0, cx)?;
            if !used.take(oldest) {
                return Some(oldest);
            }
            cx.pass_over();
            cx.clear_use(oldest);
            ring.push_back(0, oldest);
        }
    }
}
