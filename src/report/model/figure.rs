//! Figures: what is plotted against what, with no word on pixels or characters.

use super::{Column, Measure, Role, Scale, Table, Value, rounded};
use crate::{ordering::Order, playback::Colour};

#[derive(Debug, Clone)]
pub struct Figure {
    /// Its file's name.
    pub id: String,
    pub title: String,
    /// The heading that it stands under, folded away. Empty for a page's main figures.
    pub group: String,
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub plot: Plot,
    pub notes: Vec<Note>,
    pub in_terminal: bool,
    /// What stands in its place if there is nothing to draw.
    pub absence: &'static str,
    /// Its width and height at 96 to the inch, if the user chose them.
    pub size: Option<[f64; 2]>,
}

#[derive(Debug, Clone)]
pub enum Plot {
    Curves(Vec<Series>),
    /// `x` has the categories. The bars lie on their sides, so that long names fit.
    Bars {
        series: Vec<Series>,
        stacked: bool,
    },
    /// `blank` says what a cell with no value stands for. Cells of no size are drawn as discs.
    Heat {
        cells: Vec<Cell>,
        value: Axis,
        blank: &'static str,
    },
    /// A Gantt chart. A datum is a span in row `y`, which reaches `spread` to either side of `x`.
    Spans(Vec<Series>),
    /// Areas, each on top of the last, whose data all have the same `x`.
    Bands {
        series: Vec<Series>,
        colours: Vec<Colour>,
    },
}

#[derive(Debug, Clone)]
pub struct Series {
    pub name: String,
    pub mark: Mark,
    /// Picks the colour, dash and symbol. Series that belong together share it.
    pub style: usize,
    /// In order of `x`.
    pub data: Vec<Datum>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// A line with a symbol at each point.
    Joined,
    Line,
    /// Hollow symbols alone.
    Points,
    /// Each value holds from its `x` to the next.
    Steps,
    /// Steps, filled down to the axis: bars if they are alone, and outlines among others.
    Bins,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Datum {
    pub x: f64,
    pub y: f64,
    /// Half the width of the 95 % interval.
    pub spread: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct Cell {
    pub x: [f64; 2],
    pub y: [f64; 2],
    pub value: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    /// A horizontal line, such as a watermark.
    Level { y: f64, label: String },
    /// A shaded stretch of `x`.
    Region { x: [f64; 2], label: String },
    /// A ring around a point, such as a peak.
    Ring { x: f64, y: f64, label: String },
}

#[derive(Debug, Clone)]
pub struct Axis {
    /// Its column in the figure's data.
    pub key: String,
    pub label: String,
    /// What is counted, where the measure does not say.
    pub unit: &'static str,
    pub measure: Measure,
    pub spacing: Spacing,
    /// Values that the scale holds besides those drawn, so that it matches a neighbour's.
    pub reach: Vec<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Spacing {
    /// From zero to a round number.
    FromZero,
    /// Between round numbers that enclose the values, for differences that are small beside them.
    Close,
    /// From the least value to the greatest.
    Tight,
    /// From zero, by square roots: room for small values, and a place for zero too.
    RootFromZero,
    Log,
    /// Shares, with equal room for 90 %, 99 %, 99.9 % and so on.
    Tail,
    /// A value is an index into the names.
    Categories(Vec<String>),
}

impl Datum {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, spread: None }
    }

    pub fn interval(self) -> [f64; 2] {
        let spread = self.spread.unwrap_or(0.0);
        [self.y - spread, self.y + spread]
    }

    /// Of a span.
    pub fn ends(self) -> [f64; 2] {
        Self { y: self.x, ..self }.interval()
    }
}

impl Series {
    /// Styles that are this far apart have the same colour.
    pub const COLOURS: usize = 7;

    /// The `nth` style with the colour of `style`, each with another dash and symbol. None but
    /// `style` itself is among the first few, which the curves of one figure have.
    pub fn variant(style: usize, nth: usize) -> usize {
        if nth == 0 { style } else { style + Self::COLOURS * (nth + 1) }
    }

    /// A style with the colour of one and the dash and symbol of another.
    pub fn mixed(colour: usize, pattern: usize) -> usize {
        // Dashes and symbols together repeat after 30 styles, which has no factor in common with 7.
        let same_pattern = (0..Self::COLOURS).map(|lap| pattern + 30 * lap);
        same_pattern
            .rev()
            .find(|style| style % Self::COLOURS == colour % Self::COLOURS)
            .unwrap_or(colour)
    }

