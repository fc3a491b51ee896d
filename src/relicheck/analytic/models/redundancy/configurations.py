"""The design space: each element's non-dominated configurations of redundant units.

Units are added one at a time, until `max_units` or a limit stops them, or until the element is so
seldom impaired that another cannot earn its price. Without measured states more working units are
never worse, so a configuration is also dropped if another uses no more and has stochastically at
least as many working. Measured states can break that order, and then every configuration stays.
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

_MAX_CONFIGURATIONS = 200_000  # of one element: the search tries each with every partial design
_MAX_UNITS = 50_000  # of one make, which are added one at a time
_MAX_ENTRIES = 2 * 10**7  # probabilities held for one element, which bounds the memory


class Configurations(NamedTuple):
    """The configurations of one element, with a row for each."""

    counts: Indices  # units of each make
    uses: Floats
    probs: Floats  # of each outcome
    losses: Floats  # in each outcome, the same for all rows

    def select(self, rows: Indices | Flags) -> "Configurations":
        return Configurations(self.counts[rows], self.uses[rows], self.probs[rows], self.losses)

    def outcomes(self, row: int) -> Outcomes:
        return Outcomes(self.losses, self.probs[row])


class _Mixes(NamedTuple):
    """Mixes of units, while an element's configurations are being enumerated."""

    counts: Indices
    working: Floats  # the probabilities of 0, 1, ..., enough working units

    def select(self, rows: Indices | Flags) -> "_Mixes":
        return _Mixes(self.counts[rows], self.working[rows])


def makes(element: Element) -> list[Make]:
    return [make for make, _ in element.installed()]


def least_uses(element: Element, goal: Goal) -> Floats:
    """The least of each resource, taken alone, that the element can be built with."""
    return np.asarray(element.needed * np.min([goal.uses(m) for m in makes(element)], axis=0))


def design_space(scenario: Redundancy, goal: Goal, negligible: float) -> list[Configurations]:
    """Each element's configurations. One impaired with a `negligible` probability stops there."""
    least = [least_uses(element, goal) for element in scenario.element]
    spare = goal.limits - np.sum(least, axis=0)
    return [
        _Builder(scenario, element, goal, spare + own, negligible).build()
        for element, own in zip(scenario.element, least, strict=True)
    ]


class _Builder:
    """Enumerates one element's configurations, within the `room` that the others leave."""

    def __init__(
        self, scenario: Redundancy, element: Element, goal: Goal, room: Floats, negligible: float
    ) -> None:
        self.scenario, self.element, self.room = scenario, element, room
        self.uses = np.array([goal.uses(make) for make in makes(element)])
        self.unavailability = [unavailability(make) for make in makes(element)]
        self.break_even = np.maximum(goal.counts_loss * self.uses @ goal.prices, negligible)
        self.most = element.max_units or math.inf
        self.matters = bool(scenario.state) or element.output_when_down < scenario.full_output

    def build(self) -> Configurations:
        enough = enough_units(self.scenario, self.element, self.most)
        empty = _Mixes(np.zeros((1, len(self.uses)), dtype=np.intp), np.eye(1, enough + 1))
        mixes = empty
        for make in range(len(self.uses)):
            mixes = self._pruned(self._grown(mixes, mixes if self.scenario.mixing else empty, make))
        mixes = mixes.select(mixes.counts.sum(axis=1) >= self.element.needed)
        mixes = self._pruned(mixes, finished=True)
        losses, probs = outcomes(self.scenario, self.element, mixes.working)
        return Configurations(mixes.counts, mixes.counts @ self.uses, probs, losses)

    def _grown(self, mixes: _Mixes, layer: _Mixes, make: int) -> _Mixes:
        """`mixes`, and those that arise from `layer` with one, two, ... more units of a make."""
        layers, count = [mixes], len(mixes.counts)
        while len((layer := self._with_one_more(layer, make)).counts):
            count += len(layer.counts)
            layers.append(layer)
            too_many = count > _MAX_CONFIGURATIONS or count * layer.working.shape[1] > _MAX_ENTRIES
            if too_many or len(layers) > _MAX_UNITS:
                raise InputError(
                    f"element {quote(self.element.name)} can be built in too many ways to search: "
                    "give it a lower max_units or fewer options, or describe its units in groups"
                )
        return _Mixes(*map(np.concatenate, zip(*layers, strict=True)))

    def _with_one_more(self, mixes: _Mixes, make: int) -> _Mixes:
        """Each mix with one more unit of a make, where that fits and can pay."""
        counts = mixes.counts.copy()
        counts[:, make] += 1
        units = counts.sum(axis=1)
        useful = self.matters & (mixes.working[:, :-1].sum(axis=1) > self.break_even[make])
        fits = (units <= self.most) & (counts @ self.uses <= self.room).all(axis=1)
        kept = fits & (useful | (units <= self.element.needed))
        counts, before = counts[kept], mixes.working[kept]
        q = self.unavailability[make]
        working = q * before
        working[:, -1] = before[:, -1]
        working[:, 1:] += (1 - q) * before[:, :-1]
        return _Mixes(counts, working)

    def _pruned(self, mixes: _Mixes, *, finished: bool = False) -> _Mixes:
        """Without the dominated mixes."""
        if self.scenario.state or len(self.uses) == 1:
            return mixes
        weights = mixes.counts @ self.uses
        costs = np.cumsum(mixes.working[:, :-1], axis=1)
        if not finished:
            # What can still be added, and what must be, depend on the number of units.
            units = mixes.counts.sum(axis=1)
            limited = units if self.element.max_units else np.minimum(units, self.element.needed)
            costs = np.column_stack([costs, np.maximum(self.element.needed - units, 0)])
            weights = np.column_stack([weights, limited])
        return mixes.select(np.sort(undominated(weights, costs)))
