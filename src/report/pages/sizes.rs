//! Shows the frames on a page as sizes. The numbers stay as they are, so CSV still has frames.

use crate::{
    config::Memory,
    report::model::{Axis, Measure, Note, Page, Plot, Table, Value},
};

/// The keys of the columns and rows that count frames, each with its label as a size.
const IN_FRAMES: [(&str, &str); 6] = [
    ("mean_free_frames", "Mean free memory"),
    ("mean_frames", "Memory"),
    ("mean_resident", "Memory each"),
    ("mean_copies", "Of it copies"),
    ("peak_frames", "Peak"),
    ("proportional_frames", "Proportional share"),
];

pub fn show(page: &mut Page, memory: &Memory) {
    let size = Measure::Memory(memory.page_size.0.max(1));
    page.tables.iter_mut().for_each(|table| in_table(table, size));
    for figure in &mut page.figures {
        in_axis(&mut figure.x, size);
        if let Plot::Heat { value, .. } = &mut figure.plot {
            in_axis(value, size);
        }
        if !in_axis(&mut figure.y, size) {
            continue;
        }
        figure.title = figure.title.replace("frames", "memory");
        for note in &mut figure.notes {
            if let Note::Level { y, label } = note
                && let Some(name) = label.strip_suffix(&y.to_string())
            {
                *label = format!("{name}{}", size.show(*y));
            }
        }
    }
}

/// Returns whether it counted frames.
fn in_axis(axis: &mut Axis, size: Measure) -> bool {
    let rest = axis.unit.strip_prefix("frames");
    let Some(rest) = rest.or((axis.key == IN_FRAMES[0].0).then_some("")) else { return false };
    (axis.measure, axis.unit) = (size, rest.trim_start_matches(", "));
    axis.label = axis.label.replace("frames", "memory");
    true
}

fn in_table(table: &mut Table, size: Measure) {
    let relabel = |key: &str, label: &mut String| {
        let found = IN_FRAMES.iter().find(|(known, _)| *known == key);
        found.inspect(|(_, as_size)| *label = (*as_size).into()).is_some()
    };
    let columns = table.columns.iter_mut();
    let columns: Vec<_> = columns.map(|column| relabel(&column.key, &mut column.label)).collect();
    for row in &mut table.rows {
        let is_row = match row.first_mut() {
            Some(Value::Named { key, label }) => relabel(key, label),
            _ => false,
        };
        for (value, &is_column) in row.iter_mut().zip(&columns) {
            if let Value::Number { measure, .. } = value
                && (is_row || is_column)
            {
                *measure = size;
            }
        }
    }
}
