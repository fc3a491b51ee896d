"""The wear model as SimPy processes: an inspector, and subsystems that work between the visits.

From wear z at speed γ a subsystem follows X(t) = z + (1 - z) γt / (1 + γt). It fails when its
cumulative hazard reaches a unit exponential draw. For the hazard rate / (1 - X) ** k that is

    rate / (1 - z) ** k × ((1 + γt) ** (k + 1) - 1) / ((k + 1) γ).

Failures are not counted. Each period adds its probability of one, given its wear and its speed
(conditional Monte Carlo). That has the same mean, and far less variance if failures are rare.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import simpy
from numpy.random import Generator

from relicheck.scenarios.distributions import Weibull
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.wear.subsystems import (
    MAX_EXPONENT,
    MAX_VARIATE,
    MIN_SPEED,
    GradedModel,
    Model,
    WearingModel,
)
from relicheck.simulate.steady_state import Process
from relicheck.simulate.trace import Recorder


class Period(NamedTuple):
    """What happened from one inspection to the next.

    `contraction` is the factor by which it multiplied a small difference in the starting wear.
    """

    income: float
    failure_probability: float
    length: float
    contraction: float = 1.0


class Plant:
    """The clock and the inspector that the subsystems share, as any one of them describes these."""

    def __init__(self, model: Model, max_events: float = math.inf) -> None:
        self.env, self.recorder = simpy.Environment(), Recorder()
        self.period, self.max_events = model.period, max_events
        self.inspection, self.restart, self.alarm = (self.env.event() for _ in range(3))
        on_call = isinstance(model, WearingModel) and model.calls_inspector
        self.env.process(self.inspect_on_call() if on_call else self.inspect_periodically())

    def inspect_periodically(self) -> Process[None]:
        """The inspector comes every period, whatever happens in between."""
        while True:
            yield self.env.timeout(self.period)
            self.inspect()

    def inspect_on_call(self) -> Process[None]:
        """The inspector comes one period after the restart, or at once on a failure."""
        while True:
            yield self.restart
            yield self.env.timeout(self.period) | self.alarm
            self.restart, self.alarm = self.env.event(), self.env.event()
            self.inspect()

    def inspect(self) -> None:
        check_events(self.recorder.count, self.max_events)
        self.inspection.succeed()
        self.inspection = self.env.event()

    def install(self, model: Model, rng: Generator) -> "Subsystem":
        if isinstance(model, WearingModel):
            return WearingSubsystem(self, model, rng)
        return GradedSubsystem(self, model, rng)


class WearingSubsystem:
    def __init__(self, plant: Plant, model: WearingModel, rng: Generator) -> None:
        self.plant, self.model, self.spec = plant, model, model.spec
        self.record = plant.recorder.record
        # Common random numbers: every period takes the same draws from `wear_rng` whatever the
        # action, so two policies meet the same speeds and lives. Actions draw from the other.
        self.wear_rng, self.repair_rng = rng.spawn(2)
        self.wear = self.duration = 0.0
        self.speed, self.speed_lasts = 0.0, False

    def begin(self, wear: float = 0.0) -> None:
        """The first inspection: of a new subsystem, or of one that is worn out and has failed."""
        self.wear, self.speed_lasts = wear, False
        self.maintain(failed=wear == 1 and self.model.can_fail)

    def has_regenerated(self) -> bool:
        return not self.speed_lasts and (self.wear, self.duration) == self.model.regeneration_state

    def pass_period(self) -> Process[Period]:
        """Stand still for the last action, work, perhaps fail, and be inspected."""
        plant, model, stop = self.plant, self.model, self.duration
        name, inspection = self.spec.name, plant.inspection
        if stop:
            yield plant.env.timeout(stop)
        self.choose_speed()
        room = model.period if model.calls_inspector else model.period - stop
        life, risk = self.draw_life(), self.failure_probability(room)
        failed, worked = life < room, min(life, room)
        income = self.earn(worked)
        self.wear = self.wear_after(worked)
        if model.calls_inspector:
            plant.restart.succeed()
        if failed:
            yield plant.env.timeout(life)
            self.record(name, "failure", wear_before=self.wear, wear_after=self.wear)
            if model.calls_inspector:
                plant.alarm.succeed()
        yield inspection
        cost, share = self.maintain(failed)
        self.speed_lasts = model.persistence > 0 and self.wear_rng.random() < model.persistence
        length = stop + worked if model.calls_inspector else model.period
        contraction = share / (1 + self.speed * worked) if self.wear else 0.0
        return Period(income - cost, risk, length, max(contraction, model.min_contraction))

    def maintain(self, failed: bool) -> tuple[float, float]:
        """Read the wear and do what the policy says. Gives the cost and the share of wear left."""
        model, before = self.model, self.wear
        reading = before + model.noise * self.wear_rng.standard_normal() if model.noise else before
        reading = min(max(reading, 0.0), 1.0)
        steps = model.failed if failed else model.working
        _, action, keeps = next(step for step in reversed(steps) if step.wear <= reading)
        share = keeps.draw(self.repair_rng)
        self.wear, self.duration = before * share, action.duration
        cost = action.cost + model.inspection_cost
        self.record(
            self.spec.name,
            "inspection",
            action=action.name,
            wear_before=before,
            wear_after=self.wear,
            cost=cost,
        )
        return cost, share

    def choose_speed(self) -> None:
        fresh = min(self.model.wear_speed.draw(self.wear_rng), MAX_VARIATE)
        self.speed = self.speed if self.speed_lasts else fresh
        name, wear = self.spec.name, self.wear
        self.record(name, "start", wear_before=wear, wear_after=wear, speed=self.speed)

    def draw_life(self) -> float:
        """The time to failure, by inverting the cumulative hazard."""
        hazard, failure = self.wear_rng.standard_exponential(), self.spec.failure
        if isinstance(failure, Weibull):
            scales = math.exp(min(math.log(hazard) / failure.shape, MAX_EXPONENT))
            return self.model.safe_time + (1 - self.wear) * failure.scale * scales
        if failure.rate == 0:
            return math.inf
        life_without_wear = hazard * math.pow(1 - self.wear, failure.wear_exponent) / failure.rate
        if self.speed < MIN_SPEED:
            return life_without_wear
        power = failure.wear_exponent + 1
        return math.expm1(math.log1p(power * self.speed * life_without_wear) / power) / self.speed

    def failure_probability(self, time: float) -> float:
        """The probability that it fails within this working time."""
        return -math.expm1(-self.model.cumulative_hazard(self.wear, self.speed, time))

    def wear_after(self, time: float) -> float:
        return self.wear + (1 - self.wear) * (self.speed * time / (1 + self.speed * time))

    def time_to(self, wear: float) -> float:
        """The working time until this wear is reached."""
        if wear <= self.wear:
            return 0.0
        rate = self.speed * (1 - wear)
        return (wear - self.wear) / rate if rate else math.inf

    def mean_wear(self, start: float, end: float) -> float:
        """The time average of the wear between two working times."""
        growth = self.speed * (end - start) / (1 + self.speed * start)
        mean_decay = math.log1p(growth) / growth if growth else 1.0
        return 1 - (1 - self.wear_after(start)) * mean_decay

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
    """A Markov chain on the grades, which takes one step at each inspection."""

    def __init__(self, plant: Plant, model: GradedModel, rng: Generator) -> None:
        self.plant, self.model, self.wear_rng = plant, model, rng
        self.grade, self.record = model.regeneration_state, plant.recorder.record

    def begin(self) -> None:
        self.grade = 0

    def has_regenerated(self) -> bool:
        return self.grade == self.model.regeneration_state

    def pass_period(self) -> Process[Period]:
        name, action = self.model.spec.name, self.model.actions[self.grade]
        self.record(name, "inspection", action=action.name, grade=action.when, cost=action.cost)
        yield self.plant.inspection
        self.grade = self.model.next_grade(self.grade, self.wear_rng)
        return Period(-action.cost, 0.0, self.model.period)


Subsystem = WearingSubsystem | GradedSubsystem
