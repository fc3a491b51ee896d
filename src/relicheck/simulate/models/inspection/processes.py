"""The inspection model as SimPy processes: the crew, the objects and the damages on the line."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import simpy

from relicheck.simulate.ageing import draw_remaining
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.inspection.items import Watch, Watched, WatchedLine, WatchedObject
from relicheck.simulate.trace import Event

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]
COLUMNS = ("cost", "age", "downtime")
CREW = "crew"


@dataclass
class Account:
    """What has happened to one item."""

    looks: int = 0
    repairs: int = 0
    downtime: float = 0.0
    span: float = 0.0


class Section:
    """The clock, the crew and the log that the items share."""

    def __init__(
        self, watches: Sequence[Watch], rng: np.random.Generator, max_events: float = math.inf
    ) -> None:
        self.env = simpy.Environment()
        self.visits = 0
        self.events, self.max_events = 0, max_events
        self.log: list[Event] | None = None
        # The next visit on which the items with each `every` are due.
        self.due = {watch.every: self.env.event() for watch in watches}
        self.env.process(self.run_crew(watches[0].period, watches[0].jitter, rng))

    def run_crew(self, period: float, jitter: float, rng: np.random.Generator) -> Process[None]:
        while True:
            yield self.env.timeout(period * (1 + rng.uniform(-jitter, jitter) if jitter else 1))
            self.visits += 1
            self.note(CREW, "visit")
            for every, look in self.due.items():
                if self.visits % every == 0:
                    self.due[every] = self.env.event()
                    look.succeed()

    def find(self, watch: Watch, rng: np.random.Generator) -> Process[None]:
        """Wait for the look that finds a failure which has just happened."""
        is_blind = watch.blind_share > 0 and rng.random() < watch.blind_share
        detection = watch.blind_detection if is_blind else watch.detection
        # All the looks are decided by one draw, so that two plans stay on the same random numbers.
        luck, all_missed = rng.random(), 1.0
        while luck < all_missed:
            yield self.due[watch.every]
            all_missed *= 1 - detection

    def note(self, subject: str, event: str, **details: float) -> None:
        self.events += 1
        check_events(self.events, self.max_events)
        if self.log is not None:
            self.log.append(Event(self.env.now, subject, event, dict.fromkeys(COLUMNS) | details))


class Site:
    """An item in a section, with its own random numbers and its account."""

    def __init__(self, section: Section, rng: np.random.Generator) -> None:
        self.section, self.env, self.rng = section, section.env, rng
        self.account = Account()

    def book_repair(self, item: Watched, downtime: float, cost: float, **details: float) -> None:
        self.account.repairs += 1
        self.account.downtime += downtime
        cost += downtime * item.cost.downtime
        self.section.note(item.name, "repair", cost=cost, downtime=downtime, **details)


class ObjectSite(Site):
    def __init__(self, section: Section, item: WatchedObject, rng: np.random.Generator) -> None:
        super().__init__(section, rng)
        self.item, self.age = item, item.first_age

    def serve(self) -> Process[None]:
        """From one renewal or repair to the next."""
        item, section = self.item, self.section
        start, first_visit = self.env.now, section.visits
        life = draw_remaining(self.rng, item.life, self.age)
        failure = self.env.timeout(life * item.hurry)
        visit = section.due[item.watch.every]
        yield failure | visit if item.renewed else failure
        if failure.processed:
            section.note(item.name, "failure", age=self.age + life)
            if item.renewed:
                yield visit
            else:
                yield from section.find(item.watch, self.rng)
            self.age = item.keeps * (self.age + life)
            downtime = max(self.env.now - start - life, 0.0)
            cost = item.cost.repair + item.cost.look * item.renewed
            self.book_repair(item, downtime, cost, age=self.age)
        else:
            self.age = 0.0
            section.note(item.name, "prevention", cost=item.cost.look, age=self.age)
        self.account.looks += (section.visits - first_visit) // item.watch.every
        self.account.span += self.env.now - start


class LineSite(Site):
    def __init__(self, section: Section, item: WatchedLine, rng: np.random.Generator) -> None:
        super().__init__(section, rng)
        self.item = item

    def serve(self, patrols: int) -> Process[None]:
        """Take damage for so many patrols, and follow each damage until it is repaired."""
        damages: list[simpy.Process] = []
        arrivals = self.env.process(self.take_damage(damages))
        for _ in range(patrols):
            yield self.section.due[self.item.watch.every]
        self.account.looks, self.account.span = patrols, self.env.now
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
        self.section.note(self.item.name, "failure")
        yield from self.section.find(self.item.watch, self.rng)
        self.book_repair(self.item, self.env.now - start, self.item.cost.repair)
