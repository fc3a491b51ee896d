"""The long run of a repairable plant is free of initialisation bias, or else is not given."""

import math

import numpy as np
import pytest
from support.shorthand import exponential, fixed, weibull
from support.system_samples import check, system

import relicheck
from relicheck.simulate.distributions import from_spec
from relicheck.simulate.repairable import long_run
from relicheck.simulate.repairable.system import System
from relicheck.simulate.steady_state import REGENERATIVE, STATIONARY_START, WARM_UP

LIVES = {
    "nearly fixed": weibull(10, 25),
    "falling hazard": weibull(5, 0.5),
    "long tail": {"dist": "lognormal", "median": 5, "sigma": 1.2},
}


def method(scenario):
    return long_run.plan(System(scenario)).method


def mean_life(scenario):
    return from_spec(scenario.unit[0].life).mean()


def finite_source_queue(units, load):
    """The probabilities of 0, 1, ... units down under one crew, whatever the life."""
    weights = np.array([math.perm(units, down) * load**down for down in range(units + 1)])
    return weights / weights.sum()


def test_the_finite_source_queue_regenerates():
    scenario = system({"count": 4, "needed": 3, "mttf": 10, "mttr": 1}, crews=1)
    p = finite_source_queue(4, 0.1)
    assert method(scenario) == REGENERATIVE
    known = {"unavailability": p[2:].sum(), "units_down[A]": p @ range(5)}
    check(scenario, known | {"crew_utilization": 1 - p[0]}, precision=0.005)


def test_a_saturated_crew_is_given_time_to_fall_behind():
    scenario = system({"count": 40, "mttf": 20, "mttr": 1, "crews": 1})
    assert method(scenario) == WARM_UP
    check(scenario, {"units_down[A]": finite_source_queue(40, 0.05) @ range(41)}, 0.002, events=5e6)


@pytest.mark.parametrize("life", LIVES.values(), ids=LIVES)
def test_a_warm_up_suffices(life):
    scenario = system({"count": 3, "life": life, "mttr": 2}, crews=1)
    p = finite_source_queue(3, 2 / mean_life(scenario))
    assert method(scenario) == WARM_UP
    check(scenario, {"unavailability": p[3], "crew_utilization": 1 - p[0]}, 0.008, events=8e6)


@pytest.mark.parametrize("life", [*LIVES.values(), weibull(10, 1000)], ids=[*LIVES, "regular"])
def test_independent_units_need_no_warm_up(life):
    scenario = system({"count": 2, "life": life, "repair": fixed(4)})
    assert method(scenario) == STATIONARY_START
    check(scenario, {"unavailability": (4 / (4 + mean_life(scenario))) ** 2}, events=3e6)


def test_a_series_that_stops_when_down_adds_its_ratios():
    units = {"life": weibull(10, 5), "mttr": 1}, {"life": fixed(30), "repair": fixed(6)}
    scenario = system(*units, stop_when_down=True)
    ratio = 1 / mean_life(scenario) + 0.2
    check(scenario, {"unavailability": ratio / (1 + ratio)}, precision=0.002)


def test_imperfect_repair_settles_at_a_shorter_life():
    scenario = system({"life": fixed(10), "mttr": 1}, reality={"repair_keeps": 0.9})
    check(scenario, {"unavailability": 0.5}, precision=0.002)


def test_a_tested_unit_that_ages():
    scenario = system({"life": weibull(3, 2), "test": {"interval": 1}})
    cycle = sum(math.exp(-((tests / 3) ** 2)) for tests in range(30))
    check(scenario, {"unavailability": 1 - mean_life(scenario) / cycle}, precision=0.002)


def test_missed_and_late_tests():
    unit = {"mttf": 2, "test": {"interval": 1}}
    cycle = 1 / -math.expm1(-0.5) + 0.3 / 0.7
    check(system(unit, reality={"test_miss": 0.3}), {"unavailability": 1 - 2 / cycle}, 0.002)
    # A gap is 1 plus the difference of two delays, and the unit is sound for 2(1 - e^(-gap/2)).
    up = 2 * (1 - math.exp(-0.5) * (math.sinh(0.25) / 0.25) ** 2)
    check(system(unit, reality={"test_delay": 1}), {"unavailability": 1 - up}, 0.002)


def test_tests_that_drift_apart_are_independent():
    intervals = 1, 1.0001 * math.sqrt(1.000001)
    scenario = system(*({"mttf": 2, "test": {"interval": one}} for one in intervals), needed=1)
    alone = [1 + 2 * math.expm1(-one / 2) / one for one in intervals]
    check(scenario, {"unavailability": math.prod(alone)}, precision=0.008)


def test_unrepaired_units_have_failed_and_basic_events_are_averaged():
    units = {"mttf": 4, "mttr": 1}, {"life": weibull(1e9, 2)}, {"probability": 0.3}
    check(system(*units, needed=1), {"unavailability": 0.2 * 0.3, "units_down[B]": 1}, 0.03)


def test_only_the_first_unrepaired_unit_fails_if_that_stops_the_plant():
    scenario = system({"mttf": 4, "mttr": 1}, {"mttf": 10}, {"mttf": 30}, stop_when_down=True)
    check(scenario, {"unavailability": 1, "units_down[B]": 0.75, "units_down[A]": 0}, events=1e5)


def test_a_plant_that_is_never_all_up():
    pair = {"count": 2, "crews": 1, "mttf": 30, "mttr": 1}
    units = [{"name": str(number), **pair} for number in range(300)]
    scenario = relicheck.load({"model": "system", "unit": units})
    assert method(scenario) == WARM_UP
    check(scenario, {"unavailability": 1 - (1 - finite_source_queue(2, 1 / 30)[2]) ** 300})


@pytest.mark.parametrize(
    ("unit", "keys"),
    [
        ({"count": 2, "life": fixed(9), "repair": fixed(1), "probability": 0.5}, {}),
        ({"count": 2, "life": weibull(9.5, 200), "test": {"interval": 1}}, {}),
        ({"life": weibull(9, 2), "mttr": 1}, {"reality": {"repair_keeps": 1}}),
        ({"life": exponential(9), "test": {"interval": 1}}, {"reality": {"test_miss": 1}}),
        ({"count": 50, "life": weibull(99, 2), "mttr": 1}, {"sharing_exponent": 3}),
    ],
)
def test_no_long_run_is_offered_where_it_could_be_biased(unit, keys):
    result = relicheck.estimate(system(unit, **keys), measures=["unavailability"])
    assert "out of reach" in result.measures["unavailability"].reason
