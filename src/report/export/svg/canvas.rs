//! An SVG document being written, and text on it that needs no system font.

use crate::report::model::printable;
use std::{collections::BTreeMap, sync::LazyLock};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FONT: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is sound"));

/// That of a column, and the least that a figure is laid out in.
pub const WIDTH: f64 = 480.0;
/// About 7 points when the figure is set in a column.
pub const TEXT: f64 = 13.0;
pub const SMALL: f64 = 12.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lettering {
    /// As text, for a browser or for a renderer that has our font.
    Text,
    /// As outlines, under invisible text that can still be searched and copied.
    Outlines,
}

#[derive(Debug, Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// Text for XML or HTML, in an element or an attribute.
pub fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// In ems. A character that the font lacks is taken to be full width.
fn advance(c: char) -> f64 {
    let units = FONT.glyph_index(c).and_then(|glyph| FONT.glyph_hor_advance(glyph));
    units.map_or(1.0, |units| f64::from(units) / f64::from(FONT.units_per_em()))
}

pub fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(advance).sum::<f64>() * size
}

/// `text`, with its middle left out if it is wider than `room`. Names often differ only at the end.
pub fn shortened(text: &str, size: f64, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.into();
    }
    let half = |chars: &mut dyn Iterator<Item = char>| {
        let mut left = (room / size - 1.0) / 2.0;
        let fits = |&c: &char| {
            left -= advance(c);
            left >= 0.0
        };
        chars.take_while(fits).collect::<String>()
    };
    let end: String = half(&mut text.chars().rev()).chars().rev().collect();
    format!("{}…{end}", half(&mut text.chars()))
}

pub struct Canvas {
    pub width: f64,
    body: String,
    lettering: Lettering,
    glyphs: BTreeMap<u16, String>,
}

impl Canvas {
    pub fn new(lettering: Lettering, width: f64) -> Self {
        Self { width, body: String::new(), lettering, glyphs: BTreeMap::new() }
    }

    pub fn put(&mut self, markup: impl AsRef<str>) {
        self.body += markup.as_ref();
    }

    pub fn rect(&mut self, [left, right]: [f64; 2], [top, bottom]: [f64; 2], attributes: &str) {
        let (x, y, width, height) =
            (left.min(right), top.min(bottom), (right - left).abs(), (bottom - top).abs());
        self.put(format!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" {attributes}/>"#
        ));
    }

    /// A stroke in the current colour.
    pub fn stroke(&mut self, path: &str, attributes: &str) {
        self.put(format!(r#"<path d="{path}" fill="none" stroke="currentColor" {attributes}/>"#));
    }

    /// `y` is the middle of the lower-case letters.
    pub fn text(&mut self, x: f64, y: f64, size: f64, anchor: Anchor, text: &str) {
        let (text, y) = (printable(text), y + size * 0.35);
        let (name, share) = [("start", 0.0), ("middle", 0.5), ("end", 1.0)][anchor as usize];
        let outlined = self.lettering == Lettering::Outlines
            && text.chars().all(|c| FONT.glyph_index(c).is_some());
        if outlined {
            self.outline(x - text_width(&text, size) * share, y, size, &text);
        }
        let hidden = if outlined { r#" fill-opacity="0""# } else { "" };
        self.put(format!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" text-anchor="{name}" fill="currentColor"{hidden}>{}</text>"#,
            escape(&text)
        ));
    }

    /// Reads upwards, centred on `y`.
    pub fn upright_text(&mut self, x: f64, y: f64, room: f64, text: &str) {
        let size = (TEXT * room / text_width(text, TEXT)).floor().clamp(10.0, TEXT);
        self.put(format!(r#"<g transform="translate({x:.1} {y:.1}) rotate(-90)">"#));
        self.text(0.0, 0.0, size, Anchor::Middle, &shortened(text, size, room));
        self.put("</g>");
    }

    fn outline(&mut self, x: f64, y: f64, size: f64, text: &str) {
        let scale = size / f64::from(FONT.units_per_em());
        self.put(format!(r#"<g fill="currentColor" transform="translate({x:.1} {y:.1}) scale({scale:.5} -{scale:.5})">"#));
        let mut pen = 0;
        for glyph @ GlyphId(id) in text.chars().filter_map(|c| FONT.glyph_index(c)) {
            let path = self.glyphs.entry(id).or_insert_with(|| {
                let mut path = Outline(String::new());
                FONT.outline_glyph(glyph, &mut path);
                path.0
            });
            if !path.is_empty() {
                self.put(format!(r##"<use xlink:href="#g{id}" x="{pen}"/>"##));
            }
            pen += u64::from(FONT.glyph_hor_advance(glyph).unwrap_or(0));
        }
        self.put("</g>");
    }

    /// Colours are attributes, so the file stands alone, and classes, so a page can restyle them.
    /// With a `size`, the drawing is scaled to it.
    pub fn finish(self, title: &str, height: f64, size: Option<[f64; 2]>) -> String {
        let (width, height) = (self.width.round(), height.round());
        let [across, down] =
            size.unwrap_or([width, height]).map(|side| (side * 100.0).round() / 100.0);
        let glyphs = self.glyphs.iter().filter(|(_, path)| !path.is_empty());
        let glyphs: String =
            glyphs.map(|(id, path)| format!(r#"<path id="g{id}" d="{path}"/>"#)).collect();
        let link =
            if glyphs.is_empty() { "" } else { r#" xmlns:xlink="http://www.w3.org/1999/xlink""# };
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg"{link} viewBox="0 0 {width} {height}" width="{across}" height="{down}" role="group" aria-label="{}" font-family="DejaVu Sans,Verdana,sans-serif" color="#1c2026"><defs>{glyphs}</defs><rect class="paper" width="100%" height="100%" fill="#fff"/>{}</svg>"##,
            escape(title),
            self.body
        ) + "\n"
    }
}

struct Outline(String);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("M{x} {y}");
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("L{x} {y}");
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0 += &format!("Q{x1} {y1} {x} {y}");
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0 += &format!("C{x1} {y1} {x2} {y2} {x} {y}");
    }

    fn close(&mut self) {
        self.0.push('Z');
    }
}
