//! Measured points laid over the simulated curves, and how far apart they are.

use super::{
    curves_figure,
    grid::{Curve, Grid},
};
use crate::{
    error::{Error, Result},
    metrics::{Metric, MetricKey, Unit},
    ordering::Order,
    report::{
        Measured,
        model::{
            Datum, Mark, Measure, Page, Plot, Role, Series, Table, Value, counted, listed,
            printable,
        },
        pages::{MAX_SERIES, keys, spread_out},
        view::same_value,
    },
};
use indexmap::IndexMap;

/// The column that is named after a metric.
fn column_of(measured: &Measured, metric: &MetricKey) -> Option<usize> {
    let aliases: &[&str] = match metric {
        _ if *metric == Metric::Throughput => &["references_per_s", "references/s", "refs/s"],
        _ if *metric == Metric::CpuUtilization => &["cpu", "cpu util", "utilization"],
        _ => &[],
    };
    measured.find(&[&[&metric.to_string()[..], &metric.label()], aliases].concat())
}

fn missing(measured: &Measured, what: &str, flag: &str) -> Error {
    let columns = printable(&measured.columns.join(", "));
    Error::input(format!(
        "{}: which column holds {what}? Give {flag} one of: {columns}",
        measured.name
    ))
}

/// The metric that was measured, and its column.
pub fn metric(measured: &Measured, asked: Option<&MetricKey>) -> Result<(MetricKey, usize)> {
    if let Some(metric) = asked {
        let column = measured.y.or_else(|| column_of(measured, metric));
        let column = column.ok_or_else(|| missing(measured, &metric.to_string(), "--overlay-y"))?;
        return Ok((metric.clone(), column));
    }
    let named = keys(Metric::ALL).into_iter();
    let mut named = named.filter_map(|metric| column_of(measured, &metric).map(|at| (metric, at)));
    match measured.y {
        None => named.next().ok_or_else(|| missing(measured, "the measurements", "--overlay-y")),
        Some(y) => named.find(|&(_, at)| at == y).ok_or_else(|| {
            Error::input(format!(
                "--overlay-y {:?}: add --metric to say which metric it measures, such as --metric \
                 throughput",
                measured.columns[y]
            ))
        }),
    }
}

