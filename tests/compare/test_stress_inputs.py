"""`stress` takes the meaning of each input from the scenario's declarations, never from values."""

import math

import pytest

import relicheck
from relicheck.scenarios.models import MODELS, definition_named

HALF_SPEEDS = {
    "model": "load-sharing",
    "horizon": 50,
    "needed": 1,
    "unit": [
        {"name": "A", "life": {"dist": "exponential", "mean": 100}},
        {"name": "B", "life": {"dist": "exponential", "mean": 300}},
    ],
    "load": [{"down": [], "speed": {"A": 0.5, "B": 0.5}}],
}


def plant(**more):
    pump = {
        "name": "pump",
        "life": {"dist": "exponential", "mean": 9},
        "repair": {"dist": "exponential", "mean": 1},
    }
    return {"model": "redundancy", "full_output": 1, "element": [pump | more]}


def machine(p, sound="new"):
    """It breaks with probability p and is then mended for 1, so it earns -p / (1 + p)."""
    actions = [
        {"name": "run", "when": sound, "next": {sound: 1 - p, "broken": p}},
        {"name": "mend", "when": "broken", "cost": 1, "next": {sound: 1}},
    ]
    part = {"name": "m", "grades": [sound, "broken"], "action": actions}
    return {"model": "wear", "period": 1, "subsystem": [part]}


def tornado(scenario, measure):
    rows = relicheck.stress(scenario, only="inputs", measures=measure).tables["inputs"]
    return {row["input"]: row for row in rows}


def test_speeds_that_happen_to_sum_to_one_move_alone():
    def unreliability(speed):
        # The first failure comes at the rate a + b, and the survivor then ages at speed 1.
        a, b, t = speed / 100, 0.5 / 300, 50
        both = math.exp(-(a + b) * t)
        one = sum(
            first * (math.exp(-rest * t) - both) / (a + b - rest)
            for first, rest in ((a, 1 / 300), (b, 1 / 100))
        )
        return 1 - both - one

    row = tornado(HALF_SPEEDS, "unreliability")["load.1.speed.A"]
    expected = unreliability(0.45), unreliability(0.55)
    assert (row["at_low"], row["at_high"]) == pytest.approx(expected, rel=1e-6)
    assert row["swing"] == pytest.approx(0.089, abs=5e-4)


def test_parameters_that_happen_to_sum_to_one_move_alone():
    part = {
        "name": "s",
        "wear_speed": {"dist": "fixed", "value": 20},
        "failure": {"rate": 0.25, "wear_exponent": 0.75},
        "income": [[0, 10]],
        "action": [
            {"name": "renew", "when": "working", "keeps": 0},
            {"name": "replace", "when": "failed", "cost": 3, "keeps": 0},
        ],
    }
    scenario = {"model": "wear", "period": 1, "subsystem": [part]}
    key = "subsystem.s.failure.rate"
    direct = relicheck.solve(relicheck.load(scenario, set={key: 0.275})).measures["income_rate"]
    assert tornado(scenario, "income_rate")[key]["at_high"] == pytest.approx(
        direct.analytic, rel=1e-3
    )


def test_a_probability_near_one_moves_by_a_share_of_its_complement():
    rows = tornado(machine(0.01), "income_rate")
    stays, breaks = (rows[f"subsystem.m.action.run.next.{grade}"] for grade in ("new", "broken"))
    assert (stays["at_low"], stays["at_high"]) == pytest.approx((-0.011 / 1.011, -0.009 / 1.009))
    assert (breaks["at_high"], breaks["at_low"]) == pytest.approx((-0.011 / 1.011, -0.009 / 1.009))
    assert (stays["lowered_to"], stays["raised_to"]) == pytest.approx((0.989, 0.991))
    assert "moves by 10% of 1 - p" in " ".join(
        str(relicheck.stress(machine(0.01), only="inputs")).split()
    )


