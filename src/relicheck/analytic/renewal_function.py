"""The renewal function M(t), and the g-renewal function of Kijima's type I imperfect repair.

M(t) is the expected number of failures by t of a unit that is new at 0, and that a repair at time y
leaves with the virtual age q y. With q = 1 (minimal repair) M is the cumulative hazard H, and a
fixed life has a closed form. Otherwise some failure, or the start, is the last before t:

    S(t) + ∫₀ᵗ S(t - y + q y) / S(q y) dM(y) = 1

This is solved with each failure shared between the two nearest points of a lattice, so as to keep
its mean time. That is stable however many failures fall into a cell. For q = 0 it is a convolution,
and otherwise a triangular system. The first failure is then taken exactly and only the later ones
from the lattice, which is halved until Richardson's extrapolation, at the observed order, settles.

Each lattice serves a window of times of about its own size, so M keeps its relative accuracy on any
scale. A late window only adds its own failures to those of the one before, whose cells are finer.
Under a discount rate δ every failure counts as its present value, which gives ∫₀ᵗ e^(-δy) dM.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from relicheck.analytic.distributions import EVALUATION_ERROR, SAME_INSTANT_TOL, Distribution
from relicheck.analytic.quadrature import Antiderivative, age_grid
from relicheck.analytic.renewal_equation import solve_renewal
from relicheck.analytic.safety_factors import RENEWAL_CORRECTION, RENEWAL_LIMIT_CHANGE
from relicheck.arrays import Floats

# Takes times, and gives values and their absolute errors.
WithError = Callable[[Floats], tuple[Floats, Floats]]

MIN_CELLS = 32
MAX_CELLS = 2**17  # of a convolution
MAX_DENSE_CELLS = 2**10  # of a triangular system, whose work grows as their square
MAX_FIXED_FAILURES = 2**20  # that are summed one by one
_NEGLIGIBLE_SHARE = 1e-3  # of the tolerance: later failures that are so few need no lattice
_LAST_WHOLE_WINDOW = 4  # in octaves above the median life: later ones only add to the one before
_WHOLE_SHARE, _LATE_SHARE = 1 / 2, 1 / 8  # of the tolerance, since the errors of those add up
_NORMAL_SPREAD = 2  # the interquartile range in standard deviations, rounded up from 1.35
_EARLY = 1e-6  # a probability below which the CDF is a power of the age
_FIRST_SUBCELL = 1e-5  # of a cell: differences of H over less would lose their digits
# Of δt: close while e^(-δt) is above rounding, and then up to where it underflows.
_DISCOUNT_EDGES = np.append(np.arange(0, 40, 2.0), np.arange(40, 746, 15))


class _Window(NamedTuple):
    """The failures after the first, and their errors, at 0, step, 2 step and so on."""

    step: float
    later: Floats
    errors: Floats


class RenewalFunction:
    """M(t) and its error, for the share `kept` = q of the age that a repair leaves."""

    def __init__(
        self, life: Distribution, kept: float, discount_rate: float, tolerance: float
    ) -> None:
        self.life, self.kept = life, kept
        self._discount_rate, self._tolerance = discount_rate, tolerance
        self.median, longest = life.quantile([0.5, 0], upper=True).tolist()
        # Failures pile up without end where repairs leave the longest life that there is.
        self.end = longest / kept if kept else math.inf
        self._is_minimal = kept == 1 or life.is_memoryless
        # A dense lattice is dear, so it is not built further ahead than it must be.
        self._octaves = 1 if kept else 2
        self._windows: dict[int, _Window] = {}

    @np.errstate(all="ignore")
    def __call__(self, times: Floats) -> tuple[Floats, Floats]:
        if self.life.point_mass() is not None:
            return self._of_fixed_life(times)
        values, errors = self._in_closed_form(times)
        if not self._is_minimal:
            later, later_errors = self._later(times)
            values, errors = values + later, errors + later_errors
        is_finite = np.isfinite(values) & (times < self.end)
        return np.where(is_finite, values, np.inf), np.where(is_finite, errors, 0)

    def time_at(self, octaves: Floats) -> Floats:
        """A scale on which each octave doubles the time, or near the `end` halves what is left."""
        stretched = self.median * 2.0**octaves
        return np.asarray(stretched / (1 + stretched / self.end))

    def fixed_failure_times(self, count: int) -> Floats:
        """For a fixed life v: y₁ = v, and each next one is v + (1 - q) y."""
        return np.cumsum(self.median * (1 - self.kept) ** np.arange(count), dtype=float)

    @cached_property
    def _in_closed_form(self) -> WithError:
        total = self.life.cumulative_hazard if self._is_minimal else self.life.cdf
        return present_value(total, self.life, self._discount_rate)

    def _of_fixed_life(self, times: Floats) -> tuple[Floats, Floats]:
        counts = times * (1 + SAME_INSTANT_TOL) / self.median
        if self.kept:
            left = 1 - self.kept * counts
            counts = np.where(
                left > 0, np.log1p(-self.kept * counts) / np.log1p(-self.kept), np.inf
            )
        counts = np.floor(counts)
        if not self._discount_rate:
            return counts, np.zeros_like(counts)
        summed = np.where(np.isfinite(counts), counts, 0).clip(0, MAX_FIXED_FAILURES).astype(int)
        factors = np.exp(-self._discount_rate * self.fixed_failure_times(summed.max() + 1))
        rest = np.where(np.isfinite(counts), (counts - summed) * factors[-1] / 2, 0)
        sums = np.append(0, np.cumsum(factors))[summed] + rest
        return np.where(np.isfinite(counts), sums, np.inf), rest

    def _later(self, times: Floats) -> tuple[Floats, Floats]:
        """The expected failures after the first."""
        later, errors = np.zeros_like(times), np.full_like(times, np.inf)
        cdf, bound = self._first_and_bound(times)
        is_needed = (bound > _NEGLIGIBLE_SHARE * self._tolerance * cdf) & (times < self.end)
        octaves = np.log2(times / (1 - times / self.end) / self.median)
        tops = self._octaves * np.ceil(octaves / self._octaves - 1e-9)  # a top is in its own window
        for top in map(int, np.unique(tops[is_needed])):
            if top not in self._windows:
                self._windows[top] = self._window(top)
            window, inside = self._windows[top], is_needed & (tops == top)
            places = times[inside] / window.step
            later[inside] = _interpolated(window.later, places)
            errors[inside] = window.errors.take(np.ceil(places).astype(int), mode="clip")
        return later.clip(0, bound), np.minimum(errors, bound)

    def _first_and_bound(self, times: Floats) -> tuple[Floats, Floats]:
        """F, and F² / S. Each failure is followed by another with a probability of F at most."""
        hazard = self.life.cumulative_hazard(times)
        cdf = -np.expm1(-hazard)
        return cdf, cdf * np.expm1(hazard)

    def _window(self, top: int) -> _Window:
        start, span = self.time_at(np.array([top - self._octaves, top])).tolist()
        is_late = top > _LAST_WHOLE_WINDOW or self._discount_rate * start > 1
        if not is_late or math.isfinite(self.end):
            return self._refined(start, span, 0, 0)
        [before], [error] = self._later(np.array([start]))
        step, later, errors = self._refined(start, span, 2.0**-self._octaves, before)
        return _Window(step, later, errors + error)

    def _refined(self, start: float, span: float, origin: float, before: float) -> _Window:
        """`before` is known up to the share `origin` of the span, and the lattice adds the rest."""
        most = MAX_DENSE_CELLS if self.kept else MAX_CELLS
        tolerance = self._tolerance * (_LATE_SHARE if origin else _WHOLE_SHARE)
        cells = MIN_CELLS
        while cells < most / 8 and 4 * cells * self._spread < span * self._step_height(start):
            cells *= 2
        coarse, fine = (self._solved(span, size, origin)[0] for size in (cells, 2 * cells))
        change = fine[::2] - coarse
        limit = fine[::2] + change / 3
        while True:
            cells *= 2
            times = np.linspace(0, span, cells + 1)
            is_served = times >= start - times[1]
            is_near = is_served if origin else times >= start / 2
            coarse, (fine, blur) = fine, self._solved(span, 2 * cells, origin)
            earlier, change = change, fine[::2] - coarse
            ratios = _contraction(earlier * is_near[::2], change * is_near)
            correction = change / (ratios.clip(self._least_contraction, 4) - 1)
            previous, limit = _interpolated(limit, np.arange(cells + 1) / 2), fine[::2] + correction
            errors = RENEWAL_LIMIT_CHANGE * abs(limit - previous)
            errors += RENEWAL_CORRECTION * abs(correction)
            errors = np.maximum.accumulate(errors * is_near) + blur[::2]
            total = self._in_closed_form(times)[0] + abs(before + limit)
            is_short = np.minimum(errors, self._first_and_bound(times)[1]) > tolerance * total
            if 2 * cells >= most or not is_short[is_served].any():
                return _Window(span / cells, before + limit, errors)

    def _solved(self, span: float, cells: int, origin: float) -> tuple[Floats, Floats]:
        """The later failures by each point of one lattice, and what halving it may not reveal."""
        step, at = span / cells, round(origin * cells)
        mean_cdf = np.diff(self.life.cdf_integral(step * np.arange(cells + 2))) / step
        first = np.diff(mean_cdf, prepend=0)
        if self.kept:
            failures = _g_renewal(self.life, self.kept, step, mean_cdf)
        else:
            failures = solve_renewal(first, first)
        factors = np.exp(-self._discount_rate * step * np.arange(cells + 1))
        masses = (failures - first) * factors
        later = np.cumsum(masses) - masses / 2
        # A crowded cell knows only the mean time between failures. That misses the constant term of
        # M, which Lorden's inequality bounds, and about one failure for each e-fold of the hazard.
        crowd = failures.clip(min=1)
        missed = np.minimum(crowd - 1, 1 + self.life.scv) + np.log(crowd)
        if at:
            later, missed = later - later[at], abs(missed - missed[at])
            missed[:at] = 0
        blur = np.maximum.accumulate(missed * factors)
        if step > self._spread:  # such cells all smooth the steps of M away, and so seem to agree
            blur += self._step_height(origin * span) * np.minimum(abs(later), factors[at])
        return later, blur

    @cached_property
    def _least_contraction(self) -> float:
        """Crowded cells converge at first order, and virtual ages near 0 only as F falls there."""
        if not self.kept:
            return 2
        half, whole = self.life.cdf(self.life.quantile(_EARLY) * np.array([0.5, 1]))
        return float(np.fmin(whole / half, 2))

    @cached_property
    def _spread(self) -> float:
        return float(np.ptp(self.life.quantile([0.25, 0.75])))

    def _step_height(self, time: float) -> float:
        """What is left by then of the steps of M: the first Fourier mode of a sum of lives."""
        variance = time / self.median * (self._spread / self.median / _NORMAL_SPREAD) ** 2
        return math.exp(-2 * math.pi**2 * variance)


def present_value(
    total: Callable[[Floats], Floats], life: Distribution, discount_rate: float
) -> WithError:
    """∫₀ᵗ e^(-δy) dG(y), by parts, for a `total` G that is smooth wherever the life's CDF is."""
    area = discounted_integral(total, life, discount_rate) if discount_rate else None

    def at(times: Floats) -> tuple[Floats, Floats]:
        if area is None:
            return (values := total(times)), EVALUATION_ERROR * values
        before, errors = area(times)
        values = np.exp(-discount_rate * times) * total(times) + discount_rate * before
        return values, discount_rate * errors + EVALUATION_ERROR * values

    return at


