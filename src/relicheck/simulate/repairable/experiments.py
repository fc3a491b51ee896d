"""The plain Monte Carlo experiments on a repairable plant: missions, lifetimes and the long run."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.simulate.experiment import Engine, Experiment, Hits, Measure, Runs, StreamKey, Total
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.repairable import histories, throughput
from relicheck.simulate.repairable.long_run import LongRun
from relicheck.simulate.repairable.observation import LENGTH, Observations, Window
from relicheck.simulate.repairable.system import System

# Makes histories, given a window, a generator, the runs and the limit of events.
Observer = Callable[[Window, Generator, int, int], Observations]


class Reading(NamedTuple):
    """A measure is `scale` times a `quantity` of `observation`, by run or `per` another one."""

    measure: Measure
    quantity: int
    per: int | None = None
    scale: float = 1.0


def first_failures(
    system: System, engine: Engine, measures: Sequence[Measure], cuts: Sequence[UnitSet] = ()
) -> Experiment:
    """Missions that end at a failure. It counts those that fail, and those with each cut down."""
    window = Window(system.horizon, is_mission=True, ends_at_failure=True, cuts=cuts)
    return Experiment(
        "missions",
        tuple(measures),
        partial(_hits, _observer(system, engine, cuts), window),
        throughput.plain(system, engine, throughput.mission_events(system)),
        threaded=engine == "compiled",
        stream_key=StreamKey("missions"),
    )


def missions(
    system: System, engine: Engine, readings: Sequence[Reading], totals: Sequence[Total] = ()
) -> Experiment:
    """Missions that go on to the horizon. A plant in which nothing changes needs none."""
    window = Window(system.horizon if system.horizon < math.inf else 1.0, is_mission=True)
    return Experiment(
        "missions",
        tuple(reading.measure for reading in readings),
        partial(_runs, _observer(system, engine), partial(_same, window), readings),
        throughput.plain(system, engine, throughput.mission_events(system), len(readings)),
        tuple(totals),
        threaded=engine == "compiled",
        stream_key=StreamKey("missions"),
    )


def lifetimes(system: System, engine: Engine) -> Experiment:
    # Among lives that are much alike, a small sample may miss the few that end at once.
    mttf = Measure(
        "mttf", bounds=(0, math.inf), max_event_share=1, is_deterministic=system.is_deterministic
    )
    window = partial(_same, Window(ends_at_failure=True))
    # A run's length is not known. A short one would be hard put to use up the budget.
    events = throughput.UNITS_PER_EVENT + system.size
    return Experiment(
        "lifetimes",
        (mttf,),
        partial(_runs, _observer(system, engine), window, [Reading(mttf, LENGTH)]),
        throughput.plain(system, engine, events, measures=1),
        threaded=engine == "compiled",
        stream_key=StreamKey("lifetimes"),
    )


def long_run(
    plan: LongRun, engine: Engine, readings: Sequence[Reading], totals: Sequence[Total] = ()
) -> Experiment:
    return Experiment(
        "long run",
        tuple(reading.measure for reading in readings),
        partial(_runs, _observer(plan.system, engine), plan.window, readings),
        throughput.plain(plan.system, engine, plan.events, len(readings)),
        tuple(totals),
        estimator=plan.method.description,
        threaded=engine == "compiled",
        stream_key=StreamKey("long run", plan.method.key),
    )


def _observer(system: System, engine: Engine, cuts: Sequence[UnitSet] = ()) -> Observer:
    """The kernel is imported on use: SimPy alone needs no Numba."""
    if engine == "simpy":
        return partial(histories.observe, system)
    from relicheck.simulate.repairable import kernel, state

    return partial(kernel.observe, state.pack_system(system, cuts))


def _same(window: Window, rng: Generator, runs: int) -> Window:
    return window


def _hits(observe: Observer, window: Window, rng: Generator, runs: int, max_events: int) -> Hits:
    events, _, hits = observe(window, rng, runs, max_events)
    return Hits(events, hits)


def _runs(
    observe: Observer,
    window_for: Callable[[Generator, int], Window],
    readings: Sequence[Reading],
    rng: Generator,
    runs: int,
    max_events: int,
) -> Runs:
    _, quantities, pers, scales = zip(*readings, strict=True)
    kept = 1 + max(*quantities, *(per or 0 for per in pers))
    events, sums, _ = observe(
        window_for(rng, runs)._replace(quantities=kept), rng, runs, max_events
    )
    numerators = sums[:, quantities] * scales
    if all(per is None for per in pers):
        return Runs(events, numerators)
    has_own = [per is not None for per in pers]
    return Runs(events, numerators, np.where(has_own, sums[:, [per or 0 for per in pers]], 1.0))
