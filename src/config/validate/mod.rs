//! Refuses a config that cannot be run, with every problem at once. What needs the traces or the
//! derived defaults is refused later, when a scenario is made.

mod fast;
mod kernel;
mod relations;
mod sharing;
mod system;
mod workload;

use super::{Config, Problem};
use crate::units::Duration;
use std::fmt::Display;

pub fn validate(config: &Config) -> Vec<Problem> {
    let mut found = Findings(each_setting(config));
    found.kernel_relations(config);
    found.relations(config);
    found.mode(config);
    found.0
}

/// The problems that settings have by themselves, whatever the others are.
pub fn each_setting(config: &Config) -> Vec<Problem> {
    let mut found = Findings(Vec::new());
    found.system(config);
    found.kernel_settings(config);
    found.workload(&config.workload);
    found.0
}

struct Findings(Vec<Problem>);

impl Findings {
    /// `complaint` follows the setting's path.
    fn refuse(&mut self, path: &str, complaint: impl Display) {
        self.0.push(Problem { path: path.into(), message: format!("{path} {complaint}") });
    }

    /// Whether nothing is wrong with a setting so far, so that others can be judged against it.
    fn is_sound(&self, path: &str) -> bool {
        !self.0.iter().any(|problem| problem.path.starts_with(path))
    }

    fn count(&mut self, path: &str, count: impl Into<Option<u64>>, most: u64) {
        match count.into() {
            Some(0) => self.refuse(path, "is 0: write 1 or more"),
            count => self.at_most(path, count.unwrap_or(0), most),
        }
    }

    fn at_most(&mut self, path: &str, count: u64, most: u64) {
        if count > most {
            self.refuse(path, format!("is {count}, and the limit is {most}: write that or less"));
        }
    }

    /// A time that may be zero.
    fn delay(&mut self, path: &str, time: Duration) {
        if time > Duration::LIMIT {
            let days = time.seconds() / 86_400.0;
            self.refuse(path, format!("is {days:.1} days, and simulated time ends at 100 days"));
        }
    }

    /// A time that must pass.
    fn period(&mut self, path: &str, time: impl Into<Option<Duration>>) {
        match time.into() {
            Some(Duration::ZERO) => self.refuse(path, "is zero: write a time such as \"1ms\""),
            time => self.delay(path, time.unwrap_or_default()),
        }
    }

    fn share(&mut self, path: &str, share: f64) {
        if (1.0..=100.0).contains(&share) && share != 1.0 {
            let meant = share / 100.0;
            self.refuse(
                path,
                format!("is {share}, but a share is 0 to 1: for {share}%, write {meant}"),
            );
        } else {
            self.within(path, share, 0.0, 1.0);
        }
    }

    fn within(&mut self, path: &str, number: f64, least: f64, most: f64) {
        if !(least..=most).contains(&number) {
            self.refuse(path, format!("is {number:?}: write a number from {least} to {most}"));
        }
    }
}
