"""What a replay does to a verdict, and how a result tells of it."""

import pytest
import simpy

import relicheck

QUICK = {"tolerance": 0.1, "measures": "unreliability"}


def words(result):
    return " ".join(str(result).split())


def lengthen_repairs(monkeypatch, factor):
    """In SimPy alone. The repairs of ups.toml take 8 hours."""
    timeout = simpy.Timeout.__init__

    def longer(self, env, delay, value=None):
        timeout(self, env, delay * factor if delay == 8 else delay, value)

    monkeypatch.setattr(simpy.Timeout, "__init__", longer)


def test_a_verification_says_how_many_events_matched(cases, tmp_path):
    result = relicheck.verify(cases / "ups.toml", **QUICK)
    histories, events, mismatch = result.replay
    assert (result.verdict, mismatch) == ("agree", None)
    assert events > 1000
    assert result.to_dict()["replay"] == {
        "histories": histories,
        "events": events,
        "mismatch": None,
    }
    result.save(tmp_path / "report.html")
    for text in (words(result), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert f"matched on {events:,} events in {histories} histories." in text


@pytest.mark.parametrize("factor", [1.0001, 3, 10])
@pytest.mark.parametrize("claims", [None, {"unreliability": 0.5}], ids=["solver", "wrong claim"])
def test_a_mistake_in_simpy_alone_is_a_fault_of_relicheck(
    cases, monkeypatch, tmp_path, factor, claims
):
    lengthen_repairs(monkeypatch, factor)
    result = relicheck.verify(cases / "ups.toml", **({"claims": claims} if claims else QUICK))
    assert result.verdict == "inconclusive"
    assert result.replay.mismatch.simpy in words(result)
    assert "That is a fault in relicheck" in words(result)
    assert words(result).endswith("The two engines conflict, so neither can judge any value.")
    result.save(tmp_path / "result.json")
    assert str(relicheck.show(tmp_path / "result.json")) == str(result)


def test_the_replay_can_be_left_out_and_the_result_records_that(cases, monkeypatch):
    lengthen_repairs(monkeypatch, 1.0001)
    result = relicheck.verify(cases / "ups.toml", replay=False, **QUICK)
    assert (result.verdict, result.replay, result.settings["replay"]) == ("agree", None, False)
    assert relicheck.verify(result.to_dict()).replay is None
    assert relicheck.estimate(cases / "ups.toml", **QUICK).replay is None
