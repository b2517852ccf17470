//! Reads a trace as a stream, in memory that grows with its distinct pages and not its length.

use super::{
    batch::{Batch, Names},
    execution::Place,
    format::refs,
    held::{Origin, Trace},
    input::Input,
    merged::Merged,
    options::Options,
    page_table::{MAX_PAGES, PageTable},
    parser::{Decoder, Layout, Owners, Unit},
    playback::Playback,
    recognise::{Opening, Recognised, recognise},
    titles,
};
use crate::{
    error::{Error, Result},
    units::{PageId, Ref},
};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::{io::Read, path::Path, sync::Arc};

/// The most references held in memory at once. A streamed trace may be of any length.
const MAX_HELD: usize = 250_000_000;
/// How many pages of requests are spelt out at once.
const UNROLLED: usize = 1 << 14;

pub struct Reader<'a> {
    decoder: Box<dyn Decoder + 'a>,
    layout: Layout,
    origin: Origin,
    account: String,
    /// What a record's value is divided by to give its page.
    divisor: u64,
    keeps_fetches: bool,
    /// Each process and page so far, if processes have address spaces of their own.
    spaces: Option<IndexSet<(u64, u64), FxBuildHasher>>,
    /// The pages of a recording of version 2.
    merged: Option<Merged>,
    batch: Batch,
    table: PageTable,
    /// The references so far, and how many of them were fetches that are dropped.
    records: u64,
    dropped: u64,
    opening: Option<Opening>,
    /// While the ids that are not used have all been the same, that id.
    only_owner: Option<u64>,
    has_merged_owners: bool,
    is_decoded: bool,
}

