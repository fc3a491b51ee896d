"""A value near its upper bound is judged on its complement."""

import math

import numpy as np
import pytest

import relicheck

OUTPUT = (1 - 11**-3) * 200 / 201
COMPILED = {"engine": "compiled"}


@pytest.mark.parametrize("full", [1, 250])
@pytest.mark.parametrize(
    ("share", "verdict"),
    [(0.99999, "disagree"), (1, "disagree"), (0.9941, "disagree"), (OUTPUT, "agree")],
)
def test_a_claimed_output_is_judged_on_its_loss(cases, full, share, verdict):
    plant = relicheck.load(cases / "three-pumps.toml", set={"full_output": full})
    result = relicheck.verify(plant, claims={"output": share * full}, **COMPILED)
    measure = result.measures["output"]
    assert (result.verdict, measure.upper_bound) == (verdict, full)
    assert measure.band.half_width == pytest.approx(0.01 * abs(1 - share) * full)
    assert "relative to its complement" in result.notes[0]


def test_the_result_says_how_many_times_the_claimed_loss_the_real_one_is(cases):
    result = relicheck.verify(cases / "three-pumps.toml", claims={"output": 0.99999}, **COMPILED)
    words = " ".join(str(result).split())
    assert "off by more than 1% for the complement of output" in words
    low, _, high = words.removesuffix(" times as large.").split()[-3:]
    assert float(low) < (1 - OUTPUT) / 1e-5 < float(high)


def test_an_absolute_tolerance_still_widens_the_band(cases):
    options = {"claims": {"output": 0.99999}, "absolute_tolerance": 0.01, **COMPILED}
    assert relicheck.verify(cases / "three-pumps.toml", **options).verdict == "agree"


def test_the_solvers_output_is_judged_on_its_loss_too(cases):
    plant = relicheck.load(
        cases / "three-pumps.toml", set={"reality.set": {"element.valve.repair.mean": 15}}
    )
    assert relicheck.verify(plant, measures="output", **COMPILED).verdict == "disagree"


def test_an_estimate_of_the_output_is_as_sharp_as_one_of_its_loss(cases):
    result = relicheck.estimate(cases / "three-pumps.toml", measures="output", **COMPILED)
    found = result.measures["output"].estimates["compiled"]
    assert found.low < OUTPUT < found.high < found.low + 0.021 * (1 - OUTPUT)


def test_a_small_output_is_judged_on_its_own_value(cases):
    plant = relicheck.load(cases / "three-pumps.toml", set={"element.valve.repair.mean": 18_000})
    claims = {"output": 1.05 * (1 - 11**-3) / 10}
    assert relicheck.verify(plant, claims=claims, **COMPILED).verdict == "disagree"


LAMP = {
    "model": "load-sharing",
    "horizon": -math.log(0.005),
    "needed": 1,
    "unit": [{"name": "lamp", "life": {"dist": "exponential", "mean": 1}}],
}
SELDOM_INSPECTED = {
    "model": "inspection",
    "period": 200,
    "visit_cost": 1,
    "object": [
        {
            "name": "valve",
            "strategy": "renew",
            "life": {"dist": "exponential", "mean": 1},
            "prevention_cost": 1,
            "repair_cost": 2,
            "loss_rate": 1,
        }
    ],
}


@pytest.mark.parametrize(
    ("scenario", "name"), [(LAMP, "unreliability"), (SELDOM_INSPECTED, "unavailability[valve]")]
)
@pytest.mark.parametrize(("claim", "verdict"), [(0.9999, "disagree"), (0.995, "agree")])
def test_a_claim_on_any_share_near_one(scenario, name, claim, verdict):
    result = relicheck.verify(scenario, claims={name: claim}, tolerance=0.05, **COMPILED)
    assert result.verdict == verdict


def test_a_nearly_certain_failure_says_that_its_complement_was_not_judged():
    result = relicheck.verify(LAMP, measures="unreliability", **COMPILED)
    assert result.verdict == "agree"
    assert "says little of the small complement" in result.notes[-1]


SIMULATORS = {
    "probability": lambda rng: rng.random() < 0.995,
    "indicator": lambda rng: int(rng.random() < 0.995),
    "share": lambda rng: 1 - 0.01 * rng.random(),
    "ratio": lambda rng: (up := rng.exponential(199), up + rng.exponential(1)),
}


@pytest.mark.parametrize("simulator", SIMULATORS.values(), ids=SIMULATORS)
@pytest.mark.parametrize(
    ("claim", "verdict"), [(0.9999, "disagree"), (1.002, "disagree"), (0.995, "agree")]
)
def test_a_users_own_share(simulator, claim, verdict):
    rng = np.random.default_rng(0)
    samples = [simulator(rng) for _ in range(60_000)]
    assert relicheck.verify_model(claim, simulator, tolerance=0.3).verdict == verdict
    assert relicheck.verify_samples(claim, samples, tolerance=0.3).verdict == verdict


def test_a_mean_that_is_no_share_keeps_its_band():
    result = relicheck.verify_model(0.99, lambda rng: rng.exponential(0.99), tolerance=0.05)
    assert (result.verdict, result.notes) == ("agree", ())
    assert result.measures["value"].band.half_width == pytest.approx(0.0495)


def test_the_upper_bound_can_be_declared():
    shares = np.random.default_rng(0).uniform(0.99, 1, 5000)
    assert relicheck.verify_samples(0.9999, shares, upper_bound=0).verdict == "agree"
    assert "upper_bound=100" in relicheck.verify_samples(99.99, 100 * shares).notes[0]
    assert relicheck.verify_samples(99.99, 100 * shares, upper_bound=100).verdict == "disagree"
    with pytest.raises(relicheck.InputError, match='"up" is not a measure'):
        relicheck.verify_samples(0.995, shares, upper_bound={"up": 1})