def test_a_share_left_at_its_default_is_not_a_count():
    part = {
        "name": "s",
        "wear_speed": {"dist": "fixed", "value": 0.2},
        "failure": {"rate": 0.1},
        "income": [[0, 10], [1, 0]],
        "action": [
            {"name": "leave", "when": "working"},
            {"name": "replace", "when": "failed", "cost": 3, "keeps": 0},
        ],
    }
    scenario = {"model": "wear", "period": 1, "subsystem": [part]}
    key = "subsystem.s.action.leave.keeps"
    direct = relicheck.solve(relicheck.load(scenario, set={key: 0.9})).measures["income_rate"]
    rows = tornado(scenario, "income_rate")
    assert rows[key]["at_low"] == pytest.approx(direct.analytic, rel=1e-3)
    assert {name for name, row in rows.items() if row["step"] == "1"} == {"cells"}
    uncertain = {key: {"dist": "uniform", "low": 0.8, "high": 0.9}}
    draws = relicheck.stress(scenario | {"uncertain": uncertain}, only="uncertain", draws=8)
    assert all(0.8 < row[key] < 0.9 for row in draws.tables["draws"])


def test_sweeps_and_draws_keep_a_table_of_probabilities_summing_to_one():
    key = "subsystem.m.action.run.next.broken"
    rows = relicheck.stress(machine(0.1), vary={key: [0.2, 0.5]}, runs=50).tables["sweep"]
    assert [row["analytic"] for row in rows] == pytest.approx([-0.2 / 1.2, -0.5 / 1.5])
    uncertain = {"uncertain": {key: {"dist": "uniform", "low": 0.1, "high": 0.3}}}
    draws = relicheck.stress(machine(0.1) | uncertain, only="uncertain", draws=8).tables["draws"]
    assert [row["income_rate"] for row in draws] == pytest.approx(
        [-row[key] / (1 + row[key]) for row in draws]
    )


def test_a_resource_a_unit_or_a_grade_may_be_called_dist():
    rows = relicheck.stress(plant(uses={"dist": 3}), only="laws").tables["laws"]
    assert {row["law"] for row in rows} == {"element.pump.life", "element.pump.repair"}
    assert "laws" not in relicheck.stress(machine(0.1, sound="dist"), only="laws").tables
    changes = {"unit.A.name": "dist", "load.1.speed": {"dist": 0.5}}
    rows = relicheck.stress(relicheck.load(HALF_SPEEDS, set=changes), only="laws").tables["laws"]
    assert {row["law"] for row in rows} == {"unit.dist.life", "unit.B.life"}


def test_nested_dotted_keys_pass_through_a_name_that_is_dist():
    spread = {"dist": "uniform", "low": 2, "high": 4}
    scenario = relicheck.load(
        plant(uses={"dist": 3, "cost": 5})
        | {
            "uncertain": {"element": {"pump": {"uses": {"dist": spread}}}},
            "reality": {"set": {"element": {"pump": {"uses": {"dist": 4}, "life": spread}}}},
        }
    )
    assert list(scenario.uncertain) == ["element.pump.uses.dist"]
    assert scenario.reality.set == {"element.pump.uses.dist": 4, "element.pump.life": spread}


def test_only_declared_distributions_are_fitted_to_records(cases):
    uses = {"dist": 3, "records": 2}
    assert relicheck.load(plant(uses=uses)).element[0].uses == uses
    records = {"records": str(cases / "life-test.csv")}
    wear = relicheck.load("mill-wear", set={"subsystem.pump.wear_speed": records})
    assert wear.subsystem[1].wear_speed == relicheck.load(plant(life=records)).element[0].life


@pytest.mark.parametrize("model", MODELS)
def test_every_whole_number_and_every_fraction_is_declared(model):
    from relicheck.scenarios.roles import Role, declared

    kind = definition_named(model).scenario
    schema = kind.model_json_schema()

    def numbers(node, key):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        if node.get("type") in ("integer", "number") and "const" not in node:
            yield key, node
        inside = [
            *node.get("properties", {}).items(),
            *((str(n), one) for n, one in enumerate(node.get("prefixItems", ()), start=1)),
            *(("*", node[word]) for word in ("items", "additionalProperties") if word in node),
        ]
        for name, one in inside:
            yield from numbers(one, (*key, name)) if isinstance(one, dict) else ()
        for one in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from numbers(one, key)

    found = list(numbers(schema, ()))
    assert len(found) > 30
    for key, node in found:
        bounds = [node.get(word) for word in ("maximum", "exclusiveMaximum", "le", "lt")]
        assert (Role.COUNT in declared(kind).at(*key)) == (node["type"] == "integer"), key
        assert (Role.FRACTION in declared(kind).at(*key)) == (1 in bounds), key
