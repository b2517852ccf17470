//! The search itself, over any noisy function: explore the ranges, close in on the leader while
//! the near ones race it, then find how far its plateau reaches.
//!
//! Nothing here is random, and no batch depends on the number of threads.

use super::{
    ratings::{self, Rating, Trial},
    result::{Constraint, Objective, Parameter},
};
use crate::{error::Result, metrics::Readings};

/// The shares of the budget for the first look at the ranges, for closing in, and for the plateau.
/// The race has the rest, and what the others leave.
const EXPLORING: f64 = 0.25;
const REFINING: f64 = 0.3;
const CHARTING: f64 = 0.15;
/// The search takes no shorter step, and finds a plateau's edge no more finely.
const LEAST_STEP: f64 = 1.0 / 256.0;
const EDGE_WIDTH: f64 = 1.0 / 50.0;
/// A winner this near to an end of a scale may owe it to noise that it is not on it.
const NEAR_END: f64 = 0.06;
/// A candidate within this share of the best is on its plateau.
const PLATEAU: f64 = 0.01;
/// A rival that could win by no more than this share is not worth a run.
const INDIFFERENCE: f64 = 0.001;
const LEADER_REPS: usize = 3;
const MAX_REPS: usize = 50;
/// A prime for each parameter, for Halton's sequence.
const PRIMES: [u32; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
pub const MAX_PARAMETERS: usize = PRIMES.len();

/// The function that is searched.
pub trait Function {
    /// Whether these values go together. Asking costs nothing.
    fn is_valid(&mut self, at: &[f64]) -> bool;
    /// Runs each candidate on the seed of that number.
    fn run(&mut self, batch: &[(&[f64], usize)]) -> Result<Vec<Readings>>;
}

pub struct Search<'a, L> {
    pub function: L,
    pub parameters: &'a [Parameter],
    pub objective: &'a Objective,
    pub constraints: &'a [Constraint],
    pub budget: usize,
    pub trials: Vec<Trial>,
}

