"""The subsystems as both engines take them: each with its policy looked up and its circumstances.

Subsystems share the inspector's calendar and nothing else, so each has a history of its own, which
is cut into independent runs. A part with a `home` starts there, and a run ends at its first return
after so many `periods`. A part without one is warmed up anew for each run: see `startup`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import DistributionSpec, Fixed, Weibull
from relicheck.scenarios.models.wear import Action, GradedAction, GradedSubsystem, Subsystem, Wear

# A warm-up lasts until the wear has kept less than this share of its starting value.
FORGOTTEN = 1e-6
# The columns of a part's table of runs.
INCOME, FAILURES, SPAN = range(3)
TRANSIENT = -1
# A law with a very long tail can overflow. Speeds, and lives in scales, are cut at this instead.
LARGEST = 1e200


class Step(NamedTuple):
    """From this reading of wear on, this action."""

    wear: float
    action: Action
    keeps: DistributionSpec


class Restart(NamedTuple):
    """All that matters just after an action, if the speed is about to be drawn afresh."""

    wear: float
    duration: float


@dataclass(frozen=True)
class Wearing:
    spec: Subsystem
    working: tuple[Step, ...]
    failed: tuple[Step, ...]
    period: float
    calls_inspector: bool
    inspection_cost: float  # only what is charged to this subsystem
    noise: float
    persistence: float
    periods: int
    home: Restart | None = None

    @property
    def can_fail(self) -> bool:
        return isinstance(self.spec.failure, Weibull) or self.spec.failure.rate > 0

    @property
    def typical_span(self) -> float:
        """Roughly the time between inspections, which an early failure may cut short."""
        failure = self.spec.failure
        if not (self.calls_inspector and self.can_fail):
            return self.period
        return min(self.period, failure.scale if isinstance(failure, Weibull) else 1 / failure.rate)

    @property
    def least_memory(self) -> float:
        """What one period keeps of the past at least: the phase of a cycle, and a lasting speed."""
        return self.persistence if 0.5 < self.persistence < 1 else 0.5


class Moves(NamedTuple):
    """The grades that can follow one grade, with their cumulative probabilities."""

    grades: tuple[int, ...]
    cumulative: tuple[float, ...]


@dataclass(frozen=True)
class Graded:
    spec: GradedSubsystem
    actions: tuple[GradedAction, ...]
    moves: tuple[Moves, ...]
    period: float
    periods: int
    home: int = 0
    # Where there are several recurrent classes: the home of each grade's class, or TRANSIENT.
    # A run then counts its income only if a new subsystem settles in the class of `home`.
    homes: tuple[int, ...] = ()

    def mean_stay(self, grade: int) -> float:
        """The mean number of periods in a row in this grade. One if it is never left."""
        action = self.actions[grade]
        leaving = sum(chance for name, chance in action.next.items() if name != action.when)
        return 1 / leaving if leaving else 1.0


Part = Wearing | Graded
# An engine. From parts, their generators, the runs and the most events, it gives the events that it
# took and, for each part, the income, failures and span of each run.
Simulate = Callable[
    [Sequence[Part], Sequence[np.random.Generator], int, int], tuple[int, list[Floats]]
]


def describe(scenario: Wear, spec: Subsystem | GradedSubsystem, periods: int) -> Part:
    if isinstance(spec, Subsystem):
        return _wearing(scenario, spec, periods)
    return _graded(scenario, spec, periods)


def _wearing(scenario: Wear, spec: Subsystem, periods: int) -> Wearing:
    calls = scenario.on_failure == "inspect"
    return Wearing(
        spec,
        working=_steps(spec, "working"),
        failed=_steps(spec, "failed"),
        period=scenario.period,
        calls_inspector=calls,
        inspection_cost=scenario.inspection_cost if calls else 0.0,
        noise=scenario.reality.measurement_noise,
        persistence=0 if isinstance(spec.wear_speed, Fixed) else scenario.reality.speed_persistence,
        periods=periods,
    )


def _steps(spec: Subsystem, status: str) -> tuple[Step, ...]:
    actions = {action.name: action for action in spec.action if action.when == status}
    steps = []
    for wear, name in getattr(spec.policy, status):
        keeps = actions[name].keeps
        law = Fixed(value=keeps) if isinstance(keeps, float | int) else keeps
        steps.append(Step(wear, actions[name], law))
    return tuple(steps)


def _graded(scenario: Wear, spec: GradedSubsystem, periods: int) -> Graded:
    policy = spec.policy or {}
    chosen = {a.when: a for a in spec.action if policy.get(a.when, a.name) == a.name}
    actions = tuple(chosen[grade] for grade in spec.grades)
    index = {grade: number for number, grade in enumerate(spec.grades)}
    moves = tuple(_moves(action, index) for action in actions)
    return Graded(spec, actions, moves, scenario.period, periods)


def _moves(action: GradedAction, index: dict[str, int]) -> Moves:
    chances = sorted((index[grade], chance) for grade, chance in action.next.items() if chance)
    sums = list(accumulate(chance for _, chance in chances))
    return Moves(tuple(grade for grade, _ in chances), tuple(s / sums[-1] for s in sums))
