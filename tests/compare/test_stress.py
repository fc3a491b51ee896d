"""Stress studies, held against systems whose answers under stress are known in closed form."""

import json
import math

import numpy as np
import pytest

import relicheck
from relicheck import InputError

# Patrols and repairs are free, so the cost is the loss while a damage waits: λ q δ / 2 = 50.
LINE = {
    "model": "inspection",
    "period": 10,
    "line": {
        "length": 1,
        "damage_rate": 1,
        "inspection_cost": 0,
        "repair_cost": 0,
        "loss_rate": 10,
    },
}
PAIR = {
    "model": "redundancy",
    "full_output": 1,
    "element": [
        {
            "name": "pump",
            "units": 3,
            "life": {"dist": "exponential", "mean": 2},
            "repair": {"dist": "exponential", "mean": 1},
        }
    ],
}
ONE_UNIT = {
    "model": "load-sharing",
    "horizon": 1,
    "needed": 1,
    "unit": [{"name": "A", "life": {"dist": "exponential", "mean": 10}}],
}


def by(rows, key):
    return {row[key]: row for row in rows}


def test_breaking_points_enclose_the_closed_forms():
    result = relicheck.stress(LINE, only="assumptions", tolerance=0.05, max_events=2e9)
    found = by(result.tables["assumptions"], "assumption")
    # Jitter j raises the wait by j² / 3, and a blind share s by 2 × 9 s.
    for key, truth in (("period_jitter", math.sqrt(3 * 0.05)), ("blind_share", 0.05 / 18)):
        row = found[key]
        assert row["holds_at"] < truth < row["fails_at"] < 3 * row["holds_at"]
        assert row["breaks_at"] == pytest.approx(truth, rel=0.15)
    assert found["blind_share"]["gap_low"] < 1.8 < found["blind_share"]["gap_high"]
    assert found["repair_keeps"]["finding"] in ("does not apply", "does not matter")
    first = result.to_dict()["findings"][0]
    assert "holds until about 0.2" in first
    assert "of failures are hard to find" in first


def test_the_least_number_of_crews_and_the_laws_that_do_not_matter():
    result = relicheck.stress(PAIR, only=["assumptions", "laws"], tolerance=0.1, max_events=1e9)
    crews = by(result.tables["assumptions"], "assumption")["crews"]
    assert (crews["holds_at"], crews["fails_at"]) == (3, 2)
    # The machine-repair queue is all down 3/19 of the time, against 1/27.
    assert crews["gap_low"] < 27 * 3 / 19 - 1 < crews["gap_high"]
    assert {row["verdict"] for row in result.tables["laws"]} == {"agree"}
    assert "the mean is all that counts" in str(result)


def test_a_model_that_is_already_wrong_has_no_breaking_points():
    wrong = relicheck.load(LINE, set={"reality.set": {"line.loss_rate": 20}})
    result = relicheck.stress(wrong, only="assumptions", runs=3000)
    assert all(row["breaks_at"] is None for row in result.tables["assumptions"])
    assert "before any assumption is broken" in result.notes[-1]


def test_swapped_laws_keep_their_mean():
    rows = relicheck.stress(ONE_UNIT, only="laws").tables["laws"]
    lives = [row["swapped"] for row in rows if row["measure"] == "mttf"]
    assert lives == pytest.approx([10] * 3, rel=2e-3)
    swapped = by((row for row in rows if row["measure"] == "unreliability"), "swapped_for")
    expected = -math.expm1(-((0.1 * math.gamma(4 / 3)) ** 3))
    assert swapped["Weibull, shape 3"]["swapped"] == pytest.approx(expected, rel=2e-3)


def test_regret_is_the_closed_form():
    # C(δ) = 500 / δ + 5 δ (1 + 18 s) is least at δ = 10 while no failure is blind.
    scenario = relicheck.load(LINE, set={"line.inspection_cost": 500, "goal.period": [1, 100]})
    result = relicheck.stress(scenario, only="regret", runs=25_600)
    assert result.decision["period"] == pytest.approx(10, rel=1e-4)
    rows = result.to_frame("regret")
    assert (rows[rows.world == "as given"].gain < 0).all()
    best = rows[rows.world == "blind_share"].sort_values("gain").iloc[-1]
    assert best.alternative == "half the period"
    assert best.low < (50 + 140) - (100 + 70) < best.high
    assert best.high - best.low < 0.02 * 190


def test_the_tornado_moves_every_number_and_survives_those_that_cannot_move():
    rows = by(relicheck.stress(LINE, only="inputs").tables["inputs"], "input")
    assert rows.keys() == {
        "period",
        "line.length",
        "line.damage_rate",
        "line.loss_rate",
        "line.detection",
        "line.every",
    }
    assert (rows["period"]["at_low"], rows["period"]["at_high"]) == pytest.approx((45, 55))
    assert next(iter(rows)) == "line.detection"
    assert rows["line.detection"]["at_low"] == pytest.approx(100 * (1 / 0.9 - 0.5))
    assert rows["line.detection"]["at_high"] is None
    assert "must be at most 1" in rows["line.detection"]["problem"]


