"""What `fit` concludes, and how it says so."""

import json
import math
import tomllib

import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app
from relicheck.scenarios.models.load_sharing import Unit


def fit(time, failed, **options):
    return relicheck.fit(pd.DataFrame({"time": time, "failed": failed}), **options)


def run(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)])


def test_laws_are_ranked_by_aic_and_the_best_fits_into_a_scenario(cases):
    result = relicheck.fit(cases / "life-test.csv")
    data = json.loads(run(cases / "life-test.csv", "--json").stdout)
    assert data == result.to_dict()
    aics = [candidate["aic"] for candidate in data["candidates"]]
    assert len(aics) == 4
    assert aics == sorted(aics)
    assert data["law"] == data["candidates"][0]["law"]
    assert Unit(name="A", life=data["law"]) == Unit(name="A", life=result.law)


def test_the_last_line_is_ready_to_paste(cases):
    line = run(cases / "life-test.csv", "--dist", "Weibull").stdout.splitlines()[-1]
    assert tomllib.loads(line) == {"life": {"dist": "weibull", "scale": 606.528, "shape": 1.7208}}


def test_no_failures_give_bounds_and_no_law():
    result = fit([1000] * 29, 0)
    assert result.law is None
    assert result.bounds == pytest.approx(
        {"mean_at_least": 29_000 / math.log(20), "age": 1000, "survival_at_least": 0.05 ** (1 / 29)}
    )
    assert "Nothing has failed" in repr(result)


def test_a_known_shape_turns_the_bound_into_one_on_the_scale():
    result = fit([300, 400], 0, dist="weibull", shape=2, confidence=1 - 1 / math.e)
    assert result.bounds["scale_at_least"] == pytest.approx(500)


def test_two_failures_give_only_a_constant_rate_with_its_exact_bound():
    result = fit([100, 300, 600], [1, 1, 0])
    assert [found.law.dist for found in result.candidates] == ["exponential"]
    assert result.law.mean == pytest.approx(500)
    assert result.bounds == pytest.approx({"mean_at_least": 2000 / stats.chi2.ppf(0.95, 6)})
    assert "cannot show whether the failure rate changes" in result.notes[0]
    assert fit([100, 300, 600], [1, 1, 0], dist="weibull").law.dist == "weibull"


def test_one_failure_supports_a_weibull_law_only_with_its_shape_given():
    assert fit([300, 400], [1, 0], dist="weibull").law is None
    assert fit([300, 400], [1, 0], shape=2).law.scale == pytest.approx(500)


def test_equal_lives_say_nothing_about_a_spread():
    result = fit([5, 5, 5, 4], [1, 1, 1, 0], dist="lognormal")
    assert result.law is None
    assert "the very same life" in result.notes[0]


def test_a_group_without_a_law_does_not_lose_the_others(cases):
    alone = pd.read_csv(cases / "life-test.csv")
    fans = pd.DataFrame({"time": [9], "failed": 0, "count": 1, "kind": "fan"})
    result = relicheck.fit(pd.concat([fans, alone.assign(kind="pump")]), by="kind")
    assert result.groups["pump"].law == relicheck.fit(alone).law
    assert result.to_dict()["groups"]["fan"]["law"] is None
    assert result.to_frame()["group"].value_counts().to_dict() == {"pump": 7, "fan": 1}
    assert "records: fan" in repr(result)


def test_the_commands_options_reach_the_reader(tmp_path):
    (tmp_path / "log.csv").write_text("Hours;failed\n1,234;1")
    refused = run(tmp_path / "log.csv", "--column", "time=Hours")
    assert refused.exit_code == 2
    assert "--decimal comma" in refused.stderr
    done = run(tmp_path / "log.csv", "--column", "time=Hours", "--decimal", "comma", "--json")
    assert json.loads(done.stdout)["law"]["mean"] == pytest.approx(1.234)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dist": "normal"}, 'dist is "normal"'),
        ({"shape": 2, "dist": "lognormal"}, 'dist must be "weibull" or "gamma"'),
        ({"confidence": 95}, "0.95 is 95%"),
        ({"decimals": ","}, 'did you mean "decimal"'),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(relicheck.InputError, match=words):
        fit([1], 1, **options)
