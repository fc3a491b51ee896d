"""Phase-type and matrix-exponential distributions, and two-moment matching.

A clock starts in phase i with weight α_i, moves on to a later phase j at rate T_ij, and expires at
rate e_i. With T_ii = -(e_i + Σ_j T_ij), its survival function is S(t) = α exp(Tt) 1.

Where all weights and rates are positive the distribution is of phase type, and the clock is a
Markov chain. Nothing in the algebra needs that. With signed or complex entries it is matrix-
exponential, and follows a narrow distribution with a dozen phases where a chain needs thousands.

`fit` approximates one distribution, by the least squares of `objective`. `approximations` does so
for all clocks of a model, and `refinement` solves it with an error estimate, helped by
`defect_correction` and `extrapolation`. `curves` refines for results that are read at many times.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from relicheck.analytic.distributions import Distribution, Exponential, Gamma, Weibull
from relicheck.arrays import Floats, Numbers

MAX_ORDER = 1000  # of an Erlang distribution, whose generator is stored dense
FIXED_TIME_ORDER = 30  # of the Erlang distribution for a fixed time, which has no variance to match


@dataclass(frozen=True, eq=False)
class PhaseType:
    """The weights α, the strictly upper triangle of T, and the exit rates e."""

    initial: Numbers
    rates: Numbers
    exits: Numbers

    @property
    def order(self) -> int:
        """The number of phases."""
        return len(self.initial)

    @property
    def generator(self) -> Numbers:
        return np.asarray(self.rates - np.diag(self.rates.sum(axis=1) + self.exits))

    @property
    def mean(self) -> float:
        if not (generator := self.generator).diagonal().all():
            return math.inf
        return float((self.initial @ linalg.solve_triangular(-generator, np.ones(self.order))).real)

    def cdf(self, last: float, steps: int) -> Floats:
        """P(T <= t) at equal steps from 0 to `last`, read from an absorbing phase."""
        whole = np.pad(np.column_stack([self.generator, self.exits]), ((0, 1), (0, 0)))
        step, states = linalg.expm(whole * (last / steps)), np.append(self.initial, 0)[None]
        while len(states) <= steps:
            step, states = step @ step, np.vstack([states, states @ step])
        return np.asarray(states[: steps + 1, -1].real)

    def scaled(self, factor: float) -> "PhaseType":
        """The distribution of `factor` times this time."""
        return PhaseType(self.initial, self.rates / factor, self.exits / factor)


NEVER = PhaseType(np.ones(1), np.zeros((1, 1)), np.zeros(1))


def coxian(weights: Floats, rates: Floats) -> PhaseType:
    """Phases in series with these rates, ending after each in proportion to its weight."""
    reaching = np.cumsum(weights[::-1])[::-1]
    n = int(np.count_nonzero(reaching))
    per_weight = rates[:n] / reaching[:n]
    onward = np.diag(per_weight[:-1] * reaching[1:n], k=1)
    return PhaseType(np.eye(1, n)[0], onward, per_weight * weights[:n])


def erlang_order(distribution: Distribution) -> int | None:
    """The order of an Erlang distribution, up to `MAX_ORDER`. None for any other."""
    match distribution:
        case Exponential() | Weibull(shape=1):
            return 1
        case Gamma(shape=shape) if shape == int(shape) <= MAX_ORDER:
            return int(shape)
    return None


def erlang(order: int, mean: float) -> PhaseType:
    return coxian(np.eye(1, order, order - 1)[0], np.full(order, order / mean))


def match_moments(distribution: Distribution) -> PhaseType:
    """The usual fit with the same mean and variance, as far as `MAX_ORDER` allows.

    With a squared coefficient of variation c in [1/k, 1/(k-1)] it mixes Erlang distributions of
    orders k-1 and k. For c > 1 it is hyperexponential, with two branches of balanced means.
    """
    mean, c = distribution.mean, distribution.scv
    if order := erlang_order(distribution):
        return erlang(order, mean)
    if not can_match_moments(distribution):
        return erlang(MAX_ORDER if c else FIXED_TIME_ORDER, mean)
    if c >= 1:
        slow = 1 / ((c + 1) * (1 + math.sqrt((c - 1) / (c + 1))))
        # In Coxian form, the slow branch is the fast phase and, mostly, a slow phase after it.
        both = slow * (1 - slow / (1 - slow))
        return coxian(np.array([1 - both, both]), 2 * np.array([1 - slow, slow]) / mean)
    k = math.ceil(1 / c)
    p = min(max((k * c - math.sqrt(max(k * (1 + c) - k * k * c, 0))) / (1 + c), 0), 1)
    return coxian(np.pad([p, 1 - p], (k - 2, 0)), np.full(k, (k - p) / mean))


def can_match_moments(distribution: Distribution) -> bool:
    return distribution.scv * MAX_ORDER >= 1
