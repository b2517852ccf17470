//! What a comparison comes to: how many times one result's figure is another's, and how surely.

use super::{MAX_SERIES, found_in, setting_text};
use crate::{
    experiment::{Estimate, Params, Point},
    metrics::{Metric, MetricKey, RunResult, Sample, Unit},
    ordering::Order,
    report::{Document, View, model::Measure},
};
use std::collections::{BTreeMap, HashMap};

/// A lone run is cut into this many stretches, which stand in for replications.
const STRETCHES: usize = 10;

/// A result's figure at one of its points.
struct Reading {
    params: Params,
    mean: f64,
    ci95: Option<f64>,
}

/// A sentence for each later result that can be held against the first.
pub fn ratios(results: &[(&str, &Document)], view: &View) -> Vec<String> {
    let key = view.metrics.first().cloned().unwrap_or(Metric::Throughput.into());
    let [(base, first), others @ ..] = results else { return Vec::new() };
    let below = readings(first, &key);
    let by_params: HashMap<_, _> = below.iter().map(|one| (place(one), one)).collect();
    let sentence = |&(label, document): &(&str, &Document)| {
        let above = readings(document, &key);
        let claim = |(above, below): (&Reading, &Reading)| match ratio(above, below) {
            Some(ratio) => format!("{ratio} that of {base}"),
            None => {
                let [above, below] = [above, below]
                    .map(|one| Measure::from(key.unit()).show_with(one.mean, one.ci95));
                format!("{above}, against {below} in {base}")
            }
        };
        let twin = |one| Some((one, *by_params.get(&place(one))?));
        let mut pairs: Vec<_> = above.iter().filter_map(twin).collect();
        let size = |(above, below): &(&Reading, &Reading)| match above.mean == below.mean {
            true => 1.0,
            false => above.mean / below.mean,
        };
        pairs.order_by(|a, b| size(a).total_cmp(&size(b)));
        let said = match pairs[..] {
            [] => {
                let (above, below) = (highest(&above)?, highest(&below)?);
                let places = [(label, above), (*base, below)].into_iter();
                let places = places.filter(|(_, one)| !one.params.is_empty());
                let places = places.map(|(name, one)| format!("{name}{}", at(one)));
                let places = places.collect::<Vec<_>>().join(" and ");
                format!("{}, taking the highest point of {places}", claim((above, below)))
            }
            [only] => format!("{}{}", claim(only), at(only.0)),
            [least, .., most] if size(&least) == size(&most) => {
                format!("{} at each of the {} points that they share", claim(most), pairs.len())
            }
            [least, .., most] => format!(
                "at most {}{}, and at least {}{}",
                claim(most),
                at(most.0),
                claim(least),
                at(least.0)
            ),
        };
        let is_lone = [*first, document].iter().any(|one| matches!(one, Document::Run(_)));
        let basis = match above.iter().chain(&below).all(|one| one.ci95.is_some()) {
            true if is_lone => {
                format!(" A lone run's interval is from {STRETCHES} stretches of it.")
            }
            true => String::new(),
            false => {
                " A single run gives no interval here: compare sweeps with --reps 3 or more.".into()
            }
        };
        let is = if key.unit() == Unit::Count { "are" } else { "is" };
        Some(format!("{} in {label} {is} {said}.{basis}", key.label()))
    };
    others.iter().filter_map(sentence).take(MAX_SERIES).collect()
}

/// Its settings, in whatever order they were varied.
fn place(reading: &Reading) -> BTreeMap<&String, String> {
    reading.params.iter().map(|(path, value)| (path, setting_text(value))).collect()
}

fn highest(readings: &[Reading]) -> Option<&Reading> {
    readings.iter().max_by(|a, b| a.mean.total_cmp(&b.mean))
}

fn at(reading: &Reading) -> String {
    let parts =
        reading.params.iter().map(|(path, value)| format!("{path}={}", setting_text(value)));
    let parts = parts.collect::<Vec<_>>().join(" ");
    if parts.is_empty() { parts } else { format!(" at {parts}") }
}

