"""How the time to solve a system grows with ten times its blocks: all measures and all tables."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from growth import MOST_GROWTH
from measuring import Ratio, cpu_seconds

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.system import solve

REPEATS = 2

Build = Callable[[int, np.random.Generator], dict[str, Any]]


def measure() -> Iterator[Ratio]:
    rng = np.random.default_rng(0)
    for parts, build, count in (
        ("unlike blocks in series, with standby and crews of their own", _series, 100),
        ("exponential basic events", _tree, 200),
    ):
        small, large = (_seconds(build, size, rng) for size in (count, 10 * count))
        yield Ratio(
            f"solve {10 * count:,} {parts}",
            f"{count} of them",
            large / small,
            "times the time",
            f"{large:.2g} s against {small:.2g} s",
            at_most=MOST_GROWTH,
        )


def _seconds(build: Build, count: int, rng: np.random.Generator) -> float:
    """Each repeat has other figures, so that none finds its modules already solved."""
    scenarios = [relicheck.load({"model": "system", **build(count, rng)}) for _ in range(REPEATS)]
    return cpu_seconds(lambda: solve(scenarios.pop(), Request()), REPEATS)


def _series(count: int, rng: np.random.Generator) -> dict[str, Any]:
    blocks = []
    for number in range(count):
        needed = int(rng.integers(1, 4))
        sizes = {"needed": needed, "count": needed + 1, "running": needed + number % 2}
        times = {"mttf": rng.uniform(2000, 15000), "mttr": rng.uniform(4, 72)}
        blocks.append({"name": f"block {number}", "crews": 1, **sizes, **times})
    return {"unit": blocks}


def _tree(count: int, rng: np.random.Generator) -> dict[str, Any]:
    """Any of many pairs."""
    events = [{"name": f"event {n}", "mttf": rng.uniform(1e6, 1e7)} for n in range(count)]
    pairs = [
        {"name": f"pair {n}", "type": "and", "inputs": [f"event {n}", f"event {n + 1}"]}
        for n in range(0, count, 2)
    ]
    top = {"name": "top", "type": "or", "inputs": [pair["name"] for pair in pairs]}
    return {"unit": events, "top": "top", "gate": [top, *pairs], "horizon": 8760}
