//! What sharing saves: the frames and the misses that processes have in common.

use crate::{
    config::{Mapping, Role, Scenario, Sharing},
    workload::{MissCurve, Pattern, Point, Program},
};
use std::sync::Arc;

/// A process's use of a shared object.
#[derive(Clone)]
pub struct Part {
    object: usize,
    pages: f64,
    /// Of the process's references.
    share: f64,
    program: Arc<Program>,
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
                program: region.program.clone(),
                alone: length.map_or_else(|| curve.clone(), |_| curve.lasting(made)),
                kept: if region.sharing == Sharing::CopyOnWrite { 1.0 - written } else { 1.0 },
                scatters: matches!(
                    settings.map(|settings| &settings.pattern),
                    Some(Pattern::Loop { .. } | Pattern::Phases { .. } | Pattern::LruStack { .. })
                ),
            })
        };
        role.regions.iter().filter(|region| region.share > 0.0).filter_map(part).collect()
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
    let objects = kinds.clone().flat_map(|(parts, _)| parts).map(|part| part.object + 1);
    let Some(objects) = objects.max() else { return };
    let own = |part: &Part, window: f64| {
        let point = part.alone.at(window * part.share);
        (point, (-(point.size / part.pages).min(1.0 - 1e-9)).ln_1p())
    };
    let mut uses = vec![Use::default(); objects];
    for ((parts, count), point) in kinds.clone().zip(&*points) {
        for part in parts {
            let ((own, unused), all) = (own(part, point.window), &mut uses[part.object]);
            all.references += count * own.window;
            all.pages += count * own.size;
            all.unused += count * unused;
        }
    }
    for ((parts, count), point) in kinds.zip(points) {
        for part in parts.iter().filter(|_| count > 0.0) {
            let ((own, unused), all) = (own(part, point.window), uses[part.object]);
            let curve = part.program.curve();
            let (union, misses) = if part.scatters {
                let by_others = (all.unused - unused).min(0.0).exp();
                (-part.pages * all.unused.exp_m1(), own.misses * by_others)
            } else {
                let together = curve.at(all.references.max(own.window));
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
