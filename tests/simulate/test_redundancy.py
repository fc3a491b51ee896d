"""Independent units: both engines against closed forms and sums over all states."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.redundancy_samples import (
    LAWS,
    assert_gives,
    erlang,
    experiment,
    over_all_states,
    plant,
    sample,
)
from support.shorthand import exponential, fixed

import relicheck
from relicheck.scenarios.errors import InputError
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.redundancy import kernel, trace
from relicheck.simulate.models.redundancy.system import build_system
from relicheck.simulate.models.redundancy.warm_up import plan_runs

EVENTS = {"simpy": 30_000, "compiled": 3_000_000, "rare": 3_000_000}
PRECISION = {"simpy": 0.04, "compiled": 0.004, "rare": 0.006}
both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])
all_samplers = pytest.mark.parametrize("engine", EVENTS)


def check(scenario, engine, expected, precision=1):
    assert_gives(scenario, engine, EVENTS[engine], expected, precision * PRECISION[engine])


@all_samplers
@pytest.mark.slow
def test_the_ore_mill_has_the_sum_over_its_states(engine):
    check(relicheck.load("ore-mill"), engine, [20.4530390435, 0.100512037753])


@pytest.mark.parametrize("combine", ["bottleneck", "product", "additive"])
@all_samplers
def test_every_feature_at_once(engine, combine):
    makes = [
        {"name": "timed", "life": erlang(6), "repair": fixed(4), "units": 1},
        {"name": "spare", "unavailability": 0.9},
        {"name": "rated", "unavailability": 0.3, "units": 1},
    ]
    scenario = plant(
        {"life": erlang(7), "repair": erlang(3), "units": 3, "needed": 2, "output_when_down": 30},
        {"life": fixed(8), "repair": erlang(2), "units": 3, "unit_capacity": 55},
        {"option": makes, "output_when_down": 60},
        {"unavailability": 0.25, "output_when_down": 100},
        state=[
            {"down": ["A"], "output": 100},
            {"down": ["B"], "output": 90},
            {"down": ["D"], "output": 80},
            {"down": ["D", "C"], "output": 5},
        ],
        combine=combine,
        mixing=True,
    )
    expected = over_all_states(scenario, [[0.3] * 3, [0.2] * 3, [0.4, 0.3], [0.25]])
    check(scenario, engine, expected, precision=2)  # a mission unit is drawn only once in a run


@pytest.mark.parametrize(("law", "mean"), LAWS)
@pytest.mark.parametrize("length", [1e-6, 1, 7])
def test_a_run_of_any_length_is_free_of_start_up_bias(law, mean, length):
    timed = [{"life": law, "repair": fixed(1)}, {"life": fixed(1), "repair": law}]
    for element, q in zip(timed, [1 / (1 + mean), mean / (1 + mean)], strict=True):
        built = build_system(plant(element))
        plan = replace(plan_runs(built, short=False), length=length)
        runs = kernel.sample(built, plan, np.random.default_rng(0), 100_000, 10**9)
        degraded = runs.numerators[:, 1]
        assert degraded.mean() == pytest.approx(q, abs=4 * degraded.std() / 100_000**0.5)


@both_engines
def test_units_with_fixed_times_have_independent_phases(engine):
    # In step they would be down together for 0.4 of the time.
    scenario = plant({"life": fixed(6), "repair": fixed(4), "units": 2})
    check(scenario, engine, [16, 0.16])


@all_samplers
def test_a_unit_a_billion_times_slower_needs_no_longer_runs(engine):
    scenario = plant(
        {"life": erlang(0.8), "repair": fixed(0.2), "output_when_down": 50},
        {"life": erlang(7e8), "repair": erlang(3e8)},
    )
    check(scenario, engine, [30 + 0.7 * 0.2 * 50, 1 - 0.7 * 0.8], precision=2)
    assert sample(scenario, engine, 10).events < 2000


@all_samplers
def test_two_hundred_elements(engine):
    kept = 1 - np.arange(1, 201) / 2000
    elements = [{"life": erlang(19), "repair": fixed(1), "output_when_down": 100 * k} for k in kept]
    scenario = plant(*({**element, "units": 2} for element in elements), combine="product")
    expected = [100 * (1 - np.prod(1 - 0.05**2 * (1 - kept))), 1 - (1 - 0.05**2) ** 200]
    check(scenario, engine, expected, precision=3)


@both_engines
def test_an_element_that_is_always_short_can_still_be_down(engine):
    scenario = plant({"unavailability": 0.5, "unit_capacity": 30})
    check(scenario, engine, [85, 1])


@both_engines
def test_missions_are_hits_or_misses(engine):
    scenario = plant({"unavailability": 0.4, "units": 3, "needed": 2, "output_when_down": 75})
    assert experiment(scenario, engine).measures[1].kind == "probability"
    assert set(sample(scenario, engine, 100).numerators[:, 1]) == {0, 1}
    check(scenario, engine, [25 * 0.352, 0.352])


@pytest.mark.parametrize("combine", ["bottleneck", "product", "additive"])
@both_engines
def test_a_tiny_loss_keeps_its_digits(engine, combine):
    short = {"unavailability": 0, "unit_capacity": 1 - 2**-36}
    scenario = plant(short, short, short, full_output=1, combine=combine)
    expected = {"bottleneck": 1, "product": 3 - 3 * 2**-36, "additive": 3}[combine] * 2**-36
    assert sample(scenario, engine, 1).numerators[0, 0] == pytest.approx(expected, rel=1e-14, abs=0)


@both_engines
def test_capacity_that_just_suffices_is_not_lost_to_rounding(engine):
    scenario = plant({"unavailability": 0, "units": 3, "unit_capacity": 0.7}, full_output=2.1)
    assert not sample(scenario, engine, 5).numerators.any()


@all_samplers
def test_the_unit_of_time_changes_nothing(engine):
    def in_units_of(hour):
        element = {"life": erlang(9 * hour), "repair": exponential(hour), "units": 2}
        reality = {} if engine == "rare" else {"crews": 1, "common_cause": 0.1}
        return sample(plant(element, element, reality=reality), engine, 20)

    hours, seconds = in_units_of(1), in_units_of(3600)
    assert seconds.events == hours.events
    assert seconds.numerators == pytest.approx(hours.numerators, rel=1e-9)


@both_engines
def test_events_are_the_failures_and_repairs(engine):
    scenario = plant({"life": erlang(99), "repair": fixed(1), "units": 4})
    length = plan_runs(build_system(scenario), short=engine == "simpy").length
    assert sample(scenario, engine, 200).events == pytest.approx(200 * 4 * 2 * length / 100, 0.02)


@both_engines
def test_designs_that_differ_in_one_element_share_the_others_histories(engine):
    mill = relicheck.load("ore-mill")
    other = mill.changed({"element.feeder.units": 3})

    def losses(scenario, seed):
        return sample(scenario, engine, 100, seed).numerators[:, 0]

    paired, apart = losses(mill, 0) - losses(other, 0), losses(mill, 0) - losses(other, 1)
    assert paired.var() < apart.var() / 10


@all_samplers
def test_a_batch_can_be_sent_away_and_stops_at_its_limit(engine):
    mill = relicheck.load("ore-mill")
    sent = pickle.loads(pickle.dumps(experiment(mill, engine)))
    runs = sent.sample(np.random.default_rng(0), 20, 10**6)
    assert np.array_equal(runs.numerators, sample(mill, engine, 20).numerators)
    with pytest.raises(OutOfEventsError):
        sent.sample(np.random.default_rng(0), 20, runs.events - 1)


def test_a_sample_that_has_missed_a_rare_large_loss_still_covers_it():
    scenario = plant(
        {"life": erlang(9), "repair": fixed(1), "output_when_down": 99.99},
        {"life": exponential(1e9), "repair": exponential(1e4)},
    )
    result = relicheck.estimate(scenario, engine="compiled", estimator="plain", runs=2000)
    found = result.to_dict()["measures"]["lost_output"]["compiled"]
    assert found["estimate"] == pytest.approx(0.001, rel=0.05)
    assert found["high"] > 0.002


def test_simpy_does_without_numba():
    code = (
        "import sys, relicheck; from relicheck.simulate.models.redundancy import experiments;"
        "experiments(relicheck.load('ore-mill'), 'simpy', None); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("element", "words"),
    [
        ({"life": {"dist": "weibull", "scale": 1, "shape": 0.001}, "repair": fixed(1)}, "narrower"),
        ({"unavailability": 0.1, "units": 10**9}, "install fewer"),
        ({"life": fixed(1), "repair": fixed(1e15)}, "too long for one clock"),
    ],
)
def test_what_cannot_be_simulated_is_an_input_error(element, words):
    with pytest.raises(InputError, match=words):
        experiment(plant(element, {"life": fixed(1), "repair": fixed(1)}), "simpy")


def test_a_trace_tells_the_story_from_new():
    scenario = plant(
        {"life": fixed(10), "repair": fixed(3), "output_when_down": 50},
        {"life": fixed(11), "repair": fixed(1), "output_when_down": 80},
        combine="product",
        reality={"crews": 1},
    )
    events = trace(scenario, np.random.default_rng(0))
    rows = [(row.time, row.subject, row.event, row.details["output"]) for row in events]
    assert rows[:7] == [
        (0, "plant", "started", 100),
        (10, "A", "failed", 50),
        (10, "A", "repair started", 50),
        (11, "B", "failed", 40),
        (13, "A", "repaired", 80),
        (13, "B", "repair started", 80),
        (14, "B", "repaired", 100),
    ]
    assert sum(row.event == "repaired" for row in events) == 5


def test_a_trace_ends_without_outages_and_after_one_mission():
    rng = np.random.default_rng(0)
    sound = trace(plant({"life": erlang(99), "repair": fixed(1), "units": 9}), rng)
    assert {row.details["output"] for row in sound} == {100}
    mission = trace(plant({"unavailability": 0.999, "units": 2}), rng)
    assert [row.details["output"] for row in mission] == [100, 100, 0, 0]
    assert mission[-1].time == 1
