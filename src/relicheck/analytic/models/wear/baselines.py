"""The baselines of condition-based maintenance: age and block replacement, and run to failure.

A schedule never reads the wear. It has a routine action, a planned action for every m-th
inspection, and a repair for a subsystem that is found failed. The count to m either starts again
after a repair (age replacement) or runs on (block replacement). Run to failure is the schedule with
no planned action, as long as the routine action leaves a working subsystem as it was.

From one planned action to the next, or to a repair that restarts the count, the subsystem is again
a semi-Markov chain, with the matrix A_planned A_routine^(m - 1). Each A carries the income and the
time of a step in two extra columns, so that the product adds them up.

Each baseline chooses its own period from the goal's range, and pays for its inspections, since they
are how it finds failures and when it acts. Where a failure calls the inspection itself, it may also
plan none. That is the only way to run to failure if an inspection cannot leave a working subsystem
as it was.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Request, Value
from relicheck.analytic.markov.long_run import SemiMarkovChain
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.models.wear import published
from relicheck.analytic.models.wear.mesh import Mesh, Meshes, income_kinks
from relicheck.analytic.models.wear.precise import Discretised
from relicheck.analytic.models.wear.process import (
    MIN_PROBABILITY,
    NEVER_FACTOR,
    NEW,
    MaintenanceMDP,
    Part,
    Problem,
    chosen,
    ideal_income,
    net_income,
    restarts_age,
    retained,
    stalls,
    total_income,
)
from relicheck.analytic.safety_factors import BASELINE_CORRECTION, BASELINE_LIMIT_CHANGE
from relicheck.analytic.scalar_optimization import maximize
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.models.wear import Action, GradedSubsystem, Subsystem, Wear

_MAX_EVERY = 4096  # inspections between planned actions; more is as good as never
_MIN_IMPROVEMENT = 1e-9  # the relative gain that a schedule needs to replace a simpler one
_MAX_HALVINGS = 5  # of the mesh: the dense matrices grow fourfold with each


class Schedule(NamedTuple):
    """Actions by name. A graded subsystem has no one repair: its best are used."""

    repair: str | None
    planned: str | None = None
    every: int | None = None
    by_age: bool = True


class Scheduler:
    """The schedules of one subsystem at one period."""

    def __init__(self, scenario: Wear, part: Part, mdp: MaintenanceMDP) -> None:
        self._scenario, self._mdp = scenario, mdp
        self._repairs: list[str | None] = [None]
        if isinstance(part, GradedSubsystem):
            self._failed, self._routine = _graded_routine(mdp)
        else:
            working = [action for action in part.action if action.when == "working"]
            self._failed = np.arange(len(mdp.income)) >= len(mdp.income) // 2
            self._routine = np.where(self._failed, 0, working.index(routine_action(part)))
            self._repairs = [action.name for action in part.action if action.when == "failed"]

    def best(self, *, planned: bool) -> tuple[Schedule, float]:
        """The schedule that earns most, with or without a planned action, and its income rate."""
        rated = {schedule: self.income(schedule) for schedule in map(Schedule, self._repairs)}
        best, most = max(rated.items(), key=lambda pair: pair[1])
        others = self._mdp.names.copy()
        others[np.arange(len(others)), self._routine] = None
        names = dict.fromkeys(name for name in others[~self._failed].ravel() if name and planned)
        for repair, name, by_age in product(self._repairs, names, (True, False)):
            schedule, income = self._best_count(Schedule(repair, name, 1, by_age))
            if income - _MIN_IMPROVEMENT * abs(income) > most:
                best, most = schedule, income
        return best, most

    def income(self, schedule: Schedule) -> float:
        """The long-run income rate, or -inf if there is none."""
        routine = self._with(self._routine, schedule.repair, self._failed)
        cycle = self._step(self._with(routine, schedule.planned, ~self._failed))
        if schedule.every and schedule.every > 1:
            between = self._step(routine)
            if schedule.by_age:
                waiting = np.flatnonzero(self._failed)
                between[waiting] = np.eye(len(between))[waiting]
            cycle = cycle @ np.linalg.matrix_power(between, schedule.every - 1)
        moves, (income, time) = cycle[:-2, :-2], cycle[:-2, -2:].T
        chain = SemiMarkovChain(np.where(moves < MIN_PROBABILITY, 0, moves), time)
        return -math.inf if stalls(self._scenario, chain) else float(chain.gains(income)[NEW])

    def _best_count(self, schedule: Schedule) -> tuple[Schedule, float]:
        """Doubles the count until the income has fallen twice, then bisects around the best."""
        income = cache(lambda every: self.income(schedule._replace(every=every)))
        best = every = 1
        while every < min(4 * best, _MAX_EVERY):
            every *= 2
            if income(every) - _MIN_IMPROVEMENT * abs(income(every)) > income(best):
                best = every
        low, high = best // 2 + 1, 2 * best - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if income(middle + 1) > income(middle) else (low, middle)
        best = max(best, low, key=income)
        return schedule._replace(every=best), income(best)

    def _with(self, actions: Indices, name: str | None, states: Flags) -> Indices:
        """These actions, with the named one in those of `states` that have it."""
        if name is None:
            return actions
        matches = self._mdp.names == name
        return np.where(states & matches.any(axis=1), matches.argmax(axis=1), actions)

    def _step(self, actions: Indices) -> Floats:
        """The matrix A of one step under these actions."""
        mdp = self._mdp
        columns = [chosen(t, actions) for t in (mdp.transitions, mdp.income, mdp.durations)]
        return np.vstack([np.column_stack(columns), np.eye(2, len(actions) + 2, len(actions))])


def routine_action(part: Subsystem) -> Action:
    """The cheapest that removes no wear, or else the cheapest of all."""

    def effort(action: Action) -> tuple[bool, float, float, float]:
        kept = retained(action).mean
        return kept != 1, action.cost, action.duration, -kept

    return min((action for action in part.action if action.when == "working"), key=effort)


def routine_maintenance(part: Part) -> str | None:
    """The routine action's name, if even that removes wear."""
    if isinstance(part, Subsystem) and retained(action := routine_action(part)).point_mass() != 1:
        return action.name
    return None


