//! Distributions: each as bars on a log axis, as a CDF and as a tail plot, and their percentiles.

use super::MAX_SERIES;
use crate::{
    experiment::Point,
    metrics::{Distribution, Histogram, Histograms, Interval, Metric},
    report::{
        View,
        model::{
            Axis, Datum, Figure, Mark, Measure, Page, Plot, Role, Series, Spacing, Table, Value,
            slug,
        },
    },
};

/// The histograms of any more classes are only in the JSON.
pub const MAX_CLASSES: usize = 64;

/// The histograms of a run, or of one point's replications.
#[derive(Clone)]
pub struct Sampled {
    /// Empty for a lone run.
    pub name: String,
    /// That of its series in the page's other figures.
    pub style: usize,
    pub overall: Histograms,
    pub classes: Vec<(String, Histograms)>,
    /// The start and the length of the measured time, in nanoseconds.
    pub interval: [u64; 2],
    /// `overall`, split over that time. Only a lone run has them.
    pub intervals: Vec<Interval>,
}

impl Sampled {
    pub fn of_point(name: String, style: usize, point: &Point, warmup_ns: u64) -> Self {
        let classes = point
            .class_histograms
            .iter()
            .take(MAX_CLASSES)
            .map(|(name, packed)| (name.clone(), packed.unpack()));
        let elapsed = point.metrics.get(&Metric::Elapsed).and_then(|time| time.mean);
        Self {
            name,
            style,
            overall: point.histograms.unpack(),
            classes: classes.collect(),
            interval: [warmup_ns, elapsed.unwrap_or(0.0) as u64],
            intervals: Vec::new(),
        }
    }
}

/// Its key, as in the JSON, and its title.
pub fn names(distribution: Distribution) -> (&'static str, &'static str) {
    match distribution {
        Distribution::FaultLatency => ("fault_latency", "Fault latency"),
        Distribution::TimeBetweenFaults => ("time_between_faults", "Time between faults"),
        Distribution::DiskQueueWait => ("disk_queue_wait", "Disk queue wait"),
        Distribution::WritebackLatency => ("writeback_latency", "Writeback latency"),
        Distribution::ReadyWait => ("ready_wait", "Ready-queue wait"),
        Distribution::SuspensionLength => ("suspension_length", "Suspension length"),
        Distribution::Turnaround => ("turnaround", "Turnaround"),
        Distribution::ResidentSet => ("resident_set", "Resident-set size"),
    }
}

fn name(distribution: Distribution) -> Value {
    let (key, title) = names(distribution);
    Value::Named { key: key.into(), label: title.into() }
}

fn axis(distribution: Distribution) -> Axis {
    let (key, title) = names(distribution);
    let axis = match distribution {
        Distribution::ResidentSet => Axis::new(key, title, Measure::Count).counting("frames"),
        _ => Axis::new(format!("{key}_ns"), title, Measure::Nanoseconds),
    };
    axis.spaced(Spacing::Log)
}

