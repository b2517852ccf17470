//! The least or the most of one setting that meets the constraints: how many workers fit, or how
//! little memory will do.
//!
//! It takes the constraints to hold on one side of a boundary. An overloaded machine is the slowest
//! to simulate, so it starts where the forecast says that memory fills, widens its steps until it has
//! a value on each side, and then cuts the gap in three.

use super::{
    findings,
    ratings::{self, Trial},
    result::{Extreme, Parameter, TuneResult},
    search::Function,
    tuner::{Simulations, Tuner},
};
use crate::{
    config::forecast::Forecast,
    error::Result,
    experiment::{diagnosis, pool::Workers, setting::Kind, store::Store},
};

/// The first step from the forecast, and the gap at which the search ends, as shares of the value.
const FIRST_STEP: f64 = 0.03;
const CLOSE_ENOUGH: f64 = 0.01;

/// The values that may be tried, from the easiest to the hardest, and whether each passed.
struct Ladder(Vec<(f64, Option<bool>)>);

impl Ladder {
    /// Its rungs are round, and under 1 % apart unless they are the next whole number or page.
    fn new(parameter: &Parameter, seeks: Extreme, page_size: f64) -> Self {
        let [low, high] = parameter.range;
        let next = |&value: &f64| {
            let step = match parameter.kind {
                Kind::Bytes => (value / 128.0).log2().floor().exp2().max(page_size),
                _ => 10_f64.powf((value.abs() / 100.0).log10().floor()).max(1.0),
            };
            (value < high).then(|| ((value / step).floor() + 1.0) * step).map(|v| v.min(high))
        };
        let mut values: Vec<_> = match parameter.kind {
            Kind::Integer | Kind::Bytes => std::iter::successors(Some(low), next).collect(),
            _ => (0..=500).map(|at| parameter.value(f64::from(at) / 500.0)).collect(),
        };
        values.dedup();
        if seeks == Extreme::Least {
            values.reverse();
        }
        Self(values.into_iter().map(|value| (value, None)).collect())
    }

    /// The hardest rung that passed with none easier failing, and the easiest that failed.
    fn bracket(&self) -> (Option<usize>, Option<usize>) {
        let failed = self.0.iter().position(|rung| rung.1 == Some(false));
        let easier = &self.0[..failed.unwrap_or(self.0.len())];
        (easier.iter().rposition(|rung| rung.1 == Some(true)), failed)
    }

    /// How many rungs lie within `share` of the one at `index`, on one side of it.
    fn rungs_within(&self, index: usize, share: f64) -> usize {
        let value = self.0[index].0;
        let near = self.0.iter().filter(|rung| (rung.0 - value).abs() <= share * value.abs());
        (near.count() / 2).max(1)
    }

