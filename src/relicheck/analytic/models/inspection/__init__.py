"""Periodic inspection of hidden failures: the cost rate and PFDavg of a plan, and the best plan.

After M. S. Chernetskyi (2022), doi:10.31471/1993-9973-2022-3(84)-52-57. `published` takes every
life as exponential with the same mean, which gives that paper's closed forms.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from relicheck.analytic.contract import Optimizer, Request, Solution, Solver, Table
from relicheck.analytic.models.inspection import report
from relicheck.analytic.models.inspection.branch_and_bound import Search
from relicheck.analytic.models.inspection.neighbours import alternatives, equivalent, objective
from relicheck.analytic.models.inspection.plans import Plan, given_plan
from relicheck.analytic.models.inspection.policies import policies
from relicheck.analytic.scalar_optimization import sublevel_end
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import is_decided
from relicheck.scenarios.models.inspection import Inspection

# Periods that cost at most this share more than the best are as good, for a planner.
NEAR_BEST = 0.01
# A finer proof takes more periods, so it is asked only where a period takes little work.
_GAP_TOL_PER_ITEM = 1e-7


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
    """The measures of the scenario's own plan."""
    plan = given_plan(scenario, policies(scenario, request.method))
    decision = {} if is_decided(scenario) else {"strategy": plan.strategies()}
    found = _tables(scenario, plan) if request.tables else {}
    remarks = (*report.on_unused_keys(scenario), *report.on_plan(plan))
    return Solution(plan.measures(), decision, found, remarks)


@_refusing_overflow()
def optimize(scenario: Inspection, request: Request) -> Solution:
    """The best base period, multiples and strategies, or the finding that none pays."""
    choices = policies(scenario, request.method)
    tolerance = min(request.accuracy, _GAP_TOL_PER_ITEM * len(choices))
    search = Search.over(choices, scenario.visit_cost, _goal(scenario))
    best = anywhere = search.optimum(tolerance)
    if math.isinf(best.cost):
        raise report.impossible_caps(search)
    if scenario.goal and not search.pays(best):
        # Whether inspecting pays is a fact about the section, not about the range asked for.
        anywhere = Search.over(choices, scenario.visit_cost, None).optimum(tolerance)
    given = given_plan(scenario, choices)
    if search.pays(anywhere):
        plan, unvisited = search.plan(best)
        decision = _decision(plan, search, unvisited)
        remarks = [*report.on_optimum(plan, unvisited, search, best, anywhere)]
        if decision["outcome"] == "at-limit":
            remarks.append(report.on_limit(search, best.period, scenario.goal is not None))
    else:
        plan, best = replace(given, period=None), anywhere
        decision = _decision(plan, search, list(plan.multiples()))
        remarks = [report.NEVER, *report.on_plan(plan)]
    remarks += report.on_unused_keys(scenario)
    converged = best.gap <= request.accuracy
    if not converged:
        remarks.append(report.on_gap(best))
    found = {}
    if request.tables:
        found = _tables(scenario, plan) | {"savings": report.savings(plan, given, search)}
        row = {"low": search.low, "high": search.high, "tried": best.evaluations}
        found |= {"search": [row | {"bound": best.bound}]} if plan.period else {}
    return Solution(plan.measures(), decision, found, tuple(remarks), converged)


def _decision(plan: Plan, search: Search, unvisited: list[str]) -> dict[str, object]:
    outcome, near_best = "never", None
    if plan.period:
        ends, level = (search.low, search.high), plan.cost * (1 + NEAR_BEST)
        outcome = "at-limit" if plan.period in ends else "optimum"
        near_best = [sublevel_end(plan.costs_at, plan.period, end, level) for end in ends]
    return {
        "outcome": outcome,
        "period": plan.period,
        "every": plan.multiples() if plan.period else {},
        "strategy": plan.strategies(),
        "near_best": near_best,
        "not_worth_visiting": unvisited,
    }


def _tables(scenario: Inspection, plan: Plan) -> dict[str, Table]:
    return {
        "items": report.items(plan),
        "parts": report.parts(plan),
        "cost_curve": report.cost_curve(plan, plan.period or scenario.period, _goal(scenario)),
    }


def _goal(scenario: Inspection) -> tuple[float, float] | None:
    return scenario.goal.period if scenario.goal else None


SOLVER: Solver[Inspection] = Solver(solve, Optimizer(optimize, objective, alternatives, equivalent))
