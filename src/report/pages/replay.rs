//! The page of a replay, and what it shares with that of an analysis.

use super::{MAX_SERIES, steps};
use crate::{
    analysis::{Anomaly, ReplayResult, Replayed, TraceSummary},
    report::model::{
        Axis, Cell, Datum, Figure, Mark, Measure, Page, Plot, Role, Series, Spacing, Table, Value,
        counted, listed,
    },
};
use indexmap::{IndexMap, IndexSet};

/// With more rows than this, the terminal gets the faults alone, a column for each policy.
const MAX_ROWS: usize = 16;

pub fn page(replay: &ReplayResult) -> Page {
    let mut by_policy: IndexMap<&str, Vec<&Replayed>> = IndexMap::new();
    for result in &replay.results {
        by_policy.entry(&result.policy).or_default().push(result);
    }
    let sizes: IndexSet<Option<u64>> = replay.results.iter().map(|result| result.frames).collect();
    let mut page = Page {
        title: format!("Replay of {}", trace_name(&replay.trace)),
        subject: trace_subject(&replay.trace),
        findings: finding(replay, &sizes).into_iter().chain(anomalies(&replay.anomalies)).collect(),
        ..Page::default()
    };
    if replay.warmup > 0 {
        page.subject += &format!("; the first {} not counted", counted(replay.warmup, "is", "are"));
    }
    page.tables.extend(
        replay
            .results
            .iter()
            .enumerate()
            .filter_map(|(index, result)| steps::table(index, result, replay)),
    );
    let compact = replay.results.len() > MAX_ROWS && by_policy.len() > 1 && sizes.len() > 1;
    page.tables.extend(compact.then(|| faults_by_size(&by_policy, &sizes)));
    page.tables.push(results(replay, if compact { Role::Detail } else { Role::Summary }));

    let faults = Axis::new("faults", "Faults", Measure::Count);
    if sizes.iter().flatten().count() > 1 {
        let policies = Vec::from_iter(&by_policy);
        for (part, policies) in policies.chunks(MAX_SERIES).enumerate() {
            let curves = |value: fn(&Replayed) -> f64| {
                let series = policies.iter().enumerate().map(|(style, (policy, results))| {
                    let data = results
                        .iter()
                        .filter_map(|result| Some(Datum::at(result.frames? as f64, value(result))));
                    Series::new(**policy, Mark::Joined, style, data)
                });
                series.collect::<Vec<_>>()
            };
            let part = if part == 0 { String::new() } else { format!("-{}", part + 1) };
            let lifetime =
                Axis::new("lifetime", "Lifetime", Measure::Number).counting("references per fault");
            let lifetimes = curves(|result| result.references as f64 / result.faults as f64);
            page.figures.extend([
                against_frames(
                    &format!("faults{part}"),
                    "Faults against frames",
                    faults.clone(),
                    curves(|result| result.faults as f64),
                )
                .in_terminal(sizes.len() > 2),
                against_frames(
                    &format!("lifetime{part}"),
                    "Lifetime against frames",
                    lifetime,
                    lifetimes,
                ),
            ]);
        }
    } else {
        let names = replay.results.iter().map(|result| result.policy.clone()).collect();
        let data = replay
            .results
            .iter()
            .zip(0..)
            .map(|(result, row)| Datum::at(f64::from(row), result.faults as f64));
        let plot =
            Plot::Bars { series: vec![Series::new("Faults", Mark::Bins, 0, data)], stacked: false };
        page.figures.push(
            Figure::new(
                "faults",
                "Faults by policy",
                Axis::categories("policy", "Policy", names),
                faults,
                plot,
            )
            .in_terminal(replay.results.len() > 3),
        );
    }
    page.figures.push(page_map(&replay.trace));
    page
}

/// Compares the policies at the middle size, where they are likeliest to differ.
fn finding(replay: &ReplayResult, sizes: &IndexSet<Option<u64>>) -> Option<String> {
    let faults = |result: &Replayed| counted(result.faults, "fault", "faults");
    let with = |frames: Option<u64>| {
        frames.map_or("no limit on frames".into(), |frames| counted(frames, "frame", "frames"))
    };
    let (first, last) = (replay.results.first()?, replay.results.last()?);
    if replay.results.iter().all(|result| result.policy == first.policy) {
        let rest = if first.frames == last.frames {
            String::new()
        } else {
            format!(", and {} with {}", faults(last), with(last.frames))
        };
        return Some(format!(
            "{} makes {} in {} with {}{rest}.",
            first.policy,
            faults(first),
            counted(first.references, "reference", "references"),
            with(first.frames)
        ));
    }
    let size = *sizes.get_index((sizes.len() - 1) / 2)?;
    let rivals = || replay.results.iter().filter(|result| result.frames == size);
    let (best, worst) = (
        rivals().min_by_key(|result| result.faults)?,
        rivals().max_by_key(|result| result.faults)?,
    );
    let like = |one: &Replayed| {
        listed(&Vec::from_iter(
            rivals()
                .filter(|result| result.faults == one.faults)
                .map(|result| result.policy.as_str()),
        ))
    };
    Some(match best.faults == worst.faults {
        true if rivals().count() == 1 => {
            format!("With {}, {} makes {}.", with(size), best.policy, faults(best))
        }
        true => format!(
            "With {}, it is a tie between {}, at {} each.",
            with(size),
            like(best),
            faults(best)
        ),
        false => format!(
            "With {}, the best is {} ({}) and the worst is {} ({}).",
            with(size),
            like(best),
            faults(best),
            like(worst),
            faults(worst)
        ),
    })
}

