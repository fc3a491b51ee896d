"""The choice of counts, crews and test intervals, against solving every design."""

import itertools
import math

import numpy as np
import pytest

import relicheck
from relicheck.analytic.contract import Request, Solution, Value
from relicheck.analytic.knapsack import best_first
from relicheck.analytic.models.system import SOLVER, solve
from relicheck.analytic.models.system.optimizer import search
from relicheck.analytic.models.system.optimizer.designs import variables_of


def block(name, mttf, cost, **keys):
    return {"name": name, "mttf": mttf, "mttr": 10, "cost": cost, "max_count": 3, **keys}


def proof_test(first=None):
    keys = {"interval": 100, "min_interval": 100, "max_interval": 300, "cost": 1}
    return keys | ({"first": first} if first else {})


PLANTS = {
    "series": {"unit": [block("A", 300, 5), block("B", 900, 3, crews=1, max_crews=2)]},
    "shared crews": {
        "crews": 1,
        "unit": [block("A", 100, 5, running=1), block("B", 200, 3)],
        "goal": {"max_crews": 3},
    },
    "tests": {
        "unit": [
            block("A", 900, 5, test=proof_test(), max_count=2),
            block("B", 2000, 3, test=proof_test(50), max_count=2, beta=0.1),
        ]
    },
    "diagram": {
        "diagram": [["in", "A", "C", "out"], ["in", "B", "C"]],
        "unit": [block("A", 50, 2), block("B", 80, 3), block("C", 400, 7)],
    },
}


def scenario_of(name, **goal):
    goal |= {"crew_cost": 2, "service_life": 600} | PLANTS[name].get("goal", {})
    return relicheck.load({"model": "system", **PLANTS[name], "goal": goal})


def every_design(scenario):
    """Each one's cost and unavailability, through `--set` alone."""
    ranges = {"crews": [1, 2, 3]} if scenario.crews else {}
    for unit in scenario.unit:
        ranges[f"unit.{unit.name}.count"] = range(1, unit.max_count + 1)
        ranges |= {f"unit.{unit.name}.crews": [1, 2]} if unit.crews else {}
        ranges |= {f"unit.{unit.name}.test.interval": [100, 200, 300]} if unit.test else {}
    for values in itertools.product(*ranges.values()):
        changes = dict(zip(ranges, values, strict=True))
        if scenario.unit[1].test:
            changes["unit.B.test.first"] = changes["unit.B.test.interval"] / 2
        plant = scenario.changed(changes)
        cost = 2 * (plant.crews or 0)
        for unit in plant.unit:
            tests = 600 / unit.test.interval if unit.test else 0
            cost += unit.count * (unit.cost + tests) + 2 * (unit.crews or 0)
        request = Request(measures=frozenset(["unavailability"]), tables=False)
        yield cost, solve(plant, request).measures["unavailability"].value


def optimum(scenario):
    solution = SOLVER.optimizer.optimize(scenario, Request(measures=frozenset(["unavailability"])))
    return solution.decision, solution.measures["unavailability"].value


@pytest.mark.parametrize("name", PLANTS)
def test_the_optimum_is_that_of_all_designs(name):
    designs = list(every_design(scenario_of(name, budget=1)))
    for share in (0.2, 0.6):
        budget = float(np.quantile([cost for cost, _ in designs], share))
        decision, value = optimum(scenario_of(name, budget=budget))
        assert decision["proven"]
        assert decision["designs"] == len(designs)
        assert decision["cost"] <= budget
        assert value == pytest.approx(min(v for cost, v in designs if cost <= budget), rel=1e-4)

        target = 1.001 * float(np.quantile([value for _, value in designs], share))
        decision, value = optimum(scenario_of(name, max_unavailability=target))
        assert decision["proven"]
        assert value <= target
        assert decision["cost"] == pytest.approx(min(cost for cost, v in designs if v <= target))


def test_a_long_series_is_proven_from_few_solves():
    units = [block(f"U{n}", 1000, 1) for n in range(40)]
    down = 10 / 1010
    # Thirty blocks of three units and ten of two just meet it.
    target = 1.001 * (1 - (1 - down**3) ** 30 * (1 - down**2) ** 10)
    decision, _ = optimum(
        relicheck.load({"model": "system", "unit": units, "goal": {"max_unavailability": target}})
    )
    assert (decision["cost"], decision["proven"], decision["designs"]) == (110, True, 3**40)
    assert decision["solved"] <= 1 + search.MAX_TIES


