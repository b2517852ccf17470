#!/usr/bin/env python3
"""Counts the instructions that the guest's kernel spends on each thing it does, for costs.csv.

Each figure comes from a small experiment, and none from a real program's elapsed time. No two
overlap, so a model can add them up.

    validation/linux/costs.py --out mine.csv
"""

import csv
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from profiler import Profile, profile
from qemu import HERE, Guest, Hardware, find_kernel, parser

ACCOUNTS = {
    "call": "entry_SYSCALL_64",
    "fault": "asm_exc_page_fault exc_page_fault",
    "interrupt": "asm_sysvec_apic_timer_interrupt sysvec_apic_timer_interrupt",
    "tick": "tick_sched_timer",
    "switch": "schedule __schedule",
    "idle": "do_idle do_idle>__schedule",
    "new_task": "ret_from_fork",
    "background": "kthread process_one_work",
    "unmap": "unmap_page_range tlb_batch_pages_flush",
    # The disk
    "request": "__blk_mq_alloc_requests wbt_wait __blk_flush_plug blk_mq_sched_insert_request "
    "worker_thread blk_mq_run_work_fn null_cmd_timer_expired",
    "worker_switch": "worker_thread>schedule worker_thread>__schedule",
    "copy": "null_transfer",
    "file_read": "filemap_fault page_cache_ra_unbounded mpage_end_io",
    "swap_read": "__read_swap_cache_async swap_readpage end_swap_bio_read",
    "swap_write": "add_to_swap pageout end_swap_bio_write",
    # Reclaim
    "direct": "try_to_free_pages",
    "kswapd": "kswapd",
    "node": "shrink_node",
    "inactive": "shrink_folio_list isolate_lru_folios move_folios_to_lru evict_folios",
    "active": "shrink_active_list shrink_active_list>isolate_lru_folios "
    "shrink_active_list>move_folios_to_lru",
    "check_anonymous": "folio_referenced>rmap_walk_anon",
    "check_file": "folio_referenced>rmap_walk_file",
    "take_anonymous": "try_to_unmap>rmap_walk_anon",
    "take_file": "try_to_unmap>rmap_walk_file",
    "free": "shrink_folio_list>__remove_mapping shrink_folio_list>free_unref_page_list "
    "shrink_folio_list>__mem_cgroup_uncharge_list",
    "walk": "try_to_inc_max_seq",
    "look_around": "lru_gen_look_around",
}
COUNTED = ["folio_referenced_one", "try_to_unmap_one", "get_pte_pfn"]

PROBES = [
    "spin",
    "ping_pong",
    "system_calls",
    "cheapest_call",
    "children",
    "zero_page",
    "zero_fill",
    "copy_zero_page",
    "copy_mapped",
    "copy_unmapped",
    "unmap_anonymous",
    "unmap_file",
    "map_one",
    "map_around",
    "fetch_one",
    "fetch_around",
    "read_cached",
    "write_cached",
    "write_new",
    "swap_minor",
    "swap_dirty",
]
HEAPS = {
    "perl": "heap /usr/bin/perl /work/lines.pl",
    "awk": "heap /usr/bin/mawk -f /work/lines.awk /work/words.txt -",
    "zero": "head -c 1048576 /dev/zero",
    "random": "head -c 1048576 /dev/urandom",
}
MIXED = (
    "cold; load 6 3000 reference=200e-6 class length=5000 hotcold pages=600 hot_pages=250 "
    "hot_share=0.9 writes=0.5 zipf pages=1000 exponent=1.3 file shared weight=0.3"
)
EXPERIMENTS = {
    **{name: f"probe {name}" for name in PROBES},
    "exec": "cp /bin/probe /disk/trivial; sync; probe children /disk/trivial",
    "swap_one": "no_readahead; probe swap_in",
    "swap_ahead": "probe swap_in",
    "writer": "no_merges; probe swap_out",
    "readers": "no_readahead; cold; load 4 2000 reference=200e-6 class length=400 "
    "uniform pages=2500 file shared",
    "mixed": MIXED,
    "mglru": f"mglru; {MIXED}",
    **{name: f"zram; {make} > /heap; probe compress /heap" for name, make in HEAPS.items()},
}

Term = tuple[str, float, str]