/// Adds the figures and the table. `usual` is what the terminal shows unasked, as bars alone.
pub fn add(page: &mut Page, sampled: &[Sampled], view: &View, usual: Option<Distribution>) {
    let columns = [
        ("histogram", "Histogram"),
        ("of", "Of"),
        ("samples", "Samples"),
        ("mean", "Mean"),
        ("p50", "Median"),
        ("p90", "90 %"),
        ("p99", "99 %"),
        ("p99.9", "99.9 %"),
        ("max", "Maximum"),
    ];

    let mut table =
        Table { keys: 2, ..Table::new("percentiles", "Percentiles", Role::Detail, &columns) };
    for distribution in Distribution::ALL {
        let asked = view.histograms.contains(&distribution);
        let unasked = view.histograms.is_empty() && usual == Some(distribution);
        if view.brief && !asked && !unasked {
            continue;
        }
        let (key, title) = names(distribution);
        let curve = |name: &str, style, all: &Histograms| Curve {
            style,
            ..Curve::new(name, all.get(distribution))
        };
        let overall: Vec<_> = sampled
            .iter()
            .map(|one| {
                curve(if one.name.is_empty() { "all" } else { &one.name }, one.style, &one.overall)
            })
            .collect();
        let group = if distribution == Distribution::FaultLatency { "" } else { title };
        let [bars, cdf, tail] =
            figures(&slug(key), title, distribution, &overall).map(|figure| figure.under(group));
        if overall.iter().all(|curve| curve.samples == 0) {
            let group =
                if group.is_empty() { String::new() } else { format!("{title}: no samples") };
            page.figures.push(bars.under(group).in_terminal(asked || unasked));
        } else if bars.is_empty() {
            let bars = Figure { title: title.into(), absence: "every sample is zero", ..bars };
            page.figures.push(bars.in_terminal(asked || unasked));
        } else {
            let alone = overall.len() == 1;
            page.figures.extend([
                bars.in_terminal(alone && (asked || unasked)),
                cdf.in_terminal(asked),
                tail.in_terminal(asked),
            ]);
        }
        table.rows.extend(overall.iter().map(|curve| curve.percentiles(distribution)));

        for (index, one) in sampled.iter().enumerate().filter(|(_, one)| one.classes.len() > 1) {
            let at = if one.name.is_empty() { String::new() } else { format!(", {}", one.name) };
            let classes = one.classes.iter().zip(0..);
            let classes: Vec<_> = classes.map(|((name, all), at)| curve(name, at, all)).collect();
            table.rows.extend(classes.iter().map(|class| {
                let mut row = class.percentiles(distribution);
                row[1] = Value::Text(format!("{}{at}", class.name));
                row
            }));
            if index == 0 {
                let drawn = figures(
                    &slug(&format!("{key} by class")),
                    &format!("{title} by class{at}"),
                    distribution,
                    &classes,
                );
                let drawn = drawn.into_iter().filter(|figure| !figure.is_empty());
                page.figures.extend(drawn.map(|figure| figure.under(format!("{title} by class"))));
            }
        }
    }
    if !view.histograms.is_empty() {
        let mut asked = Table {
            id: "chosen-percentiles".into(),
            title: "Chosen percentiles".into(),
            role: Role::Requested,
            ..table.clone()
        };
        asked.rows.retain(|row| view.histograms.iter().any(|&of| row[0] == name(of)));
        page.tables.push(asked);
    }
    page.tables.push(table);
}

fn figures(id: &str, title: &str, distribution: Distribution, curves: &[Curve]) -> [Figure; 3] {
    let values = axis(distribution);
    let share = |key: &str, label: &str| Axis::new(key, label, Measure::Share);
    let drawn = &curves[..curves.len().min(MAX_SERIES)];
    let plot = |mark: Mark, data: &dyn Fn(&Curve) -> Vec<Datum>| {
        Plot::Curves(
            drawn
                .iter()
                .map(|curve| Series::new(&curve.name, mark, curve.style, data(curve)))
                .collect(),
        )
    };
    let edges = edges(drawn);
    let bins = plot(Mark::Bins, &|curve| curve.bins(&edges));
    // A log axis has no place for zero.
    let zeros = match drawn {
        [only] if only.below(1.0) > 0.0 => {
            format!(" ({} are zero)", Measure::Share.show(only.below(1.0)))
        }
        _ if drawn.iter().any(|curve| curve.below(1.0) > 0.0) => " (zeros are off the axis)".into(),
        _ => String::new(),
    };
    let left_out = match curves.len() - drawn.len() {
        0 => String::new(),
        more => format!("{more} more are only in the table of percentiles."),
    };
    let percentile = share("percentile", "Percentile").spaced(Spacing::Tail);
    [
        Figure::new(
            &format!("{id}-bars"),
            format!("{title}{zeros}"),
            values.clone(),
            share("share", "Share of samples"),
            bins,
        ),
        Figure::new(
            &format!("{id}-cdf"),
            format!("{title}: cumulative"),
            values.clone(),
            share("share_at_or_below", "Samples at or below"),
            plot(Mark::Steps, &Curve::cdf),
        ),
        Figure::new(
            &format!("{id}-tail"),
            format!("{title}: the tail"),
            percentile,
            values,
            plot(Mark::Line, &Curve::tail),
        ),
    ]
    .map(|figure| figure.captioned(&left_out))
}

/// Twenty to a decade, about evenly spaced on a log axis, from 1 to past any sample. The first few
/// repeat, since they are whole.
pub fn round_numbers() -> impl Iterator<Item = f64> {
    const DECADE: [f64; 20] = [
        1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.0, 2.25, 2.5, 2.8, 3.2, 3.6, 4.0, 4.5, 5.0, 5.6, 6.3,
        7.1, 8.0, 9.0,
    ];
    (0..=20).flat_map(|power| DECADE.map(|edge| (edge * 10f64.powi(power)).round()))
}

