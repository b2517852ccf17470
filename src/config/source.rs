//! A config as its file and its overrides give it, remembering where each setting was written.

use super::{
    Config, LoadControl, Problem, Scenario,
    diagnostic::{Diagnostic, Document, Place},
    own_control::Maker,
    path::Cursor,
    read::{Places, Reader, load, may_be_file, missing},
    shape::{Form, Kind, Shape},
    sizes,
    syntax::{self, Node, Syntax, closing_quotes},
    validate, write,
};
use crate::{
    error::{Error, Result},
    policy::PolicySpec,
    spelling::series,
    text,
    workload::TraceCache,
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

/// Every name in it is known and every value is of the right kind. It may yet be incomplete or
/// contradict itself, since an override may put that right.
#[derive(Debug, Clone)]
pub struct Source {
    value: Value,
    places: Places,
    /// A program's own policies and load controls, which the config knows only by name.
    own_policies: Vec<PolicySpec>,
    own_controls: BTreeMap<String, Maker>,
}

/// One setting of a config.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    /// The path as the schema spells it.
    pub path: String,
    /// `None` for a variant, a list or a group.
    pub kind: Option<Kind>,
    /// A number, or else RON text that an override accepts. A duration or a share has no quotes.
    pub value: Value,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(&load(path)?)
    }

    /// `name` is what errors call the text, and `folder` is what its paths are relative to.
    pub fn from_text(text: &str, name: &str, folder: &Path) -> Result<Self> {
        let text = text::decode(text.as_bytes(), name)?;
        Self::read(&Place::whole(Document { name: Some(name.into()), text, folder: folder.into() }))
    }

    fn read(whole: &Place) -> Result<Self> {
        let (node, mut reader) = (syntax::parse(whole)?, Reader::default());
        if let Syntax::Group(_, entries) = &node.syntax
            && let [syntax::Entry { key: Some(key), .. }] = &entries[..]
            && key.text == "classes"
        {
            let message = "this is a workload, not a config: name it in a config's `workload`";
            return Err(key.place.error(message).into());
        }
        let value = reader.read(&node, &Shape::of::<Config>(), "").unwrap_or_default();
        let ((own_policies, own_controls), mut errors) = (Default::default(), reader.errors);
        let source = Self { value, places: reader.places, own_policies, own_controls };
        if errors.is_empty() {
            return Ok(source);
        }
        // What was understood can still be judged, though not against what was dropped.
        if let Ok(partial) = Config::deserialize(&source.in_pages().0) {
            errors.extend(source.place(validate::each_setting(&partial)));
        }
        Err(errors.into())
    }

    /// An override of the form `PATH=VALUE`.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let Some((path, value)) = assignment.split_once('=') else {
            let message = "an override is PATH=VALUE, such as memory.frames=512";
            return Err(argument(assignment.into(), PathBuf::new()).error(message).into());
        };
        self.set(path, value)
    }

    pub fn set(&mut self, path: &str, value: &str) -> Result<()> {
        self.apply(path, value, Path::new("")).map(drop)
    }

    /// The text that sets `policy`. A program's own can be set by that text from now on.
    pub fn offer(&mut self, policy: &PolicySpec) -> Result<String> {
        let PolicySpec::Custom(custom) = policy else { return Ok(policy.to_string()) };
        let is_namesake = |known: &PolicySpec| matches!(known, PolicySpec::Custom(known) if known == custom && !known.is(custom));
        if self.own_policies.iter().any(is_namesake) {
            let name = custom.name();
            return Err(Error::input(format!("two policies are named {name:?}: rename one")));
        }
        self.own_policies.push(policy.clone());
        Ok(format!("Custom(name: {:?})", custom.name()))
    }

    /// As [`Source::offer`], for a load control. It takes the place of any of the same name.
    pub fn offer_control(&mut self, name: &str, maker: Maker) -> String {
        self.own_controls.insert(name.into(), maker);
        format!("Custom(name: {name:?})")
    }

    /// What the file names in the config's own `sweep.vary` are relative to.
    pub fn sweep_folder(&self) -> &Path {
        &self.place_of("sweep.vary").document.folder
    }

    /// An override whose file names are relative to `folder`. Returns what was set, with only the
    /// parameters that `value` gives. After an error, nothing has changed.
    pub fn apply(&mut self, path: &str, value: &str, folder: &Path) -> Result<Setting> {
        let (path, value) = (path.trim(), value.trim());
        let whole = argument(format!("{path}={value}"), folder.into());
        let written = whole.at(path.len() + 1..whole.span.end);
        let mut config = self.value.clone();
        if path.starts_with("pager.")
            && config["kernel"].get("Linux").is_some()
            && !self.is_given("pager")
        {
            config["pager"] = json!({ "Watermarks": {} });
        }
        let mut cursor = Cursor::find(&mut config, &whole.at(0..path.len()))?;
        if value.trim_start_matches('"').starts_with(|c: char| c.is_ascii_digit()) {
            cursor = cursor.into_single();
        }
        let (node, mut reader) = (parse_for(&written, &cursor.shape)?, Reader::default());
        *cursor.value = reader.read(&node, &cursor.shape, &cursor.path).unwrap_or_default();
        if !reader.errors.is_empty() {
            return Err(reader.errors.into());
        }
        let mut setting = describe(&cursor);
        if let Some(file) = node.scalar().filter(|_| may_be_file(&cursor.shape)) {
            setting.value = file.into();
        }

        let rival = match setting.path.as_str() {
            _ if cursor.value.is_null() => None,
            "memory.frames" => Some("size"),
            "memory.size" => Some("frames"),
            _ => None,
        };
        if let Some(rival) = rival {
            config["memory"][rival] = Value::Null;
        }
        let is_replaced = |known: &str| {
            known.strip_prefix(&setting.path).is_some_and(|rest| rest.starts_with('.'))
                || rival.is_some_and(|rival| known.strip_prefix("memory.") == Some(rival))
        };
        self.places.retain(|known, _| !is_replaced(known));
        self.places.extend(reader.places);
        for (end, _) in setting.path.match_indices('.') {
            self.places.entry(setting.path[..end].into()).or_insert_with(|| whole.clone());
        }
        self.value = config;
        Ok(setting)
    }

    /// The config, validated. The error lists every problem.
    pub fn config(&self) -> Result<Config> {
        let (value, problems) = self.in_pages();
        if !problems.is_empty() {
            return Err(self.refuse(problems));
        }
        let mut config = finish::<Config>(&value, "a config", |path| self.place_of(path))?;
        for (index, class) in config.workload.classes.iter_mut().enumerate() {
            for (setting, path) in class.trace_files().filter(|(_, path)| **path != PathBuf::new())
            {
                let written = self.place_of(&format!("workload.classes.{index}.{setting}"));
                *path = absolute(written.document.folder.join(&path));
            }
        }
        if let Some(own) = self.own_policies.iter().find(|own| **own == config.replacement.policy) {
            config.replacement.policy = own.clone();
        }
        if let LoadControl::Custom { name, maker, .. } = &mut config.load_control {
            *maker = self.own_controls.get(name).cloned().unwrap_or_default();
        }
        config.adopt_kernel(|path| self.is_given(path));
        let problems = validate::validate(&config);
        if problems.is_empty() { Ok(config) } else { Err(self.refuse(problems)) }
    }

    fn in_pages(&self) -> (Value, Vec<Problem>) {
        sizes::in_pages(&self.value, &Shape::of::<Config>())
    }

    pub fn gives_sysctl(&self, path: &str) -> bool {
        path.strip_prefix("kernel.")
            .is_some_and(|name| !self.value["kernel"]["Linux"][name].is_null())
    }

    /// The watermarks that it gives and that the sysctl at `path` would otherwise set, and whether
    /// they leave that sysctl nothing to do.
    pub fn marks_masking(&self, path: &str) -> Option<(String, bool)> {
        let marks: &[&str] = match path {
            "kernel.min_free_kbytes" => &["min", "low", "high"],
            "kernel.watermark_scale_factor" => &["low", "high"],
            _ => return None,
        };
        let given =
            marks.iter().filter(|&&mark| !self.value["pager"]["Watermarks"][mark].is_null());
        let given: Vec<_> = given.map(|mark| format!("pager.{mark}")).collect();
        let names = series(&Vec::from_iter(given.iter().map(String::as_str)), "and");
        let (is, them) = if given.len() == 1 { ("is", "it") } else { ("are", "them") };
        let sentence = format!(
            "The config's {names} {is} set in place of what {path} would give: leave {them} out."
        );
        (!given.is_empty()).then_some((sentence, given.len() == marks.len()))
    }

    fn is_given(&self, path: &str) -> bool {
        let pointer = path.replace("pager.", "pager.Watermarks.").replace('.', "/");
        self.value
            .pointer(&format!("/{pointer}"))
            .is_some_and(|value| path != "pager" || !value.is_null())
    }

    /// The config made ready to run, with its traces read through `cache`.
    pub fn scenario(&self, cache: &TraceCache) -> Result<Scenario> {
        Scenario::new(self.config()?, cache).map_err(|problems| self.refuse(problems))
    }

    /// Where the config's own file has the setting at `path`, if it does. The whole is at `""`.
    #[cfg(feature = "lab")]
    pub fn span(&self, path: &str) -> Option<std::ops::Range<usize>> {
        let place = self.places.get(path)?;
        std::sync::Arc::ptr_eq(&place.document, &self.place_of("").document)
            .then(|| place.span.clone())
    }

    /// The setting at `path` as RON, with only the parameters that were given.
    #[cfg(feature = "lab")]
    pub fn written(&self, path: &str) -> Option<String> {
        written_in(self.value.clone(), path)
    }

    /// An error that shows each problem where its setting was written.
    pub fn refuse(&self, problems: Vec<Problem>) -> Error {
        self.place(problems).collect::<Vec<_>>().into()
    }

    fn place(&self, problems: Vec<Problem>) -> impl Iterator<Item = Diagnostic> {
        problems.into_iter().map(|problem| self.place_of(&problem.path).error(problem.message))
    }

    fn place_of(&self, path: &str) -> &Place {
        place_of(&self.places, path)
    }
}

