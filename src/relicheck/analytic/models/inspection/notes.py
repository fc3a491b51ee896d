"""What limits an answer, in whole sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from relicheck.analytic.models.inspection.minima import reach
from relicheck.analytic.models.inspection.plans import Plan, cost_of
from relicheck.analytic.models.inspection.routines import Routine
from relicheck.analytic.models.inspection.search import Optimum, Search
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.inspection import Inspection

NEVER = "Inspecting does not pay at any period. The measures are the limits of never going out."

_MOST_NAMED = 3
# A cost that rises by _JUMP within _NUDGE of the period has no slope there, but a step.
_NUDGE = 1e-8
_JUMP = 1e-4


def on_plan(plan: Plan) -> Iterator[str]:
    breaches = sorted(plan.breaches(), key=lambda breach: breach[0].cap / breach[1])
    for routine, share in breaches[:_MOST_NAMED]:
        yield (
            f"Object {quote(routine.name)} has an unavailability of {share:.6g}, above its "
            f"max_unavailability of {routine.cap:g}."
        )
    if more := breaches[_MOST_NAMED:]:
        yield f"The limit is also broken for {_names([routine.name for routine, _ in more])}."
    if any(math.isinf(routine.gas(rates).item()) for routine, rates in plan.items()):
        yield "Without patrols the line's leaks grow without limit, so gas_lost has no value."


def on_unused_keys(scenario: Inspection) -> Iterator[str]:
    if names := [o.name for o in scenario.object if o.detection < 1 and o.inspection_cost is None]:
        yield f"Every visit renews {_names(names)}, sound or failed, so detection plays no part."


def on_optimum(
    plan: Plan, left_alone: Sequence[str], search: Search, best: Optimum, anywhere: Optimum
) -> Iterator[str]:
    if not search.pays(best):
        yield (
            f"No period in goal.period costs less than not inspecting, at {search.neglect:.6g}. "
            f"A period of {anywhere.period:.6g} does, at {anywhere.cost:.6g}."
        )
    if left_alone:
        yield _on_left_alone(plan, left_alone)
    yield from _on_edges(plan, best.period)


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
        f"The search stopped at {optimum.periods_tried} periods without ruling out a plan that is "
        f"cheaper by up to {100 * optimum.gap:.2g}%."
    )


def impossible_caps(search: Search) -> InputError:
    """Any cap can be met at a short enough interval, so the shortest one is to blame."""
    shortest = np.array([search.low])
    needs = [
        _need([option.routine for option in item.options], search.low)
        for item in search.items
        if math.isinf(item.costs(shortest, multiples=False).tied.item())
    ]
    lines = [line for _, line in sorted(needs)[:_MOST_NAMED]]
    if more := len(needs) - len(lines):
        lines.append(f"and {more} more objects, which need less")
    return InputError("\n".join(lines))


def _on_edges(plan: Plan, period: float) -> Iterator[str]:
    """Whether the period may be rounded only one way."""
    for way, other, side in (("longer", "down", 1), ("shorter", "up", -1)):
        nudged = Plan(period * (1 + side * _NUDGE), plan.visit_cost, plan.entries)
        if names := [routine.name for routine, _ in nudged.breaches()]:
            yield (
                f"A {way} period would break the max_unavailability of {_names(names)}: "
                f"round it {other}."
            )
        elif nudged.cost > plan.cost * (1 + _JUMP):
            yield f"A fixed life makes the cost jump at any {way} period: round it {other}."


def _on_left_alone(plan: Plan, names: Sequence[str]) -> str:
    left = set(names)
    excess = math.fsum(
        cost_of(routine, rates) - cost_of(routine, routine.neglected())
        for routine, rates in plan.items()
        if routine.name in left
    )
    return (
        f"Visits do not pay for {_names(names)}. The plan's multiple only stands in for never: "
        f"no visits at all would lower the cost rate by a further {excess:.3g}."
    )


def _need(options: Sequence[Routine], low: float) -> tuple[float, str]:
    """The period that an object's cap calls for, and that in words."""
    name, cap = options[0].name, options[0].cap
    least = min(routine.unavailability(np.array([low])).item() for routine in options)
    enough = max(reach(routine.unavailability, low * 1e-100, low, cap) for routine in options)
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
    more = len(names) - _MOST_NAMED
    return ", ".join(map(quote, names[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")