fn readings(document: &Document, key: &MetricKey) -> Vec<Reading> {
    let Some(key) =
        found_in(document, std::slice::from_ref(key)).ok().and_then(|mut one| one.pop())
    else {
        return Vec::new();
    };
    let of = |point: &Point, params: Params| {
        let Estimate { mean, ci95 } = *point.metrics.get(&key)?;
        Some(Reading { params, mean: mean?, ci95 })
    };
    match document {
        Document::Run(run) => Vec::from_iter(run.metric(&key).map(|mean| Reading {
            params: Params::new(),
            mean,
            ci95: scatter(run, &key).map(|share| share * mean),
        })),
        Document::Sweep(sweep) => {
            sweep.points.iter().filter_map(|point| of(point, point.params.clone())).collect()
        }
        Document::Tune(tune) => Vec::from_iter(of(&tune.best, Params::new())),
        Document::Replay(_) | Document::Analyze(_) => Vec::new(),
    }
}

/// Half the width of a lone run's interval as a share of its mean, by the method of batch means.
/// That takes a steady state, and a metric that the timeline follows.
fn scatter(run: &RunResult, key: &MetricKey) -> Option<f64> {
    use Metric::*;
    let level: fn(&Sample) -> f64 = match key.metric {
        _ if key.class.is_some() || run.config.duration.is_none() => return None,
        Throughput | References | CpuUtilization => |sample| sample.cpu_utilization,
        Faults | FaultRate => |sample| sample.fault_rate,
        Refaults => |sample| sample.refault_rate,
        DiskUtilization => |sample| sample.disk_utilization,
        PressureFull => |sample| sample.pressure_full,
        MeanActive => |sample| sample.active,
        MeanFreeFrames => |sample| sample.free_frames,
        MeanDiskQueue => |sample| sample.disk_queue,
        _ => return None,
    };
    let samples = &run.timeline.samples;
    let starts = [0].into_iter().chain(samples.iter().map(|sample| sample.end_ns));
    let measured = starts.zip(samples).filter(|(start, _)| *start >= run.timeline.warmup_ns);
    let levels: Vec<_> = measured.map(|(_, sample)| level(sample)).collect();
    let length = Some(levels.len() / STRETCHES).filter(|&length| length > 0)?;
    let sums = levels.rchunks_exact(length).take(STRETCHES).map(|stretch| stretch.iter().sum());
    let Estimate { mean, ci95 } = Estimate::of(&sums.collect::<Vec<f64>>());
    Some(if mean? > 0.0 { ci95? / mean? } else { 0.0 })
}

/// `2.31 times (95 % interval 2.20 to 2.43)`, unless `below` cannot be told from zero.
fn ratio(above: &Reading, below: &Reading) -> Option<String> {
    let show = |ratio: f64| Measure::Number.show(ratio);
    let times = Some(above.mean / below.mean).filter(|ratio| ratio.is_finite()).map(show)?;
    let Some(widths) = above.ci95.zip(below.ci95) else { return Some(format!("{times} times")) };
    let [low, high] = fieller([above.mean, below.mean], widths.into())?;
    let doubt = if low < 1.0 && 1.0 < high { ", so no clear difference" } else { "" };
    Some(format!("{times} times (95 % interval {} to {}{doubt})", show(low.max(0.0)), show(high)))
}

/// Fieller's interval for the ratio of two independent means, from the half-widths of their own:
/// the ratios `r` for which `a - r b` cannot be told from zero. Shared seeds only make it cautious.
fn fieller([a, b]: [f64; 2], [of_a, of_b]: [f64; 2]) -> Option<[f64; 2]> {
    let divisor = Some(b * b - of_b * of_b).filter(|&divisor| divisor > 0.0)?;
    let reach = (a * a * of_b * of_b + of_a * of_a * divisor).sqrt();
    Some([(a * b - reach) / divisor, (a * b + reach) / divisor])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Generator;
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};

    #[test]
    fn the_interval_holds_the_true_ratio_at_least_19_times_in_20() {
        let mut normal = StandardNormal.sample_iter(Generator::seed_from_u64(1));
        let mut measure = |mean: f64, deviation: f64| {
            let values = normal.by_ref().take(10).map(|z: f64| mean + deviation * z);
            let Estimate { mean, ci95 } = Estimate::of(&values.collect::<Vec<_>>());
            (mean.unwrap(), ci95.unwrap())
        };
        let covers = |_: &u32| {
            let ((a, of_a), (b, of_b)) = (measure(30.0, 2.0), measure(10.0, 3.0));
            let [low, high] = fieller([a, b], [of_a, of_b]).unwrap();
            (low..high).contains(&3.0)
        };
        assert!((1_880..=1_950).contains(&(0..2_000).filter(covers).count()));
        assert_eq!(fieller([5.0, 1.0], [0.1, 1.0]), None);
    }
}
