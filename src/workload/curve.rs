//! A program's miss curve: how often it faults for the memory that it is given.
//!
//! It is the working-set curve (Denning and Schwartz 1972), worked out from the pattern or measured
//! on the trace. A page stays while it has been used within a *window* of references, so a window
//! fixes both a mean size and a miss ratio. LRU and its likes come close to that at the same size.

use super::Pattern;
use crate::{ordering::Order, trace::Trace};

/// Points to each doubling of the window.
const STEPS: f64 = 4.0;
/// A mixture keeps its parts' corners only while they are fewer than this.
const MAX_POINTS: usize = 2048;
/// A sudden fall starts at this share of its window, so that there is a point for every miss ratio.
const CLIFF: f64 = 0.9999;
/// A trace is cut into up to this many equal stretches.
pub const STRETCHES: usize = 64;
const LEAST_STRETCH: usize = 10_000;

/// Each figure but `size` is a share of the references.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub window: f64,
    /// The mean number of pages in the window.
    pub size: f64,
    pub misses: f64,
    /// Pages that leave the window dirty.
    pub writes: f64,
}

/// Its points rise in `window` from 0, and it is straight between them and flat after them.
#[derive(Debug, Clone)]
pub struct MissCurve(Vec<Point>);

/// A part of a trace.
pub struct Stretch {
    pub curve: MissCurve,
    /// The share of its references that are the trace's first to their page.
    pub first: f64,
}

impl MissCurve {
    /// `writes` is the chance that a reference writes.
    pub(super) fn of_pattern(pattern: &Pattern, writes: f64) -> Self {
        match *pattern {
            Pattern::Uniform { pages } => Self::independent(&[(pages as f64, 1.0)], writes),
            Pattern::Zipf { pages, exponent } => Self::independent(&zipf(pages, exponent), writes),
            Pattern::HotCold { pages, hot_pages, .. } if hot_pages == 0 || hot_pages == pages => {
                Self::independent(&[(pages as f64, 1.0)], writes)
            }
            Pattern::HotCold { pages, hot_pages, hot_share } => {
                let cold = ((pages - hot_pages) as f64, 1.0 - hot_share);
                Self::independent(&[(hot_pages as f64, hot_share), cold], writes)
            }
            Pattern::Loop { pages } => {
                let missing = |window| Point { window, size: window, misses: 1.0, writes };
                let whole = Point { misses: 0.0, writes: 0.0, ..missing(pages as f64) };
                Self(vec![missing(0.0), missing(pages as f64 * CLIFF), whole])
            }
            Pattern::Phases { pages, locality, length } => {
                Self::phases(pages as f64, locality as f64, length as f64, writes)
            }
            Pattern::LruStack { pages, exponent, ref weights } => {
                let weigh = |(from, to): (u64, u64)| {
                    ((to - from) as f64, weights[from as usize..to as usize].iter().sum())
                };
                match weights.len() {
                    0 => Self::stack(&zipf(pages, exponent), writes),
                    depth => Self::stack(&shares(bands(depth as u64).map(weigh)), writes),
                }
            }
            Pattern::Mix(ref parts) => {
                let part =
                    |p: &super::pattern::Part| (p.weight, Self::of_pattern(&p.pattern, writes));
                Self::mixture(&parts.iter().map(part).collect::<Vec<_>>())
            }
            Pattern::Refs(_) | Pattern::Trace(_) => unreachable!("a given string is measured"),
        }
    }

    /// Of the trace played round and round, and of each of its stretches.
    pub(super) fn of_trace(trace: &Trace) -> (Self, Vec<Stretch>) {
        let length = trace.refs.len();
        // By page: its last use, counted from one round ago, and whether it is ever written.
        let mut pages = vec![(0, false); trace.numbers.len()];
        for (at, reference) in trace.refs.iter().enumerate() {
            let page = &mut pages[reference.page() as usize];
            *page = (at, page.1 || reference.is_write());
        }
        let (mut whole, mut stretches, mut at) = (Gaps::default(), Vec::new(), length);
        for stretch in
            trace.refs.chunks(length.div_ceil((length / LEAST_STRETCH).clamp(1, STRETCHES)))
        {
            let (mut gaps, mut firsts) = (Gaps::default(), 0);
            for reference in stretch {
                let (last, is_written) = &mut pages[reference.page() as usize];
                firsts += u32::from(*last < length);
                gaps.add((at - std::mem::replace(last, at)) as u64, *is_written);
                at += 1;
            }
            whole.merge(&gaps);
            stretches.push(Stretch {
                curve: gaps.curve(),
                first: f64::from(firsts) / stretch.len() as f64,
            });
        }
        (whole.curve(), stretches)
    }