def _graded_routine(mdp: MaintenanceMDP) -> tuple[Flags, Indices]:
    """The grades that count as failed, and the routine or the best repair in each grade.

    The routine is the cheapest action that lets a grade decline and never improves it. A grade
    without one counts as failed.
    """
    states = np.arange(len(mdp.income))
    # By state, action and next state: 1 for a move to a worse grade, and -1 to a better one.
    later = np.sign(states - states[:, None])[:, None, :] * (mdp.transitions > 0)
    declines = (later.min(axis=2) >= 0) & (later.max(axis=2) > 0)
    failed = ~declines.any(axis=1)
    cheapest = np.where(declines, mdp.income, -np.inf).argmax(axis=1)
    is_routine = np.arange(declines.shape[1]) == cheapest[:, None]
    income = np.where(is_routine | failed[:, None], mdp.income, -np.inf)
    return failed, np.array(DecisionProcess(mdp.transitions, income).solve(NEW).policy)


class Baseline(NamedTuple):
    name: str
    period: float | None  # None if it plans no inspections
    income: Value
    schedules: dict[str, Schedule]


def changed_by_inspection(scenario: Wear) -> list[str]:
    """The subsystems that no inspection leaves as they were."""
    return [p.name for p in scenario.subsystem if restarts_age(p) or routine_maintenance(p)]


def baselines(scenario: Wear, request: Request, low: float, high: float) -> Iterator[Baseline]:
    """Both baselines, less any that has no long-run rate or that the scenario rules out."""

    @lru_cache(maxsize=len(scenario.subsystem))
    def scheduler(index: int, period: float) -> Scheduler:
        return _scheduler(scenario, request, scenario.subsystem[index], period, halvings=1)

    @cache
    def plan(period: float, planned: bool) -> tuple[tuple[Schedule, ...], float]:
        found = [scheduler(i, period).best(planned=planned) for i in range(len(scenario.subsystem))]
        schedules, incomes = zip(*found, strict=True)
        return schedules, net_income(scenario, period, incomes)

    def earned(planned: bool, period: float) -> float:
        return plan(period, planned)[1]

    for name, planned in (("time-based", True), ("run to failure", False)):
        period, income = high, -math.inf
        if planned or not changed_by_inspection(scenario):
            curve = partial(earned, planned)
            period, income, _ = maximize(curve, low, high, ideal_income(scenario), request.accuracy)
        elif scenario.on_failure == "wait":
            continue
        never = NEVER_FACTOR * high
        unplanned = scenario.on_failure == "inspect" and earned(False, never) >= income
        period, planned = (never, False) if unplanned else (period, planned)
        schedules, income = plan(period, planned)
        if math.isfinite(income):
            by_name = {p.name: each for p, each in zip(scenario.subsystem, schedules, strict=True)}
            values = map(partial(_income, scenario, request, period), scenario.subsystem, schedules)
            total = total_income(scenario, period, values)
            yield Baseline(name, None if unplanned else period, total, by_name)


def _scheduler(
    scenario: Wear, request: Request, part: Part, period: float, halvings: int
) -> Scheduler:
    if isinstance(part, GradedSubsystem):
        return Scheduler(scenario, part, MaintenanceMDP.graded(part, period, None))
    problem, order = Problem(scenario, part, period), 3 + halvings
    if request.method == "published":
        return Scheduler(scenario, part, published.build_mdp(problem, None, order))
    mesh = Mesh.initial(income_kinks(part))
    for _ in range(halvings):
        mesh = mesh.halved()
    return Scheduler(scenario, part, Discretised(problem, Meshes(mesh, mesh), order, None).mdp)


def _income(scenario: Wear, request: Request, period: float, part: Part, plan: Schedule) -> Value:
    """By Richardson's extrapolation, with an error that also covers convergence of first order."""
    incomes = [_scheduler(scenario, request, part, period, n).income(plan) for n in (1, 2)]
    limit = incomes[1] + (incomes[1] - incomes[0]) / 3
    for halvings in range(3, _MAX_HALVINGS + 1):
        incomes.append(_scheduler(scenario, request, part, period, halvings).income(plan))
        earlier, limit = limit, incomes[-1] + (incomes[-1] - incomes[-2]) / 3
        error = BASELINE_LIMIT_CHANGE * abs(limit - earlier)
        error += BASELINE_CORRECTION * abs(limit - incomes[-1])
        if error <= request.accuracy * abs(limit):
            break
    return Value(limit, error)
