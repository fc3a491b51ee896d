"""The wear simulators: the compiled engine beside NumPy's bare draws, and beside SimPy."""

from collections.abc import Callable, Iterator

import numpy as np
from measuring import Ratio, cpu_seconds
from numpy.typing import NDArray

import relicheck
from relicheck.simulate.experiment import Experiment, Runs
from relicheck.simulate.models.wear import experiments

MILL = {
    "subsystem.liners.policy": {
        "working": [[0, "leave"], [0.21, "patch"], [0.42, "reline"]],
        "failed": [[0, "rebuild"]],
    },
    "subsystem.pump.policy": {
        "working": [[0, "leave"], [0.3, "overhaul"]],
        "failed": [[0, "replace"]],
    },
}
MACHINE = {"subsystem.machine.policy": {"good": "run", "fair": "run", "poor": "service"}}
RUNS, SIMPY_RUNS = 4000, 200
# How many periods each column of the runs has covered.
Periods = NDArray[np.int64]


def measure() -> Iterator[Ratio]:
    yield from _compare("mill-wear", MILL, _draw_for_mill)
    yield from _compare("graded-machine", MACHINE, lambda rng, periods: rng.random(periods[0]))


def _draw_for_mill(rng: np.random.Generator, periods: Periods) -> None:
    """A speed and an exposure a period. The shares that patches leave are left out."""
    liners, _, pump, _ = periods
    rng.gamma(4, 0.00015, liners)
    rng.lognormal(np.log(0.001), 0.5, pump)
    rng.standard_exponential(liners + pump)


def _compare(
    name: str, policy: dict[str, object], draw: Callable[[np.random.Generator, Periods], object]
) -> Iterator[Ratio]:
    scenario = relicheck.load(name, set=policy)
    [compiled], [simpy] = (experiments(scenario, engine, None) for engine in ("compiled", "simpy"))
    rng = np.random.default_rng(0)
    periods = (
        compiled.sample(rng, RUNS, 10**12).denominators.sum(axis=0) / scenario.period
    ).astype(int)
    ours = cpu_seconds(lambda: compiled.sample(rng, RUNS, 10**12))
    # In pieces that fit the processor's cache, where NumPy is at its fastest.
    bare = cpu_seconds(lambda: [draw(rng, periods // 100) is None for _ in range(100)])
    fast, slow = _events_a_second(compiled, RUNS), _events_a_second(simpy, SIMPY_RUNS)
    yield Ratio(
        f"{name}, compiled engine",
        "NumPy drawing the same variates",
        ours / bare,
        "times the cost",
        f"{ours / RUNS * 1e6:.2f} against {bare / RUNS * 1e6:.2f} µs a run",
        at_most=3,
    )
    yield Ratio(
        f"{name}, compiled engine",
        "our SimPy engine",
        fast / slow,
        "times as fast",
        f"{fast / 1e6:.0f} million against {slow / 1e6:.2f} million events a second",
        at_least=50,
    )


def _events_a_second(experiment: Experiment, runs: int) -> float:
    def sample() -> Runs:
        return experiment.sample(np.random.default_rng(0), runs, 10**12)

    return sample().events / cpu_seconds(sample)
