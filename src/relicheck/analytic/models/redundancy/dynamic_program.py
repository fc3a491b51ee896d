"""The state and transitions of the dynamic program: the UGF as sparse linear maps.

A partial design is a row of probabilities over a few knots (losses so far) and matches (parts of
measured states), so that one product advances many designs by an element. Whatever the remaining
elements are, the final loss is piecewise linear in the loss so far, so sharing each loss between
the two nearest kinks is exact. The kinks are

    product      none between 0 and 1
    bottleneck   the losses of the remaining elements
    additive     1 less each sum of them

Under `product`, and under `bottleneck` with two-state elements in order of rising loss, two knots
are enough, and the state is one number. Where more than `MAX_KNOTS` would be needed, a grid takes
their place in a way that can only lower the expected loss.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.models.redundancy.plant import Match, Plant
from relicheck.arrays import Floats, Indices

MAX_KNOTS = 256  # every partial design carries a probability for each
_MAX_KINKS = 16 * MAX_KNOTS  # sums of losses multiply, and beyond this they seldom save a knot


class Transition(NamedTuple):
    """Takes in one element. Its columns are first the knots, then the matches."""

    element: int
    step: sparse.csr_array  # from (column before, outcome) to column after
    knots: int
    min_loss: Floats  # the least final loss from each column; after the last stage, the loss itself
    exact: bool

    def expected(self, rows: Floats, probs: Floats, values: Floats) -> Floats:
        """The mean of the columns' values, for each row with each configuration of the element."""
        return np.asarray(rows @ (self.step @ values).reshape(rows.shape[1], -1) @ probs.T)

    def slopes(self, rows: Floats, probs: Floats, scale: float) -> Floats:
        """E max(1 - loss / scale, 0) for each extension: how much of a further loss would count."""
        return self.expected(rows, probs, np.maximum(1 - self.min_loss / scale, 0)).ravel()

    def advance(self, rows: Floats, probs: Floats) -> Floats:
        """Each row with its own configuration of the element."""
        joint = rows[:, :, None] * probs[:, None, :]
        return np.asarray(joint.reshape(len(rows), self.step.shape[0]) @ self.step)

    def dominance_keys(self, rows: Floats) -> Floats:
        """Columns such that a row which is lower in all of them ends no worse, whatever follows."""
        tails = np.cumsum(rows[:, self.knots - 1 : 0 : -1] if self.knots else rows[:, :0], axis=1)
        matches = rows[:, self.knots :]
        return np.hstack([tails, matches, -matches])


def transitions(
    plant: Plant, order: Sequence[int], losses: Sequence[Floats]
) -> Iterator[Transition]:
    """The transition for each element, in the given order."""
    knots, matches = np.zeros(0), [Match(0.0, plant.states)]
    all_kinks = _kinks(plant.rule, [losses[element] for element in order])
    for element, kinks in zip(order, all_kinks, strict=True):
        # The loss from each column in each outcome. Those that still fit a measured state are held.
        levels = losses[element]
        following = [after for match in matches for after in plant.follow(match, element, levels)]
        reached = np.append(plant.combine(knots[:, None], levels), [m.loss for m in following])
        held = np.zeros(len(reached), dtype=bool)
        held[len(knots) * len(levels) :] = [bool(match.states) for match in following]
        matches = [match for match in following if match.states]

        # The others are shared between the new knots on their two sides.
        knots, exact = _knots(plant.rule, reached[~held], kinks)
        below, above, part = _between(knots, reached[~held])
        if not exact and plant.rule == "bottleneck":
            part = np.floor(part)  # the final loss is convex here, so only rounding down is safe
        free = np.flatnonzero(~held)
        sources = np.concatenate([free, free, np.flatnonzero(held)])
        targets = np.concatenate([below, above, len(knots) + np.arange(len(matches))])
        shares = np.concatenate([1 - part, part, np.ones(len(matches))])
        shape = (len(reached), len(knots) + len(matches))
        least = np.array([min(state.loss for state in match.states) for match in matches])
        if element != order[-1]:  # a match may yet miss its states, and then lose by the rule
            least = np.minimum(least, [match.loss for match in matches])
        step = sparse.csr_array((shares, (sources, targets)), shape=shape)
        yield Transition(element, step, len(knots), np.append(knots, least), exact)


def _kinks(rule: str, losses: Sequence[Floats]) -> list[Floats | None]:
    """After each element, with 0 and 1. None where there are too many to be of use."""
    ends = np.array([0.0, 1.0])
    found: list[Floats | None] = [ends]
    for levels in reversed(losses[1:]):
        kinks = found[-1]
        if kinks is not None and rule == "bottleneck":
            kinks = np.union1d(kinks, levels)
        elif kinks is not None and rule == "additive":
            kinks = np.unique(np.maximum(kinks[:, None] - levels, 0).round(15))
            kinks = kinks if len(kinks) <= _MAX_KINKS else None
        found.append(kinks)
    return found[::-1]


def _knots(rule: str, reached: Floats, kinks: Floats | None) -> tuple[Floats, bool]:
    """The fewest knots that carry these losses, and whether they do so exactly."""
    knots = np.union1d(reached, 0.0)
    if kinks is not None:
        below, above, part = _between(kinks, reached)
        needed = kinks[np.union1d(np.append(below[part < 1], 0), above[part > 0])]
        knots = needed if len(needed) <= len(knots) else knots
    if len(knots) <= MAX_KNOTS:
        return knots, True
    if rule == "additive":
        return np.linspace(0, 1, MAX_KNOTS), False
    return knots[np.linspace(0, len(knots) - 1, MAX_KNOTS).astype(np.intp)], False


def _between(knots: Floats, losses: Floats) -> tuple[Indices, Indices, Floats]:
    """The knots on both sides of each loss, and the share that goes to the upper one."""
    above = np.searchsorted(knots, losses)
    below = np.maximum(above - 1, 0)
    width = np.where(above > 0, knots[above] - knots[below], 1)
    return below, above, (losses - knots[below]) / width
