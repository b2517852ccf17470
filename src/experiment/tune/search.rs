//! The search itself, over any noisy function: explore the ranges, close in on the leader while
//! the near ones race it, find how far its plateau reaches, and move to the middle of that.
//!
//! Nothing here is random, and no batch depends on the number of threads.

use super::{
    plateau::Plateau,
    ratings::{self, Rating, Trial},
    result::{Constraint, Objective, Parameter},
};
use crate::{error::Result, metrics::Readings, ordering::Order};

/// The shares of the budget for the first look at the ranges, for closing in, for the plateau, and
/// for the move to its middle, which is doubled for several parameters. The race has the rest, and
/// what the others leave.
const EXPLORING: f64 = 0.25;
const REFINING: f64 = 0.3;
const CHARTING: f64 = 0.15;
const CENTRING: f64 = 0.08;
const CENTRING_MOVES: usize = 3;
const CHOICE_REPS: usize = 2;
/// The search takes no shorter step, and finds a plateau's edge no more finely.
const LEAST_STEP: f64 = 1.0 / 256.0;
const EDGE_WIDTH: f64 = 1.0 / 50.0;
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
    /// Returns the index of the choice, unless no values go together. `start` is tried first.
    pub fn run(&mut self, start: Option<Vec<f64>>) -> Result<Option<usize>> {
        self.explore(start.clone())?;
        if self.trials.is_empty() {
            return Ok(None);
        }
        // With several parameters, a move takes two more runs for each, to find its plateau again.
        let kept = match self.parameters.len() {
            1 => self.share(CENTRING),
            count => self.share(2.0 * CENTRING).max(3 * count + 2 * CHOICE_REPS),
        };
        let limit = self.budget - kept.min(self.budget / 3);
        self.close_in(limit - self.share(CHARTING), self.share(REFINING))?;
        let charted = ratings::leader(&self.ratings());
        // A few runs are kept back, in case a probe takes the lead and has to prove itself.
        self.chart(charted, limit - self.share(CHARTING / 4.0))?;
        self.close_in(limit, 0)?;
        let ratings = self.ratings();
        let leader = ratings::leader(&ratings);
        if !ratings[leader].feasible {
            return Ok(Some(leader));
        }
        // Only the charted one has a known plateau, unless the leader lies on the same line.
        let stands = self.parameters.len() > 1
            && self.plateau(&ratings, charted).holds_its_centre()
            && ratings[charted].is_safe();
        let winner = if stands { charted } else { leader };
        self.chart(winner, (limit + self.parameters.len()).min(limit.midpoint(self.budget)))?;
        self.centre(winner, start.as_deref()).map(Some)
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
        rivals.order_by(|a, b| b.1.total_cmp(&a.1));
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
    fn chart(&mut self, winner: usize, limit: usize) -> Result<()> {
        loop {
            let ratings = self.ratings();
            let mut probes = Vec::new();
            for (axis, parameter) in self.parameters.iter().enumerate() {
                for side in [0, 1] {
                    let (inner, outer) = self.plateau(&ratings, winner).edge(axis, side);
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
            probes.order_by(|a, b| b.0.total_cmp(&a.0));
            let batch = probes.into_iter().filter_map(|(_, at)| self.enter(at, 0.0)).collect();
            if self.measure(batch, limit)? == 0 {
                return Ok(());
            }
        }
    }

    /// Moves from `winner` to the middle of its plateau, and charts that from there. Noise decides
    /// where on a plateau the winner lies, and at its edge a small change of workload undoes it.
    fn centre(&mut self, winner: usize, own: Option<&[f64]>) -> Result<usize> {
        let mut choice = winner;
        let axes = 0..self.parameters.len();
        // With one parameter the new choice lies on the line that is charted already.
        let probes = if axes.len() > 1 { 2 * axes.len() } else { 0 };
        for _ in 0..CENTRING_MOVES {
            let ratings = self.ratings();
            let plateau = self.plateau(&ratings, choice);
            let from = self.trials[choice].at.clone();
            let is_own = own == Some(&from[..]);
            let middle: Vec<_> = axes.clone().map(|axis| plateau.middle(axis, is_own)).collect();
            let spans: Vec<_> = axes.clone().map(|axis| plateau.span(axis)).collect();
            let halfway = |axis: usize| {
                let parameter = &self.parameters[axis];
                let [from, to] = [from[axis], middle[axis]].map(|at| parameter.position(at));
                parameter.value(from.midpoint(to))
            };
            let moving: Vec<_> = axes.clone().filter(|&axis| from[axis] != middle[axis]).collect();
            let with = |moving: &[usize], value: &dyn Fn(usize) -> f64| {
                let mut at = from.clone();
                moving.iter().for_each(|&axis| at[axis] = value(axis));
                at
            };
            // Each parameter's plateau holds with the others fixed, so all the middles together
            // may lie off it.
            let mut goals = vec![middle.clone(), with(&moving, &halfway)];
            goals.extend(moving.iter().map(|&axis| with(&[axis], &|axis| middle[axis])));
            let mut moved = None;
            for at in goals {
                if moved.is_none() && at != from && self.spent() + probes < self.budget {
                    moved = self.rival_of(choice, at, self.budget - probes)?;
                }
            }
            let Some(next) = moved else { break };
            choice = next;
            let mut batch = Vec::new();
            for (axis, end) in axes.clone().flat_map(|axis| spans[axis].map(|end| (axis, end))) {
                let mut at = self.trials[choice].at.clone();
                at[axis] = end;
                batch.extend(self.enter(at, 0.0));
            }
            self.measure(batch, self.budget)?;
            self.chart(choice, self.budget)?;
        }
        Ok(choice)
    }

    /// The candidate `at`, if it proves about as good as the best, and as safe as `incumbent`.
    fn rival_of(&mut self, incumbent: usize, at: Vec<f64>, limit: usize) -> Result<Option<usize>> {
        let known = self.trials.iter().position(|trial| trial.at == at);
        let Some(rival) = known.or_else(|| self.enter(at, 0.0)) else { return Ok(None) };
        while self.trials[rival].runs.len() < CHOICE_REPS && self.measure(vec![rival], limit)? > 0 {
        }
        let ratings = self.ratings();
        let is_safe = ratings[rival].is_safe() || !ratings[incumbent].is_safe();
        Ok((is_safe && self.plateau(&ratings, rival).holds_its_centre()).then_some(rival))
    }

    pub fn plateau<'s>(&'s self, ratings: &'s [Rating], centre: usize) -> Plateau<'s> {
        Plateau { parameters: self.parameters, trials: &self.trials, ratings, centre }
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
            (search.trials[winner].at.clone(), search.plateau(&search.ratings(), winner).span(0))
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
    fn hands_over_the_middle_of_a_plateau_that_tilts_to_its_cliff() {
        fn mesa(value: f64, [low, high]: [f64; 2]) -> f64 {
            if (low..=high).contains(&value) { 2.0 - 0.002 * (value / low).ln() } else { 1.0 }
        }
        for (at, _) in climb(|at| mesa(at[0], [170.0, 39_000.0]), &[[10.0, 1e6]], &[], 50) {
            assert!((340.0..19_500.0).contains(&at[0]), "{at:?}");
        }
        let height = |at: &[f64]| mesa(at[0], [10.0, 160.0]) * mesa(at[1], [400.0, 6_400.0]);
        let is_clear =
            |at: &[f64]| (15.0..107.0).contains(&at[0]) && (600.0..4_267.0).contains(&at[1]);
        for (budget, least) in [(100, 48), (50, 40)] {
            let found = climb(height, &[[1.0, 1e3], [100.0, 1e5]], &[], budget);
            let clear = found.iter().filter(|(at, _)| is_clear(at)).count();
            assert!(clear >= least, "{clear} of {found:?}");
        }
    }

    #[test]
    fn keeps_to_any_budget() {
        for budget in 1..20 {
            assert_eq!(climb(|at| at[1], &[[1.0, 9.0], [1.0, 9.0]], &[], budget).len(), 50);
        }
    }
}
