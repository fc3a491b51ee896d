"""The rare-event estimator: right on average, light-tailed, and independent of what steers it."""

import numpy as np
import pytest
from scipy import stats
from support.redundancy_samples import (
    LAWS,
    assert_gives,
    erlang,
    estimate,
    experiment,
    over_all_states,
    plant,
    sample,
)
from support.shorthand import fixed

import relicheck
from relicheck.simulate.models.redundancy import experiments, tilting


def timed(q, **keys):
    return {"life": erlang(1 - q, 2), "repair": erlang(q, 1), **keys}


def case(unavailabilities, *elements, **keys):
    scenario = plant(*elements, **keys)
    return scenario, over_all_states(scenario, unavailabilities)


MIXED = [timed(1e-3, name="x", units=2), {"name": "y", "unavailability": 1e-2, "units": 2}]
RARE = {
    "parallel": case([[0.01] * 5, [1e-3] * 3], timed(0.01, units=5), timed(1e-3, units=3)),
    "k out of n": case([[0.02] * 30], timed(0.02, units=30, needed=21)),
    "capacities": case([[1e-3] * 6], timed(1e-3, units=6, unit_capacity=30)),
    "mixed makes": case([[1e-3, 1e-3, 1e-2, 1e-2]], {"option": MIXED}, mixing=True),
    "a rare large loss beside a common small one": case(
        [[0.1], [1e-4] * 2], timed(0.1, output_when_down=100 - 1e-5), timed(1e-4, units=2)
    ),
    "a loss in a measured state alone": case(
        [[1e-3] * 2, [1e-4]],
        timed(1e-3, units=2, output_when_down=100),
        {"unavailability": 1e-4, "output_when_down": 100},
        state=[{"down": ["A", "B"], "output": 0}],
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_a_rare_loss_has_its_exact_value_and_light_tails(name):
    scenario, expected = RARE[name]
    assert expected[0] < 1e-5
    assert_gives(scenario, "rare", 1.2e7, expected, 0.01)
    assert np.all(sample(scenario, "rare", 2000).numerators.max(axis=0) < 10 * expected)


@pytest.mark.parametrize(("law", "mean"), LAWS)
def test_every_law_serves_as_a_life_and_as_a_repair(law, mean):
    for element, q in [
        ({"life": law, "repair": fixed(1e-3)}, 1e-3 / (mean + 1e-3)),
        ({"life": fixed(1e3), "repair": law}, mean / (mean + 1e3)),
    ]:
        assert_gives(plant({**element, "units": 3}), "rare", 3e6, [100 * q**3, q**3], 0.01)


@pytest.mark.slow
def test_the_sample_covers_the_truth_as_often_as_it_claims():
    scenario, expected = RARE["parallel"]
    results = [estimate(scenario, "rare", 3e5, seed) for seed in range(200)]
    misses = sum(abs(found[1] - expected[1]) > 1.645 * error[1] for found, error in results)
    assert stats.binomtest(int(misses), 200, 0.1).pvalue > 0.001


def test_wrong_means_steer_it_badly_but_do_not_move_the_answer(monkeypatch):
    scenario, expected = RARE["parallel"]
    odds = tilting.nominal_odds
    monkeypatch.setattr(tilting, "nominal_odds", lambda group: odds(group) ** 0.8)
    assert_gives(scenario, "rare", 10**7, expected, 0.02)


def test_no_weighted_state_is_above_what_the_interval_allows_for():
    scenario = plant(
        {"unavailability": 1e-3, "units": 4, "unit_capacity": 60},
        {"unavailability": 1e-5, "units": 2, "output_when_down": 90},
    )
    heaviest = [32 * measure.max_event_size for measure in experiment(scenario, "rare").measures]
    largest = sample(scenario, "rare", 5000).numerators.max(axis=0)
    assert np.all(largest < heaviest)
    assert np.all(largest > np.divide(heaviest, 10))


@pytest.mark.parametrize(
    "element",
    [
        {"unavailability": 0},
        {"life": fixed(1e9), "repair": {"dist": "lognormal", "median": 1, "sigma": 4}},
    ],
)
def test_it_is_not_offered_without_a_loss_or_for_wild_laws(element):
    assert not any(offer.rare for offer in experiments(plant(element), "compiled", None))


def test_a_mill_degraded_once_in_a_billion_is_verified():
    mill = relicheck.load("ore-mill").changed({"element.*.units": 8})
    result = relicheck.verify(mill, tolerance=0.05, engine="compiled").to_dict()
    assert result["verdict"] == "agree"
    assert result["measures"]["degraded"]["compiled"]["high"] < 2e-9
