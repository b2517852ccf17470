//! The axes of a sweep, and the settings at each point.

use crate::{
    config::{self, Scenario, Source, forecast::Forecast},
    error::{Error, Result},
    experiment::{
        result::Params,
        setting::{self, encloses, path_of},
    },
    ordering::Order,
};
use serde_json::Value;
use std::path::{Path, PathBuf};

/// Keeps a sweep well under 4 GiB.
const MAX_POINTS: u128 = 50_000;
/// Measured, with the result written under `--out` in all its forms.
const BYTES_A_POINT: u128 = 26 << 10;

struct Axis {
    path: String,
    /// `values` as they were written.
    list: String,
    values: Vec<String>,
}

pub struct Grid {
    /// The first varies slowest.
    axes: Vec<Axis>,
    /// What the file names among the values are relative to.
    folder: PathBuf,
}

impl Grid {
    /// From one `PATH=VALUES` an axis.
    pub fn parse(vary: &[String], folder: &Path) -> Result<Self> {
        let mut axes = Vec::<Axis>::new();
        for text in vary {
            let refuse = |why: &str| Error::input(format!("cannot vary {text:?}: {why}"));
            let (path, list) = (text.split_once('='))
                .map(|(path, list)| (path_of(path), list.trim()))
                .filter(|(path, list)| !path.is_empty() && !list.is_empty())
                .ok_or_else(|| refuse("write PATH=VALUES, such as mpl=1..24"))?;
            if axes.iter().any(|axis| axis.path == path) {
                return Err(refuse(&format!("{path} is varied twice; put its values in one list")));
            }
            if encloses("sweep", &path) {
                return Err(refuse("the sweep's own settings do not affect a run"));
            }
            let values = config::expand_list(list).map_err(|error| refuse(&error.to_string()))?;
            axes.push(Axis { path, list: list.into(), values });
        }
        let sizes = axes.iter().map(|axis| axis.values.len() as u128);
        let points = sizes.clone().fold(1, u128::saturating_mul);
        if points > MAX_POINTS {
            return Err(Error::input(format!(
                "the grid has {points} points ({}), whose results would need about {:.1} GiB of \
                 memory; the limit is {MAX_POINTS}. Take longer steps (1..1000:50 or 1..1000:x2), \
                 or let `tune` search it",
                sizes.map(|size| size.to_string()).collect::<Vec<_>>().join(" × "),
                points.saturating_mul(BYTES_A_POINT) as f64 / f64::from(1 << 30),
            )));
        }
        Ok(Self { axes, folder: folder.into() })
    }

    pub fn points(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// The settings at a point, and `base` with them applied.
    pub fn apply(&self, mut point: usize, base: &Source) -> (Params, Result<Source>) {
        let mut settings = Vec::new();
        for Axis { path, values, .. } in self.axes.iter().rev() {
            settings.insert(0, (path, &values[point % values.len()]));
            point /= values.len();
        }
        let as_written = |text: &str| text.parse().map_or_else(|_| text.into(), Value::Number);
        let mut params: Params =
            settings.iter().map(|&(p, v)| (p.clone(), as_written(v))).collect();
        // A whole goes before its parts, which it would otherwise undo.
        settings.order_by_key(|(path, _)| path.matches('.').count());
        let source = settings.into_iter().try_fold(base.clone(), |mut source, (path, value)| {
            params[path] = source.apply(path, value, &self.folder)?.value;
            Ok(source)
        });
        (params, source)
    }

    /// The axes as a stored config gives them, with file names that hold from any folder.
    pub fn vary(&self) -> Vec<String> {
        let anchor = |name: &str| {
            let file = self.folder.join(name).canonicalize().ok().filter(|file| file.is_file())?;
            Some(format!("{:?}", file.to_str()?))
        };
        let write = |axis: &Axis| {
            let anchored = |value: &String| match value.split('"').collect::<Vec<_>>()[..] {
                _ if !encloses("workload", &axis.path) || axis.path.ends_with(".name") => None,
                [name] => anchor(name),
                [before, name, after] => Some(format!("{before}{}{after}", anchor(name)?)),
                _ => None,
            };
            let values = axis.values.iter().map(|v| anchored(v).unwrap_or_else(|| v.clone()));
            let values: Vec<_> = values.collect();
            let list = if values == axis.values { axis.list.clone() } else { values.join(",") };
            format!("{}={list}", axis.path)
        };
        self.axes.iter().map(write).collect()
    }

    /// The path that series run along: the numeric axis with the most values, the last of equals.
    pub fn x(&self) -> Option<String> {
        let is_numeric = |axis: &&Axis| axis.values.iter().all(|v| setting::parse(v).is_some());
        let numeric = self.axes.iter().filter(is_numeric).filter(|axis| axis.values.len() > 1);
        let x = numeric.max_by_key(|axis| (axis.path != "seed", axis.values.len()))?;
        Some(x.path.clone())
    }
}

/// The axis of a sweep that names none: about 24 levels of multiprogramming, up to twice the knee.
pub fn around_the_knee(scenario: &Scenario) -> String {
    let frames = scenario.frames();
    let most = match scenario.config().replacement.scope {
        config::Scope::Local(config::Allocation::Fixed(share)) => frames / share.max(1),
        _ => frames,
    };
    let top = (2 * (Forecast::of(scenario).knee + 1)).clamp(4, 4_800).min(most.max(1));
    match top.div_ceil(24) {
        1 => format!("mpl=1..{top}"),
        step => format!("mpl=1,{step}..{top}:{step}"),
    }
}