impl<'a> Reader<'a> {
    /// Opens a file, or standard input for `-`, and recognises its format.
    pub fn open(path: &Path, options: &Options, page_size: u64) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new(Box::new(std::io::stdin()), "standard input", options, page_size);
        }
        let file = crate::files::open(path).map_err(|cause| Error::reading(path, &cause))?;
        Self::new(file, &path.display().to_string(), options, page_size)
    }

    pub fn new(
        source: Box<dyn Read + 'a>,
        name: &str,
        options: &Options,
        page_size: u64,
    ) -> Result<Self> {
        check_page_size(page_size)?;
        let input = Input::open(source, name)?;
        let compression = input.compression;
        let mut recognised = recognise(input, options, page_size)?;
        recognised.remarks.splice(..0, compression.map(String::from));
        Self::of(recognised, name, options, page_size)
    }

    /// Reads a reference string from a command line or a config.
    pub fn of_string(text: &'a str, options: &Options, page_size: u64) -> Result<Self> {
        check_page_size(page_size)?;
        let decoder = Box::new(refs::Typed::new(text, options));
        let advice = titles::run_together(&[text.as_bytes()]).filter(|_| !options.addresses);
        let warnings = Vec::from_iter(advice);
        let recognised = Recognised { warnings, ..Recognised::new(&refs::FORMAT, decoder) };
        Self::of(recognised, "--refs", options, page_size)
    }

    fn of(
        recognised: Recognised<'a>,
        name: &str,
        options: &Options,
        page_size: u64,
    ) -> Result<Self> {
        let Recognised { format, decoder, remarks, mut warnings, opening } = recognised;
        let Layout { mut unit, owners } = decoder.layout();
        match unit {
            _ if !options.addresses => {}
            Unit::Numbers => unit = Unit::Bytes(1),
            Unit::Spanned => {}
            Unit::Pages | Unit::Bytes(_) => warnings.push(format!(
                "--addresses changes nothing, since it is read as {}: {}",
                format.name, format.shape
            )),
        }
        let divisor = match unit {
            Unit::Pages | Unit::Numbers | Unit::Spanned => 1,
            Unit::Bytes(size) if page_size.is_multiple_of(size) => page_size / size,
            Unit::Bytes(size) => {
                return Err(Error::input(format!(
                    "{name} was recorded in pages of {size} bytes, and {page_size} is no multiple \
                     of that: record it again with --page-size {page_size}"
                )));
            }
        };
        if options.by_process && matches!(owners, Owners::None | Owners::Devices) {
            return Err(Error::input(format!(
                "{name} has no process ids to split it by, read as {}: leave out --by-process, or \
                 name their column, as in --columns pid=1,address=2",
                format.name
            )));
        }
        let is_decimal = options.addresses && decoder.layout().unit == Unit::Numbers;
        let page_size = matches!(unit, Unit::Bytes(_) | Unit::Spanned).then_some(page_size);
        let spaces = match owners {
            Owners::Devices => Some("device"),
            Owners::Processes => Some("process"),
            _ => options.by_process.then_some("process"),
        };
        let merged = decoder.tables().map(|tables| Merged::new(tables, divisor));
        let details = [
            Some(format.shape.to_owned()),
            is_decimal.then(|| "the numbers are decimal addresses".into()),
            page_size.map(|size| format!("{size}-byte pages")),
            spaces.map(|owner| format!("each {owner} has its own pages")),
            merged.as_ref().and_then(|Merged { totals, .. }| {
                let (window, frames) = (totals.window?, totals.inexact_below?);
                Some(format!(
                    "in windows of {window} instructions, so inexact below {frames} frames"
                ))
            }),
        ];
        let details: Vec<_> = details.into_iter().flatten().chain(remarks).collect();
        Ok(Self {
            merged,
            decoder,
            layout: Layout { unit, owners },
            origin: Origin { name: name.into(), format: format.name, page_size, warnings },
            account: format!("{name}: read as {} ({})", format.name, details.join("; ")),
            divisor,
            keeps_fetches: options.fetches,
            spaces: spaces.map(|_| IndexSet::default()),
            batch: Batch::default(),
            table: PageTable::default(),
            records: 0,
            dropped: 0,
            opening,
            only_owner: None,
            has_merged_owners: false,
            is_decoded: false,
        })
    }

    /// The user gave the page size for this trace, and is to hear if it divides nothing.
    pub fn expect_addresses(&mut self) {
        let advice = match self.layout.unit {
            Unit::Numbers => {
                "its numbers are read as pages. If they are addresses, add --addresses"
            }
            Unit::Pages => "it gives pages, and not addresses",
            _ => return,
        };
        self.origin.warnings.push(format!("--page-size divides nothing, since {advice}"));
    }

    /// One line on how the file is being read.
    pub fn account(&self) -> &str {
        &self.account
    }

    /// The distinct pages so far.
    pub fn pages(&self) -> usize {
        self.table.numbers.len()
    }

    pub fn knows_sharing(&self) -> bool {
        self.merged.is_some()
    }

    pub fn is_shared(&self, page: PageId) -> bool {
        self.merged.as_ref().is_some_and(|all| all.is_shared(self.table.numbers[page as usize]))
    }

    /// Appends to `refs` until it holds at least `wanted` references or the trace ends.
    pub fn read(&mut self, refs: &mut Vec<Ref>, wanted: usize) -> Result<()> {
        while !self.has_ended() && refs.len() < wanted {
            self.batch.truncate(0);
            if self.batch.requests.is_empty() {
                self.is_decoded = !self.decoder.decode(&mut self.batch)?;
            }
            self.batch.unroll(UNROLLED);
            self.records += self.batch.values.len() as u64;
            self.watch_owners();
            self.find_pages();
            self.table.translate(&self.batch.values, &self.batch.accesses, refs);
            self.check_pages()?;
        }
        Ok(())
    }

    fn has_ended(&self) -> bool {
        self.is_decoded && self.batch.requests.is_empty()
    }

    fn watch_owners(&mut self) {
        if let Some(&first) = self.batch.owners.first()
            && self.spaces.is_none()
            && !self.has_merged_owners
        {
            let only = *self.only_owner.get_or_insert(first);
            self.has_merged_owners = self.batch.owners.iter().any(|&owner| owner != only);
        }
    }

    fn find_pages(&mut self) {
        if !self.keeps_fetches {
            let before = self.batch.values.len();
            self.batch.drop_fetches();
            self.dropped += (before - self.batch.values.len()) as u64;
        }
        let values = self.batch.values.iter_mut();
        match (&self.merged, self.divisor) {
            (Some(merged), _) => values.for_each(|at| *at = merged.indices[*at as usize].into()),
            (_, 1) => {}
            (_, size) if size.is_power_of_two() => {
                values.for_each(|at| *at >>= size.trailing_zeros())
            }
            (_, size) => values.for_each(|at| *at /= size),
        }
        if let Some(spaces) = &mut self.spaces {
            for (page, &owner) in self.batch.values.iter_mut().zip(&self.batch.owners) {
                *page = spaces.insert_full((owner, *page)).0 as u64;
            }
        }
    }

    fn check_pages(&self) -> Result<()> {
        let name = &self.origin.name;
        let limit = if self.batch.names.count() > Names::MAX { Names::MAX } else { MAX_PAGES };
        if self.pages() > limit {
            return Err(Error::input(format!(
                "{name} has more than the limit of {limit} distinct pages, which would need \
                 several GiB: use a larger page size, or a part of the trace"
            )));
        }
        if self.has_ended() && self.pages() == 0 {
            let rest =
                if self.dropped > 0 { " but instruction fetches, which are dropped" } else { "" };
            let reasons = self.origin.warnings.iter().cloned().chain(self.tallies());
            let reasons: String = reasons.map(|reason| format!("; {reason}")).collect();
            return Err(Error::input(format!("{name} has no references{rest}{reasons}")));
        }
        Ok(())
    }

    fn tallies(&self) -> impl Iterator<Item = String> {
        self.batch.unused.iter().map(|(what, count)| format!("{what} ({count} in all)"))
    }

    /// The warnings that only the whole trace can give.
    fn last_warnings(&self) -> Vec<String> {
        let mut warnings: Vec<_> = self.tallies().collect();
        if let (Owners::OnRequest(ids), true) = (self.layout.owners, self.has_merged_owners) {
            warnings.push(format!("{ids}. With --by-process each id has its own pages"));
        }
        if let Some(Opening { line, number }) = self.opening
            && number > 2
            && number == self.records - 1
        {
            warnings.push(format!(
                "the {number} on line {line} is read as a reference, and {number} more follow. If \
                 it is their count, add --skip {line}"
            ));
        }
        if !self.keeps_fetches && self.dropped == 0 {
            warnings
                .push("--no-fetches drops nothing, since no record is marked as a fetch".into());
        }
        if self.divisor > 1 && self.pages() == 1 && self.records > 2 {
            warnings.push(
                "all its addresses lie in one page: give a smaller --page-size, or if they are \
                 page numbers, --page-size 1"
                    .into(),
            );
        }
        warnings
    }

    /// Reads all that is left.
    pub fn into_trace(mut self) -> Result<Trace> {
        let mut refs = Vec::new();
        self.read(&mut refs, MAX_HELD + 1)?;
        if refs.len() > MAX_HELD {
            return Err(Error::input(format!(
                "{} has more than the {MAX_HELD} references that can be held in memory, at 8 bytes \
                 each with their future: use a part of it, or stream it through `replay` without \
                 Opt, Vmin and --steps or through `analyze --only lru,ws`",
                self.origin.name
            )));
        }
        Ok(Trace { refs, ..self.into_pages() })
    }

    /// Reads it all as a process is to run it: with its execution, if it has one.
    pub(super) fn into_program(mut self) -> Result<Trace> {
        let Some(tables) = self.decoder.tables() else { return self.into_trace() };
        let name = &self.origin.name;
        let mut playback = Playback::new(tables, self.divisor, self.keeps_fetches);
        let mut has_more = !self.keeps_fetches || tables.references <= MAX_HELD as u64;
        let mut fits = has_more;
        while has_more && fits {
            has_more = self.decoder.tell(&mut playback)?;
            fits = playback.refs.len() <= MAX_HELD;
        }
        if !fits {
            return Err(Error::input(format!(
                "{name} has more than the {MAX_HELD} references that can be held in memory: record \
                 it with --window 100000, or with a longer window"
            )));
        }
        let (refs, execution) = playback.finish();
        if refs.is_empty() {
            return Err(Error::input(format!("{name} has no references")));
        }
        let number = |place: &Place| execution.areas[place.area as usize].first_page + place.offset;
        let numbers = execution.places.iter().map(number).collect();
        self.origin.warnings.iter_mut().for_each(|text| *text = format!("{name}: {text}"));
        let (origin, execution) = (self.origin, Some(Arc::new(execution)));
        Ok(Trace { refs, numbers, origin, execution, ..Trace::default() })
    }

    /// The pages that have been read, as a trace without its references.
    pub fn into_pages(mut self) -> Trace {
        let (last, Origin { name, warnings, .. }) = (self.last_warnings(), &mut self.origin);
        *warnings = warnings.iter().chain(&last).map(|text| format!("{name}: {text}")).collect();
        let (mut processes, numbers) = match self.spaces {
            Some(spaces) => spaces.into_iter().unzip(),
            None => (Vec::new(), self.table.numbers),
        };
        if processes.iter().all(|process| *process == processes[0]) {
            processes.clear();
        }
        let Batch { names, marks, .. } = self.batch;
        let mut trace =
            Trace { numbers, origin: self.origin, marks, names, processes, ..Trace::default() };
        self.merged.inspect(|merged| merged.describe(&mut trace));
        trace
    }
}

fn check_page_size(page_size: u64) -> Result<()> {
    match page_size {
        0 => Err(Error::input("the page size is 0: give at least one byte, such as 4096")),
        _ => Ok(()),
    }
}
