//! A sweep's tables.

use super::grid::Grid;
use crate::{
    experiment::{Point, SweepResult},
    metrics::MetricKey,
    report::{
        model::{Column, Role, Table, Value},
        pages::{histograms::Sampled, metric_heading, metric_id, metric_value, tidy},
    },
};

pub const INTERVALS: &str = "± is half the width of the 95 % confidence interval.";

fn noted(mut table: Table) -> Table {
    if table
        .rows
        .iter()
        .flatten()
        .any(|value| matches!(value, Value::Number { spread: Some(_), .. }))
    {
        table.note = INTERVALS.into();
    }
    table
}

/// A row for each value of `x` and a column for each curve.
pub fn by_curve(grid: &Grid, metric: &MetricKey) -> Option<Table> {
    let x = grid.x()?;
    let mut table = Table::new(
        &metric_id(metric),
        metric_heading(metric),
        Role::Summary,
        &[(&x.path, x.label())],
    );
    table.columns.extend(grid.curves.iter().map(|curve| Column::new(&curve.name, &curve.name)));
    table.rows = vec![vec![Value::Missing; table.columns.len()]; x.values.len()];
    for (column, curve) in grid.curves.iter().enumerate() {
        for point in &curve.points {
            let row = &mut table.rows[x.index(point)];
            (row[0], row[column + 1]) =
                (x.value(point), metric_value(metric, point.metrics.get(metric)));
        }
    }
    Some(noted(table))
}

fn with_settings(grid: &Grid, id: &str, title: &str, role: Role) -> Table {
    let columns: Vec<_> =
        grid.settings.iter().map(|setting| (setting.path.as_str(), setting.label())).collect();
    Table { keys: columns.len(), ..Table::new(id, title, role, &columns) }
}

fn settings(grid: &Grid, point: &Point) -> Vec<Value> {
    grid.settings.iter().map(|setting| setting.value(point)).collect()
}

/// A row for each point.
pub fn by_point(
    sweep: &SweepResult,
    grid: &Grid,
    id: &str,
    role: Role,
    metrics: &[MetricKey],
) -> Table {
    let mut table = with_settings(grid, id, "Every point", role);
    let with_reps = role == Role::Data;
    table.columns.extend(with_reps.then(|| Column::new("reps", "Replications")));
    table.columns.extend(
        metrics.iter().map(|metric| Column::new(metric.to_string(), metric_heading(metric))),
    );
    table.rows.extend(sweep.points.iter().map(|point| {
        let values = metrics.iter().map(|metric| metric_value(metric, point.metrics.get(metric)));
        settings(grid, point)
            .into_iter()
            .chain(with_reps.then(|| Value::count(point.reps)))
            .chain(values)
            .collect()
    }));
    noted(table)
}

/// The bins are of every point, or in a large grid of those `chosen`.
pub fn for_notebooks(sweep: &SweepResult, grid: &Grid, chosen: &[&Point]) -> Vec<Table> {
    const MAX_BINNED: usize = 200;
    let columns = with_settings(grid, "", "", Role::Data).columns;
    let all = Vec::from_iter(&sweep.points);
    let placed: Vec<_> = all.iter().map(|&point| (settings(grid, point), point)).collect();
    let binned = if all.len() <= MAX_BINNED { &all } else { chosen }.iter();
    let binned =
        binned.map(|point| (settings(grid, point), Sampled::of_point(String::new(), 0, point, 0)));
    tidy::replications(&columns, &placed).into_iter().chain(tidy::bins(&columns, binned)).collect()
}

pub fn differences(sweep: &SweepResult, grid: &Grid, metrics: &[MetricKey]) -> Option<Table> {
    let mut table = with_settings(grid, "differences", "Paired differences", Role::Detail);
    table.columns.push(Column::new("baseline", "Less"));
    table.columns.extend(
        metrics.iter().map(|metric| Column::new(metric.to_string(), metric_heading(metric))),
    );
    table.rows.extend(sweep.differences.iter().filter_map(|difference| {
        let (point, baseline) =
            (sweep.points.get(difference.point)?, sweep.points.get(difference.baseline)?);
        let differing =
            grid.settings.iter().filter(|setting| setting.text(point) != setting.text(baseline));
        let mut row = settings(grid, point);
        row.push(Value::Text(grid.name(baseline, differing)));
        row.extend(
            metrics.iter().map(|metric| metric_value(metric, difference.metrics.get(metric))),
        );
        Some(row)
    }));
    table.note = format!(
        "Each point less its baseline, seed by seed. {INTERVALS} One that leaves out zero marks a real difference."
    );
    (!table.rows.is_empty()).then_some(table)
}
