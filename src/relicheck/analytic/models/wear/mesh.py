"""An adaptive mesh of wear, with piecewise linear interpolation and its remainder term.

Sharing an outcome x between the nodes a < x < b overstates f(x) by f'' (x - a)(b - x) / 2. The
second factor is kept for each cell, so that the error can be estimated and subtracted. Nodes are
placed by equidistributing that error, and on the breakpoints: kinks of the income, thresholds of
the policy, and the discontinuities that these propagate. A jump has two nodes side by side, one for
each limit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from relicheck.analytic.models.wear.process import Problem
from relicheck.analytic.quadrature import Atoms
from relicheck.arrays import Flags, Floats
from relicheck.scenarios.models.wear import Subsystem, Thresholds

_JUMP_WIDTH = 1e-10  # between the two nodes of a jump, relative to their wear
_MAX_KINKS = 8  # of the income; each breakpoint adds panels to every integral
_MIN_RESOLVED_EXPOSURE = 0.02  # shorter runs stay within one cell of the first mesh
# Where nodes go before anything is known: evenly, and closer towards wear 1.
_INITIAL_NODES = np.append(np.linspace(0, 1, 15)[:-1], [0.97, 0.995, 1])
_RESERVED_SHARE = 0.25  # of the nodes stays so, for the states that a policy seldom visits
_MAX_WIDTH_RATIO = 4  # of the cells beside a break, beyond which a steep slope acts as a kink
_GROWTH = 1.3  # the ratio of neighbouring widths in a graded mesh

Pair = tuple[float, float]


class Interpolation(NamedTuple):
    """E f(X) = weights @ f - remainders @ f'' for each row, with f by node and f'' by cell."""

    weights: Floats
    remainders: Floats


@dataclass(frozen=True)
class Mesh:
    nodes: Floats
    # The wears between 0 and 1 at which functions may jump or have a kink. All are nodes.
    breaks: Floats

    @classmethod
    def initial(cls, breaks: Floats) -> Self:
        return cls._placed(breaks, _INITIAL_NODES, np.arange(len(_INITIAL_NODES), dtype=float))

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

    def refined(self, errors: Floats, breaks: Floats, growth: float = 2) -> Self:
        """`growth` times the cells, placed to make the sum of these errors of the cells least."""
        levels = np.linspace(0, 1, len(_INITIAL_NODES))
        shares = _RESERVED_SHARE * np.diff(np.interp(self.nodes, _INITIAL_NODES, levels))
        need = np.cbrt(errors)  # since a cell's error goes with the cube of its width
        need = need if need.any() else np.ones(len(need))
        shares += (1 - _RESERVED_SHARE) * need / need.sum()
        counts = growth * self._is_smooth().sum() * np.append(0, np.cumsum(shares))
        return self._placed(breaks, self.nodes, counts)

    def graded_beyond(self, wears: Iterable[float]) -> "Mesh":
        """With more nodes where cells would widen abruptly beyond one of these nodes.

        Short runs linger at the left node of a wide cell, as if they caused no wear. A policy that
        is free to choose would move its threshold across that cell to profit from it.
        """
        nodes = self.nodes
        for wear in wears:
            steps = (wear - nodes[np.searchsorted(nodes, wear) - 1]) * _GROWTH ** np.arange(30)
            extra = wear + np.cumsum(steps)
            right = np.minimum(np.searchsorted(nodes, extra), len(nodes) - 1)
            room = np.minimum(nodes[right] - extra, extra - nodes[right - 1])
            nodes = np.union1d(nodes, extra[room > 0.8 * steps])
        return Mesh(nodes, self.breaks)

    def interpolate(self, atoms: Atoms, rows: int) -> Interpolation:
        """The expectation under each row's point masses, as weights on the nodes."""
        size, widths = len(self.nodes), np.diff(self.nodes)
        cell = np.minimum(np.searchsorted(self.nodes, atoms.value, side="right"), size - 1) - 1
        share = np.minimum((atoms.value - self.nodes[cell]) / widths[cell], 1)
        place, upper, lower = atoms.row * size + cell, atoms.weight * share, 1 - share
        left, right, both = (
            np.bincount(place, part, rows * size).reshape(rows, -1)
            for part in (atoms.weight * lower, upper, upper * lower)
        )
        weights = np.asarray(left + np.roll(right, 1, axis=1), dtype=float)
        return Interpolation(weights, both[:, :-1] * widths**2 / 2)

    def curvature(self, values: Floats, kinks: Floats | None = None) -> tuple[Floats, Floats]:
        """f'' in each cell, and how large it may be, from the second differences at its ends.

        The two are averaged if the `kinks` of f are known. Otherwise every break counts as one, and
        the smaller of the two prevails where they differ, as they do beside a kink.
        """
        widths, smooth = np.diff(self.nodes), self._is_smooth()
        bends = np.isin(self.nodes[1:-1], self.breaks)
        if kinks is not None:
            is_abrupt = np.abs(np.diff(np.log(widths))) > np.log(_MAX_WIDTH_RATIO)
            bends &= is_abrupt | np.isin(self.nodes[1:-1], kinks)
        usable = np.pad(smooth[1:] & smooth[:-1] & ~bends, 1)
        second = 2 * np.diff(np.diff(values) / widths) / (widths[1:] + widths[:-1])
        second = np.pad(second, 1) * usable
        a = np.where(usable[:-1], second[:-1], second[1:])
        b = np.where(usable[1:], second[1:], second[:-1])
        size = np.hypot(a, b)
        if kinks is not None:
            return (a + b) / 2, size
        scale = np.where(size > 0, size, 1)
        return (a / scale) * (b / scale) * (a + b), size

    def _is_smooth(self) -> Flags:
        return ~_is_jump(self.nodes[:-1], self.nodes[1:])


class Meshes(NamedTuple):
    """A mesh for each status. The working one also holds the wear that an action leaves."""

    working: Mesh
    failed: Mesh

    @property
    def size(self) -> int:
        return len(self.working.nodes) + len(self.failed.nodes)


def income_kinks(part: Subsystem) -> Floats:
    """The wears at which the income bends most sharply."""
    wears, incomes = np.array(part.income).T
    kinks = np.abs(np.diff(np.pad(np.diff(incomes) / np.diff(wears), 1)))
    inside = np.flatnonzero((wears > 0) & (wears < 1) & (kinks > 0))
    return np.asarray(wears[inside[np.argsort(-kinks[inside], kind="stable")[:_MAX_KINKS]]])


def jumps(steps: tuple[tuple[float, str], ...]) -> list[Pair]:
    """The two nodes at each threshold."""
    return [(wear * (1 - _JUMP_WIDTH), wear) for wear, _ in steps if 0 < wear < 1]


def boundary_layer(problem: Problem, policy: Thresholds) -> list[float]:
    """The wears a few runs short of each threshold, if runs are too short for a mesh to see.

    How far a run overshoots a threshold is settled there.
    """
    exposure = problem.speed.mean * problem.period
    runs = (1, 2, 4, 8) if exposure < _MIN_RESOLVED_EXPOSURE else ()
    return [wear - (1 - wear) * exposure * n for _, wear in jumps(policy.working) for n in runs]


def _is_jump(left: Floats, right: Floats) -> Flags:
    return right - left < 1e3 * _JUMP_WIDTH * np.maximum(right, 1e-3)
