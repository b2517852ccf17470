//! What a recording of version 2 says before its references: totals, files, areas and pages.

use super::{damaged, header, next_number, put, timed::VERSION};
use crate::{
    error::Result,
    trace::{
        execution::{Area, AreaKind, Contents, Execution, File, Place},
        input::Input,
        page_table::MAX_PAGES,
    },
    units::PageId,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

/// No page number or length is larger, so that sums of them cannot overflow.
const MAX_NUMBER: u64 = 1 << 56;
const MAX_JSON_BYTES: u64 = 1 << 30;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Tables {
    /// It stands in the header.
    #[serde(skip)]
    pub page_size: u64,
    pub window: Option<u64>,
    pub window_pages: u64,
    pub references: u64,
    pub instructions: u64,
    pub processes: u32,
    /// Address spaces.
    pub spaces: u32,
    /// The most that had been written and not given back at any one time.
    pub anonymous_pages: u64,
    pub packed_share: Option<f64>,
    pub files: Vec<File>,
    pub areas: Vec<Area>,
    #[serde(skip)]
    pub places: Vec<Place>,
}

impl Tables {
    /// Writes all of a recording that comes before its steps.
    pub fn write(&self, mut file: impl Write) -> io::Result<()> {
        let (json, mut bytes) = (serde_json::to_vec(self)?, Vec::new());
        put(&mut bytes, json.len() as u64);
        bytes.extend(json);
        put(&mut bytes, self.places.len() as u64);
        for place in &self.places {
            let contents = match place.contents {
                Contents::File => 0,
                Contents::Zero => 1,
                Contents::CopyOfFile => 2,
                Contents::CopyOf(page) => 3 + u64::from(page),
            };
            [place.area.into(), place.offset, contents].iter().for_each(|&n| put(&mut bytes, n));
        }
        file.write_all(&header(VERSION, self.page_size))?;
        let mut encoder = zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?;
        encoder.include_checksum(true)?;
        encoder.write_all(&bytes)?;
        encoder.finish().map(drop)
    }

    pub(super) fn read(input: &mut Input, page_size: u64) -> Result<Self> {
        let (length, mut json) = (next_number(input)?, Vec::new());
        while (json.len() as u64) < length {
            input.refill(0)?;
            let count = (input.bytes().len() as u64).min(length - json.len() as u64) as usize;
            if count == 0 || length > MAX_JSON_BYTES {
                return Err(damaged(&input.name));
            }
            json.extend_from_slice(&input.bytes()[..count]);
            input.consume(count);
        }
        let tables = serde_json::from_slice(&json).ok().filter(Self::is_sound);
        let mut tables = Self { page_size, ..tables.ok_or_else(|| damaged(&input.name))? };
        for _ in 0..next_number(input)? {
            let numbers = [next_number(input)?, next_number(input)?, next_number(input)?];
            let place = tables.next_place(numbers).ok_or_else(|| damaged(&input.name))?;
            tables.places.push(place);
        }
        tables.join_files();
        Ok(tables)
    }

    /// A file that was seen on two devices, as in a snapshot, is listed twice and is one file.
    fn join_files(&mut self) {
        let (files, mut firsts) = (&mut self.files, FxHashMap::default());
        for (index, _) in self.areas.iter_mut().filter_map(|area| area.file.as_mut()) {
            let File { ref identity, pages, is_new, .. } = files[*index as usize];
            if !is_new {
                *index = *firsts.entry(identity.clone()).or_insert(*index);
                let first = &mut files[*index as usize];
                first.pages = first.pages.max(pages);
            }
        }
    }

    fn is_sound(&self) -> bool {
        let is_sound = |area: &Area| {
            let has_file = |(file, page)| (file as usize) < self.files.len() && page < MAX_NUMBER;
            area.file.map_or(area.kind != AreaKind::Cached, has_file)
                && area.first_page.max(area.pages) < MAX_NUMBER
                && area.space < self.spaces
        };
        self.window != Some(0)
            && self.packed_share.is_none_or(|share| (0.0..=1.0).contains(&share))
            && self.spaces as usize <= MAX_PAGES
            && self.files.iter().all(|file| file.pages < MAX_NUMBER)
            && self.areas.iter().all(is_sound)
    }

    fn next_place(&self, [index, offset, contents]: [u64; 3]) -> Option<Place> {
        let area = self.areas.get(usize::try_from(index).ok()?).filter(|a| offset < a.pages)?;
        let in_file = || {
            let (file, first) = area.file?;
            (first + offset < self.files[file as usize].pages).then_some(())
        };
        let contents = match contents {
            0 => in_file().map(|()| Contents::File)?,
            1 => Contents::Zero,
            2 => in_file().map(|()| Contents::CopyOfFile)?,
            _ if contents - 3 < self.places.len() as u64 => {
                Contents::CopyOf((contents - 3) as PageId)
            }
            _ => return None,
        };
        (self.places.len() < MAX_PAGES).then_some(Place { area: index as u32, offset, contents })
    }

    /// An execution that has yet to take its steps.
    pub fn execution(&self) -> Execution {
        Execution {
            window: self.window,
            window_pages: self.window_pages,
            packed_share: self.packed_share,
            files: self.files.clone(),
            areas: self.areas.clone(),
            places: self.places.clone(),
            ..Execution::default()
        }
    }
}
