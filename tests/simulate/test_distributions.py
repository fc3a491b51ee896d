"""The simulators' distributions, against SciPy's."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from relicheck.scenarios import distributions as specs
from relicheck.simulate.acceleration import with_median_near
from relicheck.simulate.compilation.jit import kernel
from relicheck.simulate.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    ShiftedWeibull,
    Triangular,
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
    (ShiftedWeibull(scale=3, shape=2.5, location=1), stats.weibull_min(2.5, loc=1, scale=3)),
    (Gompertz(rate=0.01, growth=0.5), stats.gompertz(0.02, scale=2)),
    (Triangular(low=0, mode=1, high=4), stats.triang(0.25, scale=4)),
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


@pytest.mark.parametrize("centre", [0.1, 3, 12])
@pytest.mark.parametrize("age", [1e-30, 1e-6, 0.002, 0.003, 1, 13, 500])
def test_the_truncated_normal_hazard_keeps_its_digits_at_any_age(centre, age):
    with mpmath.workdps(100):
        hazard = float(-mpmath.log(mpmath.ncdf(centre - mpmath.mpf(age)) / mpmath.ncdf(centre)))
    row = Normal(2 * centre, 2).row()
    assert hazards.cumulative_hazard(*row, 2 * age) == pytest.approx(hazard, rel=1e-10, abs=0)
    assert hazards.inverse_hazard(*row, hazard) == pytest.approx(2 * age, rel=1e-10, abs=0)


@pytest.mark.parametrize("age", [1e-30, 0.3, 0.7, 1 - 2**-20])
def test_a_triangle_may_have_its_mode_at_either_end(age):
    for mode, hazard in ((0, -2 * math.log1p(-age)), (1, -math.log1p(-(age**2)))):
        row = Triangular(0, mode, 1).row()
        assert hazards.cumulative_hazard(*row, age) == pytest.approx(hazard, rel=1e-12, abs=0)
        assert hazards.inverse_hazard(*row, hazard) == pytest.approx(age, rel=1e-12, abs=0)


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
    (specs.Weibull(scale=3, shape=0.8, location=2), stats.weibull_min(0.8, loc=2, scale=3)),
    (specs.Normal(mean=1, sd=2), stats.truncnorm(-0.5, np.inf, loc=1, scale=2)),
    (specs.Gompertz(rate=0.01, growth=0.5), stats.gompertz(0.02, scale=2)),
    (specs.Triangular(low=1, mode=2, high=5), stats.triang(0.25, loc=1, scale=4)),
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
@pytest.mark.parametrize(("spec", "twin"), TWINS)
def test_both_engines_draw_the_same_variates(spec, twin):
    distribution, (one, other) = from_spec(spec), map(np.random.default_rng, (0, 0))
    drawn, packed = [distribution.draw(one) for _ in range(2000)], pack([distribution])
    assert [compiled_draw(other, packed) for _ in drawn] == pytest.approx(drawn, rel=1e-12)
    assert distribution.draw_many(np.random.default_rng(0), 2000) == pytest.approx(drawn, rel=1e-9)
    assert stats.kstest(drawn, twin.cdf).pvalue > 0.001


@pytest.mark.parametrize("spec", [spec for spec, _ in TWINS if spec.dist != "beta"])
def test_acceleration_changes_only_the_time_scale(spec):
    slow = from_spec(spec)
    quick = with_median_near(slow, slow.quantile(0.5) / 8)
    for probability in (0.01, 0.9):
        assert 8 * quick.quantile(probability) == pytest.approx(slow.quantile(probability))


@pytest.mark.slow
def test_an_unknown_family_is_not_taken_for_a_fixed_time():
    packed = np.array([[-1, 1.0, 0.0, 0.0]])
    with pytest.raises(ValueError, match="unknown family"):
        compiled_draw(np.random.default_rng(0), packed)
    for age in (0.0, 0.5):
        with pytest.raises(ValueError, match="unknown family"):
            compiled_time(packed, age, 1.0)
