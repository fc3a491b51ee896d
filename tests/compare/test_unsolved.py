"""A measure that no analytic method reaches is simulated, not judged, and said to be so."""

import dataclasses
from xml.etree import ElementTree

import pytest

import relicheck
from relicheck.analytic.models import system
from relicheck.present.measures.junit import as_junit

PUMPS = {
    "model": "system",
    "horizon": 5,
    "unit": [{"name": "pump", "count": 2, "mttf": 10, "mttr": 2}],
}
QUICK = {"engine": "compiled", "tolerance": 0.1}


@pytest.fixture(autouse=True)
def mttf_is_out_of_reach(monkeypatch):
    def solve(scenario, request):
        solution = system.solve(scenario, request)
        measures = {name: one for name, one in solution.measures.items() if name != "mttf"}
        unsolved = {"mttf": "its chain is too large"} if request.wants("mttf") else {}
        return dataclasses.replace(solution, measures=measures, unsolved=unsolved)

    monkeypatch.setattr(system, "SOLVER", dataclasses.replace(system.SOLVER, solve=solve))


def test_the_others_are_judged_and_the_closing_sentence_names_it(tmp_path):
    result = relicheck.verify(PUMPS, **QUICK)
    mttf = result.measures["mttf"]
    assert (result.verdict, mttf.verdict, mttf.analytic) == ("agree", None, None)
    # (3λ + μ) / 2λ² for two units in parallel.
    assert mttf.estimates["compiled"].low < 40 < mttf.estimates["compiled"].high
    text = " ".join(str(result).split())
    assert "mttf: not solved, since its chain is too large." in text
    assert text.endswith("Not judged, for want of an analytic method: mttf.")
    result.save(tmp_path / "saved.json")
    assert str(relicheck.show(tmp_path / "saved.json")) == str(result)


def test_asked_for_by_name_it_is_inconclusive_and_a_claim_is_still_judged():
    for names in (["mttf"], ["mttf", "unavailability"]):
        assert relicheck.verify(PUMPS, measures=names, **QUICK).verdict == "inconclusive"
    assert relicheck.verify(PUMPS, claims={"mttf": 40}, **QUICK).verdict == "agree"


@pytest.mark.parametrize("study", [relicheck.solve, relicheck.stress])
def test_a_study_of_it_alone_is_refused_with_the_way_on(study):
    with pytest.raises(relicheck.InputError, match=r"too large.*simulate.*--claim mttf=VALUE"):
        study(PUMPS, measures="mttf")


def test_solve_gives_the_others():
    data = relicheck.solve(PUMPS).to_dict()["measures"]
    assert data["mttf"] == {"unsolved": "its chain is too large"}
    assert data["unavailability"]["analytic"] == pytest.approx(1 / 36)


def test_junit_lists_it_as_skipped():
    suites = ElementTree.fromstring(as_junit({"pumps": relicheck.verify(PUMPS, **QUICK)}))
    [case] = suites.findall(".//testcase[skipped]")
    assert (case.get("name"), suites.get("skipped"), suites.get("failures")) == ("mttf", "1", "0")