/// The edges of bars that enclose every sample above zero.
fn edges(curves: &[Curve]) -> Vec<f64> {
    let values = || {
        curves.iter().flat_map(|curve| &curve.steps).map(|step| step.x).filter(|&value| value > 0.0)
    };
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(1.0, f64::max));
    let stride = match high / low {
        ..20.0 => 1,
        ..1e4 => 2,
        _ => 4,
    };
    let mut all: Vec<f64> = round_numbers().step_by(stride).collect();
    all.dedup();
    let (first, last) =
        (all.partition_point(|&edge| edge <= low), all.partition_point(|&edge| edge <= high));
    all.get(first.saturating_sub(1)..=last).unwrap_or_default().to_vec()
}

/// A histogram as its cumulative distribution.
struct Curve {
    name: String,
    style: usize,
    samples: u64,
    mean: f64,
    /// Each recorded value, with the share of the samples at or below it.
    steps: Vec<Datum>,
}

impl Curve {
    fn new(name: &str, histogram: Option<&Histogram>) -> Self {
        let mut curve =
            Self { name: name.into(), style: 0, samples: 0, mean: 0.0, steps: Vec::new() };
        if let Some(Histogram(histogram)) = histogram {
            let step = |at: hdrhistogram::iterators::IterationValue<u64>| {
                Datum::at(at.value_iterated_to() as f64, at.quantile())
            };
            curve.steps = histogram.iter_recorded().map(step).collect();
            (curve.samples, curve.mean) = (histogram.len(), histogram.mean());
        }
        curve
    }

    fn below(&self, value: f64) -> f64 {
        self.steps[..self.steps.partition_point(|step| step.x < value)]
            .last()
            .map_or(0.0, |step| step.y)
    }

    fn quantile(&self, share: f64) -> Option<f64> {
        self.steps
            .get(self.steps.partition_point(|step| step.y < share))
            .or(self.steps.last())
            .map(|step| step.x)
    }

    /// Each bin at its lower edge, and a last, empty one that closes the others.
    fn bins(&self, edges: &[f64]) -> Vec<Datum> {
        let share = |at: usize| {
            edges.get(at + 1).map_or(0.0, |&next| self.below(next) - self.below(edges[at]))
        };
        let filled = || (0..edges.len()).filter(|&at| share(at) > 0.0);
        let span = filled().min().zip(filled().max()).map_or(0..0, |(first, last)| first..last + 2);
        span.map(|at| Datum::at(edges[at], share(at))).collect()
    }

    /// Thinned to steps that can be seen.
    fn cdf(&self) -> Vec<Datum> {
        let first = self.steps.iter().find(|step| step.x > 0.0);
        let mut data = Vec::from_iter(first.map(|step| Datum::at(step.x, self.below(1.0))));
        for step in self.steps.iter().filter(|step| step.x > 0.0) {
            if data.last().is_some_and(|last| {
                step.y - last.y >= 0.01 || step.x > last.x * 1.5 || step.y >= 1.0
            }) {
                data.push(*step);
            }
        }
        data
    }

    /// As far out as there are samples for.
    fn tail(&self) -> Vec<Datum> {
        let tenths = ((self.samples as f64).log10().min(5.0) * 10.0) as u32;
        let shares = (0..=tenths).map(|tenth| 1.0 - 0.1f64.powf(f64::from(tenth) / 10.0));
        shares.filter_map(|share| Some(Datum::at(share, self.quantile(share)?))).collect()
    }

    fn percentiles(&self, distribution: Distribution) -> Vec<Value> {
        let measure = axis(distribution).measure;
        let samples = Value::Named { key: "0".into(), label: "no samples".into() };
        let mut row = vec![
            name(distribution),
            Value::text(&self.name),
            if self.samples == 0 { samples } else { Value::count(self.samples) },
            Value::number((self.samples > 0).then_some(self.mean), measure),
        ];
        row.extend(
            [0.5, 0.9, 0.99, 0.999, 1.0].map(|share| Value::number(self.quantile(share), measure)),
        );
        row
    }
}