def discounted_integral(
    function: Callable[[Floats], Floats], life: Distribution, discount_rate: float
) -> WithError:
    """∫₀ᵗ e^(-δy) g(y) dy for such a function g. Without discounting it must end with the life."""
    edges = _edges(life, discount_rate)
    return Antiderivative(lambda times: np.exp(-discount_rate * times) * function(times), edges)


@lru_cache(maxsize=8)
def _edges(life: Distribution, discount_rate: float) -> Floats:
    if not discount_rate:
        return np.append(0, age_grid(life))
    return np.append(0, age_grid(life, _DISCOUNT_EDGES / discount_rate))


def _g_renewal(life: Distribution, kept: float, step: float, mean_cdf: Floats) -> Floats:
    """The expected failures at each point, such that the lives that follow them fill every cell."""
    edges = step * np.arange(len(mean_cdf) + 1)
    ages = kept * edges[:-1, None]
    hazards = life.cumulative_hazard(ages + np.maximum(edges - edges[:-1, None], 0))
    survival = _mean_survival(hazards)
    # A life may be far shorter than its own first cell, which is therefore divided further.
    shares = np.append(0, np.geomspace(_FIRST_SUBCELL, 1, len(edges) // 2))
    within = _mean_survival(life.cumulative_hazard(ages + step * shares)) @ np.diff(shares)
    np.fill_diagonal(survival, within)
    survival[0] = 1 - mean_cdf
    if not (survival.diagonal() > 0).all():  # the hazard has overflowed
        return np.full_like(mean_cdf, np.inf)
    return np.asarray(linalg.solve_triangular(survival, mean_cdf, trans="T", check_finite=False))


def _mean_survival(hazards: Floats) -> Floats:
    """From each row's first age, averaged between each two ages with a constant hazard rate."""
    survival = np.exp(hazards[:, :1] - hazards[:, :-1])
    return np.where(survival > 0, survival * special.exprel(-np.diff(hazards)), 0)


def _contraction(earlier: Floats, change: Floats) -> Floats:
    """By how much a halving has cut the change, up to each point: by 4 at second order."""
    ratios = np.cumsum(abs(earlier)) / np.cumsum(abs(change[::2]))
    ratios = np.nan_to_num(ratios, nan=4, posinf=4)
    return np.interp(np.arange(len(change)) / 2, np.arange(len(ratios)), ratios)


def _interpolated(values: Floats, places: Floats) -> Floats:
    """By the cubic through the four nearest of some equally spaced values."""
    index = places.astype(int).clip(1, len(values) - 3)
    x = places - index
    before, left, right, after = (values[index + shift] for shift in (-1, 0, 1, 2))
    bend = (2 - x) * (before - 2 * left + right) + (1 + x) * (left - 2 * right + after)
    return np.asarray(left + x * (right - left) - x * (1 - x) * bend / 6)
