import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from relicheck.scenarios.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from relicheck.simulate import aged_variates, ageing
from relicheck.simulate.compilation.jit import kernel
from relicheck.simulate.draws import draw, pack

LAWS = [
    (Exponential(rate=0.5), stats.expon(scale=2)),
    (Weibull(scale=3, shape=2.5), stats.weibull_min(2.5, scale=3)),
    (Weibull(scale=3, shape=0.5), stats.weibull_min(0.5, scale=3)),
    (Gamma(shape=4, scale=2), stats.gamma(4, scale=2)),
    (Gamma(shape=0.4, scale=2), stats.gamma(0.4, scale=2)),
    (Lognormal(median=5, sigma=0.7), stats.lognorm(0.7, scale=5)),
    (Uniform(low=0, high=4), stats.uniform(0, 4)),
    (Beta(a=2, b=5), stats.beta(2, 5)),
]


@kernel
def compiled_time(laws, age, hazard):
    return aged_variates.time_to_gather(laws, 0, age, hazard)


@pytest.mark.parametrize(("law", "reference"), LAWS)
@pytest.mark.parametrize("hazard", [1e-14, 0.3, 12.0])
def test_hazard_and_its_inverse_are_accurate_in_both_tails(law, reference, hazard):
    age = reference.ppf(-math.expm1(-hazard)) if hazard < 1 else reference.isf(math.exp(-hazard))
    row = pack([law])[0]
    assert ageing.cumulative_hazard(*row, age) == pytest.approx(hazard, rel=1e-9, abs=0)
    assert ageing.age_at(*row, hazard) == pytest.approx(age, rel=1e-9, abs=0)
    for more in (0.1, 2.0):
        expected = reference.isf(math.exp(-hazard - more)) - age
        assert compiled_time(pack([law]), age, more) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_remaining_lives_follow_the_conditional_law(law, reference):
    rng, age = np.random.default_rng(0), reference.isf(0.3)
    lives = np.array([age + ageing.draw_remaining(rng, law, age) for _ in range(2000)])
    assert stats.kstest(reference.sf(lives) / 0.3, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.3, 4.0, 500.0])
def test_a_gamma_life_goes_on_where_its_survival_underflows(shape):
    hazard = float(-mpmath.log(mpmath.gammainc(shape, 5000, regularized=True)))
    assert ageing.gamma_hazard(shape, 5000.0) == pytest.approx(hazard, rel=1e-12)
    assert ageing.gamma_age(shape, hazard) == pytest.approx(5000, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "age", "left"),
    [
        (Fixed(value=5), 2, 3),
        (Fixed(value=5), 5, 0),
        (Uniform(low=1, high=2), 2, 0),
        (Beta(a=2, b=2), 1, 0),
    ],
)
def test_bounded_lives_end_at_their_bound(law, age, left):
    assert ageing.draw_remaining(np.random.default_rng(0), law, age) == left
    assert compiled_time(pack([law]), float(age), 1.0) == left


def test_a_new_unit_gets_the_plain_draw():
    law = Gamma(shape=2, scale=3)
    new = ageing.draw_remaining(np.random.default_rng(0), law, 0)
    assert new == draw(np.random.default_rng(0), law)
