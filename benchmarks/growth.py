"""How the time to optimize and to simulate grows with ten times the parts of a system."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measuring import Ratio, cpu_seconds

import relicheck
from relicheck import Scenario

# Linear growth is 10. Searches may do somewhat worse, but nothing like the 100 of a square law.
MOST_GROWTH = 20
RUNS = 2000


def measure() -> Iterator[Ratio]:
    for parts, build, count in (
        ("elements", _mill, 20),
        ("subsystems", _wearing, 2),
        ("objects", _section, 100),
    ):
        small, large = (_seconds(build(size)) for size in (count, 10 * count))
        for work, before, after in zip(("optimize", "simulate"), small, large, strict=True):
            yield Ratio(
                f"{work} {10 * count:,} {parts}",
                f"{count} {parts}",
                after / before,
                "times the time",
                f"{after:.2g} s against {before:.2g} s",
                at_most=MOST_GROWTH,
            )
    small, large = (cpu_seconds(partial(_solve_and_simulate, _gates(n))) for n in (400, 4000))
    yield Ratio(
        "solve and simulate a chain of 4,000 gates",
        "400 gates",
        large / small,
        "times the time",
        f"{large:.2g} s against {small:.2g} s",
        at_most=MOST_GROWTH,
    )


def _solve_and_simulate(scenario: Scenario) -> None:
    relicheck.solve(scenario)
    relicheck.estimate(scenario, engine="compiled", estimator="plain", runs=RUNS)


def _gates(count: int) -> Scenario:
    """AND and OR gates in turn, each over the one before and one of three units."""
    gates = [
        {
            "name": f"gate {n}",
            "type": "and" if n % 2 else "or",
            "inputs": [f"gate {n - 1}" if n else "G3", f"G{n % 3 + 1}"],
        }
        for n in range(count)
    ]
    units = [{"name": f"G{n}", "life": {"dist": "exponential", "mean": 1}} for n in (1, 2, 3)]
    tree = {"top": gates[-1]["name"], "gate": gates}
    return relicheck.load({"model": "load-sharing", "horizon": 1, "unit": units, **tree})


def _seconds(scenario: Scenario) -> tuple[float, float]:
    decided = scenario.with_decision(relicheck.solve(scenario).decision)
    simulate = partial(relicheck.estimate, decided, engine="compiled", estimator="plain", runs=RUNS)
    return cpu_seconds(partial(relicheck.optimize, scenario), 2), cpu_seconds(simulate, 2)


def _unlike(example: str, key: str, count: int, vary: Callable[..., None]) -> dict[str, Any]:
    """A bundled example with its parts repeated, and each copy made a little different."""
    rng, data = np.random.default_rng(0), relicheck.load(example).to_dict()
    parts = []
    for number in range(count):
        originals = relicheck.load(example).to_dict()[key]
        parts.append(originals[number % len(originals)] | {"name": f"{key} {number + 1}"})
        vary(parts[-1], partial(rng.uniform, 0.7, 1.4))
    return data | {key: parts}


def _scale(law: dict[str, Any], factor: float) -> None:
    law[next(key for key in ("scale", "mean", "median") if key in law)] *= factor


def _mill(count: int) -> Scenario:
    def vary(element: dict[str, Any], factor: Callable[[], float]) -> None:
        _scale(element["life"], factor())
        element["output_when_down"] = 300 * factor()
        element["uses"] = {name: round(use * factor(), 1) for name, use in element["uses"].items()}

    limits = {"cost": 45 * count, "space": 11 * count}
    return relicheck.load(_unlike("ore-mill", "element", count, vary), set={"goal.limits": limits})


def _wearing(count: int) -> Scenario:
    data = _unlike("mill-wear", "subsystem", count, lambda s, f: _scale(s["wear_speed"], f()))
    return relicheck.load(data, set={"inspection_cost": 750 * count})


def _section(count: int) -> Scenario:
    return relicheck.load(_unlike("pipeline", "object", count, lambda o, f: _scale(o["life"], f())))
