//! A config as the page offers it, with what its opening comment says.

use crate::{
    config::limits::MAX_FILE_BYTES,
    error::{Error, Result},
    examples,
    ordering::Order,
    report, text,
};
use serde::Serialize;
use std::path::Path;

#[derive(Debug, Clone, Serialize)]
pub struct Lesson {
    /// Its path, as a command would name it.
    pub name: String,
    pub question: Option<String>,
    /// The comment's other paragraphs. Those that start with spaces are commands.
    pub notes: Vec<String>,
    pub text: String,
}

impl Lesson {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if path.exists() && !path.is_file() {
            return Err(Error::input(format!("{name} is not a plain file: name a config")));
        }
        let text = text::decode(&report::read_file(path, MAX_FILE_BYTES)?, &name)?;
        Ok(Self::new(name, text))
    }

    /// The README's comes first.
    pub fn built_in() -> Vec<Self> {
        let is_config = |name: &str| name.starts_with("configs/") && name.ends_with(".ron");
        let configs = examples::FILES.iter().filter(|(name, _)| is_config(name));
        let lesson = |&(name, content): &(&str, &[u8])| {
            Self::new(name.into(), String::from_utf8_lossy(content).into())
        };
        let mut all = Vec::from_iter(configs.map(lesson));
        all.order_by_key(|lesson| lesson.name != "configs/thrashing.ron");
        all
    }

    fn new(name: String, text: String) -> Self {
        // A text area would do so, and the page could then not tell whether it had been edited.
        let text = text.replace("\r\n", "\n");
        let question = examples::question(text.as_bytes());
        let lines = text.lines().map_while(|line| line.strip_prefix("//"));
        let comment =
            Vec::from_iter(lines.map(|line| line.strip_prefix(' ').unwrap_or(line))).join("\n");
        let rest = question
            .and_then(|it| comment.strip_prefix(it))
            .map_or(&*comment, |rest| rest.trim_start_matches(' '));
        let notes = rest.split("\n\n").filter(|note| !note.trim().is_empty()).map(String::from);
        Self { name, question: question.map(String::from), notes: notes.collect(), text }
    }

    /// The metrics that the commands in its comment ask for.
    pub fn metrics(&self) -> impl Iterator<Item = &str> {
        let command = self.notes.iter().find(|note| note.trim_start().starts_with("thrashlab "));
        let lists = command.into_iter().flat_map(|command| command.split("--metric ").skip(1));
        lists.filter_map(|rest| rest.split_whitespace().next()).flat_map(|list| list.split(','))
    }
}