def test_probabilities_that_must_add_up_can_be_moved():
    rows = relicheck.stress("graded-machine", only="inputs").tables["inputs"]
    assert by(rows, "input")["subsystem.machine.action.run (entry 2).next.failed"]["swing"] > 0.01


def test_a_sweep_marks_where_the_best_design_changes_and_keeps_going_past_a_bad_point():
    vary = {"goal.limits.cost": [100, 100.5, 190], "element.feeder.life.shape": [1.4, -1]}
    result = relicheck.stress("ore-mill", vary=vary, measures="degraded", runs=2000)
    good, bad = result.tables["sweep"][::2], result.tables["sweep"][1::2]
    assert [(row["decision"], row["decision_changed"]) for row in good] == [
        (1, False),
        (1, False),
        (2, True),
    ]
    assert all(row["low"] < row["analytic"] < row["high"] for row in good)
    assert all("shape is -1" in row["problem"] for row in bad)
    assert list(result.tables) == ["sweep"]
    assert "No answer at" in str(result)


def test_a_sweep_of_reality_moves_the_simulation_alone():
    frame = relicheck.stress(LINE, vary={"reality.period_jitter": "0:1:3"}, runs=20_000).to_frame(
        "sweep"
    )
    truth = 50 * (1 + frame["reality.period_jitter"] ** 2 / 3)
    assert frame.analytic.tolist() == pytest.approx([50] * 3)
    assert ((frame.low < truth) & (truth < frame.high)).all()


def test_uncertain_inputs_give_the_known_quantiles_chance_and_indices():
    # The cost is 5 X Y, for X uniform on (0, 2) and Y on (5, 15).
    uncertain = {
        "line.length": {"dist": "uniform", "low": 0, "high": 2},
        "line.loss_rate": {"dist": "uniform", "low": 5, "high": 15},
    }
    result = relicheck.stress(
        LINE | {"uncertain": uncertain}, only="uncertain", require="cost_rate<=25", draws=256
    )
    [chance] = result.tables["requirements"]
    assert chance["low"] < math.log(3) / 4 < chance["high"]
    assert chance["probability"] == pytest.approx(math.log(3) / 4, abs=0.02)
    median = by(result.tables["uncertain"], "quantile")[0.5]
    assert median["low"] < 50 / math.log(3) < median["high"]
    indices = by(result.tables["sobol"], "input")
    for key, first, total in (
        ("line.length", 12 / 16, 13 / 16),
        ("line.loss_rate", 3 / 16, 4 / 16),
    ):
        assert (indices[key]["first_order"], indices[key]["total"]) == pytest.approx(
            (first, total), abs=0.04
        )
        assert indices[key]["total_low"] < total < indices[key]["total_high"]
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_fit_to_records_carries_its_uncertainty_into_stress(cases):
    life = {"dist": "exponential", "records": str(cases / "life-test.csv")}
    result = relicheck.stress(ONE_UNIT | {"unit": [{"name": "A", "life": life}]}, only="uncertain")
    lives = np.log(result.to_frame("draws")["mttf"])
    # Ten failures in 7,771 hours.
    assert (np.exp(lives.mean()), lives.std()) == pytest.approx((777.1, 10**-0.5), rel=0.03)


def test_draws_that_fail_are_counted():
    scenario = LINE | {
        "uncertain": {"line.detection": {"dist": "uniform", "low": 0.8, "high": 1.05}}
    }
    result = relicheck.stress(scenario, only="uncertain", draws=32)
    assert 45 < result.tables["uncertain"][0]["draws"] < 58
    assert "draws failed" in result.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"perod": "1:2:3"}}, 'did you mean "period"'),
        ({"vary": {"period": "1:2"}}, "LOW:HIGH:STEPS"),
        ({"vary": {"period": "0:2:3:log"}}, "LOW:HIGH:STEPS"),
        ({"vary": {"a": [1], "b": [1], "c": [1]}}, "one or two keys"),
        ({"vary": {"period": "1:2:99", "visit_cost": "1:2:99"}}, "the most is"),
        ({"only": "tornado"}, '"inputs"'),
        ({"require": "cost_rate<=1"}, "no input is uncertain"),
        ({"require": "cost_rate=1"}, "must be like"),
        ({"engine": "both"}, "stress takes"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        relicheck.stress(LINE, **options)


def test_a_recommendation_too_extreme_to_simulate_costs_only_the_regret():
    """Free looks drive the period to nothing, and the other multiple beyond a billion."""
    common = {"life": {"dist": "exponential", "mean": 1}, "repair_cost": 1, "loss_rate": 100}
    free = common | {"name": "free", "inspection_cost": 0}
    dear = common | {"name": "dear", "inspection_cost": 1000}
    section = {"model": "inspection", "period": 1, "object": [free, dear]}
    assert relicheck.optimize(section).decision["every"]["dear"] > 1e9
    audit = relicheck.stress(section, only=["regret", "inputs"], max_events=100_000)
    assert any(note.startswith("No regret was studied") for note in audit.notes)
