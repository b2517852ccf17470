//! Forecast figures, with no more digits than they deserve.

pub fn figures(number: f64, count: usize) -> f64 {
    format!("{number:.*e}", count - 1).parse().unwrap_or(number)
}

/// To two figures, in the largest of `units` that it fills.
fn rough(number: f64, units: &[(f64, &str)]) -> String {
    let (size, unit) =
        units.iter().find(|(size, _)| number >= *size).unwrap_or(&units[units.len() - 1]);
    format!("{}{unit}", figures(number / size, 2))
}

pub fn rough_count(count: f64) -> String {
    rough(count.round(), &[(1e12, " trillion"), (1e9, " billion"), (1e6, " million"), (1.0, "")])
}

pub fn rough_time(seconds: f64) -> String {
    let units = [(86_400.0, " d"), (3_600.0, " h"), (60.0, " min"), (1.0, " s"), (1e-3, " ms")];
    rough(seconds.max(1e-3), &units)
}
