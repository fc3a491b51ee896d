"""Nodes of wear, between which functions are taken as linear, and the error of doing so.

Spreading an outcome x over the nodes a < x < b overstates f(x) by f'' (x - a)(b - x) / 2. A spread
keeps that second factor for each cell, so that the error can be worked out and taken off.
Where a policy makes f jump, two nodes stand side by side, one for each limit.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.wear.quadrature import Atoms
from relicheck.analytic.models.wear.runs import kept_share, run_length
from relicheck.analytic.models.wear.stage import prescribed
from relicheck.arrays import Flags, Floats
from relicheck.scenarios.models.wear import Subsystem, Thresholds, Wear

# The two nodes of a jump are this far apart, relative to their wear.
GAP = 1e-10
MOST_CORNERS = 8
MOST_ECHOES = 80
# A speed whose standard deviation is below this share of its mean makes thresholds echo.
NARROW = 0.3
# Where nodes go before anything is known: evenly, and closer towards wear 1.
FIRST_NODES = np.append(np.linspace(0, 1, 15)[:-1], [0.97, 0.995, 1])
# The share of the nodes that stays there, for the sake of states that a policy seldom visits.
RESERVE = 0.25


Pair = tuple[float, float]


class Echoes(NamedTuple):
    """The two nodes of each echo, and how sharp those beyond the limit on their number may be."""

    pairs: list[Pair]
    missing: float


class Spread(NamedTuple):
    """E f(X) = weights @ f - bends @ f'' for each row, with f by node and f'' by cell."""

    weights: Floats
    bends: Floats


@dataclass(frozen=True)
class Mesh:
    nodes: Floats
    # The wears between 0 and 1 at which functions may jump or have a corner. All are nodes.
    breaks: Floats

    @classmethod
    def first(cls, breaks: Floats) -> Self:
        return cls._placed(breaks, FIRST_NODES, np.arange(len(FIRST_NODES), dtype=float))

    @classmethod
    def _placed(cls, breaks: Floats, wears: Floats, counts: Floats) -> Self:
        """Nodes at the breaks, and between them so that about `counts` cells lie below `wears`."""
        ends = np.unique(np.clip(np.append(breaks, [0, 1]), 0, 1))
        nodes = [ends]
        levels = pairwise(np.interp(ends, wears, counts))
        for (low, high), is_jump in zip(levels, _is_jump(ends[:-1], ends[1:]), strict=True):
            cells = 1 if is_jump else max(2, round(high - low))
            nodes.append(np.interp(np.linspace(low, high, cells + 1)[1:-1], counts, wears))
        return cls(np.unique(np.concatenate(nodes)), ends[1:-1])

    def halved(self) -> "Mesh":
        return Mesh(np.union1d(self.nodes, (self.nodes[1:] + self.nodes[:-1]) / 2), self.breaks)

    def refined(self, errors: Floats, breaks: Floats) -> Self:
        """Twice the cells, placed to make the sum of these errors of the present cells least."""
        shares = RESERVE * np.diff(
            np.interp(self.nodes, FIRST_NODES, np.linspace(0, 1, len(FIRST_NODES)))
        )
        need = np.cbrt(errors)
        need = need if need.any() else np.ones(len(need))
        shares += (1 - RESERVE) * need / need.sum()
        counts = 2 * self._is_smooth().sum() * np.append(0, np.cumsum(shares))
        return self._placed(breaks, self.nodes, counts)

    def eased(self, wears: Iterable[float]) -> "Mesh":
        """With more nodes where cells would widen abruptly beyond one of these nodes.

        Short runs linger at the left node of a wide cell, as if they caused no wear. A policy that
        is free to choose would move its threshold across that cell to profit from it.
        """
        nodes = self.nodes
        for wear in wears:
            steps = (wear - nodes[np.searchsorted(nodes, wear) - 1]) * 1.3 ** np.arange(30)
            extra = wear + np.cumsum(steps)
            right = np.minimum(np.searchsorted(nodes, extra), len(nodes) - 1)
            room = np.minimum(nodes[right] - extra, extra - nodes[right - 1])
            nodes = np.union1d(nodes, extra[room > 0.8 * steps])
        return Mesh(nodes, self.breaks)

    def spread(self, atoms: Atoms, rows: int) -> Spread:
        size, widths = len(self.nodes), np.diff(self.nodes)
        cell = np.minimum(np.searchsorted(self.nodes, atoms.value, side="right"), size - 1) - 1
        share = np.minimum((atoms.value - self.nodes[cell]) / widths[cell], 1)
        left, right, both = (
            np.bincount(atoms.row * size + cell, atoms.weight * part, rows * size).reshape(rows, -1)
            for part in (1 - share, share, share * (1 - share))
        )
        return Spread(
            np.asarray(left + np.roll(right, 1, axis=1), dtype=float), both[:, :-1] * widths**2 / 2
        )

    def curvature(self, values: Floats) -> tuple[Floats, Floats]:
        """f'' in each cell, and how large it may be, from the second differences at its ends.

        The two are averaged where they agree. Beside a corner the smaller one prevails.
        """
        widths, smooth = np.diff(self.nodes), self._is_smooth()
        usable = np.pad(smooth[1:] & smooth[:-1] & ~np.isin(self.nodes[1:-1], self.breaks), 1)
        second = 2 * np.diff(np.diff(values) / widths) / (widths[1:] + widths[:-1])
        second = np.pad(second, 1) * usable
        a = np.where(usable[:-1], second[:-1], second[1:])
        b = np.where(usable[1:], second[1:], second[:-1])
        size = np.hypot(a, b)
        scale = np.where(size > 0, size, 1)
        return (a / scale) * (b / scale) * (a + b), size

    def _is_smooth(self) -> Flags:
        return ~_is_jump(self.nodes[:-1], self.nodes[1:])


def corners(part: Subsystem) -> Floats:
    """The wears at which the income bends most sharply."""
    wears, incomes = np.array(part.income).T
    bends = np.abs(np.diff(np.pad(np.diff(incomes) / np.diff(wears), 1)))
    inside = np.flatnonzero((wears > 0) & (wears < 1) & (bends > 0))
    return np.asarray(wears[inside[np.argsort(-bends[inside], kind="stable")[:MOST_CORNERS]]])


def jumps(steps: tuple[tuple[float, str], ...]) -> list[Pair]:
    """The two nodes at each threshold."""
    return [(wear * (1 - GAP), wear) for wear, _ in steps if 0 < wear < 1]


def approaches(part: Subsystem, period: float, policy: Thresholds) -> list[float]:
    """The wears a few runs short of each threshold, if runs are too short for a mesh to see.

    How far a run overshoots a threshold is settled there.
    """
    travel = distribution(part.wear_speed).mean * period
    runs = (1, 2, 4, 8) if travel < 0.02 else ()
    return [wear - (1 - wear) * travel * n for _, wear in jumps(policy.working) for n in runs]


def echoes(scenario: Wear, part: Subsystem, period: float, policy: Thresholds) -> Echoes:
    """The wears from which a nearly fixed speed leads just to a threshold.

    The future jumps there too, blurred by √n standard deviations of the speed after n runs. A mesh
    without them would blur the jumps away, and would look converged while doing so.
    """
    speed, scatter = (
        distribution(part.wear_speed).mean,
        math.sqrt(distribution(part.wear_speed).scv),
    )
    used = [a for a in part.action if a.name in dict(getattr(policy, a.when)).values()]
    # A jump that only a failure or a random action can lead to is smoothed, and echoes no further.
    sharp: list[Pair] = []
    smoothed: list[Pair] = []
    pending = deque((pair, 1) for pair in jumps(policy.working) if scatter < NARROW)
    while pending and len(sharp) < MOST_ECHOES:
        (low, high), runs = pending.popleft()
        low, high = low - 1e-13, high + 1e-13  # or rounding lets an echo lead into the jump
        # A pair widens by four standard deviations a run, until it spans half a run's wear.
        blur = min(4 * scatter, max(0.25 - 4 * scatter * (runs - 1), 0))
        for action in used:
            travel, share = speed * run_length(scenario, action, period), kept_share(action)
            start = (low - (1 - low) * travel * (1 + blur), high - (1 - high) * travel * (1 - blur))
            if share == 0 or travel == 0 or start[1] <= 0:
                continue
            seen = (start[0] / share, start[1] / share) if share else start
            steps = getattr(policy, action.when)
            if share and (
                seen[0] >= 1 or action.name not in prescribed(steps, np.clip(seen, 0, 1))
            ):
                continue
            goes_on = share and action.when == "working"
            (sharp if goes_on else smoothed).extend({start, seen})
            if goes_on and _sharpness(scatter, runs) > 1e-4:
                pending.append((seen, runs + 1))
    missing = _sharpness(scatter, pending[0][1]) if pending else 0
    return Echoes((sharp + smoothed)[:MOST_ECHOES], missing)


def _sharpness(scatter: float, runs: int) -> float:
    """How much of a pattern that repeats with each run's wear is left after so many runs."""
    return math.exp(-2 * math.pi**2 * scatter**2 * runs)


def _is_jump(left: Floats, right: Floats) -> Flags:
    return right - left < 1e3 * GAP * np.maximum(right, 1e-3)
