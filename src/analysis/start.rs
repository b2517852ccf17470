//! The table of `--start`: the pages that memory holds before the first reference.

use crate::{
    error::{Error, Result},
    ordering::Order,
    policy::{Fact, PolicySpec, Start, StartPage, Use},
    text,
    trace::{self, Trace, row},
};
use std::collections::HashSet;

/// Beyond any exercise's, and low enough that the time of any next use fits in 32 bits.
const MAX_TIME: i64 = 2_000_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Page,
    Frame,
    Dirty,
    Of(Fact),
}

/// In lower case and without punctuation.
const HEADINGS: [(Role, &[&str]); 7] = [
    (Role::Page, &["page", "pagenumber", "pageno", "vpn", "virtualpage", "virtualpagenumber"]),
    (Role::Frame, &["frame", "pageframe", "framenumber"]),
    (Role::Dirty, &["m", "mbit", "modified", "modifiedbit", "d", "dirty", "dirtybit"]),
    (Role::Of(Fact::Loaded), &["loaded", "loadtime", "timeloaded", "loadedat", "arrival"]),
    (
        Role::Of(Fact::LastRef),
        &[
            "lastref",
            "lastreference",
            "lastreferenced",
            "lastuse",
            "lastused",
            "lastaccess",
            "timereferenced",
            "timestamp",
        ],
    ),
    (
        Role::Of(Fact::UseBit),
        &["r", "rbit", "referenced", "referencebit", "refbit", "u", "use", "used", "usebit"],
    ),
    (Role::Of(Fact::Count), &["count", "counter", "uses", "frequency", "register"]),
];

fn role_of(heading: &str) -> Option<Role> {
    let heading = trace::folded(heading.as_bytes());
    HEADINGS.iter().find(|(_, names)| names.contains(&&*heading)).map(|&(role, _)| role)
}

#[derive(Debug, Clone, Default)]
struct Row {
    page: String,
    frame: Option<i64>,
    loaded: Option<i64>,
    last_ref: Option<i64>,
    is_used: Option<bool>,
    is_dirty: bool,
    count: Option<String>,
}

#[derive(Debug, Clone)]
pub struct StartTable {
    name: String,
    headings: Vec<String>,
    /// In the order of their frames.
    rows: Vec<Row>,
    now: i64,
}

impl StartTable {
    /// `now` is the clock before the first reference. Without it, that is the table's latest time.
    pub fn parse(bytes: &[u8], name: &str, now: Option<i64>) -> Result<Self> {
        let text = text::tidy(text::decode(bytes, name)?.as_bytes());
        let is_filled = |line: &str| !trace::is_blank(line.replace(':', "").as_bytes());
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| is_filled(line));
        let header = lines.by_ref().find_map(|(number, line)| Some((number, header(line)?)));
        let Some((number, (headings, delimiter))) = header else {
            return Err(Error::input(format!(
                "{name} has no header with a `page` column: begin it with a line such as \
                 page,loaded,last_ref,R,M,count"
            )));
        };
        let at = |number: usize, why: String| Error::input(format!("{name}:{number}: {why}"));
        let roles: Vec<_> = headings.iter().map(|heading| role_of(heading)).collect();
        let repeats =
            |&index: &usize| roles[index].is_some() && roles[..index].contains(&roles[index]);
        if let Some(index) = (0..roles.len()).find(repeats) {
            let why = format!("`{}` repeats an earlier column: keep one", headings[index]);
            return Err(at(number, why));
        }

