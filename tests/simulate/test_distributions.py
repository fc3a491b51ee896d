"""The simulators' distributions, against SciPy's."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from relicheck.scenarios import distributions as specs
from relicheck.simulate.compilation.jit import kernel
from relicheck.simulate.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
    aged_variates,
    from_spec,
    hazards,
    pack,
    variates,
)

DISTRIBUTIONS = [
    (Exponential(scale=2), stats.expon(scale=2)),
    (Weibull(scale=3, shape=2.5), stats.weibull_min(2.5, scale=3)),
    (Weibull(scale=3, shape=0.5), stats.weibull_min(0.5, scale=3)),
    (Gamma(shape=4, scale=2), stats.gamma(4, scale=2)),
    (Gamma(shape=0.4, scale=2), stats.gamma(0.4, scale=2)),
    (Lognormal(median=5, sigma=0.7), stats.lognorm(0.7, scale=5)),
    (Uniform(low=0, high=4), stats.uniform(0, 4)),
    (Beta(a=2, b=5), stats.beta(2, 5)),
]


@kernel
def compiled_time(packed, age, hazard):
    return aged_variates.residual_life(packed, 0, age, hazard)


@pytest.mark.parametrize(("distribution", "reference"), DISTRIBUTIONS)
@pytest.mark.parametrize("hazard", [1e-14, 0.3, 12.0])
@pytest.mark.slow
def test_hazard_and_its_inverse_are_accurate_in_both_tails(distribution, reference, hazard):
    age = reference.ppf(-math.expm1(-hazard)) if hazard < 1 else reference.isf(math.exp(-hazard))
    row = pack([distribution])[0]
    assert hazards.cumulative_hazard(*row, age) == pytest.approx(hazard, rel=1e-9, abs=0)
    assert hazards.inverse_hazard(*row, hazard) == pytest.approx(age, rel=1e-9, abs=0)
    for more in (0.1, 2.0):
        expected = reference.isf(math.exp(-hazard - more)) - age
        assert compiled_time(pack([distribution]), age, more) == pytest.approx(
            expected, rel=1e-7, abs=0
        )


@pytest.mark.parametrize(("distribution", "reference"), DISTRIBUTIONS)
def test_remaining_lives_follow_the_conditional_distribution(distribution, reference):
    rng, age = np.random.default_rng(0), reference.isf(0.3)
    lives = np.array([age + distribution.draw_residual_life(rng, age) for _ in range(2000)])
    assert stats.kstest(reference.sf(lives) / 0.3, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.3, 4.0, 500.0])
def test_a_gamma_life_goes_on_where_its_survival_underflows(shape):
    hazard = float(-mpmath.log(mpmath.gammainc(shape, 5000, regularized=True)))
    assert hazards.gamma_hazard(shape, 5000.0) == pytest.approx(hazard, rel=1e-12)
    assert hazards.gamma_inverse_hazard(shape, hazard) == pytest.approx(5000, rel=1e-12)


@pytest.mark.parametrize(
    ("distribution", "age", "left"),
    [
        (Fixed(value=5), 2, 3),
        (Fixed(value=5), 5, 0),
        (Uniform(low=1, high=2), 2, 0),
        (Beta(a=2, b=2), 1, 0),
    ],
)
def test_bounded_lives_end_at_their_bound(distribution, age, left):
    assert distribution.draw_residual_life(np.random.default_rng(0), age) == left
    assert compiled_time(pack([distribution]), float(age), 1.0) == left


def test_a_new_unit_gets_the_plain_draw():
    distribution = Gamma(shape=2, scale=3)
    new = distribution.draw_residual_life(np.random.default_rng(0), 0)
    assert new == distribution.draw(np.random.default_rng(0))


TWINS = [
    (specs.Exponential(rate=0.5), stats.expon(scale=2)),
    (specs.Weibull(scale=3, shape=0.8), stats.weibull_min(0.8, scale=3)),
    (specs.Gamma(shape=2.5, scale=2), stats.gamma(2.5, scale=2)),
    (specs.Lognormal(median=2, sigma=0.7), stats.lognorm(0.7, scale=2)),
    (specs.Uniform(low=1, high=4), stats.uniform(1, 3)),
    (specs.Beta(a=2, b=3), stats.beta(2, 3)),
]


@pytest.mark.parametrize(("spec", "twin"), TWINS)
def test_moments_and_draws(spec, twin):
    distribution = from_spec(spec)
    assert distribution.mean() == pytest.approx(twin.mean())
    assert distribution.scv() == pytest.approx(twin.var() / twin.mean() ** 2)
    rng = np.random.default_rng(0)
    assert stats.kstest(distribution.draw_many(rng, 20_000), twin.cdf).pvalue > 0.001
    biased = distribution.draw_length_biased(rng, 100_000)
    for level in (0.2, 0.5, 0.8):
        share = twin.expect(ub=np.quantile(biased, level)) / twin.mean()
        assert share == pytest.approx(level, abs=0.006)


@kernel
def compiled_draw(rng, packed):
    return variates.draw(rng, packed, 0)


@pytest.mark.slow
def test_an_unknown_family_is_not_taken_for_a_fixed_time():
    packed = np.array([[hazards.FIXED + 1, 1.0, 0.0]])
    with pytest.raises(ValueError, match="unknown family"):
        compiled_draw(np.random.default_rng(0), packed)
    for age in (0.0, 0.5):
        with pytest.raises(ValueError, match="unknown family"):
            compiled_time(packed, age, 1.0)
