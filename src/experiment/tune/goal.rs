//! What a search is after: an objective, and the constraints on it.

use super::result::{Constraint, Direction, Objective, Relation, TuneResult};
use crate::{
    config::Config,
    experiment::{
        result::Point,
        setting::{self, Kind},
    },
    metrics::{MetricKey, Unit},
};
use std::{fmt, str::FromStr};

impl Objective {
    /// `value` with the sign that makes more better.
    pub(super) fn score(&self, value: f64) -> f64 {
        match self.direction {
            Direction::Maximize => value,
            Direction::Minimize => -value,
        }
    }
}

impl Relation {
    /// Those of two characters come first, since the others are their beginnings.
    const SIGNS: [(&str, Self); 6] = [
        ("<=", Self::AtMost),
        (">=", Self::AtLeast),
        ("≤", Self::AtMost),
        ("≥", Self::AtLeast),
        ("<", Self::Below),
        (">", Self::Above),
    ];
}

impl Constraint {
    /// How far `value` lies on the right side of the bound. A metric with no samples, such as the
    /// fault latency of a run without faults, counts as zero.
    pub(super) fn slack(&self, value: Option<f64>) -> f64 {
        match self.relation {
            Relation::AtMost | Relation::Below => self.bound - value.unwrap_or(0.0),
            Relation::AtLeast | Relation::Above => value.unwrap_or(0.0) - self.bound,
        }
    }

    pub(super) fn holds(&self, value: Option<f64>) -> bool {
        match self.relation {
            Relation::AtMost | Relation::AtLeast => self.slack(value) >= 0.0,
            Relation::Below | Relation::Above => self.slack(value) > 0.0,
        }
    }
}

impl TuneResult {
    /// Whether the choice did worse on fresh seeds than a baseline that meets the constraints.
    pub(super) fn keeps_baseline(&self) -> bool {
        let Self { objective, baseline, best, .. } = self;
        let score = |point: &Point| Some(objective.score(point.mean(&objective.metric)?));
        self.seeks.is_none()
            && self.unmet(baseline).is_empty()
            && (!self.feasible || score(best) < score(baseline))
    }

    /// The settings to put on a real machine.
    pub(super) fn winner(&self) -> &Config {
        if self.keeps_baseline() { &self.config } else { &self.tuned }
    }

    /// The constraints that `point` misses.
    pub(super) fn unmet(&self, point: &Point) -> Vec<&Constraint> {
        self.constraints.iter().filter(|limit| !limit.holds(point.mean(&limit.metric))).collect()
    }
}

impl FromStr for Constraint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let split = |&(sign, relation): &(&str, _)| Some((text.rsplit_once(sign)?, relation));
        let ((name, value), relation) = Relation::SIGNS.iter().find_map(split).ok_or(
            "write METRIC<=VALUE or METRIC>=VALUE, in quotes so that the shell leaves it whole: \
             'cpu_utilization>=0.9'",
        )?;
        let metric = name.parse::<MetricKey>()?;
        let bound = match (setting::parse(value), metric.unit()) {
            (Some((Kind::Integer | Kind::Real, number)), Unit::Share) if number > 1.0 => {
                return Err(format!("{metric} runs from 0 to 1: did you mean {number}%?"));
            }
            (Some((Kind::Percent, percent)), Unit::Share) => percent / 100.0,
            (Some((Kind::Integer | Kind::Real, number)), _)
            | (Some((Kind::Nanoseconds, number)), Unit::Nanoseconds) => number,
            (_, unit) => {
                let expected = match unit {
                    Unit::Nanoseconds => "a duration such as 20ms",
                    Unit::Share => "a share such as 0.9 or 90%",
                    _ => "a plain number",
                };
                return Err(format!("the bound on {metric} is {expected}, not {value:?}"));
            }
        };
        Ok(Self { metric, relation, bound })
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let sign = Relation::SIGNS.iter().find(|(_, relation)| *relation == self.relation);
        let is_time = self.metric.unit() == Unit::Nanoseconds && self.bound >= 0.0;
        let bound = setting::text(if is_time { Kind::Nanoseconds } else { Kind::Real }, self.bound);
        write!(f, "{}{}{bound}", self.metric, sign.map_or("", |(sign, _)| sign))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_read_in_the_metric_s_unit() {
        let read = |text: &str| text.parse::<Constraint>().map(|read| read.to_string());
        assert_eq!(read("cpu_utilization >= 90%").unwrap(), "cpu_utilization>=0.9");
        assert_eq!(read("fault_latency_p99_ns<2e7").unwrap(), "fault_latency_p99_ns<20ms");
        assert_eq!(read("fault_latency_p99_ns≤20ms").unwrap(), "fault_latency_p99_ns<=20ms");
        assert!(read("cpu_utilization>=90").unwrap_err().contains("90%"));
        assert!(read("faults<=5ms").unwrap_err().contains("plain number"));
        assert!(read("faults<=NaN").is_err() && read("faults").is_err());
    }
}