        let (mut rows, mut pages) = (Vec::new(), HashSet::new());
        for (number, line) in lines {
            let row =
                Row::parse(&cells(line, delimiter), &headings).map_err(|why| at(number, why))?;
            if !pages.insert(row.page.clone()) {
                return Err(at(
                    number,
                    format!("page {} is listed twice: keep one row", shown(&row.page)),
                ));
            }
            rows.push(row);
        }
        if rows.is_empty() {
            return Err(at(number, "no page follows the header: add a row for each".into()));
        }
        rows.order_by_key(|row| row.frame);
        if rows[0].loaded.or(rows[0].last_ref).is_none() {
            // They have just been loaded, one after another.
            let end =
                now.filter(|now| now.abs_diff(0) <= MAX_TIME as u64).unwrap_or(rows.len() as i64);
            (0..).zip(rows.iter_mut().rev()).for_each(|(age, row)| row.loaded = Some(end - age));
        }
        let latest = rows.iter().filter_map(|row| row.last_ref.or(row.loaded)).max().unwrap_or(0);
        match now.unwrap_or(latest) {
            now if (latest..=MAX_TIME).contains(&now) => {
                Ok(Self { name: name.into(), headings, rows, now })
            }
            now => Err(Error::input(format!(
                "--now is {now}, and {name} has the time {latest}: give a time from that to {MAX_TIME}"
            ))),
        }
    }

    pub fn pages(&self) -> u64 {
        self.rows.len() as u64
    }

    /// Refuses a memory that is too small for it.
    pub fn check_fit(&self, frames: &[u64]) -> Result<()> {
        match frames.iter().find(|&&frames| frames < self.pages()) {
            Some(frames) => Err(Error::input(format!(
                "{} lists {} pages, which do not fit in --frames {frames}: give more frames, or \
                 leave that flag out",
                self.name,
                self.pages()
            ))),
            None => Ok(()),
        }
    }

    /// Names the columns that make no difference.
    pub fn warnings(&self, policies: &[PolicySpec]) -> Vec<String> {
        let is_heeded = |fact| policies.iter().any(|policy| policy.starts_from().contains(&fact));
        let is_given =
            |fact| self.headings.iter().any(|text| role_of(text) == Some(Role::Of(fact)));
        let list = |is_listed: &dyn Fn(Option<Role>) -> bool| {
            let listed =
                self.headings.iter().filter(|text| !text.is_empty() && is_listed(role_of(text)));
            Some(listed.map(|text| shown(text)).collect::<Vec<_>>().join(", "))
                .filter(|list| !list.is_empty())
        };
        let stands_in = !is_given(Fact::LastRef) && is_heeded(Fact::LastRef);
        let idle = list(
            &|role| matches!(role, Some(Role::Of(fact)) if !(is_heeded(fact) || fact == Fact::Loaded && stands_in)),
        );
        let name = &self.name;
        let unknown = list(&|role| role.is_none()).map(|list| {
            format!("{name}: not used: {list}. The columns are page, frame, loaded, last_ref, R, M and count")
        });
        let idle = idle.map(|list| format!("{name}: no policy that was asked for uses {list}"));
        unknown.into_iter().chain(idle).collect()
    }

    /// Finds its pages in `trace`, which gains those that it never uses.
    pub fn resolve(&self, trace: &mut Trace) -> Result<Start> {
        // Where pages come from addresses they are numbers, however they are written.
        let label = |row: &Row| match row
            .page
            .strip_prefix("0x")
            .filter(|_| trace.origin.page_size.is_some())
        {
            Some(digits) => {
                u64::from_str_radix(digits, 16).map_or(row.page.clone(), |page| page.to_string())
            }
            None => row.page.clone(),
        };
        let labels: Vec<_> = self.rows.iter().map(label).collect();
        let refuse = |why: &str| Error::input(format!("{}: {why}", self.name));
        let ids = trace.pages_labelled(&Vec::from_iter(labels.iter().map(String::as_str)));
        let ids = ids.map_err(|why| refuse(&why))?;
        if HashSet::<_>::from_iter(&ids).len() < ids.len() {
            return Err(refuse("a page is listed twice, in two spellings: keep one row"));
        }

        // Slides count the times before the first reference as 0, -1 and so on.
        let earliest = self.rows.iter().filter_map(|row| row.loaded.or(row.last_ref)).min();
        let shift = earliest.filter(|&time| time < 0).map_or(0, |time| 1 - time);
        let clock = |time: i64| (time + shift) as u64;
        let mut first_uses = vec![Use::NEVER; trace.numbers.len()];
        for (index, reference) in trace.refs.iter().enumerate().rev() {
            first_uses[reference.page() as usize] = clock(self.now) + index as u64 + 1;
        }
        let page = |(row, id): (&Row, u32)| StartPage {
            key: id.into(),
            loaded: row.loaded.map(clock),
            last_ref: row.last_ref.or(row.loaded).map_or(0, clock),
            next: first_uses[id as usize],
            is_used: row.is_used,
            is_dirty: row.is_dirty,
            count: row.count.clone(),
            is_released: false,
        };
        let pages = self.rows.iter().zip(ids).map(page).collect();
        Ok(Start { pages, now: clock(self.now), capacity: self.rows.len() })
    }
}

