//! How the candidates of a search compare, given that some have had more seeds than others.
//!
//! Every candidate runs on a prefix of one list of seeds. A seed that is kind to one is mostly kind
//! to all, so its effect is taken out before candidates are compared. What is left is the noise.

use super::result::{Constraint, Objective};
use crate::{
    experiment::statistics::{mean, squares, variance},
    metrics::{MetricKey, Readings},
    ordering::Order,
};

/// The noise, as a share of the value, that is assumed until some has been measured.
const ASSUMED_NOISE: f64 = 0.01;

pub struct Trial {
    /// A value for each parameter.
    pub at: Vec<f64>,
    /// By seed. A run that failed has no values.
    pub runs: Vec<Readings>,
    /// How far from here the search looks next, on the parameters' scales.
    pub step: f64,
}

impl Trial {
    pub fn values(&self, key: &MetricKey) -> Vec<f64> {
        self.runs.iter().filter_map(|run| run.get(key)).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Rating {
    /// More is better. Minus infinity if a run had no value.
    pub score: f64,
    /// The standard error of `score`.
    pub error: f64,
    pub feasible: bool,
    /// By how much the constraints are missed, as shares of their bounds.
    violation: f64,
    /// The least slack of any constraint, in standard errors.
    margin: f64,
}

impl Rating {
    /// Orders candidates. Each is marked down by its uncertainty, so that one lucky run does not
    /// beat many good ones, and one that barely meets a constraint yields to one that clearly does.
    fn rank(&self) -> (bool, bool, bool, f64, f64) {
        (
            self.score.is_finite(),
            self.feasible,
            self.is_safe(),
            -self.violation,
            self.score - self.error,
        )
    }

    /// Whether it meets the constraints by more than chance.
    pub fn is_safe(&self) -> bool {
        self.feasible && self.margin >= 1.0
    }

    /// The best score that more runs might plausibly show, if they might show it feasible.
    pub fn hope(&self) -> Option<f64> {
        (self.score.is_finite() && self.margin >= -2.0).then_some(self.score + 2.0 * self.error)
    }
}

/// The index of the best. Of equals, the first.
pub fn leader(ratings: &[Rating]) -> usize {
    let better = |best: usize, next: usize| match ratings[next].rank() > ratings[best].rank() {
        true => next,
        false => best,
    };
    (0..ratings.len()).fold(0, better)
}

pub fn of(trials: &[Trial], objective: &Objective, constraints: &[Constraint]) -> Vec<Rating> {
    let signed = |run: &Readings| Some(objective.score(run.get(&objective.metric)?));
    let all = trials.iter().map(|trial| trial.runs.iter().map(signed).collect::<Option<Vec<_>>>());
    let mut scores: Vec<_> = all.map(Option::unwrap_or_default).collect();
    let effects = remove_seed_effects(&mut scores);
    let noise = pooled_deviation(&scores, effects);
    let scatter = |constraint: &Constraint| {
        let values: Vec<_> = trials.iter().map(|trial| trial.values(&constraint.metric)).collect();
        pooled_deviation(&values, 0).unwrap_or(ASSUMED_NOISE * constraint.bound.abs())
    };
    let scatters: Vec<_> = constraints.iter().map(scatter).collect();

    let rate = |(trial, scores): (&Trial, &Vec<f64>)| {
        let root = (trial.runs.len() as f64).sqrt();
        let (score, error) = match scores.is_empty() {
            true => (f64::NEG_INFINITY, 0.0),
            false => (mean(scores), noise.unwrap_or(ASSUMED_NOISE * scores[0].abs()) / root),
        };
        let feasible = score.is_finite();
        let mut rating = Rating { score, error, feasible, violation: 0.0, margin: f64::INFINITY };
        for (constraint, &pooled) in constraints.iter().zip(&scatters) {
            let values = trial.values(&constraint.metric);
            let value = (!values.is_empty()).then(|| mean(&values));
            let slack = constraint.slack(value);
            // Near a cliff the scatter is far above that elsewhere, so a candidate's own comes first.
            let scatter = if values.len() >= 3 { variance(&values).sqrt() } else { pooled };
            let size = if constraint.bound == 0.0 { 1.0 } else { constraint.bound.abs() };
            rating.feasible &= constraint.holds(value);
            rating.violation += (-slack).max(0.0) / size;
            // Zero over zero is NaN, which `min` passes over: an exact value may lie on its bound.
            rating.margin = rating.margin.min(slack * root / scatter);
        }
        rating
    };
    trials.iter().zip(&scores).map(rate).collect()
}

/// Shifts each seed's scores by the median of how far they lie from those on the earlier seeds.
/// Returns the number of shifts.
fn remove_seed_effects(scores: &mut [Vec<f64>]) -> usize {
    let seeds = scores.iter().map(Vec::len).max().unwrap_or(0);
    for seed in 1..seeds {
        let mut rows: Vec<_> = scores.iter_mut().filter(|row| row.len() > seed).collect();
        let mut shifts: Vec<_> = rows.iter().map(|row| row[seed] - mean(&row[..seed])).collect();
        shifts.order_by(f64::total_cmp);
        let effect = shifts[shifts.len() / 2].midpoint(shifts[(shifts.len() - 1) / 2]);
        rows.iter_mut().for_each(|row| row[seed] -= effect);
    }
    seeds.saturating_sub(1)
}

/// The standard deviation within rows, after `fitted` degrees of freedom have been used.
fn pooled_deviation(rows: &[Vec<f64>], fitted: usize) -> Option<f64> {
    let rows = rows.iter().filter(|row| row.len() > 1);
    let freedom = rows.clone().map(|row| row.len() - 1).sum::<usize>().checked_sub(fitted)?;
    (freedom > 0).then(|| (rows.map(|row| squares(row)).sum::<f64>() / freedom as f64).sqrt())
}
