//! A user's own measurements, read from a CSV file to be laid over a simulated curve.

use super::pages::quantity;
use super::view::{Condition, folded, position, same_value};
use crate::{
    error::{Error, Result},
    text,
};
use std::path::Path;

const MAX_BYTES: u64 = 16 << 20;

/// Which columns and rows to use. A column that is not named is found by the sweep's own names.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub x: Option<String>,
    pub y: Option<String>,
    /// `COLUMN` or `COLUMN=PATH`.
    pub series: Vec<String>,
    pub conditions: Vec<Condition>,
}

#[derive(Debug, Clone)]
pub struct Measured {
    pub name: String,
    pub columns: Vec<String>,
    /// Those that meet the conditions.
    pub rows: Vec<Row>,
    pub x: Option<usize>,
    pub y: Option<usize>,
    /// Columns that tell series apart, each with the setting that it stands for, if one was named.
    pub series: Vec<(usize, Option<String>)>,
    /// Where commas do not separate fields, they are decimal points.
    decimal_comma: bool,
}

#[derive(Debug, Clone)]
pub struct Row {
    pub line: usize,
    /// One for each column.
    pub fields: Vec<String>,
}

impl Measured {
    pub fn load(path: &Path, selection: &Selection) -> Result<Self> {
        let name = path.display().to_string();
        Self::parse(&text::decode(&super::folder::read(path, MAX_BYTES)?, &name)?, name, selection)
    }

    fn parse(text: &str, name: String, selection: &Selection) -> Result<Self> {
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.lines())
            .filter(|(_, line)| {
                !line.starts_with('#')
                    && line.contains(|c: char| !c.is_whitespace() && !",;".contains(c))
            })
            .collect();
        let last = lines.last().map_or("", |(_, line)| line);
        let separator =
            [b'\t', b';'].into_iter().find(|&byte| last.contains(char::from(byte))).unwrap_or(b',');
        let mut format = csv::ReaderBuilder::new();
        format.has_headers(false).delimiter(separator).trim(csv::Trim::All).buffer_capacity(256);
        let mut rows = lines.into_iter().map(|(line, text)| {
            let record = format
                .from_reader(text.as_bytes())
                .into_records()
                .next()
                .and_then(|record| record.ok());
            let fields =
                record.iter().flatten().map(|field| field.trim_matches('"').into()).collect();
            Row { line, fields }
        });
        // A title fills only one field.
        let heading =
            rows.find(|row| row.fields.iter().filter(|field| !field.is_empty()).count() > 1);
        let columns = heading.map(|row| row.fields).ok_or_else(|| {
            Error::input(format!("{name}: there is no table here: write a row of column names, then a row for each point"))
        })?;
        let mut rows: Vec<Row> = rows.collect();
        if let Some(row) = rows.iter().find(|row| row.fields.len() != columns.len()) {
            return Err(Error::input(format!(
                "{name}:{}: this row has {} fields and the heading has {}: give every row one for each column",
                row.line,
                row.fields.len(),
                columns.len()
            )));
        }
        let column = |wanted: &str| {
            position(wanted, &columns, &name, "column")
                .or_else(|error| find(&columns, &[wanted]).ok_or(error))
        };
        for Condition { name: wanted, value } in &selection.conditions {
            let at = column(wanted)?;
            rows.retain(|row| {
                same_value(&row.fields[at], value)
                    || same_value(&row.fields[at].replace(',', "."), value)
            });
        }
        if rows.is_empty() {
            let why = if selection.conditions.is_empty() {
                "follows the heading"
            } else {
                "meets every --where: check their values"
            };
            return Err(Error::input(format!("{name}: no row {why}")));
        }
        let series = selection.series.iter().map(|text| match text.split_once('=') {
            Some((wanted, path)) => Ok((column(wanted)?, Some(path.to_string()))),
            None => Ok((column(text)?, None)),
        });
        let series = series.collect::<Result<_>>()?;
        let (x, y) = (
            selection.x.as_deref().map(column).transpose()?,
            selection.y.as_deref().map(column).transpose()?,
        );
        Ok(Self { name, columns, rows, x, y, series, decimal_comma: separator != b',' })
    }

    /// The first of `names` that a column has, whatever its case, punctuation and unit.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        find(&self.columns, names)
    }

    /// A caveat, if the column's heading has a unit that may change what its numbers mean.
    pub fn unknown_unit(&self, column: usize) -> Option<String> {
        const PLAIN: [&str; 12] = [
            "",
            "references",
            "refs",
            "faults",
            "processes",
            "jobs",
            "frames",
            "pages",
            "requests",
            "bytes",
            "count",
            "share",
        ];
        let heading = &self.columns[column];
        let unit = split(heading).1.filter(|unit| scaled("1", unit).is_none())?;
        let counted = unit.split('/').next().unwrap_or_default().split("per ").next();
        let is_by_second = !unit.contains('/') && !unit.contains("per ")
            || ["s", "sec", "second"].contains(&unit.rsplit(['/', ' ']).next().unwrap_or_default());
        (!is_by_second || !PLAIN.contains(&&folded(counted.unwrap_or_default())[..])).then(|| {
            format!(
                "{}: the unit in {heading:?} is not understood, so its numbers are taken to be in \
                 the units of the JSON.",
                self.name
            )
        })
    }

    pub fn field(&self, row: &Row, column: usize) -> String {
        let (field, pointed) = (&row.fields[column], row.fields[column].replace(',', "."));
        if self.decimal_comma && pointed.parse::<f64>().is_ok() { pointed } else { field.clone() }
    }

    /// `None` for an empty field. A quantity may have a unit, as in `5ms`, or take its heading's.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        let field = self.field(row, column);
        let unit = split(&self.columns[column]).1;
        let number = unit.and_then(|unit| scaled(&field, unit));
        match number.or_else(|| Some(quantity(&field)?.0)) {
            Some(number) => Ok(Some(number)),
            None if field.is_empty() => Ok(None),
            None => Err(Error::input(format!(
                "{}:{}: {field:?} in the column {:?} is not a number: correct it, or leave it empty",
                self.name, row.line, self.columns[column]
            ))),
        }
    }
}

