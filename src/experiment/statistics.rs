//! Student's intervals, the end of a transient, and the test for two groups.

use super::result::Estimate;
use statrs::distribution::{ContinuousCDF, StudentsT};
use std::sync::OnceLock;

impl Estimate {
    pub fn of(values: &[f64]) -> Self {
        let count = values.len();
        let half_width = || t_975(count - 1) * (variance(values) / count as f64).sqrt();
        Self { mean: (count > 0).then(|| mean(values)), ci95: (count > 1).then(half_width) }
    }
}

/// Summed about the first value, so that the mean of equal values is exactly that value.
pub fn mean(values: &[f64]) -> f64 {
    values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64
}

/// The sum of the squared deviations from the mean.
pub fn squares(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

pub fn variance(values: &[f64]) -> f64 {
    squares(values) / (values.len() - 1) as f64
}

/// The 97.5th percentile of Student's t. It is found by iteration, so the common ones are kept.
fn t_975(freedom: usize) -> f64 {
    static KNOWN: [OnceLock<f64>; 128] = [const { OnceLock::new() }; 128];
    let find = || {
        let student = StudentsT::new(0.0, 1.0, freedom as f64);
        student.expect("there is a degree of freedom").inverse_cdf(0.975)
    };
    KNOWN.get(freedom).map_or_else(find, |known| *known.get_or_init(find))
}

/// How many leading values to drop, by the marginal standard error rule (MSER): the number that
/// leaves the mean of the rest with the least standard error. At most half, as the rule is erratic
/// near the end of a series.
pub fn mser(series: &[f64]) -> usize {
    let error = |dropped: usize| {
        let rest = &series[dropped..];
        squares(rest) / (rest.len() as f64).powi(2)
    };
    (0..=series.len() / 2).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0)
}

/// The means of two groups, if `values` part at a gap of at least `least_gap` that is also wide
/// against the scatter on either side of it.
pub fn two_groups(values: &[f64], least_gap: f64) -> Option<[f64; 2]> {
    if values.len() < 3 {
        return None;
    }
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let gap = |at: usize| sorted[at] - sorted[at - 1];
    let split = (1..sorted.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
    let (lower, upper) = sorted.split_at(split);
    let scatter = ((squares(lower) + squares(upper)) / (sorted.len() - 2) as f64).sqrt();
    (gap(split) >= least_gap.max(3.0 * scatter)).then(|| [mean(lower), mean(upper)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Generator;
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};

    #[test]
    fn quantiles_match_the_tables() {
        for (freedom, t) in [(1, 12.706), (2, 4.303), (9, 2.262), (30, 2.042), (1000, 1.962)] {
            assert!((t_975(freedom) - t).abs() < 5e-4, "{freedom}");
        }
        assert!((t_975(999_999) - 1.96).abs() < 5e-4);
    }

    #[test]
    fn few_or_equal_values_claim_no_more_than_they_show() {
        assert_eq!(Estimate::of(&[]), Estimate { mean: None, ci95: None });
        assert_eq!(Estimate::of(&[0.1]), Estimate { mean: Some(0.1), ci95: None });
        assert_eq!(Estimate::of(&[0.1; 3]), Estimate { mean: Some(0.1), ci95: Some(0.0) });
    }

    #[test]
    fn intervals_cover_a_normal_mean_19_times_in_20() {
        let mut normal = StandardNormal.sample_iter(Generator::seed_from_u64(1));
        let covers = |_: &u32| {
            let estimate = Estimate::of(&normal.by_ref().take(4).collect::<Vec<f64>>());
            estimate.mean.map(f64::abs) <= estimate.ci95
        };
        assert!((9_430..=9_570).contains(&(0..10_000).filter(covers).count()));
    }

    #[test]
    fn mser_drops_the_transient_and_no_more() {
        let steady = (0..40).map(|at| 0.9 + 0.01 * f64::from(at % 2));
        assert_eq!(mser(&steady.clone().collect::<Vec<_>>()), 0);
        assert_eq!(mser(&[0.1, 0.3, 0.6].into_iter().chain(steady).collect::<Vec<_>>()), 3);
    }

    #[test]
    fn two_groups_need_a_wide_and_empty_gap() {
        assert_eq!(two_groups(&[0.75, 0.25, 0.75, 0.25], 0.15), Some([0.25, 0.75]));
        assert_eq!(two_groups(&[0.1, 0.3, 0.5, 0.7, 0.9], 0.15), None);
        assert_eq!(two_groups(&[0.90, 0.90, 0.95], 0.15), None);
        assert_eq!(two_groups(&[0.1, 0.9], 0.15), None);
    }
}
