//! An axis fitted to its data: its range, its ticks and its title.

use super::{Axis, Measure, Spacing, measure::trimmed, printable};

#[derive(Debug, Clone)]
pub struct Scale {
    /// The ends, after `warp`.
    pub range: [f64; 2],
    warp: fn(f64) -> f64,
    pub ticks: Vec<(f64, String)>,
    /// With the unit, unless each tick has its own.
    pub title: String,
    /// What a linear scale's values are divided by for its ticks.
    pub divisor: f64,
}

impl Scale {
    /// Aims at `wanted` ticks.
    pub fn new(axis: &Axis, values: &[f64], wanted: usize) -> Self {
        let warp: fn(f64) -> f64 = match axis.spacing {
            Spacing::Log => f64::log10,
            Spacing::RootFromZero => f64::sqrt,
            Spacing::Tail => |share| -(1.0 - share).log10(),
            _ => |value| value,
        };
        let warped = || {
            values.iter().chain(&axis.reach).map(|&value| warp(value)).filter(|at| at.abs() < 1e30)
        };
        let low = warped().reduce(f64::min).unwrap_or(0.0);
        let high = warped().reduce(f64::max).unwrap_or(1.0);
        let mut scale = Self {
            range: [low, high],
            warp,
            ticks: Vec::new(),
            title: String::new(),
            divisor: 1.0,
        };
        let mut unit = axis.unit.to_string();
        match &axis.spacing {
            Spacing::Categories(names) => {
                scale.range = [-0.5, names.len().max(1) as f64 - 0.5];
                scale.ticks =
                    (0..).map(f64::from).zip(names.iter().map(|name| printable(name))).collect();
            }
            Spacing::Log => scale.logarithmic(axis.measure, wanted),
            Spacing::RootFromZero => {
                scale.range = [0.0, high.max(1.0)];
                let top = scale.range[1].powi(2);
                let round =
                    (0..30).flat_map(|power| [1.0, 2.0, 5.0].map(|by| by * 10f64.powi(power)));
                let round: Vec<_> = match axis.measure {
                    Measure::Memory(_) => doublings(1).collect(),
                    _ => round.collect(),
                };
                let ticks = round.into_iter().filter(|tick| (top / 16.0..=top).contains(tick));
                scale.ticks = [0.0]
                    .into_iter()
                    .chain(ticks)
                    .map(|tick| (tick, axis.measure.exact(tick)))
                    .collect();
            }
            Spacing::Tail => {
                scale.range = [0.0, (high - 1e-6).ceil().max(1.0)];
                let nines = (0..=scale.range[1] as i32).map(|nines| 1.0 - 0.1f64.powi(nines));
                scale.ticks = nines.map(|share| (share, trimmed(share * 100.0))).collect();
                unit = "%".into();
            }
            Spacing::FromZero | Spacing::Close | Spacing::Tight => {
                let whole = axis.measure == Measure::Count && warped().all(|at| at.fract() == 0.0);
                let prefix = scale.linear(axis, wanted, whole);
                unit = [prefix, axis.unit].join(" ").trim().into();
            }
        }
        let label = printable(&axis.label);
        scale.title = if unit.is_empty() { label } else { format!("{label} ({unit})") };
        scale
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn place(&self, value: f64) -> f64 {
        let place = ((self.warp)(value) - self.range[0]) / (self.range[1] - self.range[0]);
        if place.is_nan() { 0.0 } else { place.clamp(0.0, 1.0) }
    }

    /// Returns the ticks' unit.
    fn linear(&mut self, axis: &Axis, wanted: usize, whole: bool) -> &'static str {
        let [mut low, mut high] = self.range;
        if axis.spacing == Spacing::FromZero {
            low = low.min(0.0);
        }
        if high - low <= high.abs() * 1e-9 {
            let margin = (high.abs() / 2.0).max(1.0);
            (low, high) =
                (if low >= 0.0 { (low - margin).max(0.0) } else { low - margin }, high + margin);
        }
        let rough = (high - low) / wanted.max(1) as f64;
        let binary =
            if let Measure::Memory(_) = axis.measure { axis.measure.unit(high).0 } else { 1.0 };
        let power = binary * 10f64.powf((rough / binary).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps.into_iter().find(|&step| step >= rough * 0.8).unwrap_or(10.0 * power);
        let step = if whole { step.max(1.0) } else { step };
        if axis.spacing != Spacing::Tight {
            (low, high) = ((low / step).floor() * step, (high / step - 1e-6).ceil() * step);
        }
        let (divisor, unit) = match axis.measure {
            Measure::Count | Measure::Number if high >= 2e9 => (1e9, "billion"),
            Measure::Count | Measure::Number if high >= 2e6 => (1e6, "million"),
            Measure::Count | Measure::Number if high >= 1e5 => (1e3, "thousand"),
            measure => measure.unit(high),
        };
        let first = (low / step - 1e-6).ceil();
        let ticks = (0..100).map(|index| (first + f64::from(index)) * step + 0.0);
        let ticks = ticks.take_while(|&tick| tick <= high + step * 1e-6);
        self.ticks = ticks.map(|tick| (tick, trimmed(tick / divisor))).collect();
        (self.range, self.divisor) = ([low, high], divisor);
        unit
    }

    fn logarithmic(&mut self, measure: Measure, wanted: usize) {
        let [mut low, mut high] = self.range;
        // Room for two ticks at least, and for a curve to stand clear of the axis.
        let margin = ((0.8 - (high - low)) / 2.0).max((high - low) * 0.025);
        (low, high) = (low - margin, high + margin);
        let decades = (high - low) / wanted.max(1) as f64;
        let factors: &[f64] = match decades {
            ..0.35 => &[1.0, 2.0, 5.0],
            ..0.5 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let stride = (decades * 0.75).ceil().max(1.0) as i32;
        let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
        let ticks = powers.flat_map(|power| factors.iter().map(move |by| by * 10f64.powi(power)));
        let measure = if measure == Measure::Count { Measure::Number } else { measure };
        // Beside 100 k, 10,000 would look the larger.
        let label = |tick: f64| match measure {
            Measure::Number if high >= 5.0 && (1e3..1e5).contains(&tick) => {
                format!("{} k", trimmed(tick / 1e3))
            }
            _ => measure.exact(tick),
        };
        let ticks: Vec<_> = match measure {
            Measure::Memory(_) => doublings((decades / 2f64.log10()).ceil() as usize).collect(),
            _ => ticks.collect(),
        };
        self.ticks = ticks
            .into_iter()
            .filter(|tick| (low - 1e-9..=high + 1e-9).contains(&tick.log10()))
            .map(|tick| (tick, label(tick)))
            .collect();
        self.range = [low, high];
    }
}

/// Every `stride`th power of two, which are the round sizes.
fn doublings(stride: usize) -> impl Iterator<Item = f64> {
    (0..64).step_by(stride.max(1)).map(|power| 2f64.powi(power))
}
