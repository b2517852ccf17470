//! A page as text. Colour only repeats what symbols already say, so it can be stripped.

mod chart;
mod table;

use crate::{
    prose::wrapped,
    report::model::{Page, Role, printable},
};
use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Prose is hard to read in longer lines than this.
const PROSE: usize = 100;
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();

/// The findings come last, where the eye is when the command ends.
pub fn render(page: &Page, width: usize) -> String {
    let prose = |text: &str, first: &str| wrapped(&printable(text), first, "  ", width.min(PROSE));
    let lead: String = page.lead.iter().map(|text| prose(text, "")).collect();
    let mut blocks = vec![
        painted(BOLD, &prose(&page.title, "")) + &lead + &painted(DIM, &prose(&page.subject, "")),
    ];
    let tables =
        page.tables.iter().filter(|table| matches!(table.role, Role::Summary | Role::Requested));
    blocks.extend(tables.map(|shown| {
        painted(BOLD, &prose(&shown.title, ""))
            + &table::render(shown, width)
            + &painted(DIM, &prose(&shown.note, ""))
    }));
    let figures = page.figures.iter().filter(|figure| figure.in_terminal);
    blocks.extend(figures.map(|figure| {
        painted(BOLD, &prose(&figure.title, "")) + &chart::render(figure, width.min(PROSE))
    }));
    let yellow = AnsiColor::Yellow.on_default();
    blocks.push(page.warnings.iter().map(|text| painted(yellow, &prose(text, "Note: "))).collect());
    blocks.push(page.findings.iter().map(|text| prose(text, "")).collect());
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

/// Without colour. A page's own text has no escape characters, so every one starts a style.
pub fn plain(page: &Page, width: usize) -> String {
    let text = render(page, width);
    let mut parts = text.split('\x1b');
    let first = parts.next();
    first.into_iter().chain(parts.filter_map(|part| Some(part.split_once('m')?.1))).collect()
}

/// Each line on its own, so that a pager that shows only some of them is not left in colour.
fn painted(style: Style, text: &str) -> String {
    let line = |line: &str| match line.strip_suffix('\n') {
        Some(line) => format!("{style}{line}{style:#}\n"),
        None => format!("{style}{line}{style:#}"),
    };
    text.split_inclusive('\n').map(line).collect()
}

fn left(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

fn right(text: &str, width: usize) -> String {
    format!("{}{text}", " ".repeat(width.saturating_sub(text.width())))
}

fn clipped(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
