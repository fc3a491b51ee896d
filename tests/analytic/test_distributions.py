"""The solvers' distributions, against scipy.stats in the body and mpmath in the tails."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from support.shorthand import within

from relicheck.analytic.distributions import distribution
from relicheck.analytic.renewal import mean_wait
from relicheck.scenarios.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)

TWINS = [
    (Exponential(mean=3), stats.expon(scale=3)),
    (Exponential(rate=4), stats.expon(scale=0.25)),
    (Weibull(scale=2, shape=0.4), stats.weibull_min(0.4, scale=2)),
    (Weibull(scale=2, shape=12), stats.weibull_min(12, scale=2)),
    (Gamma(shape=0.5, scale=3), stats.gamma(0.5, scale=3)),
    (Gamma(shape=30, scale=0.1), stats.gamma(30, scale=0.1)),
    (Lognormal(median=5, sigma=2), stats.lognorm(2, scale=5)),
    (Uniform(low=1, high=4), stats.uniform(1, 3)),
    (Beta(a=2, b=0.7), stats.beta(2, 0.7)),
    (Weibull(eta=2, beta=1.5, location=3), stats.weibull_min(1.5, loc=3, scale=2)),
    (Lognormal(mu=-1, sigma=0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (Normal(mean=1, sd=2), stats.truncnorm(-0.5, np.inf, loc=1, scale=2)),
    (Normal(mean=50, sd=1), stats.truncnorm(-50, np.inf, loc=50)),
    (Gompertz(rate=0.01, growth=0.5), stats.gompertz(0.02, scale=2)),
    (Gompertz(rate=3, growth=0.5), stats.gompertz(6, scale=2)),
    (Gompertz(rate=4, growth=0), stats.expon(scale=0.25)),
    (Triangular(low=1, mode=2, high=5), stats.triang(0.25, loc=1, scale=4)),
    (Triangular(low=0, mode=0, high=5), stats.triang(0, scale=5)),
    (Triangular(low=1, mode=5, high=5), stats.triang(1, loc=1, scale=4)),
]
each_twin = pytest.mark.parametrize(("spec", "twin"), TWINS, ids=[spec.dist for spec, _ in TWINS])
SHARES = np.array([0.001, 0.2, 0.5, 0.9, 0.999])


close = within(1e-10)


@each_twin
def test_moments(spec, twin):
    assert distribution(spec).mean == close(twin.mean())
    mean, variance = twin.mean(), twin.var()
    if spec.dist == "gompertz":  # whose variance SciPy integrates to eight digits only
        variance = twin.expect(
            lambda t: (t - mean) ** 2, ub=twin.isf(1e-30), epsabs=0, epsrel=1e-12
        )
    assert distribution(spec).scv == close(variance / mean**2)


@each_twin
def test_shares_and_quantiles(spec, twin):
    times = twin.ppf(SHARES)
    assert distribution(spec).cdf(times) == close(SHARES)
    assert distribution(spec).survival(times) == close(1 - SHARES)
    assert distribution(spec).density(times) == close(twin.pdf(times))
    assert distribution(spec).quantile(SHARES) == close(times)
    assert distribution(spec).quantile(1 - SHARES, upper=True) == close(times)


@each_twin
def test_shortfall_is_the_integral_of_the_cdf(spec, twin):
    start = twin.ppf(1e-30)
    for time in twin.ppf(SHARES):
        area, _ = integrate.quad(twin.cdf, start, time, epsabs=0, epsrel=1e-11, limit=200)
        assert distribution(spec).cdf_integral(time) == close(area, 1e-9)
    assert distribution(spec).cdf_integral(1e15) == close(1e15 - twin.mean(), 1e-15)


@each_twin
def test_nothing_happens_before_time_begins(spec, twin):
    assert distribution(spec).cdf([-1, 0]).tolist() == [0, 0]
    assert distribution(spec).survival([-1, 0]).tolist() == [1, 1]
    assert distribution(spec).cdf_integral([-1, 0]).tolist() == [0, 0]
    assert distribution(spec).density([-1, np.inf]).tolist() == [0, 0]


def test_a_fixed_time_has_happened_at_its_own_instant():
    spec = Fixed(value=2)
    assert distribution(spec).cdf([1, 2, 3]).tolist() == [0, 1, 1]
    assert distribution(spec).survival([1, 2, 3]).tolist() == [1, 0, 0]
    assert distribution(spec).cdf_integral([1, 2, 5]).tolist() == [0, 0, 3]
    assert distribution(spec).quantile([0.1, 0.9]).tolist() == [2, 2]
    assert (distribution(spec).mean, distribution(spec).scv) == (2, 0)


@each_twin
@pytest.mark.parametrize("share", [0.013, 0.37, 1, 7.3])
def test_the_mean_wait_for_an_inspection_is_the_plain_sum(spec, twin, share):
    interval = share * twin.mean()
    ages = np.arange(0, min(twin.isf(1e-16), 2e4 * interval) + interval, interval)
    wait, error = mean_wait(distribution(spec), np.array([interval]))
    left_out = twin.mean() - (ages[-1] - distribution(spec).cdf_integral(ages[-1]))
    plain = interval * twin.sf(ages).sum() - twin.mean()
    assert abs(wait[0] - plain) <= error[0] + abs(left_out) + 1e-13 * twin.mean()
    assert error[0] < 1e-9 * wait[0]


def truncated(centre):
    return lambda t: (mpmath.ncdf(t - centre) - mpmath.ncdf(-centre)) / mpmath.ncdf(centre)


@pytest.mark.parametrize(
    ("spec", "cdf", "early", "late"),
    [
        (Exponential(mean=1), lambda t: -mpmath.expm1(-t), 1e-12, 60),
        (Weibull(scale=1, shape=3), lambda t: -mpmath.expm1(-(t**3)), 1e-7, 4),
        (Gamma(shape=2, scale=1), lambda t: 1 - (1 + t) * mpmath.exp(-t), 1e-9, 60),
        (Lognormal(median=1, sigma=1), lambda t: mpmath.ncdf(mpmath.log(t)), 1e-4, 1e4),
        (Beta(a=2, b=2), lambda t: t**2 * (3 - 2 * t), 1e-9, 1 - 2**-30),
        (Normal(mean=0.5, sd=1), truncated(0.5), 1e-13, 12),
        (Normal(mean=7, sd=1), truncated(7), 0.015, 18),
        (Normal(mean=7, sd=1), truncated(7), 0.017, 8),
        (Gompertz(rate=1e-9, growth=1), lambda t: -mpmath.expm1(-1e-9 * mpmath.expm1(t)), 1e-9, 25),
        (Triangular(low=0, mode=0, high=1), lambda t: t * (2 - t), 1e-13, 1 - 2**-30),
        (Triangular(low=0, mode=1, high=1), lambda t: t**2, 1e-13, 1 - 2**-30),
    ],
)
def test_tails_keep_their_digits(spec, cdf, early, late):
    with mpmath.workdps(50):
        below, above = float(cdf(mpmath.mpf(early))), float(1 - cdf(mpmath.mpf(late)))
        area = float(mpmath.quad(cdf, [0, early / 2, early]))
    assert distribution(spec).cdf(early) == close(below)
    assert distribution(spec).survival(late) == close(above)
    assert distribution(spec).cdf_integral(early) == close(area)
    assert distribution(spec).quantile(below) == close(early)
    assert distribution(spec).quantile(above, upper=True) == close(late)
