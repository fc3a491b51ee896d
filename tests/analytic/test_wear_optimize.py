"""The best period, the baselines of the best policy, and the decisions near it."""

import math

import numpy as np
import pytest
from scipy import optimize as scalar
from scipy import special
from support.wear_scenarios import LEAVE, RENEW, REPLACE, one_subsystem, renew_from

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.wear import alternatives, objective, optimize, precise, solve
from relicheck.analytic.scalar_optimization import maximize

QUICK = Request(accuracy=1e-3, tables=False)


def income(scenario, decision=None, request=QUICK):
    return solve(scenario.with_decision(decision or {}), request).measures["income_rate"].value


def gains(solution):
    return {row["over"]: row for row in solution.tables["gains"]}


def searched(low, high, cost=3, mode="wait", **keys):
    top = {"inspection_cost": cost, "on_failure": mode, "goal": {"period": [low, high]}}
    return one_subsystem(top=top, **keys)


@pytest.fixture(scope="module")
def mill():
    scenario = relicheck.load("mill-wear")
    return scenario, optimize(scenario, Request())


@pytest.mark.slow
def test_the_mills_best_period(mill):
    _, best = mill
    assert best.converged
    assert best.decision["outcome"] == "optimum"
    assert best.decision["period"] == pytest.approx(442.69, rel=0.005)
    assert best.measures["income_rate"].value == pytest.approx(138.794225, rel=1e-5)


@pytest.mark.slow
def test_no_neighbour_of_the_best_decision_is_better(mill):
    scenario, best = mill
    nearby = alternatives(scenario.with_decision(best.decision))
    assert len(nearby) == 6
    most = objective(scenario, best.decision, {k: v.value for k, v in best.measures.items()})
    assert most.larger_is_better
    assert all(income(scenario, decision) < most.value for decision in nearby.values())


@pytest.mark.slow
def test_the_mills_baselines_earn_what_their_plans_do_as_policies(mill):
    scenario, best = mill
    for name in ("time-based", "run to failure"):
        plans = [row for row in best.tables["timetables"] if row["rival"] == name]
        assert {plan["every"] for plan in plans} <= {1, None}
        policy = {
            plan["subsystem"]: {
                "working": [[0, plan["planned"] or "leave"]],
                "failed": [[0, plan["repair"]]],
            }
            for plan in plans
        }
        row = gains(best)[name]
        earned = income(scenario, {"period": row["period"], "policy": policy}, Request())
        assert abs(row["income_rate"] - earned) <= row["error"] < 0.01 * row["gain"]


def test_reading_wear_gains_nothing_when_time_tells_it():
    """At a fixed speed a threshold is an age, here of several inspections."""
    scenario = one_subsystem(wear_speed={"dist": "fixed", "value": 0.05}, policy=renew_from(0.5))
    best = optimize(scenario, Request())
    rows, plan = gains(best), best.tables["timetables"][0]
    threshold = best.decision["policy"]["a"]["working"][1][0]
    assert plan["every"] == math.ceil(-math.log1p(-threshold) / math.log(1.05)) > 2
    assert plan["by_age"]
    assert abs(rows["time-based"]["gain"]) <= rows["time-based"]["error"] < 0.01
    assert rows["given policy"]["income_rate"] == pytest.approx(income(scenario), rel=1e-4)
    assert 1 < rows["given policy"]["gain"] < rows["run to failure"]["gain"]


def test_the_calendar_wins_when_a_repair_removes_no_wear():
    scenario = one_subsystem(
        0.1, failure={"rate": 0.5}, action=[LEAVE, RENEW, REPLACE | {"keeps": 1}]
    )
    plan = optimize(scenario, Request()).tables["timetables"][0]
    assert plan["every"] > 1
    assert not plan["by_age"]


def test_a_graded_machine_gains_over_running_to_failure():
    """Tijms gives 0.5128 a day, or 20/39, for the rule that never services."""
    scenario = relicheck.load("graded-machine")
    best = optimize(scenario, Request())
    assert gains(best)["run to failure"]["gain"] == pytest.approx(20 / 39 - 95 / 219)
    nearby = alternatives(scenario.with_decision(best.decision))
    assert "machine: service in grade fair" in nearby
    assert all(income(scenario, decision) < -95 / 219 for decision in nearby.values())


