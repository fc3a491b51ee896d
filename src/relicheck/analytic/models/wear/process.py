"""A subsystem from one inspection to the next, as a finite (semi-)Markov decision process.

A state is a level of wear with a status, or a grade. A step is one maintenance action and the run
that follows it. The gain of the process is the long-run income per unit of time.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import Distribution, Fixed, distribution
from relicheck.analytic.markov.long_run import SemiMarkovChain
from relicheck.analytic.mdp import DecisionProcess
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

NEW = 0  # the state in which every history starts: working with no wear, or the first grade
# A smaller probability is lost in the sum of its row, and must not decide where a chain ends.
MIN_PROBABILITY = 1e-16
NEVER_FACTOR = 1e8  # so many times the longest period searched stands for no inspections
_MIN_CYCLE = 1e-12  # of the scenario's period, for a cycle that ends in failure at once
_STALL_TOL = 1e-3  # the share of all time that such cycles may take

Part = Subsystem | GradedSubsystem
_Entry = TypeVar("_Entry", bound=np.generic)


class Evaluation(NamedTuple):
    """A subsystem's policy in the form of a decision, and its long-run rates."""

    policy: dict[str, Any]
    income: Value
    failures: Value | None = None
    converged: bool = True
    bounds: tuple[float, float] | None = None  # on the best income rate, under `published`


class Choice(NamedTuple):
    """An action of a subsystem with continuous wear, and the states in which it may be taken."""

    action: Action
    column: int  # its place among the actions that are open in those states
    rows: Indices  # of the wears; a failed state's index is greater by the number of working ones
    states: Indices


class StallError(InputError):
    """A policy has no long-run rate."""


class Problem:
    """A subsystem with continuous wear, inspected at one period."""

    def __init__(self, scenario: Wear, part: Subsystem, period: float) -> None:
        self.scenario, self.part, self.period = scenario, part, period
        self.speed = distribution(part.wear_speed)

    def run_length(self, action: Action) -> float:
        """The time from the end of an action to the next planned inspection."""
        return self.period - action.duration if self.scenario.on_failure == "wait" else self.period

    def choices(self, levels: tuple[Floats, Floats], policy: Thresholds | None) -> list[Choice]:
        """What may be done at these working and failed wears: everything, or what a policy says."""
        found = []
        for offset, status, wears in zip((0, len(levels[0])), STATUSES, levels, strict=True):
            for column, action in enumerate(a for a in self.part.action if a.when == status):
                rows = np.arange(len(wears))
                if policy:
                    rows = rows[prescribed(dict(policy)[status], wears) == action.name]
                if rows.size:
                    found.append(Choice(action, 0 if policy else column, rows, rows + offset))
        return found

    def by_length(self, choices: Sequence[Choice]) -> dict[float, list[int]]:
        """The choices that share each length of run, and so the work of integrating it."""
        groups: dict[float, list[int]] = {}
        for index, choice in enumerate(choices):
            groups.setdefault(self.run_length(choice.action), []).append(index)
        return groups

    def require_progress(self, chain: SemiMarkovChain) -> None:
        if stalls(self.scenario, chain):
            raise StallError(
                f"subsystem {quote(self.part.name)} has no long-run rate: its wear tends to 1, "
                "where it fails again at once and no time passes. Give its actions on failure a "
                "duration, or let them remove wear"
            )


