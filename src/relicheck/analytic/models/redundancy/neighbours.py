"""The neighbourhood of a design, which bounds its regret: one element changed, or two traded off.

They are screened by adding the changes in the elements' mean losses. The most promising are then
evaluated exactly, and the best that meet the goal are kept.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy.configurations import makes
from relicheck.analytic.models.redundancy.goal import Goal, units_by_name
from relicheck.analytic.models.redundancy.plant import Outcomes, Plant, configured, installed
from relicheck.analytic.models.redundancy.ugf import expected_loss
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.models.redundancy import Element, Redundancy

_MAX_NEIGHBOURS = 6  # few, since each may be simulated
_MAX_EVALUATED = 4 * _MAX_NEIGHBOURS  # more, since the screening is only first order


class _Change(NamedTuple):
    label: str
    element: int
    counts: Indices
    outcomes: Outcomes
    added: Floats  # resources


def alternatives(scenario: Redundancy) -> dict[str, Decision]:
    """Decisions near the installed design that meet the goal, best first. None without a goal."""
    if scenario.goal is None:
        return {}
    goal, plant, elements = Goal.of(scenario), Plant.of(scenario), installed(scenario)
    counts = [np.array([count for _, count in e.installed()]) for e in scenario.element]
    uses = sum(map(_uses, [goal] * len(counts), scenario.element, counts), 0 * goal.steps)
    changes = list(_changes(scenario, goal, counts))
    found = []
    for move in _promising(goal, changes, elements, expected_loss(plant, elements).value, uses):
        outcomes, units = list(elements), list(counts)
        for change in move:
            outcomes[change.element], units[change.element] = change.outcomes, change.counts
        loss = expected_loss(plant, outcomes).value
        score = goal.score(loss, sum((change.added for change in move), uses))
        if score < np.inf:
            label = " and ".join(change.label for change in move)
            found.append((score, loss, label, {"units": units_by_name(scenario, units)}))
    found.sort(key=lambda entry: entry[:2])
    return {label: decision for _, _, label, decision in found[:_MAX_NEIGHBOURS]}


def _promising(
    goal: Goal, changes: Sequence[_Change], elements: Sequence[Outcomes], loss: float, uses: Floats
) -> list[list[_Change]]:
    """Each change alone, and with the partner that suits it best."""
    owners = np.array([change.element for change in changes])
    worse = np.array([c.outcomes.mean() - elements[c.element].mean() for c in changes])
    added = np.array([change.added for change in changes])

    def estimate(more_loss: Floats, more_uses: Floats) -> Floats:
        after, used = loss + more_loss, uses + more_uses
        fits = (after <= goal.allowed_loss) & (used <= goal.limits).all(axis=-1)
        return np.where(fits, goal.counts_loss * after + used @ goal.prices, np.inf)

    estimates: dict[tuple[int, ...], float] = {}
    for first, owner in enumerate(owners):
        estimates[(first,)] = float(estimate(worse[first], added[first]))
        against = (owners != owner) & (worse * worse[first] < 0)
        pairs = np.where(against, estimate(worse + worse[first], added + added[first]), np.inf)
        second = int(np.argmin(pairs))
        if pairs[second] < np.inf:
            estimates[tuple(sorted((first, second)))] = float(pairs[second])
    best = sorted(estimates, key=estimates.__getitem__)[:_MAX_EVALUATED]
    return [[changes[index] for index in move] for move in best]


def _changes(scenario: Redundancy, goal: Goal, counts: Sequence[Indices]) -> Iterator[_Change]:
    for index, (element, now) in enumerate(zip(scenario.element, counts, strict=True)):
        for label, then in _variants(element, now):
            allowed = element.needed <= then.sum() <= (element.max_units or np.inf)
            if allowed and then.min() >= 0 and (scenario.mixing or np.count_nonzero(then) == 1):
                units = list(zip(makes(element), then.tolist(), strict=True))
                added = _uses(goal, element, then - now)
                yield _Change(label, index, then, configured(scenario, element, units), added)


def _variants(element: Element, counts: Indices) -> Iterator[tuple[str, Indices]]:
    one = np.eye(len(counts), dtype=np.intp)
    for index, make in enumerate(makes(element)):
        name = f"{element.name} ({make.name})" if element.option else element.name
        yield f"one more {name}", counts + one[index]
        yield f"one fewer {name}", counts - one[index]
    for (old, before), (new, after) in permutations(enumerate(element.option), 2):
        if counts[old]:
            label = f"{after.name} for {before.name} in {element.name}"
            yield label, counts + counts[old] * (one[new] - one[old])


def _uses(goal: Goal, element: Element, counts: Indices) -> Floats:
    return np.asarray(counts @ np.array([goal.uses(make) for make in makes(element)]))
