//! A run's memory and faults by kind of region and by group.

use crate::{
    config::{Backing, Sharing},
    metrics::RunResult,
    report::model::{Measure, Role, Table, Value},
};

/// Only those that have something to tell apart.
pub fn tables(run: &RunResult) -> impl Iterator<Item = Table> {
    let has_regions = run.config.workload.classes.iter().any(|class| !class.regions.is_empty());
    let regions = (has_regions || run.regions.len() > 1).then(|| regions(run));
    regions.into_iter().chain((!run.groups.is_empty()).then(|| groups(run)))
}

fn regions(run: &RunResult) -> Table {
    let columns = [
        ("kind", "Kind"),
        ("mean_frames", "Frames"),
        ("mean_copies", "Of them copies"),
        ("faults", "Faults"),
        ("major_faults", "Major"),
        ("refaults", "Refaults"),
    ];
    let mut table = Table::new("regions", "Regions", Role::Summary, &columns);
    table.rows.extend(run.regions.iter().map(|region| {
        let sharing = match region.sharing {
            Sharing::Private => "private",
            Sharing::Shared => "shared",
            Sharing::CopyOnWrite => "copy-on-write",
        };
        let backing = if region.backing == Backing::File { "file" } else { "anonymous" };
        let copies = (region.sharing == Sharing::CopyOnWrite).then_some(region.mean_copies);
        let mut row = vec![Value::text(format!("{sharing} {backing}"))];
        row.extend(
            [Some(region.mean_frames), copies].map(|mean| Value::number(mean, Measure::Number)),
        );
        row.extend([region.faults, region.major_faults, region.refaults].map(Value::count));
        row
    }));
    table
}

fn groups(run: &RunResult) -> Table {
    let columns = [
        ("group", "Group"),
        ("mean_frames", "Frames"),
        ("peak_frames", "Peak"),
        ("faults", "Faults"),
        ("refaults", "Refaults"),
        ("limit_reclaims", "Taken at limit"),
        ("delays", "Slowed"),
        ("oom_kills", "Killed"),
    ];
    let mut table = Table::new("groups", "Groups", Role::Summary, &columns);
    table.rows.extend(run.groups.iter().map(|group| {
        let mut row =
            vec![Value::text(&group.name), Value::number(group.mean_frames, Measure::Number)];
        let counts = [
            group.peak_frames,
            group.faults,
            group.refaults,
            group.limit_reclaims,
            group.delays,
            group.oom_kills,
        ];
        row.extend(counts.map(Value::count));
        row
    }));
    table
}
