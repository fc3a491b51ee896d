"""Periodic inspection as SimPy processes. This is the definition of the model.

The crew visits every period. An object fails unnoticed, and stays down until an inspection finds
it. Damages arrive on the line as a Poisson process, and each is a process of its own until found.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import simpy
from numpy.random import Generator

from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.inspection.items import ItemModel, LineModel, ObjectModel, Schedule
from relicheck.simulate.steady_state import Process
from relicheck.simulate.trace import Recorder

CREW = "crew"
Item = TypeVar("Item", bound=ItemModel)


@dataclass
class Counters:
    """What has happened to one item."""

    inspections: int = 0
    repairs: int = 0
    downtime: float = 0.0
    length: float = 0.0


class Plant:
    """The clock and the crew that the items share."""

    def __init__(self, schedules: list[Schedule], rng: Generator, max_events: float) -> None:
        self.env, self.recorder = simpy.Environment(), Recorder()
        self.visits, self.max_events = 0, max_events
        # The next visit on which the items with each `every` are due.
        self.due = {schedule.every: self.env.event() for schedule in schedules}
        self.env.process(self.run_crew(schedules[0].period, schedules[0].jitter, rng))

    def run_crew(self, period: float, jitter: float, rng: Generator) -> Process[None]:
        while True:
            yield self.env.timeout(period * (1 + rng.uniform(-jitter, jitter) if jitter else 1))
            self.visits += 1
            self.recorder.record(CREW, "visit")
            check_events(self.recorder.count, self.max_events)
            for every, due in self.due.items():
                if self.visits % every == 0:
                    self.due[every] = self.env.event()
                    due.succeed()

    def find(self, schedule: Schedule, rng: Generator) -> Process[None]:
        """Wait for the inspection that finds a failure which has just happened."""
        is_blind = schedule.blind_share > 0 and rng.random() < schedule.blind_share
        detection = schedule.blind_detection if is_blind else schedule.detection
        # One draw decides all the inspections, so that two plans keep common random numbers.
        uniform, all_missed = rng.random(), 1.0
        while uniform < all_missed:
            yield self.due[schedule.every]
            all_missed *= 1 - detection


class ItemProcess(Generic[Item]):
    """An item in the plant, with its own random numbers and its counters."""

    def __init__(self, plant: Plant, item: Item, rng: Generator) -> None:
        self.plant, self.env, self.item, self.rng = plant, plant.env, item, rng
        self.counters, self.recorder = Counters(), plant.recorder

    def count_repair(self, downtime: float, cost: float, **details: float) -> None:
        self.counters.repairs += 1
        self.counters.downtime += downtime
        cost += downtime * self.item.cost.downtime
        self.recorder.record(self.item.name, "repair", cost=cost, downtime=downtime, **details)


class ObjectProcess(ItemProcess[ObjectModel]):
    def __init__(self, plant: Plant, item: ObjectModel, rng: Generator) -> None:
        super().__init__(plant, item, rng)
        self.age = item.first_age

    def serve(self) -> Process[None]:
        """From one renewal or repair to the next."""
        item, plant = self.item, self.plant
        start, first_visit = self.env.now, plant.visits
        life = item.life.draw_residual_life(self.rng, self.age)
        failure = self.env.timeout(life * item.tie_break)
        visit = plant.due[item.schedule.every]
        yield failure | visit if item.renewed else failure
        if failure.processed:
            self.recorder.record(item.name, "failure", age=self.age + life)
            if item.renewed:
                yield visit
            else:
                yield from plant.find(item.schedule, self.rng)
            self.age = item.keeps * (self.age + life)
            downtime = max(self.env.now - start - life, 0.0)
            cost = item.cost.repair + item.cost.inspection * item.renewed
            self.count_repair(downtime, cost, age=self.age)
        else:
            self.age = 0.0
            self.recorder.record(item.name, "prevention", cost=item.cost.inspection, age=self.age)
        self.counters.inspections += (plant.visits - first_visit) // item.schedule.every
        self.counters.length += self.env.now - start


class LineProcess(ItemProcess[LineModel]):
    def serve(self, patrols: int) -> Process[None]:
        """Take damage for so many patrols, and follow each damage until it is repaired."""
        damages: list[simpy.Process] = []
        arrivals = self.env.process(self.take_damage(damages))
        for _ in range(patrols):
            yield self.plant.due[self.item.schedule.every]
        self.counters.inspections, self.counters.length = patrols, self.env.now
        arrivals.interrupt()
        yield self.env.all_of(damages)

    def take_damage(self, damages: list[simpy.Process]) -> Process[None]:
        rate = self.item.damage_rate
        with suppress(simpy.Interrupt):
            while True:
                yield self.env.timeout(self.rng.standard_exponential() / rate if rate else math.inf)
                damages.append(self.env.process(self.run_damage()))

    def run_damage(self) -> Process[None]:
        start = self.env.now
        self.recorder.record(self.item.name, "failure")
        check_events(self.recorder.count, self.plant.max_events)
        yield from self.plant.find(self.item.schedule, self.rng)
        self.count_repair(self.env.now - start, self.item.cost.repair)
