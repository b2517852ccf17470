#!/usr/bin/env python3
"""Predicts a plan's measured runs with configs/linux-programs.ron, and prints the errors.

    validation/linux/compare.py target/release/thrashlab validation/linux/plans/programs.toml

Real programs are recorded first, which needs Valgrind. Each point of NAME.csv is one run of the
simulator, or for a synthetic load the mean of many seeds, against the median of the measured runs.
"""

import argparse
import csv
import itertools
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import Program, read_plan

HERE = Path(__file__).resolve().parent
CONFIG = HERE.parent.parent / "configs/linux-programs.ron"
SEEDS = 20
SETTINGS = {
    "defaults": [],
    "no_readahead": ["kernel.page_cluster=0", "kernel.read_ahead_kb=0"],
    "mglru": ["kernel.mglru=true"],
    "zram": ["memory.compressed_swap=Zram"],
}
COUNTERS = [
    "pswpin",
    "pswpout",
    "pages_read",
    "pgmajfault",
    "pgscan_kswapd",
    "pgscan_direct",
    "pgsteal_file",
    "pressure_some_s",
    "pressure_full_s",
]
Figures = dict[str, float]


@dataclass
class Point:
    name: str
    runs: list[dict[str, str]]
    simulated: Figures

    def measured(self, figure: str) -> float:
        return statistics.median(float(run[figure]) for run in self.runs)

    @property
    def times(self) -> list[float]:
        return [float(run["elapsed_s"]) for run in self.runs]

    @property
    def error(self) -> float:
        return self.simulated["elapsed_s"] / self.measured("elapsed_s") - 1

    def __str__(self) -> str:
        times = self.times
        pairs = [f"{self.measured(name):.0f} / {self.simulated[name]:.0f}" for name in COUNTERS[:3]]
        cells = [
            self.name,
            f"{self.measured('elapsed_s'):.1f} ({min(times):.1f} to {max(times):.1f})",
            f"{self.simulated['elapsed_s']:.1f}",
            f"{100 * self.error:+.0f} %",
        ]
        return f"| {' | '.join(cells + pairs)} |"


def record(binary: Path, program: Program, inputs: Path, trace: Path) -> None:
    """The guest's programs have LC_ALL=C as their whole environment."""
    command = [str(binary), "record", "--window", "100000", "-o", str(trace), "--"]
    subprocess.run(
        [*command, *shlex.split(program.command)],
        cwd=inputs,
        env={"LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        check=True,
    )


def simulate(binary: Path, settings: list[str]) -> Figures:
    flags = [word for setting in settings for word in ("--set", setting)]
    command = [str(binary), "run", str(CONFIG), "--json", *flags]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    metrics, seconds = result["metrics"], result["metrics"]["elapsed_ns"] / 1e9
    return {
        **result["kernel"],
        "elapsed_s": seconds,
        "pages_read": metrics["disk_reads"],
        "pgmajfault": metrics["major_faults"],
        "pressure_some_s": metrics["pressure_some"] * seconds,
        "pressure_full_s": metrics["pressure_full"] * seconds,
    }


def points(binary: Path, plan: Path, only: list[str], scratch: Path) -> Iterator[Point]:
    rows = defaultdict(list)
    with (HERE / f"{plan.stem}.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            rows[row["program"], row["setting"], row["copies"]].append(row)
    for program in read_plan(plan, only):
        workload, seeds = program.simulated, range(1, SEEDS + 1)
        if program.command:
            trace = scratch / f"{program.name}.trace"
            record(binary, program, plan.parent / "inputs", trace)
            pattern = f"Trace({json.dumps(os.fspath(trace))})"
            workload, seeds = [f"workload.classes.0.pattern={pattern}"], range(1, 2)
        for (name, setting, copies), runs in rows.items():
            if name != program.name:
                continue
            settings = [
                *workload,
                f"mpl={copies}",
                f"memory.frames={runs[0]['frames']}",
                *(f"pager.{mark}={runs[0][mark]}" for mark in ["min", "low", "high"]),
                *SETTINGS.get(setting, [setting.replace("vm ", "kernel.")]),
            ]
            results = [simulate(binary, [*settings, f"seed={seed}"]) for seed in seeds]
            means = {key: statistics.mean(result[key] for result in results) for key in results[0]}
            yield Point(f"{name} × {copies}, {setting.removeprefix('vm ')}", runs, means)


def rankings(done: list[Point]) -> list[bool]:
    """For each two settings of one workload whose measured times lie apart: whether we agree."""
    return [
        quick.simulated["elapsed_s"] < slow.simulated["elapsed_s"]
        for quick, slow in itertools.permutations(done, 2)
        if quick.name.split(",")[0] == slow.name.split(",")[0]
        and max(quick.times) < min(slow.times)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--only", nargs="+", default=[], metavar="PROGRAM")
    parser.add_argument("--median", type=float, metavar="PERCENT", help="fail above this error")
    parser.add_argument("--ranks", action="store_true", help="fail on a misranked setting")
    args = parser.parse_args()
    print(f"| Point | Measured s | Simulated | Error | {' | '.join(COUNTERS[:3])} |")
    done = []
    with tempfile.TemporaryDirectory() as scratch:
        for point in points(args.binary.resolve(), args.plan.resolve(), args.only, Path(scratch)):
            print(point, flush=True)
            done.append(point)
    errors = [100 * abs(point.error) for point in done]
    print(f"median error {statistics.median(errors):.1f} %, worst {max(errors):.1f} %")
    swapping = [point for point in done if point.measured("pswpout") > 0]
    for name in COUNTERS:
        seen = [point for point in swapping if point.measured(name) > 0]
        if ratios := [point.simulated[name] / point.measured(name) for point in seen]:
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(f"{name}: {statistics.median(ratios):.2f} times the measured ({spread})")
    if ranks := rankings(done):
        print(f"{sum(ranks)} of {len(ranks)} pairs of settings are ranked as the kernel ranks them")
    if args.ranks and not (ranks and all(ranks)):
        sys.exit("the settings are not ranked as the kernel ranks them")
    if args.median is not None and statistics.median(errors) > args.median:
        sys.exit(f"the median error is above {args.median:g} %")


if __name__ == "__main__":
    main()
