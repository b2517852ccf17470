//! A recording as the regions of one process: its anonymous memory, the files that it makes, and
//! each file that it found there.
//!
//! A stream cannot give memory back. So a new private page takes the place of the one that was freed
//! last, and a process needs no more pages than it held at its peak.

use super::{Program, address_space::Recorded};
use crate::{
    ordering::Order,
    trace::{
        Trace,
        execution::{Call, Contents, Execution},
    },
    units::{PageId, Ref},
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

pub struct Layout {
    /// The same references, to pages that are numbered region by region.
    pub recorded: Arc<Recorded>,
    /// In the order of their pages.
    pub regions: Vec<RecordedRegion>,
}

pub struct RecordedRegion {
    pub holds: Holds,
    pub first_page: u64,
    /// A file's length, used or not.
    pub pages: u64,
    /// Its own references, with pages numbered from its start, and their share of all.
    pub program: Arc<Program>,
    pub share: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Holds {
    Anonymous,
    NewFiles,
    /// With an index into the recording's files.
    File(u32),
}

impl Layout {
    pub fn new(refs: &[Ref], execution: &Execution) -> Self {
        let (mut refs, pages) = Placer::new(execution).place(refs);
        let mut sorted: Vec<_> = pages.into_iter().zip(0..).collect();
        sorted.sort_unstable();

        // By each id so far: its region, its id there, and its id in the process.
        let mut moves = vec![(0, 0, 0); sorted.len()];
        let (mut traces, mut extents, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
        let mut first_page = 0_u64;
        for region in sorted.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (holds, mut trace) = (region[0].0.0, Trace::default());
            for &((_, offset), id) in region {
                moves[id] = (traces.len(), trace.numbers.len() as PageId, numbers.len() as PageId);
                trace.numbers.push(offset);
                numbers.push(first_page.saturating_add(offset));
            }
            let pages = match holds {
                Holds::File(file) => execution.files[file as usize].pages,
                _ => region.len() as u64,
            };
            traces.push(trace);
            extents.push((holds, first_page, pages));
            first_page = first_page.saturating_add(pages);
        }
        for reference in &mut refs {
            let (region, own_id, id) = moves[reference.page() as usize];
            traces[region].refs.push(Ref::new(own_id, reference.is_write()));
            *reference = Ref::new(id, reference.is_write());
        }

        let region = |(trace, (holds, first_page, pages)): (Trace, _)| RecordedRegion {
            holds,
            first_page,
            pages,
            share: trace.refs.len() as f64 / refs.len() as f64,
            program: Arc::new(Program::recorded(Arc::new(Recorded::new(trace)))),
        };
        let regions = traces.into_iter().zip(extents).map(region).collect();
        let mut whole = Trace::default();
        (whole.refs, whole.numbers) = (refs, numbers);
        Self { recorded: Arc::new(Recorded::new(whole)), regions }
    }
}

/// A page of a region.
type Page = (Holds, u64);

/// The places of a private region.
#[derive(Default)]
struct Places {
    count: u64,
    free: Vec<u64>,
}

impl Places {
    fn take(&mut self) -> u64 {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }
}

/// Finds each reference its page of a region.
struct Placer<'a> {
    execution: &'a Execution,
    pages: IndexSet<Page, FxBuildHasher>,
    /// By the recording's page: its index in `pages`, while that is settled.
    settled: Vec<Option<PageId>>,
    anonymous: Places,
    /// What a read finds before the first write, as in Linux.
    zero_page: Option<u64>,
    new_files: Places,
    /// By new file: the place of each of its pages, and the recording's pages that are those.
    made: FxHashMap<u32, (FxHashMap<u64, u64>, Vec<PageId>)>,
}

impl<'a> Placer<'a> {
    fn new(execution: &'a Execution) -> Self {
        Self {
            execution,
            pages: IndexSet::default(),
            settled: vec![None; execution.places.len()],
            anonymous: Places::default(),
            zero_page: None,
            new_files: Places::default(),
            made: FxHashMap::default(),
        }
    }

    /// References to indices into the pages.
    fn place(mut self, refs: &[Ref]) -> (Vec<Ref>, IndexSet<Page, FxBuildHasher>) {
        let mut calls = self.execution.calls.iter().peekable();
        let place = |(&reference, now): (&Ref, u64)| {
            while let Some((_, call)) = calls.next_if(|(at, _)| *at <= now) {
                self.follow(call);
            }
            let settled = self.settled[reference.page() as usize];
            Ref::new(settled.unwrap_or_else(|| self.settle(reference)), reference.is_write())
        };
        (refs.iter().zip(0..).map(place).collect(), self.pages)
    }

    fn settle(&mut self, reference: Ref) -> PageId {
        let id = reference.page();
        let is_zero = self.execution.places[id as usize].contents == Contents::Zero;
        let page = match self.execution.file_page(id) {
            None if is_zero && !reference.is_write() => {
                let place = *self.zero_page.get_or_insert_with(|| self.anonymous.take());
                return self.pages.insert_full((Holds::Anonymous, place)).0 as PageId;
            }
            None => (Holds::Anonymous, self.anonymous.take()),
            Some((file, page)) if self.execution.files[file as usize].is_new => {
                let (places, ids) = self.made.entry(file).or_default();
                ids.push(id);
                (Holds::NewFiles, *places.entry(page).or_insert_with(|| self.new_files.take()))
            }
            Some((file, page)) => (Holds::File(file), page),
        };
        *self.settled[id as usize].insert(self.pages.insert_full(page).0 as PageId)
    }

    fn follow(&mut self, call: &Call) {
        match call {
            Call::Release(ids) => {
                let anonymous = ids.iter().filter(|&&id| self.execution.file_page(id).is_none());
                let freed = anonymous.filter_map(|&id| self.settled[id as usize].take());
                self.anonymous.free.extend(freed.map(|index| self.pages[index as usize].1));
            }
            Call::Discard(file) => {
                let (places, ids) = self.made.remove(file).unwrap_or_default();
                ids.into_iter().for_each(|id| self.settled[id as usize] = None);
                let mut places: Vec<_> = places.into_values().collect();
                places.order_by(|a, b| b.cmp(a));
                self.new_files.free.extend(places);
            }
            Call::System(_) | Call::Heavy(_) | Call::Fork | Call::Exec | Call::End(_) => {}
        }
    }
}
