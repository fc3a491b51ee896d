"""Two exact methods for the long run of a graph whose times are not all exponential.

Insensitivity: give every clock the exponential distribution of its mean. If in each state the flow
out by a clock's expiry equals the flow in by its start (partial balance), the stationary
distribution is the same for any distribution of that mean.

The embedded chain: if at most one clock that is not exponential runs at a time, as with exponential
lives and one crew, the process is Markov regenerative. Restarted at each system failure, it also
gives the mean time to failure.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.contract import Value
from relicheck.analytic.markov import regenerative
from relicheck.analytic.markov.regenerative import GeneralClock
from relicheck.analytic.markov.stationary import closed_classes, limiting_distribution
from relicheck.analytic.phase_type import erlang_order
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError

BALANCE_TOL = 1e-10  # relative, between two flows that count as equal
GAUSS_ORDERS = (4, 8)  # over a general time; the difference counts as error
NEGLIGIBLE = 1e-80  # a probability that may owe its size to a tail beyond those rules
INSENSITIVITY = "Markov chain of the means (insensitivity)"
EMBEDDED_CHAIN = "embedded Markov chain"


class Stationary(NamedTuple):
    """The probability of each state and the frequency of each event, with their relative error."""

    probabilities: Floats
    frequencies: Floats
    error: float
    method: str


def exact_long_run(graph: StateGraph) -> Stationary | None:
    """None if neither method applies. The graph must go on past failure."""
    if graph.system.timetable.groups or graph.places.any():
        return None
    process = _Process(graph)
    try:
        return process.by_insensitivity() or process.by_embedded_chain()
    except InputError:  # too large, where phases may still do
        return None


def embedded_mttf(graph: StateGraph) -> Value | None:
    """None unless all lives are exponential, and general repairs never overlap."""
    if graph.system.timetable.groups or any(erlang_order(t) != 1 for t in graph.system.lives):
        return None
    try:
        return _Process(graph).mean_time_to_failure()
    except InputError:
        return None


class _Process:
    """The graph's events as arrays, with the `_rates` that they have under exponential times.

    Where the graph ends there is one more state, the last.
    """

    def __init__(self, graph: StateGraph) -> None:
        self._graph, times, end = graph, list(graph.system.pools.values()), len(graph.states)
        runs = enumerate(zip(times, graph.clocks.max(axis=0).tolist(), strict=True))
        self._general = {k: t for k, (t, is_run) in runs if t and is_run and erlang_order(t) != 1}
        self._size = end + bool(graph.failed_sets)
        starts = [graph.states.get(state, end) for state in graph.initial]
        self._initial = np.bincount(starts, list(graph.initial.values()), self._size).astype(float)
        rows = [
            (
                graph.states[e.source],
                graph.states.get(e.target, end),
                -1 if e.clock is None else e.clock,
            )
            for e in graph.events
        ]
        self._sources, self._targets, self._clocks = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        self._weights = np.array([event.weight for event in graph.events], dtype=float)
        self._speeds = np.hstack([graph.speeds, np.ones_like(graph.speeds)])
        expiring = graph.clocks * self._speeds / [time.mean if time else np.inf for time in times]
        factors = np.where(self._clocks < 0, 1, expiring[self._sources, self._clocks])
        self._rates: Floats = self._weights * factors

    def by_insensitivity(self) -> Stationary | None:
        started = [[pool for pool in e.starts if pool in self._general] for e in self._graph.events]
        rates = self._matrix(self._rates)
        labels, closed = closed_classes(rates)
        # Which of several classes is reached may depend on more than the means.
        if max(map(len, started), default=0) > 1 or 1 < len(closed) <= labels.max():
            return None
        limit, error = limiting_distribution(self._initial, rates)
        flows, tol = limit.real[self._sources] * self._rates, max(BALANCE_TOL, 10 * error)
        starts = np.array([pools[0] if pools else -1 for pools in started], dtype=np.intp)
        for pool in self._general:
            leaving = np.bincount(self._sources, flows * (self._clocks == pool), self._size)
            entering = np.bincount(self._targets, flows * (starts == pool), self._size)
            if not np.allclose(leaving, entering, rtol=tol, atol=NEGLIGIBLE * flows.max(initial=0)):
                return None
        return Stationary(limit.real, flows, tol, INSENSITIVITY)

    def by_embedded_chain(self, restart: float = 0) -> Stationary | None:
        """`restart` is the rate at which the last state leads back to the initial ones."""
        graph, is_general = self._graph, np.isin(self._clocks, list(self._general))
        if graph.clocks[:, list(self._general)].sum(axis=1).max() != 1:
            return None
        clocks = []
        for pool, time in self._general.items():
            states = np.flatnonzero(graph.clocks[:, pool])
            if not self._speeds[states, pool].all():
                return None
            expiry = self._matrix(self._weights * (self._clocks == pool))
            clocks.append(GeneralClock(time, states, self._speeds[states, pool], expiry))
        rates = self._matrix(self._rates * ~is_general)
        if restart:
            back = sparse.csr_array(restart * self._initial[None])
            rates = sparse.vstack([rates[:-1], back], format="csr")
        rough, fine = (regenerative.long_run(self._initial, rates, clocks, k) for k in GAUSS_ORDERS)
        old, new = np.hstack(rough[:2]), np.hstack(fine[:2])
        is_seen = np.hstack([part > NEGLIGIBLE * part.max() for part in fine[:2]])
        change = float(np.abs(old[is_seen] / new[is_seen] - 1).max())
        expiries = fine.expiries[self._sources] * self._weights
        flows = np.where(is_general, expiries, fine.probabilities[self._sources] * self._rates)
        return Stationary(fine.probabilities, flows, fine.error + change, EMBEDDED_CHAIN)

    def mean_time_to_failure(self) -> Value | None:
        """The time up for each restart, by the renewal-reward theorem."""
        restart = float(self._rates.max())
        found = self.by_embedded_chain(restart)
        if found is None or found.probabilities[-1] <= NEGLIGIBLE:
            return None
        mean = float(found.probabilities[:-1].sum() / (restart * found.probabilities[-1]))
        return Value(mean, 2 * found.error * mean)

    def _matrix(self, by_event: Floats) -> sparse.csr_array:
        kept = by_event > 0
        entries = by_event[kept], (self._sources[kept], self._targets[kept])
        return sparse.csr_array(entries, shape=(self._size, self._size))
