//! Figures as PNG and PDF, drawn from their SVG with the built-in font.

use super::svg::{self, Lettering};
use crate::{
    error::{Error, Result},
    report::model::Figure,
};
use resvg::{tiny_skia, usvg};

/// More than 400 dots an inch at a column's width.
const PIXELS_PER_UNIT: f32 = 3.0;

fn failed(figure: &Figure, cause: impl std::fmt::Display) -> Error {
    Error::system(format!("cannot draw the figure {}: {cause}", figure.id))
}

fn tree(figure: &Figure) -> Result<usvg::Tree> {
    let mut options = usvg::Options::default();
    let font = std::sync::Arc::new(dejavu::sans::regular());
    options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(font));
    usvg::Tree::from_str(&svg::draw(figure, Lettering::Text).svg, &options)
        .map_err(|cause| failed(figure, cause))
}

pub fn png(figure: &Figure) -> Result<Vec<u8>> {
    let tree = tree(figure)?;
    let pixels = |units: f32| (units * PIXELS_PER_UNIT).ceil() as u32;
    let mut image =
        tiny_skia::Pixmap::new(pixels(tree.size().width()), pixels(tree.size().height()))
            .ok_or_else(|| failed(figure, "it is too large"))?;
    let zoom = tiny_skia::Transform::from_scale(PIXELS_PER_UNIT, PIXELS_PER_UNIT);
    resvg::render(&tree, zoom, &mut image.as_mut());
    image.encode_png().map_err(|cause| failed(figure, cause))
}

pub fn pdf(figure: &Figure) -> Result<Vec<u8>> {
    let page = svg2pdf::PageOptions { dpi: if figure.size.is_some() { 96.0 } else { 72.0 } };
    svg2pdf::to_pdf(&tree(figure)?, Default::default(), page).map_err(|cause| failed(figure, cause))
}
