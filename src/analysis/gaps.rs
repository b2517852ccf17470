//! The working set's and VMIN's curves, from the gaps between uses of each page (Denning and
//! Schwartz 1972; Prieve and Fabry 1976).
//!
//! After a reference the working set keeps its page for the gap or for tau, whichever is less.
//! VMIN keeps it for the gap if that is within tau, and otherwise for the reference alone.

use super::{
    AtTau,
    references::{Block, WARMED, warm},
};
use crate::units::PageId;

/// Gaps below this are counted singly, which saves most references a search.
const SHORT: usize = 1 << 12;

pub struct Gaps {
    /// By page, counting from 1. 0 before its first use.
    last_use: Vec<u64>,
    /// The references that were passed over.
    skipped: u64,
    short: Vec<u64>,
    long: Spread,
}

/// The number of some gaps, and their total length.
type Tally = (u64, u64);

/// Gaps, grouped by the first window that spans them.
#[derive(Clone)]
struct Spread {
    /// Ascending.
    windows: Vec<u64>,
    /// One for each window, and last for those that none spans.
    groups: Vec<Tally>,
}

impl Spread {
    #[inline]
    fn add(&mut self, gap: u64, count: u64) {
        let group = &mut self.groups[self.windows.partition_point(|&window| window < gap)];
        *group = (group.0 + count, group.1 + gap * count);
    }

    /// The gaps within each window.
    fn within(&self) -> impl Iterator<Item = Tally> {
        self.groups.iter().scan((0, 0), |total, group| {
            *total = (total.0 + group.0, total.1 + group.1);
            Some(*total)
        })
    }
}

impl Gaps {
    /// `windows` ascend.
    pub fn new(windows: Vec<u64>) -> Self {
        let long = Spread { groups: vec![(0, 0); windows.len() + 1], windows };
        Self { last_use: Vec::new(), skipped: 0, short: vec![0; SHORT], long }
    }

    /// The curves are of the pages that are `wanted`, on the clock of all the references.
    pub fn feed(&mut self, block: &Block, wanted: impl Fn(PageId) -> bool) {
        self.last_use.resize(block.pages, 0);
        let mut now = block.start;
        for refs in block.refs.chunks(WARMED) {
            warm(&self.last_use, refs);
            for reference in refs {
                now += 1;
                if !wanted(reference.page()) {
                    self.skipped += 1;
                    continue;
                }
                let last = std::mem::replace(&mut self.last_use[reference.page() as usize], now);
                match self.short.get_mut((now - last) as usize) {
                    _ if last == 0 => {}
                    Some(count) => *count += 1,
                    None => self.long.add(now - last, 1),
                }
            }
        }
    }

    /// A point for each window, once all `references` have been fed.
    pub fn curve(self, references: u64) -> Vec<AtTau> {
        let mut gaps = self.long;
        let mut tails = Spread { groups: vec![(0, 0); gaps.groups.len()], ..gaps.clone() };
        (0..).zip(self.short).for_each(|(gap, count)| gaps.add(gap, count));
        // The trace's end cuts short the stay that follows a page's last use.
        self.last_use
            .iter()
            .filter(|&&last| last > 0)
            .for_each(|last| tails.add(references + 1 - last, 1));
        let share = |total: u64| total as f64 / references as f64;
        let point = |(&tau, ((hits, kept), (cut_short, tail))): (&u64, (Tally, Tally))| {
            let faults = references - self.skipped - hits;
            AtTau {
                tau,
                faults,
                fault_rate: share(faults),
                ws_mean_size: share(kept + tail + (faults - cut_short) * tau),
                ws_shared_mean_size: None,
                vmin_mean_size: share(kept + faults),
            }
        };
        gaps.windows.iter().zip(gaps.within().zip(tails.within())).map(point).collect()
    }
}
