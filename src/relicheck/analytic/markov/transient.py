"""The transient solution of an absorbing CTMC: the probability of each kind of exit by time t.

That is initial ∫₀ᵗ exp(Qu) du exits. Of four methods the cheapest that applies is used:

- Uniformisation adds only positive terms, but takes a step for every event of the fastest state.
- Scaling and squaring of a small dense matrix does too, and needs the logarithm of that many steps.
- A Krylov space of (I - γQ)⁻¹ takes much the same work whatever the rates, and allows signed ones.
- That space grows with every oscillation that lasts, so then Taylor's series is quicker, in steps.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from relicheck.analytic.markov.absorbing import AbsorbingChain
from relicheck.analytic.markov.krylov import EPSILON, GaussSeidelSolver, arnoldi
from relicheck.arrays import Floats, Numbers

STEPS = 50  # equal steps of time in a curve, enough for a smooth plot
TRUNCATION_TOL = 1e-13  # relative, for the tail of the Poisson series
LOOP_WORK = 10_000  # a step of a Python loop, in the unit of work: one sparse multiplication
MAX_DIRECT_WORK = 3e8  # beyond which the Krylov method is quicker
MAX_UNIFORMISATION_STEPS = 10_000  # up to which it is not, however large the chain
MAX_KRYLOV_WORK = 3e9  # after which the Krylov method gives what it has, with its error
SHIFT = 0.02  # γ as a share of the horizon: one step of a curve
MAX_RESCALING = 1e5  # of a state in the Krylov basis, whose rounding error grows by as much
MAX_LASTING_DECAY = 100  # a mode's decay rate times the horizon: it lasts for half a step
MAX_KRYLOV_RADIANS = 60  # of such a mode within the horizon, beyond which the space gets large
MAX_TAYLOR_EVENTS = 2000  # of the fastest state, beyond which the series is slower even so
MAX_TAYLOR_STEP = 10  # the spectral radius times a step, whose terms then cancel at most 4 digits
MAX_TAYLOR_TERMS = 200  # of one step, after which the last one counts as error

# Safety factors on rounding. With them the stated errors cover the differences from 90-digit
# arithmetic in test_absorption_keeps_its_relative_accuracy.
UNIFORMISATION_ROUNDING = 4 * EPSILON  # per jump
SQUARING_ROUNDING = 10 * EPSILON  # per state, step and squaring
PROJECTION_ROUNDING = 1e3 * EPSILON  # of the moduli of the terms that are summed
TAYLOR_ROUNDING = 1e-8  # relative, for what signed rates cancel within each term
RESCALING_ROUNDING = 100  # in units of EPSILON × MAX_RESCALING


class Absorption(NamedTuple):
    """Probabilities by exit at horizon × (1, ..., STEPS) / STEPS, and the last row's errors."""

    curves: Floats
    errors: Floats


def absorption_by(chain: AbsorbingChain, horizon: float, accuracy: float) -> Absorption:
    """The probability of each exit up to the horizon, by the cheapest method that applies."""
    events = float(np.abs(chain.outflow).max()) * horizon
    if not chain.exits.count_nonzero():
        return Absorption(np.zeros((STEPS, chain.exits.shape[1])), np.zeros(chain.exits.shape[1]))
    if chain.is_markov:
        stepping = (events + 100) * (chain.rates.nnz + chain.exits.nnz + LOOP_WORK)
        squaring = (20 + math.log2(1 + events)) * (chain.size**3 / 10 + LOOP_WORK)
        if squaring <= min(stepping, MAX_DIRECT_WORK):
            return by_squaring(chain, horizon)
        if stepping <= MAX_DIRECT_WORK or events <= MAX_UNIFORMISATION_STEPS:
            return by_uniformisation(chain, horizon)
    lasting = chain.outflow[chain.outflow.real * horizon < MAX_LASTING_DECAY]
    oscillates = np.abs(lasting.imag).max(initial=0) * horizon > MAX_KRYLOV_RADIANS
    if oscillates and events <= MAX_TAYLOR_EVENTS:
        return by_taylor_series(chain, horizon)
    return by_krylov(chain, horizon, accuracy)


