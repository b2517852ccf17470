//! What a sweep's curves come to, in sentences and in marks on the figure.

use super::grid::{Curve, Grid};
use crate::{
    config::forecast::KNEE,
    experiment::Point,
    metrics::{Metric, MetricKey, Unit},
    report::{
        model::{Measure, Note, listed},
        pages::{MAX_SERIES, metric_axis},
    },
};

/// A point with the mean of a metric, and half the width of its interval.
type Reading<'a> = (&'a Point, f64, f64);

/// A curve of useful work against the multiprogramming level.
pub struct Shape<'a> {
    pub peak: Reading<'a>,
    all: Vec<Reading<'a>>,
    /// The first and the last that thrash.
    thrashing: Option<[Reading<'a>; 2]>,
}

fn readings<'a>(points: &[&'a Point], metric: &MetricKey) -> Vec<Reading<'a>> {
    let read = |&point: &&'a Point| {
        let estimate = point.metrics.get(metric)?;
        Some((point, estimate.mean?, estimate.ci95.unwrap_or(0.0)))
    };
    points.iter().filter_map(read).collect()
}

/// The first lowest and the first highest.
fn extremes<'a>(all: &[Reading<'a>]) -> Option<[Reading<'a>; 2]> {
    let first = |sign: f64| all.iter().min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
    Some([*first(1.0)?, *first(-1.0)?])
}

fn is_work(metric: &MetricKey) -> bool {
    *metric == Metric::CpuUtilization || *metric == Metric::Throughput
}

/// Whether at least half of its runs did. `None` for a result stored before runs said so.
fn thrashes(point: &Point) -> Option<bool> {
    Some(point.mean(&Metric::Thrashed)? >= 0.5)
}

impl<'a> Shape<'a> {
    pub fn of(grid: &Grid, curve: &Curve<'a>, metric: &MetricKey) -> Option<Self> {
        let x = grid.x().filter(|x| x.path == "mpl" && x.numbers.is_some() && is_work(metric))?;
        let all = readings(&curve.points, metric);
        let peak = extremes(&all)?[1];
        let has_collapsed = |&(point, work, _): &Reading| {
            let faults =
                |point: &Point| point.mean(&Metric::FaultsPerReference).unwrap_or(f64::MAX);
            x.place(point) > x.place(peak.0)
                && work < peak.1 / 2.0
                && faults(point) > faults(peak.0)
        };
        let is_bad =
            |reading: &&Reading| thrashes(reading.0).unwrap_or_else(|| has_collapsed(reading));
        let thrashing =
            all.iter().find(is_bad).zip(all.iter().rfind(is_bad)).map(|(a, b)| [*a, *b]);
        Some(Self { peak, all, thrashing })
    }
}

/// The peak and the thrashing region of the curve that thrashes soonest, or else the highest peak.
pub fn marks(grid: &Grid, curves: &[Curve], metric: &MetricKey) -> Vec<Note> {
    let Some(x) = grid.x() else { return Vec::new() };
    let shapes = curves.iter().filter_map(|curve| Some((curve, Shape::of(grid, curve, metric)?)));
    let rank = |shape: &Shape| {
        shape.thrashing.map_or((f64::MAX, -shape.peak.1), |[first, _]| (x.place(first.0), 0.0))
    };
    let chosen = shapes
        .min_by(|a, b| rank(&a.1).partial_cmp(&rank(&b.1)).unwrap_or(std::cmp::Ordering::Equal));
    let Some((curve, Shape { peak, thrashing, .. })) = chosen else { return Vec::new() };
    let of = |what: &str| {
        if curve.name.is_empty() || curve.name.len() > 20 {
            what.into()
        } else {
            format!("{what} ({})", curve.name)
        }
    };
    let region = thrashing.map(|[first, last]| Note::Region {
        x: [x.place(first.0) - 0.5, x.place(last.0) + 0.5],
        label: of("thrashing"),
    });
    [Note::Ring { x: x.place(peak.0), y: peak.1, label: of("peak") }]
        .into_iter()
        .chain(region)
        .collect()
}

struct Speaker<'a> {
    grid: &'a Grid<'a>,
    metric: &'a MetricKey,
}

/// One for each curve, or one for the whole grid if it is not a few curves.
pub fn sentences(grid: &Grid, metric: &MetricKey) -> Vec<String> {
    let speaker = Speaker { grid, metric };
    if !speaker.has_curves() {
        let points: Vec<_> = grid.curves.iter().flat_map(|curve| curve.points.clone()).collect();
        return vec![speaker.range(&points)];
    }
    let sentence = |curve: &Curve| {
        let told = match Shape::of(grid, curve, metric) {
            Some(shape) => speaker.shape(&shape),
            None => speaker.range(&curve.points),
        };
        if curve.name.is_empty() { told } else { format!("{}: {told}", curve.name) }
    };
    grid.curves.iter().map(sentence).collect()
}

