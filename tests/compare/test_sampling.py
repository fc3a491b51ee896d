"""The sequential verdict, on toy experiments whose true values are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from relicheck.compare.findings import Comparison
from relicheck.compare.judging import compare
from relicheck.compare.progress import watching
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import Band, of_all, of_measure
from relicheck.simulate.execution.runner import Runner
from relicheck.simulate.experiment import (
    Experiment,
    Hits,
    Measure,
    OutOfEventsError,
    Runs,
    StreamKey,
)


def coin(p, name="p"):
    def sample(rng, runs, max_events):
        return Hits(runs, np.array([rng.binomial(runs, p)]))

    return Experiment(
        name,
        (Measure(name, "probability"),),
        sample,
        events_per_second=1e6,
        stream_key=StreamKey(name),
    )


def weighted(draw):
    def sample(rng, runs, max_events):
        return Runs(runs, draw(rng, runs)[:, None])

    return Experiment(
        "p",
        (Measure("p"),),
        sample,
        events_per_second=1e5,
        estimator="weights",
        rare=True,
        stream_key=StreamKey("p", "weights"),
    )


def endless():
    def sample(rng, runs, max_events):
        raise OutOfEventsError

    return Experiment(
        "life", (Measure("life"),), sample, events_per_second=1e6, stream_key=StreamKey("life")
    )


def judge(offers, values, **options):
    given = {name: Comparison(analytic=value) for name, value in values.items()}
    offers = offers if isinstance(offers, dict) else {"compiled": offers}
    return compare(offers, given, Settings.of(**options), Runner())


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (99, 101, "agree"),
        (98.9, 100, "inconclusive"),
        (90, 110, "inconclusive"),
        (101, 102, "inconclusive"),
        (101.1, 102, "disagree"),
        (0, 98.9, "disagree"),
        (math.nan, math.nan, "inconclusive"),
    ],
)
def test_an_interval_must_be_wholly_inside_or_outside_the_band(low, high, verdict):
    assert Band.around(100, 0.01, 0).judge(low, high) == verdict
    assert Band.around(-100, 0.001, 1).judge(-high, -low) == verdict


def test_one_engine_can_agree_but_every_measure_must():
    assert of_measure(["inconclusive", "agree"]) == "agree"
    assert of_all(["inconclusive", "agree"]) == "inconclusive"
    assert of_measure(["disagree", "agree"]) == of_all(["disagree", "agree"]) == "disagree"


@pytest.mark.parametrize(("value", "verdict"), [(0.2, "agree"), (0.205, "disagree")])
def test_sampling_stops_soon_after_the_verdict_is_decided(value, verdict):
    measures, events = judge([coin(0.2)], {"p": value})
    assert measures["p"].verdict == verdict
    assert events < 4e6


@pytest.mark.parametrize(("truth", "wrong"), [(0.2201, "agree"), (0.2199, "disagree")])
def test_looking_many_times_keeps_to_the_stated_risk_at_the_edge_of_the_band(truth, wrong):
    options = {"tolerance": 0.1, "confidence": 0.8, "max_events": 50_000}
    found = [judge([coin(truth)], {"p": 0.2}, seed=seed, **options)[0]["p"] for seed in range(150)]
    # Without the split over looks, about half of these verdicts would be wrong.
    assert sum(one.verdict == wrong for one in found) <= 0.1 * 150


def test_the_risk_is_split_over_measures_and_engines():
    def width(offers, values):
        found = judge(offers, values, runs=10_000)[0]["p"].estimates["compiled"]
        return found.high - found.low

    alone = width([coin(0.2)], {"p": 0.2})
    two_measures = width([coin(0.2), coin(0.2, "q")], {"p": 0.2, "q": 0.2})
    two_engines = width({"simpy": [coin(0.2)], "compiled": [coin(0.2)]}, {"p": 0.2})
    assert two_measures == two_engines == pytest.approx(alone * 2.807 / 2.576, rel=0.002)


@pytest.mark.parametrize("value", [0.2, 0.3, 0.5])
def test_engines_that_conflict_are_not_held_against_the_value(value):
    offers = {"simpy": [coin(0.3), coin(0.4, "q")], "compiled": [coin(0.2), coin(0.4, "q")]}
    measures, _ = judge(offers, {"p": value, "q": 0.4})
    assert [one.verdict for one in measures.values()] == ["inconclusive", "inconclusive"]
    assert "the two engines conflict on p" in measures["q"].reason


def test_too_few_runs_are_inconclusive_and_the_runs_named_are_enough():
    short = judge([coin(0.1)], {"p": 0.1}, runs=2000)[0]["p"]
    assert (short.verdict, short.estimates["compiled"].runs) == ("inconclusive", 2000)
    again = [judge([coin(0.1)], {"p": 0.1}, runs=short.runs_needed, seed=s) for s in range(20)]
    assert sum(measures["p"].verdict == "agree" for measures, _ in again) >= 14
    assert short.runs_needed < 3e6


def test_the_budget_bounds_the_work():
    measures, events = judge([coin(0.202)], {"p": 0.2}, max_events=2_000_000)
    assert measures["p"].reason == "the budget of events ran out"
    assert 1_500_000 < events <= 2_100_000


def test_what_is_out_of_reach_ends_early_and_the_rest_is_judged():
    values = {"p": 0.3, "tiny": 1e-12, "life": 1e15}
    measures, events = judge([coin(0.3), coin(1e-12, "tiny"), endless()], values)
    assert [one.verdict for one in measures.values()] == ["agree", "inconclusive", "inconclusive"]
    assert "out of reach" in measures["tiny"].reason
    assert "one run takes more than" in measures["life"].reason
    assert measures["tiny"].runs_needed > 1e16
    assert events < 0.06 * 120e6


def test_a_gross_error_is_caught_even_where_agreement_is_out_of_reach():
    assert judge([coin(1e-5)], {"p": 1e-12})[0]["p"].verdict == "disagree"


def test_a_value_of_zero_needs_an_absolute_tolerance():
    assert "absolute tolerance" in judge([coin(0)], {"p": 0})[0]["p"].reason
    assert judge([coin(0)], {"p": 0}, absolute_tolerance=1e-4)[0]["p"].verdict == "agree"


def test_an_infinite_value_is_not_sampled():
    measures, events = judge([endless()], {"life": math.inf})
    assert (measures["life"].verdict, events) == (None, 0)


@pytest.mark.parametrize(
    ("p", "estimator", "chosen"),
    [
        (0.3, "auto", "independent runs"),
        (1e-9, "auto", "weights"),
        (1e-9, "plain", "independent runs"),
        (0.3, "rare", "weights"),
    ],
)
def test_the_rare_event_estimator_is_chosen_where_plain_sampling_starves(p, estimator, chosen):
    offers = [coin(p), weighted(lambda rng, runs: p * rng.exponential(1, runs))]
    found = judge(offers, {"p": p}, tolerance=0.05, estimator=estimator)[0]["p"]
    assert found.estimates["compiled"].estimator == chosen
    assert found.verdict == ("inconclusive" if estimator == "plain" else "agree")


def test_a_pilot_too_short_for_an_interval_can_still_win():
    """Its 50 runs have an effective size of 17, and plain sampling would take 40 seconds."""
    slow = replace(weighted(lambda rng, runs: rng.normal(5e-4, 1e-4, runs)), events_per_second=500)
    found = judge([coin(5e-4), slow], {"p": 5e-4}, tolerance=0.03)[0]["p"]
    assert (found.verdict, found.estimates["compiled"].estimator) == ("agree", "weights")


def test_degenerate_weights_give_no_verdict():
    offers = [coin(1e-9), weighted(lambda rng, runs: 1e-9 * rng.lognormal(-18, 6, runs))]
    found = judge(offers, {"p": 1e-9}, tolerance=0.05)[0]["p"]
    assert found.verdict == "inconclusive"
    assert "degenerate" in found.reason


def test_without_a_value_sampling_goes_on_until_the_interval_is_narrow():
    found = judge([coin(0.2)], {}, tolerance=0.02)[0]["p"]
    estimate = found.estimates["compiled"]
    assert found.verdict is None
    assert 0.03 < (estimate.high - estimate.low) / estimate.estimate <= 0.04


def test_progress_is_reported_as_a_share():
    shares = []
    with watching(lambda activity, done: shares.append(done)):
        judge([coin(0.2)], {"p": 0.2}, runs=500_000)
    known = [share for share in shares if share is not None]
    assert known == sorted(known)
    assert known[0] < 0.1
    assert known[-1] > 0.9
