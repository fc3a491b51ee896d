"""Fitting a given number of phases to a law, by weighted least squares on its distribution.

Given the rates of the phases, F(t) = α (1 - exp(Tt) 1) is linear in the weights α, so only the
rates are searched for (variable projection, with damped Gauss-Newton steps).

`fit` allows complex rates λ and signed weights. It takes T_ii = -λ_i and T_ij = -2 Re λ_j, for
which the phases' survival functions are orthogonal (the Takenaka-Malmquist basis), so that weights
stay small however close the rates come. `fit_markov` keeps to a true Markov chain.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from relicheck.analytic.distributions import distribution
from relicheck.analytic.phase_type import PhaseType, in_series
from relicheck.analytic.phase_type.target import Ages, Target
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import DistributionSpec

Rates = NDArray[np.complex128]

# The numbers of phases worth trying in turn. Each fit starts from the one before.
ORDERS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50)
MOST_STEPS = 40
# The search ends after two steps in a row that leave more than this share of the misfit.
STALLED = 0.99
# Large weights cancel at the cost of digits. Their price is this share of the last misfit.
RIDGE = 1e-3
# Where less than this share of the law lies within reach, the rest gets a phase that never ends.
MOSTLY_BEYOND = 0.1


class Fit(NamedTuple):
    law: PhaseType
    # The weighted root mean square error, roughly a relative error of the distribution function.
    misfit: float


class _Trial(NamedTuple):
    rates: Rates
    weights: Floats
    residual: Floats
    ridge: float

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residual))


def fit(law: DistributionSpec, ages: Ages, order: int) -> Fit:
    """A matrix-exponential law with `order` phases, one of `ORDERS`."""
    target, best = _search(law, ages, order)
    generator, mass = _orthonormal(best.rates)
    weights = best.weights * target.scale
    if best.rates.imag.any():
        generator, rotation = linalg.rsf2csf(generator, np.eye(order))
        weights, mass = weights @ rotation, mass @ rotation.conj()
    generator = np.triu(generator) * mass / mass[:, None]
    start, moves, exits = weights * mass, np.triu(generator, 1), -generator.sum(axis=1)
    if target.endless:
        start = np.append(start, 1 - start.sum())
        moves, exits = np.pad(moves, (0, 1)), np.pad(exits, (0, 1))
    return Fit(PhaseType(start / start.sum(), moves, exits).stretched(target.unit), best.misfit)


@lru_cache(maxsize=256)
def fit_markov(law: DistributionSpec, ages: Ages, order: int) -> Fit:
    """A phase-type law with `order` phases in series, the form that every acyclic one can take."""
    target = Target(law, ages, order, endless=_is_mostly_beyond(law, ages))
    weights, rates, misfit = _search_series(target, order)
    if target.endless and weights.sum() > 1:
        weights, rates, misfit = _search_series(Target(law, ages, order, endless=False), order)
    elif target.endless:
        weights, rates = np.append(weights, 1 - weights.sum()), np.append(rates, 0)
    return Fit(in_series(weights, rates).stretched(target.unit), misfit)


def _is_mostly_beyond(law: DistributionSpec, ages: Ages) -> bool:
    return bool(distribution(law).cdf(ages.reach) < MOSTLY_BEYOND)


def _search_series(target: Target, order: int) -> tuple[Floats, Floats, float]:
    """Falling rates, the chance of ringing after each phase, and the misfit."""
    from scipy import optimize  # slow to import, and seldom needed

    def weigh(logs: Floats) -> tuple[Floats, Floats, Floats]:
        rates = np.exp(np.sort(logs)[::-1])
        columns = target.columns(np.diag(rates[1:], k=-1) - np.diag(rates), np.ones(order))
        sizes = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
        weights = optimize.nnls(columns / sizes, target.values, maxiter=100 * order)[0] / sizes
        return weights * target.scale, rates, columns @ weights - target.values

    bounds = np.log([target.slowest, target.fastest])
    starts = [math.log(order) + np.linspace(-spread, spread, order) for spread in (0.5, 4)]
    searches = [
        optimize.least_squares(
            lambda logs: weigh(logs)[2], np.clip(start, *bounds), bounds=bounds, max_nfev=MOST_STEPS
        )
        for start in starts
    ]
    weights, rates, residual = weigh(min(searches, key=lambda search: search.cost).x)
    return weights, rates, float(np.linalg.norm(residual))


@lru_cache(maxsize=1024)
def _search(law: DistributionSpec, ages: Ages, order: int) -> tuple[Target, _Trial]:
    target = Target(law, ages, order, endless=_is_mostly_beyond(law, ages))
    rates, misfit = np.ones(1, dtype=complex), 0.1
    if place := ORDERS.index(order):
        coarser = _search(law, ages, ORDERS[place - 1])[1]
        rates, misfit = coarser.rates, coarser.misfit
    ridge = RIDGE * min(misfit, 0.1) / target.height
    trials = [_weigh(target, guess, ridge) for guess in _guesses(target, rates, order)]
    found = []
    for trial in sorted(trials, key=lambda trial: trial.misfit):
        found.append(_descend(target, trial))
        if found[-1].misfit < misfit / 2:
            break
    return target, min(found, key=lambda trial: trial.misfit)


def _guesses(target: Target, rates: Rates, order: int) -> list[Rates]:
    """The rates of a smaller fit, with more at the fast end, the slow end or in the middle.

    The last guess starts afresh from a damped Fourier series, which suits narrow laws.
    """
    sizes, powers = np.abs(rates), np.arange(1, order - len(rates) + 1)
    extras = (
        sizes.max() * 4.0**powers,
        sizes.min() / 3.0**powers,
        np.median(sizes) * 1.1**powers,
    )
    grown = [np.append(rates, np.clip(extra, target.slowest, target.fastest)) for extra in extras]
    harmonics = 2j * np.pi * (np.arange(order) - (order - 1) / 2)
    return [*grown, (5 + harmonics) / target.span]


def _orthonormal(rates: Rates) -> tuple[Floats, Floats]:
    """Real T and b with T + T' = -bb', so that the entries of exp(Tt) b are orthonormal."""
    mass: list[float] = []
    turns: list[float] = []
    for rate in sorted(rates[rates.imag >= 0], key=abs, reverse=True):
        mass += [2 * math.sqrt(rate.real), 0] if rate.imag else [math.sqrt(2 * rate.real)]
        turns += [abs(rate), 0] if rate.imag else [0]
    outer, turn = np.outer(mass, mass), np.diag(turns[:-1], k=1)
    return turn - turn.T - np.triu(outer, 1) - np.diag(outer.diagonal()) / 2, np.array(mass)


def _weigh(target: Target, rates: Rates, ridge: float) -> _Trial:
    """The best weights for these rates."""
    columns = np.vstack([target.columns(*_orthonormal(rates)), ridge * np.eye(len(rates))])
    values = np.pad(target.values, (0, len(rates)))
    weights = np.linalg.lstsq(columns, values, rcond=1e-15)[0].astype(float)
    return _Trial(rates, weights, values - columns @ weights, ridge)


def _descend(target: Target, best: _Trial) -> _Trial:
    damping, slow = 1.0, 0
    for _ in range(MOST_STEPS):
        step, last = _steps_from(target, best), best.misfit
        while (trial := _weigh(target, step(damping), best.ridge)).misfit >= last:
            if (damping := damping * 4) > 1e3:
                return best
        best = trial
        slow = slow + 1 if best.misfit > STALLED * last else 0
        if slow == 2:
            break
        damping /= 4
    return best


def _steps_from(target: Target, trial: _Trial) -> Callable[[float], Rates]:
    """The rates after a Gauss-Newton step, as a function of its damping.

    The step changes T to T + b d, which moves all rates at once and lets two real ones meet and
    become a complex pair. The derivatives by d are the upper half of a system of twice the size.
    """
    generator, mass = _orthonormal(trial.rates)
    n = len(mass)
    double = np.block([[generator, np.outer(mass, trial.weights)], [np.zeros((n, n)), generator]])
    columns = target.columns(double, np.pad(mass, (n, 0)))
    columns = np.vstack([np.roll(columns, n, axis=1), trial.ridge * np.eye(n, 2 * n)])
    triangle = np.linalg.qr(np.column_stack([columns, trial.residual]), mode="r")
    reduced = np.asarray(triangle)[n : 2 * n, n:]
    # In these units a step of 1 changes a rate by about its own size.
    units = np.sqrt(np.sort(np.abs(trial.rates))[::-1])
    left, sizes, right = np.linalg.svd(reduced[:, :n] * units)

    def step(damping: float) -> Rates:
        gains = sizes / (sizes**2 + (damping * trial.misfit) ** 2)
        change = units * ((gains * (reduced[:, n] @ left)) @ right)
        rates = -np.linalg.eigvals(generator + np.outer(mass, change)).astype(complex)
        # Every phase must die away, and swing no faster than the target's grid can see.
        decay = np.maximum(np.abs(rates.real), np.abs(rates.imag) / n)
        rates = np.maximum(decay, target.slowest) + 1j * rates.imag
        return np.asarray(rates * np.minimum(1, target.fastest / np.abs(rates)))

    return step
