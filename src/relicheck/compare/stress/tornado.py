"""How much each numeric input moves the measures, one input at a time."""

import math
from typing import Any

from relicheck.analytic.solution import Table
from relicheck.compare.stress.inputs import Input, by_pattern, numbers_in, with_values
from relicheck.compare.stress.study import Row, Solved, Study
from relicheck.scenarios.overrides import join_key

# Numbers move by this share either way, and whole numbers by one.
STEP = 0.1
MOST_SINGLE_INPUTS = 100


def explore(study: Study) -> dict[str, Table]:
    inputs = [one for one in numbers_in(study.scenario.to_dict()) if one.value]
    groups = {join_key(one.key): [one] for one in inputs}
    if len(groups) > MOST_SINGLE_INPUTS:
        groups = by_pattern(inputs)
        study.notes.append(f"There are {len(inputs):,} inputs, so like ones were moved together.")
    data = study.decided.to_dict()
    points = [
        with_values(data, {one.path: _moved(one.value, side) for one in group if _is_in(data, one)})
        for group in groups.values()
        for side in (-1, +1)
    ]
    solved = study.solve_all("Moving each input", points)
    rows = [
        _row(study, measure, key, group, solved[2 * index], solved[2 * index + 1])
        for measure in study.values
        for index, (key, group) in enumerate(groups.items())
    ]
    order = {name: index for index, name in enumerate(study.values)}
    return {"inputs": sorted(rows, key=lambda row: (order[row["measure"]], -(row["swing"] or 0)))}


def _moved(value: float, side: int) -> float:
    return value + side if isinstance(value, int) else value * (1 + side * STEP)


def _is_in(data: Any, one: Input) -> bool:
    """A decision may have rewritten the place of an input."""
    try:
        for part in one.path:
            data = data[part]
    except LookupError:
        return False
    return True


def _row(
    study: Study, measure: str, key: str, group: list[Input], low: Solved, high: Solved
) -> Row:
    base, error = study.values[measure]
    value = group[0].value if len(group) == 1 else None
    ends = [one["measures"].get(measure) for one in (low, high)]
    reached = [base, *(end[0] for end in ends if end)]
    swing = (max(reached) - min(reached)) / abs(base)
    return {
        "measure": measure,
        "input": key,
        "value": value,
        "step": "1" if isinstance(group[0].value, int) else f"{STEP:.0%}",
        "analytic": base,
        "at_low": ends[0] and ends[0][0],
        "at_high": ends[1] and ends[1][0],
        "error": max([error, *(end[1] for end in ends if end and math.isfinite(end[0]))]),
        "swing": swing if any(ends) else None,
        "problem": low["problem"] or high["problem"],
    }
