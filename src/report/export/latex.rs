//! A table as plain `tabular`s, which need no package and fit a page of the `article` class.
//!
//! TeX neither wraps nor breaks a `tabular`, so that is done here, from the widths of its letters:
//! first headings and long texts are wrapped, then the columns are split into blocks.

use crate::report::model::{Table, printable};

/// In points: the text of a 10-point article, less a paragraph's indent.
const WIDTH: f64 = 330.0;
/// `\tabcolsep`, on both sides of a column.
const PADDING: f64 = 12.0;
/// The lines of one `tabular`, below its heading. A page holds 45.
const LINES: usize = 36;
/// The columns that each block repeats get no more than this, and are not repeated if that would
/// leave each less than `NARROWEST`.
const KEYS_WIDTH: f64 = 200.0;
const NARROWEST: f64 = 25.0;

pub fn render(table: &Table) -> String {
    let head: Vec<_> = table.columns.iter().map(|column| printable(&column.label)).collect();
    let rows = table.rows.iter().map(|row| Vec::from_iter(row.iter().map(|value| value.show())));
    let rows: Vec<_> = rows.collect();
    let (widths, keys) = fitted(&head, &rows, table.keys.min(head.len()));
    let aligns: Vec<_> =
        (0..head.len()).map(|at| if table.is_numeric(at) { 'r' } else { 'l' }).collect();

    let mut tabulars = Vec::new();
    for block in blocks(&widths, keys) {
        // Its text and its height in lines.
        let set = |cells: &[String], baseline: char| {
            let wrapped: Vec<_> = block.iter().map(|&at| wrap(&cells[at], widths[at])).collect();
            let cell = |(lines, &at): (&Vec<String>, &usize)| {
                let text = Vec::from_iter(lines.iter().map(|line| escape(line))).join(r"\\");
                match lines.len() {
                    ..=1 => text,
                    _ => format!(
                        r"\begin{{tabular}}[{baseline}]{{@{{}}{}@{{}}}}{text}\end{{tabular}}",
                        aligns[at]
                    ),
                }
            };
            let text = Vec::from_iter(wrapped.iter().zip(&block).map(cell)).join(" & ");
            (text + " \\\\\n", wrapped.iter().map(Vec::len).max().unwrap_or(1))
        };
        let mut pages = vec![(String::new(), 0)];
        for (text, height) in rows.iter().map(|row| set(row, 't')) {
            match pages.last_mut() {
                Some((body, used)) if *used == 0 || *used + height <= LINES => {
                    *body += &text;
                    *used += height;
                }
                _ => pages.push((text, height)),
            }
        }
        let (align, head) =
            (String::from_iter(block.iter().map(|&at| aligns[at])), set(&head, 'b').0);
        tabulars.extend(pages.into_iter().map(|(body, _)| {
            format!("\\begin{{tabular}}{{{align}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
        }));
    }
    let comments = [&table.title, &table.note].into_iter().filter(|text| !text.is_empty());
    let comments: String =
        comments.map(|text| format!("% {}\n", escape(&printable(text)))).collect();
    comments + &tabulars.join("\n\\medskip\n")
}

/// The width of each column, and how many of them each block repeats.
fn fitted(head: &[String], rows: &[Vec<String>], keys: usize) -> (Vec<f64>, usize) {
    let widest = |at: usize| rows.iter().map(|row| width(&row[at])).fold(0.0, f64::max);
    let mut widths: Vec<_> = (0..head.len()).map(|at| widest(at).max(width(&head[at]))).collect();
    if total(&widths) <= WIDTH {
        return (widths, keys);
    }
    for (at, heading) in head.iter().enumerate() {
        widths[at] = pieces(heading).map(|piece| width(piece.trim())).fold(widest(at), f64::max);
    }
    let keys = if keys as f64 * (NARROWEST + PADDING) > KEYS_WIDTH { 0 } else { keys };
    while total(&widths) > WIDTH && total(&widths[..keys]) > KEYS_WIDTH {
        let most = widths[..keys].iter().copied().fold(0.0, f64::max);
        widths[..keys].iter_mut().for_each(|width| *width = width.min(most * 0.95));
    }
    let room = WIDTH - total(&widths[..keys]) - PADDING;
    widths[keys..].iter_mut().for_each(|width| *width = width.min(room));
    (widths, keys)
}

fn total(widths: &[f64]) -> f64 {
    widths.iter().map(|width| width + PADDING).sum()
}

/// The columns of each `tabular`.
fn blocks(widths: &[f64], keys: usize) -> Vec<Vec<usize>> {
    let mut blocks = vec![Vec::from_iter(0..keys)];
    for next in keys..widths.len() {
        let used = |block: &[usize]| block.iter().map(|&at| widths[at] + PADDING).sum::<f64>();
        match blocks.last_mut() {
            Some(block) if block.len() == keys || used(block) + used(&[next]) <= WIDTH => {
                block.push(next)
            }
            _ => blocks.push((0..keys).chain([next]).collect()),
        }
    }
    blocks
}

/// What a line may end after.
fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit());
    text.split_inclusive(move |c| c == ' ' || !is_number && "._=".contains(c))
}

