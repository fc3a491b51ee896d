"""A subsystem from one inspection to the next, as a decision process with named actions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.contract import Value
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.mdp.chain import Chain
from relicheck.analytic.models.wear.runs import run_length
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.distributions import Weibull
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.wear import (
    STATUSES,
    Action,
    GradedSubsystem,
    Subsystem,
    Thresholds,
    Wear,
)

# Every history starts in this state: working, with no wear, or in the first grade.
NEW = 0
# A smaller probability is lost in the sum of its row, and must not decide where a chain ends.
NEGLIGIBLE = 1e-16
# A cycle lasts at least this share of the scenario's period, even if it ends in failure at once.
INSTANT = 1e-12
# So many times the longest period searched stands for planning no inspections.
FOREVER = 1e8

Part = Subsystem | GradedSubsystem
_Entry = TypeVar("_Entry", bound=np.generic)


class Rating(NamedTuple):
    """A subsystem's policy in the form of a decision, and its long-run rates."""

    policy: dict[str, Any]
    income: Value
    failures: Value | None = None
    converged: bool = True
    # On the best income rate, from the published method.
    bounds: tuple[float, float] | None = None


class Choice(NamedTuple):
    """An action of a subsystem with continuous wear, and the states in which it may be taken."""

    action: Action
    # Its place among the actions that are open in those states.
    column: int
    # Of the wears; a failed state's index is greater by the number of wears.
    rows: Indices
    states: Indices


@dataclass
class Stage:
    """Arrays by state and action, laid out as `DecisionProcess` takes them."""

    transitions: Floats
    income: Floats
    durations: Floats
    failures: Floats
    names: NDArray[np.object_]

    @classmethod
    def blank(cls, states: int, actions: int, period: float) -> "Stage":
        shape = (states, actions)
        return cls(
            transitions=np.zeros((*shape, states)),
            income=np.full(shape, -np.inf),
            durations=np.full(shape, float(period)),
            failures=np.zeros(shape),
            names=np.full(shape, None),
        )

    def process(self) -> DecisionProcess:
        return DecisionProcess(self.transitions, self.income, self.durations)

    def chain(self, policy: Indices) -> Chain:
        return Chain(chosen(self.transitions, policy), chosen(self.durations, policy))

    def add(self, scenario: Wear, choice: Choice, outlook: Floats) -> None:
        """Enter an action. A row of `outlook` has the next state's law, income, time, failures."""
        action, place = choice.action, (choice.states, choice.column)
        moves, (income, time, failures) = outlook[:, :-3], outlook[:, -3:].T
        moves = np.where(moves < NEGLIGIBLE, 0, moves)
        self.transitions[place] = moves / moves.sum(axis=1, keepdims=True)
        self.income[place] = income - action.cost
        self.failures[place] = failures
        self.names[place] = action.name
        if scenario.on_failure == "inspect":
            self.income[place] -= scenario.inspection_cost
            self.durations[place] = np.maximum(action.duration + time, INSTANT * scenario.period)


def chosen(table: NDArray[_Entry], policy: Indices) -> NDArray[_Entry]:
    return table[np.arange(len(policy)), policy]


def choices(part: Subsystem, wears: Floats, policy: Thresholds | None) -> list[Choice]:
    """What may be done at these wears: everything, or only what a policy says."""
    found = []
    for offset, status in zip((0, len(wears)), STATUSES, strict=True):
        for column, action in enumerate(a for a in part.action if a.when == status):
            rows = np.arange(len(wears))
            if policy:
                rows = rows[prescribed(getattr(policy, status), wears) == action.name]
            if rows.size:
                found.append(Choice(action, 0 if policy else column, rows, rows + offset))
    return found


def by_length(scenario: Wear, period: float, options: Sequence[Choice]) -> dict[float, list[int]]:
    """The choices that share each length of run, and so the work of integrating it."""
    groups: dict[float, list[int]] = {}
    for index, choice in enumerate(options):
        groups.setdefault(run_length(scenario, choice.action, period), []).append(index)
    return groups


def prescribed(steps: Sequence[tuple[float, str]], wears: Floats) -> NDArray[np.str_]:
    """The action at each wear. Wear 1 stands for the limit, which no subsystem reaches."""
    starts, names = zip(*(step for step in steps if step[0] < 1), strict=True)
    return np.asarray(np.array(names)[np.searchsorted(starts, wears, side="right") - 1])


def common_cost(scenario: Wear, period: float) -> float:
    """The cost of inspections per unit of time, as far as no subsystem bears it."""
    return scenario.inspection_cost / period if scenario.on_failure == "wait" else 0.0


def shortest_period(scenario: Wear) -> float:
    parts = [part for part in scenario.subsystem if isinstance(part, Subsystem)]
    durations = [action.duration for part in parts for action in part.action]
    return max(durations, default=0.0) if scenario.on_failure == "wait" else 0.0


def ideal_income(scenario: Wear) -> float:
    """The income rate with no wear, no failure and no cost."""
    parts = [part for part in scenario.subsystem if isinstance(part, Subsystem)]
    return sum(max(income for _, income in part.income) for part in parts)


def restarts_age(part: Part) -> bool:
    """Whether its failure rate depends on the time since the last inspection, whatever was done."""
    return (
        isinstance(part, Subsystem)
        and isinstance(part.failure, Weibull)
        and part.failure.shape != 1
    )


def stalls(scenario: Wear, chain: Chain) -> bool:
    """Whether, in the long run, failures follow each other with no time between them."""
    return bool(chain.frequencies(NEW).sum() * scenario.period * INSTANT > 1e-3)


class StallError(InputError):
    """A policy has no long-run rate."""


def require_progress(scenario: Wear, part: Subsystem, chain: Chain) -> None:
    if stalls(scenario, chain):
        raise StallError(
            f"subsystem {quote(part.name)} has no long-run rate: its wear tends to 1, where it "
            "fails again at once and no time passes. Give its actions on failure a duration, or "
            "let them remove wear"
        )
