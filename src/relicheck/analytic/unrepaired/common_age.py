"""The cumulative exposure model: a common age scale, on which unrepaired units are independent.

Let unit u age at the speed c_u g(s) in state s, with g = 1 while all work. On the common age
x = ∫ g dt it then fails at L_u / c_u, whatever the others do. With k_u of its n_u down, a state has
the probability

    P_s(x) = Π_u C(n_u, k_u) F_u(c_u x)^k_u S_u(c_u x)^(n_u - k_u),

and is left through unit u with the probability (n_u - k_u) P_s dF_u / S_u. Fixed lives that end at
the same age do so in one transition.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.fault_tree import Down
from relicheck.analytic.quadrature import panels
from relicheck.analytic.repairable.deterministic_path import TIE_TOL
from relicheck.analytic.repairable.state_graph import State, StateGraph
from relicheck.arrays import Floats, Indices

MIN_TAIL = 1e-300  # stands for a probability of 0, so that its logarithm is finite
MAX_QUANTILES = 400  # among the edges of the panels, of all units together
# Normal scores, out to where a tail leaves the range of floating point.
_SCORES = np.concatenate([np.arange(0, 8, 0.5), np.arange(8, 37)])


class Transitions(NamedTuple):
    """The states that one cause of failure leads out of, and the sets that are then down."""

    # The units that fail: one of a name if their life is random, and all if it is fixed.
    units: list[int]
    sources: Indices
    downs: list[Down]
    # The numbers of the states that follow, and -1 where the system has failed.
    targets: Indices

    def fatal(self) -> "Transitions":
        rows = np.flatnonzero(self.targets < 0)
        downs = [self.downs[row] for row in rows]
        return Transitions(self.units, self.sources[rows], downs, self.targets[rows])


class CommonAge:
    """A graph with the speed g of each state. `fixed` gives the common ages of the fixed lives."""

    def __init__(self, graph: StateGraph, speeds: Floats) -> None:
        self.graph, self.speeds = graph, speeds
        self.down = np.array([state.down for state in graph.states])
        self.up = np.array(graph.system.tree.counts) - self.down
        lives = enumerate(zip(graph.system.lives, graph.speeds[0].tolist(), strict=True))
        ageing = {unit: (life, speed) for unit, (life, speed) in lives if speed}
        self.random = {u: pair for u, pair in ageing.items() if pair[0].point_mass() is None}
        ends = ((life.mean / c, u) for u, (life, c) in ageing.items() if u not in self.random)
        self.fixed: dict[float, list[int]] = {}
        for age, unit in sorted(ends):
            last = next(reversed(self.fixed), 0.0)
            self.fixed.setdefault(last if age <= last * (1 + TIE_TOL) else age, []).append(unit)

    @property
    def has_constant_speed(self) -> bool:
        return bool((self.speeds == 1).all())

    @cached_property
    def transitions(self) -> list[Transitions]:
        """Those of each random life, and then those of each age at which fixed lives end."""
        found = []
        for units in [*([unit] for unit in self.random), *self.fixed.values()]:
            is_random = units[0] in self.random
            can_fail = self.up[:, units] > 0 if is_random else self.down[:, units] == 0
            sources = np.flatnonzero(can_fail.all(axis=1))
            after = self.down[sources]
            after[:, units] += 1 if is_random else self.up[sources][:, units]
            downs = list(map(tuple, after.tolist()))
            targets = [self.graph.states.get(State(down), -1) for down in downs]
            found.append(Transitions(units, sources, downs, np.array(targets, dtype=np.int64)))
        return found

    @cached_property
    def corners(self) -> Floats:
        """0, and the ages at which a life can first or last end, or its density bends."""
        ages = [0.0, *self.fixed]
        for life, speed in self.random.values():
            ages += [age / speed for age in life.breakpoints()]
        return np.unique(ages)

    @cached_property
    def landmarks(self) -> Floats:
        """Ages from 0 to the end of every life, between which all the CDFs are smooth."""
        tails, quantiles = special.ndtr(-_SCORES), [np.zeros(1)]
        for life, speed in set(self.random.values()):
            quantiles += [life.quantile(tails, upper=upper) / speed for upper in (False, True)]
            # A long tail has its quantiles orders of magnitude apart.
            first, last = np.log2(np.maximum(life.support, life.quantile(0.5) / 2**60) / speed)
            quantiles.append(2.0 ** np.arange(math.ceil(first), last))
        ages = np.unique(np.concatenate(quantiles))
        ages = ages[np.isfinite(ages)][:: -math.ceil(len(ages) / MAX_QUANTILES)]
        return np.union1d(ages, self.corners)


def common_age(graph: StateGraph) -> CommonAge | None:
    """None if a repair can begin before the system fails, or the speeds are not in proportion."""
    working, in_repair = np.hsplit(graph.clocks, 2)
    nominal = graph.speeds[0]
    speeds = np.where(working, graph.speeds, 0)
    expected = np.where(working, nominal, 0)
    totals = expected.sum(axis=1)
    factors = np.divide(speeds.sum(axis=1), totals, out=np.ones(len(totals)), where=totals > 0)
    is_proportional = np.allclose(speeds, factors[:, None] * expected, rtol=TIE_TOL, atol=0)
    if not (is_proportional and factors.all() and nominal.any()):
        return None
    scale = CommonAge(graph, factors)
    # The graph takes fixed lives one at a time, through states that are never reached.
    repairs = in_repair.any(axis=1)
    for units in scale.fixed.values():
        repairs &= ~(scale.down[:, units].any(axis=1) & scale.up[:, units].any(axis=1))
    return None if repairs.any() else scale


class Cells:
    """A Gauss rule between each two `edges`, and a cell of no width where fixed lives end.

    Arrays end in two axes: the cell, and the point within it.
    """

    def __init__(self, scale: CommonAge, edges: Floats, order: int) -> None:
        self._scale = scale
        jumps = [age for age in scale.fixed if age <= edges[-1]]
        self.edges = np.sort(np.append(np.union1d(edges, jumps), jumps))
        points, weights, differences = _rule(order)
        widths = np.diff(self.edges)[:, None]
        self.weights = widths * weights
        ages = self.edges[:-1, None] + widths * points
        shape = (scale.down.shape[1], *self.weights.shape)
        cdfs, survivals = np.zeros(shape), np.ones(shape)
        # The probability dF that each point stands for, by the first unit of a cause.
        self.masses = np.zeros(shape)
        for unit, (life, speed) in scale.random.items():
            cdf, survival = life.cdf(speed * ages), life.survival(speed * ages)
            cdfs[unit], survivals[unit] = cdf[:, 1:-1], survival[:, 1:-1]
            smaller_tail = np.where(cdf[:, :1] < 0.5, cdf, -survival)
            self.masses[unit] = (smaller_tail - smaller_tail[:, :1]) @ differences
        for age in jumps:
            cell, units = np.searchsorted(self.edges, age), scale.fixed[age]
            cdfs[units, cell + 1 :], survivals[units, cell + 1 :] = 1, 0
            self.masses[units[0], cell] = weights
        self.log_cdfs = _log(cdfs)
        self._log_survivals = _log(survivals)

    def probabilities(self, states: Indices) -> Floats:
        """P_s at every point."""
        return np.exp(self._log_probabilities(states))

    def flows(self, transitions: Transitions) -> Floats:
        """The probability of each transition in each cell."""
        unit, sources = transitions.units[0], transitions.sources
        others = np.exp(self._log_probabilities(sources) - self._log_survivals[unit])
        at_risk = self._scale.up[sources, unit, None] if unit in self._scale.random else 1
        return np.asarray(at_risk * np.einsum("scp,cp->sc", others, self.masses[unit]))

    def _log_probabilities(self, states: Indices) -> Floats:
        down, up = self._scale.down[states], self._scale.up[states]
        ways = special.gammaln(down + up + 1) - special.gammaln(down + 1) - special.gammaln(up + 1)
        logs = np.tensordot(down, self.log_cdfs, 1) + np.tensordot(up, self._log_survivals, 1)
        return np.asarray(logs + ways.sum(axis=1)[:, None, None])


def _log(probabilities: Floats) -> Floats:
    """Twice the logarithm of `MIN_TAIL` stands for that of 0, as its exponential is 0 again."""
    logs = np.log(np.maximum(probabilities, MIN_TAIL))
    return np.asarray(np.where(probabilities > 0, logs, 2 * logs))


@cache
def _rule(order: int) -> tuple[Floats, Floats, Floats]:
    """Gauss points between 0 and 1, their weights, and the matrix that takes F to dF at them.

    It differentiates the polynomial through the points and both ends, so a cell gets exactly its
    probability even where the density is infinite.
    """
    rule = panels(np.array([[0.0, 1.0]]), order)
    points, weights = np.concatenate([[0], rule.points[0], [1]]), rule.weights[0]
    legendre = np.polynomial.legendre
    basis = np.linalg.inv(legendre.legvander(2 * points - 1, order + 1))
    slopes = 2 * legendre.legvander(2 * points[1:-1] - 1, order) @ legendre.legder(basis)
    return points, weights, slopes.T * weights
