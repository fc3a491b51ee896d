"""Exported fault trees: SCRAM gets our numbers from them, and so does our own reader."""

import pytest
from support.open_psa import probability, saved, scram
from support.shorthand import fixed, weibull
from typer.testing import CliRunner

import relicheck
from relicheck import InputError
from relicheck.cli import app
from relicheck.cli.export import document


def system(*units, **keys):
    named = [{"name": name} | unit for name, unit in zip("abcde", units, strict=False)]
    return {"model": "system", "horizon": 1000, "unit": named} | keys


def tree(*gates):
    listed = [{"name": name, "type": type, "inputs": inputs} for name, type, inputs in gates]
    return {"top": listed[0]["name"], "gate": listed}


def exported(folder, scenario):
    return saved(folder, document(relicheck.load(scenario), "precise", "open-psa")[0])


LIFE, REPAIRED = {"mttf": 4000}, {"mttf": 900, "mttr": 300}
TESTED = LIFE | {"test": {"interval": 300, "first": 120}}
VOTED = {"count": 3, "needed": 2}
BRIDGE = [["in", "a", "b", "out"], ["in", "c", "d", "out"], ["a", "e", "d"], ["c", "e", "b"]]
ODD_NAMES = ["1st pump", "1st_pump", "a.b--c-", "<&'\x01>", "Насос", "top", "-", "泵 😀"]
SYSTEMS = {
    "one unit": system(LIFE),
    "series": system(LIFE, REPAIRED, TESTED, {"probability": 0.05}, time_unit="d"),
    "needed": system(REPAIRED | {"count": 3}, LIFE | {"count": 2}, needed=3, crews=3),
    "voted": system(REPAIRED | VOTED | {"crews": 3}, TESTED | {"count": 2}),
    "bridge": system(LIFE, REPAIRED, TESTED, LIFE | VOTED, REPAIRED, diagram=BRIDGE),
    "weibull": system(
        {"life": weibull(2000, 2.5) | {"location": 100}},
        {"life": weibull(5000, 0.7), "probability": 0.1},
    ),
    "failed from the start": system(
        REPAIRED | {"probability": 0.4}, LIFE | {"probability": 0.1}, horizon=100
    ),
    "test and repair": system(TESTED | {"mttr": 100}, LIFE | {"test": {"interval": 250}}),
    "beta factor": system(LIFE | VOTED | {"beta": 0.2, "probability": 0.05}, LIFE | {"beta": 0.5}),
    "all in common": system(TESTED | VOTED | {"beta": 1}),
    "tested beta factor": system(
        TESTED | VOTED | {"beta": 0.2, "beta_detected": 0.05, "diagnostic_coverage": 0.6}
    ),
    "all running, so nothing is hidden": system(TESTED | {"count": 2, "running": 2, "mttr": 100}),
    "hot standby": system(REPAIRED | {"count": 3, "running": 1, "dormancy": 1}),
    "not coherent": system(
        LIFE | {"count": 3},
        REPAIRED,
        TESTED,
        **tree(("g", "and", ["odd", "no"]), ("odd", "xor", ["a", "b"]), ("no", "not", ["c"])),
    ),
    "odd names": system(
        unit=[{"name": name, "probability": 0.3, "label": "]]> \0"} for name in ODD_NAMES],
        needed=5,
        title="-- <b> \x0b",
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_scram_and_the_reader_get_our_number(tmp_path, name):
    scenario = relicheck.load(SYSTEMS[name])
    path, ours = exported(tmp_path, scenario), probability(scenario)
    assert probability(path) == pytest.approx(ours, rel=1e-6)
    assert relicheck.load(path).time_unit == (scenario.time_unit or "h")
    assert ours == scram(path, scenario.horizon)


def test_a_tree_that_was_read_can_be_written_again(tmp_path, cases):
    path = tmp_path / "again.XML"
    done = CliRunner().invoke(app, ["export", str(cases / "cooling.xml"), "-o", str(path)])
    assert "--mission-time 8760" in done.stderr
    assert "uncertainty of the inputs is left out" in done.stderr
    assert "<label>Cooling.supply.valve: Fuel valve stuck</label>" in path.read_text("utf-8")
    assert probability(cases / "cooling.xml") == scram(path)


def test_without_load_or_repair_the_top_event_is_load_sharings_unreliability(tmp_path):
    scenario = system({"life": weibull(2000, 2), "count": 3}, model="load-sharing", needed=2)
    ours = relicheck.solve(scenario, measures="unreliability").measures["unreliability"].analytic
    assert ours == scram(exported(tmp_path, scenario), 1000)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("generators", "load makes"),
        ("pipeline", 'model is "inspection"'),
        (system(LIFE, LIFE, sharing_exponent=1), "sharing_exponent"),
        (system(REPAIRED, REPAIRED, stop_when_down=True), "stop_when_down"),
        (system(REPAIRED, REPAIRED, crews=1), "crews is 1 for 2"),
        (system(REPAIRED | VOTED | {"crews": 2}), 'unit "a": crews is 2 for 3'),
        (system(LIFE | VOTED | {"running": 2}), "running"),
        (system({"life": fixed(5)}), "life is fixed"),
        (system({"life": weibull(5, 2), "mttr": 1}), "life is weibull"),
        (system(LIFE | {"repair": fixed(5)}), "repair is fixed"),
        (system(REPAIRED | VOTED | {"beta": 0.1}), "beta"),
        (system(TESTED | {"mttr": 5, "diagnostic_coverage": 0.5}), "diagnostic_coverage"),
        (system(TESTED | {"probability": 0.5}), "probability"),
    ],
)
def test_what_the_format_cannot_hold_is_refused_by_name(tmp_path, scenario, words):
    with pytest.raises(InputError, match=words):
        exported(tmp_path, scenario)


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_scram_fails_only_in_continuous_integration(ci, outcome, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="no scram") as caught:
        scram("tree.xml")
    assert caught.type is outcome.Exception