impl<L: Function> Search<'_, L> {
    /// Returns the index of the winner, unless no values go together. `start` is tried first.
    pub fn run(&mut self, start: Option<Vec<f64>>) -> Result<Option<usize>> {
        self.explore(start)?;
        if self.trials.is_empty() {
            return Ok(None);
        }
        self.close_in(self.budget - self.share(CHARTING), self.share(REFINING))?;
        let winner = ratings::leader(&self.ratings());
        self.chart(winner)?;
        // Charting may stumble on a better one, which has yet to prove itself.
        self.close_in(self.budget, 0)?;
        Ok(Some(ratings::leader(&self.ratings())))
    }

    pub fn ratings(&self) -> Vec<Rating> {
        ratings::of(&self.trials, self.objective, self.constraints)
    }

    pub fn spent(&self) -> usize {
        self.trials.iter().map(|trial| trial.runs.len()).sum()
    }

    fn share(&self, share: f64) -> usize {
        (self.budget as f64 * share) as usize
    }

    /// Enters a candidate that is new and valid. It has no runs until `measure` gives it one.
    fn enter(&mut self, at: Vec<f64>, step: f64) -> Option<usize> {
        if self.trials.iter().any(|trial| trial.at == at) || !self.function.is_valid(&at) {
            return None;
        }
        self.trials.push(Trial { at, runs: Vec::new(), step });
        Some(self.trials.len() - 1)
    }

    /// Gives each of `batch` its next seed, until `limit` runs have been spent. Returns how many ran.
    fn measure(&mut self, mut batch: Vec<usize>, limit: usize) -> Result<usize> {
        batch.truncate(limit.saturating_sub(self.spent()));
        let runs = batch.iter().map(|&index| &self.trials[index]);
        let runs: Vec<_> = runs.map(|trial| (&trial.at[..], trial.runs.len())).collect();
        for (&index, metrics) in batch.iter().zip(self.function.run(&runs)?) {
            self.trials[index].runs.push(metrics);
        }
        // Candidates join a batch in the order entered, so those left out are the last.
        self.trials.retain(|trial| !trial.runs.is_empty());
        Ok(batch.len())
    }

    /// Spreads candidates evenly over the valid part of the ranges.
    fn explore(&mut self, start: Option<Vec<f64>>) -> Result<()> {
        let (parameters, count) = (self.parameters, self.share(EXPLORING).max(4));
        let step = 0.5 / (count as f64).powf(1.0 / parameters.len() as f64);
        let halton = |index: u32| {
            let bases = parameters.iter().zip(PRIMES);
            bases.map(|(parameter, base)| parameter.value(radical_inverse(index, base))).collect()
        };
        let corner = |end| parameters.iter().map(|parameter| parameter.value(end)).collect();
        // The middle goes before the corners, so that where all are equal an edge does not win.
        let first = start.into_iter().chain([halton(1), corner(0.0), corner(1.0)]);
        let attempts = first.chain((2..).map(halton)).take(2_000.max(4 * count));
        let batch = attempts.filter_map(|at| self.enter(at, step)).take(count).collect();
        self.measure(batch, self.budget).map(drop)
    }

    /// Rounds of a race, in which up to `newcomers` from around the leader join.
    fn close_in(&mut self, limit: usize, mut newcomers: usize) -> Result<()> {
        loop {
            let ratings = self.ratings();
            let leader = ratings::leader(&ratings);
            let neighbours = if newcomers > 0 { self.neighbours(leader) } else { Vec::new() };
            newcomers = newcomers.saturating_sub(neighbours.len());
            let width = if neighbours.is_empty() { (self.budget / 25).max(4) } else { 2 };
            let mut batch = self.racers(&ratings, leader, width);
            batch.extend(neighbours);
            if self.measure(batch, limit)? == 0 {
                return Ok(());
            }
        }
    }

    /// New candidates a step from `centre`: along each parameter, and along all at once, which
    /// follows a ridge such as `low` just below `high`. The next from this centre will be nearer.
    fn neighbours(&mut self, centre: usize) -> Vec<usize> {
        let (parameters, mut entered) = (self.parameters, Vec::new());
        while entered.is_empty() && self.trials[centre].step >= LEAST_STEP {
            let step = self.trials[centre].step;
            self.trials[centre].step /= 2.0;
            let axes = (0..parameters.len()).map(Some).chain([None]);
            for (axis, signed) in axes.flat_map(|axis| [(axis, step), (axis, -step)]) {
                let mut at = self.trials[centre].at.clone();
                for moved in (0..at.len()).filter(|&moved| axis.is_none_or(|axis| axis == moved)) {
                    at[moved] = parameters[moved].stepped(at[moved], signed);
                }
                entered.extend(self.enter(at, step));
            }
        }
        entered
    }

    /// Up to `width` candidates that deserve another seed: the likeliest rivals, and the leader.
    fn racers(&self, ratings: &[Rating], leader: usize, width: usize) -> Vec<usize> {
        let Rating { score, error, feasible, .. } = ratings[leader];
        if !score.is_finite() {
            return Vec::new();
        }
        let reps = |index: usize| self.trials[index].runs.len();
        let bar = if feasible { score - error + INDIFFERENCE * score.abs() } else { f64::MIN };
        let others = (0..ratings.len()).filter(|&index| index != leader && reps(index) < MAX_REPS);
        let hopes = others.filter_map(|index| Some((index, ratings[index].hope()?)));
        let mut rivals: Vec<_> = hopes.filter(|&(_, hope)| hope > bar).collect();
        rivals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut racers: Vec<_> = rivals.into_iter().take(width).map(|(index, _)| index).collect();
        // A rival's new seed says little until the leader has run on it too.
        let is_caught_up = racers.iter().any(|&rival| reps(rival) >= reps(leader));
        if is_caught_up || reps(leader) < LEADER_REPS {
            racers.insert(0, leader);
        }
        racers.truncate(width);
        racers
    }

    /// Bisects between the plateau and what lies beyond it, on each side of each parameter.
    fn chart(&mut self, winner: usize) -> Result<()> {
        loop {
            let ratings = self.ratings();
            let mut probes = Vec::new();
            for (axis, parameter) in self.parameters.iter().enumerate() {
                for side in [0, 1] {
                    let (inner, outer) = self.edge(&ratings, winner, axis, side);
                    let from = parameter.position(inner);
                    let to = parameter.position(outer.unwrap_or(parameter.range[side]));
                    let mut at = self.trials[winner].at.clone();
                    // With nothing known beyond, the end itself may well be on the plateau.
                    let mut goal = if outer.is_some() { from.midpoint(to) } else { to };
                    while (goal - from).abs() >= EDGE_WIDTH / 2.0 {
                        at[axis] = parameter.value(goal);
                        if self.function.is_valid(&at) {
                            probes.push(((to - from).abs(), at));
                            break;
                        }
                        goal = from.midpoint(goal);
                    }
                }
            }
            probes.sort_by(|a, b| b.0.total_cmp(&a.0));
            let batch = probes.into_iter().filter_map(|(_, at)| self.enter(at, 0.0)).collect();
            // A few runs are kept back, in case a probe takes the lead.
            if self.measure(batch, self.budget - self.share(CHARTING / 4.0))? == 0 {
                return Ok(());
            }
        }
    }

    /// The span of one parameter over which, with the others at the winner's, all is about as good.
    pub fn plateau(&self, ratings: &[Rating], winner: usize, axis: usize) -> [f64; 2] {
        [0, 1].map(|side| self.edge(ratings, winner, axis, side).0)
    }

    /// The end of one parameter's range (0 is the lower) that the winner lies at, or so near that
    /// nothing between them is clearly worse.
    pub fn open_end(&self, ratings: &[Rating], winner: usize, axis: usize) -> Option<usize> {
        let position = self.parameters[axis].position(self.trials[winner].at[axis]);
        let side = usize::from(position > 0.5);
        let Rating { score, error, .. } = ratings[winner];
        let is_level = |(_, s): &(f64, &Rating)| s.hope() >= Some(score - 2.0 * error);
        let line = self.line(ratings, winner, axis, side);
        ((position - side as f64).abs() <= NEAR_END && line.iter().all(is_level)).then_some(side)
    }

    /// The candidates that differ from the winner in one parameter alone, going down (`side` 0) or
    /// up from it, each with its value of that parameter.
    fn line<'s>(
        &self,
        ratings: &'s [Rating],
        winner: usize,
        axis: usize,
        side: usize,
    ) -> Vec<(f64, &'s Rating)> {
        let centre = &self.trials[winner].at;
        let distance = |value: f64| (value - centre[axis]) * if side == 0 { -1.0 } else { 1.0 };
        let is_in_line = |at: &[f64]| (0..at.len()).all(|i| i == axis || at[i] == centre[i]);
        let all = self.trials.iter().zip(ratings).filter(|(trial, _)| is_in_line(&trial.at));
        let mut line: Vec<_> = all.map(|(trial, rating)| (trial.at[axis], rating)).collect();
        line.retain(|&(value, _)| distance(value) > 0.0);
        line.sort_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        line
    }

    /// The last value of a [`Self::line`] that is on the plateau, and the next one tried. A dip that
    /// noise explains does not end the plateau.
    fn edge(
        &self,
        ratings: &[Rating],
        winner: usize,
        axis: usize,
        side: usize,
    ) -> (f64, Option<f64>) {
        let line = self.line(ratings, winner, axis, side);
        let best = ratings[winner].score;
        let floor = best - PLATEAU * best.abs();
        let is_near = |s: &Rating| s.feasible && s.score + 2.0 * s.error >= floor;
        let near = line.iter().take_while(|(_, rating)| is_near(rating)).count();
        let reach = line[..near].iter().rposition(|(_, s)| s.score + s.error >= floor);
        let beyond = line.get(reach.map_or(0, |last| last + 1)).map(|&(value, _)| value);
        (reach.map_or(self.trials[winner].at[axis], |last| line[last].0), beyond)
    }
}

