import pytest

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.redundancy import optimize, solve
from relicheck.present.blocks import MAX_ROWS, Grid, Paragraph
from relicheck.present.models.redundancy.summary import describe


def told(source, method="precise", solver=optimize, **changes):
    scenario = relicheck.load(source, set=changes)
    blocks = list(describe(scenario, solver(scenario, Request(method))))
    grids = {block.title: block for block in blocks if isinstance(block, Grid)}
    return grids, [block.text for block in blocks if isinstance(block, Paragraph)]


def test_the_design_says_what_it_uses_and_whether_it_is_proven():
    exact, paper = told("ore-mill")[0]["Design"], told("ore-mill", "published")[0]["Design"]
    assert exact.caption == "Uses cost 189 of 190 and space 49. Proven optimal."
    assert paper.rows[0] == ["feeder", "3", "2.697"]
    assert "Proven" not in paper.caption


def test_options_are_named(cases):
    grids, _ = told(cases / "fourteen-stages.toml")
    assert grids["Design"].rows[0] == ["stage 1", "3 × c"]
    assert "The paper's method beside the exact search" not in grids


@pytest.mark.parametrize(("method", "warnings"), [("precise", 1), ("published", 0)])
def test_the_comparison_lists_only_the_differences_and_warns_once(method, warnings):
    grids, paragraphs = told("ore-mill", method, **{"goal.limits.cost": 150})
    comparison = grids["The paper's method beside the exact search"]
    assert ["units of feeder", "4", "3"] in comparison.rows
    assert not any("ball mill" in row[0] for row in comparison.rows)
    assert comparison.caption.endswith("the paper's gives 0.3797 less output.")
    assert len(paragraphs) == warnings


def test_the_frontier_shows_diminishing_returns():
    rows = told("ore-mill")[0]["Output against cost"].rows
    gains = [float(row[3]) for row in rows[1:]]
    assert gains == sorted(gains, reverse=True)
    assert [row[0] for row in rows if row[-1]] == ["189"]


def test_long_tables_are_cut_and_say_so():
    elements = [{"name": f"e{i}", "unavailability": 0.1, "output_when_down": i} for i in range(30)]
    grids, _ = told({"model": "redundancy", "full_output": 50, "element": elements}, solver=solve)
    assert len(grids["Where output is lost"].rows) == MAX_ROWS
    assert "the other 10 elements" in grids["Where output is lost"].caption
    assert "likeliest of 31 levels" in grids["Distribution of output"].caption
