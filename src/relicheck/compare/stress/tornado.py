"""One-at-a-time sensitivity analysis: each input is moved both ways, for a tornado plot."""

import math
from typing import Any

from relicheck.analytic.contract import Table
from relicheck.compare.stress.inputs import Input, by_pattern, numbers_in, with_values
from relicheck.compare.stress.study import Row, Solved, Study
from relicheck.scenarios.overrides import join_key
from relicheck.scenarios.roles import Role

# Amounts move by this share either way, and counts by one.
STEP = 0.1
MAX_SINGLE_INPUTS = 100
# A row's `step`. A fraction above one half moves by a share of its complement, as it would if the
# scenario gave the complement: 0.999 lowered by 10% would be 100 times as likely to miss.
BY_ONE = "1"
BY_SHARE = f"{STEP:.0%}"
BY_COMPLEMENT = f"{STEP:.0%} of the complement"


def explore(study: Study) -> dict[str, Table]:
    inputs = [one for one in numbers_in(study.scenario) if one.value]
    groups = {join_key(one.key): [one] for one in inputs}
    if len(groups) > MAX_SINGLE_INPUTS:
        groups = by_pattern(inputs)
        study.notes.append(f"There are {len(inputs):,} inputs, so like ones were moved together.")
    kind, data = type(study.decided), study.decided.to_dict()
    points = [
        with_values(kind, data, {one.path: _moved(one, side) for one in group if _is_in(data, one)})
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


def _step(one: Input) -> str:
    if Role.COUNT in one.declared:
        return BY_ONE
    return BY_COMPLEMENT if Role.FRACTION in one.declared and 0.5 < one.value < 1 else BY_SHARE


def _moved(one: Input, side: int) -> float:
    value: float = one.value
    if (step := _step(one)) == BY_ONE:
        return value + side
    return value + side * STEP * (1 - value) if step == BY_COMPLEMENT else value * (1 + side * STEP)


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
    only = group[0] if len(group) == 1 else None
    steps = {_step(one) for one in group}
    ends = [one["measures"].get(measure) for one in (low, high)]
    reached = [base, *(end[0] for end in ends if end)]
    swing = (max(reached) - min(reached)) / abs(base)
    return {
        "measure": measure,
        "input": key,
        "value": only and only.value,
        "lowered_to": only and _moved(only, -1),
        "raised_to": only and _moved(only, +1),
        "step": BY_COMPLEMENT if BY_COMPLEMENT in steps else steps.pop(),
        "analytic": base,
        "at_low": ends[0] and ends[0][0],
        "at_high": ends[1] and ends[1][0],
        "error": max([error, *(end[1] for end in ends if end and math.isfinite(end[0]))]),
        "swing": swing if any(ends) else None,
        "problem": low["problem"] or high["problem"],
    }
