"""The exact optimum of a goal, or the reason why it has none."""

import math
from collections.abc import Sequence

import numpy as np

from relicheck.analytic.models.redundancy.goal import Goal, stated_goal
from relicheck.analytic.models.redundancy.menus import Menu, least_uses, makes, menus
from relicheck.analytic.models.redundancy.plant import Plant, unavailability
from relicheck.analytic.models.redundancy.search import TIE, Design, Found, cheapest, search
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.redundancy import Redundancy

# Probabilities of being impaired below which an element gets no more units. Each is tried only if
# the optimum under the one before is so small that what was left out could matter.
NEGLIGIBLE = (1e-18, 1e-50, 1e-200)


def optimum(scenario: Redundancy, goal: Goal) -> tuple[Design, Found]:
    check_goal(scenario, goal)
    found = _best(scenario, goal) if goal.counts_loss else _cheapest(scenario, goal)
    if found.design is None:
        raise InputError(_why_impossible(scenario, goal, proven=found.proven))
    return found.design, found


def check_goal(scenario: Redundancy, goal: Goal) -> None:
    """Refuse a goal that plainly has no best design."""
    _check_limits(scenario, goal)
    _check_bounded(scenario, goal)


def _check_limits(scenario: Redundancy, goal: Goal) -> None:
    least = np.sum([least_uses(element, goal) for element in scenario.element], axis=0)
    for resource in np.flatnonzero(least > goal.limits).tolist():
        needed = least[resource] * goal.steps[resource]
        raise InputError(
            f"{_limit(scenario, goal, resource)}, but the smallest design already uses "
            f"{needed:.12g}: raise the limit to at least that"
        )


def _best(scenario: Redundancy, goal: Goal) -> Found:
    plant, best = Plant.of(scenario), None
    for negligible in NEGLIGIBLE:
        choices = menus(scenario, goal, negligible)
        found = search(plant, choices, goal, best)
        best, left_out = found.design, sum(_left_out(menu, negligible) for menu in choices)
        if left_out <= TIE * found.score / 2:
            return found
    return found._replace(bound=max(found.bound - left_out, 0))


def _left_out(menu: Menu, negligible: float) -> float:
    """The most by which further units could have lowered the loss."""
    impaired = menu.chances[:, :-1].sum(axis=1)
    return float(impaired[impaired <= negligible].max(initial=0))


def _cheapest(scenario: Redundancy, goal: Goal) -> Found:
    unnoticed = max(goal.allowed_loss * TIE / 100 / len(scenario.element), NEGLIGIBLE[-1])
    return cheapest(Plant.of(scenario), menus(scenario, goal, unnoticed), goal)


def _check_bounded(scenario: Redundancy, goal: Goal) -> None:
    held_back = np.isfinite(goal.limits) | (goal.prices > 0)
    for element in scenario.element:
        harmless = element.output_when_down == scenario.full_output and not scenario.state
        free = [make for make in makes(element) if not goal.uses(make)[held_back].any()]
        if free and all(map(unavailability, free)) and not (element.max_units or harmless):
            names = " or ".join(quote(goal.resources[at]) for at in np.flatnonzero(held_back))
            reason = f"its units use no {names}" if names else "the goal has no limits"
            remedy = "say what a unit uses" if names else "set goal.limits"
            raise InputError(
                f"element {quote(element.name)}: max_units is missing and {reason}, so one more "
                f"unit is always better and no design is best: give max_units, or {remedy}"
            )


def _why_impossible(scenario: Redundancy, goal: Goal, *, proven: bool) -> str:
    if not proven:
        return (
            "goal: the search reached its limit of work with no design that meets the goal, and "
            "no proof that there is none: loosen the goal a little, or lower some max_units"
        )
    plant = Plant.of(scenario)
    unlimited = goal.unlimited()
    smallest = menus(scenario, unlimited, negligible=math.inf)
    if search(plant, smallest, goal.least(0)).design is None:
        return _why_limits_clash(scenario, goal, smallest)
    opening = f"goal.output is {stated_goal(scenario).output:.15g}, but"
    if goal.allowed_loss < 0:
        return f"{opening} must be below full_output, {scenario.full_output:.15g}"
    within = search(plant, menus(scenario, goal, NEGLIGIBLE[0]), goal.most_output()).design
    most = scenario.full_output * (1 - (within.loss if within else 1))
    if goal.allowed_loss == 0 and most == scenario.full_output:
        return f"{opening} units that can fail never give all of full_output: ask for less"
    wanted = _cheapest(scenario, unlimited).design if goal.limited() else None
    if wanted is None:
        return (
            f"{opening} the best design gives {most:.12g}: ask for less, or raise the max_units "
            "of the elements that lose most"
        )
    needs = " and ".join(
        f"{goal.resources[at]} {wanted.uses[at] * goal.steps[at]:.12g}"
        for at in np.flatnonzero(wanted.uses > goal.limits)
    )
    return (
        f"{opening} the best design within goal.limits gives {most:.12g}: ask for less, or allow "
        f"{needs}"
    )


def _why_limits_clash(scenario: Redundancy, goal: Goal, smallest: Sequence[Menu]) -> str:
    """Each limit can be met alone. Find one that can be raised to meet the others."""
    plant, limited = Plant.of(scenario), goal.limited()
    for resource in limited:
        found = search(plant, smallest, goal.with_limit(resource, math.inf).least(resource))
        if found.design:
            return (
                f"{_limit(scenario, goal, resource)}, but within the other limits the smallest "
                f"design uses {found.score * goal.steps[resource]:.12g}: raise it to at least that"
            )
    least = search(plant, smallest, goal.unlimited().least(limited[0])).design
    uses = least.uses * goal.steps if least else goal.limits
    enough = ", ".join(f"{goal.resources[at]} {uses[at]:.12g}" for at in limited)
    return f"goal.limits cannot all be met at once: these would be enough: {enough}"


def _limit(scenario: Redundancy, goal: Goal, resource: int) -> str:
    name = goal.resources[resource]
    return f"goal.limits.{name} is {stated_goal(scenario).limits[name]:.12g}"
