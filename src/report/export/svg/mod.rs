//! A figure as SVG, with the structure that the report's script needs: a group for each series,
//! a key for each, and one for the ticks.

mod areas;
mod canvas;
mod frame;
mod marks;
mod style;

pub use canvas::{Lettering, escape};
pub use frame::Frame;

use crate::report::model::{Axis, Figure, Mark, Plot, Scale};
use canvas::{Anchor, Canvas, SMALL, TEXT, WIDTH, shortened, text_width};

const PLOT_HEIGHT: f64 = 230.0;
const TITLE: f64 = 14.0;
/// A longer legend would be larger than its figure.
const MAX_KEYS: usize = 25;

pub struct Drawing {
    pub svg: String,
    height: f64,
    /// `None` for a figure with no samples.
    pub frame: Option<Frame>,
}

pub fn draw(figure: &Figure, lettering: Lettering) -> Drawing {
    let Some([across, down]) = figure.size else { return lay_out(figure, lettering, WIDTH, 0.0) };
    // A small figure is a column's, scaled down. A large one has more room, and letters of the same size.
    let width = across.max(WIDTH);
    let spare = down * width / across - lay_out(figure, lettering, width, 0.0).height;
    lay_out(figure, lettering, width, spare)
}

/// The plotting area is taller than usual by `spare`.
fn lay_out(figure: &Figure, lettering: Lettering, width: f64, spare: f64) -> Drawing {
    let area = |usual: f64| [width, (usual + spare).max(40.0)];
    let mut canvas = Canvas::new(lettering, width);
    let top = title(&mut canvas, &figure.title);
    if figure.is_empty() {
        canvas.text(width / 2.0, top + 30.0, TEXT, Anchor::Middle, figure.absence);
        let height = top + 70.0;
        return Drawing {
            svg: canvas.finish(&figure.title, height, figure.size),
            height,
            frame: None,
        };
    }
    let (mut x, mut y) = figure.scales(6, 5);
    let (frame, end) = match &figure.plot {
        Plot::Curves(series) => {
            let frame = Frame::new(x, y, top + 12.0, area(PLOT_HEIGHT), false);
            frame.draw(&mut canvas, [false, true]);
            marks::curves(&mut canvas, &frame, figure, series);
            let end = legend(&mut canvas, figure, frame.end());
            (frame, end)
        }
        Plot::Bars { series, stacked } => {
            let lanes = if *stacked { 1 } else { series.len() };
            let row = 14.0 * lanes as f64 + if x.ticks.len() > 10 { 1.0 } else { 12.0 };
            let height = (row * x.ticks.len() as f64).clamp(40.0, 900.0);
            // A few rows leave no room for it, and their names need none.
            if height < 140.0 {
                x.title.clear();
            }
            let frame = Frame::new(y, x, top, area(height), true);
            frame.draw(&mut canvas, [true, false]);
            marks::bars(&mut canvas, &frame, &figure.id, series, *stacked);
            let end = legend(&mut canvas, figure, frame.end());
            (frame, end)
        }
        Plot::Spans(series) => {
            let rows = y.ticks.len() as f64;
            // Its rows' names say what they are.
            y.title.clear();
            let height =
                (rows * 26.0).min(PLOT_HEIGHT).max(rows * if rows > 32.0 { 7.0 } else { 13.5 });
            let frame = Frame::new(x, y, top + 4.0, area(height), true);
            frame.draw(&mut canvas, [true, false]);
            areas::spans(&mut canvas, &frame, figure, series);
            let end = legend(&mut canvas, figure, frame.end());
            (frame, end)
        }
        Plot::Bands { series, colours } => {
            let frame = Frame::new(x, y, top + 12.0, area(PLOT_HEIGHT), false);
            areas::bands(&mut canvas, &frame, figure, series, colours);
            frame.draw(&mut canvas, [false, false]);
            let end = legend(&mut canvas, figure, frame.end());
            (frame, end)
        }
        Plot::Heat { cells, value, blank } => {
            let headroom = if figure.notes.is_empty() { 0.0 } else { 12.0 };
            let frame = Frame::new(x, y, top + headroom, area(PLOT_HEIGHT), false);
            let values: Vec<f64> = cells.iter().filter_map(|cell| cell.value).collect();
            let shades = Scale::new(value, &values, 4);
            let hatched = style::blank(&mut canvas, &figure.id);
            marks::heat(&mut canvas, &frame, figure, cells, &shades, &hatched);
            if !figure.x.names().is_empty() {
                marks::cell_values(&mut canvas, &frame, cells, value.measure, &shades);
            }
            frame.draw(&mut canvas, [false, false]);
            let blank = (values.len() < cells.len()).then_some((*blank, hatched.as_str()));
            let end = colour_bar(&mut canvas, &shades, blank, frame.end());
            (frame, end)
        }
    };
    let height = end + 4.0;
    Drawing { svg: canvas.finish(&figure.title, height, figure.size), height, frame: Some(frame) }
}

