#!/usr/bin/env python3
"""Measures what `record` costs, for docs/traces.md.

    benches/record.py BINARY [OLDER_BINARY]

With a window, against each program's own time. With OLDER_BINARY, which records with lackey, every
reference too. It prints ratios of elapsed time and of CPU time. Each program's own time is the least
of three runs.
"""

import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PYTHON = """
table = {n * 7919 % 1000003: str(n) for n in range(500000)}
print(sum(len(table.get(n * 104729 % 1000003, "")) for n in range(4000000)))
"""
SQL = """
create table t(k integer primary key, v);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 600000)
insert into t select i * 7919 % 1000003, zeroblob(100) from n;
select count(*) from t a join t b on b.k = a.k * 31 % 1000003;
"""
MATRICES = """
double a[500][500], b[500][500], c[500][500];
int main(void) {
    for (int round = 0; round < 10; round++)
        for (int i = 0; i < 500; i++)
            for (int k = 0; k < 500; k++)
                for (int j = 0; j < 500; j++) c[i][j] += a[i][k] * b[k][j];
    return c[1][1] > 0;
}
"""
WINDOWED = {
    "xz": ["xz", "-6", "-T1", "-c", "some.txt"],
    "gzip": ["gzip", "-9", "-c", "many.txt"],
    "sort": ["sort", "--parallel=1", "-n", "many.txt"],
    "python": [sys.executable, "-I", "-S", "-c", PYTHON],
    "sqlite": ["sqlite3", ":memory:", SQL],
    "matrices": ["./matrices"],
}
WHOLE = ["sort", "-n", "few.txt"]


def seconds(command: list[str], folder: str) -> tuple[float, float]:
    """Elapsed, and on all CPUs."""

    def busy() -> float:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    began, before = time.monotonic(), busy()
    quiet = subprocess.DEVNULL
    subprocess.run(command, cwd=folder, check=True, stdout=quiet, stderr=quiet)
    return time.monotonic() - began, busy() - before


def record(binary: str, *flags: str) -> list[str]:
    return [str(Path(binary).resolve()), "record", *flags, "-o", "trace", "--"]


def compare(name: str, slow: tuple[float, float], fast: tuple[float, float], folder: str) -> None:
    megabytes = Path(folder, "trace").stat().st_size / 1e6
    print(
        f"{name}: {slow[0]:.2f} s against {fast[0]:.2f} s, {slow[0] / fast[0]:.1f} times "
        f"({slow[1] / fast[1]:.1f} in CPU time), {megabytes:.1f} MB",
        flush=True,
    )


def main() -> None:
    binary, *older = sys.argv[1:] or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        draw = random.Random(1)
        for name, count in [("few", 5000), ("some", 300_000), ("many", 2_000_000)]:
            lines = (f"{draw.randrange(10**9)}\n" for _ in range(count))
            Path(folder, f"{name}.txt").write_text("".join(lines))
        Path(folder, "matrices.c").write_text(MATRICES)
        seconds(["cc", "-O2", "-o", "matrices", "matrices.c"], folder)
        # The first recording builds the tracer.
        seconds([*record(binary), "true"], folder)
        for name, command in WINDOWED.items():
            if shutil.which(command[0]) or Path(folder, command[0]).exists():
                alone = min(seconds(command, folder) for _ in range(3))
                recorded = seconds(record(binary, "--window", "100000") + command, folder)
                compare(name, recorded, alone, folder)
        for other in older:
            lackey = seconds(record(other) + WHOLE, folder)
            compare("lackey", lackey, seconds(record(binary) + WHOLE, folder), folder)


if __name__ == "__main__":
    main()
