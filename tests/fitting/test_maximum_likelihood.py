import math

import numpy as np
import pandas as pd
import pytest
import surpyval
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import relicheck
from relicheck.fitting import likelihood
from relicheck.fitting.maximum_likelihood import estimate
from relicheck.scenarios.reading.records import Lives

# For each family: surpyval's name, its parameters as ours, and SciPy's law from (scale, shape).
FAMILIES = {
    "exponential": ("Exponential", lambda rate: [1 / rate], lambda mean: stats.expon(0, mean)),
    "weibull": ("Weibull", lambda a, b: [a, b], lambda a, b: stats.weibull_min(b, 0, a)),
    "gamma": ("Gamma", lambda k, rate: [1 / rate, k], lambda a, b: stats.gamma(b, 0, a)),
    "lognormal": ("LogNormal", lambda m, s: [math.exp(m), s], lambda a, b: stats.lognorm(b, 0, a)),
}


def mixed_lives(size, seed=0):
    """Failures that were seen, survivors, and failures found at an inspection, with counts."""
    rng = np.random.default_rng(seed)
    life = 100 * rng.weibull(1.8, size)
    kind = np.arange(size) % 4
    low = np.choose(kind, [life, life * rng.random(size), life * rng.uniform(0.5, 1, size), 0])
    high = np.choose(kind, [life, np.inf, life * rng.uniform(1, 1.5, size), life + 80])
    return Lives(low, high, rng.integers(1, 4, size).astype(float))


def fitted(family, lives, confidence=0.95, **held):
    return estimate(family, likelihood.Sample.of(lives), confidence, held)


def plain_log_likelihood(family, lives, values):
    law = FAMILIES[family][2](*values)
    chance = law.sf(lives.low) - law.sf(lives.high)
    return lives.count @ np.log(np.where(lives.low == lives.high, law.pdf(lives.low), chance))


def estimates(found):
    return [parameter.estimate for parameter in found.parameters.values()]


