"""The renewal equation x = forcing + cycle * x, on a lattice of equal steps.

A time is rounded at random to one of the two lattice points around it, so that its mean is kept.
The error is then of second order in the step, also for a density that is singular at 0, and the
long-run rate is exact however short a time is against the step. The convolution becomes a
quotient of Fourier transforms.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from relicheck.analytic.distributions import Distribution
from relicheck.analytic.quadrature import panels
from relicheck.arrays import Floats

DAMPING = 1e-4  # over the lattice, so that a transform of four times its length does not wrap round
_GAUSS_ORDER = 4  # within a step, which is split further at the quantiles below
_TAILS = special.ndtr(np.arange(-8.5, 0.1, 0.25))  # between two of these any CDF is nearly a cubic


def lattice(distribution: Distribution, step: float, cells: int) -> Floats:
    """The probabilities of the rounded time at 0, step, ..., cells × step."""
    median = float(distribution.quantile(0.5))

    def smaller_tail(times: Floats) -> Floats:
        """F less a jump of 1 at the median, which keeps the digits of both tails."""
        split = np.searchsorted(times, median)
        return np.append(distribution.cdf(times[:split]), -distribution.survival(times[split:]))

    means = _hat_integrals(distribution, smaller_tail, step, cells).sum(axis=0) / step
    jump = np.maximum(1 - abs(np.arange(cells + 1) - median / step), 0)
    return np.asarray(np.maximum(np.diff(means, prepend=0) + jump, 0))


def survival_lattice(distribution: Distribution, step: float, cells: int) -> Floats:
    """The measure S(t) dt, rounded likewise: the mean time that is spent at each age."""
    down, up = _hat_integrals(distribution, distribution.survival, step, cells)
    return np.asarray(down + np.append(0, up[:-1]))


def coarsened(masses: Floats) -> Floats:
    """The lattice of twice the step. Its last point lacks what lies beyond the end."""
    return np.convolve(masses, [0.5, 1, 0.5])[1:-1:2]


def convolve(first: Floats, second: Floats) -> Floats:
    """Along the last axis, up to the common length of the two."""
    points = first.shape[-1]
    size = fft.next_fast_len(2 * points, real=True)
    return np.asarray(fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[..., :points])


def solve_renewal(forcing: Floats, cycle: Floats) -> Floats:
    """Along the last axis. Rounding leaves an error of about 1e-12 of the largest entry."""
    points = forcing.shape[-1]
    size = fft.next_fast_len(4 * points, real=True)
    damping = DAMPING ** (np.arange(points) / points)
    quotient = fft.rfft(damping * forcing, size) / (1 - fft.rfft(damping * cycle, size))
    return np.asarray(fft.irfft(quotient, size)[..., :points] / damping)


def _hat_integrals(
    distribution: Distribution, function: Callable[[Floats], Floats], step: float, cells: int
) -> Floats:
    """The integral of a function over each step, shared between its lower and upper end."""
    quantiles = [distribution.quantile(_TAILS, upper=upper) for upper in (False, True)]
    cuts = np.concatenate([*quantiles, distribution.support]) / step
    edges = np.append(np.arange(cells + 2), cuts[cuts < cells + 1])
    rule = panels(edges[None], _GAUSS_ORDER)
    cell = rule.ends[:, 0].astype(np.intp)
    weighted = step * rule.weights * function(step * rule.points.ravel()).reshape(-1, _GAUSS_ORDER)
    upper = rule.points - cell[:, None]
    return np.array([np.bincount(cell, (weighted * s).sum(axis=1)) for s in (1 - upper, upper)])
