"""The time to failure as a linear function of order statistics, by recursion on a lattice.

In state s the time is t = y + x / g(s), at the common age x. The intercept y stays as it is until a
failure at age x leads to s', and adds x (1 / g(s) - 1 / g(s')) to it. Given the state at age x, the
lives that have ended are independent and below x. So the distribution K_s'(x, y) of the intercept
is a mixture of shifted K_s, over the age and the unit of the last failure, with weights d Π F^k.

Ages are divided into cells, and y lies on a lattice, where a shift is shared between the two
nearest points. Only positive terms are added, so tiny probabilities keep their digits. Both steps
are of second order, and are halved together for Richardson extrapolation.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relicheck.analytic import safety_factors
from relicheck.analytic.fault_tree import Down, cut_set_incidence
from relicheck.analytic.markov.transient import STEPS, Absorption
from relicheck.analytic.repairable.deterministic_path import TIE_TOL
from relicheck.analytic.repairable.state_graph import State
from relicheck.analytic.unrepaired.common_age import Cells, CommonAge
from relicheck.arrays import Floats

SIZES = (32, 64, 128, 256, 512, 1024, 2048)  # cells of age, and points of the lattice
MIN_SIZES = 4  # that an error can be estimated from
ORDER = 3  # of the Gauss rule in a cell
MAX_WORK = 2e8  # transitions times the size squared, for one lattice: about two seconds
MAX_DEPTH = 500  # failures, beyond which the weights F^k leave the range of floating point
TAIL_TOL = 1e-13  # the share of the probability that the cells may leave out at either end
MAX_REACHES = 6  # the ages that get an equal share of the cells below them


def failure_by(
    scale: CommonAge, horizon: float, cut_sets: Sequence[Down], accuracy: float
) -> Absorption | None:
    """The unreliability and each cut set. None if there are too many states."""
    steps = sum(int((each.targets >= 0).sum()) for each in scale.transitions) + len(scale.speeds)
    sizes = [size for size in SIZES if steps * size**2 <= MAX_WORK]
    if len(sizes) < MIN_SIZES or scale.down.sum(axis=1).max() > MAX_DEPTH:
        return None
    recursion = _Recursion(scale, horizon, cut_sets)
    levels: list[Floats] = []
    for size in sizes:
        levels.append(recursion.curves(size))
        if len(levels) >= MIN_SIZES:
            found = _extrapolated(levels)
            if (found.errors <= accuracy * found.curves[-1]).all():
                break
    return found


def _extrapolated(levels: list[Floats]) -> Absorption:
    changes = np.diff(levels[-MIN_SIZES:], axis=0)
    limits = levels[1 - MIN_SIZES :] + changes / 3
    earlier, last = np.abs(np.diff(limits[:, -1], axis=0))
    errors = safety_factors.LATTICE_CHANGE * np.maximum(last, earlier / 4)
    errors += safety_factors.LATTICE_CORRECTION * np.abs(changes[-1, -1]) / 3
    return Absorption(limits[-1], errors + safety_factors.MIN_LATTICE_ERROR * levels[-1][-1])


class _Recursion:
    """What all lattices share: the ages that matter, and the range of each state's intercept."""

    def __init__(self, scale: CommonAge, horizon: float, cut_sets: Sequence[Down]) -> None:
        self._scale, self._horizon = scale, horizon
        self._fatal = [transitions.fatal() for transitions in scale.transitions]
        self._kinds = [cut_set_incidence(each.downs, cut_sets) for each in self._fatal]
        # By state: the unit and the state of each failure that leads to it.
        self._entries: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for units, sources, _, targets in scale.transitions:
            for source, target in zip(sources[targets >= 0], targets[targets >= 0], strict=True):
                self._entries[int(target)].append((units[0], int(source)))
        self._order = np.argsort(scale.down.sum(axis=1), kind="stable").tolist()
        reaches = np.unique(horizon * scale.speeds) * (1 + TIE_TOL)
        chosen = np.linspace(0, len(reaches) - 1, MAX_REACHES).astype(int)
        self._reaches = reaches[np.unique(chosen)]
        self._ages, self._shares = self._spacing()
        self._low, self._high = self._intercepts()

    def curves(self, size: int) -> Floats:
        """The probability of each kind of failure by each time, on one lattice."""
        scale, ages = self._scale, self._ages
        edges = np.interp(np.linspace(0, 1, size + 1), self._shares, ages)
        corners = np.append(scale.corners, self._reaches)
        cells = Cells(scale, np.union1d(edges, corners[corners < ages[-1]]), ORDER)
        step = max((self._high - self._low).max(), 1e-6 * self._horizon) / size
        times = self._horizon * np.arange(1, STEPS + 1) / STEPS
        flows = [cells.flows(each) for each in self._fatal]
        curves = np.zeros((STEPS, self._kinds[0].shape[1]))
        last_use = {s: state for state in self._order for _, s in self._entries[state]}
        held: dict[int, tuple[int, Floats]] = {}
        for state in self._order:
            held[state] = first, masses = self._distribution(state, held, cells, step)
            rows = [np.flatnonzero(each.sources == state) for each in self._fatal]
            if any(map(len, rows)):
                spans = cells.edges / scale.speeds[state] / step
                is_by = _within(masses, times / step - first, spans)
                if not scale.down[state, list(scale.random)].any():
                    # Fixed lives alone end at a certain time, which the lattice would blur.
                    for cell in np.flatnonzero(np.diff(cells.edges) == 0):
                        is_by[cell] = self._time_at(cells.edges[cell]) <= times * (1 + TIE_TOL)
                for row, flow, kinds in zip(rows, flows, self._kinds, strict=True):
                    curves += (flow[row] @ is_by).T @ kinds[row]
            held = {s: kept for s, kept in held.items() if last_use.get(s, state) != state}
        return curves

    def _time_at(self, age: float) -> float:
        """When this age is reached if only fixed lives end."""
        scale, time, last = self._scale, 0.0, 0.0
        down = np.zeros_like(scale.down[0])
        for end, units in scale.fixed.items():
            if end > age or (state := scale.graph.states.get(State(tuple(down.tolist())))) is None:
                break
            time += (end - last) / scale.speeds[state]
            last, down[units] = end, scale.up[0, units]
        return time

    def _distribution(
        self, state: int, held: dict[int, tuple[int, Floats]], cells: Cells, step: float
    ) -> tuple[int, Floats]:
        """The first point of the state's lattice, and K by cell and point."""
        scale, middles = self._scale, (cells.edges[:-1] + cells.edges[1:]) / 2
        if not (entries := self._entries[state]):
            return 0, np.ones((len(middles), 1))
        # Each shift can spread the masses by a point, and those that pass the horizon are dropped.
        margin = 2 + int(3 * np.sqrt(scale.down[state].sum()))
        first = int(np.floor(self._low[state] / step)) - margin
        points = int(np.ceil(self._high[state] / step)) + margin + 1 - first
        logs = [np.tensordot(scale.down[source], cells.log_cdfs, 1) for _, source in entries]
        largest = max(log.max() for log in logs)
        masses, total = np.zeros((len(middles), points)), np.zeros(len(middles))
        for (unit, source), log in zip(entries, logs, strict=True):
            ways = scale.down[state, unit] if unit in scale.random else 1
            weights = ways * np.maximum((np.exp(log - largest) * cells.masses[unit]).sum(axis=1), 0)
            offset, before = held[source]
            jump = middles * (1 / scale.speeds[source] - 1 / scale.speeds[state]) / step
            masses += _shifted(before, offset - first + jump, weights, points)
            total += weights
        # In the middle of a cell, half of its own failures have happened.
        masses, total = np.cumsum(masses, axis=0) - masses / 2, np.cumsum(total) - total / 2
        return first, masses / np.where(total > 0, total, 1)[:, None]

    def _spacing(self) -> tuple[Floats, Floats]:
        """The ages at which failures matter, and the share of the cells below each.

        A state's reach is the age at the horizon, at its speed. Below each reach, cells are spread
        evenly both in age and in the probability of each life.
        """
        scale, reaches = self._scale, self._reaches
        ages = np.union1d(scale.landmarks[scale.landmarks < reaches[-1]], reaches)
        pilot = Cells(scale, ages, ORDER)
        working = pilot.probabilities(np.arange(len(scale.speeds))).sum(axis=0).max(axis=1)
        ages = ages[ages <= pilot.edges[1:][working > TAIL_TOL].max(initial=ages[1])]
        ages = np.interp(np.arange(8 * len(ages) - 7) / 8, np.arange(len(ages)), ages)
        cdfs = [life.cdf(speed * ages) for life, speed in scale.random.values()]
        cdfs += [(ages >= age).astype(float) for age in scale.fixed]
        ended = np.sum(cdfs, axis=0)
        first = max(int((ended <= TAIL_TOL * np.interp(self._horizon, ages, ended)).sum()) - 1, 0)
        first = min(first, len(ages) - 2)
        shares = np.zeros(len(ages) - first)
        for reach in reaches:
            for group in ([ages], cdfs[: len(scale.random)]):
                for rising in group:
                    below = np.minimum(rising[first:], np.interp(reach, ages, rising))
                    if below[-1] > below[0]:
                        shares += (below - below[0]) / (below[-1] - below[0]) / len(group)
        return ages[first:], shares / shares[-1]

    def _intercepts(self) -> tuple[Floats, Floats]:
        """The least and the greatest intercept of each state, in histories within the horizon."""
        speeds, (youngest, oldest) = self._scale.speeds, self._ages[[0, -1]]
        low, high, fastest = np.zeros(len(speeds)), np.zeros(len(speeds)), speeds.copy()
        for state in self._order[1:]:
            if sources := [source for _, source in self._entries[state]]:
                reach = np.minimum(self._horizon * fastest[sources], oldest)
                slopes = 1 / speeds[sources] - 1 / speeds[state]
                jumps = np.array([slopes * youngest, slopes * reach])
                low[state] = min((low[sources] + jumps.min(axis=0)).min(), self._horizon)
                latest = self._horizon - youngest / speeds[state]
                high[state] = max(
                    min((high[sources] + jumps.max(axis=0)).max(), latest), low[state]
                )
                fastest[state] = max(speeds[state], fastest[sources].max())
        return low, high


