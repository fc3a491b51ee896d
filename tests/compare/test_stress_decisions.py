"""Which decision each finding is about, and regret against searches by brute force."""

import dataclasses
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import relicheck
from relicheck.analytic.models import inspection

# Each unit is down a third of the time. Two are installed, and the budget pays for three.
PUMPS = {
    "model": "redundancy",
    "full_output": 1,
    "element": [
        {
            "name": "pump",
            "units": 2,
            "life": {"dist": "exponential", "mean": 2},
            "repair": {"dist": "exponential", "mean": 1},
            "uses": {"cost": 1},
        }
    ],
    "goal": {"maximize": "output", "limits": {"cost": 3}},
}
# The cost rate is 500 / δ + 5 δ: least at δ = 10.
LINE = {
    "model": "inspection",
    "period": 40,
    "line": {
        "length": 1,
        "damage_rate": 1,
        "inspection_cost": 500,
        "repair_cost": 0,
        "loss_rate": 10,
    },
    "goal": {"period": [1, 100]},
}
VALVE = {
    "model": "inspection",
    "period": 30,
    "object": [
        {
            "name": "valve",
            "life": {"dist": "exponential", "mean": 100},
            "prevention_cost": 10,
            "repair_cost": 100,
            "loss_rate": 20,
        }
    ],
    "goal": {"period": [1, 200]},
}


def by(rows, key):
    return {row[key]: row for row in rows}


def text(result):
    return " ".join(str(result).split())


def regrets(scenario, only="regret", **options):
    result = relicheck.stress(scenario, only=only, **{"runs": 256, **options})
    return by(result.tables["regret_by_world"], "world")


