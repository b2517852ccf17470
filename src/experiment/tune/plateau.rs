//! The values around one candidate that are about as good as the best.

use super::{
    ratings::{self, Rating, Trial},
    result::Parameter,
};
use crate::ordering::Order;

/// A candidate within this share of the best is on the plateau.
const TOLERANCE: f64 = 0.01;
/// A candidate this near to an end of a scale may owe it to noise that it is not on it.
const NEAR_END: f64 = 0.06;
/// A value stays if this share of the plateau lies between it and each edge. The config's own needs
/// less, since a change that gains nothing has to be worth making.
const MARGIN: f64 = 0.4;
const OWN_MARGIN: f64 = 0.25;

/// Seen along one parameter at a time, with the others as `centre` has them. A `side` is 0 for
/// lower values and 1 for higher.
pub struct Plateau<'a> {
    pub parameters: &'a [Parameter],
    pub trials: &'a [Trial],
    pub ratings: &'a [Rating],
    /// An index into `trials` and `ratings`.
    pub centre: usize,
}

impl Plateau<'_> {
    pub fn span(&self, axis: usize) -> [f64; 2] {
        [0, 1].map(|side| self.edge(axis, side).0)
    }

    pub fn holds_its_centre(&self) -> bool {
        self.reaches(&self.ratings[self.centre], 1.0)
    }

    /// The middle of the span, or the centre's own value if that is clear of the edges. The end of
    /// the range is no edge: nothing is known to be worse beyond it.
    pub fn middle(&self, axis: usize, is_own: bool) -> f64 {
        let (parameter, span, now) = (&self.parameters[axis], self.span(axis), self.at()[axis]);
        let ends = span.map(|end| parameter.position(end));
        let clearance = |value: f64| {
            let edges = (0..2).filter(|&side| span[side] != parameter.range[side]);
            edges.map(|side| (parameter.position(value) - ends[side]).abs()).fold(1.0, f64::min)
        };
        let needed = (ends[1] - ends[0]) * if is_own { OWN_MARGIN } else { MARGIN };
        let middle = parameter.value(ends[0].midpoint(ends[1]));
        if clearance(now) < needed.min(clearance(middle)) { middle } else { now }
    }

    /// Whether the centre is the last good value of a wide plateau, with a worse one next to it.
    pub fn is_at_edge(&self, axis: usize) -> bool {
        let [low, high] = self.span(axis).map(|end| self.parameters[axis].position(end));
        let is_last =
            |side| matches!(self.edge(axis, side), (last, Some(_)) if last == self.at()[axis]);
        high - low > NEAR_END && self.middle(axis, false) != self.at()[axis] && (0..2).any(is_last)
    }

    /// How much one run differs from another by chance, as a share of the best, if that is so much
    /// that it and not the tolerance decides how far the plateau reaches.
    pub fn noise(&self) -> Option<f64> {
        let leader = ratings::leader(self.ratings);
        let Rating { score, error, .. } = self.ratings[leader];
        let share = error * (self.trials[leader].runs.len() as f64).sqrt() / score.abs();
        (share.is_finite() && share > 2.0 * TOLERANCE).then_some(share)
    }

    /// The end of the range that the centre lies at, or a better candidate close by.
    pub fn open_end(&self, axis: usize) -> Option<usize> {
        let leader = Self { centre: ratings::leader(self.ratings), ..*self };
        let [here, there] = [self, &leader].map(|it| self.parameters[axis].position(it.at()[axis]));
        let is_close = (here - there).abs() <= 2.0 * NEAR_END;
        self.own_end(axis).or_else(|| leader.own_end(axis).filter(|_| is_close))
    }

    /// The end that the centre lies at, or so near that nothing between them is clearly worse.
    fn own_end(&self, axis: usize) -> Option<usize> {
        let position = self.parameters[axis].position(self.at()[axis]);
        let side = usize::from(position > 0.5);
        let Rating { score, error, .. } = self.ratings[self.centre];
        let is_level = |(_, rating): &(f64, &Rating)| rating.hope() >= Some(score - 2.0 * error);
        let is_near = (position - side as f64).abs() <= NEAR_END;
        (is_near && self.line(axis, side).iter().all(is_level)).then_some(side)
    }

    /// The last value that is on the plateau, and the next one tried. A dip that noise explains
    /// does not end the plateau.
    pub fn edge(&self, axis: usize, side: usize) -> (f64, Option<f64>) {
        let line = self.line(axis, side);
        let near = line.iter().take_while(|(_, rating)| self.reaches(rating, 2.0)).count();
        let reach = line[..near].iter().rposition(|(_, rating)| self.reaches(rating, 1.0));
        let beyond = line.get(reach.map_or(0, |last| last + 1)).map(|&(value, _)| value);
        (reach.map_or(self.at()[axis], |last| line[last].0), beyond)
    }

    /// Whether `rating` is on the plateau, give or take so many standard errors.
    fn reaches(&self, rating: &Rating, errors: f64) -> bool {
        let best = self.ratings[ratings::leader(self.ratings)].score;
        rating.feasible && rating.score + errors * rating.error >= best - TOLERANCE * best.abs()
    }

    fn at(&self) -> &[f64] {
        &self.trials[self.centre].at
    }

    /// The candidates that differ from the centre in one parameter alone, nearest first, each with
    /// its value of that parameter.
    fn line(&self, axis: usize, side: usize) -> Vec<(f64, &Rating)> {
        let centre = self.at();
        let distance = |value: f64| (value - centre[axis]) * if side == 0 { -1.0 } else { 1.0 };
        let is_in_line = |at: &[f64]| (0..at.len()).all(|i| i == axis || at[i] == centre[i]);
        let all = self.trials.iter().zip(self.ratings).filter(|(trial, _)| is_in_line(&trial.at));
        let mut line: Vec<_> = all.map(|(trial, rating)| (trial.at[axis], rating)).collect();
        line.retain(|&(value, _)| distance(value) > 0.0);
        line.order_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        line
    }
}
