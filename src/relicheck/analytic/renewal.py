"""Renewal-reward rates of a unit with hidden failures, which is visited every δ.

A long-run rate is the mean amount in a renewal cycle over the cycle's mean length. With F the CDF
of the life T, μ its mean, and P the probability that an inspection finds a failure:

                            repairs per time    mean time to detection D    unavailability
    periodic replacement    F(δ) / δ            ∫₀^δ F / F(δ)               repairs × D
    periodic inspection     1 / (μ + D)         W(δ) + δ (1/P - 1)          repairs × D

W is the mean wait from a failure to the next inspection, which `mean_wait` finds by
Euler-Maclaurin summation. For a proof-tested safety function the unavailability is PFDavg.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import (
    EVALUATION_ERROR,
    SAME_INSTANT_TOL,
    Distribution,
    Shifted,
    phase_at,
)
from relicheck.arrays import Floats

_TERMS_PER_WIDTH = 16  # summed one by one, for each unit of a distribution's `sharpness`
_BATCH_SIZE = 1024  # intervals at a time, which bounds the memory
# The Gauss-Encke coefficients: Euler-Maclaurin's end correction in central differences.
_GAUSS_ENCKE = (
    1 / 12,
    -11 / 720,
    191 / 60480,
    -2497 / 3628800,
    14797 / 95800320,
    -92427157 / 2615348736000,
)
_RADIUS = len(_GAUSS_ENCKE)  # of the stencil of differences


class Rates(NamedTuple):
    """Events per time, and the mean number of failures present, at each of some intervals."""

    inspections: Floats
    preventions: Floats
    repairs: Floats
    failed: Floats
    error: Floats  # the absolute numerical error of `failed`


def periodic_replacement(life: Distribution, intervals: Floats) -> Rates:
    """Every visit renews the unit: preventively if it works, and by a repair if it has failed."""
    ages = intervals if life.point_mass() is None else intervals * (1 + SAME_INSTANT_TOL)
    cdf, survival = life.cdf(ages), life.survival(ages)
    failed = np.minimum(life.cdf_integral(intervals) / intervals, 1)
    none = np.zeros_like(intervals)
    return Rates(none, survival / intervals, cdf / intervals, failed, EVALUATION_ERROR * cdf)


def periodic_inspection(life: Distribution, intervals: Floats, detection: float) -> Rates:
    """Only the repair of a detected failure renews the unit."""
    wait, error = mean_wait(life, intervals)
    delay = wait + intervals * (1 / detection - 1)
    cycle = life.mean + delay
    return Rates(1 / intervals, np.zeros_like(intervals), 1 / cycle, delay / cycle, error / cycle)


def mean_wait(life: Distribution, intervals: Floats) -> tuple[Floats, Floats]:
    """W(δ) = E[δ ⌈T/δ⌉ - T] = δ Σ_{k≥0} S(kδ) - μ and its absolute error, for a vector of δ.

    Summed as it stands, this needs μ/δ terms or far more, and loses as many digits. But where S is
    smooth on the scale of δ, the sum and the integral μ differ only by terms at the two ends. From
    some K on that holds whatever δ is, because the distributions are smooth in log t. So

        W = δ/2 + ∫₀^{Kδ} F - δ [F(δ) + ... + F(Kδ - δ) + F(Kδ)/2] + δ (ΔF/12 - 11 Δ³F/720 + ...)

    with central differences at Kδ. No tail is cut off, however long. The last difference kept is
    the estimate of the error.
    """
    if exact := life.exact_wait(intervals):
        return exact
    phase = np.zeros_like(intervals)
    if isinstance(life, Shifted):  # only the place of the inspections within the base matters
        phase, life = -phase_at(life.location, intervals) % 1, life.base
    steps = np.full_like(intervals, math.ceil(_TERMS_PER_WIDTH * life.sharpness))
    if reflection := life.reflection():
        # The end at 1 needs a correction of its own. Where the two would overlap, sum every term.
        apart = 1 / intervals > 2 * (steps + _RADIUS)
        steps[~apart] = np.inf
    defect, error = _trapezoid_defect(life, intervals, steps, phase)
    if reflection and (short := intervals[apart]).size:
        far, far_error = _trapezoid_defect(reflection, short, steps[apart], phase_at(1, short))
        defect[apart] -= far
        error[apart] += far_error
    return intervals / 2 + defect, error


def _corrections() -> Floats:
    """One row for each term of the series: its weights on F at K + _RADIUS, ..., K - _RADIUS."""
    difference, rows = np.array([0.5, 0, -0.5]), []
    for order, coefficient in enumerate(_GAUSS_ENCKE, start=1):
        rows.append(coefficient * np.pad(difference, _RADIUS - order))
        difference = np.convolve(difference, [1, -2, 1])
    return np.array(rows)


_LAST_TERM = _corrections()[-1]
_END_WEIGHTS = _corrections().sum(axis=0) - np.heaviside(np.arange(-_RADIUS, _RADIUS + 1), 0.5)


def _trapezoid_defect(
    life: Distribution, intervals: Floats, steps: Floats, phase: Floats
) -> tuple[Floats, Floats]:
    """The integral of F less its corrected trapezoid sum, at the ages (k + phase) δ, k ≤ steps."""
    earliest, latest = life.support
    # F is 0 before the support and 1 after it, so even the narrowest life takes few terms.
    steps = np.minimum(steps, np.ceil(latest / intervals) + _RADIUS)
    terms = np.maximum(steps - np.floor(earliest / intervals), _RADIUS)
    sums, last_terms = np.empty_like(intervals), np.empty_like(intervals)
    for start in range(0, len(intervals), _BATCH_SIZE):
        rows = slice(start, start + _BATCH_SIZE)
        back = np.arange(-_RADIUS, terms[rows].max() + 1)
        cdf = life.cdf(((steps + phase)[rows, None] - back) * intervals[rows, None])
        end, rest = np.hsplit(cdf, [len(_END_WEIGHTS)])
        sums[rows] = end @ _END_WEIGHTS - rest.sum(axis=1)
        last_terms[rows] = end @ _LAST_TERM
    defect = life.cdf_integral((steps + phase) * intervals) + intervals * sums
    return defect, intervals * (abs(last_terms) + EVALUATION_ERROR * steps)
