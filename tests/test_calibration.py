"""A slice of benchmarks/calibration.py, and the samples on which simpler intervals fail."""

from dataclasses import replace

import numpy as np
import pytest
from support.error_rates import CONFIDENCES, PLAIN_RISKS, SharedSample, count, exceeds
from support.known_truths import EARLY_FAILURE, MODELS, NORMAL, OWN_MODELS, RARE_EVENTS

from relicheck.compare.intervals import intervals
from relicheck.simulate.execution.runner import Runner, run_batch
from relicheck.simulate.experiment import Experiment, Measure, Runs, StreamKey, Total
from relicheck.simulate.tally import reduce

SLICE = [
    *((trial, 16) for trial in MODELS),
    *((trial, 6) for trial in RARE_EVENTS),
    *((trial, 16) for trial in OWN_MODELS),
]


@pytest.mark.slow
@pytest.mark.parametrize(("trial", "seeds"), SLICE, ids=[trial.name for trial, _ in SLICE])
def test_verdicts_and_intervals_keep_to_their_risks(trial, seeds):
    counts = count(trial, range(seeds))
    for (subject, outcome), times in counts.items():
        if subject in CONFIDENCES and outcome != "pass":
            assert not exceeds(times, seeds, 1 - subject), (subject, outcome)
        if outcome in PLAIN_RISKS:
            assert not exceeds(times, seeds, outcome), (subject, outcome)
    # Never deciding would be safe too. Only the widest lognormal is meant to be refused.
    assert (counts[min(CONFIDENCES), "pass"] >= seeds / 2) == (trial.name != "lognormal, σ = 3")


def test_the_counts_expose_a_simulator_with_a_small_bias():
    counts = count(replace(OWN_MODELS[0], case=replace(NORMAL, truth=1.04)), range(16))
    for outcome in ("wrong pass", "wrong failure", "miss"):
        assert exceeds(counts[0.99, outcome], 16, 0.01)


def test_a_shared_sample_gives_the_verdict_of_a_fresh_one():
    trial, shared = MODELS[0], SharedSample()
    for study in ((3, 0.99, 0), (3, 0.8, 1.01), (3, 0.8, 0)):
        assert shared.judge(trial, *study) == trial.judge(*study, Runner())


def misses(found, truth):
    return int(((truth < found.low) | (found.high < truth)).sum())


def test_a_total_of_many_ratios_is_covered_although_their_biases_add_up():
    parts = {str(number): 1 for number in range(200)}
    totals = (Total(Measure("total"), parts),)
    experiment = Experiment(
        "rates", tuple(map(Measure, parts)), None, 1, totals, stream_key=StreamKey("rates")
    )
    rng, ends = np.random.default_rng(0), []
    for _ in range(60):
        runs = Runs(0, np.ones((60, 200)), rng.exponential(1, (60, 200)))
        found = intervals(experiment, reduce(experiment, runs, 60), 0.05)
        ends.append((found.low[-1], found.high[-1]))
    assert not exceeds(sum(not low <= 200 <= high for low, high in ends), 60, 0.05)


def test_a_skewed_sample_that_has_missed_its_tail_gets_no_interval():
    experiment = Experiment(
        "costs", tuple(Measure(str(n)) for n in range(500)), None, 1, stream_key=StreamKey("costs")
    )
    rng, missed = np.random.default_rng(0), 0
    for _ in range(4):
        tally = reduce(experiment, Runs(0, rng.lognormal(0, 3, (4000, 500))), 4000)
        missed += misses(intervals(experiment, tally, 0.01), np.exp(4.5))
    # Every miss is on the low side, which has half of the risk.
    assert not exceeds(missed, 2000, 0.005)


def test_a_mean_life_is_covered_although_early_failures_are_often_missed():
    [experiment], rng = EARLY_FAILURE.offers["compiled"], np.random.default_rng(0)
    samples = (run_batch(experiment, rng, 60, 10**6) for _ in range(300))
    truth = EARLY_FAILURE.truths["mttf"]
    missed = sum(misses(intervals(experiment, tally, 0.01), truth) for tally in samples)
    assert not exceeds(missed, 300, 0.01)
