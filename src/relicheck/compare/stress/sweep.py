"""Parameter sweeps over one or two keys, with analytic and simulated values side by side."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relicheck.analytic.contract import Table, Value
from relicheck.compare.findings import Comparison
from relicheck.compare.stress.decisions import alike, choices_in_words
from relicheck.compare.stress.inputs import with_keys
from relicheck.compare.stress.study import (
    COARSE_SECONDS,
    Row,
    Solved,
    Study,
    counted,
    problem_of,
    seconds_for,
    simulated,
)
from relicheck.result_format import strict_json
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models import choices_in, definition_of
from relicheck.scenarios.spec import parse

Axes = Mapping[str, Sequence[Any]]
MAX_POINTS = 2500
TOTAL_SECONDS = 20
MAX_SECONDS_EACH = 2
TARGET_HALF_WIDTH = 0.5
# Periods and thresholds drift with every input. Within this share they count as one decision.
SAME_DECISION_SWEEP_TOL = 0.2


def axes(vary: Mapping[str, str | Iterable[Any]]) -> dict[str, list[Any]]:
    """The values of each key, from a list of them or from `LOW:HIGH:STEPS[:log]`."""
    if not isinstance(vary, Mapping) or len(vary) > 2:
        raise InputError("--vary takes one or two keys, each with its values")
    found = {key: _values(key, spec) for key, spec in vary.items()}
    if (points := math.prod(map(len, found.values()))) > MAX_POINTS:
        raise InputError(f"--vary asks for {points:,} points, but the most is {MAX_POINTS:,}")
    return found


def _values(key: str, spec: str | Iterable[Any]) -> list[Any]:
    if not isinstance(spec, str) and isinstance(spec, Iterable) and (listed := list(spec)):
        return list(strict_json(listed))
    rule = f"LOW:HIGH:STEPS with 2 to {MAX_POINTS} steps, as in 1000:9000:5"
    try:
        low, high, steps, *scale = str(spec).split(":")
        ends, count = (float(low), float(high)), int(steps)
        is_valid = (
            scale in ([], ["log"]) and 2 <= count <= MAX_POINTS and all(map(math.isfinite, ends))
        )
    except ValueError:
        is_valid = False
    if not is_valid or (scale and min(ends) <= 0):
        raise InputError(
            f"--vary {key} is {quote(spec)}, but must be {rule} (:log spaces by ratio)"
        )
    return [float(f"{x:.12g}") for x in (np.geomspace if scale else np.linspace)(*ends, count)]


def explore(study: Study, axes: Axes) -> dict[str, Table]:
    places = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    kind, data = type(study.scenario), study.scenario.to_dict()
    points = [with_keys(kind, data, place, "--vary") for place in places]
    solved = study.solve_all("Solving the sweep", points)
    if all(one["problem"] for one in solved):
        raise InputError(f"--vary gives no valid point: {solved[0]['problem']}")
    *_, last_axis = axes.values()
    best = _best_decisions(study, points, len(last_axis))
    seconds = max(min(TOTAL_SECONDS / len(points), MAX_SECONDS_EACH), COARSE_SECONDS)
    alpha = (1 - study.settings.confidence) / len(points)
    rows = []
    steps = zip(places, points, solved, best, strict=True)
    for place, changed, point, decision in counted("Simulating the sweep", steps, len(points)):
        measures, problem = _judged(study, changed, point, seconds, alpha)
        for name in study.values:
            measure = measures.get(name, Comparison(*point["measures"].get(name, ())))
            found = simulated(measure) | {"analytic_error": measure.analytic_error}
            rows.append(place | {"measure": name} | found | decision | {"problem": problem})
    return {"sweep": rows}


def _judged(
    study: Study, data: Mapping[str, Any], point: Solved, seconds: float, alpha: float
) -> tuple[Mapping[str, Comparison], str | None]:
    if point["problem"]:
        return {}, point["problem"]
    values = {name: Value(*value) for name, value in point["measures"].items()}
    try:
        world = parse(type(study.scenario), data, "").with_decision(point["decision"])
        if seconds > COARSE_SECONDS and not study.settings.runs:
            coarse = study.simulate(world, values, COARSE_SECONDS / 1.01, alpha)
            seconds = seconds_for(coarse, TARGET_HALF_WIDTH, seconds)
        return study.simulate(world, values, seconds, alpha), None
    except InputError as error:
        return {}, problem_of(error)


def _best_decisions(study: Study, points: Sequence[Mapping[str, Any]], width: int) -> list[Row]:
    """For each point its best decision, a number shared by like ones, and whether that is new."""
    if not choices_in(study.decided):
        return [{} for _ in points]
    best = study.solve_all("Optimizing the sweep", points, optimize=True)
    if all(one["problem"] for one in best):
        study.notes.append(f"No best decision is shown: {best[0]['problem']}.")
        return [{} for _ in points]
    keys = definition_of(study.scenario).choice_keys
    choices = [{key: one["decision"].get(key) for key in keys} for one in best]
    numbers = _numbered(
        [None if one["problem"] else c for one, c in zip(best, choices, strict=True)]
    )
    return [
        {
            "decision": numbers[index],
            "decision_changed": any(numbers[i] != numbers[index] for i in _before(index, width)),
            "best": one["problem"] or choices_in_words(study.scenario, choices[index]),
        }
        for index, one in enumerate(best)
    ]


def _numbered(choices: Sequence[object | None]) -> list[int | None]:
    """Like choices get one number, counted from 1 in the order met."""
    distinct: list[object] = []

    def number_of(choice: object) -> int:
        for number, known in enumerate(distinct, start=1):
            if alike(choice, known, SAME_DECISION_SWEEP_TOL):
                return number
        distinct.append(choice)
        return len(distinct)

    return [None if choice is None else number_of(choice) for choice in choices]


def _before(index: int, width: int) -> Iterator[int]:
    """The points to the left of this one and above it, in a grid that is read row by row."""
    if index % width:
        yield index - 1
    if index >= width:
        yield index - width
