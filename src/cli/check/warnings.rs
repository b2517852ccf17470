//! The ways in which a sound config may still teach nothing. Each names the setting to change.

use super::{
    outlook::{Outlook, Point, SweepOutlook},
    rough::rough_time,
};
use crate::{config::Memory, experiment::Need, units::Duration};
use serde::Serialize;

#[derive(Serialize)]
pub struct Warning {
    code: &'static str,
    pub message: String,
}

/// Seconds of real time beyond which a user should know before starting.
const LONG: f64 = 600.0;

pub fn of(outlook: &Outlook) -> Vec<Warning> {
    let sweep = outlook.sweep.as_ref();
    // A config with a sweep is judged by its sweep, of which the single run is one example.
    let points = sweep.map_or(std::slice::from_ref(&outlook.run), |sweep| &sweep.points);
    let all = [
        ("never_leaves_memory", never_leaves_memory(points, &outlook.scenario.config().memory)),
        ("never_fits", never_fits(points, outlook)),
        ("short_warmup", short_warmup(outlook)),
        ("no_steady_state", no_steady_state(outlook)),
        ("idle_class", idle_class(points, outlook)),
        ("idle_limit", idle_limit(outlook)),
        ("short_of_window", short_of_window(points)),
        ("nothing_varies", sweep.and_then(nothing_varies)),
        ("knee_outside_sweep", knee_outside_sweep(points)),
        ("masked_sysctl", outlook.masks.clone()),
        ("too_large_for_host", too_large_for_host(outlook)),
        ("long_run", long_run(outlook)),
    ];
    all.into_iter()
        .filter_map(|(code, message)| Some(Warning { code, message: message? }))
        .collect()
}

fn never_leaves_memory(points: &[Point], memory: &Memory) -> Option<String> {
    let most = points.iter().map(|point| point.pages).max()?;
    let all = match memory.shows_sizes() {
        true => format!("All {} of pages", memory.amount(most)),
        false => format!("All {most} pages"),
    };
    points.iter().all(|point| point.holds_everything).then(|| {
        format!(
            "{all} fit in memory, so none is ever replaced and every policy gives the same result. \
             Lower {} or raise mpl.",
            memory.path()
        )
    })
}

/// Only a warning, since the config may be meant for a cluster.
fn too_large_for_host(outlook: &Outlook) -> Option<String> {
    let refusal = Need::of(&outlook.scenario).runs_at_once(1, 1).err()?;
    Some(format!("It cannot be run here: {refusal}."))
}

fn never_fits(points: &[Point], Outlook { scenario, forecast, .. }: &Outlook) -> Option<String> {
    let first = forecast.classes[scenario.role(0).class].locality;
    let (most, memory) = (scenario.limits(scenario.role(0)).most(), &scenario.config().memory);
    points.iter().filter_map(|point| point.knee).all(|knee| knee == 0).then(|| {
        format!(
            "One process alone needs about {} and can have {}, so it pages heavily at \
             any mpl and load control cannot help. For a knee, raise {}.",
            memory.amount(first),
            memory.figure(scenario.usable_frames().min(most)),
            if most < scenario.usable_frames() { "its group's limit" } else { memory.path() }
        )
    })
}

/// Loading matters when what is left of it is over a twentieth of the measured time.
fn short_warmup(Outlook { scenario, forecast, .. }: &Outlook) -> Option<String> {
    let (config, loading) = (scenario.config(), forecast.loading);
    let measured = config.duration?.0 - config.warmup.0;
    (loading.0.saturating_sub(config.warmup.0) > measured / 20).then(|| {
        format!(
            "The first faults take about {} to load memory, and warmup is {}, so they are in the \
             results. Set warmup to \"{}\" or more.",
            rough_time(loading.seconds()),
            config.warmup,
            round_up(loading * 2)
        )
    })
}

fn no_steady_state(Outlook { scenario, forecast, .. }: &Outlook) -> Option<String> {
    let config = scenario.config();
    let duration = config.duration?;
    let turn = config.suspension.turn.filter(|_| scenario.mpl() > forecast.fair.max(1));
    let (cause, time) = match turn {
        _ if duration < forecast.loading * 2 => ("loading memory takes", forecast.loading),
        Some(turn) if duration < turn => {
            ("suspended processes wait for a suspension.turn of", turn)
        }
        _ => return None,
    };
    Some(format!(
        "The run ends before it reaches a steady state: duration is {duration}, and {cause} about \
         {}. Set duration to \"{}\" or more.",
        rough_time(time.seconds()),
        round_up(time * 5)
    ))
}

