//! Writes settings as RON, spelt as the manual spells them.

use super::{
    Config,
    shape::{Form, Kind, Shape, variant_of},
};
use serde_json::{Value, json};

/// A group that would pass this column is set one entry to a line.
const WIDTH: usize = 100;

/// Every field of `config`, but for watermarks that sysctls give. It reads back as the same config.
pub fn to_ron(config: &Config) -> String {
    layout(&json!(config.with_marks_left_to_the_kernel()), &Shape::of::<Config>()).render(0, 0)
        + "\n"
}

/// On one line, with only the fields that `value` has.
pub fn inline(value: &Value, shape: &Shape) -> String {
    layout(value, shape).flat()
}

enum Layout {
    Atom(String),
    /// Entries, each after its label, between an opening and a closing.
    Group(String, Vec<(String, Layout)>, String),
}

fn layout(value: &Value, shape: &Shape) -> Layout {
    match (shape.form, value) {
        (_, Value::Null) => Layout::Atom("None".into()),
        (Form::Optional, _) => layout(value, &shape.child(0)),
        (Form::List, Value::Array(items)) => {
            let item = shape.child(0);
            let entries = items.iter().map(|value| (String::new(), layout(value, &item)));
            Layout::Group("[".into(), entries.collect(), "]".into())
        }
        (Form::Struct { fields, .. }, _) => {
            let entry = |(index, field)| {
                Some((format!("{field}: "), layout(value.get(field)?, &shape.child(index))))
            };
            let entries = fields.iter().copied().enumerate().filter_map(entry);
            Layout::Group("(".into(), entries.collect(), ")".into())
        }
        (Form::Enum { .. }, _) => {
            let (name, contents) = variant_of(value).expect("an enum's value");
            if contents.is_null() || *contents == json!({}) {
                return Layout::Atom(name.into());
            }
            match layout(contents, &shape.named(name)) {
                Layout::Atom(text) => Layout::Atom(format!("{name}({text})")),
                Layout::Group(open, entries, close) if open == "(" => {
                    Layout::Group(format!("{name}("), entries, close)
                }
                Layout::Group(open, entries, close) => {
                    Layout::Group(format!("{name}({open}"), entries, format!("{close})"))
                }
            }
        }
        (Form::Single(Kind::Text), Value::String(text)) => {
            Layout::Atom(ron::to_string(text).expect("a string is RON"))
        }
        _ => Layout::Atom(value.to_string()),
    }
}

impl Layout {
    fn flat(&self) -> String {
        match self {
            Self::Atom(text) => text.clone(),
            Self::Group(open, entries, close) => {
                let entries: Vec<_> =
                    entries.iter().map(|(l, e)| format!("{l}{}", e.flat())).collect();
                format!("{open}{}{close}", entries.join(", "))
            }
        }
    }

    /// On a line that is indented by `indent` and has a label of `label` columns.
    fn render(&self, indent: usize, label: usize) -> String {
        let flat = self.flat();
        match self {
            Self::Group(open, entries, close) if indent + label + flat.len() >= WIDTH => {
                let (margin, inner) = (" ".repeat(indent), indent + 4);
                let line = |(label, entry): &(String, Self)| {
                    format!("{margin}    {label}{},\n", entry.render(inner, label.len()))
                };
                format!("{open}\n{}{margin}{close}", entries.iter().map(line).collect::<String>())
            }
            _ => flat,
        }
    }
}
