//! One figure of a page, as the user wants it for a paper.

use super::{
    model::{Axis, Figure, Mark, Page, Plot, Spacing, counted},
    view::position,
};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Default)]
pub struct Choice {
    pub id: String,
    pub title: Option<String>,
    pub size: Option<Size>,
    /// Whether the horizontal and the vertical axis are to be logarithmic.
    pub log: [bool; 2],
}

/// A width and a height, at 96 to the inch.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Size([f64; 2]);

impl std::str::FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const UNITS: [(&str, f64); 5] = [
            ("mm", 96.0 / 25.4),
            ("cm", 96.0 / 2.54),
            ("in", 96.0),
            ("pt", 96.0 / 72.0),
            ("px", 1.0),
        ];
        let text = text.to_lowercase().replace(' ', "").replace("px", "pX");
        let split = |text: &str| {
            let text = text.to_lowercase();
            let unit = UNITS.iter().find(|(name, _)| text.ends_with(name));
            let number: f64 = text[..text.len() - unit.map_or(0, |_| 2)].parse().ok()?;
            Some((number, unit.map(|&(_, size)| size)))
        };
        let parts = text.split_once(['x', '×']).and_then(|(a, b)| split(a).zip(split(b)));
        let ((width, its_unit), (height, unit)) =
            parts.ok_or("write WIDTHxHEIGHT in mm, cm, in, pt or px, such as 85x60mm")?;
        let size =
            [width * its_unit.or(unit).unwrap_or(1.0), height * unit.or(its_unit).unwrap_or(1.0)];
        match size.iter().all(|side| (96.0..=2400.0).contains(side)) {
            true => Ok(Self(size)),
            false => Err("each side is from 1 to 25 inches (96 to 2400 px): check the unit".into()),
        }
    }
}

impl Choice {
    /// Leaves only the chosen figure on `page`.
    pub fn apply(&self, page: &mut Page) -> Result<()> {
        page.figures.retain(|figure| !figure.is_empty());
        let ids: Vec<_> = page.figures.iter().map(|figure| &figure.id).collect();
        let mut figure = page.figures.swap_remove(position(&self.id, &ids, "--figure", "figure")?);
        figure.title = self.title.clone().unwrap_or(figure.title);
        figure.size = self.size.map(|size| size.0);
        let mut warnings = std::mem::take(&mut page.warnings);
        for side in (0..2).filter(|&side| self.log[side]) {
            if let lost @ 1.. = make_logarithmic(&mut figure, side)? {
                let lost =
                    counted(lost as u64, "point of zero or less is", "points of zero or less are");
                warnings.push(format!("{lost} off the log axis."));
            }
        }
        let has_chart =
            !matches!(figure.plot, Plot::Heat { .. } | Plot::Spans(_) | Plot::Bands { .. });
        *page = Page { figures: vec![figure.in_terminal(has_chart)], warnings, ..Page::default() };
        Ok(())
    }
}

/// Returns how many points that leaves out.
fn make_logarithmic(figure: &mut Figure, side: usize) -> Result<usize> {
    // Bars lie on their sides.
    let is_x = (side == 0) != matches!(figure.plot, Plot::Bars { .. });
    let axis: &mut Axis = if is_x { &mut figure.x } else { &mut figure.y };
    let is_stacked = matches!(
        figure.plot,
        Plot::Bars { stacked: true, .. } | Plot::Bands { .. } | Plot::Spans(_)
    );
    if is_stacked || matches!(axis.spacing, Spacing::Categories(_) | Spacing::Tail) {
        return Err(Error::input(format!(
            "--log {}: that axis of {} cannot be logarithmic, so leave this out",
            ["x", "y"][side],
            figure.id
        )));
    }
    axis.spacing = Spacing::Log;
    axis.unit = axis.unit.trim_end_matches(", square-root scale");
    let mut lost = 0;
    if let Plot::Curves(all) = &mut figure.plot {
        // An empty bin has to stay, to end the one before it.
        for series in all.iter_mut().filter(|series| series.mark != Mark::Bins) {
            lost += series.data.len();
            series.data.retain(|datum| if is_x { datum.x > 0.0 } else { datum.y > 0.0 });
            lost -= series.data.len();
        }
        all.retain(|series| !series.data.is_empty());
    }
    Ok(lost)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_any_unit() {
        for text in ["4x3in", "4in x 3in", "384X288", "384pxx288px", "288×216pt", "4inx3"] {
            assert_eq!(text.parse(), Ok(Size([384.0, 288.0])), "{text}");
        }
        for slip in ["4x3", "4in", "infxinf", "-4x3in", "xmm"] {
            assert!(slip.parse::<Size>().is_err(), "{slip}");
        }
    }
}
