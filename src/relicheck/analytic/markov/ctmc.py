"""A continuous-time Markov chain (CTMC) that may also jump at the instants of a timetable.

Between those instants the distribution follows p' = p Q, and at each it is multiplied by a
stochastic matrix: a multi-phase Markov model, as used for proof tests. One cycle of the timetable
is a step of a discrete-time chain, whose limit is the periodic steady state.

Results are readings p(t) R, for a readout R with a column for each quantity wanted.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relicheck.analytic.contract import Value, too_large
from relicheck.analytic.markov.propagation import (
    MAX_WORK,
    Matrix,
    Powers,
    Propagator,
    Squaring,
    Stepping,
    uniformisation_rate,
)
from relicheck.analytic.markov.stationary import (
    Limit,
    closed_classes,
    fixed_point,
    limiting_distribution,
)
from relicheck.analytic.markov.timetable import Stage, Timetable
from relicheck.analytic.markov.transient import LOOP_WORK
from relicheck.analytic.quadrature import panels
from relicheck.arrays import Floats, Indices, Numbers

ALWAYS_DENSE = 50  # states, up to which squaring takes milliseconds whatever is asked
MAX_DENSE = 1500  # states, since some thirty squares are kept
DENSE_SPEED = 25  # how many multiplications of a matrix product take as long as a sparse one
SERIES_TERMS = 24  # about how many even a short step takes
READING_WORK = 3000  # of the Poisson weights for one time, in sparse multiplications
MAX_READINGS = 50_000_000  # times by columns of the readout: 400 MB
STEADY_CYCLES = 30  # about how many the search for a large chain's periodic steady state takes
GAUSS_ORDERS = (6, 10)  # for survival within a stage; the difference counts as error


class Readings(NamedTuple):
    """By time and column of the readout, and their relative error."""

    values: Floats
    error: float


class Shape(NamedTuple):
    """What the work of solving a chain depends on. `rate` is that of uniformisation."""

    states: float
    transitions: float
    rate: float
    is_complex: bool


def work_of(shape: Shape, table: Timetable, span: float, readings: int) -> tuple[float, float]:
    """By squaring and by stepping, in sparse multiplications, for so many readings in this span."""
    size, events = shape.states, shape.rate * span
    products = SERIES_TERMS + math.log2(1 + events)
    lengths = len({f"{stage.duration:.9e}" for stage in table.lead + table.cycle})
    rows = size * (products * (1 + lengths) + len(table.cycle)) + readings * products
    squaring = rows * size**2 / DENSE_SPEED * (3 if shape.is_complex else 1)
    stages = span / table.period * len(table.cycle) if table.period else len(table.lead)
    steps = (2 * events + SERIES_TERMS * (1 + stages)) * (2 if table.groups else 1)
    stepping = steps * (shape.transitions + LOOP_WORK) + readings * READING_WORK
    return squaring if size <= MAX_DENSE else math.inf, stepping


def steady_span(table: Timetable) -> float:
    """The time over which a chain is followed to find its periodic steady state."""
    return table.start + STEADY_CYCLES * table.period


class MarkovChain:
    """`rates` has no diagonal, and `jumps` has a matrix for each group of the timetable.

    Rates may be signed or complex. At the instant of a jump, the chain is read before it.
    """

    def __init__(
        self,
        initial: Numbers,
        rates: sparse.csr_array,
        jumps: Sequence[sparse.csr_array] = (),
        timetable: Timetable | None = None,
    ) -> None:
        self.initial, self.rates, self.size = initial, rates, len(initial)
        self._timetable = timetable or Timetable({})
        self._jumps = [jump.toarray() if self.size <= ALWAYS_DENSE else jump for jump in jumps]

    def transient(self, times: Floats, readout: Matrix) -> Readings:
        """From the initial distribution."""
        _require_room(times, readout)
        method = self._method(float(times.max(initial=0)), len(times))
        if not self._jumps:
            starts, which = self.initial[None], np.zeros(len(times), dtype=np.intp)
            return Readings(method.read(starts, which, times, readout).real, method.error)
        cycles, stages, offsets = self._timetable.locate(times)
        starts, which = self._walk(method, self.initial, 0, cycles, stages)
        return Readings(method.read(starts, which, offsets, readout).real, self._error(method))

    def steady(self, times: Floats, readout: Matrix) -> Readings:
        """In the long run: the limit of the mean of readings that are whole periods later."""
        _require_room(times, readout)
        state, error = self.limit
        if not self._jumps:
            return Readings(np.tile((state @ readout).real, (len(times), 1)), error)
        method = self._method(self._timetable.period, len(times))
        _, stages, offsets = self._timetable.locate(times, periodic=True)
        starts, which = self._walk(method, state, len(self._timetable.lead), 0 * times, stages)
        return Readings(method.read(starts, which, offsets, readout).real, error + method.error)

    @cached_property
    def limit(self) -> Limit:
        """The limiting distribution, under a timetable at the start of its cycle."""
        if not self._jumps:
            return limiting_distribution(self.initial, self.rates)
        method, state = self._after_lead()
        if isinstance(method, Squaring):
            found = limiting_distribution(state, sparse.csr_array(self._cycle_matrix))
        else:
            cycle = self._timetable.cycle
            found = fixed_point(lambda p: self._through(method, p, cycle), self._recurrent(state))
        return Limit(found.distribution, found.error + self._error(method))

    def mean_time_to_last(self) -> Value:
        """Under a timetable, the mean time until the last state, which is absorbing and certain.

        Restarted after each absorption, the chain of cycles is stationary in proportion to its
        expected visits. The survival from those, over one cycle, adds up all cycles at once.
        """
        (method, state), table = self._after_lead(), self._timetable
        alive = np.append(np.ones(self.size - 1), 0)
        visits, error = np.zeros(self.size), 0.0
        if surviving := state @ alive:
            restart = state * alive / surviving
            if isinstance(method, Squaring):
                matrix = np.vstack([self._cycle_matrix[:-1], restart])
                shares, error = limiting_distribution(restart, sparse.csr_array(matrix))
            else:

                def step(p: Numbers) -> Numbers:
                    return np.asarray(
                        self._through(method, p * alive, table.cycle) + p[-1] * restart
                    )

                shares, error = fixed_point(step, restart)
            if not shares[-1]:
                return Value(math.inf, 0.0)
            visits = shares * alive * (surviving / shares[-1])
        lead = self._area(method, self.initial, table.lead, alive)
        coarse, fine = (lead + self._area(method, visits, table.cycle, alive)).tolist()
        return Value(fine, abs(fine - coarse) + abs(fine) * (2 * error + self._error(method)))

    def _area(
        self, method: Propagator, state: Numbers, stages: list[Stage], reward: Floats
    ) -> Floats:
        """The reward over these stages, by each Gauss rule on panels that double in width."""
        starts = [state]
        for stage in stages[:-1]:
            starts.append(self._through(method, starts[-1], [stage]))
        # By linearity, stages of one length can be integrated together.
        lengths, which = np.unique([stage.duration for stage in stages], return_inverse=True)
        sums = np.zeros((len(lengths), self.size), dtype=np.result_type(*starts[:2]))
        np.add.at(sums, which, starts)
        halvings = math.ceil(math.log2(2 + self._rate * lengths[-1]))
        shares = np.union1d(0.5 ** np.arange(halvings + 1), np.linspace(0, 1, 9))
        rules = [panels(np.outer(lengths, shares), order) for order in GAUSS_ORDERS]
        points = np.hstack([rule.points for rule in rules])
        rows = np.repeat(rules[0].row, points.shape[1])
        values = method.read(sums, rows, points.ravel(), reward[:, None]).real.reshape(points.shape)
        parts = np.hsplit(values * np.hstack([rule.weights for rule in rules]), GAUSS_ORDERS[:1])
        return np.array([part.sum() for part in parts])

    @cached_property
    def _rate(self) -> float:
        return uniformisation_rate(self.rates.sum(axis=1))

    @cached_property
    def _squaring(self) -> Squaring:
        return Squaring(self.rates.toarray())

    @cached_property
    def _stepping(self) -> Stepping:
        return Stepping(self.rates)

    @cached_property
    def _cycle_matrix(self) -> Numbers:
        return self._through(self._squaring, np.eye(self.size), self._timetable.cycle)

    @cached_property
    def _cycle_powers(self) -> Powers:
        return Powers(self._cycle_matrix)

    def _method(self, span: float, readings: int) -> Propagator:
        """Whichever is less work, for so many readings within this span of time."""
        if self.size <= ALWAYS_DENSE:
            return self._squaring
        shape = Shape(self.size, self.rates.nnz, self._rate, self.rates.dtype == complex)
        squaring, stepping = work_of(shape, self._timetable, span, readings)
        if squaring <= min(stepping, 2 * MAX_WORK):
            return self._squaring
        if self._jumps and stepping > 10 * MAX_WORK:  # hopeless, even if each stage settles
            raise too_large(f"its chain of {self.size:,} states takes too many steps in time")
        self._stepping.work_left = MAX_WORK
        return self._stepping

    def _error(self, method: Propagator) -> float:
        return method.error * math.sqrt(len(self._timetable.lead) + len(self._timetable.cycle))

    def _after_lead(self) -> tuple[Propagator, Numbers]:
        """The method for the long run, and the distribution at the start of the first cycle."""
        table = self._timetable
        table.require_cycle()
        method = self._method(steady_span(table), 0)
        return method, self._through(method, self.initial, table.lead)

    def _through(self, method: Propagator, state: Numbers, stages: Iterable[Stage]) -> Numbers:
        for duration, group in stages:
            state = method.advance(state, duration) @ self._jumps[group]
        return np.asarray(state)

    def _walk(
        self, method: Propagator, state: Numbers, stage: int, cycles: Floats, stages: Indices
    ) -> tuple[Numbers, Indices]:
        """From the start of `stage`, the states as the wanted stages begin, and whose each is."""
        table, cycle, starts = self._timetable, 0.0, []
        order, first = table.lead + table.cycle, len(table.lead)
        wanted, which = np.unique(np.column_stack([cycles, stages]), axis=0, return_inverse=True)
        for next_cycle, next_stage in wanted.tolist():
            if next_cycle > cycle:
                state = self._through(method, state, order[stage:])
                state, stage = self._skip(method, state, next_cycle - cycle - 1), first
            state = self._through(method, state, order[stage : int(next_stage)])
            cycle, stage = next_cycle, int(next_stage)
            starts.append(state)
        return np.reshape(starts, (-1, self.size)), which.ravel()

    def _skip(self, method: Propagator, state: Numbers, cycles: float) -> Numbers:
        if isinstance(method, Squaring) and cycles > 1:
            return np.asarray(self._cycle_powers.apply(state[None], np.array([cycles]))[0])
        for _ in range(int(cycles)):
            state = self._through(method, state, self._timetable.cycle)
        return state

    def _recurrent(self, state: Numbers) -> Numbers:
        """A distribution with the same limit and no transient states, to iterate from."""
        links = sum((abs(sparse.csr_array(jump)) for jump in self._jumps), abs(self.rates))
        labels, closed = closed_classes(links)
        count, parts = csgraph.connected_components(links, connection="weak")
        if count < len(closed):
            raise too_large(f"its chain of {self.size:,} states can end in several ways")
        guess = np.zeros_like(state)
        firsts = np.unique(labels, return_index=True)[1][closed]
        guess[firsts] = np.bincount(parts, state.real)[parts[firsts]]
        return guess


def _require_room(times: Floats, readout: Matrix) -> None:
    if len(times) * readout.shape[1] > MAX_READINGS:
        raise too_large(f"it has {readout.shape[1]:,} quantities to follow over time")
