//! Single values: numbers, truth values, text and quantities, with or without quotes.

use super::shape::Kind;
use crate::units::{Duration, FrameAmount, MemoryAmount, Pace, Quantity, Size, Tau, whole_number};
use serde::Serialize;
use serde_json::{Value, json};

/// The names under which a variant's one unnamed value may be given, as in `Fixed(frames: 8)`.
pub fn contents_names(variant: &str, kind: Kind) -> &'static [&'static str] {
    match (variant, kind) {
        (_, Kind::Integer { .. }) => &["frames"],
        (_, Kind::Duration) => &["time", "mean"],
        ("Trace", _) => &["path"],
        _ => &["text"],
    }
}

impl Kind {
    /// What to write, to follow "takes".
    pub fn expected(self) -> &'static str {
        match self {
            Self::Bool => "true or false",
            Self::Integer { .. } => "a whole number",
            Self::Float => "a number",
            Self::Duration => Duration::EXPECTED,
            Self::Pace => Pace::EXPECTED,
            Self::Tau => Tau::EXPECTED,
            Self::Frames => FrameAmount::EXPECTED,
            Self::Memory => MemoryAmount::EXPECTED,
            Self::Size => Size::EXPECTED,
            Self::Text => "a text in quotes",
        }
    }

    /// `text` as serde reads it from JSON. The error says what to write.
    pub fn read(self, text: &str) -> Result<Value, String> {
        let word = text.trim();
        let plain = plain_number(word);
        let number = plain.as_deref().unwrap_or(word);
        let wrong = || format!("{word:?} is not {}", self.expected());
        match self {
            Self::Text => Ok(text.into()),
            Self::Bool => match word.to_lowercase().as_str() {
                "true" | "yes" | "on" => Ok(true.into()),
                "false" | "no" | "off" => Ok(false.into()),
                _ => Err(wrong()),
            },
            Self::Integer { min, max } => match whole_number(number).ok_or_else(wrong)? {
                low if low < min.into() => Err(format!("{word} is too low: write {min} or more")),
                high if high > max.into() => Err(format!("{word} is too large to count")),
                number => Ok(json!(number)),
            },
            Self::Float => real_number(number).map(Value::from).ok_or_else(wrong),
            Self::Duration => quantity::<Duration>(word),
            Self::Pace => quantity::<Pace>(word),
            Self::Tau => quantity::<Tau>(word),
            Self::Frames => quantity::<FrameAmount>(word),
            Self::Memory => quantity::<MemoryAmount>(word),
            Self::Size => quantity::<Size>(word),
        }
    }
}

/// One of RON's numbers, such as `7u64`, `-0x10` or `.5f32`, in plain decimal digits.
fn plain_number(word: &str) -> Option<String> {
    use ron::value::Number::{F32, F64};
    word.strip_prefix(|c: char| c.is_ascii_digit() || "+-.".contains(c))?;
    match ron::from_str(word).ok()? {
        ron::Value::Number(real @ (F32(_) | F64(_))) => Some(real.into_f64().to_string()),
        ron::Value::Number(whole) => ron::to_string(&whole).ok(),
        _ => None,
    }
}

/// A finite number. `30%` is 0.3.
fn real_number(word: &str) -> Option<f64> {
    let (digits, scale) = word.strip_suffix('%').map_or((word, 1.0), |digits| (digits, 100.0));
    let number: f64 = digits.trim().replace('_', "").parse().ok()?;
    number.is_finite().then_some(number / scale)
}

fn quantity<Q: Quantity + Serialize>(word: &str) -> Result<Value, String> {
    let quantity = match whole_number(plain_number(word).as_deref().unwrap_or(word))
        .and_then(|number| number.try_into().ok())
    {
        Some(number) => Q::from_number(number),
        None => word.parse(),
    };
    quantity.map(|quantity| json!(quantity))
}
