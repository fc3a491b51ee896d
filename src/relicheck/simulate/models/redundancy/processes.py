"""The plant as SimPy processes. This is the definition of the model.

Each unit fails, queues for a crew, is repaired and runs again: an alternating renewal process, but
for the queue and for common causes. The plant's loss is integrated over time.
"""

import math
from dataclasses import dataclass

import numpy as np
import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from relicheck.scenarios.models.redundancy import Redundancy
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy.system import Group, System, build_system
from relicheck.simulate.models.redundancy.warm_up import RunPlan, draw_starts, mission_failures
from relicheck.simulate.trace import Event, Observe, Recorder, Trace, unit_names, unobserved

TRACED_OUTAGES = 5  # enough to see the plant's pattern, and few enough to plot
MAX_TRACED_EVENTS = 2000  # for a plant that hardly ever has an outage


@dataclass(frozen=True, eq=False)
class Unit:
    number: int
    name: str
    group: Group
    rng: Generator


class Plant:
    """One history of the plant. It adds up the losses from time 0 on."""

    def __init__(self, system: System, start: float, max_events: float = math.inf) -> None:
        self.system = system
        self.env, self.recorder = simpy.Environment(start), Recorder()
        self.crews = simpy.Resource(self.env, system.crews or system.size)
        self.processes: dict[Unit, simpy.Process] = {}
        self.working: list[dict[Unit, None]] = [{} for _ in system.elements]
        # The share of the output lost by each element that is down or passes less than all of it.
        self.impaired: dict[int, float] = {}
        self.loss = self.lost = self.degraded = self.counted_until = 0.0
        self.events, self.max_events = 0, max_events

    def install(self, unit: Unit, failure: float, repair: float, common: bool) -> None:
        life = failure - self.env.now
        self.processes[unit] = self.env.process(self.run_unit(unit, life, repair, common))
        self.working[unit.group.element][unit] = None

    def run_unit(self, unit: Unit, life: float, repair: float, common: bool) -> ProcessGenerator:
        working = self.working[unit.group.element]
        while True:
            try:
                yield self.env.timeout(life)
            except simpy.Interrupt:
                self.mark_down(unit, "taken down")
            else:
                self.mark_down(unit, "failed")
                if common:
                    self.take_down(unit.group.element)
            if not unit.group.timing:
                return
            with self.crews.request() as turn:
                yield turn
                self.recorder.record(unit.name, "repair started", working=len(working))
                yield self.env.timeout(repair)
            self.mark_up(unit)
            life, repair, common = self.draw_cycle(unit)

    def draw_cycle(self, unit: Unit) -> tuple[float, float, bool]:
        """The next life and repair time, and whether that failure will have a common cause."""
        rng, group = unit.rng, unit.group
        cause = self.system.elements[group.element].common_cause
        common = cause > 0 and rng.random() < cause
        if group.timing:
            return group.timing.life.draw(rng), group.timing.repair.draw(rng), common
        return mission_failures(rng, group.unavailability, 1).item(), math.inf, common

    def take_down(self, element: int) -> None:
        """In file order, which is how the units then join the queue."""
        for unit in sorted(self.working[element], key=lambda unit: unit.number):
            self.processes[unit].interrupt()

    def mark_down(self, unit: Unit, event: str) -> None:
        del self.working[unit.group.element][unit]
        self.change(unit, event)

    def mark_up(self, unit: Unit) -> None:
        self.working[unit.group.element][unit] = None
        self.change(unit, "repaired")

    def change(self, unit: Unit, event: str) -> None:
        self.events += 1
        check_events(self.events, self.max_events)
        self.reassess(unit.group.element)
        self.recorder.record(unit.name, event, working=len(self.working[unit.group.element]))

    def reassess(self, *elements: int) -> None:
        """Count the losses so far, then update those of these elements and of the plant."""
        self.count_losses()
        for index in elements:
            element = self.system.elements[index]
            loss = element.losses[element.size - len(self.working[index])]
            if loss or self.is_down(index):
                self.impaired[index] = loss
            else:
                self.impaired.pop(index, None)
        self.loss = self.plant_loss()

    def is_down(self, index: int) -> bool:
        element = self.system.elements[index]
        return element.size - len(self.working[index]) >= element.down_at

    def plant_loss(self) -> float:
        """The share of the full output that is being lost."""
        measured = self.system.measured.get(frozenset(self.impaired))
        if measured is not None and all(map(self.is_down, self.impaired)):
            return measured
        losses = self.impaired.values()
        if self.system.combine == "additive":
            return min(1, sum(losses))
        if self.system.combine == "product" and 1 not in losses:
            return -math.expm1(sum(math.log1p(-loss) for loss in losses))
        return max(losses, default=0)

    def count_losses(self) -> None:
        if (elapsed := self.env.now - self.counted_until) > 0:
            self.lost += self.loss * elapsed
            self.degraded += (self.loss > 0) * elapsed
            self.counted_until = self.env.now

    def start(self) -> None:
        """Read the output once all units are in. Too little capacity loses some from the start."""
        self.reassess(*range(len(self.system.elements)))

    def run(self, length: float) -> tuple[float, float]:
        """The mean lost output and the share of time degraded, from time 0 to `length`."""
        self.start()
        self.env.run(until=length)
        self.count_losses()
        time = self.counted_until
        return self.system.full_output * self.lost / time, self.degraded / time


