"""Sensitivity to the form of each distribution, by swapping it for others of the same mean.

The solvers take any distribution, so a swap needs no simulation, and its effect is known to the
solver's error. Distributions that are equal and stand in like places, as the lives of three like
generators, are swapped together.
"""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import TypeAdapter

from relicheck.analytic.contract import Table
from relicheck.analytic.distributions import distribution
from relicheck.analytic.models import solver_for
from relicheck.compare.stress.inputs import Input, Path, by_pattern, distributions_in, with_values
from relicheck.compare.stress.study import Row, Study
from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.overrides import join_key
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import parse

SWAPS_PER_DISTRIBUTION = 3
MAX_QUICK_REGRETS = 6  # each is also simulated, and all share one budget
MAX_SINGLE_DISTRIBUTIONS = 16
_SPEC: TypeAdapter[DistributionSpec] = TypeAdapter(DistributionSpec)


def _others(average: float, *, is_fraction: bool) -> dict[str, dict[str, Any]]:
    """Distributions of this mean, in the order tried. A fraction's must stay within 0 to 1."""
    if is_fraction:
        reach = min(average, 1 - average)
        return {
            "fixed": {"dist": "fixed", "value": average},
            "uniform": {"dist": "uniform", "low": average - reach, "high": average + reach},
        }
    return {
        "exponential": {"dist": "exponential", "mean": average},
        "Weibull, shape 3": {"dist": "weibull", "scale": average / math.gamma(4 / 3), "shape": 3},
        "lognormal, sigma 1": {"dist": "lognormal", "median": average / math.exp(0.5), "sigma": 1},
        "Weibull, shape 0.7": {
            "dist": "weibull",
            "scale": average / math.gamma(17 / 7),
            "shape": 0.7,
        },
    }


def explore(study: Study) -> dict[str, Table]:
    kind, data = type(study.decided), study.decided.to_dict()
    swaps = list(_swaps(study))
    solved = study.solve_all("Swapping laws", [with_values(kind, data, swap) for *_, swap in swaps])
    rows: list[Row] = []
    for (key, was, other, _), point in zip(swaps, solved, strict=True):
        for name in study.values:
            found = _effect(study, name, point["measures"].get(name))
            head = {"law": key, "was": was, "swapped_for": other, "measure": name}
            rows.append(head | found | {"problem": point["problem"]})
    return {"laws": sorted(rows, key=lambda row: -abs(row["gap"] or 0))}


def worst_swaps(study: Study, rows: Table) -> dict[str, Mapping[Path, Any]]:
    """The swaps that move a measure most and out of its band: one, unless optimizing is quick."""
    optimizer = solver_for(study.scenario).optimizer
    count = MAX_QUICK_REGRETS if optimizer and optimizer.is_quick else 1
    worst = [
        (row["law"], row["swapped_for"]) for row in rows[:count] if row["verdict"] == "disagree"
    ]
    return {
        f"{key} is {other}": swap for key, _, other, swap in _swaps(study) if (key, other) in worst
    }


def _effect(study: Study, name: str, swapped: list[float] | None) -> Row:
    base = study.values[name]
    if swapped is None:
        return {"analytic": base.value} | dict.fromkeys(("swapped", "gap", "gap_error", "verdict"))
    value, error = swapped[0], swapped[1] + base.error
    band = study.band(name)
    return {
        "analytic": base.value,
        "swapped": value,
        "gap": (value - base.value) / abs(base.value),
        "gap_error": error / abs(base.value),
        "verdict": band.judge(value - error, value + error),
    }


def _swaps(study: Study) -> Iterator[tuple[str, str, str, dict[Path, Any]]]:
    """A group's key and family, the name of another distribution, and the changes that swap it."""
    kind, data = type(study.decided), study.decided.to_dict()
    for key, group in _groups(distributions_in(study.decided)).items():
        own = [_SPEC.validate_python(one.value) for one in group]
        is_fraction = Role.FRACTION in group[0].declared
        others = [_others(distribution(spec).mean, is_fraction=is_fraction) for spec in own]
        found = 0
        for label in others[0]:
            swap = {one.path: specs[label] for one, specs in zip(group, others, strict=True)}
            try:
                parse(kind, with_values(kind, data, swap), key)
            except InputError:
                continue
            if not all(_same_shape(one.value, swap[one.path]) for one in group):
                yield key, ", ".join(sorted({spec.dist for spec in own})), label, swap
                if (found := found + 1) == SWAPS_PER_DISTRIBUTION:
                    break


def _same_shape(spec: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    keys = ("dist", "shape", "sigma", "low", "location")
    return all((spec.get(key) or 0) == (other.get(key) or 0) for key in keys)


def _groups(specs: list[Input]) -> dict[str, list[Input]]:
    alike: dict[tuple[object, ...], list[Input]] = {}
    for one in specs:
        alike.setdefault((one.pattern, json.dumps(one.value)), []).append(one)
    if len(alike) > MAX_SINGLE_DISTRIBUTIONS:
        return by_pattern(specs)
    return {_key_of(group): group for group in alike.values()}


def _key_of(group: list[Input]) -> str:
    """One key for them all, such as `unit.G1+G2.life`."""
    choices = (
        list(dict.fromkeys(parts)) for parts in zip(*(one.key for one in group), strict=True)
    )
    return join_key(
        "+".join(names if len(names) < 4 else [names[0], f"{len(names) - 1} more"])
        for names in choices
    )
