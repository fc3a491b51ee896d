"""The plant as SimPy processes: units fail, queue for a crew, are repaired and run again."""

import math
from dataclasses import dataclass

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from relicheck.simulate.draws import draw
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy.plant import Group, Plant
from relicheck.simulate.models.redundancy.window import Window, draw_starts, mission_failures
from relicheck.simulate.trace import Event

TRACED_OUTAGES = 5
MOST_TRACED_EVENTS = 2000


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    group: Group
    rng: np.random.Generator


class History:
    """One history of the plant. It adds up the losses from time 0 on."""

    def __init__(self, plant: Plant, start: float, max_events: float = math.inf) -> None:
        self.plant = plant
        self.env = simpy.Environment(start)
        self.crews = simpy.Resource(self.env, plant.crews or plant.size)
        self.processes: dict[Unit, simpy.Process] = {}
        self.working: list[dict[Unit, None]] = [{} for _ in plant.stages]
        # The share of the output lost by each stage that is down or passes less than all of it.
        self.impaired: dict[int, float] = {}
        self.loss = self.lost = self.degraded = self.counted_until = 0.0
        self.events, self.max_events = 0, max_events

    def install(self, unit: Unit, failure: float, repair: float, common: bool) -> None:
        life = failure - self.env.now
        self.processes[unit] = self.env.process(self.run_unit(unit, life, repair, common))
        self.working[unit.group.stage][unit] = None

    def run_unit(self, unit: Unit, life: float, repair: float, common: bool) -> ProcessGenerator:
        while True:
            try:
                yield self.env.timeout(life)
            except simpy.Interrupt:
                self.mark_down(unit, "taken down")
            else:
                self.mark_down(unit, "failed")
                if common:
                    self.take_down(unit.group.stage)
            if not unit.group.timing:
                return
            with self.crews.request() as turn:
                yield turn
                self.note(unit, "repair started")
                yield self.env.timeout(repair)
            self.mark_up(unit)
            life, repair, common = self.draw_cycle(unit)

    def draw_cycle(self, unit: Unit) -> tuple[float, float, bool]:
        rng, group = unit.rng, unit.group
        cause = self.plant.stages[group.stage].common_cause
        common = cause > 0 and rng.random() < cause
        if group.timing:
            return draw(rng, group.timing.life), draw(rng, group.timing.repair), common
        return mission_failures(rng, group.unavailability, 1).item(), math.inf, common

    def take_down(self, stage: int) -> None:
        for unit in self.working[stage]:
            self.processes[unit].interrupt()

    def mark_down(self, unit: Unit, event: str) -> None:
        del self.working[unit.group.stage][unit]
        self.change(unit, event)

    def mark_up(self, unit: Unit) -> None:
        self.working[unit.group.stage][unit] = None
        self.change(unit, "repaired")

    def change(self, unit: Unit, event: str) -> None:
        self.events += 1
        check_events(self.events, self.max_events)
        self.reassess(unit.group.stage)
        self.note(unit, event)

    def note(self, unit: Unit, event: str) -> None:
        """Only a traced history keeps its events."""

    def reassess(self, *stages: int) -> None:
        self.count_losses()
        for index in stages:
            stage = self.plant.stages[index]
            loss = stage.losses[stage.size - len(self.working[index])]
            if loss or self.is_down(index):
                self.impaired[index] = loss
            else:
                self.impaired.pop(index, None)
        self.loss = self.plant_loss()

    def is_down(self, index: int) -> bool:
        stage = self.plant.stages[index]
        return stage.size - len(self.working[index]) >= stage.down_at

    def plant_loss(self) -> float:
        """The share of the full output that is being lost."""
        measured = self.plant.measured.get(frozenset(self.impaired))
        if measured is not None and all(map(self.is_down, self.impaired)):
            return measured
        losses = self.impaired.values()
        if self.plant.combine == "additive":
            return min(1, sum(losses))
        if self.plant.combine == "product" and 1 not in losses:
            return -math.expm1(sum(math.log1p(-loss) for loss in losses))
        return max(losses, default=0)

    def count_losses(self) -> None:
        if (elapsed := self.env.now - self.counted_until) > 0:
            self.lost += self.loss * elapsed
            self.degraded += (self.loss > 0) * elapsed
            self.counted_until = self.env.now

    def open(self) -> None:
        """Read the output once all units are in. Too little capacity loses some from the start."""
        self.reassess(*range(len(self.plant.stages)))

    def run(self, length: float) -> tuple[float, float]:
        """The mean lost output and the share of time degraded, from time 0 to `length`."""
        self.open()
        self.env.run(until=length)
        self.count_losses()
        span = self.counted_until
        return self.plant.full_output * self.lost / span, self.degraded / span


class TracedHistory(History):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant, start=0)
        self.rows: list[Event] = []

    def note(self, unit: Unit, event: str) -> None:
        self.add_row(unit.name, event, len(self.working[unit.group.stage]))

    def add_row(self, subject: str, event: str, working: int | None = None) -> None:
        details = {"working": working, "output": self.plant.full_output * (1 - self.loss)}
        self.rows.append(Event(float(self.env.now), subject, event, details))


def sample(
    plant: Plant, window: Window, rng: np.random.Generator, runs: int, max_events: int
) -> Runs:
    units = _units(plant, rng)
    amounts, events = [], runs * plant.mission_units
    for _, starts in draw_starts(plant, window, rng, runs):
        for failures, repairs, common in zip(*(rows.T.tolist() for rows in starts), strict=True):
            history = History(plant, min(0, *failures), max_events - events)
            for unit, *cycle in zip(units, failures, repairs, common, strict=True):
                history.install(unit, *cycle)
            amounts.append(history.run(window.length))
            events += history.events
    check_events(events, max_events)
    return Runs(events, np.array(amounts))


def trace(plant: Plant, rng: np.random.Generator) -> list[Event]:
    """One history from new: a mission of length 1, or as long as a few outages take to pass."""
    history = TracedHistory(plant)
    for unit in _units(plant, rng):
        life, repair, common = history.draw_cycle(unit)
        if plant.timed() and not unit.group.timing and life < 1:
            life = 0  # beside timed units, the mission is over before the history begins
        history.install(unit, life, repair, common)
    history.open()
    history.add_row("plant", "started")
    if not plant.timed():
        history.env.run(until=1)
    recoveries = 0
    while plant.timed() and recoveries < TRACED_OUTAGES and history.events < MOST_TRACED_EVENTS:
        before = history.loss
        history.env.step()
        recoveries += history.loss < before
    history.add_row("plant", "stopped")
    return history.rows


def _units(plant: Plant, rng: np.random.Generator) -> list[Unit]:
    return [
        Unit(f"{group.name} {number + 1}" if group.size > 1 else group.name, group, own)
        for group, own in zip(plant.groups, rng.spawn(len(plant.groups)), strict=True)
        for number in range(group.size)
    ]
