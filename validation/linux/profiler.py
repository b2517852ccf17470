"""Runs experiments in the guest under count.c, and divides the kernel's instructions into accounts.

An account is a list of kernel functions. An instruction is charged to the account of the innermost
listed function that it runs in, so no two accounts overlap. "a>b" means b, when called under a.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from qemu import HERE, Guest, Record, run

# What count.c itself looks for.
NEEDED = ["__x64_sys_sched_getscheduler", "ret_from_fork", "error_entry"]
Chain = tuple[str, ...]


def ends_with(chain: Chain, pattern: str) -> bool:
    *outer, inner = pattern.split(">")
    return chain[-1:] == (inner,) and all(name in chain for name in outer)


@dataclass
class Profile:
    record: Record
    chains: Counter[Chain] = field(default_factory=Counter)  # calls
    accounts: Counter[str] = field(default_factory=Counter)  # instructions

    def calls(self, pattern: str) -> int:
        return sum(calls for chain, calls in self.chains.items() if ends_with(chain, pattern))

    def each(self, accounts: str, count: float) -> float:
        return sum(self.accounts[name] for name in accounts.split()) / count

    def per_call(self, accounts: str, pattern: str) -> float:
        return self.each(accounts, self.calls(pattern))

    def per(self, accounts: str, counters: str) -> float:
        """For each count of these figures of /proc/vmstat."""
        return self.each(accounts, sum(map(self.record.change, counters.split())))

    def per_unit(self, accounts: str) -> float:
        """For each unit of work that guest/probe.c reports."""
        return self.each(accounts, self.record["probe", "units"][0])


def read_tree(text: str, record: Record, accounts: dict[str, str]) -> Profile:
    profile = Profile(record)
    # "a>b" comes before "b".
    rules = [(pattern, name) for name, listed in accounts.items() for pattern in listed.split()]
    rules.sort(key=lambda rule: ">" not in rule[0])
    nodes: list[tuple[Chain, str]] = []
    for line in text.splitlines():
        _, parent, function, calls, instructions = line.split()
        chain, account = nodes[int(parent)] if nodes else ((), "user")
        chain += (function,)
        account = next((name for pattern, name in rules if ends_with(chain, pattern)), account)
        nodes.append((chain, account))
        profile.chains[chain] += int(calls)
        profile.accounts[account] += int(instructions)
    return profile


def list_symbols(guest: Guest, functions: set[str]) -> str:
    """Their addresses, from a boot of its own. The compiler adds a suffix to some names."""
    lines = guest.lines("sed -n 's/^\\([0-9a-f]*\\) [tT] /= \\1 /p' /proc/kallsyms", "nokaslr")
    found = [
        (address, name.split(".")[0])
        for address, name, *_ in map(str.split, lines)
        if name.split(".")[0] in functions and ".cold" not in name and ".part" not in name
    ]
    if missing := functions - {name for _, name in found}:
        sys.exit(f"this kernel has no function {', '.join(sorted(missing))}")
    return "".join(f"{address} {name}\n" for address, name in found)


def profile(
    guest: Guest, scratch: Path, steps: dict[str, str], accounts: dict[str, str], counted: list[str]
) -> dict[str, Profile]:
    """`counted` names more functions, whose calls are wanted."""
    plugin, symbols, trees = scratch / "count.so", scratch / "symbols", scratch / "trees"
    run("gcc", "-O2", "-shared", "-fPIC", "-o", plugin, HERE / "count.c")
    functions = " ".join(accounts.values()).replace(">", " ").split()
    symbols.write_text(list_symbols(guest, {*functions, *counted, *NEEDED}))
    flags = ["-plugin", f"{plugin},symbols={symbols},out={trees}"]
    records = list(guest.records(steps.values(), "nokaslr", flags))
    texts = trees.read_text().strip().split("\n\n")
    return {
        name: read_tree(text, record, accounts)
        for name, text, record in zip(steps, texts, records, strict=True)
    }
