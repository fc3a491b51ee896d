import numpy as np
import pytest
from scipy import special, stats

from relicheck.compare.intervals import clopper_pearson, intervals
from relicheck.simulate.experiment import Experiment, Measure, Runs, StreamKey, Total
from relicheck.simulate.tally import reduce


def intervals_of(y, x=None, alpha=0.01, rare=False, totals=(), **measure):
    measures = tuple(Measure(str(column), **measure) for column in range(y.shape[1]))
    experiment = Experiment(
        "test", measures, None, 1, totals, rare=rare, stream_key=StreamKey("test")
    )
    return intervals(experiment, reduce(experiment, Runs(len(y), y, x), len(y)), alpha)


@pytest.mark.parametrize(("hits", "runs"), [(0, 50), (1, 10**6), (37, 100), (20, 20)])
def test_probabilities_get_scipys_exact_interval(hits, runs):
    expected = stats.binomtest(hits, runs).proportion_ci(0.999, "exact")
    low, high = clopper_pearson(np.array([float(hits)]), runs, 0.001)
    assert (low[0], high[0]) == pytest.approx(expected, rel=1e-4)


def test_a_large_normal_sample_gets_students_interval():
    y = np.random.default_rng(0).normal(5, 2, (100_000, 1))
    expected = stats.ttest_1samp(y[:, 0], 0).confidence_interval(0.99)
    found = intervals_of(y)
    assert found.high[0] - found.low[0] == pytest.approx(expected.high - expected.low, rel=1e-3)


SAMPLES = {
    "normal": (lambda rng, size: (rng.normal(1, 1, size), None), 1),
    "lognormal": (lambda rng, size: (rng.lognormal(0, 1.5, size), None), np.exp(1.125)),
    "negative": (lambda rng, size: (-rng.lognormal(0, 1, size), None), -np.exp(0.5)),
    "few events": (
        lambda rng, size: (rng.exponential(1, size) * (rng.random(size) < 0.1), None),
        0.1,
    ),
    "few spans": (
        lambda rng, size: (rng.exponential(1, size), 1.0 * (rng.random(size) < 0.04)),
        25,
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_intervals_miss_no_more_often_than_stated(name):
    draw, truth = SAMPLES[name]
    found = intervals_of(*draw(np.random.default_rng(0), (1500, 3000)), alpha=0.02)
    assert np.isfinite(found.low).mean() > 0.25
    for misses in (found.low > truth, found.high < truth):
        assert stats.binomtest(misses.sum(), 3000, 0.01, alternative="greater").pvalue > 0.001


@pytest.mark.parametrize(
    "y",
    [np.zeros(1000), np.full(1000, 0.1), np.arange(1000) < 5, [1.0], [1.0, np.inf] * 50],
    ids=["no events", "constant", "five events", "one run", "infinite"],
)
def test_too_few_events_give_no_interval(y):
    found = intervals_of(np.array(y, dtype=float)[:, None])
    assert np.isnan([found.low, found.high]).all()


def test_rounding_noise_is_not_taken_for_variation():
    x = np.random.default_rng(0).exponential(1, (1000, 1))
    assert np.isnan(intervals_of(0.1 * x, x).low).all()


def test_weighted_samples_need_more_evidence():
    y = (np.arange(10_000) < 50).astype(float)[:, None]
    assert np.isfinite(intervals_of(y).low).all()
    assert np.isnan(intervals_of(y, rare=True).low).all()


def test_an_unseen_event_is_allowed_for_within_the_bounds():
    # A loss of 1000 in one run of 2000 adds 0.5 to the mean, and most samples of 300 have none.
    y = np.random.default_rng(0).exponential(1, (300, 1))
    assert intervals_of(y).high[0] < 1.5
    found = intervals_of(y, max_event_size=1000, bounds=(0, np.inf))
    assert found.low[0] == 0
    assert found.high[0] > 1.5


def test_a_total_of_ratios_with_their_own_spans_is_covered():
    rng, totals = np.random.default_rng(0), (Total(Measure("t"), {"0": 1, "1": -2}, offset=10),)
    misses = 0
    for _ in range(500):
        x = rng.exponential([1, 5], (400, 2))
        found = intervals_of(x**2 * [1, 0.1], x, alpha=0.1, totals=totals)
        misses += found.low[2] > 10 or found.high[2] < 10
    assert 5 < misses < 60


@pytest.mark.parametrize("runs", [2 * 10**8, 10**12])
@pytest.mark.parametrize("hits", [998, 999, 1000, 1001])
def test_the_ends_are_right_where_scipys_inverse_is_not(hits, runs):
    """So rare an event has a Poisson count, whose ends are quantiles of a gamma distribution."""
    expected = special.gammaincinv([hits, hits + 1], [5e-5, 1 - 5e-5])
    low, high = clopper_pearson(np.array([hits, runs - hits], dtype=float), runs, 1e-4)
    assert runs * np.array([low[0], high[0]]) == pytest.approx(expected, rel=1e-5)
    assert runs * (1 - np.array([high[1], low[1]])) == pytest.approx(expected, rel=1e-5)


def test_an_interval_that_lies_beyond_its_bounds_is_not_given():
    experiment = Experiment(
        "weighted", (Measure("p", bounds=(0, 1)),), None, 1, stream_key=StreamKey("weighted")
    )
    amounts = np.random.default_rng(0).normal(1.5, 0.1, (1000, 1))
    found = intervals(experiment, reduce(experiment, Runs(0, amounts), 1000), 0.01)
    assert np.isnan([found.low, found.high]).all()


@pytest.mark.parametrize("expected_events", [0.01, 1, 5, 15])
def test_few_events_of_a_known_size_get_a_bound(expected_events):
    rng, shape = np.random.default_rng(0), (1000, 2000)
    y = 7 + (rng.random(shape) < expected_events / 1000) * rng.exponential(1, shape)
    found, truth = intervals_of(y, alpha=0.05, max_event_size=2), 7 + expected_events / 1000
    assert np.mean(np.array(found.kind) == "bound") > 0.9
    assert np.mean((truth < found.low) | (found.high < truth)) < 0.05
    assert found.high[y.max(axis=0) == 7] == pytest.approx(7 + 7 * 2 * np.log(80) / (3 * 999))


def test_a_sample_that_belies_the_size_of_its_events_gets_no_bound():
    y = np.append(np.zeros(999), 10)[:, None]
    assert np.isnan(intervals_of(y, max_event_size=1).high).all()
