"""Hidden failures on a pipeline: the measures of a plan of visits, and the best such plan.

After M. S. Chernetskyi (2022), doi:10.31471/1993-9973-2022-3(84)-52-57. `published` takes every
life as exponential with the same mean, which gives that paper's closed forms.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from relicheck.analytic.contract import Optimizer, Request, Solution, Solver, Table
from relicheck.analytic.models.inspection import notes, tables
from relicheck.analytic.models.inspection.decisions import alternatives, equivalent, objective
from relicheck.analytic.models.inspection.minima import reach
from relicheck.analytic.models.inspection.plans import Plan, given_plan
from relicheck.analytic.models.inspection.routines import routines
from relicheck.analytic.models.inspection.search import Search
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import is_decided
from relicheck.scenarios.models.inspection import Inspection

# Periods that cost at most this share more than the best are as good, for a planner.
NEAR_BEST = 0.01
# A finer proof takes more periods, so it is asked only where a period takes little work.
_TOLERANCE_PER_ITEM = 1e-7


@contextmanager
def _refusing_overflow() -> Iterator[None]:
    try:
        with np.errstate(over="raise"):
            yield
    except (FloatingPointError, OverflowError):
        raise InputError(
            "the costs or times of this plan pass 1e308, the largest number there is room for: "
            "check period, every, detection and the costs for a slip in an exponent"
        ) from None


@_refusing_overflow()
def solve(scenario: Inspection, request: Request) -> Solution:
    plan = given_plan(scenario, routines(scenario, request.method))
    decision = {} if is_decided(scenario) else {"strategy": plan.strategies()}
    found = _tables(scenario, plan) if request.tables else {}
    remarks = (*notes.on_unused_keys(scenario), *notes.on_plan(plan))
    return Solution(plan.measures(), decision, found, remarks)


@_refusing_overflow()
def optimize(scenario: Inspection, request: Request) -> Solution:
    choices = routines(scenario, request.method)
    tolerance = min(request.accuracy, _TOLERANCE_PER_ITEM * len(choices))
    search = Search.over(choices, scenario.visit_cost, _goal(scenario))
    best = anywhere = search.optimum(tolerance)
    if math.isinf(best.cost):
        raise notes.impossible_caps(search)
    if scenario.goal and not search.pays(best):
        # Whether inspecting pays is a fact about the section, not about the range asked for.
        anywhere = Search.over(choices, scenario.visit_cost, None).optimum(tolerance)
    given = given_plan(scenario, choices)
    if search.pays(anywhere):
        plan, left_alone = search.plan(best)
        decision = _visits(plan, left_alone, search, best.period)
        remarks = [*notes.on_optimum(plan, left_alone, search, best, anywhere)]
        if decision["outcome"] == "at-limit":
            remarks.append(notes.on_limit(search, best.period, scenario.goal is not None))
    else:
        plan, best = replace(given, period=None), anywhere
        decision, remarks = _never(plan), [notes.NEVER, *notes.on_plan(plan)]
    remarks += notes.on_unused_keys(scenario)
    converged = best.gap <= request.accuracy
    if not converged:
        remarks.append(notes.on_gap(best))
    found = {}
    if request.tables:
        found = _tables(scenario, plan) | {"savings": tables.savings(plan, given, search)}
        found |= {"search": tables.proof(search, best)} if plan.period else {}
    return Solution(plan.measures(), decision, found, tuple(remarks), converged)


def _visits(plan: Plan, left_alone: list[str], search: Search, period: float) -> dict[str, object]:
    ends, level = (search.low, search.high), plan.cost * (1 + NEAR_BEST)
    return {
        "outcome": "at-limit" if period in ends else "optimum",
        "period": period,
        "every": {routine.name: every for routine, every in plan.entries},
        "strategy": plan.strategies(),
        "near_best": [reach(plan.costs_at, period, end, level) for end in ends],
        "not_worth_visiting": left_alone,
    }


def _never(plan: Plan) -> dict[str, object]:
    return {
        "outcome": "never",
        "period": None,
        "every": {},
        "strategy": plan.strategies(),
        "near_best": None,
        "not_worth_visiting": [routine.name for routine, _ in plan.entries],
    }


def _tables(scenario: Inspection, plan: Plan) -> dict[str, Table]:
    return {
        "items": tables.items(plan),
        "parts": tables.parts(plan),
        "cost_curve": tables.cost_curve(plan, plan.period or scenario.period, _goal(scenario)),
    }


def _goal(scenario: Inspection) -> tuple[float, float] | None:
    return scenario.goal.period if scenario.goal else None


SOLVER: Solver[Inspection] = Solver(solve, Optimizer(optimize, objective, alternatives, equivalent))
