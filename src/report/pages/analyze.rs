//! The page of a trace's one-pass curves.

use super::replay::{against_frames, anomalies, page_map, trace_name, trace_subject, wide};
use crate::{
    analysis::{AnalyzeResult, AtFrames, AtTau, TraceSummary},
    report::model::{
        Axis, Datum, Figure, Mark, Measure, Note, Page, Plot, Role, Series, Table, Value, counted,
    },
};

/// Pages of the page-input sequence that are worth spelling out.
const MAX_SPELLED: u64 = 32;
const MAX_FILES: usize = 10;

pub fn page(analysis: &AnalyzeResult) -> Page {
    let figures = [
        faults(analysis),
        lifetime(analysis),
        sizes(analysis),
        fault_rate(analysis),
        distances(analysis),
        page_map(&analysis.trace),
    ];
    let tables = [by_frames(analysis), by_tau(analysis), files(analysis)];
    let mut tables: Vec<Table> =
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect();
    if let Some(first) = tables.first_mut() {
        first.id = "result".into();
    }
    Page {
        clip: None,
        title: format!("Analysis of {}", trace_name(&analysis.trace)),
        subject: trace_subject(&analysis.trace),
        findings: findings(analysis),
        lead: Vec::new(),
        warnings: Vec::new(),
        figures: figures.into_iter().filter(|figure| !figure.is_empty()).collect(),
        tables,
    }
}

fn findings(analysis: &AnalyzeResult) -> Vec<String> {
    let number = |value: f64| Measure::Number.show(value);
    let mut findings = demand(&analysis.trace);
    findings.extend(analysis.knee.map(|knee| {
        let (size, lifetime, tau) = (number(knee.mean_size), number(knee.lifetime), counted(knee.tau, "reference", "references"));
        format!("The lifetime curve's knee is at {size} pages, with {lifetime} references between faults. It suggests τ = {tau}.")
    }));
    findings.extend(anomalies(&analysis.anomalies));
    if analysis.anomalies.is_empty() && analysis.fifo_sizes_tried > 0 {
        findings.push(match analysis.fifo_sizes_tried >= analysis.trace.pages {
            true => "FIFO shows Belady's anomaly at no size.".into(),
            false => format!(
                "FIFO shows no Belady anomaly at the {} tried.",
                counted(analysis.fifo_sizes_tried, "size", "sizes")
            ),
        });
    }
    let input = &analysis.page_input;
    let spelled = if input.length <= MAX_SPELLED {
        format!(": {}", input.first_pages.join(" "))
    } else {
        String::new()
    };
    findings.push(format!(
        "With repeats of a page counted once, the page-input sequence has {}, each referenced {} \
         times in a row on average{spelled}.",
        counted(input.length, "entry", "entries"),
        number(input.mean_run)
    ));
    findings
}

/// What a recording shares, and how far to trust it.
fn demand(trace: &TraceSummary) -> Vec<String> {
    let (Some(demand), Some(page_size)) = (&trace.recording, trace.page_size) else {
        return Vec::new();
    };
    let pages = |count: u64| {
        let mebibytes = count as f64 * page_size as f64 / f64::from(1 << 20);
        format!("{} ({} MiB)", counted(count, "page", "pages"), Measure::Number.show(mebibytes))
    };
    let made = match demand.new_file_pages {
        0 => String::new(),
        count => format!(", and {} of files that it makes", pages(count)),
    };
    let sharing = format!(
        "All copies share {} of files. Private to each are up to {} of anonymous memory at once{made}.",
        pages(demand.shared_pages),
        pages(demand.anonymous_bytes.div_ceil(page_size.max(1)))
    );
    let window = demand.window.zip(demand.inexact_below).map(|(window, frames)| {
        format!(
            "It was recorded in windows of {}, so its curves are inexact below {}, and τ counts only the references that were kept.",
            counted(window, "instruction", "instructions"),
            counted(frames, "frame", "frames")
        )
    });
    std::iter::once(sharing).chain(window).collect()
}

fn files(analysis: &AnalyzeResult) -> Table {
    let columns = [("path", "File"), ("pages", "Pages"), ("sharing", "Sharing")];
    let mut table =
        Table::new("files", "The files with most pages in use", Role::Summary, &columns);
    let files = analysis.trace.recording.iter().flat_map(|demand| &demand.files);
    table.rows.extend(files.take(MAX_FILES).map(|file| {
        let sharing = if file.is_shared { "shared" } else { "private" };
        vec![Value::text(&file.path), Value::count(file.pages), Value::text(sharing)]
    }));
    table
}

fn by_frames(analysis: &AnalyzeResult) -> Table {
    let count = |faults: Option<u64>| faults.map_or(Value::Missing, Value::count);
    let columns = [
        ("frames", "Frames"),
        ("lru_faults", "LRU faults"),
        ("opt_faults", "OPT faults"),
        ("fifo_faults", "FIFO faults"),
        ("lru_hit_ratio", "LRU hits"),
        ("lru_page_input_hit_ratio", "of page inputs"),
    ];
    let mut table = Table::new("by-frames", "By memory size", Role::Summary, &columns);
    table.rows.extend(analysis.by_frames.iter().map(|at| {
        let counts = [Some(at.frames), at.lru_faults, at.opt_faults, at.fifo_faults].map(count);
        let ratios = [at.lru_hit_ratio, at.lru_page_input_hit_ratio]
            .map(|ratio| Value::number(ratio, Measure::Share));
        counts.into_iter().chain(ratios).collect()
    }));
    without_empty_columns(table)
}

