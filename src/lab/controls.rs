//! The page's sliders and menus. Each is a list of stops, and each stop a few `PATH=VALUE`s.
//!
//! The stops come from the config as it is written, so they stay put while a slider moves.

use crate::{
    config::{
        self, Config, Kernel, LoadControl, Memory, Mode, Pager, Scenario, Source,
        forecast::Forecast,
    },
    experiment::setting::{self, Kind},
    ordering::Order,
    policy::PolicySpec,
    report::Measure,
};
use serde::Serialize;
use serde_json::Value;

/// About as many points as a curve has.
const POINTS: usize = 24;
const MARKS: [&str; 3] = ["pager.min", "pager.low", "pager.high"];

#[derive(Debug, Default, Serialize)]
pub struct Control {
    path: String,
    label: String,
    /// How a slider's numbers are read. A menu has none.
    measure: Option<String>,
    unit: String,
    is_logarithmic: bool,
    stops: Vec<Stop>,
    /// The present stop, unless the setting is not in use.
    at: Option<usize>,
    /// What must be set first, while it is not.
    before: Vec<String>,
    /// The config's own sweep varies it.
    is_varied: bool,
    /// Why the config takes no other value.
    refusal: Option<String>,
}

#[derive(Debug, Serialize)]
struct Stop {
    label: String,
    x: Option<f64>,
    is_on_curve: bool,
    sets: Vec<String>,
}

/// A path that the config's sweep varies, and its values.
type Axis = (String, Vec<String>);

/// `systems` are the config as it is written, and as it has been changed.
pub fn all(systems: [(&Source, &Scenario); 2]) -> Vec<Control> {
    let [(written, base), (source, now)] = systems;
    let axis = |text: &String| {
        let (path, list) = text.split_once('=')?;
        let (path, values) = (setting::path_of(path), config::expand_list(list).ok()?);
        if path != "memory.size" {
            return Some((path, values));
        }
        let page_size = base.config().memory.page_size.0;
        let frames = |size: &String| Some((setting::parse(size)?.1 as u64 / page_size).to_string());
        Some(("memory.frames".into(), values.iter().filter_map(frames).collect()))
    };
    let axes: Vec<Axis> = base.config().sweep.vary.iter().filter_map(axis).collect();
    let own =
        |path: &str| Vec::from_iter(axes.iter().filter(|it| it.0 == path).flat_map(|it| &*it.1));
    let numbers = |path: &str| Vec::from_iter(own(path).iter().filter_map(|it| it.parse().ok()));
    let menu = |path: &str, label: &str, usual: &[&str]| {
        let usual = usual.iter().copied().chain(own(path).into_iter().map(String::as_str));
        menu(path, label, usual, [(written, base), (source, now)])
    };

    let rules = [
        "Off",
        "WorkingSet",
        "Pff",
        "LEqualsS",
        "DiskUtilization",
        "CpuUtilization",
        "Fixed",
        "Pressure",
    ];
    let scopes = ["Global", "Local(Equal)", "Local(Proportional)", "Local(Priority)", "Local(Pff)"];
    let disks = ["HardDisk", "Fixed(5ms)", "Fixed(1ms)", "SataSsd", "Nvme", "CompressedRam"];
    let mut controls = vec![
        mpl(base, now, numbers("mpl")),
        memory(base, now, numbers("memory.frames")),
        menu("load_control", "Load control", &rules),
        tau(now.config()),
    ];
    controls.extend(match &now.config().kernel {
        Kernel::Linux(linux) => {
            [menu("kernel.mglru", "MGLRU", &["false", "true"]), swappiness(linux.swappiness)]
        }
        Kernel::Generic => {
            let policies = PolicySpec::all();
            let names = Vec::from_iter(policies.iter().map(PolicySpec::name));
            let policy = menu("replacement.policy", "Policy", &names);
            [policy, menu("replacement.scope", "Scope", &scopes)]
        }
    });
    controls.push(menu("disk.service", "Disk", &disks));
    controls.extend([2, 1, 0].map(|mark| watermark(mark, source, now)));
    for (path, values) in axes.iter().take(6) {
        if !controls.iter().any(|control| control.path == *path) {
            let slider = own_slider(path, values, now.config());
            controls.insert(2, slider.unwrap_or_else(|| menu(path, &title(path), &[])));
        }
    }
    for control in &mut controls {
        control.is_varied = !own(&control.path).is_empty();
        control.refusal = control.refusal_by(source);
        if now.config().mode == Mode::Fast {
            control.thin_curve(&numbers(&control.path));
        }
        if control.unit == "frames" && now.config().memory.shows_sizes() {
            control.show_sizes(&now.config().memory);
        }
    }
    controls
}

