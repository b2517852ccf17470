//! One plain pattern of a program, and those of its pages on which a reference would do something.

use super::{Heeds, page_set::PageSet};
use crate::{random::Generator as Random, workload::generator::Generator};
use rand::RngExt;
use rand_distr::Exp1;
use std::sync::Arc;

/// The most by which the chances of two pages in one band of a Zipf pattern differ.
const SPREAD: f64 = 1.5;

/// Pages that are equally likely, or nearly.
#[derive(Debug, Clone)]
struct Band {
    /// Under `Phases` these count places in the locality, and otherwise pages.
    first: u32,
    /// The chance that one of the program's references goes to its likeliest page.
    chance: f64,
    /// The pages on which any reference matters, and those on which only a write does.
    any: PageSet,
    writes: PageSet,
    /// A member of `any`, drawn one pick early. While that only loses members, this is as good as a
    /// fresh draw, provided that it is still one.
    ahead: Option<u32>,
}

/// What all the processes of a class start from.
pub struct Plan {
    generator: Generator,
    first_page: u64,
    share: f64,
    writes: f64,
    /// Each as its first page, its pages and its chance.
    bands: Vec<(u64, u64, f64)>,
}

impl Plan {
    /// Adds one for each plain pattern in `generator`. Returns `None` if one cannot be sampled.
    pub fn of(
        generator: &Generator,
        first_page: u64,
        share: f64,
        writes: f64,
        plans: &mut Vec<Arc<Self>>,
    ) -> Option<()> {
        let even = |first, pages: u64, part: f64| (first, pages, share * part / pages as f64);
        let bands = match *generator {
            Generator::Uniform { pages } | Generator::Loop { pages, .. } => {
                vec![even(0, pages, 1.0)]
            }
            Generator::Phases { size, .. } => vec![even(0, size as u64, 1.0)],
            Generator::HotCold { pages, hot_pages, hot_share } => {
                vec![
                    even(0, hot_pages, hot_share),
                    even(hot_pages, pages - hot_pages, 1.0 - hot_share),
                ]
            }
            Generator::Zipf { pages, exponent, .. } if pages <= super::MAX_PAGES => {
                let weight = |page: u64| ((page + 1) as f64).powf(-exponent);
                let total = zipf_total(pages, exponent);
                let end = |first: u64| {
                    (((first + 1) as f64 * SPREAD.powf(exponent.recip())) as u64)
                        .clamp(first + 1, pages)
                };
                let firsts = std::iter::successors(Some(0), |&first| {
                    Some(end(first)).filter(|&next| next < pages)
                });
                firsts
                    .map(|first| (first, end(first) - first, share * weight(first) / total))
                    .collect()
            }
            Generator::Mix { ref parts, ref shares, .. } => {
                let mut all = parts.iter().zip(shares.iter());
                return all.try_for_each(|((first, part), own)| {
                    Self::of(part, first_page + first, share * own, writes, plans)
                });
            }
            Generator::Zipf { .. } | Generator::LruStack { .. } => return None,
        };
        plans.extend((share > 0.0).then(|| {
            Arc::new(Self { generator: generator.clone(), first_page, share, writes, bands })
        }));
        Some(())
    }

    pub fn first_page(&self) -> u64 {
        self.first_page
    }

    pub fn share(&self) -> f64 {
        self.share
    }

    pub fn writes(&self) -> f64 {
        self.writes
    }

    /// Those that have a bit.
    pub fn pages(&self) -> u64 {
        self.bands.iter().map(|&(_, pages, _)| pages).sum()
    }

    /// Those of a [`Part`]'s sets of pages.
    pub fn bytes(&self) -> u64 {
        self.pages().div_ceil(8) * if self.writes > 0.0 { 2 } else { 1 }
    }
}

/// The sum of all the ranks' weights. Past a million ranks an integral is as exact, and takes no time.
fn zipf_total(ranks: u64, exponent: f64) -> f64 {
    let (summed, power) = (ranks.min(1 << 20), 1.0 - exponent);
    let from = summed as f64 + 0.5;
    let span = ((ranks as f64 + 0.5) / from).ln();
    let tail = if power == 0.0 { span } else { from.powf(power) * (power * span).exp_m1() / power };
    (1..=summed).rev().fold(tail, |sum, rank| sum + (rank as f64).powf(-exponent))
}