fn find(columns: &[String], names: &[&str]) -> Option<usize> {
    let search = |name: &str, form: fn(&str) -> String| {
        columns.iter().position(|column| form(column) == form(name) && !form(name).is_empty())
    };
    let whole = names.iter().find_map(|name| search(name, folded));
    whole.or_else(|| names.iter().find_map(|name| search(name, |text| folded(split(text).0))))
}

/// A heading's name and its unit, as in `Latency (ms)`, `latency_ms`, `Size [MiB]` and `CPU %`.
fn split(heading: &str) -> (&str, Option<&str>) {
    let bracketed = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let suffixed = || {
        let (name, unit) = heading.rsplit_once(['_', ' '])?;
        let is_rate = name.to_lowercase().ends_with("per");
        (["ns", "us", "µs", "ms", "s", "KiB", "MiB", "GiB"].contains(&unit) && !is_rate)
            .then_some((name, unit))
    };
    let percent = || Some((heading.strip_suffix('%')?, "%"));
    match bracketed.or_else(suffixed).or_else(percent) {
        Some((name, unit)) => (name, Some(unit.trim())),
        None => (heading, None),
    }
}

/// A plain `number` of `unit`s, in the units of the JSON.
fn scaled(number: &str, unit: &str) -> Option<f64> {
    let number = number.parse().ok().filter(|number: &f64| number.is_finite())?;
    match unit {
        "%" => Some(number / 100.0),
        _ if unit.starts_with(char::is_alphabetic) => {
            Some(number * quantity(&format!("1{unit}"))?.0)
        }
        _ => None,
    }
}
