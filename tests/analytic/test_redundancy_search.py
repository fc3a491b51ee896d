"""The exact optimum, its frontier and its neighbours."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize as highs
from scipy import sparse
from support.redundancy_designs import (
    GOALS,
    RULES,
    as_design,
    close,
    designs,
    element,
    large_plant,
    lost,
    plant_of,
    plants_with_goals,
    score,
    seeded_plant,
    used,
)

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.redundancy import (
    alternatives,
    beam_search,
    dynamic_program,
    objective,
    optimize,
)
from relicheck.analytic.models.redundancy.configurations import design_space
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.plant import Plant


def best(plant, *, tables=False, **changes):
    return optimize(relicheck.load(plant, set=changes), Request(tables=tables))


def assert_optimal(plant):
    least = min(score(plant, design) for design in designs(plant))
    if least == math.inf:
        with pytest.raises(relicheck.InputError, match="goal"):
            best(plant)
        return
    solution = best(plant)
    design = as_design(solution.decision)
    assert solution.decision["proven"]
    assert score(plant, design) == close(least, 1e-10)
    assert solution.measures["lost_output"].value == close(lost(plant, design))
    assert solution.decision["uses"]["cost"] == close(float(used(plant, design, "cost")))


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("rule", RULES)
@given(data=st.data())
def test_the_optimum_equals_brute_force(rule, kind, data):
    assert_optimal(data.draw(plants_with_goals(rule, kind)))


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=20)
@given(data=st.data())
def test_tiny_losses_are_told_apart(rule, data):
    assert_optimal(data.draw(plants_with_goals(rule, "output", rare=1e-11)))


@pytest.mark.parametrize("kind", GOALS)
@pytest.mark.parametrize("rule", RULES)
def test_a_limited_search_states_a_true_gap_and_a_full_one_closes_it(rule, kind, monkeypatch):
    monkeypatch.setattr(beam_search, "_INITIAL_WIDTH", 1)
    unproven = 0
    for seed in range(4):
        plant = seeded_plant(rule, kind, seed)
        scenario = relicheck.load(plant)
        goal = Goal.of(scenario)
        least = min(score(plant, design) for design in designs(plant))
        least /= goal.steps[0] if kind == "cost" else plant["full_output"]
        problem = Plant.of(scenario), design_space(scenario, goal, 0), goal
        with monkeypatch.context() as coarse:
            coarse.setattr(
                dynamic_program, "MAX_KNOTS", 3 if seed % 2 else dynamic_program.MAX_KNOTS
            )
            limited = beam_search.search(*problem, max_work=0)
        assert limited.bound * (1 - 1e-10) <= least <= limited.score * (1 + 1e-10)
        unproven += not limited.proven
        unlimited = beam_search.search(*problem)
        assert unlimited.proven
        assert unlimited.score == close(least, 1e-10)
    assert unproven


def test_a_limit_of_work_shows_in_the_result(monkeypatch):
    monkeypatch.setattr(beam_search, "_MAX_EXTENSIONS", 1)
    solution = best(seeded_plant("bottleneck", "output", 0))
    assert not solution.decision["proven"]
    assert 0 < solution.decision["gap"] < 1
    assert "reached a limit" in solution.notes[0]


def test_the_ore_mill():
    solution = best("ore-mill")
    assert list(solution.decision["units"].values()) == [3, 2, 4, 3, 2]
    assert solution.measures["lost_output"].value == close(1.06322282125, 1e-11)


def milp_output(plant, ways):
    """The best output under `product` by HiGHS, from each element's (chance down, uses) pairs."""
    full, limits = plant["full_output"], plant["goal"]["limits"]
    drops = [1 - entry.get("output_when_down", 0) / full for entry in plant["element"]]
    flat = [(q * drop, uses) for own, drop in zip(ways, drops, strict=True) for q, uses in own]
    hazards = -np.log1p(-np.array([loss for loss, _ in flat]))
    rows = [
        (sparse.block_diag([np.ones((1, len(own))) for own in ways]), 1, 1),
        (np.array([uses for _, uses in flat]).T, 0, list(limits.values())),
    ]
    options = {"mip_rel_gap": 0}
    found = highs.milp(1e6 * hazards, constraints=rows, integrality=1, options=options)
    return full * math.exp(-hazards @ found.x.round())


