//! A recording's pages as one memory holds them: a file's page is one, however many map or read it.

use super::{
    Trace,
    execution::{Execution, File},
    format::recorded::tables::Tables,
};
use crate::{ordering::Order, units::PageId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// What a recording of version 2 says of its program. Pages are of the size that it is read at.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Demand {
    pub instructions: u64,
    pub processes: u32,
    pub window: Option<u64>,
    /// With a window: in fewer frames, references that it left out could have faulted.
    pub inexact_below: Option<u64>,
    /// Pages of files that were there before, which all copies share.
    pub shared_pages: u64,
    /// The most anonymous memory that it held at once, which is each copy's own.
    pub anonymous_bytes: u64,
    /// What zram would leave of that memory, from 0 to 1.
    pub packed_share: Option<f64>,
    /// Pages of the files that it made, which are each copy's own too.
    pub new_file_pages: u64,
    /// Those that have pages in use, most first.
    pub files: Vec<FileDemand>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FileDemand {
    pub path: String,
    pub pages: u64,
    pub is_shared: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Page {
    OfFile(u32, u64),
    Anonymous(PageId),
}

pub struct Merged {
    execution: Execution,
    pages: IndexSet<Page, FxBuildHasher>,
    /// For each page of the recording, its index in `pages`.
    pub indices: Vec<PageId>,
    /// Without what depends on the pages that are read.
    pub totals: Demand,
}

impl Merged {
    /// At a page size of `factor` times the recording's.
    pub fn new(tables: &Tables, factor: u64) -> Self {
        let mut execution = tables.execution();
        let (larger, mut pages) = (execution.enlarge_pages(factor), IndexSet::default());
        let index = |id| {
            let page = execution.file_page(id);
            let page = page.map_or(Page::Anonymous(id), |(file, page)| Page::OfFile(file, page));
            pages.insert_full(page).0 as PageId
        };
        let indices = larger.into_iter().map(index).collect();
        let totals = Demand {
            instructions: tables.instructions,
            processes: tables.processes,
            window: tables.window,
            inexact_below: tables.window.map(|_| tables.window_pages.min(pages.len() as u64)),
            anonymous_bytes: tables.anonymous_pages.saturating_mul(tables.page_size),
            packed_share: tables.packed_share,
            ..Demand::default()
        };
        Self { execution, pages, indices, totals }
    }

    pub fn count(&self) -> usize {
        self.pages.len()
    }

    pub fn is_shared(&self, index: u64) -> bool {
        matches!(self.pages[index as usize], Page::OfFile(file, _) if !self.execution.files[file as usize].is_new)
    }

    /// Of the pages with these indices.
    pub fn demand(&self, used: impl Iterator<Item = u64>) -> Demand {
        let unused =
            |file: &File| FileDemand { path: file.path.clone(), pages: 0, is_shared: !file.is_new };
        let mut files: Vec<_> = self.execution.files.iter().map(unused).collect();
        for index in used {
            if let Page::OfFile(file, _) = self.pages[index as usize] {
                files[file as usize].pages += 1;
            }
        }
        files.retain(|file| file.pages > 0);
        files.order_by_key(|file| std::cmp::Reverse(file.pages));
        let [new_file_pages, shared_pages] = [false, true].map(|is_shared| {
            files.iter().filter(|file| file.is_shared == is_shared).map(|file| file.pages).sum()
        });
        Demand { shared_pages, new_file_pages, files, ..self.totals.clone() }
    }

    /// Turns `trace`'s numbers from indices into what a user knows: a file's name and a page of it,
    /// or a page of an address space, after the number of that space unless it is the first.
    pub fn describe(&self, trace: &mut Trace) {
        let Execution { files, areas, places, .. } = &self.execution;
        trace.demand = Some(self.demand(trace.numbers.iter().copied()));
        trace.is_shared = trace.numbers.iter().map(|&index| self.is_shared(index)).collect();
        let first = trace.names.number(b"");
        let name = |path| Path::new(path).file_name().unwrap_or_default().as_encoded_bytes();
        let names: Vec<_> = files.iter().map(|file| trace.names.number(name(&file.path))).collect();
        let position = |&index: &u64| match self.pages[index as usize] {
            Page::OfFile(file, page) => (names[file as usize], page),
            Page::Anonymous(id) => {
                let (place, area) =
                    (places[id as usize], &areas[places[id as usize].area as usize]);
                (
                    if area.space == 0 { first } else { area.space.into() },
                    area.first_page + place.offset,
                )
            }
        };
        (trace.processes, trace.numbers) = trace.numbers.iter().map(position).unzip();
    }
}