    pub fn new(
        name: impl Into<String>,
        mark: Mark,
        style: usize,
        data: impl IntoIterator<Item = Datum>,
    ) -> Self {
        let data = data.into_iter().filter(|datum| datum.x.is_finite() && datum.y.is_finite());
        let mut data: Vec<_> = data.collect();
        data.order_by(|a, b| a.x.total_cmp(&b.x));
        Self { name: name.into(), mark, style, data }
    }
}

impl Axis {
    /// The key of simulated time.
    pub const TIME: &str = "time_ns";

    pub fn new(key: impl Into<String>, label: impl Into<String>, measure: Measure) -> Self {
        let (key, label) = (key.into(), label.into());
        Self { key, label, unit: "", measure, spacing: Spacing::FromZero, reach: Vec::new() }
    }

    pub fn categories(
        key: impl Into<String>,
        label: impl Into<String>,
        names: Vec<String>,
    ) -> Self {
        Self::new(key, label, Measure::Count).spaced(Spacing::Categories(names))
    }

    pub fn counting(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub fn spaced(self, spacing: Spacing) -> Self {
        Self { spacing, ..self }
    }

    /// Logarithmic if `values` span a wide range in steps that grow, and otherwise tight.
    pub fn fitted(self, values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.order_by(f64::total_cmp);
        values.dedup();
        let log = match values[..] {
            [first, _, .., last] => {
                let median = values[(values.len() - 1) / 2];
                first > 0.0 && last / first >= 16.0 && median - first < 0.26 * (last - first)
            }
            _ => false,
        };
        self.spaced(if log { Spacing::Log } else { Spacing::Tight })
    }

    pub fn names(&self) -> &[String] {
        match &self.spacing {
            Spacing::Categories(names) => names,
            _ => &[],
        }
    }

    fn value(&self, at: f64, spread: Option<f64>) -> Value {
        match self.names().get(at as usize) {
            Some(name) => Value::text(name),
            None => Value::estimate(Some(rounded(at)), spread.map(rounded), self.measure),
        }
    }
}

impl Figure {
    pub fn new(id: &str, title: impl Into<String>, x: Axis, y: Axis, mut plot: Plot) -> Self {
        if let Plot::Curves(series) | Plot::Bars { series, .. } | Plot::Spans(series) = &mut plot {
            for series in series.iter_mut() {
                let fits = |axis: &Axis, value: f64| axis.spacing != Spacing::Log || value > 0.0;
                series.data.retain(|datum| fits(&x, datum.x) && fits(&y, datum.y));
            }
            series.retain(|series| !series.data.is_empty());
        }
        let (group, caption, notes) = Default::default();
        Self {
            id: id.into(),
            title: title.into(),
            group,
            caption,
            x,
            y,
            plot,
            notes,
            in_terminal: false,
            absence: "no samples",
            size: None,
        }
    }

