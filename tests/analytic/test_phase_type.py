"""Laws of phases against the laws that they stand for."""

import numpy as np
import pytest
from scipy import stats

from relicheck.analytic.phase_type import match_moments
from relicheck.analytic.phase_type.fit import fit, fit_markov
from relicheck.analytic.phase_type.target import Ages
from relicheck.scenarios.distributions import Gamma, Lognormal, Uniform, Weibull


@pytest.mark.parametrize(
    ("law", "twin", "phases"),
    [
        (Weibull(scale=2, shape=1.3), stats.weibull_min(1.3, scale=2), 2),
        (Weibull(scale=2, shape=0.5), stats.weibull_min(0.5, scale=2), 2),
        (Lognormal(median=3, sigma=0.3), stats.lognorm(0.3, scale=3), 11),
        (Gamma(shape=5, scale=2), stats.gamma(5, scale=2), 5),
        (Uniform(low=0, high=2), stats.uniform(0, 2), 3),
    ],
)
def test_matching_keeps_the_mean_and_the_variance(law, twin, phases):
    matched = match_moments(law)
    times = np.linalg.inv(-matched.generator)
    assert matched.phases == phases
    assert (matched.start @ times).sum() == pytest.approx(twin.mean(), rel=1e-12)
    assert 2 * (matched.start @ times @ times).sum() == pytest.approx(twin.moment(2), rel=1e-12)


@pytest.mark.parametrize(
    ("law", "twin", "order", "within"),
    [
        (Weibull(scale=1, shape=1.3), stats.weibull_min(1.3), 8, 1e-5),
        (Weibull(scale=1, shape=0.5), stats.weibull_min(0.5), 14, 1e-4),
        (Lognormal(median=1, sigma=0.1), stats.lognorm(0.1), 17, 1e-4),
    ],
)
def test_a_few_signed_phases_follow_the_whole_law(law, twin, order, within):
    fitted = fit(law, Ages(), order).law
    assert fitted.cdf(4, 200) == pytest.approx(twin.cdf(np.linspace(0, 4, 201)), abs=within)


@pytest.mark.parametrize("fitter", [fit, fit_markov])
def test_early_ages_are_fitted_in_relative_terms(fitter):
    fitted = fitter(Weibull(scale=1, shape=2.5), Ages(usual=1e-4, reach=5e-4), 7).law
    ages = np.linspace(1e-4, 4e-4, 4)
    assert fitted.cdf(4e-4, 4)[1:] == pytest.approx(ages**2.5, rel=1e-3, abs=0)


def test_a_markov_fit_is_a_coxian_law():
    fitted = fit_markov(Weibull(scale=1, shape=1.3), Ages(), 6).law
    assert fitted.start[0] == 1
    assert min(fitted.moves.min(), fitted.exits.min()) >= 0
    truth = stats.weibull_min(1.3).cdf(np.linspace(0, 4, 41))
    assert fitted.cdf(4, 40) == pytest.approx(truth, abs=3e-4)
