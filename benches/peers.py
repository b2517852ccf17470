"""Times thrashlab beside libCacheSim, one thread each, and prints the ratios against the targets.

    pip install libcachesim==0.3.5 numpy
    python3 benches/peers.py [--only ROW ...] [--rounds N] [--binary PATH]

It needs Valgrind and GNU time, and keeps its inputs (about 550 MB) in target/peers. The two sides
take turns, and each keeps its best round. Our time is the whole process's. The peer's is only its
call that reads and simulates the trace. Fault counts that differ end the run with an error.
"""

import argparse
import importlib
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

ROOT = Path(__file__).resolve().parent.parent
LENGTH = 10_000_000
PROGRAM_FRAMES = 128
ZIPF_PAGES = 1_000_000
ZIPF_FRAMES = 100_000

# Our name, the peer's, and the target. The peer's clock leaves a new page's use bit clear.
ZIPF_POLICIES = [
    ("Fifo", "FIFO", 3),
    ("Lru", "LRU", 5),
    ("Clock(load_bit: false)", "Clock", 3),
    ("Sieve", "Sieve", 3),
    ("Arc", "ARC", 3),
    ("Opt", "Belady", 3),
]

JOBS = """(
    workload: (classes: [(
        count: 8, pattern: Phases(pages: 1024, locality: 100, length: 200000), writes: 0.3,
    )]),
    duration: "200s", memory: (frames: 8500), disk: (service: Fixed("1ms")),
)"""
THRASHING = ["--set", "mpl=32", "--set", "memory.frames=1024", "--set", "duration=5000s"]
SERVER = """(
    workload: (classes: [(pattern: Uniform(pages: 2000), length: 8000, writes: 0.3)]),
    mpl: 10000, memory: (frames: 16777216), disk: (service: Fixed("100us"), channels: 16),
)"""
TENTH = ["--set", "mpl=1000", "--set", "memory.frames=1677722"]

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
Pages = npt.NDArray[np.uint64]


@dataclass
class Timing:
    seconds: float
    faults: int = 0
    references: int = LENGTH
    peak_bytes: int = 0


@dataclass
class Row:
    work: str
    detail: str
    value: float
    target: float
    is_ceiling: bool = False

    def __str__(self) -> str:
        met = self.value <= self.target if self.is_ceiling else self.value >= self.target
        target = f"{'<=' if self.is_ceiling else '>='} {self.target:g}"
        verdict = "met" if met else "MISSED"
        return f"{self.work:<38}{self.value:>8.2f}  {target:<8}{verdict:<8}{self.detail}"


def program_pages() -> Pages:
    """The first references of GNU sort, instruction fetches included."""
    generator = random.Random(1)
    numbers = "".join(f"{generator.random()}\n" for _ in range(20_000))
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(numbers)
        file.flush()
        command = ["valgrind", "--tool=lackey", "--trace-mem=yes", "sort", "-n", file.name]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
            assert run.stderr
            records = (line for line in run.stderr if not line.startswith(b"=="))
            pages = (int(line[3 : line.index(b",")], 16) >> 12 for line in records)
            trace = np.fromiter(itertools.islice(pages, LENGTH), np.uint64, LENGTH)
            run.kill()
    return trace


def zipf_pages() -> Pages:
    """Zipf 0.9, with the pages scattered over a 48-bit address space."""
    generator = np.random.default_rng(1)
    weights = np.arange(1, ZIPF_PAGES + 1) ** -0.9
    numbers = generator.choice(1 << 36, ZIPF_PAGES, replace=False).astype(np.uint64)
    return generator.choice(numbers, LENGTH, p=weights / weights.sum())


def oracle_general(pages: Pages) -> bytes:
    order = np.argsort(pages, kind="stable")
    recurs = pages[order[1:]] == pages[order[:-1]]
    following = np.full(len(pages), -1)
    following[order[:-1][recurs]] = order[1:][recurs] + 1
    records = np.zeros(len(pages), RECORD)
    records["id"], records["size"], records["next"] = pages, 1, following
    return records.tobytes()


def peer(policy: str, frames: int, trace: Path) -> Timing:
    lcs = importlib.import_module("libcachesim")
    is_text = trace.suffix == ".txt"
    kind = lcs.TraceType.PLAIN_TXT_TRACE if is_text else lcs.TraceType.ORACLE_GENERAL_TRACE
    settings = lcs.ReaderInitParam(ignore_obj_size=True, obj_id_is_num=True, obj_id_is_num_set=True)
    cache, reader = getattr(lcs, policy)(frames), lcs.TraceReader(str(trace), kind, settings)
    start = time.perf_counter()
    miss_ratio = cache.process_trace(reader)[0]
    return Timing(time.perf_counter() - start, round(miss_ratio * LENGTH))


