//! One address space of the recorded program: its mappings and its page table.

use crate::units::PageId;
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, ops::Range};

const CHUNK: u64 = 256;

/// Pages that are a stretch of one area.
#[derive(Clone, Copy)]
pub struct Mapping {
    pub pages: u64,
    pub area: u32,
    /// Of its first page in the area.
    pub offset: u64,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub page: PageId,
    /// Whether a write leaves everything as it is.
    pub is_writable: bool,
}

#[derive(Default)]
pub struct Space {
    /// By first page. They do not overlap.
    pub mappings: BTreeMap<u64, Mapping>,
    /// In chunks, so that a vast mapping costs only what is touched.
    table: FxHashMap<u64, Box<[Option<Entry>; CHUNK as usize]>>,
}

impl Space {
    /// The mapping that holds `page`, and its first page.
    pub fn mapping_at(&self, page: u64) -> Option<(u64, Mapping)> {
        let (&first, &mapping) = self.mappings.range(..=page).next_back()?;
        (page - first < mapping.pages).then_some((first, mapping))
    }

    /// Removes the mappings that start in `range`.
    pub fn take_mappings(&mut self, range: Range<u64>) -> Vec<(u64, Mapping)> {
        self.mappings.extract_if(range, |_, _| true).collect()
    }

    #[inline]
    pub fn entry(&self, page: u64) -> Option<Entry> {
        self.table.get(&(page / CHUNK))?[(page % CHUNK) as usize]
    }

    pub fn set(&mut self, page: u64, entry: Entry) {
        let chunk = self.table.entry(page / CHUNK).or_insert_with(|| Box::new([None; _]));
        chunk[(page % CHUNK) as usize] = Some(entry);
    }

    /// Removes the entries in `range`, and returns them in order.
    pub fn take_entries(&mut self, range: Range<u64>) -> Vec<(u64, Entry)> {
        let wanted = range.start / CHUNK..range.end.div_ceil(CHUNK);
        let mut chunks: Vec<u64> = match wanted.end - wanted.start < self.table.len() as u64 {
            true => wanted.collect(),
            false => self.table.keys().copied().filter(|chunk| wanted.contains(chunk)).collect(),
        };
        chunks.sort_unstable();
        let mut taken = Vec::new();
        for index in chunks {
            let Some(chunk) = self.table.get_mut(&index) else { continue };
            let pages = (index * CHUNK).max(range.start)..((index + 1) * CHUNK).min(range.end);
            let take = |page| Some((page, chunk[(page % CHUNK) as usize].take()?));
            taken.extend(pages.filter_map(take));
            if chunk.iter().all(Option::is_none) {
                self.table.remove(&index);
            }
        }
        taken
    }
}
