//! Matches a syntax tree with the schema. The result is the one spelling that serde reads from
//! JSON, the place of every setting by its dotted path, and every mistake on the way.

use super::{
    diagnostic::{Diagnostic, Document, Place, head},
    limits::MAX_FILE_BYTES,
    shape::{Form, Kind, Shape, variant_of},
    single::contents_names,
    sizes,
    syntax::{self, Entry, Name, Node, Syntax},
};
use crate::{
    error::{Error, Result},
    spelling::{nearest, position, same, series},
    text,
};
use serde_json::{Map, Value, json};
use std::{collections::BTreeMap, io::Read, path::Path};

/// Where each setting was written, by its dotted path. A variant adds nothing to a path.
pub type Places = BTreeMap<String, Place>;

#[derive(Default)]
pub struct Reader {
    pub places: Places,
    pub errors: Vec<Diagnostic>,
}

pub fn load(path: &Path) -> Result<Place> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    let read =
        crate::files::open(path).and_then(|f| f.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::reading(path, &cause))? as u64 > MAX_FILE_BYTES {
        return Err(Error::input(format!(
            "{name} is larger than the limit of {} MiB for a config or a workload: keep long \
             reference strings in a file of their own, and name it with Trace(\"...\")",
            MAX_FILE_BYTES >> 20
        )));
    }
    let (text, folder) = (text::decode(&bytes, &name)?, path.parent().unwrap_or(path).to_owned());
    let whole = Place::whole(Document { name: Some(name), text, folder });
    match text::is_code_page(&bytes).then(|| garbled(&whole)).flatten() {
        Some(place) => Err(place
            .error(
                "this text is neither UTF-8 nor Western: the file seems to be in a code page such \
                 as Shift JIS, GBK, Big5 or EUC-KR. Save it again, as UTF-8",
            )
            .into()),
        None => Ok(whole),
    }
}

/// The first name or value that the Western code page has garbled. In a comment that does no harm.
fn garbled(whole: &Place) -> Option<Place> {
    fn within(node: &Node) -> Option<Place> {
        match &node.syntax {
            Syntax::Word(text) | Syntax::Quoted(text) => {
                text::is_garbled(text).then(|| node.place.clone())
            }
            Syntax::List(entries) | Syntax::Group(_, entries) => {
                entries.iter().find_map(|entry| within(&entry.node))
            }
        }
    }

    // The second byte of a character may be that of a backslash, which breaks its string.
    let broken_string = || {
        let text = whole.text();
        let is_trail = |&at: &usize| text[..at].ends_with(|c: char| !c.is_ascii());
        text.match_indices('\\').map(|(at, _)| at).find(is_trail).map(|at| whole.at(at..at + 1))
    };
    syntax::parse(whole).map_or_else(|_| broken_string(), |node| within(&node))
}

pub fn join(path: &str, step: impl std::fmt::Display) -> String {
    if path.is_empty() { step.to_string() } else { format!("{path}.{step}") }
}

/// What to call the setting at `path` in a message.
fn subject(path: &str) -> &str {
    if path.is_empty() { "this" } else { path }
}

/// Whether a text in this shape's place names a file that holds the value.
pub fn may_be_file(shape: &Shape) -> bool {
    matches!(shape.form, Form::Struct { name: "Workload", .. })
}

/// `name` is not one of the `fields` of `owner`.
pub fn unknown_field(name: &Name, owner: &str, fields: &[&str]) -> Diagnostic {
    let start = format!("{owner} has no setting `{}`", head(&name.text, 40));
    match nearest(&name.text, fields.iter().copied()) {
        Some(near) => {
            name.place.error(format!("{start}: did you mean `{near}`?")).replace_with(near)
        }
        None if fields.is_empty() => name.place.error(format!("{start}, nor any other")),
        None if name.text.contains('.') => {
            name.place.error(format!("{start}: in a file, write a.b: 1 as a: (b: 1)"))
        }
        None => name.place.error(format!("{start}: it has {}", series(fields, "and"))),
    }
}

