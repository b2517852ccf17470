//! The generated patterns, as sources of page numbers.

use super::{
    cache::{AliasTable, TraceCache},
    pattern::Pattern,
};
use crate::random::Generator as Random;
use rand::{Rng, RngExt, seq::index};
use rand_distr::{Distribution, Exp1, Zipf};
use std::sync::Arc;

/// Past this many ranks a table would outgrow the caches, and rejection sampling is as fast.
const MAX_TABLE: u64 = 1 << 22;

/// The share of references that a skewed pattern's locality is taken to receive.
const LOCALITY_SHARE: f64 = 0.95;

/// A distribution over ranks, counted from 0.
#[derive(Clone)]
pub enum Ranks {
    Table(Arc<AliasTable>),
    Zipf(Zipf<f64>),
}

impl Ranks {
    fn zipf(ranks: u64, exponent: f64, cache: &TraceCache) -> Result<Self, String> {
        if ranks > MAX_TABLE {
            return Zipf::new(ranks as f64, exponent).map(Self::Zipf).map_err(|e| e.to_string());
        }
        let weights = || (1..=ranks).map(|rank| (rank as f64).powf(-exponent)).collect();
        cache.zipf_table(ranks, exponent, || alias_table(weights())).map(Self::Table)
    }

    #[inline]
    fn draw(&self, random: &mut Random) -> u64 {
        match self {
            Self::Table(table) => table.sample(random) as u64,
            Self::Zipf(zipf) => zipf.sample(random) as u64 - 1,
        }
    }
}

pub fn alias_table(weights: Vec<f64>) -> Result<Arc<AliasTable>, String> {
    AliasTable::new(weights).map(Arc::new).map_err(|cause| {
        format!("the weights cannot be used ({cause}): write ordinary numbers, one of them above 0")
    })
}

/// A pattern with its place in the stream. A copy goes on from the same place.
#[derive(Clone)]
pub enum Generator {
    Uniform {
        pages: u64,
    },
    Zipf {
        ranks: Ranks,
        pages: u64,
        exponent: f64,
    },
    Loop {
        pages: u64,
        next: u64,
    },
    HotCold {
        pages: u64,
        hot_pages: u64,
        hot_share: f64,
    },
    Phases {
        pages: u64,
        size: usize,
        length: f64,
        locality: Vec<u64>,
        left: u64,
    },
    /// The most recent page is last. A depth beyond the stack brings in a new page.
    LruStack {
        depths: Ranks,
        stack: Vec<u32>,
    },
    /// Each part with its first page.
    Mix {
        choice: Arc<AliasTable>,
        parts: Vec<(u64, Generator)>,
        shares: Arc<[f64]>,
    },
}

impl Generator {
    pub fn new(pattern: &Pattern, cache: &TraceCache) -> Result<Self, String> {
        Ok(match *pattern {
            Pattern::Uniform { pages } => Self::Uniform { pages },
            Pattern::Zipf { pages, exponent } => {
                Self::Zipf { ranks: Ranks::zipf(pages, exponent, cache)?, pages, exponent }
            }
            Pattern::Loop { pages } => Self::Loop { pages, next: 0 },
            Pattern::HotCold { pages, hot_pages, .. } if hot_pages == 0 || hot_pages == pages => {
                Self::Uniform { pages }
            }
            Pattern::HotCold { pages, hot_pages, hot_share } => {
                Self::HotCold { pages, hot_pages, hot_share }
            }
            Pattern::Phases { pages, locality, length } => Self::Phases {
                pages,
                size: locality as usize,
                length: length as f64,
                locality: Vec::new(),
                left: 0,
            },
            Pattern::LruStack { pages, exponent, ref weights } => {
                let depths = match weights.is_empty() {
                    true => Ranks::zipf(pages, exponent, cache)?,
                    false => Ranks::Table(alias_table(weights.clone())?),
                };
                Self::LruStack { depths, stack: Vec::new() }
            }
            Pattern::Mix(ref mix) => {
                let mut parts = Vec::new();
                let mut first_page = 0;
                for part in mix {
                    parts.push((first_page, Self::new(&part.pattern, cache)?));
                    first_page += part.pattern.pages().unwrap_or(0);
                }
                let weights: Vec<_> = mix.iter().map(|part| part.weight).collect();
                let shares =
                    weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect();
                Self::Mix { choice: alias_table(weights)?, parts, shares }
            }
            Pattern::Refs(_) | Pattern::Trace(_) => {
                return Err("a Mix takes generated patterns only: give this one a class".into());
            }
        })
    }

