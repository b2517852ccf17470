//! What is drawn inside the frame: curves, bars, heat maps and the notes on them.

use super::{
    canvas::{Anchor, Canvas, SMALL, text_width},
    frame::Frame,
    is_zoomable, style,
};
use crate::report::model::{Cell, Figure, Mark, Measure, Note, Plot, Scale, Series};
use std::collections::BTreeMap;

const WASH: &str = r#"fill="currentColor" fill-opacity="0.2""#;
pub const SHADES: u32 = 32;
/// More symbols than this on one curve would hide it.
const MAX_SYMBOLS: usize = 32;

/// Draws `content` in the group that zooming stretches.
pub fn stretchable(
    canvas: &mut Canvas,
    frame: &Frame,
    figure: &Figure,
    content: impl FnOnce(&mut Canvas),
) {
    if !is_zoomable(figure) {
        return content(canvas);
    }
    canvas.put(format!(r#"<clipPath id="{}-clip">"#, figure.id));
    canvas.rect(frame.across, [frame.top() - 2.0, frame.bottom() + 2.0], "");
    canvas
        .put(format!(r#"</clipPath><g clip-path="url(#{}-clip)"><g class="stretch">"#, figure.id));
    content(canvas);
    canvas.put("</g></g>");
}

pub fn polyline(points: impl Iterator<Item = (f64, f64)>) -> String {
    let mut points: Vec<String> = points.map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
    points.dedup();
    format!("M{}", points.join(" "))
}

pub fn curves(canvas: &mut Canvas, frame: &Frame, figure: &Figure, all: &[Series]) {
    stretchable(canvas, frame, figure, |canvas| {
        for note in &figure.notes {
            if let Note::Region { x, .. } = note {
                canvas.rect(
                    x.map(|x| frame.x(x)),
                    frame.up,
                    r#"fill="currentColor" fill-opacity="0.08""#,
                );
            }
        }
        for (index, series) in all.iter().enumerate() {
            style::open(canvas, "series", index, series.style);
            curve(canvas, frame, series, all.len() == 1);
            canvas.put("</g>");
        }
    });
    notes(canvas, frame, figure);
}

fn curve(canvas: &mut Canvas, frame: &Frame, series: &Series, alone: bool) {
    let data = &series.data;
    let points = || data.iter().map(|datum| (frame.x(datum.x), frame.y(datum.y)));
    let edge = |end: usize| {
        data.iter().map(move |datum| (frame.x(datum.x), frame.y(datum.interval()[end])))
    };
    if data.iter().any(|datum| datum.spread.is_some()) {
        if series.mark == Mark::Points || data.len() == 1 {
            let whiskers = edge(0)
                .zip(edge(1))
                .map(|((x, low), (_, high))| format!("M{x:.1} {low:.1}V{high:.1}"));
            canvas.stroke(&whiskers.collect::<String>(), "");
        } else {
            let band = polyline(edge(0).chain(edge(1).rev()));
            canvas.put(format!(r#"<path d="{band}Z" {WASH}/>"#));
        }
    }
    let steps = || points().zip(points().skip(1));
    let corners = || steps().flat_map(|(from, to)| [from, (to.0, from.1), to]);
    match series.mark {
        Mark::Joined | Mark::Line => canvas.stroke(&polyline(points()), &style::line(series.style)),
        Mark::Steps => {
            canvas.stroke(&polyline(points().take(1).chain(corners())), &style::line(series.style))
        }
        Mark::Bins if !alone => {
            let outline =
                polyline(points().take(1).map(|(x, _)| (x, frame.bottom())).chain(corners()));
            canvas.put(format!(r#"<path d="{outline}" {WASH}/>"#));
            canvas.stroke(&outline, &style::line(series.style));
        }
        Mark::Bins => {
            let floor = frame.bottom();
            let bars = steps().filter(|(from, _)| from.1 < floor);
            let bar = |((left, top), (right, _)): ((f64, f64), (f64, f64))| {
                format!("M{left:.1} {floor:.1}V{top:.1}H{right:.1}V{floor:.1}")
            };
            let path: String = bars.map(bar).collect();
            canvas.put(format!(
                r#"<path d="{path}" fill="currentColor" fill-opacity="0.45" stroke="currentColor" stroke-width="0.7"/>"#
            ));
        }
        Mark::Points => style::symbols(canvas, series.style, true, points()),
    }
    if series.mark == Mark::Joined || (series.mark == Mark::Line && data.len() == 1) {
        style::symbols(
            canvas,
            series.style,
            false,
            points().step_by(data.len().div_ceil(MAX_SYMBOLS)),
        );
    }
}

fn notes(canvas: &mut Canvas, frame: &Frame, figure: &Figure) {
    let [left, right] = frame.across;
    let mut inked: Vec<(f64, f64)> =
        figure.series().iter().flat_map(|series| trail(frame, series)).collect();
    if let Plot::Heat { cells, .. } = &figure.plot {
        inked.extend(cells.iter().map(|cell| (frame.x(cell.x[0]), frame.y(cell.y[0]))));
    }
    let mut taken: Vec<(f64, f64, f64)> = Vec::new();
    // Of the places offered, takes the first that hides least and touches no other label.
    let mut label = |canvas: &mut Canvas, text: &str, backed: bool, places: &[(f64, f64)]| {
        let half = text_width(text, SMALL) / 2.0 + 3.0;
        let hidden = |&(x, y): &(f64, f64)| {
            inked
                .iter()
                .filter(|at| (at.0 - x).abs() < half + 2.0 && (at.1 - y).abs() < 10.0)
                .count()
        };
        let best = places
            .iter()
            .map(|&(x, y)| (x.min(right - half).max(left + half), y))
            .filter(|&(_, y)| (frame.top() - 12.0..frame.bottom() - 5.0).contains(&y))
            .filter(|&(x, y)| {
                taken.iter().all(|other| {
                    (other.0 - x).abs() >= half + other.2 || (other.1 - y).abs() >= SMALL
                })
            })
            .min_by_key(hidden);
        if let Some((x, y)) = best {
            if backed {
                canvas.rect(
                    [x - half, x + half],
                    [y - 6.0, y + 7.0],
                    r##"class="paper" fill="#fff""##,
                );
            }
            canvas.text(x, y, SMALL, Anchor::Middle, text);
            taken.push((x, y, half));
        }
    };
    for note in &figure.notes {
        match note {
            Note::Level { y, label: text } => {
                let y = frame.y(*y);
                canvas.stroke(
                    &format!("M{left:.1} {y:.1}H{right:.1}"),
                    r#"stroke-dasharray="3 3" stroke-opacity="0.7""#,
                );
                // On the line, since between two close lines it could belong to either.
                let places = [0.0, 70.0, 140.0, 210.0, 280.0]
                    .map(|back| (right - back, y.min(frame.bottom() - 8.0)));
                label(canvas, text, true, &places);
            }
            Note::Region { x, label: text } => {
                let middle = frame.x(x[0]).midpoint(frame.x(x[1]));
                let heights = [0.05, 0.5, 0.35, 0.65, 0.2, 0.8, 0.94, -0.035];
                canvas.put(r#"<g class="unzoomed">"#);
                label(
                    canvas,
                    text,
                    false,
                    &heights.map(|share| {
                        (middle, frame.top() + share * (frame.bottom() - frame.top()))
                    }),
                );
                canvas.put("</g>");
            }
            Note::Ring { x, y, label: text } => {
                let (x, y, aside) =
                    (frame.x(*x), frame.y(*y), text_width(text, SMALL) / 2.0 + 10.0);
                canvas.put(format!(
                    r#"<circle cx="{x:.1}" cy="{y:.1}" r="6.5" fill="none" stroke="currentColor"/>"#
                ));
                label(
                    canvas,
                    text,
                    false,
                    &[
                        (x, y - 15.0),
                        (x, y + 16.0),
                        (x + aside, y),
                        (x - aside, y),
                        (x + aside, y + 14.0),
                        (x - aside, y - 12.0),
                    ],
                );
            }
        }
    }
}

/// Points along a curve, close enough together to tell whether a label would cross it.
fn trail(frame: &Frame, series: &Series) -> Vec<(f64, f64)> {
    let points: Vec<_> =
        series.data.iter().map(|datum| (frame.x(datum.x), frame.y(datum.y))).collect();
    let between = |pair: &[(f64, f64)]| {
        let (from, to) = (pair[0], pair[1]);
        let steps = ((to.0 - from.0).hypot(to.1 - from.1) / 8.0).ceil().max(1.0);
        (0..steps as u32)
            .map(move |step| f64::from(step) / steps)
            .map(move |t| (from.0 + (to.0 - from.0) * t, from.1 + (to.1 - from.1) * t))
    };
    points.windows(2).flat_map(between).collect()
}

pub fn bars(canvas: &mut Canvas, frame: &Frame, id: &str, all: &[Series], stacked: bool) {
    let lanes = if stacked { 1.0 } else { all.len() as f64 };
    let mut filled: BTreeMap<usize, f64> = BTreeMap::new();
    for (index, series) in all.iter().enumerate() {
        style::hatching(canvas, id, series.style);
        canvas.put(format!(r#"<g class="series" data-series="{index}">"#));
        for datum in &series.data {
            let lane = if stacked { 0.0 } else { index as f64 };
            let edges =
                [lane, lane + 0.92].map(|lane| frame.y(datum.x - 0.38 + 0.76 * lane / lanes));
            let start = filled.entry(datum.x as usize).or_default();
            style::bar(
                canvas,
                id,
                series.style,
                [frame.x(*start), frame.x(*start + datum.y)],
                edges,
            );
            if stacked {
                *start += datum.y;
            } else if datum.spread.is_some() {
                let ([low, high], y) =
                    (datum.interval().map(|end| frame.x(end)), edges[0].midpoint(edges[1]));
                canvas.stroke(&format!("M{low:.1} {:.1}v6m0-3H{high:.1}m0-3v6", y - 3.0), "");
            }
        }
        canvas.put("</g>");
    }
}

/// One path for each shade, and neighbours of one shade joined, keep a dense map small.
pub fn heat(
    canvas: &mut Canvas,
    frame: &Frame,
    figure: &Figure,
    cells: &[Cell],
    shades: &Scale,
    blank: &str,
) {
    let top = f64::from(SHADES - 1);
    let shade = |cell: &Cell| cell.value.map(|value| (shades.place(value) * top).round() as u32);
    if cells.iter().all(|cell| cell.x[0] == cell.x[1]) {
        for cell in cells {
            let fill = cell.value.map(|at| format!(r#"fill="{}""#, style::shade(shades.place(at))));
            canvas.put(format!(
                r#"<circle cx="{:.1}" cy="{:.1}" r="4.5" stroke="currentColor" stroke-width="0.5" {}/>"#,
                frame.x(cell.x[0]),
                frame.y(cell.y[0]),
                fill.as_deref().unwrap_or(blank)
            ));
        }
        return notes(canvas, frame, figure);
    }
    let mut paths: BTreeMap<Option<u32>, String> = BTreeMap::new();
    for run in cells.chunk_by(|a, b| a.y == b.y && a.x[1] == b.x[0] && shade(a) == shade(b)) {
        let (left, right) = (frame.x(run[0].x[0]), frame.x(run[run.len() - 1].x[1]));
        let [low, high] = run[0].y.map(|y| frame.y(y));
        *paths.entry(shade(&run[0])).or_default() +=
            &format!("M{left:.1} {low:.1}H{right:.1}V{high:.1}H{left:.1}z");
    }
    stretchable(canvas, frame, figure, |canvas| {
        for (shade, path) in paths {
            let fill =
                shade.map(|shade| format!(r#"fill="{}""#, style::shade(f64::from(shade) / top)));
            canvas.put(format!(
                r#"<path d="{path}" shape-rendering="crispEdges" {}/>"#,
                fill.as_deref().unwrap_or(blank)
            ));
        }
    });
}

/// Writes each value in its cell, if they all fit.
pub fn cell_values(
    canvas: &mut Canvas,
    frame: &Frame,
    cells: &[Cell],
    measure: Measure,
    shades: &Scale,
) {
    const SIZE: f64 = 10.5;
    let labelled =
        || cells.iter().filter_map(|cell| Some((cell, cell.value?, measure.show(cell.value?))));
    let fits = |(cell, _, text): (&Cell, f64, String)| {
        frame.x(cell.x[1]) - frame.x(cell.x[0]) >= text_width(&text, SIZE) + 3.0
            && frame.y(cell.y[0]) - frame.y(cell.y[1]) >= SIZE + 3.0
    };
    if !labelled().all(fits) {
        return;
    }
    for (cell, value, text) in labelled() {
        canvas.put(format!(
            r#"<g color="{}">"#,
            if shades.place(value) > 0.55 { "#fff" } else { "#000" }
        ));
        let (x, y) =
            (frame.x(cell.x[0].midpoint(cell.x[1])), frame.y(cell.y[0].midpoint(cell.y[1])));
        canvas.text(x, y, SIZE, Anchor::Middle, &text);
        canvas.put("</g>");
    }
}