pub struct Part {
    pub plan: Arc<Plan>,
    generator: Generator,
    bands: Vec<Band>,
    /// Under `Phases`, whether the generator's locality is in order and is the one that the band describes.
    is_current: bool,
}

impl Part {
    /// Every reference matters at first.
    pub fn new(plan: Arc<Plan>) -> Self {
        let band = |&(first, pages, chance): &(u64, u64, f64)| Band {
            first: first as u32,
            chance,
            any: PageSet::new(pages as u32),
            writes: PageSet::new(if plan.writes > 0.0 { pages as u32 } else { 0 }),
            ahead: None,
        };
        let (generator, bands) = (plan.generator.clone(), plan.bands.iter().map(band).collect());
        let mut part = Self { is_current: true, generator, bands, plan };
        part.heed_all();
        part
    }

    pub fn bands(&self) -> usize {
        self.bands.len()
    }

    pub fn heed_all(&mut self) {
        for band in &mut self.bands {
            band.any.set_all(true);
            band.writes.set_all(false);
            band.ahead = None;
        }
    }

    /// The pages on which a read does nothing.
    pub fn quiet_pages(&self) -> u64 {
        self.bands.iter().map(|band| u64::from(band.any.pages() - band.any.len())).sum()
    }

    /// `page` is one of the program's. Unless it `may_lower`, a page only comes to heed more.
    pub fn set(&mut self, page: u64, heeds: Heeds, may_lower: bool) {
        let offset = page - self.plan.first_page;
        let place = match &self.generator {
            Generator::Phases { locality, .. } if self.is_current => {
                locality.binary_search(&offset).ok()
            }
            Generator::Phases { .. } => None,
            _ => Some(offset as usize),
        };
        let Some(place) = place else { return };
        let index = self.bands.partition_point(|band| band.first as usize <= place) - 1;
        let band = &mut self.bands[index];
        let Some(at) =
            u32::try_from(place).ok().map(|at| at - band.first).filter(|&at| at < band.any.pages())
        else {
            return;
        };
        let was_any = band.any.contains(at);
        if may_lower || !was_any {
            band.any.set(at, heeds == Heeds::Any);
            if heeds == Heeds::Any && !was_any {
                band.ahead = None;
            }
            // No page is in both sets, which often spares a look at the second.
            if self.plan.writes > 0.0
                && (heeds == Heeds::Writes || !was_any && band.writes.len() > 0)
            {
                band.writes.set(at, heeds == Heeds::Writes);
            }
        }
    }

    /// Its next pages, as `Exact` makes them.
    pub fn fill(&mut self, random: &mut Random, pages: &mut [u64]) {
        if let Generator::Phases { left, .. } = self.generator {
            self.is_current &= left >= pages.len() as u64;
        }
        self.generator.fill(random, pages);
        pages.iter_mut().for_each(|page| *page += self.plan.first_page);
    }

    pub fn writes(&self, random: &mut Random) -> bool {
        self.plan.writes > 0.0 && random.random::<f64>() < self.plan.writes
    }

    /// After a change of phase, all of the new locality matters.
    pub fn catch_up(&mut self) {
        if !std::mem::replace(&mut self.is_current, true)
            && let Generator::Phases { locality, .. } = &mut self.generator
        {
            locality.sort_unstable();
            self.heed_all();
        }
    }

    /// At least the chance that the program's next reference is to it and matters. A loop's are not
    /// left to chance.
    #[inline]
    pub fn weight(&self) -> f64 {
        match self.generator {
            Generator::Loop { .. } => 0.0,
            _ => self.bands.iter().map(|band| band.weight(self.plan.writes)).sum(),
        }
    }

