//! How a number is written for a person.

use crate::{metrics::Unit, units::Size};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// In full, with thousands separators.
    Count,
    /// To three significant figures, with a prefix when large.
    Number,
    /// From 0 to 1, shown in per cent.
    Share,
    Nanoseconds,
    /// Shown as a size, and counted in units of so many bytes.
    Memory(u64),
}

impl From<Unit> for Measure {
    fn from(unit: Unit) -> Self {
        match unit {
            Unit::Count => Self::Count,
            Unit::Nanoseconds => Self::Nanoseconds,
            Unit::Share => Self::Share,
            _ => Self::Number,
        }
    }
}

impl Measure {
    /// The divisor and the unit that suit a number of this size.
    pub fn unit(self, size: f64) -> (f64, &'static str) {
        let units: &[(f64, &str)] = match self {
            Self::Count => &[(1.0, "")],
            Self::Share => &[(0.01, "%")],
            Self::Number if size.abs() < 1e5 => &[(1.0, "")],
            Self::Number => &[(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")],
            Self::Nanoseconds => &[(1e9, "s"), (1e6, "ms"), (1e3, "µs"), (1.0, "ns")],
            Self::Memory(each) => {
                let (bytes, unit) = Size::unit_for(size.abs() * each as f64);
                return (bytes / each as f64, unit);
            }
        };
        let fits = units.iter().find(|(divisor, _)| size.abs() >= divisor * 0.9995);
        *fits.unwrap_or(&units[units.len() - 1])
    }

    pub fn show(self, value: f64) -> String {
        self.show_with(value, None)
    }

    /// The value and its interval's half-width, in one unit and to the same decimal place.
    pub fn show_with(self, value: f64, spread: Option<f64>) -> String {
        let (divisor, unit) = self.unit(value);
        let scaled = value / divisor;
        let places = match self {
            _ if value == 0.0 => 0,
            Self::Count if scaled.fract() == 0.0 => 0,
            // Nearly all is not all.
            Self::Share if (99.95..99.995).contains(&scaled) => 2,
            Self::Share if scaled.abs() >= 1.0 => 1,
            Self::Share => places(scaled, 2),
            _ => places(scaled, 3),
        };
        let spread = spread.map(|spread| format!(" ± {}", decimal(spread / divisor, places)));
        with_unit(decimal(scaled, places) + &spread.unwrap_or_default(), unit)
    }

    /// With no more digits than the value has, up to six: for a setting or a tick.
    pub fn exact(self, value: f64) -> String {
        let (divisor, unit) = self.unit(value);
        with_unit(trimmed(value / divisor), unit)
    }
}

fn with_unit(number: String, unit: &str) -> String {
    if unit.is_empty() { number } else { format!("{number} {unit}") }
}

/// The decimal places that give `value` so many significant figures.
fn places(value: f64, figures: i32) -> usize {
    (f64::from(figures - 1) - (value.abs() * 1.0005).log10().floor()).clamp(0.0, 12.0) as usize
}

pub fn trimmed(value: f64) -> String {
    let text = decimal(value, places(value, 6));
    match text.contains('.') && !text.contains('e') {
        true => text.trim_end_matches('0').trim_end_matches('.').into(),
        false => text,
    }
}

fn decimal(value: f64, places: usize) -> String {
    if !value.is_finite() || value.abs() >= 1e20 {
        return format!("{value:.2e}");
    }
    let text = format!("{:.places$}", value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    let mut grouped = String::from(if value < 0.0 { "-" } else { "" });
    for (at, digit) in text.char_indices() {
        if at > 0 && at < whole && (whole - at).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// To seven significant figures, and never coarser than a whole number. Keeps a figure's data short.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.*}", places(value, 7)).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::Measure::*;

    #[test]
    fn numbers_read_as_a_person_would_write_them() {
        assert_eq!(Count.show(1_234_567.0), "1,234,567");
        assert_eq!(Count.show(2.5), "2.50");
        assert_eq!(Number.show(943_210.0), "943 k");
        assert_eq!(Number.show(999_990.0), "1.00 M");
        assert_eq!(Share.show_with(0.9312, Some(0.0041)), "93.1 ± 0.4 %");
        assert_eq!(Share.show(0.000_012_3), "0.0012 %");
        assert_eq!(Nanoseconds.show(5_001_215.0), "5.00 ms");
        assert_eq!(Nanoseconds.exact(2.5e9), "2.5 s");
        assert_eq!(Count.exact(0.0), "0");
        assert_eq!(Count.exact(20_000.0), "20,000");
    }
}
