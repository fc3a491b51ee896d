"""The inspection simulators: the compiled engine beside NumPy's bare draws, and beside SimPy."""

from collections.abc import Iterator

import numpy as np
from measuring import Ratio, cpu_seconds

import relicheck
from relicheck.scenarios.models.inspection import Inspection
from relicheck.simulate.experiment import Engine, Runs
from relicheck.simulate.models.inspection import experiments, kernel
from relicheck.simulate.models.inspection.items import describe

RUNS, SIMPY_RUNS = 50_000, 300


def measure() -> Iterator[Ratio]:
    scenario = relicheck.load("pipeline")
    yield _beside_numpy(scenario)
    yield _beside_simpy(scenario)


def _beside_numpy(scenario: Inspection) -> Ratio:
    [compiled] = experiments(scenario, "compiled", None)
    rng, items = np.random.default_rng(0), describe(scenario)
    _, tables = kernel.simulate(items, rng.spawn(len(items)), rng, RUNS, 10**12)
    # In pieces that fit the processor's cache, where NumPy is at its fastest.
    valve, crossing, trap, line = (tables[:, kernel.REPAIRS].sum(axis=1) / 100).astype(int)

    def draw() -> None:
        for _ in range(100):
            rng.random(valve)
            rng.weibull(2.5, crossing)
            for size in (valve, crossing, trap, trap, line, line):
                rng.standard_exponential(size)

    ours, bare = cpu_seconds(lambda: compiled.sample(rng, RUNS, 10**12)), cpu_seconds(draw)
    return Ratio(
        "pipeline, compiled engine",
        "NumPy drawing the same variates",
        ours / bare,
        "times the cost",
        f"{ours / RUNS * 1e6:.2f} against {bare / RUNS * 1e6:.2f} µs a run",
        at_most=3,
    )


def _beside_simpy(scenario: Inspection) -> Ratio:
    fast, slow = _days_a_second(scenario, "compiled"), _days_a_second(scenario, "simpy")
    return Ratio(
        "pipeline, compiled engine",
        "our SimPy engine",
        fast / slow,
        "times as fast",
        f"{fast:.2g} against {slow:.2g} simulated days a second, for the item that gets fewest",
        at_least=50,
    )


def _days_a_second(scenario: Inspection, engine: Engine) -> float:
    [experiment] = experiments(scenario, engine, None)
    runs = RUNS if engine == "compiled" else SIMPY_RUNS

    def sample() -> Runs:
        return experiment.sample(np.random.default_rng(0), runs, 10**12)

    return sample().denominators.sum(axis=0).min() / cpu_seconds(sample)
