//! A result as a person is to see it, in no particular medium.

mod figure;
mod measure;
mod scale;
mod table;

pub use crate::prose::counted;
pub use figure::{Axis, Cell, Datum, Figure, Mark, Note, Plot, Series, Spacing};
pub use measure::{Measure, rounded};
pub use scale::Scale;
pub use table::{Column, Role, Table, Value};

#[derive(Debug, Default)]
pub struct Page {
    pub title: String,
    /// What was simulated, in a line.
    pub subject: String,
    /// What a comparison comes to. It is read before all else.
    pub lead: Vec<String>,
    /// A sentence each, the most important first.
    pub findings: Vec<String>,
    pub warnings: Vec<String>,
    pub figures: Vec<Figure>,
    pub tables: Vec<Table>,
    /// For a medium that can play it.
    pub clip: Option<crate::playback::Clip>,
}

/// `text` with no character that a terminal would obey, XML would refuse or a line would turn at.
pub fn printable(text: &str) -> String {
    let safe = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        c if c.is_control() => '\u{fffd}',
        c => c,
    };
    text.chars().map(safe).collect()
}

/// `text` as part of a file's name, on any system.
pub fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(60).collect()
}

/// "a", "a and b", "a, b and c".
pub fn listed(items: &[&str]) -> String {
    crate::spelling::series(items, "and")
}