    pub fn captioned(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    pub fn under(self, group: impl Into<String>) -> Self {
        Self { group: group.into(), ..self }
    }

    pub fn noting(self, notes: impl IntoIterator<Item = Note>) -> Self {
        Self { notes: notes.into_iter().collect(), ..self }
    }

    pub fn in_terminal(self, in_terminal: bool) -> Self {
        Self { in_terminal, ..self }
    }

    pub fn series(&self) -> &[Series] {
        match &self.plot {
            Plot::Curves(series) | Plot::Bars { series, .. } => series,
            Plot::Spans(series) | Plot::Bands { series, .. } => series,
            Plot::Heat { .. } => &[],
        }
    }

    pub fn is_empty(&self) -> bool {
        match &self.plot {
            Plot::Heat { cells, .. } => cells.is_empty(),
            _ => self.series().is_empty(),
        }
    }

    /// Scales that hold everything drawn, with about so many ticks each.
    pub fn scales(&self, x_ticks: usize, y_ticks: usize) -> (Scale, Scale) {
        let [xs, ys, _] = self.extents();
        (Scale::new(&self.x, &xs, x_ticks), Scale::new(&self.y, &ys, y_ticks))
    }

    /// Gives each axis the same scale in all of `figures` that have it, so that heights and shades
    /// can be compared by eye.
    pub fn share_scales(figures: &mut [Self]) {
        for which in 0..3 {
            let mut shared: Vec<Axis> = Vec::new();
            let is_same = |a: &Axis, b: &Axis| a.key == b.key && a.measure == b.measure;
            for figure in figures.iter_mut().filter(|figure| !figure.is_empty()) {
                let values = std::mem::take(&mut figure.extents()[which]);
                let Some(axis) = figure.axis(which) else { continue };
                let at =
                    shared.iter().position(|known| is_same(known, axis)).unwrap_or_else(|| {
                        shared.push(axis.clone());
                        shared.len() - 1
                    });
                // A log axis that suits one figure could hide another's zeros.
                if shared[at].spacing == Spacing::Log {
                    (shared[at].spacing, shared[at].unit) = (axis.spacing.clone(), axis.unit);
                }
                let positive = values.iter().copied().filter(|&value| value > 0.0).reduce(f64::min);
                let ends = [f64::min, f64::max].map(|end| values.iter().copied().reduce(end));
                shared[at].reach.extend(ends.into_iter().chain([positive]).flatten());
            }
            for axis in figures.iter_mut().filter_map(|figure| figure.axis(which)) {
                if let Some(known) = shared.iter().find(|known| is_same(known, axis)) {
                    *axis = Axis { label: axis.label.clone(), ..known.clone() };
                }
            }
        }
    }

    /// The axis of `x`, of `y` or of the shades, if it is one of numbers.
    fn axis(&mut self, which: usize) -> Option<&mut Axis> {
        let axis = match (which, &mut self.plot) {
            (0, _) => &mut self.x,
            (1, _) => &mut self.y,
            (_, Plot::Heat { value, .. }) => value,
            _ => return None,
        };
        (!matches!(axis.spacing, Spacing::Categories(_))).then_some(axis)
    }

    /// The values that `x`, `y` and the shades have to hold.
    fn extents(&self) -> [Vec<f64>; 3] {
        let mut shades = Vec::new();
        let (mut xs, mut ys) = (Vec::new(), Vec::new());
        for datum in self.series().iter().flat_map(|series| &series.data) {
            xs.push(datum.x);
            // A wide interval from few runs must not flatten the curve, nor push a share past 1.
            let cap = if self.y.measure == Measure::Share { 1.0 } else { f64::MAX };
            let [low, high] = datum.interval();
            ys.extend([datum.y, low.max(datum.y * 0.75), high.min(datum.y * 1.25).min(cap)]);
        }
        match &self.plot {
            Plot::Heat { cells, .. } => {
                xs.extend(cells.iter().flat_map(|cell| cell.x));
                ys.extend(cells.iter().flat_map(|cell| cell.y));
                shades.extend(cells.iter().filter_map(|cell| cell.value));
            }
            Plot::Bars { stacked: true, .. } => ys = vec![1.0],
            Plot::Spans(all) => {
                let ends = all.iter().flat_map(|series| &series.data).flat_map(|span| span.ends());
                return [ends.collect(), Vec::new(), shades];
            }
            // The axis has its `reach`, and the times are not those of intervals.
            Plot::Bands { .. } => return [xs, Vec::new(), shades],
            _ => {}
        }
        if self.x.key == Axis::TIME {
            // Samples stand in the middle of their intervals, and the axis is to span them whole.
            let (first, last) =
                (xs.first().copied().unwrap_or(0.0), xs.last().copied().unwrap_or(0.0));
            xs.extend([0.0, first + last]);
        }
        for note in &self.notes {
            if let Note::Level { y, .. } = note {
                ys.push(*y);
            }
        }
        [xs, ys, shades]
    }

    /// Gives each series the style that `new` makes of its own.
    pub fn restyle(&mut self, new: impl Fn(usize) -> usize) {
        if let Plot::Curves(series) | Plot::Bars { series, stacked: false } = &mut self.plot {
            series.iter_mut().for_each(|series| series.style = new(series.style));
        }
    }

    /// The numbers behind the figure, a row for each.
    pub fn data(&self) -> Table {
        let mut table = Table::new(&self.id, &self.title, Role::Data, &[]);
        let column = |axis: &Axis| Column::new(&axis.key, &axis.label);
        if let Plot::Heat { cells, value, blank } = &self.plot {
            table.columns = vec![column(&self.x), column(&self.y), column(value)];
            let middle = |[from, to]: [f64; 2]| from.midpoint(to);
            table.rows.extend(cells.iter().map(|cell| {
                let shown = cell.value.map_or(Value::text(*blank), |at| value.value(at, None));
                vec![self.x.value(middle(cell.x), None), self.y.value(middle(cell.y), None), shown]
            }));
        } else if let Plot::Spans(all) = &self.plot {
            let ends =
                [("from_ns", "From"), ("to_ns", "To")].map(|(key, label)| Column::new(key, label));
            table.columns = [[Column::new("state", "State"), column(&self.y)], ends].concat();
            for series in all {
                table.rows.extend(series.data.iter().map(|span| {
                    let [from, to] = span.ends().map(|end| self.x.value(end, None));
                    vec![Value::text(&series.name), self.y.value(span.y, None), from, to]
                }));
            }
        } else {
            table.columns = vec![Column::new("series", "Series"), column(&self.x), column(&self.y)];
            for series in self.series() {
                table.rows.extend(series.data.iter().map(|datum| {
                    let y = self.y.value(datum.y, datum.spread);
                    vec![Value::text(&series.name), self.x.value(datum.x, None), y]
                }));
            }
        }
        table
    }
}
