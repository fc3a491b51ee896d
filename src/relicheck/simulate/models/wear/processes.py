"""The wear model as SimPy processes: an inspector, and subsystems that work between the visits.

From wear z at speed γ a subsystem follows X(t) = z + (1 - z) γt / (1 + γt). It fails when its
cumulative hazard reaches a unit exponential draw. For the hazard rate / (1 - X) ** k that is

    rate / (1 - z) ** k × ((1 + γt) ** (k + 1) - 1) / ((k + 1) γ).
"""

import math
from bisect import bisect_right
from collections.abc import Generator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import simpy

from relicheck.scenarios.distributions import Weibull
from relicheck.simulate.draws import draw
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.wear.parts import (
    LARGEST,
    Graded,
    Part,
    Wearing,
)
from relicheck.simulate.trace import Event

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]
COLUMNS = ("action", "wear_before", "wear_after", "speed", "grade", "cost")


class Period(NamedTuple):
    """What happened from one inspection to the next."""

    income: float
    failed: bool
    span: float
    memory: float = 1.0  # the share of a small difference in wear that outlasts it


class Plant:
    """The clock, the inspector and the log that the subsystems share."""

    def __init__(self, period: float, on_call: bool, max_events: float = math.inf) -> None:
        self.env = simpy.Environment()
        self.period = period
        self.events, self.max_events = 0, max_events
        self.log: list[Event] | None = None
        self.inspection = self.env.event()
        self.restart = self.env.event()
        self.alarm = self.env.event()
        self.env.process(self.stand_by() if on_call else self.make_rounds())

    def run(self, *stories: Process[Result]) -> list[Result]:
        """Let these processes go on side by side until all have ended. Gives what they return."""
        processes = [self.env.process(story) for story in stories]
        self.env.run(self.env.all_of(processes))
        return [cast(Result, process.value) for process in processes]

    def make_rounds(self) -> Process[None]:
        """The inspector comes every period, whatever happens in between."""
        while True:
            yield self.env.timeout(self.period)
            self.arrive()

    def stand_by(self) -> Process[None]:
        """The inspector comes one period after the restart, or at once on a failure."""
        while True:
            yield self.restart
            yield self.env.timeout(self.period) | self.alarm
            self.restart, self.alarm = self.env.event(), self.env.event()
            self.arrive()

    def arrive(self) -> None:
        check_events(self.events, self.max_events)
        self.inspection.succeed()
        self.inspection = self.env.event()

    def note(self, subject: str, event: str, **details: float | str) -> None:
        self.events += 1
        if self.log is not None:
            self.log.append(Event(self.env.now, subject, event, dict.fromkeys(COLUMNS) | details))


