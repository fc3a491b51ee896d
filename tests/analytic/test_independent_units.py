"""Independent units, against matrix exponentials, series of gamma distributions and plain sums."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, special

from relicheck.analytic import adaptive_quadrature
from relicheck.analytic.distributions import Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from relicheck.analytic.independent import LikeUnits, closed_forms, renewing, solved_unit
from relicheck.analytic.independent.unit import Schedule, Unit
from relicheck.analytic.renewal_equation import coarsened, lattice, survival_lattice

DOWN, FAILING = 1, 2


def holds(states, truth, rel, rows=slice(None)):
    """Within its own error, and that within `rel` of the largest value of its row."""
    value, error, truth = states.value[rows], states.error[rows], np.asarray(truth)
    scale = np.max(truth, axis=-1, keepdims=True)
    assert np.all(abs(value - truth) <= error + 1e-11 * scale)
    assert np.all(error <= rel * scale)


def erlang_unit(lives, life_rate, repairs, repair_rate, tests, coverage, failed, times):
    """Brute force on the states: phases of the life, phases of the repair, and hidden."""
    size = lives + repairs + 1
    found = lives if repairs else 0
    rates = np.zeros((size, size))
    for phase in range(lives - 1):
        rates[phase, phase + 1] = life_rate
    rates[lives - 1, found] += coverage * life_rate
    rates[lives - 1, -1] += (1 - coverage) * life_rate
    for phase in range(repairs):
        rates[lives + phase, (lives + phase + 1) % (size - 1)] = repair_rate
    rates -= np.diag(rates.sum(axis=1))
    jump = np.eye(size)
    jump[-1] = jump[found]
    start = np.zeros(size)
    np.add.at(start, [0, found, -1], [1 - failed, failed * coverage, failed * (1 - coverage)])
    columns = []
    for time in times:
        state = start
        if tests and time > tests.first:
            whole = math.ceil((time - tests.first) / tests.interval) - 1
            period = linalg.expm(rates * tests.interval) @ jump
            state = state @ linalg.expm(rates * tests.first) @ jump
            state = state @ np.linalg.matrix_power(period, whole)
            time -= tests.first + whole * tests.interval
        state = state @ linalg.expm(rates * time)
        state /= state.sum()
        flows = life_rate * state[lives - 1], repair_rate * state[-2] * bool(repairs)
        columns.append([state[:lives].sum(), state[lives:].sum(), *flows, state[lives:-1].sum()])
    return np.array(columns).T


TIMES = np.array([0.3, 7, 40, 41, 140, 141.5, 333, 940, 1000])
PHASES = np.array([0.5, 40, 40.5, 45, 77, 100])


@pytest.mark.parametrize("rates", [(1e-2, 0.5), (1e-9, 0.1), (0.02, 0.02), (0.3, 0.001)])
@pytest.mark.parametrize(("coverage", "failed"), [(0, 0), (0.6, 0.1), (1, 0.3)])
def test_the_exponential_unit_is_its_chain(rates, coverage, failed):
    tests = Schedule(100, 40) if coverage < 1 else None
    unit = closed_forms.Markov(*rates, tests, coverage, failed)
    for found, times in ((unit.from_new(TIMES), TIMES), (unit.long_run(PHASES), PHASES + 1e5)):
        truth = erlang_unit(1, rates[0], 1, rates[1], tests, coverage, failed, times)
        assert found.value == pytest.approx(truth, rel=1e-8, abs=1e-20)


@pytest.mark.parametrize(
    ("lives", "mean_life", "repairs", "mean_repair", "coverage", "failed"),
    [
        (3, 300, 2, 5, 1, 0),
        (2, 20, 3, 30, 1, 0.2),
        (4, 1e5, 2, 0.01, 1, 0),
        (3, 300, 0, 0, 0, 0.1),
        (2, 1e5, 0, 0, 0, 0),
        (3, 300, 2, 5, 0, 0),
        (2, 300, 2, 150, 0.5, 0.2),
        (1, 1e5, 3, 2, 0.9, 0),
        (3, 30, 1, 1, 0.7, 0),
    ],
)
def test_erlang_units_are_their_chains(lives, mean_life, repairs, mean_repair, coverage, failed):
    tests = Schedule(100, 40) if coverage < 1 else None
    life = Gamma(lives, mean_life / lives)
    repair = Gamma(repairs, mean_repair / repairs) if repairs else None
    unit = solved_unit(Unit(life, repair, tests, coverage, failed), 1000, 1e-4)
    given = lives, lives / mean_life, repairs, repairs and repairs / mean_repair
    holds(unit.from_new(TIMES), erlang_unit(*given, tests, coverage, failed, TIMES), 2e-4)
    holds(unit.long_run(PHASES), erlang_unit(*given, tests, coverage, failed, PHASES + 1e7), 2e-4)


@pytest.mark.parametrize(("shape", "repair"), [(0.5, 0.03), (0.3, 1e-5), (1, 0.4), (200, 7.0)])
def test_a_gamma_life_with_a_fixed_repair_time_is_a_series_of_gammas(shape, repair):
    horizon = 6.3 * max(shape, 1)
    times, n = horizon * np.array([0.02, 0.11, 0.5, 1]), np.arange(1, 400)[:, None]
    begun, ended = (special.gammainc(n * shape, (times - k * repair).clip(0)) for k in (n - 1, n))
    unit = renewing.Alternating(Gamma(shape, 1), Fixed(repair), 0, horizon, 1e-4)
    holds(unit.from_new(times), (begun - ended).sum(axis=0), 1e-3, DOWN)


def test_a_fixed_life_with_a_random_repair_is_a_series_of_gammas():
    times, n = np.array([5, 10, 10.5, 21, 33, 50]), np.arange(1, 7)[:, None]
    left = times - 10 * n
    truth = np.where(left >= 0, np.exp(-left) * left ** (n - 1.0) / special.gamma(n), 0).sum(axis=0)
    unit = renewing.Alternating(Fixed(10), Exponential(1), 0, 50, 1e-4)
    holds(unit.from_new(times), truth, 1e-4, DOWN)


@pytest.mark.parametrize(
    "life", [Weibull(900, 0.6), Weibull(5e4, 3), Lognormal(400, 0.02), Uniform(130, 777)]
)
@pytest.mark.parametrize("repair", [0, 8, 230])
def test_the_time_average_under_tests_is_the_renewal_reward_ratio(life, repair):
    unit = renewing.Tested(life, Fixed(repair) if repair else None, Schedule(100, 0), 0, 0, 1, 1e-4)
    cycle = 100 * life.survival(100 * np.arange(10_000) - repair).sum()

    def state(times):
        value, error = unit.long_run(times)
        return value[[DOWN, FAILING]], error[[DOWN, FAILING]]

    edges = 100.0 + np.unique([0, repair % 100, 100])
    value, error, _ = adaptive_quadrature.integrate(state, edges, 1e-8, 3000)
    truth = 100 * np.array([1 - life.mean / cycle, 1 / cycle])
    assert np.all(abs(value - truth) <= error)
    assert np.all(error <= 1e-4 * truth)


def test_a_fixed_cycle_under_tests():
    # It fails at 25, is found at 30, runs from 32, fails at 57 and is found at 60.
    unit = solved_unit(Unit(Fixed(25), Fixed(2), Schedule(10, 10), 0, 0), 100, 1e-4)
    times = np.array([0, 24, 25, 30, 31, 32, 56, 57, 60, 61, 62.0])
    assert unit.from_new(times).value[DOWN].tolist() == [0, 0, 1, 1, 1, 0, 0, 1, 1, 1, 0]
    assert unit.period == 30
    assert sorted(unit.failures(87, long_run=False)) == [25, 57, 87]


def test_like_units_are_binomial_and_keep_the_digits_of_both_tails():
    block = LikeUnits(closed_forms.Unrepaired(Exponential(1), 0), 3)
    profile = block.from_new(np.array([1e-9, 40])).value
    assert profile.probabilities[3, 0] == pytest.approx(1e-27, rel=1e-8, abs=0)
    assert profile.probabilities[0, 1] == pytest.approx(math.exp(-120), rel=1e-12, abs=0)
    assert profile.flows[1, 0] == pytest.approx(6e-9, rel=1e-8, abs=0)


@pytest.mark.parametrize("time", [Weibull(1, 0.5), Lognormal(1e-4, 1), Fixed(0.37), Uniform(1, 2)])
def test_a_lattice_keeps_the_mean(time):
    masses = lattice(time, 0.5, 4000)
    for step, found in ((0.5, masses), (1, coarsened(masses))):
        assert found.sum() == pytest.approx(1, abs=1e-9)
        assert step * found @ np.arange(len(found)) == pytest.approx(time.mean, rel=1e-8)
    assert survival_lattice(time, 0.5, 4000).sum() == pytest.approx(time.mean, rel=1e-8)


@pytest.mark.parametrize("function", [lambda t: t**-0.7, lambda t: abs(t - 0.3), np.exp])
def test_adaptive_quadrature_stays_within_its_error(function):
    found = adaptive_quadrature.integrate(
        lambda t: (function(t)[None], 0 * t[None]), np.array([0.0, 1]), 1e-9, 5000
    )
    truth = integrate.quad(function, 0, 0.3)[0] + integrate.quad(function, 0.3, 1)[0]
    assert abs(found.value[0] - truth) <= found.error[0] + 1e-14 < 1e-5
