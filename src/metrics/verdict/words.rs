//! Figures as a sentence gives them.

pub fn percent(share: f64) -> String {
    let percent = share * 100.0;
    if percent > 0.0 && percent < 0.05 {
        return "under 0.1 %".into();
    }
    let is_fine = percent > 0.0 && percent < 9.95 || (99.5..99.95).contains(&percent);
    format!("{percent:.*} %", usize::from(is_fine))
}

pub fn time(nanoseconds: f64) -> String {
    let (scale, unit) = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")]
        .into_iter()
        .find(|(scale, _)| nanoseconds >= *scale)
        .unwrap_or((1.0, "ns"));
    let value = nanoseconds / scale;
    format!("{value:.*} {unit}", usize::from(value < 9.95))
}

/// To two significant figures.
pub fn round_up(number: f64) -> u64 {
    let step = 10_u64.pow((number as u64).max(10).ilog10() - 1);
    (number.ceil() as u64).div_ceil(step).saturating_mul(step)
}
