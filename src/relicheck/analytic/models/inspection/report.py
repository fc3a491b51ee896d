"""The notes and tables that explain an inspection plan: its limits, its costs and its savings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.models.inspection.branch_and_bound import Optimum, Search
from relicheck.analytic.models.inspection.plans import Plan
from relicheck.analytic.models.inspection.policies import PARTS, Policy
from relicheck.analytic.scalar_optimization import sublevel_end
from relicheck.scenarios.errors import InputError, quote, some_of
from relicheck.scenarios.models.inspection import Inspection

NEVER = "Inspecting does not pay at any period. The measures are the limits of never going out."

_MAX_NAMED = 3  # objects in one sentence
_PROBE_STEP = 1e-8  # a relative change in the period, too small for any slope to show
_MIN_JUMP = 1e-4  # so a relative rise in cost beyond this is a discontinuity
_CURVE_POINTS = 240  # enough for a smooth plot
# The curve runs this many times below and above the period, where no goal gives it a range.
_CURVE_SPAN = 10
# The share of their cost that the plans compared with are proven to, before a local search.
_BASELINE_TOL = 1e-3


def on_plan(plan: Plan) -> Iterator[str]:
    breaches = sorted(plan.breaches(), key=lambda breach: breach[0].cap / breach[1])
    for policy, share in breaches[:_MAX_NAMED]:
        yield (
            f"Object {quote(policy.name)} has an unavailability of {share:.6g}, above its "
            f"max_unavailability of {policy.cap:g}."
        )
    if more := breaches[_MAX_NAMED:]:
        yield f"The limit is also broken for {_names([policy.name for policy, _ in more])}."
    if any(math.isinf(policy.gas(rates).item()) for policy, rates in plan.items()):
        yield "Without patrols the line's leaks grow without limit, so gas_lost has no value."


def on_unused_keys(scenario: Inspection) -> Iterator[str]:
    if names := [o.name for o in scenario.object if o.detection < 1 and o.inspection_cost is None]:
        yield f"Every visit renews {_names(names)}, sound or failed, so detection plays no part."


def on_optimum(
    plan: Plan, unvisited: Sequence[str], search: Search, best: Optimum, anywhere: Optimum
) -> Iterator[str]:
    if not search.pays(best):
        yield (
            f"No period in goal.period costs less than not inspecting, at {search.limit_cost:.6g}. "
            f"A period of {anywhere.period:.6g} does, at {anywhere.cost:.6g}."
        )
    if unvisited:
        left = set(unvisited)
        excess = math.fsum(
            policy.total(rates) - policy.total(policy.limit_rates())
            for policy, rates in plan.items()
            if policy.name in left
        )
        yield (
            f"Visits do not pay for {_names(unvisited)}. The plan's multiple only stands in for "
            f"never: no visits at all would lower the cost rate by a further {excess:.3g}."
        )
    # Whether the period may be rounded only one way.
    for way, other, side in (("longer", "down", 1), ("shorter", "up", -1)):
        probe = replace(plan, period=best.period * (1 + side * _PROBE_STEP))
        if names := [policy.name for policy, _ in probe.breaches()]:
            yield (
                f"A {way} period would break the max_unavailability of {_names(names)}: "
                f"round it {other}."
            )
        elif probe.cost > plan.cost * (1 + _MIN_JUMP):
            yield f"A fixed life makes the cost jump at any {way} period: round it {other}."


def on_limit(search: Search, period: float, has_goal: bool) -> str:
    if not has_goal:
        return (
            "The cost still falls at the shortest period searched, a billionth of a life, because "
            "visits cost next to nothing: give visit_cost, or a lower limit in goal.period."
        )
    end = "lower" if period == search.low else "upper"
    return f"The best period lies on the {end} end of goal.period: a wider range may cost less."


def on_gap(optimum: Optimum) -> str:
    return (
        f"The search stopped at {optimum.evaluations} periods without ruling out a plan that is "
        f"cheaper by up to {100 * optimum.gap:.2g}%."
    )


def impossible_caps(search: Search) -> InputError:
    """Any cap can be met at a short enough interval, so the shortest one is to blame."""
    shortest = np.array([search.low])
    needs = [
        _need([option.policy for option in item.options], search.low)
        for item in search.items
        if math.isinf(item.costs(shortest, multiples=False).tied.item())
    ]
    lines = [line for _, line in sorted(needs)[:_MAX_NAMED]]
    if more := len(needs) - len(lines):
        lines.append(f"and {more} more objects, which need less")
    return InputError("\n".join(lines))


def _need(options: Sequence[Policy], low: float) -> tuple[float, str]:
    """The period that an object's cap calls for, and that in words."""
    name, cap = options[0].name, options[0].cap
    least = min(policy.unavailability(np.array([low])).item() for policy in options)
    enough = max(sublevel_end(policy.unavailability, low * 1e-100, low, cap) for policy in options)
    return enough, (
        f"object {quote(name)}: max_unavailability is {cap:g}, but no plan meets it with periods "
        f"from {low:g} up: start goal.period at {_rounded(enough, -1)} or less, or allow "
        f"{_rounded(least, 1)} or more"
    )


