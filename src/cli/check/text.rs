//! The explanation of a config, for a terminal.

use super::{
    fast_hint,
    outlook::{Outlook, Point},
    rough::{figures, rough_count, rough_time},
    warnings::Warning,
};
use crate::{
    config::{
        CompressedSwap, Limits, Memory, Scenario, derived,
        forecast::{Demand, Forecast},
    },
    experiment::Need,
    prose::{counted, wrapped},
};
use anstyle::{AnsiColor, Style};
use serde_json::Value;
use std::path::Path;

const WIDTH: usize = 80;
const MARGIN: usize = 10;

pub fn render(path: &Path, outlook: &Outlook, warnings: &[Warning]) -> String {
    let Outlook { scenario, forecast, run: Point { effort, .. }, derived, sweep, .. } = outlook;
    let (config, memory) = (scenario.config(), &scenario.config().memory);
    let mut text = format!("{} is valid.\n\n", path.display());
    let mut say = |label: &str, words: String| {
        let colour = (label == "Warning").then_some(AnsiColor::Yellow.into());
        let style = Style::new().bold().fg_color(colour);
        let margin = " ".repeat(MARGIN);
        let lines = wrapped(&words, &margin, &margin, WIDTH);
        text += &format!("{style}{label:MARGIN$}{style:#}{}", &lines[MARGIN..]);
    };

    for (index, demand) in forecast.classes.iter().enumerate() {
        say(if index == 0 { "Workload" } else { "" }, class(demand, memory));
    }
    let (frames, usable) = (scenario.frames(), scenario.usable_frames());
    let reserve = match frames - usable {
        0 => String::new(),
        free => {
            let pager = if config.kernel.is_linux() { "kswapd" } else { "the pager" };
            format!(", of which {pager} keeps up to {} free", memory.figure(free))
        }
    };
    say(
        "Memory",
        format!(
            "{}{reserve}. At mpl {} the demand is about {}, or {:.0}% of what can be used.",
            memory.amount(frames),
            scenario.mpl(),
            memory.figure(forecast.demand),
            100.0 * forecast.demand as f64 / usable as f64
        ),
    );
    if config.kernel.is_linux() {
        say("Swap", swap(scenario));
    }
    let groups = scenario.config().groups.iter().zip(scenario.group_limits()).zip(&forecast.groups);
    for (index, ((settings, limits), &demand)) in groups.enumerate() {
        say(if index == 0 { "Groups" } else { "" }, group(&settings.name, limits, demand, memory));
    }
    say("Knee", knee(forecast));
    if !derived.is_empty() {
        let settings: Vec<_> =
            derived.iter().map(|(path, value)| setting(path, value, memory)).collect();
        say("Derived", settings.join(", "));
    }
    say(
        "Run",
        format!(
            "Roughly {} references and {} faults, which take about {}{} to simulate.{}",
            rough_count(effort.references),
            rough_count(effort.faults),
            rough_time(effort.seconds),
            match Need::of(scenario).size() {
                size if size.0 < 100 << 20 => String::new(),
                size => format!(" and {}", size.rounded()),
            },
            fast_hint(scenario, *effort, effort.seconds).unwrap_or_default()
        ),
    );
    say(
        "Sweep",
        sweep.as_ref().map_or(
            "None of its own: `sweep` varies mpl around the knee.".into(),
            |sweep| {
                format!(
                    "{} of {}, which take about {} on one core.{}",
                    counted(sweep.runs(), "run", "runs"),
                    counted(sweep.points.len() as u64, "point", "points"),
                    rough_time(sweep.seconds()),
                    fast_hint(scenario, *effort, sweep.seconds()).unwrap_or_default()
                )
            },
        ),
    );
    warnings.iter().for_each(|warning| say("Warning", warning.message.clone()));
    text
}

fn swap(scenario: &Scenario) -> String {
    let memory = &scenario.config().memory;
    let room = match (memory.swap_pages, memory.compressed_swap) {
        (Some(0), _) => "None".into(),
        (pages, kind) => {
            let size = pages.map_or("Without bound".into(), |pages| in_pages(pages, memory));
            match kind {
                CompressedSwap::Off => format!("{size}, on the disk"),
                CompressedSwap::Zram { ratio } => {
                    format!("{size}, in zram at {} to 1", derived(ratio))
                }
            }
        }
    };
    let own = scenario.roles().map(|role| role.anonymous_pages()).fold(0, u64::saturating_add);
    format!("{room}. The processes' anonymous memory comes to at most {}.", in_pages(own, memory))
}

fn in_pages(pages: u64, memory: &Memory) -> String {
    if memory.shows_sizes() { memory.amount(pages) } else { counted(pages, "page", "pages") }
}

/// What goes with an amount that [`Memory::figure`] has written.
fn are(memory: &Memory) -> &'static str {
    if memory.shows_sizes() { "is" } else { "are" }
}

fn group(name: &str, limits: Limits, demand: u64, memory: &Memory) -> String {
    let protected = match limits.low {
        0 => String::new(),
        low => format!(" Up to {} {} protected.", memory.figure(low), are(memory)),
    };
    let held = match (limits.most(), memory.figure(limits.most())) {
        (u64::MAX, _) => String::new(),
        (frames, most) if frames < demand => {
            format!(" It is held to {most}, so it will page even with frames free.")
        }
        (_, most) => format!(" It is held to {most}."),
    };
    format!("{name:?} needs about {}.{protected}{held}", memory.amount(demand))
}

fn knee(&Forecast { knee, fair, falls, may_hold, thrashing, .. }: &Forecast) -> String {
    if knee == 0 {
        return "None: no process fits by itself.".into();
    } else if !falls {
        return format!("None: memory fills near mpl {knee}, but throughput should fall little.");
    }
    let mut words = format!("Near mpl {knee}.");
    if knee as f64 > 1.3 * fair as f64 {
        words +=
            &format!(" Above about {fair}, some processes keep their pages while others starve.");
    }
    if let Some(thrashing) = thrashing.filter(|&thrashing| thrashing > knee) {
        words += &format!(" Without load control it thrashes from about {thrashing}");
        words +=
            if may_hold { ", unless a few keep the CPU busy and the rest starve." } else { "." };
    }
    words
}

fn class(demand: &Demand, memory: &Memory) -> String {
    let length =
        demand.length.map_or("endless".into(), |length| counted(length, "reference", "references"));
    let beyond = if demand.overflows { " (it never fits)" } else { "" };
    let shared = match demand.shared {
        0 => String::new(),
        pages => format!(", of which {} {} shared", memory.figure(pages), are(memory)),
    };
    format!(
        "{} × {:?}, each {} with a locality of about {}{beyond}{shared}, {length}",
        demand.processes,
        demand.class,
        in_pages(demand.pages, memory),
        memory.figure(demand.locality)
    )
}

/// As `--set` takes it.
fn setting(path: &str, value: &Value, memory: &Memory) -> String {
    let is_amount = path.starts_with("pager.") || path.ends_with(".max_claim");
    match value {
        _ if is_amount && let Some(frames) = value.as_u64() => {
            format!("{path}={}", memory.setting(frames))
        }
        Value::String(text) => format!("{path}={text}"),
        Value::Number(real) if real.is_f64() => {
            format!("{path}={}", figures(real.as_f64().unwrap_or_default(), 4))
        }
        _ => format!("{path}={value}"),
    }
}