def processes(runs: dict[str, Profile]) -> Iterator[Term]:
    spin, fork = runs["spin"], runs["children"].per_unit("call new_task")
    tick = spin.per_call("tick interrupt", "tick_sched_timer")
    yield "tick", tick, "two busy processes: the timer's interrupt"
    background = runs["mixed"].per_call("background", "tick_sched_timer")
    yield "background", background, "the mixed load: kernel threads' other work, for each tick"
    yield (
        "context_switch",
        spin.per_call("switch", "__schedule"),
        "two busy processes: a preemption",
    )
    sleep = runs["ping_pong"].per_call("switch", "__schedule")
    yield "sleep_switch", sleep, "a byte to and fro on pipes: a switch from a process that blocks"
    how = "open, read, fstat, three mmaps, close, mprotect and brk: their mean"
    yield "system_call", runs["system_calls"].per_unit("call unmap"), how
    yield "cheap_system_call", runs["cheapest_call"].per_unit("call"), "write to /dev/null"
    yield "fork", fork, "fork, exit and wait of a static program, less faults and unmapping"
    yield "exec", runs["exec"].per_unit("call new_task") - fork, "what exec adds to that"


def pages(runs: dict[str, Profile]) -> Iterator[Term]:
    for name, experiment, account, how in [
        ("zero_page_fault", "zero_page", "fault", "reading fresh anonymous pages"),
        ("zero_fill_fault", "zero_fill", "fault", "writing fresh anonymous pages"),
        ("zero_copy_fault", "copy_zero_page", "fault", "writing pages mapped to the zero page"),
        ("copy_fault", "copy_mapped", "fault", "writing a file's mapped pages privately"),
        ("copy_unmapped_fault", "copy_unmapped", "fault", "the same, cached but not yet mapped"),
        ("free_anonymous_page", "unmap_anonymous", "unmap", "munmap of written anonymous pages"),
        ("unmap_file_page", "unmap_file", "unmap", "munmap of a file's mapped pages"),
        ("read_page", "read_cached", "call", "pread of a cached file, 16 pages a call"),
        ("write_page", "write_cached", "call", "pwrite over a cached file, 16 pages a call"),
        ("write_new_page", "write_new", "call", "pwrite that extends a file, 16 pages a call"),
        ("swap_minor_fault", "swap_minor", "fault", "reading pages that are in the swap cache"),
        ("swap_dirty_fault", "swap_dirty", "fault", "then writing them, which frees their slots"),
    ]:
        yield name, runs[experiment].per_unit(account), how
    one, sixteen = runs["map_one"].per_unit("fault"), runs["map_around"].per_unit("fault")
    yield "file_fault", one, "a fault that maps one cached page"
    yield "fault_around_page", (sixteen - one) / 15, "each page more, from a fault that maps 16"


def requests(runs: dict[str, Profile]) -> Iterator[Term]:
    for name, experiment, how in [
        ("request", "mixed", "the mixed load: queueing, dispatch by a thread, the interrupt"),
        ("lone_read_request", "fetch_one", "the same for single pages read from an idle disk"),
        ("queued_read_request", "readers", "the same for single pages read by four processes"),
        ("write_request", "writer", "the same for single pages written to swap, throttled"),
    ]:
        run = runs[experiment]
        # The switch to the dispatching thread costs as much as the one from it.
        cost = run.per_call("request worker_switch worker_switch", "null_cmd_timer_expired")
        yield name, cost + run.per_call("interrupt", "sysvec_apic_timer_interrupt"), how


def transfers(runs: dict[str, Profile]) -> Iterator[Term]:
    def split(accounts: str, few: Profile, many: Profile) -> tuple[float, float]:
        """The cost of a major fault and of each page read, from two sizes of read."""
        (x1, y1), (x2, y2) = (
            (
                run.calls("null_transfer") / run.record.change("pgmajfault"),
                run.per(accounts, "pgmajfault"),
            )
            for run in (few, many)
        )
        slope = (y2 - y1) / (x2 - x1)
        return y1 - slope * x1, slope

    one = runs["fetch_one"]
    base, page = split("file_read copy", one, runs["fetch_around"])
    how = "faults that read 1 page and 32"
    yield "file_read_page", page, f"{how}: allocation, page cache, ext4, the disk's copy"
    extra = base + one.per_unit("fault") - runs["map_one"].per_unit("fault")
    yield "file_major_fault", extra, f"{how}: what is added to file_fault, with the wake-up"

    one = runs["swap_one"]
    base, page = split("swap_read copy", one, runs["swap_ahead"])
    how = "faults that read 1 page and 8"
    yield "swap_read_page", page, f"{how}: allocation, swap cache, a bio, the disk's copy"
    extra = base + one.per_unit("fault") - runs["swap_minor"].per_unit("fault")
    yield "swap_major_fault", extra, f"{how}: what is added to swap_minor_fault, with the wake-up"

    mixed = runs["mixed"]
    page = mixed.per("swap_write", "pswpout") + mixed.per_call("copy", "null_transfer")
    how = "the mixed load: a slot, swap cache, a bio, the disk's copy, the end of writeback"
    yield "swap_write_page", page, how