def test_the_handbooks_example(cases):
    """NIST/SEMATECH e-Handbook of Statistical Methods, section 8.4.1.3."""
    law = relicheck.fit(cases / "life-test.csv", dist="weibull").law
    assert (law.scale, law.shape) == pytest.approx((606.5276, 1.720797), rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_estimates_and_aic_agree_with_surpyval(family):
    lives = mixed_lives(40)
    name, as_ours, _ = FAMILIES[family]
    survived, first = np.isinf(lives.high), lives.low == 0
    ends = [np.where(first, lives.high, lives.low), np.where(survived, lives.low, lives.high)]
    censoring = np.select([survived, first, lives.low < lives.high], [1, -1, 2])
    theirs = getattr(surpyval, name).fit(np.column_stack(ends), censoring, lives.count.astype(int))
    ours = fitted(family, lives)
    assert estimates(ours) == pytest.approx(as_ours(*theirs.params), rel=1e-4)
    assert ours.aic == pytest.approx(theirs.aic(), abs=1e-5)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_each_end_of_an_interval_lies_half_a_chi_square_below_the_peak(family):
    lives = mixed_lives(12)
    found = fitted(family, lives, 0.9)
    best = estimates(found)
    for axis, parameter in enumerate(found.parameters.values()):
        assert parameter.low < parameter.estimate < parameter.high
        for end in (parameter.low, parameter.high):

            def loss(log_other, end=end, axis=axis):
                values = np.roll([end, math.exp(log_other)], axis)
                return -plain_log_likelihood(family, lives, values)

            start = math.log(best[1 - axis])
            profile = -optimize.minimize_scalar(loss, (start, start + 0.01)).fun
            assert 2 * (found.log_likelihood - profile) == pytest.approx(stats.chi2.ppf(0.9, 1))


def test_a_complete_lognormal_sample_has_the_closed_form():
    logs = np.random.default_rng(1).normal(3, 0.4, 9)
    found = fitted("lognormal", Lives(np.exp(logs), np.exp(logs), np.ones(9)))
    reach = logs.std() * math.sqrt(math.expm1(stats.chi2.ppf(0.95, 1) / 9))
    assert found.parameters["median"] == pytest.approx(
        np.exp(logs.mean() + reach * np.array([0, -1, 1]))
    )
    expected = np.diag([logs.var() / 9, 1 / 18])
    assert np.array(found.covariance) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_the_covariance_inverts_the_curvature(family):
    lives = mixed_lives(40)
    found = fitted(family, lives)
    steps = 1e-3 * np.eye(2)

    def height(shift):
        return plain_log_likelihood(family, lives, estimates(found) * np.exp(shift))

    curvature = [
        [(height(a + b) - height(a - b) - height(b - a) + height(-a - b)) / 4e-6 for a in steps]
        for b in steps
    ]
    assert np.array(found.covariance) == pytest.approx(-np.linalg.inv(curvature), rel=1e-3)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    """Of 100 intervals at 80%, 80 ± 12 (three standard deviations) should hold."""
    rng = np.random.default_rng(2)
    covered = np.zeros(2)
    for _ in range(100):
        life = rng.weibull(2, 30)
        lives = Lives(np.minimum(life, 1), np.where(life < 1, life, np.inf), np.ones(30))
        scale, shape = fitted("weibull", lives, 0.8).parameters.values()
        covered += [scale.low < 1 < scale.high, shape.low < 2 < shape.high]
    assert covered == pytest.approx([80, 80], abs=12)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("factor", [1e-40, 3600, 1e40])
def test_the_unit_of_time_changes_only_the_scale(family, factor):
    lives = mixed_lives(12)
    one = fitted(family, lives).parameters.values()
    other = fitted(family, Lives(lives.low * factor, lives.high * factor, lives.count))
    for a, b, times in zip(one, other.parameters.values(), (factor, 1), strict=False):
        assert np.divide(b, times) == pytest.approx(a, rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_condensing_a_large_sample_moves_nothing_by_a_thousandth_of_an_interval(
    family, monkeypatch
):
    lives = mixed_lives(20_000)
    whole = fitted(family, lives)
    monkeypatch.setattr(likelihood, "MAX_POINTS", 1000)
    assert len(likelihood.Sample.of(lives).condensed().interval_censored.weight) < 5000
    condensed = fitted(family, lives)
    for name, exact in whole.parameters.items():
        assert condensed.parameters[name] == pytest.approx(
            exact, abs=(exact.high - exact.low) / 1e3
        )
    assert condensed.aic == pytest.approx(whole.aic, abs=1e-4)


def test_inspections_that_close_in_on_the_failures_give_the_same_law():
    life = np.array([3.0, 5, 6, 11, 19])
    seen = estimates(fitted("gamma", Lives(life, life, np.ones(5))))
    for gap in (1e-5, 1e-14):
        close = Lives(life * (1 - gap), life * (1 + gap), np.ones(5))
        assert estimates(fitted("gamma", close)) == pytest.approx(seen, rel=1e-4)


def test_an_interval_is_open_where_the_records_set_no_bound():
    # One look at each unit, and not clearly more of the older ones had failed.
    lives = Lives(
        np.array([0, 1, 0, 2.0]), np.array([1, np.inf, 2, np.inf]), np.array([2, 3, 3, 2.0])
    )
    shape = fitted("weibull", lives).parameters["shape"]
    assert shape.estimate == pytest.approx(math.log2(math.log(0.4) / math.log(0.6)))
    assert shape.low is None


def test_a_likelihood_without_a_peak_gives_no_law():
    fewer_when_older = np.array([3, 2, 2, 3.0])
    lives = Lives(np.array([0, 1, 0, 2.0]), np.array([1, np.inf, 2, np.inf]), fewer_when_older)
    assert [fitted(family, lives) for family in ("weibull", "gamma", "lognormal")] == [None] * 3


AGES = st.sampled_from([1e-50, 1e-9, 0.5, 1, 1 + 1e-12, 1.001, 2, 3, 10, 1e9, 1e50])
COUNTS = st.sampled_from([1, 1, 2, 50, 10**9])


@pytest.mark.slow
@settings(max_examples=25)
@example([(1e-50, 1, 0, 2), (1e-9, 1, 0, 10**9)])
@given(st.lists(st.tuples(AGES, AGES, st.integers(0, 3), COUNTS), min_size=1, max_size=6))
def test_extreme_records_give_ordered_intervals_or_a_reason(rows):
    forms = [[(a, a), (a, None), (None, a), sorted((a, b))][kind] for a, b, kind, _ in rows]
    frame = pd.DataFrame(forms, columns=["last_ok", "found_failed"])
    fit = relicheck.fit(frame.assign(count=[row[-1] for row in rows]))
    assert fit.law or fit.notes
    for found in fit.candidates:
        assert np.linalg.eigvalsh(found.covariance).min() > 0
        for value, low, high in found.parameters.values():
            assert (low or 0) <= value <= (high or math.inf)
