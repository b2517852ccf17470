"""Builds a guest around Debian's Linux 6.1, boots it in QEMU and reads what it reports.

The guest's clock counts instructions and its disk is inside it, so the host's load changes
nothing. It has no network, and nothing is installed on the host.
"""

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
# For slow_disk. BusyBox has no chrt, and its losetup cannot ask for direct I/O.
BORROWED = {"/usr/bin/chrt": "util-linux", "/usr/sbin/losetup": "mount"}
TOOLS = {
    "qemu-system-x86_64": "qemu-system-x86",
    "busybox": "busybox-static",
    "cpio": "cpio",
    "gcc": "gcc",
    "dpkg-deb": "dpkg",
    **BORROWED,
}
# In the order of their dependencies.
MODULES = [
    "configfs",
    "null_blk",
    "crc16",
    "mbcache",
    "jbd2",
    "crc32c_generic",
    "ext4",
    "zsmalloc",
    "zram",
    "loop",
]
# The guest's own programs, and what each needs besides machine.c.
PROGRAMS = {"copies": [], "load": ["pattern", "workload"], "probe": []}
# Reserving the first 16 MiB leaves one memory zone in use, and so one set of watermarks.
KERNEL_OPTIONS = (
    "console=ttyS0 quiet loglevel=3 panic=-1 rootfstype=ramfs transparent_hugepage=never "
    "mitigations=off memmap=15M$1M"
)


@dataclass(frozen=True, kw_only=True)
class Hardware:
    disk_mb: int = 224
    shift: int = 4  # an instruction takes 2**shift ns


class Record(dict[tuple[str, str], list[float]]):
    """The guest's lines about one run, each "= GROUP NAME NUMBER..."."""

    def changes(self, name: str) -> list[float]:
        return [b - a for a, b in zip(self["before", name], self["after", name], strict=True)]

    def change(self, name: str) -> float:
        return self.changes(name)[0]


def run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, check=False, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return done.stdout


def new_file(name: str) -> Path:
    path = Path(name)
    if path.exists():
        raise argparse.ArgumentTypeError(f"{name} exists: name another file")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {path.parent}")
    return path


def parser(description: str) -> argparse.ArgumentParser:
    """The options of every script that boots a guest."""
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument("--out", type=new_file, required=True, help="the CSV to write")
    result.add_argument(
        "--kernel",
        type=Path,
        help="a linux-image package, as a .deb or unpacked (default: apt-get download 6.1's latest)",
    )
    return result


def find_kernel(given: Path | None, scratch: Path) -> Path:
    """The folder of an unpacked kernel package: the one given, or else Debian 12's latest."""
    if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool)]:
        sys.exit(f"install {', '.join(missing)}")
    if given and given.is_dir():
        if not any(given.glob("boot/vmlinuz-*")):
            sys.exit(f"{given} has no boot/vmlinuz-*: give a linux-image package")
        return given.resolve()
    if not given:
        found = run("apt-cache", "search", "--names-only", r"^linux-image-6\.1\.0-[0-9]+-amd64$")
        versions = [int(version) for version in re.findall(r"6\.1\.0-(\d+)-", found)]
        if not versions:
            sys.exit("apt knows no Linux 6.1 image: download Debian 12's and give it with --kernel")
        run("apt-get", "download", f"linux-image-6.1.0-{max(versions)}-amd64", cwd=scratch)
        given = next(scratch.glob("*.deb"))
    run("dpkg-deb", "--extract", given, scratch / "kernel")
    return find_kernel(scratch / "kernel", scratch)


def install(names: Iterable[str], root: Path) -> None:
    """Copies the host's files and folders to the same paths under root, with their libraries."""
    for name in names:
        if not Path(name).exists():
            sys.exit(f"{name} is needed in the guest, but is not installed here")
        linked = subprocess.run(["ldd", name], capture_output=True, text=True, check=False).stdout
        for path in map(Path, [name, *re.findall(r"(/\S+) \(", linked)]):
            target = root / path.relative_to("/")
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if path.is_dir() else shutil.copy2)(path, target)


class Guest:
    """A machine whose disk holds `files` of the host's, and the folder `inputs` as /work."""

    def __init__(
        self, kernel: Path, folder: Path, files: Iterable[str], inputs: Path, hardware: Hardware
    ) -> None:
        self.hardware = hardware
        self.image = next(kernel.glob("boot/vmlinuz-*"))
        self.root, self.initrd = folder / "root", folder / "initrd"
        for name in ["bin", "dev", "disk", "modules", "proc", "sys", "stage/work"]:
            (self.root / name).mkdir(parents=True)
        modules = {path.stem: path for path in kernel.rglob("*.ko")}
        for index, name in enumerate(MODULES):
            shutil.copy(modules[name], self.root / "modules" / f"{index:02}{name}.ko")
        shutil.copy(str(shutil.which("busybox")), self.root / "bin")
        for script, path in [("init.sh", "init"), ("heap.sh", "bin/heap")]:
            shutil.copyfile(HERE / "guest" / script, self.root / path)
            (self.root / path).chmod(0o755)
        for name, parts in PROGRAMS.items():
            sources = [HERE / "guest" / f"{part}.c" for part in [name, "machine", *parts]]
            flags = ["-O2", "-static", f"-DINSTRUCTION_NS={2**hardware.shift}"]
            run("gcc", *flags, "-o", self.root / "bin" / name, *sources, "-lm")
        install(BORROWED, self.root)
        install(files, self.root / "stage")
        if inputs.is_dir():
            shutil.copytree(inputs, self.root / "stage/work", dirs_exist_ok=True)

    def lines(self, script: str, options: str = "", flags: Sequence[str] = ()) -> Iterator[str]:
        """Boots, runs the script after guest/init.sh, and yields its lines that start "= "."""
        (self.root / "script").write_text(script + "\n")
        names = "\n".join(str(path.relative_to(self.root)) for path in sorted(self.root.rglob("*")))
        archive = ["cpio", "--quiet", "-o", "-H", "newc", "-O", str(self.initrd)]
        self.initrd.unlink(missing_ok=True)
        subprocess.run(archive, cwd=self.root, input=names, text=True, check=True)
        command = [
            *["qemu-system-x86_64", "-accel", "tcg", "-rtc", "clock=vm"],
            *["-icount", f"shift={self.hardware.shift},sleep=off"],
            *[
                "-m",
                "448",
                "-smp",
                "1",
                "-nic",
                "none",
                "-nodefaults",
                "-display",
                "none",
                "-serial",
                "stdio",
                "-no-reboot",
            ],
            *["-kernel", str(self.image), "-initrd", str(self.initrd)],
            *["-append", f"{KERNEL_OPTIONS} DISK_MB={self.hardware.disk_mb} {options}", *flags],
        ]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, errors="replace"
        ) as guest:
            try:
                for line in guest.stdout or []:
                    if line.strip() == "= done":
                        return
                    if line.startswith("= "):
                        yield line[2:].strip()
                    else:
                        sys.stderr.write(line)
            finally:
                guest.kill()
        sys.exit("the guest stopped early: its messages are above")

    def records(
        self, steps: Iterable[str], options: str = "", flags: Sequence[str] = ()
    ) -> Iterator[Record]:
        """One record for each step: commands of which the last reports. A failure ends all."""
        record = Record()
        for line in self.lines("\n".join(["set -e", *steps]), options, flags):
            if line == "end":
                yield record
                record = Record()
            else:
                group, name, *words = line.split()
                record[group, name] = [float(word.split("=")[-1]) for word in words]
