"""How replacement plans read, and what their plots show."""

import numpy as np

import relicheck

WEIBULL = {"dist": "weibull", "scale": 1000, "shape": 2.5}


def plan(*parts):
    costs = {"life": WEIBULL, "preventive_cost": 1, "failure_cost": 5}
    named = [costs | {"name": f"part {n}"} | part for n, part in enumerate(parts)]
    return {"model": "replacement", "time_unit": "h", "part": named}


def words(result):
    return " ".join(str(result).split())


def test_the_best_interval_is_told_with_its_range_and_savings():
    text = words(relicheck.optimize("conveyor-parts"))
    assert "drive bearing age 5400 h 4790 to 6090 0.4713" in text
    assert "0.8438 (the plan saves 44.1%) 0.5463 (the plan saves 13.7%)" in text
    assert "speed sensor age never" in text
    assert "gearbox would only be repaired" in text


def test_an_interval_is_never_rounded_across_a_jump():
    text = words(relicheck.optimize(plan({"life": {"dist": "fixed", "value": 100}})))
    assert "age 99.99 h 99.1 to 99.9" in text


def test_a_long_list_stays_short_and_narrow():
    parts = [{"interval": 500, "failure_cost": n} for n in range(100)]
    lines = str(relicheck.solve(plan(*parts))).split("\n")
    assert len(lines) < 65
    assert max(map(len, lines)) <= 100
    assert any(line.startswith("part 99 ") for line in lines)


def test_the_simulated_points_lie_on_the_cost_curve():
    [axes] = relicheck.optimize(plan({"policy": "block", "count": 3})).plot("cost").axes
    total, planned, failures, *_, simulated = (line.get_data() for line in axes.lines)
    np.testing.assert_allclose(planned[1], 3 / planned[0])
    np.testing.assert_allclose(total[1], planned[1] + failures[1])
    assert len(simulated[0]) == 6
    np.testing.assert_allclose(simulated[1], np.interp(simulated[0], *total), rtol=0.02)
