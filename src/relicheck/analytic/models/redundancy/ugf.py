"""The distribution of a plant's loss, by the universal generating function (UGF).

The elements' distributions are composed one at a time through the structure function, and equal
losses are collected after each, so the 2^n states are never listed. Outcomes that may still end in
a measured state are kept apart until they no longer can, so nothing is ever subtracted.

Where too many levels arise, near ones are replaced by their mean. Under `product` that changes no
expected value, and `bottleneck` never needs it. Under `additive` the final loss min(1, x + rest) is
concave in the loss x so far. By Jensen's inequality, replacing levels by their mean can then only
raise the expected loss, and spreading them to the ends of their cell can only lower it. The two
results enclose the truth.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.models.redundancy.plant import Match, Outcomes, Plant
from relicheck.arrays import Floats, Indices

EPSILON = sys.float_info.epsilon
_LEVELS = 2**20  # the work allowed at first: levels of loss, summed over the elements
_MAX_LEVELS = 2**26  # the same, after refinement
_RANKING_LEVELS = 2**18  # fewer, since ranking composes each element log n times
_MIN_CELLS = 2**10  # of the grid on which levels merge, however many elements there are
_MAX_CELLS = 2**20  # bounds the memory
_ROUNDINGS_PER_ELEMENT = 16  # a safety factor, enough in test_the_error_covers_the_rounding


@dataclass(frozen=True)
class UGF:
    """The distribution of the loss of the elements composed so far.

    `matches` may still end in a measured state, and `free` cannot. Beyond `cells` levels, near ones
    are `merged`: to their mean, or to the ends of their cell if `spread`.
    """

    plant: Plant
    cells: int
    spread: bool
    matches: Sequence[tuple[Match, float]]
    free: Outcomes = field(default_factory=lambda: Outcomes(np.zeros(0), np.zeros(0)))
    merged: bool = False

    @classmethod
    def start(cls, plant: Plant, cells: int, *, spread: bool = False) -> "UGF":
        return cls(plant, cells, spread, [(Match(0.0, plant.states), 1.0)])

    def add(self, index: int, element: Outcomes) -> "UGF":
        """Compose with one more element, which is the plant's `index`-th."""
        matches, left = [], []
        for match, prob in self.matches:
            following = self.plant.follow(match, index, element.losses)
            for after, both in zip(following, prob * element.probs, strict=True):
                if after.states:
                    matches.append((after, both))
                else:
                    left.append((after.loss, both))
        ugf = replace(self, matches=matches, free=Outcomes(*np.reshape(left, (-1, 2)).T))
        # In pieces, since two elements with thousands of levels each would fill the memory.
        step = max(_MAX_CELLS // max(len(self.free.losses), 1), 1)
        for start in range(0, len(element.losses), step):
            piece = slice(start, start + step)
            losses = self.plant.combine(self.free.losses[:, None], element.losses[piece])
            ugf = ugf.including(losses, np.outer(self.free.probs, element.probs[piece]))
        return ugf

    def add_all(self, elements: Sequence[Outcomes], indices: range | None = None) -> "UGF":
        return reduce(lambda ugf, i: ugf.add(i, elements[i]), indices or range(len(elements)), self)

    def finish(self) -> Outcomes:
        """The distribution, once every element is in. Each match then fits just one state."""
        losses = np.array([match.states[0].loss for match, _ in self.matches])
        probs = np.array([prob for _, prob in self.matches])
        return _distinct(_joined(self.free, losses, probs))

    def including(self, losses: Floats, probs: Floats) -> "UGF":
        """With these further levels of loss, merged if they become too many."""
        free = _joined(self.free, losses, probs)
        if not self.merged:
            free = _distinct(free)
            if len(free.losses) <= self.cells or self.plant.rule == "bottleneck":
                return replace(self, free=free)
        coarsen = _spread if self.spread else _merged
        return replace(self, free=coarsen(free, self.cells), merged=True)


def compose(plant: Plant, elements: Sequence[Outcomes], cells: int | None = None) -> UGF:
    """The UGF of the whole plant. Even one cell keeps P(loss > 0) exact under every rule."""
    return UGF.start(plant, cells or _cells(_LEVELS, elements)).add_all(elements)


def expected_loss(plant: Plant, elements: Sequence[Outcomes], accuracy: float = 1) -> Value:
    """The mean loss, and the most by which merging levels can have raised it."""
    if plant.rule != "additive":
        return Value(compose(plant, elements, cells=1).finish().mean(), 0.0)
    levels = _LEVELS
    while True:
        cells = _cells(levels, elements)
        above = compose(plant, elements, cells)
        value = above.finish().mean()
        below = UGF.start(plant, cells, spread=True).add_all(elements) if above.merged else above
        error = abs(value - below.finish().mean())
        if error <= max(accuracy, rounding(elements)) * value or levels >= _MAX_LEVELS:
            return Value(value, error)
        levels *= 8


def rounding(elements: Sequence[Outcomes]) -> float:
    """An estimate of the relative error that floating point leaves in a sum over the states."""
    return EPSILON * sum(_ROUNDINGS_PER_ELEMENT + len(element.losses) for element in elements)


def losses_caused(plant: Plant, elements: Sequence[Outcomes]) -> list[Value]:
    """Improvement potential: how much less the plant would lose if an element were perfect."""
    additive = plant.rule == "additive"
    cells = _cells(_RANKING_LEVELS, elements) if additive else 1

    def means(*, spread: bool) -> list[Floats]:
        rests = _all_but_one(UGF.start(plant, cells, spread=spread), elements, range(len(elements)))
        return [_given_each_outcome(rest, index, elements[index].losses) for index, rest in rests]

    above = means(spread=False)
    below = means(spread=True) if additive else above
    caused = []
    for (_, probs), high, low in zip(elements, above, below, strict=True):
        errors = abs(high - low) + high * rounding(elements)
        value, error = probs @ (high - high[-1]), probs[:-1] @ (errors[:-1] + errors[-1])
        caused.append(Value(float(value), float(error)))
    return caused


def _given_each_outcome(others: UGF, index: int, losses: Floats) -> Floats:
    """The plant's mean loss in each outcome of the one element that is not yet in the UGF."""
    plant, free = others.plant, others.free
    means = np.array([plant.combine(free.losses, loss) @ free.probs for loss in losses])
    for match, prob in others.matches:
        following = plant.follow(match, index, losses)
        means += [prob * (end.states[0].loss if end.states else end.loss) for end in following]
    return means


def _all_but_one(
    outside: UGF, elements: Sequence[Outcomes], inside: range
) -> Iterator[tuple[int, UGF]]:
    """Each element with the UGF of all the others, by halving: n log n steps in place of n²."""
    if len(inside) == 1:
        yield inside[0], outside
        return
    first, second = inside[: len(inside) // 2], inside[len(inside) // 2 :]
    yield from _all_but_one(outside.add_all(elements, second), elements, first)
    yield from _all_but_one(outside.add_all(elements, first), elements, second)


def _cells(levels: int, elements: Sequence[Outcomes]) -> int:
    steps = sum(len(element.losses) - 1 for element in elements)
    return min(max(levels // steps, _MIN_CELLS), _MAX_CELLS)


def _joined(first: Outcomes, losses: Floats, probs: Floats) -> Outcomes:
    return Outcomes(np.append(first.losses, losses), np.append(first.probs, probs))


def _distinct(outcomes: Outcomes) -> Outcomes:
    """Collect the losses that are equal but for their last eight bits, in rising order."""
    bits = (outcomes.losses.view(np.int64) + 128) >> 8
    return _collected(outcomes, np.unique(bits, return_inverse=True)[1])


def _merged(outcomes: Outcomes, cells: int) -> Outcomes:
    """One level for each cell. No loss and total loss stay as they are."""
    losses = outcomes.losses
    return _collected(outcomes, np.ceil(losses * cells).astype(np.intp) + (losses == 1))


def _collected(outcomes: Outcomes, group: Indices) -> Outcomes:
    probs = np.bincount(group, outcomes.probs)
    sums = np.bincount(group, outcomes.probs * outcomes.losses)
    possible = probs > 0
    return Outcomes(sums[possible] / probs[possible], probs[possible].astype(float))


def _spread(outcomes: Outcomes, cells: int) -> Outcomes:
    """Each level shared between the two ends of its cell, so that the mean stays."""
    part, whole = np.modf(outcomes.losses * cells)
    cell = whole.astype(np.intp)
    probs = np.bincount(cell, outcomes.probs * (1 - part), cells + 2)
    probs += np.bincount(cell + 1, outcomes.probs * part, cells + 2)
    return Outcomes(np.arange(cells + 1) / cells, probs[:-1].astype(float))