def test_each_design_has_its_own_breaking_points(tmp_path):
    result = relicheck.stress(PUMPS, only="assumptions", tolerance=0.1, max_events=1e9)
    installed = by(result.tables["assumptions"], "assumption")["crews"]
    recommended = by(result.tables["recommended_assumptions"], "assumption")["crews"]
    assert (installed["design"], installed["holds_at"]) == ("installed", 2)
    assert (recommended["design"], recommended["fails_at"]) == ("recommended", 2)
    # With one crew the machine-repair queue is all down 1/5 and 3/19 of the time.
    assert installed["gap_low"] < 9 / 5 - 1 < installed["gap_high"]
    assert recommended["gap_low"] < 27 * 3 / 19 - 1 < recommended["gap_high"]
    best = result.designs["recommended"]
    assert best["choices"] == {"units": {"pump": 3}}
    assert best["measures"]["lost_output"]["analytic"] == pytest.approx(1 / 27)
    findings = result.to_dict()["findings"]
    result.save(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for design, crews in (("installed", 2), ("recommended", 3)):
        assert f"The worst is no queue for repair, for the {design} design" in report
        told = f"for the {design} design: the model holds when the number of crews is {crews} or"
        assert sum(told in sentence for sentence in findings) == 1


def test_each_plan_has_its_own_breaking_points():
    result = relicheck.stress(LINE, only="assumptions", tolerance=0.05, runs=20_000)
    # A blind share of 10% multiplies the losses, 5 δ, by 2.8.
    for table, period in (("assumptions", 40), ("recommended_assumptions", 10)):
        row = by(result.tables[table], "assumption")["blind_share"]
        assert row["gap_low"] < 1.8 * 5 * period / (500 / period + 5 * period) < row["gap_high"]
    assert "for the recommended plan" in text(result)


def test_every_row_and_table_names_its_design():
    spread = {"element.pump.life.mean": {"dist": "uniform", "low": 1, "high": 3}}
    parts = ["assumptions", "laws", "regret", "inputs", "uncertain"]
    vary = {"full_output": [1, 2]}
    result = relicheck.stress(
        PUMPS | {"uncertain": spread}, only=parts, vary=vary, draws=8, runs=128, tolerance=0.2
    )
    for name, rows in result.tables.items():
        design = "recommended" if name.startswith(("recommended", "regret")) else "installed"
        assert {row["design"] for row in rows} == {design}, name
    for title in ("Inputs of", "lost_output of", "With uncertain inputs for"):
        assert f"{title} the installed design" in text(result)


def test_an_installed_policy_that_is_the_best_is_studied_once():
    result = relicheck.stress("graded-machine", only="regret", runs=128)
    assert result.installed_is_recommended
    assert "The installed policy is also the recommended one" in text(result)
    idle = {"good": "run", "fair": "run", "poor": "run"}
    scenario = relicheck.load("graded-machine", set={"subsystem.machine.policy": idle})
    result = relicheck.stress(scenario, only="regret", runs=128)
    assert not result.installed_is_recommended
    # Tijms, A First Course in Stochastic Models, example 6.1.1.
    rates = [one["measures"]["income_rate"]["analytic"] for one in result.designs.values()]
    assert rates == pytest.approx([-0.5128, -0.4338], abs=5e-5)


def pipeline_cost(period, every, blind):
    """The bundled pipeline by renewal-reward, with a share of failures 10 times harder to find."""

    def missed(detection):
        return (1 - blind) * (1 / detection - 1) + blind * (10 / detection - 1)

    def repaired(interval, survival, mean, detection, look, repair, loss):
        ages = np.multiply.outer(interval, np.arange(1, 3000))
        down = interval * (1 + survival(ages).sum(axis=-1) + missed(detection)) - mean
        return look / interval + (repair + loss * down) / (mean + down)

    valve, river, trap, line = (np.multiply.outer(own, period) for own in every)
    broken = -np.expm1(-valve / 900)
    items = (
        (1200 * (1 - broken) + 9000 * broken + 350 * (valve - 900 * broken)) / valve,
        repaired(
            river,
            lambda t: np.exp(-((t / 4000) ** 2.5)),
            4000 * math.gamma(1.4),
            0.9,
            7000,
            60000,
            900,
        ),
        repaired(trap, lambda t: np.exp(-t / 700), 700, 0.7, 300, 2500, 40),
        1800 / line + 0.006 * (22000 + 400 * line * (0.5 + missed(0.8))),
    )
    return 2500 / period + sum(item.min(axis=0) for item in items)


@pytest.mark.slow
def test_regret_is_against_the_best_plan_of_all():
    result = relicheck.stress("pipeline", only="regret", runs=12_800)
    period, every = result.decision["period"], [[n] for n in result.decision["every"].values()]
    own = pipeline_cost(np.array(period), every, 0.1)
    best = pipeline_cost(np.arange(15, 80, 0.25), [range(1, 13)] * 4, 0.1).min()
    row = by(result.tables["regret_by_world"], "world")["blind_share"]
    assert row["regret"] == pytest.approx(own - best, abs=0.01)
    assert row["low"] <= row["regret"] <= row["high"] < row["low"] + 0.1
    assert not row["lower_bound"]
    # The simulator, which obeys [reality] itself, confirms the cost that was searched.
    nearby = by(
        (row for row in result.tables["regret"] if row["world"] == "blind_share"), "alternative"
    )
    shorter = nearby["a period 20% shorter"]
    assert (
        shorter["low"] < own - pipeline_cost(np.array(0.8 * period), every, 0.1) < shorter["high"]
    )
    assert max(one["gain"] for one in nearby.values()) < 0.85 * row["regret"]


def test_regret_under_reality_set_and_the_worlds_that_give_only_a_bound():
    scenario = relicheck.load(LINE, set={"reality.set": {"line.loss_rate": 1000}})
    result = relicheck.stress(scenario, only="regret", runs=2560)
    rows = by(result.tables["regret_by_world"], "world")
    # The cost is really 500 / δ + 500 δ: 5,050 at δ = 10, and 1,000 at δ = 1.
    assert rows["as given"]["regret"] == pytest.approx(4050, rel=1e-4)
    assert {world for world, row in rows.items() if row["lower_bound"]} == {"period_jitter"}
    assert rows["period_jitter"]["alternative"] == "half the period"
    assert 'A figure with "or more" is a lower bound' in text(result)


def test_regret_under_a_swapped_distribution():
    result = relicheck.stress(VALVE, only=["laws", "regret"], runs=256)
    row = result.tables["regret_by_world"][-1]
    assert row["world"] == "object.valve.life is Weibull, shape 0.7"
    ages = np.linspace(0, 200, 200_001)[1:]
    broken = -np.expm1(-((ages * math.gamma(1 + 1 / 0.7) / 100) ** 0.7))
    cost = (10 + 90 * broken + 20 * (np.cumsum(broken) - broken / 2) * ages[0]) / ages
    own = np.interp(result.decision["period"], ages, cost)
    assert row["regret"] == pytest.approx(own - cost.min(), rel=1e-3)


def test_regret_of_a_design_is_against_every_design():
    def element(name, down):
        return {"name": name, "unavailability": down, "uses": {"cost": 1}}

    def loss(units, downs):
        return 1 - math.prod(1 - down**n for n, down in zip(units, downs, strict=True))

    scenario = {
        "model": "redundancy",
        "full_output": 1,
        "element": [element("a", 0.4), element("b", 0.001)],
        "goal": {"maximize": "output", "limits": {"cost": 8}},
        "reality": {"set": {"element.a.unavailability": 0.05, "element.b.unavailability": 0.5}},
    }
    designs = [pair for pair in itertools.product(range(1, 8), repeat=2) if sum(pair) <= 8]
    chosen = min(designs, key=lambda units: loss(units, (0.4, 0.001)))
    real = [loss(units, (0.05, 0.5)) for units in (chosen, *designs)]
    assert regrets(scenario)["as given"]["regret"] == pytest.approx(real[0] - min(real))


def test_regret_of_a_policy_is_against_every_policy():
    dear = {"subsystem.machine.action.service.cost": 100}
    scenario = relicheck.load("graded-machine", set={"reality.set": dear})
    rates = {
        actions: relicheck.solve(
            relicheck.load(
                "graded-machine",
                set=dear
                | {
                    "subsystem.machine.policy": dict(
                        zip(("good", "fair", "poor"), actions, strict=True)
                    )
                },
            )
        )
        .measures["income_rate"]
        .analytic
        for actions in itertools.product(("run", "service"), repeat=3)
    }
    expected = max(rates.values()) - rates["run", "run", "service"]
    assert regrets(scenario)["as given"]["regret"] == pytest.approx(expected)


def test_a_world_that_overrides_the_decision_has_no_optimum():
    row = regrets(relicheck.load(LINE, set={"reality.set": {"period": 70}}))["as given"]
    assert (row["regret"], row["lower_bound"]) == (0, True)
    assert "overrides" in row["reason"]


def test_the_regret_of_an_older_result_is_shown_as_a_lower_bound():
    result = relicheck.stress(LINE, only="regret", runs=2560)
    rows = [
        {key: value for key, value in row.items() if key not in ("design", "lower_bound")}
        for row in result.tables["regret"]
    ]
    old = str(dataclasses.replace(result, tables={"regret": rows}, designs={}))
    [line] = [line for line in old.splitlines() if "hard to find" in line]
    assert "half the period" in line
    assert line.endswith("or more")
    assert "Recommended: period 10" in old


def test_a_fault_of_the_solver_is_told_and_the_other_points_go_on(monkeypatch):
    solve = inspection.solve

    def faulty(scenario, request):
        return 1 / 0 if scenario.period > 40 else solve(scenario, request)

    monkeypatch.setattr(inspection, "SOLVER", replace(inspection.SOLVER, solve=faulty))
    result = relicheck.stress(LINE, only="inputs")
    assert by(result.tables["inputs"], "input")["period"]["at_low"] == pytest.approx(500 / 36 + 180)
    # Values that the model does not allow, such as a detection of 1.1, are no faults.
    [note] = [note for note in result.notes if "fault in relicheck" in note]
    assert "1 of 14 points" in note
    assert "ZeroDivisionError" in note