impl Speaker<'_> {
    fn has_curves(&self) -> bool {
        self.grid.x().is_some_and(|x| x.numbers.is_some()) && self.grid.curves.len() <= MAX_SERIES
    }

    fn is_in_sizes(&self) -> bool {
        *self.metric == Metric::MeanFreeFrames && self.grid.memory.shows_sizes()
    }

    fn label(&self) -> String {
        if self.is_in_sizes() { "Mean free memory".into() } else { self.metric.label() }
    }

    fn show(&self, value: f64) -> String {
        if self.is_in_sizes() {
            return self.grid.memory.amount(value as u64);
        }
        let (number, unit) =
            (Measure::from(self.metric.unit()).show(value), metric_axis(self.metric).unit);
        format!("{number} {unit}").trim_end().into()
    }

    /// Whether neither may be ranked above the other.
    fn are_level(&self, a: Reading, b: Reading) -> bool {
        (a.1 - b.1).abs() <= a.2 + b.2 || self.show(a.1) == self.show(b.1)
    }

    /// Names the points of `all` that are `chosen`.
    fn places(&self, all: &[Reading], chosen: impl Fn(Reading) -> bool) -> String {
        let runs = all.chunk_by(|a, b| chosen(*a) == chosen(*b)).filter(|run| chosen(run[0]));
        let (opening, mut names): (_, Vec<_>) = match self.grid.x().filter(|_| self.has_curves()) {
            Some(x) => {
                let name = |run: &[Reading]| match run {
                    [first, _, .., last] => {
                        vec![format!("{} to {}", x.text(first.0), x.text(last.0))]
                    }
                    _ => run.iter().map(|reading| x.text(reading.0).to_string()).collect(),
                };
                (format!("at {}", x.label()), runs.flat_map(name).collect())
            }
            None => {
                let name = |reading: &Reading| self.grid.name(reading.0, self.grid.settings.iter());
                ("with".into(), runs.flatten().map(name).collect())
            }
        };
        if names.len() > 4 {
            let more = names.split_off(3).len();
            names.push(format!("{more} more"));
        }
        // A name of several settings has commas of its own.
        match names.iter().any(|name| name.contains(',')) {
            true => format!("{opening} {}", names.join("; with ")),
            false => {
                format!("{opening} {}", listed(&Vec::from_iter(names.iter().map(|name| &name[..]))))
            }
        }
    }

    fn range(&self, points: &[&Point]) -> String {
        let (label, all) = (self.label(), readings(points, self.metric));
        let is = if self.metric.unit() == Unit::Count { "are" } else { "is" };
        let Some([low, high]) = extremes(&all) else { return format!("{label}: no samples.") };
        let [least, most] = [low, high].map(|end| self.show(end.1));
        let mut told = if least == most {
            format!("{label} {is} {least}{}.", if all.len() > 1 { " throughout" } else { "" })
        } else if self.are_level(low, high) {
            format!("{label} {is} {least} to {most}, a difference that lies within its intervals.")
        } else {
            let end = |own: Reading, other: Reading, bound: &str| {
                let is_with =
                    |each: Reading| self.are_level(each, own) && !self.are_level(each, other);
                let is_alike =
                    all.iter().all(|&each| !is_with(each) || self.show(each.1) == self.show(own.1));
                format!(
                    "{} ({}{})",
                    self.places(&all, is_with),
                    if is_alike { "" } else { bound },
                    self.show(own.1)
                )
            };
            format!(
                "{label} {is} highest {} and lowest {}.",
                end(high, low, "up to "),
                end(low, high, "down to ")
            )
        };
        let is_bad = |reading: Reading| thrashes(reading.0) == Some(true);
        match all.iter().filter(|&&reading| is_bad(reading)).count() {
            count if count == 0 || !is_work(self.metric) => {}
            count if count == all.len() => told += " It thrashes throughout.",
            _ => told += &format!(" It thrashes {}.", self.places(&all, is_bad)),
        }
        told
    }

    fn shape(&self, &Shape { peak, ref all, thrashing }: &Shape) -> String {
        let at = |one: Reading| self.places(all, |each| std::ptr::eq(each.0, one.0));
        let (last, is_top) = (all[all.len() - 1], |each: Reading| {
            self.are_level(each, peak) && each.1 >= KNEE * peak.1
        });
        let knee = all
            .iter()
            .rfind(|each| each.1 >= KNEE * peak.1)
            .filter(|knee| !std::ptr::eq(knee.0, last.0));
        let ending = match thrashing {
            Some([first, end]) if std::ptr::eq(first.0, end.0) => {
                format!("It thrashes {}, where it is {}", at(first), self.show(first.1))
            }
            Some([first, end]) => format!(
                "It thrashes from{}, and is {} {}",
                at(first).trim_start_matches("at"),
                self.show(end.1),
                at(end)
            ),
            None if is_top(last) => "It does not thrash at any level tried".into(),
            None => format!("It does not thrash, and is {} {}", self.show(last.1), at(last)),
        };
        format!(
            "{} peaks at {} {}{}. {ending}.",
            self.label(),
            self.show(peak.1),
            self.places(all, is_top),
            knee.map_or(String::new(), |&knee| match self.places(all, is_top) == at(knee) {
                true => ", which is also its knee".into(),
                false => format!(", and its knee is {}", at(knee)),
            }),
        )
    }
}
