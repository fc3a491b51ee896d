"""A graded subsystem is a finite decision process as it stands, with one step a period."""

from collections.abc import Mapping

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.models.wear.stage import NEW, Rating, Stage, chosen
from relicheck.arrays import Indices
from relicheck.scenarios.models.wear import GradedAction, GradedSubsystem


def stage(part: GradedSubsystem, period: float, policy: Mapping[str, str] | None) -> Stage:
    """With all actions open, or only those of a policy."""
    states = {grade: state for state, grade in enumerate(part.grades)}
    options: list[list[GradedAction]] = [[] for _ in states]
    for action in part.action:
        if (policy or {}).get(action.when, action.name) == action.name:
            options[states[action.when]].append(action)
    built = Stage.blank(len(states), max(map(len, options)), period)
    for state, actions in enumerate(options):
        for column, action in enumerate(actions):
            shares = np.array([*action.next.values()])
            targets = [states[grade] for grade in action.next]
            built.transitions[state, column, targets] = shares / shares.sum()
            built.income[state, column] = -action.cost
            built.names[state, column] = action.name
    return built


def rule(part: GradedSubsystem, built: Stage, actions: Indices) -> dict[str, str]:
    return dict(zip(part.grades, chosen(built.names, actions), strict=True))


def rate(part: GradedSubsystem, period: float) -> Rating:
    """The subsystem's own policy if it has one, or else the best."""
    built = stage(part, period, part.policy)
    best = built.process().solve(NEW)
    income = Value(best.gain, max(best.high - best.gain, best.gain - best.low))
    return Rating(rule(part, built, np.array(best.policy)), income, converged=best.converged)
