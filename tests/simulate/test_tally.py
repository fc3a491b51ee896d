import functools
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relicheck.simulate.experiment import Experiment, Hits, Measure, Runs, StreamKey, Total
from relicheck.simulate.tally import reduce

PAIR = Experiment("pair", (Measure("a"), Measure("b")), None, 1, stream_key=StreamKey("pair"))
POWERS = [(2, 0), (3, 0), (4, 0), (1, 1), (0, 2), (2, 2), (1, 3)]


def in_batches(experiment, y, x, cuts):
    parts = zip(np.split(y, cuts), np.split(x, cuts), strict=True)
    tallies = [reduce(experiment, Runs(len(a), a, b), len(a)) for a, b in parts]
    return functools.reduce(operator.add, tallies)


@given(st.sets(st.integers(1, 199), max_size=6), st.integers(0, 99))
def test_merged_batches_have_the_moments_of_the_whole_sample(cuts, seed):
    rng = np.random.default_rng(seed)
    x = rng.exponential(2, (200, 2)) * (rng.random((200, 2)) < 0.7)
    y = x * 3 + rng.lognormal(size=(200, 2))
    tally = in_batches(PAIR, y, x, sorted(cuts))
    ratio = y.sum(0) / x.sum(0)
    assert (tally.runs, tally.events) == (200, 200)
    assert tally.ratio == pytest.approx(ratio)
    for p, q in POWERS:
        direct = ((y - ratio * x) ** p * (x - x.mean(0)) ** q).mean(0)
        assert tally.moment(p, q) == pytest.approx(direct, rel=1e-8)


def test_no_digits_are_lost_when_amounts_follow_spans_closely():
    rng = np.random.default_rng(0)
    x, noise = rng.exponential(1, (1000, 2)), rng.normal(0, 1e-3, (1000, 2))
    y = 1e6 * x + noise
    residual = y - y.sum(0) / x.sum(0) * x
    tally = in_batches(PAIR, y, x, [100, 500])
    assert tally.moment(4) == pytest.approx((residual**4).mean(0), rel=1e-4)


def test_hits_are_the_same_as_runs_of_zeros_and_ones():
    y = (np.arange(100)[:, None] < [7, 60]).astype(float)
    short, long = reduce(PAIR, Hits(1, np.array([7, 60])), 100), reduce(PAIR, Runs(1, y), 100)
    assert short.moments == pytest.approx(long.moments, abs=1e-12)
    assert list(short.numerator) == [7, 60]


def test_the_variance_of_a_total_heeds_the_correlation_of_its_parts():
    totals = (Total(Measure("sum"), {"a": 1, "b": 1}), Total(Measure("gap"), {"a": 1, "b": -1}))
    experiment = Experiment("pair", PAIR.measures, None, 1, totals, stream_key=StreamKey("pair"))
    y = np.random.default_rng(0).normal(size=(40_000, 1)) * [1, 1]
    tally = in_batches(experiment, y, np.ones_like(y), list(range(40, 40_000, 40)))
    assert tally.moment(2)[2:] == pytest.approx([4 * y.var(), 0], rel=0.005, abs=1e-20)