def test_fourteen_stages(cases):
    """Fyffe, Hines and Lee (1968) give 0.9700. With mixing, HiGHS is the judge."""
    path = cases / "fourteen-stages.toml"
    assert best(path).measures["output"].value == close(0.9700150023, 1e-10)
    plant = relicheck.load(path, set={"mixing": True, "element.*.max_units": 5}).to_dict()
    ways = []
    for entry in plant["element"]:
        counts = np.array(designs({"element": [entry], "mixing": True}))[:, 0]
        q = [option["unavailability"] for option in entry["option"]]
        uses = [list(option["uses"].values()) for option in entry["option"]]
        ways.append(list(zip(np.prod(q**counts, axis=1), counts @ uses, strict=True)))
    mixed = best(path, mixing=True)
    assert mixed.measures["output"].value == close(milp_output(plant, ways))
    assert mixed.decision["proven"]


@pytest.mark.slow
def test_two_hundred_elements_and_two_limits_agree_with_highs():
    goal = {"maximize": "output", "limits": {"cost": 3400.5, "space": 3650}}
    plant = {**large_plant("product", max_units=6), "goal": goal}
    ways = [
        [(e["unavailability"] ** x, x * np.array(list(e["uses"].values()))) for x in range(1, 7)]
        for e in plant["element"]
    ]
    solution = best(plant)
    assert solution.decision["proven"]
    assert solution.measures["output"].value == close(milp_output(plant, ways), 1e-11)


def test_amounts_that_meet_a_limit_or_a_target_but_for_rounding_do_meet_it():
    pair = element("a", 0.1, cost=0.1), element("b", 0.1, cost=0.2)
    tight = best(plant_of(*pair, goal={"maximize": "output", "limits": {"cost": 0.3}}))
    assert tight.decision["uses"] == {"cost": 0.3}
    goal = {"minimize": "cost", "output": 0.99999999}
    assert best(plant_of(pair[0], full_output=1, goal=goal)).decision["units"] == {"a": 8}


def test_useless_units_are_not_bought():
    elements = element("sure", 0), element("idle", 0.3, output_when_down=100), element("a", 0.1)
    plant = plant_of(*elements, goal={"maximize": "output", "limits": {"cost": 40}})
    assert best(plant).decision["units"] == {"sure": 1, "idle": 1, "a": 38}


def test_of_equally_cheap_designs_the_best_is_chosen():
    plant = plant_of(element("a", 0.1), element("b", 0.11), goal={"minimize": "cost", "output": 85})
    assert best(plant).decision["units"] == {"a": 1, "b": 2}


def test_a_measured_state_can_make_a_spare_harmful():
    plant = plant_of(
        element("a", 0.5, max_units=3, output_when_down=95),
        element("b", 0.5, max_units=1),
        state=[{"down": ["a", "b"], "output": 90}],
        goal={"maximize": "output"},
    )
    assert best(plant).decision["units"] == {"a": 1, "b": 1}


