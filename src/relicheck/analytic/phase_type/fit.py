"""Fitting a given number of phases to a distribution, by variable projection.

Given the rates of the phases, F(t) = α (1 - exp(Tt) 1) is linear in the weights α. So the weights
follow by linear least squares, and only the rates are searched for, with damped Gauss-Newton steps.

`fit_matrix_exponential` allows complex rates λ and signed weights. It takes T_ii = -λ_i and
T_ij = -2 Re λ_j, for which the phases' survival functions are orthogonal (the Takenaka-Malmquist
basis), so that weights stay small however close the rates come. `fit_coxian` keeps to a true Markov
chain.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from relicheck.analytic.distributions import Distribution
from relicheck.analytic.phase_type import PhaseType, coxian
from relicheck.analytic.phase_type.objective import AgeRange, Objective
from relicheck.arrays import Floats

Rates = NDArray[np.complex128]

# The numbers of phases worth trying in turn. Each fit starts from the one before.
ORDERS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50)
MAX_STEPS = 40  # of one descent, which the next order carries on
STALL_RATIO = 0.99  # a descent ends after two steps in a row that leave this share of the misfit
RIDGE = 1e-3  # the penalty on large weights, which cancel digits, as a share of the last misfit


class Fit(NamedTuple):
    """The misfit is the weighted root mean square error: roughly a relative error of the CDF."""

    phase_type: PhaseType
    misfit: float


class _Trial(NamedTuple):
    rates: Rates
    weights: Floats
    residual: Floats
    ridge: float

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residual))


def fit_matrix_exponential(distribution: Distribution, ages: AgeRange, order: int) -> Fit:
    """A matrix-exponential distribution with `order` phases, one of `ORDERS`."""
    objective, best = _search(distribution, ages, order)
    generator, mass = _orthonormal(best.rates)
    weights = best.weights * objective.scale
    if best.rates.imag.any():
        generator, rotation = linalg.rsf2csf(generator, np.eye(order))
        weights, mass = weights @ rotation, mass @ rotation.conj()
    generator = np.triu(generator) * mass / mass[:, None]
    initial, rates, exits = weights * mass, np.triu(generator, 1), -generator.sum(axis=1)
    if objective.defective:
        initial = np.append(initial, 1 - initial.sum())
        rates, exits = np.pad(rates, (0, 1)), np.pad(exits, (0, 1))
    return Fit(PhaseType(initial / initial.sum(), rates, exits).scaled(objective.unit), best.misfit)


@lru_cache(maxsize=256)
def fit_coxian(distribution: Distribution, ages: AgeRange, order: int) -> Fit:
    """A Coxian distribution with `order` phases, the form that every acyclic one can take."""
    objective = Objective(distribution, ages, order)
    weights, rates, misfit = _search_coxian(objective, order)
    if objective.defective and weights.sum() > 1:
        proper = Objective(distribution, ages, order, proper=True)
        weights, rates, misfit = _search_coxian(proper, order)
    elif objective.defective:
        weights, rates = np.append(weights, 1 - weights.sum()), np.append(rates, 0)
    return Fit(coxian(weights, rates).scaled(objective.unit), misfit)


def _search_coxian(objective: Objective, order: int) -> tuple[Floats, Floats, float]:
    """Falling rates, the probability of ending after each phase, and the misfit."""
    from scipy import optimize  # slow to import, and seldom needed

    def project(logs: Floats) -> tuple[Floats, Floats, Floats]:
        rates = np.exp(np.sort(logs)[::-1])
        columns = objective.columns(np.diag(rates[1:], k=-1) - np.diag(rates), np.ones(order))
        sizes = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
        weights = optimize.nnls(columns / sizes, objective.values, maxiter=100 * order)[0] / sizes
        return weights * objective.scale, rates, columns @ weights - objective.values

    bounds = np.log([objective.min_rate, objective.max_rate])
    search = partial(optimize.least_squares, bounds=bounds, max_nfev=MAX_STEPS)
    starts = [math.log(order) + np.linspace(-spread, spread, order) for spread in (0.5, 4)]
    results = [search(lambda logs: project(logs)[2], np.clip(start, *bounds)) for start in starts]
    weights, rates, residual = project(min(results, key=lambda result: result.cost).x)
    return weights, rates, float(np.linalg.norm(residual))


@lru_cache(maxsize=1024)
def _search(distribution: Distribution, ages: AgeRange, order: int) -> tuple[Objective, _Trial]:
    """Descend from the best guesses in turn, until one halves the last order's misfit."""
    objective = Objective(distribution, ages, order)
    rates, misfit = np.ones(1, dtype=complex), 0.1
    if index := ORDERS.index(order):
        coarser = _search(distribution, ages, ORDERS[index - 1])[1]
        rates, misfit = coarser.rates, coarser.misfit
    ridge = RIDGE * min(misfit, 0.1) / objective.weight_scale
    trials = [_project(objective, guess, ridge) for guess in _guesses(objective, rates, order)]
    found = []
    for trial in sorted(trials, key=lambda trial: trial.misfit):
        found.append(_descend(objective, trial))
        if found[-1].misfit < misfit / 2:
            break
    return objective, min(found, key=lambda trial: trial.misfit)


