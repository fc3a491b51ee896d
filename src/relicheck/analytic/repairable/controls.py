"""The two controls of defect correction for a repairable system: one for lives, one for repairs.

What the misfit of the lives does is read from Vesely's approximation. What the misfit of the repair
times does is read from the chain with exponential lives, which has room for much finer fits.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.distributions import Exponential
from relicheck.analytic.fault_tree import Down
from relicheck.analytic.phase_type import erlang
from relicheck.analytic.phase_type.approximations import (
    MIN_PROBABILITY,
    Approximations,
    Clock,
    PhaseTypes,
    Solve,
)
from relicheck.analytic.phase_type.defect_correction import Level
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL, Answer, solve_to_accuracy
from relicheck.analytic.repairable.kinetic_tree import KineticTree
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.arrays import Floats

CELLS = (4096, 8192)  # of time; the difference between the two counts as error
REPAIR_ACCURACY = CONVERGENCE_TOL / 3  # leaves most of the error to the lives


def can_control(graph: StateGraph) -> bool:
    """Whether Vesely's approximation applies: units are renewed, and their failures are spread out.

    A cold spare has no renewals of its own, and two fixed lives meet either always or never.
    """
    system, in_repair = graph.system, np.hsplit(graph.clocks, 2)[1]
    lives = zip(system.tree.counts, system.lives, strict=True)
    fixed = sum(count for count, life in lives if life.point_mass() is not None)
    is_renewed = in_repair.any() and graph.speeds[0].all()
    return bool(system.is_plain and is_renewed and graph.failed_sets and fixed <= 1)


class Controls:
    """Nothing is worked out until the first correction."""

    def __init__(
        self,
        graph: StateGraph,
        horizon: float,
        cut_sets: Sequence[Down],
        model: Approximations,
        solve: Solve,
    ) -> None:
        self._graph, self._horizon, self._cut_sets = graph, horizon, cut_sets
        self._model, self._solve = model, solve
        self._units = len(graph.system.lives)

    def wrong_share(self, values: Floats) -> float:
        """Vesely's units ignore the load, and his failures are a Poisson stream however likely."""
        has_load = (self._graph.speeds != self._graph.speeds[0]).any()
        overlap = self._overlap * (safety_factors.LOADED_OVERLAP if has_load else 1)
        likely = abs(values[-1, 0]) if self._model.is_transient else 0
        return float(max(overlap, safety_factors.UNRELIABILITY_SHARE * likely))

    def correct(self, fits: PhaseTypes, values: Floats) -> tuple[Floats, Floats]:
        """The corrected values, and the error that the controls themselves add to the last row."""
        rough, values = (tree.corrected(fits, values) for tree in self._trees)
        errors = np.abs(values[-1] - rough[-1])
        if self._exponential.exact():
            return values, errors
        fine = self._fine
        coarse = self._solve([*fine.phase_types[: self._units], *fits[self._units :]])[0][-1]
        is_seen = np.minimum(coarse, fine.values[-1]) > MIN_PROBABILITY
        scales = np.divide(1, coarse, out=np.zeros_like(coarse), where=is_seen)
        factors = np.where(is_seen, fine.values[-1] * scales, 1)
        return values * factors, errors + np.abs(values[-1]) * fine.errors * scales

    def crudest(self, level: Level) -> Level:
        """With exponential lives, which count as no fit at all."""
        lives = [erlang(1, mean) for mean in self._means]
        fits = [*lives, *level.phase_types[self._units :]]
        misfits = np.append(np.ones(self._units), level.misfits[self._units :])
        return Level(*self._solve(fits), fits, misfits)

    def remaining_misfit(self, misfits: Floats) -> float:
        lives, repairs = np.split(misfits, 2)
        worst = max(lives.max(), safety_factors.REPAIR_MISFIT_WEIGHT * repairs.max())
        share = safety_factors.MISFIT_SHARE_PER_OVERLAP * self._overlap
        return float(np.clip(share, *safety_factors.MISFIT_SHARES) * worst)

    @cached_property
    def _overlap(self) -> float:
        """The most that a unit ages in a mean repair, over the median or the width of its life."""
        graph, (working, in_repair) = self._graph, np.hsplit(self._graph.clocks, 2)
        repairs = zip(graph.system.repairs, in_repair.max(axis=0), strict=True)
        longest = max(repair.mean for repair, runs in repairs if repair and runs)
        lives = graph.system.lives
        widths = [
            min(life.quantile(0.5).item(), life.mean * math.sqrt(12 * life.scv)) for life in lives
        ]
        fastest = np.where(working, graph.speeds, 0).max(axis=0)
        return float(longest * (fastest / np.maximum(widths, longest * fastest)).max())

    @cached_property
    def _trees(self) -> list[KineticTree]:
        return [KineticTree(self._graph, self._horizon, self._cut_sets, cells) for cells in CELLS]

    @cached_property
    def _means(self) -> list[float]:
        """Of exponential lives that end about as often as the true ones."""
        means = []
        for life, speed in zip(self._graph.system.lives, self._graph.speeds[0], strict=True):
            age = min(speed * self._horizon, life.mean)
            means.append(age if age == life.mean else age / max(float(life.cdf(age)), 1e-9))
        return means

    @property
    def _exponential(self) -> Approximations:
        lives = [Clock(Exponential(mean)) for mean in self._means]
        return self._model._replace(clocks=[*lives, *self._model.clocks[self._units :]])

    @cached_property
    def _fine(self) -> Answer:
        return solve_to_accuracy(self._exponential, self._solve, REPAIR_ACCURACY)
