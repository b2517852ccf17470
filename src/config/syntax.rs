//! RON text to a tree with places, knowing nothing of the schema.
//!
//! The grammar is wider than RON's, which is why no RON crate parses it: a bare `5ms` is one word,
//! braces are parentheses, `=` is `:`, any quotes make a string, `#` starts a comment, and commas
//! and the outer parentheses may be left out where that can mean only one thing. Whatever `ron`
//! accepts means the same here, and it is `ron` that reads the escapes and the numbers.

use super::{
    diagnostic::{Diagnostic, Place},
    limits::{MAX_DEPTH, MAX_VALUES},
};
use serde::de::DeserializeOwned;

#[derive(Debug)]
pub struct Node {
    pub place: Place,
    pub syntax: Syntax,
}

#[derive(Debug)]
pub enum Syntax {
    /// Without quotes: a name, a number or a quantity.
    Word(String),
    Quoted(String),
    List(Vec<Entry>),
    /// `Name(…)` or `(…)`.
    Group(Option<Name>, Vec<Entry>),
}

#[derive(Debug)]
pub struct Name {
    pub place: Place,
    pub text: String,
}

#[derive(Debug)]
pub struct Entry {
    pub key: Option<Name>,
    pub node: Node,
}

impl Node {
    /// The text of a word or a string.
    pub fn scalar(&self) -> Option<&str> {
        match &self.syntax {
            Syntax::Word(text) | Syntax::Quoted(text) => Some(text),
            _ => None,
        }
    }
}

type Parsed<T> = Result<T, Diagnostic>;

/// Parses the text at `place` as one value.
pub fn parse(place: &Place) -> Parsed<Node> {
    let text = &place.document.text[..place.span.end];
    let mut parser =
        Parser { place, text, at: place.span.start, depth: 0, values: 0, outdented: None };
    let mut entries = parser.entries(None)?;
    match entries.as_slice() {
        [] => Err(place.at(place.span.start..place.span.start).error(match place.document.name {
            Some(_) => "the file is empty: `thrashlab init` writes examples to start from",
            None => "a value is missing",
        })),
        [Entry { key: None, .. }] => Ok(entries.remove(0).node),
        [Entry { key: None, .. }, extra, ..] => {
            let extra = extra.key.as_ref().map_or(&extra.node.place, |key| &key.place);
            Err(extra.error(match place.document.name {
                Some(_) => "this comes after the end: look before it for a `)` too many",
                None => "one value belongs here: to try several, use `sweep --vary`",
            }))
        }
        [Entry { key: Some(first), .. }, ..] => {
            let place = place.at(first.place.span.start..place.span.end);
            Ok(Node { place, syntax: Syntax::Group(None, entries) })
        }
    }
}

struct Parser<'a> {
    place: &'a Place,
    text: &'a str,
    at: usize,
    depth: usize,
    values: usize,
    /// The first bracket that was closed on a line less indented than its own. When one is left
    /// open at the end, this is the likeliest to have taken the other's closer.
    outdented: Option<usize>,
}

/// The quotes that may close a string opened with `quote`.
pub fn closing_quotes(quote: char) -> Option<&'static str> {
    match quote {
        '"' => Some("\""),
        '“' | '”' | '„' => Some("”“\""),
        '\'' | '‘' | '’' | '‚' => Some("'’‘"),
        '«' => Some("»"),
        _ => None,
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
}

