"""State elimination without subtraction, after Grassmann, Taksar and Heyman (GTH).

Eliminating state s adds q_is q_sj / q_s to the rate from i to j. The pivot q_s is the sum of the
rates out of s, never the diagonal entry, so no digits cancel however stiff the chain is.

There are two forms, since neither can do the other's work at its cost. One removes a state at a
time within a band, for a mean time or a stationary distribution, in O(n × bandwidth²). The other
inverts a dense matrix by blocks, in O(n³) but at the speed of matrix products.
"""

import contextlib
import math

import numpy as np

from relicheck.arrays import Floats, Numbers

# LU loses about as many digits as there are in the expected number of jumps before absorption.
MAX_LU_JUMPS = 1e5
MIN_OUTFLOW = 1e-200  # stands for one that has underflowed


def banded_mean_time(initial: Floats, rates: Floats, exits: Floats, bandwidth: int) -> float:
    """The mean time to absorption, or inf if it overflows. The arrays are overwritten."""
    reward, total = np.ones(len(initial)), 0.0
    for state in reversed(range(len(initial))):
        band = slice(max(state - bandwidth, 0), state)
        outflow = rates[state, band].sum() + exits[state]
        onward, inflow = rates[state, band] / outflow, rates[band, state]
        rates[band, band] += np.outer(inflow, onward)
        exits[band] += inflow * (exits[state] / outflow)
        reward[band] += inflow * (reward[state] / outflow)
        initial[band] += initial[state] * onward
        total += initial[state] * reward[state] / outflow
    return math.inf if math.isnan(total) else float(total)


def banded_stationary(rates: Numbers, bandwidth: int) -> Numbers:
    """The stationary distribution of an irreducible chain. The rates are overwritten."""
    bands = [slice(max(state - bandwidth, 0), state) for state in range(len(rates))]
    outflows = np.ones(len(rates), dtype=rates.dtype)
    for state in range(len(rates) - 1, 0, -1):
        band = bands[state]
        outflows[state] = rates[state, band].sum() or MIN_OUTFLOW
        rates[band, band] += rates[band, state, None] * (rates[state, band] / outflows[state])
    weights = np.ones_like(outflows)
    for state, band in enumerate(bands[1:], start=1):
        weights[state] = weight = weights[band] @ rates[band, state] / outflows[state]
        if abs(weight) > 1:  # the first state may be too rare to measure the others by
            weights[: state + 1] /= weight
    return np.asarray(weights / weights.sum())


def fundamental_matrix(transitions: Floats, exits: Floats) -> Floats:
    """N = (I - P)⁻¹, where each row of P falls short of 1 by its entry in `exits`.

    LU is used where it is accurate. Otherwise the first half of the states is eliminated, and the
    second half is solved as the chain that remains (the Schur complement).
    """
    size = len(exits)
    if size <= 1:
        return np.diag(1 / exits)
    jumps = transitions.copy()
    np.fill_diagonal(jumps, 0)
    outflow = jumps.sum(axis=1) + exits
    with contextlib.suppress(np.linalg.LinAlgError):
        visits = np.linalg.inv(np.eye(size) - jumps / outflow[:, None])
        if np.abs(visits).sum(axis=1).max() < MAX_LU_JUMPS:
            return np.asarray(np.maximum(visits, 0) / outflow)
    p, a, b = transitions, slice(size // 2), slice(size // 2, size)
    within_a = fundamental_matrix(p[a, a], exits[a] + p[a, b].sum(axis=1))
    a_to_b, b_to_a = within_a @ p[a, b], p[b, a] @ within_a
    n_bb = fundamental_matrix(p[b, b] + b_to_a @ p[a, b], exits[b] + b_to_a @ exits[a])
    n_ba = n_bb @ b_to_a
    return np.block([[within_a + a_to_b @ n_ba, a_to_b @ n_bb], [n_ba, n_bb]])