    /// The next rungs to try. There are two, whatever the number of threads, or none at the end.
    fn probes(&self, guess: f64) -> Vec<usize> {
        let distance = |&at: &usize| (self.0[at].0 - guess).abs();
        let nearest = (0..self.0.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some(start) = nearest else { return Vec::new() };
        let stride = |from: usize| self.rungs_within(from, FIRST_STEP).max(from.abs_diff(start));
        let pair = match self.bracket() {
            (None, None) => [start, start + stride(start)],
            (Some(good), None) => [1, 3].map(|steps| good + steps * stride(good)),
            (None, Some(bad)) => [3, 1].map(|steps| bad.saturating_sub(steps * stride(bad))),
            (Some(good), Some(bad)) if bad - good <= self.rungs_within(good, CLOSE_ENOUGH) => {
                return Vec::new();
            }
            (Some(good), Some(bad)) => [1, 2].map(|part| good + ((bad - good) * part + 1) / 3),
        };
        let mut probes = Vec::from(pair.map(|at| at.min(self.0.len() - 1)));
        probes.dedup();
        probes.retain(|&at| self.0[at].1.is_none());
        probes
    }
}

impl Tuner {
    pub(super) fn find_limit(
        &self,
        seeks: Extreme,
        store: Option<&Store>,
        workers: Workers,
    ) -> Result<TuneResult> {
        let page_size = self.baseline.config().memory.page_size.0 as f64;
        let mut ladder = Ladder::new(&self.parameters[0], seeks, page_size);
        let (guess, fresh) = (self.where_memory_fills(&ladder), (self.budget / 12).clamp(1, 30));
        let mut function = Simulations::new(self, store, workers);
        let (mut trials, mut baseline, mut confirming) = (Vec::<Trial>::new(), None, 0);
        let mut result = loop {
            let left = self.budget.saturating_sub(trials.len() as u64 + confirming + 2 * fresh);
            let mut probes = ladder.probes(guess);
            probes.truncate(left as usize);
            if let Some(&at) = probes.iter().find(|&&at| !function.is_valid(&[ladder.0[at].0])) {
                ladder.0.remove(at);
                continue;
            }
            if !probes.is_empty() {
                let values: Vec<_> = probes.iter().map(|&at| [ladder.0[at].0]).collect();
                let runs = function.run(&Vec::from_iter(values.iter().map(|at| (&at[..], 0))))?;
                for ((index, at), run) in probes.into_iter().zip(values).zip(runs) {
                    let trial = [Trial { at: at.into(), runs: vec![run], step: 0.0 }];
                    let rating = ratings::of(&trial, &self.objective, &self.constraints)[0];
                    ladder.0[index].1 = Some(rating.feasible);
                    trials.extend(trial);
                }
                continue;
            }

            let (passed, failed) = ladder.bracket();
            let Some(choice) = passed.or(failed) else { return Err(function.nothing_valid()) };
            let at = [ladder.0[choice].0];
            let (best, runs) = self.confirm_choice(&at, &mut baseline, fresh, store, workers)?;
            confirming += runs;
            let summaries = [baseline.clone().expect("it has been measured"), best];
            let mut result = self.result(&at, &summaries, &trials)?;
            let has_runs_left = trials.len() as u64 + confirming + 2 * fresh < self.budget;
            if !result.feasible && passed.is_some() && choice > 0 && has_runs_left {
                // It passed by luck.
                ladder.0[choice].1 = Some(false);
                continue;
            }
            let next = passed.and(failed).map(|failed| ladder.0[failed].0);
            result.runs += confirming;
            result.findings = findings::of_limit(&result, seeks, next);
            let is_finished = ladder.probes(guess).is_empty();
            result.warnings = findings::limit_warnings(&result, next.is_some(), is_finished);
            result.warnings.extend(diagnosis::warnings(&summaries[1..]));
            break result;
        };
        result.failures.splice(..0, function.failures);
        Ok(result)
    }

    /// The hardest value at which the forecast demand fits, or else the config's own.
    fn where_memory_fills(&self, Ladder(rungs): &Ladder) -> f64 {
        let fits = |&index: &usize| match self.candidate(&[rungs[index].0]) {
            Ok((_, scenario)) => {
                let Forecast { demand, groups, .. } = Forecast::of(&scenario);
                let mut groups = groups.into_iter().zip(scenario.group_limits());
                demand <= scenario.usable_frames() && groups.all(|(need, of)| need <= of.most())
            }
            Err(_) => index < rungs.len() / 2,
        };
        match Vec::from_iter(0..rungs.len()).partition_point(fits) {
            count if 0 < count && count < rungs.len() => rungs[count - 1].0,
            _ => self.parameters[0]
                .current(self.baseline.config())
                .unwrap_or(rungs[rungs.len() / 2].0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answer, and the runs that it took.
    fn climb(
        kind: Kind,
        range: [f64; 2],
        seeks: Extreme,
        guess: f64,
        limit: f64,
    ) -> (Option<f64>, usize) {
        let mut ladder = Ladder::new(&Parameter::new(String::new(), kind, range), seeks, 4096.0);
        let passes = |value| if seeks == Extreme::Most { value <= limit } else { value >= limit };
        let mut runs = 0;
        while let probes @ [_, ..] = &ladder.probes(guess)[..] {
            runs += probes.len();
            probes.iter().for_each(|&at| ladder.0[at].1 = Some(passes(ladder.0[at].0)));
        }
        (ladder.bracket().0.map(|at| ladder.0[at].0), runs)
    }

    #[test]
    fn it_finds_every_whole_boundary_from_any_guess() {
        for (guess, limit) in (1..=90).flat_map(|guess| (0..=91).map(move |limit| (guess, limit))) {
            let (found, runs) =
                climb(Kind::Integer, [1.0, 90.0], Extreme::Most, guess.into(), limit.into());
            assert_eq!(found, (limit > 0).then_some(f64::from(limit.min(90))), "from {guess}");
            assert!(runs <= if guess == limit { 4 } else { 18 }, "{guess} {limit}: {runs}");
        }
    }

    #[test]
    fn a_size_is_found_to_within_two_per_cent() {
        for limit in [1.1e9, 7.7e9, 16.2e9, 50e9] {
            let (found, runs) = climb(Kind::Bytes, [1e9, 64e9], Extreme::Least, 16e9, limit);
            assert!(
                (1.0..1.02).contains(&(found.unwrap() / limit)) && runs <= 20,
                "{found:?} {runs}"
            );
        }
    }
}
