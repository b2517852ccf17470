//! Follows a dotted path through a config's JSON form, making what was left out on the way.

use super::{
    Config,
    diagnostic::{Diagnostic, Place, head},
    read::{join, unknown_field},
    shape::{Form, Shape, variant_of},
    single::contents_names,
    syntax::Name,
};
use crate::spelling::{nearest, position, same, series};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::LazyLock;

/// Every default, for a path through a variant that the file leaves out.
static DEFAULTS: LazyLock<Value> = LazyLock::new(|| {
    let least = json!({ "workload": { "classes": [] }, "memory": {} });
    json!(Config::deserialize(&least).expect("the rest has defaults"))
});

/// One setting within a config.
pub struct Cursor<'a> {
    /// `Null` where nothing was given.
    pub value: &'a mut Value,
    pub shape: Shape,
    /// As the schema spells it, with indices for names and no variants.
    pub path: String,
}

impl<'a> Cursor<'a> {
    /// Follows the path that is written at `place`.
    pub fn find(config: &'a mut Value, place: &Place) -> Result<Self, Diagnostic> {
        let mut cursor = Self { value: config, shape: Shape::of::<Config>(), path: String::new() };
        let mut start = place.span.start;
        for step in place.text().split(['.', '[', ']']) {
            let name =
                Name { text: step.trim().into(), place: place.at(start..start + step.len()) };
            start += step.len() + 1;
            if !name.text.is_empty() {
                cursor = cursor.step(&name, None)?;
            }
        }
        if cursor.path.is_empty() {
            return Err(place.error("the path is missing: write one such as memory.frames"));
        }
        Ok(cursor)
    }

    /// Goes on to the one value within the current variant, if it has one: from `disk.service` to
    /// the time in `Fixed("5ms")`.
    pub fn into_single(mut self) -> Self {
        self.fill_variant();
        let (mut value, mut shape, mut depth) = (&*self.value, self.shape.clone(), 0);
        while let (Form::Enum { .. }, Some((name, contents))) = (shape.form, variant_of(value)) {
            (value, shape, depth) = (contents, shape.named(name), depth + 1);
        }
        let depth = if matches!(shape.form, Form::Single(_)) { depth } else { 0 };
        (0..depth).fold(self, |cursor, _| cursor.contents())
    }

    fn fill_variant(&mut self) {
        if self.value.is_null() && matches!(self.shape.form, Form::Enum { .. }) {
            let default = DEFAULTS.pointer(&format!("/{}", self.path.replace('.', "/")));
            *self.value = default.cloned().unwrap_or_default();
        }
    }

    /// The contents of a variant that has some.
    fn contents(self) -> Self {
        let variant = self.value.as_object_mut().and_then(|one| one.iter_mut().next());
        let (name, value) = variant.expect("a variant with contents");
        Self { shape: self.shape.named(name), value, path: self.path }
    }

    /// `variant` is the one whose contents these are.
    fn step(mut self, name: &Name, variant: Option<&str>) -> Result<Self, Diagnostic> {
        self.shape = self.shape.required();
        let owner = match (variant, self.path.as_str()) {
            (Some(variant), path) => format!("{variant} ({path})"),
            (None, "") => "a config".to_owned(),
            (None, path) => path.to_owned(),
        };
        match (self.shape.form, variant) {
            (Form::Struct { fields, .. }, _) => {
                let index = position(&name.text, fields);
                let index = index.ok_or_else(|| self.no_field(name, &owner))?;
                let (shape, path) = (self.shape.child(index), join(&self.path, fields[index]));
                Ok(Self { value: &mut self.value[fields[index]], shape, path })
            }
            (Form::List, _) => self.item(name),
            (Form::Enum { .. }, _) => self.through_variant(name),
            (Form::Single(kind), Some(variant)) => {
                let names = contents_names(variant, kind);
                match name.text == "0" || position(&name.text, names).is_some() {
                    true => Ok(self),
                    false => Err(unknown_field(name, &owner, &names[..1])),
                }
            }
            _ => Err(name.place.error(format!("{owner} is a single value: end the path there"))),
        }
    }

    /// Says where a setting is, when its name is right and the path to it is left out.
    fn no_field(&self, name: &Name, owner: &str) -> Diagnostic {
        let holds = |group: &&&str| {
            let group = self.shape.named(group);
            matches!(group.form, Form::Struct { .. })
                && position(&name.text, group.names()).is_some()
        };
        match self.shape.names().iter().find(holds) {
            Some(group) => {
                let full = join(group, &name.text);
                let message =
                    format!("{owner} has no setting `{}`: did you mean `{full}`?", name.text);
                name.place.error(message).replace_with(full)
            }
            None => unknown_field(name, owner, self.shape.names()),
        }
    }

    /// An item by its index from 0, or a class by its name.
    fn item(self, name: &Name) -> Result<Self, Diagnostic> {
        let items = self.value.as_array().map_or(&[][..], Vec::as_slice);
        let names: Vec<_> = items.iter().map(|item| item["name"].as_str().unwrap_or("")).collect();
        let index = (name.text.parse().ok().filter(|&index| index < items.len()))
            .or_else(|| names.iter().position(|known| *known == name.text))
            .or_else(|| names.iter().position(|known| same(known, &name.text)));
        let Some(index) = index else {
            let advice = match (nearest(&name.text, names), items.len()) {
                (Some(near), _) => format!("did you mean `{near}`?"),
                (None, 0) => "it is empty, so set the whole list".to_owned(),
                (None, 1) => "its only item is number 0".to_owned(),
                (None, count) => format!("its items are numbered 0 to {}", count - 1),
            };
            let message = format!("{} has no item `{}`: {advice}", self.path, head(&name.text, 40));
            return Err(name.place.error(message));
        };
        let (shape, path) = (self.shape.child(0), join(&self.path, index));
        Ok(Self { value: &mut self.value[index], shape, path })
    }

    fn through_variant(mut self, name: &Name) -> Result<Self, Diagnostic> {
        self.fill_variant();
        let path = self.path.clone();
        let Some(current) = variant_of(self.value).map(|(current, _)| current.to_owned()) else {
            return Err(name.place.error(format!("{path} is not given: set it first")));
        };
        let inner = self.shape.named(&current);
        let is_nested = matches!(inner.form, Form::Enum { .. });
        if inner.form != Form::Nothing
            && (same(&name.text, &current) || is_nested && name.text == "0")
        {
            return Ok(self.contents());
        }
        let others = variants_with(&self.shape, &name.text);
        let has_it = position(&name.text, inner.names()).is_some() || is_nested;
        if !has_it && !others.is_empty() && !others.contains(&current) {
            let others: Vec<_> = others.iter().map(String::as_str).collect();
            return Err(name.place.error(format!(
                "{path} is {current}, which has no `{}`: first set {path}={}",
                name.text,
                series(&others, "or")
            )));
        }
        if inner.form == Form::Nothing {
            let message = format!("{path} is {current}, which has no settings: first set {path}");
            return Err(name.place.error(message));
        }
        self.contents().step(name, Some(&current))
    }
}

/// The variants that have a setting called `field`, as one would write them.
fn variants_with(shape: &Shape, field: &str) -> Vec<String> {
    let offering = |&name: &&str| {
        let inner = shape.named(name);
        match inner.form {
            Form::Struct { fields, .. } if position(field, fields).is_some() => vec![name.into()],
            Form::Enum { .. } => variants_with(&inner, field)
                .iter()
                .map(|inner| format!("{name}({inner})"))
                .collect(),
            _ => Vec::new(),
        }
    };
    shape.names().iter().flat_map(offering).collect()
}
