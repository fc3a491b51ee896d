"""Phase-type fits against the distributions that they stand for."""

import numpy as np
import pytest
from scipy import stats

from relicheck.analytic.distributions import Gamma, Lognormal, Uniform, Weibull
from relicheck.analytic.phase_type import match_moments
from relicheck.analytic.phase_type.fit import fit_coxian, fit_matrix_exponential
from relicheck.analytic.phase_type.objective import AgeRange


@pytest.mark.parametrize(
    ("distribution", "twin", "phases"),
    [
        (Weibull(scale=2, shape=1.3), stats.weibull_min(1.3, scale=2), 2),
        (Weibull(scale=2, shape=0.5), stats.weibull_min(0.5, scale=2), 2),
        (Lognormal(median=3, sigma=0.3), stats.lognorm(0.3, scale=3), 11),
        (Gamma(shape=5, scale=2), stats.gamma(5, scale=2), 5),
        (Uniform(low=0, high=2), stats.uniform(0, 2), 3),
    ],
)
def test_matching_keeps_the_mean_and_the_variance(distribution, twin, phases):
    matched = match_moments(distribution)
    times = np.linalg.inv(-matched.generator)
    assert matched.order == phases
    assert (matched.initial @ times).sum() == pytest.approx(twin.mean(), rel=1e-12)
    assert 2 * (matched.initial @ times @ times).sum() == pytest.approx(twin.moment(2), rel=1e-12)


@pytest.mark.parametrize(
    ("distribution", "twin", "order", "within"),
    [
        (Weibull(scale=1, shape=1.3), stats.weibull_min(1.3), 8, 1e-5),
        (Weibull(scale=1, shape=0.5), stats.weibull_min(0.5), 14, 1e-4),
        (Lognormal(median=1, sigma=0.1), stats.lognorm(0.1), 17, 1e-4),
    ],
)
def test_a_few_signed_phases_follow_the_whole_distribution(distribution, twin, order, within):
    fitted = fit_matrix_exponential(distribution, AgeRange(), order).phase_type
    assert fitted.cdf(4, 200) == pytest.approx(twin.cdf(np.linspace(0, 4, 201)), abs=within)


@pytest.mark.parametrize("fitter", [fit_matrix_exponential, fit_coxian])
def test_early_ages_are_fitted_in_relative_terms(fitter):
    fitted = fitter(Weibull(scale=1, shape=2.5), AgeRange(typical=1e-4, maximum=5e-4), 7).phase_type
    ages = np.linspace(1e-4, 4e-4, 4)
    assert fitted.cdf(4e-4, 4)[1:] == pytest.approx(ages**2.5, rel=1e-3, abs=0)


def test_a_coxian_fit_is_a_markov_chain():
    fitted = fit_coxian(Weibull(scale=1, shape=1.3), AgeRange(), 6).phase_type
    assert fitted.initial[0] == 1
    assert min(fitted.rates.min(), fitted.exits.min()) >= 0
    truth = stats.weibull_min(1.3).cdf(np.linspace(0, 4, 41))
    assert fitted.cdf(4, 40) == pytest.approx(truth, abs=3e-4)
