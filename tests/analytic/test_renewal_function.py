"""The renewal and g-renewal functions against series, closed forms and a separate simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from relicheck.analytic import distributions as d
from relicheck.analytic.renewal_function import RenewalFunction

TOLERANCE = 1e-4
TIMES = np.array([1e-6, 0.03, 0.4, 0.97, 1.3, 2.02, 3.7, 11, 140])  # in mean lives


def assert_honest(function, times, exact, most=TOLERANCE):
    values, errors = function(times)
    assert (abs(values - exact) <= errors + 1e-10 * exact + 1e-50).all()  # the series' own rounding
    assert (errors <= most * exact + 1e-50).all()


@pytest.mark.parametrize("shape", [0.3, 0.8, 2, 9, 400, 1e4])
@pytest.mark.parametrize("rate", [0, 0.3])
def test_gamma_lives_give_the_sum_of_their_convolutions(shape, rate):
    """A discounted gamma density is a multiple of one with a smaller scale."""
    shapes = shape * np.arange(1, 1500)[:, None]
    terms = special.gammainc(shapes, TIMES * (shape + rate)) * (shape / (shape + rate)) ** shapes
    function = RenewalFunction(d.Gamma(shape, 1 / shape), 0, rate, TOLERANCE)
    assert_honest(function, TIMES, terms.sum(axis=0), 1e-3 if shape == 1e4 else TOLERANCE)


@pytest.mark.parametrize(("low", "high"), [(0, 2), (0.5, 1.5), (0.99, 1.01)])
def test_uniform_lives_give_the_sum_of_irwin_hall_distributions(low, high):
    times = np.linspace(0.11, 6, 42)
    exact = sum(stats.irwinhall(n).cdf((times - n * low) / (high - low)) for n in range(1, 30))
    assert_honest(RenewalFunction(d.Uniform(low, high), 0, 0, TOLERANCE), times, exact)


@pytest.mark.parametrize("kept", [0.05, 0.4, 0.9])
def test_a_uniform_life_under_imperfect_repair_has_a_series(kept):
    """The first three failures by quadrature. The rest are far below the error of the second."""
    time = 0.02

    def later(y, depth):
        chance = (time - y) / (1 - kept * y)
        rest = integrate.quad(later, y, time, args=(depth - 1,))[0] if depth > 1 else 0
        return chance + rest / (1 - kept * y)

    [value], [error] = RenewalFunction(d.Uniform(0, 1), kept, 0, 1e-6)(np.array([time]))
    assert abs(value - later(0, 4)) <= error + 2 * time**5 / 120


@pytest.mark.parametrize("shape", [0.5, 1.5, 3])
def test_nearly_minimal_repair_gives_the_cumulative_hazard(shape):
    """This takes the triangular system, up to thousands of failures in one cell."""
    times = np.array([0.01, 0.5, 2, 9, 70, 3000])
    function = RenewalFunction(d.Weibull(1, shape), 1 - 1e-13, 0, TOLERANCE)
    assert_honest(function, times, times**shape, 0.01)
    assert (function(times[:3])[1] < TOLERANCE * times[:3] ** shape).all()


def test_nearly_perfect_repair_gives_the_renewal_function():
    times = np.array([0.1, 1, 4, 20])
    exact = times / 2 + np.expm1(-2 * times) / 4
    assert_honest(RenewalFunction(d.Gamma(2, 1), 1e-13, 0, TOLERANCE), times, exact)


@pytest.mark.parametrize(
    ("shape", "kept", "time"), [(2, 0.4, 5.2), (0.7, 0.5, 6.1), (12, 0.2, 4.1)]
)
def test_imperfect_repair_matches_histories_drawn_here(shape, kept, time):
    rng, now = np.random.default_rng(1), np.zeros(200_000)
    present = np.zeros_like(now)
    while (now < time).any():
        age = kept * now
        now = now + (age**shape + rng.exponential(size=now.size)) ** (1 / shape) - age
        present += (now < time) * np.exp(-0.1 * now)
    [value], _ = RenewalFunction(d.Weibull(1, shape), kept, 0.1, TOLERANCE)(np.array([time]))
    assert abs(value - present.mean()) < 4 * stats.sem(present) < 0.01 * value


def test_a_fixed_life_fails_at_known_times_and_a_tie_counts():
    renewed = RenewalFunction(d.Fixed(0.7), 0, 0, TOLERANCE)
    assert renewed(np.array([0.69, 0.7, 2.09, 2.1]))[0].tolist() == [0, 1, 2, 3]
    # At 8, 12, 14, 15 and so on, without end by 16.
    repaired = RenewalFunction(d.Fixed(8), 0.5, 0.1, TOLERANCE)
    exact = [0, math.exp(-0.8), np.exp([-0.8, -1.2, -1.4]).sum(), math.inf]
    assert repaired(np.array([7.0, 8, 14.5, 16]))[0] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("life", "time", "exact"),
    [
        (d.Gamma(3, 1), 1e-5, 1e-15 / 6 * (1 - 0.75e-5)),
        (d.Gamma(3, 1), 5000, 5000 - math.log(1 + 5000 + 5000**2 / 2)),
        (
            d.Gamma(900, 1),
            2500,
            2500 - special.logsumexp(stats.poisson(2500).logpmf(range(900)) + 2500),
        ),
        (d.Normal(50, 1), 150, -stats.norm.logsf(100)),
        (d.Lognormal(1, 0.1), 1e3, -stats.lognorm(0.1).logsf(1e3)),
        (d.Uniform(1, 2), 3, math.inf),
    ],
)
def test_the_cumulative_hazard_keeps_its_digits_in_both_tails(life, time, exact):
    assert life.cumulative_hazard(time) == pytest.approx(exact, rel=1e-10, abs=0)
