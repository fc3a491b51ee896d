"""The mean wait from a failure to the next look, when looks come every δ from the age of 0.

    W(δ) = E[δ ⌈T/δ⌉ - T] = δ Σ_{k≥0} S(kδ) - μ

Summed as it stands, this needs μ/δ terms or far more, and loses as many digits. But where S is
smooth on the scale of δ, the sum and the integral μ differ only by terms at the two ends (Euler and
Maclaurin). From some K on that holds whatever δ is, because the laws are smooth in log t. So

    W(δ) = δ/2 + ∫₀^{Kδ} F - δ [F(δ) + ... + F(Kδ - δ) + F(Kδ)/2] + δ (ΔF/12 - 11 Δ³F/720 + ...)

with central differences at Kδ. No tail is cut off, however long. The last difference kept is the
estimate of the error. Exponential, uniform and fixed lives have closed forms.
"""

import math
from functools import lru_cache

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import (
    Beta,
    DistributionSpec,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)

# Times this close are one instant, so that 3 × 0.7 meets 2.1 in any unit of time.
SAME_INSTANT = 1e-13
# The relative error of a special function and the few operations around it.
ROUNDING = 1e-14

_STEPS_PER_WIDTH = 16
_NEGLIGIBLE_SHARE = 1e-18
_CHUNK = 1024
_GAUSS_ENCKE = (
    1 / 12,
    -11 / 720,
    191 / 60480,
    -2497 / 3628800,
    14797 / 95800320,
    -92427157 / 2615348736000,
)
_REACH = len(_GAUSS_ENCKE)


def _corrections() -> Floats:
    """One row for each term of the series: its weights on F at K + _REACH, ..., K - _REACH."""
    difference, rows = np.array([0.5, 0, -0.5]), []
    for order, coefficient in enumerate(_GAUSS_ENCKE, start=1):
        rows.append(coefficient * np.pad(difference, _REACH - order))
        difference = np.convolve(difference, [1, -2, 1])
    return np.array(rows)


_LAST_TERM = _corrections()[-1]
_END_WEIGHTS = _corrections().sum(axis=0) - np.heaviside(np.arange(-_REACH, _REACH + 1), 0.5)


def sharpness(life: DistributionSpec) -> float:
    """About how many times the finest feature of the density fits into the age where it lies."""
    match life:
        case Exponential():
            return 1.0
        case Weibull(shape=shape):
            return max(1.0, shape)
        case Gamma(shape=shape):
            return max(1.0, math.sqrt(shape))
        case Lognormal(sigma=sigma):
            return max(1.0, 1 / sigma)
        case Beta(a=a, b=b):
            return math.sqrt(1 + a + b)
        case Uniform() | Fixed():
            return math.inf


def mean_wait(life: DistributionSpec, intervals: Floats) -> tuple[Floats, Floats]:
    """W and its absolute error, for a one-dimensional array of intervals."""
    match life:
        case Exponential():
            wait = distribution(life).cdf_integral(intervals) / distribution(life).cdf(intervals)
            return wait, ROUNDING * wait
        case Fixed(value=value):
            wait = intervals * (-_phase(value, intervals) % 1)
            return np.where(intervals > value, intervals - value, wait), ROUNDING * (wait + value)
        case Uniform(low=low, high=high):
            first, last = low / intervals % 1, high / intervals % 1
            weight = intervals / (high - low)
            wait = intervals / 2 * (1 + weight * (last - first) * (1 - first - last))
            return wait, ROUNDING * weight * high
        case Beta():
            defect, error = _beta_defect(life, intervals)
        case _:
            steps = np.full_like(intervals, math.ceil(_STEPS_PER_WIDTH * sharpness(life)))
            defect, error = _defect(life, intervals, steps, np.zeros_like(intervals))
    return intervals / 2 + defect, error


def _phase(time: float, intervals: Floats) -> Floats:
    """The share of an interval that has passed at this time since the last look."""
    looks = time / intervals
    return np.where(abs(looks - np.rint(looks)) <= SAME_INSTANT * looks, 0, looks % 1)


def _beta_defect(life: Beta, intervals: Floats) -> tuple[Floats, Floats]:
    """A beta law is rough at 1 as well. That end is the start of its mirror image."""
    steps = math.ceil(_STEPS_PER_WIDTH * sharpness(life))
    apart = 1 / intervals > 2 * (steps + _REACH)
    defect, error = _defect(life, intervals, np.where(apart, steps, np.inf), 0 * intervals)
    if (short := intervals[apart]).size:
        mirror = Beta(a=life.b, b=life.a)
        far, far_error = _defect(mirror, short, np.full_like(short, steps), _phase(1, short))
        defect[apart] -= far
        error[apart] += far_error
    return defect, error


def _defect(
    life: DistributionSpec, intervals: Floats, steps: Floats, phase: Floats
) -> tuple[Floats, Floats]:
    """The integral of F less its corrected trapezoid sum, at the ages (k + phase) δ, k ≤ steps."""
    earliest, latest = support(life)
    # F is 0 before the support and 1 after it, so even the narrowest law takes few terms.
    steps = np.minimum(steps, np.ceil(latest / intervals) + _REACH)
    terms = np.maximum(steps - np.floor(earliest / intervals), _REACH)
    sums, last_terms = np.empty_like(intervals), np.empty_like(intervals)
    for start in range(0, len(intervals), _CHUNK):
        rows = slice(start, start + _CHUNK)
        back = np.arange(-_REACH, terms[rows].max() + 1)
        failed = distribution(life).cdf(
            ((steps + phase)[rows, None] - back) * intervals[rows, None]
        )
        end, rest = failed[:, : len(_END_WEIGHTS)], failed[:, len(_END_WEIGHTS) :]
        sums[rows] = end @ _END_WEIGHTS - rest.sum(axis=1)
        last_terms[rows] = end @ _LAST_TERM
    defect = distribution(life).cdf_integral((steps + phase) * intervals) + intervals * sums
    return defect, intervals * (abs(last_terms) + ROUNDING * steps)


@lru_cache(maxsize=1 << 14)
def support(life: DistributionSpec) -> tuple[float, float]:
    """The ages outside which no share of the law lies that a double could show."""
    earliest = distribution(life).quantile(_NEGLIGIBLE_SHARE)
    if isinstance(life, Beta):  # SciPy's inverse can give up this far out
        return float(np.nan_to_num(earliest)), 1.0
    return float(earliest), float(distribution(life).quantile(_NEGLIGIBLE_SHARE, upper=True))