def _rounded(value: float, way: int) -> str:
    """Three digits, on the safe side."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{way * math.ceil(way * value / step) * step:.3g}"


def _names(names: Sequence[str]) -> str:
    return some_of([*map(quote, names)], _MAX_NAMED)


def items(plan: Plan) -> Table:
    """One row for each item, with its cost by part."""
    rows = []
    for (policy, every), rates in zip(plan.entries, plan.rates, strict=True):
        repairs = rates.repairs.item()
        # Little's law: failures present = failures per time × the time that each is present.
        delay = rates.failed.item() / repairs if repairs else math.inf
        rows.append(
            {
                "item": policy.name,
                "strategy": policy.strategy if plan.period else None,
                "every": every if plan.period else None,
                "interval": every * plan.period if plan.period else None,
                **dict(zip(PARTS, map(np.ndarray.item, policy.parts(rates)), strict=True)),
                "cost_rate": policy.total(rates),
                "time_to_detection": _finite(delay),
                "gas_lost": _finite(policy.gas(rates).item()),
            }
        )
    return rows


def parts(plan: Plan) -> Table:
    """The whole cost by part."""
    sums = np.sum([policy.parts(rates) for policy, rates in plan.items()], axis=(0, 2))
    costs = {"visits": plan.visits, **dict(zip(PARTS, sums.tolist(), strict=True))}
    return [{"part": part, "cost_rate": cost} for part, cost in costs.items()]


def cost_curve(plan: Plan, period: float, goal: tuple[float, float] | None) -> Table:
    """The cost by part against the period, with the plan's multiples and strategies kept."""
    low, high = goal or (period / _CURVE_SPAN, period * _CURVE_SPAN)
    periods = np.geomspace(min(low, period), max(high, period), _CURVE_POINTS)
    periods = np.union1d(periods, [period])
    sums, allowed = np.zeros((len(PARTS), len(periods))), np.full(len(periods), True)
    for policy, every in plan.entries:
        rates = policy.rates(every * periods)
        sums += policy.parts(rates)
        allowed &= policy.meets_cap(rates)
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
    baselines = [("as given", given.period, given.cost, not given.breaches())]
    if len(plan.entries) > 1:
        one = replace(search, multiples=False).optimum(_BASELINE_TOL)
        # Where one period for everything cannot beat no inspections, it has no best period.
        if search.pays(one):
            baselines.append(("one period", one.period, one.cost, True))
        separate = (item.standalone_cost(search.visit_cost, search.low) for item in search.items)
        baselines.append(("separate trips", None, math.fsum(separate), True))
    baselines.append(("never", None, search.limit_cost, True))
    return [
        {"plan": name, "period": at, "cost_rate": cost, "saving": cost - plan.cost, "allowed": fits}
        for name, at, cost, fits in baselines
        if math.isfinite(cost)
    ]


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
