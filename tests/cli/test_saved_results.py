"""Commands that are given a saved result: `show` reopens it, and the others run it again."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app

QUICK = ("--tolerance", "0.1", "--engine", "compiled")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, arguments)


@pytest.fixture
def claim():
    claims = ("--claim", "unreliability=0.12", "--claim", "mttf=70455")
    done = run("verify", "generators", *claims, "--seed", "5", *QUICK, "-o", "claim.json")
    assert done.exit_code == 1
    return json.loads(Path("claim.json").read_text())


def test_a_saved_verdict_is_repeated_with_its_claims_and_settings(claim, caplog):
    again = run("verify", "claim.json", "--json")
    assert (again.exit_code, json.loads(again.stdout)) == (1, claim)
    assert "claim.json: took its saved claims" in caplog.text
    assert "seed = 5" in caplog.text
    assert relicheck.verify("claim.json").to_dict() == relicheck.verify(claim).to_dict() == claim


def test_options_override_the_saved_settings_one_by_one(claim):
    again = json.loads(run("verify", "claim.json", "--seed", "0", "--json").stdout)
    assert again["settings"] == claim["settings"] | {"seed": 0}
    assert run("verify", "claim.json", "--claim", "unreliability=0.1").exit_code == 0
    assert relicheck.verify("claim.json", claims={}).measures["mttf"].analytic is not None


def test_naming_a_measure_does_not_drop_its_claim(claim):
    assert run("verify", "claim.json", "--measure", "unreliability").exit_code == 1
    refused = run("verify", "claim.json", "--measure", "cut_set[G1,G2]")
    assert refused.exit_code == 2
    assert 'has none on "cut_set[G1,G2]"' in refused.stderr


def test_a_study_says_which_saved_settings_it_cannot_use(claim, caplog):
    assert relicheck.estimate("claim.json").settings["seed"] == 5
    assert "this study has no use for its saved claims" in caplog.text


@pytest.mark.parametrize(
    "command",
    [
        ("solve", "generators", "--method", "published", "--measure", "mttf"),
        ("simulate", "pipeline", "--seed", "3", "--runs", "200"),
        ("stress", "pipeline", "--vary", "period=40:50:2", "--runs", "200", "--seed", "3"),
        ("stress", "pipeline", "--only", "inputs", "--method", "published"),
    ],
    ids=["solve", "simulate", "sweep", "audit"],
)
def test_every_study_repeats_itself_from_its_result(command):
    first = run(*command, "--json", "-o", "first.json")
    assert json.loads(run(command[0], "first.json", "--json").stdout) == json.loads(first.stdout)


def test_show_prints_the_table_and_exits_with_the_verdict():
    first = run("verify", "generators", "--claim", "unreliability=0.12", "-o", "claim.json")
    shown = run("show", "claim.json", "--junit", "j.xml", "--plot", "p.svg", "-o", "t.csv")
    assert (shown.exit_code, shown.stdout, shown.stderr) == (1, first.stdout, "")
    assert ElementTree.parse("j.xml").getroot().get("failures") == "1"
    assert "claim" in Path("p.svg").read_text(encoding="utf-8")
    assert "disagree" in Path("t.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_show_reopens_several_scenarios_with_their_errors():
    first = run("verify", "ore-mill", "pipeline", "lost.toml", *QUICK, "-o", "all.json")
    shown = run("show", "all.json", "--report", "all.html")
    assert (shown.exit_code, shown.stdout) == (2, first.stdout)
    assert "lost.toml: no such file" in Path("all.html").read_text(encoding="utf-8")
    assert "`relicheck show` reopens it" in run("verify", "all.json").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("lost.json",), "lost.json: there is no such file"),
        (("solved.csv",), "only a result saved as .json"),
        (("solved.json", "-o", "solved.json"), "would overwrite this input"),
        (("solved.json", "--junit", "j.xml"), "solved.json has none"),
    ],
)
def test_show_refuses_what_it_cannot_do(arguments, message):
    run("solve", "ore-mill", "-o", "solved.json")
    done = run("show", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr
