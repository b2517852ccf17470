//! Student's intervals, the end of a transient, and the test for two groups.

use super::result::Estimate;
use crate::ordering::Order;
use std::{f64::consts::FRAC_PI_2, sync::OnceLock};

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

/// The 97.5th percentile of Student's t.
fn t_975(freedom: usize) -> f64 {
    static KNOWN: [OnceLock<f64>; 256] = [const { OnceLock::new() }; 256];
    match KNOWN.get(freedom) {
        Some(known) => *known.get_or_init(|| t_by_bisection(freedom)),
        None => t_by_expansion(freedom as f64),
    }
}

/// With θ = atan(t / √freedom), the share between -t and t is a finite series in cos θ.
fn t_by_bisection(freedom: usize) -> f64 {
    let within = |angle: f64| {
        let (sine, cosine) = angle.sin_cos();
        let is_odd = freedom % 2 == 1;
        let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
        for power in (freedom % 2..freedom - 1).step_by(2) {
            sum += term;
            term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
        }
        if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
    };
    let (mut low, mut high) = (0.0_f64, FRAC_PI_2);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = low.midpoint(high);
        *(if within(middle) < 0.95 { &mut low } else { &mut high }) = middle;
    }
    (freedom as f64).sqrt() * high.tan()
}

/// The Cornish-Fisher expansion about the normal's percentile, for many degrees of freedom.
fn t_by_expansion(freedom: f64) -> f64 {
    const Z: f64 = 1.959_963_984_540_054;
    const ZZ: f64 = Z * Z;
    let terms = [
        (ZZ + 1.0) / 4.0,
        ((5.0 * ZZ + 16.0) * ZZ + 3.0) / 96.0,
        (((3.0 * ZZ + 19.0) * ZZ + 17.0) * ZZ - 15.0) / 384.0,
    ];
    Z * (1.0 + terms.iter().rev().fold(0.0, |rest, term| (term + rest) / freedom))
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
    sorted.order_by(f64::total_cmp);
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
        // With one degree of freedom it is Cauchy's distribution.
        assert!((t_975(1) - (0.95 * FRAC_PI_2).tan()).abs() < 1e-12);
        for freedom in [255, 256] {
            assert!((t_by_bisection(freedom) - t_by_expansion(freedom as f64)).abs() < 1e-9);
        }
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