def by_uniformisation(chain: AbsorbingChain, horizon: float) -> Absorption:
    """Sum over the jumps of the uniformised chain, until the rest of the series is negligible."""
    rate = float(chain.outflow.max())
    jump = ((chain.rates + sparse.diags(rate - chain.outflow)).T / rate).tocsr()
    exits = (chain.exits.T / rate).tocsr()
    possible = exits.sum(axis=1) > 0
    events = rate * horizon * np.arange(1, STEPS + 1) / STEPS
    state, curves = chain.initial, np.zeros((STEPS, exits.shape[0]))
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
        if (rest := more[-1, -1] * state.sum()) <= TRUNCATION_TOL * curves[-1, possible].min():
            errors = rest * possible + UNIFORMISATION_ROUNDING * taken * curves[-1]
            return Absorption(curves, errors)


def by_squaring(chain: AbsorbingChain, horizon: float) -> Absorption:
    """Uniformise a short step, and square it up to one step of the curves.

    Over a step, `stay` leads to the transient states and `leave` to the exits.
    """
    rate = float(chain.outflow.max())
    # The first step is so short that its series can stop early, even for the longest path.
    squarings = max(math.ceil(math.log2(4 * max(rate * horizon, chain.size) / STEPS)), 0)
    events = rate * horizon / STEPS / 2.0**squarings
    jump = (chain.rates.toarray() + np.diag(rate - chain.outflow)) / rate
    power, stay, sojourn = np.eye(chain.size), np.zeros_like(jump), np.zeros_like(jump)
    for k in range(14):
        stay += math.exp(-events) * events**k / math.factorial(k) * power
        sojourn += special.pdtrc(k, events) / rate * power
        power = power @ jump
    leave = sojourn @ chain.exits
    for _ in range(squarings):
        stay, leave = stay @ stay, leave + stay @ leave
        # Otherwise the rounding of each row's sum would double with every squaring.
        total = stay.sum(axis=1, keepdims=True) + leave[:, :1]
        stay, leave = stay / total, leave / total
    curves = _partial_sums(chain.initial, stay) @ leave
    return Absorption(curves, SQUARING_ROUNDING * (chain.size + STEPS + squarings) * curves[-1])


def by_taylor_series(chain: AbsorbingChain, horizon: float) -> Absorption:
    """Sum exp(Qh) = exp(-μh) Σ (Q + μ)^k h^k / k! over short steps, with the exits as states.

    The shift μ puts the middle of the spectrum at 0, which halves the number of terms.
    """
    shift = float(chain.outflow.real.max()) / 2
    diagonal = shift - np.append(chain.outflow, np.zeros(chain.exits.shape[1]))
    substeps = math.ceil(np.abs(diagonal).max() * horizon / STEPS / MAX_TAYLOR_STEP)
    step = horizon / STEPS / substeps
    moves = sparse.hstack([chain.rates, chain.exits], format="csr")
    moves.resize(len(diagonal), len(diagonal))
    matrix = ((moves + sparse.diags(diagonal)).T * step).tocsr()
    state = np.pad(chain.initial.astype(matrix.dtype), (0, chain.exits.shape[1]))
    curves, moduli = [], np.zeros(chain.exits.shape[1])
    for _ in range(STEPS * substeps):
        state = term = state * math.exp(-shift * step)
        sizes = np.abs(term)
        for k in itertools.count(1):
            term = matrix @ term / k
            state, sizes = state + term, sizes + (size := np.abs(term))
            if (size <= TRUNCATION_TOL * sizes).all() or k == MAX_TAYLOR_TERMS:
                break
        moduli += sizes[chain.size :] + size[chain.size :] / PROJECTION_ROUNDING
        curves.append(state[chain.size :].real)
    lost = abs(state[: chain.size + 1].sum() - 1)  # which shows the rounding among the states
    errors = PROJECTION_ROUNDING * moduli + (lost + TAYLOR_ROUNDING) * np.abs(curves[-1])
    return Absorption(np.array(curves[substeps - 1 :: substeps]), errors)


