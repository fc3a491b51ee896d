"""The chain of a group of blocks, against a listing of every state with no unit lumped."""

import math

import numpy as np
import pytest
from support.every_state import EveryState

from relicheck.analytic.repairable.first_failure import FirstFailure
from relicheck.analytic.repairable.module_chain import solve_module
from relicheck.analytic.repairable.system import system_of
from relicheck.scenarios.models.system import System

START, PERIOD = 7, 6  # after the first tests of every drawn plant, and a multiple of its intervals
STRUCTURES = [
    {},
    {"diagram": [["in", "A", "out"], ["in", "B", "out"]]},
    {"top": "T", "gate": [{"name": "T", "type": "xor", "inputs": ["A", "B"]}]},
]


def drawn_block(rng, name, count):
    def maybe(share=0.5):
        return rng.random() < share

    def time(mean, share):
        if maybe(share):
            return {"dist": "gamma", "shape": 2, "scale": mean / 2}
        return {"dist": "exponential", "mean": mean}

    block = {"name": name, "count": count, "life": time(rng.uniform(2, 9), 0.3)}
    if count == 1 and maybe(0.15):
        return {"name": name, "probability": 0.3}
    if maybe(0.75):
        block |= {"repair": time(rng.uniform(0.3, 2), 0.2), "crews": 1 if maybe(0.25) else None}
    if maybe(0.6):
        block |= {
            "running": int(rng.integers(1, max(count, 2))),
            "dormancy": rng.choice([0, 0.4, 1]),
        }
        block["start_failure"] = 0.2 * maybe()
    if maybe():
        block["test"] = {"interval": rng.choice([2, 3]), "first": rng.choice([None, 0, 1, 7])}
        block["diagnostic_coverage"] = 0.6 * maybe()
    if block["life"]["dist"] == "exponential" and maybe():
        block |= {"beta": 0.2, "beta_detected": 0.1 if "test" in block and maybe() else None}
    return block | {"probability": 0.15 * maybe(0.3), "needed": int(rng.integers(1, count + 1))}


def drawn_plant(seed):
    rng = np.random.default_rng(seed)
    counts = [(3, 1), (2, 1), (1, 2), (2, 2)][rng.integers(4)]
    return System(
        unit=[drawn_block(rng, name, count) for name, count in zip("AB", counts, strict=False)],
        horizon=9,
        crews=[None, 1, 1, 2][rng.integers(4)],
        stop_when_down=bool(rng.random() < 0.3),
        sharing_exponent=rng.choice([0, 0, 1.5]),
        load=[{"down": ["A"], "speed": {"B": rng.choice([0, 3])}}] * (rng.random() < 0.3),
        **STRUCTURES[rng.integers(3)],
    )


def assert_profile(solved, profile, listing, states):
    module = solved.module
    within = (listing.downs[:, None] == module.outcomes).all(axis=2).astype(float)
    flows = [(within.T * state @ listing.rates @ within)[*module.moves.T] for state in states]
    expected = states @ within, np.array(flows), states @ listing.in_repair
    assert np.sum(expected[0], axis=1) == pytest.approx(1)
    for found, error, truth in zip(*profile, expected, strict=False):
        np.testing.assert_allclose(found.T, truth, rtol=1e-7, atol=1e-13)
        assert (error <= 1e-5 * found + 1e-100).all()


def check_against_listing(plant):
    system = system_of(plant)
    listing = EveryState(plant, lambda down: bool(system.tree.fails([down])[0]))
    solved, times = solve_module(plant, (0, 1), 1e-6), np.array([0.4, 6, 21.5])
    states = np.array([listing.initial @ listing.between(0, time) for time in times])
    assert_profile(solved, solved.from_new(times), listing, states)
    states = np.array([listing.long_run(START, PERIOD, offset) for offset in (1.5, 5)])
    assert_profile(solved, solved.long_run(np.array([2.5, 6])), listing, states)

    first = FirstFailure(system, plant.horizon, 1e-7)
    failed = [listing.initial @ listing.between(0, t, True) @ listing.is_down for t in (9, 30)]
    assert first.at_horizon().answer.values[-1, 0] == pytest.approx(failed[0], rel=1e-7, abs=1e-14)
    assert first.curve(np.array([9.0, 30]))[0][0] == pytest.approx(failed, rel=1e-7, abs=1e-14)
    if math.isfinite(mttf := first.mttf()[0].value):
        assert mttf == pytest.approx(listing.mttf(START, PERIOD), rel=1e-7)
    else:
        assert first.curve(np.array([1e4]))[0][1] > 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_every_key_agrees_with_a_listing_of_every_state(seed):
    check_against_listing(drawn_plant(seed))
