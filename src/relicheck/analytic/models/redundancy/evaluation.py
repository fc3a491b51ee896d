"""The distribution of a plant's loss, by folding in one element at a time.

This is the universal generating function: equal losses are collected after each element, so the
2^n states are never listed. Outcomes that may still end in a measured state are kept apart until
they no longer can, so nothing is ever subtracted.

Where too many levels arise, near ones are replaced by their mean. Under `product` that changes no
expected value, and `bottleneck` never needs it. Under `additive` the final loss min(1, x + rest)
is concave in the loss x so far. By Jensen's inequality, replacing levels by their mean can then
only raise the expected loss, and spreading them to the ends of their cell can only lower it. The
two folds enclose the truth.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.contract import Value
from relicheck.analytic.models.redundancy.plant import Match, Outcomes, Plant
from relicheck.arrays import Floats

EPSILON = sys.float_info.epsilon
# The levels that one fold may carry, summed over its elements: as a rule, and when refined.
LEVELS = 2**20
MOST_LEVELS = 2**26
_LEVELS_FOR_RANKING = 2**18
_CELLS = (2**10, 2**20)


@dataclass(frozen=True)
class Fold:
    """The loss of the elements folded in so far."""

    plant: Plant
    cells: int
    spread: bool
    matches: Sequence[tuple[Match, float]]
    free: Outcomes = field(default_factory=lambda: Outcomes(np.zeros(0), np.zeros(0)))
    merged: bool = False

    @classmethod
    def start(cls, plant: Plant, cells: int, *, spread: bool = False) -> "Fold":
        return cls(plant, cells, spread, [(Match(0.0, plant.states), 1.0)])

    def add(self, index: int, element: Outcomes) -> "Fold":
        matches, left = [], []
        for match, chance in self.matches:
            following = self.plant.follow(match, index, element.losses)
            for after, both in zip(following, chance * element.chances, strict=True):
                if after.states:
                    matches.append((after, both))
                else:
                    left.append((after.loss, both))
        fold = replace(self, matches=matches, free=Outcomes(*np.reshape(left, (-1, 2)).T))
        # In pieces, since two elements with thousands of levels each would fill the memory.
        step = max(_CELLS[1] // max(len(self.free.losses), 1), 1)
        for start in range(0, len(element.losses), step):
            piece = slice(start, start + step)
            losses = self.plant.combine(self.free.losses[:, None], element.losses[piece])
            fold = fold._with(losses, np.outer(self.free.chances, element.chances[piece]))
        return fold

    def finish(self) -> Outcomes:
        """The distribution, once every element is in. Each match then fits just one state."""
        losses = np.array([match.states[0].loss for match, _ in self.matches])
        chances = np.array([chance for _, chance in self.matches])
        return _distinct(_joined(self.free, losses, chances))

    def _with(self, losses: Floats, chances: Floats) -> "Fold":
        free = _joined(self.free, losses, chances)
        if not self.merged:
            free = _distinct(free)
            if len(free.losses) <= self.cells or self.plant.rule == "bottleneck":
                return replace(self, free=free)
        coarsen = _spread if self.spread else _merged
        return replace(self, free=coarsen(free, self.cells), merged=True)


def fold(
    plant: Plant, elements: Sequence[Outcomes], levels: int = LEVELS, *, spread: bool = False
) -> Fold:
    start = Fold.start(plant, _cells(levels, elements), spread=spread)
    return _add_all(start, elements, range(len(elements)))


def expected_loss(plant: Plant, elements: Sequence[Outcomes], accuracy: float = 1) -> Value:
    """The mean loss, and the most by which merging levels can have raised it."""
    if plant.rule != "additive":
        return Value(_coarsest(plant, elements).mean(), 0.0)
    levels = LEVELS
    while True:
        above = fold(plant, elements, levels)
        value = above.finish().mean()
        below = fold(plant, elements, levels, spread=True) if above.merged else above
        error = abs(value - below.finish().mean())
        if error <= max(accuracy, rounding(elements)) * value or levels >= MOST_LEVELS:
            return Value(value, error)
        levels *= 8


def chance_of_loss(plant: Plant, elements: Sequence[Outcomes]) -> float:
    """Merging never touches the level of no loss, so this is exact under every rule."""
    return min(_coarsest(plant, elements).chance_of_loss(), 1.0)


def rounding(elements: Sequence[Outcomes]) -> float:
    """An estimate of the relative error that floating point leaves in a sum over the states."""
    return EPSILON * sum(16 + len(element.losses) for element in elements)


def losses_caused(plant: Plant, elements: Sequence[Outcomes]) -> list[Value]:
    """For each element, how much less the plant would lose if it always passed the full output."""
    additive = plant.rule == "additive"
    cells = _cells(_LEVELS_FOR_RANKING, elements) if additive else 1

    def means(*, spread: bool) -> Iterator[Floats]:
        start = Fold.start(plant, cells, spread=spread)
        for index, others in _all_but_one(start, elements, range(len(elements))):
            yield _given_each_outcome(others, index, elements[index].losses)

    above = list(means(spread=False))
    below = list(means(spread=True)) if additive else above
    caused = []
    for (_, chances), high, low in zip(elements, above, below, strict=True):
        doubt = abs(high - low) + high * rounding(elements)
        value, error = chances @ (high - high[-1]), chances[:-1] @ (doubt[:-1] + doubt[-1])
        caused.append(Value(float(value), float(error)))
    return caused


def _given_each_outcome(others: Fold, index: int, losses: Floats) -> Floats:
    """The plant's mean loss in each outcome of the one element that is not yet in the fold."""
    plant, free = others.plant, others.free
    means = np.array([plant.combine(free.losses, loss) @ free.chances for loss in losses])
    for match, chance in others.matches:
        following = plant.follow(match, index, losses)
        means += [chance * (end.states[0].loss if end.states else end.loss) for end in following]
    return means


