#!/usr/bin/env python3
"""Runs a plan's workloads on Linux 6.1 in QEMU, and writes a CSV row for each run.

    validation/linux/measure.py validation/linux/plans/programs.toml --only sqlite --out mine.csv

A plan is a list of [[program]] tables. Each has
    name
    command     a real program and its arguments, run among the files of inputs/ beside the plan
    needs       files and folders that it opens, other than its libraries
    load        or else a synthetic workload, in the words of guest/workload.h
    simulated   the same workload as settings of the simulator, for compare.py
    frames      free at the start
    copies      for each setting, the numbers of processes. A setting is a command of guest/init.sh
    repeats     runs of each point, which are a synthetic workload's seeds (3)
    disk_mb     the disk's size. Swap is 144 MiB of it, or all that the files leave (224)
    shift       an instruction takes 2 to this power of nanoseconds (4)
    options     more for the kernel's command line
"""

import csv
import shlex
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qemu import Guest, Hardware, find_kernel, parser
from rows import Row, run_row, window_row


@dataclass(frozen=True)
class Program(Hardware):
    name: str
    frames: int
    copies: dict[str, list[int]]
    command: str = ""
    needs: list[str] = field(default_factory=list)
    load: str = ""
    simulated: list[str] = field(default_factory=list)
    repeats: int = 3
    options: str = ""

    @property
    def has_window(self) -> bool:
        return "duration=" in self.load

    def step(self, setting: str, copies: int, seed: int) -> str:
        if self.command:
            start = f"copies {copies} {self.frames} {self.command}"
        else:
            start = f"load {copies} {self.frames} seed={seed} {' '.join(self.load.split())}"
        return f"defaults; {setting}; cold; {start}; check_reserve"


def read_plan(path: Path, only: list[str]) -> list[Program]:
    try:
        programs = [Program(**table) for table in tomllib.loads(path.read_text())["program"]]
    except KeyError:
        sys.exit(f"{path} has no [[program]]: see --help")
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"{path}: {error}: see --help")
    for program in programs:
        if bool(program.command) == bool(program.load):
            sys.exit(f"{path}: give {program.name} either a command or a load")
        if not isinstance(program.copies, dict) or not all(
            isinstance(counts, list) for counts in program.copies.values()
        ):
            sys.exit(f"{path}: write {program.name}'s copies as {{ defaults = [1, 4] }}")
    names = [program.name for program in programs]
    if unknown := set(only) - set(names):
        sys.exit(f"{path} has no {', '.join(sorted(unknown))}, only {', '.join(names)}")
    programs = [program for program in programs if program.name in (only or names)]
    if len({program.has_window for program in programs}) > 1:
        sys.exit(f"{path}: loads with a duration have other columns, and need a plan of their own")
    return programs


def measure(program: Program, kernel: Path, inputs: Path) -> Iterator[Row]:
    """All of a program's runs share one boot."""
    points = [
        (setting, copies, seed)
        for setting, counts in program.copies.items()
        for copies in counts
        for seed in range(1, program.repeats + 1)
    ]
    files = [*shlex.split(program.command)[:1], *program.needs]
    with tempfile.TemporaryDirectory() as folder:
        guest = Guest(kernel, Path(folder), files, inputs, program)
        records = guest.records([program.step(*point) for point in points], program.options)
        for record, (setting, copies, seed) in zip(records, points, strict=True):
            print(f"{program.name}, {setting}, {copies} copies: run {seed}", file=sys.stderr)
            if program.has_window:
                point: Row = {"program": program.name, "processes": copies, "seed": seed}
                yield point | window_row(record)
            else:
                point = {"program": program.name, "setting": setting, "frames": program.frames}
                yield point | {"copies": copies} | run_row(record)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("plan", type=Path)
    options.add_argument("--only", action="append", default=[], metavar="NAME", help="of a program")
    args = options.parse_args()
    programs = read_plan(args.plan, args.only)
    with tempfile.TemporaryDirectory() as folder:
        kernel = find_kernel(args.kernel, Path(folder))
        for program in programs:
            for row in measure(program, kernel, args.plan.parent / "inputs"):
                with args.out.open("a", newline="") as out:
                    table = csv.DictWriter(out, list(row), lineterminator="\n")
                    if out.tell() == 0:
                        table.writeheader()
                    table.writerow(row)


if __name__ == "__main__":
    main()
