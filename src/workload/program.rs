//! A pattern, compiled: what the processes of a class share.

use super::{
    AddressSpace, Lookahead, MissCurve, Pattern, RecordedRegion, Stream, TraceCache,
    address_space::Recorded,
    cache::AliasTable,
    generator::{self, Generator},
    sampler::{self, Plan, Sampler},
    source::{Generated, Region, Replayed, Source},
};
use crate::{
    ordering::Order,
    random::Generator as Random,
    trace::{self, Trace, execution::Execution},
};
use rand::SeedableRng;
use std::sync::{Arc, OnceLock};

pub struct Program {
    kind: Kind,
    /// The size of its address space.
    pub pages: u64,
    /// The engine's first guess at the frames that it needs. No config names it, so a change to it
    /// would change stored runs. Forecasts and defaults use [`Program::curve`].
    pub locality: u64,
    /// Whether any reference writes.
    pub writes: bool,
    /// What its samplers start from, the choice among those, and the bytes that a sampler takes.
    plans: OnceLock<Option<Plans>>,
}

type Plans = (Vec<Arc<Plan>>, Arc<AliasTable>, u64);

enum Kind {
    Generated { generator: Generator, writes: f64, curve: MissCurve },
    Recorded(Arc<Recorded>),
    Interleaved { choice: Arc<AliasTable>, regions: Vec<Placed>, curve: MissCurve },
}

/// A pattern as one region of a process.
pub struct Placed {
    pub program: Arc<Program>,
    /// Of the process's references.
    pub share: f64,
    pub first_page: u64,
    /// For a given reference string, the offset of each of its [`Program::page_numbers`].
    pub offsets: Option<Arc<[u64]>>,
}

impl Program {
    /// One program, or one for each process of a trace that is split by process id.
    pub fn compile(
        pattern: &Pattern,
        writes: f64,
        options: &trace::Options,
        page_size: u64,
        cache: &TraceCache,
    ) -> Result<Vec<Self>, String> {
        Ok(match pattern {
            Pattern::Refs(text) => {
                vec![Self::recorded(Arc::new(Recorded::new(Trace::from_refs(text)?)))]
            }
            Pattern::Trace(path) => {
                let traces = cache.trace(path, options, page_size).map_err(|e| e.to_string())?;
                traces.into_iter().map(Self::recorded).collect()
            }
            _ => vec![Self {
                kind: Kind::Generated {
                    generator: Generator::new(pattern, cache)?,
                    writes,
                    curve: MissCurve::of_pattern(pattern, writes),
                },
                pages: pattern.pages().unwrap_or(0),
                locality: generator::locality(pattern),
                writes: writes > 0.0,
                plans: OnceLock::new(),
            }],
        })
    }

    /// The program whose references come from `regions`, which have `pages` between them.
    pub fn interleaved(regions: Vec<Placed>, pages: u64) -> Result<Self, String> {
        let choice = generator::alias_table(regions.iter().map(|region| region.share).collect())?;
        let used =
            || regions.iter().filter(|region| region.share > 0.0).map(|region| &region.program);
        let curves: Vec<_> =
            regions.iter().map(|at| (at.share, at.program.curve().clone())).collect();
        Ok(Self {
            pages,
            locality: used().map(|program| program.locality).sum(),
            writes: used().any(|program| program.writes),
            plans: OnceLock::new(),
            kind: Kind::Interleaved { choice, curve: MissCurve::mixture(&curves), regions },
        })
    }

    pub(super) fn recorded(recorded: Arc<Recorded>) -> Self {
        Self {
            pages: recorded.as_run().trace.numbers.len() as u64,
            locality: recorded.as_run().locality,
            writes: recorded.trace.refs.iter().any(|reference| reference.is_write()),
            kind: Kind::Recorded(recorded),
            plans: OnceLock::new(),
        }
    }

    pub fn curve(&self) -> &MissCurve {
        match &self.kind {
            Kind::Generated { curve, .. } | Kind::Interleaved { curve, .. } => curve,
            Kind::Recorded(recorded) => &recorded.as_run().curves().0,
        }
    }

    /// A given reference string's successive stretches.
    pub fn stretches(&self) -> &[super::curve::Stretch] {
        self.given().map_or(&[], |recorded| &recorded.curves().1)
    }

    /// A given reference string's length.
    pub fn own_length(&self) -> Option<u64> {
        match &self.kind {
            Kind::Interleaved { regions, .. } if regions.len() == 1 => {
                regions[0].program.own_length()
            }
            _ => self.given().map(|recorded| recorded.trace.refs.len() as u64),
        }
    }

    /// The share of a given reference string's pages that it writes to.
    pub fn written_share(&self) -> Option<f64> {
        let trace = &self.given()?.trace;
        let mut is_written = vec![false; trace.numbers.len()];
        trace
            .refs
            .iter()
            .filter(|r| r.is_write())
            .for_each(|r| is_written[r.page() as usize] = true);
        Some(is_written.iter().filter(|&&is| is).count() as f64 / is_written.len() as f64)
    }

    /// A given reference string's pages, by id.
    pub fn page_numbers(&self) -> Option<&[u64]> {
        self.given().map(|recorded| &recorded.trace.numbers[..])
    }

