#!/usr/bin/env python3
"""Holds the derived defaults, the forecast and the verdict to sweeps of benches/systems/.

    benches/defaults.py BINARY [CONFIG...]

For each system it prints the best Fixed(limit), the share of that limit's throughput which
WorkingSet and Pff reach at their defaults, the knee as measured and as forecast, and the levels
past the peak at which the verdict is wrong. It fails if a share's median is under 0.95 or its worst
under 0.85, if under nine knees in ten are within 30 %, or if a run is misjudged.
"""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

SYSTEMS = Path(__file__).resolve().parent / "systems"
CONTROLS = ["WorkingSet", "Pff"]


@dataclass
class Row:
    limit: int
    shares: list[float]
    knee: int
    forecast: int
    misjudged: list[int]


def thrashlab(command: str, config: Path, *args: str) -> Any:
    line = [sys.argv[1], command, str(config), "--json", *args]
    return json.loads(subprocess.run(line, check=True, capture_output=True).stdout)


def sweep(config: Path, axis: str, reps: int, *args: str) -> list[Any]:
    points = thrashlab("sweep", config, f"--vary={axis}", f"--reps={reps}", *args)["points"]
    return [point["metrics"] for point in points]


def throughputs(points: list[Any]) -> list[float]:
    return [point["throughput"]["mean"] for point in points]


def measure(config: Path) -> Row:
    check = thrashlab("check", config)
    levels = range(1, check["config"]["mpl"] + 1)
    fixed = throughputs(
        sweep(config, f"load_control.limit=1..{levels[-1]}", 1, "--set=load_control=Fixed")
    )
    limit = fixed.index(max(fixed)) + 1
    # On fresh seeds, since the best of many single runs is also the luckiest.
    axis = f"load_control=Fixed({limit}),{','.join(CONTROLS)}"
    best, *controlled = throughputs(sweep(config, axis, 3, "--seed=2"))

    points = sweep(config, f"mpl=1..{levels[-1]}", 1)
    work = throughputs(points)
    peak = max(work)
    misjudged = [
        level
        for level, each, point in zip(levels, work, points, strict=True)
        if level > work.index(peak)
        and (each > 0.9 * peak if point["thrashed"]["mean"] else each < 0.5 * peak)
    ]
    knee = max(level for level, each in zip(levels, work, strict=True) if each >= 0.8 * peak)
    return Row(limit, [each / best for each in controlled], knee, check["knee_mpl"], misjudged)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(f"{'system':16} limit  {'  '.join(CONTROLS)}  knee  forecast  misjudged")
    rows = []
    for config in [Path(name) for name in sys.argv[2:]] or sorted(SYSTEMS.glob("*.ron")):
        row = measure(config)
        rows.append(row)
        print(
            f"{config.stem:16} {row.limit:5} {row.shares[0]:11.2f} {row.shares[1]:4.2f}",
            f"{row.knee:5} {row.forecast:9} ",
            *row.misjudged,
            flush=True,
        )
    met = []
    for index, control in enumerate(CONTROLS):
        shares = [row.shares[index] for row in rows]
        print(f"{control}: median {median(shares):.2f}, worst {min(shares):.2f}")
        met.append(median(shares) >= 0.95 and min(shares) >= 0.85)
    near = sum(abs(row.forecast - row.knee) <= 0.3 * row.knee for row in rows)
    misjudged = sum(len(row.misjudged) for row in rows)
    print(f"Knees within 30 %: {near} of {len(rows)}. Runs misjudged: {misjudged}.")
    if not all(met) or near < 0.9 * len(rows) or misjudged:
        sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
