"""The export command: choosing the format, where the text goes, and what it refuses."""

import pytest
from typer.testing import CliRunner

from relicheck.cli import app


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


@pytest.mark.parametrize(("name", "format"), [("a.prism", "prism"), ("a.DRN", "drn")])
def test_the_suffix_tells_the_format(tmp_path, name, format):
    options = ["generators", "--method", "published", "--set", "horizon=5000"]
    written, printed = export(*options, "-o", tmp_path / name), export(*options, "--format", format)
    assert (written.exit_code, written.stdout) == (0, "")
    assert (tmp_path / name).read_text() == printed.stdout
    assert 'P=? [ F<=5000 "failed" ]' in printed.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["generators"], "--format is missing: choose from prism, drn, fault-tree, state-graph"),
        (["generators", "-o", "plant.dot"], '"plant.dot" does not tell it'),
        (["generators", "--format", "prsm"], 'did you mean "prism"?'),
        (["generators", "--format", "drn", "--method", "exact"], '"precise" or "published"'),
        (["generators", "-o", "nowhere/plant.drn"], "there is no folder nowhere"),
        (["pipeline", "--format", "drn"], 'pipeline: model is "inspection", which has no Markov'),
    ],
)
def test_bad_input_is_explained(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    result = export(*arguments)
    assert result.exit_code == 2
    assert words in result.output
    assert not list(tmp_path.iterdir())
