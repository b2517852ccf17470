//! A reference string's curves: faults by memory size, and the working set by its window.

use super::{
    AnalyzeResult, AtFrames, AtTau, DistanceBucket, Lifetime, PageInput, References, ReplayOptions,
    ReplayResult, census::Census, check_list, gaps::Gaps, lru_stack::LruStack,
    opt_stack::opt_faults, references::Block, replay, sorted,
};
use crate::{
    error::Result,
    metrics::SCHEMA,
    policy::PolicySpec,
    trace::Trace,
    units::{PageId, Ref},
};
use std::iter::successors;

const BLOCK: usize = 1 << 16;
/// FIFO has no one-pass curve. It is tried at every size if that takes no more references than this.
const FIFO_BUDGET: u64 = 200_000_000;
const FIFO_SIZES: u64 = 4096;
const SHOWN_PAGES: usize = 64;

#[derive(Debug, Clone, Default)]
pub struct AnalyzeOptions {
    /// If empty, sizes up to the trace's pages.
    pub frames: Vec<u64>,
    /// If empty, windows up to the trace's length.
    pub taus: Vec<u64>,
    pub curves: Curves,
    /// Threads to use. The result is the same for any number.
    pub jobs: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Curves {
    pub lru: bool,
    pub opt: bool,
    pub fifo: bool,
    /// The working set, VMIN and the lifetime curve.
    pub working_set: bool,
}

impl Default for Curves {
    fn default() -> Self {
        Self { lru: true, opt: true, fifo: true, working_set: true }
    }
}

/// The trace is streamed unless OPT or FIFO is wanted.
pub fn analyze<'a>(
    trace: impl Into<References<'a>>,
    options: &AnalyzeOptions,
) -> Result<AnalyzeResult> {
    check_list("--frames", &options.frames)?;
    check_list("--tau", &options.taus)?;
    let (mut references, curves) = (trace.into(), options.curves);
    if curves.opt || curves.fifo {
        references = References::Held(references.hold()?, 0);
    }

    let (mut census, mut changes) = (Census::new(0), Changes::default());
    let mut stack = curves.lru.then(LruStack::default);
    let windows = sorted(windows(FINE).chain(options.taus.iter().copied()));
    let mut gaps = curves.working_set.then(|| Gaps::new(windows.clone()));
    let mut shared = (curves.working_set && references.knows_sharing()).then(|| Gaps::new(windows));
    let mut block = Block::default();
    loop {
        references.read(&mut block, census.references, BLOCK)?;
        if block.refs.is_empty() {
            break;
        }
        census.count_block(&block);
        gaps.iter_mut().for_each(|gaps| gaps.feed(&block, |_| true));
        shared.iter_mut().for_each(|gaps| gaps.feed(&block, |page| references.is_shared(page)));
        changes.keep(&mut block.refs);
        stack.iter_mut().for_each(|stack| stack.feed(&block.refs, block.pages));
    }
    let mut trace = references.finish();
    let (mut summary, length) = (census.summary(&trace), census.references);
    summary.warn_of_window(options.frames.iter().copied());

    // A repeat of the last page hits under each of these policies, and changes nothing.
    if curves.opt || curves.fifo {
        Changes::default().keep(&mut trace.to_mut().refs);
    }
    let frames = match (curves.lru || curves.opt || curves.fifo, options.frames.is_empty()) {
        (false, _) => Vec::new(),
        (true, true) => default_sizes(summary.pages),
        (true, false) => options.frames.clone(),
    };
    let sizes = sorted(frames.iter().copied());
    let opt = curves.opt.then(|| opt_faults(&trace.refs, trace.numbers.len(), &sizes));
    let fifo = curves.fifo.then(|| fifo(&trace, &sizes, options.jobs)).transpose()?;
    let mut depths = stack.map(|stack| stack.hits).unwrap_or_default();
    depths.iter_mut().take(1).for_each(|top| *top += length - changes.count);
    let stack_distances = buckets(&depths);
    (1..depths.len()).for_each(|depth| depths[depth] += depths[depth - 1]);

    let at_frames = |frames: u64| {
        let capped = frames.min(summary.pages);
        let lru_faults = depths.get(capped as usize - 1).map(|hits| length - hits);
        let hit_ratio = |of: u64| lru_faults.map(|faults| 1.0 - faults as f64 / of as f64);
        let fifo_faults = fifo.as_ref().map(|ReplayResult { results, .. }| {
            results[results.partition_point(|result| result.frames < Some(capped))].faults
        });
        AtFrames {
            frames,
            lru_faults,
            opt_faults: opt.as_ref().map(|opt| opt[sizes.partition_point(|&size| size < frames)]),
            fifo_faults,
            lru_hit_ratio: hit_ratio(length),
            lru_page_input_hit_ratio: hit_ratio(changes.count),
        }
    };
    let mut curve = gaps.map(|gaps| gaps.curve(length)).unwrap_or_default();
    for (all, shared) in
        curve.iter_mut().zip(shared.into_iter().flat_map(|gaps| gaps.curve(length)))
    {
        all.ws_shared_mean_size = Some(shared.ws_mean_size);
    }
    let lifetime = lifetimes(&curve, length);
    Ok(AnalyzeResult {
        schema: SCHEMA,
        by_frames: frames.into_iter().map(at_frames).collect(),
        by_tau: match options.taus.as_slice() {
            [] => points_at(&curve, windows_for(COARSE, length)),
            taus => points_at(&curve, taus.iter().copied()),
        },
        stack_distances,
        knee: knee(&lifetime, summary.recording.as_ref().and_then(|demand| demand.inexact_below)),
        lifetime,
        page_input: PageInput {
            length: changes.count,
            mean_run: length as f64 / changes.count as f64,
            first_pages: changes.first.iter().map(|&page| trace.label(page)).collect(),
        },
        fifo_sizes_tried: fifo.as_ref().map_or(0, |fifo| fifo.results.len() as u64),
        anomalies: fifo.map(|fifo| fifo.anomalies).unwrap_or_default(),
        trace: summary,
    })
}