class MaintenanceMDP:
    """Arrays by state and action, laid out as `DecisionProcess` takes them."""

    def __init__(self, states: int, actions: int, period: float) -> None:
        shape = (states, actions)
        self.transitions: Floats = np.zeros((*shape, states))
        self.income: Floats = np.full(shape, -np.inf)  # until the action is added
        self.durations: Floats = np.full(shape, float(period))
        self.failures: Floats = np.zeros(shape)
        self.names: NDArray[np.object_] = np.full(shape, None)

    @classmethod
    def graded(cls, part: GradedSubsystem, period: float, policy: Mapping[str, str] | None) -> Self:
        """A graded subsystem is finite as it stands. All actions are open, or only a policy's."""
        states = {grade: state for state, grade in enumerate(part.grades)}
        allowed = [a for a in part.action if (policy or {}).get(a.when, a.name) == a.name]
        options = [[action for action in allowed if action.when == grade] for grade in states]
        mdp = cls(len(states), max(map(len, options)), period)
        for state, actions in enumerate(options):
            for column, action in enumerate(actions):
                shares = np.array([*action.next.values()])
                targets = [states[grade] for grade in action.next]
                mdp.transitions[state, column, targets] = shares / shares.sum()
                mdp.income[state, column] = -action.cost
                mdp.names[state, column] = action.name
        return mdp

    def by_grade(self, part: GradedSubsystem, policy: Indices) -> dict[str, str]:
        return dict(zip(part.grades, chosen(self.names, policy), strict=True))

    def process(self) -> DecisionProcess:
        return DecisionProcess(self.transitions, self.income, self.durations)

    def chain(self, policy: Indices) -> SemiMarkovChain:
        return SemiMarkovChain(chosen(self.transitions, policy), chosen(self.durations, policy))

    def add(self, scenario: Wear, choice: Choice, outcomes: Floats) -> None:
        """Enter an action. A row of `outcomes` is P(next state), income, time and failures."""
        action, place = choice.action, (choice.states, choice.column)
        moves, (income, time, failures) = outcomes[:, :-3], outcomes[:, -3:].T
        moves = np.where(moves < MIN_PROBABILITY, 0, moves)
        self.transitions[place] = moves / moves.sum(axis=1, keepdims=True)
        self.income[place] = income - action.cost
        self.failures[place] = failures
        self.names[place] = action.name
        if scenario.on_failure == "inspect":
            self.income[place] -= scenario.inspection_cost
            self.durations[place] = np.maximum(action.duration + time, _MIN_CYCLE * scenario.period)


def chosen(table: NDArray[_Entry], policy: Indices) -> NDArray[_Entry]:
    """From a table by state and action, the entry of each state under a policy."""
    return table[np.arange(len(policy)), policy]


def prescribed(steps: Sequence[tuple[float, str]], wears: Floats) -> NDArray[np.str_]:
    """The action at each wear. Wear 1 stands for the limit, which no subsystem reaches."""
    starts, names = zip(*(step for step in steps if step[0] < 1), strict=True)
    return np.asarray(np.array(names)[np.searchsorted(starts, wears, side="right") - 1])


def retained(action: Action) -> Distribution:
    """The share of the wear that an action leaves: 1 less its restoration factor."""
    keeps = action.keeps
    return Fixed(keeps) if isinstance(keeps, float | int) else distribution(keeps)


def continuous(scenario: Wear) -> list[Subsystem]:
    """The subsystems whose wear is continuous, not graded."""
    return [part for part in scenario.subsystem if isinstance(part, Subsystem)]


def net_income(scenario: Wear, period: float, incomes: Iterable[float]) -> float:
    """The sum of the subsystems' rates, less the cost of inspections if none of them bears it."""
    common = scenario.inspection_cost / period if scenario.on_failure == "wait" else 0.0
    return sum(incomes) - common


def total_income(scenario: Wear, period: float, incomes: Iterable[Value]) -> Value:
    """`net_income`, with the sum of the errors."""
    values, errors = zip(*incomes, strict=True)
    return Value(net_income(scenario, period, values), sum(errors))


def shortest_period(scenario: Wear) -> float:
    """The longest action, where it must fit into the period."""
    durations = [action.duration for part in continuous(scenario) for action in part.action]
    return max(durations, default=0.0) if scenario.on_failure == "wait" else 0.0


def ideal_income(scenario: Wear) -> float:
    """The income rate with no wear, no failure and no cost."""
    return sum(max(income for _, income in part.income) for part in continuous(scenario))


def restarts_age(part: Part) -> bool:
    """Whether its failure rate depends on the time since the last inspection, whatever was done."""
    failure = part.failure if isinstance(part, Subsystem) else None
    return isinstance(failure, Weibull) and (failure.shape != 1 or bool(failure.location))


def stalls(scenario: Wear, chain: SemiMarkovChain) -> bool:
    """Whether, in the long run, failures follow each other with no time between them."""
    return bool(chain.frequencies(NEW).sum() * scenario.period * _MIN_CYCLE > _STALL_TOL)
