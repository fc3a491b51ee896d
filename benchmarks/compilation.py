"""The first compilation of each model's kernels beside RePyability's, and the cost once cached."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import Ratio

EXAMPLES = ("generators", "ore-mill", "mill-wear", "pipeline")
# Each program prints the CPU seconds by which its first call is longer than its second.
TWICE = """
import time
times = []
for _ in range(2):
    start = time.process_time()
    work()
    times.append(time.process_time() - start)
print(times[0] - times[1])
"""
OURS = """
import numba, relicheck
scenario = relicheck.load({name!r}, set={changes!r})
scenario = scenario.with_decision(relicheck.solve(scenario).decision)
work = lambda: relicheck.estimate(scenario, engine="compiled", estimator={estimator!r}, runs=100)
"""
PEER = """
import numba, redundancy
diagram = redundancy.peer_diagram()
work = lambda: diagram.availability(1e4, mc_samples=100, seed=0, **redundancy.PEER_OPTIONS)
"""


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as cache:
        peer = _first_call(PEER, cache)
    kernels: list[tuple[str, str, dict[str, int]]] = [
        *((name, "plain", {}) for name in EXAMPLES),
        *((name, "rare", {}) for name in EXAMPLES[:2]),
        ("ore-mill", "rare", {"reality.crews": 2}),
    ]
    for name, estimator, changes in kernels:
        program = OURS.format(name=name, estimator=estimator, changes=changes)
        with tempfile.TemporaryDirectory() as cache:
            first, cached = _first_call(program, cache), _first_call(program, cache)
        yield Ratio(
            f"first compilation, {name}"
            + (", rare events" if estimator == "rare" else "")
            + (" under crews" if changes else ""),
            "RePyability's",
            first / peer,
            "of the time",
            f"{first:.1f} s against {peer:.0f} s; {cached:.1f} s once cached",
            at_most=0.2,
        )


def _first_call(program: str, cache: str) -> float:
    printed = subprocess.check_output(
        [sys.executable, "-c", program + TWICE],
        cwd=Path(__file__).parent,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
    )
    return float(printed.split()[-1])
