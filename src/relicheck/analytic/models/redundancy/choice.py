"""The best design by either method, with the tables that put it in context."""

from dataclasses import replace
from typing import Any

from relicheck.analytic.contract import Request, Solution, Table
from relicheck.analytic.models.redundancy.decision import objective, resources_used, units_by_name
from relicheck.analytic.models.redundancy.first_order import condition_warning, first_order
from relicheck.analytic.models.redundancy.frontier import Point, frontier
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.lagrange import NotCoveredError, paper_design
from relicheck.analytic.models.redundancy.measures import solve
from relicheck.analytic.models.redundancy.optimum import NEGLIGIBLE, check_goal, optimum
from relicheck.analytic.models.redundancy.plant import installed
from relicheck.analytic.models.redundancy.search import TIE, Design, Found
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.redundancy import Redundancy


def optimize(scenario: Redundancy, request: Request) -> Solution:
    """The units to install for the scenario's goal, and the measures of that design."""
    goal = Goal.of(scenario)
    return (_published if request.method == "published" else _precise)(scenario, goal, request)


def _precise(scenario: Redundancy, goal: Goal, request: Request) -> Solution:
    best, found = optimum(scenario, goal)
    gap = 0.0 if found.proven else 1 - found.bound / found.score
    solution = _solved(scenario, best, request, proven=found.proven, gap=gap)
    if not found.proven:
        solution = replace(solution, notes=(*solution.notes, _why_unproven(goal, found, gap)))
    if not request.tables:
        return solution
    try:
        paper = paper_design(scenario, goal).design
    except NotCoveredError:
        paper = None
    return _with_tables(solution, scenario, goal, (best, found), paper)


def _published(scenario: Redundancy, goal: Goal, request: Request) -> Solution:
    check_goal(scenario, goal)
    try:
        paper = paper_design(scenario, goal)
    except NotCoveredError as reason:
        optimum(scenario, goal)  # an impossible goal has a more useful message
        raise InputError(
            f'method is "published", but the paper has no answer here: {reason}. Use "precise"'
        ) from None
    names = [element.name for element in scenario.element]
    continuous = dict(zip(names, paper.continuous.tolist(), strict=True))
    solution = _solved(
        scenario, paper.design, request, continuous=continuous, proven=False, gap=None
    )
    solution = replace(solution, notes=(*solution.notes, *paper.notes))
    if not request.tables:
        return solution
    try:
        exact = optimum(scenario, goal)
    except InputError as reason:
        return replace(solution, notes=(*solution.notes, f"The exact search fails: {reason}."))
    return _with_tables(solution, scenario, goal, exact, paper.design)


def _solved(scenario: Redundancy, design: Design, request: Request, **more: object) -> Solution:
    units = units_by_name(scenario, design.counts)
    chosen = scenario.with_decision({"units": units})
    decision = {"units": units, "uses": resources_used(chosen), **more}
    return replace(solve(chosen, request), decision=decision)


def _why_unproven(goal: Goal, found: Found, gap: float) -> str:
    if found.score * TIE**2 < NEGLIGIBLE[-1]:
        return f"The search stopped adding units where losses fell below {NEGLIGIBLE[-1]:g}."
    score = "lost output plus cost" if goal.prices.any() else "lost output"
    return (
        "The search reached a limit before it could prove this design best. No design lowers "
        f"{score if goal.counts_loss else goal.resources[0]} by more than {100 * gap:.3g}%."
    )


def _with_tables(
    solution: Solution,
    scenario: Redundancy,
    goal: Goal,
    exact: tuple[Design, Found],
    paper: Design | None,
) -> Solution:
    tables = dict(solution.tables)
    if paper:
        tables["comparison"] = _comparison(scenario, exact[0], paper)
    if points := _frontier(scenario, goal, *exact):
        tables["frontier"] = points
    return replace(solution, tables=tables)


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


def _frontier(scenario: Redundancy, goal: Goal, best: Design, found: Found) -> Table:
    if not scenario.resources():
        return []
    return [
        {
            "resource": goal.resources[0],
            "used": float(f"{point.uses[0] * goal.steps[0]:.14g}"),
            "output": scenario.full_output * (1 - point.loss),
            "lost_output": scenario.full_output * point.loss,
            "units": units_by_name(scenario, point.counts),
            "proven": proven,
            "optimum": point is best,
        }
        for point, proven in frontier(scenario, goal, Point(best, found.proven))
    ]
