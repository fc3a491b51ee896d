"""Maintenance that never reads the wear: the rivals of a policy that does.

A timetable has a routine action, a planned action for every m-th inspection, and a repair for a
subsystem that is found failed. The count to m either starts again after a repair (by age) or runs
on (by the calendar). Running to failure is the timetable with no planned action, as long as the
routine action leaves a working subsystem as it was.

From one planned action to the next, or to a repair that restarts the count, the subsystem is again
a semi-Markov chain, with the matrix A_planned A_routine^(m - 1). Each A carries the income and the
time of a step in two extra columns, so that the product adds them up.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.mdp.chain import Chain
from relicheck.analytic.models.wear.runs import kept_share
from relicheck.analytic.models.wear.stage import NEGLIGIBLE, NEW, Part, Stage, chosen, stalls
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.models.wear import Action, GradedSubsystem, Subsystem, Wear

MOST_EVERY = 4096
# A timetable must earn this share more than a simpler one to replace it.
MARGIN = 1e-9


class Timetable(NamedTuple):
    """Actions by name. A graded subsystem has no one repair: its best are used."""

    repair: str | None
    planned: str | None = None
    every: int | None = None
    by_age: bool = True


class Planner:
    """The timetables of one subsystem at one period."""

    def __init__(self, scenario: Wear, part: Part, stage: Stage) -> None:
        self._scenario, self._stage = scenario, stage
        self._repairs: list[str | None] = [None]
        if isinstance(part, GradedSubsystem):
            self._failed, self._routine = _graded_routine(stage)
        else:
            working = [action for action in part.action if action.when == "working"]
            self._failed = np.arange(len(stage.income)) >= len(stage.income) // 2
            self._routine = np.where(self._failed, 0, working.index(routine_action(part)))
            self._repairs = [action.name for action in part.action if action.when == "failed"]

    def best(self, *, planned: bool) -> tuple[Timetable, float]:
        """The timetable that earns most, with or without a planned action, and its income rate."""
        rated = [(table, self.income(table)) for table in map(Timetable, self._repairs)]
        best, most = max(rated, key=lambda pair: pair[1])
        for repair, name, by_age in self._plans() if planned else ():
            table, income = self._best_count(Timetable(repair, name, 1, by_age))
            if income - MARGIN * abs(income) > most:
                best, most = table, income
        return best, most

    def income(self, table: Timetable) -> float:
        routine = self._with(self._routine, table.repair, self._failed)
        cycle = self._step(self._with(routine, table.planned, ~self._failed))
        if table.every and table.every > 1:
            between = self._step(routine)
            if table.by_age:
                waiting = np.flatnonzero(self._failed)
                between[waiting] = np.eye(len(between))[waiting]
            cycle = cycle @ np.linalg.matrix_power(between, table.every - 1)
        moves, (income, time) = cycle[:-2, :-2], cycle[:-2, -2:].T
        chain = Chain(np.where(moves < NEGLIGIBLE, 0, moves), time)
        return -math.inf if stalls(self._scenario, chain) else float(chain.gains(income)[NEW])

    def _plans(self) -> Iterator[tuple[str | None, str, bool]]:
        others = self._stage.names.copy()
        others[np.arange(len(others)), self._routine] = None
        names = dict.fromkeys(name for name in others[~self._failed].ravel() if name)
        return product(self._repairs, names, (True, False))

    def _best_count(self, table: Timetable) -> tuple[Timetable, float]:
        """Doubles the count until the income has fallen twice, then bisects around the best."""
        income = cache(lambda every: self.income(table._replace(every=every)))
        best = every = 1
        while every < min(4 * best, MOST_EVERY):
            every *= 2
            best = every if income(every) - MARGIN * abs(income(every)) > income(best) else best
        low, high = best // 2 + 1, 2 * best - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if income(middle + 1) > income(middle) else (low, middle)
        best = max(best, low, key=income)
        return table._replace(every=best), income(best)

    def _with(self, actions: Indices, name: str | None, states: Flags) -> Indices:
        """These actions, with the named one in those of `states` that have it."""
        if name is None:
            return actions
        matches = self._stage.names == name
        return np.where(states & matches.any(axis=1), matches.argmax(axis=1), actions)

    def _step(self, actions: Indices) -> Floats:
        stage = self._stage
        columns = [
            chosen(table, actions) for table in (stage.transitions, stage.income, stage.durations)
        ]
        return np.vstack([np.column_stack(columns), np.eye(2, len(actions) + 2, len(actions))])


def routine_action(part: Subsystem) -> Action:
    """The cheapest that removes no wear, or else the cheapest of all."""
    return min((action for action in part.action if action.when == "working"), key=_effort)


def routine_maintenance(part: Part) -> str | None:
    """The routine action's name, if even that removes wear."""
    if isinstance(part, Subsystem) and kept_share(action := routine_action(part)) != 1:
        return action.name
    return None


def _effort(action: Action) -> tuple[bool, float, float, float]:
    kept = (
        action.keeps if isinstance(action.keeps, float | int) else distribution(action.keeps).mean
    )
    return kept != 1, action.cost, action.duration, -kept


def _graded_routine(stage: Stage) -> tuple[Flags, Indices]:
    """The grades that count as failed, and the routine or the best repair in each grade.

    The routine is the cheapest action that lets a grade decline and never improves it. A grade
    without one counts as failed.
    """
    states = np.arange(len(stage.income))
    later = np.sign(states - states[:, None])[:, None, :] * (stage.transitions > 0)
    declines = (later.min(axis=2) >= 0) & (later.max(axis=2) > 0)
    failed = ~declines.any(axis=1)
    cheapest = np.where(declines, stage.income, -np.inf).argmax(axis=1)
    is_routine = np.arange(declines.shape[1]) == cheapest[:, None]
    income = np.where(is_routine | failed[:, None], stage.income, -np.inf)
    return failed, np.array(DecisionProcess(stage.transitions, income).solve(NEW).policy)
