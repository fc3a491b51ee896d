"""Vesely's approximation (kinetic tree theory), as a control for the misfit of phase-type lives.

Each unit is taken for an independent alternating renewal process. Its failure intensity solves the
renewal equation w = f + w * g * f, for densities f of the life and g of the repair time, and its
unavailability is q = w * (1 - G). The system then fails at the rate

    λ(t) = Σ P_s(t) n_u w_u(t) / (1 - q_u(t)) / Σ P_s(t),

summed above over the fatal failures of a unit u in a state s, and below over the working states.
Where repairs are short, load and crews multiply λ by little more than a constant. That is taken
from a chain with fitted lives, and the approximation then tells what the true lives would change.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from relicheck.analytic.distributions import Distribution
from relicheck.analytic.fault_tree import Down, cut_set_incidence
from relicheck.analytic.markov.transient import STEPS
from relicheck.analytic.phase_type.approximations import PhaseTypes
from relicheck.analytic.renewal_equation import convolve, solve_renewal
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.arrays import Floats

CELLS_PER_STEP = 8  # of a unit's renewal equation, for each step in the system's failure rate
LIVES = 30  # mean cycles, after which a unit counts as stationary
MIN_AVAILABILITY = 1e-4  # below which unrepaired units have ended the system, and fits are noise


class KineticTree:
    """The approximation up to `horizon`, which is infinite for the mean time to failure.

    Each unit's renewal equation is solved on this many `cells`.
    """

    def __init__(
        self, graph: StateGraph, horizon: float, cut_sets: Sequence[Down], cells: int
    ) -> None:
        system = graph.system
        self._lives, self._speeds, self._horizon = system.lives, graph.speeds[0], horizon
        runs = np.hsplit(graph.clocks, 2)[1].max(axis=0).tolist()
        self._repairs = [r if run else None for r, run in zip(system.repairs, runs, strict=True)]
        cycles = [
            life.mean / speed + (repair.mean if repair else 0)
            for life, speed, repair in zip(self._lives, self._speeds, self._repairs, strict=True)
        ]
        self._spans = np.minimum(LIVES * np.array(cycles), horizon)
        self._cells, self._times = cells, _times(self._spans, horizon, cells // CELLS_PER_STEP)
        numbers = {down: n for n, down in enumerate(dict.fromkeys(s.down for s in graph.states))}
        self._down = np.array(list(numbers))
        self._up = np.array(system.tree.counts) - self._down
        fatal = {(e.source.down, e.unit): e for e in graph.events if e.target not in graph.states}
        self._sources = np.array([numbers[down] for down, _ in fatal], dtype=np.int64)
        self._units = np.array([unit for _, unit in fatal], dtype=np.int64)
        loads = [graph.speeds[graph.states[e.source], e.unit] for e in fatal.values()]
        self._at_risk = self._up[self._sources, self._units] * loads / self._speeds[self._units]
        self._kinds = cut_set_incidence([e.target.down for e in fatal.values()], cut_sets)

    def corrected(self, fits: PhaseTypes, values: Floats) -> Floats:
        """What a chain with these fits would have given with the true lives."""
        lives = zip(fits, self._speeds * self._spans, strict=False)
        fitted = self._hazards([(fit.cdf(span, self._cells), fit.mean) for fit, span in lives])
        if math.isinf(self._horizon):
            return np.array([[self._mean_time(fitted[0], values.item())]])
        total = -math.log1p(-min(values[-1, 0], 1 - 1e-12)) / fitted[0].sum()
        old, new = (self._curves(total * hazards) for hazards in (fitted, self._true))
        factors = np.divide(values[-1], old[-1], out=np.zeros(len(fitted)), where=old[-1] != 0)
        return np.asarray(values + factors * (new - old))

    @cached_property
    def _true(self) -> Floats:
        lives = zip(self._lives, self._speeds * self._spans, strict=True)
        shares = np.linspace(0, 1, self._cells + 1)
        return self._hazards([(life.cdf(span * shares), life.mean) for life, span in lives])

    def _hazards(self, lives: Sequence[tuple[Floats, float]]) -> Floats:
        """∫ λ dt by kind of failure and cell, given each life's CDF over its span, and its mean."""
        units = zip(lives, self._speeds, self._repairs, self._spans, strict=True)
        found = [
            _alternating(cdf, mean / speed, repair, span, self._times)
            for (cdf, mean), speed, repair, span in units
        ]
        failures, unavailabilities = map(np.array, zip(*found, strict=True))
        states = np.ones((len(self._down), failures.shape[1]))
        for down, up, q in zip(self._down.T, self._up.T, unavailabilities, strict=True):
            k, n = np.arange(down.max() + 1)[:, None], down[0] + up[0]
            states *= (special.binom(n, k) * q**k * (1 - q) ** (n - k))[down]
        rates = failures / np.where(unavailabilities == 1, 1, 1 - unavailabilities)
        flows = self._at_risk[:, None] * states[self._sources] * rates[self._units]
        working = states.sum(axis=0)
        is_alive = np.minimum.accumulate(working) > MIN_AVAILABILITY
        hazards = self._kinds.T @ (flows / np.maximum(working, MIN_AVAILABILITY))
        return np.asarray(np.where(is_alive, hazards, hazards[:, [is_alive.sum() - 1]]))

    def _curves(self, hazards: Floats) -> Floats:
        survival = np.exp(hazards[0] - np.cumsum(hazards[0])) * special.exprel(-hazards[0])
        failed = np.pad(np.cumsum(hazards * survival, axis=1), ((0, 0), (1, 0)))
        times = self._horizon * np.arange(1, STEPS + 1) / STEPS
        return np.column_stack([np.interp(times, self._times, row) for row in failed])

    def _mean_time(self, fitted: Floats, wanted: float) -> float:
        """With the true lives, at the multiple of λ that gives the fitted ones the wanted mean."""
        widths = np.diff(self._times)

        def mean(hazards: Floats) -> float:
            survival = np.exp(-np.cumsum(np.append(0, hazards)))
            within = survival[:-1] * special.exprel(-hazards) @ widths
            return float(within + survival[-1] * widths[-1] / abs(hazards[-1]))

        factor = widths[-1] / abs(fitted[-1]) / wanted
        for _ in range(30):
            factor *= mean(factor * fitted) / wanted
        return wanted * mean(factor * self._true[0]) / mean(factor * fitted)


