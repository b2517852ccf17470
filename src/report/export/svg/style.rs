//! How series are told apart: by colour, and for grey print also by dash, symbol and hatching.

use super::canvas::Canvas;
use crate::report::model::Series;

/// From Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
const COLOURS: [&str; Series::COLOURS] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"];
const DASHES: [&str; 5] = ["none", "7 3", "2 3", "9 3 2 3", "4 4"];
/// Paths relative to the point: circle, square, triangle, diamond, inverted triangle, cross.
const SYMBOLS: [&str; 6] = [
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-2.7-2.7h5.4v5.4h-5.4z",
    "m0-3.8l3.6 6.4h-7.2z",
    "m0-3.9l3.9 3.9l-3.9 3.9l-3.9-3.9z",
    "m0 3.8l3.6-6.4h-7.2z",
    "m-1-3.6h2v2.6h2.6v2h-2.6v2.6h-2v-2.6h-2.6v-2h2.6z",
];
const HATCHES: [&str; 6] = ["", "M0 6L6 0", "M3 0V6", "M0 0L6 6", "M0 3H6", "M0 6L6 0M0 0L6 6"];

/// Opens a group in the colour of `style`. `index` is the series that a click on its key hides.
pub fn open(canvas: &mut Canvas, class: &str, index: usize, style: usize) {
    let colour = style % COLOURS.len();
    canvas.put(format!(
        r#"<g class="{class} c{colour}" data-series="{index}" color="{}">"#,
        COLOURS[colour]
    ));
}

pub fn line(style: usize) -> String {
    format!(
        r#"stroke-width="1.7" stroke-linejoin="round" stroke-dasharray="{}""#,
        DASHES[style % DASHES.len()]
    )
}

pub fn symbols(
    canvas: &mut Canvas,
    style: usize,
    hollow: bool,
    points: impl Iterator<Item = (f64, f64)>,
) {
    let symbol = SYMBOLS[style % SYMBOLS.len()];
    let path: String = points.map(|(x, y)| format!("M{x:.1} {y:.1}{symbol}")).collect();
    if hollow {
        canvas.stroke(&path, r#"stroke-width="3.6" stroke-linejoin="round""#);
        canvas.put(format!(r##"<path class="paper" d="{path}" fill="#fff"/>"##));
    } else {
        canvas.put(format!(r#"<path d="{path}" fill="currentColor"/>"#));
    }
}

/// Defines the hatching of `style` for the bars of the figure `id`.
pub fn hatching(canvas: &mut Canvas, id: &str, style: usize) {
    canvas.put(format!(
        r##"<pattern id="{id}-h{style}" width="6" height="6" patternUnits="userSpaceOnUse"><path d="M0 0{}" stroke="#fff" stroke-width="0.8"/></pattern>"##,
        HATCHES[style % HATCHES.len()]
    ));
}

/// The colour is not part of the pattern, whose tiles would show seams in a PDF.
pub fn bar(canvas: &mut Canvas, id: &str, style: usize, across: [f64; 2], down: [f64; 2]) {
    canvas.rect(across, down, &format!(r#"fill="{}""#, COLOURS[style % COLOURS.len()]));
    canvas.rect(across, down, &format!(r#"fill="url(#{id}-h{style})""#));
}

/// Defines the quiet hatching of a cell with no value, and returns the attribute that uses it.
pub fn blank(canvas: &mut Canvas, id: &str) -> String {
    canvas.put(format!(
        r#"<pattern id="{id}-blank" width="5" height="5" patternUnits="userSpaceOnUse"><path d="M0 5L5 0" stroke="currentColor" stroke-opacity="0.55" stroke-width="0.7"/></pattern>"#
    ));
    format!(r#"fill="url(#{id}-blank)""#)
}

/// A ramp that darkens steadily from 0 to 1, so it survives grey.
pub fn shade(place: f64) -> String {
    const STOPS: [[f64; 3]; 4] =
        [[240.0, 246.0, 200.0], [120.0, 200.0, 188.0], [36.0, 122.0, 182.0], [14.0, 36.0, 100.0]];
    let at = place.clamp(0.0, 1.0) * 3.0;
    let from = (at as usize).min(2);
    let mix = |channel: usize| {
        (STOPS[from][channel]
            + (STOPS[from + 1][channel] - STOPS[from][channel]) * (at - from as f64)) as u8
    };
    format!("#{:02x}{:02x}{:02x}", mix(0), mix(1), mix(2))
}
