"""Independent runs of the SimPy model, by regenerative cycles or after a warm-up, and traces.

In a run every item starts new and has a length of its own. An object goes on until it is first made
new after `VISITS` visits. The line is charged with the whole cost of the damages that arrive in its
run, however late they are found, which in the mean equals what the steady state inherits.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.models.inspection import Inspection
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.inspection import processes
from relicheck.simulate.models.inspection.items import LineModel, Model, ObjectModel, describe
from relicheck.simulate.models.inspection.processes import LineProcess, ObjectProcess, Plant
from relicheck.simulate.steady_state import Process, run_together
from relicheck.simulate.trace import Event, Observe, Trace, unobserved

VISITS = 32  # in a run: few enough for SimPy to make many runs
DAMAGES = 32  # a line with more than this many in those visits gets a shorter run
TRACED_LIVES = 3  # of the slowest object, so that a trace shows each one fail
TRACED_ROWS = 5000  # roughly: a trace must stay small enough to plot
TRACE_COLUMNS = ("cost", "age", "downtime")


def simulate(
    items: Sequence[Model],
    rngs: Sequence[Generator],
    crew: Generator,
    runs: int,
    max_events: int,
    visits: int = VISITS,
    observe: Observe = unobserved,
) -> tuple[int, Floats]:
    """The number of events, and each item's inspections, repairs, downtime and length, by run."""
    events, tables = 0, np.empty((len(items), 4, runs))
    for run in range(runs):
        plant = Plant([item.schedule for item in items], crew, max_events - events)
        observe(plant)
        histories = (_run(plant, item, rng, visits) for item, rng in zip(items, rngs, strict=True))
        tables[:, :, run] = run_together(plant.env, histories)
        events += plant.recorder.count
        check_events(events, max_events)
    return events, tables


def patrols_of(line: LineModel) -> int:
    """The length of its run."""
    visits = VISITS / max(1.0, line.damage_rate * line.schedule.period * VISITS / DAMAGES)
    return math.ceil(visits / line.schedule.every)


def _run(plant: Plant, item: Model, rng: Generator, visits: int) -> Process[tuple[float, ...]]:
    if isinstance(item, LineModel):
        line = LineProcess(plant, item, rng)
        yield from line.serve(patrols_of(item))
        return astuple(line.counters)
    process = ObjectProcess(plant, item, rng)
    if item.warm_up:
        for service in range(2 * item.warm_up):
            if service == item.warm_up:
                process.counters = processes.Counters()
            yield from process.serve()
    else:
        while plant.visits < visits or process.age:
            yield from process.serve()
    return astuple(process.counters)


def trace(scenario: Inspection, crew: Generator) -> list[Event]:
    """One history of every item from new."""
    items = describe(scenario)
    plant = Plant([item.schedule for item in items], crew, max_events=math.inf)
    plant.recorder = log = Trace(plant.env, TRACE_COLUMNS)
    visits = _traced_visits(items)
    for item, rng in zip(items, crew.spawn(len(items)), strict=True):
        if isinstance(item, LineModel):
            plant.env.process(LineProcess(plant, item, rng).serve(visits + 1))
        else:
            plant.env.process(_serve_for_ever(ObjectProcess(plant, item, rng)))
    last = math.inf
    while plant.env.peek() <= last and len(log.events) < 10 * TRACED_ROWS:
        plant.env.step()
        last = plant.env.now if plant.visits == visits else last
    return _with_inspections(log.events, items, scenario.visit_cost)


def _serve_for_ever(process: ObjectProcess) -> Process[None]:
    while True:
        yield from process.serve()


def _traced_visits(items: Sequence[Model]) -> int:
    """Enough for a few cycles of the slowest object, unless that takes too many rows."""
    cycles = [item.schedule.interval for item in items] + [
        item.life.residual_life(0.0, 1.0)
        for item in items
        if isinstance(item, ObjectModel) and not item.renewed
    ]
    wanted = TRACED_LIVES * max(cycles) / items[0].schedule.period
    return max(VISITS, math.ceil(min(wanted, TRACED_ROWS / (1 + len(items)))))


def _with_inspections(log: list[Event], items: Sequence[Model], visit_cost: float) -> list[Event]:
    """The log with each visit's cost and inspections, which wake no process."""
    inspected = [item for item in items if isinstance(item, LineModel) or not item.renewed]
    rows, visits, blank = [], 0, dict.fromkeys(TRACE_COLUMNS)
    for row in log:
        if (row.subject, row.event) != (processes.CREW, "visit"):
            rows.append(row)
            continue
        visits += 1
        rows.append(replace(row, details=blank | {"cost": visit_cost}))
        rows += [
            Event(row.time, item.name, "look", blank | {"cost": item.cost.inspection})
            for item in inspected
            if visits % item.schedule.every == 0
        ]
    return rows
