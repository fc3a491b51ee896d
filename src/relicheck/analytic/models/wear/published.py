"""Podtsykin's method: cells of wear, relative value iteration, and periods ruled out by bounds.

Cell k of N holds the wears from k/N up to (k + 1)/N and stands for its left edge. That forgives
some wear after every run and every action, so the income is too high by order 1/N.
"""

from typing import Any, NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.mdp.value_iteration import are_close, sweep
from relicheck.analytic.models.wear.degradation import cell_of, cell_run, kept_wear, run
from relicheck.analytic.models.wear.mesh import income_kinks
from relicheck.analytic.models.wear.process import (
    NEW,
    Evaluation,
    MaintenanceMDP,
    Part,
    Problem,
    chosen,
    continuous,
    net_income,
)
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.wear import STATUSES, GradedSubsystem, Thresholds, Wear

_MAX_CELLS = 1000  # the dense matrices grow with its square
_MAX_SWEEPS = 5000  # of value iteration, before policy iteration takes over
_MAX_STEPS = 100  # of the search over periods: a limit of work
_ORDER = 5  # of the Gauss rules; the change at twice that is the stated error
_MIN_SPACING = 0.005  # the search halves its spacing down to this share of the leading period


class Step(NamedTuple):
    """One period at one step of the search, with the bounds on its best income rate."""

    step: int
    period: float
    low: float
    high: float
    kept: bool


def build_mdp(
    problem: Problem, policy: Thresholds | None = None, order: int = _ORDER
) -> MaintenanceMDP:
    """The decision process on the paper's cells, with all actions open or only a policy's."""
    scenario = problem.scenario
    if scenario.cells > _MAX_CELLS:
        raise InputError(
            f"cells is {scenario.cells}, but must be at most {_MAX_CELLS}: "
            "for a finer answer use the precise method"
        )
    edges = np.arange(scenario.cells) / scenario.cells
    options, kinks = problem.choices((edges, edges), policy), np.sort(income_kinks(problem.part))
    mdp = MaintenanceMDP(2 * len(edges), 1 + max(c.column for c in options), problem.period)
    for length, group in problem.by_length(options).items():
        kept = [np.zeros((len(options[index].rows), len(edges))) for index in group]
        for index, shares in zip(group, kept, strict=True):
            action, _, rows, _ = options[index]
            row, wear, weight = kept_wear(action, edges[rows], edges, 1)
            np.add.at(shares, (row, cell_of(edges, wear)), weight)
        needed = np.vstack(kept).any(axis=0)
        ends = cell_run(problem, edges[needed], length, edges, order)
        totals = run(problem, edges[needed], length, (kinks, kinks), order)
        outcomes = np.column_stack([ends, totals.income, totals.time, totals.failures])
        for index, shares in zip(group, kept, strict=True):
            mdp.add(scenario, options[index], shares[:, needed] @ outcomes)
    return mdp


def rate(scenario: Wear, part: Part, period: float, accuracy: float) -> Evaluation:
    """The subsystem's own policy if it has one, or else one within `accuracy` of the best."""
    if isinstance(part, GradedSubsystem):
        mdp = MaintenanceMDP.graded(part, period, part.policy)
        actions, low, high, converged = _iterate(mdp.process(), accuracy)
        gain = float(_rates(mdp, actions)[0])
        income = Value(gain, max(high - gain, 0))
        return Evaluation(mdp.by_grade(part, actions), income, None, converged, (low, high))
    problem = Problem(scenario, part, period)
    mdp = build_mdp(problem, part.policy, 2 * _ORDER)
    actions, low, high, converged = _iterate(mdp.process(), accuracy)
    rates = _rates(mdp, actions)
    errors = np.abs(rates - _rates(build_mdp(problem, part.policy), actions))
    shortfall = 0 if part.policy else max(high - rates[0], 0)
    income = Value(float(rates[0]), float(errors[0] + shortfall))
    policy = part.policy.model_dump(mode="json") if part.policy else _steps(mdp, actions)
    failures = Value(float(rates[1]), float(errors[1]))
    return Evaluation(policy, income, failures, converged, (low, high))


def search(scenario: Wear, low: float, high: float, accuracy: float) -> tuple[list[Step], bool]:
    """Every step of the search over periods, and whether it ended by its own rule.

    Step k makes k sweeps at each period, drops the periods whose upper bound is below the leader's
    lower bound, and gives the others neighbours at half the spacing. A new period starts from the
    values of its neighbour.
    """
    parts = continuous(scenario)

    def build(period: float) -> list[DecisionProcess]:
        return [build_mdp(Problem(scenario, part, period)).process() for part in parts]

    # Places run from 0 to 1 across the range. They are sums of powers of 2, and so exact.
    spacing, log = 0.25, list[Step]()
    places = np.linspace(0, 1, 5 if high > low else 1).tolist()
    values = {place: [np.zeros(2 * scenario.cells)] * len(parts) for place in places}
    processes: dict[float, list[DecisionProcess]] = {}
    for step in range(1, _MAX_STEPS + 1):
        periods = {place: min(low + place * (high - low), high) for place in sorted(values)}
        processes = {place: processes.get(place) or build(at) for place, at in periods.items()}
        rows, sweeps = {}, {}
        for place, period in periods.items():
            pairs = zip(processes[place], values[place], strict=True)
            sweeps[place] = [sweep(process, start, step) for process, start in pairs]
            lower = net_income(scenario, period, (one.low for one in sweeps[place]))
            upper = net_income(scenario, period, (one.high for one in sweeps[place]))
            rows[place] = Step(step, period, lower, upper, kept=True)
        leader = max(rows.values(), key=lambda row: row.high)
        kept = [place for place, row in rows.items() if row.high >= leader.low]
        log += [row._replace(kept=place in kept) for place, row in rows.items()]
        is_fine = spacing * (high - low) <= _MIN_SPACING * leader.period
        if is_fine and are_close(min(rows[place].low for place in kept), leader.high, accuracy):
            return log, True
        # While wide bounds keep many periods, more sweeps help and more periods do not.
        values = {place: [one.values for one in sweeps[place]] for place in kept}
        if not is_fine and len(kept) <= max(4, 1600 // max(scenario.cells, 50)):
            spacing /= 2
            for place in kept:
                for near in (max(place - spacing, 0), min(place + spacing, 1)):
                    values.setdefault(near, values[place])
    return log, False


def _iterate(process: DecisionProcess, accuracy: float) -> tuple[Indices, float, float, bool]:
    """A policy, bounds on the best gain from new, and whether they are close."""
    _, actions, low, high = sweep(process, np.zeros(len(process.rewards)), _MAX_SWEEPS, accuracy)
    if are_close(low, high, accuracy):
        return actions, low, high, True
    # The paper assumes one recurrent class, as when no wear is ever left in a cell for good.
    best = process.solve(NEW)
    return np.array(best.policy), best.low, best.high, best.converged


def _rates(mdp: MaintenanceMDP, actions: Indices) -> Floats:
    """Income and failures per unit of time."""
    rewards = np.array([chosen(mdp.income, actions), chosen(mdp.failures, actions)])
    return np.asarray(rewards @ mdp.chain(actions).frequencies(NEW))


def _steps(mdp: MaintenanceMDP, actions: Indices) -> dict[str, Any]:
    """A policy by cells as thresholds of wear, in the form of a decision."""
    return {
        status: [
            [k / len(names), name] for k, name in enumerate(names) if k == 0 or name != names[k - 1]
        ]
        for status, names in zip(STATUSES, np.split(chosen(mdp.names, actions), 2), strict=True)
    }
