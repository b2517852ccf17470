//! The cells of a row.

use super::fields;
use smallvec::SmallVec;
use std::borrow::Cow;

pub type Cells<'a> = SmallVec<[&'a [u8]; 16]>;

/// The delimiter that gives the most cells. A space stands for any run of blanks.
pub fn delimiter(line: &[u8]) -> u8 {
    let marked = [b',', b'|', b';', b'\t'].map(|mark| (split(line, mark).len(), mark));
    marked
        .into_iter()
        .filter(|&(count, _)| count > 1)
        .max_by_key(|&(count, _)| count)
        .map_or(b' ', |(_, mark)| mark)
}

/// Without their quotes and outer spaces, and without empty cells at the end.
#[inline]
pub fn cells(line: &[u8], delimiter: u8) -> Cells<'_> {
    let mut cells = split(line, delimiter);
    while cells.last().is_some_and(|cell| cell.is_empty()) {
        cells.pop();
    }
    cells
}

/// A cell's text, in which a doubled quote stands for one.
#[inline]
pub fn unescaped(cell: &[u8]) -> Cow<'_, [u8]> {
    if !cell.contains(&b'"') {
        return cell.into();
    }
    let mut is_first = false;
    let is_kept = |byte: &&u8| {
        is_first = **byte == b'"' && !is_first;
        **byte != b'"' || is_first
    };
    cell.iter().filter(is_kept).copied().collect()
}

fn split(line: &[u8], delimiter: u8) -> Cells<'_> {
    if delimiter == b' ' {
        return fields::words(line).collect();
    }
    let mut is_quoted = false;
    let cells = line.split(|&byte| {
        is_quoted ^= byte == b'"';
        byte == delimiter && !is_quoted
    });
    let cells = cells.map(|cell| match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner.trim_ascii(),
        cell => cell,
    });
    cells.collect()
}
