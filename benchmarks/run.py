"""Measure every ratio side by side in one run, and print the table for docs/performance.md.

    python benchmarks/run.py [NAME...]

The machine must be otherwise idle. The exit status is 1 if a target is missed.
"""

import importlib
import os
import platform
import re
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from measuring import Ratio

NAMES = (
    "redundancy",
    "load_sharing",
    "system_simulation",
    "wear",
    "inspection",
    "replacement",
    "compilation",
    "storm",
    "workers",
    "growth",
    "system",
    "fitting",
    "ordinary",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no such benchmark: {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    # Every comparison is for one core unless it says otherwise.
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    modules = map(importlib.import_module, names or NAMES)
    return print_table(ratio for module in modules for ratio in module.measure())


def print_table(ratios: Iterable[Ratio]) -> int:
    """Print each row as it comes, and return the exit status."""
    print(_machine(), end="\n\n")
    print("| work | beside | ratio | measured | target |\n| --- | --- | --- | --- | --- |")
    missed = 0
    for ratio in ratios:
        missed += not ratio.holds
        print(_row(ratio), flush=True)
    return 1 if missed else 0


def _row(ratio: Ratio) -> str:
    limits = (("at least", ratio.at_least), ("at most", ratio.at_most))
    target = " and ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)
    target += "" if ratio.holds else ": **missed**"
    value = f"{float(f'{ratio.value:.3g}'):g} {ratio.meaning}"
    return f"| {ratio.work} | {ratio.beside} | {value} | {ratio.detail} | {target} |"


def _machine() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    processor = found[1] if found else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
