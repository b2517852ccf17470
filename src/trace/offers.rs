//! The refusal of a file whose format is not evident. It offers only the readings that fit the whole
//! sample, each with what it would make of the start, so that the user can tell which is meant.

use super::{
    batch::Batch,
    fields::{self, Access},
    input::Input,
    lines,
    parser::{Fit, Format, Layout, Owners, Reading, Sample, Unit},
    row, titles,
    trial::Trial,
};
use crate::error::Error;

/// The most pages or columns that a message lists.
const SHOWN: usize = 8;

/// `trials` are those that read at least half of the sample.
pub fn for_text(name: &str, sample: &Sample, trials: Vec<Trial>) -> Error {
    let filled = || (0..sample.lines.len()).filter(|&at| !fields::is_blank(sample.lines[at]));
    let first = filled().find(|&at| !titles::is_title(sample.lines[at])).or(filled().next());
    let Some(first) = first else {
        let after = if sample.options.skip > 0 { " after the lines that --skip drops" } else { "" };
        return Error::input(format!(
            "{name} has no references{after}, only comments and empty lines"
        ));
    };
    if let Some(advice) = titles::run_together(sample.lines) {
        return Error::input(format!("{name}:{}: {advice}", sample.line_number(first)));
    }
    let (whole, partial): (Vec<_>, Vec<_>) =
        trials.into_iter().partition(|trial| trial.damaged.is_empty());
    let last_count = titles::last_count(sample.lines);
    let after_counts = last_count.and_then(|last| filled().find(|&at| at > last));
    let closest = partial.iter().min_by_key(|trial| trial.damaged.len());
    let stumble = closest.filter(|_| whole.is_empty()).map(|trial| trial.damaged[0]);
    let index = after_counts.or(stumble).unwrap_or(first);
    let (line, place) = (sample.lines[index], format!("{name}:{}", sample.line_number(index)));

    let offer = |mut trial: Trial| {
        let mut batch = Batch::default();
        lines::parse(&mut *trial.parser, line, &mut batch);
        let mut layout = trial.parser.layout();
        if layout.unit == Unit::Numbers && sample.options.addresses {
            layout.unit = Unit::Bytes(1);
        }
        entry(trial.format, &meaning(&batch, layout, sample.page_size))
    };
    let offers: String = whole.into_iter().map(offer).collect();
    let shown = fields::excerpt(line);
    let mut message = match offers.is_empty() {
        true if stumble == Some(index) => {
            format!("{place}: `{shown}` is unlike most of the other lines: mend or remove it.\n")
        }
        true => format!("{place}: found no references in a known format at `{shown}`.\n"),
        false => format!(
            "{place}: the format of `{shown}` is ambiguous. Say which is meant, with --format:\n{offers}"
        ),
    };
    if let Some(number) = last_count.map(|last| sample.line_number(last)) {
        message += &format!("If the file begins with a count, add --skip {number}.\n");
    }
    let cells = row::cells(line, row::delimiter(line));
    let columns = (1..).zip(cells.iter().take(SHOWN));
    let columns = columns.map(|(number, cell)| format!("{number} `{}`", fields::excerpt(cell)));
    message += &match cells.len() {
        0 | 1 => "If each line is a page's name, give --columns page=1".into(),
        _ => format!(
            "For a table, choose among its columns ({}), as in --columns page=2,op=3 or --columns \
             address=2:hex, or :dec",
            columns.collect::<Vec<_>>().join(", ")
        ),
    };
    Error::input(message)
}

pub fn for_binary(input: &Input, formats: &[&'static Format], page_size: u64) -> Error {
    let offer = |&format: &&'static Format| {
        let Reading::Binary { fit, open } = format.reading else { return None };
        (fit(input) != Fit::No).then_some(())?;
        // A whole number of records, in each format that has no header.
        let start = &input.bytes()[..input.bytes().len().min(192)];
        let mut decoder = open(Input::open(Box::new(start), &input.name).ok()?).ok()?;
        let mut batch = Batch::default();
        decoder.decode(&mut batch).ok()?;
        batch.truncate(4);
        Some(entry(format, &meaning(&batch, decoder.layout(), page_size)))
    };
    let (name, offers) = (&input.name, formats.iter().filter_map(offer).collect::<String>());
    Error::input(match offers.is_empty() {
        true => format!(
            "{name} is a binary file in no known format. If it holds bare integers, give their \
             width and byte order, as in --format u64le"
        ),
        false => format!(
            "{name} is a binary file with no header. Say which is meant, with --format:\n{}",
            offers.trim_end()
        ),
    })
}

fn entry(format: &Format, meaning: &str) -> String {
    format!("  {:16}{}\n  {:16}so it {meaning}\n", format.name, format.shape, "")
}

/// What the records of `batch` do, to follow "it".
fn meaning(batch: &Batch, layout: Layout, page_size: u64) -> String {
    let request = batch.requests.front();
    let verb = match request.map(|request| &request.access).or(batch.accesses.first()) {
        None => return "is no reference".into(),
        Some(Access::Read) => "reads",
        Some(Access::Write) => "writes",
        Some(Access::Fetch) => "fetches from",
    };
    let page = |&value: &u64| match layout.unit {
        Unit::Bytes(_) => (value / page_size).to_string(),
        _ => batch.names.label(value),
    };
    let pages = match (request.map(|request| &request.pages), &batch.values[..]) {
        (Some(pages), _) => format!("pages {} to {}", pages.start, pages.end - 1),
        (None, [only]) if layout.unit == Unit::Bytes(1) => {
            format!("address {only} ({only:#x}), in page {}", page(only))
        }
        (None, [only]) => format!("page {}", page(only)),
        (None, all) => {
            let shown: Vec<_> = all.iter().take(SHOWN).map(page).collect();
            format!("pages {}{}", shown.join(", "), if all.len() > SHOWN { "…" } else { "" })
        }
    };
    let owner = request.and_then(|request| request.owner).or(batch.owners.first().copied());
    let owner = match (layout.owners, owner.map(|owner| batch.names.label(owner))) {
        (Owners::Processes, Some(owner)) => format!(" of process {owner}"),
        (Owners::Devices, Some(owner)) => format!(" of device {owner}"),
        _ => String::new(),
    };
    format!("{verb} {}{owner}", fields::excerpt(pages.as_bytes()))
}
