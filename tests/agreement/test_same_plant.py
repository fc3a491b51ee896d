"""A plant that two models can describe gets the same answers from both."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.random_scenarios import named, one_of, table
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models import solver_for


def solved(scenario, names):
    scenario = relicheck.load(scenario)
    request = Request(measures=frozenset(names), tables=False)
    return solver_for(scenario).solve(scenario, request).measures


def assert_same(other, system, names, *, precision):
    """`names` gives the system's name for each measure of the other model."""
    theirs, ours = solved(other, names), solved({**system, "model": "system"}, names.values())
    for name, own in names.items():
        error = theirs[name].error + ours[own].error
        assert ours[own].value == pytest.approx(theirs[name].value, rel=1e-11, abs=error), own
        assert error <= precision * ours[own].value or not theirs[name].value, own


def times(*means):
    def of_mean(mean):
        lognormal = {"dist": "lognormal", "median": mean, "sigma": 0.6}
        uniform = {"dist": "uniform", "low": mean / 2, "high": 2 * mean}
        return [exponential(mean), weibull(mean, 0.8), weibull(mean, 3), lognormal, uniform]

    return one_of([time for mean in means for time in of_mean(mean)])


@given(st.data())
def test_redundancy_is_a_series_of_independent_units(data):
    keys = {"life": times(5, 1e5), "repair": times(1) | st.just(fixed(2)), "count": one_of([2, 3])}
    elements, blocks = [], []
    for unit in named(data.draw, table(keys), 4):
        key, own, value = data.draw(
            one_of(
                [
                    ("needed", "needed", 1),
                    ("needed", "needed", 2),
                    ("unit_capacity", "capacity", 40),
                ]
            )
        )
        blocks.append(unit | {own: value})
        count = unit.pop("count")
        elements.append(unit | {"units": count, "max_units": count, key: value})
    mill = {"model": "redundancy", "full_output": 100, "element": elements}
    names = {"lost_output": "lost_output", "output": "output"}
    assert_same(mill, {"unit": blocks, "demand": 100}, names, precision=1e-9)


@given(times(2, 30, 1e6) | one_of([fixed(10), weibull(2, 9)]), one_of([0.7, 3]))
def test_inspection_is_a_tested_unit_that_is_restored_at_once(life, period):
    costs = {"strategy": "repair", "inspection_cost": 1, "repair_cost": 1, "loss_rate": 1}
    line = {
        "model": "inspection",
        "period": period,
        "object": [{"name": "A", "life": life, **costs}],
    }
    system = {"unit": [{"name": "A", "life": life, "test": {"interval": period}}]}
    assert_same(line, system, {"unavailability[A]": "unavailability"}, precision=1e-3)


@pytest.mark.slow
@given(st.data())
@settings(max_examples=15)
def test_load_sharing_is_a_system_up_to_its_first_failure(data):
    erlang = {"dist": "gamma", "shape": 2, "scale": 1}
    lives = one_of([exponential(1), exponential(3), erlang])
    keys = {"repair": one_of([exponential(0.5), None]), "count": one_of([1, 2])}
    units = [
        {"name": name, "life": data.draw(life), **data.draw(table(keys))}
        for name, life in zip("ABC", [lives | st.just(weibull(2, 2)), lives, lives], strict=True)
    ]
    structures = [{"needed": 2}, {"needed": 3}]
    for top, low in (("or", "and"), ("and", "or")):
        gates = [("top", top, ["A", "low"]), ("low", low, ["B", "C"])]
        tree = [{"name": name, "type": kind, "inputs": inputs} for name, kind, inputs in gates]
        structures.append({"top": "top", "gate": tree})
    shared = [
        {},
        {"crews": 1},
        {"sharing_exponent": 1},
        {"load": [{"down": [], "speed": {"B": 0}}]},
    ]
    plant = {
        "unit": units,
        "horizon": 1,
        **data.draw(one_of(structures)),
        **data.draw(one_of(shared)),
    }
    names = {"unreliability": "unreliability", "mttf": "mttf"}
    assert_same(plant | {"model": "load-sharing"}, plant, names, precision=2e-3)
