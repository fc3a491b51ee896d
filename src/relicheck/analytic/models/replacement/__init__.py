"""Preventive replacement: the cost of age and block replacement, and each part's best interval."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from relicheck.analytic.contract import Objective, Optimizer, Request, Solution, Solver, Value
from relicheck.analytic.models.replacement import report
from relicheck.analytic.models.replacement.parts import solved_part
from relicheck.analytic.models.replacement.report import Choice
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.replacement import Replacement
from relicheck.scenarios.spec import parse

_FACTORS = {
    "half the interval": 0.5,
    "an interval 20% shorter": 0.8,
    "an interval 25% longer": 1.25,
    "twice the interval": 2,
}


def solve(scenario: Replacement, request: Request) -> Solution:
    """The measures at the scenario's own intervals, and at the best ones where it gives none."""
    plan = _plan(scenario, request, [part.is_open for part in scenario.part])
    solution = _solution(scenario, request, plan)
    if not solution.decision:
        return solution
    return replace(solution, notes=(report.chosen_intervals(plan), *solution.notes))


def optimize(scenario: Replacement, request: Request) -> Solution:
    """Each part's best interval under its own policy, or the finding that none pays."""
    return _solution(scenario, request, _plan(scenario, request, [True] * len(scenario.part)))


def _plan(scenario: Replacement, request: Request, searched: Sequence[bool]) -> list[Choice]:
    if request.method == "published":
        raise InputError(
            "--method is published, but replacement has no approximation to reproduce: its "
            "textbook formulas are exact, and are what the default method works out"
        )
    plan = []
    for part, is_searched in zip(scenario.part, searched, strict=True):
        solved = solved_part(scenario, part, request.accuracy)
        interval = solved.optimum.interval if is_searched else part.planned_interval
        plan.append(Choice(solved, interval, is_searched))
    return plan


def _solution(scenario: Replacement, request: Request, plan: Sequence[Choice]) -> Solution:
    by_part = {one.name: one.solved.measures(one.interval) for one in plan}
    costs = zip(*(own["cost_rate"] for own in by_part.values()), strict=True)
    measures = {"cost_rate": Value(*map(math.fsum, costs))}
    for part, own in by_part.items():
        measures |= {f"{name}[{part}]": value for name, value in own.items()}
    chosen = [one for one in plan if one.is_searched]
    decision = {
        "interval": {one.name: report.finite(one.interval) for one in chosen},
        "outcome": {one.name: one.outcome for one in chosen},
    }
    notes = list(report.notes(scenario, plan))
    rough = [name for name, one in measures.items() if one.error > request.accuracy * one.value]
    if rough := [name for name in rough if request.wants(name)]:
        notes.append(report.on_accuracy(rough))
    tables = report.tables(plan, scenario.goal.minimize) if request.tables else {}
    return Solution(measures, decision if chosen else {}, tables, tuple(notes), not rough)


def objective(
    scenario: Replacement, decision: Decision, measures: Mapping[str, float]
) -> Objective:
    """The total cost rate, or the mean unavailability of all the parts."""
    if scenario.goal.minimize == "cost_rate":
        return Objective("cost_rate", measures["cost_rate"], larger_is_better=False)
    down = sum(part.count * measures[f"unavailability[{part.name}]"] for part in scenario.part)
    mean = down / sum(part.count for part in scenario.part)
    return Objective("mean unavailability", mean, larger_is_better=False)


def alternatives(scenario: Replacement) -> dict[str, Decision]:
    """All intervals longer or shorter together, and none at all where that can be simulated."""
    own = {part.name: report.finite(part.planned_interval) for part in scenario.part}
    if not any(own.values()) or not all(part.has_cycles for part in scenario.part):
        return {}
    found: dict[str, Decision] = {
        label: {"interval": {name: one and factor * one for name, one in own.items()}}
        for label, factor in _FACTORS.items()
    }
    if not any(part.ages_for_ever for part in scenario.part):
        found["running to failure"] = {"interval": dict.fromkeys(own)}
    return found


def equivalent(world: Replacement) -> Replacement | None:
    """An induced failure that takes no time only adds its cost to that of a planned replacement."""
    reality = world.reality
    if reality.preventive_delay or reality.preventive_miss:
        return None
    if any(part.has_times for part in world.part):
        return None
    data = world.to_dict()
    del data["reality"]
    for part in data["part"]:
        induced = reality.induced_failure * part["failure_cost"]
        part["preventive_cost"] = part.get("preventive_cost", 0) + induced
    return parse(type(world), data, "reality")


SOLVER = Solver(solve, Optimizer(optimize, objective, alternatives, equivalent, is_quick=True))