fn shown(text: &str) -> String {
    format!("`{}`", trace::excerpt(text.as_bytes()))
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let text = |cell| String::from_utf8_lossy(&row::unescaped(cell)).into_owned();
    row::cells(line.as_bytes(), delimiter).into_iter().map(text).collect()
}

/// The headings and the delimiter, if `line` is the header and not a title.
fn header(line: &str) -> Option<(Vec<String>, u8)> {
    let delimiter = row::delimiter(line.as_bytes());
    let mut headings = cells(line, delimiter);
    if delimiter == b' ' {
        // A heading such as `Last ref.` is several words.
        let (words, mut at) = (std::mem::take(&mut headings), 0);
        while at < words.len() {
            let joined = |end: usize| words[at..end].join(" ");
            let mut ends = (at + 1..=words.len().min(at + 3)).rev();
            let end = ends.find(|&end| role_of(&joined(end)).is_some()).unwrap_or(at + 1);
            headings.push(joined(end));
            at = end;
        }
    }
    let roles: Vec<_> = headings.iter().filter_map(|heading| role_of(heading)).collect();
    let is_title = delimiter == b' ' && roles.len() * 2 <= headings.len();
    (roles.contains(&Role::Page) && !is_title).then_some((headings, delimiter))
}

impl Row {
    /// The error says what is wrong with the row.
    fn parse(cells: &[String], headings: &[String]) -> Result<Self, String> {
        if cells.len() > headings.len() {
            return Err(format!(
                "this row has {} columns, and the header {}",
                cells.len(),
                headings.len()
            ));
        }
        let mut row = Self::default();
        for (index, heading) in headings.iter().enumerate() {
            let cell = cells.get(index).map_or("", String::as_str);
            let unlike = |expected: &str| {
                format!("column {} holds {} in place of {expected}", shown(heading), shown(cell))
            };
            let whole = || {
                let plain = cell.replace(['−', '–'], "-");
                let number = plain.strip_suffix(".0").unwrap_or(&plain).parse().ok();
                number
                    .filter(|number| (-MAX_TIME..=MAX_TIME).contains(number))
                    .ok_or_else(|| unlike("a whole number within ±2,000,000,000"))
            };
            let bit = || match cell.to_lowercase().as_str() {
                "1" | "1.0" | "true" | "yes" | "y" => Ok(true),
                "0" | "0.0" | "false" | "no" | "n" => Ok(false),
                _ => Err(unlike("0 or 1")),
            };
            match role_of(heading) {
                None => {}
                Some(Role::Page) if cell.is_empty() => return Err(unlike("a page")),
                Some(Role::Page) => row.page = cell.into(),
                Some(Role::Frame) => row.frame = Some(whole()?),
                Some(Role::Dirty) => row.is_dirty = bit()?,
                Some(Role::Of(Fact::Loaded)) => row.loaded = Some(whole()?),
                Some(Role::Of(Fact::LastRef)) => row.last_ref = Some(whole()?),
                Some(Role::Of(Fact::UseBit)) => row.is_used = Some(bit()?),
                Some(Role::Of(Fact::Count)) => {
                    let digits = cell.strip_suffix(".0").unwrap_or(cell);
                    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                        return Err(unlike("a count"));
                    }
                    row.count = Some(digits.into());
                }
            }
        }
        match row.loaded.zip(row.last_ref) {
            Some((loaded, last_ref)) if last_ref < loaded => Err(format!(
                "page {} was last used at {last_ref}, before it was loaded at {loaded}: mend one of \
                 the two",
                shown(&row.page)
            )),
            _ => Ok(row),
        }
    }
}
