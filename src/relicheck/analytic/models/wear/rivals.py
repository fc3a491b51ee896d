"""What running to failure and purely time-based maintenance earn at their best.

Each rival chooses its own period from the goal's range, and pays for its inspections, since they
are how it finds failures and when it acts. Where a failure calls the inspection itself, a rival
may also plan none. That is the only way of running to failure if an inspection cannot leave a
working subsystem as it was.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import NamedTuple

from relicheck.analytic.contract import Request, Value
from relicheck.analytic.models.wear import graded, published
from relicheck.analytic.models.wear.mesh import Mesh, corners
from relicheck.analytic.models.wear.periods import highest
from relicheck.analytic.models.wear.precise import Discretised
from relicheck.analytic.models.wear.stage import (
    FOREVER,
    Part,
    common_cost,
    ideal_income,
    restarts_age,
)
from relicheck.analytic.models.wear.timetables import Planner, Timetable, routine_maintenance
from relicheck.scenarios.models.wear import GradedSubsystem, Wear

MOST_HALVINGS = 5


class Rival(NamedTuple):
    name: str
    # None if it plans no inspections.
    period: float | None
    income: Value
    timetables: dict[str, Timetable]


def changed_by_inspection(scenario: Wear) -> list[str]:
    """The subsystems that no inspection leaves as they were."""
    return [p.name for p in scenario.subsystem if restarts_age(p) or routine_maintenance(p)]


def rivals(scenario: Wear, request: Request, low: float, high: float) -> Iterator[Rival]:
    """Both rivals, less any that has no long-run rate or that the scenario rules out."""

    @lru_cache(maxsize=len(scenario.subsystem))
    def planner(index: int, period: float) -> Planner:
        return _planner(scenario, request, scenario.subsystem[index], period, halvings=1)

    @cache
    def plan(period: float, planned: bool) -> tuple[tuple[Timetable, ...], float]:
        found = [planner(i, period).best(planned=planned) for i in range(len(scenario.subsystem))]
        tables, incomes = zip(*found, strict=True)
        return tables, sum(incomes) - common_cost(scenario, period)

    def earned(planned: bool, period: float) -> float:
        return plan(period, planned)[1]

    for name, planned in (("time-based", True), ("run to failure", False)):
        period, income = high, -math.inf
        if planned or not changed_by_inspection(scenario):
            curve = partial(earned, planned)
            period, income, _ = highest(curve, low, high, ideal_income(scenario), request.accuracy)
        elif scenario.on_failure == "wait":
            continue
        unplanned = scenario.on_failure == "inspect" and earned(False, FOREVER * high) >= income
        period, planned = (FOREVER * high, False) if unplanned else (period, planned)
        tables, income = plan(period, planned)
        if math.isfinite(income):
            pairs = list(zip(scenario.subsystem, tables, strict=True))
            values = [_income(scenario, request, part, period, table) for part, table in pairs]
            total, error = map(sum, zip(*values, strict=True))
            yield Rival(
                name,
                None if unplanned else period,
                Value(total - common_cost(scenario, period), error),
                {part.name: table for part, table in pairs},
            )


def _planner(scenario: Wear, request: Request, part: Part, period: float, halvings: int) -> Planner:
    if isinstance(part, GradedSubsystem):
        return Planner(scenario, part, graded.stage(part, period, None))
    if request.method == "published":
        return Planner(scenario, part, published.stage(scenario, part, period, None, 3 + halvings))
    mesh = Mesh.first(corners(part))
    for _ in range(halvings):
        mesh = mesh.halved()
    return Planner(scenario, part, Discretised(scenario, part, period, mesh, 3 + halvings).stage)


def _income(scenario: Wear, request: Request, part: Part, period: float, table: Timetable) -> Value:
    """By Richardson's extrapolation, with an error that also covers convergence of first order."""
    incomes = [_planner(scenario, request, part, period, n).income(table) for n in (1, 2)]
    limit = incomes[1] + (incomes[1] - incomes[0]) / 3
    for halvings in range(3, MOST_HALVINGS + 1):
        incomes.append(_planner(scenario, request, part, period, halvings).income(table))
        earlier, limit = limit, incomes[-1] + (incomes[-1] - incomes[-2]) / 3
        error = 2 * abs(limit - earlier) + abs(limit - incomes[-1]) / 4
        if error <= request.accuracy * abs(limit):
            break
    return Value(limit, error)
