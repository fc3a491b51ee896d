"""The long run of a Markov regenerative process, by its embedded chain, as for the M/G/1 queue.

At most one clock of a general distribution runs at a time, and it never pauses. While it runs
the state follows a CTMC with generator Q. For its time T, E exp(QT) leads to the state in which it
expires, and E ∫₀ᵀ exp(Qt) dt is the time spent in each state until then. The starts of clocks, and
the jumps between states without one, form a Markov chain.

Uniformised at rate Λ, both matrices are sums over the number N of Poisson events within T, with the
weights P(N = k) and P(N > k) / Λ. No term is negative.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from relicheck.analytic.contract import too_large
from relicheck.analytic.distributions import Distribution
from relicheck.analytic.markov.krylov import MIN_SCALE
from relicheck.analytic.markov.propagation import MAX_WORK, uniformisation_rate
from relicheck.analytic.markov.stationary import limiting_distribution
from relicheck.analytic.markov.transient import LOOP_WORK
from relicheck.analytic.quadrature import panels
from relicheck.arrays import Floats, Indices

MAX_STATES = 2500  # since the embedded chain is dense
MAX_SCORE = 20  # normal scores: a rare state may be reached only within a time this far out
SCORE_STEP = 0.25  # the width of a panel
SERIES_TOL = 1e-13  # relative, for what the rest of a series could change
MIN_EVENTS = 1e-3  # of the Poisson stream within a mean time, should nothing else happen
BATCH = 8  # terms between two tests of convergence


class GeneralClock(NamedTuple):
    """It runs in these `states` at these `speeds`, and then leads on by the matrix `expiry`."""

    distribution: Distribution
    states: Indices
    speeds: Floats
    expiry: sparse.csr_array


class LongRun(NamedTuple):
    """By state: its probability, and how often a general clock expires there."""

    probabilities: Floats
    expiries: Floats
    error: float


def long_run(
    initial: Floats, rates: sparse.csr_array, clocks: Sequence[GeneralClock], order: int
) -> LongRun:
    """`rates` are those of all other events, and `order` is that of the Gauss rules over T."""
    size = len(initial)
    if size > MAX_STATES:
        raise too_large(f"its embedded chain has {size:,} states")
    # A state with no such clock is left at its own rates. Any step of time does for it.
    outflow = rates.sum(axis=1)
    step = 1 / np.where(outflow > 0, outflow, uniformisation_rate(outflow))
    embedded, sojourn, ending = (
        rates.toarray() * step[:, None],
        np.diag(step),
        np.zeros((size, size)),
    )
    for time, states, speeds, expiry in clocks:
        own = np.ix_(states, states)
        within = sparse.csr_array(sparse.diags(1 / speeds) @ rates[states][:, states])
        ending[own], ages = _over_one_clock(within, outflow[states] / speeds, time, order)
        sojourn[own] = ages / speeds
        embedded[states] = sojourn[states] @ rates
        embedded[own] = 0  # only the events that lead elsewhere cancel the clock
        embedded[states] += ending[states] @ expiry
    visits, error = limiting_distribution(initial, sparse.csr_array(embedded))
    # Each closed class has its own mean time between regenerations.
    labels = csgraph.connected_components(
        sparse.csr_array(embedded + sojourn), connection="strong"
    )[1]
    shares, lengths = np.bincount(labels, visits), np.bincount(labels, visits * sojourn.sum(axis=1))
    frequencies = visits * (shares / np.where(lengths > 0, lengths, 1))[labels]
    return LongRun(frequencies @ sojourn, frequencies @ ending, error + size * SERIES_TOL)


def _over_one_clock(
    rates: sparse.csr_array, outflow: Floats, time: Distribution, order: int
) -> tuple[Floats, Floats]:
    """E exp(QT) and E ∫₀ᵀ exp(Qt) dt."""
    size, rate = len(outflow), max(uniformisation_rate(outflow), MIN_EVENTS / time.mean)
    jump = ((rates + sparse.diags(rate - outflow)).T / rate).tocsr()
    times, weights = _atoms(time, order)
    events, power = rate * times, np.eye(size)
    ending, sojourn = np.zeros((2, size, size))
    cost = size * (jump.nnz + 4 * size) + LOOP_WORK + 20 * len(times)
    for first in range(0, int(MAX_WORK / cost), BATCH):
        k = np.arange(first, first + BATCH)[:, None]
        exactly = np.exp(special.xlogy(k, events) - events - special.gammaln(k + 1)) @ weights
        more = special.pdtrc(k, events)
        before = power
        for now, later in zip(exactly, more @ weights, strict=True):
            ending += now * power
            sojourn += later * power
            power = jump @ power
        # The rest of each series is given to the last power, if that has settled or weighs nothing.
        last = first + BATCH
        rest = more[-1] @ weights
        rest_time = max((events * more[-1] - last * special.pdtrc(last, events)) @ weights, 0)
        change = np.abs(power - before)
        if (max(rest, rest_time) * change <= SERIES_TOL * sojourn + MIN_SCALE).all():
            return (ending + rest * power).T, (sojourn + rest_time * power).T / rate
    raise too_large("its embedded chain takes too many steps")


def _atoms(time: Distribution, order: int) -> tuple[Floats, Floats]:
    """A Gauss rule over the normal score, which reaches far into the upper tail."""
    if (value := time.point_mass()) is not None:
        return np.array([value]), np.ones(1)
    corners = special.ndtri(time.cdf(np.array(time.breakpoints())))
    edges = np.append(
        np.arange(-MAX_SCORE / 2, MAX_SCORE, SCORE_STEP), corners[np.isfinite(corners)]
    )
    rule = panels(edges[None], order)
    scores = rule.points.ravel()
    weights, tails = rule.weights.ravel() * np.exp(-(scores**2) / 2), special.ndtr(-np.abs(scores))
    times = np.where(scores < 0, time.quantile(tails), time.quantile(tails, upper=True))
    is_known = np.isfinite(times)
    return times[is_known], weights[is_known] / weights[is_known].sum()
