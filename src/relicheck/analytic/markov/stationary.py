"""The limiting distribution of a Markov chain from a given start, entry by entry in relative terms.

The chain ends in one of its closed communicating classes, and then has the stationary distribution
of that class. Off its diagonal a generator and a transition matrix give the same equations, so
either may be passed. For a periodic chain the limit is the time average.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relicheck.analytic.markov import gth
from relicheck.analytic.markov.absorbing import MAX_GTH_STATES, MAX_GTH_WORK
from relicheck.analytic.markov.krylov import EPSILON, MIN_SCALE, Operator, forward_sweep, gmres
from relicheck.arrays import Indices, Numbers

MAX_DENSE_GTH_WORK = 1e10  # for a matrix that is full anyway, and no quicker to iterate with
WARM_UP_STEPS = 4  # of the power method, which give every entry its order of magnitude
MAX_RESTARTS = 8  # of GMRES, each scaled by the last result
RESTART_TOL = 1e-7  # the share of its residual that one of them leaves
FIXED_POINT_TOL = 1e-9  # a relative correction that is the last
SIGNED_FLOOR = 1e-6  # of the largest signed entry, since one may be 0 but for rounding
GTH_ROUNDING = 10 * EPSILON  # per state


class Limit(NamedTuple):
    """A distribution, and the relative error of its entries."""

    distribution: Numbers
    error: float


def limiting_distribution(initial: Numbers, rates: sparse.csr_array) -> Limit:
    labels, closed = closed_classes(rates)
    if not labels.any():
        return stationary_distribution(rates)
    weights, error = _absorption(initial, rates, labels, closed)
    limit, worst = np.zeros(len(initial), dtype=np.result_type(weights, rates.dtype)), 0.0
    order = np.argsort(labels, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(labels))[:-1])
    for label, weight in zip(closed, weights, strict=True):
        own = members[label]
        found = (
            stationary_distribution(rates[own][:, own]) if len(own) > 1 else Limit(np.ones(1), 0)
        )
        limit[own], worst = weight * found.distribution, max(worst, found.error)
    return Limit(limit, error + worst)


def closed_classes(rates: sparse.csr_array) -> tuple[Indices, Indices]:
    """The label of each state's communicating class, and the labels of the closed ones."""
    links = rates if np.isrealobj(rates.data) else abs(rates)
    count, labels = csgraph.connected_components(links, connection="strong")
    sources, targets = np.repeat(labels, np.diff(rates.indptr)), labels[rates.indices]
    return labels, np.flatnonzero(np.bincount(sources[sources != targets], minlength=count) == 0)


def stationary_distribution(rates: sparse.csr_array) -> Limit:
    """Of an irreducible chain: by GTH elimination if that is cheap, or else by iteration."""
    size = rates.shape[0]
    rows = np.repeat(np.arange(size), np.diff(rates.indptr))
    bandwidth = int(np.abs(rows - rates.indices).max(initial=0))
    max_work = MAX_DENSE_GTH_WORK if 10 * rates.nnz > size**2 else MAX_GTH_WORK
    if size <= MAX_GTH_STATES and size * bandwidth**2 <= max_work:
        return Limit(gth.banded_stationary(rates.toarray(), bandwidth), GTH_ROUNDING * size)
    rates = sparse.csr_array(sparse.triu(rates, 1) + sparse.tril(rates, -1))
    sweep, backward = (
        forward_sweep(rates, rates.sum(axis=1), rates.dtype),
        sparse.tril(rates).T.tocsr(),
    )

    def step(times: Numbers) -> Numbers:
        """Gauss-Seidel, from the flows that lead back. Half a step, so that it cannot cycle."""
        return np.asarray(times + sweep(backward @ times)) / 2

    return fixed_point(step, sweep(np.eye(1, size, dtype=rates.dtype)[0]))


def fixed_point(step: Operator, guess: Numbers) -> Limit:
    """The distribution to which repeated steps lead from the guess, by GMRES.

    Corrections stay in the range of I - step, so each closed class keeps its share of the guess.
    """
    state, error = guess, 1.0
    for _ in range(MAX_RESTARTS):
        for _ in range(WARM_UP_STEPS):
            state = step(state)
        state = state / state.sum()
        is_signed = np.iscomplexobj(state) or bool((state < 0).any())
        scales = np.abs(state) + (SIGNED_FLOOR * np.abs(state).max() if is_signed else MIN_SCALE)
        residual = (step(state) - state) / scales
        correction, left = _correction(step, scales, residual)
        state = state + correction * scales
        # A correction along the state itself is undone by normalising.
        correction = correction - (correction @ scales) * state / scales
        error = float(np.abs(correction).max()) / max(1 - left, EPSILON)
        if error <= FIXED_POINT_TOL:
            break
    return Limit(state / state.sum(), min(max(error, FIXED_POINT_TOL), 1))


def _correction(step: Operator, scales: Numbers, residual: Numbers) -> tuple[Numbers, float]:
    """The equations are singular, so GMRES must stop before it reaches their rounding."""
    rounding = 100 * EPSILON * np.sqrt(len(scales))
    if (size := np.linalg.norm(residual)) <= rounding:
        return residual, 0.0
    tol = max(RESTART_TOL, float(rounding / size))
    return gmres(lambda change: change - step(change * scales) / scales, residual, tol)


def _absorption(
    initial: Numbers, rates: sparse.csr_array, labels: Indices, closed: Indices
) -> Limit:
    """The probability of ending in each closed class.

    Each class becomes one state that leads back to the start. In that irreducible chain their
    stationary probabilities are in the proportions sought.
    """
    if len(closed) == 1:
        return Limit(np.ones(1), 0.0)
    size, is_transient = len(initial), ~np.isin(labels, closed)
    count = int(is_transient.sum())
    nodes = np.where(
        is_transient, np.cumsum(is_transient) - 1, count + np.searchsorted(closed, labels)
    )
    merge = sparse.csr_array((np.ones(size), (np.arange(size), nodes)))
    if not count:
        return Limit(initial @ merge, 0.0)
    onward = rates[np.flatnonzero(is_transient)] @ merge
    rate = abs(onward).max()
    forward = sparse.vstack([sparse.csr_array(rate * (initial @ merge)[None]), onward])
    back = sparse.csr_array(np.full((len(closed), 1), rate))
    whole = sparse.block_array([[None, forward], [back, None]], format="csr")
    reached = np.sort(csgraph.breadth_first_order(abs(whole), 0, return_predecessors=False))
    found, error = stationary_distribution(whole[reached][:, reached])
    weights = np.zeros(whole.shape[0], dtype=found.dtype)
    weights[reached] = found
    return Limit(weights[1 + count :] / weights[1 + count :].sum(), error)
