"""The best design by either method, with the tables that put it in context.

The exact method truncates each element's configurations where a further unit is negligible, and
checks afterwards that this left the optimum unchanged. Where a goal is infeasible or unbounded,
relaxed goals are solved to say what would be enough.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relicheck.analytic.contract import Request, Solution, Table
from relicheck.analytic.models.redundancy.beam_search import (
    TIE_TOL,
    Design,
    Incumbent,
    cheapest,
    search,
)
from relicheck.analytic.models.redundancy.configurations import (
    Configurations,
    design_space,
    least_uses,
    makes,
)
from relicheck.analytic.models.redundancy.goal import (
    Goal,
    objective,
    resources_used,
    stated_goal,
    units_by_name,
)
from relicheck.analytic.models.redundancy.measures import solve
from relicheck.analytic.models.redundancy.pareto import Point, frontier
from relicheck.analytic.models.redundancy.plant import Plant, installed, unavailability
from relicheck.analytic.models.redundancy.published import (
    NotCoveredError,
    condition_warning,
    first_order,
    paper_design,
)
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.redundancy import Redundancy

_Tables = dict[str, Table]

# Probabilities of being impaired below which an element gets no more units. Each is tried only if
# the optimum under the one before is so small that what was left out could matter.
_CUTOFFS = (1e-18, 1e-50, 1e-200)


def optimize(scenario: Redundancy, request: Request) -> Solution:
    """The units to install for the scenario's goal, and the measures of that design."""
    goal = Goal.of(scenario)
    if request.method == "published":
        return _published(scenario, goal, request)
    best, found = _optimum(scenario, goal)
    gap = 0.0 if found.proven else 1 - found.bound / found.score
    solution = _solved(scenario, best, request, proven=found.proven, gap=gap)
    if not found.proven:
        solution = replace(solution, notes=(*solution.notes, _why_unproven(goal, found, gap)))
    if not request.tables:
        return solution
    try:
        paper = paper_design(scenario, goal)[0]
    except NotCoveredError:
        paper = None
    tables = _tables(scenario, goal, Point(best, found.proven), paper)
    return replace(solution, tables={**solution.tables, **tables})


def _published(scenario: Redundancy, goal: Goal, request: Request) -> Solution:
    _check_goal(scenario, goal)
    try:
        paper, counts, notes = paper_design(scenario, goal)
    except NotCoveredError as reason:
        _optimum(scenario, goal)  # an impossible goal has a more useful message
        raise InputError(
            f'method is "published", but the paper has no answer here: {reason}. Use "precise"'
        ) from None
    continuous = {e.name: x for e, x in zip(scenario.element, counts.tolist(), strict=True)}
    solution = _solved(scenario, paper, request, continuous=continuous, proven=False, gap=None)
    tables = dict(solution.tables)
    if request.tables:
        try:
            best, found = _optimum(scenario, goal)
        except InputError as reason:
            notes.append(f"The exact search fails: {reason}.")
        else:
            tables |= _tables(scenario, goal, Point(best, found.proven), paper)
    return replace(solution, tables=tables, notes=(*solution.notes, *notes))


def _solved(scenario: Redundancy, design: Design, request: Request, **more: object) -> Solution:
    units = units_by_name(scenario, design.counts)
    chosen = scenario.with_decision({"units": units})
    decision = {"units": units, "uses": resources_used(chosen), **more}
    return replace(solve(chosen, request), decision=decision)


def _why_unproven(goal: Goal, found: Incumbent, gap: float) -> str:
    if found.score * TIE_TOL**2 < _CUTOFFS[-1]:
        return f"The search stopped adding units where losses fell below {_CUTOFFS[-1]:g}."
    score = "lost output plus cost" if goal.prices.any() else "lost output"
    return (
        "The search reached a limit before it could prove this design best. No design lowers "
        f"{score if goal.counts_loss else goal.resources[0]} by more than {100 * gap:.3g}%."
    )


def _comparison(scenario: Redundancy, best: Design, paper: Design) -> Table:
    """Both designs, evaluated exactly. The shortfall is in the terms of the goal."""
    rows: list[dict[str, Any]] = []
    scores = []
    for method, design in (("precise", best), ("published", paper)):
        solution = _solved(scenario, design, Request(tables=False))
        lost = solution.measures["lost_output"].value
        worth = objective(scenario, solution.decision, {"lost_output": lost})
        scores.append(-worth.value if worth.larger_is_better else worth.value)
        chosen = scenario.with_decision(solution.decision)
        elements = installed(chosen)
        rows.append(
            {
                "method": method,
                **solution.decision,
                "lost_output": lost,
                "first_order": scenario.full_output * first_order(chosen, elements).loss(elements),
                "shortfall": scores[-1] - scores[0],
                "meets_goal": worth.feasible,
                "condition_holds": condition_warning(chosen, elements) is None,
            }
        )
    return rows