impl Control {
    /// `values` are ascending. Every few of them are on the curve, and the present one is added.
    fn slider(path: &str, label: &str, values: &[f64], now: Option<f64>) -> Self {
        let stride = values.len().div_ceil(POINTS).max(1);
        let stop = |x: f64, is_on_curve| Stop {
            label: Measure::Count.exact(x),
            x: Some(x),
            is_on_curve,
            sets: vec![format!("{path}={x}")],
        };
        let is_on_curve = |at: usize| at == 0 || (at + 1).is_multiple_of(stride);
        let mut stops =
            Vec::from_iter(values.iter().enumerate().map(|(at, &x)| stop(x, is_on_curve(at))));
        let at = now.map(|now| {
            let at = values.partition_point(|&x| x < now);
            if values.get(at) != Some(&now) {
                stops.insert(at, stop(now, false));
            }
            at
        });
        let (path, label, measure) = (path.into(), label.into(), Some("Count".into()));
        Self { path, label, measure, stops, at, is_logarithmic: true, ..Self::default() }
    }

    /// For a setting that exists only once `first` is set.
    fn after(mut self, first: &str) -> Self {
        self.stops.iter_mut().for_each(|stop| stop.sets.insert(0, first.into()));
        Self { before: vec![first.into()], ..self }
    }

    /// For machines whose runs take seconds: the values of the config's `own` sweep, or every third.
    fn thin_curve(&mut self, own: &[f64]) {
        let mut nth = 0_usize;
        for stop in &mut self.stops {
            nth += usize::from(stop.is_on_curve);
            stop.is_on_curve = match own.len() {
                0 => stop.is_on_curve && nth % 3 == 1,
                1..=POINTS => stop.x.is_some_and(|x| own.contains(&x)),
                _ => stop.is_on_curve,
            };
        }
    }

    /// For a slider of frames. What its stops set is still in frames.
    fn show_sizes(&mut self, memory: &Memory) {
        for stop in &mut self.stops {
            if let Some(x) = &mut stop.x {
                stop.label = memory.amount(*x as u64);
                *x *= memory.page_size.0 as f64;
            }
        }
        (self.unit, self.measure) = (String::new(), Some("Bytes".into()));
    }

    fn refusal_by(&self, source: &Source) -> Option<String> {
        let mut first = None;
        let at = self.at.unwrap_or(0);
        for stop in self.stops.iter().skip(at + 1).chain(self.stops[..at].iter().rev()) {
            let mut changed = source.clone();
            let set = stop.sets.iter().try_for_each(|set| changed.assign(set));
            first = first.or(Some(set.and_then(|()| changed.config()).err()?));
        }
        Some(first?.to_string().lines().next()?.into())
    }
}

/// Whole numbers with so many to each doubling, which are round in binary.
fn ladder(low: u64, high: u64, to_an_octave: u64, also: Vec<f64>) -> Vec<f64> {
    let octave =
        |power: u32| (to_an_octave..2 * to_an_octave).map(move |n| (n << power) / to_an_octave);
    let rungs = (0..40).flat_map(octave).filter(|rung| (low..=high).contains(rung));
    ascending(rungs.map(|rung| rung as f64).chain(also).collect())
}