def _times(spans: Floats, horizon: float, steps: int) -> Floats:
    """Equal steps over the shortest span and over all time, and geometric ones between.

    With no horizon, the last step lies past every span, and so has the stationary rate.
    """
    first, last = spans.min(), horizon if math.isfinite(horizon) else 1.1 * spans.max()
    even = np.outer([first, last], np.linspace(0, 1, steps + 1))
    times = np.union1d(even, np.geomspace(first / 100, last, steps))
    return np.asarray(times[np.diff(times, prepend=-last) > 1e-9 * times])


def _alternating(
    cdf: Floats, mean: float, repair: Distribution | None, span: float, times: Floats
) -> tuple[Floats, Floats]:
    """A unit's expected failures and its mean unavailability between each two `times`.

    The renewal equation is solved on equal cells up to `span`.
    """
    edges, lives = np.linspace(0, span, len(cdf)), np.diff(cdf)
    if repair is None:
        failures, down, rate, share = lives, cdf[:-1] + lives / 2, 0.0, cdf[-1]
    else:
        ended = np.diff(repair.cdf_integral(edges)) / edges[1]
        cycle = convolve(np.convolve(lives, [0.5, 0.5])[:-1], np.diff(ended, prepend=0))
        failures = solve_renewal(lives, cycle)
        down = convolve(failures, 1 - ended)
        rate = 1 / (mean + repair.mean)
        share = rate * repair.mean

    def between(cells: Floats, later: float) -> Floats:
        sums = np.interp(times, edges, np.append(0, np.cumsum(cells)))
        return np.asarray(np.diff(sums + later * np.maximum(times - span, 0)))

    return between(failures, rate), between(down * edges[1], share) / np.diff(times)
