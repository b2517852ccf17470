//! Several results on one page. What they have in common shares a figure or a table.

use super::MAX_SERIES;
use crate::report::model::{
    Axis, Column, Figure, Mark, Note, Page, Plot, Role, Series, Spacing, Table, Value,
};
use indexmap::IndexMap;

/// Something from one of the pages, with that page's number and label.
type Of<'a, T> = (usize, &'a str, T);

pub fn side_by_side(labels: &[String], mut pages: Vec<Page>) -> Page {
    let is_recoloured = recolour(&mut pages);
    let mut whole = Page { title: labels.join(" against "), ..Page::default() };
    let mut figures: IndexMap<String, Vec<Of<Figure>>> = IndexMap::new();
    let mut tables: IndexMap<String, Vec<Of<Table>>> = IndexMap::new();
    for (number, (label, page)) in (1..).zip(labels.iter().zip(pages)) {
        whole.subject += &format!("{label}: {}. ", page.subject);
        whole.findings.extend(page.findings.iter().map(|text| format!("{label}: {text}")));
        whole.warnings.extend(page.warnings.iter().map(|text| format!("{label}: {text}")));
        page.figures.into_iter().for_each(|figure| {
            figures.entry(figure.id.clone()).or_default().push((number, label, figure))
        });
        page.tables.into_iter().for_each(|table| {
            tables.entry(table.id.clone()).or_default().push((number, label, table))
        });
    }
    let renamed = |number: usize, label: &str, id: &str, title: &str| {
        (format!("{id}-of-{number}"), format!("{title} ({label})"))
    };
    for alike in figures.into_values() {
        if let Some(figure) = overlaid(&alike).filter(|_| is_recoloured) {
            whole.figures.push(figure);
            continue;
        }
        let first = whole.figures.len();
        whole.figures.extend(alike.into_iter().map(|(number, label, figure)| {
            let (id, title) = renamed(number, label, &figure.id, &figure.title);
            Figure { id, title, ..figure }
        }));
        Figure::share_scales(&mut whole.figures[first..]);
    }
    for alike in tables.into_values() {
        match joined(&alike) {
            Some(table) => whole.tables.push(table),
            None => whole.tables.extend(alike.into_iter().map(|(number, label, table)| {
                let (id, title) = renamed(number, label, &table.id, &table.title);
                Table { id, title, ..table }
            })),
        }
    }
    whole
}

/// Gives each result colours that no other has, and the same in every figure: one for each of its
/// curves, or else one for all that it shows. Returns whether there were enough.
fn recolour(pages: &mut [Page]) -> bool {
    let curves = |page: &Page| {
        let all = page.figures.iter().flat_map(Figure::series);
        all.filter(|series| series.mark == Mark::Joined).map(|s| s.style + 1).max().unwrap_or(1)
    };
    if pages.iter().map(curves).sum::<usize>() > MAX_SERIES {
        return false;
    }
    let mut first = 0;
    for page in pages {
        let count = curves(page);
        for figure in &mut page.figures {
            match count == 1 && figure.series().len() > 1 {
                true => figure.restyle(|style| Series::mixed(first, style)),
                false if count == 1 => figure.restyle(|_| first),
                false => figure.restyle(|style| first + style),
            }
        }
        first += count;
    }
    true
}

/// One figure with every result's curves, if they have the same axes and are few enough.
fn overlaid(alike: &[Of<Figure>]) -> Option<Figure> {
    let [(_, _, first), _, ..] = alike else { return None };
    let mut all = Vec::new();
    for (_, label, figure) in alike {
        let Plot::Curves(series) = &figure.plot else { return None };
        let same = |a: &Axis, b: &Axis| a.key == b.key && a.measure == b.measure;
        if series.is_empty() || !same(&figure.x, &first.x) || !same(&figure.y, &first.y) {
            return None;
        }
        for mut one in series.iter().cloned() {
            one.name = if series.len() == 1 {
                label.to_string()
            } else {
                format!("{label}: {}", one.name)
            };
            all.push(one);
        }
    }
    // A mark or a remark on one result would be taken for a mark on all.
    let everywhere = |note: &&Note| alike.iter().all(|(_, _, figure)| figure.notes.contains(note));
    let notes: Vec<Note> = first.notes.iter().filter(everywhere).cloned().collect();
    let common = |text: fn(&Figure) -> &String| {
        alike.iter().all(|(_, _, figure)| text(figure) == text(first)).then(|| text(first).clone())
    };
    let title = common(|figure| &figure.title)
        .unwrap_or_else(|| first.title.split(" (").next().unwrap_or_default().into());
    let axis = |of: fn(&Figure) -> &Axis| {
        // A log axis that suits one result could hide another's zeros.
        let plain =
            alike.iter().map(|(_, _, figure)| of(figure)).find(|axis| axis.spacing != Spacing::Log);
        plain.unwrap_or(of(first)).clone()
    };
    (all.len() <= MAX_SERIES).then(|| {
        let figure = Figure::new(
            &first.id,
            title,
            axis(|figure| &figure.x),
            axis(|figure| &figure.y),
            Plot::Curves(all),
        );
        figure
            .noting(notes)
            .under(&first.group)
            .captioned(common(|figure| &figure.caption).unwrap_or_default())
            .in_terminal(first.in_terminal)
    })
}

/// A column for each result if each has only one, and otherwise a block of rows for each.
fn joined(alike: &[Of<Table>]) -> Option<Table> {
    let [(_, _, first), _, ..] = alike else { return None };
    let keys =
        |table: &Table| Vec::from_iter(table.columns.iter().map(|column| column.key.clone()));
    if alike.iter().any(|(_, _, table)| keys(table) != keys(first)) || first.role == Role::Requested
    {
        return None;
    }
    let mut whole = Table { rows: Vec::new(), ..first.clone() };
    if keys(first) == ["metric", "value"] {
        whole.columns.splice(1.., alike.iter().map(|(_, label, _)| Column::new(*label, *label)));
        for (column, (_, _, table)) in (1..).zip(alike) {
            for row in &table.rows {
                let at =
                    whole.rows.iter().position(|known| known[0] == row[0]).unwrap_or_else(|| {
                        // A summary leaves out only what did not happen.
                        whole.rows.push(
                            [row[0].clone()]
                                .into_iter()
                                .chain(alike.iter().map(|_| Value::count(0)))
                                .collect(),
                        );
                        whole.rows.len() - 1
                    });
                whole.rows[at][column] = row[1].clone();
            }
        }
    } else {
        whole.columns.insert(0, Column::new("result", "Result"));
        whole.keys += 1;
        for (_, label, table) in alike {
            whole
                .rows
                .extend(table.rows.iter().map(|row| [&[Value::text(*label)], &row[..]].concat()));
        }
    }
    Some(whole)
}