fn ascending(mut values: Vec<f64>) -> Vec<f64> {
    values.order_by(f64::total_cmp);
    values.dedup();
    values
}

/// It reaches past the knee, even when more memory has moved that.
fn mpl(base: &Scenario, now: &Scenario, own: Vec<f64>) -> Control {
    let knee = |scenario| Forecast::of(scenario).knee.min(5_000);
    let most = own.iter().copied().reduce(f64::max).map(|most| most as u64);
    let usual = most.unwrap_or_else(|| (2 * knee(base) + 2).min(8 * base.mpl().max(4)));
    let usual = usual.max(base.mpl() * 3 / 2).max(8);
    let top = match now.frames() > base.frames() {
        true => (knee(now) * 3 / 2).next_multiple_of(8).clamp(usual, 8 * usual),
        false => usual,
    };
    let step = top.div_ceil(400);
    let values = ascending((0..=top / step).map(|nth| (nth * step).max(1) as f64).collect());
    let mut slider = Control::slider("mpl", "Processes (MPL)", &values, Some(now.mpl() as f64));
    for stop in slider.stops.iter_mut().filter(|_| own.len() <= POINTS) {
        stop.is_on_curve |= stop.x.is_some_and(|x| own.contains(&x));
    }
    Control { is_logarithmic: false, ..slider }
}

fn memory(base: &Scenario, now: &Scenario, own: Vec<f64>) -> Control {
    let most = (base.frames() * 8).min(config::limits::MAX_FRAMES);
    let values = ladder(base.frames() / 8, most, 8, own);
    let slider = Control::slider("memory.frames", "Memory", &values, Some(now.frames() as f64));
    Control { unit: "frames".into(), ..slider }
}

fn swappiness(now: u64) -> Control {
    let values = Vec::from_iter((0..=20).map(|nth| f64::from(10 * nth)));
    let slider = Control::slider("kernel.swappiness", "Swappiness", &values, Some(now as f64));
    Control { is_logarithmic: false, ..slider }
}

/// That of load control, or else that of a policy which has one.
fn tau(now: &Config) -> Control {
    let in_references = |path| match config::setting(now, path).ok()?.value {
        Value::String(text) => {
            Some(text.parse::<crate::units::Tau>().ok()?.references(now.cpu.reference) as f64)
        }
        value => value.as_f64(),
    };
    let is_of_control = matches!(now.load_control, LoadControl::WorkingSet { .. });
    let is_of_policy = !is_of_control && in_references("replacement.policy.tau").is_some();
    let path = if is_of_policy { "replacement.policy.tau" } else { "load_control.tau" };
    let round = (1..7).flat_map(|power| [1.0, 2.0, 5.0].map(|times| times * 10_f64.powi(power)));
    let values = Vec::from_iter(round.take(16));
    let slider = Control::slider(path, "Window τ", &values, in_references(path));
    let slider = Control { unit: "references".into(), ..slider };
    if is_of_control || is_of_policy { slider } else { slider.after("load_control=WorkingSet") }
}

/// One of [`MARKS`]. It pushes the others along, where they would otherwise be out of order.
fn watermark(mark: usize, source: &Source, now: &Scenario) -> Control {
    let (frames, path) = (now.frames(), MARKS[mark]);
    let levels = match now.config().pager {
        Pager::Watermarks(marks) => Some(marks.levels(frames)),
        Pager::Off => None,
    };
    let mut values = ladder(mark as u64, frames >> (3 - mark), 2, Vec::new());
    values.splice(..0, (mark == 0).then_some(0.0));
    let label = format!("Watermark {}", &path[6..]);
    let slider = Control::slider(path, &label, &values, levels.map(|all| all[mark] as f64));
    let mut slider = Control { unit: "frames".into(), ..slider };
    for stop in &mut slider.stops {
        let value = stop.x.unwrap_or_default() as u64;
        let pushed = match mark {
            0 => [value, (value * 2).max(1), (value * 4).max(2)],
            1 => [value / 4, value, value * 2],
            _ => [value / 8, value / 2, value],
        };
        let mut changed = source.clone();
        if levels.is_some()
            && changed.assign(&stop.sets[0]).and_then(|()| changed.config()).is_err()
        {
            stop.sets = (0..3).map(|other| format!("{}={}", MARKS[other], pushed[other])).collect();
        }
    }
    if levels.is_none() {
        slider = slider.after("pager=Watermarks");
    }
    if mark == 1 {
        let sets = vec!["pager=Off".into()];
        slider
            .stops
            .insert(0, Stop { label: "no pager".into(), x: None, is_on_curve: false, sets });
        slider.at = Some(slider.at.map_or(0, |at| at + 1));
    }
    slider
}

