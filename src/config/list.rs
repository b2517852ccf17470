//! Lists on the command line: `Off,Fixed(limit: 9)`, `1..24`, `8..64:8`, `1ms..1s:x10`.

use super::{diagnostic::head, limits::MAX_VALUES, syntax::closing_quotes};
use crate::{
    error::{Error, Result},
    units::{Duration, Size, whole_number},
};

/// The values of a list, with its ranges written out.
pub fn expand_list(text: &str) -> Result<Vec<String>> {
    let refuse = |why: String| Error::input(format!("in the list `{}`: {why}", head(text, 80)));
    let mut values = Vec::new();
    for item in split(text).map_err(refuse)? {
        let room = MAX_VALUES.saturating_sub(values.len());
        match Range::recognise(item) {
            Some(range) => values.extend(range.expand(room).map_err(refuse)?),
            None => values.push(item.to_owned()),
        }
    }
    if values.is_empty() {
        return Err(refuse("there are no values: write some, such as 1,2,4 or 1..24".into()));
    }
    Ok(values)
}

/// The items between the commas that are outside brackets and quotes.
fn split(text: &str) -> Result<Vec<&str>, String> {
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    let (mut closers, mut escaped) = (None::<&str>, false);
    for (at, c) in text.char_indices() {
        match (closers, c) {
            _ if std::mem::take(&mut escaped) => {}
            (Some(_), '\\') => escaped = true,
            (Some(quotes), _) => closers = (!quotes.contains(c)).then_some(quotes),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => {
                depth = depth.checked_sub(1).ok_or_else(|| format!("a `{c}` closes nothing"))?;
            }
            (None, ',') if depth == 0 => {
                items.push(text[start..at].trim());
                start = at + 1;
            }
            (None, _) => closers = closing_quotes(c),
        }
    }
    if depth > 0 || closers.is_some() {
        return Err("a bracket or a quote is never closed".into());
    }
    items.push(text[start..].trim());
    items.retain(|item| !item.is_empty());
    Ok(items)
}

struct Range<'a> {
    from: &'a str,
    to: &'a str,
    stride: Stride<'a>,
}

