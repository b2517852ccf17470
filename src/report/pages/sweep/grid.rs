//! A sweep's points, arranged as curves along one of its settings.

use crate::{
    config::Memory,
    error::Result,
    experiment::{Point, SweepResult},
    metrics::MetricKey,
    ordering::Order,
    report::{
        model::{Axis, Datum, Measure, Value},
        pages::{datum, quantity, setting_axis, shown_setting},
        view::position,
    },
};
use indexmap::{IndexMap, IndexSet};

/// One of the things that vary.
pub struct Setting {
    pub path: String,
    /// In the order given.
    pub values: IndexSet<String>,
    /// The values as numbers, if there are several and all are of one kind.
    pub numbers: Option<(Vec<f64>, Measure)>,
}

impl Setting {
    fn new(path: &str, points: &[Point]) -> Self {
        let values: IndexSet<String> = points.iter().map(|point| text(point, path)).collect();
        let quantities: Option<Vec<_>> = values.iter().map(|value| quantity(value)).collect();
        let numbers = quantities.filter(|all| all.len() > 1).and_then(|all| {
            // Zero needs no unit.
            let measure = all.iter().find(|(number, _)| *number != 0.0)?.1;
            let alike = all.iter().all(|&(number, of)| of == measure || number == 0.0);
            alike.then(|| (all.iter().map(|(number, _)| *number).collect(), measure))
        });
        Self { path: path.into(), values, numbers }
    }

    pub fn text(&self, point: &Point) -> String {
        text(point, &self.path)
    }

    pub fn index(&self, point: &Point) -> usize {
        self.values.get_index_of(&self.text(point)).unwrap_or(0)
    }

    /// Where `point` lies on this setting's axis.
    pub fn place(&self, point: &Point) -> f64 {
        let index = self.index(point);
        self.numbers.as_ref().map_or(index as f64, |(numbers, _)| numbers[index])
    }

    pub fn value(&self, point: &Point) -> Value {
        match point.params.get(&self.path).and_then(|value| value.as_u64()) {
            Some(bytes) if self.path == "memory.size" => {
                Value::number(bytes as f64, Measure::Memory(1))
            }
            Some(whole) if whole < 1 << 53 => Value::count(whole),
            _ => Value::Text(self.text(point)),
        }
    }

    /// For a heading or a sentence.
    pub fn label(&self) -> &str {
        if self.path == "mpl" { "MPL" } else { &self.path }
    }

    /// The last word of its path, or the last two if that is a number.
    pub fn short(&self) -> &str {
        self.path
            .rmatch_indices('.')
            .map(|(at, _)| &self.path[at + 1..])
            .find(|end| end.parse::<u64>().is_err())
            .unwrap_or(&self.path)
    }

    pub fn axis(&self) -> Axis {
        match &self.numbers {
            Some((numbers, measure)) => {
                setting_axis(&self.path, *measure).fitted(numbers.iter().copied())
            }
            None => {
                Axis::categories(&self.path, self.label(), self.values.iter().cloned().collect())
            }
        }
    }
}

fn text(point: &Point, path: &str) -> String {
    point.params.get(path).map(|value| shown_setting(path, value)).unwrap_or_default()
}

/// The points that differ only in `x`.
#[derive(Clone)]
pub struct Curve<'a> {
    /// Empty if it is the only one.
    pub name: String,
    /// In order of `x`. Never empty.
    pub points: Vec<&'a Point>,
}

pub struct Grid<'a> {
    pub settings: Vec<Setting>,
    /// An index into `settings`, unless there are none.
    along: Option<usize>,
    pub curves: Vec<Curve<'a>>,
    pub memory: &'a Memory,
}

impl<'a> Grid<'a> {
    pub fn new(sweep: &'a SweepResult, asked: Option<&str>) -> Result<Self> {
        let paths = sweep.points.first().into_iter().flat_map(|point| point.params.keys());
        let settings = paths.map(|path| Setting::new(path, &sweep.points)).collect();
        let mut grid =
            Self { settings, along: None, curves: Vec::new(), memory: &sweep.config.memory };
        let rank = |&at: &usize| {
            let Setting { path, values, numbers } = &grid.settings[at];
            (numbers.is_some(), values.len() > 1 && sweep.x.as_ref() == Some(path), values.len())
        };
        grid.along = match asked {
            Some(path) => Some(grid.find(path, "--x")?),
            None => (0..grid.settings.len()).max_by_key(rank),
        };
        let mut curves: IndexMap<String, Vec<&Point>> = IndexMap::new();
        for point in &sweep.points {
            curves.entry(grid.name(point, grid.others())).or_default().push(point);
        }
        if let Some(x) = grid.x() {
            curves
                .values_mut()
                .for_each(|points| points.order_by(|a, b| x.place(a).total_cmp(&x.place(b))));
        }
        grid.curves = curves.into_iter().map(|(name, points)| Curve { name, points }).collect();
        Ok(grid)
    }

    /// A setting by its path, or by its last word where that is enough.
    pub fn find(&self, name: &str, flag: &str) -> Result<usize> {
        let by_word: Vec<_> =
            (0..self.settings.len()).filter(|&at| self.settings[at].short() == name).collect();
        let paths: Vec<_> = self.settings.iter().map(|setting| &setting.path).collect();
        position(name, &paths, flag, "varied setting")
            .or_else(|error| if let [only] = by_word[..] { Ok(only) } else { Err(error) })
    }

    pub fn x(&self) -> Option<&Setting> {
        self.along.map(|at| &self.settings[at])
    }

    /// The settings that tell curves apart.
    pub fn others(&self) -> impl Iterator<Item = &Setting> {
        let others = self
            .settings
            .iter()
            .enumerate()
            .filter(|(at, setting)| Some(*at) != self.along && setting.values.len() > 1);
        others.map(|(_, setting)| setting)
    }

    /// Names `point` by some of its settings. A word speaks for itself; a number does not.
    pub fn name<'s>(&self, point: &Point, settings: impl Iterator<Item = &'s Setting>) -> String {
        let part = |setting: &Setting| {
            let value = setting.text(point);
            let clear =
                self.settings.iter().filter(|other| other.short() == setting.short()).count() == 1;
            match value.starts_with(|c: char| c.is_ascii_uppercase()) {
                true => value,
                false => format!("{}={value}", if clear { setting.short() } else { &setting.path }),
            }
        };
        settings.map(part).collect::<Vec<_>>().join(", ")
    }

    pub fn data(&self, curve: &Curve, metric: &MetricKey) -> Vec<Datum> {
        let place = |point| self.x().map_or(0.0, |x| x.place(point));
        curve
            .points
            .iter()
            .filter_map(|point| datum(place(point), point.metrics.get(metric)))
            .collect()
    }
}
