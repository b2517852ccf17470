//! The map between a process's page numbers and the dense ids that index its page table.

use super::{MissCurve, curve::Stretch, layout::Layout};
use crate::{digest, trace::Trace, units::PageId};
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

/// A given reference string, with its pages sorted by address.
pub struct Recorded {
    pub trace: Trace,
    /// If the trace has an execution.
    pub layout: Option<Layout>,
    by_address: Vec<PageId>,
    rank: Vec<u32>,
    /// The mean number of distinct pages in a window of [`Recorded::WINDOW`] references.
    pub locality: u64,
    digest: OnceLock<String>,
    curves: OnceLock<(MissCurve, Vec<Stretch>)>,
}

impl Recorded {
    /// Long against a fault at the default timings, which take 5,000 references' time.
    const WINDOW: usize = 100_000;

    pub fn new(trace: Trace) -> Self {
        let pages = trace.numbers.len();
        let mut by_address: Vec<PageId> = (0..pages as PageId).collect();
        by_address.sort_unstable_by_key(|&page| trace.numbers[page as usize]);
        let mut rank = vec![0; pages];
        for (at, &page) in by_address.iter().enumerate() {
            rank[page as usize] = at as u32;
        }

        let mut seen_in = vec![0; pages];
        let (mut windows, mut distinct) = (0_u32, 0_u64);
        for window in trace.refs.chunks_exact(Self::WINDOW.min(trace.refs.len())) {
            windows += 1;
            for reference in window {
                let last = std::mem::replace(&mut seen_in[reference.page() as usize], windows);
                distinct += u64::from(last != windows);
            }
        }
        let locality = distinct / u64::from(windows);
        let layout = trace.execution.as_ref().map(|execution| Layout::new(&trace.refs, execution));
        let (digest, curves) = Default::default();
        Self { trace, layout, by_address, rank, locality, digest, curves }
    }

    /// The reference string that a process makes of it.
    pub fn as_run(self: &Arc<Self>) -> &Arc<Self> {
        self.layout.as_ref().map_or(self, |layout| &layout.recorded)
    }

    pub fn curves(&self) -> &(MissCurve, Vec<Stretch>) {
        self.curves.get_or_init(|| MissCurve::of_trace(&self.trace))
    }

    /// Tells this reference string from any other, whatever file or format it came from.
    pub fn digest(&self) -> &str {
        self.digest.get_or_init(|| {
            let references = self.trace.refs.chunks(4096).map(|block| {
                let words = block.iter().map(|r| r.page() << 1 | u32::from(r.is_write()));
                words.flat_map(u32::to_le_bytes).collect::<Vec<_>>()
            });
            let numbers = self.trace.numbers.iter().map(|number| number.to_le_bytes().to_vec());
            let execution = self.trace.execution.iter().flat_map(|execution| execution.as_bytes());
            digest::sha256(references.chain(numbers).chain(execution))
        })
    }
}

pub enum AddressSpace {
    /// A page's id is its number.
    Dense {
        pages: u32,
    },
    /// Ids are given out as pages appear, so a vast space costs only what is touched.
    Sparse {
        pages: u64,
        ids: FxHashMap<u64, PageId>,
        numbers: Vec<u64>,
    },
    Recorded(Arc<Recorded>),
}

impl AddressSpace {
    /// For `pages` pages, of which it is not known how many will be touched.
    pub fn of(pages: u64) -> Self {
        match pages {
            ..=2048 => Self::Dense { pages: pages as u32 },
            _ => Self::Sparse { pages, ids: Default::default(), numbers: Vec::new() },
        }
    }

    /// How many ids there are so far.
    #[inline]
    pub fn ids(&self) -> usize {
        match self {
            Self::Dense { pages } => *pages as usize,
            Self::Sparse { numbers, .. } => numbers.len(),
            Self::Recorded(recorded) => recorded.rank.len(),
        }
    }

    /// The id of a generated pattern's page.
    #[inline]
    pub fn id(&mut self, number: u64) -> PageId {
        match self {
            Self::Sparse { ids, numbers, .. } => *ids.entry(number).or_insert_with(|| {
                numbers.push(number);
                numbers.len() as PageId - 1
            }),
            _ => number as PageId,
        }
    }

    pub fn number(&self, page: PageId) -> u64 {
        match self {
            Self::Dense { .. } => page.into(),
            Self::Sparse { numbers, .. } => numbers[page as usize],
            Self::Recorded(recorded) => recorded.trace.numbers[page as usize],
        }
    }

    /// The page's place in the process's image on disk, which is in address order without gaps.
    #[inline]
    pub fn place(&self, page: PageId) -> u64 {
        match self {
            Self::Recorded(recorded) => recorded.rank[page as usize].into(),
            _ => self.number(page),
        }
    }

    /// Whether it is one of a pattern's `count` lowest-numbered pages, or a trace's first used.
    #[inline]
    pub fn is_among_first(&self, page: PageId, count: u64) -> bool {
        match self {
            Self::Sparse { numbers, .. } => count > 0 && numbers[page as usize] < count,
            _ => u64::from(page) < count,
        }
    }

    /// The page at the next address up (`step` 1) or down (-1), if the process has one there.
    pub fn neighbour(&mut self, page: PageId, step: i64) -> Option<PageId> {
        let number = self.number(page).checked_add_signed(step)?;
        match self {
            Self::Dense { pages } => (number < u64::from(*pages)).then_some(number as PageId),
            Self::Sparse { pages, .. } => (number < *pages).then(|| self.id(number)),
            Self::Recorded(recorded) => {
                let rank =
                    (recorded.rank[page as usize] as usize).checked_add_signed(step as isize)?;
                let next = *recorded.by_address.get(rank)?;
                (recorded.trace.numbers[next as usize] == number).then_some(next)
            }
        }
    }
}
