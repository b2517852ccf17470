//! Linux's own counters of a run.

use crate::{
    metrics::{Metric, RunResult},
    report::model::{Measure, Role, Table, Value},
};

/// The terminal shows it only if the kernel had to reclaim.
pub fn table(run: &RunResult) -> Option<Table> {
    let counts = run.kernel?;
    let rows = [
        ("pswpin", counts.pswpin, "swapped in"),
        ("pswpout", counts.pswpout, "swapped out"),
        ("pgscan_kswapd", counts.pgscan_kswapd, "scanned by kswapd"),
        ("pgscan_direct", counts.pgscan_direct, "scanned by processes"),
        ("pgsteal_anon", counts.pgsteal_anon, "anonymous, reclaimed"),
        ("pgsteal_file", counts.pgsteal_file, "of files, reclaimed"),
        ("workingset_refault_anon", counts.workingset_refault_anon, "anonymous, brought back"),
        ("workingset_refault_file", counts.workingset_refault_file, "of files, brought back"),
        ("allocstall", counts.allocstall, "stalls to reclaim"),
    ];
    let role = if rows.iter().any(|row| row.1 > 0) { Role::Summary } else { Role::Detail };
    let columns = [
        ("counter", "Counter"),
        ("meaning", "Counts"),
        ("count", "In all"),
        ("rate", "Per second"),
    ];
    let mut table =
        Table::new("vmstat", "The kernel's counters, as in /proc/vmstat", role, &columns);
    let seconds = run.metrics[Metric::Elapsed].unwrap_or(0.0) / 1e9;
    table.rows.extend(rows.map(|(name, count, meaning)| {
        let rate = Value::number(count as f64 / seconds, Measure::Number);
        vec![Value::text(name), Value::text(meaning), Value::count(count), rate]
    }));
    table.note = "All but the last count pages.".into();
    Some(table)
}