/// Puts the figure, a table of the errors and a finding first on the page.
pub fn add<'a>(
    page: &mut Page,
    grid: &Grid<'a>,
    measured: &Measured,
    metric: &MetricKey,
    y: usize,
) -> Result<()> {
    let along = grid.x().filter(|x| x.numbers.is_some()).ok_or_else(|| {
        Error::input("--overlay needs a sweep over a numeric setting, such as --vary mpl=1..20")
    })?;
    let mut names = vec![along.path.as_str(), along.short()];
    if along.path == "mpl" {
        names.extend(["processes", "multiprogramming level", "degree of multiprogramming"]);
    }
    let x = measured
        .x
        .or(measured.find(&names))
        .ok_or_else(|| missing(measured, &along.path, "--overlay-x"))?;

    // Columns that tell series apart, each with the setting that it is matched against.
    let mut keys: IndexMap<usize, _> = (grid
        .settings
        .iter()
        .filter(|setting| setting.path != along.path))
    .filter_map(|setting| Some((measured.find(&[&setting.path, setting.short()])?, Some(setting))))
    .collect();
    for (column, path) in &measured.series {
        match path {
            Some(path) => drop(
                keys.insert(*column, Some(&grid.settings[grid.find(path, "--overlay-series")?])),
            ),
            None => drop(keys.entry(*column).or_default()),
        }
    }
    page.warnings.extend([x, y].into_iter().filter_map(|column| measured.unknown_unit(column)));
    // Each point with its line.
    let mut groups: IndexMap<Vec<String>, Vec<(usize, Datum)>> = IndexMap::new();
    let mut unmatched: IndexMap<String, Vec<usize>> = IndexMap::new();
    for row in &measured.rows {
        let (Some(across), Some(up)) = (measured.number(row, x)?, measured.number(row, y)?) else {
            unmatched.entry("a value is empty".into()).or_default().push(row.line);
            continue;
        };
        if metric.unit() == Unit::Share && up > 1.0 + 1e-9 {
            return Err(Error::input(printable(&format!(
                "{}:{}: {metric} runs from 0 to 1, and this is {up}: for per cent, put (%) after \
                 the heading {:?}",
                measured.name, row.line, measured.columns[y]
            ))));
        }
        let series = keys.keys().map(|&column| measured.field(row, column)).collect();
        groups.entry(series).or_default().push((row.line, Datum::at(across, up)));
    }
    if groups.len() > 2 * MAX_SERIES {
        return Err(Error::input(format!(
            "{}: its rows fall into {} series, and a figure holds {}: pick some with --where",
            measured.name,
            groups.len(),
            2 * MAX_SERIES
        )));
    }

    let drawn = spread_out(&grid.curves, MAX_SERIES);
    let columns = [
        ("series", "Series"),
        (&along.path, along.label()),
        ("measured", "Measured"),
        ("simulated", "Simulated"),
        ("error", "Error"),
    ];
    let mut table = Table {
        keys: 2,
        ..Table::new(
            "measured",
            format!("{} against {}", metric.label(), measured.name),
            Role::Summary,
            &columns,
        )
    };
    let (mut series, mut errors) = (Vec::new(), Vec::new());
    for (index, (values, data)) in groups.into_iter().enumerate() {
        let agrees = |curve: &&Curve| {
            keys.values().zip(&values).all(|(setting, value)| {
                setting.is_none_or(|setting| same_value(&setting.text(curve.points[0]), value))
            })
        };
        let twins: Vec<_> = grid.curves.iter().filter(agrees).collect();
        let parts = keys
            .keys()
            .zip(&values)
            .map(|(&column, value)| format!(", {}={value}", measured.columns[column]));
        let name = format!("measured{}", parts.collect::<String>());
        // Points share their curve's colour and symbol, unless other points do too.
        let shared = match twins[..] {
            [twin] if keys.values().all(Option::is_some) => {
                drawn.iter().position(|curve| curve.name == twin.name)
            }
            _ => None,
        };
        let style = shared.unwrap_or(drawn.len() + index);
        let points = Series::new(&name, Mark::Points, style, data.iter().map(|&(_, datum)| datum));
        let simulated = |curve: &Curve<'a>, datum: &Datum| {
            let is_there = |x: f64| (x - datum.x).abs() <= 1e-9 * x.abs();
            let point = *curve.points.iter().find(|point| is_there(along.place(point)))?;
            Some((point, point.mean(metric)?))
        };
        for (line, datum) in &data {
            let why = match twins.iter().any(|curve| simulated(curve, datum).is_some()) {
                true => continue,
                false if twins.is_empty() => {
                    format!("no curve has {}", name.trim_start_matches("measured, "))
                }
                false => format!("nothing was simulated at that {}", along.label()),
            };
            unmatched.entry(why).or_default().push(*line);
        }
        for curve in twins {
            for datum in &points.data {
                let Some((point, simulated)) = simulated(curve, datum) else { continue };
                let error = Some(simulated / datum.y - 1.0).filter(|error| error.is_finite());
                let label = if keys.values().all(Option::is_some) && !curve.name.is_empty() {
                    curve.name.clone()
                } else {
                    format!("{} {name}", curve.name).trim().into()
                };
                errors.extend(error.map(|error| {
                    (error.abs(), format!("{label}, {} {}", along.label(), along.text(point)))
                }));
                let [measured, simulated] =
                    [datum.y, simulated].map(|value| Value::number(value, metric.unit().into()));
                table.rows.push(vec![
                    Value::Text(label),
                    along.value(point),
                    measured,
                    simulated,
                    Value::number(error, Measure::Share),
                ]);
            }
        }
        series.push(points);
    }

    page.warnings.extend(unmatched.into_iter().map(|(why, lines)| left_out(measured, lines, &why)));
    errors.order_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((worst, place)) = errors.last() {
        let median = errors[errors.len() / 2].0.midpoint(errors[(errors.len() - 1) / 2].0);
        let [median, worst] = [median, *worst].map(|error| Measure::Share.show(error));
        let count = counted(errors.len() as u64, "measured point", "measured points");
        page.findings.insert(
            0,
            format!(
                "Against {count}, the median error is {median} and the worst is {worst} ({place})."
            ),
        );
        table.note = "The error is simulated less measured, as a share of measured.".into();
        page.tables.push(table);
    } else {
        page.warnings.push(format!(
            "No row of {} lies at a simulated point, so no error can be given.",
            measured.name
        ));
    }
    let mut figure = curves_figure(grid, along, metric).noting([]).in_terminal(true);
    (figure.id, figure.title) =
        ("measured".into(), format!("{}: simulated and measured", metric.label()));
    if let Plot::Curves(all) = &mut figure.plot {
        for simulated in all.iter_mut() {
            simulated.mark = Mark::Line;
            simulated.name = if drawn.len() > 1 {
                format!("simulated, {}", simulated.name)
            } else {
                "simulated".into()
            };
        }
        all.extend(series.into_iter().filter(|series| !series.data.is_empty()));
    }
    page.figures.iter_mut().take(1).for_each(|plain| plain.in_terminal = false);
    page.figures.insert(0, figure);
    Ok(())
}

fn left_out(measured: &Measured, mut lines: Vec<usize>, why: &str) -> String {
    const NAMED: usize = 20;
    lines.order_by(Ord::cmp);
    let mut names: Vec<_> = lines.iter().take(NAMED).map(usize::to_string).collect();
    names.extend((lines.len() > NAMED).then(|| format!("{} more", lines.len() - NAMED)));
    let (noun, verb) = if lines.len() == 1 { ("line", "is") } else { ("lines", "are") };
    let names = listed(&Vec::from_iter(names.iter().map(String::as_str)));
    format!("{}: {noun} {names} {verb} not compared: {why}.", measured.name)
}
