"""The one history of a plant without chance, against timelines that can be followed on paper."""

import math

import numpy as np
import pytest
from support.shorthand import fixed, within

from relicheck.analytic.repairable.deterministic_path import exact_history
from relicheck.analytic.repairable.first_failure import FirstFailure
from relicheck.analytic.repairable.system import system_of
from relicheck.scenarios.models.system import System

near = within(1e-12)


def block(name, life, repair=None, **keys):
    return {"name": name, "life": fixed(life), "repair": repair and fixed(repair), **keys}


def history_of(*blocks, **keys):
    return exact_history(system_of(System(unit=blocks, **keys)))


def down_time(stretch):
    return stretch.durations @ stretch.is_down


@pytest.mark.parametrize("unit", [1, 0.007, 3e9])
def test_a_series_that_stops_when_down(unit):
    blocks = block("A", 100 * unit, 10 * unit), block("B", 120 * unit, 10 * unit)
    history = history_of(*blocks, stop_when_down=True)
    mission, cycle = history.mission(300 * unit), history.cycle
    assert (mission.failures, mission.mean(mission.is_down)) == (4, near(40 / 300))
    # In 600 h of running A fails six times and B five, the last time both at once.
    assert (cycle.failures, cycle.durations.sum()) == (10, near(700 * unit))
    assert cycle.mean(cycle.outcomes) == near(np.array([60, 50]) / 700)
    long = history.mission((1000 * 700 + 300) * unit)
    assert (long.failures, down_time(long)) == (10_004, near(100_040 * unit, 1e-10))


@pytest.mark.parametrize(
    ("horizon", "failures", "is_down"),
    [(9, 0, False), (10, 1, True), (12, 1, False), (1210, 101, True)],
)
def test_what_happens_at_the_horizon_counts(horizon, failures, is_down):
    history = history_of(block("A", 10, 2))
    assert history.mission(horizon).failures == failures
    assert history.is_down_at_horizon(horizon) == is_down


def test_a_repair_that_ends_as_the_other_unit_fails_is_in_time():
    plant = System(unit=[block("A", 10, 10, count=2, running=1)])
    history = exact_history(system_of(plant))
    assert (history.cycle.failures, history.first_failure) == (0, math.inf)
    assert FirstFailure(system_of(plant), None, 1e-4).mttf()[0] == (math.inf, 0)


def test_a_test_restores_a_failure_of_its_own_instant_except_at_the_horizon():
    plant = System(unit=[block("A", 10, test={"interval": 5})])
    history = exact_history(system_of(plant))
    assert (history.mission(29).failures, history.mission(30).failures) == (0, 1)
    unreliability = [FirstFailure(system_of(plant), t, 1e-4).at_horizon().answer for t in (29, 30)]
    assert [answer.values[-1, 0] for answer in unreliability] == [0, 1]


def test_a_hidden_failure_waits_for_its_test():
    cycle = history_of(block("A", 10, 3, test={"interval": 8, "first": 20})).cycle
    assert (cycle.durations.sum(), down_time(cycle), cycle.mean(cycle.in_repair)) == (16, 6, 3 / 16)


def test_the_queue_takes_ties_in_file_order():
    mission = history_of(block("A", 10, 4), block("B", 10, 1), crews=1).mission(16)
    assert (mission.durations @ mission.outcomes).tolist() == [4, 5]


def test_a_warm_spare_ages_while_it_waits_and_the_plant_comes_to_rest():
    history = history_of(block("A", 8, count=3, running=1, dormancy=0.5))
    assert history.first_failure == 8 + 4 + 2
    assert (history.cycle.mean(history.cycle.is_down), history.cycle.failures) == (1, 0)
    assert down_time(history.mission(100)) == near(86)


def test_down_at_time_zero_is_not_a_failure():
    history = history_of(block("A", 10, 2, probability=1))
    assert (history.first_failure, history.mission(11).failures) == (0, 0)


@pytest.mark.parametrize(
    "chance",
    [
        {"start_failure": 0.1},
        {"probability": 0.1},
        {"repair": {"dist": "uniform", "low": 1, "high": 2}},
    ],
)
def test_any_chance_leaves_no_single_history(chance):
    assert history_of(block("A", 10, 2, count=2, running=1) | chance) is None