fn wrap(text: &str, room: f64) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    let fits = |text: &str| width(text.trim_end()) <= room + 0.01;
    for piece in pieces(text) {
        // A word that is too long for any line is cut wherever a line ends.
        let is_whole = fits(piece);
        for part in piece.split_inclusive(|_| !is_whole) {
            if !line.is_empty() && !fits(&format!("{line}{part}")) {
                lines.push(std::mem::take(&mut line).trim_end().to_owned());
            }
            line += part;
        }
    }
    lines.push(line);
    lines
}

/// In points, as Computer Modern Roman sets it at 10, rounded up.
fn width(text: &str) -> f64 {
    let letter = |c: char| match c {
        'i' | 'l' | ',' | '\'' | '[' | ']' | '|' => 2.8,
        ' ' | 'f' | 'j' | '-' => 3.4,
        // TeX widens a space after these.
        '.' | ':' | ';' | '!' | '(' | ')' | 'r' | 's' | 't' | 'I' | '_' => 4.0,
        'c' | 'e' | 'z' => 4.5,
        '0'..='9' | 'a' | 'g' | 'o' | '/' | '*' | '–' => 5.1,
        'm' | '%' | '#' => 8.4,
        'w' => 7.3,
        'a'..='z' | 'S' | 'J' | '"' | '?' => 5.6,
        'M' | 'W' => 10.3,
        _ if c.is_ascii() || "±µτ".contains(c) => 7.9,
        _ => 10.1,
    };
    text.chars().map(letter).sum()
}

pub fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        // At the start of a row, these would be read as part of the `\\` before them.
        '[' | '*' => format!("{{{c}}}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        // The roman font has a closing quote in its place.
        '"' => "\\texttt{\"}".into(),
        '±' => r"$\pm$".into(),
        '×' => r"$\times$".into(),
        '≤' => r"$\leq$".into(),
        '≥' => r"$\geq$".into(),
        'µ' => r"$\mu$".into(),
        'τ' => r"$\tau$".into(),
        '–' => "--".into(),
        '«' => r"$\ll$".into(),
        '\u{fffd}' => "?".into(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_block_fits_and_no_letter_is_lost() {
        let long = "workload.classes.0.pattern=Phases(pages: 1024, locality: 100) ".repeat(3);
        let texts = ["7", "93.1 ± 0.4 %", &long, &"W".repeat(200), "Mean active processes"];
        for (columns, keys) in (1..20).flat_map(|columns| (0..=columns).map(move |k| (columns, k)))
        {
            let row = |from: usize| {
                Vec::from_iter((from..from + columns).map(|at| texts[at % 5].to_owned()))
            };
            let rows: [Vec<String>; 1] = [row(keys)];
            let (widths, keys) = fitted(&row(4), &rows, keys);
            for block in blocks(&widths, keys) {
                assert!(total(&Vec::from_iter(block.iter().map(|&at| widths[at]))) <= WIDTH + 0.01);
            }
            for (text, &room) in rows[0].iter().zip(&widths) {
                let lines = wrap(text, room);
                assert!(lines.iter().all(|line| width(line.trim_end()) <= room + 0.01));
                assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
            }
        }
    }
}
