//! Tables for notebooks: a row for each replication, and histograms as plain bins.

use super::histograms::{Sampled, names, round_numbers};
use crate::{
    experiment::Point,
    metrics::Histograms,
    report::model::{Column, Role, Table, Value},
};
use indexmap::IndexSet;

/// What a row is of: a value for each of the table's first columns.
pub type Place = Vec<Value>;

pub fn replications(places: &[Column], points: &[(Place, &Point)]) -> Option<Table> {
    let all = points.iter().flat_map(|(_, point)| point.replications.first());
    let metrics: IndexSet<_> = all.flat_map(|run| run.metrics.keys()).collect();
    let mut table = Table::new("replications", "Every replication", Role::Data, &[]);
    let seed = if places.iter().any(|column| column.key == "seed") { "rep_seed" } else { "seed" };
    let own = ["rep".into(), seed.into()].into_iter().chain(metrics.iter().map(|m| m.to_string()));
    table.columns = places.iter().cloned().chain(own.map(|key| Column::new(&key, &key))).collect();
    for (place, point) in points {
        table.rows.extend(point.replications.iter().map(|run| {
            // A float would round a seed.
            let own = [Value::count(run.rep), Value::Text(run.seed.to_string())];
            let values =
                metrics.iter().map(|key| Value::number(run.metrics.get(key), key.unit().into()));
            place.iter().cloned().chain(own).chain(values).collect()
        }));
    }
    (!table.rows.is_empty()).then_some(table)
}

/// A row for each bin that has samples, of all classes together and of each.
pub fn bins(places: &[Column], sets: impl Iterator<Item = (Place, Sampled)>) -> Option<Table> {
    let own = ["histogram", "class", "low", "high", "count"].map(|key| Column::new(key, key));
    let mut table = Table::new("bins", "Histograms as bins", Role::Data, &[]);
    table.columns = [places, &own].concat();
    let mut edges: Vec<_> = [0.0].into_iter().chain(round_numbers()).collect();
    edges.dedup();
    for (place, Sampled { overall, classes, .. }) in sets {
        let mut add = |class: Value, all: &Histograms| {
            for (&distribution, histogram) in &all.0 {
                let mut counts = vec![0_u64; edges.len()];
                for step in histogram.0.iter_recorded() {
                    let value = step.value_iterated_to() as f64;
                    let count = &mut counts[edges.partition_point(|&edge| edge <= value) - 1];
                    *count = count.saturating_add(step.count_at_value());
                }
                for (ends, count) in edges.windows(2).zip(counts).filter(|(_, count)| *count > 0) {
                    let of = [Value::text(names(distribution).0), class.clone()];
                    let bin = [ends[0] as u64, ends[1] as u64, count].map(Value::count);
                    table.rows.push([&place[..], &of, &bin].concat());
                }
            }
        };
        add(Value::Missing, &overall);
        for (name, all) in classes.iter().filter(|_| classes.len() > 1) {
            add(Value::text(name), all);
        }
    }
    (!table.rows.is_empty()).then_some(table)
}
