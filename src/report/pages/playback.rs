//! What comes of a run's events: its Gantt chart, its frames' owners, and its table of steps.

use super::timeline::time;
use crate::{
    metrics::{RunResult, Step},
    playback::{Cast, Colour, Playback, State},
    report::model::{
        Axis, Column, Datum, Figure, Mark, Measure, Page, Plot, Role, Series, Spacing, Table,
        Value, counted,
    },
};

/// A column of the schedule: its key, its label, and who is there.
type Place = (&'static str, &'static str, fn(&Step) -> Vec<String>);

pub fn add(page: &mut Page, playback: &Playback) {
    let at = page.figures.len().min(2);
    page.figures.splice(at..at, [gantt(playback), owners(playback)]);
    page.clip = Some(playback.clip.clone());
}

fn gantt(Playback { clip, schedule, .. }: &Playback) -> Figure {
    let series = State::LIVE.into_iter().map(|state| {
        let spans = schedule.spans.iter().filter(|span| span.state == state);
        let data = spans.map(|span| {
            let (from, to) = (span.from_ns as f64, span.to_ns as f64);
            Datum { x: from.midpoint(to), y: span.process as f64, spread: Some((to - from) / 2.0) }
        });
        // As in the figure of where the time went.
        Series::new(state.label(), Mark::Bins, [0, 1, 2, 5, 4, 6][state as usize], data)
    });
    let names = clip.processes.iter().map(|member| member.name.clone()).collect();
    let hidden: u64 = clip.processes.iter().map(|member| u64::from(member.others)).sum();
    let [from, to] =
        [schedule.from_ns, schedule.to_ns].map(|at| Measure::Nanoseconds.exact(at as f64));
    let mut caption =
        format!("From {from} to {to}. `run --playback FROM..TO` picks another window.");
    if hidden > 0 {
        caption += &format!(" It leaves out {}.", counted(hidden, "process", "processes"));
    }
    let (rows, plot) =
        (Axis::categories("process", "Process", names), Plot::Spans(series.collect()));
    Figure::new("gantt", "Gantt chart: what each process is doing", time(), rows, plot)
        .captioned(caption)
}

fn owners(Playback { clip, owners, .. }: &Playback) -> Figure {
    let members = clip.processes.iter().map(|member| match member.others {
        0 => (member.name.clone(), member.colour),
        others => (format!("{} and {others} more", member.name), member.colour),
    });
    let bands = members.chain([("shared".into(), Cast::SHARED)]).enumerate();
    let band = |(band, (name, colour)): (usize, (String, Colour))| {
        let data = owners.samples.iter().map(|(time, frames)| {
            Datum::at(*time as f64, frames.get(band).map_or(0.0, |&frames| frames as f64))
        });
        let series = Series::new(name, Mark::Line, band, data);
        series.data.iter().any(|datum| datum.y > 0.0).then_some((series, colour))
    };
    let (series, colours) = bands.filter_map(band).unzip();
    let mut frames = Axis::new("frames", "Held", Measure::Count).counting("frames");
    frames.reach = vec![0.0, clip.frames as f64];
    frames.spacing = Spacing::Tight;
    let plot = Plot::Bands { series, colours };
    Figure::new("frame-owners", "Who holds the frames", time(), frames, plot)
        .captioned("A band is a process slot. The frames above the bands are free, or about to be.")
}

/// A row for each step, and one more for each of its events after the first.
pub fn steps(run: &RunResult) -> Option<Table> {
    run.steps.first()?;
    let tick = run.config.cpu.reference.rounded_up().0;
    let is_in_ticks =
        run.steps.iter().zip(0..).all(|(step, at)| step.time_ns == tick.saturating_mul(at));
    let running = |step: &Step| {
        let turns = step.running.iter().map(|turn| match &turn.page {
            Some(page) => format!("{} ({page})", turn.process),
            None => turn.process.clone(),
        });
        turns.collect::<Vec<_>>()
    };
    let all: [Place; 5] = [
        ("running", "Running", running),
        ("ready", "Ready", |step| step.ready.clone()),
        ("waiting", "Waiting", |step| step.waiting.clone()),
        ("asleep", "Asleep", |step| step.asleep.clone()),
        ("suspended", "Suspended", |step| step.suspended.clone()),
    ];
    let is_used = |(.., of): &&Place| run.steps.iter().any(|step| !of(step).is_empty());
    let places = Vec::from_iter(all.iter().filter(is_used));

    let first = if is_in_ticks { ("tick", "Tick") } else { ("time_ns", "Time (ns)") };
    let mut table = Table::new("steps", "The schedule", Role::Requested, &[first]);
    table.columns.extend(places.iter().map(|(key, label, _)| Column::new(*key, *label)));
    table.columns.push(Column::new("events", "At its start"));
    for step in &run.steps {
        let mut row = vec![Value::count(step.time_ns / if is_in_ticks { tick } else { 1 })];
        row.extend(places.iter().map(|(.., of)| Value::Text(of(step).join(", "))));
        let mut events = step.events.iter().map(Value::text);
        row.push(events.next().unwrap_or(Value::text("")));
        let blanks = vec![Value::text(""); row.len() - 1];
        table.rows.push(row);
        table.rows.extend(events.map(|event| [&blanks[..], &[event]].concat()));
    }
    let tick = Measure::Nanoseconds.exact(tick as f64);
    table.note = match is_in_ticks {
        true => format!("A tick is one reference, {tick}."),
        false => format!("A row starts whenever something happens. A reference takes {tick}."),
    } + " In brackets is the page that a process uses, with :w if it writes.";
    Some(table)
}
