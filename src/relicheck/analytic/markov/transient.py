"""The probability that a chain has been absorbed by a given time, for each kind of exit.

That is start ∫₀ᵗ exp(Qu) du exits. Of three methods the cheapest that applies is used:

- Uniformisation adds only positive terms, but takes a step for every event of the fastest state.
- Squaring a small dense matrix also adds only positive terms, and needs the logarithm of that.
- A Krylov space of (I - γQ)⁻¹ takes much the same work whatever the rates, and allows signed ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from relicheck.analytic.markov import Chain
from relicheck.analytic.markov.krylov import ROUNDING, Sweep, arnoldi
from relicheck.arrays import Floats, Numbers

# The curves have this many equal steps.
STEPS = 50
TRUNCATION = 1e-13
# Work is counted in sparse multiplications. A step of a Python loop is worth this many.
LOOP = 10_000
# Beyond this much work, or this many passes over a large chain, the Krylov method is quicker.
MOST_WORK = 3e8
MOST_PASSES = 10_000
# After this much, the Krylov method gives what it has, with its error.
MOST_SWEEPING = 3e9
# γ as a share of the horizon.
SHIFT = 0.02
MOST_IMBALANCE = 1e5


class Absorbed(NamedTuple):
    # A row for each of the times horizon × (1, ..., STEPS) / STEPS, and a column for each exit.
    curves: Floats
    # The absolute errors of the last row.
    errors: Floats


def absorbed(chain: Chain, horizon: float, accuracy: float) -> Absorbed:
    events = float(np.abs(chain.outflow).max()) * horizon
    if not chain.exits.count_nonzero():
        return Absorbed(np.zeros((STEPS, chain.exits.shape[1])), np.zeros(chain.exits.shape[1]))
    if chain.is_markov:
        stepping = (events + 100) * (chain.rates.nnz + chain.exits.nnz + LOOP)
        squaring = (20 + math.log2(1 + events)) * (chain.size**3 / 10 + LOOP)
        if squaring <= min(stepping, MOST_WORK):
            return by_squaring(chain, horizon)
        if stepping <= MOST_WORK or events <= MOST_PASSES:
            return by_uniformisation(chain, horizon)
    return by_krylov(chain, horizon, accuracy)


def by_uniformisation(chain: Chain, horizon: float) -> Absorbed:
    rate = float(chain.outflow.max())
    jump = ((chain.rates + sparse.diags(rate - chain.outflow)).T / rate).tocsr()
    exits = (chain.exits.T / rate).tocsr()
    possible = exits.sum(axis=1) > 0
    events = rate * horizon * np.arange(1, STEPS + 1) / STEPS
    state, curves = chain.start, np.zeros((STEPS, exits.shape[0]))
    taken, batch = 0, 32
    while True:
        leaving = []
        for _ in range(batch):
            leaving.append(exits @ state)
            state = jump @ state
        # What leaves at jump k + 1 counts if the Poisson stream has more than k events.
        more = special.pdtrc(np.arange(taken, taken + batch), events[:, None])
        curves += more @ np.array(leaving)
        taken += batch
        if (rest := more[-1, -1] * state.sum()) <= TRUNCATION * curves[-1, possible].min():
            return Absorbed(curves, rest * possible + 4 * ROUNDING * taken * curves[-1])


def by_squaring(chain: Chain, horizon: float) -> Absorbed:
    rate = float(chain.outflow.max())
    # The first step is so short that its series can stop early, even for the longest path.
    squarings = max(math.ceil(math.log2(4 * max(rate * horizon, chain.size) / STEPS)), 0)
    events = rate * horizon / STEPS / 2.0**squarings
    jump = (chain.rates.toarray() + np.diag(rate - chain.outflow)) / rate
    power, stay, spent = np.eye(chain.size), np.zeros_like(jump), np.zeros_like(jump)
    for k in range(14):
        stay += math.exp(-events) * events**k / math.factorial(k) * power
        spent += special.pdtrc(k, events) / rate * power
        power = power @ jump
    leave = spent @ chain.exits
    for _ in range(squarings):
        stay, leave = stay @ stay, leave + stay @ leave
        # Otherwise the rounding of each row's sum would double with every squaring.
        total = stay.sum(axis=1, keepdims=True) + leave[:, :1]
        stay, leave = stay / total, leave / total
    curves = _march(chain.start, stay) @ leave
    return Absorbed(curves, 10 * ROUNDING * (chain.size + STEPS + squarings) * curves[-1])


def by_krylov(chain: Chain, horizon: float, accuracy: float) -> Absorbed:
    shift = 1 / (SHIFT * horizon)
    start = chain.start.astype(np.result_type(chain.start, chain.rates.dtype))
    sweep = Sweep(chain.rates, chain.outflow + shift, start, chain.exits)
    discounted = sweep.solve(start)
    # Each turn of the chain within the horizon can lose a residual's worth of probability.
    turns = 1 + np.abs(discounted) @ np.abs(chain.outflow) / SHIFT
    alive = abs(shift * discounted.sum())
    if alive < TRUNCATION / SHIFT:  # all is over within the first step
        final = (discounted @ chain.exits).real
        curves, errors = np.tile(final, (STEPS, 1)), alive * (final != 0)
    else:
        curves, errors = _project(chain, sweep, start, horizon, accuracy)
    drift = sweep.residual * turns + ROUNDING * (turns + 100 * MOST_IMBALANCE)
    return Absorbed(curves, errors + drift * np.abs(curves[-1]))


def _project(
    chain: Chain, sweep: Sweep, start: Numbers, horizon: float, accuracy: float
) -> Absorbed:
    """Grow the Krylov space until three answers in a row agree."""
    # The rarer a state, the more it tends to matter for absorption. The root balances the two,
    # as long as that does not push the rarest towards the rounding of the others.
    units = sweep.sizes * np.minimum(np.sqrt(sweep.sizes.max() / sweep.sizes), MOST_IMBALANCE)
    first = start / units
    exits = (sparse.diags(units * np.linalg.norm(first) * horizon) @ chain.exits).T.tocsr()

    def resolvent(vector: Numbers) -> Numbers:
        return np.asarray(sweep.solve(vector * units) / units / (SHIFT * horizon))

    curves = np.zeros((STEPS, exits.shape[0]))
    errors = noise = np.ones(exits.shape[0])
    leaving, gross, history = [], [], [curves[-1]]
    magnitudes = abs(exits)
    for basis, hessenberg in arnoldi(resolvent, first):
        leaving.append(exits @ basis[-1])
        gross.append(magnitudes @ np.abs(basis[-1]))
        exhausted = hessenberg[-1, -1] == 0
        if sweep.sweeps * (chain.rates.nnz + LOOP) > MOST_SWEEPING:
            break
        if len(basis) % (2 + len(basis) // 16) and not exhausted:
            continue
        with np.errstate(all="ignore"):
            spent = _projected_times(hessenberg[:-1])
            found = (spent @ np.array(leaving)).real
        # A projection may have a growing mode that the chain has not. A larger one will lose it.
        if not np.abs(found).max() < 2:
            continue
        curves, noise = found, 1e3 * ROUNDING * np.abs(spent[-1]) @ np.array(gross)
        history.append(curves[-1])
        errors = np.ptp(history[-1 if exhausted else -3 :], axis=0)
        if (errors <= accuracy * np.abs(curves[-1]) + noise).all():
            break
    return Absorbed(curves, errors + noise)


def _projected_times(hessenberg: Numbers) -> Numbers:
    """∫ exp(Qu) du in the Krylov basis up to each step, with the horizon as the unit of time."""
    size = len(hessenberg)
    generator = (np.eye(size) - np.linalg.pinv(hessenberg, rcond=1e-15)).T / SHIFT
    whole = np.zeros((size + 1, size + 1), dtype=hessenberg.dtype)
    whole[0, 1], whole[1:, 1:] = 1, generator
    step = linalg.expm(whole / STEPS)
    return _march(step[0, 1:], step[1:, 1:])


def _march(start: Numbers, step: Numbers) -> Numbers:
    """The running sums of start, start × step, start × step², and so on."""
    states = [start]
    for _ in range(STEPS - 1):
        states.append(states[-1] @ step)
    return np.cumsum(states, axis=0)
