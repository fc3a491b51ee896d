"""Laws, the wording of errors, and the rules between the keys of each model."""

import math

import pydantic
import pytest

import relicheck
from relicheck import InputError
from relicheck.scenarios.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from relicheck.scenarios.models.load_sharing import LoadSharing, Unit
from relicheck.scenarios.reading import files

LAWS = [
    Exponential(rate=0.5),
    Exponential(mean=2),
    Weibull(scale=3, shape=1.5),
    Gamma(shape=2, scale=4),
    Lognormal(median=5, sigma=0.5),
    Uniform(low=0, high=2),
    Beta(a=2, b=3),
    Fixed(value=7),
]
FIXED = {"dist": "fixed", "value": 1}


def refusal(name, changes):
    with pytest.raises(InputError) as caught:
        relicheck.load(name, set=changes)
    return str(caught.value)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_each_law_is_read_and_each_of_its_parameters_is_checked(law):
    keys = law.model_dump(exclude_none=True)
    assert relicheck.load("generators", set={"unit.G1.life": keys}).unit[0].life == law
    for name in keys.keys() - {"dist"}:
        for bad in (-1, math.nan, math.inf, True, "many", [1], 10**400):
            message = refusal("generators", {"unit.G1.life": keys | {name: bad}})
            assert message.startswith(f'generators: unit "G1": life.{name} is ')
        rest = {key: value for key, value in keys.items() if key != name}
        assert "is missing" in refusal("generators", {"unit.G1.life": rest})


def test_a_message_has_the_file_the_place_the_value_the_rule_and_the_meaning():
    assert refusal("generators", {"unit.G2.life.shape": -1}) == (
        'generators: unit "G2": life.shape is -1, but must be above 0 '
        "(1 is a constant failure rate, above 1 is wear-out)"
    )


def test_all_problems_are_listed_up_to_ten():
    units = [{"name": f"u{n}", "life": 5} for n in range(13)]
    lines = refusal("generators", {"unit": units}).splitlines()
    assert len(lines) == 11
    assert lines[-1] == "generators: and there are more problems"


RULES = {
    "generators": [
        ({"horizn": 5}, 'horizn is not a known key: did you mean "horizon"?'),
        ({"model": "loadsharing"}, 'did you mean "load-sharing"?'),
        ({"format": 2}, "format is 2, but must be 1"),
        ({"unit.G1.life.dist": "weibul"}, 'did you mean "weibull"?'),
        ({"unit.G1.life": 5}, "life is 5, but must be a law such as"),
        ({"unit.G1.life": FIXED | {"value": 0}}, "a time must be above 0"),
        ({"unit.G1.life": {"dist": "uniform", "low": 2, "high": 2}}, "must be above low"),
        ({"unit.G1.life": {"dist": "exponential", "mean": 1, "rate": 1}}, "both given"),
        ({"unit.G1.count": 1.5}, "must be a whole number"),
        ({"unit.G2.name": "G1"}, 'has the name "G1" 2 times'),
        ({"needed": 4}, "there are only 3 units"),
        ({"needed": None}, "needed is missing"),
        ({"top": "G1"}, "both given"),
        ({"load.1.down": ["G4"]}, 'load 1: down names "G4", which is no unit'),
        ({"load.1.down": ["G1", "G1"]}, "but its count is 1"),
        ({"load.1.speed.G1": 2}, "which is down here"),
        ({"load.2.down": ["G1"]}, "repeats load 1"),
        ({"reality.period_jitter": 0.1}, "reality.period_jitter is not a known key"),
        ({"reality.set": {"horizon": -1}}, "reality.set: horizon is -1"),
        ({"uncertain": {"horizn": FIXED}}, 'did you mean "horizon"?'),
        ({"uncertain": {"unit.G1.life": FIXED}}, "not a number's key"),
        ({"uncertain": {"format": FIXED}}, "not a number's key"),
        ({"uncertain": {"horizon": 5}}, "must be a law"),
    ],
    "pump-station": [
        ({"gate.pumps.inputs": ["A", "station"]}, "has a cycle"),
        ({"gate.pumps.type": "atleast"}, "count is missing"),
        ({"gate.pumps.count": 2}, 'only type = "atleast"'),
        ({"gate.pumps.type": "atleast", "gate.pumps.count": 4}, "only 3 inputs"),
        ({"gate.station.inputs": ["controller"]}, "is not under top"),
        ({"gate.pumps.inputs": ["A", "C"]}, "which is no unit or gate"),
        ({"top": "staton"}, 'did you mean "station"?'),
    ],
    "ore-mill": [
        ({"element.*.output_when_down": 1e9}, "must be at most full_output"),
        ({"element.*.unavailability": 0.1, "element.*.life": FIXED}, "both given"),
        ({"element": [{"name": "a", "life": FIXED}]}, "repair is missing"),
        ({"element.*.max_units": 2, "element.*.needed": 3}, "must be at least needed"),
        ({"element.*.unit_capacity": 1, "element.*.needed": 2}, "both given"),
        ({"element.*.option": [{"name": "a", "unavailability": 0.1}]}, "is given beside option"),
        ({"state": [{"down": ["nothing"], "output": 0}]}, "which is no element"),
        ({"goal.limits.cots": 5}, 'did you mean "cost"?'),
        ({"goal": {"minimize": "cost"}}, "output is missing"),
        ({"goal.minimize": "cost"}, "only one of them"),
    ],
    "mill-wear": [
        ({"period": 10}, "must cover each action"),
        ({"on_failure": "inspect"}, "exactly one subsystem"),
        ({"goal.period": [9, 1]}, "the lower end comes first"),
        ({"subsystem.pump.income": [[1, 1], [0, 1]]}, "they must rise"),
        ({"subsystem.pump.action.adjust.keeps": FIXED | {"value": 2}}, "can exceed 1"),
        ({"subsystem.pump.action.replace.when": "working"}, 'none with when = "failed"'),
        (
            {"subsystem.pump.policy": {"working": [[0, "leav"]], "failed": [[0, "replace"]]}},
            'did you mean "leave"?',
        ),
    ],
    "graded-machine": [
        ({"goal.period": [1, 2]}, "cannot be searched"),
        ({"reality.measurement_noise": 0.1}, "does not apply"),
        ({"subsystem.*.action.*.next": {"x": 0.5}}, "must add up to 1"),
        ({"subsystem.*.action.*.next": {"x": 1}}, "which is no grade"),
    ],
    "pipeline": [
        ({"object.valve node.prevention_cost": None}, 'strategy "renew" needs it'),
        ({"object.valve node.name": "line"}, "names must differ"),
        ({"object.*.every": 2, "line.every": 2}, "one item must have 1"),
        ({"object": [], "line": None}, "give at least one"),
    ],
}


