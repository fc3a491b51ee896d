"""The distribution p exp(Qt) of a CTMC at many times, by uniformisation.

With Λ at least the fastest outflow, exp(Qt) = Σ Poisson(k; Λt) (I + Q/Λ)^k. No term is negative, so
every probability keeps its relative accuracy. A small chain sums the series for one short step and
squares it, which takes the logarithm of Λt steps. A large one takes them all, until it settles.

Signed and complex rates work too, with an accuracy that is relative to the terms summed.
"""

import math
from collections.abc import Hashable, Iterator
from hashlib import blake2b
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse, special

from relicheck.analytic.contract import too_large
from relicheck.analytic.markov.krylov import EPSILON, MIN_SCALE
from relicheck.analytic.markov.transient import LOOP_WORK
from relicheck.arrays import Floats, Indices, Numbers
from relicheck.scenarios.errors import InputError

MAX_WORK = 5e9  # sparse multiplications of one chain, which take several seconds
STEP_EVENTS = 1 / 4  # of the shortest step that is squared, whose series then ends soon
SERIES_TOL = 1e-15  # relative, for the last term of a series in each of its entries
WINDOW_EVENTS = 256.0  # that one series covers, so that its weights stay far from underflow
MAX_KEPT = 10_000_000  # entries of the windows that are kept: 160 MB, if complex
SETTLED_TOL = 1e-11  # a relative change over a whole window that counts as none
# Safety factors, with which test_ctmc.py finds the errors to cover those of 60-digit arithmetic.
SQUARING_ROUNDING = 1e3 * EPSILON
SETTLED_ERROR = 1e3 * SETTLED_TOL

Matrix: TypeAlias = Numbers | sparse.csr_array


class Propagator(Protocol):
    @property
    def error(self) -> float:
        """The relative error of one result."""

    def advance(self, start: Numbers, duration: float) -> Numbers:
        """The distribution so much later."""

    def read(self, starts: Numbers, which: Indices, durations: Floats, readout: Matrix) -> Numbers:
        """A row for each duration: `starts[which]` so much later, times the readout."""


def uniformisation_rate(outflow: Numbers) -> float:
    """A rate Λ with |1 - q/Λ| < 1 for every outflow q, and a little above the fastest."""
    moving = outflow[outflow.real > 0]
    rates = np.maximum(1.02 * moving.real, np.abs(moving) * (np.abs(moving) / moving.real) / 1.5)
    return float(rates.max(initial=0)) or MIN_SCALE


class Powers:
    """Any power of a dense stochastic matrix, by repeated squaring."""

    def __init__(self, matrix: Numbers) -> None:
        self._squares = [matrix]

    def apply(self, rows: Numbers, exponents: Floats) -> Numbers:
        """Each row times the matrix to its own power, a whole number of any size."""
        bits = math.frexp(exponents.max(initial=0))[1]
        while len(self._squares) < bits:
            square = self._squares[-1] @ self._squares[-1]
            square[np.abs(square) < MIN_SCALE] = 0  # subnormal numbers are very slow
            # Otherwise the rounding of each row's sum would double with every squaring.
            if not (sums := square.sum(axis=1, keepdims=True)).all():
                raise InputError("the signed rates of its phases cancel over so long a time")
            self._squares.append(square / sums)
        halves = np.floor(exponents / 2.0 ** np.arange(bits + 1)[:, None])
        result: Numbers = rows.astype(np.result_type(rows, self._squares[0]))
        for power, is_set in zip(self._squares, halves[:-1] > 2 * halves[1:], strict=False):
            if len(chosen := np.flatnonzero(is_set)):
                result[chosen] = result[chosen] @ power
        return result


class Squaring:
    """Scaling and squaring, of dense matrices."""

    def __init__(self, rates: Numbers) -> None:
        outflow, size = rates.sum(axis=1), len(rates)
        self._rate = uniformisation_rate(outflow)
        self._jump = (rates + np.diag(self._rate - outflow)) / self._rate
        self._powers = Powers(self._series(np.eye(size), np.full(size, STEP_EVENTS)))
        self._matrices: dict[str, Numbers] = {}
        self.error = SQUARING_ROUNDING * math.sqrt(size)

    def advance(self, start: Numbers, duration: float) -> Numbers:
        """Also for rows of distributions. The matrix is kept, since a timetable repeats itself."""
        if (key := f"{duration:.13e}") not in self._matrices:
            size = len(self._jump)
            self._matrices[key] = self._later(np.eye(size), np.full(size, duration))
        return start @ self._matrices[key]

    def read(self, starts: Numbers, which: Indices, durations: Floats, readout: Matrix) -> Numbers:
        return np.asarray(self._later(starts[which], durations) @ readout)

    def _later(self, rows: Numbers, durations: Floats) -> Numbers:
        steps, rest = np.divmod(durations * self._rate, STEP_EVENTS)
        return self._series(self._powers.apply(rows, steps), rest)

    def _series(self, rows: Numbers, events: Floats) -> Numbers:
        """It goes on until the longest path has been seen, however unlikely."""
        term = rows * np.exp(-events)[:, None]
        total, k = term.astype(np.result_type(term, self._jump)), 0
        while k % 4 or k < 12 or _matters(term, total):
            k += 1
            term = term @ self._jump
            term *= (events / k)[:, None]
            total += term
        return total


