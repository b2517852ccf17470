//! The page of a tuning search.

use super::{
    datum, failure_table,
    histograms::{self, Sampled},
    keys, metric_axis, metric_heading, metric_id, metric_name, metric_value, quantity,
    setting_axis, setting_text, shown_setting, subject, tidy, with_asked,
};
use crate::{
    experiment::{
        Point, TuneResult,
        tune::{Candidate, Direction, Kind, Parameter},
    },
    metrics::{Metric, MetricKey},
    report::{
        View,
        model::{
            Axis, Cell, Column, Datum, Figure, Mark, Measure, Note, Page, Plot, Role, Series,
            Spacing, Table, Value, counted,
        },
    },
};

/// Styles.
const CANDIDATES: usize = 0;
const BASELINE: usize = 1;
const INFEASIBLE: usize = 6;
/// Four settings make this many pairs.
const MAX_MAPS: usize = 6;

pub fn page(tune: &TuneResult, view: &View) -> (Page, Vec<Sampled>) {
    let objective = &tune.objective.metric;
    let aim = if tune.objective.direction == Direction::Maximize { "highest" } else { "lowest" };
    let judged = with_asked(
        std::slice::from_ref(objective),
        &Vec::from_iter(tune.constraints.iter().map(|limit| limit.metric.clone())),
    );
    let usual =
        [Metric::CpuUtilization, Metric::Throughput, Metric::FaultRate, Metric::FaultLatencyP99];
    let mut page = Page {
        title: match tune.seeks.zip(tune.parameters.first()) {
            Some((seeks, only)) => format!("The {} {} within bounds", seeks.name(), only.path),
            None => format!("Tuning for the {aim} {objective}"),
        },
        subject: format!(
            "{} in {} of a budget of {}; {}",
            counted(tune.candidates.len() as u64, "candidate", "candidates"),
            counted(tune.runs, "run", "runs"),
            tune.budget,
            subject(&tune.config, &[])
        ),
        findings: tune.findings.clone(),
        warnings: tune.warnings.clone(),
        tables: vec![
            outcome(tune, &with_asked(&with_asked(&judged, &keys(&usual)), &view.metrics)),
            candidates(tune, &judged),
        ],
        ..Page::default()
    };
    // A limit is found by its first constraint.
    let first = tune.seeks.and(tune.constraints.first()).map_or(objective, |bound| &bound.metric);
    for (metric, is_first) in judged.iter().map(|metric| (metric, metric == first)) {
        page.figures.extend(maps(tune, metric));
        let parameters = tune.parameters.iter().enumerate();
        let responses = parameters.map(|(at, parameter)| response(tune, at, parameter, metric));
        let mut responses: Vec<_> = responses.map(|one| one.in_terminal(is_first)).collect();
        Figure::share_scales(&mut responses);
        page.figures.extend(responses);
    }
    page.tables.extend(failure_table(&tune.failures));
    let sampled = [("baseline", BASELINE, &tune.baseline), ("chosen", CANDIDATES, &tune.best)].map(
        |(name, style, point)| Sampled::of_point(name.into(), style, point, tune.config.warmup.0),
    );
    histograms::add(&mut page, &sampled, view, None);
    if !view.brief {
        let (column, place) =
            ([Column::new("point", "")], |of: &Sampled| vec![Value::text(&of.name)]);
        let points = sampled.iter().map(place).zip([&tune.baseline, &tune.best]);
        page.tables.extend(tidy::replications(&column, &Vec::from_iter(points)));
        page.tables.extend(tidy::bins(&column, sampled.iter().map(|of| (place(of), of.clone()))));
    }
    (page, sampled.into())
}

fn outcome(tune: &TuneResult, metrics: &[MetricKey]) -> Table {
    let columns = [("name", ""), ("baseline", "Baseline"), ("best", "Chosen")];
    let mut table = Table::new(
        "summary",
        "The choice against the baseline, on fresh seeds",
        Role::Summary,
        &columns,
    );
    let both = |name: Value, value: &dyn Fn(&Point) -> Value| {
        vec![name, value(&tune.baseline), value(&tune.best)]
    };
    for Parameter { path, .. } in &tune.parameters {
        let value = |point: &Point| {
            point
                .params
                .get(path)
                .filter(|value| !value.is_null())
                .map_or(Value::Missing, |value| Value::Text(shown_setting(path, value)))
        };
        table.rows.push(both(Value::text(path), &value));
    }
    table.rows.extend(metrics.iter().map(|metric| {
        both(metric_name(metric), &|point| metric_value(metric, point.metrics.get(metric)))
    }));
    table.note = super::sweep::INTERVALS.into();
    table
}

fn candidates(tune: &TuneResult, metrics: &[MetricKey]) -> Table {
    let mut table = Table::new("result", "Every candidate, in the order tried", Role::Detail, &[]);
    table.columns.extend(
        tune.parameters.iter().map(|parameter| Column::new(&parameter.path, &parameter.path)),
    );
    table
        .columns
        .extend([Column::new("reps", "Runs"), Column::new("feasible", "Meets the constraints")]);
    table.columns.extend(
        metrics.iter().map(|metric| Column::new(metric.to_string(), metric_heading(metric))),
    );
    table.rows.extend(tune.candidates.iter().map(|candidate| {
        let setting = |parameter: &Parameter| {
            candidate
                .params
                .get(&parameter.path)
                .map_or(Value::Missing, |value| Value::Text(setting_text(value)))
        };
        let feasible = Value::Named {
            key: candidate.feasible.to_string(),
            label: if candidate.feasible { "yes" } else { "no" }.into(),
        };
        let values =
            metrics.iter().map(|metric| metric_value(metric, candidate.metrics.get(metric)));
        tune.parameters
            .iter()
            .map(setting)
            .chain([Value::count(candidate.reps), feasible])
            .chain(values)
            .collect()
    }));
    table
}

