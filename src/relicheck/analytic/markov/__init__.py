"""A chain in continuous time that ends in absorption, and its mean time to get there.

The mean times x spent in the states solve x (-Q) = start. In a stiff chain the rate of absorption
is below the rounding of Q's diagonal, so no method here ever takes it from a difference.

States should be numbered so that most transitions lead to a later state. Rates may be signed or
complex, as those of matrix-exponential laws are.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from relicheck.analytic.contract import Value
from relicheck.analytic.markov.krylov import ROUNDING, Sweep
from relicheck.arrays import Numbers

# Elimination is used up to this many multiplications, and this many states.
MOST_ELIMINATION = 2e8
MOST_ELIMINATED = 4000


@dataclass(frozen=True, eq=False)
class Chain:
    start: Numbers
    # Between different states.
    rates: sparse.csr_array
    # Rates of absorption: in column 0 of any kind, in the others of kinds that may overlap.
    exits: sparse.csr_array

    @property
    def size(self) -> int:
        return len(self.start)

    @cached_property
    def absorption(self) -> Numbers:
        return np.asarray(self.exits[:, [0]].toarray()[:, 0])

    @cached_property
    def outflow(self) -> Numbers:
        return np.asarray(self.rates.sum(axis=1) + self.absorption)

    @cached_property
    def is_markov(self) -> bool:
        """Whether all weights and rates are real and not negative."""
        parts = (self.start, self.rates.data, self.exits.data)
        return all(np.isrealobj(part) and (part >= 0).all() for part in parts)


def mean_time(chain: Chain, accuracy: float) -> Value:
    """The mean time to absorption, which must be certain."""
    rows, columns = chain.rates.nonzero()
    width = int(np.abs(rows - columns).max(initial=0))
    small = chain.size <= MOST_ELIMINATED and chain.size * width**2 <= MOST_ELIMINATION
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return _eliminate(chain, width) if chain.is_markov and small else _iterate(chain, accuracy)


def _eliminate(chain: Chain, width: int) -> Value:
    """Remove the states from the last to the first, as Grassmann, Taksar and Heyman do."""
    rates, absorption = chain.rates.toarray(), chain.absorption.astype(float)
    start, time = chain.start.astype(float), np.ones(chain.size)
    total = 0.0
    for state in reversed(range(chain.size)):
        near = slice(max(state - width, 0), state)
        outflow = rates[state, near].sum() + absorption[state]
        onward, inflow = rates[state, near] / outflow, rates[near, state]
        rates[near, near] += np.outer(inflow, onward)
        absorption[near] += inflow * (absorption[state] / outflow)
        time[near] += inflow * (time[state] / outflow)
        start[near] += start[state] * onward
        total += start[state] * time[state] / outflow
    total = math.inf if math.isnan(total) else float(total)
    return Value(total, ROUNDING * chain.size * total)


def _iterate(chain: Chain, accuracy: float) -> Value:
    """Solve stage by stage, so that each system has just one way of being nearly singular."""
    inflow = chain.start.astype(np.result_type(chain.start, chain.rates.dtype))
    total = error = 0.0
    for first, last in itertools.pairwise(_stages(chain)):
        stage = slice(first, last)
        if not (entering := inflow[stage].sum()):
            continue
        rates, share = chain.rates[stage], inflow[stage] / entering
        onward = rates[:, last:]
        leak = chain.absorption[stage] + onward.sum(axis=1)
        sweep = Sweep(rates[:, stage], chain.outflow[stage], share, sparse.csr_array(leak[:, None]))
        times, relative_error = sweep.occupancy(leak, accuracy)
        inflow[last:] += entering * times @ onward
        total += float((entering * times.sum()).real)
        error += relative_error
    return Value(total, abs(total) * error)


def _stages(chain: Chain) -> list[int]:
    """The ends of the runs of states that transitions to earlier states tie together."""
    back = sparse.tril(chain.rates, format="coo")
    opened = np.bincount(back.col, minlength=chain.size)
    closed = np.bincount(back.row, minlength=chain.size)
    tied = np.cumsum(opened - closed) > 0
    ends = np.flatnonzero(tied[:-1] & ~tied[1:]) + 2
    return sorted({0, *ends.tolist(), chain.size})