/// To one significant figure.
fn round_up(time: Duration) -> Duration {
    let unit = 10_u64.pow(time.0.max(1).ilog10());
    (Duration(time.0.div_ceil(unit)) * unit).min(Duration::LIMIT)
}

fn idle_class(points: &[Point], Outlook { scenario, forecast, .. }: &Outlook) -> Option<String> {
    let is_highest = points.iter().all(|point| point.mpl <= scenario.mpl());
    let mut classes = forecast.classes.iter().zip(&scenario.config().workload.classes);
    let (idle, _) = classes.find(|(demand, class)| demand.processes == 0 && class.count > 0)?;
    is_highest.then(|| {
        format!(
            "The class {:?} gets no process, because mpl is {} and earlier classes are filled \
             first. Raise mpl or lower their counts.",
            idle.class,
            scenario.mpl()
        )
    })
}

fn idle_limit(Outlook { scenario, .. }: &Outlook) -> Option<String> {
    let config = scenario.config();
    let protected = scenario.group_limits().map(|limits| limits.low).fold(0, u64::saturating_add);
    if protected > scenario.frames() {
        return Some(format!(
            "The groups' low limits come to {}, and memory has {}, so not all can \
             be kept. Lower them or raise {}.",
            config.memory.amount(protected),
            config.memory.figure(scenario.frames()),
            config.memory.path()
        ));
    }
    config.groups.iter().enumerate().find_map(|(index, group)| {
        let (name, [_, high, max]) = (&group.name, group.in_frames(&config.memory));
        if scenario.cycle().iter().all(|role| role.group != Some(index)) {
            return Some(format!("No process is in the group {name:?}. Give a class group: {name:?}."));
        }
        (high? >= max?).then(|| {
            format!("The group {name:?} meets its max before its high, which so does nothing. Lower high or remove it.")
        })
    })
}

fn short_of_window(points: &[Point]) -> Option<String> {
    let (frames, needed) = points.iter().filter_map(|point| point.short_of_window).min()?;
    Some(format!(
        "A recording made with --window is inexact below {needed} frames, and its process can have \
         {frames}, so it will fault too seldom. Give it more, or record with a shorter window."
    ))
}

fn nothing_varies(sweep: &SweepOutlook) -> Option<String> {
    let message = "Nothing varies: every point of the sweep is the same experiment. Give \
                   sweep.vary two or more values that differ.";
    (!sweep.varies).then(|| message.to_owned())
}

fn knee_outside_sweep(points: &[Point]) -> Option<String> {
    let first = points.first()?;
    let knee = first.knee?;
    let is_past = first.mpl > knee;
    let is_one_sided =
        points.iter().all(|point| point.knee.is_none_or(|knee| (point.mpl > knee) == is_past));
    (is_one_sided && knee > 0 && points.iter().any(|point| point.mpl != first.mpl)).then(|| {
        format!(
            "The sweep stays {} the knee, which is near mpl {knee}. To see both sides, vary mpl up \
             to {} from 1.",
            if is_past { "beyond" } else { "short of" },
            2 * knee
        )
    })
}

fn long_run(outlook: &Outlook) -> Option<String> {
    let (what, seconds, advice) = match &outlook.sweep {
        Some(sweep) if outlook.run.effort.seconds <= LONG => (
            "The sweep",
            sweep.seconds(),
            "Vary fewer values, lower sweep.reps or shorten the runs",
        ),
        _ => ("One run", outlook.run.effort.seconds, "Shorten it, or raise cpu.reference"),
    };
    let could_be_fast = seconds > LONG && outlook.run.effort.if_fast(&outlook.scenario).is_some();
    let advice = if could_be_fast { "Set mode: Fast" } else { advice };
    (seconds > LONG)
        .then(|| format!("{what} will take about {} on one core. {advice}.", rough_time(seconds)))
}
