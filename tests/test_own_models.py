import math
import threading

import numpy as np
import pandas as pd
import pytest

import relicheck
from relicheck import InputError
from relicheck.simulate.execution import runner
from relicheck.testing import assert_agrees

TRUTH = {"failed": 1 - math.exp(-0.5), "life": 2.0, "downtime": 0.2}


def machine(rng):
    life, repair = rng.exponential(2), rng.exponential(0.5)
    return {"failed": life < 1, "life": life, "downtime": (repair, life + repair)}


def test_the_type_of_a_value_says_what_kind_of_measure_it_is():
    result = relicheck.verify_model(lambda: TRUTH, machine, tolerance=0.05)
    kinds = [one.estimates["simulator"].interval for one in result.measures.values()]
    assert (result.verdict, kinds) == ("agree", ["exact", "asymptotic", "asymptotic"])


def test_a_mean_of_ratios_is_not_taken_for_the_long_run_ratio():
    def wrong(rng):
        repair, cycle = machine(rng)["downtime"]
        return repair / cycle

    assert relicheck.verify_model(0.2, wrong).verdict == "disagree"


def test_the_seed_alone_decides_the_digits(monkeypatch):
    def digits(**options):
        return relicheck.verify_model(
            2, lambda rng: rng.exponential(2), runs=5000, **options
        ).to_dict()

    serial = digits()
    monkeypatch.setattr(runner, "SECONDS_BEFORE_PROCESSES", -1)
    assert digits(workers=2) == serial
    assert digits(seed=1)["measures"] != serial["measures"]


def test_a_simulator_that_cannot_be_sent_to_workers_is_explained(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setattr(runner, "SECONDS_BEFORE_PROCESSES", -1)
    with pytest.raises(InputError, match="cannot be sent to workers"):
        relicheck.verify_model(0.5, lambda rng: lock and rng.random(), workers=2)


def test_randomness_from_elsewhere_is_pointed_out():
    def notes(simulator):
        return relicheck.verify_model(0.5, simulator, runs=100).notes

    elsewhere = np.random.default_rng(0)
    assert (
        notes(lambda rng: rng.random() < 0.5) == notes(lambda rng: rng.spawn(1)[0].random()) == ()
    )
    assert "may be flaky" in notes(lambda rng: elsewhere.random() < 0.5)[0]
    assert "may be flaky" in notes(lambda rng: rng.random() * elsewhere.random())[0]


def test_samples_may_be_lists_arrays_or_a_table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame([machine(rng) for _ in range(20_000)])
    whole = relicheck.verify_samples(TRUTH, table, tolerance=0.05)
    columns = {name: table[name].tolist() for name in TRUTH}
    assert whole.verdict == "agree"
    assert relicheck.verify_samples(TRUTH, columns, tolerance=0.05) == whole
    assert relicheck.verify_samples(2.2, table["life"].to_numpy()).verdict == "disagree"


def test_a_few_samples_say_how_many_it_would_take():
    samples = np.random.default_rng(0).normal(1, 1, 200)
    found = relicheck.verify_samples(1, samples).measures["value"]
    assert found.verdict == "inconclusive"
    assert 66_000 < found.runs_needed < 200_000


@pytest.mark.parametrize(
    ("formula", "simulator", "message"),
    [
        (1, lambda rng: None, "has the value null"),
        (1, lambda rng: "1", 'has the value "1"'),
        (1, lambda rng: math.nan, "must be finite"),
        (1, lambda rng: (1, -1), "no span negative"),
        (1, lambda rng: (1, 2, 3), "pair"),
        (1, lambda rng: 1 if rng.random() < 0.5 else (1, 2), "several forms"),
        ({"lif": 2}, machine, 'did you mean "life"'),
        ({"a": 1, "b": 2}, lambda rng: 1, "must be a dict"),
        (math.inf, machine, "finite number"),
        (2, machine, "the formula must be a dict too"),
        ({}, machine, "nothing to judge"),
        (1, [1, 2], "must be a function"),
    ],
)
def test_mistakes_in_the_call_are_named(formula, simulator, message):
    with pytest.raises(InputError, match=message):
        relicheck.verify_model(formula, simulator, runs=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerence": 0.1}, 'did you mean "tolerance"'),
        ({"tolerance": 5}, r"must be below 1 \(0.01 is 1%\)"),
        ({"confidence": 95}, r"0.99 is 99%"),
        ({"runs": 0}, "at least 1"),
        ({"engine": "simpy"}, "not a known option"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        relicheck.verify_model(TRUTH, machine, **options)


def test_assert_agrees_fails_with_the_table_unless_the_verdict_is_agree():
    assert assert_agrees(TRUTH, machine, tolerance=0.1).verdict == "agree"
    with pytest.raises(AssertionError, match=r"life +2\.5 +\S+ to \S+ +disagree"):
        assert_agrees({"life": 2.5}, machine)
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_agrees(0.5, [True, False] * 10)
    with pytest.raises(AssertionError, match="unreliability"):
        assert_agrees("generators", claims={"unreliability": 0.2})
    with pytest.raises(AssertionError, match="the verdict is missing"):
        assert_agrees(relicheck.solve("pipeline"))
