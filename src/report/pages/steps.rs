//! The textbook table: frames by time, with the faults marked.

use crate::{
    analysis::{Memory, ReplayResult, Replayed, Step},
    report::model::{Column, Role, Table, Value, counted, slug},
};

/// The first takes victims.
const HANDS: [char; 2] = ['<', '«'];

/// The rows that a question gives.
const PAGE: &str = "Page";
const TICK: &str = "Tick after";

fn subject(result: &Replayed) -> String {
    let size = result.frames.map(|frames| format!(" with {}", counted(frames, "frame", "frames")));
    format!("{}{}", result.policy, size.unwrap_or_default())
}

pub fn is_given(row: &[Value]) -> bool {
    matches!(&row[0], Value::Text(name) if [PAGE, TICK].contains(&name.as_str()))
}

/// Turns the table of `result` into a question.
pub fn erase_answers(table: &mut Table, result: &Replayed) {
    table.title = subject(result);
    table.note.clear();
    table
        .rows
        .iter_mut()
        .filter(|row| !is_given(row))
        .for_each(|row| row[1..].fill(Value::text("")));
}

pub fn table(index: usize, result: &Replayed, replay: &ReplayResult) -> Option<Table> {
    let steps = result.steps.as_ref()?;
    let title = format!("{}: {}", subject(result), counted(result.faults, "fault", "faults"));
    let mut table = Table::new(
        &slug(&format!("steps {} {}", index + 1, result.policy)),
        title,
        Role::Requested,
        &[("time", "Time")],
    );
    let start = result.start.as_ref();
    table.columns.extend(
        (usize::from(start.is_none())..=steps.len())
            .map(|time| Column::new(time.to_string(), time.to_string())),
    );

    let row = |name: &str, before: String, cell: &dyn Fn(&Step) -> String| -> Vec<Value> {
        [name.to_string()]
            .into_iter()
            .chain(start.map(|_| before))
            .chain(steps.iter().map(cell))
            .map(Value::Text)
            .collect()
    };
    let memories = || start.into_iter().chain(steps.iter().filter_map(|step| step.memory.as_ref()));
    let residents = || memories().flat_map(|memory| memory.frames.iter().flatten());
    table.rows.push(row(PAGE, String::new(), &|step| {
        format!("{}{}", step.page, if step.write { ":w" } else { "" })
    }));
    if !replay.ticks_after.is_empty() {
        let ticks = |time: usize| {
            let references = replay.warmup.saturating_add(time as u64);
            let before = |bound| replay.ticks_after.partition_point(|&after| after < bound);
            Value::text(
                "|".repeat(before(references.saturating_add(1)).saturating_sub(before(references))),
            )
        };
        let cells = (usize::from(start.is_none())..=steps.len()).map(ticks);
        table.rows.push([Value::text(TICK)].into_iter().chain(cells).collect());
    }
    for frame in 0..memories().map(|memory| memory.frames.len()).max().unwrap_or(0) {
        let cell =
            |memory: Option<&Memory>| memory.map(|memory| cell(memory, frame)).unwrap_or_default();
        table
            .rows
            .push(row(&format!("Frame {frame}"), cell(start), &|step| cell(step.memory.as_ref())));
    }
    table.rows.push(row("Fault", String::new(), &|step| if step.fault { "F" } else { "" }.into()));
    table.rows.push(row("Evicted", String::new(), &|step| step.evicted.join(" ")));
    if steps.iter().any(|step| !step.written.is_empty()) {
        table.rows.push(row("Written", String::new(), &|step| step.written.join(" ")));
    }

    let hands = memories().map(|memory| memory.hands.len()).max().unwrap_or(0);
    let notes = [
        (residents().any(|page| page.dirty), "* marks a dirty page."),
        (
            residents().any(|page| page.note.is_some()),
            "In brackets is what the policy keeps for the page.",
        ),
        (hands == 1, "< is the hand."),
        (hands > 1, "< is the hand that takes victims and « the one ahead of it."),
        (
            steps.iter().any(|step| step.memory.is_none()),
            "The frames are left out, as the table would be too large.",
        ),
    ];
    table.note =
        Vec::from_iter(notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)))
            .join(" ");
    Some(table)
}

fn cell(memory: &Memory, frame: usize) -> String {
    let hands = memory.hands.iter().zip(HANDS).filter(|&(&row, _)| row as usize == frame);
    let mut text = String::new();
    if let Some(Some(resident)) = memory.frames.get(frame) {
        text += &resident.page;
        text.extend(resident.dirty.then_some('*'));
        text.extend(resident.note.iter().map(|note| format!("({note})")));
    }
    text.extend(hands.map(|(_, hand)| hand));
    text
}