    pub fn fill(&mut self, random: &mut Random, out: &mut [u64]) {
        match self {
            Self::Uniform { pages } => draw_all(random, out, |random| below(*pages, random)),
            Self::Zipf { ranks, .. } => draw_all(random, out, |random| ranks.draw(random)),
            Self::Loop { pages, next } => out.fill_with(|| {
                let page = *next;
                *next = if page + 1 == *pages { 0 } else { page + 1 };
                page
            }),
            Self::HotCold { pages, hot_pages, hot_share } => draw_all(random, out, |random| {
                let is_hot = random.random::<f64>() < *hot_share;
                let (first, end) = if is_hot { (0, *hot_pages) } else { (*hot_pages, *pages) };
                first + below(end - first, random)
            }),
            Self::Phases { pages, size, length, locality, left } => {
                let mut rest = out;
                while !rest.is_empty() {
                    if *left == 0 {
                        let drawn = index::sample(random, *pages as usize, *size);
                        *locality = drawn.into_iter().map(|page| page as u64).collect();
                        *left = ((random.sample::<f64, _>(Exp1) * *length).round() as u64).max(1);
                    }
                    let (now, later) = rest.split_at_mut(rest.len().min(*left as usize));
                    let locality = &locality[..];
                    draw_all(random, now, |random| {
                        locality[below(locality.len() as u64, random) as usize]
                    });
                    *left -= now.len() as u64;
                    rest = later;
                }
            }
            Self::LruStack { depths, stack } => out.fill_with(|| {
                let page = match stack.len().checked_sub(depths.draw(random) as usize + 1) {
                    Some(at) => stack.remove(at),
                    None => stack.len() as u32,
                };
                stack.push(page);
                page.into()
            }),
            Self::Mix { choice, parts, .. } => {
                for page in out {
                    let (first_page, part) = &mut parts[choice.sample(random)];
                    part.fill(random, std::slice::from_mut(page));
                    *page += *first_page;
                }
            }
        }
    }
}

/// Works on a copy of the generator, which can stay in registers.
#[inline(always)]
fn draw_all(random: &mut Random, out: &mut [u64], mut draw: impl FnMut(&mut Random) -> u64) {
    let mut copy = random.clone();
    out.fill_with(|| draw(&mut copy));
    *random = copy;
}

/// Uniform below `bound`, with a bias of at most `bound` in 2⁶⁴ and no branch.
#[inline]
fn below(bound: u64, random: &mut Random) -> u64 {
    ((u128::from(random.next_u64()) * u128::from(bound)) >> 64) as u64
}

/// Roughly how many frames the pattern needs in order to run with few faults.
pub fn locality(pattern: &Pattern) -> u64 {
    match *pattern {
        Pattern::HotCold { hot_pages, hot_share, .. } if hot_share >= LOCALITY_SHARE => hot_pages,
        Pattern::Phases { locality, .. } => locality,
        Pattern::LruStack { ref weights, .. } if !weights.is_empty() => {
            let mut wanted = weights.iter().sum::<f64>() * LOCALITY_SHARE;
            let short = weights.iter().take_while(|&weight| {
                wanted -= weight;
                wanted > 0.0
            });
            short.count() as u64 + 1
        }
        Pattern::Zipf { pages, exponent } | Pattern::LruStack { pages, exponent, .. } => {
            // Inverts the integral of x^-exponent from 1/2, which stands in for the sum over ranks.
            let (first, last, power) = (0.5_f64, pages as f64 + 0.5, 1.0 - exponent);
            let rank = if power.abs() < 1e-9 {
                first * (last / first).powf(LOCALITY_SHARE)
            } else {
                let (from, to) = (first.powf(power), last.powf(power));
                (from + LOCALITY_SHARE * (to - from)).powf(power.recip())
            };
            (rank.round() as u64).min(pages)
        }
        Pattern::Mix(ref parts) => parts.iter().map(|part| locality(&part.pattern)).sum(),
        _ => pattern.pages().unwrap_or(0),
    }
    .max(1)
}
