"""Splitting under crews and common causes: exact values, light tails, and where it is offered."""

import math

import numpy as np
import pytest
from scipy import stats
from support.redundancy_queues import chain, finite_source_queue, product_form
from support.redundancy_samples import (
    LAWS,
    assert_gives,
    erlang,
    estimate,
    experiment,
    mean_over,
    plant,
    sample,
)
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.redundancy import experiments
from relicheck.simulate.models.redundancy.splitting import importance, targets

EVENTS = 2_000_000


def units(count, mean_life, **keys):
    life = weibull(mean_life / math.gamma(5 / 3), 1.5)
    return {"life": life, "repair": exponential(1), "units": count, **keys}


def lognormal(sigma):
    return {"dist": "lognormal", "median": 1, "sigma": sigma}


def under_rule(combine):
    """One element is short of capacity for good, so the rule decides what the other one costs."""
    elements = units(2, 30, unit_capacity=40), units(2, 10, output_when_down=30)
    return product_form([[30] * 2, [10] * 2], *elements, crews=1, combine=combine)


def missions(count, q, cause):
    """The probabilities of 0, 1, 2 and so on units working."""
    down = np.arange(count, -1, -1)
    pmf = stats.binom.pmf(down, count, q) * (1 - cause) ** down
    pmf[0] -= math.expm1(count * math.log1p(-q * cause))
    return pmf


def missions_alone():
    element = {"unavailability": 1e-4, "units": 4, "unit_capacity": 40}
    scenario = plant(element, reality={"common_cause": 1e-4})
    return scenario, mean_over(scenario, [([k], p) for k, p in enumerate(missions(4, 1e-4, 1e-4))])


def missions_beside_timed_units():
    """Only both together lose anything."""
    timed, (_, down) = chain((3, 1000, 1, 0), common_cause=0.01)
    elements = timed.to_dict()["element"][0], {"unavailability": 0.01, "units": 2}
    scenario = plant(
        *({**element, "output_when_down": 100} for element in elements),
        state=[{"down": ["A", "B"], "output": 40}],
        reality={"common_cause": 0.01},
    )
    return scenario, np.array([60, 1]) * down * missions(2, 0.01, 0.01)[0]


def always_together():
    """Three Weibull units that fail together and come back together are one unit."""
    element = {"life": weibull(1e8, 2), "repair": fixed(2), "units": 3}
    down = 2 / (2 + 1e8 / math.sqrt(3) * math.gamma(1.5))
    return plant(element, reality={"common_cause": 1}), [100 * down, down]


def taken_down_in_file_order():
    """A rare failure of x takes down y and z. Two are needed, so y's repair ends the outage."""
    times = {"x": (1e8, 1), "y": (1e11, 2), "z": (1e11, 9)}
    makes = [
        {"name": name, "life": exponential(life), "repair": fixed(repair), "units": 1}
        for name, (life, repair) in times.items()
    ]
    reality = {"crews": 1, "common_cause": 1}
    down = (1 + 2) / 1e8 + (2 + 1) / 1e11 + (9 + 1) / 1e11
    return plant({"option": makes, "needed": 2}, mixing=True, reality=reality), [100 * down, down]


MAKES = [units(2, 3000, name="x"), units(2, 100, name="y")]
RARE = {
    "one crew": product_form([[1000] * 4], units(4, 1000), crews=1),
    "two crews": product_form([[300] * 4, [1e3] * 3], units(4, 300), units(3, 1e3), crews=2),
    "k out of n": product_form([[400] * 12], units(12, 400, needed=8), crews=3),
    "capacities": product_form([[500] * 6], units(6, 500, unit_capacity=30), crews=2),
    "mixed makes": product_form([[3000, 3000, 100, 100]], {"option": MAKES}, crews=1, mixing=True),
    "a crew kept busy by others": product_form(
        [[2000] * 3, [10] * 3], units(3, 2000), units(3, 10, output_when_down=100), crews=1
    ),
    "a rare large loss beside a common small one": product_form(
        [[30], [1e4] * 2], units(1, 30, output_when_down=100 - 1e-4), units(2, 1e4), crews=1
    ),
    "a loss in a measured state alone": product_form(
        [[300] * 2, [1e4]],
        units(2, 300, output_when_down=100),
        units(1, 1e4, output_when_down=100),
        crews=2,
        state=[{"down": ["A", "B"], "output": 0}],
    ),
    "a measured state of one element": product_form(
        [[1e4] * 2, [1e4] * 2],
        units(2, 1e4, output_when_down=50),
        units(2, 1e4, output_when_down=80),
        crews=1,
        state=[{"down": ["A"], "output": 10}],
    ),
    "a common cause as likely as chance": chain((3, 200, 1, 0), (2, 1e4, 1, 70), common_cause=1e-5),
    "a frequent common cause": chain((3, 1e7, 2, 0), (2, 1e7, 1, 70), common_cause=0.1),
    "both keys": chain((3, 1000, 2, 0), (3, 600, 1, 70), crews=2, common_cause=1e-5),
    "a certain common cause": always_together(),
    "the queue after a common cause": taken_down_in_file_order(),
    "missions": missions_alone(),
    "missions beside timed units": missions_beside_timed_units(),
}


