"""The load-sharing system as SimPy processes. This is the definition of the model.

Each unit works until its life is used up, waits for a crew, is repaired, and works again. After
everything that is due at one instant has happened, the plant sees whether the system is down. If
not, it calls for crews and shares out the load anew, interrupting the units whose speed changes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.ageing import draw_remaining
from relicheck.simulate.draws import draw
from relicheck.simulate.experiment import Hits, OutOfEventsError, Runs, check_events
from relicheck.simulate.models.load_sharing.paces import simpy_event_weight, start_events
from relicheck.simulate.models.load_sharing.rules import SAME_INSTANT, Rules, UnitSet
from relicheck.simulate.trace import Event

MOST_TRACED_EVENTS = 1_000_000


@dataclass(eq=False)
class Unit:
    name: str
    kind: int
    life: DistributionSpec
    repair: DistributionSpec | None
    working: bool = True
    age: float = 0.0
    speed: float = 0.0
    # Set while a failure has not yet been reported to the crews.
    report: simpy.Event | None = None


class Plant:
    """One history, from all units new to the first system failure."""

    def __init__(self, scenario: LoadSharing, rules: Rules, rng: np.random.Generator) -> None:
        self.reality, self.rules, self.rng = scenario.reality, rules, rng
        self.env = simpy.Environment()
        self.crews = simpy.Resource(self.env, scenario.crews or rules.size)
        self.down = [0] * len(scenario.unit)
        self.events = start_events(rules.size)
        self.event_weight = simpy_event_weight(scenario)
        speeds = rules.speeds(tuple(self.down))
        self.units = [
            Unit(name, kind, table.life, table.repair, speed=speeds[kind])
            for kind, table in enumerate(scenario.unit)
            for name in _unit_names(table.name, table.count)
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
                self.note(unit.name, "repair starts")
                yield self.env.timeout(draw(self.rng, unit.repair))
            self.mark_up(unit)

    def use_up_life(self, unit: Unit) -> ProcessGenerator:
        end = unit.age + draw_remaining(self.rng, unit.life, unit.age)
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
        self.down[unit.kind] += 1
        self.events += self.event_weight
        self.note(unit.name, event)

    def mark_up(self, unit: Unit) -> None:
        unit.working = True
        unit.age *= self.reality.repair_keeps
        self.down[unit.kind] -= 1
        self.events += self.event_weight
        self.note(unit.name, "repair ends")

    def run(self, until: float, max_events: int) -> float:
        """The time of system failure, or infinity if there is none up to `until`."""
        env = self.env
        while (instant := env.peek()) < math.inf and instant <= until * (1 + SAME_INSTANT):
            while env.peek() <= instant * (1 + SAME_INSTANT):
                env.step()
            check_events(self.events, max_events)
            reports = self.collect_reports()
            if any(self.has_common_cause() for _ in reports):
                self.take_all_down()
            if reports and self.rules.is_down(self.down):
                self.note("system", "fails")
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
        speeds = self.rules.speeds(tuple(self.down))
        for unit in self.units:
            if unit.working and unit.speed != speeds[unit.kind]:
                unit.speed = speeds[unit.kind]
                self.processes[unit].interrupt()
                self.note(unit.name, "changes speed", unit.speed)

    def note(self, subject: str, event: str, speed: float | None = None) -> None:
        """Only a traced plant keeps notes."""


class TracedPlant(Plant):
    def __init__(self, scenario: LoadSharing, rng: np.random.Generator) -> None:
        super().__init__(scenario, Rules(scenario), rng)
        self.notes: list[Event] = []
        for unit in self.units:
            self.note(unit.name, "starts", unit.speed)

    def note(self, subject: str, event: str, speed: float | None = None) -> None:
        details = {"speed": speed, "units_down": sum(self.down)}
        self.notes.append(Event(float(self.env.now), subject, event, details))


def _unit_names(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]


def missions(
    scenario: LoadSharing,
    cuts: Sequence[UnitSet],
    rng: np.random.Generator,
    runs: int,
    max_events: int,
) -> Hits:
    """How many missions fail at all, and how many with each of the cut sets down."""
    rules, events = Rules(scenario), 0
    members = np.array(cuts).reshape(-1, len(scenario.unit))
    counts = np.zeros(1 + len(cuts), np.int64)
    for _ in range(runs):
        plant = Plant(scenario, rules, rng)
        if plant.run(scenario.horizon, max_events - events) < math.inf:
            counts[0] += 1
            counts[1:] += (members <= plant.down).all(axis=1)
        events += plant.events
    return Hits(events, counts)


def lifetimes(scenario: LoadSharing, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
    rules, events = Rules(scenario), 0
    times = np.empty((runs, 1))
    for run in range(runs):
        plant = Plant(scenario, rules, rng)
        times[run] = plant.run(math.inf, max_events - events)
        events += plant.events
    return Runs(events, times)


def trace(scenario: LoadSharing, rng: np.random.Generator) -> list[Event]:
    """One mission, event by event."""
    plant = TracedPlant(scenario, rng)
    try:
        survived = plant.run(scenario.horizon, MOST_TRACED_EVENTS) == math.inf
    except OutOfEventsError:
        plant.note("system", "trace ends at its limit of events")
        return plant.notes
    if survived:
        details = {"speed": None, "units_down": sum(plant.down)}
        plant.notes.append(Event(scenario.horizon, "system", "survives the mission", details))
    return plant.notes
