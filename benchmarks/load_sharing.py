"""The load-sharing simulators: the compiled engine beside SimPy, and beside NumPy's bare draws."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from measuring import Ratio, cpu_seconds

import relicheck
from relicheck.simulate.models.load_sharing import experiments, trace

RUNS, SIMPY_RUNS, PIECES = 1_000_000, 3000, 100
NO_LIMIT = 10**12


def measure() -> Iterator[Ratio]:
    scenario = relicheck.load("generators")
    compiled, simpy = (experiments(scenario, engine, None)[0] for engine in ("compiled", "simpy"))
    rng = np.random.default_rng(0)
    ours = cpu_seconds(lambda: compiled.sample(rng, RUNS, NO_LIMIT)) / RUNS
    slow = cpu_seconds(lambda: simpy.sample(rng, SIMPY_RUNS, NO_LIMIT)) / SIMPY_RUNS
    yield Ratio(
        "generators, compiled engine",
        "our SimPy engine",
        slow / ours,
        "times as fast",
        f"{1 / ours:,.0f} against {1 / slow:,.0f} missions a second",
        at_least=200,
    )

    told = Counter(note.event for _ in range(SIMPY_RUNS) for note in trace(scenario, rng))
    lives = (told["starts"] + told["repair ends"]) / SIMPY_RUNS
    repairs = told["repair starts"] / SIMPY_RUNS

    def draw() -> None:
        # In pieces that fit the processor's cache, where NumPy is at its fastest.
        for _ in range(PIECES):
            rng.weibull(1.3, int(lives * RUNS / PIECES))
            rng.standard_exponential(int(repairs * RUNS / PIECES))

    bare = cpu_seconds(draw) / RUNS
    yield Ratio(
        "generators, compiled engine",
        "NumPy drawing the same variates",
        ours / bare,
        "times the cost",
        f"{ours * 1e9:.0f} against {bare * 1e9:.0f} ns a mission",
        at_most=3,
    )
