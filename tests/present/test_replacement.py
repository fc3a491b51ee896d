"""How replacement plans read, and what their plots show."""

import numpy as np
import pytest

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


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"preventive_cost": 6}, "costs no less than a failure"),
        ({"life": WEIBULL | {"shape": 1}}, "the failure rate is constant"),
        ({"life": WEIBULL | {"shape": 0.8}}, "the failure rate falls with age"),
    ],
)
def test_never_comes_with_its_cause_where_that_is_plain(part, cause):
    assert cause in words(relicheck.optimize(plan(part)))


def test_a_yearly_discount_rate_with_time_in_hours_is_questioned():
    yearly, hourly = (plan({}) | {"discount_rate": rate} for rate in (0.08, 0.08 / 8760))
    assert "A rate per year" in words(relicheck.optimize(yearly))
    assert "A rate per year" not in words(relicheck.optimize(hourly))


@pytest.mark.parametrize(("interval", "is_beyond"), [(850, False), (950, True)])
def test_an_interval_beyond_the_records_is_said_to_be_so(tmp_path, interval, is_beyond):
    (tmp_path / "log.csv").write_text("time,failed\n300,1\n500,1\n700,1\n900,0\n")
    life = {"dist": "weibull", "records": tmp_path / "log.csv"}
    text = words(relicheck.solve(plan({"life": life, "interval": interval})))
    assert ("beyond the greatest age in the records" in text) == is_beyond
