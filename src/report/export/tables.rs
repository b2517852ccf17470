//! Tables as CSV, Markdown and LaTeX.

use crate::report::model::{Table, Value, printable};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableFormat {
    Csv,
    Markdown,
    Latex,
}

impl TableFormat {
    pub fn extension(self) -> &'static str {
        ["csv", "md", "tex"][self as usize]
    }

    pub fn render(self, table: &Table) -> String {
        match self {
            Self::Csv => csv(table),
            Self::Markdown => markdown(table),
            Self::Latex => super::latex::render(table),
        }
    }
}

/// Numbers are exact and in the units of the JSON. An interval gets a column of its own.
fn csv(table: &Table) -> String {
    let has_spread = |value: &Value| matches!(value, Value::Number { spread: Some(_), .. });
    let spread: Vec<bool> =
        (0..table.columns.len()).map(|at| table.column(at).any(has_spread)).collect();
    let mut head = Vec::new();
    for (column, &spread) in table.columns.iter().zip(&spread) {
        head.push(csv_text(&column.key));
        head.extend(spread.then(|| csv_text(&format!("{}_ci95", column.key))));
    }
    let mut text = head.join(",") + "\n";
    for row in &table.rows {
        let mut fields = Vec::new();
        for (value, &has_spread) in row.iter().zip(&spread) {
            let (field, spread) = match value {
                Value::Text(text) | Value::Named { key: text, .. } => (csv_text(text), None),
                Value::Number { value, spread, .. } => (value.to_string(), *spread),
                Value::Missing => (String::new(), None),
            };
            fields.push(field);
            fields.extend(
                has_spread.then(|| spread.map(|half| half.to_string()).unwrap_or_default()),
            );
        }
        text += &(fields.join(",") + "\n");
    }
    text
}

/// A spreadsheet runs a field that starts like a formula, quoted or not, unless `'` comes first.
fn csv_text(text: &str) -> String {
    let mut text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() {
        text.insert(0, '\'');
    }
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub fn markdown(table: &Table) -> String {
    let head: Vec<_> = table.columns.iter().map(|column| markdown_text(&column.label)).collect();
    let row = |row: &Vec<Value>| row.iter().map(|value| markdown_text(&value.show())).collect();
    let rows = table.rows.iter().map(row);
    let rule = (0..head.len()).map(|at| if table.is_numeric(at) { "--:" } else { "---" }.into());
    let lines = [head, rule.collect()].into_iter().chain(rows);
    let body: String = lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
    let note = if table.note.is_empty() {
        String::new()
    } else {
        format!("\n{}\n", markdown_text(&table.note))
    };
    format!("**{}**\n\n{body}{note}", markdown_text(&table.title))
}

pub fn markdown_text(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{c}"),
        c => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}