@pytest.mark.parametrize("goal", [{"budget": 30}, {"max_unavailability": 2e-4}])
def test_a_search_that_is_cut_short_says_how_far_it_looked(goal, monkeypatch):
    scenario = scenario_of("diagram", **goal)
    best, least = optimum(scenario)
    monkeypatch.setattr(search, "MAX_BLOCK_SOLVES", 0)
    monkeypatch.setattr(search, "MIN_SOLVES", 5)
    result = relicheck.optimize(scenario)
    decision = result.decision
    assert not decision["proven"]
    assert not result.converged
    assert any("not proven optimal" in note for note in result.notes)
    assert "not proven" in str(result)
    found = result.measures["unavailability"].analytic if "budget" in goal else decision["cost"]
    assert found * (1 - decision["gap"]) <= (least if "budget" in goal else best["cost"]) <= found


def test_a_mission_and_an_output_can_be_the_goal():
    lamp = {"name": "lamp", "mttf": 10, "cost": 1, "max_count": 9}
    mission = {"model": "system", "horizon": 5, "unit": [lamp]}
    needed = math.ceil(math.log(0.01) / math.log(1 - math.exp(-0.5)))
    found = relicheck.optimize(mission | {"goal": {"max_unreliability": 0.01}})
    assert found.decision["count"] == {"lamp": needed}

    pump = block("pump", 90, 1, capacity=50, max_count=6)
    plant = {"model": "system", "demand": 100, "unit": [pump]}
    # Three pumps lose 50 × 0.027 + 100 × 0.001, and four lose 0.19.
    assert relicheck.optimize(plant | {"goal": {"max_lost_output": 1.4}}).decision["cost"] == 4
    within = relicheck.optimize(plant | {"goal": {"budget": 3, "minimize": "lost_output"}})
    assert within.measures["lost_output"].analytic == pytest.approx(1.45)


def test_a_design_that_is_no_valid_system_is_passed_over():
    plant = {"model": "system", "needed": 2, "unit": [block("A", 100, 1, count=2)]}
    decision = relicheck.optimize(plant | {"goal": {"max_unavailability": 0.5}}).decision
    assert (decision["count"], decision["proven"]) == ({"A": 2}, True)


def test_a_decision_keeps_tests_staggered_and_their_range_in_place():
    scenario = scenario_of("tests", budget=1).changed({"unit.B.test.min_interval": None})
    test = scenario.with_decision({"interval": {"B": 300}}).unit[1].test
    assert (test.interval, test.first, test.min_interval, test.max_interval) == (300, 150, 100, 300)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (scenario_of("series", budget=1), "no design is within it: the cheapest costs 10"),
        (scenario_of("series", max_unavailability=1e-9), "no design meets it: the costliest gives"),
        (relicheck.load("standby-power"), "goal is missing"),
        (relicheck.load("standby-power", set={"goal.budget": 1}), "nothing has a range"),
    ],
)
def test_a_goal_that_cannot_be_met_is_refused(scenario, words):
    with pytest.raises(relicheck.InputError, match=words):
        relicheck.optimize(scenario)


@pytest.mark.parametrize("max_front", [20_000, 2])
def test_choices_are_ranked_as_by_listing_them(max_front, monkeypatch):
    monkeypatch.setattr("relicheck.analytic.knapsack._MAX_FRONT", max_front)
    weights, costs = np.random.default_rng(0).random((2, 5, 3))
    listed = sorted(
        (costs[range(5), choice].sum(), choice)
        for choice in itertools.product(range(3), repeat=5)
        if weights[range(5), choice].sum() <= 2
    )
    *ranked, end = best_first(list(weights), list(costs), 2)
    assert [choice for _, choice in ranked] == [choice for _, choice in listed]
    assert end == (math.inf, None)


def test_a_design_that_meets_its_target_only_within_a_large_error_is_not_taken():
    def rough(scenario, request):
        """One crew seems to do, but may not."""
        value = Value(0.9e-3, 0.5e-3) if scenario.crews == 1 else Value(1e-4, 0.0)
        return Solution({"unavailability": value})

    goal = {"max_unavailability": 1e-3, "max_crews": 2, "crew_cost": 1}
    unit = {"name": "A", "count": 3, "mttf": 100, "mttr": 10}
    plant = relicheck.load({"model": "system", "crews": 1, "unit": [unit], "goal": goal})
    found = search.Search(plant, plant.goal, variables_of(plant, plant.goal), rough, Request())
    found.run()
    assert (found.best.design, found.is_proven) == ((2,), False)
