"""Decisions as plain data: whether two are alike, and one in words."""

import math

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.models import definition_of

# Periods and thresholds within this share of each other differ only by the solver's accuracy.
SAME_DECISION_TOL = 1e-3


def alike(first: object, second: object, tolerance: float = SAME_DECISION_TOL) -> bool:
    """Counts and names must be equal, and periods and thresholds within the relative tolerance."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(
            alike(first[key], second[key], tolerance) for key in first
        )
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(
            alike(a, b, tolerance) for a, b in zip(first, second, strict=True)
        )
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=tolerance)
    return first == second


def choices_in_words(scenario: Scenario, decision: Decision) -> str:
    """Only the kinds of choice that this scenario leaves to an optimizer."""
    definition = definition_of(scenario)
    keys = definition.choices(scenario) or definition.choice_keys
    return in_words({key: decision.get(key) for key in keys})


def in_words(choice: object) -> str:
    """A decision on one line: `period 46.9, every (valve node 2, line 1)`."""
    if isinstance(choice, dict):
        return ", ".join(f"{key} {_bracketed(value)}" for key, value in choice.items())
    if isinstance(choice, list):
        separator = ", " if choice and isinstance(choice[0], list) else " "
        return separator.join(map(in_words, choice))
    if isinstance(choice, float):
        return f"{float(f'{choice:.3g}'):g}"
    return "none" if choice is None else str(choice)


def _bracketed(value: object) -> str:
    return f"({in_words(value)})" if isinstance(value, dict | list) else in_words(value)
