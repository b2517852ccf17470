"""Times `mode: Fast` beside `Exact` on a server of 16 GiB and 8 CPUs, and prints the ratios.

    python3 benches/fast.py target/release/thrashlab

Each mode is run for two durations, and the difference in CPU time is the cost of the references
between them. Fast is timed once memory has filled. Exact would take hours to get there, so it is
timed as soon as its hot pages are in, which leaves it no page to reclaim and flatters it.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

FRAMES, WORKERS, WORKER_PAGES = 4 << 20, 40, 128_000
SERVER = """(
    workload: (classes: [(
        pattern: HotCold(pages: 128000, hot_pages: 64000, hot_share: {hot_share}),
        backing: Anonymous, writes: 0.3,
    )]),
    mpl: {workers}, duration: "1s", cpu: (count: 8, reference: "{reference}"),
    memory: (size: "16GiB"), disk: (service: Nvme), {kernel}
)"""
KERNELS = {"Linux": "kernel: Linux", "Clock": "pager: Watermarks"}


@dataclass
class Cost:
    seconds: float
    references: float
    faults: float
    peak_bytes: int


def timed(binary: str, config: Path, *settings: str) -> tuple[float, int, dict[str, float]]:
    flags = [word for setting in settings for word in ("--set", setting)]
    with subprocess.Popen([binary, "run", config, "--json", *flags], stdout=subprocess.PIPE) as run:
        assert run.stdout is not None
        output = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        sys.exit(f"{binary} failed on {config.read_text()}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss << 10, json.loads(output)["metrics"]


def cost(binary: str, config: Path, mode: str, start_ms: int, span_ms: int) -> Cost:
    before, _, _ = timed(binary, config, f"mode={mode}", f"duration={start_ms}ms")
    settings = [f"mode={mode}", f"warmup={start_ms}ms", f"duration={start_ms + span_ms}ms"]
    after, peak, metrics = timed(binary, config, *settings)
    return Cost(after - before, metrics["references"], metrics["faults"], peak)


def near_the_knee(binary: str, config: Path) -> str:
    fast = cost(binary, config, "Fast", 25_000, 15_000)
    # Over a much shorter span, the difference would be mostly the noise of the time before it.
    exact = cost(binary, config, "Exact", 1_500, 1_000)
    ratio = exact.seconds / exact.references / (fast.seconds / fast.references)
    share = fast.peak_bytes / (64 * FRAMES + 16 * WORKERS * WORKER_PAGES)
    return (
        f"a fault in {fast.references / fast.faults:,.0f} references, {ratio:.0f} times as fast as "
        f"Exact, a simulated minute in {4 * fast.seconds:.0f} s, {fast.peak_bytes >> 20} MiB "
        f"({share:.2f} of 64 bytes a frame and 16 a page)"
    )


def main() -> None:
    binary = sys.argv[1]
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch) / "server.ron"

        def write(kernel: str, reference: str, workers: int, hot_share: float) -> Path:
            fields = {"reference": reference, "workers": workers, "hot_share": hot_share}
            config.write_text(SERVER.format(kernel=KERNELS[kernel], **fields))
            return config

        for kernel in KERNELS:
            # With references ten times as quick, the knee is at a tenth as many faults in each.
            for reference, hot_share in [("10ns", 0.99975), ("1ns", 0.999975)]:
                figures = near_the_knee(binary, write(kernel, reference, WORKERS, hot_share))
                print(f"{kernel}, {reference}: {figures}", flush=True)
            for reference in ["10ns", "0.1ns"]:
                hour = cost(binary, write(kernel, reference, 8, 0.5), "Fast", 5_000, 3_600_000)
                print(
                    f"{kernel}, resident, {reference}: an hour in {hour.seconds:.1f} s", flush=True
                )


if __name__ == "__main__":
    main()