class WearingSubsystem:
    def __init__(self, plant: Plant, part: Wearing, rng: np.random.Generator) -> None:
        self.plant, self.part, self.spec = plant, part, part.spec
        # Every period takes the same draws from `fate` whatever the action, so that two policies
        # meet the same speeds and exposures. What an action leaves comes from `workshop`.
        self.fate, self.workshop = rng.spawn(2)
        self.wear = self.duration = 0.0
        self.speed, self.speed_lasts = 0.0, False

    def begin(self, wear: float = 0.0) -> None:
        """The first inspection: of a new subsystem, or of one that is worn out and has failed."""
        self.wear, self.speed_lasts = wear, False
        self.maintain(failed=wear == 1 and self.part.can_fail)

    def is_home(self) -> bool:
        return not self.speed_lasts and (self.wear, self.duration) == self.part.home

    def pass_period(self) -> Process[Period]:
        """Stand still for the last action, work, perhaps fail, and be inspected."""
        plant, part, stop = self.plant, self.part, self.duration
        inspection = plant.inspection
        if stop:
            yield plant.env.timeout(stop)
        self.choose_speed()
        room = part.period if part.calls_inspector else part.period - stop
        life = self.draw_life()
        failed, worked = life < room, min(life, room)
        income = self.earn(worked)
        self.wear = self.wear_after(worked)
        if part.calls_inspector:
            plant.restart.succeed()
        if failed:
            yield plant.env.timeout(life)
            plant.note(self.spec.name, "failure", wear_before=self.wear, wear_after=self.wear)
            if part.calls_inspector:
                plant.alarm.succeed()
        yield inspection
        cost, share = self.maintain(failed)
        self.speed_lasts = part.persistence > 0 and self.fate.random() < part.persistence
        span = stop + worked if part.calls_inspector else part.period
        memory = share / (1 + self.speed * worked) if self.wear else 0.0
        return Period(income - cost, failed, span, max(memory, part.least_memory))

    def maintain(self, failed: bool) -> tuple[float, float]:
        """Read the wear and do what the policy says. Gives the cost and the share of wear left."""
        part, before = self.part, self.wear
        reading = before + part.noise * self.fate.standard_normal() if part.noise else before
        reading = min(max(reading, 0.0), 1.0)
        steps = part.failed if failed else part.working
        _, action, keeps = next(step for step in reversed(steps) if step.wear <= reading)
        share = draw(self.workshop, keeps)
        self.wear, self.duration = before * share, action.duration
        cost = action.cost + part.inspection_cost
        self.plant.note(
            self.spec.name,
            "inspection",
            action=action.name,
            wear_before=before,
            wear_after=self.wear,
            cost=cost,
        )
        return cost, share

    def choose_speed(self) -> None:
        fresh = min(draw(self.fate, self.spec.wear_speed), LARGEST)
        self.speed = self.speed if self.speed_lasts else fresh
        wear = self.wear
        self.plant.note(
            self.spec.name, "start", wear_before=wear, wear_after=wear, speed=self.speed
        )

    def draw_life(self) -> float:
        exposure, failure = self.fate.standard_exponential(), self.spec.failure
        if isinstance(failure, Weibull):
            scales = math.exp(min(math.log(exposure) / failure.shape, math.log(LARGEST)))
            return (1 - self.wear) * failure.scale * scales
        if failure.rate == 0:
            return math.inf
        life_without_wear = exposure * math.pow(1 - self.wear, failure.wear_exponent) / failure.rate
        if self.speed == 0:
            return life_without_wear
        power = failure.wear_exponent + 1
        return math.expm1(math.log1p(power * self.speed * life_without_wear) / power) / self.speed

    def wear_after(self, time: float) -> float:
        return self.wear + (1 - self.wear) * (self.speed * time / (1 + self.speed * time))

    def time_to(self, wear: float) -> float:
        if wear <= self.wear:
            return 0.0
        pace = self.speed * (1 - wear)
        return (wear - self.wear) / pace if pace else math.inf

    def mean_wear(self, start: float, end: float) -> float:
        growth = self.speed * (end - start) / (1 + self.speed * start)
        fading = math.log1p(growth) / growth if growth else 1.0
        return 1 - (1 - self.wear_after(start)) * fading

    def earn(self, worked: float) -> float:
        """The income of so much work. On each line of the curve, the mean wear decides it."""
        points = self.spec.income
        times = [min(self.time_to(wear), worked) for wear, _ in points]
        earned = points[0][1] * times[0] + points[-1][1] * (worked - times[-1])
        for ((low, first), start), ((high, last), end) in pairwise(zip(points, times, strict=True)):
            if start < end:
                along = (self.mean_wear(start, end) - low) / (high - low)
                earned += (end - start) * (first + along * (last - first))
        return earned


class GradedSubsystem:
    def __init__(self, plant: Plant, part: Graded, rng: np.random.Generator) -> None:
        self.plant, self.part, self.fate = plant, part, rng
        self.grade = part.home

    def begin(self) -> None:
        self.grade = 0

    def is_home(self) -> bool:
        return self.grade == self.part.home

    def pass_period(self) -> Process[Period]:
        action, moves = self.part.actions[self.grade], self.part.moves[self.grade]
        name = self.part.spec.name
        self.plant.note(name, "inspection", action=action.name, grade=action.when, cost=action.cost)
        yield self.plant.inspection
        self.grade = moves.grades[bisect_right(moves.cumulative, self.fate.random())]
        return Period(-action.cost, False, self.part.period)


Subsystem = WearingSubsystem | GradedSubsystem


def install(plant: Plant, part: Part, rng: np.random.Generator) -> Subsystem:
    if isinstance(part, Wearing):
        return WearingSubsystem(plant, part, rng)
    return GradedSubsystem(plant, part, rng)


def plant_for(part: Part, max_events: float = math.inf) -> Plant:
    return Plant(part.period, isinstance(part, Wearing) and part.calls_inspector, max_events)
