"""The choice of counts, crews and test intervals: the least cost for a target, or the reverse.

`designs` is what may be chosen, `bounds` a lower bound for a series, and `search` the method.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from relicheck.analytic.contract import Objective, Optimizer, Request, Solution, Table
from relicheck.analytic.models.system.optimizer.bounds import Solve
from relicheck.analytic.models.system.optimizer.designs import (
    as_decision,
    cost_of,
    decided,
    design_of,
    neighbours,
    variables_of,
)
from relicheck.analytic.models.system.optimizer.search import COST_TOL, Point, Search
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import System
from relicheck.scenarios.models.system.goal import SystemGoal, criterion_of, targets_of

MAX_NEIGHBOURS = 12  # that are listed beside the optimum, or simulated for its regret


def optimizer(solve: Solve) -> Optimizer[System]:
    return Optimizer(partial(_optimize, solve), _objective, _alternatives)


def _optimize(solve: Solve, scenario: System, request: Request) -> Solution:
    goal = _goal_of(scenario)
    if not (variables := variables_of(scenario, goal)):
        raise InputError(
            "nothing has a range to choose from: give a unit max_count, max_crews or "
            "test.min_interval, or the goal max_crews"
        )
    search = Search(scenario, goal, variables, solve, request)
    search.run()
    if (best := search.best) is None:
        raise InputError(_why_infeasible(search))
    choices, value = as_decision(variables, best.design), search.objective(best)
    facts = {
        "cost": best.cost,
        "proven": search.is_proven,
        "gap": 0.0 if search.is_proven else 1 - search.bound / value,
        "designs": _size(search),
        "solved": sum(point is not None for point in search.points.values()),
    }
    solution = solve(scenario.with_decision(choices), request)
    notes = (*solution.notes, *_notes(search, best, solution))
    return replace(
        solution,
        decision={**choices, **facts},
        tables={**solution.tables, "designs": _beside(search, best)} if request.tables else {},
        notes=notes,
        converged=solution.converged and search.is_proven,
    )


def _goal_of(scenario: System) -> SystemGoal:
    if scenario.goal is None:
        raise InputError(
            "goal is missing: add a [goal] table with a target, such as max_unavailability = "
            "0.001, or with a budget"
        )
    return scenario.goal


def _size(search: Search) -> int:
    return math.prod(len(variable.values) for variable in search.variables)


def _why_infeasible(search: Search) -> str:
    """With the design at the end of the ranges, to show how far off the goal is."""
    end = -1 if search.target else 0
    extreme = search.point(tuple(variable.values[end] for variable in search.variables))
    if search.obstacles and not extreme:
        return f"the designs cannot be solved, since {next(iter(search.obstacles.values()))}"
    none = "no design" if search.is_proven else f"none of the {len(search.points):,} designs tried"
    if search.target:
        reached = f": the costliest gives {extreme.value:.4g}" if extreme else ""
        return (
            f"goal.max_{search.measure} is {search.target:g}, but {none} meets it{reached}. "
            "Raise it, or widen the ranges"
        )
    cheapest = f": the cheapest costs {extreme.cost:g}" if extreme else ""
    return f"goal.budget is {search.goal.budget:g}, but {none} is within it{cheapest}. Raise it"


def _notes(search: Search, best: Point, solution: Solution) -> Iterator[str]:
    if not search.is_proven:
        objective = "cost" if search.target else search.measure
        bound = f" No design has a {objective} below {search.bound:.4g}." if search.bound else ""
        yield (
            f"This is the best of the {len(search.points):,} designs that were tried, and is not "
            f"proven optimal.{bound} Narrower ranges would allow a proof."
        )
    if search.obstacles and not search.is_proven:
        reason = next(iter(search.obstacles.values()))
        yield f"The solver could not reach {len(search.obstacles):,} of the designs: {reason}."
    value, error = solution.measures.get(search.measure, (0, 0))
    if search.target and value + error > search.target:
        yield "The design meets its target by less than the solver's error."
    if not best.cost:
        yield "This design costs nothing: give the units, the tests or the crews a cost."


def _beside(search: Search, best: Point) -> Table:
    """The optimum, the scenario's own design, and the designs one step from the optimum."""
    variables = search.variables
    designs = [("best", best.design), ("as given", design_of(variables, search.scenario))]
    for number, design in islice(neighbours(variables, best.design), MAX_NEIGHBOURS):
        designs.append((f"{variables[number].label} {design[number]:g}", design))
    return [
        {"design": label, "cost": one.cost, "value": one.value, "feasible": search.is_feasible(one)}
        for label, design in designs
        if (one := search.point(design))
    ]


def _objective(scenario: System, decision: Decision, measures: Mapping[str, float]) -> Objective:
    goal = _goal_of(scenario)
    name, cost = criterion_of(goal), cost_of(scenario.with_decision(decision), goal)
    value = measures.get(name, math.nan)
    if target := targets_of(goal).get(name):
        return Objective("cost", cost, larger_is_better=False, feasible=value <= target)
    is_affordable = cost <= (goal.budget or 0) * (1 + COST_TOL)
    return Objective(name, value, larger_is_better=False, feasible=is_affordable)


def _alternatives(scenario: System) -> dict[str, Mapping[str, Any]]:
    variables = variables_of(scenario, scenario.goal) if scenario.goal else []
    near = islice(neighbours(variables, design_of(variables, scenario)), MAX_NEIGHBOURS)
    return {
        f"{variables[number].label} {design[number]:g}": as_decision(variables, design)
        for number, design in near
        if decided(scenario, variables, design)
    }