def _shifted(masses: Floats, shifts: Floats, weights: Floats, points: int) -> Floats:
    """Each row times its weight, moved up by its shift on to a lattice of this many points."""
    whole = np.floor(shifts)
    padded = np.pad(masses, ((0, 0), (points + 1, points + 1)))
    starts = np.clip(points - whole, 0, masses.shape[1] + points + 1).astype(int)
    moved = sliding_window_view(padded, points + 1, axis=1)[np.arange(len(masses)), starts]
    upper = (weights * (shifts - whole))[:, None]
    return np.asarray(moved[:, 1:] * (weights[:, None] - upper) + moved[:, :-1] * upper)


def _within(masses: Floats, limits: Floats, spans: Floats) -> Floats:
    """P(y + z <= limit) by cell and limit, where z is uniform between the cell's two `spans`.

    All are in steps of the lattice. No z is narrower than a step, so y counts as continuous.
    """
    cdf = np.cumsum(masses, axis=1)
    integral = np.cumsum(cdf, axis=1) - cdf

    def integral_to(ends: Floats) -> Floats:
        points = np.clip(ends, 0, masses.shape[1] - 1).astype(int)
        rest = np.maximum(ends - points, 0) * np.take_along_axis(cdf, points, axis=1)
        return np.asarray(np.take_along_axis(integral, points, axis=1) + rest)

    widths = np.maximum(np.diff(spans), 1)[:, None]
    ends = limits - (spans[:-1, None] + spans[1:, None]) / 2 - widths / 2
    ends = np.minimum(ends, masses.shape[1])  # beyond which the difference would only lose digits
    return np.asarray((integral_to(ends + widths) - integral_to(ends)) / widths)
