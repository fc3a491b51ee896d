"""What an Open-PSA file means: against truth tables, closed forms and SCRAM."""

import itertools
import math
import statistics

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.open_psa import (
    TIME,
    event,
    gate,
    group,
    house,
    model,
    one_event,
    parameter,
    probability,
    saved,
    scram,
    tag,
    use,
)

import relicheck
from relicheck import InputError
from relicheck.analytic.fault_tree import FaultTree
from relicheck.scenarios.repairable import structure_of

ABC = [event("a", 0.1), event("b", 0.2), event("c", 0.3)]
TRUTH = {
    "and": all,
    "or": any,
    "nand": lambda x: not all(x),
    "nor": lambda x: not any(x),
    "xor": lambda x: sum(x) % 2 == 1,
    "not": lambda x: not x[0],
    "iff": lambda x: x[0] == x[1],
    "imply": lambda x: x[1] or not x[0],
}


@st.composite
def formulas(draw, depth=3):
    """A formula's text, and its truth as a function of the set of events that are true."""
    if not depth or draw(st.integers(0, 4)) == 0:
        name = draw(st.sampled_from(["a", "b", "c", "a", "b", "c", "on", "off"]))
        return name, lambda true: name in true
    kind = draw(st.sampled_from([*TRUTH, "atleast", "cardinality"]))
    size = {"not": 1, "iff": 2, "imply": 2}.get(kind) or draw(st.integers(1, 4))
    texts, parts = zip(*(draw(formulas(depth - 1)) for _ in range(size)), strict=True)
    if kind in TRUTH:
        return tag(kind, *texts), lambda true: TRUTH[kind]([part(true) for part in parts])
    bounds = {"min": draw(st.integers(0, size))}
    bounds |= {"max": draw(st.integers(bounds["min"], size))} if kind == "cardinality" else {}
    counts = range(bounds["min"], bounds.get("max", size) + 1)
    return tag(kind, *texts, **bounds), lambda true: sum(part(true) for part in parts) in counts


@settings(max_examples=80)
@given(formulas())
def test_any_formula_keeps_its_truth_table(tmp_path_factory, formula):
    text, truth = formula
    text = model(gate("top", text), *ABC, house("on", True), house("off"))
    tree = FaultTree(structure_of(relicheck.load(saved(tmp_path_factory.getbasetemp(), text))))
    for states in itertools.product([False, True], repeat=3):
        true = {"on", "true", *itertools.compress("abc", states)}
        assert tree.fails([[name in true for name in tree.names]])[0] == truth(true)


EXPRESSIONS = {
    "exponential": tag("exponential", 1e-4, TIME),
    "no rate": tag("exponential", 0, TIME),
    "own time": tag("exponential", 1e-3, 24),
    "multiple of the time": tag("exponential", 1e-5, tag("mul", 20, TIME)),
    "more than the time": tag("exponential", 1e-4, tag("add", TIME, 10)),
    "rate that depends on the time": tag("exponential", tag("mul", 1e-6, tag("sqrt", TIME)), TIME),
    "GLM": tag("GLM", 0.3, 1e-3, 0.02, TIME),
    "GLM without repair": tag("GLM", 0.3, 1e-4, 0, TIME),
    "GLM of half the time": tag("GLM", 0.3, 1e-3, 0.02, tag("div", TIME, 2)),
    "GLM in arithmetic": tag("mul", 0.5, tag("GLM", 0.3, 1e-3, 0.02, TIME)),
    "Weibull": tag("Weibull", 9000, 1.7, 20, TIME),
    "Weibull of twice the time": tag("Weibull", 9000, 1.7, 20, tag("mul", TIME, 2)),
    "Weibull in arithmetic": tag("mul", 0.5, tag("Weibull", 9000, 1.7, 20, TIME)),
    "test": tag("periodic-test", 1e-4, 720, 10, TIME),
    "test in arithmetic": tag("mul", 0.5, tag("periodic-test", 1e-4, 720, 10, TIME)),
    "test and repair": tag("periodic-test", 1e-3, 0.01, 720, 10, TIME),
    "test and no repair": tag("periodic-test", 1e-4, 0, 720, 10, TIME),
    "equal rates": tag("mul", 0.5, tag("periodic-test", 1e-3, 1e-3, 720, 10, TIME)),
    **{
        f"imperfect test, available {available}": tag(
            "periodic-test", 1e-4, 5e-4, 0.02, 720, 10, 0.01, 24, available, 0.9, 0.05, TIME
        )
        for available in (0, 1)
    },
    "uniform": tag("uniform-deviate", 0.1, 0.4),
    "normal": tag("normal-deviate", 0.2, 0.01),
    "negative normal": tag("exp", tag("normal-deviate", -3, 0.1)),
    "lognormal": tag("lognormal-deviate", -6, 0.8),
    "error factor": tag("lognormal-deviate", 1e-3, 3, 0.95),
    "gamma": tag("gamma-deviate", 2, 1e-3),
    "beta": tag("beta-deviate", 3, 400),
    "histogram": tag("histogram", 0.0, tag("bin", 0.1, 2), tag("bin", 0.4, 1)),
    "chains": tag("div", tag("sub", 9, 1, 2), tag("add", 1, 2, 3), tag("mul", 2, 2, 3)),
    "of several": tag("mean", tag("min", 0.3, 0.2), tag("max", 0.1, 0.7), tag("pow", 0.5, 3)),
    "whole": tag("div", tag("mod", 7.9, 4.2), tag("add", tag("ceil", 2.1), tag("floor", 4.9))),
    "ite": tag("ite", tag("and", tag("gt", TIME, 100), tag("not", tag("eq", 1, 2))), 0.2, 0.1),
    "switch": tag(
        "switch",
        tag("case", tag("or", tag("lt", TIME, 30), tag("df", 1, 1)), 0.1),
        tag("case", tag("leq", TIME, 30), 0.2),
        tag("case", tag("geq", TIME, 8760), 0.3),
        0.4,
    ),
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_expression_has_scrams_value_whenever_the_horizon_is_set(tmp_path, name):
    path = saved(tmp_path, one_event(EXPRESSIONS[name]))
    scenario = relicheck.load(path)
    assert probability(scenario) == scram(path)
    # Inside the first test, and at the instant of the second.
    for horizon in (30, 730) if TIME in EXPRESSIONS[name] else ():
        expected = scram(path, horizon)
        assert probability(path, horizon=horizon) == expected
        assert probability(scenario, horizon=horizon) == expected


def test_functions_go_by_their_usual_names(tmp_path):
    names = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "log", "log10"]
    terms = [tag("mul", k, tag(name, 0.3)) for k, name in enumerate(names, start=1)]
    expression = tag("div", tag("abs", tag("neg", tag("add", *terms))), tag("pi"), 10)
    total = sum(k * getattr(math, name)(0.3) for k, name in enumerate(names, start=1))
    [unit] = relicheck.load(saved(tmp_path, one_event(expression))).unit
    assert unit.probability == pytest.approx(abs(total) / math.pi / 10)


