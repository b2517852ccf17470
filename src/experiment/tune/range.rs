//! The range of a setting, laid on a scale from 0 to 1 on which the search takes even steps.

use super::result::Parameter;
use crate::{
    config::{
        self, Backing, Config, Counted, LoadControl, Pager, Scenario, Source, forecast::Forecast,
    },
    error::{Error, Result},
    experiment::setting::{self, Kind, path_of},
    units::{Duration, Size},
};
use serde_json::Value;

/// A range whose ends are this many times apart is searched by ratios.
const WIDE: f64 = 20.0;
/// Values are rounded to about this share of the scale, so that they are short to write.
const GRAIN: f64 = 1.0 / 250.0;
/// Above this, not every whole number is a float.
const LARGEST: f64 = (1_u64 << 53) as f64;

const SWAPPINESS: &str = "kernel.swappiness";

impl Parameter {
    pub(super) fn new(path: String, kind: Kind, range: [f64; 2]) -> Self {
        // Swappiness is one weight of two that add up to 200, so its top end matters as much.
        let logarithmic = range[0] > 0.0 && range[1] >= WIDE * range[0] && path != SWAPPINESS;
        Self { path, kind, range, logarithmic, plateau: None }
    }

    /// From `PATH=LO..HI`.
    pub(super) fn parse(text: &str, source: &Source, config: &Config) -> Result<Self> {
        let refuse = |why: &str| Error::input(format!("cannot search {text:?}: {why}"));
        let (low, high) = (text.split_once('='))
            .and_then(|(_, range)| range.split_once("..=").or(range.split_once("..")))
            .ok_or_else(|| refuse("write PATH=LO..HI, such as load_control.tau=100..1000000"))?;
        let path = path_of(text);
        if path == "seed" || path.starts_with("sweep.") {
            return Err(refuse("that is a setting of the experiment, not of the system"));
        }
        let setting = config::setting(config, &path)?.kind;
        if matches!(setting, None | Some(config::Kind::Bool | config::Kind::Text)) {
            return Err(refuse("it is not a number. To compare its values, use `sweep --vary`"));
        }
        let (Some((low_kind, from)), Some((high_kind, to))) =
            (setting::parse(low), setting::parse(high))
        else {
            return Err(refuse("each end is a number, a duration or a size, and there is no step"));
        };
        for end in [low, high] {
            source.clone().set(&path, end)?;
        }
        let kind = match setting {
            Some(config::Kind::Float) if high_kind != Kind::Percent => Kind::Real,
            Some(config::Kind::Size) => Kind::Bytes,
            _ if low_kind == high_kind || from == 0.0 => high_kind,
            _ => return Err(refuse("give both ends in the same kind of unit")),
        };
        if from >= to {
            return Err(refuse("LO must be below HI. To fix a value, use --set"));
        }
        if to > LARGEST || from < -LARGEST {
            return Err(refuse(&format!("the ends may be at most {LARGEST}")));
        }
        Ok(Self::new(path, kind, [from, to]))
    }

    /// What is added to a value before its logarithm is taken, if the scale is by ratios. A long
    /// range of whole numbers from zero is as wide as one from one.
    fn offset(&self) -> Option<f64> {
        let is_long =
            matches!(self.kind, Kind::Integer | Kind::Nanoseconds) && self.range[1] >= 100.0;
        match self.range {
            _ if self.path == SWAPPINESS => None,
            _ if self.logarithmic => Some(0.0),
            [0.0, high] if is_long => Some((high / 10_000.0).max(1.0)),
            _ => None,
        }
    }

    /// Where `value` lies on the scale.
    pub(super) fn position(&self, value: f64) -> f64 {
        let warp = |value: f64| self.offset().map_or(value, |offset| (value + offset).ln());
        (warp(value) - warp(self.range[0])) / (warp(self.range[1]) - warp(self.range[0]))
    }

    fn exact(&self, position: f64) -> f64 {
        let [low, high] = self.range;
        match self.offset() {
            Some(offset) => {
                (low + offset) * ((high + offset) / (low + offset)).powf(position) - offset
            }
            None => low + (high - low) * position,
        }
    }

    /// A round value near `position`.
    pub(super) fn value(&self, position: f64) -> f64 {
        let [low, high] = self.range;
        if position <= 0.0 || position >= 1.0 {
            return if position <= 0.0 { low } else { high };
        }
        let value = self.exact(position);
        let grain = self.exact(position + GRAIN) - value;
        let rounded = match (self.kind, 10_f64.powf(grain.log10().floor().abs())) {
            (Kind::Real | Kind::Percent, tens) if grain < 1.0 => (value * tens).round() / tens,
            _ if grain < 1.0 => value.round(),
            (Kind::Bytes, _) => {
                // Sizes come in whole pages, unless the range is of something smaller.
                let page = if low >= 4096.0 { 4096.0 } else { 1.0 };
                let step = grain.log2().floor().exp2().max(page);
                (value / step).round() * step
            }
            (_, tens) => (value / tens).round() * tens,
        };
        // Adding zero turns a negative zero into the plain one.
        if rounded.is_finite() { rounded.clamp(low, high) + 0.0 } else { value }
    }

    /// The value `step` along the scale from `value`. A whole number moves by at least one.
    pub(super) fn stepped(&self, value: f64, step: f64) -> f64 {
        match self.value(self.position(value) + step) {
            same if same == value && self.kind == Kind::Integer => {
                (value + step.signum()).clamp(self.range[0], self.range[1])
            }
            other => other,
        }
    }

    pub(super) fn text(&self, value: f64) -> String {
        setting::text(self.kind, value)
    }