    /// A given reference string's digest.
    pub fn digest(&self) -> Option<&str> {
        self.as_given().map(|recorded| recorded.digest())
    }

    /// A recording's references, and what else it knows. Their page ids index its `places`.
    pub fn recording(&self) -> Option<(&Trace, &Execution)> {
        let trace = &self.as_given()?.trace;
        Some((trace, trace.execution.as_deref()?))
    }

    /// Those that a recording makes of its process.
    pub fn recorded_regions(&self) -> Option<&[RecordedRegion]> {
        Some(&self.as_given()?.layout.as_ref()?.regions)
    }

    /// A given reference string, as a process makes it.
    fn given(&self) -> Option<&Arc<Recorded>> {
        self.as_given().map(Recorded::as_run)
    }

    fn as_given(&self) -> Option<&Arc<Recorded>> {
        match &self.kind {
            Kind::Recorded(recorded) => Some(recorded),
            Kind::Generated { .. } | Kind::Interleaved { .. } => None,
        }
    }

    /// For `mode: Fast`. `None` if its references are made one by one even then: a given string's,
    /// or those of too many pages to have a bit for each.
    pub fn sampler(&self, random: Random) -> Option<Sampler> {
        let (plans, choice, _) = self.plans()?;
        Some(Sampler::new(plans, choice.clone(), random))
    }

    /// The host's memory that each process's sampler takes from the start.
    pub fn sampler_bytes(&self) -> u64 {
        self.plans().map_or(0, |&(.., bytes)| bytes)
    }

    fn plans(&self) -> Option<&Plans> {
        self.plans.get_or_init(|| self.make_plans()).as_ref()
    }

    fn make_plans(&self) -> Option<Plans> {
        let mut plans = Vec::new();
        let mut add = |program: &Self, first_page, share| match &program.kind {
            Kind::Generated { generator, writes, .. } => {
                Plan::of(generator, first_page, share, *writes, &mut plans)
            }
            _ => None,
        };
        match &self.kind {
            Kind::Interleaved { regions, .. } => {
                regions.iter().try_for_each(|at| add(&at.program, at.first_page, at.share))?
            }
            _ => add(self, 0, 1.0)?,
        }
        plans.order_by_key(|plan| plan.first_page());
        let choice =
            generator::alias_table(plans.iter().map(|plan| plan.share()).collect()).ok()?;
        let bytes = plans.iter().map(|plan| plan.bytes()).sum();
        (plans.iter().map(|plan| plan.pages()).sum::<u64>() <= sampler::MAX_PAGES)
            .then_some((plans, choice, bytes))
    }

    /// A recording's references just as they are, which is how `kernel: Linux` takes them.
    pub fn start_recording(&self) -> Option<(Stream, AddressSpace)> {
        let Kind::Recorded(recorded) = &self.kind else { return None };
        let source = Source::Recorded(Replayed::new(recorded.clone()));
        self.recording()
            .map(|_| (Stream::new(source, None), AddressSpace::Recorded(recorded.clone())))
    }

    /// The stream of one of `processes` processes, which will make `length` references, and the
    /// pages that its ids stand for.
    pub fn start(
        &self,
        mut random: Random,
        length: u64,
        processes: u64,
        lookahead: Option<Lookahead>,
    ) -> (Stream, AddressSpace) {
        let source = match &self.kind {
            Kind::Recorded(recorded) => Source::Recorded(Replayed::new(recorded.as_run().clone())),
            Kind::Generated { generator, writes, .. } => {
                Source::Generated(Generated::new(generator.clone(), *writes, random))
            }
            Kind::Interleaved { choice, regions, .. } => Source::Interleaved {
                choice: choice.clone(),
                regions: regions.iter().map(|at| at.start(Random::from_rng(&mut random))).collect(),
                random,
            },
        };
        // A flat page table saves hashing each reference, but it is allocated whole and walked at
        // each exit and suspension, so it must not dwarf the pages in use.
        let is_modest =
            self.pages / 64 <= self.locality.min(length) && self.pages <= (1 << 26) / processes;
        let space = match &self.kind {
            Kind::Recorded(recorded) => AddressSpace::Recorded(recorded.as_run().clone()),
            _ if is_modest => AddressSpace::Dense { pages: self.pages as u32 },
            _ => AddressSpace::of(self.pages),
        };
        (Stream::new(source, lookahead), space)
    }
}

impl Placed {
    /// What each process keeps for a generated region, in pages.
    pub const LISTED_PAGES: u64 = Region::DRAWN as u64;

    fn start(&self, random: Random) -> Region {
        match (&self.program.kind, &self.offsets) {
            (Kind::Generated { generator, writes, .. }, _) => Region::generated(
                Generated::new(generator.clone(), *writes, random),
                self.first_page,
            ),
            (Kind::Recorded(recorded), Some(offsets)) => Region::recorded(
                Replayed::new(recorded.as_run().clone()),
                offsets.clone(),
                self.first_page,
            ),
            _ => unreachable!("a region is one pattern, and a given one has its offsets"),
        }
    }
}
