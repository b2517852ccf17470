#!/usr/bin/env python3
"""Checks that new runs agree with stored ones: each with the median of its point.

validation/linux/check.py mine.csv validation/linux/programs.csv
"""

import argparse
import csv
import statistics
import sys
from pathlib import Path

POINT = ["program", "setting", "frames", "copies"]
EXACT = ["failed", "min", "low", "high"]
# The factor by which a figure may differ, without swapping and with it. Runs that swap scatter.
FACTORS = {"elapsed_s": (1.03, 1.25), "pgfault": (1.03, 1.5), "pages_read": (1.1, 1.6)}


def read(path: Path) -> list[dict[str, str]]:
    try:
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
    except OSError as error:
        sys.exit(str(error))
    if not rows or not {*POINT, *EXACT, *FACTORS, "pswpout"} <= set(rows[0]):
        sys.exit(f"{path} has no rows like those of programs.csv")
    return rows


def agrees(row: dict[str, str], stored: list[dict[str, str]]) -> bool:
    point = ", ".join(f"{name} {row[name]}" for name in POINT)
    runs = [run for run in stored if all(run[name] == row[name] for name in POINT)]
    if not runs:
        sys.exit(f"no stored run has {point}")
    swaps = any(run["pswpout"] != "0" for run in runs)
    print(point)
    good = True
    for name in [*EXACT, *FACTORS]:
        median = statistics.median(float(run[name]) for run in runs)
        factor = FACTORS[name][swaps] if name in FACTORS else 1
        close = median / factor <= float(row[name]) <= median * factor
        print(f"  {name}: {row[name]} against {median:g}{'' if close else ': TOO FAR'}")
        good &= close
    return good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("new", type=Path)
    parser.add_argument("stored", type=Path)
    args = parser.parse_args()
    stored = read(args.stored)
    verdicts = [agrees(row, stored) for row in read(args.new)]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
