"""An absorbing continuous-time Markov chain (CTMC), and its mean time to absorption.

The mean sojourn times x in the transient states solve x (-Q) = initial. In a stiff chain the rate
of absorption is below the rounding of Q's diagonal, so no method here takes it from a difference.

States should be numbered so that most transitions lead to a later state. Rates may be signed or
complex, as those of matrix-exponential distributions are.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from relicheck.analytic.contract import Value
from relicheck.analytic.markov import gth
from relicheck.analytic.markov.krylov import EPSILON, GaussSeidelSolver
from relicheck.arrays import Numbers

MAX_GTH_WORK = 2e8  # multiplications, beyond which iteration is quicker
MAX_GTH_STATES = 4000  # since elimination stores a dense matrix


@dataclass(frozen=True, eq=False)
class AbsorbingChain:
    """The `initial` distribution over the transient states, and the `rates` between them.

    Column 0 of `exits` is the rate of absorption. The others are kinds of it, which may overlap.
    """

    initial: Numbers
    rates: sparse.csr_array
    exits: sparse.csr_array

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def absorption(self) -> Numbers:
        return np.asarray(self.exits[:, [0]].toarray()[:, 0])

    @cached_property
    def outflow(self) -> Numbers:
        return np.asarray(self.rates.sum(axis=1) + self.absorption)

    @cached_property
    def is_markov(self) -> bool:
        """Whether all weights and rates are real and not negative."""
        parts = (self.initial, self.rates.data, self.exits.data)
        return all(np.isrealobj(part) and (part >= 0).all() for part in parts)


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def mean_time_to_absorption(chain: AbsorbingChain, accuracy: float) -> Value:
    """By GTH elimination if that is cheap, or else by iteration. Absorption must be certain."""
    rows, columns = chain.rates.nonzero()
    bandwidth = int(np.abs(rows - columns).max(initial=0))
    is_small = chain.size <= MAX_GTH_STATES and chain.size * bandwidth**2 <= MAX_GTH_WORK
    if not (chain.is_markov and is_small):
        return _by_iteration(chain, accuracy)
    initial, exits = chain.initial.astype(float), chain.absorption.astype(float)
    mean = gth.banded_mean_time(initial, chain.rates.toarray(), exits, bandwidth)
    return Value(mean, EPSILON * chain.size * mean)


def _by_iteration(chain: AbsorbingChain, accuracy: float) -> Value:
    """Block forward substitution, so that each system has just one way of being nearly singular."""
    inflow = chain.initial.astype(np.result_type(chain.initial, chain.rates.dtype))
    total = error = 0.0
    for first, last in itertools.pairwise(_block_boundaries(chain)):
        block = slice(first, last)
        if not (entering := inflow[block].sum()):
            continue
        rates, initial = chain.rates[block], inflow[block] / entering
        onward = rates[:, last:]
        leaving = chain.absorption[block] + onward.sum(axis=1)
        exits = sparse.csr_array(leaving[:, None])
        solver = GaussSeidelSolver(rates[:, block], chain.outflow[block], initial, exits)
        times, relative_error = solver.sojourn_times(leaving, accuracy)
        inflow[last:] += entering * times @ onward
        total += float((entering * times.sum()).real)
        error += relative_error
    return Value(total, abs(total) * error)


def _block_boundaries(chain: AbsorbingChain) -> list[int]:
    """Where the generator is cut into block triangular form: no backward transition crosses."""
    backward = sparse.tril(chain.rates, format="coo")
    opened = np.bincount(backward.col, minlength=chain.size)
    closed = np.bincount(backward.row, minlength=chain.size)
    joined_to_next = np.cumsum(opened - closed) > 0
    ends = np.flatnonzero(joined_to_next[:-1] & ~joined_to_next[1:]) + 2
    return sorted({0, *ends.tolist(), chain.size})
