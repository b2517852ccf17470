//! The page of a sweep, whatever the shape of its grid.

mod findings;
mod grid;
mod overlay;
mod tables;

use super::{
    MAX_SERIES, failure_table,
    histograms::{self, Sampled},
    keys, metric_axis, metric_id, spread_out, subject, with_asked,
};
use crate::{
    error::{Error, Result},
    experiment::{Point, SweepResult},
    metrics::{Metric, MetricKey},
    ordering::Order,
    report::{
        View,
        model::{
            Axis, Cell, Figure, Mark, Measure, Page, Plot, Role, Series, Spacing, counted, listed,
            printable,
        },
        view::same_value,
    },
};
use grid::{Grid, Setting};
use indexmap::{IndexMap, IndexSet};
pub use tables::INTERVALS;

/// What explains a thrashing curve, after the curve itself.
const USUAL: [Metric; 4] =
    [Metric::CpuUtilization, Metric::FaultRate, Metric::DiskUtilization, Metric::MeanActive];
/// Heat maps of one metric, and points whose histograms are shown unasked.
const FEW: usize = 4;
/// With more curves than this, the table has a row for each point and not a column for each curve.
const MAX_COLUMNS: usize = 32;
/// Bars in one figure.
const MAX_CATEGORIES: usize = 48;

pub fn page(sweep: &SweepResult, view: &View) -> Result<(Page, Vec<Sampled>)> {
    let grid = Grid::new(sweep, view.x.as_deref())?;
    let overlay = view
        .measured
        .as_ref()
        .map(|measured| overlay::metric(measured, view.metrics.first()))
        .transpose()?;
    let main = match (&view.metrics[..], &overlay) {
        ([], Some((measured, _))) => vec![measured.clone()],
        ([], None) => keys(&[Metric::CpuUtilization]),
        (asked, _) => with_asked(&[], asked),
    };
    let all = with_asked(&main, &keys(&USUAL));
    let mut page = Page {
        title: title(&grid),
        subject: format!(
            "{}; {}",
            extent(sweep),
            subject(
                &sweep.config,
                &Vec::from_iter(grid.settings.iter().map(|setting| setting.path.clone()))
            )
        ),
        findings: main.iter().flat_map(|metric| findings::sentences(&grid, metric)).collect(),
        warnings: sweep.warnings.clone(),
        ..Page::default()
    };
    if !sweep.failures.is_empty() {
        let failed = counted(sweep.failures.len() as u64, "run", "runs");
        page.warnings.push(format!(
            "{failed} failed. A point's figures come from its other replications, if it has any."
        ));
    }

    if let Some(x) = grid.x().filter(|x| x.values.len() > 1) {
        for metric in &all {
            page.figures.push(curves_figure(&grid, x, metric).in_terminal(main.contains(metric)));
            if main.contains(metric) {
                page.figures.extend(heat_maps(sweep, &grid, x, metric));
            }
        }
    }
    if (2..=MAX_COLUMNS).contains(&grid.curves.len()) {
        page.tables.extend(main.iter().filter_map(|metric| tables::by_curve(&grid, metric)));
        page.tables.push(tables::by_point(sweep, &grid, "points", Role::Detail, &all));
    } else {
        // Three columns fit a terminal.
        let shown = if view.metrics.is_empty() { &all[..3] } else { &main };
        page.tables.push(tables::by_point(sweep, &grid, "points", Role::Summary, shown));
    }
    if let (Some(measured), Some((metric, column))) = (&view.measured, overlay) {
        overlay::add(&mut page, &grid, measured, &metric, column)?;
    }
    page.tables.extend(tables::differences(sweep, &grid, &main));
    page.tables.extend(failure_table(&sweep.failures));
    let kept: IndexSet<_> = sweep.points.iter().flat_map(|point| point.metrics.keys()).collect();
    let kept = Vec::from_iter(kept.into_iter().cloned());
    page.tables.push(tables::by_point(sweep, &grid, "result", Role::Data, &kept));

    let chosen = chosen_points(sweep, &grid, view)?;
    if !view.brief {
        page.tables.extend(tables::for_notebooks(sweep, &grid, &chosen));
    }
    let mut sampled = Vec::new();
    if !view.brief || !view.histograms.is_empty() {
        let of = |&point: &&Point| {
            let name = grid.name(point, grid.settings.iter());
            Sampled::of_point(name, style(&grid, &chosen, point), point, sweep.config.warmup.0)
        };
        sampled.extend(chosen.iter().map(of));
        histograms::add(&mut page, &sampled, view, None);
    }
    Ok((page, sampled))
}

