"""Turns the guest's counters into the columns of the CSV files."""

from qemu import Record

Row = dict[str, str | float]
COUNTERS = [
    "pgfault",
    "pgmajfault",
    "pswpin",
    "pswpout",
    "pgscan_kswapd",
    "pgscan_direct",
    "pgsteal_anon",
    "pgsteal_file",
    "workingset_refault_anon",
    "workingset_refault_file",
    "allocstall_normal",
]
SECTORS = 8  # in a page


def run_row(record: Record) -> Row:
    """For processes that each run once, to their end."""
    reads, _, read, _, writes, _, written, *_ = map(int, record.changes("disk"))
    return {
        "elapsed_s": round(record.change("time"), 3),
        "failed": int(record["children", "failed"][0]),
        "user_s": round(record["children", "user"][0], 3),
        "system_s": round(record["children", "system"][0], 3),
        **{mark: int(record["mark", mark][0]) for mark in ["min", "low", "high"]},
        "disk_reads": reads,
        "pages_read": read // SECTORS,
        "disk_writes": writes,
        "pages_written": written // SECTORS,
        "pressure_some_s": round(record.changes("some")[-1] / 1e6, 2),
        "pressure_full_s": round(record.changes("full")[-1] / 1e6, 2),
        **{name: int(record.change(name)) for name in COUNTERS},
    }


def window_row(record: Record) -> Row:
    """For endless processes, measured from the end of a warm-up."""
    seconds, references = record.change("time"), record["window", "references"]
    reads, _, _, read_ms, writes, _, _, _, _, busy_ms, *_ = record.changes("disk")
    user, _, system, _, _, interrupts, soft_interrupts, *_ = record.changes("cpu")
    ticks = 100 * seconds
    figures = {
        "references_per_s": sum(references) / seconds,
        "slowest_per_s": min(references) / seconds,
        "fastest_per_s": max(references) / seconds,
        "major_faults_per_reference": record.change("pgmajfault") / max(1, sum(references)),
        "reads_per_s": reads / seconds,
        "writes_per_s": writes / seconds,
        "pager_reclaims_per_s": record.change("pgsteal_kswapd") / seconds,
        "direct_reclaims_per_s": record.change("pgsteal_direct") / seconds,
        "pager_scans_per_s": record.change("pgscan_kswapd") / seconds,
        "read_latency_ms": read_ms / reads if reads else None,
        "disk_utilization": busy_ms / 1000 / seconds,
        "user_share": user / ticks,
        "kernel_share": (system + interrupts + soft_interrupts) / ticks,
        "free_frames": record["mean", "nr_free_pages"][0],
        "active_pages": record["mean", "nr_active_anon"][0],
        "inactive_pages": record["mean", "nr_inactive_anon"][0],
    }
    return {name: "" if value is None else f"{value:.5g}" for name, value in figures.items()}