def test_a_parameter_may_stand_for_the_mission_time_or_for_a_whole_life(tmp_path):
    life = parameter("q", tag("exponential", tag("mul", 2, use("rate")), use("t")))
    path = saved(tmp_path, one_event(use("q"), life, parameter("t", TIME), parameter("rate", 1.0)))
    assert relicheck.load(path, set={"parameters.rate": 1e-4}).unit[0].life.rate == 2e-4


def test_built_ins_are_left_for_both_sides_to_work_out(cases):
    scenario = relicheck.load(cases / "cooling.xml")
    units = {unit["name"]: unit for unit in scenario.to_dict()["unit"]}
    assert units["sensor"]["life"] == {"dist": "exponential", "rate": pytest.approx(6e-6)}
    assert units["sensor"]["test"] == {"interval": 720, "first": 360}
    assert (units["diesel"]["repair"]["rate"], units["diesel"]["probability"]) == (0.05, 0.02)
    assert units["Cooling.supply.valve"]["life"]["location"] == 100
    assert units["Cooling.supply.valve"]["label"] == "Fuel valve stuck"
    assert (scenario.horizon, scenario.title) == (8760, "Loss of cooling, Kühlwasser")
    assert probability(scenario) == scram(cases / "cooling.xml")


def test_a_probability_that_holds_only_at_the_horizon_gives_no_other_measure(tmp_path):
    path = saved(tmp_path, one_event(tag("mul", 1e-5, TIME)))
    result = relicheck.solve(path)
    assert list(result.measures) == ["point_unavailability"]
    assert any('"e"' in note and "at the horizon" in note for note in result.notes)
    with pytest.raises(InputError, match="mean_unavailability"):
        relicheck.solve(path, measures="mean_unavailability")
    with pytest.raises(InputError, match=r"probability is 2\.0"):
        relicheck.load(relicheck.load(path), set={"horizon": 2e5})


def test_a_small_probability_keeps_its_digits(tmp_path):
    [unit] = relicheck.load(saved(tmp_path, one_event(tag("exponential", 1e-15, 1)))).unit
    assert unit.probability == pytest.approx(1e-15, rel=1e-12)


@pytest.mark.parametrize(
    "common_cause",
    [
        group("beta-factor", "abcd", 0.1, 0.2),
        group("MGL", "abcd", 0.1, (3, 0.3), (4, 0.6), (2, 0.2)),
        group("MGL", "abcd", 0.1, 0.2, 0.3),
        group("alpha-factor", "abcd", 0.1, 0.7, 0.2, 0.06, 0.04),
        group("phi-factor", "abcd", 0.1, 0.7, 0.2, 0.1),
        group("alpha-factor", "abcd", tag("exponential", 2e-5, TIME), 0.9, use("alpha")),
    ],
    ids=range(6),
)
def test_common_cause_models_agree_with_scram(tmp_path, common_cause):
    top = gate("top", tag("atleast", "a", "b", "c", min=2))
    path = saved(tmp_path, model(top, common_cause, parameter("alpha", 0.1)))
    assert probability(path) == scram(path)
    assert probability(relicheck.load(path), horizon=500) == scram(path, 500)


