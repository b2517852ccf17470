//! The page of one run.

use super::{
    histograms::{self, Sampled},
    kernel, keys, metric_name, playback, sharing, subject, tidy, timeline, with_asked,
};
use crate::{
    config::LoadControl,
    metrics::{Distribution, Metric, MetricKey, RunResult, TimeSplit},
    report::{
        View,
        model::{
            Axis, Column, Datum, Figure, Mark, Measure, Page, Plot, Role, Series, Table, Value,
            counted,
        },
    },
};

const ALWAYS: [Metric; 12] = {
    use Metric::*;
    [
        Elapsed,
        References,
        Throughput,
        CpuUtilization,
        CpuOverhead,
        DiskUtilization,
        MajorFaults,
        FaultRate,
        FaultLatencyP50,
        FaultLatencyP99,
        MeanActive,
        MeanFreeFrames,
    ]
};
/// Worth a line in the terminal only when they happened.
const EVENTS: [Metric; 10] = {
    use Metric::*;
    [
        Completed,
        MinorFaults,
        CowFaults,
        DiskWrites,
        Suspensions,
        DirectReclaims,
        Throttles,
        Prefetched,
        PrefetchWasted,
        OomKills,
    ]
};
const STATES: [(&str, &str); 6] = [
    ("running_ns", "running"),
    ("ready_ns", "ready"),
    ("fault_wait_ns", "fault wait"),
    ("frame_wait_ns", "frame wait"),
    ("suspended_ns", "suspended"),
    ("sleeping_ns", "sleeping"),
];
/// Classes that get a bar of their own.
const MAX_BARS: usize = 16;

fn parts(time: &TimeSplit) -> [f64; 6] {
    [
        time.running_ns,
        time.ready_ns,
        time.fault_wait_ns,
        time.frame_wait_ns,
        time.suspended_ns,
        time.sleeping_ns,
    ]
    .map(|part| part as f64)
}

pub fn page(run: &RunResult, view: &View) -> (Page, Vec<Sampled>) {
    let happened =
        EVENTS.into_iter().filter(|&metric| run.metrics[metric].is_some_and(|count| count > 0.0));
    let is_watched = run.config.kernel.is_linux()
        || matches!(run.config.load_control, LoadControl::Pressure { .. });
    let pressure = [Metric::PressureSome, Metric::PressureFull].into_iter().filter(|_| is_watched);
    let main = Vec::from_iter(ALWAYS.into_iter().chain(pressure).chain(happened));
    let main = with_asked(&keys(&main), &view.metrics);
    let mut page = Page {
        title: "Result of a run".into(),
        subject: subject(&run.config, &[]),
        findings: [&run.verdict.finding].into_iter().chain(&run.verdict.advice).cloned().collect(),
        warnings: run.notes.iter().cloned().chain(kills(run)).collect(),
        figures: timeline::figures(run),
        tables: vec![
            metrics(run, "summary", "Main metrics", Role::Summary, &main),
            classes(run),
            metrics(
                run,
                "result",
                "All metrics",
                Role::Detail,
                &with_asked(&keys(Metric::ALL), &view.metrics),
            ),
        ],
        ..Page::default()
    };
    page.tables.splice(2..2, sharing::tables(run).chain(kernel::table(run)));
    page.tables.splice(..0, playback::steps(run));
    page.tables.extend((!view.brief).then(|| processes(run)));
    page.figures.insert(page.figures.len().min(1), time_split(run));
    let sampled = vec![Sampled {
        name: String::new(),
        style: 0,
        overall: run.histograms.clone(),
        classes: run
            .classes
            .iter()
            .take(histograms::MAX_CLASSES)
            .map(|class| (class.name.clone(), class.histograms.clone()))
            .collect(),
        interval: [run.timeline.warmup_ns, run.metrics[Metric::Elapsed].unwrap_or(0.0) as u64],
        intervals: run.intervals.clone(),
    }];
    histograms::add(&mut page, &sampled, view, Some(Distribution::FaultLatency));
    if !view.brief {
        page.tables.extend(tidy::bins(&[], sampled.iter().map(|all| (Vec::new(), all.clone()))));
    }
    (page, sampled)
}

