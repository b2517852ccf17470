//! Metrics as a user names them: of the whole system, as `faults`, or of one class, as
//! `classes.editor.faults`.

use super::{Metric, Unit};
use crate::config::{Class, nearest};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{
    fmt,
    hash::{Hash, Hasher},
    str::FromStr,
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MetricKey {
    /// `None` for the whole system.
    pub class: Option<Box<str>>,
    pub metric: Metric,
}

impl MetricKey {
    /// The metrics that a class has.
    pub const OF_A_CLASS: [Metric; 14] = {
        use Metric::*;
        [
            References,
            Throughput,
            Completed,
            CpuUtilization,
            Faults,
            MajorFaults,
            MinorFaults,
            FaultRate,
            FaultsPerReference,
            FaultLatencyP50,
            FaultLatencyP99,
            MeanActive,
            OomKills,
            SpaceTime,
        ]
    };

    /// Its title on an axis or in a table.
    pub fn label(&self) -> String {
        match &self.class {
            Some(class) => format!("{} of {class}", self.metric.label()),
            None => self.metric.label().into(),
        }
    }

    pub fn unit(&self) -> Unit {
        self.metric.unit()
    }

    /// With its class spelt as in `classes`. An unnamed class is known by its number.
    pub fn among(&self, classes: &[&str]) -> Result<Self, String> {
        let Some(asked) = self.class.as_deref() else { return Ok(self.clone()) };
        let unnamed = Class::default_name(asked);
        let find = |test: &dyn Fn(&str) -> bool| classes.iter().copied().find(|name| test(name));
        let found = find(&|name| name == asked)
            .or_else(|| find(&|name| name.to_lowercase() == asked.to_lowercase()))
            .or_else(|| find(&|name| name == unnamed));
        found.map(|class| Self { class: Some(class.into()), metric: self.metric }).ok_or_else(
            || {
                let fix = suggestion(asked, classes);
                format!("{:?} names no class of the workload: {fix}", self.to_string())
            },
        )
    }
}

fn suggestion(name: &str, names: &[&str]) -> String {
    const LISTED: usize = 50;
    match nearest(name, names.iter().copied()) {
        Some(nearest) => format!("did you mean {nearest}?"),
        None if names.len() > LISTED => format!("choose from {}, …", names[..LISTED].join(", ")),
        None => format!("choose from {}", names.join(", ")),
    }
}

impl FromStr for MetricKey {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let form = || format!("{text:?} is not a metric: write classes.NAME.METRIC for a class's");
        let (class, name) = match text.split_once('.') {
            Some((first, rest)) if first.eq_ignore_ascii_case("classes") => {
                // A class's name may hold dots, and a metric's does not.
                let (class, name) = rest.rsplit_once('.').ok_or_else(form)?;
                (Some(class), name)
            }
            Some(_) => return Err(form()),
            None => (None, text),
        };
        let choices = if class.is_some() { &Self::OF_A_CLASS[..] } else { Metric::ALL };
        let names = || Vec::from_iter(choices.iter().map(|metric| metric.name()));
        match Metric::named(&name.to_lowercase().replace('-', "_")) {
            Some(metric) if choices.contains(&metric) => {
                Ok(Self { class: class.map(Into::into), metric })
            }
            Some(_) => Err(format!(
                "{name} is measured only for the whole system: a class has {}",
                names().join(", ")
            )),
            None => Err(format!("{name:?} is not a metric: {}", suggestion(name, &names()))),
        }
    }
}

/// Its key in JSON and on the command line.
impl fmt::Display for MetricKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.class {
            Some(class) => write!(f, "classes.{class}.{}", self.metric.name()),
            None => f.write_str(self.metric.name()),
        }
    }
}

impl From<Metric> for MetricKey {
    fn from(metric: Metric) -> Self {
        Self { class: None, metric }
    }
}

impl PartialEq<Metric> for MetricKey {
    fn eq(&self, metric: &Metric) -> bool {
        self.class.is_none() && self.metric == *metric
    }
}

/// A key with no class hashes as its metric does, so that a map of keys can be asked for a metric.
impl Hash for MetricKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.metric.hash(state);
        self.class.iter().for_each(|class| class.hash(state));
    }
}

impl indexmap::Equivalent<MetricKey> for Metric {
    fn equivalent(&self, key: &MetricKey) -> bool {
        key == self
    }
}

impl Serialize for MetricKey {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for MetricKey {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_found_however_it_is_named() {
        let classes = ["Web", "web", "db.main", "class 3", "Cache"];
        let read =
            |text: &str| Ok::<_, String>(text.parse::<MetricKey>()?.among(&classes)?.to_string());
        assert_eq!(read("Major-Faults").unwrap(), "major_faults");
        assert_eq!(read("classes.web.faults").unwrap(), "classes.web.faults");
        assert_eq!(read("classes.cache.FAULTS").unwrap(), "classes.Cache.faults");
        assert_eq!(read("classes.db.main.faults").unwrap(), "classes.db.main.faults");
        assert_eq!(read("classes.3.faults").unwrap(), "classes.class 3.faults");
        assert!(read("classes.cahce.faults").unwrap_err().contains("did you mean Cache?"));
        assert!(read("classes.web.disk_reads").unwrap_err().contains("whole system"));
        for slip in ["web.faults", "classes.faults"] {
            assert!(read(slip).unwrap_err().contains("classes.NAME.METRIC"));
        }
    }
}