class Stepping:
    """Uniformisation of a sparse chain, window by window. Windows are kept for later readings.

    Once the states that can be left keep their proportions, the rest is a single exponential: the
    quasi-stationary distribution, draining into the absorbing states if there are any. When the
    `work_left` is spent, the chain is refused.
    """

    def __init__(self, rates: sparse.csr_array) -> None:
        outflow = rates.sum(axis=1)
        self._rates, self._rate = rates, uniformisation_rate(outflow)
        self._jump = ((rates + sparse.diags(self._rate - outflow)).T / self._rate).tocsr()
        self._is_absorbing = np.diff(rates.indptr) == 0
        self._is_signed = np.iscomplexobj(rates.data) or bool((rates.data < 0).any())
        self._windows: dict[Hashable, tuple[Numbers, Numbers]] = {}
        self._room = MAX_KEPT
        self.work_left, self.error = MAX_WORK, SETTLED_ERROR

    def advance(self, start: Numbers, duration: float) -> Numbers:
        events, nothing = duration * self._rate, sparse.csr_array((0, len(start)))
        while events > WINDOW_EVENTS:
            before, start = start, self._window(start, WINDOW_EVENTS, nothing)[1]
            events -= WINDOW_EVENTS
            if self._has_settled(before, start):
                shapes, weights = self._tail(start, np.array([events / self._rate]))
                return np.asarray(weights[0] @ shapes)
        return self._window(start, events, nothing)[1]

    def read(self, starts: Numbers, which: Indices, durations: Floats, readout: Matrix) -> Numbers:
        kind = np.result_type(starts, self._jump.dtype, readout.dtype)
        values, rows = np.zeros((len(which), readout.shape[1]), kind), sparse.csr_array(readout.T)
        for index in np.unique(which):
            own = np.flatnonzero(which == index)
            own = own[np.argsort(durations[own])]
            values[own] = np.vstack([*self._readings(starts[index], durations[own], rows)])
        return values

    def _readings(
        self, state: Numbers, times: Floats, readout: sparse.csr_array
    ) -> Iterator[Numbers]:
        """At these rising times, in parts."""
        events = times * self._rate
        while len(events):
            # A power of two, so that a later call is likely to ask for the same.
            window = min(WINDOW_EVENTS, 2.0 ** math.ceil(math.log2(1 + events[-1])))
            before, (steps, state) = state, self._window(state, window, readout)
            within, k = events[events <= window, None], np.arange(len(steps))
            logs = k * np.log(np.maximum(within, MIN_SCALE)) - within - special.gammaln(k + 1)
            yield np.exp(logs, out=np.zeros_like(logs), where=logs > math.log(MIN_SCALE)) @ steps
            events = events[len(within) :] - window
            if len(events) and self._has_settled(before, state):
                shapes, weights = self._tail(state, events / self._rate)
                yield weights @ (readout @ shapes.T).T
                return

    def _window(
        self, state: Numbers, events: float, readout: sparse.csr_array
    ) -> tuple[Numbers, Numbers]:
        """The readings after each jump that matters, and the state after so many are expected."""
        parts = state, readout.data, readout.indices, readout.indptr
        key = f"{events:.13e}", *(blake2b(part.tobytes()).digest() for part in parts)
        if key in self._windows:
            return self._windows[key]
        state = state.astype(np.result_type(state, self._jump.dtype))
        weight, k, readings = math.exp(-events), 0, [readout @ state]
        end = weight * state
        while k < events or k % 8 or _matters(weight * state, end):
            self.work_left -= self._jump.nnz + readout.nnz + 2 * len(state) + LOOP_WORK
            if self.work_left < 0:
                raise too_large(f"its chain of {len(state):,} states takes too many steps in time")
            k += 1
            state, weight = self._jump @ state, weight * events / k
            end += weight * state
            if readout.shape[0]:
                readings.append(readout @ state)
        found = np.array(readings), end
        self._room -= found[0].size + end.size
        if self._room > 0:
            self._windows[key] = found
        return found

    def _has_settled(self, before: Numbers, after: Numbers) -> bool:
        old, new = before[~self._is_absorbing], after[~self._is_absorbing]
        if abs(new.sum()) < MIN_SCALE:
            return True
        floor = EPSILON * np.abs(new).max() if self._is_signed else MIN_SCALE
        change = np.abs(new - old * (new.sum() / old.sum()))
        return bool((change <= SETTLED_TOL * np.abs(new) + floor).all())

    def _tail(self, state: Numbers, times: Floats) -> tuple[Numbers, Numbers]:
        """What is absorbed, the rest and its outflow, with their weights at each time."""
        rest = np.where(self._is_absorbing, 0, state)
        outflow = np.where(self._is_absorbing, rest @ self._rates, 0)
        decay = max((outflow.sum() / (rest.sum() or 1)).real, 0) * times
        weights = [np.ones(len(times)), np.exp(-decay), times * special.exprel(-decay)]
        return np.array([state - rest, rest, outflow]), np.column_stack(weights)


def _matters(term: Numbers, total: Numbers) -> bool:
    """Whether any entry of a series has yet to converge."""
    return bool((np.abs(term) > SERIES_TOL * np.abs(total) + MIN_SCALE).any())
