"""Fitting a given number of phases to a law, by weighted least squares on its distribution.

Given the rates of the phases, F(t) = α (1 - exp(Tt) 1) is linear in the weights α, so only the
rates are searched for (variable projection, with damped Gauss-Newton steps).

`fit` allows complex rates λ and signed weights. It takes T_ii = -λ_i and T_ij = -2 Re λ_j, for which
the phases' survival functions are orthogonal (the Takenaka-Malmquist basis), so that the weights
stay small however close the rates come. `fit_markov` keeps to a true Markov chain.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from relicheck.analytic.laws import Floats
from relicheck.analytic.phase_type import PhaseType, in_series
from relicheck.analytic.phase_type_target import Ages, Target
from relicheck.scenarios.laws import Law

Rates = NDArray[np.complex128]

# The numbers of phases worth trying in turn. Each fit starts from the one before.
ORDERS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50)
MOST_STEPS = 40
# A step that leaves more than this share of the misfit is the last.
STALLED = 0.99
# The price of large weights, which would cancel each other at the cost of digits.
RIDGE = 1e-9


class Fit(NamedTuple):
    law: PhaseType
    # The weighted root mean square error, roughly a relative error of the distribution function.
    misfit: float


class _Trial(NamedTuple):
    rates: Rates
    weights: Floats
    residual: Floats

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residual))


def fit(law: Law, ages: Ages, order: int) -> Fit:
    """A matrix-exponential law with `order` phases, one of `ORDERS`."""
    target, best = _search(law, ages, order)
    generator, mass = _orthonormal(best.rates)
    weights = best.weights * target.scale
    if best.rates.imag.any():
        generator, rotation = linalg.rsf2csf(generator, np.eye(order))
        weights, mass = weights @ rotation, mass @ rotation.conj()
    generator = np.triu(generator) * mass / mass[:, None]
    phases = PhaseType(weights * mass, np.triu(generator, 1), -generator.sum(axis=1))
    return Fit(target.complete(phases), best.misfit)


@lru_cache(maxsize=256)
def fit_markov(law: Law, ages: Ages, order: int) -> Fit:
    """A phase-type law with `order` phases in series, the form that every acyclic one can take."""
    from scipy import optimize  # slow to import, and seldom needed

    target = Target(law, ages, order)

    def weigh(logs: Floats) -> tuple[PhaseType, Floats]:
        rates = np.exp(np.sort(logs))
        series = in_series(np.ones(order), rates)
        columns = target.columns(np.asarray(series.generator, dtype=float), np.ones(order))
        sizes = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
        weights = optimize.nnls(columns / sizes, target.values, maxiter=100 * order)[0] / sizes
        return in_series(weights * target.scale, rates), columns @ weights - target.values

    bounds = np.log([target.slowest, target.fastest])
    centre = math.log(order)
    starts = [np.linspace(centre - down, centre + up, order) for down, up in _SPREADS]
    searches = [
        optimize.least_squares(
            lambda logs: weigh(logs)[1], np.clip(start, *bounds), bounds=bounds, max_nfev=MOST_STEPS
        )
        for start in starts
    ]
    phases, residual = weigh(min(searches, key=lambda search: search.cost).x)
    return Fit(target.complete(phases), float(np.linalg.norm(residual)))


# How far the logarithms of the first rates reach below and above those of an Erlang law.
_SPREADS = ((0.5, 0.5), (4.0, 4.0))


@lru_cache(maxsize=1024)
def _search(law: Law, ages: Ages, order: int) -> tuple[Target, _Trial]:
    target = Target(law, ages, order)
    place = ORDERS.index(order)
    rates = _search(law, ages, ORDERS[place - 1])[1].rates if place else np.ones(1, dtype=complex)
    trials = [_weigh(target, guess) for guess in _guesses(target, rates, order)]
    return target, _descend(target, min(trials, key=lambda trial: trial.misfit))


def _guesses(target: Target, rates: Rates, order: int) -> list[Rates]:
    """The rates of a smaller fit, with more at the fast end, the slow end or in the middle."""
    sizes, powers = np.abs(rates), np.arange(1, order - len(rates) + 1)
    extras = (
        sizes.max() * 4.0**powers,
        sizes.min() / 3.0**powers,
        np.median(sizes) * 1.1**powers,
    )
    return [np.append(rates, np.clip(extra, target.slowest, target.fastest)) for extra in extras]


def _orthonormal(rates: Rates) -> tuple[Floats, Floats]:
    """Real T and b with T + T' = -bb', so that the entries of exp(Tt) b are orthonormal."""
    mass: list[float] = []
    turns: list[float] = []
    for rate in sorted(rates[rates.imag >= 0], key=abs, reverse=True):
        mass += [2 * math.sqrt(rate.real), 0] if rate.imag else [math.sqrt(2 * rate.real)]
        turns += [abs(rate), 0] if rate.imag else [0]
    outer, turn = np.outer(mass, mass), np.diag(turns[:-1], k=1)
    return turn - turn.T - np.triu(outer, 1) - np.diag(outer.diagonal()) / 2, np.array(mass)


def _weigh(target: Target, rates: Rates) -> _Trial:
    """The best weights for these rates."""
    columns = np.vstack([target.columns(*_orthonormal(rates)), RIDGE * np.eye(len(rates))])
    values = np.pad(target.values, (0, len(rates)))
    weights = np.linalg.lstsq(columns, values, rcond=1e-15)[0]
    return _Trial(rates, weights, values - columns @ weights)


def _descend(target: Target, best: _Trial) -> _Trial:
    damping = 1.0
    for _ in range(MOST_STEPS):
        step, last = _steps_from(target, best), best.misfit
        while (trial := _weigh(target, step(damping))).misfit >= last:
            if (damping := damping * 4) > 1e3:
                return best
        best = trial
        if best.misfit > STALLED * last:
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
    columns = np.vstack([np.roll(columns, n, axis=1), RIDGE * np.eye(n, 2 * n)])
    reduced = np.linalg.qr(np.column_stack([columns, trial.residual]), mode="r")[n : 2 * n, n:]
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