@pytest.mark.parametrize(
    ("name", "changes", "words"), [(name, *rule) for name, rules in RULES.items() for rule in rules]
)
def test_a_broken_rule_is_named(name, changes, words):
    assert words in refusal(name, changes)


def test_keywords_may_come_in_any_case():
    typed = {"model": "Load-Sharing", "gate.pumps.type": " AND", "unit.A.life.dist": "Weibull"}
    assert relicheck.load("pump-station", set=typed) == relicheck.load("pump-station")


def test_a_scenario_built_from_classes_is_the_same_and_frozen():
    built = LoadSharing(horizon=5, needed=1, unit=[Unit(name="A", life=Fixed(value=1))])
    keys = {"horizon": 5, "needed": 1, "unit": [{"name": "A", "life": FIXED}]}
    assert built == relicheck.load({"model": "load-sharing", **keys})
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        built.horizon = 6
    with pytest.raises(InputError, match="Weibull: shape is -1, but must be above 0"):
        Weibull(scale=1, shape=-1)


@pytest.mark.parametrize("name", files.examples())
def test_to_dict_loads_as_the_same_scenario(name):
    scenario = relicheck.load(name)
    assert relicheck.load(scenario.to_dict()) == scenario


def test_uncertain_keys_may_be_nested_as_toml_nests_unquoted_ones():
    nested = {"unit": {"*": {"life": {"shape": FIXED}}}, "horizon": FIXED}
    swap = {"unit.G1.life": FIXED}
    scenario = relicheck.load("generators", set={"uncertain": nested, "reality.set": swap})
    assert scenario.uncertain == {"unit.*.life.shape": Fixed(value=1), "horizon": Fixed(value=1)}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("max_units", 1, "max_units allows 1"), ("needed", 3, "must be at least needed, 3")],
)
def test_installed_units_out_of_bounds_stop_everything_but_optimize(key, value, message):
    plant = relicheck.load("ore-mill", set={f"element.feeder.{key}": value})
    for study in (relicheck.solve, relicheck.estimate, relicheck.trace):
        with pytest.raises(InputError, match=f'element "feeder": units is 2, but {message}'):
            study(plant)
    rebuilt = plant.changed({"element.feeder.units": value})
    assert relicheck.optimize(plant).decision == relicheck.optimize(rebuilt).decision


def test_a_cut_set_in_another_order_suggests_the_same_units():
    with pytest.raises(InputError, match=r'did you mean "cut_set\[G1,G3\]"'):
        relicheck.solve("generators", method="published", measures="cut_set[G3,G1]")
