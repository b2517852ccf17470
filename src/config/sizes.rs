//! Sizes in the place of counts of pages.
//!
//! A size stays as it was written until the config is complete, since an override may yet change
//! `memory.page_size`. Nothing past [`in_pages`] sees one.

use super::{
    Memory, Problem,
    read::join,
    shape::{Form, Kind, Shape, variant_of},
};
use crate::units::Size;
use serde_json::Value;

/// What a setting that takes a size counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counted {
    /// Part of a page takes a whole one.
    Pages,
    /// Part of a frame is of no use.
    Frames,
    Kibibytes,
}

impl Counted {
    pub fn by(path: &str, kind: Kind) -> Option<Self> {
        match (kind, path.rsplit('.').next()?) {
            (Kind::Frames, _) => Some(Self::Frames),
            (Kind::Integer { .. }, name) => match name {
                "pages" | "hot_pages" | "locality" | "locked_pages" => Some(Self::Pages),
                "frames" | "swap_pages" | "read_ahead" | "scope" | "max_claim" | "cluster"
                | "batch" | "process_frames" => Some(Self::Frames),
                "min_free_kbytes" | "read_ahead_kb" => Some(Self::Kibibytes),
                _ => None,
            },
            _ => None,
        }
    }

    /// The bytes in one.
    pub fn unit(self, page_size: Size) -> u64 {
        if self == Self::Kibibytes { 1024 } else { page_size.0.max(1) }
    }
}

/// `text` as a size, or what is wrong with it. `None` if it has no unit of size.
pub fn read(text: &str) -> Option<Result<Value, String>> {
    let text = text.trim();
    let size: Size = text.parse().ok().filter(|_| text.ends_with(char::is_alphabetic))?;
    Some(match text.ends_with(['b', 'B']) {
        true => Ok(size.to_string().into()),
        false => Err(format!(
            "{text:?} could be a count or a size: write it in digits, or as \"{size}\""
        )),
    })
}

/// `config`, in its JSON form, with each size turned into the count that its setting takes.
pub fn in_pages(config: &Value, shape: &Shape) -> (Value, Vec<Problem>) {
    let page_size = config["memory"]["page_size"].as_u64().map(Size);
    let page_size = page_size.unwrap_or(Memory::default().page_size);
    let (mut config, mut conversion) = (config.clone(), Conversion { page_size, problems: vec![] });
    if config["memory"]["frames"].is_string() && config["memory"]["show_sizes"].is_null() {
        config["memory"]["show_sizes"] = true.into();
    }
    conversion.visit(&mut config, shape, "");
    (config, conversion.problems)
}

struct Conversion {
    page_size: Size,
    problems: Vec<Problem>,
}

impl Conversion {
    fn visit(&mut self, value: &mut Value, shape: &Shape, path: &str) {
        match (shape.form, value) {
            (Form::Optional, value) => self.visit(value, &shape.child(0), path),
            (Form::Single(kind), value) => _ = self.convert(value, kind, path),
            (Form::List, Value::Array(items)) => {
                let shape = shape.child(0);
                for (index, item) in items.iter_mut().enumerate() {
                    self.visit(item, &shape, &join(path, index));
                }
            }
            (Form::Struct { .. }, Value::Object(fields)) => {
                for (name, value) in fields {
                    self.visit(value, &shape.named(name), &join(path, name));
                }
            }
            (Form::Enum { .. }, value @ Value::Object(_)) => {
                if let Some(name) = variant_of(value).map(|(name, _)| name.to_owned()) {
                    self.visit(&mut value[&name], &shape.named(&name), path);
                }
            }
            _ => {}
        }
    }

    fn convert(&mut self, value: &mut Value, kind: Kind, path: &str) -> Option<()> {
        let (counted, size) = (Counted::by(path, kind)?, value.as_str()?.parse::<Size>().ok()?);
        let unit = counted.unit(self.page_size);
        let count = if counted == Counted::Pages { size.0.div_ceil(unit) } else { size.0 / unit };
        let most = if let Kind::Integer { max, .. } = kind { max } else { u64::MAX };
        let complaint = match count {
            0 if size.0 > 0 => Some(format!("and is counted in units of {}: raise it", Size(unit))),
            _ => (count > most).then(|| "which is too large to count".into()),
        };
        self.problems.extend(complaint.map(|complaint| Problem {
            path: path.into(),
            message: format!("{path} is {size}, {complaint}"),
        }));
        *value = count.min(most).into();
        Some(())
    }
}

/// Amounts of memory as the config's author would have them: in frames, or as sizes.
impl Memory {
    pub fn shows_sizes(&self) -> bool {
        self.show_sizes.unwrap_or(self.size.is_some())
    }

    pub fn size_of(&self, frames: u64) -> Size {
        Size(frames.saturating_mul(self.page_size.0))
    }

    /// `512` or `2 MiB`, for a sentence that has said what is counted.
    pub fn figure(&self, frames: u64) -> String {
        if self.shows_sizes() { self.size_of(frames).rounded() } else { frames.to_string() }
    }

    /// `512 frames` or `2 MiB`.
    pub fn amount(&self, frames: u64) -> String {
        self.figure(frames)
            + match frames {
                _ if self.shows_sizes() => "",
                1 => " frame",
                _ => " frames",
            }
    }

    /// As `--set` takes it. A large size goes up to a whole MiB.
    pub fn setting(&self, frames: u64) -> String {
        match self.size_of(frames).0 {
            _ if !self.shows_sizes() => frames.to_string(),
            bytes if bytes < 100 << 20 => Size(bytes).to_string(),
            bytes => Size(bytes.checked_next_multiple_of(1 << 20).unwrap_or(bytes)).to_string(),
        }
    }

    /// The path by which to change how much there is.
    pub fn path(&self) -> &'static str {
        if self.shows_sizes() { "memory.size" } else { "memory.frames" }
    }
}