fn kills(run: &RunResult) -> Option<String> {
    let killed = || run.processes.iter().filter_map(|process| Some((process.killed_ns?, process)));
    let (at, first) = killed().min_by_key(|(at, _)| *at)?;
    Some(format!(
        "{} and {} killed, starting with process {} ({}) at {}.",
        if run.metrics[Metric::PressureKills] > Some(0.0) {
            "Pressure stayed over its limit"
        } else if run.groups.iter().any(|group| group.oom_kills > 0) {
            "A group's memory and swap ran out"
        } else {
            "Memory and swap ran out"
        },
        counted(killed().count() as u64, "process was", "processes were"),
        first.pid,
        first.class,
        Measure::Nanoseconds.show(at as f64)
    ))
}

fn metrics(run: &RunResult, id: &str, title: &str, role: Role, shown: &[MetricKey]) -> Table {
    let mut table = Table::new(id, title, role, &[("metric", "Metric"), ("value", "Value")]);
    let row = |metric: &MetricKey| {
        vec![metric_name(metric), Value::number(run.metric(metric), metric.unit().into())]
    };
    table.rows = shown.iter().map(row).collect();
    table
}

fn classes(run: &RunResult) -> Table {
    let columns = [
        ("class", "Class"),
        ("processes", "Processes"),
        ("completed", "Done"),
        ("references", "References"),
        ("faults", "Faults"),
        ("fault_latency_p99_ns", "p99 latency"),
        ("mean_resident", "Frames each"),
    ];
    let mut table = Table::new("classes", "Classes", Role::Summary, &columns);
    table.rows.extend(run.classes.iter().map(|class| {
        let latency =
            class.histograms.get(Distribution::FaultLatency).and_then(|all| all.quantile(0.99));
        let seconds = parts(&class.time).iter().sum::<f64>() / 1e9;
        let mut row = vec![Value::text(&class.name)];
        row.extend(
            [class.processes, class.completed, class.references, class.faults].map(Value::count),
        );
        row.push(Value::number(latency.map(|time| time as f64), Measure::Nanoseconds));
        // A shared frame is divided among its mappers, whichever of them is charged for it.
        let own = run.processes.iter().filter(|process| process.class == class.name);
        let shares = own.filter_map(|p| Some(p.proportional_frames? * p.time.total() as f64 / 1e9));
        let space_time = if run.regions.is_empty() { class.space_time } else { shares.sum() };
        row.push(Value::number(space_time / seconds, Measure::Number));
        row
    }));
    table
}

fn processes(run: &RunResult) -> Table {
    let columns = [
        ("pid", "Process"),
        ("class", "Class"),
        ("references", "References"),
        ("faults", "Faults"),
        ("started_ns", "Started"),
        ("finished_ns", "Finished"),
        ("killed_ns", "Killed"),
    ];
    let mut table = Table::new("processes", "Processes", Role::Detail, &columns);
    table.columns.extend(
        STATES.map(|(key, label)| Column::new(key, label[..1].to_uppercase() + &label[1..])),
    );
    table.columns.push(Column::new("proportional_frames", "Proportional share"));
    table.rows.extend(run.processes.iter().map(|process| {
        let mut row = vec![
            Value::count(process.pid),
            Value::text(&process.class),
            Value::count(process.references),
            Value::count(process.faults),
        ];
        let instants = [Some(process.started_ns), process.finished_ns, process.killed_ns]
            .map(|at| at.map(|at| at as f64));
        let times = instants.into_iter().chain(parts(&process.time).map(Some));
        row.extend(times.map(|time| Value::number(time, Measure::Nanoseconds)));
        row.push(Value::number(process.proportional_frames, Measure::Number));
        row
    }));
    table
}

fn time_split(run: &RunResult) -> Figure {
    let whole = std::array::from_fn(|state| {
        run.classes.iter().map(|class| parts(&class.time)[state]).sum()
    });
    let mut rows = vec![("all processes".to_string(), whole)];
    if run.classes.len() > 1 {
        rows.extend(
            run.classes.iter().take(MAX_BARS).map(|class| (class.name.clone(), parts(&class.time))),
        );
    }
    let series = (0..STATES.len()).filter(|&state| whole[state] > 0.0).map(|state| {
        let share = |(row, (_, parts)): (usize, &(String, [f64; 6]))| {
            Datum::at(row as f64, parts[state] / parts.iter().sum::<f64>())
        };
        Series::new(STATES[state].1, Mark::Bins, state, rows.iter().enumerate().map(share))
    });
    let plot = Plot::Bars { series: series.collect(), stacked: true };
    let classes =
        Axis::categories("class", "Class", rows.into_iter().map(|(name, _)| name).collect());
    let share = Axis::new("share", "Share of the processes' time", Measure::Share);
    Figure::new("time-split", "Where the time went", classes, share, plot).in_terminal(true)
}
