"""Exact regret: the recommended decision against a new optimization in the stressed world.

That needs a scenario without `[reality]` that behaves as the world does. A swapped distribution and
`reality.set` always have one. For a broken assumption the solver's `equivalent` may know of one.
"""

import json
from collections.abc import Mapping
from typing import Any

from relicheck.analytic.contract import Objective, Request, Solution
from relicheck.analytic.models import solver_for
from relicheck.compare import studies
from relicheck.compare.stress.decisions import alike, in_words
from relicheck.compare.stress.study import Outcome, Row, failure
from relicheck.scenarios.base import Scenario, real_world
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import choices_in, definition_of


class Reoptimized(Outcome):
    # The columns of `regret_by_world`. None where there is a `problem`.
    row: Row | None


def reoptimize(world: Scenario, recommended: Mapping[str, Any], is_best: bool) -> Reoptimized:
    """`world` leaves open what the user's scenario does. `is_best` saves a search already made."""
    try:
        row = _regret(world, recommended, is_best=is_best)
    except Exception as error:  # the other worlds must not be lost; a note tells of a fault
        return Reoptimized(row=None, **failure(error))
    return Reoptimized(row=json.loads(json.dumps(row)), problem=None, is_fault=False)


def _regret(world: Scenario, recommended: Mapping[str, Any], *, is_best: bool) -> Row:
    solver, model = solver_for(world), _for_the_solver(world)
    # Always the precise method, since the world is no paper's approximation.
    request = Request(tables=False)
    _check_carried_out(world, recommended)
    own: Solution = solver.solve(model.with_decision(recommended), request)
    best: Solution = own if is_best else studies.optimizer_for(model).optimize(model, request)
    decision = recommended if is_best else best.decision
    _check_carried_out(world, decision)
    ours, our_error = _objective(model, recommended, own)
    theirs, their_error = _objective(model, decision, best)
    limit = definition_of(model).limit_in(decision)
    choices = choices_in(model.with_decision(decision))
    row = {
        "objective": ours.name,
        "recommended_feasible": bool(ours.feasible),
        "lower_bound": not (is_best or best.converged),
    }
    if not limit and alike(choices, choices_in(model.with_decision(recommended))):
        regret = error = 0.0
    else:
        row["optimum"] = limit or in_words(choices)
        regret = max((theirs.value - ours.value) * (1 if ours.larger_is_better else -1), 0.0)
        error = our_error + their_error
    if not ours.feasible:
        return row
    # The search proves its optimum only to the accuracy asked of it.
    high = regret + error + request.accuracy * abs(theirs.value)
    return row | {
        "regret": float(regret),
        "low": max(float(regret - error), 0.0),
        "high": float(high),
    }


def _for_the_solver(world: Scenario) -> Scenario:
    real = real_world(world)
    if not definition_of(real).breaks_assumptions(real):
        return real
    model = studies.optimizer_for(real).equivalent(real)
    if model is None:
        raise InputError("the solver cannot represent this world")
    return model


def _check_carried_out(world: Scenario, decision: Mapping[str, Any]) -> None:
    decided = world.with_decision(decision)
    if choices_in(real_world(decided)) != choices_in(decided):
        raise InputError("reality.set overrides a part of the decision")


def _objective(
    model: Scenario, decision: Mapping[str, Any], solution: Solution
) -> tuple[Objective, float]:
    """With its numerical error. Only a breach beyond that error makes a decision infeasible."""
    objective = studies.optimizer_for(model).objective
    measures = solution.measures.items()
    middle, *ends = (
        objective(
            model, decision, {name: value + side * error for name, (value, error) in measures}
        )
        for side in (0, -1, +1)
    )
    error = max(abs(end.value - middle.value) for end in ends)
    return middle._replace(feasible=any(end.feasible for end in ends)), error