/// Where a setting was written, or else the nearest group around it.
fn place_of<'a>(places: &'a Places, mut path: &str) -> &'a Place {
    while !path.is_empty() && !places.contains_key(path) {
        path = path.rsplit_once('.').map_or("", |(outer, _)| outer);
    }
    &places[path]
}

/// So that a stored config runs from any folder.
fn absolute(path: PathBuf) -> PathBuf {
    let tidy = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    tidy().or_else(|| std::path::absolute(&path).ok()).unwrap_or(path)
}

fn argument(text: String, folder: PathBuf) -> Place {
    Place::whole(Document { name: None, text, folder })
}

/// A shell has eaten the quotes of a text or a file name, so without any it is taken whole.
fn parse_for(written: &Place, shape: &Shape) -> Result<Node> {
    let (text, shape) = (written.text(), shape.clone().required());
    let is_text = shape.form == Form::Single(Kind::Text) || may_be_file(&shape);
    let openings = ["(", "[", "{", "Some(", "Workload(", "r\"", "r#"];
    let is_ron = text == "None" || openings.iter().any(|opening| text.starts_with(opening));
    match text.chars().next() {
        Some(first) if is_text && !is_ron && closing_quotes(first).is_none() => {
            Ok(Node { place: written.clone(), syntax: Syntax::Quoted(text.into()) })
        }
        _ => Ok(syntax::parse(written)?),
    }
}

