"""The objective of a maintenance policy, and the neighbouring decisions that bound its regret."""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Objective
from relicheck.analytic.models.wear.process import shortest_period
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.models.wear import STATUSES, GradedSubsystem, Subsystem, Wear

_STEP = 1.25  # the factor on a period, and on the γt that it takes from new to reach a threshold
_MAX_VARIED = 3  # more subsystems are changed together, and only so many grades are tried


def objective(scenario: Wear, decision: Decision, measures: Mapping[str, float]) -> Objective:
    return Objective("income_rate", measures["income_rate"], larger_is_better=True)


def alternatives(scenario: Wear) -> dict[str, Decision]:
    """A few decisions near the one that the scenario carries, each under a label in words."""
    policy = {part["name"]: part["policy"] for part in scenario.to_dict()["subsystem"]}
    changes: dict[str, dict[str, Any]] = {}
    for part in scenario.subsystem:
        rule = policy[part.name]
        nearby = _swaps(part, rule) if isinstance(part, GradedSubsystem) else _shifts(part, rule)
        for words, changed in nearby:
            whose = part.name if len(policy) <= _MAX_VARIED else "wherever it applies"
            changes.setdefault(f"{whose}: {words}", {})[part.name] = changed
    found: dict[str, Decision] = {
        label: {"period": scenario.period, "policy": policy | change}
        for label, change in changes.items()
    }
    if scenario.goal:
        own = scenario.period
        low, high = max(scenario.goal.period[0], shortest_period(scenario)), scenario.goal.period[1]
        periods = [own / _STEP] if low < own and low <= high else []
        periods += [own * _STEP] if own < high else []
        for period in (min(max(period, low), high) for period in periods):
            label = f"a {'longer' if period > own else 'shorter'} period, {period:.4g}"
            found[label] = {"period": period, "policy": policy}
    return found


def _shifts(part: Subsystem, rule: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every threshold earlier or later; and another action where there is no threshold to move."""
    for words, factor in (("act at less wear", 1 / _STEP), ("act at more wear", _STEP)):
        moved = {
            status: [[factor * x / (1 - x + factor * x), name] for x, name in rule[status]]
            for status in STATUSES
        }
        if any(0 < x < 1 for status in STATUSES for x, _ in rule[status]):
            yield words, moved
    for status in STATUSES:
        (_, always), *later = rule[status]
        others = [a.name for a in part.action if a.when == status and a.name != always]
        if others and not later:
            yield f"{others[0]} when {status}", rule | {status: [[0.0, others[0]]]}


def _swaps(part: GradedSubsystem, rule: dict[str, str]) -> Iterator[tuple[str, dict[str, str]]]:
    """Another action in one grade, preferably that of a grade next to it."""
    places = {grade: place for place, grade in enumerate(part.grades)}

    def distance(grade: str, name: str) -> int:
        gaps = (abs(places[other] - places[grade]) for other in rule if rule[other] == name)
        return min(gaps, default=len(places))

    swaps = [(a.when, a.name) for a in part.action if rule.get(a.when, a.name) != a.name]
    for grade, name in sorted(swaps, key=lambda swap: distance(*swap))[:_MAX_VARIED]:
        yield f"{name} in grade {grade}", rule | {grade: name}
