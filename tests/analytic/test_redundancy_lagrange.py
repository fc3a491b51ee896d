"""The paper's optimisation, against its closed forms and a numerical minimiser."""

import itertools

import numpy as np
import pytest
from scipy import optimize as numerical
from support.redundancy_designs import close, element, plant_of

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.redundancy import optimize

Q, COST = np.array([0.1, 0.05, 0.2, 0.02]), np.array([0.3, 0.5, 0.1, 0.2])
WHEN_DOWN = np.array([0.0, 40, 70, 20])
TARGET = 99.2
GOALS = [
    {"maximize": "output", "limits": {"cost": 3.3}},
    {"minimize": "cost", "output": TARGET},
    {"maximize": "profit"},
]


def published(goal, *more, **changes):
    elements = [
        element(f"e{i}", float(Q[i]), cost=float(COST[i]), output_when_down=float(WHEN_DOWN[i]))
        for i in range(4)
    ]
    scenario = relicheck.load(plant_of(*elements, *more, goal=goal), set=changes)
    return optimize(scenario, Request("published"))


def first_four(solution, key):
    return np.array(list(solution.decision[key].values())[:4])


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("goal", GOALS)
def test_the_closed_forms_and_the_best_neighbour(goal, fixed):
    more = [element("j", 0.005, cost=0.4, max_units=1, output_when_down=30)] if fixed else []
    up, budget = (0.995, 2.9) if fixed else (1, 3.3)
    top = 100 * up + 30 * (1 - up)
    drop, a = top - up * WHEN_DOWN, -COST / np.log(Q)
    s = {
        "output": (budget - a @ np.log(drop / a)) / a.sum(),
        None: -np.log((top - TARGET) / a.sum()),
        "profit": 0,
    }[goal.get("maximize")]
    x = -(np.log(drop / a) + s) / np.log(Q)
    solution = published(goal, *more)
    assert first_four(solution, "continuous") == close(x)

    def badness(units):
        loss, cost = drop @ Q**units, round(COST @ units, 9)
        if "minimize" in goal:
            return top - loss < TARGET, cost, loss
        return (cost > budget, loss) if "limits" in goal else (loss + cost,)

    below = np.floor(first_four(solution, "continuous"))
    corners = [below + up for up in itertools.product([0, 1], repeat=4)]
    assert list(first_four(solution, "units")) == list(min(corners, key=badness))


@pytest.mark.parametrize(("budget", "most"), [(1.4, 9), (3.3, 3), (1.7, 2)])
def test_clamped_units_solve_the_constrained_problem(budget, most):
    goal = {"maximize": "output", "limits": {"cost": budget}}
    x = first_four(published(goal, **{"element.*.max_units": most}), "continuous")
    found = numerical.minimize(
        lambda x: np.log((100 - WHEN_DOWN) @ Q**x),
        np.ones(4),
        method="SLSQP",
        bounds=[(1, most)] * 4,
        constraints={"type": "eq", "fun": lambda x: COST @ x - budget},
        tol=1e-14,
    )
    assert x == pytest.approx(found.x, abs=1e-5)
    assert {1, most} & set(x)


def test_free_sure_and_harmless_elements_leave_the_others_alone():
    more = [
        element("free", 0.1, cost=0, max_units=7),
        element("sure", 0, cost=0),
        element("idle", 0.1, cost=0, output_when_down=100),
    ]
    solution = published(GOALS[0], *more)
    assert list(solution.decision["continuous"].values())[4:] == [7, 1, 1]
    assert first_four(solution, "continuous") == close(
        first_four(published(GOALS[0]), "continuous")
    )


def test_the_ore_mill():
    continuous = optimize(relicheck.load("ore-mill"), Request("published")).decision["continuous"]
    expected = [2.69687738711, 2.08423052676, 3.48478640936, 3.09331580886, 1.96105566946]
    assert list(continuous.values()) == close(expected, 1e-11)


def test_the_comparison_shows_what_the_paper_loses():
    scenario = relicheck.load("ore-mill", set={"goal.limits.cost": 150})
    solution = optimize(scenario, Request())
    exact, paper = solution.tables["comparison"]
    chosen = optimize(scenario, Request("published"))
    assert (exact["units"], paper["units"]) == (
        solution.decision["units"],
        chosen.decision["units"],
    )
    truth = relicheck.solve(scenario.with_decision(paper)).to_dict()["measures"]["lost_output"]
    assert paper["shortfall"] == close(truth["analytic"] - solution.measures["lost_output"].value)
    assert paper["first_order"] == close(chosen.measures["lost_output"].value)
    assert paper["shortfall"] > 0.3
    assert not paper["condition_holds"]


def test_a_limit_beside_the_goal_is_kept():
    solution = published({"maximize": "profit", "limits": {"cost": 1.3}})
    assert solution.decision["uses"]["cost"] <= 1.3
    assert any("No rounding" in note for note in solution.notes)


def test_plants_outside_the_paper_are_refused(cases):
    with pytest.raises(relicheck.InputError, match="does not choose between options"):
        optimize(relicheck.load(cases / "fourteen-stages.toml"), Request("published"))
    with pytest.raises(relicheck.InputError, match='"e0" needs more'):
        published(GOALS[0], **{"element.e0.needed": 2})
