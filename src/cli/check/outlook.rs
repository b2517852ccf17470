//! What can be known of a config and its own sweep without running them.

use crate::{
    config::{
        self, Config, Scenario, Source,
        forecast::{Effort, Forecast},
    },
    error::Result,
    experiment::{
        self,
        sweep::{Request, Sweep},
    },
    workload::TraceCache,
};
use serde_json::{Map, Value};

/// The settings that a scenario works out when they are left out.
const DERIVABLE: [&str; 19] = [
    "mpl",
    "memory.frames",
    "replacement.scope.low",
    "replacement.scope.high",
    "load_control.limit",
    "load_control.tau",
    "load_control.max_claim",
    "load_control.low",
    "load_control.high",
    "load_control.expected",
    "load_control.target",
    "load_control.period",
    "load_control.full",
    "suspension.turn",
    "kernel.min_free_kbytes",
    "pager.min",
    "pager.low",
    "pager.high",
    "disk.channels",
];

pub struct Outlook {
    pub scenario: Scenario,
    pub forecast: Forecast,
    pub run: Point,
    pub derived: Map<String, Value>,
    /// Said if the config gives both a sysctl and watermarks that override it.
    pub masks: Option<String>,
    /// If the config has one of its own.
    pub sweep: Option<SweepOutlook>,
}

pub struct SweepOutlook {
    pub settings: config::Sweep,
    pub points: Vec<Point>,
    /// Whether any two points are different experiments.
    pub varies: bool,
}

/// What is known of one scenario.
pub struct Point {
    pub mpl: u64,
    /// Worked out for only some points of a large sweep, since it takes a while.
    pub knee: Option<u64>,
    pub effort: Effort,
    /// Of all address spaces, counting shared ones once.
    pub pages: u64,
    /// Whether every page of every process has a frame to stay in.
    pub holds_everything: bool,
    /// The most frames that a windowed recording can have, if it needs more to be exact, and those.
    pub short_of_window: Option<(u64, u64)>,
}

impl Outlook {
    /// `set` has been applied to `source`.
    pub fn of(source: Source, set: Vec<String>) -> Result<Self> {
        let (given, scenario) = (source.config()?, source.scenario(&TraceCache::default())?);
        let has_sweep = !given.sweep.vary.is_empty();
        let forecast = Forecast::of(&scenario);
        Ok(Self {
            run: Point::of(&scenario, Some(forecast.knee)),
            forecast,
            derived: derived(&given.with_marks_left_to_the_kernel(), scenario.config()),
            masks: ["kernel.watermark_scale_factor", "kernel.min_free_kbytes"]
                .into_iter()
                .filter(|path| source.gives_sysctl(path))
                .find_map(|path| Some(source.marks_masking(path)?.0)),
            sweep: has_sweep.then(|| SweepOutlook::of(source, set)).transpose()?,
            scenario,
        })
    }
}

fn derived(given: &Config, resolved: &Config) -> Map<String, Value> {
    let filled_in = |path: &str| {
        let [before, after] = [given, resolved].map(|config| config::setting(config, path).ok());
        let (before, after) = (before?.value, after?.value);
        (before != after).then(|| (path.to_owned(), after))
    };
    DERIVABLE.into_iter().filter_map(filled_in).collect()
}

impl Point {
    fn of(scenario: &Scenario, knee: Option<u64>) -> Self {
        let (mpl, replacement) = (scenario.mpl(), &scenario.config().replacement);
        let largest = scenario.roles().map(|role| role.program.pages).max().unwrap_or(0);
        let (pages, mut groups) = (scenario.pages(None), scenario.group_limits().enumerate());
        let holds_everything = pages <= scenario.usable_frames()
            && groups.all(|(group, limits)| scenario.pages(Some(group)) <= limits.most())
            && !replacement.policy.needs().variable_space
            && match replacement.scope {
                config::Scope::Global => true,
                config::Scope::Local(config::Allocation::Fixed(each)) => largest <= each,
                config::Scope::Local(_) => largest <= scenario.frames() / mpl,
            };
        let allowance = match replacement.scope {
            config::Scope::Local(config::Allocation::Fixed(each)) => each,
            config::Scope::Local(config::Allocation::Equal)
                if scenario.config().load_control == config::LoadControl::Off =>
            {
                scenario.frames() / mpl
            }
            _ => scenario.usable_frames(),
        };
        let shortfall = |role: &config::Role| {
            let (_, execution) = role.program.recording()?;
            let frames = allowance.min(scenario.limits(role).most());
            (frames < execution.window_pages).then_some((frames, execution.window_pages))
        };
        let short_of_window = scenario.roles().filter_map(shortfall).min();
        Self { mpl, knee, effort: Effort::of(scenario), pages, holds_everything, short_of_window }
    }
}

impl SweepOutlook {
    /// Plans it as `sweep` would, so that both refuse the same.
    fn of(source: Source, set: Vec<String>) -> Result<Self> {
        let request = Request::new(source.clone(), set);
        let sweep = Sweep::plan(&request, experiment::cores()).map_err(|error| {
            let message = format!("the config's own sweep cannot be run: {error}");
            source.refuse(vec![config::Problem { path: "sweep.vary".into(), message }])
        })?;
        let (mut first, mut varies) = (None, false);
        let last = sweep.scenarios().count().saturating_sub(1);
        let describe = |(index, scenario): (usize, Scenario)| {
            varies |= first.get_or_insert_with(|| scenario.config().clone()) != scenario.config();
            let is_sampled = index.is_multiple_of(last / 16 + 1) || index == last;
            Point::of(&scenario, is_sampled.then(|| Forecast::of(&scenario).knee))
        };
        let points = sweep.scenarios().enumerate().map(describe).collect();
        Ok(Self { settings: sweep.settings().clone(), points, varies })
    }

    pub fn runs(&self) -> u64 {
        self.points.len() as u64 * self.settings.reps
    }

    pub fn seconds(&self) -> f64 {
        let each: f64 = self.points.iter().map(|point| point.effort.seconds).sum();
        each * self.settings.reps as f64
    }
}
