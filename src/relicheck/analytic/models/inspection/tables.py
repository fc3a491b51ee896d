"""The tables of a plan: where the money goes, the cost curve, and what planning jointly saves."""

import math
from dataclasses import replace

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.models.inspection.plans import Plan, cost_of
from relicheck.analytic.models.inspection.routines import PARTS
from relicheck.analytic.models.inspection.search import Optimum, Search

_CURVE_POINTS = 240
# The curve runs this many times below and above the period, where no goal gives it a range.
_CURVE_SPAN = 10
# The share of their cost that the plans compared with are proven to, before a local search.
_RIVAL_TOLERANCE = 1e-3


def items(plan: Plan) -> Table:
    """One row for each item, with its cost by part."""
    rows = []
    for (routine, every), rates in zip(plan.entries, plan.rates, strict=True):
        repairs = rates.repairs.item()
        # Little's law: failures present = failures per time × the time that each is present.
        delay = rates.failed.item() / repairs if repairs else math.inf
        rows.append(
            {
                "item": routine.name,
                "strategy": routine.strategy if plan.period else None,
                "every": every if plan.period else None,
                "interval": every * plan.period if plan.period else None,
                **{
                    name: part.item()
                    for name, part in zip(PARTS, routine.parts(rates), strict=True)
                },
                "cost_rate": cost_of(routine, rates),
                "time_to_detection": _finite(delay),
                "gas_lost": _finite(routine.gas(rates).item()),
            }
        )
    return rows


def parts(plan: Plan) -> Table:
    """The whole cost by part."""
    sums = np.sum([routine.parts(rates) for routine, rates in plan.items()], axis=(0, 2))
    costs = {"visits": plan.visits, **dict(zip(PARTS, sums.tolist(), strict=True))}
    return [{"part": part, "cost_rate": cost} for part, cost in costs.items()]


def cost_curve(plan: Plan, period: float, goal: tuple[float, float] | None) -> Table:
    """The cost by part against the period, with the plan's multiples and strategies kept."""
    low, high = goal or (period / _CURVE_SPAN, period * _CURVE_SPAN)
    periods = np.geomspace(min(low, period), max(high, period), _CURVE_POINTS)
    periods = np.union1d(periods, [period])
    sums, allowed = np.zeros((len(PARTS), len(periods))), np.full(len(periods), True)
    for routine, every in plan.entries:
        rates = routine.rates(every * periods)
        sums += routine.parts(rates)
        allowed &= routine.tolerates(rates)
    visits = plan.visit_cost / periods
    columns = {
        "period": periods,
        "cost_rate": visits + sums.sum(axis=0),
        "visits": visits,
        **dict(zip(PARTS, sums, strict=True)),
        "allowed": allowed,
    }
    return [{key: values[i].item() for key, values in columns.items()} for i in range(len(periods))]


def savings(plan: Plan, given: Plan, search: Search) -> Table:
    """What the plan saves over other ways of working, each of them at its best."""
    rivals = [("as given", given.period, given.cost, not given.breaches())]
    if len(plan.entries) > 1:
        one = replace(search, multiples=False).optimum(_RIVAL_TOLERANCE)
        # Where one period for everything cannot beat never going out, it has no best period.
        if search.pays(one):
            rivals.append(("one period", one.period, one.cost, True))
        rivals.append(("separate trips", None, _separate_trips(search), True))
    rivals.append(("never", None, search.neglect, True))
    return [
        {"plan": name, "period": at, "cost_rate": cost, "saving": cost - plan.cost, "allowed": fits}
        for name, at, cost, fits in rivals
        if math.isfinite(cost)
    ]


def proof(search: Search, optimum: Optimum) -> Table:
    """What was searched, and the cost that no plan in it can beat."""
    return [
        {
            "low": search.low,
            "high": search.high,
            "tried": optimum.periods_tried,
            "bound": optimum.bound,
        }
    ]


def _separate_trips(search: Search) -> float:
    """Each item has its own best interval, and pays for a whole visit each time."""
    return math.fsum(
        min(item.neglect, *(option.alone(search.visit_cost, search.low) for option in item.options))
        for item in search.items
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