@pytest.mark.slow
def test_the_highest_of_several_peaks_is_found():
    """Two subsystems want renewing at different ages, which whole numbers of periods must hit."""
    speeds, counts = {"a": 0.3, "b": 0.045}, np.arange(1, 60)[:, None]

    def exact(periods):
        best = [
            (100 * np.log1p(speed * periods) / speed * (1 - (1 + speed * periods) ** -counts)
             / (1 - 1 / (1 + speed * periods)) - 30) / (counts * periods)
            for speed in speeds.values()
        ]  # fmt: skip
        return sum(rates.max(axis=0) for rates in best) - 0.3 / periods

    periods = np.geomspace(0.4, 6, 4000)
    curve = exact(periods)
    assert np.sum((curve[1:-1] > curve[2:]) & (curve[1:-1] > curve[:-2])) >= 3
    data = searched(0.4, 6, cost=0.3, failure={"rate": 0}).to_dict()
    data["subsystem"] = [
        data["subsystem"][0] | {"name": name, "wear_speed": {"dist": "fixed", "value": speed}}
        for name, speed in speeds.items()
    ]
    best = optimize(relicheck.load(data), Request(tables=False))
    assert best.decision["period"] == pytest.approx(periods[curve.argmax()], rel=0.02)
    assert best.measures["income_rate"].value == pytest.approx(curve.max(), rel=1e-4)


@pytest.mark.parametrize("phase", np.linspace(0, 1, 7))
def test_the_search_finds_the_best_of_many_policies(phase):
    tops, heights = np.exp(np.arange(12) * 0.3 + phase), 0.02 * np.cos(np.arange(12) * 2.4 + phase)

    def curve(period):
        return float(np.max(heights - 5 * (period / tops + tops / period)))

    best, _, _ = maximize(curve, 0.5, 100, ideal=0, accuracy=1e-5)
    assert best == pytest.approx(tops[heights.argmax()], rel=0.005)


def test_the_published_search_keeps_the_best_period_of_its_cells():
    scenario = searched(0.5, 8, cost=9).changed({"cells": 20})
    best = optimize(scenario, Request("published"))
    cells = Request("published", 1e-8)
    truth = scalar.minimize_scalar(
        lambda period: -income(scenario, {"period": period}, cells), bounds=(0.5, 8)
    )
    steps = best.tables["search"]
    assert [row["period"] for row in steps[:5]] == pytest.approx(np.linspace(0.5, 8, 5))
    assert best.converged
    assert best.decision["period"] == pytest.approx(truth.x, rel=0.02)
    for row in steps[::7]:
        earned = income(scenario, {"period": row["period"]}, cells)
        assert row["low"] - 1e-3 <= earned <= row["high"] + 1e-3
    assert not all(row["kept"] for row in steps)


@pytest.mark.parametrize(("low", "high", "period"), [(0.05, 0.1, 0.1), (6, 9, 6)])
def test_a_limit_of_the_search_is_reported(low, high, period):
    best = optimize(searched(low, high), QUICK)
    assert (best.decision["period"], best.decision["outcome"]) == (period, "at-limit")
    assert "end of the search" in best.notes[0]


def test_inspections_that_cannot_help_never_pay():
    best = optimize(searched(1, 5, mode="inspect", failure={"rate": 0.1}, income=[[0, 100]]), QUICK)
    assert best.decision["outcome"] == "never"


def test_a_range_of_too_short_periods_is_a_limit_and_not_never():
    best = optimize(searched(0.01, 0.02, mode="inspect"), QUICK)
    assert best.measures["income_rate"].value < 0
    assert best.decision["outcome"] == "at-limit"


def test_periods_must_cover_the_longest_action():
    actions = [LEAVE, RENEW, REPLACE | {"duration": 0.9}]
    best = optimize(searched(0.1, 2, action=actions), QUICK)
    assert best.decision["period"] >= 0.9
    assert "Periods below 0.9 were not searched" in best.notes[0]
    with pytest.raises(relicheck.InputError, match=r"the longest takes 0\.9"):
        optimize(searched(0.1, 0.5, action=actions), QUICK)


@pytest.mark.slow
def test_the_work_grows_linearly_with_the_subsystems(monkeypatch):
    sizes, original = [], precise.Discretised

    def counted(*arguments):
        model = original(*arguments)
        sizes[-1] += model.mdp.transitions.size
        return model

    monkeypatch.setattr(precise, "Discretised", counted)
    for copies in (1, 3):
        data = searched(1, 3, cost=3 * copies).to_dict()
        data["subsystem"] = [data["subsystem"][0] | {"name": str(n)} for n in range(copies)]
        sizes.append(0)
        optimize(relicheck.load(data), QUICK)
    assert sizes[1] == pytest.approx(3 * sizes[0], rel=0.05)


def test_a_given_policy_without_a_rate_does_not_stop_the_search():
    weld = REPLACE | {"name": "weld", "keeps": 1}
    policy = {"working": [[0, "leave"]], "failed": [[0, "weld"]]}
    top = {"on_failure": "inspect"}
    scenario = one_subsystem(top=top, action=[LEAVE, RENEW, REPLACE, weld], policy=policy)
    best = optimize(scenario, Request(accuracy=1e-3))
    assert set(gains(best)) == {"time-based", "run to failure"}
    assert "no long-run rate" in best.notes[0]


