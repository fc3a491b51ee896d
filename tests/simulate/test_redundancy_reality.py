"""Crews and common causes against known answers, which also shows that the warm-up is enough."""

import math

import numpy as np
import pytest
from scipy import stats
from support.redundancy_queues import chain
from support.redundancy_samples import (
    assert_gives,
    erlang,
    estimate,
    experiment,
    plant,
    sample,
)
from support.shorthand import exponential, fixed

import relicheck
from relicheck.scenarios.errors import InputError

EVENTS = {"simpy": 20_000, "compiled": 5_000_000}
PRECISION = {"simpy": 0.08, "compiled": 0.005}
both_engines = pytest.mark.parametrize("engine", EVENTS)


def machine_repair(units, crews, life, mean_life):
    """With exponential repairs of mean 1 the life's law does not matter (Bunday and Scraton)."""
    element = {"life": life, "repair": exponential(1), "units": units, "unit_capacity": 100 / units}
    weights = np.cumprod([1] + [(units - k) / mean_life / min(k + 1, crews) for k in range(units)])
    chances = weights / weights.sum()
    expected = [100 * (chances @ np.arange(units + 1)) / units, 1 - chances[0]]
    return plant(element, reality={"crews": crews}), expected


def one_crew(units, mean_life, repair, mean_repair, transform):
    """Takács's formula, for exponential lives and any repair with this Laplace transform."""
    ratios = np.cumprod([1] + [1 / transform(k / mean_life) - 1 for k in range(1, units)])
    busy = (
        units * mean_repair / mean_life * ([math.comb(units - 1, k) for k in range(units)] @ ratios)
    )
    busy /= 1 + busy
    element = {"life": exponential(mean_life), "repair": repair, "units": units}
    scenario = plant({**element, "unit_capacity": 100 / units}, reality={"crews": 1})
    return scenario, [100 * (1 - busy * mean_life / mean_repair / units), busy]


def lognormal_repairs(sigma):
    def transform(s):
        return stats.norm.expect(lambda z: math.exp(-s * math.exp(sigma * z)), lb=-12, ub=12)

    law = {"dist": "lognormal", "median": 1, "sigma": sigma}
    return one_crew(4, 10, law, math.exp(sigma**2 / 2), transform)


def all_or_nothing(shape):
    """Three Weibull units that always fail together and come back together are one unit."""
    life = {"dist": "weibull", "scale": 10, "shape": shape}
    scenario = plant({"life": life, "repair": fixed(2), "units": 3}, reality={"common_cause": 1})
    down = 2 / (2 + 10 * 3 ** (-1 / shape) * math.gamma(1 + 1 / shape))
    return scenario, [100 * down, down]


def lock_step():
    """The first common cause puts units with fixed times in step for ever."""
    element = {"life": fixed(9), "repair": fixed(1), "units": 2}
    return plant(element, reality={"common_cause": 0.2}), [10, 0.1]


KNOWN = {
    "light load": machine_repair(4, 1, exponential(10), 10),
    "two crews, wear-out": machine_repair(6, 2, erlang(4, 10), 4),
    "fixed lives": machine_repair(3, 1, fixed(4), 4),
    "critical load": machine_repair(20, 1, erlang(19), 19),
    "tenfold overload": machine_repair(20, 1, erlang(1), 1),
    "fixed repairs": one_crew(5, 6, fixed(1), 1, lambda s: math.exp(-s)),
    "erratic repairs": one_crew(5, 6, erlang(1, 0.25), 1, lambda s: (1 + 4 * s) ** -0.25),
    "long-tailed repairs": lognormal_repairs(1.2),
    "unlike elements": chain((2, 10, 3, 0), (1, 6, 1, 70), (1, 30, 8, 40), crews=1),
    "unlike elements in overload": chain((2, 1, 3, 90), (2, 2, 1, 40), (1, 9, 2, 70), crews=1),
    "common cause": chain((3, 10, 2, 0), (2, 6, 1, 70), common_cause=0.2),
    "both keys": chain((3, 10, 2, 0), (2, 6, 1, 70), crews=2, common_cause=0.3),
    "certain common cause, wear-out": all_or_nothing(4),
    "certain common cause, early failures": all_or_nothing(0.7),
    "lock-step": lock_step(),
}


@pytest.mark.parametrize("case", KNOWN)
@both_engines
def test_a_known_answer(engine, case):
    scenario, expected = KNOWN[case]
    assert_gives(scenario, engine, EVENTS[engine], expected, PRECISION[engine])


@pytest.mark.parametrize("case", ["certain common cause, wear-out", "lock-step"])
def test_an_element_too_slow_to_move_within_a_run_is_warmed_up_on_its_own(case):
    scenario, expected = KNOWN[case]
    (slow,) = scenario.to_dict()["element"]
    fast = {"life": erlang(1e-6), "repair": fixed(1e-7), "output_when_down": 100}
    assert_gives(plant(slow, fast, reality=scenario.reality), "compiled", 2e7, expected, 0.02)


def test_a_slow_unit_that_holds_the_crew_does_not_need_a_warm_up_of_its_own_lives():
    scenario, expected = chain((2, 5, 1, 0), (1, 1e6, 20, 50), crews=1)
    assert_gives(scenario, "compiled", EVENTS["compiled"], expected, 0.005)
    assert sample(scenario, "compiled", 10).events < 10_000


@both_engines
def test_a_common_cause_within_a_mission(engine):
    scenario = plant({"unavailability": 0.3, "units": 3}, reality={"common_cause": 0.4})
    down = 1 - (1 - 0.3 * 0.4) ** 3 + (0.3 * 0.6) ** 3
    assert_gives(scenario, engine, EVENTS[engine], [100 * down, down], PRECISION[engine])


@pytest.mark.slow
def test_the_engines_agree_on_the_ore_mill_under_both_keys():
    scenario = relicheck.load("ore-mill").changed({"reality.crews": 1, "reality.common_cause": 0.2})
    assert_gives(scenario, "simpy", 100_000, estimate(scenario, "compiled", 10**7)[0], 0.02)


@pytest.mark.parametrize("engine", ["simpy", "compiled", "rare"])
@pytest.mark.parametrize(
    ("units", "reality"), [(2, {"common_cause": 0}), (2, {"crews": 10}), (1, {"common_cause": 0.5})]
)
def test_a_key_without_effect_changes_no_digit(engine, units, reality):
    mill = relicheck.load("ore-mill").changed({"element.*.units": units})
    ideal, real = sample(mill, engine, 10), sample(mill.changed({"reality": reality}), engine, 10)
    assert real.events == ideal.events
    assert np.array_equal(real.numerators, ideal.numerators)


@pytest.mark.parametrize("key", ["crews", "common_cause"])
def test_a_key_that_cannot_apply_is_an_input_error(key):
    makes = [
        {"name": "timed", "life": fixed(9), "repair": fixed(1), "units": 1},
        {"name": "rated", "unavailability": 0.1, "units": 1},
    ]
    with pytest.raises(InputError, match=f'reality.{key} is 1, but element "A"'):
        experiment(plant({"option": makes}, mixing=True, reality={key: 1}), "simpy")
