//! `thrashlab check`: validates a config and says what to expect of it.

mod outlook;
mod rough;
mod text;
mod warnings;

use crate::{
    config::{
        Scenario, Source,
        forecast::{Demand, Effort},
    },
    error::Result,
    experiment::Need,
};
use outlook::{Outlook, Point};
use serde_json::{Value, json};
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

pub fn execute(args: Args) -> Result<()> {
    let mut source = Source::open(&args.config)?;
    args.set.iter().try_for_each(|assignment| source.assign(assignment))?;
    let outlook = Outlook::of(source, args.set)?;
    let warnings = warnings::of(&outlook);
    super::print(&match args.json {
        true => format!("{:#}\n", document(&outlook, &warnings)),
        false => text::render(&args.config, &outlook, &warnings),
    })
}

/// Tells a user who is about to wait for `runs` like this one on so many threads.
pub fn warn_if_long(scenario: &Scenario, runs: u64, threads: usize) {
    let effort = Effort::of(scenario);
    let seconds = effort.seconds * runs.div_ceil(threads as u64) as f64;
    let hint = fast_hint(scenario, effort, seconds);
    if seconds > 60.0 || hint.is_some() {
        let mut note = format!("note: this may take {}.", rough::rough_time(seconds));
        note.extend(
            hint.or((runs > 1).then(|| format!(" Lower --budget for fewer than {runs} runs."))),
        );
        super::tell(&note);
    }
}

/// A sentence to add, where runs of this `effort` take so many `seconds` that it is worth saying.
fn fast_hint(scenario: &Scenario, effort: Effort, seconds: f64) -> Option<String> {
    let fast = (seconds > 10.0).then(|| effort.if_fast(scenario))??;
    let time = rough::rough_time(seconds * fast / effort.seconds);
    Some(format!(
        " With --set mode=Fast, which is statistically the same, it would take about {time}."
    ))
}

fn document(outlook: &Outlook, warnings: &[Warning]) -> Value {
    let Outlook { scenario, forecast, run: Point { effort, .. }, derived, sweep, .. } = outlook;
    let nanoseconds = |seconds: f64| (seconds * 1e9) as u64;
    let class = |demand: &Demand| {
        json!({
            "class": demand.class,
            "processes": demand.processes,
            "pages": demand.pages,
            "locality": demand.locality,
            "shared": demand.shared,
            "length": demand.length,
        })
    };
    json!({
        "schema": 1,
        "config": scenario.config(),
        "derived": derived,
        "classes": forecast.classes.iter().map(class).collect::<Value>(),
        "frames": scenario.frames(),
        "usable_frames": scenario.usable_frames(),
        "demand_frames": forecast.demand,
        "group_demand_frames": forecast.groups,
        "knee_mpl": forecast.knee,
        "thrashing_mpl": forecast.thrashing,
        "run": {
            "references": effort.references as u64,
            "faults": effort.faults as u64,
            "real_time_ns": nanoseconds(effort.seconds),
            "fast_real_time_ns": effort.if_fast(scenario).map(nanoseconds),
            "host_bytes": Need::of(scenario).size(),
        },
        "sweep": sweep.as_ref().map(|sweep| json!({
            "points": sweep.points.len(),
            "runs": sweep.runs(),
            "real_time_ns": nanoseconds(sweep.seconds()),
        })),
        "warnings": warnings,
    })
}