/// A curve that was not asked for, or that the trace cannot give, has no column.
fn without_empty_columns(mut table: Table) -> Table {
    for column in (1..table.columns.len()).rev() {
        if table.column(column).all(|value| *value == Value::Missing) {
            table.columns.remove(column);
            table.rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
    table
}

fn by_tau(analysis: &AnalyzeResult) -> Table {
    let columns = [
        ("tau", "τ"),
        ("faults", "Faults"),
        ("fault_rate", "Fault rate"),
        ("ws_mean_size", "Working set"),
        ("ws_shared_mean_size", "Of it shared"),
        ("vmin_mean_size", "VMIN"),
    ];
    let mut table =
        Table::new("by-tau", "By window, with mean sizes in pages", Role::Summary, &columns);
    table.rows.extend(analysis.by_tau.iter().map(|at| {
        let [working_set, shared, vmin] =
            [Some(at.ws_mean_size), at.ws_shared_mean_size, Some(at.vmin_mean_size)]
                .map(|size| Value::number(size, Measure::Number));
        vec![
            Value::count(at.tau),
            Value::count(at.faults),
            Value::number(at.fault_rate, Measure::Share),
            working_set,
            shared,
            vmin,
        ]
    }));
    without_empty_columns(table)
}

fn faults(analysis: &AnalyzeResult) -> Figure {
    let curve = |name: &str, style: usize, faults: fn(&AtFrames) -> Option<u64>| {
        Series::new(
            name,
            Mark::Joined,
            style,
            analysis
                .by_frames
                .iter()
                .filter_map(|at| Some(Datum::at(at.frames as f64, faults(at)? as f64))),
        )
    };
    let series = vec![
        curve("LRU", 0, |at| at.lru_faults),
        curve("OPT", 1, |at| at.opt_faults),
        curve("FIFO", 2, |at| at.fifo_faults),
    ];
    against_frames(
        "faults",
        "Faults against frames",
        Axis::new("faults", "Faults", Measure::Count),
        series,
    )
    .in_terminal(analysis.by_frames.len() > 1)
}

fn lifetime(analysis: &AnalyzeResult) -> Figure {
    let series = vec![Series::new(
        "working set",
        Mark::Line,
        0,
        analysis.lifetime.iter().map(|at| Datum::at(at.mean_size, at.lifetime)),
    )];
    let x = Axis::new("mean_size", "Mean working set", Measure::Number).counting("pages");
    let y = Axis::new("lifetime", "Lifetime", Measure::Number).counting("references per fault");
    let knee = analysis.knee.map(|knee| Note::Ring {
        x: knee.mean_size,
        y: knee.lifetime,
        label: format!("lifetime knee, τ = {}", Measure::Count.show(knee.tau as f64)),
    });
    Figure::new("lifetime", "The lifetime curve", x, y, Plot::Curves(series))
        .noting(knee)
        .captioned("The lifetime knee has the most lifetime for each page held.")
        .in_terminal(true)
}

fn tau_curve(
    analysis: &AnalyzeResult,
    name: &str,
    style: usize,
    value: fn(&AtTau) -> f64,
) -> Series {
    Series::new(
        name,
        Mark::Joined,
        style,
        analysis.by_tau.iter().map(|at| Datum::at(at.tau as f64, value(at))),
    )
}

fn tau_axis(analysis: &AnalyzeResult) -> Axis {
    Axis::new("tau", "Window τ", Measure::Count)
        .counting("references")
        .fitted(analysis.by_tau.iter().map(|at| at.tau as f64))
}

fn sizes(analysis: &AnalyzeResult) -> Figure {
    let mut series = vec![
        tau_curve(analysis, "working set", 0, |at| at.ws_mean_size),
        tau_curve(analysis, "VMIN", 1, |at| at.vmin_mean_size),
    ];
    if analysis.trace.recording.is_some() {
        series.push(tau_curve(analysis, "shared part", 2, |at| {
            at.ws_shared_mean_size.unwrap_or(0.0)
        }));
    }
    let y = Axis::new("mean_size", "Mean size", Measure::Number).counting("pages");
    Figure::new("working-set", "Working set against τ", tau_axis(analysis), y, Plot::Curves(series))
        .in_terminal(analysis.by_tau.len() > 1)
}

fn fault_rate(analysis: &AnalyzeResult) -> Figure {
    let series = vec![tau_curve(analysis, "working set and VMIN", 0, |at| at.fault_rate)];
    let y = wide(Axis::new("fault_rate", "Faults per reference", Measure::Share), &series);
    Figure::new("fault-rate", "Fault rate against τ", tau_axis(analysis), y, Plot::Curves(series))
}

fn distances(analysis: &AnalyzeResult) -> Figure {
    let buckets = &analysis.stack_distances;
    let names = buckets.iter().map(|at| {
        if at.from == at.to { at.to.to_string() } else { format!("{}–{}", at.from, at.to) }
    });
    let shares = buckets.iter().zip(0..).map(|(at, row)| {
        Datum::at(f64::from(row), at.references as f64 / analysis.trace.references as f64)
    });
    let plot = Plot::Bars {
        series: vec![Series::new("references", Mark::Bins, 0, shares)],
        stacked: false,
    };
    let y = Axis::new("share", "Share of the references", Measure::Share);
    Figure::new(
        "stack-distances",
        "LRU stack distances",
        Axis::categories("distance", "Distance", names.collect()).counting("pages"),
        y,
        plot,
    )
    .captioned("A page's first use has no distance.")
    .in_terminal(true)
}