/// A chosen point has the colour of its curve, and the last chosen on a curve its dash too.
fn style(grid: &Grid, chosen: &[&Point], point: &Point) -> usize {
    let place =
        |among: &[&Point], point| among.iter().position(|&other| std::ptr::eq(other, point));
    let (drawn, at) = (spread_out(&grid.curves, MAX_SERIES), place(chosen, point).unwrap_or(0));
    match drawn.iter().position(|curve| place(&curve.points, point).is_some()) {
        _ if drawn.len() == 1 => at,
        Some(style) => {
            let is_fellow = |other: &&&Point| place(&drawn[style].points, **other).is_some();
            Series::variant(style, chosen[at + 1..].iter().filter(is_fellow).count())
        }
        None => drawn.len() + at,
    }
}

fn title(grid: &Grid) -> String {
    let labels: Vec<_> = grid.settings.iter().map(Setting::label).collect();
    if labels.is_empty() {
        "Replications of one config".into()
    } else {
        format!("Sweep of {}", listed(&labels))
    }
}

fn extent(sweep: &SweepResult) -> String {
    let reps = || sweep.points.iter().map(|point| point.reps);
    let (fewest, most) = (reps().min().unwrap_or(0), reps().max().unwrap_or(0));
    let from = if fewest < most { format!("{fewest} to ") } else { String::new() };
    format!(
        "{} with {from}{} each",
        counted(sweep.points.len() as u64, "point", "points"),
        counted(most, "run", "runs")
    )
}

/// Curves along a numeric setting, and bars for any other.
fn curves_figure(grid: &Grid, x: &Setting, metric: &MetricKey) -> Figure {
    let drawn = spread_out(&grid.curves, MAX_SERIES);
    let series = drawn.iter().enumerate().map(|(style, curve)| {
        let name = if curve.name.is_empty() { metric.label() } else { curve.name.clone() };
        Series::new(name, Mark::Joined, style, grid.data(curve, metric))
    });
    let mut series: Vec<_> = series.collect();
    let mut caption = Vec::new();
    if series.iter().flat_map(|series| &series.data).any(|datum| datum.spread.is_some()) {
        caption.push(format!(
            "{} are 95 % confidence intervals.",
            if x.numbers.is_some() { "Bands" } else { "Whiskers" }
        ));
    }
    let mut title = format!(
        "{} {} {}",
        metric.label(),
        if x.numbers.is_some() { "against" } else { "by" },
        x.label()
    );
    if drawn.len() < grid.curves.len() {
        title += &format!(" ({} of {} series)", drawn.len(), grid.curves.len());
    }
    let mut axis = x.axis();
    let plot = match &mut axis.spacing {
        Spacing::Categories(names) => {
            if names.len() > MAX_CATEGORIES {
                title += &format!(" (the first {MAX_CATEGORIES})");
                names.truncate(MAX_CATEGORIES);
                series
                    .iter_mut()
                    .for_each(|series| series.data.retain(|datum| datum.x < MAX_CATEGORIES as f64));
            }
            Plot::Bars { series, stacked: false }
        }
        _ => Plot::Curves(series),
    };
    let mut notes = findings::marks(grid, &drawn, metric);
    if notes.is_empty() {
        // The region is worth seeing behind the metrics that explain it.
        notes = findings::marks(grid, &drawn, &Metric::CpuUtilization.into())
            .into_iter()
            .skip(1)
            .collect();
    }
    Figure::new(&metric_id(metric), title, axis, metric_axis(metric), plot)
        .noting(notes)
        .captioned(caption.join(" "))
}