    /// The value that a resolved `config` has, as a size if the range is of sizes.
    pub(super) fn own_value(&self, config: &Config) -> Result<Value> {
        let own = config::setting(config, &self.path)?;
        let counted = own.kind.and_then(|kind| Counted::by(&self.path, kind));
        Ok(match (counted, own.value.as_u64()) {
            _ if self.path == "memory.size" => {
                config.memory.size_of(config.memory.frame_count()).0.into()
            }
            (Some(counted), Some(count)) if self.kind == Kind::Bytes => {
                Size(count.saturating_mul(counted.unit(config.memory.page_size))).to_string().into()
            }
            _ => own.value,
        })
    }

    /// That value, if it is of this range's kind and within it.
    pub(super) fn current(&self, config: &Config) -> Option<f64> {
        let (kind, value) = setting::parse(&self.own_value(config).ok()?.to_string())?;
        let is_plain = kind == Kind::Integer && matches!(self.kind, Kind::Real | Kind::Bytes);
        let is_within = (self.range[0]..=self.range[1]).contains(&value);
        ((kind == self.kind || is_plain) && is_within).then_some(value)
    }
}

fn number(config: &Config, path: &str) -> Option<(Kind, f64)> {
    setting::parse(&config::setting(config, path).ok()?.value.to_string())
}

/// `PATH=LO..HI` for a setting that was named without a range: far to each side of its own value.
pub(super) fn around(path: &str, scenario: &Scenario) -> Result<String> {
    const FAR: f64 = 64.0;
    let config = scenario.config();
    let path =
        Some(path_of(path)).filter(|path| path != "memory").unwrap_or(config.memory.path().into());
    let kind = if config.memory.shows_sizes() { Kind::Bytes } else { Kind::Integer };
    let own = Parameter::new(path.clone(), kind, [0.0; 2]).own_value(config)?;
    let own = setting::parse(&crate::experiment::shown_setting(&path, &own));
    let Some((kind, now)) = own.filter(|(_, now)| *now > 0.0) else {
        return Err(Error::input(format!(
            "{path} has no value to start from: write {path}=LO..HI"
        )));
    };
    let range = match kind {
        _ if path == "mpl" => [1.0, (FAR * now).max(4.0 * Forecast::of(scenario).knee as f64)],
        Kind::Real => [now / FAR, now * FAR],
        Kind::Percent => [now / FAR, 100.0],
        _ => [(now / FAR).ceil(), now * FAR],
    };
    let [low, high] = range.map(|end| setting::text(kind, end));
    Ok(format!("{path}={low}..{high}"))
}

/// The windows, fault-rate thresholds, and watermarks or sysctls that a scenario has.
pub(super) fn defaults(scenario: &Scenario) -> Vec<Parameter> {
    let config = scenario.config();
    let mut parameters = Vec::new();
    let mut add = |path: &str, range: &dyn Fn(Kind, f64) -> (Kind, [f64; 2])| {
        let Some((kind, now)) = number(config, path) else { return };
        let (kind, [low, high]) = range(kind, now);
        let range = [low.min(now), high.max(now)];
        parameters.extend((range[0] < range[1]).then(|| Parameter::new(path.into(), kind, range)));
    };
    for path in ["load_control.tau", "replacement.policy.tau"] {
        add(path, &|kind, _| {
            let unit =
                if kind == Kind::Nanoseconds { config.cpu.reference.nanoseconds() } else { 1.0 };
            (kind, [10.0, 1e6].map(|references| (references * unit).min(Duration::LIMIT.0 as f64)))
        });
    }
    if matches!(config.load_control, LoadControl::Pff { .. }) {
        for path in ["load_control.low", "load_control.high"] {
            add(path, &|_, now| (Kind::Real, [now / 10.0, now * 10.0]));
        }
    }
    if config.kernel.is_linux() {
        let most_free = (config.memory.size_of(scenario.frames()).0 / 1024 / 20) as f64;
        add("kernel.watermark_scale_factor", &|kind, _| (kind, [10.0, 1000.0]));
        // Never lower: the kernel needs that reserve for allocations that the model does not make.
        add("kernel.min_free_kbytes", &|kind, now| (kind, [now, (16.0 * now).min(most_free)]));
        if config.memory.swap_pages != Some(0)
            && scenario.roles().any(|role| role.anonymous_pages() > 0)
        {
            let mut regions = scenario.roles().flat_map(|role| &role.regions[..]);
            if regions.any(|region| region.backing == Backing::File) {
                add(SWAPPINESS, &|kind, _| (kind, [1.0, 200.0]));
            }
            add("kernel.page_cluster", &|kind, _| (kind, [0.0, 5.0]));
        }
    } else if matches!(config.pager, Pager::Watermarks(_)) {
        let frames = config.memory.frame_count();
        for (path, least, part) in [("pager.min", 0, 16), ("pager.low", 1, 8), ("pager.high", 2, 4)]
        {
            add(path, &|_, _| (Kind::Integer, [f64::from(least), (frames / part) as f64]));
        }
    }
    parameters
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_ranges_go_by_ratios_and_values_are_round() {
        let middle = |kind, range| {
            let parameter = Parameter::new(String::new(), kind, range);
            assert_eq!([0.0, 1.0].map(|end| parameter.value(end)), range);
            parameter.text(parameter.value(0.5))
        };
        assert_eq!(middle(Kind::Integer, [10.0, 1e6]), "3200");
        assert_eq!(middle(Kind::Integer, [4.0, 12.0]), "8");
        assert_eq!(middle(Kind::Integer, [0.0, 255.0]), "15");
        assert_eq!(middle(Kind::Real, [0.1, 0.5]), "0.3");
        assert_eq!(middle(Kind::Nanoseconds, [1e6, 1e9]), "31600us");
        assert_eq!(middle(Kind::Percent, [1.0, 4.0]), "2.5%");
    }
}