def sample(system: System, plan: RunPlan, rng: Generator, runs: int, max_events: int) -> Runs:
    """Each run's mean lost output, and its share of time degraded."""
    return make_runs(system, plan, _units(system, rng), rng, runs, max_events)


def make_runs(
    system: System,
    plan: RunPlan,
    units: list[Unit],
    rng: Generator,
    runs: int,
    max_events: int,
    observe: Observe = unobserved,
) -> Runs:
    """The units draw from their own generators, but their first cycles come from `rng`."""
    averages, events = [], runs * system.mission_units
    for _, starts in draw_starts(system, plan, rng, runs):
        for failures, repairs, common in zip(*(rows.T.tolist() for rows in starts), strict=True):
            plant = Plant(system, min(0, *failures), max_events - events)
            observe(plant)
            for unit, *cycle in zip(units, failures, repairs, common, strict=True):
                plant.install(unit, *cycle)
            averages.append(plant.run(plan.length))
            events += plant.events
    check_events(events, max_events)
    return Runs(events, np.array(averages))


def trace(scenario: Redundancy, rng: Generator) -> list[Event]:
    """One history from new: a mission of length 1, or as long as a few outages take to pass."""
    system = build_system(scenario)
    plant, full = Plant(system, start=0.0), system.full_output
    log = Trace(plant.env, ("working", "output"), lambda: {"output": full * (1 - plant.loss)})
    plant.recorder = log
    for unit in _units(system, rng):
        life, repair, common = plant.draw_cycle(unit)
        if system.timed() and not unit.group.timing and life < 1:
            life = 0  # beside timed units, the mission is over before the history begins
        plant.install(unit, life, repair, common)
    plant.start()
    log.record("plant", "started")
    if not system.timed():
        plant.env.run(until=1.0)
    recoveries = 0
    while system.timed() and recoveries < TRACED_OUTAGES and plant.events < MAX_TRACED_EVENTS:
        before = plant.loss
        plant.env.step()
        recoveries += plant.loss < before
    log.record("plant", "stopped")
    return log.events


def _units(system: System, rng: Generator) -> list[Unit]:
    """The units of a group share a generator, which is the same in every design."""
    groups = zip(system.groups, rng.spawn(len(system.groups)), strict=True)
    units = [(name, g, own) for g, own in groups for name in unit_names(g.name, g.size)]
    return [Unit(number, *unit) for number, unit in enumerate(units)]