    /// Each reference is drawn afresh. A group is a number of pages and the share that they split.
    fn independent(groups: &[(f64, f64)], writes: f64) -> Self {
        Self::sampled(|window| {
            let mut point = Point { window, ..Point::default() };
            for &(pages, share) in groups {
                let used = -(window * (-(share / pages).min(1.0 - 1e-9)).ln_1p()).exp_m1();
                point.size += pages * used;
                point.misses += share * (1.0 - used);
                point.writes += share * (1.0 - used) * dirtied(writes, 1.0 - used);
            }
            point
        })
    }

    /// A reference is either the first to its page in this phase, and then goes to any page, or it
    /// is to a page that the phase has used.
    fn phases(pages: f64, locality: f64, length: f64, writes: f64) -> Self {
        let (first, used) =
            (locality / (locality + length), locality * length / (locality + length));
        Self::sampled(|window| {
            let [again, other] = [-window / used, -window * first / pages].map(f64::exp);
            let present = (1.0 - first) * used * (1.0 - again);
            let size = present - (pages - present) * (-window * first / pages).exp_m1();
            let misses = other * ((1.0 - first) * again + first * (1.0 - present / pages));
            Point { window, size, misses, writes: misses * dirtied(writes, again.max(first)) }
        })
    }

    /// A group is a number of successive depths and the share that they split.
    fn stack(groups: &[(f64, f64)], writes: f64) -> Self {
        let mut points = vec![Point { misses: 1.0, writes, ..Point::default() }];
        // The chance that a page sinks this far with no further use.
        let mut sinks = 1.0;
        for &(depths, share) in groups {
            let last = points[points.len() - 1];
            let misses = Some(last.misses - share).filter(|&left| left > 1e-12).unwrap_or(0.0);
            // The window gains a page at each miss. A depth of 1 is used before it is left.
            let rate = last.misses - share * (depths - 1.0) / depths / 2.0;
            sinks *= misses / last.misses;
            let (window, size) = (last.window + depths / rate, last.size + depths);
            points.push(Point { window, size, misses, writes: misses * dirtied(writes, sinks) });
            if misses == 0.0 {
                break;
            }
        }
        Self(points)
    }

    /// Of parts that share no pages, each with the weight of its references.
    pub fn mixture(parts: &[(f64, Self)]) -> Self {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        let parts =
            || parts.iter().map(|(weight, part)| (weight / total, part)).filter(|p| p.0 > 0.0);
        let corners =
            parts().flat_map(|(share, part)| part.0.iter().map(move |p| p.window / share));
        let mut windows: Vec<_> =
            corners.filter(|window| window.is_finite()).chain([0.0]).collect();
        windows.order_by(f64::total_cmp);
        windows.dedup();
        let point = |window| {
            parts().fold(Point { window, ..Point::default() }, |sum, (share, part)| {
                let point = part.at(window * share);
                let (misses, writes) =
                    (sum.misses + share * point.misses, sum.writes + share * point.writes);
                Point { window, size: sum.size + point.size, misses, writes }
            })
        };
        match windows.len() {
            ..MAX_POINTS => Self(windows.into_iter().map(point).collect()),
            _ => Self::sampled(point),
        }
    }

    fn sampled(point: impl Fn(f64) -> Point) -> Self {
        let mut points = vec![point(0.0)];
        for step in 0..(64.0 * STEPS) as u32 {
            points.push(point((f64::from(step) / STEPS).exp2()));
            if let Some(last) = points.last_mut().filter(|last| last.misses < 1e-15) {
                (last.misses, last.writes) = (0.0, 0.0);
                break;
            }
        }
        Self(points)
    }

    /// Over the life of a process that starts with no pages and makes `length` references. The size
    /// is the one that it reaches, since processes that start together get there together.
    pub fn lasting(&self, length: f64) -> Self {
        let within = self.0.iter().copied().take_while(|point| point.window < length);
        let average = |point: Point| {
            let full = 1.0 - point.window / length;
            Point {
                misses: point.size / length + full * point.misses,
                writes: full * point.writes,
                ..point
            }
        };
        Self(within.chain([Point { window: length, ..self.at(length) }]).map(average).collect())
    }