#[derive(Clone, Copy)]
enum Stride<'a> {
    Unit,
    Step(&'a str),
    Factor(&'a str),
}

impl<'a> Range<'a> {
    fn recognise(item: &'a str) -> Option<Self> {
        let (from, rest) = item.split_once("..")?;
        if !from.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
            || item.contains('/')
        {
            return None;
        }
        let rest = rest.strip_prefix('=').unwrap_or(rest);
        let (to, stride) = match rest.split_once(':').map(|(to, stride)| (to, stride.trim())) {
            None => (rest, Stride::Unit),
            Some((to, stride)) => match stride.strip_prefix(['x', 'X', '*', '×']) {
                Some(factor) => (to, Stride::Factor(factor.trim())),
                None => (to, Stride::Step(stride)),
            },
        };
        Some(Self { from: from.trim(), to: to.trim(), stride })
    }

    fn expand(&self, room: usize) -> Result<Vec<String>, String> {
        let mut terms = vec![self.from, self.to];
        if let Stride::Step(step) = self.stride {
            terms.push(step);
        }
        let scale = Scale::common_to(&terms)?;
        let numbers = terms.iter().map(|term| scale.read(term)).collect::<Result<Vec<_>, _>>()?;
        let (from, to) = (numbers[0], numbers[1]);
        if from > to {
            return Err(format!("a range goes upwards: write {}..{}", self.to, self.from));
        }
        // The slack keeps an end that rounding has just missed.
        let slack = if scale.is_whole() && numbers.len() == 3 { 0.0 } else { 1e-9 };
        let (steps, nth): (f64, Box<dyn Fn(f64) -> f64>) = match self.stride {
            Stride::Factor(factor) => {
                let factor = (factor.parse().ok())
                    .filter(|factor: &f64| *factor > 1.0 && factor.is_finite() && from > 0.0)
                    .ok_or("a factor is above 1 and starts above 0, as in 1..1024:x2")?;
                ((to / from).log(factor), Box::new(move |n| from * factor.powf(n)))
            }
            Stride::Unit if !matches!(scale, Scale::Whole(_)) => {
                return Err("this range needs a step, as in 0.1..0.9:0.2 or 1ms..1s:x10".into());
            }
            _ => {
                let step = numbers.get(2).copied().unwrap_or(1.0);
                if step <= 0.0 {
                    return Err("a step is above 0, as in 8..64:8".into());
                }
                ((to - from) / step, Box::new(move |n| from + step * n))
            }
        };
        let count = (steps + slack).floor() + 1.0;
        if count > room as f64 {
            return Err(format!(
                "a range of {count:.0} values takes it past the limit of {MAX_VALUES}: add a step \
                 or a factor, as in 8..64:8 or 1..1024:x2"
            ));
        }
        let value = |n| scale.write(nth(n as f64).min(to));
        let mut values: Vec<_> = (0..count as usize).map(value).collect();
        values.dedup();
        Ok(values)
    }
}

/// How the terms of a range are counted.
enum Scale<'a> {
    /// Whole numbers of one unit, which may be none.
    Whole(&'a str),
    Real(&'a str),
    Nanoseconds,
    Bytes,
}

/// The number and the unit of `1.5 ms`.
fn parts(term: &str) -> (&str, &str) {
    let number = term.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    (number.trim(), &term[number.len()..])
}

impl<'a> Scale<'a> {
    fn common_to(terms: &[&'a str]) -> Result<Self, String> {
        let unit = parts(terms[1]).1;
        let shares_unit = |term: &&str| [unit, ""].contains(&parts(term).1);
        let is_whole = |term: &&str| !term.contains('.') && whole_number(parts(term).0).is_some();
        if terms.iter().all(shares_unit) {
            Ok(if terms.iter().all(is_whole) { Self::Whole(unit) } else { Self::Real(unit) })
        } else if terms.iter().all(|&term| term == "0" || term.parse::<Duration>().is_ok()) {
            Ok(Self::Nanoseconds)
        } else if terms.iter().all(|term| term.parse::<Size>().is_ok()) {
            Ok(Self::Bytes)
        } else {
            Err("the ends and the step of a range have units that do not go together".into())
        }
    }

    fn is_whole(&self) -> bool {
        !matches!(self, Self::Real(_))
    }

    fn read(&self, term: &str) -> Result<f64, String> {
        /// Past this, a double skips whole numbers.
        const EXACT: f64 = (1_u64 << 53) as f64;
        let number = match self {
            Self::Whole(_) => whole_number(parts(term).0).map(|number| number as f64),
            Self::Real(_) => parts(term).0.replace('_', "").parse().ok(),
            Self::Nanoseconds => Some(term.parse::<Duration>().unwrap_or_default().0 as f64),
            Self::Bytes => term.parse::<Size>().ok().map(|size| size.0 as f64),
        };
        match number {
            Some(number) if number.abs() < EXACT => Ok(number),
            Some(_) => Err(format!("{} is too large for a range", head(term, 40))),
            None => Err(format!(
                "`{}` is not a number: write a range as 1..24, 8..64:8 or 1..1024:x2",
                head(term, 40)
            )),
        }
    }

    fn write(&self, number: f64) -> String {
        match self {
            Self::Whole(unit) => format!("{}{unit}", number.round() as i64),
            // Twelve digits hide the error of adding binary fractions.
            Self::Real(unit) => {
                format!("{}{unit}", format!("{number:.11e}").parse().unwrap_or(number))
            }
            Self::Nanoseconds => Duration(number.round() as u64).to_string(),
            Self::Bytes => Size(number.round() as u64).to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expanded(text: &str) -> String {
        expand_list(text).unwrap().join("|")
    }

    #[test]
    fn commas_split_only_outside_brackets_and_quotes() {
        assert_eq!(expanded("Off, Pff(low: 1, high: 2),"), "Off|Pff(low: 1, high: 2)");
        assert_eq!(expanded(r#""a,\")",../w.ron"#), r#""a,\")"|../w.ron"#);
    }

    #[test]
    fn ranges_include_both_ends() {
        assert_eq!(expanded("1,2..8:2,9..=10"), "1|2|4|6|8|9|10");
        assert_eq!(expanded("8..30:8"), "8|16|24");
        assert_eq!(expanded("-1..1"), "-1|0|1");
        assert_eq!(expanded("1..1e3:x10"), "1|10|100|1000");
        assert_eq!(expanded("1..8:x1.5"), "1|2|3|5|8");
        assert_eq!(expanded("0..0.3:0.1"), "0|0.1|0.2|0.3");
        assert_eq!(expanded("1ms..3ms"), "1ms|2ms|3ms");
        assert_eq!(expanded("10ms..1s:x10"), "10ms|100ms|1s");
        assert_eq!(expanded("0..1s:500ms"), "0s|500ms|1s");
        assert_eq!(expanded("1%..2%:0.5"), "1%|1.5%|2%");
        assert_eq!(expanded("512KiB..1MiB:x2"), "512KiB|1MiB");
    }

    #[test]
    fn bad_lists_say_why() {
        for (list, why) in [
            ("", "no values"),
            ("9..1", "write 1..9"),
            ("1..", "not a number"),
            ("1..9:0", "above 0"),
            ("0..8:x2", "starts above 0"),
            ("1..8:x1", "above 1"),
            ("0.1..0.9", "needs a step"),
            ("1ms..4MiB:x2", "units"),
            ("1..1e12", "1000000000000 values"),
            ("Fixed(8", "never closed"),
        ] {
            let message = expand_list(list).unwrap_err().to_string();
            assert!(message.contains(why), "{list}: {message}");
        }
    }
}
