"""Two exact methods for the long run of a graph whose times are not all exponential.

Insensitivity: give every clock the exponential distribution of its mean. If in each state the flow
out by a clock's expiry equals the flow in by its start (partial balance), the stationary
distribution is the same for any distribution of that mean.

The embedded chain: if at most one clock that is not exponential runs at a time, as with exponential
lives and one crew, the process is Markov regenerative.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.markov import regenerative
from relicheck.analytic.markov.regenerative import GeneralClock
from relicheck.analytic.markov.stationary import closed_classes
from relicheck.analytic.phase_type import NEVER, erlang, erlang_order
from relicheck.analytic.repairable.expansion import expand_in_full
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError

BALANCE_TOL = 1e-10  # relative, between two flows that count as equal
GAUSS_ORDERS = (4, 8)  # over a general time; the difference counts as error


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


class _Process:
    """The graph's events as arrays, with the `_rates` that they have under exponential times."""

    def __init__(self, graph: StateGraph) -> None:
        self._graph, self._times = graph, list(graph.system.pools.values())
        runs = enumerate(zip(self._times, graph.clocks.max(axis=0).tolist(), strict=True))
        self._general = {k: t for k, (t, is_run) in runs if t and is_run and erlang_order(t) != 1}
        fits = [erlang(1, time.mean) if time else NEVER for time in self._times]
        self._chain, _, (rates, _, events) = expand_in_full(graph, fits)
        self._rates = np.bincount(events, rates.real, len(graph.events)).astype(float)
        rows = [
            (graph.states[e.source], graph.states[e.target], -1 if e.clock is None else e.clock)
            for e in graph.events
        ]
        self._sources, self._targets, self._clocks = np.array(rows, dtype=np.intp).reshape(-1, 3).T

    def by_insensitivity(self) -> Stationary | None:
        general, size = self._general, self._chain.size
        started = [[pool for pool in e.starts if pool in general] for e in self._graph.events]
        labels, closed = closed_classes(self._chain.rates)
        # Which of several classes is reached may depend on more than the means.
        if max(map(len, started), default=0) > 1 or 1 < len(closed) <= labels.max():
            return None
        probabilities, error = self._chain.limit
        flows = probabilities.real[self._sources] * self._rates
        starts = np.array([pools[0] if pools else -1 for pools in started], dtype=np.intp)
        tol = max(BALANCE_TOL, 10 * error)
        for pool in general:
            leaving = np.bincount(self._sources, flows * (self._clocks == pool), size)
            entering = np.bincount(self._targets, flows * (starts == pool), size)
            if not np.allclose(leaving, entering, rtol=tol, atol=1e-200 * flows.max(initial=0)):
                return None
        return Stationary(
            probabilities.real, flows, tol, "Markov chain of the means (insensitivity)"
        )

    def by_embedded_chain(self) -> Stationary | None:
        graph, is_general = self._graph, np.isin(self._clocks, list(self._general))
        if graph.clocks[:, list(self._general)].sum(axis=1).max() > 1:
            return None
        weights = np.array([event.weight for event in graph.events], dtype=float)
        speeds, clocks = np.hstack([graph.speeds, np.ones_like(graph.speeds)]), []
        for pool, time in self._general.items():
            states = np.flatnonzero(graph.clocks[:, pool])
            if not speeds[states, pool].all():
                return None
            expiry = self._matrix(weights * (self._clocks == pool))
            clocks.append(GeneralClock(time, states, speeds[states, pool], expiry))
        rates, initial = self._matrix(self._rates * ~is_general), self._chain.initial.real
        rough, fine = (regenerative.long_run(initial, rates, clocks, k) for k in GAUSS_ORDERS)
        old, new = np.hstack(rough[:2]), np.hstack(fine[:2])
        change = float(
            np.divide(abs(new - old), new, out=0 * new, where=new > 1e-80 * new.max()).max()
        )
        expiries = fine.expiries[self._sources] * weights
        flows = np.where(is_general, expiries, fine.probabilities[self._sources] * self._rates)
        return Stationary(fine.probabilities, flows, fine.error + change, "embedded Markov chain")

    def _matrix(self, by_event: Floats) -> sparse.csr_array:
        kept, size = by_event > 0, self._chain.size
        entries = by_event[kept], (self._sources[kept], self._targets[kept])
        return sparse.csr_array(entries, shape=(size, size))
