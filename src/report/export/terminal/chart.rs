//! A figure in characters: curves in Braille dots with a symbol for each series, or bars.

use super::{clipped, left, painted, right};
use crate::{
    ordering::Order,
    report::model::{Datum, Figure, Mark, Measure, Note, Plot, Series, printable},
};
use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

const SYMBOLS: [char; 12] = ['o', 'x', '+', '#', '@', '%', '&', '=', 'v', 's', 'z', 'w'];
const FILLS: [char; 6] = ['█', '░', '▓', '=', '▒', '·'];
/// Stands where symbols of several series fall together.
const OVERLAP: char = '*';
/// A peak, a knee or a best value.
const RING: char = '◆';
const MAX_BINS: usize = 12;

fn colour(style: usize) -> Style {
    use AnsiColor::*;
    [Blue, Red, Green, Magenta, Yellow, Cyan, BrightBlack][style % Series::COLOURS].on_default()
}

/// A symbol for each series: that of its style, so that it keeps it from chart to chart, unless
/// another has that.
fn symbols(all: &[Series]) -> Vec<char> {
    let own = |series: &Series| SYMBOLS.get(series.style).copied();
    let mut spare =
        SYMBOLS.into_iter().filter(|&symbol| !all.iter().any(|s| own(s) == Some(symbol)));
    let mut given = Vec::new();
    for series in all {
        let symbol = own(series).filter(|symbol| !given.contains(symbol));
        given.push(symbol.or_else(|| spare.next()).unwrap_or(OVERLAP));
    }
    given
}

pub fn render(figure: &Figure, width: usize) -> String {
    match &figure.plot {
        _ if figure.is_empty() => format!("{}\n", figure.absence),
        Plot::Curves(series) if series.len() == 1 && series[0].mark == Mark::Bins => {
            bins(figure, &series[0].data, width)
        }
        Plot::Curves(series) => curves(figure, &series[..series.len().min(SYMBOLS.len())], width),
        Plot::Bars { series, stacked: true } => stacked(figure, series, width),
        Plot::Bars { series, stacked: false } => {
            let mut rows: Vec<_> = series
                .iter()
                .flat_map(|one| one.data.iter().map(move |datum| (one, *datum)))
                .collect();
            rows.order_by(|a, b| a.1.x.total_cmp(&b.1.x));
            let label = |one: &Series, datum: Datum| {
                let category = figure.x.names().get(datum.x as usize).cloned().unwrap_or_default();
                if series.len() > 1 { format!("{category}, {}", one.name) } else { category }
            };
            bars(
                &rows
                    .into_iter()
                    .map(|(one, datum)| (label(one, datum), datum))
                    .collect::<Vec<_>>(),
                figure.y.measure,
                width,
            )
        }
        Plot::Heat { .. } => "see the heat map in report.html\n".into(),
        Plot::Spans(_) | Plot::Bands { .. } => "see the figure in report.html\n".into(),
    }
}

#[derive(Clone, Copy, Default)]
struct Spot {
    dots: u8,
    symbol: Option<char>,
    /// The style whose colour it takes.
    owner: usize,
}

fn curves(figure: &Figure, all: &[Series], width: usize) -> String {
    let (x, y) = figure.scales((width / 12).max(2), 5);
    let gaps = y.ticks.len().saturating_sub(1).max(1);
    let rows = gaps * (15 / gaps).max(1) + 1;
    let margin = y.ticks.iter().map(|(_, label)| label.width()).max().unwrap_or(0);
    let columns = width.saturating_sub(margin + 6).max(16);
    let column = |value: f64| x.place(value) * (columns - 1) as f64 + 0.5;
    let row = |value: f64| (1.0 - y.place(value)) * (rows - 1) as f64 + 0.5;

    let symbols = symbols(all);
    let mut grid = vec![vec![Spot::default(); columns]; rows];
    for (index, series) in all.iter().enumerate() {
        let points: Vec<(f64, f64)> =
            series.data.iter().map(|datum| (column(datum.x), row(datum.y))).collect();
        let mut path = points.clone();
        if matches!(series.mark, Mark::Steps | Mark::Bins) {
            path = points
                .windows(2)
                .flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]])
                .collect();
        }
        for pair in path.windows(2).filter(|_| series.mark != Mark::Points) {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            let steps = ((x1 - x0).abs() * 2.0).max((y1 - y0).abs() * 4.0).ceil().max(1.0);
            for t in (0..=steps as u32).map(|step| f64::from(step) / steps) {
                let (across, down) =
                    (((x0 + (x1 - x0) * t) * 2.0) as usize, ((y0 + (y1 - y0) * t) * 4.0) as usize);
                let spot = &mut grid[down / 4][across / 2];
                spot.dots |=
                    [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]][across % 2][down % 4];
                spot.owner = if spot.symbol.is_some() { spot.owner } else { series.style };
            }
        }
        let mut free_from = 0.0;
        for &(across, down) in &points {
            if across >= free_from || series.mark == Mark::Points {
                let spot = &mut grid[down as usize][across as usize];
                let shared = spot.symbol.is_some_and(|symbol| symbol != symbols[index]);
                (spot.symbol, spot.owner) =
                    (Some(if shared { OVERLAP } else { symbols[index] }), series.style);
                free_from = across + if series.mark == Mark::Joined { 2.0 } else { 8.0 };
            }
        }
    }

    let mut keys = Vec::new();
    if figure.series().len() > 1 {
        keys.extend(
            all.iter()
                .enumerate()
                .map(|(index, series)| (colour(series.style), symbols[index], series.name.clone())),
        );
    }
    for note in &figure.notes {
        if let Note::Ring { x, y, label } = note {
            grid[row(*y) as usize][column(*x) as usize].symbol = Some(RING);
            keys.push((Style::new(), RING, label.clone()));
        }
    }
    if grid.iter().flatten().any(|spot| spot.symbol == Some(OVERLAP)) {
        keys.push((Style::new(), OVERLAP, "several".into()));
    }
    if let more @ 1.. = figure.series().len() - all.len() {
        keys.push((Style::new(), '…', format!("and {more} more not drawn")));
    }

    let mut text = format!("{}\n", y.title);
    for (at, spots) in grid.iter().enumerate() {
        let tick = y.ticks.iter().find(|(value, _)| row(*value) as usize == at);
        let (label, edge) = tick.map_or(("", '│'), |(_, label)| (label, '┤'));
        let spots: String = spots.iter().map(show).collect();
        text += &format!("{} {edge}{}\n", right(label, margin), spots.trim_end());
    }
    let (mut rule, mut labels) = (vec!['─'; columns], String::new());
    for (value, label) in &x.ticks {
        let at = column(*value) as usize;
        let start = (margin + 2 + at).saturating_sub(label.width() / 2);
        if start > labels.width() {
            rule[at] = '┬';
            labels = left(&labels, start) + label;
        }
    }
    text += &format!("{} └{}\n{labels}\n", " ".repeat(margin), String::from_iter(rule));
    text += &format!("{}\n", right(&x.title, margin + 2 + (columns + x.title.width()) / 2));
    if keys.is_empty() { text } else { text + &legend(&keys, width) }
}

