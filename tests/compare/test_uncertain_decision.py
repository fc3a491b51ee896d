"""The best decision under uncertain inputs, against minimal repair's closed form."""

import numpy as np
import pytest
from scipy import stats

import relicheck

# With the Weibull shape 2 and equal costs, the best interval is the scale.
PART = {
    "name": "p",
    "policy": "block",
    "restoration_factor": 0,
    "life": {"dist": "weibull", "scale": 100, "shape": 2},
    "preventive_cost": 1,
    "failure_cost": 1,
}


def stressed(key, distribution, **options):
    scenario = {"model": "replacement", "part": [PART], "uncertain": {key: distribution}}
    return relicheck.stress(scenario, **{"only": "uncertain", "draws": 32} | options)


def test_the_spread_of_the_interval_and_the_cost_of_keeping_one():
    """Keeping 100 where the scale is 100 x costs (x + 1 / x) / 2 times the best."""
    study = stressed("part.p.life.scale", {"dist": "lognormal", "median": 100, "sigma": 0.5})
    scales = np.sort([row["part.p.life.scale"] for row in study.tables["draws"]])
    regrets = np.sort((scales / 100 + 100 / scales) / 2 - 1)
    ranks = [3, 31, 60]
    intervals = study.tables["uncertain_choices"]
    assert [row["value"] for row in intervals] == pytest.approx(scales[ranks], rel=1e-4)
    found = [row["value"] for row in study.tables["uncertain_regret"]]
    assert found == pytest.approx(regrets[ranks], rel=1e-3)
    assert intervals[1]["low"] < stats.lognorm(0.5, scale=100).median() < intervals[1]["high"]
    assert {row["design"] for row in intervals} == {"recommended"}


def test_draws_in_which_never_is_best_are_counted_and_survive_saving(tmp_path):
    study = stressed("part.p.life.shape", {"dist": "uniform", "low": 0.5, "high": 2.5})
    assert "For interval.p, never is best in 25% of the draws." in str(study)
    study.save(tmp_path / "study.json")
    assert str(relicheck.show(tmp_path / "study.json")) == str(study)


def test_every_wrong_shape_has_its_regret():
    """Under a constant hazard, all that the planned replacements cost is lost."""
    scenario = {"model": "replacement", "part": [PART]}
    rows = relicheck.stress(scenario, only=["laws", "regret"], runs=128).tables["regret_by_world"]
    regrets = {row["world"]: row["regret"] for row in rows}
    assert regrets["part.p.life is exponential"] == pytest.approx(1 / 100, rel=1e-4)
    assert regrets["part.p.life is Weibull, shape 3"] > 0
