//! Reads the rows of a table.

use super::{choice::Values, columns::Columns, operation, unused};
use crate::trace::{
    batch::{Batch, Request, pages_of_bytes, run_of_pages},
    fields::{self, Access},
    parser::{Format, Layout, Owners, Parser, Reading, Refusal, Sample, Unit},
    row,
};
use smallvec::SmallVec;

pub const FORMAT: Format = Format {
    name: "csv",
    aliases: &["tsv", "table", "libcachesim", "libcachesimcsv"],
    shape: "a table whose header or --columns names a page or address column",
    example: "0x41f7a0,R",
    reading: Reading::Lines(open),
};

fn open(sample: &Sample) -> Result<Box<dyn Parser>, Refusal> {
    let mut columns = match &sample.options.columns {
        Some(choice) => Columns::chosen(choice, sample)?,
        None => Columns::from_header(sample)?,
    };
    unused::refuse_string(&columns, sample)?;
    let unit = match columns.values {
        _ if columns.size.is_some() => Unit::Spanned,
        Values::Names => Unit::Pages,
        Values::Decimal if sample.options.addresses => Unit::Numbers,
        _ if columns.is_address => Unit::Bytes(1),
        _ => Unit::Numbers,
    };
    columns.is_address |= sample.options.addresses && columns.values != Values::Names;
    let unused = unused::remark(&columns, sample);
    Ok(Box::new(Table { columns, unit, page_size: sample.page_size, unused }))
}

struct Table {
    columns: Columns,
    unit: Unit,
    page_size: u64,
    unused: Option<String>,
}

impl Table {
    /// The error says what is wrong with the row.
    fn read(&self, line: &[u8], batch: &mut Batch) -> Result<(), String> {
        let columns = &self.columns;
        let cells = row::cells(line, columns.delimiter);
        if cells.len() > columns.width {
            return Err(format!("it has {} columns, and the table {}", cells.len(), columns.width));
        }
        let cell = |index: usize| cells.get(index).copied().unwrap_or_default();
        let unlike = |index: usize, expected: &str| {
            let found = fields::excerpt(cell(index));
            format!("column {} holds `{found}` in place of {expected}", columns.label(index))
        };
        let filled = |index: usize| Some(cell(index)).filter(|cell| !cell.is_empty());

        let access = columns.operation.map_or(Ok(Access::Read), |index| {
            operation::read(cell(index)).ok_or_else(|| unlike(index, "an operation such as R or W"))
        })?;
        let page = filled(columns.page).and_then(|cell| match columns.values {
            Values::Names => Some(batch.names.number(&row::unescaped(cell))),
            values => values.number(cell),
        });
        let page = page.ok_or_else(|| unlike(columns.page, &columns.page_meaning()))?;
        let owner = match (columns.process, &columns.device[..]) {
            (Some(index), _) => {
                let process = filled(index).and_then(|cell| match columns.are_processes_named {
                    true => Some(batch.names.number(&row::unescaped(cell))),
                    false => fields::decimal(cell),
                });
                Some(process.ok_or_else(|| unlike(index, "a process id"))?)
            }
            (None, []) => None,
            (None, parts) => {
                let mut device = SmallVec::<[u8; 32]>::new();
                for &index in parts {
                    device
                        .extend_from_slice(filled(index).ok_or_else(|| unlike(index, "a device"))?);
                    device.push(b'/');
                }
                device.pop();
                Some(batch.names.number(&row::unescaped(&device)))
            }
        };
        match (columns.size, owner) {
            (None, None) => batch.push(page, access),
            (None, Some(owner)) => batch.push_owned(owner, page, access),
            (Some(index), _) => {
                let size = columns
                    .size_values
                    .number(cell(index))
                    .ok_or_else(|| unlike(index, "a size"))?;
                let pages = match columns.is_address {
                    true => pages_of_bytes(page, size, self.page_size)?,
                    false => run_of_pages(page, pages_of_bytes(0, size, self.page_size)?.end)?,
                };
                batch.push_request(Request { owner, pages, access });
            }
        }
        Ok(())
    }
}

impl Parser for Table {
    fn layout(&self) -> Layout {
        let owners = match self.columns.process {
            Some(_) => Owners::Processes,
            None if self.columns.device.is_empty() => Owners::None,
            None => Owners::Devices,
        };
        Layout { unit: self.unit, owners }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        // Files that were joined repeat their header.
        if line == self.columns.header { Some(()) } else { self.read(line, batch).ok() }
    }

    fn header_lines(&self) -> usize {
        self.columns.header_lines
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        let fault = self.read(line, &mut Batch::default()).err()?;
        Some(format!("{fault} (--columns chooses the columns)"))
    }

    fn remark(&self) -> Option<String> {
        let columns = &self.columns;
        let role = |index: usize, role: &str| format!("{} is {role}", columns.label(index));
        let mut roles = vec![role(columns.page, &columns.page_meaning())];
        roles.extend(columns.operation.map(|index| role(index, "the operation")));
        roles.extend(columns.process.map(|index| role(index, "the process")));
        roles.extend(columns.size.map(|index| role(index, "the size")));
        roles.extend(columns.device.iter().map(|&index| role(index, "the device")));
        let unused = self.unused.iter().map(|unused| format!("; {unused}"));
        Some(format!("column {}{}", roles.join(", "), unused.collect::<String>()))
    }

    fn warnings(&self, _: &[&[u8]], sample: &Sample) -> Vec<String> {
        unused::warnings(&self.columns, sample)
    }
}
