"""A saved result is reopened whole, without simulating."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simpy

import relicheck
from relicheck.compare.plot_data import PlotData
from relicheck.simulate.execution import runner

SAVED = Path(__file__).parent.parent / "saved"
QUICK = {"runs": 400, "engine": "compiled"}
NEVER_FAILS = {
    "model": "load-sharing",
    "horizon": 10,
    "needed": 1,
    "unit": [{"name": name, "life": {"dist": "exponential", "mean": 5}} for name in "AB"],
    "load": [{"down": ["A"], "speed": {"B": 0}}],
}
UNCERTAIN = {"uncertain": {"visit_cost": {"dist": "uniform", "low": 40, "high": 80}}}


def records(size):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "time": 100 * rng.weibull(2, size),
            "failed": rng.random(size) < 0.7,
            "site": rng.choice(["north", "south"], size),
        }
    )


STUDIES = {
    "verdict": lambda: relicheck.verify("generators", tolerance=0.1),
    "claim": lambda: relicheck.verify("ore-mill", claims={"output": 499.9}, **QUICK),
    "estimate": lambda: relicheck.estimate("pump-station", **QUICK),
    "infinite": lambda: relicheck.verify(NEVER_FAILS, **QUICK),
    "design": lambda: relicheck.optimize("ore-mill", verify=True, **QUICK),
    "policy": lambda: relicheck.optimize("graded-machine"),
    "plan": lambda: relicheck.optimize("pipeline", verify=True, **QUICK),
    "never": lambda: relicheck.optimize(
        relicheck.load("pipeline", set={"object.*.loss_rate": 0, "line.loss_rate": 0})
    ),
    "own model": lambda: relicheck.verify_model(0.995, lambda rng: rng.random() < 0.99),
    "samples": lambda: relicheck.verify_samples(90, records(500)["time"]),
    "stress": lambda: relicheck.stress(
        relicheck.load("pipeline", set=UNCERTAIN), require="cost_rate<400", draws=8, **QUICK
    ),
    "sweep": lambda: relicheck.stress("pipeline", vary={"period": [40, 50]}, **QUICK),
    "fit": lambda: relicheck.fit(records(60)),
    "fit by group": lambda: relicheck.fit(records(60), by="site"),
    "fit of nothing": lambda: relicheck.fit(records(5).assign(failed=False)),
}


def forbid_simulation(monkeypatch):
    def refuse(*_, **__):
        pytest.fail("it simulated")

    monkeypatch.setattr(runner, "reduce", refuse)
    monkeypatch.setattr(simpy.Environment, "__init__", refuse)


def tables_of(page):
    return re.findall(r"<table.*?</table>", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_a_reopened_result_is_the_one_that_was_saved(study, tmp_path, monkeypatch):
    original = study()
    for name in ("result.json", "original.html"):
        original.save(tmp_path / name)
    forbid_simulation(monkeypatch)
    reopened = relicheck.show(tmp_path / "result.json")
    assert type(reopened) is type(original)
    assert str(reopened) == str(original)
    assert reopened.to_dict() == original.to_dict()
    pd.testing.assert_frame_equal(reopened.to_frame(), original.to_frame())
    reopened.save(tmp_path / "reopened.html")
    assert tables_of(tmp_path / "reopened.html") == tables_of(tmp_path / "original.html") != []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "kind"), [("verdict", "verdict"), ("verdict", "convergence"), ("fit", "probability")]
)
def test_plots_are_drawn_from_what_was_saved(study, kind, tmp_path):
    original = STUDIES[study]()
    original.save(tmp_path / "result.json")
    reopened = relicheck.show(tmp_path / "result.json")
    assert reopened.plot(kind).render("png") == original.plot(kind).render("png")


def test_very_many_lives_are_saved_rounded(tmp_path):
    original = relicheck.fit(records(30_000), dist="weibull")
    original.save(tmp_path / "fit.json")
    lives = relicheck.show(tmp_path / "fit.json").lives
    assert (lives.units, lives.failures) == (30_000, original.lives.failures)
    assert len(lives.low) < 5000
    assert lives.low @ lives.count == pytest.approx(original.lives.low.sum(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(SAVED.glob("format-*/**/*.json")), ids=lambda p: p.stem)
def test_what_an_earlier_release_saved_opens_whole(path, tmp_path, monkeypatch):
    forbid_simulation(monkeypatch)
    saved, result = json.loads(path.read_text(encoding="utf-8")), relicheck.show(path)
    assert result.to_dict() == saved
    if "verdict" in saved:
        assert result.verdict == saved["verdict"]
        assert "as relicheck 0.1.0 saved it" in str(result)
    for name in ("report.html", "book.xlsx"):
        result.save(tmp_path / name)
    assert "<dd>relicheck 0.1.0</dd>" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.pop("measures"), 'damaged since it was saved .it lacks "measures"'),
        (lambda data: data.update(verdict="agree"), "its verdict is not that of its measures"),
        (lambda data: data.update(format=2), "format is 2, but this release"),
        (lambda data: data.update(settings=[]), "damaged since it was saved"),
        (lambda data: data["scenario"].update(horizon=-1), "scenario: horizon is -1"),
        (lambda data: data.pop("version"), "this is no saved result"),
    ],
)
def test_a_damaged_result_is_refused(change, message, tmp_path):
    data = json.loads((SAVED / "format-1/other-results/claim.json").read_text(encoding="utf-8"))
    change(data)
    (tmp_path / "result.json").write_text(json.dumps(data))
    with pytest.raises(relicheck.InputError, match=rf"result\.json: .*{message}"):
        relicheck.show(tmp_path / "result.json")


@pytest.mark.parametrize("name", ["claim", "several", "stress"])
def test_a_result_survives_pickling(name):
    result = relicheck.show(SAVED / "format-1" / "other-results" / f"{name}.json")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_reopened_result_declines_to_simulate_for_a_plot():
    provider = PlotData(relicheck.show(SAVED / "format-1" / "other-results" / "claim.json"))
    with pytest.raises(relicheck.InputError, match="not simulated again"):
        provider.history()