/// Every candidate against one parameter. With several, the others vary between the points.
fn response(tune: &TuneResult, index: usize, parameter: &Parameter, metric: &MetricKey) -> Figure {
    let (x, factor) = axis(parameter);
    let measure = x.measure;
    let place = |candidate: &Candidate| -> Option<Datum> {
        // An interval from two or three runs is so wide that it would hide the response.
        let spread =
            |datum: Datum| Datum { spread: datum.spread.filter(|_| candidate.reps > 3), ..datum };
        datum(candidate.coordinates.get(index)? * factor, candidate.metrics.get(metric)).map(spread)
    };
    let tried = |feasible: bool| {
        tune.candidates
            .iter()
            .filter(move |candidate| candidate.feasible == feasible)
            .filter_map(place)
    };
    let mark = if tune.parameters.len() == 1 { Mark::Joined } else { Mark::Points };
    let baseline = tune.baseline.params.get(&parameter.path);
    let baseline = baseline.and_then(|value| quantity(&shown_setting(&parameter.path, value)));
    let baseline = baseline
        .filter(|&(_, of)| of == measure)
        .and_then(|(x, _)| datum(x, tune.baseline.metrics.get(metric)));
    let series = vec![
        Series::new("candidates", mark, CANDIDATES, tried(true)),
        Series::new("outside the constraints", Mark::Points, INFEASIBLE, tried(false)),
        Series::new("baseline", Mark::Points, BASELINE, baseline),
    ];
    let best = tune
        .candidates
        .iter()
        .find(|candidate| candidate.params == tune.best.params)
        .and_then(place);
    let limits = tune.constraints.iter().filter(|limit| limit.metric == *metric);
    let notes =
        (best.map(|best| Note::Ring { x: best.x, y: best.y, label: "chosen".into() }).into_iter())
            .chain(parameter.plateau.map(|span| Note::Region {
                x: span.map(|end| end * factor),
                label: "plateau".into(),
            }))
            .chain(limits.map(|limit| Note::Level { y: limit.bound, label: "limit".into() }));
    let title = format!("{} against {}", metric.label(), parameter.path);
    let others =
        if mark == Mark::Points { " The other settings differ from point to point." } else { "" };
    let caption = match tune.seeks {
        Some(_) => "Each point is one run.".into(),
        None => format!(
            "The choice keeps clear of the plateau's edges, so another may score a little better.{others}"
        ),
    };
    Figure::new(
        &format!("response-{}-{}", index + 1, metric_id(metric)),
        title,
        x,
        metric_axis(metric).spaced(Spacing::Close),
        Plot::Curves(series),
    )
    .noting(notes)
    .captioned(caption)
}

/// Also what a coordinate is multiplied by to lie on it.
fn axis(parameter: &Parameter) -> (Axis, f64) {
    let (measure, factor) = match parameter.kind {
        Kind::Integer | Kind::Real => (Measure::Count, 1.0),
        Kind::Nanoseconds => (Measure::Nanoseconds, 1.0),
        Kind::Percent => (Measure::Share, 0.01),
        Kind::Bytes => (Measure::Memory(1), 1.0),
    };
    let spacing = if parameter.logarithmic { Spacing::Log } else { Spacing::Tight };
    (setting_axis(&parameter.path, measure).spaced(spacing), factor)
}

/// For each pair of parameters, the candidates as discs shaded by `metric`. Nothing is painted
/// between them, since nothing was simulated there.
fn maps(tune: &TuneResult, metric: &MetricKey) -> Vec<Figure> {
    let count = tune.parameters.len();
    let map = |pair: [usize; 2]| {
        let [(x, across), (y, up)] = pair.map(|at| axis(&tune.parameters[at]));
        let place = |candidate: &Candidate| {
            let [x, y] = pair.map(|at| candidate.coordinates.get(at));
            Some((x? * across, y? * up))
        };
        let cell = |candidate: &Candidate| {
            let ((x, y), value) = (place(candidate)?, candidate.metrics.get(metric)?.mean);
            Some(Cell { x: [x; 2], y: [y; 2], value: value.filter(|_| candidate.feasible) })
        };
        let ring = |(point, label): (&Point, &str)| {
            let (x, y) = place(tune.candidates.iter().find(|one| one.params == point.params)?)?;
            Some(Note::Ring { x, y, label: label.into() })
        };
        let rings = [(&tune.best, "chosen"), (&tune.baseline, "baseline")].into_iter();
        let plot = Plot::Heat {
            cells: tune.candidates.iter().filter_map(cell).collect(),
            value: metric_axis(metric).spaced(Spacing::Tight),
            blank: if tune.constraints.is_empty() { "no result" } else { "ruled out" },
        };
        let id = format!("map-{}-{}-{}", pair[0] + 1, pair[1] + 1, metric_id(metric));
        let title = format!("{} by {} and {}", metric.label(), x.key, y.key);
        let others = if count > 2 { " The other settings differ from disc to disc." } else { "" };
        Figure::new(&id, title, x, y, plot)
            .noting(rings.filter_map(ring))
            .captioned(format!("Each disc is a candidate that was simulated.{others}"))
    };
    let pairs = (0..count).flat_map(|second| (0..second).map(move |first| [first, second]));
    pairs.take(MAX_MAPS).map(map).collect()
}