fn results(replay: &ReplayResult, role: Role) -> Table {
    let columns = [
        ("policy", "Policy"),
        ("frames", "Frames"),
        ("faults", "Faults"),
        ("fault_rate", "Fault rate"),
        ("writebacks", "Writebacks"),
        ("mean_resident", "Mean resident"),
    ];
    let mut table = Table { keys: 2, ..Table::new("result", "Results", role, &columns) };
    table.rows.extend(replay.results.iter().map(|result| {
        vec![
            Value::text(&result.policy),
            result.frames.map_or(Value::Missing, Value::count),
            Value::count(result.faults),
            Value::number(result.fault_rate, Measure::Share),
            Value::count(result.writebacks),
            Value::number(result.mean_resident, Measure::Number),
        ]
    }));
    table
}

fn faults_by_size(
    by_policy: &IndexMap<&str, Vec<&Replayed>>,
    sizes: &IndexSet<Option<u64>>,
) -> Table {
    let columns: Vec<_> = [("frames", "Frames")]
        .into_iter()
        .chain(by_policy.keys().map(|&policy| (policy, policy)))
        .collect();
    let mut table = Table::new("faults", "Faults", Role::Summary, &columns);
    table.rows = vec![vec![Value::Missing; columns.len()]; sizes.len()];
    for (column, results) in by_policy.values().enumerate() {
        for result in results {
            let row = &mut table.rows[sizes.get_index_of(&result.frames).unwrap_or(0)];
            (row[0], row[column + 1]) =
                (result.frames.map_or(Value::Missing, Value::count), Value::count(result.faults));
        }
    }
    table
}

/// A count that falls a hundredfold is drawn on a log axis, or most of its curve would lie on the floor.
pub fn wide(axis: Axis, series: &[Series]) -> Axis {
    let values = || series.iter().flat_map(|series| &series.data).map(|datum| datum.y);
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(0.0, f64::max));
    if low > 0.0 && high > 100.0 * low { axis.spaced(Spacing::Log) } else { axis }
}

pub fn against_frames(id: &str, title: &str, y: Axis, series: Vec<Series>) -> Figure {
    let sizes = series.iter().flat_map(|series| &series.data).map(|datum| datum.x);
    let x = Axis::new("frames", "Memory", Measure::Count).counting("frames").fitted(sizes);
    Figure::new(id, title, x, wide(y, &series), Plot::Curves(series))
}

pub fn trace_name(trace: &TraceSummary) -> &str {
    if trace.name == "--refs" { "a reference string" } else { &trace.name }
}

pub fn trace_subject(trace: &TraceSummary) -> String {
    let size = trace.page_size.map(|bytes| format!(" of {}", counted(bytes, "byte", "bytes")));
    format!(
        "{} to {}{}, {}",
        counted(trace.references, "reference", "references"),
        counted(trace.pages, "page", "pages"),
        size.unwrap_or_default(),
        counted(trace.writes, "write", "writes")
    )
}

/// A sentence for the first of each policy.
pub fn anomalies(all: &[Anomaly]) -> impl Iterator<Item = String> {
    all.chunk_by(|a, b| a.policy == b.policy).map(|same| {
        let Anomaly { policy, frames, faults, more_frames, more_faults } = &same[0];
        let others = if same.len() > 1 { format!(" It happens at {}.", counted(same.len() as u64 - 1, "more size", "more sizes")) } else { String::new() };
        let (faults, frames) = (counted(*faults, "fault", "faults"), counted(*frames, "frame", "frames"));
        let [more_faults, more_frames] = [more_faults, more_frames].map(|&count| Measure::Count.show(count as f64));
        format!("Belady's anomaly: {policy} makes {faults} with {frames} but {more_faults} with {more_frames}.{others}")
    })
}

pub fn page_map(trace: &TraceSummary) -> Figure {
    let cells = trace.map.rows.iter().zip(0..).flat_map(|(band, row)| {
        let (row, span) = (f64::from(row), trace.references as f64 / band.cells.len() as f64);
        band.cells.chars().zip(0..).filter_map(move |(digit, column)| {
            let level = digit.to_digit(10).filter(|&level| level > 0)?;
            Some(Cell {
                x: [column, column + 1].map(|edge| f64::from(edge) * span),
                y: [row - 0.5, row + 0.5],
                value: Some(f64::from(level)),
            })
        })
    });
    let time = Axis::new("reference", "Time", Measure::Count)
        .counting("references")
        .spaced(Spacing::Tight);
    let pages = Axis::categories(
        "page",
        "Page",
        trace.map.rows.iter().map(|band| band.first_page.clone()).collect(),
    );
    let plot = Plot::Heat {
        cells: cells.collect(),
        value: Axis::new("use", "Use, from light to heavy on a log scale", Measure::Count),
        blank: "",
    };
    let banded = trace.pages > trace.map.rows.len() as u64;
    Figure::new("page-map", "Pages in use over time", time, pages, plot).captioned(if banded {
        "A row is a band of the pages in use, named by its first."
    } else {
        ""
    })
}
