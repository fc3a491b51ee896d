from support.wear_scenarios import RENEW, REPLACE, one_subsystem, renew_from

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.wear import optimize, solve
from relicheck.present.blocks import Grid, Paragraph
from relicheck.present.models.wear.summary import describe, unit


def told(scenario, solution):
    blocks = list(describe(scenario, solution))
    grids = {block.title: block for block in blocks if isinstance(block, Grid)}
    return grids, " ".join(block.text for block in blocks if isinstance(block, Paragraph))


def test_a_given_policy_reads_as_a_rule():
    top = {"time_unit": "d", "on_failure": "inspect"}
    scenario = one_subsystem(7, top, policy=renew_from(0.215))
    grids, text = told(scenario, solve(scenario, Request(accuracy=0.01)))
    assert text == "Inspect every 7 d, and at once after a failure."
    assert grids["Policy"].rows == [
        ["a", "working, below 21.5% wear", "leave"],
        ["", "working, from 21.5% wear", "renew"],
        ["", "failed, at any wear", "replace"],
    ]
    assert grids["Policy"].caption == "The scenario's own policy."
    assert unit(scenario, "failure_rate[a]") == "per d"


def test_grades_that_share_an_action_share_a_line():
    scenario = relicheck.load("graded-machine")
    grids, _ = told(scenario, optimize(scenario, Request()))
    assert grids["Policy"].rows[:2] == [
        ["machine", "new, good, fair", "run"],
        ["", "poor", "service"],
    ]
    assert grids["Gains in income per d"].rows[-1] == [
        "running to failure",
        "1 d",
        "-0.512821",
        "0.07903",
        "15.4%",
    ]


def test_the_time_based_rival_is_spelt_out_and_a_gain_within_its_error_is_none():
    scenario = one_subsystem(wear_speed={"dist": "fixed", "value": 0.05})
    grids, text = told(scenario, optimize(scenario, Request()))
    assert grids["Gains in income"].rows[0][3] == "none"
    assert "pay for their inspections" in text
    assert "renew every 4 inspections, counted afresh after a failure; replace if failed" in text


def test_the_published_search_shows_each_step():
    scenario = one_subsystem(top={"cells": 10, "inspection_cost": 9, "goal": {"period": [1, 5]}})
    solution = optimize(scenario, Request("published"))
    grids, _ = told(scenario, solution)
    steps = grids["The paper's search over periods"].rows
    assert steps[0][:2] == ["1", "5"]
    assert len(steps) == solution.tables["search"][-1]["step"]
    assert "10 cells" in grids["Bounds on the income rate"].caption


def test_a_routine_that_removes_wear_is_not_called_nothing_planned():
    scenario = one_subsystem(action=[RENEW, REPLACE])
    _, text = told(scenario, optimize(scenario, Request(accuracy=1e-3)))
    assert "(renew at every inspection; replace if failed)" in text
    assert "running to failure" not in text