    pub fn at(&self, window: f64) -> Point {
        self.reaching(window, |point| point.window)
    }

    /// At the shortest window that holds `size` pages, or else all that there are.
    pub fn holding(&self, size: f64) -> Point {
        self.reaching(size, |point| point.size)
    }

    /// At the shortest window with no more than `misses`, or else the fewest that there are.
    pub fn missing(&self, misses: f64) -> Point {
        self.reaching(-misses, |point| -point.misses)
    }

    /// With all the memory that it can use.
    pub fn whole(&self) -> Point {
        self.0[self.0.len() - 1]
    }

    fn reaching(&self, value: f64, rising: impl Fn(&Point) -> f64) -> Point {
        let index = self.0.partition_point(|point| rising(point) < value);
        let (Some(from), Some(to)) = (self.0.get(index.wrapping_sub(1)), self.0.get(index)) else {
            return self.0[index.min(self.0.len() - 1)];
        };
        let share = (value - rising(from)) / (rising(to) - rising(from));
        let between = |field: fn(&Point) -> f64| field(from) * (1.0 - share) + field(to) * share;
        Point {
            window: between(|point| point.window),
            size: between(|point| point.size),
            misses: between(|point| point.misses),
            writes: between(|point| point.writes),
        }
    }
}

/// The gaps between uses of a page, by their top four bits: how many there are, their sum, and how
/// many are of a page that gets written.
struct Gaps([[u64; 3]; 8 * 64]);

impl Default for Gaps {
    fn default() -> Self {
        Self([[0; 3]; 8 * 64])
    }
}

impl Gaps {
    fn add(&mut self, gap: u64, is_written: bool) {
        let dropped = (gap | 8).ilog2() - 3;
        let [count, sum, dirty] = &mut self.0[(8 * u64::from(dropped) + (gap >> dropped)) as usize];
        (*count, *sum, *dirty) = (*count + 1, *sum + gap, *dirty + u64::from(is_written));
    }

    fn merge(&mut self, other: &Self) {
        let more = other.0.as_flattened();
        self.0.as_flattened_mut().iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
    }

    fn curve(&self) -> MissCurve {
        let [all, mut dirty] = [0, 2].map(|column| self.0.iter().map(|band| band[column]).sum());
        let (share, mut longer) = (|count: u64| count as f64 / all as f64, all);
        let mut points = vec![Point { misses: 1.0, writes: share(dirty), ..Point::default() }];
        for &[count, sum, written] in self.0.iter().filter(|band| band[0] > 0) {
            let (last, window) = (points[points.len() - 1], sum as f64 / count as f64);
            let grown = |window| Point {
                window,
                size: last.size + last.misses * (window - last.window),
                ..last
            };
            (longer, dirty) = (longer - count, dirty - written);
            points.push(grown((window * CLIFF).max(last.window)));
            points.push(Point { misses: share(longer), writes: share(dirty), ..grown(window) });
        }
        MissCurve(points)
    }
}

/// The chance that a page is written during its stay, if each use is its `last` with that chance.
fn dirtied(writes: f64, last: f64) -> f64 {
    if writes > 0.0 { writes / (writes + last * (1.0 - writes)) } else { 0.0 }
}

/// Cuts the ranks below `ranks` into bands that each span an eighth of their start.
fn bands(ranks: u64) -> impl Iterator<Item = (u64, u64)> {
    let end = move |from: u64| (from + (from / 8).max(1)).min(ranks);
    std::iter::successors(Some((0, end(0))), move |&(_, to)| (to < ranks).then(|| (to, end(to))))
}

fn zipf(ranks: u64, exponent: f64) -> Vec<(f64, f64)> {
    shares(bands(ranks).map(|(from, to)| {
        let count = (to - from) as f64;
        (count, count * ((from + 1 + to) as f64 / 2.0).powf(-exponent))
    }))
}

/// Scales the groups' weights to add up to 1.
fn shares(groups: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let groups: Vec<_> = groups.collect();
    let total: f64 = groups.iter().map(|(_, weight)| weight).sum();
    groups.into_iter().map(|(pages, weight)| (pages, weight / total)).collect()
}