fn show(spot: &Spot) -> String {
    let dots = char::from_u32(0x2800 + u32::from(spot.dots)).filter(|_| spot.dots != 0);
    match spot.symbol.or(dots) {
        None => " ".into(),
        Some(symbol @ (OVERLAP | RING)) => symbol.into(),
        Some(symbol) => painted(colour(spot.owner), &symbol.to_string()),
    }
}

fn legend(keys: &[(Style, char, String)], width: usize) -> String {
    let (mut text, mut used) = (String::new(), 0);
    for (style, symbol, name) in keys {
        let name = printable(name);
        if used > 0 && used + name.width() + 5 > width {
            (text, used) = (text + "\n", 0);
        }
        text += &format!("   {} {name}", painted(*style, &symbol.to_string()));
        used += name.width() + 5;
    }
    text + "\n"
}

/// Neighbouring bins are joined until they fit a few lines.
fn bins(figure: &Figure, data: &[Datum], width: usize) -> String {
    let count = data.len() - 1;
    let joined = count.div_ceil(MAX_BINS).max(1);
    let edge = |at: usize| figure.x.measure.show(data[at].x);
    let widest = (0..=count).map(|at| edge(at).width()).max().unwrap_or(0);
    let row = |from: usize| {
        let to = (from + joined).min(count);
        let share = data[from..to].iter().map(|datum| datum.y).sum();
        (
            format!("{} – {}", right(&edge(from), widest), right(&edge(to), widest)),
            Datum::at(0.0, share),
        )
    };
    bars(&(0..count).step_by(joined).map(row).collect::<Vec<_>>(), figure.y.measure, width)
}

fn bars(rows: &[(String, Datum)], measure: Measure, width: usize) -> String {
    let label = |text: &str| clipped(&printable(text), width / 2);
    let value = |datum: &Datum| measure.show_with(datum.y, datum.spread);
    let labels = rows.iter().map(|(text, _)| label(text).width()).max().unwrap_or(0);
    let values = rows.iter().map(|(_, datum)| value(datum).width()).max().unwrap_or(0);
    let longest = rows.iter().map(|(_, datum)| datum.y).fold(f64::MIN_POSITIVE, f64::max);
    let room = width.saturating_sub(labels + values + 4).clamp(5, 50);
    let line = |(text, datum): &(String, Datum)| {
        let eighths = ((datum.y / longest).clamp(0.0, 1.0) * (room * 8) as f64).ceil() as usize;
        let bar = "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
        let line = format!(
            "{}  {}  {}",
            left(&label(text), labels),
            right(&value(datum), values),
            painted(colour(0), &bar)
        );
        line.trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

fn stacked(figure: &Figure, all: &[Series], width: usize) -> String {
    let names: Vec<String> =
        figure.x.names().iter().map(|name| clipped(&printable(name), width / 3)).collect();
    let labels = names.iter().map(|name| name.width()).max().unwrap_or(0);
    let room = width.saturating_sub(labels + 2).clamp(10, 64) as f64;
    let share = |series: &Series, row: usize| {
        series.data.iter().find(|datum| datum.x as usize == row).map_or(0.0, |datum| datum.y)
    };
    let mut text = String::new();
    for (row, name) in names.iter().enumerate() {
        text += &left(name, labels + 2);
        let mut filled = 0.0f64;
        for series in all {
            let from = (filled * room).round() as usize;
            filled = (filled + share(series, row).max(0.0)).min(1.0);
            let part = FILLS[series.style % FILLS.len()]
                .to_string()
                .repeat((filled * room).round() as usize - from);
            text += &painted(colour(series.style), &part);
        }
        text.push('\n');
    }
    // The first row is the whole, so its shares go in the key.
    let key = |series: &Series| {
        let name = format!("{} {}", series.name, figure.y.measure.show(share(series, 0)));
        (colour(series.style), FILLS[series.style % FILLS.len()], name)
    };
    text + &legend(&all.iter().map(key).collect::<Vec<_>>(), width)
}
