"""The redundancy model's compiled engine beside RePyability, and beside NumPy's bare draws."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import surpyval
from measuring import Ratio, cpu_seconds
from repyability import RepairableRBD

import relicheck
from relicheck import Scenario
from relicheck.simulate.models.redundancy import experiments

THREE_STAGES = Path(__file__).parent.parent / "tests" / "cases" / "three-stages.toml"
WORK = "three stages, compiled engine"
# Batches of the size that a verification uses.
BATCHES, BATCH_EVENTS = 20, 750_000
PEER_RUNS, PEER_HORIZON = 50_000, 1e4
PEER_OPTIONS = {"engine": "numba", "control_variate": False, "conditional": False}


def measure() -> Iterator[Ratio]:
    scenario = relicheck.load(THREE_STAGES)
    ours, peer, bare = _seconds_an_event(scenario), _repyability(), _bare_draws()
    yield Ratio(
        WORK,
        "RePyability's Numba engine",
        float(peer / ours),
        "times as fast",
        f"{1e-6 / ours:.0f} against {1e-6 / peer:.1f} million failures and repairs a second",
        at_least=4,
    )
    yield Ratio(
        WORK,
        "NumPy drawing the same variates",
        ours / bare,
        "times the cost",
        f"{ours * 1e9:.1f} against {bare * 1e9:.1f} ns an event",
        at_most=3,
    )
    small, large = (_seconds_an_event(_in_series(scenario, count)) for count in (20, 200))
    yield Ratio(
        "200 stages, compiled engine",
        "20 stages",
        large / small,
        "times the cost",
        f"{large * 1e9:.0f} against {small * 1e9:.0f} ns an event",
        at_most=3,
    )


def _seconds_an_event(scenario: Scenario) -> float:
    [plain] = [offer for offer in experiments(scenario, "compiled", None) if not offer.rare]
    runs = round(BATCH_EVENTS * 10 / plain.sample(np.random.default_rng(0), 10, 10**12).events)

    def sample() -> int:
        rngs = np.random.default_rng(0).spawn(BATCHES)
        return sum(plain.sample(rng, runs, 10**12).events for rng in rngs)

    return cpu_seconds(sample) / sample()


def _in_series(scenario: Scenario, count: int) -> Scenario:
    stage = scenario.to_dict()["element"][0]
    return scenario.changed({"element": [{**stage, "name": str(n)} for n in range(count)]})


def peer_diagram() -> RepairableRBD:
    """The three stages as RePyability describes them."""
    stages = [["in"], ["1a", "1b"], ["2a", "2b"], ["3a", "3b"], ["out"]]
    edges = [(a, b) for n in range(4) for a in stages[n] for b in stages[n + 1]]
    laws = {
        "reliability": surpyval.Weibull.from_params([1000, 1.5]),
        "repairability": surpyval.Exponential.from_params([1 / 50]),
    }
    return RepairableRBD(edges, {unit: dict(laws) for stage in stages[1:4] for unit in stage})


def _repyability() -> float:
    diagram = peer_diagram()

    def simulate() -> None:
        diagram.availability(PEER_HORIZON, mc_samples=PEER_RUNS, seed=0, **PEER_OPTIONS)

    return cpu_seconds(simulate) / (PEER_RUNS * 6 * _changes_from_new())


def _changes_from_new() -> float:
    """A unit's mean number of failures and repairs in the horizon. RePyability reports no count."""
    rng, size = np.random.default_rng(0), (20_000, 40)
    spells = np.stack([1000 * rng.weibull(1.5, size), rng.exponential(50, size)], axis=-1)
    return (spells.reshape(size[0], -1).cumsum(axis=1) < PEER_HORIZON).sum(axis=1).mean()


def _bare_draws() -> float:
    rng, pieces, size = np.random.default_rng(0), 1000, 8192

    def draw() -> None:
        for _ in range(pieces):
            rng.weibull(1.5, size)
            rng.exponential(50, size)

    return cpu_seconds(draw) / (2 * pieces * size)
