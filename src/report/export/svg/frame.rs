//! The plotting area: where it lies, and its ticks, grid and axis titles.

use super::canvas::{Anchor, Canvas, SMALL, TEXT, shortened, text_width};
use crate::report::model::Scale;

const LABEL_ROOM: f64 = 170.0;

pub struct Frame {
    /// Left and right.
    pub across: [f64; 2],
    /// The pixels of the vertical scale's low and high ends.
    pub up: [f64; 2],
    pub horizontal: Scale,
    pub vertical: Scale,
}

impl Frame {
    /// With `downwards`, the vertical scale starts at the top, as a list does.
    pub fn new(
        horizontal: Scale,
        vertical: Scale,
        top: f64,
        [width, height]: [f64; 2],
        downwards: bool,
    ) -> Self {
        let widest =
            vertical.ticks.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max);
        let title = if vertical.title.is_empty() { 6.0 } else { 26.0 };
        let last = horizontal.ticks.last().map_or(0.0, |(_, label)| text_width(label, SMALL));
        let across =
            [title + widest.min(LABEL_ROOM) + 8.0, width - (last / 2.0 + 3.0).clamp(14.0, 40.0)];
        let up = if downwards { [top, top + height] } else { [top + height, top] };
        Self { across, up, horizontal, vertical }
    }

    pub fn x(&self, value: f64) -> f64 {
        self.across[0] + self.horizontal.place(value) * (self.across[1] - self.across[0])
    }

    pub fn y(&self, value: f64) -> f64 {
        self.up[0] + self.vertical.place(value) * (self.up[1] - self.up[0])
    }

    pub fn top(&self) -> f64 {
        self.up[0].min(self.up[1])
    }

    pub fn bottom(&self) -> f64 {
        self.up[0].max(self.up[1])
    }

    /// Where the axis title below the frame ends.
    pub fn end(&self) -> f64 {
        self.bottom() + 46.0
    }

    /// `grid` says whether lines run from the horizontal and the vertical scale's ticks.
    pub fn draw(&self, canvas: &mut Canvas, grid: [bool; 2]) {
        let ([left, right], top, bottom) = (self.across, self.top(), self.bottom());
        let faint = r#"stroke-opacity="0.13""#;
        canvas.put(r#"<g class="ticks">"#);
        let widest = self
            .horizontal
            .ticks
            .iter()
            .map(|(_, label)| text_width(label, SMALL))
            .fold(0.0, f64::max);
        for (x, label) in spaced(&self.horizontal, widest.min(80.0) + 7.0, |value| self.x(value)) {
            canvas.stroke(&format!("M{x:.1} {bottom:.1}v4"), "");
            if grid[0] {
                canvas.stroke(&format!("M{x:.1} {top:.1}V{bottom:.1}"), faint);
            }
            canvas.text(x, bottom + 14.0, SMALL, Anchor::Middle, &shortened(label, SMALL, 80.0));
        }
        canvas.put("</g>");
        for (y, label) in spaced(&self.vertical, SMALL + 1.0, |value| self.y(value)) {
            if grid[1] {
                canvas.stroke(&format!("M{left:.1} {y:.1}H{right:.1}"), faint);
            }
            canvas.text(left - 7.0, y, SMALL, Anchor::End, &shortened(label, SMALL, LABEL_ROOM));
        }
        canvas.stroke(&format!("M{left:.1} {top:.1}V{bottom:.1}H{right:.1}"), "");
        let title = shortened(&self.horizontal.title, TEXT, canvas.width - 12.0);
        let middle = left.midpoint(right).min(canvas.width - 6.0 - text_width(&title, TEXT) / 2.0);
        canvas.text(middle, bottom + 34.0, TEXT, Anchor::Middle, &title);
        canvas.upright_text(13.0, top.midpoint(bottom), bottom - top + 50.0, &self.vertical.title);
    }
}

/// Every tick, or every second or third and so on, so that their labels have `room`.
fn spaced(scale: &Scale, room: f64, pixel: impl Fn(f64) -> f64) -> Vec<(f64, &str)> {
    let ticks: Vec<_> =
        scale.ticks.iter().map(|(value, label)| (pixel(*value), label.as_str())).collect();
    let fits = |&stride: &usize| {
        ticks.iter().zip(&ticks[stride..]).all(|(a, b)| (a.0 - b.0).abs() >= room)
    };
    let stride = (1..ticks.len()).find(fits).unwrap_or(ticks.len().max(1));
    ticks.into_iter().step_by(stride).collect()
}