def _tables(scenario: Redundancy, goal: Goal, best: Point, paper: Design | None) -> _Tables:
    tables = {"comparison": _comparison(scenario, best.design, paper)} if paper else {}
    if scenario.resources() and (points := frontier(scenario, goal, best)):
        tables["frontier"] = [
            {
                "resource": goal.resources[0],
                "used": float(f"{design.uses[0] * goal.steps[0]:.14g}"),
                "output": scenario.full_output * (1 - design.loss),
                "lost_output": scenario.full_output * design.loss,
                "units": units_by_name(scenario, design.counts),
                "proven": proven,
                "optimum": design is best.design,
            }
            for design, proven in points
        ]
    return tables


def _optimum(scenario: Redundancy, goal: Goal) -> tuple[Design, Incumbent]:
    _check_goal(scenario, goal)
    found = _best(scenario, goal) if goal.counts_loss else _cheapest(scenario, goal)
    if found.design is None:
        raise InputError(_why_impossible(scenario, goal, proven=found.proven))
    return found.design, found


def _check_goal(scenario: Redundancy, goal: Goal) -> None:
    """Refuse a goal that is plainly infeasible or unbounded."""
    least = np.sum([least_uses(element, goal) for element in scenario.element], axis=0)
    for resource in np.flatnonzero(least > goal.limits).tolist():
        needed = least[resource] * goal.steps[resource]
        raise InputError(
            f"{_limit(scenario, goal, resource)}, but the smallest design already uses "
            f"{needed:.12g}: raise the limit to at least that"
        )
    constrained = np.isfinite(goal.limits) | (goal.prices > 0)
    for element in scenario.element:
        harmless = element.output_when_down == scenario.full_output and not scenario.state
        free = [make for make in makes(element) if not goal.uses(make)[constrained].any()]
        if free and all(map(unavailability, free)) and not (element.max_units or harmless):
            names = " or ".join(quote(goal.resources[at]) for at in np.flatnonzero(constrained))
            reason = f"its units use no {names}" if names else "the goal has no limits"
            remedy = "say what a unit uses" if names else "set goal.limits"
            raise InputError(
                f"element {quote(element.name)}: max_units is missing and {reason}, so one more "
                f"unit is always better and no design is best: give max_units, or {remedy}"
            )


def _best(scenario: Redundancy, goal: Goal) -> Incumbent:
    plant, found = Plant.of(scenario), Incumbent(None, math.inf, 0.0)
    for negligible in _CUTOFFS:
        space = design_space(scenario, goal, negligible)
        found = search(plant, space, goal, found.design)
        # The most by which further units could have lowered the loss.
        impaired = (configs.probs[:, :-1].sum(axis=1) for configs in space)
        left_out = sum(float(p[p <= negligible].max(initial=0)) for p in impaired)
        if left_out <= TIE_TOL * found.score / 2:
            return found
    return found._replace(bound=max(found.bound - left_out, 0))


def _cheapest(scenario: Redundancy, goal: Goal) -> Incumbent:
    cutoff = max(goal.allowed_loss * TIE_TOL / 100 / len(scenario.element), _CUTOFFS[-1])
    return cheapest(Plant.of(scenario), design_space(scenario, goal, cutoff), goal)


def _why_impossible(scenario: Redundancy, goal: Goal, *, proven: bool) -> str:
    if not proven:
        return (
            "goal: the search reached its limit of work with no design that meets the goal, and "
            "no proof that there is none: loosen the goal a little, or lower some max_units"
        )
    plant = Plant.of(scenario)
    unlimited = goal.unlimited()
    smallest = design_space(scenario, unlimited, negligible=math.inf)
    if search(plant, smallest, goal.least(0)).design is None:
        return _why_limits_conflict(scenario, goal, smallest)
    opening = f"goal.output is {stated_goal(scenario).output:.15g}, but"
    if goal.allowed_loss < 0:
        return f"{opening} must be below full_output, {scenario.full_output:.15g}"
    within = search(plant, design_space(scenario, goal, _CUTOFFS[0]), goal.most_output()).design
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


def _why_limits_conflict(
    scenario: Redundancy, goal: Goal, smallest: Sequence[Configurations]
) -> str:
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
