"""The subsystems as both engines take them, each with its policy looked up.

Subsystems share the inspection times and nothing else, so each has a history of its own, which is
cut into independent runs. One with a regeneration state starts there, and a run ends at its first
return after so many `periods`. One without gets a warm-up in each run: see `regeneration`.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Weibull
from relicheck.scenarios.models.wear import Action, GradedAction, GradedSubsystem, Subsystem, Wear
from relicheck.simulate.distributions import Distribution, Fixed, from_spec

# In place of the recurrent class of a grade that is in none.
TRANSIENT = -1
# A very long tail can overflow. Speeds, and lives in units of their scale, are cut at this instead.
MAX_VARIATE = 1e200
MAX_EXPONENT = math.log(MAX_VARIATE)
# A lower speed shortens no life, and would lose its digits to underflow in the formula for one.
MIN_SPEED = 1e-200


class Step(NamedTuple):
    """From this reading of wear on, this action."""

    wear: float
    action: Action
    keeps: Distribution


class Regeneration(NamedTuple):
    """All that matters just after an action, if the speed is about to be drawn afresh."""

    wear: float
    duration: float


@dataclass(frozen=True)
class WearingModel:
    """A subsystem with continuous wear.

    Attributes:
        working, failed: The policy's steps, by the status that an inspection finds.
        calls_inspector: Whether a failure brings the inspection forward.
        inspection_cost: Only what is charged to this subsystem.
        noise, persistence: The reality keys `measurement_noise` and `speed_persistence`.
        periods: The fewest periods in a run.
    """

    spec: Subsystem
    wear_speed: Distribution
    working: tuple[Step, ...]
    failed: tuple[Step, ...]
    period: float
    calls_inspector: bool
    inspection_cost: float
    noise: float
    persistence: float
    periods: int
    regeneration_state: Regeneration | None = None

    @property
    def safe_time(self) -> float:
        """The working time after an action in which it cannot fail: a Weibull location."""
        failure = self.spec.failure
        return failure.location or 0.0 if isinstance(failure, Weibull) else 0.0

    @property
    def can_fail(self) -> bool:
        failure = self.spec.failure
        return self.safe_time < self.period if isinstance(failure, Weibull) else failure.rate > 0

    @property
    def typical_length(self) -> float:
        """Roughly the time between inspections, which an early failure may cut short."""
        failure = self.spec.failure
        if not (self.calls_inspector and self.can_fail):
            return self.period
        scale = failure.scale if isinstance(failure, Weibull) else 1 / failure.rate
        return min(self.period, self.safe_time + scale)

    def cumulative_hazard(self, wear: float, speed: float, time: float) -> float:
        """Over so much working time from this wear, worked out in logarithms against overflow."""
        failure = self.spec.failure
        if time <= self.safe_time or not self.can_fail:
            return 0.0
        log_health = math.log(1 - wear) if wear < 1 else -MAX_VARIATE
        if isinstance(failure, Weibull):
            exponent = failure.shape * (
                math.log((time - self.safe_time) / failure.scale) - log_health
            )
        else:
            power, exposure = failure.wear_exponent + 1, speed * time
            exponent = math.log(failure.rate * time) - failure.wear_exponent * log_health
            if exposure:
                growth = power * math.log1p(exposure)
                exponent += growth + math.log(-math.expm1(-growth) / (power * exposure))
        return math.exp(min(exponent, MAX_EXPONENT))

    @property
    def min_contraction(self) -> float:
        """The share of the past that a period keeps at least: a cycle's phase, a lasting speed."""
        return self.persistence if 0.5 < self.persistence < 1 else 0.5


class Moves(NamedTuple):
    """The grades that can follow one grade, with their cumulative probabilities."""

    grades: tuple[int, ...]
    cumulative: tuple[float, ...]


@dataclass(frozen=True)
class GradedModel:
    """A subsystem with graded condition: a Markov chain, with an action and moves for each grade.

    Where it has several recurrent classes, `class_of` gives for each grade the regeneration state
    of its class, or TRANSIENT. A run then counts its income only if a new subsystem is absorbed in
    the class of this `regeneration_state`.
    """

    spec: GradedSubsystem
    actions: tuple[GradedAction, ...]
    moves: tuple[Moves, ...]
    period: float
    periods: int
    regeneration_state: int = 0
    class_of: tuple[int, ...] = ()

    def next_grade(self, grade: int, rng: Generator) -> int:
        """One step of the chain, by inversion."""
        moves = self.moves[grade]
        return moves.grades[bisect_right(moves.cumulative, rng.random())]

    def mean_stay(self, grade: int) -> float:
        """The mean number of periods in a row in this grade. One if it is never left."""
        action = self.actions[grade]
        leaving = sum(p for name, p in action.next.items() if name != action.when)
        return 1 / leaving if leaving else 1.0


Model = WearingModel | GradedModel
# An engine's `steady_state.Simulate`, but for the shared generator: subsystems share no variate.
Simulate = Callable[[Sequence[Model], Sequence[Generator], int, int], tuple[int, Floats]]


def describe(scenario: Wear, spec: Subsystem | GradedSubsystem, periods: int) -> Model:
    """The subsystem under its policy, for runs of so many periods."""
    if isinstance(spec, GradedSubsystem):
        return _graded(scenario, spec, periods)
    calls, wear_speed = scenario.on_failure == "inspect", from_spec(spec.wear_speed)
    return WearingModel(
        spec,
        wear_speed,
        working=tuple(_steps(spec, "working")),
        failed=tuple(_steps(spec, "failed")),
        period=scenario.period,
        calls_inspector=calls,
        inspection_cost=scenario.inspection_cost if calls else 0.0,
        noise=scenario.reality.measurement_noise,
        persistence=0 if isinstance(wear_speed, Fixed) else scenario.reality.speed_persistence,
        periods=periods,
    )


def _steps(spec: Subsystem, status: str) -> Iterator[Step]:
    actions = {action.name: action for action in spec.action if action.when == status}
    for wear, name in getattr(spec.policy, status):
        keeps = actions[name].keeps
        share = Fixed(keeps) if isinstance(keeps, float | int) else from_spec(keeps)
        yield Step(wear, actions[name], share)


def _graded(scenario: Wear, spec: GradedSubsystem, periods: int) -> GradedModel:
    policy = spec.policy or {}
    chosen = {a.when: a for a in spec.action if policy.get(a.when, a.name) == a.name}
    actions = tuple(chosen[grade] for grade in spec.grades)
    index = {grade: number for number, grade in enumerate(spec.grades)}
    moves = tuple(_moves(action, index) for action in actions)
    return GradedModel(spec, actions, moves, scenario.period, periods)


def _moves(action: GradedAction, index: dict[str, int]) -> Moves:
    entries = sorted((index[grade], p) for grade, p in action.next.items() if p)
    sums = list(accumulate(p for _, p in entries))
    return Moves(tuple(grade for grade, _ in entries), tuple(s / sums[-1] for s in sums))