@pytest.mark.parametrize("name", RARE)
def test_a_rare_loss_has_its_exact_value(name):
    scenario, expected = RARE[name]
    assert expected[0] < 1e-4
    is_costly = name in ("k out of n", "a crew kept busy by others")
    assert_gives(scenario, "rare", EVENTS * (3 if is_costly else 1), expected, 0.025)


@pytest.mark.parametrize("combine", ["bottleneck", "product", "additive"])
def test_each_rule_gives_a_loss_to_one_target_only(combine):
    scenario, expected = under_rule(combine)
    assert_gives(scenario, "rare", EVENTS, expected, 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("life", "mean"), LAWS[:-1])
def test_every_random_life_can_be_forced_to_end(life, mean):
    count = 2 if life["dist"] == "beta" else 3  # three that end at their bound are not offered
    element = {"life": life, "repair": exponential(mean / 300), "units": count}
    _, expected = product_form([[300] * count], units(count, 300), crews=1)
    events = EVENTS / (4 if life["dist"] == "gamma" else 2)
    assert_gives(plant(element, reality={"crews": 1}), "rare", events, expected, 0.025)


@pytest.mark.parametrize(
    ("repair", "frozen"),
    [
        (weibull(3, 2), stats.weibull_min(2, scale=3)),
        (weibull(1, 0.5), stats.weibull_min(0.5)),
        (erlang(1, 0.5), stats.gamma(0.5, scale=2)),
        (lognormal(1), stats.lognorm(1)),
        ({"dist": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
        ({"dist": "beta", "a": 3, "b": 1}, stats.beta(3, 1)),
        (fixed(1.5), stats.uniform(1.5, 1e-12)),
    ],
)
def test_every_repair_gives_the_loss_of_its_queue(repair, frozen):
    scenario, expected = finite_source_queue(3, 3000, repair, frozen)
    assert_gives(scenario, "rare", EVENTS / 2, expected, 0.025)


@pytest.mark.slow
@pytest.mark.parametrize("reality", [{"crews": 2, "common_cause": 0.02}, {"common_cause": 0.1}])
def test_it_agrees_with_plain_sampling_on_the_ore_mill(reality):
    mill = relicheck.load("ore-mill").changed({"element.*.units": 3, "reality": reality})
    plain, plain_error = estimate(mill, "compiled", 10**7)
    split, split_error = estimate(mill, "rare", 6e6)
    error = np.hypot(plain_error, split_error)
    assert np.all(np.abs(split - plain) < 4 * error)
    assert np.all(error < 0.015 * plain)


@pytest.mark.slow
def test_the_sample_covers_the_truth_as_often_as_it_claims():
    scenario, expected = RARE["one crew"]
    runs = sample(scenario, "rare", 100 * 100).numerators[:, 1].reshape(100, 100)
    misses = np.abs(runs.mean(axis=1) - expected[1]) > 1.645 * stats.sem(runs, axis=1)
    assert stats.binomtest(int(misses.sum()), 100, 0.1).pvalue > 0.001


def test_wrong_guesses_steer_it_badly_but_do_not_move_the_answer(monkeypatch):
    scenario, expected = RARE["two crews"]
    monkeypatch.setattr(importance, "REPAIR_HAZARD", 50)
    monkeypatch.setattr(targets, "efforts", lambda *_: np.array([0.9, 0.2]))
    assert_gives(scenario, "rare", EVENTS, expected, 0.04)


def test_it_stops_at_its_limit_of_events():
    with pytest.raises(OutOfEventsError):
        experiment(RARE["one crew"][0], "rare").sample(np.random.default_rng(0), 10**6, 10_000)


SLOW = {"life": exponential(1e11), "repair": exponential(1e4), "units": 2}
NOT_OFFERED = {
    "no loss": plant(units(2, 100, output_when_down=100)),
    "fixed lives": plant(units(3, 100, life=fixed(100))),
    "nearly fixed lives": plant(units(4, 100, life=erlang(1000, 400))),
    "lives that end at their bound": plant(
        units(3, 1, life=LAWS[6][0], repair=exponential(0.0025))
    ),
    "a long tail of repairs": plant(units(4, 1e4, repair=lognormal(1.2))),
    "overload": plant(units(30, 20)),
    "a rare long repair that holds the crew": plant(units(4, 1000), SLOW),
    "a measured state that spares the loss": plant(
        units(2, 100), units(2, 100), state=[{"down": ["A"], "output": 100}]
    ),
    "too many units": plant(units(201, 1e6, needed=199)),
    "repairs lost in rounding": plant(units(2, 1e14)),
}


@pytest.mark.parametrize("name", NOT_OFFERED)
def test_it_is_not_offered_where_its_intervals_would_mislead(name):
    scenario = NOT_OFFERED[name].changed({"reality.crews": 1})
    assert [offer.rare for offer in experiments(scenario, "compiled", None)] == [False]


@pytest.mark.slow
def test_what_one_crew_costs_a_highly_redundant_plant_is_found():
    scenario, expected = RARE["one crew"]
    result = relicheck.verify(scenario, tolerance=0.05, engine="compiled").to_dict()
    found = result["measures"]["degraded"]["compiled"]
    assert result["verdict"] == "disagree"
    assert 0.8 * expected[1] < found["low"] < expected[1] < found["high"] < 1.2 * expected[1]
