//! Records as a format hands them over, before their pages have ids.

use super::fields::{self, Access};
use indexmap::IndexSet;
use std::{collections::VecDeque, ops::Range};

/// No device takes a larger request, so a larger size is damage or the wrong column.
const MAX_REQUEST_BYTES: u64 = 1 << 30;
/// As many sectors of 512 bytes.
const MAX_REQUEST_PAGES: u64 = MAX_REQUEST_BYTES / 512;

/// Some consecutive records, a column at a time so that each later stage is a tight loop.
#[derive(Debug, Default)]
pub struct Batch {
    /// Addresses or pages.
    pub values: Vec<u64>,
    pub accesses: Vec<Access>,
    /// A process or thread id for each record, or empty.
    pub owners: Vec<u64>,
    /// Records that span pages. They wait here for [`Batch::unroll`], since a few lines can stand
    /// for more references than memory holds.
    pub requests: VecDeque<Request>,
    /// These three cover the whole trace so far.
    pub names: Names,
    /// For each `|` of a reference string, the references before it.
    pub marks: Vec<u64>,
    /// What the file held that was not used, and how often.
    pub unused: Vec<(&'static str, u64)>,
}

#[derive(Debug)]
pub struct Request {
    pub owner: Option<u64>,
    pub pages: Range<u64>,
    pub access: Access,
}

/// The pages that hold `size` bytes from `offset` on. The error says what is absurd.
pub fn pages_of_bytes(offset: u64, size: u64, page_size: u64) -> Result<Range<u64>, String> {
    if size > MAX_REQUEST_BYTES {
        return Err(format!("its size is {size} bytes, and no request may exceed 1 GiB"));
    }
    let end = offset.checked_add(size).ok_or("it ends past the last address")?;
    let first = offset / page_size;
    run_of_pages(first, if size == 0 { 0 } else { end.div_ceil(page_size) - first })
}

/// The error says what is absurd.
pub fn run_of_pages(first: u64, count: u64) -> Result<Range<u64>, String> {
    if count > MAX_REQUEST_PAGES {
        return Err(format!(
            "it spans {count} pages, and no request may exceed {MAX_REQUEST_PAGES}"
        ));
    }
    Ok(first..first.checked_add(count).ok_or("it ends past the last page")?)
}

impl Batch {
    #[inline]
    pub fn push(&mut self, value: u64, access: Access) {
        self.values.push(value);
        self.accesses.push(access);
    }

    #[inline]
    pub fn push_owned(&mut self, owner: u64, value: u64, access: Access) {
        self.owners.push(owner);
        self.push(value, access);
    }

    pub fn push_request(&mut self, request: Request) {
        if request.pages.is_empty() {
            self.tally("requests of size 0 touch no page");
        } else {
            self.requests.push_back(request);
        }
    }

    /// Turns requests into a record for each page, until there are `most` records.
    pub fn unroll(&mut self, most: usize) {
        while self.values.len() < most
            && let Some(request) = self.requests.front_mut()
        {
            self.values.extend(request.pages.by_ref().take(most - self.values.len()));
            self.accesses.resize(self.values.len(), request.access);
            if let Some(owner) = request.owner {
                self.owners.resize(self.values.len(), owner);
            }
            if request.pages.is_empty() {
                self.requests.pop_front();
            }
        }
    }

    /// Counts something that the file holds and that is not used. `what` is a sentence.
    #[cold]
    pub fn tally(&mut self, what: &'static str) {
        match self.unused.iter_mut().find(|(known, _)| *known == what) {
            Some((_, count)) => *count += 1,
            None => self.unused.push((what, 1)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty() && self.requests.is_empty()
    }

    pub fn truncate(&mut self, len: usize) {
        self.values.truncate(len);
        self.accesses.truncate(len);
        self.owners.truncate(len);
    }

    pub fn drop_fetches(&mut self) {
        let mut kept = 0;
        for index in 0..self.values.len() {
            let access = self.accesses[index];
            (self.values[kept], self.accesses[kept]) = (self.values[index], access);
            if !self.owners.is_empty() {
                self.owners[kept] = self.owners[index];
            }
            kept += usize::from(access != Access::Fetch);
        }
        self.truncate(kept);
    }
}

/// Gives numbers to the pages that have names.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Names(IndexSet<Box<[u8]>>);

impl Names {
    const FIRST: u64 = 1 << 63;
    /// A name takes several times the memory of a number, so there may be fewer.
    pub const MAX: usize = 1 << 23;

    /// The word's own value if it is a number, or else one that stands for it.
    pub fn number(&mut self, word: &[u8]) -> u64 {
        fields::decimal(word).filter(|&number| number < Self::FIRST).unwrap_or_else(|| {
            let index = self.0.get_index_of(word);
            Self::FIRST + index.unwrap_or_else(|| self.0.insert_full(word.into()).0) as u64
        })
    }

    pub fn is_name(number: u64) -> bool {
        number >= Self::FIRST
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn label(&self, number: u64) -> String {
        let name = number.checked_sub(Self::FIRST).and_then(|at| self.0.get_index(at as usize));
        name.map_or_else(|| number.to_string(), |name| String::from_utf8_lossy(name).into())
    }
}
