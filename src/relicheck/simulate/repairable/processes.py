"""The load-sharing system as SimPy processes. This is the definition of the model.

Each unit works until its life is used up, waits for a crew, is repaired, and works again. After
everything that is due at one instant has happened, the plant sees whether the system is down. If
not, it calls for crews and shares out the load anew, interrupting the units whose speed changes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from relicheck.scenarios.repairable import Repairable
from relicheck.simulate.distributions import Distribution
from relicheck.simulate.experiment import Hits, OutOfEventsError, Runs, check_events
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.repairable.system import TIE_TOL, System
from relicheck.simulate.repairable.throughput import extra_units, simpy_event_weight
from relicheck.simulate.trace import Event, Recorder, Trace, unit_names, unobserved

# A trace is held in memory, so that of a very long mission is cut short.
MAX_TRACED_EVENTS = 1_000_000


@dataclass(eq=False)
class Unit:
    """A unit of the `block` with this number. Its `age` is the life that it has used up."""

    name: str
    block: int
    life: Distribution
    repair: Distribution | None
    working: bool = True
    age: float = 0.0
    speed: float = 0.0
    # Set while a failure has not yet been reported to the crews.
    report: simpy.Event | None = None


class Plant:
    """One history, from all units new to the first system failure."""

    def __init__(self, system: System, rng: Generator) -> None:
        self.system, self.reality, self.rng = system, system.reality, rng
        self.env, self.recorder = simpy.Environment(0.0), Recorder()
        self.crews = simpy.Resource(self.env, system.crews)
        self.down = [0] * len(system.lives)
        self.events, self.event_weight = extra_units(system.size), simpy_event_weight(system)
        speeds = system.speeds(tuple(self.down))
        self.units = [
            Unit(name, block, system.lives[block], system.repairs[block], speed=speeds[block])
            for block, count in enumerate(system.tree.counts)
            for name in unit_names(system.tree.names[block], count)
        ]
        self.processes = {unit: self.env.process(self.run_unit(unit)) for unit in self.units}

    def run_unit(self, unit: Unit) -> ProcessGenerator:
        while True:
            yield from self.use_up_life(unit)
            self.mark_down(unit, "fails")
            unit.report = self.env.event()
            yield unit.report
            if unit.repair is None:
                return
            with self.crews.request() as turn:
                yield turn
                self.recorder.record(unit.name, "repair starts")
                yield self.env.timeout(unit.repair.draw(self.rng))
            self.mark_up(unit)

    def use_up_life(self, unit: Unit) -> ProcessGenerator:
        """Work until failure. A change of speed interrupts the wait, and the age carries over."""
        end = unit.age + unit.life.draw_residual_life(self.rng, unit.age)
        while True:
            since, speed = self.env.now, unit.speed
            try:
                yield self.env.timeout((end - unit.age) / speed) if speed else self.env.event()
            except simpy.Interrupt:
                unit.age = min(unit.age + speed * (self.env.now - since), end)
            else:
                unit.age = end
                return

    def mark_down(self, unit: Unit, event: str) -> None:
        unit.working, unit.speed = False, 0.0
        self.down[unit.block] += 1
        self.events += self.event_weight
        self.recorder.record(unit.name, event)

    def mark_up(self, unit: Unit) -> None:
        unit.working = True
        unit.age *= self.reality.repair_keeps
        self.down[unit.block] -= 1
        self.events += self.event_weight
        self.recorder.record(unit.name, "repair ends")

    def run(self, until: float, max_events: int) -> float:
        """The time of system failure, or infinity if there is none up to `until`."""
        env = self.env
        while (instant := env.peek()) < math.inf and instant <= until * (1 + TIE_TOL):
            while env.peek() <= instant * (1 + TIE_TOL):
                env.step()
            check_events(self.events, max_events)
            reports = self.collect_reports()
            if any(self.has_common_cause() for _ in reports):
                self.take_all_down()
            if reports and self.system.tree.is_down(self.down):
                self.recorder.record("system", "fails")
                return env.now
            for report in reports:
                report.succeed()
            self.share_load()
        return math.inf

    def collect_reports(self) -> list[simpy.Event]:
        """In file order, which is how units that failed together join the queue."""
        reports = []
        for unit in self.units:
            if unit.report is not None:
                reports.append(unit.report)
                unit.report = None
        return reports

    def has_common_cause(self) -> bool:
        return self.reality.common_cause > 0 and self.rng.random() < self.reality.common_cause

    def take_all_down(self) -> None:
        for unit in self.units:
            if unit.working:
                self.mark_down(unit, "fails by common cause")

    def share_load(self) -> None:
        speeds = self.system.speeds(tuple(self.down))
        for unit in self.units:
            if unit.working and unit.speed != speeds[unit.block]:
                unit.speed = speeds[unit.block]
                self.processes[unit].interrupt()
                self.recorder.record(unit.name, "changes speed", speed=unit.speed)


def missions(
    system: System,
    cuts: Sequence[UnitSet],
    rng: Generator,
    runs: int,
    max_events: int,
    observe: Callable[[Plant], None] = unobserved,
) -> Hits:
    """How many missions fail at all, and how many with each of the cut sets down."""
    members = np.array(cuts).reshape(-1, len(system.lives))
    events, counts = 0, np.zeros(1 + len(cuts), np.intp)
    for _ in range(runs):
        plant = Plant(system, rng)
        observe(plant)
        if plant.run(system.horizon, max_events - events) < math.inf:
            counts[0] += 1
            counts[1:] += (members <= plant.down).all(axis=1)
        events += plant.events
    return Hits(events, counts)


def lifetimes(
    system: System,
    rng: Generator,
    runs: int,
    max_events: int,
    observe: Callable[[Plant], None] = unobserved,
) -> Runs:
    """The time to system failure in each run."""
    events, times = 0, np.empty((runs, 1))
    for run in range(runs):
        plant = Plant(system, rng)
        observe(plant)
        times[run] = plant.run(math.inf, max_events - events)
        events += plant.events
    return Runs(events, times)


def trace(scenario: Repairable, rng: Generator) -> list[Event]:
    """One mission, event by event."""
    plant = Plant(System(scenario), rng)
    log = Trace(plant.env, ("speed", "units_down"), lambda: {"units_down": sum(plant.down)})
    plant.recorder = log
    for unit in plant.units:
        log.record(unit.name, "starts", speed=unit.speed)
    try:
        if plant.run(plant.system.horizon, MAX_TRACED_EVENTS) == math.inf:
            log.add(plant.system.horizon, "system", "survives the mission")
    except OutOfEventsError:
        log.record("system", "trace ends at its limit of events")
    return log.events
