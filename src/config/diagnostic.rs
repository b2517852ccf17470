//! Places in what a user wrote, and errors that show the place and the corrected line.

use crate::{error::Error, ordering::Order};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::{ops::Range, path::PathBuf, sync::Arc};

/// The most errors that are shown at once.
const MOST_SHOWN: usize = 30;

/// A file, or one argument of the command line.
#[derive(Debug)]
pub struct Document {
    /// An argument has none.
    pub name: Option<String>,
    pub text: String,
    /// What the paths in it are relative to.
    pub folder: PathBuf,
}

#[derive(Debug, Clone)]
pub struct Place {
    pub document: Arc<Document>,
    pub span: Range<usize>,
}

impl Place {
    pub fn whole(document: Document) -> Self {
        Self { span: 0..document.text.len(), document: Arc::new(document) }
    }

    /// Another span of the same document.
    pub fn at(&self, span: Range<usize>) -> Self {
        Self { document: self.document.clone(), span }
    }

    pub fn text(&self) -> &str {
        &self.document.text[self.span.clone()]
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { place: self.clone(), message: message.into(), replacement: None }
    }
}

#[derive(Debug, Clone)]
pub struct Diagnostic {
    place: Place,
    message: String,
    /// What to write in the place.
    replacement: Option<String>,
}

impl Diagnostic {
    pub fn replace_with(self, replacement: impl Into<String>) -> Self {
        Self { replacement: Some(replacement.into()), ..self }
    }

    fn render(&self) -> String {
        let (Document { name, text, .. }, span) = (&*self.place.document, &self.place.span);
        let start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[span.start..].find('\n').map_or(text.len(), |at| span.start + at);
        let line = text[..start].matches('\n').count() + 1;
        let (before, marked) = (&text[start..span.start], &text[span.start..span.end.min(end)]);
        let after = &text[span.end.min(end)..end];
        let (lead, marked, after) = (tail(before, 120), head(marked, 80), head(after, 80));

        let shown = format!("{lead}{marked}{after}");
        let mark = AnnotationKind::Primary.span(lead.len()..lead.len() + marked.len());
        let snippet = Snippet::source(&shown).line_start(line).line_numbering(name.is_some());
        let mut group = Group::with_level(Level::ERROR).element(snippet.annotation(mark));
        if let Some(replacement) = self.replacement.as_ref().filter(|_| span.end <= end) {
            let corrected = format!("{lead}{}{after}", head(replacement, 120));
            group = group.element(Level::HELP.message(format!("write `{}`", corrected.trim())));
        }
        let origin = match name {
            Some(name) => format!("\n --> {name}:{line}:{}", before.chars().count() + 1),
            None => String::new(),
        };
        let snippet = Renderer::plain().term_width(320).render(&[group]);
        format!("{}{origin}\n{snippet}", self.message)
    }
}

/// The start of `text`, so that a huge line does not flood a message.
pub fn head(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

fn tail(text: &str, most: usize) -> String {
    match text.char_indices().nth_back(most) {
        Some((cut, _)) => format!("...{}", &text[cut..]),
        None => text.to_owned(),
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::input(diagnostic.render())
    }
}

/// All of them as one error, each document's in the order of its lines. Whoever prints it puts
/// `error: ` before the first.
impl From<Vec<Diagnostic>> for Error {
    fn from(mut all: Vec<Diagnostic>) -> Self {
        all.order_by(|a, b| {
            let [a, b] = [a, b].map(|one| (&one.place.document.name, one.place.span.start));
            a.cmp(&b)
        });
        let mut shown: Vec<_> = all.iter().take(MOST_SHOWN).map(Diagnostic::render).collect();
        if all.len() > MOST_SHOWN {
            shown.push(format!("{} more are not shown", all.len() - MOST_SHOWN));
        }
        Self::input(shown.join("\n\nerror: "))
    }
}
