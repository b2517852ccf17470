//! Which column of a table holds what, from its header or from the user's choice.

use super::{
    choice::{Choice, Values},
    headings::{ADDRESS, OBJECT, OPERATION, OTHER, PAGE, PROCESS},
    operation,
};
use crate::trace::{
    fields,
    parser::{Refusal, Sample},
    row::{self, Cells},
};

/// How far down a header is looked for.
const MAX_TITLES: usize = 40;

pub struct Columns {
    pub delimiter: u8,
    /// Empty if there is none.
    pub header: Vec<u8>,
    pub header_lines: usize,
    pub width: usize,
    /// The column of pages or addresses, counted from 0.
    pub page: usize,
    pub is_address: bool,
    pub values: Values,
    pub operation: Option<usize>,
    pub process: Option<usize>,
    pub are_processes_named: bool,
    pub size: Option<usize>,
    pub size_values: Values,
    pub device: Vec<usize>,
}

/// A line of the sample, taken as the header.
struct Header<'a> {
    index: usize,
    line: &'a [u8],
    delimiter: u8,
    headings: Vec<String>,
}

impl<'a> Header<'a> {
    /// The lines that could be it. A comment can, if it has commas or the like.
    fn candidates(sample: &Sample<'a>) -> impl Iterator<Item = Self> {
        let header = |(index, &line): (usize, &&'a [u8])| {
            let bare = line.trim_ascii_start().strip_prefix(b"#");
            let line = bare.unwrap_or(line);
            let delimiter = row::delimiter(line);
            let headings = row::cells(line, delimiter).into_iter().map(fields::folded).collect();
            (bare.is_none() || delimiter != b' ').then_some(Self {
                index,
                line,
                delimiter,
                headings,
            })
        };
        // No header comes after a row of numbers.
        let is_row = |line: &[u8]| {
            !fields::is_blank(line)
                && fields::words(line)
                    .all(|word| fields::hex(word).is_some() || fields::access(word).is_some())
        };
        let before_rows =
            sample.lines.iter().take(MAX_TITLES).take_while(move |line| !is_row(line));
        before_rows.enumerate().filter_map(header)
    }

    fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.headings.iter().position(|heading| heading == name))
    }

    fn columns(&self, page: usize, is_address: bool) -> Columns {
        Columns {
            delimiter: self.delimiter,
            header: self.line.into(),
            header_lines: self.index + 1,
            width: self.headings.len(),
            page,
            is_address,
            values: Values::Decimal,
            operation: self.find(OPERATION),
            process: self.find(PROCESS),
            are_processes_named: false,
            size: None,
            size_values: Values::Decimal,
            device: Vec::new(),
        }
    }

    /// The columns that the headings name, unless this looks like a title such as `Page trace`.
    fn recognised(&self) -> Option<Columns> {
        let known = [PAGE, ADDRESS, OBJECT, OPERATION, PROCESS, OTHER].concat();
        let known =
            self.headings.iter().filter(|heading| known.contains(&heading.as_str())).count();
        if self.delimiter == b' ' && known * 2 <= self.headings.len() {
            return None;
        }
        let kinds = [(PAGE, false), (ADDRESS, true), (OBJECT, false)];
        let found =
            kinds.into_iter().find_map(|(names, is_address)| Some((self.find(names)?, is_address)));
        // Beside a time and a size an id is an object's. Elsewhere it may number the rows.
        let id = || self.find(&["size", "objsize"]).and(self.find(&["id"])).map(|id| (id, false));
        found.or_else(id).map(|(page, is_address)| self.columns(page, is_address))
    }
}

impl Columns {
    pub fn from_header(sample: &Sample) -> Result<Self, Refusal> {
        let fitting = |header: Header| {
            let columns = header.recognised()?;
            let rows = columns.rows(sample);
            let fits = |row: &&Cells| (columns.page + 1..=columns.width).contains(&row.len());
            (rows.iter().filter(fits).count() * 2 >= rows.len()).then_some(columns)
        };
        let Some(mut columns) = Header::candidates(sample).filter_map(fitting).last() else {
            return Err(Refusal::NotThis(
                "no header names a column of pages or addresses: choose them by number or \
                 heading, as in --columns address=2,op=Type"
                    .into(),
            ));
        };
        let rows = columns.rows(sample);
        let holds_operations = |&column: &usize| {
            let operations = cells_of(&rows, column).filter_map(operation::spelt);
            column != columns.page && operations.count() * 2 > rows.len()
        };
        columns.operation = (columns.operation.filter(holds_operations))
            .or_else(|| (0..columns.width).find(holds_operations))
            .or(columns.operation);
        columns.values = columns.values_in(&rows, sample)?;
        columns.are_processes_named = columns.process.is_some_and(|at| holds_names(&rows, at));
        Ok(columns)
    }