/// A timeline can be zoomed, since nothing on it is distorted by stretching.
pub fn is_zoomable(figure: &Figure) -> bool {
    figure.x.key == Axis::TIME && !figure.is_empty()
}

/// Wraps onto a second line if need be. Returns where the figure goes on.
fn title(canvas: &mut Canvas, title: &str) -> f64 {
    let room = canvas.width - 16.0;
    let fits = |&at: &usize| text_width(&title[..at], TITLE) <= room;
    let breaks = title.match_indices(' ').map(|(at, _)| at).chain([title.len()]);
    let (first, second) = title.split_at(breaks.take_while(fits).last().unwrap_or(title.len()));
    let mut y = 15.0;
    for line in [first, second.trim()].into_iter().filter(|line| !line.is_empty()) {
        canvas.text(8.0, y, TITLE, Anchor::Start, &shortened(line, TITLE, room));
        y += 19.0;
    }
    y + 2.0
}

/// Returns where it ends.
fn legend(canvas: &mut Canvas, figure: &Figure, top: f64) -> f64 {
    if figure.series().len() < 2 || figure.series().len() > MAX_KEYS {
        return top;
    }
    let (mut x, mut y) = (12.0, top + 10.0);
    for (index, series) in figure.series().iter().enumerate() {
        let name = shortened(&series.name, SMALL, canvas.width - 60.0);
        let width = 32.0 + text_width(&name, SMALL);
        if x + width > canvas.width - 6.0 {
            (x, y) = (12.0, y + 19.0);
        }
        canvas.put(format!(r#"<g class="key" data-series="{index}">"#));
        canvas.rect([x - 3.0, x + width + 3.0], [y - 9.0, y + 9.0], r#"fill-opacity="0""#);
        style::open(canvas, "sample", index, series.style);
        let (swatch, centre) = ([x + 4.0, x + 24.0], [(x + 13.0, y)].into_iter());
        match (&figure.plot, series.mark) {
            (Plot::Bars { .. }, _) => {
                style::bar(canvas, &figure.id, series.style, swatch, [y - 6.0, y + 6.0])
            }
            (Plot::Spans(_), _) => {
                let half = 7.0 * areas::thickness(series.style);
                canvas.rect(swatch, [y - half, y + half], r#"fill="currentColor""#)
            }
            (Plot::Bands { colours, .. }, _) => {
                canvas.rect(swatch, [y - 6.0, y + 6.0], &areas::fill(colours[index]))
            }
            (_, Mark::Points) => style::symbols(canvas, series.style, true, centre),
            (_, mark) => {
                canvas.stroke(&format!("M{x:.1} {y:.1}h26"), &style::line(series.style));
                if mark == Mark::Joined {
                    style::symbols(canvas, series.style, false, centre);
                }
            }
        }
        canvas.put("</g>");
        canvas.text(x + 32.0, y, SMALL, Anchor::Start, &name);
        canvas.put("</g>");
        x += width + 16.0;
    }
    y + 10.0
}

/// `blank` is the label and the fill of cells with no value, if there are any.
fn colour_bar(canvas: &mut Canvas, shades: &Scale, blank: Option<(&str, &str)>, top: f64) -> f64 {
    let (left, width, band) =
        (if blank.is_some() { 50.0 } else { 120.0 }, 260.0, [top + 4.0, top + 16.0]);
    for step in 0..marks::SHADES {
        let at = |step: u32| left + width * f64::from(step) / f64::from(marks::SHADES);
        let fill = style::shade(f64::from(step) / f64::from(marks::SHADES - 1));
        canvas.rect([at(step), at(step + 1) + 0.4], band, &format!(r#"fill="{fill}""#));
    }
    for (value, label) in &shades.ticks {
        canvas.text(left + width * shades.place(*value), top + 26.0, SMALL, Anchor::Middle, label);
    }
    canvas.text(left + width / 2.0, top + 43.0, SMALL, Anchor::Middle, &shades.title);
    if let Some((label, fill)) = blank {
        canvas.rect([345.0, 365.0], band, fill);
        canvas.text(371.0, top + 10.0, SMALL, Anchor::Start, label);
    }
    top + 52.0
}
