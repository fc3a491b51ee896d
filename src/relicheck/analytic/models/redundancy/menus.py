"""The ways to build each element that could be part of a best design.

Units are added one at a time, until `max_units` or a limit stops them, or until the element is so
seldom impaired that another cannot earn its price. Without measured states more working units are
never worse, so a way is also dropped if another uses no more and keeps at least as many working.
Measured states can break that order, and then every way stays.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.analytic.knapsack import undominated
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.plant import (
    Outcomes,
    enough_units,
    outcomes,
    unavailability,
)
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.redundancy import Element, Make, Redundancy

MOST_WAYS = 200_000
MOST_UNITS = 50_000
_MOST_NUMBERS = 2 * 10**7


class Menu(NamedTuple):
    """One row for each way to build an element."""

    counts: Indices  # units of each make
    uses: Floats
    chances: Floats  # of each outcome
    losses: Floats  # in each outcome, the same for all rows

    def select(self, rows: Indices | Flags) -> "Menu":
        return Menu(self.counts[rows], self.uses[rows], self.chances[rows], self.losses)

    def outcomes(self, row: int) -> Outcomes:
        return Outcomes(self.losses, self.chances[row])


class _Ways(NamedTuple):
    counts: Indices
    working: Floats  # the probabilities of 0, 1, ..., enough working units

    def select(self, rows: Indices | Flags) -> "_Ways":
        return _Ways(self.counts[rows], self.working[rows])


def makes(element: Element) -> list[Make]:
    return [make for make, _ in element.installed()]


def least_uses(element: Element, goal: Goal) -> Floats:
    """The least of each resource, taken alone, that the element can be built with."""
    return np.asarray(element.needed * np.min([goal.uses(m) for m in makes(element)], axis=0))


def menus(scenario: Redundancy, goal: Goal, negligible: float) -> list[Menu]:
    """An element that is impaired with a `negligible` probability gets no further unit."""
    least = [least_uses(element, goal) for element in scenario.element]
    spare = goal.limits - np.sum(least, axis=0)
    return [
        _Builder(scenario, element, goal, spare + own, negligible).menu()
        for element, own in zip(scenario.element, least, strict=True)
    ]


class _Builder:
    def __init__(
        self, scenario: Redundancy, element: Element, goal: Goal, room: Floats, negligible: float
    ) -> None:
        self.scenario, self.element, self.room = scenario, element, room
        self.uses = np.array([goal.uses(make) for make in makes(element)])
        self.unavailability = [unavailability(make) for make in makes(element)]
        self.worth = np.maximum(goal.counts_loss * self.uses @ goal.prices, negligible)
        self.most = element.max_units or math.inf
        self.matters = bool(scenario.state) or element.output_when_down < scenario.full_output

    def menu(self) -> Menu:
        enough = enough_units(self.scenario, self.element, self.most)
        empty = _Ways(np.zeros((1, len(self.uses)), dtype=np.intp), np.eye(1, enough + 1))
        ways = empty
        for make in range(len(self.uses)):
            ways = self._pruned(self._grown(ways, ways if self.scenario.mixing else empty, make))
        ways = ways.select(ways.counts.sum(axis=1) >= self.element.needed)
        ways = self._pruned(ways, finished=True)
        losses, chances = outcomes(self.scenario, self.element, ways.working)
        return Menu(ways.counts, ways.counts @ self.uses, chances, losses)

    def _grown(self, ways: _Ways, layer: _Ways, make: int) -> _Ways:
        """`ways`, and those that arise from `layer` with one, two, ... more units of a make."""
        layers, count = [ways], len(ways.counts)
        while len((layer := self._with_one_more(layer, make)).counts):
            count += len(layer.counts)
            layers.append(layer)
            too_many = count > MOST_WAYS or count * layer.working.shape[1] > _MOST_NUMBERS
            if too_many or len(layers) > MOST_UNITS:
                raise InputError(
                    f"element {quote(self.element.name)} can be built in too many ways to search: "
                    "give it a lower max_units or fewer options, or describe its units in groups"
                )
        return _Ways(*map(np.concatenate, zip(*layers, strict=True)))

    def _with_one_more(self, ways: _Ways, make: int) -> _Ways:
        counts = ways.counts.copy()
        counts[:, make] += 1
        units = counts.sum(axis=1)
        useful = self.matters & (ways.working[:, :-1].sum(axis=1) > self.worth[make])
        fits = (units <= self.most) & (counts @ self.uses <= self.room).all(axis=1)
        counts, before = _Ways(counts, ways.working).select(
            fits & (useful | (units <= self.element.needed))
        )
        q = self.unavailability[make]
        working = q * before
        working[:, -1] = before[:, -1]
        working[:, 1:] += (1 - q) * before[:, :-1]
        return _Ways(counts, working)

    def _pruned(self, ways: _Ways, *, finished: bool = False) -> _Ways:
        if self.scenario.state or len(self.uses) == 1:
            return ways
        weights = ways.counts @ self.uses
        costs = np.cumsum(ways.working[:, :-1], axis=1)
        if not finished:
            # What can still be added, and what must be, depend on the number of units.
            units = ways.counts.sum(axis=1)
            limited = units if self.element.max_units else np.minimum(units, self.element.needed)
            costs = np.column_stack([costs, np.maximum(self.element.needed - units, 0)])
            weights = np.column_stack([weights, limited])
        return ways.select(np.sort(undominated(weights, costs)))