def test_a_private_name_hides_a_public_one_only_in_its_container(tmp_path):
    inner = [gate("g", tag("and", "a", "b")), event("a", use("p")), parameter("p", 0.5)]
    shared = event("d", use("p"), role="public")
    component = tag("define-component", *inner, shared, name="box", role="private")
    top = gate("top", tag("or", "a", "box.g", tag("and", "d", "T.box.a", "e")))
    path = saved(tmp_path, model(top, component, *ABC, event("e", use("p")), parameter("p", 0.4)))
    assert probability(path) == pytest.approx(1 - 0.9 * (1 - 0.5 * (1 - 0.8 * (1 - 0.5 * 0.4))))
    assert probability(path) == scram(path)
    assert probability(path, top="g") == probability(path, top="T.box.g") == pytest.approx(0.1)


def test_with_several_top_events_the_user_chooses(tmp_path):
    path = saved(tmp_path, model(gate("one", tag("or", "a", "b")), gate("two", "c"), *ABC))
    with pytest.raises(InputError, match=r'2 top events, "one", "two".*--set top=one'):
        relicheck.load(path)
    scenario = relicheck.load(path, set={"top": "two"})
    assert [unit.name for unit in scenario.unit] == ["c"]
    assert 'left out: "a", "b"' in scenario.notes[0]
    with pytest.raises(InputError, match='did you mean "two"'):
        relicheck.load(path, set={"top": "twoo"})


@pytest.mark.parametrize(("kind", "off", "on"), [("and", 0, 0.1), ("or", 0.1, 1)])
def test_a_house_event_can_be_flipped_and_can_settle_the_top(tmp_path, kind, off, on):
    path = saved(tmp_path, model(gate("top", tag(kind, "a", "h")), house("h"), *ABC))
    assert probability(path) == pytest.approx(off)
    assert probability(path, **{"house.h": True}) == pytest.approx(on)
    with pytest.raises(InputError, match="names no one house-event"):
        relicheck.load(path, set={"house.a": True})


def shared_parameter(folder, expression):
    events = event("a", use("p")), event("b", use("twice"))
    parameters = parameter("twice", tag("mul", 2, use("p"))), parameter("p", expression)
    return saved(folder, model(gate("top", tag("and", "a", "b")), *events, *parameters))


def test_a_saved_result_follows_its_parameters_without_the_file(tmp_path):
    path, result = shared_parameter(tmp_path, 0.1), tmp_path / "result.json"
    relicheck.solve(path).save(result)
    path.unlink()
    assert relicheck.show(result).measures["point_unavailability"].analytic == pytest.approx(0.02)
    assert probability(result, **{"parameters.p": 0.3}) == pytest.approx(0.18)
    with pytest.raises(InputError, match=r'"twize", on which nothing depends.*"twice"'):
        relicheck.load(result, set={"parameters.twize": 0.3})


def test_a_number_that_is_set_no_longer_follows_its_formula(tmp_path):
    scenario = relicheck.load(shared_parameter(tmp_path, 0.1), set={"unit.b.probability": 0.5})
    assert [unit.probability for unit in scenario.changed({"parameters.p": 0.3}).unit] == [0.3, 0.5]


@pytest.mark.parametrize(
    ("deviate", "mean", "mean_square"),
    [
        (tag("uniform-deviate", 0, 0.3), 0.15, 0.03),
        (tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.4, 1)), 0.1, 0.02),
    ],
    ids=["uniform", "histogram"],
)
def test_a_shared_deviate_is_drawn_once_for_all_events(tmp_path, deviate, mean, mean_square):
    found = relicheck.stress(shared_parameter(tmp_path, deviate), only="uncertain", draws=32)
    assert found.measures["point_unavailability"]["analytic"] == pytest.approx(2 * mean**2)
    drawn = statistics.fmean(row["point_unavailability"] for row in found.tables["draws"])
    # Independent draws would give the point value, which is lower by a quarter or more.
    assert drawn == pytest.approx(2 * mean_square, rel=0.05)


def test_an_error_factor_is_one_sided_and_its_distribution_follows_the_mean(tmp_path):
    text = one_event(tag("lognormal-deviate", use("m"), 3, 0.95), parameter("m", 1e-3))
    scenario = relicheck.load(saved(tmp_path, text), set={"parameters.m": 2e-3})
    [spread] = scenario.uncertain.values()
    assert math.exp(1.6448536 * spread.sigma) == pytest.approx(3)
    assert spread.median * math.exp(spread.sigma**2 / 2) == pytest.approx(2e-3)
    assert scenario.unit[0].probability == 2e-3


def test_units_that_are_not_converted_are_pointed_out(tmp_path):
    rate = parameter("rate", 1e-4, unit="years-1")
    result = relicheck.solve(
        saved(tmp_path, one_event(tag("exponential", use("rate"), TIME), rate))
    )
    assert any('"rate" has unit="years-1"' in note for note in result.notes)
    with pytest.raises(InputError, match='unit="fit", but it is defined with unit="years-1"'):
        relicheck.load(saved(tmp_path, one_event(use("rate", unit="fit"), rate)))