/// If a second setting is numeric too: a map for each of the first few values of any others.
fn heat_maps(sweep: &SweepResult, grid: &Grid, x: &Setting, metric: &MetricKey) -> Vec<Figure> {
    let Some(y) = grid.others().find(|other| other.numbers.is_some() && x.numbers.is_some()) else {
        return Vec::new();
    };
    // Cells are of one size, in order of value, however the values are spaced.
    let ranked = |setting: &Setting| {
        let numbers = setting.numbers.as_ref().map_or(&[][..], |(numbers, _)| numbers);
        let mut order: Vec<usize> = (0..numbers.len()).collect();
        order.order_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        let mut ranks = vec![0.0; order.len()];
        order.iter().zip(0..).for_each(|(&index, rank)| ranks[index] = f64::from(rank));
        let names = order.iter().map(|&index| setting.values[index].clone()).collect();
        (
            Axis { measure: Measure::Count, ..setting.axis() }.spaced(Spacing::Categories(names)),
            ranks,
        )
    };
    let ((across, columns), (up, rows)) = (ranked(x), ranked(y));
    let mut maps: IndexMap<String, Vec<Cell>> = IndexMap::new();
    for point in &sweep.points {
        let span = |rank: f64| [rank - 0.5, rank + 0.5];
        let value = point.mean(metric);
        let cell = Cell { x: span(columns[x.index(point)]), y: span(rows[y.index(point)]), value };
        maps.entry(grid.name(point, grid.others().filter(|other| other.path != y.path)))
            .or_default()
            .push(cell);
    }
    let figure = |(index, (name, cells)): (usize, (String, Vec<Cell>))| {
        let (id, of) = if name.is_empty() {
            Default::default()
        } else {
            (format!("-{}", index + 1), format!(", {name}"))
        };
        let plot = Plot::Heat {
            cells,
            value: metric_axis(metric).spaced(Spacing::Tight),
            blank: "no result",
        };
        let title = format!("{} by {} and {}{of}", metric.label(), y.label(), x.label());
        Figure::new(
            &format!("{}-map{id}", metric_id(metric)),
            title,
            across.clone(),
            up.clone(),
            plot,
        )
    };
    let mut maps: Vec<_> = maps.into_iter().take(FEW).enumerate().map(figure).collect();
    Figure::share_scales(&mut maps);
    maps
}

/// Those asked for. Otherwise the first curve's peak and each curve's end, or a few points evenly spaced.
fn chosen_points<'a>(
    sweep: &'a SweepResult,
    grid: &Grid<'a>,
    view: &View,
) -> Result<Vec<&'a Point>> {
    let mut chosen: Vec<&Point> = Vec::new();
    for conditions in &view.points {
        let mut matching: Vec<&Point> = sweep.points.iter().collect();
        for condition in conditions {
            let setting = &grid.settings[grid.find(&condition.name, "--point")?];
            matching.retain(|point| same_value(&setting.text(point), &condition.value));
            if matching.is_empty() {
                let values = printable(
                    &spread_out(&Vec::from_iter(setting.values.iter().cloned()), 40).join(", "),
                );
                return Err(Error::input(format!(
                    "--point: no point has {}={}. Its values are: {values}",
                    setting.path, condition.value
                )));
            }
        }
        chosen.extend(matching);
    }
    if view.points.is_empty() {
        match grid
            .curves
            .first()
            .and_then(|first| findings::Shape::of(grid, first, &Metric::CpuUtilization.into()))
        {
            Some(shape) => {
                chosen.push(shape.peak.0);
                chosen.extend(
                    spread_out(&grid.curves, FEW - 1)
                        .iter()
                        .filter_map(|curve| curve.points.last()),
                );
            }
            None => chosen = spread_out(&Vec::from_iter(&sweep.points), FEW),
        }
    }
    let mut seen = std::collections::HashSet::new();
    chosen.retain(|&point| seen.insert(std::ptr::from_ref(point)));
    if chosen.len() > MAX_SERIES {
        return Err(Error::input(format!(
            "--point picks {} points, and a figure holds {MAX_SERIES}: name more settings, as in --point mpl=8,load_control=Off",
            chosen.len()
        )));
    }
    Ok(chosen)
}
