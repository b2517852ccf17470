//! Endless sources of references. A copy of one goes on from the same place.

use super::{
    address_space::{AddressSpace, Recorded},
    cache::AliasTable,
    generator::Generator,
};
use crate::{random::Generator as Random, units::Ref};
use rand::{Rng, SeedableRng};
use rand_distr::Distribution;
use std::sync::Arc;

/// Long enough to pay for a call, short enough that ten thousand processes' blocks stay small.
pub const BLOCK: usize = 256;

#[derive(Clone)]
pub enum Source {
    Generated(Generated),
    Recorded(Replayed),
    /// Each reference comes from one region, chosen by weight.
    Interleaved {
        choice: Arc<AliasTable>,
        random: Random,
        regions: Vec<Region>,
    },
}

/// Writes have a stream of their own, so that changing their chance changes no page.
#[derive(Clone)]
pub struct Generated {
    generator: Generator,
    pages: Random,
    writes: Random,
    write_below: u64,
}

#[derive(Clone)]
pub struct Replayed {
    recorded: Arc<Recorded>,
    next: usize,
}

/// One region's references, which do not depend on how often it is chosen.
#[derive(Clone)]
pub struct Region {
    origin: Origin,
    first_page: u64,
}

#[derive(Clone)]
enum Origin {
    /// With the pages that have been drawn and not used, the next one last.
    Generated(Generated, Vec<u64>),
    /// With each page's offset in the region, by its id.
    Recorded(Replayed, Arc<[u64]>),
}

impl Generated {
    pub fn new(generator: Generator, writes: f64, mut random: Random) -> Self {
        let write_below = threshold(writes);
        Self { generator, writes: Random::from_rng(&mut random), pages: random, write_below }
    }

    fn fill(&mut self, space: &mut AddressSpace, out: &mut [Ref]) {
        let Self { generator, pages, writes, write_below } = self;
        let mut numbers = [0; BLOCK];
        for block in out.as_chunks_mut::<BLOCK>().0 {
            generator.fill(pages, &mut numbers);
            refer(&mut numbers, space, *write_below, writes, block);
        }
    }
}

/// A draw of 32 bits that is below this has that chance.
pub fn threshold(chance: f64) -> u64 {
    (chance * 2_f64.powi(32)).round() as u64
}

/// Makes a reference to each of the pages with these numbers, and draws which of them write.
#[inline(always)]
pub fn refer(
    numbers: &mut [u64; BLOCK],
    space: &mut AddressSpace,
    write_below: u64,
    random: &mut Random,
    block: &mut [Ref; BLOCK],
) {
    if let AddressSpace::Sparse { .. } = space {
        numbers.iter_mut().for_each(|number| *number = space.id(*number).into());
    }
    if write_below == 0 {
        *block = numbers.map(|page| Ref::new(page as u32, false));
        return;
    }
    for (refs, pages) in block.chunks_exact_mut(2).zip(numbers.chunks_exact(2)) {
        let draws = random.next_u64();
        refs[0] = Ref::new(pages[0] as u32, draws >> 32 < write_below);
        refs[1] = Ref::new(pages[1] as u32, draws & 0xffff_ffff < write_below);
    }
}

impl Replayed {
    pub fn new(recorded: Arc<Recorded>) -> Self {
        Self { recorded, next: 0 }
    }

    fn fill(&mut self, mut out: &mut [Ref]) {
        let refs = &self.recorded.trace.refs;
        while !out.is_empty() {
            let (now, later) = out.split_at_mut(out.len().min(refs.len() - self.next));
            now.copy_from_slice(&refs[self.next..][..now.len()]);
            self.next = (self.next + now.len()) % refs.len();
            out = later;
        }
    }
}

impl Region {
    /// How many pages a generated region draws at a time.
    pub const DRAWN: usize = 64;

    pub fn generated(source: Generated, first_page: u64) -> Self {
        Self { origin: Origin::Generated(source, Vec::new()), first_page }
    }

    pub fn recorded(source: Replayed, offsets: Arc<[u64]>, first_page: u64) -> Self {
        Self { origin: Origin::Recorded(source, offsets), first_page }
    }

    /// A page's number in its process, and whether it is written.
    #[inline]
    fn next(&mut self) -> (u64, bool) {
        let (offset, is_write) = match &mut self.origin {
            Origin::Generated(source, drawn) => {
                let offset = drawn.pop().unwrap_or_else(|| {
                    drawn.resize(Self::DRAWN, 0);
                    source.generator.fill(&mut source.pages, drawn);
                    drawn.reverse();
                    drawn.pop().unwrap_or_default()
                });
                let may_write = source.write_below > 0;
                (offset, may_write && source.writes.next_u64() >> 32 < source.write_below)
            }
            Origin::Recorded(source, offsets) => {
                let mut next = [Ref::default()];
                source.fill(&mut next);
                (offsets[next[0].page() as usize], next[0].is_write())
            }
        };
        (self.first_page + offset, is_write)
    }
}

impl Source {
    /// The length of `out` is a multiple of [`BLOCK`].
    pub fn fill(&mut self, space: &mut AddressSpace, out: &mut [Ref]) {
        match self {
            Self::Generated(source) => source.fill(space, out),
            Self::Recorded(source) => source.fill(out),
            Self::Interleaved { choice, random, regions } => out.fill_with(|| {
                let (number, is_write) = regions[choice.sample(random)].next();
                Ref::new(space.id(number), is_write)
            }),
        }
    }
}
