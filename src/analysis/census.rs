//! What a trace holds, whatever the policy: its counts, and a map of pages against time.

use super::{PageBand, PageMap, TraceSummary, references::Block};
use crate::{
    trace::Trace,
    units::{PageId, Ref},
};

const MAX_SAMPLES: usize = 1 << 15;
const MAX_ROWS: usize = 48;
const MAX_COLUMNS: u64 = 120;

#[derive(Default)]
pub struct Census {
    warmup: u64,
    pub references: u64,
    writes: u64,
    warmup_writes: u64,
    /// With a warm-up, the pages used since.
    is_counted: Vec<bool>,
    /// The time and page of one reference in each span of `1 << sparseness`.
    samples: Vec<(u64, PageId)>,
    sparseness: u32,
}

impl Census {
    pub fn new(warmup: u64) -> Self {
        Self { warmup, ..Self::default() }
    }

    pub fn count(&mut self, refs: &[Ref], pages: usize) {
        let writes = |refs: &[Ref]| refs.iter().map(|at| u32::from(at.is_write())).sum::<u32>();
        self.writes += u64::from(writes(refs));
        if self.warmup > 0 {
            let uncounted = self.warmup.saturating_sub(self.references).min(refs.len() as u64);
            let (uncounted, counted) = refs.split_at(uncounted as usize);
            self.warmup_writes += u64::from(writes(uncounted));
            self.is_counted.resize(pages, false);
            counted.iter().for_each(|reference| self.is_counted[reference.page() as usize] = true);
        }
        self.sample(refs);
        self.references += refs.len() as u64;
    }

    pub fn count_block(&mut self, block: &Block) {
        self.count(&block.refs, block.pages);
    }

    fn sample(&mut self, refs: &[Ref]) {
        // A fixed place in each span would see only some pages of a loop.
        let scatter = |span: usize| (span as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24;
        loop {
            let span = self.samples.len();
            let time = ((span as u64) << self.sparseness) + scatter(span) % (1 << self.sparseness);
            let Some(reference) = refs.get((time - self.references) as usize) else { break };
            self.samples.push((time, reference.page()));
            if self.samples.len() == MAX_SAMPLES {
                let pairs = self.samples.chunks_exact(2).enumerate();
                self.samples = pairs.map(|(at, pair)| pair[scatter(at) as usize >> 39]).collect();
                self.sparseness += 1;
            }
        }
    }

    pub fn counted_writes(&self) -> u64 {
        self.writes - self.warmup_writes
    }

    pub fn counted_pages(&self, trace: &Trace) -> u64 {
        let counted = || self.is_counted.iter().filter(|&&is_counted| is_counted).count();
        (if self.warmup > 0 { counted() } else { trace.numbers.len() }) as u64
    }

    pub fn summary(&self, trace: &Trace) -> TraceSummary {
        TraceSummary {
            name: trace.origin.name.clone(),
            format: trace.origin.format.into(),
            page_size: trace.origin.page_size,
            references: self.references,
            writes: self.writes,
            pages: trace.numbers.len() as u64,
            map: self.map(trace),
            recording: trace.demand.clone(),
            warnings: trace.origin.warnings.clone(),
        }
    }

    fn map(&self, trace: &Trace) -> PageMap {
        let mut samples: Vec<_> =
            self.samples.iter().map(|&(time, page)| (trace.position(page), page, time)).collect();
        samples.sort_unstable_by_key(|&(position, ..)| position);
        let by_page: Vec<_> = samples.chunk_by(|a, b| a.1 == b.1).collect();
        let (rows, columns) = (by_page.len().min(MAX_ROWS), self.references.min(MAX_COLUMNS));
        let band = |row: usize| {
            let pages = &by_page[row * by_page.len() / rows..(row + 1) * by_page.len() / rows];
            let mut counts = vec![0u32; columns as usize];
            for &(.., time) in pages.iter().copied().flatten() {
                counts[(time * columns / self.references) as usize] += 1;
            }
            (trace.label(pages[0][0].1), counts)
        };
        let bands: Vec<_> = (0..rows).map(band).collect();
        let most = bands.iter().flat_map(|(_, counts)| counts).copied().max().unwrap_or(0);
        // Whole logarithms, so that every platform draws the same map.
        let level = |count: u32| u64::from(count).pow(4).ilog2();
        let digit = |&count: &u32| match count {
            0 => '0',
            _ if count == most => '9',
            _ => char::from(b'1' + (8 * level(count) / level(most).max(1)) as u8),
        };
        let row = |(first_page, counts): (String, Vec<u32>)| PageBand {
            first_page,
            cells: counts.iter().map(digit).collect(),
        };
        PageMap { rows: bands.into_iter().map(row).collect() }
    }
}
