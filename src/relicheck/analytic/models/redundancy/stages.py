"""The fold of `evaluation`, as linear maps that advance many partial designs at once.

A partial design is a row of probabilities over a few knots (losses so far) and matches (parts of
measured states). Whatever the remaining elements are, the final loss is piecewise linear in the
loss so far, so sharing each loss between the two nearest kinks is exact. The kinks are

    product      none between 0 and 1
    bottleneck   the losses of the remaining elements
    additive     1 less each sum of them

Under `product`, and under `bottleneck` with two-state elements in order of rising loss, two knots
are enough, and the search becomes dynamic programming on one number. Where more than `MOST_KNOTS`
would be needed, a grid takes their place in a way that can only lower the expected loss.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.models.redundancy.plant import Match, Plant
from relicheck.arrays import Floats, Indices

MOST_KNOTS = 256
_MOST_KINKS = 16 * MOST_KNOTS


class Stage(NamedTuple):
    """Takes in one element. Its columns are first the knots, then the matches."""

    element: int
    step: sparse.csr_array  # from (column before, outcome) to column after
    knots: int
    floor: Floats  # the least final loss from each column; after the last stage, the loss itself
    exact: bool

    def expected(self, rows: Floats, chances: Floats, values: Floats) -> Floats:
        """The mean of the columns' values, for each row with each way to build the element."""
        return np.asarray(rows @ (self.step @ values).reshape(rows.shape[1], -1) @ chances.T)

    def advance(self, rows: Floats, chances: Floats) -> Floats:
        """Each row with its own way to build the element."""
        joint = rows[:, :, None] * chances[:, None, :]
        return np.asarray(joint.reshape(len(rows), self.step.shape[0]) @ self.step)

    def risks(self, rows: Floats) -> Floats:
        """Columns such that a row which is lower in all of them ends no worse, whatever follows."""
        tails = np.cumsum(rows[:, self.knots - 1 : 0 : -1] if self.knots else rows[:, :0], axis=1)
        matches = rows[:, self.knots :]
        return np.hstack([tails, matches, -matches])


def stages(plant: Plant, order: Sequence[int], losses: Sequence[Floats]) -> Iterator[Stage]:
    knots, matches = np.zeros(0), [Match(0.0, plant.states)]
    all_kinks = _kinks(plant.rule, [losses[element] for element in order])
    for element, kinks in zip(order, all_kinks, strict=True):
        levels = losses[element]
        following = [after for match in matches for after in plant.follow(match, element, levels)]
        reached = np.append(plant.combine(knots[:, None], levels), [m.loss for m in following])
        held = np.zeros(len(reached), dtype=bool)
        held[len(knots) * len(levels) :] = [bool(match.states) for match in following]
        matches = [match for match in following if match.states]

        knots, exact = _knots(plant.rule, reached[~held], kinks)
        below, above, part = _between(knots, reached[~held])
        if not exact and plant.rule == "bottleneck":
            part = np.floor(part)  # the final loss is convex here, so only rounding down is safe
        free = np.flatnonzero(~held)
        sources = np.concatenate([free, free, np.flatnonzero(held)])
        targets = np.concatenate([below, above, len(knots) + np.arange(len(matches))])
        shares = np.concatenate([1 - part, part, np.ones(len(matches))])
        shape = (len(reached), len(knots) + len(matches))
        floor = np.append(knots, [_floor(match, last=element == order[-1]) for match in matches])
        step = sparse.csr_array((shares, (sources, targets)), shape=shape)
        yield Stage(element, step, len(knots), floor, exact)


def _floor(match: Match, *, last: bool) -> float:
    measured = min(state.loss for state in match.states)
    return measured if last else min(measured, match.loss)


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
            kinks = kinks if len(kinks) <= _MOST_KINKS else None
        found.append(kinks)
    return found[::-1]


def _knots(rule: str, reached: Floats, kinks: Floats | None) -> tuple[Floats, bool]:
    """The fewest knots that carry these losses, and whether they do so exactly."""
    knots = np.union1d(reached, 0.0)
    if kinks is not None:
        below, above, part = _between(kinks, reached)
        needed = kinks[np.union1d(np.append(below[part < 1], 0), above[part > 0])]
        knots = needed if len(needed) <= len(knots) else knots
    if len(knots) <= MOST_KNOTS:
        return knots, True
    if rule == "additive":
        return np.linspace(0, 1, MOST_KNOTS), False
    return knots[np.linspace(0, len(knots) - 1, MOST_KNOTS).astype(np.intp)], False


def _between(knots: Floats, losses: Floats) -> tuple[Indices, Indices, Floats]:
    """The knots on both sides of each loss, and the share that goes to the upper one."""
    above = np.searchsorted(knots, losses)
    below = np.maximum(above - 1, 0)
    width = np.where(above > 0, knots[above] - knots[below], 1)
    return below, above, (losses - knots[below]) / width