/// The digits of `index` in `base`, mirrored about the point.
fn radical_inverse(index: u32, base: u32) -> f64 {
    match index {
        0 => 0.0,
        _ => (f64::from(index % base) + radical_inverse(index / base, base)) / f64::from(base),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        experiment::{setting::Kind, tune::result::Direction},
        metrics::{Metric, Metrics},
        random::Generator,
    };
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};

    /// Throughput is `height`, with 5 % of noise that a seed shares and 0.5 % that it does not.
    /// `faults` is the first value. Values go together if they rise.
    struct Hill(fn(&[f64]) -> f64, Generator);

    impl Function for Hill {
        fn is_valid(&mut self, at: &[f64]) -> bool {
            at.is_sorted_by(|a, b| a < b)
        }

        fn run(&mut self, batch: &[(&[f64], usize)]) -> Result<Vec<Readings>> {
            let run = |&(at, seed): &(&[f64], usize)| {
                assert!(self.is_valid(at));
                let own: f64 = StandardNormal.sample(&mut self.1);
                let mut metrics = Metrics::default();
                let noise = 0.05 * (seed as f64).sin() + 0.005 * own;
                metrics[Metric::Throughput] = Some(self.0(at) + noise);
                metrics[Metric::Faults] = Some(at[0]);
                Ok(metrics.into())
            };
            batch.iter().map(run).collect()
        }
    }

    /// The winner and its plateau on the first parameter, for each of 50 streams of noise.
    fn climb(
        height: fn(&[f64]) -> f64,
        ranges: &[[f64; 2]],
        constraints: &[Constraint],
        budget: usize,
    ) -> Vec<(Vec<f64>, [f64; 2])> {
        let parameter = |&range| Parameter::new(String::new(), Kind::Integer, range);
        let parameters = &ranges.iter().map(parameter).collect::<Vec<_>>();
        let objective =
            &Objective { metric: Metric::Throughput.into(), direction: Direction::Maximize };
        let once = |seed| {
            let function = Hill(height, Generator::seed_from_u64(seed));
            let mut search =
                Search { function, parameters, objective, constraints, budget, trials: vec![] };
            let winner = search.run(None).unwrap().unwrap();
            assert!(search.spent() <= budget);
            (search.trials[winner].at.clone(), search.plateau(&search.ratings(), winner, 0))
        };
        (0..50).map(once).collect()
    }

    fn bump(value: f64, peak: f64) -> f64 {
        (-(value / peak).ln().powi(2) / 4.0).exp()
    }

    #[test]
    fn finds_a_narrow_peak_in_a_wide_range() {
        for (at, _) in climb(|at| bump(at[0], 777.0), &[[10.0, 1e6]], &[], 50) {
            assert!(bump(at[0], 777.0) > 0.99, "{at:?}");
        }
    }

    #[test]
    fn finds_a_peak_beside_values_that_do_not_go_together() {
        let height = |at: &[f64]| bump(at[0], 40.0) * bump(at[1], 60.0);
        for (at, _) in climb(height, &[[1.0, 500.0], [2.0, 1000.0]], &[], 100) {
            assert!(height(&at) > 0.99, "{at:?}");
        }
    }

    #[test]
    fn stops_at_a_constraint() {
        let constraints = ["faults<=37".parse().unwrap()];
        for (at, _) in climb(|at| at[0] / 10.0, &[[1.0, 200.0]], &constraints, 50) {
            assert_eq!(at, [37.0]);
        }
    }

    #[test]
    fn charts_a_plateau() {
        let mesa = |at: &[f64]| if (1_500.0..=40_000.0).contains(&at[0]) { 2.0 } else { 1.0 };
        for (_, [low, high]) in climb(mesa, &[[10.0, 1e6]], &[], 100) {
            assert!((1_500.0..2_200.0).contains(&low), "{low}");
            assert!((27_000.0..=40_000.0).contains(&high), "{high}");
        }
    }

    #[test]
    fn keeps_to_any_budget() {
        for budget in 1..20 {
            assert_eq!(climb(|at| at[1], &[[1.0, 9.0], [1.0, 9.0]], &[], budget).len(), 50);
        }
    }
}
