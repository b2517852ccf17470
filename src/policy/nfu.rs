//! Not frequently used (Tanenbaum, Modern Operating Systems): LFU from what an MMU tells. No hardware
//! counts a page's references, so at each clock tick the kernel adds the use bit to a counter and
//! clears it. The counter is thus the number of ticks in which the page was used.
//!
//! It never forgets, so a page that was busy long ago outlasts one that is busy now. Aging mends that.

use super::{
    Fact, Params, Sees, Setup, Start,
    parts::{Counters, Rule},
    settings,
};

settings! {}

impl Params for Settings {
    type Policy = Counters<Nfu>;
    const SUMMARY: &'static str = "Evicts the page that was used in the fewest clock ticks";
    const SEES: Sees = Sees::UseBits;
    const TIES: &'static str =
        "Of equals it takes one whose use bit is clear, and then the one loaded first.";
    const STARTS_FROM: &'static [Fact] = &[Fact::Loaded, Fact::UseBit, Fact::Count];

    fn build(&self, _: Setup) -> Result<Self::Policy, String> {
        Ok(Counters::new(Nfu))
    }

    fn resume(counters: &mut Self::Policy, start: &mut Start) -> Result<(), String> {
        counters.resume(start, |page| Ok(page.count()?.unwrap_or(0)))
    }
}

pub struct Nfu;

impl Rule for Nfu {
    fn tick(&self, counter: u64, is_used: bool) -> u64 {
        counter + u64::from(is_used)
    }

    fn use_bit_leads(&self) -> bool {
        false
    }

    fn show(&self, counter: u64) -> String {
        counter.to_string()
    }
}