/// Makes the page-input sequence: the references at which the page changes.
#[derive(Default)]
struct Changes {
    last: Option<PageId>,
    count: u64,
    first: Vec<PageId>,
}

impl Changes {
    fn keep(&mut self, refs: &mut Vec<Ref>) {
        let (mut kept, mut last) = (0, self.last.unwrap_or(PageId::MAX));
        for index in 0..refs.len() {
            let page = refs[index].page();
            refs[kept] = Ref::new(page, false);
            kept += usize::from(page != last);
            last = page;
        }
        refs.truncate(kept);
        (self.last, self.count) = (Some(last), self.count + kept as u64);
        self.first.extend(refs.iter().take(SHOWN_PAGES - self.first.len()).map(|at| at.page()));
    }
}

/// FIFO's results in ascending order of size. Frames beyond the trace's pages change nothing.
fn fifo(trace: &Trace, sizes: &[u64], jobs: usize) -> Result<ReplayResult> {
    let pages = trace.numbers.len() as u64;
    let frames = if pages <= FIFO_SIZES && pages * trace.refs.len() as u64 <= FIFO_BUDGET {
        (1..=pages).collect()
    } else {
        sorted(sizes.iter().map(|&size| size.min(pages)))
    };
    let policies = vec![PolicySpec::Fifo(Default::default())];
    replay(trace, &ReplayOptions { policies, frames, jobs, ..ReplayOptions::default() })
}

/// Every size for a small trace. Otherwise 1, 2, 3, 4, 6, 8, 12 and so on.
fn default_sizes(pages: u64) -> Vec<u64> {
    if pages <= 24 {
        return (1..=pages).collect();
    }
    let sizes = (0..63).flat_map(|power| [1 << power, (3 << power) / 2]);
    sorted(sizes.take_while(|&size| size < pages).chain([pages]))
}

/// The windows in each power of ten, in tenths.
const COARSE: &[u64] = &[10, 20, 50];
const FINE: &[u64] = &[10, 12, 15, 17, 20, 25, 30, 35, 40, 50, 60, 70, 80, 90];

fn windows(steps: &[u64]) -> impl Iterator<Item = u64> {
    (0..16).flat_map(move |power| steps.iter().map(move |step| step * 10u64.pow(power) / 10))
}

fn windows_for(steps: &[u64], references: u64) -> Vec<u64> {
    sorted(windows(steps).take_while(|&tau| tau <= references))
}

fn points_at(curve: &[AtTau], taus: impl IntoIterator<Item = u64>) -> Vec<AtTau> {
    let point = |tau| curve.get(curve.partition_point(|point| point.tau < tau)).cloned();
    taus.into_iter().filter_map(point).collect()
}

fn lifetimes(curve: &[AtTau], references: u64) -> Vec<Lifetime> {
    let lifetime = |AtTau { tau, faults, ws_mean_size, .. }| Lifetime {
        tau,
        mean_size: ws_mean_size,
        lifetime: references as f64 / faults as f64,
    };
    points_at(curve, windows_for(FINE, references)).into_iter().map(lifetime).collect()
}

/// Where a ray from the curve's start, a lifetime of 1 with no memory, touches it from above.
/// Below the `least` size at which a windowed recording is exact, the curve is the window's doing.
fn knee(curve: &[Lifetime], least: Option<u64>) -> Option<Lifetime> {
    let slope = |point: &Lifetime| (point.lifetime - 1.0) / point.mean_size;
    let rising = curve
        .iter()
        .rev()
        .copied()
        .filter(|point| point.lifetime > 1.0 && point.mean_size >= least.unwrap_or(0) as f64);
    rising.max_by(|a, b| slope(a).total_cmp(&slope(b)))
}

fn buckets(hits: &[u64]) -> Vec<DistanceBucket> {
    let deepest = hits.iter().rposition(|&count| count > 0).map_or(0, |index| index + 1);
    let next = |&(_, to): &(usize, usize)| Some((to + 1, if to < 16 { to + 1 } else { to * 2 }));
    let bucket = |(from, to): (usize, usize)| DistanceBucket {
        from: from as u64,
        to: to as u64,
        references: hits[from - 1..to.min(deepest)].iter().sum(),
    };
    successors(Some((1, 1)), next).take_while(|&(from, _)| from <= deepest).map(bucket).collect()
}
