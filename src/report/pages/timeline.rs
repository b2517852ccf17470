//! A run over time.

use crate::{
    metrics::{RunResult, Sample, Timeline},
    report::model::{Axis, Cell, Datum, Figure, Mark, Measure, Note, Plot, Series, Spacing},
};

type Line = (&'static str, fn(&Sample) -> f64);

pub fn figures(run: &RunResult) -> Vec<Figure> {
    let timeline = &run.timeline;

    let region = |from: u64, to: u64, label: &str| Note::Region {
        x: [from as f64, to as f64],
        label: label.into(),
    };
    let warmup = (timeline.warmup_ns > 0).then(|| region(0, timeline.warmup_ns, "warm-up"));
    let figure = |id: &str, title: &str, y: Axis, lines: &[Line]| {
        let series = lines.iter().enumerate().map(|(style, (name, value))| {
            // A sample is an average, so it stands in the middle of its interval.
            let middles = intervals(timeline).map(|[from, to]| from.midpoint(to));
            let data =
                middles.zip(&timeline.samples).map(|(time, sample)| Datum::at(time, value(sample)));
            Series::new(*name, Mark::Line, style, data)
        });
        Figure::new(id, title, time(), y, Plot::Curves(series.collect())).noting(warmup.clone())
    };
    let level =
        |key: &str, label: &str, unit| Axis::new(key, label, Measure::Number).counting(unit);

    let mut busy = figure(
        "utilization",
        "Utilization",
        Axis::new("utilization", "Busy", Measure::Share),
        &[("CPU", |at| at.cpu_utilization), ("disk", |at| at.disk_utilization)],
    );
    if let Some(from) = run.verdict.thrashed_from_ns {
        busy.caption = format!("Thrashing began at {}.", Measure::Nanoseconds.show(from as f64));
    }
    let mut free = figure(
        "free-frames",
        "Free frames",
        level("free_frames", "Free", "frames"),
        &[("free frames", |at| at.free_frames)],
    );
    if let Some(marks @ [_, _, high]) = timeline.watermarks {
        free.title = "Free frames against the watermarks".into();
        let levels = marks.into_iter().zip(["min", "low", "high"]);
        free.notes.extend(levels.map(|(frames, name)| Note::Level {
            y: frames as f64,
            label: format!("{name} {frames}"),
        }));
        // Memory starts empty, which on a plain axis would press the watermarks into the floor.
        if timeline.samples.iter().any(|at| at.free_frames > 5.0 * high as f64) && high > 0 {
            free.y.spacing = Spacing::RootFromZero;
            free.y.unit = "frames, square-root scale";
        }
    }
    vec![
        busy,
        free,
        resident_sets(timeline),
        figure(
            "fault-rate",
            "Fault rate",
            level("fault_rate", "Fault rate", "faults/s"),
            &[("all faults", |at| at.fault_rate), ("refaults", |at| at.refault_rate)],
        ),
        figure(
            "queues",
            "Queue lengths",
            level("length", "Length", "processes or requests"),
            &[
                ("ready queue", |at| at.ready_queue),
                ("disk queue", |at| at.disk_queue),
                ("writeback queue", |at| at.writeback_queue),
            ],
        ),
        figure(
            "active",
            "Active processes",
            level("active", "Active", "processes"),
            &[("active", |at| at.active)],
        ),
        figure(
            "dirty-frames",
            "Dirty frames",
            level("dirty_frames", "Dirty", "frames"),
            &[("dirty frames", |at| at.dirty_frames)],
        ),
    ]
}

pub fn time() -> Axis {
    Axis::new(Axis::TIME, "Simulated time", Measure::Nanoseconds).spaced(Spacing::Tight)
}

fn intervals(timeline: &Timeline) -> impl Iterator<Item = [f64; 2]> {
    let ends = || timeline.samples.iter().map(|sample| sample.end_ns as f64);
    std::iter::once(0.0).chain(ends()).zip(ends()).map(|(from, to)| [from, to])
}

fn resident_sets(timeline: &Timeline) -> Figure {
    let rows = || timeline.processes.iter().zip(&timeline.process_classes).enumerate();
    let cells = rows().flat_map(|(row, (samples, _))| {
        intervals(timeline).zip(samples).map(move |(x, sample)| Cell {
            x,
            y: [row as f64 - 0.5, row as f64 + 0.5],
            value: (!sample.suspended).then_some(f64::from(sample.resident)),
        })
    });
    let names = rows().map(|(row, (_, class))| format!("{class} {row}")).collect();
    let value = Axis::new("resident", "Resident set", Measure::Count).counting("frames");
    let plot = Plot::Heat { cells: cells.collect(), value, blank: "suspended" };
    Figure::new("resident-sets", "Each process's resident set and suspensions", time(), Axis::categories("process", "Process", names), plot)
        .captioned(format!("A row is one of the first {} process slots. A process that finishes may be replaced in its slot.", Timeline::MAX_PROCESSES))
}