def agree(work: str, ours: int, theirs: int, tolerance: int = 0) -> None:
    if abs(ours - theirs) > tolerance:
        sys.exit(f"{work}: we count {ours} faults, and libCacheSim {theirs}")


def rates(ours: float, theirs: float) -> str:
    return f"{ours / 1e6:.1f} M/s against {theirs / 1e6:.1f} M/s"


@dataclass
class Bench:
    binary: Path
    folder: Path
    rounds: int

    def file(self, name: str, content: Callable[[], bytes]) -> Path:
        path = self.folder / name
        if not path.exists():
            print(f"making {path}", file=sys.stderr)
            part = path.with_suffix(".part")
            part.write_bytes(content())
            part.rename(path)
        return path

    def program(self) -> Path:
        return self.file("sort.bin", lambda: oracle_general(program_pages()))

    def program_text(self) -> Path:
        def lines() -> bytes:
            pages = np.fromfile(self.program(), RECORD)["id"].tolist()
            return "".join(f"{page}\n" for page in pages).encode()

        return self.file("sort.txt", lines)

    def zipf(self) -> Path:
        return self.file("zipf.bin", lambda: oracle_general(zipf_pages()))

    def config(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def thrashlab(self, *args: object) -> tuple[Timing, Any]:
        # A child of this process would inherit its peak memory, so GNU time stands between.
        command = ["time", "--format=%M", self.binary, *map(str, args), "--json"]
        start = time.perf_counter()
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(done.stderr)
        peak = int(done.stderr.split()[-1]) * 1024
        return Timing(seconds, peak_bytes=peak), json.loads(done.stdout)

    def replay(self, policy: str, frames: int, trace: Path) -> Timing:
        timing, document = self.thrashlab("replay", trace, "-p", policy, "-f", frames, "-j", 1)
        timing.faults = document["results"][0]["faults"]
        return timing

    def run(self, *args: object) -> Timing:
        timing, document = self.thrashlab("run", *args)
        timing.faults = document["metrics"]["faults"]
        timing.references = document["metrics"]["references"]
        return timing

    def best(self, *sides: Callable[[], Timing]) -> list[Timing]:
        rounds = [[side() for side in sides] for _ in range(self.rounds)]
        return [min(side, key=lambda timing: timing.seconds) for side in zip(*rounds, strict=True)]

    def duel(self, work: str, names: tuple[str, str], frames: int, trace: Path, goal: int) -> Row:
        ours, theirs = self.best(
            partial(self.replay, names[0], frames, trace), partial(peer, names[1], frames, trace)
        )
        # Implementations of ARC round its target size in different ways.
        agree(work, ours.faults, theirs.faults, LENGTH // 1000 if names[0] == "Arc" else 0)
        faults = f"{ours.faults} faults" + f" to {theirs.faults}" * (ours.faults != theirs.faults)
        detail = f"{rates(LENGTH / ours.seconds, LENGTH / theirs.seconds)}, {faults}"
        return Row(work, detail, theirs.seconds / ours.seconds, goal)

    def binary_rows(self) -> Iterator[Row]:
        work = "LRU, real program, oracleGeneral"
        yield self.duel(work, ("Lru", "LRU"), PROGRAM_FRAMES, self.program(), 2)

    def text_rows(self) -> Iterator[Row]:
        work = "LRU, real program, text"
        yield self.duel(work, ("Lru", "LRU"), PROGRAM_FRAMES, self.program_text(), 3)

    def zipf_rows(self) -> Iterator[Row]:
        for ours, theirs, target in ZIPF_POLICIES:
            yield self.duel(f"{ours}, Zipf", (ours, theirs), ZIPF_FRAMES, self.zipf(), target)

    def curve_rows(self) -> Iterator[Row]:
        trace, faults = self.zipf(), dict[int, int]()

        def analyze() -> Timing:
            args = ["--only", "lru", "--frames", "5000..500000:5000", "-j", 1]
            timing, document = self.thrashlab("analyze", trace, *args)
            faults.update((row["frames"], row["lru_faults"]) for row in document["by_frames"])
            return timing

        sizes = [85_000, 250_000, 415_000]
        ours, *runs = self.best(analyze, *(partial(peer, "LRU", size, trace) for size in sizes))
        for size, run in zip(sizes, runs, strict=True):
            agree(f"the LRU curve at {size} frames", faults[size], run.faults)
        theirs = sum(run.seconds for run in runs) * len(faults) / len(runs)
        detail = f"{ours.seconds:.2f} s against {theirs:.0f} s, scaled from {len(runs)} runs"
        yield Row("LRU curve at 100 sizes", detail, theirs / ours.seconds, 50)

    def resident_rows(self) -> Iterator[Row]:
        ours, theirs = self.best(
            partial(self.run, self.config("jobs.ron", JOBS)),
            partial(peer, "LRU", PROGRAM_FRAMES, self.program()),
        )
        mine, peers = ours.references / ours.seconds, LENGTH / theirs.seconds
        yield Row("Engine, pages resident", rates(mine, peers), mine / peers, 4)

    def thrashing_rows(self) -> Iterator[Row]:
        ours, theirs = self.best(
            partial(self.run, self.config("jobs.ron", JOBS), *THRASHING),
            partial(peer, "LRU", ZIPF_FRAMES, self.zipf()),
        )
        mine, peers = ours.faults / ours.seconds, theirs.faults / theirs.seconds
        yield Row("Engine, thrashing, faults", rates(mine, peers), mine / peers, 4)

    def instruction_rows(self) -> Iterator[Row]:
        run = ["run", self.config("jobs.ron", JOBS), *THRASHING, "--json"]
        with tempfile.NamedTemporaryFile("r") as profile:
            tool = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={profile.name}"]
            command = list(map(str, [*tool, self.binary, *run]))
            done = subprocess.run(command, capture_output=True, check=True)
            total = next(int(line.split()[1]) for line in profile if line.startswith("summary:"))
        faults = json.loads(done.stdout)["metrics"]["faults"]
        detail = f"{total / 1e6:.0f} M in all, for {faults} faults"
        yield Row("Engine, instructions a fault", detail, total / faults, 1650, True)

    def sweep_rows(self) -> Iterator[Row]:
        def sweep(jobs: int) -> Timing:
            grid = ["--set", "duration=30s", "--vary", "mpl=1..16", "--reps", 3, "--jobs", jobs]
            return self.thrashlab("sweep", self.config("jobs.ron", JOBS), *grid)[0]

        one, two = self.best(partial(sweep, 1), partial(sweep, 2))
        detail = f"{two.seconds:.2f} s against {one.seconds:.2f} s"
        yield Row("Sweep, two cores against one", detail, one.seconds / two.seconds, 1.8)

    def server_rows(self) -> Iterator[Row]:
        config = self.config("server.ron", SERVER)
        whole, tenth = self.best(partial(self.run, config), partial(self.run, config, *TENTH))
        detail = f"{whole.peak_bytes >> 20} MiB for 10,000 processes on 16 M frames"
        yield Row("Server, bytes a frame", detail, whole.peak_bytes / (1 << 24), 64, True)
        large, small = (run.seconds / run.faults * 1e9 for run in (whole, tenth))
        detail = f"{large:.0f} ns against {small:.0f} ns at a tenth of the size"
        yield Row("Server, cost of a fault", detail, large / small, 2, True)

    def stream_rows(self) -> Iterator[Row]:
        short = self.program_text()
        with tempfile.NamedTemporaryFile(dir=self.folder) as file:
            file.writelines(itertools.repeat(short.read_bytes(), 10))
            file.flush()
            replays = (
                partial(self.replay, "Lru", PROGRAM_FRAMES, t) for t in (short, Path(file.name))
            )
            one, ten = self.best(*replays)
        # Both targets allow a tenth for noise.
        detail = f"{ten.seconds:.2f} s against {one.seconds:.3f} s"
        yield Row("Ten times the trace, time", detail, ten.seconds / one.seconds, 11, True)
        detail = f"{ten.peak_bytes >> 10} KiB against {one.peak_bytes >> 10} KiB"
        yield Row("Ten times the trace, memory", detail, ten.peak_bytes / one.peak_bytes, 1.1, True)


ROWS = {
    "binary": Bench.binary_rows,
    "text": Bench.text_rows,
    "zipf": Bench.zipf_rows,
    "curve": Bench.curve_rows,
    "resident": Bench.resident_rows,
    "thrashing": Bench.thrashing_rows,
    "instructions": Bench.instruction_rows,
    "sweep": Bench.sweep_rows,
    "server": Bench.server_rows,
    "stream": Bench.stream_rows,
}


def main() -> None:
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", action="extend", choices=ROWS, help="rows to run")
    parser.add_argument("--rounds", type=int, default=3, help="turns for each side (default 3)")
    parser.add_argument("--binary", type=Path, help="a thrashlab to time, in place of building one")
    parser.add_argument("--inputs", type=Path, default=target / "peers", help="where inputs go")
    options = parser.parse_args()
    if not options.binary:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    options.inputs.mkdir(parents=True, exist_ok=True)
    bench = Bench(options.binary or target / "release/thrashlab", options.inputs, options.rounds)
    print(f"{'Work':<38}{'Ratio':>8}  Target")
    for name in options.only or ROWS:
        for row in ROWS[name](bench):
            print(row, flush=True)


if __name__ == "__main__":
    main()
