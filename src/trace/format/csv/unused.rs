//! Says which columns of a table are not used, and how to use those that would change the counts.

use super::{
    choice::Values,
    columns::{Columns, device_choice},
    headings::{DEVICE, OPERATION, PROCESS, SIZE},
    operation,
};
use crate::trace::{
    fields,
    parser::{Refusal, Sample},
    row::{self, Cells},
};

/// The most columns that a message lists.
const SHOWN: usize = 12;

fn unused(columns: &Columns, rows: &[Cells]) -> Vec<usize> {
    let width = rows.iter().map(|row| row.len()).max().unwrap_or(0);
    let used = [Some(columns.page), columns.operation, columns.process, columns.size];
    (0..width).filter(|&at| !used.contains(&Some(at)) && !columns.device.contains(&at)).collect()
}

fn labels(columns: &Columns, indices: &[usize]) -> String {
    let labels: Vec<_> = indices.iter().take(SHOWN).map(|&at| columns.label(at)).collect();
    labels.join(", ") + if indices.len() > SHOWN { "…" } else { "" }
}

/// For the line that says how the table is read.
pub fn remark(columns: &Columns, sample: &Sample) -> Option<String> {
    let unused = unused(columns, &columns.rows(sample));
    (!unused.is_empty()).then(|| format!("not used: {}", labels(columns, &unused)))
}

const AS_STRING: &str = "leave out --columns, and add --addresses if they are addresses";

fn is_all_numbers(rows: &[Cells]) -> bool {
    rows.iter().flatten().all(|cell| fields::number(cell).is_some())
}

/// One line of numbers is a reference string, of which a table would keep one reference.
pub fn refuse_string(columns: &Columns, sample: &Sample) -> Result<(), Refusal> {
    let rows = columns.rows(sample);
    if columns.header.is_empty()
        && rows.len() == 1
        && unused(columns, &rows).len() > 2
        && is_all_numbers(&rows)
    {
        return Err(Refusal::NotThis(format!(
            "its one line has {} numbers, and as a row of a table they would be one reference. To \
             read them all, {AS_STRING}",
            rows[0].len()
        )));
    }
    Ok(())
}

pub fn warnings(columns: &Columns, sample: &Sample) -> Vec<String> {
    let rows = columns.rows(sample);
    let unused = unused(columns, &rows);
    let headings = row::cells(&columns.header, columns.delimiter);
    let headed = |names: &[&str]| -> Vec<usize> {
        let is_it = |at: &usize| {
            headings.get(*at).is_some_and(|text| names.contains(&&*fields::folded(text)))
        };
        unused.iter().copied().filter(is_it).collect()
    };
    let holds_operations = |at: &usize| {
        rows.iter().all(|row| row.get(*at).is_some_and(|cell| operation::spelt(cell).is_some()))
    };

    // Each is some columns, and the choice that uses them.
    let mut missed = Vec::new();
    let mut offer = |role: &str, is_open: bool, column: Option<usize>| {
        missed
            .extend(column.filter(|_| is_open).map(|at| (vec![at], format!(",{role}={}", at + 1))));
    };
    let operations = unused.iter().copied().find(holds_operations);
    offer("op", columns.operation.is_none(), operations.or(headed(OPERATION).first().copied()));
    let has_neighbours = columns.values != Values::Names;
    offer("size", columns.size.is_none() && has_neighbours, headed(SIZE).first().copied());
    let (devices, has_owner) =
        (headed(DEVICE), columns.process.is_some() || !columns.device.is_empty());
    offer("pid", !has_owner && devices.is_empty(), headed(PROCESS).first().copied());
    if !devices.is_empty() && !has_owner {
        missed.push((devices.clone(), device_choice(&devices)));
    }

    let mut warnings = Vec::new();
    if !missed.is_empty() {
        let (indices, choices): (Vec<_>, String) = missed.into_iter().unzip();
        let (role, notation) = match columns.is_address {
            true => ("address", columns.values.suffix()),
            false => ("page", columns.values.suffix().filter(|&suffix| suffix == ":hex")),
        };
        let blocks = match !columns.is_address && choices.contains("size=") {
            true => ". A row then spans blocks of --page-size, which is 512 for a disk's sectors",
            false => "",
        };
        warnings.push(format!(
            "columns that may change the counts are not used: {}. To use them, give --columns \
             {role}={}{}{}{choices}{blocks}",
            labels(columns, &indices.concat()),
            columns.page + 1,
            notation.unwrap_or_default(),
            columns.other_choices()
        ));
    }
    if !devices.is_empty() && has_owner {
        warnings.push(format!(
            "{} is not used, so pages that differ only there are one: name it in --columns after \
             device=, joined to any others by +",
            labels(columns, &devices)
        ));
    }
    if headings.is_empty() && !unused.is_empty() {
        let is_ragged = rows.iter().any(|row| row.len() != rows[0].len());
        let advice = match is_all_numbers(&rows) && (is_ragged || rows.len() <= unused.len()) {
            true => format!("If every number is a reference, {AS_STRING}"),
            false => "--columns also takes size=, device= and pid=".into(),
        };
        warnings
            .push(format!("these columns are not used: {}. {advice}", labels(columns, &unused)));
    }
    warnings
}
