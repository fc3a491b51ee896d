"""The distribution p exp(Qt) of a CTMC at many times, by uniformisation.

With Λ at least the fastest outflow, exp(Qt) = Σ Poisson(k; Λt) (I + Q/Λ)^k. No term is negative, so
every probability keeps its relative accuracy. A small chain sums the series for one short step and
squares it, which takes the logarithm of Λt steps. A large one takes them all, until it settles.

Signed and complex rates work too, with an accuracy that is relative to the terms summed.
"""

import math
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse, special

from relicheck.analytic.contract import too_large
from relicheck.analytic.markov.krylov import EPSILON, MIN_SCALE
from relicheck.analytic.markov.transient import LOOP_WORK
from relicheck.arrays import Floats, Indices, Numbers

MAX_WORK = 5e9  # sparse multiplications of one chain, which take several seconds
STEP_EVENTS = 1 / 4  # of the shortest step that is squared, whose series then ends soon
SERIES_TOL = 1e-15  # relative, for the last term of a series in each of its entries
WINDOW_EVENTS = 500  # that one series covers, so that its first weight does not underflow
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
            self._squares.append(square / square.sum(axis=1, keepdims=True))
        halves = np.floor(exponents / 2.0 ** np.arange(bits + 1)[:, None])
        rows = np.array(rows, dtype=np.result_type(rows, self._squares[0]))
        for square, is_set in zip(self._squares, halves[:-1] > 2 * halves[1:], strict=False):
            if len(chosen := np.flatnonzero(is_set)):
                rows[chosen] = rows[chosen] @ square
        return rows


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
        while k % 4 or k < 12 or (np.abs(term) > SERIES_TOL * np.abs(total) + MIN_SCALE).any():
            k += 1
            term = term @ self._jump
            term *= (events / k)[:, None]
            total += term
        return total


class Stepping:
    """Uniformisation of a sparse chain, window by window.

    Once the states that can be left keep their proportions, the rest is a single exponential: the
    quasi-stationary distribution, draining into the absorbing states if there are any.
    """

    def __init__(self, rates: sparse.csr_array, max_work: float = MAX_WORK) -> None:
        outflow = rates.sum(axis=1)
        self._rates, self._rate = rates, uniformisation_rate(outflow)
        self._jump = ((rates + sparse.diags(self._rate - outflow)).T / self._rate).tocsr()
        self._is_absorbing = np.diff(rates.indptr) == 0
        self._is_signed = np.iscomplexobj(rates.data) or bool((rates.data < 0).any())
        self._work_left, self.error = max_work, SETTLED_ERROR

    def advance(self, start: Numbers, duration: float) -> Numbers:
        return self._run(start, np.array([duration]), None)[1]

    def read(self, starts: Numbers, which: Indices, durations: Floats, readout: Matrix) -> Numbers:
        kind = np.result_type(starts, self._jump.dtype, readout.dtype)
        values, columns = (
            np.zeros((len(which), readout.shape[1]), kind),
            sparse.csr_array(readout.T),
        )
        for index in np.unique(which):
            own = np.flatnonzero(which == index)
            own = own[np.argsort(durations[own])]
            values[own] = self._run(starts[index], durations[own], columns)[0]
        return values

    def _run(
        self, state: Numbers, times: Floats, readout: sparse.csr_array | None
    ) -> tuple[Numbers, Numbers]:
        """The readings at these rising times, and the state at the last."""
        readout = sparse.csr_array((0, len(state))) if readout is None else readout
        events, parts = times * self._rate, []
        while len(events):
            window = min(WINDOW_EVENTS, events[-1])
            count = int(np.searchsorted(events, window, side="right"))
            before, (readings, state) = state, self._window(state, events[:count], window, readout)
            parts.append(readings)
            events = events[count:] - window
            if len(events) and self._has_settled(before, state):
                shapes, weights = self._tail(state, events / self._rate)
                return np.vstack([*parts, weights @ (readout @ shapes.T).T]), weights[-1] @ shapes
        return np.vstack(parts), state

    def _window(
        self, state: Numbers, events: Floats, window: float, readout: sparse.csr_array
    ) -> tuple[Numbers, Numbers]:
        weight, k = math.exp(-window), 0
        end = weight * state.astype(np.result_type(state, self._jump.dtype))
        readings = [readout @ state] if len(events) else []
        cost = self._jump.nnz + 2 * len(state) + LOOP_WORK + readout.nnz * bool(len(events))
        while k < window or k % 8 or self._matters(weight * state, end):
            self._work_left -= cost
            if self._work_left < 0:
                raise too_large(f"its chain of {len(state):,} states takes too many steps in time")
            k += 1
            state, weight = self._jump @ state, weight * window / k
            end += weight * state
            if len(events):
                readings.append(readout @ state)
        steps = np.arange(len(readings))
        logs = special.xlogy(steps, events[:, None]) - events[:, None] - special.gammaln(steps + 1)
        return np.exp(logs) @ np.reshape(readings, (len(steps), readout.shape[0])), end

    @staticmethod
    def _matters(term: Numbers, total: Numbers) -> bool:
        return bool((np.abs(term) > SERIES_TOL * np.abs(total) + MIN_SCALE).any())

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
