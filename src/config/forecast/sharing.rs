//! What sharing saves: the frames and the misses that processes have in common.

use crate::{
    config::{Mapping, Role, Scenario, Sharing},
    ordering::Order,
    workload::{MissCurve, Pattern, Point},
};
use rustc_hash::FxHashMap;

/// A recording may use thousands of files, and every step of a forecast goes through its parts.
const MAX_FILES: usize = 8;

/// A process's use of a shared object.
#[derive(Clone)]
pub struct Part {
    object: usize,
    pages: f64,
    /// Of the process's references.
    share: f64,
    curve: MissCurve,
    /// Over the process's life, as if the pages were its own.
    alone: MissCurve,
    /// The share of the pages in use that it has not copied by the end of its life.
    kept: f64,
    /// Each process has favourite pages of its own. Otherwise several are like one that runs longer.
    scatters: bool,
}

impl Part {
    /// For a process that has a `length`, or else makes about `references` in the run.
    pub fn all(
        scenario: &Scenario,
        role: &Role,
        length: Option<f64>,
        references: f64,
    ) -> Vec<Self> {
        let part = |region: &Mapping| {
            let declared = &scenario.class(role).regions;
            let settings = declared.iter().find(|r| Some(&r.name) == region.name.as_ref());
            let (object, writes) =
                (region.object?, settings.map_or(0.0, |settings| settings.writes));
            let (curve, made) =
                (region.program.curve(), length.unwrap_or(references) * region.share);
            let written = region
                .program
                .written_share()
                .unwrap_or_else(|| curve.at(made * writes).size / curve.at(made).size.max(1e-9));
            Some(Self {
                object,
                pages: region.pages as f64,
                share: region.share,
                curve: curve.clone(),
                alone: length.map_or_else(|| curve.clone(), |_| curve.lasting(made)),
                kept: if region.sharing == Sharing::CopyOnWrite { 1.0 - written } else { 1.0 },
                scatters: matches!(
                    settings.map(|settings| &settings.pattern),
                    Some(Pattern::Loop { .. } | Pattern::Phases { .. } | Pattern::LruStack { .. })
                ),
            })
        };
        let mut regions: Vec<_> = role.regions.iter().filter(|region| region.share > 0.0).collect();
        let mut rest = Vec::new();
        if role.program.recording().is_some() {
            regions.retain(|region| region.object.is_some());
            regions.order_by_key(|region| std::cmp::Reverse(region.program.pages));
            rest = regions.split_off(regions.len().min(MAX_FILES));
        }
        regions.into_iter().filter_map(part).chain(Self::of_files(&rest, length)).collect()
    }

    /// Files as one object, which only their class uses.
    fn of_files(files: &[&Mapping], length: Option<f64>) -> Option<Self> {
        let object = usize::MAX - files.first()?.class;
        let curves: Vec<_> =
            files.iter().map(|at| (at.share, at.program.curve().clone())).collect();
        let (curve, share) = (MissCurve::mixture(&curves), files.iter().map(|at| at.share).sum());
        Some(Self {
            object,
            pages: files.iter().map(|file| file.pages as f64).sum(),
            share,
            alone: length.map_or_else(|| curve.clone(), |length| curve.lasting(length * share)),
            curve,
            kept: 1.0,
            scatters: false,
        })
    }

    /// The pages that it has in common with others, of those in a window of its process's references.
    pub fn size(&self, window: f64) -> f64 {
        self.kept * self.alone.at(window * self.share).size
    }
}

/// What all the processes make of one object.
#[derive(Clone, Copy, Default)]
struct Use {
    /// The references to it in all their windows.
    references: f64,
    /// The pages of it that each would hold by itself, summed.
    pages: f64,
    /// The logarithm of the chance that a page is in no window, if each picks its pages at random.
    unused: f64,
}

/// Takes out of `points`, which are as if nothing were shared, what is. Each stands for `count`
/// processes that have `parts`, and is left with its share of the frames.
pub fn discount<'a>(points: &mut [Point], kinds: impl Iterator<Item = (&'a [Part], f64)> + Clone) {
    let own = |part: &Part, window: f64| {
        let point = part.alone.at(window * part.share);
        (point, (-(point.size / part.pages).min(1.0 - 1e-9)).ln_1p())
    };
    let mut uses = FxHashMap::<usize, Use>::default();
    for ((parts, count), point) in kinds.clone().zip(&*points) {
        for part in parts {
            let ((own, unused), all) =
                (own(part, point.window), uses.entry(part.object).or_default());
            all.references += count * own.window;
            all.pages += count * own.size;
            all.unused += count * unused;
        }
    }
    for ((parts, count), point) in kinds.zip(points) {
        for part in parts.iter().filter(|_| count > 0.0) {
            let ((own, unused), all) = (own(part, point.window), uses[&part.object]);
            let (union, misses) = if part.scatters {
                let by_others = (all.unused - unused).min(0.0).exp();
                (-part.pages * all.unused.exp_m1(), own.misses * by_others)
            } else {
                let together = part.curve.at(all.references.max(own.window));
                (together.size, together.misses.min(own.misses))
            };
            let size = own.size * (union / all.pages.max(1e-300)).min(1.0);
            let spared = part.kept * part.share * (own.misses - misses);
            point.size -= part.kept * (own.size - size);
            point.writes -= (spared * own.writes / own.misses.max(1e-300)).min(point.writes);
            point.misses -= spared.min(point.misses);
        }
    }
}