def reclaim(runs: dict[str, Profile]) -> Iterator[Term]:
    mixed, mglru = runs["mixed"], runs["mglru"]
    for name, account, function, how in [
        ("direct_reclaim", "direct", "try_to_free_pages", "a call, less its passes"),
        ("reclaim_pass", "node", "shrink_node", "shrink_node with its shrinkers, less its pages"),
        ("check_anonymous", "check_anonymous", "folio_referenced>rmap_walk_anon", "a mapped page"),
        ("check_file", "check_file", "rmap_walk_file>folio_referenced_one", "a page, per mapper"),
        ("unmap_anonymous", "take_anonymous", "try_to_unmap>rmap_walk_anon", "a mapped page"),
        ("unmap_file", "take_file", "rmap_walk_file>try_to_unmap_one", "a page, per mapper"),
    ]:
        yield name, mixed.per_call(account, function), f"the mixed load: {how}"
    scanned = "pgscan_kswapd pgscan_direct"
    for name, account, counters, how in [
        ("kswapd_wake", "kswapd", "pageoutrun", "a run of kswapd, less its passes"),
        ("scan_inactive", "inactive", scanned, "a page, less the check of its accessed bits"),
        ("scan_active", "active", "pgrefill", "a page, less the check of its accessed bits"),
        ("free_page", "free", "pgsteal_anon pgsteal_file", "leaving its cache, and being freed"),
    ]:
        yield name, mixed.per(account, counters), f"the mixed load: {how}"
    how = "the mixed load under MGLRU"
    walk = mglru.per_call("walk", "try_to_inc_max_seq>get_pte_pfn")
    yield "mglru_walk_entry", walk, f"{how}: aging, for each page-table entry, even an empty one"
    yield "mglru_scan", mglru.per("inactive", scanned), f"{how}: in place of scan_inactive"
    around = mglru.per_call("look_around", "lru_gen_look_around")
    yield "mglru_look_around", around, f"{how}: 64 entries around one that was found accessed"
    yield "mglru_pass", mglru.per_call("node", "shrink_node"), f"{how}: in place of reclaim_pass"


def zram(runs: dict[str, Profile]) -> Iterator[Term]:
    for name in HEAPS:
        run, data = runs[name], f"{name} pages" if name in ("zero", "random") else f"{name}'s heap"
        stored, packed, used = run.record["probe", "zram"]
        sizes = (
            f"{stored / 4096:.0f} pages pack to {packed / stored:.3f}, in {used / 4096:.0f} frames"
        )
        how = f"{data}: in place of swap_write_page; {sizes}"
        yield f"zram_store_{name}", run.per("swap_write", "pswpout"), how
        how = f"{data}: the whole fault, which passes the swap cache by"
        yield f"zram_load_{name}", run.per("fault swap_read", "pswpin"), how


def main() -> None:
    args = parser(__doc__).parse_args()
    steps = {name: f"defaults; {command}" for name, command in EXPERIMENTS.items()}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        kernel = find_kernel(args.kernel, scratch)
        files = ["/usr/bin/perl", "/usr/bin/mawk"]
        guest = Guest(kernel, scratch, files, HERE / "plans/inputs", Hardware())
        runs = profile(guest, scratch, steps, ACCOUNTS, COUNTED)
    for name, run in runs.items():
        if run.calls("kthread>process_one_work") != run.calls("process_one_work"):
            sys.exit(f"count.c lost track of the kernel's calls in the experiment {name}")
    with args.out.open("x", newline="") as out:
        table = csv.writer(out, lineterminator="\n")
        table.writerow(["name", "instructions", "how"])
        for terms in [processes, pages, requests, transfers, reclaim, zram]:
            table.writerows((name, round(value), how) for name, value, how in terms(runs))


if __name__ == "__main__":
    main()