def _guesses(objective: Objective, rates: Rates, order: int) -> list[Rates]:
    """The rates of a smaller fit, with more at the fast end, the slow end or in the middle.

    The last guess starts afresh from a damped Fourier series, which suits narrow distributions.
    """
    sizes, powers = np.abs(rates), np.arange(1, order - len(rates) + 1)
    fast, slow = sizes.max() * 4.0**powers, sizes.min() / 3.0**powers
    middle = np.median(sizes) * 1.1**powers
    extras = np.clip([fast, slow, middle], objective.min_rate, objective.max_rate)
    grown = [np.append(rates, extra) for extra in extras]
    harmonics = 2j * np.pi * (np.arange(order) - (order - 1) / 2)
    return [*grown, (5 + harmonics) / objective.span]


def _orthonormal(rates: Rates) -> tuple[Floats, Floats]:
    """Real T and b with T + T' = -bb', so that the entries of exp(Tt) b are orthonormal."""
    mass: list[float] = []
    couplings: list[float] = []
    for rate in sorted(rates[rates.imag >= 0], key=abs, reverse=True):
        mass += [2 * math.sqrt(rate.real), 0] if rate.imag else [math.sqrt(2 * rate.real)]
        couplings += [abs(rate), 0] if rate.imag else [0]
    outer, coupling = np.outer(mass, mass), np.diag(couplings[:-1], k=1)
    return coupling - coupling.T - np.triu(outer, 1) - np.diag(outer.diagonal()) / 2, np.array(mass)


def _project(objective: Objective, rates: Rates, ridge: float) -> _Trial:
    """The best weights for these rates."""
    columns = np.vstack([objective.columns(*_orthonormal(rates)), ridge * np.eye(len(rates))])
    values = np.pad(objective.values, (0, len(rates)))
    weights = np.linalg.lstsq(columns, values, rcond=1e-15)[0].astype(float)
    return _Trial(rates, weights, values - columns @ weights, ridge)


def _descend(objective: Objective, best: _Trial) -> _Trial:
    """Levenberg-Marquardt: raise the damping until a step lowers the misfit, and then relax it."""
    damping, stalls = 1.0, 0
    for _ in range(MAX_STEPS):
        step, last = _steps_from(objective, best), best.misfit
        while (trial := _project(objective, step(damping), best.ridge)).misfit >= last:
            if (damping := damping * 4) > 1e3:
                return best
        best = trial
        stalls = stalls + 1 if best.misfit > STALL_RATIO * last else 0
        if stalls == 2:
            break
        damping /= 4
    return best


def _steps_from(objective: Objective, trial: _Trial) -> Callable[[float], Rates]:
    """The rates after a Gauss-Newton step, as a function of its damping.

    The step changes T to T + b d, which moves all rates at once and lets two real ones meet and
    become a complex pair. The derivatives by d are the upper half of a system of twice the size.
    """
    generator, mass = _orthonormal(trial.rates)
    n = len(mass)
    double = np.block([[generator, np.outer(mass, trial.weights)], [np.zeros((n, n)), generator]])
    columns = objective.columns(double, np.pad(mass, (n, 0)))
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
        # Every phase must decay, and oscillate no faster than the grid can resolve.
        decay = np.maximum(np.abs(rates.real), np.abs(rates.imag) / n)
        rates = np.maximum(decay, objective.min_rate) + 1j * rates.imag
        return np.asarray(rates * np.minimum(1, objective.max_rate / np.abs(rates)))

    return step
