"""Laws made of exponential phases.

A clock starts in phase i with weight α_i, moves on to a later phase j at rate T_ij, and rings at
rate e_i. With T_ii = -(e_i + Σ_j T_ij), its survival function is S(t) = α exp(Tt) 1.

Where all weights and rates are positive this is a phase-type law, and the clock is a Markov chain.
Nothing in the algebra needs that. With signed or complex entries it is a matrix-exponential law,
which follows a narrow law with a dozen phases where a Markov chain would need thousands.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats, Numbers
from relicheck.scenarios.distributions import DistributionSpec, Exponential, Gamma, Weibull

MOST_PHASES = 1000
# A fixed time has no variance to match, so it gets an Erlang law of this order.
PHASES_OF_FIXED_TIME = 30


@dataclass(frozen=True, eq=False)
class PhaseType:
    start: Numbers
    # Strictly upper triangular.
    moves: Numbers
    exits: Numbers

    @property
    def phases(self) -> int:
        return len(self.start)

    @property
    def generator(self) -> Numbers:
        return np.asarray(self.moves - np.diag(self.moves.sum(axis=1) + self.exits))

    def cdf(self, last: float, steps: int) -> Floats:
        """P(T <= t) at equal steps from 0 to `last`, read from an absorbing phase."""
        whole = np.pad(np.column_stack([self.generator, self.exits]), ((0, 1), (0, 0)))
        step, states = linalg.expm(whole * (last / steps)), [np.append(self.start, 0)]
        for _ in range(steps):
            states.append(states[-1] @ step)
        return np.array(states)[:, -1].real

    def stretched(self, factor: float) -> "PhaseType":
        """The law of `factor` times this time."""
        return PhaseType(self.start, self.moves / factor, self.exits / factor)


NEVER = PhaseType(np.ones(1), np.zeros((1, 1)), np.zeros(1))


def in_series(weights: Floats, rates: Floats) -> PhaseType:
    """A Coxian law: from the first phase on, ringing after each in proportion to its weight."""
    reaching = np.cumsum(weights[::-1])[::-1]
    n = int(np.count_nonzero(reaching))
    paces = rates[:n] / reaching[:n]
    return PhaseType(np.eye(1, n)[0], np.diag(paces[:-1] * reaching[1:n], k=1), paces * weights[:n])


def erlang_order(law: DistributionSpec) -> int | None:
    """How many equal phases make up exactly this law, if any number within reason does."""
    match law:
        case Exponential() | Weibull(shape=1):
            return 1
        case Gamma(shape=shape) if shape == int(shape) <= MOST_PHASES:
            return int(shape)
    return None


def erlang(order: int, mean: float) -> PhaseType:
    return in_series(np.eye(1, order, order - 1)[0], np.full(order, order / mean))


def match_moments(law: DistributionSpec) -> PhaseType:
    """The usual law with the same mean and variance, as far as `MOST_PHASES` allows.

    With a squared coefficient of variation c in [1/k, 1/(k-1)] it mixes Erlang laws of orders k-1
    and k. For c > 1 it has two exponential branches that each carry half of the mean.
    """
    mean, c = distribution(law).mean, distribution(law).scv
    if order := erlang_order(law):
        return erlang(order, mean)
    if not can_match_moments(law):
        return erlang(MOST_PHASES if c else PHASES_OF_FIXED_TIME, mean)
    if c >= 1:
        rare = 1 / ((c + 1) * (1 + math.sqrt((c - 1) / (c + 1))))
        # The same law in series: the slow branch is the fast one and, mostly, a slow phase after.
        both = rare * (1 - rare / (1 - rare))
        return in_series(np.array([1 - both, both]), 2 * np.array([1 - rare, rare]) / mean)
    k = math.ceil(1 / c)
    p = min(max((k * c - math.sqrt(max(k * (1 + c) - k * k * c, 0))) / (1 + c), 0), 1)
    return in_series(np.pad([p, 1 - p], (k - 2, 0)), np.full(k, (k - p) / mean))


def can_match_moments(law: DistributionSpec) -> bool:
    return distribution(law).scv * MOST_PHASES >= 1