fn describe(cursor: &Cursor) -> Setting {
    let kind = match cursor.shape.clone().required().form {
        Form::Single(kind) => Some(kind),
        _ => None,
    };
    let value = match &*cursor.value {
        single @ (Value::Number(_) | Value::String(_)) => single.clone(),
        other => write::inline(other, &cursor.shape).into(),
    };
    Setting { path: cursor.path.clone(), kind, value }
}

/// Fills in the defaults, or says which required settings are missing.
fn finish<'a, T: DeserializeOwned>(
    value: &Value,
    owner: &str,
    place_of: impl Fn(&str) -> &'a Place,
) -> Result<T> {
    T::deserialize(value).map_err(|cause| {
        let mut gaps = missing(value, &Shape::of::<T>(), "", owner);
        if gaps.is_empty() {
            gaps.push((String::new(), cause.to_string()));
        }
        gaps.into_iter().map(|(path, why)| place_of(&path).error(why)).collect::<Vec<_>>().into()
    })
}

/// Reads one value of the schema, such as a policy, as leniently as a config.
pub fn parse_value<T: DeserializeOwned>(text: &str) -> Result<T> {
    let (shape, mut reader) = (Shape::of::<T>(), Reader::default());
    let node = parse_for(&argument(text.trim().into(), PathBuf::new()), &shape)?;
    match reader.read(&node, &shape, "") {
        Some(value) if reader.errors.is_empty() => {
            finish(&value, "this", |path| place_of(&reader.places, path))
        }
        _ => Err(reader.errors.into()),
    }
}

/// The setting at `path`. A variant around one value, such as `Fixed("5ms")`, stands for that
/// value. One that is not set has the value `"None"`.
pub fn setting(config: &Config, path: &str) -> Result<Setting> {
    let mut config = json!(config);
    let cursor = Cursor::find(&mut config, &argument(path.trim().into(), PathBuf::new()))?;
    Ok(describe(&cursor.into_single()))
}

/// The setting at `path` as RON, whole.
#[cfg(feature = "lab")]
pub fn written(config: &Config, path: &str) -> Option<String> {
    written_in(json!(config), path)
}

#[cfg(feature = "lab")]
fn written_in(mut config: Value, path: &str) -> Option<String> {
    let cursor = Cursor::find(&mut config, &argument(path.into(), PathBuf::new())).ok()?;
    Some(write::inline(cursor.value, &cursor.shape))
}