    /// The reference at `point` within its weight, and whether it writes. `None` if it turns out to
    /// do nothing, since its page is less likely than its band's first. Any page drawn ahead goes in
    /// `foreseen`.
    #[inline]
    pub fn pick(
        &mut self,
        mut point: f64,
        random: &mut Random,
        foreseen: &mut Option<u64>,
    ) -> Option<(u64, bool)> {
        if let Generator::Phases { left: 0, .. } = self.generator {
            return Some(self.next(random));
        }
        let writes = self.plan.writes;
        let band = self.bands.iter_mut().find(|band| {
            point -= band.weight(writes);
            point < 0.0
        })?;
        let is_only_write = -point <= band.chance * writes * f64::from(band.writes.len());
        let mut draw = |set: &PageSet| set.nth(random.random_range(0..set.len()));
        let at = if is_only_write {
            draw(&band.writes)
        } else {
            let at = band.ahead.take().filter(|&at| band.any.contains(at));
            if !matches!(self.generator, Generator::Phases { .. }) {
                let ahead = *band.ahead.insert(draw(&band.any));
                *foreseen = Some(self.plan.first_page + u64::from(band.first + ahead));
            }
            at.unwrap_or_else(|| draw(&band.any))
        };
        let place = band.first + at;
        let page = match &mut self.generator {
            Generator::Phases { locality, left, .. } => {
                *left -= 1;
                locality[place as usize]
            }
            Generator::Zipf { exponent, .. }
                if random.random::<f64>()
                    >= (f64::from(band.first + 1) / f64::from(place + 1)).powf(*exponent) =>
            {
                return None;
            }
            _ => place.into(),
        };
        Some((self.plan.first_page + page, is_only_write || self.writes(random)))
    }

    pub fn next(&mut self, random: &mut Random) -> (u64, bool) {
        let mut page = [0];
        self.fill(random, &mut page);
        (page[0], self.writes(random))
    }

    /// For a pattern with a place in its sequence: how many of its own references can pass before
    /// one that must be made, and whether that one must write.
    pub fn room(&self, random: &mut Random) -> Option<(u64, bool)> {
        let (pages, next, Band { any, writes, .. }) = match self.generator {
            Generator::Phases { left, .. } => return Some((left, false)),
            Generator::Loop { pages, next } => (pages, next, &self.bands[0]),
            _ => return None,
        };
        let distance = |set: &PageSet, passed: u64| {
            let (rank, len) =
                (passed.saturating_add(set.rank(next as u32).into()), u64::from(set.len()));
            (rank / len).saturating_mul(pages).saturating_add(set.nth((rank % len) as u32).into())
                - next
        };
        let to_any = (any.len() > 0).then(|| (distance(any, 0), false));
        let to_write = (writes.len() > 0)
            .then(|| (distance(writes, failures(self.plan.writes, random)), true));
        Some(to_any.into_iter().chain(to_write).min().unwrap_or((u64::MAX, false)))
    }

    /// So many of its references have passed, within its room.
    pub fn pass(&mut self, count: u64) {
        match &mut self.generator {
            Generator::Phases { left, .. } => *left -= count,
            Generator::Loop { pages, next } => *next = (*next + count % *pages) % *pages,
            _ => {}
        }
    }
}

impl Band {
    #[inline]
    fn weight(&self, writes: f64) -> f64 {
        self.chance * (f64::from(self.any.len()) + writes * f64::from(self.writes.len()))
    }
}

/// The trials before the first success, each having this chance.
#[inline]
pub fn failures(chance: f64, random: &mut Random) -> u64 {
    if chance > 0.0 {
        (random.sample::<f64, _>(Exp1) / -(-chance).ln_1p()) as u64
    } else {
        u64::MAX
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_of_a_vast_zipf_pattern_are_not_added_one_by_one() {
        let ranks = (1_u64 << 48) as f64;
        let euler = 0.577_215_664_901_532_9;
        let basel = std::f64::consts::PI.powi(2) / 6.0;
        for (exponent, total) in
            [(0.0, ranks), (1.0, ranks.ln() + euler), (2.0, basel), (1e300, 1.0)]
        {
            assert!((zipf_total(1 << 48, exponent) / total - 1.0).abs() < 1e-12, "{exponent}");
        }
        assert_eq!(zipf_total(2, 1.0), 1.5);
    }
}
