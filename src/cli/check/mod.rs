//! `thrashlab check`: validates a config and says what to expect of it.

mod text;
mod warnings;

use crate::{
    config::{self, Config, Forecast, Scenario, Source},
    error::Result,
    experiment::{
        self,
        sweep::{Request, Sweep},
    },
    workload::TraceCache,
};
use serde_json::{Map, Value, json};
use std::path::PathBuf;
use warnings::Warning;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A RON file, such as those that `thrashlab init` writes
    config: PathBuf,
    /// Change a setting, such as memory.frames=512. May be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  thrashlab check configs/thrashing.ron
  thrashlab check configs/thrashing.ron --set memory.size=16MiB --set load_control=Pff
  thrashlab check configs/desktop.ron --json";

/// The settings that a scenario works out when they are left out.
const DERIVABLE: [&str; 14] = [
    "mpl",
    "memory.frames",
    "replacement.scope.low",
    "replacement.scope.high",
    "load_control.limit",
    "load_control.tau",
    "load_control.low",
    "load_control.high",
    "load_control.target",
    "suspension.turn",
    "pager.min",
    "pager.low",
    "pager.high",
    "disk.channels",
];

/// All that is known of a config without running it.
struct Outlook {
    scenario: Scenario,
    forecast: Forecast,
    derived: Map<String, Value>,
    /// If the config has one of its own.
    sweep: Option<SweepOutlook>,
}

struct SweepOutlook {
    settings: config::Sweep,
    points: Vec<Point>,
    /// Whether any two points are different experiments.
    varies: bool,
}

/// What the warnings need of one scenario.
struct Point {
    mpl: u64,
    forecast: Forecast,
    /// Whether every page of every process has a frame to stay in.
    holds_everything: bool,
}

pub fn execute(args: Args) -> Result<()> {
    let mut source = Source::open(&args.config)?;
    args.set.iter().try_for_each(|assignment| source.assign(assignment))?;
    let (given, scenario) = (source.config()?, source.scenario(&TraceCache::default())?);
    let has_sweep = !given.sweep.vary.is_empty();
    let outlook = Outlook {
        forecast: Forecast::of(&scenario),
        derived: derived(&given, scenario.config()),
        sweep: has_sweep.then(|| SweepOutlook::of(source, args.set)).transpose()?,
        scenario,
    };
    let warnings = warnings::of(&outlook);
    super::print(&match args.json {
        true => format!("{:#}\n", document(&outlook, &warnings)),
        false => text::render(&args.config, &outlook, &warnings),
    })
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
    fn of(scenario: &Scenario) -> Self {
        let (mpl, forecast) = (scenario.mpl(), Forecast::of(scenario));
        let replacement = &scenario.config().replacement;
        let largest = scenario.roles().map(|role| role.program.pages).max().unwrap_or(0);
        let holds_everything = forecast.pages <= scenario.usable_frames()
            && !replacement.policy.needs().variable_space
            && match replacement.scope {
                config::Scope::Global => true,
                config::Scope::Local(config::Allocation::Fixed(each)) => largest <= each,
                config::Scope::Local(_) => largest <= scenario.frames() / mpl,
            };
        Self { mpl, forecast, holds_everything }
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
        let describe = |scenario: Scenario| {
            varies |= first.get_or_insert_with(|| scenario.config().clone()) != scenario.config();
            Point::of(&scenario)
        };
        let points = sweep.scenarios().map(describe).collect();
        Ok(Self { settings: sweep.settings().clone(), points, varies })
    }

    fn runs(&self) -> u64 {
        self.points.len() as u64 * self.settings.reps
    }

    fn seconds(&self) -> f64 {
        let each: f64 = self.points.iter().map(|point| point.forecast.seconds).sum();
        each * self.settings.reps as f64
    }
}

fn document(outlook: &Outlook, warnings: &[Warning]) -> Value {
    let Outlook { scenario, forecast, derived, sweep } = outlook;
    let nanoseconds = |seconds: f64| (seconds * 1e9) as u64;
    let class = |demand: config::Demand| {
        json!({
            "class": demand.class,
            "processes": demand.processes,
            "pages": demand.pages,
            "locality": demand.locality,
            "length": demand.length,
        })
    };
    json!({
        "schema": 1,
        "config": scenario.config(),
        "derived": derived,
        "classes": scenario.demands().into_iter().map(class).collect::<Value>(),
        "frames": scenario.frames(),
        "usable_frames": scenario.usable_frames(),
        "demand_frames": forecast.demand,
        "knee_mpl": forecast.knee,
        "run": {
            "references": forecast.references as u64,
            "faults": forecast.faults as u64,
            "real_time_ns": nanoseconds(forecast.seconds),
        },
        "sweep": sweep.as_ref().map(|sweep| json!({
            "points": sweep.points.len(),
            "runs": sweep.runs(),
            "real_time_ns": nanoseconds(sweep.seconds()),
        })),
        "warnings": warnings,
    })
}
