"""Replacement policies as SimPy processes. This is the definition of the model.

`PartProcess` is the story of one part, from new until it is new again. `BiasedPartProcess` tells
the same story by importance sampling.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import simpy
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Distribution, Fixed
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.replacement.parts import PartModel, Sums
from relicheck.simulate.steady_state import Process, run_together
from relicheck.simulate.trace import Observe, Recorder, unobserved


class Plant:
    """The clock that the parts share. They share nothing else."""

    def __init__(self, max_events: float = math.inf) -> None:
        self.env, self.recorder, self.max_events = simpy.Environment(), Recorder(), max_events


class PartProcess:
    """One part in the plant, with its own random numbers and its sums."""

    def __init__(self, plant: Plant, part: PartModel, rng: Generator) -> None:
        self.plant, self.part, self.rng = plant, part, rng
        self.sums: dict[str, float] = defaultdict(float)
        self.begin_cycle(0)

    def begin_cycle(self, number: int) -> None:
        self.age = self.worked = self.elapsed = 0.0
        self.weight = 1.0

    def run_cycle(self) -> Process[None]:
        """From new until it is new again."""
        part = self.part
        while True:
            left = part.interval * (1 + part.delay * self.rng.random() if part.delay else 1)
            while (life := self.draw_life(left)) <= left + self.margin(left):
                yield from self.work(life)
                yield from self.fail()
                if not part.is_repaired:
                    return
                self.age, left = part.kept_age * self.worked, max(left - life, 0.0)
            yield from self.work(left)
            yield from self.replace()
            if not self.happens(part.miss):
                break
        self.age = 0.0
        if self.happens(part.induced):
            yield from self.fail()

    def work(self, time: float) -> Process[None]:
        yield from self.wait(time)
        self.age, self.worked = self.age + time, self.worked + time

    def fail(self) -> Process[None]:
        self.record("failure")
        self.count(failures=1, present_failures=self.discount_factor())
        yield from self.stand_still(self.part.failure_time)

    def replace(self) -> Process[None]:
        self.record("replacement")
        self.count(present_replacements=self.discount_factor())
        yield from self.stand_still(self.part.preventive_time)

    def stand_still(self, duration: Distribution) -> Process[None]:
        time = duration.draw(self.rng)
        self.count(downtime=duration.mean() if self.part.is_biased else time)
        if time:
            yield from self.wait(time)
            self.record("restart")

    def wait(self, time: float) -> Process[None]:
        rate = self.part.discount_rate
        annuity = -math.expm1(-rate * time) / rate if rate else time
        self.count(length=time, present_length=self.discount_factor() * annuity)
        yield self.plant.env.timeout(time)
        self.elapsed += time

    def draw_life(self, left: float) -> float:
        """The time to its next failure. Beyond the time `left`, the value does not matter."""
        return self.part.life.draw_residual_life(self.rng, self.age)

    def happens(self, probability: float) -> bool:
        return probability > 0 and self.rng.random() < probability

    def margin(self, left: float) -> float:
        return self.part.tie_tol and self.part.tie_tol * (self.worked + left)

    def discount_factor(self) -> float:
        return math.exp(-self.part.discount_rate * self.elapsed)

    def count(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self.sums[name] += self.weight * amount

    def record(self, event: str) -> None:
        self.plant.recorder.record(self.part.name, event, age=self.age)
        check_events(self.plant.recorder.count, self.plant.max_events)

    def make_runs(self, runs: int) -> Process[list[Sums]]:
        rows = []
        for _ in range(runs):
            self.sums.clear()
            for number in range(self.part.cycles):
                self.begin_cycle(number)
                yield from self.run_cycle()
            rows.append(Sums(**self.sums))
        return rows


class BiasedPartProcess(PartProcess):
    """Failure biasing with stratification.

    A cycle's first failure, a miss and an induced failure each get at least `min_probability`, and
    the likelihood ratio is the `weight` of all that follows. The cycles of a run take their first
    lives from equal strata, one each. A standstill counts as its mean towards the downtime, which
    is conditional Monte Carlo.
    """

    def begin_cycle(self, number: int) -> None:
        super().begin_cycle(number)
        self.stratum, self.strata, self.has_failed = number, self.part.cycles, False

    def draw_life(self, left: float) -> float:
        life = self.part.life
        if self.has_failed or isinstance(life, Fixed):
            return super().draw_life(left)
        uniform = (self.stratum + self.rng.random()) / self.strata
        probability = -math.expm1(-life.hazard_over(self.age, left))
        sampled = self.sampled(probability, self.strata)
        self.stratum, self.strata = 0, 1
        if not self.decide(probability, sampled, uniform):
            return math.inf
        self.has_failed, cdf = True, uniform * probability / sampled
        try:
            return min(life.residual_life(self.age, -math.log1p(-cdf)), left)
        except OverflowError:
            return left

    def happens(self, probability: float) -> bool:
        sampled = self.sampled(probability)
        return probability > 0 and self.decide(probability, sampled, self.rng.random())

    def sampled(self, probability: float, strata: int = 1) -> float:
        """The probability with which an event is drawn.

        It is put in the middle of a stratum. Near an edge runs would seldom differ, and a sample
        would take long to show their variance.
        """
        if not 0 < probability < 1:
            return probability
        raised = max(probability, self.part.min_probability)
        return (min(int(raised * strata), strata - 1) + 0.5) / strata if strata > 1 else raised

    def decide(self, probability: float, sampled: float, uniform: float) -> bool:
        happens = uniform < sampled
        self.weight *= probability / sampled if happens else (1 - probability) / (1 - sampled)
        return happens


def simulate(
    parts: Sequence[PartModel],
    rngs: Sequence[Generator],
    shared: Generator,
    runs: int,
    max_events: int,
    observe: Observe = unobserved,
) -> tuple[int, Floats]:
    """The number of events, and each part's `Sums`, by run."""
    observe(plant := Plant(max_events))
    processes = (
        (BiasedPartProcess if part.is_biased else PartProcess)(plant, part, rng).make_runs(runs)
        for part, rng in zip(parts, rngs, strict=True)
    )
    rows = run_together(plant.env, processes)
    return plant.recorder.count, np.array(rows, dtype=float).transpose(0, 2, 1)