/// For a setting that only this config varies, if its values are numbers of one kind.
fn own_slider(path: &str, texts: &[String], now: &Config) -> Option<Control> {
    let texts = texts.iter().step_by(texts.len().div_ceil(200).max(1));
    let parsed: Vec<_> = texts.map(|text| setting::parse(text)).collect::<Option<_>>()?;
    let plain = |kind| if kind == Kind::Real { Kind::Integer } else { kind };
    let kind = plain(parsed.first()?.0);
    parsed.iter().all(|value| plain(value.0) == kind).then_some(())?;
    let values = ascending(parsed.iter().map(|value| value.1).collect());
    let present =
        config::setting(now, path).ok().and_then(|it| setting::parse(&it.value.to_string()));
    let present = present.filter(|value| plain(value.0) == kind).map(|value| value.1);

    let mut slider = Control::slider(path, &title(path), &values, present);
    slider.is_logarithmic = values[0] > 0.0 && values[values.len() - 1] >= 16.0 * values[0];
    for stop in slider.stops.iter_mut().filter(|_| kind != Kind::Integer) {
        stop.label = setting::text(kind, stop.x?);
        stop.sets = vec![format!("{path}={}", stop.label)];
    }
    slider.measure = Some(if kind == Kind::Nanoseconds { "Nanoseconds" } else { "Count" }.into());
    Some(slider)
}

/// `workload.classes.worker.regions.data.writes` is "Worker data writes".
fn title(path: &str) -> String {
    let is_telling = |step: &&str| {
        !["workload", "classes", "regions", "groups"].contains(step) && step.parse::<u64>().is_err()
    };
    let words = Vec::from_iter(path.split('.').filter(is_telling)).join(" ").replace('_', " ");
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// What the config was written with stands in for its namesake, so its parameters come back with it.
fn menu<'a>(
    path: &str,
    label: &str,
    usual: impl Iterator<Item = &'a str>,
    systems: [(&Source, &Scenario); 2],
) -> Control {
    let [written, present] = systems.map(|(source, scenario)| {
        let given = source.written(path).filter(|text| text != "None");
        given.or_else(|| config::written(scenario.config(), path)).unwrap_or_default()
    });
    // Named parameters are left out: `Fixed(5ms)` is a choice of its own, `Clock(load_bit: true)` not.
    let name = |text: &str| {
        let text = text.replace('"', "");
        let Some(at) = text.find(':').and_then(|at| text[..at].rfind('(')) else { return text };
        text[..at].to_owned() + &")".repeat(text[..at].matches('(').count())
    };
    let mut stops: Vec<Stop> = Vec::new();
    for text in usual.map(String::from).chain([written.clone(), present.clone()]) {
        let sets = vec![format!("{path}={text}")];
        let stop = Stop { label: name(&text), x: None, is_on_curve: false, sets };
        match stops.iter_mut().find(|known| known.label.eq_ignore_ascii_case(&stop.label)) {
            Some(known)
                if text == written && systems[0].0.written(path).as_ref() == Some(&text) =>
            {
                *known = stop
            }
            Some(_) => {}
            None => stops.push(stop),
        }
    }
    let at = stops.iter().position(|stop| stop.label.eq_ignore_ascii_case(&name(&present)));
    Control { path: path.into(), label: label.into(), stops, at, ..Control::default() }
}