/// The length of the word that `text` starts with.
fn word_length(text: &str) -> usize {
    let ends = |&(at, c): &(usize, char)| {
        is_blank(c)
            || "()[]{},;:=#".contains(c)
            || closing_quotes(c).is_some()
            || text[at..].starts_with("//")
            || text[at..].starts_with("/*")
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

/// A string that ran over a line's end and stops hard against a word has swallowed the next string's
/// opening quote.
fn has_run_on(string: &str, after: &str) -> bool {
    string.contains('\n') && word_length(after) > 0
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn eat(&mut self, any_of: &str) -> bool {
        let found = self.peek().filter(|&c| any_of.contains(c));
        self.at += found.map_or(0, char::len_utf8);
        found.is_some()
    }

    fn since(&self, start: usize) -> Place {
        self.place.at(start..self.at)
    }

    fn character(&self, at: usize) -> Place {
        self.place.at(at..at + self.text[at..].chars().next().map_or(0, char::len_utf8))
    }

    /// Of the line that holds `at`.
    fn indent(&self, at: usize) -> usize {
        let line = self.text[..at].rsplit('\n').next().unwrap_or_default();
        line.len() - line.trim_start().len()
    }

    /// Passes spaces, comments and attributes.
    fn skip(&mut self) -> Parsed<()> {
        loop {
            self.skip_as_ron()?;
            let start = self.at;
            if !self.eat("#") {
                return Ok(());
            }
            if self.attribute().is_none() {
                self.at = start;
                self.skip_line();
            }
        }
    }

    fn skip_as_ron(&mut self) -> Parsed<()> {
        loop {
            let rest = self.rest().trim_start_matches(is_blank);
            self.at = self.text.len() - rest.len();
            if rest.starts_with("//") {
                self.skip_line();
            } else if rest.starts_with("/*") {
                self.block_comment()?;
            } else {
                return Ok(());
            }
        }
    }

    fn skip_line(&mut self) {
        self.at += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    /// Passes what follows the `#` of `#![enable(…)]`. Every extension is always on here.
    fn attribute(&mut self) -> Option<()> {
        for mark in ["!", "["] {
            self.skip_as_ron().ok()?;
            self.eat(mark).then_some(())?;
        }
        loop {
            self.skip_as_ron().ok()?;
            if self.eat("]") {
                return Some(());
            }
            if self.literal::<String>("\"").is_none() && self.raw_string().ok()?.is_none() {
                self.at += self.peek().filter(|&c| c != '#')?.len_utf8();
            }
        }
    }

    fn block_comment(&mut self) -> Parsed<()> {
        let (start, mut depth) = (self.at, 0);
        loop {
            match self.text.as_bytes()[self.at..] {
                [b'/', b'*', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'*', b'/', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                [_, ..] => self.at += 1,
                [] => {
                    let opening = self.place.at(start..start + 2);
                    return Err(opening.error("this comment never ends: close it with `*/`"));
                }
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// The entries up to the bracket that closes `opening`, or without one up to the end.
    fn entries(&mut self, opening: Option<(usize, char)>) -> Parsed<Vec<Entry>> {
        let mut entries = Vec::new();
        // The end of the last entry, while no comma has followed it.
        let mut unseparated = None;
        loop {
            self.skip()?;
            if self.eat(",;") {
                unseparated = None;
            } else if self.peek().is_none_or(|c| ")]}".contains(c)) {
                return self.close(opening).map(|()| entries);
            } else {
                let start = self.at;
                let entry = self.entry()?;
                if let Some(end) = unseparated
                    && entry.key.is_none()
                    && !self.text[end..start].contains('\n')
                {
                    return Err(self.missing_separator(entries.last(), end));
                }
                unseparated = Some(entry.node.place.span.end);
                entries.push(entry);
            }
        }
    }

    fn missing_separator(&self, before: Option<&Entry>, end: usize) -> Diagnostic {
        let gap = self.place.at(end..end);
        let is_digit = |c: char| c.is_ascii_digit();
        match before.map(|entry| (&entry.key, &entry.node.syntax)) {
            Some((None, Syntax::Word(word))) if word.starts_with(char::is_lowercase) => {
                gap.error("a `:` is missing between a name and its value").replace_with(":")
            }
            Some((Some(_), Syntax::Word(word))) if word.ends_with(is_digit) => {
                gap.error("a comma is missing, or a number has a space in it: write 1_000_000")
            }
            _ => gap.error("a comma is missing, or the quotes around a text").replace_with(","),
        }
    }

    fn close(&mut self, opening: Option<(usize, char)>) -> Parsed<()> {
        let here = self.character(self.at);
        match (opening, self.peek()) {
            (None, None) => Ok(()),
            (None, Some(found)) => {
                Err(here.error(format!("this `{found}` closes nothing")).replace_with(""))
            }
            (Some((at, closer)), None) => Err(self.character(self.outdented.unwrap_or(at)).error(
                format!("this bracket is never closed: a `{closer}` is missing somewhere after it"),
            )),
            (Some((at, closer)), Some(found)) if found == closer => {
                if self.text[at..self.at].contains('\n') && self.indent(self.at) < self.indent(at) {
                    self.outdented.get_or_insert(at);
                }
                self.at += 1;
                Ok(())
            }
            (Some((at, closer)), Some(found)) => Err(here.error(format!(
                "found `{found}` while the `{}` of line {} is still open: close that with \
                 `{closer}`, or remove this",
                self.character(at).text(),
                self.text[..at].matches('\n').count() + 1
            ))),
        }
    }

    fn entry(&mut self) -> Parsed<Entry> {
        let first = self.value()?;
        self.skip()?;
        match first.scalar() {
            Some(text) if self.eat(":=") => {
                let key = Name { text: text.to_owned(), place: first.place };
                self.skip()?;
                if self.peek().is_none_or(|c| ",;)]}".contains(c)) {
                    return Err(key
                        .place
                        .error("this setting has no value: give one or remove it"));
                }
                Ok(Entry { key: Some(key), node: self.value()? })
            }
            _ => Ok(Entry { key: None, node: first }),
        }
    }

    fn value(&mut self) -> Parsed<Node> {
        let start = self.at;
        self.values += 1;
        if self.values > MAX_VALUES {
            let message = format!("this is past the limit of {MAX_VALUES} names and values");
            return Err(self.character(start).error(message));
        }
        let syntax = if let Some(text) = self.literal("\"") {
            Syntax::Quoted(text)
        } else if let Some(closers) = self.peek().and_then(closing_quotes) {
            Syntax::Quoted(self.string(closers)?)
        } else if let Some(text) = self.raw_string()? {
            Syntax::Quoted(text)
        } else if let Some(byte) = self.literal::<u8>("b'") {
            Syntax::Word(byte.to_string())
        } else if self.rest().starts_with('[') {
            Syntax::List(self.bracketed()?)
        } else if self.rest().starts_with(['(', '{']) {
            Syntax::Group(None, self.bracketed()?)
        } else {
            self.word()?
        };
        Ok(Node { place: self.since(start), syntax })
    }

    fn bracketed(&mut self) -> Parsed<Vec<Entry>> {
        let start = self.at;
        if self.depth == MAX_DEPTH {
            let message = format!("brackets are nested past the limit of {MAX_DEPTH} deep");
            return Err(self.character(start).error(message));
        }
        let closer = match self.peek() {
            Some('[') => ']',
            Some('{') => '}',
            _ => ')',
        };
        (self.at, self.depth) = (start + 1, self.depth + 1);
        let entries = self.entries(Some((start, closer)));
        self.depth -= 1;
        entries
    }

    fn word(&mut self) -> Parsed<Syntax> {
        // RON's mark of a raw name.
        if self.rest().strip_prefix("r#").is_some_and(|name| name.starts_with(char::is_alphabetic))
        {
            self.at += 2;
        }
        let start = self.at;
        self.at += word_length(self.rest());
        if let Some(at) = self.text[start..self.at].find('\x1b') {
            let message = "this is a terminal's colour code: save the text again without colours";
            return Err(self.character(start + at).error(message));
        }
        if self.at == start {
            return Err(self.character(start).error(
                "a value belongs here: look for a missing value or comma before it, and put a \
                 text that holds `:` or `=` in quotes",
            ));
        }
        if self.text[start..].starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.spaced_unit();
            return Ok(Syntax::Word(self.text[start..self.at].to_owned()));
        }
        let name = Name { place: self.since(start), text: self.text[start..self.at].to_owned() };
        self.skip()?;
        if self.rest().starts_with(['(', '{']) {
            return Ok(Syntax::Group(Some(name), self.bracketed()?));
        }
        self.at = name.place.span.end;
        if self.rest().starts_with('[') {
            let opening = self.at;
            let syntax = Syntax::List(self.bracketed()?);
            let node = Node { place: self.since(opening), syntax };
            return Ok(Syntax::Group(Some(name), vec![Entry { key: None, node }]));
        }
        Ok(Syntax::Word(name.text))
    }

    /// Takes the `ms` of `5 ms` into the number's word, unless it is the next setting's name.
    fn spaced_unit(&mut self) {
        let unit = self.rest().trim_start_matches(|c| c != '\n' && is_blank(c));
        let after = &unit[word_length(unit)..];
        if unit.starts_with(|c: char| c.is_alphabetic() || c == '%')
            && !after.trim_start().starts_with([':', '=', '(', '{'])
        {
            self.at = self.text.len() - after.len();
        }
    }

    /// A literal that begins with `opening` and ends with the same quote, if `ron` can read it.
    fn literal<T: DeserializeOwned>(&mut self, opening: &str) -> Option<T> {
        let mut is_escaped = false;
        let closes = |c: char| {
            let closes = !is_escaped && opening.ends_with(c);
            is_escaped = !is_escaped && c == '\\';
            closes
        };
        let length = opening.len() + self.rest().strip_prefix(opening)?.find(closes)? + 1;
        let (literal, after) = self.rest().split_at(length);
        let value = ron::from_str(literal).ok().filter(|_| !has_run_on(literal, after))?;
        self.at += length;
        Some(value)
    }

    fn string(&mut self, closers: &str) -> Parsed<String> {
        let (opening, mut text) = (self.character(self.at), String::new());
        self.at = opening.span.end;
        while let Some(c) = self.peek() {
            self.at += c.len_utf8();
            match c {
                '\\' => text.push(self.escape()?),
                _ if !closers.contains(c) => text.push(c),
                _ if has_run_on(&text, self.rest()) => break,
                _ => return Ok(text),
            }
        }
        Err(opening.error("this quote is never closed: end the text with `\"`"))
    }

    fn escape(&mut self) -> Parsed<char> {
        let (start, rest) = (self.at - 1, self.rest());
        let coded = |digits: &str| char::from_u32(u32::from_str_radix(digits, 16).ok()?);
        let decode = || match rest.chars().next()? {
            'n' => Some(('\n', 1)),
            'r' => Some(('\r', 1)),
            't' => Some(('\t', 1)),
            '0' => Some(('\0', 1)),
            'u' if rest.starts_with("u{") => {
                let end = rest.find('}')?;
                Some((coded(&rest[2..end])?, end + 1))
            }
            'u' => Some((coded(rest.get(1..5)?)?, 5)),
            c if c == '\\' || c == '/' || closing_quotes(c).is_some() => Some((c, c.len_utf8())),
            _ => None,
        };
        let (c, length) = decode().ok_or_else(|| {
            let message = "a backslash starts an escape: in a path write `/`, or double it";
            self.character(start).error(message).replace_with("/")
        })?;
        self.at += length;
        Ok(c)
    }

    /// `r"…"` or `r#"…"#`, if one starts here.
    fn raw_string(&mut self) -> Parsed<Option<String>> {
        let Some(fenced) = self.rest().strip_prefix('r') else { return Ok(None) };
        let quoted = fenced.trim_start_matches('#');
        let Some(body) = quoted.strip_prefix('"') else { return Ok(None) };
        let closer = format!("\"{}", &fenced[..fenced.len() - quoted.len()]);
        let (text, after) = body
            .split_once(&closer)
            .ok_or_else(|| self.character(self.at).error("this raw string is never closed"))?;
        self.at = self.text.len() - after.len();
        Ok(Some(text.to_owned()))
    }
}
