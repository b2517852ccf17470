//! Aging (Tanenbaum, Modern Operating Systems). At each clock tick a page's register shifts right, and
//! its use bit enters at the top. The register is then the page's history over the last few ticks, and
//! as a number it ranks one recent use above any number of older ones.
//!
//! So the lowest register is nearly LRU's victim. It cannot order two uses within one tick, and it
//! knows nothing of the time before the register's width.

use super::{
    Fact, Params, Sees, Setup, Start,
    parts::{Counters, Rule},
    settings,
};

settings! {
    /// The width of a page's register, from 1 to 64
    bits: u32 = 8,
    /// Whether a use since the last tick outranks the register. If not, it only breaks ties
    use_bit: bool = true,
}

impl Params for Settings {
    type Policy = Counters<Aging>;
    const SUMMARY: &'static str =
        "Shifts use bits into a register at each tick, and evicts the lowest";
    const SEES: Sees = Sees::UseBits;
    const TIES: &'static str =
        "Of equals it takes one whose use bit is clear, and then the one loaded first.";
    const STARTS_FROM: &'static [Fact] = &[Fact::Loaded, Fact::UseBit, Fact::Count];

    fn build(&self, _: Setup) -> Result<Self::Policy, String> {
        Ok(Counters::new(Aging { bits: settings::bits(self.bits)?, use_bit: self.use_bit }))
    }

    /// Registers are written in binary, at their full width, or else as decimal numbers.
    fn resume(counters: &mut Self::Policy, start: &mut Start) -> Result<(), String> {
        let bits = counters.rule().bits;
        let counts = || start.pages.iter().filter_map(|page| page.count.as_deref());
        let width = counts().next().map_or(0, str::len);
        let are_bits =
            counts().all(|count| count.len() == width && count.bytes().all(|digit| digit <= b'1'));
        if are_bits && width > 2 && width != bits as usize {
            return Err(format!(
                "the counts have {width} binary digits, and its registers {bits}: write \
                 Aging(bits: {width})"
            ));
        }
        let radix = if are_bits && width == bits as usize { 2 } else { 10 };
        counters.resume(start, |page| {
            let digits = page.count.as_deref().unwrap_or("0");
            let register = u64::from_str_radix(digits, radix).ok();
            register.filter(|register| register.unbounded_shr(bits) == 0).ok_or_else(|| {
                format!("the count {digits} does not fit in {bits} bits: write every count with {bits} binary digits")
            })
        })
    }
}

pub struct Aging {
    bits: u32,
    use_bit: bool,
}

impl Rule for Aging {
    fn tick(&self, counter: u64, is_used: bool) -> u64 {
        counter >> 1 | u64::from(is_used) << (self.bits - 1)
    }

    fn use_bit_leads(&self) -> bool {
        self.use_bit
    }

    fn show(&self, counter: u64) -> String {
        format!("{counter:0width$b}", width = self.bits as usize)
    }
}