    /// `choice` is such as `address=2:hex,op=Type,pid=1`.
    pub fn chosen(choice: &str, sample: &Sample) -> Result<Self, Refusal> {
        let choice = Choice::parse(choice).map_err(Refusal::NotThis)?;
        let Choice { page, is_address, values, operation, process, size, size_values, .. } = choice;
        let wanted = || choice.columns();
        let number = |column: &str| column.parse::<usize>().ok()?.checked_sub(1);
        let locate = |header: &Header, column: &str| {
            number(column).or_else(|| header.find(&[&fields::folded(column.as_bytes())]))
        };
        let mut header = if wanted().all(|column| number(column).is_some()) {
            let row = sample.filled(0).last().unwrap_or_default();
            Header { index: 0, line: b"", delimiter: row::delimiter(row), headings: Vec::new() }
        } else {
            let found = |header: &Header| wanted().filter_map(|name| locate(header, name)).count();
            let headers: Vec<_> = Header::candidates(sample).collect();
            let best = headers
                .into_iter()
                .rev()
                .max_by_key(|header| (found(header), header.headings.len()));
            best.ok_or_else(|| {
                Refusal::NotThis("there is no header: choose columns by number, from 1".into())
            })?
        };
        let place = |header: &Header, column: &str| {
            locate(header, column).ok_or_else(|| {
                let why = format!(
                    "the header `{}` has no column `{column}`: give one of its headings, or a \
                     number from 1",
                    fields::excerpt(header.line)
                );
                Refusal::Unusable((header.index, why))
            })
        };
        let page = place(&header, page)?;
        let operation = operation.map(|column| place(&header, column)).transpose()?;
        let process = process.map(|column| place(&header, column)).transpose()?;
        let size = size.map(|column| place(&header, column)).transpose()?;
        let device = choice.device.iter().map(|column| place(&header, column));
        let device = device.collect::<Result<_, _>>()?;
        if header.line.is_empty() {
            // With columns by number, a header is a first row that has no digits.
            let is_header = |header: &Header| {
                let has_digit = |text: &String| text.contains(|c: char| c.is_ascii_digit());
                header.headings.len() > page
                    && !header.headings.iter().any(has_digit)
                    && (header.recognised().is_some()
                        || sample
                            .filled(header.index + 1)
                            .all(|row| row.iter().any(u8::is_ascii_digit)))
            };
            header = Header::candidates(sample).filter(is_header).last().unwrap_or(header);
        }
        let mut columns = Self {
            operation,
            process,
            size,
            size_values,
            device,
            ..header.columns(page, is_address)
        };
        if header.line.is_empty() {
            (columns.header_lines, columns.width) = (0, usize::MAX);
        }
        let rows = columns.rows(sample);
        columns.values = values.map_or_else(|| columns.values_in(&rows, sample), Ok)?;
        if size.is_some() && columns.values == Values::Names {
            return Err(Refusal::NotThis(format!(
                "column {} holds names, so no page follows another: leave out size=",
                columns.label(page)
            )));
        }
        columns.are_processes_named = process.is_some_and(|at| holds_names(&rows, at));
        Ok(columns)
    }

    pub fn rows<'a>(&self, sample: &'a Sample) -> Vec<Cells<'a>> {
        sample.filled(self.header_lines).map(|line| row::cells(line, self.delimiter)).collect()
    }

    /// How the pages or addresses are written.
    fn values_in(&self, rows: &[Cells], sample: &Sample) -> Result<Values, Refusal> {
        let count =
            |test: fn(&[u8]) -> bool| cells_of(rows, self.page).filter(|cell| test(cell)).count();
        let decimal = count(|cell| fields::decimal(cell).is_some());
        if !self.is_address {
            return Ok(if holds_names(rows, self.page) { Values::Names } else { Values::Decimal });
        }
        let lettered = count(fields::is_surely_hex);
        let heading = fields::folded(self.label(self.page).as_bytes());
        if (heading == "offset" || sample.options.addresses) && lettered == 0 {
            Ok(Values::Decimal)
        } else if decimal == 0
            || lettered * 20 > decimal
            || count(fields::is_padded) > 0
            || heading.contains("hex")
        {
            Ok(Values::Hexadecimal)
        } else {
            let (column, others) = (self.page + 1, self.other_choices());
            let why = format!(
                "the addresses in column {} are ambiguous, since they have only decimal digits: \
                 say which they are with --columns address={column}:dec{others} or --columns \
                 address={column}:hex{others}",
                self.label(self.page)
            );
            Err(Refusal::Unusable((self.header_lines, why)))
        }
    }

    /// The roles beside the page's, as they would follow it in `--columns`.
    pub fn other_choices(&self) -> String {
        let roles = [("op", self.operation), ("pid", self.process), ("size", self.size)];
        let mut text: String = roles
            .into_iter()
            .filter_map(|(role, at)| Some(format!(",{role}={}", at? + 1)))
            .collect();
        text += self.size_values.suffix().filter(|&suffix| suffix != ":dec").unwrap_or_default();
        text + &device_choice(&self.device)
    }

    /// A column's heading, or else its number.
    pub fn label(&self, column: usize) -> String {
        let headings = row::cells(&self.header, self.delimiter);
        let heading = headings.get(column).filter(|heading| !heading.is_empty());
        heading
            .map_or_else(|| (column + 1).to_string(), |text| format!("`{}`", fields::excerpt(text)))
    }

    pub fn page_meaning(&self) -> String {
        let kind = if self.is_address { "address" } else { "page number" };
        match self.values {
            Values::Decimal => format!("a decimal {kind}"),
            Values::Hexadecimal => format!("a hexadecimal {kind}"),
            Values::Sectors => "a sector of 512 bytes".into(),
            Values::Names => "a page's name".into(),
        }
    }
}

/// `,device=2+3`, or nothing.
pub fn device_choice(columns: &[usize]) -> String {
    let numbers: Vec<_> = columns.iter().map(|column| (column + 1).to_string()).collect();
    if numbers.is_empty() { String::new() } else { format!(",device={}", numbers.join("+")) }
}

/// A number that a spreadsheet has rounded or grouped is damage, and not a name.
fn holds_names(rows: &[Cells], column: usize) -> bool {
    let is_number = |cell: &&[u8]| {
        fields::without_0x(cell).is_some()
            || cell.iter().all(|byte| b"0123456789.,'+-Ee ".contains(byte))
    };
    cells_of(rows, column).filter(is_number).count() * 2 < cells_of(rows, column).count()
}

fn cells_of<'a>(rows: &'a [Cells], column: usize) -> impl Iterator<Item = &'a [u8]> {
    rows.iter().filter_map(move |row| row.get(column).copied())
}
