"""The bulk and length-biased draws that start a plant, against SciPy's laws."""

import numpy as np
import pytest
from scipy import stats

from relicheck.scenarios import distributions
from relicheck.simulate import draws, moments, stationary

TWINS = [
    (distributions.Exponential(rate=0.5), stats.expon(scale=2)),
    (distributions.Weibull(scale=3, shape=0.8), stats.weibull_min(0.8, scale=3)),
    (distributions.Gamma(shape=2.5, scale=2), stats.gamma(2.5, scale=2)),
    (distributions.Lognormal(median=2, sigma=0.7), stats.lognorm(0.7, scale=2)),
    (distributions.Uniform(low=1, high=4), stats.uniform(1, 3)),
    (distributions.Beta(a=2, b=3), stats.beta(2, 3)),
]


@pytest.mark.parametrize(("law", "twin"), TWINS)
def test_moments_and_draws(law, twin):
    assert moments.mean(law) == pytest.approx(twin.mean())
    assert moments.spread(law) == pytest.approx(twin.var() / twin.mean() ** 2)
    rng = np.random.default_rng(0)
    assert stats.kstest(draws.draw_many(rng, law, 20_000), twin.cdf).pvalue > 0.001
    biased = stationary.draw_length_biased(rng, law, 100_000)
    for level in (0.2, 0.5, 0.8):
        share = twin.expect(ub=np.quantile(biased, level)) / twin.mean()
        assert share == pytest.approx(level, abs=0.006)
