//! Plots that fill their frame: a Gantt chart's spans, and bands that lie on each other.

use super::{
    canvas::Canvas,
    frame::Frame,
    marks::{polyline, stretchable},
    style,
};
use crate::{
    playback::Colour,
    report::model::{Figure, Series},
};
use std::collections::BTreeMap;

/// The share of its row that a span of this style fills, which tells the styles apart in grey.
pub fn thickness(style: usize) -> f64 {
    [0.9, 0.55, 0.3].get(style).copied().unwrap_or(0.1)
}

pub fn fill([red, green, blue]: Colour) -> String {
    format!(r##"fill="#{red:02x}{green:02x}{blue:02x}""##)
}

pub fn spans(canvas: &mut Canvas, frame: &Frame, figure: &Figure, all: &[Series]) {
    stretchable(canvas, frame, figure, |canvas| {
        for (index, series) in all.iter().enumerate() {
            let half = thickness(series.style) / 2.0;
            let (mut boxes, mut hairs) = (String::new(), String::new());
            let mut last_hairs = BTreeMap::new();
            for span in &series.data {
                let [left, right] = span.ends().map(|x| frame.x(x));
                let [top, bottom] = [span.y - half, span.y + half].map(|y| frame.y(y));
                boxes += &format!("M{left:.3} {top:.1}H{right:.3}V{bottom:.1}H{left:.3}z");
                // The shortest turn on a CPU leaves a mark, but many must not pass for a long one.
                let last = last_hairs.entry(span.y as usize).or_insert(0.0);
                if series.style == 0 && right - left < 0.5 && left - *last > 3.0 {
                    hairs += &format!("M{left:.3} {top:.1}V{bottom:.1}");
                    *last = left;
                }
            }
            style::open(canvas, "series", index, series.style);
            canvas.put(format!(r#"<path d="{boxes}" fill="currentColor"/>"#));
            if !hairs.is_empty() {
                canvas.stroke(&hairs, r#"stroke-width="0.5""#);
            }
            canvas.put("</g>");
        }
    });
}

/// Each value holds until the next.
pub fn bands(
    canvas: &mut Canvas,
    frame: &Frame,
    figure: &Figure,
    all: &[Series],
    colours: &[Colour],
) {
    let times = || all[0].data.iter().map(|datum| frame.x(datum.x));
    let mut level = vec![0.0; all[0].data.len()];
    stretchable(canvas, frame, figure, |canvas| {
        for (index, (series, &colour)) in all.iter().zip(colours).enumerate() {
            let edge = |level: &[f64]| {
                let steps = times().zip(times().skip(1)).zip(level.iter().map(|&y| frame.y(y)));
                Vec::from_iter(steps.flat_map(|((from, to), y)| [(from, y), (to, y)]))
            };
            let floor = edge(&level);
            level.iter_mut().zip(&series.data).for_each(|(level, datum)| *level += datum.y);
            let outline = polyline(edge(&level).into_iter().chain(floor.into_iter().rev()));
            canvas.put(format!(
                r#"<g class="series" data-series="{index}"><path d="{outline}Z" {}/></g>"#,
                fill(colour)
            ));
        }
    });
}