@pytest.mark.parametrize("accuracy", [1e-3, 1e-4])
def test_short_runs_do_not_lure_a_threshold_across_a_wide_cell(accuracy):
    """With tiny steps y = -ln(1 - wear) grows evenly, and renewing at y earns a closed form."""
    speed = {"dist": "uniform", "low": 0, "high": 2e-5}
    actions = [LEAVE, RENEW | {"cost": 15000}, REPLACE]
    scenario = one_subsystem(wear_speed=speed, failure={"rate": 0}, action=actions)
    y = np.linspace(0.01, 0.2, 2000)
    most = np.max((100 * -np.expm1(-y) - 0.15) / y)
    assert income(scenario, request=Request(accuracy=accuracy)) == pytest.approx(most, rel=accuracy)


AGEING = {
    "wear_speed": {"dist": "fixed", "value": 0},
    "failure": {"dist": "weibull", "scale": 1000, "shape": 2.5},
    "income": [[0, 0]],
}
REPLACEMENTS = [RENEW | {"cost": 1}, REPLACE | {"cost": 5}]


@pytest.mark.parametrize("extra", [[], [LEAVE]], ids=["only replacing", "or leaving"])
def test_running_to_failure_is_never_renewed_by_an_inspection(extra):
    scenario = searched(50, 3000, 0, "inspect", action=[*extra, *REPLACEMENTS], **AGEING)
    row = gains(optimize(scenario, Request()))["run to failure"]
    assert row["period"] is None
    assert row["income_rate"] == pytest.approx(-5 / (1000 * math.gamma(1.4)), rel=1e-6)


def test_the_time_based_baseline_is_barlow_and_proschans_age_replacement():
    def cost(age):
        uptime = 1000 * math.gamma(1.4) * special.gammainc(0.4, (age / 1000) ** 2.5)
        return (1 - 4 * math.expm1(-((age / 1000) ** 2.5))) / uptime

    scenario = searched(50, 3000, 0, "inspect", action=REPLACEMENTS, **AGEING)
    best = optimize(scenario, Request())
    rows, least = gains(best), scalar.minimize_scalar(cost, bounds=(50, 3000)).fun
    assert rows["time-based"]["income_rate"] == pytest.approx(-least, rel=1e-4)
    assert rows["given period"]["income_rate"] == pytest.approx(-cost(1), rel=1e-4)
    assert [row["routine"] for row in best.tables["timetables"]] == ["renew", None]


@pytest.mark.parametrize(
    "keys", [AGEING, {"action": [RENEW, REPLACE]}], ids=["Weibull clock", "no action leaves it"]
)
def test_there_is_no_running_to_failure_if_the_inspections_that_find_it_renew(keys):
    best = optimize(one_subsystem(**keys), Request(accuracy=1e-3))
    assert set(gains(best)) == {"time-based"}
    assert "no gain over running to failure" in best.notes[0]


def test_running_to_failure_leaves_the_wear_even_if_renewing_is_cheaper():
    dear = one_subsystem(action=[LEAVE | {"cost": 31}, RENEW, REPLACE])
    left = {"policy": {"a": {"working": [[0, "leave"]], "failed": [[0, "replace"]]}}}
    row = gains(optimize(dear, Request()))["run to failure"]
    assert row["income_rate"] == pytest.approx(income(dear, left, Request()), rel=1e-3)


def test_a_graded_machine_runs_to_failure_without_care_that_is_listed_first():
    actions = [
        {"name": "grease", "when": "up", "cost": 1, "next": {"up": 0.99, "down": 0.01}},
        {"name": "run", "when": "up", "next": {"up": 0.75, "down": 0.25}},
        {"name": "repair", "when": "down", "cost": 100, "next": {"up": 1}},
    ]
    machine = {"name": "a", "grades": ["up", "down"], "action": actions}
    best = optimize(
        relicheck.load({"model": "wear", "period": 1, "subsystem": [machine]}), Request()
    )
    assert gains(best)["run to failure"]["income_rate"] == pytest.approx(-100 / (4 + 1))


@pytest.mark.parametrize("work", [solve, optimize])
@pytest.mark.parametrize(("shape", "warnings"), [(2.5, 1), (1, 0)])
def test_a_weibull_clock_that_doing_nothing_restarts_is_pointed_out(work, shape, warnings):
    scenario = one_subsystem(**AGEING | {"failure": AGEING["failure"] | {"shape": shape}})
    assert sum("doing nothing renews" in note for note in work(scenario, QUICK).notes) == warnings