def _all_but_one(
    outside: Fold, elements: Sequence[Outcomes], inside: range
) -> Iterator[tuple[int, Fold]]:
    """Each element with the fold of all the others, by halving: n log n steps in place of n²."""
    if len(inside) == 1:
        yield inside[0], outside
        return
    first, second = inside[: len(inside) // 2], inside[len(inside) // 2 :]
    yield from _all_but_one(_add_all(outside, elements, second), elements, first)
    yield from _all_but_one(_add_all(outside, elements, first), elements, second)


def _coarsest(plant: Plant, elements: Sequence[Outcomes]) -> Outcomes:
    return _add_all(Fold.start(plant, cells=1), elements, range(len(elements))).finish()


def _add_all(fold: Fold, elements: Sequence[Outcomes], indices: range) -> Fold:
    for index in indices:
        fold = fold.add(index, elements[index])
    return fold


def _cells(levels: int, elements: Sequence[Outcomes]) -> int:
    fewest, most = _CELLS
    return min(max(levels // sum(len(element.losses) - 1 for element in elements), fewest), most)


def _joined(first: Outcomes, losses: Floats, chances: Floats) -> Outcomes:
    return Outcomes(np.append(first.losses, losses), np.append(first.chances, chances))


def _distinct(outcomes: Outcomes) -> Outcomes:
    """Collect the losses that are equal but for their last eight bits, in rising order."""
    bits = (outcomes.losses.view(np.int64) + 128) >> 8
    return _collected(outcomes, np.unique(bits, return_inverse=True)[1])


def _merged(outcomes: Outcomes, cells: int) -> Outcomes:
    """One level for each cell. No loss and total loss stay as they are."""
    losses = outcomes.losses
    return _collected(outcomes, np.ceil(losses * cells).astype(np.intp) + (losses == 1))


def _collected(outcomes: Outcomes, group: NDArray[np.intp]) -> Outcomes:
    chances = np.bincount(group, outcomes.chances)
    sums = np.bincount(group, outcomes.chances * outcomes.losses)
    possible = chances > 0
    return Outcomes(sums[possible] / chances[possible], chances[possible].astype(float))


def _spread(outcomes: Outcomes, cells: int) -> Outcomes:
    """Each level shared between the two ends of its cell, so that the mean stays."""
    part, whole = np.modf(outcomes.losses * cells)
    cell = whole.astype(np.intp)
    chances = np.bincount(cell, outcomes.chances * (1 - part), cells + 2)
    chances += np.bincount(cell + 1, outcomes.chances * part, cells + 2)
    return Outcomes(np.arange(cells + 1) / cells, chances[:-1].astype(float))