def by_krylov(chain: AbsorbingChain, horizon: float, accuracy: float) -> Absorption:
    """Shift-and-invert Arnoldi."""
    shift = 1 / (SHIFT * horizon)
    initial = chain.initial.astype(np.result_type(chain.initial, chain.rates.dtype))
    solver = GaussSeidelSolver(chain.rates, chain.outflow + shift, initial, chain.exits)
    discounted = solver.solve(initial)
    # Each transition within the horizon can lose a residual's worth of probability.
    jumps = 1 + np.abs(discounted) @ np.abs(chain.outflow) / SHIFT
    survival = abs(shift * discounted.sum())
    if survival < TRUNCATION_TOL / SHIFT:  # absorption is certain within the first step
        final = (discounted @ chain.exits).real
        curves, errors = np.tile(final, (STEPS, 1)), survival * (final != 0)
    else:
        curves, errors = _project(chain, solver, initial, horizon, accuracy)
    drift = solver.residual * jumps + EPSILON * (jumps + RESCALING_ROUNDING * MAX_RESCALING)
    return Absorption(curves, errors + drift * np.abs(curves[-1]))


def _project(
    chain: AbsorbingChain, solver: GaussSeidelSolver, start: Numbers, horizon: float, tol: float
) -> Absorption:
    """Grow the Krylov space until three answers in a row agree."""
    # The rarer a state, the more it tends to matter for absorption. The root balances the two,
    # as long as that does not push the rarest towards the rounding of the others.
    units = solver.scales * np.minimum(np.sqrt(solver.scales.max() / solver.scales), MAX_RESCALING)
    first = start / units
    exits = (sparse.diags(units * np.linalg.norm(first) * horizon) @ chain.exits).T.tocsr()

    def resolvent(vector: Numbers) -> Numbers:
        return np.asarray(solver.solve(vector * units) / units / (SHIFT * horizon))

    curves = np.zeros((STEPS, exits.shape[0]))
    errors = rounding = np.ones(exits.shape[0])
    leaving, moduli, history = [], [], [curves[-1]]
    magnitudes = abs(exits)
    for basis, hessenberg in arnoldi(resolvent, first):
        leaving.append(exits @ basis[-1])
        moduli.append(magnitudes @ np.abs(basis[-1]))
        is_invariant = hessenberg[-1, -1] == 0
        if solver.sweeps * (chain.rates.nnz + LOOP_WORK) > MAX_KRYLOV_WORK:
            break
        if len(basis) % (2 + len(basis) // 16) and not is_invariant:
            continue
        with np.errstate(all="ignore"):
            sojourn = _projected_times(hessenberg[:-1])
            found = (sojourn @ np.array(leaving)).real
        # A projection may have a growing mode that the chain has not. A larger one will lose it.
        if not np.abs(found).max() < 2:
            continue
        curves, rounding = found, PROJECTION_ROUNDING * np.abs(sojourn[-1]) @ np.array(moduli)
        history.append(curves[-1])
        errors = np.ptp(history[-1 if is_invariant else -3 :], axis=0)
        if (errors <= tol * np.abs(curves[-1]) + rounding).all():
            break
    return Absorption(curves, errors + rounding)


def _projected_times(hessenberg: Numbers) -> Numbers:
    """∫ exp(Qu) du in the Krylov basis up to each step, with the horizon as the unit of time."""
    size = len(hessenberg)
    generator = (np.eye(size) - np.linalg.pinv(hessenberg, rcond=1e-15)).T / SHIFT
    whole = np.zeros((size + 1, size + 1), dtype=hessenberg.dtype)
    whole[0, 1], whole[1:, 1:] = 1, generator
    step = linalg.expm(whole / STEPS)
    return _partial_sums(step[0, 1:], step[1:, 1:])


def _partial_sums(initial: Numbers, step: Numbers) -> Numbers:
    """The running sums of initial, initial × step, initial × step², and so on."""
    states = [initial]
    for _ in range(STEPS - 1):
        states.append(states[-1] @ step)
    return np.cumsum(states, axis=0)
