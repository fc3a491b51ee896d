"""Running the SimPy plant: for a sample, and for a trace."""

import math
from collections.abc import Callable
from itertools import repeat

import numpy as np
from numpy.random import Generator

from relicheck.simulate.experiment import OutOfEventsError, check_events
from relicheck.simulate.repairable.observation import Observations, Window
from relicheck.simulate.repairable.processes import Plant
from relicheck.simulate.repairable.system import TIE_TOL, System
from relicheck.simulate.trace import Detail, Event, Trace, unobserved

# A trace is held in memory, so that of a very long mission is cut short.
MAX_TRACED_EVENTS = 1_000_000


def observe(
    system: System,
    window: Window,
    rng: Generator,
    runs: int,
    max_events: int,
    attach: Callable[[Plant], None] = unobserved,
) -> Observations:
    """Make independent histories."""
    cuts = np.array(window.cuts).reshape(-1, len(system.blocks))
    events, sums, hits = 0, np.empty((runs, window.quantities)), np.zeros(1 + len(cuts), np.intp)
    for run in range(runs):
        plant = Plant(system, rng, window.length if window.is_mission else math.inf)
        attach(plant)
        plant.start(iter(window.starts[run].tolist()) if len(window.starts) else repeat(math.nan))
        _follow(plant, window, run, max_events - events)
        sums[run] = plant.meters.sums(window.quantities)
        if plant.meters.has_failed:
            hits[0] += 1
            hits[1:] += (cuts <= plant.meters.down).all(axis=1)
        events += plant.events
    return Observations(events, sums, hits)


def _follow(plant: Plant, window: Window, run: int, max_events: int) -> None:
    lasting, until = plant.meters.units_down, 0.0
    plant.settle()
    if len(window.warm_ups):
        advance(plant, until := float(window.warm_ups[run]), max_events)
        plant.meters.clear()
    advance(plant, until := until + window.length, max_events, window.ends_at_failure)
    while window.period and plant.meters.units_down > lasting:
        plant.events += 1
        advance(plant, until := until + window.period, max_events)


def advance(plant: Plant, until: float, max_events: int, ends_at_failure: bool = False) -> None:
    check_events(plant.events, max_events)
    while not (ends_at_failure and plant.meters.is_down) and step(plant, until):
        check_events(plant.events, max_events)


def step(plant: Plant, until: float) -> bool:
    """Go on to the next instant, or else to `until`. Gives whether there was one."""
    instant = plant.turns.next_instant()
    if instant == math.inf or instant > until * (1 + TIE_TOL):
        plant.meters.pass_time(until)
        return False
    plant.turns.begin(instant)
    plant.meters.pass_time(plant.env.now)
    plant.settle()
    return True


def trace(
    system: System,
    rng: Generator,
    columns: tuple[str, ...],
    is_enough: Callable[[Plant], bool],
) -> list[Event]:
    """One history, event by event, up to the horizon or until it `is_enough`.

    The `columns` are any of speed, units_down and output.
    """
    plant = Plant(system, rng, system.horizon)

    def state() -> dict[str, Detail]:
        down: dict[str, Detail] = {"units_down": plant.meters.units_down}
        return down | ({"output": output()} if "output" in columns else {})

    def output() -> float:
        is_known = plant.meters.is_output_known
        return system.demand - (plant.meters.loss if is_known else plant.meters.shortfall())

    plant.recorder = log = Trace(plant.env, columns, state)
    plant.start(repeat(math.nan))
    plant.settle()
    try:
        while not is_enough(plant) and step(plant, system.horizon):
            check_events(plant.events, MAX_TRACED_EVENTS)
    except OutOfEventsError:
        log.record("system", "trace ends at its limit of events")
    else:
        if system.horizon < math.inf and not is_enough(plant):
            end = "ends the mission" if plant.meters.has_failed else "survives the mission"
            log.add(system.horizon, "system", end)
    return log.events
