"""Parts that never fail, values too small to matter, and systems with no chance in them."""

import pytest
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck.compare.findings import Comparison
from relicheck.compare.negligible import floors
from relicheck.simulate.experiment import Measure


def section(*lives):
    costs = {"prevention_cost": 10, "repair_cost": 500, "loss_rate": 20}
    objects = [{"name": "AB"[n], "life": life, **costs} for n, life in enumerate(lives)]
    return {"model": "inspection", "period": 30, "visit_cost": 50, "object": objects}


def pair(first, second, horizon, **more):
    units = [{"name": "A", **first}, {"name": "B", **second}]
    return {"model": "load-sharing", "horizon": horizon, "needed": 1, "unit": units, **more}


STURDY = section(exponential(400), weibull(3000, 9))


def test_an_object_that_hardly_ever_fails_is_negligible_and_its_cost_is_verified():
    result = relicheck.verify(STURDY, tolerance=0.03)
    largest, small = (result.measures[f"unavailability[{name}]"] for name in "AB")
    assert (result.verdict, largest.negligible) == ("agree", None)
    assert small.negligible.value == pytest.approx(0.03 * largest.analytic)
    assert small.analytic <= small.estimates["compiled"].high < small.negligible.value
    cost = result.measures["cost_rate[B]"]
    assert (cost.negligible, cost.estimates["compiled"].interval) == (None, "bound")
    assert "unavailability[B]: negligible, being below 0.0011, 3% of the largest" in str(result)
    assert result.to_dict()["measures"]["unavailability[B]"]["negligible"]["below"] < 0.0011


def test_a_measure_that_is_named_or_claimed_is_never_negligible():
    name, budget = "unavailability[B]", {"max_events": 1e6}
    for asked in ({"measures": name}, {"claims": {name: 1e-19}}):
        assert relicheck.verify(STURDY, **asked, **budget).verdict == "inconclusive"
    assert relicheck.verify(STURDY, measures=name, absolute_tolerance=1e-5).verdict == "agree"


def test_a_part_that_the_solver_wrongly_takes_for_negligible_is_caught():
    worse = relicheck.load(STURDY, set={"reality.set": {"object.B.life": weibull(60, 9)}})
    assert (
        relicheck.verify(worse, tolerance=0.03).measures["unavailability[B]"].verdict == "disagree"
    )


@pytest.mark.parametrize(
    ("total", "part", "expected"),
    [
        (1e-3, 1e-6, {"part": 1e-5}),
        (1e-3, 2e-5, {}),
        # The fixed floor of 1e-6 waves through neither a reliable system nor half of its failures.
        (1e-9, 5e-10, {}),
        (1e-13, 5e-14, {"total": 1e-6, "part": 1e-6}),
        (0, 0, {"total": 1e-6, "part": 1e-6}),
    ],
)
def test_which_values_have_a_floor(total, part, expected):
    given = {"total": Comparison(total, 0), "part": Comparison(part, 0)}
    simulated = {
        "total": Measure("total", floor=1e-6),
        "part": Measure("part", floor=1e-6, part_of="total"),
    }
    found = floors(given, simulated, 0.01, is_asked=False)
    assert {name: floor.value for name, floor in found.items()} == pytest.approx(expected)


def test_a_failure_that_cannot_happen_in_the_mission_is_bounded():
    lamp = {"life": {"dist": "uniform", "low": 4000, "high": 8000}}
    result = relicheck.verify(pair(lamp, lamp, 3000), measures="unreliability")
    found = result.measures["unreliability"]
    assert (result.verdict, found.analytic, found.negligible.value) == ("agree", 0, 1e-6)
    assert found.estimates["compiled"].high < 1e-6
    assert "the simulated system is below the floor for unreliability" in str(result)


CLOCKWORK = pair(
    {"life": fixed(10), "repair": fixed(3)}, {"life": fixed(11), "repair": fixed(4)}, 8
)


@pytest.mark.parametrize(
    ("scenario", "name", "value"),
    [(CLOCKWORK, "mttf", 11), (section(fixed(100), fixed(45)), "cost_rate", 70 / 30)],
    ids=["load-sharing", "inspection"],
)
def test_a_system_with_no_chance_in_it_is_compared_directly(scenario, name, value):
    result = relicheck.verify(scenario)
    assert result.verdict == "agree"
    assert not any(one.negligible for one in result.measures.values())
    for found in result.measures[name].estimates.values():
        assert (found.interval, found.low, found.high) == ("exact", *[pytest.approx(value)] * 2)
    assert relicheck.verify(scenario, claims={name: 1.02 * value}).verdict == "disagree"


def test_identical_runs_of_a_users_simulator_are_not_taken_for_certainty():
    result = relicheck.verify_model(5, lambda rng: 5.0, max_events=5000)
    assert (result.verdict, result.measures["value"].remedies) == ("inconclusive", None)


def test_wear_that_never_ends_in_failure_and_a_plant_that_never_loses():
    actions = [
        {"name": "renew", "when": when, "cost": 2, "keeps": 0} for when in ("working", "failed")
    ]
    part = {"name": "liner", "wear_speed": fixed(0.1), "failure": {"rate": 0}, "action": actions}
    wear = {"model": "wear", "period": 1, "subsystem": [part | {"income": [[0, 10], [1, 0]]}]}
    element = {"name": "pump", "life": exponential(10), "repair": fixed(1), "output_when_down": 5}
    plant = {"model": "redundancy", "full_output": 5, "element": [element]}
    assert [relicheck.verify(one).verdict for one in (wear, plant)] == ["agree", "agree"]


def test_an_infinite_mean_life_is_not_judged_unless_it_is_asked_for():
    unit = {"life": exponential(5)}
    scenario = pair(unit, unit, 10, load=[{"down": ["A"], "speed": {"B": 0}}])
    result = relicheck.verify(scenario, tolerance=0.05)
    assert (result.verdict, result.measures["mttf"].verdict) == ("agree", None)
    assert "mttf: no sample can confirm an infinite value" in str(result)
    assert relicheck.verify(scenario, measures="mttf").verdict == "inconclusive"