impl Reader {
    /// `None` after an error. A struct keeps those of its fields that are sound.
    pub fn read(&mut self, node: &Node, shape: &Shape, path: &str) -> Option<Value> {
        self.places.entry(path.to_owned()).or_insert_with(|| node.place.clone());
        match shape.form {
            Form::Single(kind) => self.single(node, kind, path),
            Form::Optional => self.optional(node, shape, path),
            Form::List => match &node.syntax {
                Syntax::List(items) => self.list(items, shape, path),
                Syntax::Group(None, items) if items.iter().all(|item| item.key.is_none()) => {
                    self.list(items, shape, path)
                }
                _ => self.read(node, &shape.child(0), &join(path, 0)).map(|only| json!([only])),
            },
            Form::Struct { name, .. } => self.record(node, name, shape, path),
            Form::Enum { .. } => self.variant(node, shape, path),
            Form::Nothing => unreachable!("only a variant holds nothing"),
        }
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    fn single(&mut self, node: &Node, kind: Kind, path: &str) -> Option<Value> {
        let Some(text) = node.scalar() else {
            let message = format!("{} takes {}", subject(path), kind.expected());
            return self.fail(node.place.error(message));
        };
        let or_size = |why: String| match sizes::Counted::by(path, kind) {
            Some(_) if text.trim().ends_with(char::is_alphabetic) => {
                sizes::read(text).unwrap_or(Err(why + ", nor a size such as \"4MiB\""))
            }
            _ => Err(why),
        };
        kind.read(text).or_else(or_size).map(Some).unwrap_or_else(|why| {
            let why = head(&why, 240);
            let error =
                node.place.error(if path.is_empty() { why } else { format!("{path}: {why}") });
            let with_unit = format!("{}ms", text.trim());
            let lacks_unit =
                matches!(kind, Kind::Duration | Kind::Pace) && kind.read(&with_unit).is_ok();
            self.fail(if lacks_unit { error.replace_with(format!("{with_unit:?}")) } else { error })
        })
    }

    fn optional(&mut self, node: &Node, shape: &Shape, path: &str) -> Option<Value> {
        match &node.syntax {
            Syntax::Word(word) if same(word, "None") || same(word, "null") => Some(Value::Null),
            Syntax::Group(Some(name), inner) if same(&name.text, "Some") => match &inner[..] {
                [Entry { key: None, node }] => self.read(node, &shape.child(0), path),
                _ => self.fields(inner, &shape.child(0), path, subject(path)),
            },
            _ => self.read(node, &shape.child(0), path),
        }
    }

    fn list(&mut self, items: &[Entry], shape: &Shape, path: &str) -> Option<Value> {
        if let Some(key) = items.iter().find_map(|item| item.key.as_ref()) {
            let message = format!("{path} is a list: put each item in parentheses, as [(…), (…)]");
            return self.fail(key.place.error(message));
        }
        let shape = shape.child(0);
        let read =
            |(index, item): (usize, &Entry)| self.read(&item.node, &shape, &join(path, index));
        let values: Vec<_> = items.iter().enumerate().map(read).collect();
        values.into_iter().collect()
    }

    /// A struct that stands by itself, and not as the contents of a variant.
    fn record(&mut self, node: &Node, name: &str, shape: &Shape, path: &str) -> Option<Value> {
        let owner = match path {
            "" => "a config",
            _ => path,
        };
        let mut only = |field| {
            let value = self.read(node, &shape.named(field), &join(path, field))?;
            Some(json!({ field: value }))
        };
        match (&node.syntax, node.scalar()) {
            (Syntax::Group(None, entries), _) => self.fields(entries, shape, path, owner),
            (Syntax::Group(Some(given), entries), _) if same(&given.text, name) => {
                self.fields(entries, shape, path, owner)
            }
            (Syntax::Group(..), _) if name == "Part" => only("pattern"),
            (Syntax::List(_), _) if name == "Workload" => only("classes"),
            (Syntax::List(entries), _) if entries.iter().all(|entry| entry.key.is_some()) => {
                self.fields(entries, shape, path, owner)
            }
            (_, Some(file)) if may_be_file(shape) => self.file(file, &node.place, shape, path),
            _ => {
                let fields = shape.names();
                let error = node.place.error(format!(
                    "{owner} takes named settings in parentheses: {}",
                    series(fields, "and")
                ));
                let fits = |index: &usize| {
                    let field = shape.child(*index);
                    !may_be_file(&field) && Self::default().read(node, &field, "").is_some()
                };
                self.fail(match (0..fields.len()).find(fits).filter(|_| !path.is_empty()) {
                    Some(at) => {
                        error.replace_with(format!("({}: {})", fields[at], node.place.text()))
                    }
                    None => error,
                })
            }
        }
    }

    fn file(&mut self, file: &str, named_at: &Place, shape: &Shape, path: &str) -> Option<Value> {
        let parsed = load(&named_at.document.folder.join(file))
            .map_err(|error| named_at.error(format!("{path}: {error}")))
            .and_then(|whole| syntax::parse(&whole));
        match parsed {
            Ok(node) if node.scalar().is_some() => {
                self.fail(node.place.error("a workload file holds (classes: [...])"))
            }
            Ok(node) => self.read(&node, shape, path),
            Err(error) => self.fail(error),
        }
    }

    fn fields(
        &mut self,
        entries: &[Entry],
        shape: &Shape,
        path: &str,
        owner: &str,
    ) -> Option<Value> {
        let Form::Struct { fields, .. } = shape.form else {
            let place = self.places[path].clone();
            return self.fail(place.error(format!("{owner} takes one value without a name")));
        };
        let (mut values, mut seen, mut any_named) = (Map::new(), vec![false; fields.len()], false);
        for (order, Entry { key, node }) in entries.iter().enumerate() {
            any_named |= key.is_some();
            let index = match key {
                Some(key) => {
                    position(&key.text, fields).ok_or_else(|| unknown_field(key, owner, fields))
                }
                None if any_named || (order > 0 && is_digit_group(node)) => Err(nameless(node)),
                None if order < fields.len() => Ok(order),
                None => Err(node.place.error(match fields {
                    [] => format!("{owner} takes no settings"),
                    _ => format!("{owner} takes only {}", series(fields, "and")),
                })),
            };
            match index {
                Err(error) => self.errors.push(error),
                Ok(index) if std::mem::replace(&mut seen[index], true) => {
                    let place = key.as_ref().map_or(&node.place, |key| &key.place);
                    let message = format!("{} is given twice: keep one", join(path, fields[index]));
                    self.errors.push(place.error(message));
                }
                Ok(index) => {
                    let value = self.read(node, &shape.child(index), &join(path, fields[index]));
                    values.extend(value.map(|value| (fields[index].to_owned(), value)));
                }
            }
        }
        Some(values.into())
    }

    fn variant(&mut self, node: &Node, shape: &Shape, path: &str) -> Option<Value> {
        // Only a program can make a `Custom` policy or load control.
        let offered = || shape.names().iter().copied().filter(|name| *name != "Custom");
        let choices = || series(&offered().collect::<Vec<_>>(), "or");
        let (given, place, entries) = match &node.syntax {
            Syntax::Word(text) | Syntax::Quoted(text) => (text, &node.place, &[][..]),
            Syntax::Group(Some(name), entries) => (&name.text, &name.place, &entries[..]),
            _ => {
                return self.fail(node.place.error(format!(
                    "{} takes {}",
                    subject(path),
                    choices()
                )));
            }
        };
        let Some(index) = position(given, shape.names()) else {
            if let Some(unquoted) = unquoted(node) {
                return self.variant(&unquoted, shape, path);
            }
            let holds = |outer: &&str| {
                let inner = shape.named(outer);
                matches!(inner.form, Form::Enum { .. }) && position(given, inner.names()).is_some()
            };
            if let Some(outer) = offered().find(holds) {
                let error = node.place.error(format!("{given} goes within {outer}(…)"));
                return self.fail(error.replace_with(format!("{outer}({})", node.place.text())));
            }
            let of = if path.is_empty() { String::new() } else { format!(" for {path}") };
            let start = format!("`{}` is not a choice{of}", head(given, 40));
            return self.fail(match nearest(given, offered()) {
                Some(near) => {
                    place.error(format!("{start}: did you mean `{near}`?")).replace_with(near)
                }
                None => place.error(format!("{start}: write {}", choices())),
            });
        };
        let (name, inner) = (shape.names()[index], shape.child(index));
        let contents = match (inner.form, entries) {
            (Form::Nothing, []) => return Some(name.into()),
            (Form::Nothing, _) => {
                self.fail(node.place.error(format!("{name} takes no settings")).replace_with(name))
            }
            (Form::Struct { .. }, [Entry { key: None, node }]) if is_own_group(node, &inner) => {
                self.read(node, &inner, path)
            }
            (Form::Struct { .. }, _) => self.fields(entries, &inner, path, name),
            (Form::List, [only]) if matches!(only.node.syntax, Syntax::List(_)) => {
                self.read(&only.node, &inner, path)
            }
            (Form::List, _) => self.list(entries, &inner, path),
            (_, [Entry { key: None, node }]) => self.read(node, &inner, path),
            (Form::Single(kind), [Entry { key: Some(key), node }]) => {
                let names = contents_names(name, kind);
                match position(&key.text, names) {
                    Some(_) => self.read(node, &inner, path),
                    None if kind == Kind::Text => {
                        self.fail(key.place.error(format!("put the text of {name}(…) in quotes")))
                    }
                    None => self.fail(unknown_field(key, name, &names[..1])),
                }
            }
            (form, _) => {
                let expected = match form {
                    Form::Single(kind) => kind.expected().to_owned(),
                    _ => series(inner.names(), "or"),
                };
                self.fail(node.place.error(format!("{name}(…) takes one value: {expected}")))
            }
        };
        Some(json!({ name: contents? }))
    }
}

/// What stands between the quotes of `"Fixed(limit: 8)"`.
fn unquoted(node: &Node) -> Option<Node> {
    let Syntax::Quoted(text) = &node.syntax else { return None };
    let start = node.place.span.start + node.place.text().find(text.as_str())?;
    let inner = syntax::parse(&node.place.at(start..start + text.len())).ok()?;
    matches!(inner.syntax, Syntax::Group(Some(_), _)).then_some(inner)
}

/// The inner group of `Hdd((rpm: 7200))` or `Hdd(Hdd(rpm: 7200))`, as strict RON has it.
fn is_own_group(node: &Node, shape: &Shape) -> bool {
    match (&node.syntax, shape.form) {
        (Syntax::Group(Some(given), _), Form::Struct { name, .. }) => same(&given.text, name),
        (syntax, _) => matches!(syntax, Syntax::Group(None, _)),
    }
}

/// The `000` of `1,000`.
fn is_digit_group(node: &Node) -> bool {
    let digits = node.place.text();
    digits.len() == 3 && digits.starts_with('0') && digits.bytes().all(|b| b.is_ascii_digit())
}

fn nameless(node: &Node) -> Diagnostic {
    node.place.error(match node.place.text().starts_with(|c: char| c.is_ascii_digit()) {
        true => "this number has no name: a comma ends a number, so write 1_000_000 and 0.5",
        false => "this value has no name: write name: value",
    })
}

/// The path of each struct in `value` that lacks a required field, and what to say about it.
pub fn missing(value: &Value, shape: &Shape, path: &str, owner: &str) -> Vec<(String, String)> {
    let within = |value, shape: &Shape, path: String| missing(value, shape, &path, &path);
    match (shape.form, value) {
        (Form::Optional, Value::Object(_)) => missing(value, &shape.child(0), path, owner),
        (Form::List, Value::Array(items)) => (items.iter().enumerate())
            .flat_map(|(index, item)| within(item, &shape.child(0), join(path, index)))
            .collect(),
        (Form::Enum { .. }, _) => variant_of(value)
            .map(|(name, contents)| missing(contents, &shape.named(name), path, name))
            .unwrap_or_default(),
        (Form::Struct { fields, .. }, Value::Object(given)) => {
            let inner: Vec<_> = (given.iter())
                .flat_map(|(name, value)| within(value, &shape.named(name), join(path, name)))
                .collect();
            let Some(field) = shape.missing_field(given).filter(|_| inner.is_empty()) else {
                return inner;
            };
            let advice = match field {
                "memory" => "add memory: (frames: 1024)".to_owned(),
                "workload" if given.is_empty() => "`thrashlab init` writes examples".to_owned(),
                "workload" => "add workload: \"FILE.ron\" or workload: (classes: [...])".to_owned(),
                "pattern" => "add one, such as pattern: Uniform(pages: 100)".to_owned(),
                _ => format!("its settings are {}", series(fields, "and")),
            };
            vec![(path.to_owned(), format!("{owner} needs `{field}`: {advice}"))]
        }
        _ => Vec::new(),
    }
}
