//! What a sweep's curves come to, in sentences and in marks on the figure.

use super::grid::{Curve, Grid};
use crate::{
    experiment::Point,
    metrics::{Metric, MetricKey, Unit},
    report::{
        model::{Measure, Note},
        pages::{MAX_SERIES, metric_axis},
    },
};

/// A curve thrashes if past its peak it falls below this share of it, with more faults.
const COLLAPSED: f64 = 0.5;
/// The thrashing began where the curve last fell below this share of its peak.
const ONSET: f64 = 0.8;

type Reading<'a> = (&'a Point, f64);

/// A curve of useful work against the multiprogramming level.
pub struct Shape<'a> {
    pub peak: Reading<'a>,
    /// The lowest point from the peak on.
    trough: Reading<'a>,
    /// The first and the last point that thrash.
    thrashing: Option<[&'a Point; 2]>,
}

fn readings<'a>(points: &[&'a Point], metric: &MetricKey) -> Vec<Reading<'a>> {
    points.iter().filter_map(|&point| Some((point, point.mean(metric)?))).collect()
}

/// The positions of the first lowest and the first highest.
fn extremes(readings: &[Reading]) -> Option<[usize; 2]> {
    let first = |sign: f64| {
        (0..readings.len())
            .min_by(|&a, &b| (sign * readings[a].1).total_cmp(&(sign * readings[b].1)))
    };
    Some([first(1.0)?, first(-1.0)?])
}

impl<'a> Shape<'a> {
    pub fn of(grid: &Grid, curve: &Curve<'a>, metric: &MetricKey) -> Option<Self> {
        grid.x().filter(|x| x.path == "mpl" && x.numbers.is_some())?;
        if *metric != Metric::CpuUtilization && *metric != Metric::Throughput {
            return None;
        }
        let all = readings(&curve.points, metric);
        let after = &all[extremes(&all)?[1]..];
        let lowest = extremes(after)?[0];
        let (peak, trough) = (after[0], after[lowest]);
        let faults =
            |(point, _): Reading| point.mean(&Metric::FaultsPerReference).unwrap_or(f64::MAX);
        let thrashing =
            (trough.1 < COLLAPSED * peak.1 && faults(trough) > faults(peak)).then(|| {
                let low = |reading: &&Reading| reading.1 < ONSET * peak.1;
                [
                    after[..lowest].iter().rev().take_while(low).last(),
                    after[lowest..].iter().take_while(low).last(),
                ]
                .map(|end| end.unwrap_or(&trough).0)
            });
        Some(Self { peak, trough, thrashing })
    }
}

/// The peak and the thrashing region of the curve that thrashes soonest, or else the highest peak.
pub fn marks(grid: &Grid, curves: &[Curve], metric: &MetricKey) -> Vec<Note> {
    let Some(x) = grid.x() else { return Vec::new() };
    let shapes = curves.iter().filter_map(|curve| Some((curve, Shape::of(grid, curve, metric)?)));
    let rank = |shape: &Shape| {
        shape.thrashing.map_or((f64::MAX, -shape.peak.1), |[first, _]| (x.place(first), 0.0))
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
        x: [x.place(first) - 0.5, x.place(last) + 0.5],
        label: of("thrashing"),
    });
    [Note::Ring { x: x.place(peak.0), y: peak.1, label: of("peak") }]
        .into_iter()
        .chain(region)
        .collect()
}

/// One for each curve, or one for the whole grid if it is not a few curves.
pub fn sentences(grid: &Grid, metric: &MetricKey) -> Vec<String> {
    let (label, unit) = (metric.label(), metric_axis(metric).unit);
    let show = |value: f64| {
        format!("{} {unit}", Measure::from(metric.unit()).show(value)).trim_end().to_string()
    };
    let is = if metric.unit() == Unit::Count { "are" } else { "is" };
    let range = |points: &[&Point], place: &dyn Fn(&Point) -> String| {
        let all = readings(points, metric);
        match extremes(&all).map(|ends| ends.map(|at| all[at])) {
            None => format!("{label}: no samples."),
            Some([low, high]) if show(low.1) == show(high.1) => format!(
                "{label} {is} {}{}.",
                show(low.1),
                if all.len() > 1 { " throughout" } else { "" }
            ),
            Some([low, high]) => format!(
                "{label} {is} highest {} ({}) and lowest {} ({}).",
                place(high.0),
                show(high.1),
                place(low.0),
                show(low.1)
            ),
        }
    };
    let Some(x) = grid.x().filter(|x| x.numbers.is_some() && grid.curves.len() <= MAX_SERIES)
    else {
        let points: Vec<_> = grid.curves.iter().flat_map(|curve| curve.points.clone()).collect();
        return vec![range(&points, &|point| {
            format!("with {}", grid.name(point, grid.settings.iter()))
        })];
    };
    let at = |point: &Point| format!("at {} {}", x.label(), x.text(point));
    let sentence = |curve: &Curve| {
        let Some(Shape { peak, trough, thrashing }) = Shape::of(grid, curve, metric) else {
            return range(&curve.points, &at);
        };
        let ending = match thrashing {
            Some([first, _]) if std::ptr::eq(first, trough.0) => format!(
                "and thrashes from MPL {}, where it falls to {}",
                x.text(first),
                show(trough.1)
            ),
            Some([first, _]) => format!(
                "and thrashes from MPL {}, falling to {} {}",
                x.text(first),
                show(trough.1),
                at(trough.0)
            ),
            None if std::ptr::eq(peak.0, curve.points[curve.points.len() - 1]) => {
                "and does not thrash up to there, the highest tried".into()
            }
            None if trough.1 < ONSET * peak.1 => {
                format!("and sags to {} {}", show(trough.1), at(trough.0))
            }
            None => {
                format!("and does not thrash: past the peak it holds {} or more", show(trough.1))
            }
        };
        format!("{label} peaks at {} {} {ending}.", show(peak.1), at(peak.0))
    };
    let named = |curve: &Curve| {
        if curve.name.is_empty() {
            sentence(curve)
        } else {
            format!("{}: {}", curve.name, sentence(curve))
        }
    };
    grid.curves.iter().map(named).collect()
}