@pytest.mark.parametrize("factor", [1e-7, 1 / 3, 1e9])
@pytest.mark.parametrize("kind", GOALS)
def test_the_unit_of_money_changes_nothing(kind, factor):
    plant = seeded_plant("product", kind, 0)

    def scaled(value, key=""):
        if isinstance(value, dict):
            return {name: scaled(inner, name) for name, inner in value.items()}
        if isinstance(value, list):
            return [scaled(inner) for inner in value]
        money = key in ("cost", "output", "full_output", "output_when_down", "unit_capacity")
        return value * factor if money else value

    assert best(scaled(plant)).decision["units"] == best(plant).decision["units"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal.limits.cost": 50}, "cost is 50, but the smallest design already uses 86"),
        ({"goal": {"maximize": "output"}}, "max_units is missing and the goal has no limits"),
        ({"element.feeder.uses.cost": 0}, '"feeder": max_units is missing and its units use no'),
        ({"goal": {"minimize": "cost", "output": 600}}, "must be below full_output"),
        ({"goal": {"minimize": "cost", "output": 500}}, "never give all"),
        (
            {"goal": {"minimize": "cost", "output": 498.9, "limits": {"cost": 86}}},
            r"gives 414\.708.* or allow cost 189",
        ),
        (
            {"goal": {"minimize": "cost", "output": 499}, "element.*.max_units": 2},
            r"the best design gives 494\.77",
        ),
    ],
)
@pytest.mark.parametrize("method", ["precise", "published"])
def test_an_impossible_goal_says_what_it_would_take(changes, message, method):
    with pytest.raises(relicheck.InputError, match=message):
        optimize(relicheck.load("ore-mill", set=changes), Request(method))


def test_limits_that_clash_and_a_missing_goal(cases):
    makes = [
        {"name": "a", "unavailability": 0.1, "uses": {"cost": 1, "space": 5}},
        {"name": "b", "unavailability": 0.1, "uses": {"cost": 7, "space": 1}},
    ]
    goal = {"maximize": "output", "limits": {"cost": 2, "space": 2}}
    with pytest.raises(relicheck.InputError, match="other limits the smallest design uses 7"):
        best(plant_of({"name": "pump", "option": makes}, goal=goal))
    with pytest.raises(relicheck.InputError, match="goal is missing"):
        best(cases / "three-stages.toml")


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("rule", RULES)
def test_the_frontier_equals_brute_force(rule, whole, monkeypatch):
    if not whole:
        monkeypatch.setattr("relicheck.analytic.models.redundancy.pareto._MAX_WIDTH", 1)
    plant = seeded_plant(rule, "output", 1)
    solution = best(plant, tables=True)
    rows, most_space = solution.tables["frontier"], plant["goal"]["limits"]["space"]
    fitting = [design for design in designs(plant) if used(plant, design, "space") <= most_space]
    front = {}
    for cost, loss in sorted((float(used(plant, d, "cost")), lost(plant, d)) for d in fitting):
        if cost <= rows[-1]["used"] and loss < min(front.values(), default=math.inf):
            front[cost] = loss
    assert len(rows) == len(front) if whole else 3 < len(rows) < len(front)
    for row in rows:
        assert row["lost_output"] == close(front[row["used"]])
        assert lost(plant, as_design(row)) == close(row["lost_output"])
    assert [row["units"] for row in rows if row["optimum"]] == [solution.decision["units"]]


@pytest.mark.parametrize("kind", GOALS)
def test_alternatives_meet_the_goal_and_are_no_better(kind):
    plant = seeded_plant("additive", kind, 2)
    if kind == "cost":  # its target and limits together leave a single neighbour
        plant["goal"]["limits"] = {}
    decision = best(plant).decision
    scenario = relicheck.load(plant).with_decision(decision)
    neighbours = list(alternatives(scenario).values())
    assert len({as_design(other) for other in [decision, *neighbours]}) == len(neighbours) + 1 > 3
    for neighbour in neighbours:
        design = as_design(neighbour)
        assert score(plant, as_design(decision)) <= score(plant, design) < math.inf
        worth = objective(scenario, neighbour, {"lost_output": lost(plant, design)})
        assert worth.feasible
        assert worth.larger_is_better == (kind == "profit")
        value = plant["full_output"] - worth.value if kind == "profit" else worth.value
        assert value == close(score(plant, design))
    assert objective(scenario, decision, {"output": 0}).feasible == (kind != "cost")
