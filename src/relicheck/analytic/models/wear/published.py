"""Podtsykin's method: cells of wear, relative value iteration, and periods ruled out by bounds.

Cell k of N holds the wears from k/N up to (k + 1)/N and stands for its left edge. That forgives
some wear after every run and every action, so the income is too high by order 1/N.
"""

from typing import Any, NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.mdp import DecisionProcess
from relicheck.analytic.mdp.value_iteration import Sweep, are_close, sweep
from relicheck.analytic.models.wear import graded
from relicheck.analytic.models.wear.mesh import corners
from relicheck.analytic.models.wear.runs import cell_of, cell_run, kept_wear, run
from relicheck.analytic.models.wear.stage import (
    NEW,
    Part,
    Rating,
    Stage,
    by_length,
    choices,
    chosen,
    common_cost,
)
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.wear import STATUSES, GradedSubsystem, Subsystem, Thresholds, Wear

MOST_CELLS = 1000
MOST_SWEEPS = 5000
MOST_STEPS = 100
ORDER = 5
# The search halves its spacing until that is this share of the leading period.
FINEST_SPACING = 0.005


class Step(NamedTuple):
    """One period at one step of the search, with the bounds on its best income rate."""

    step: int
    period: float
    low: float
    high: float
    kept: bool


def stage(
    scenario: Wear,
    part: Subsystem,
    period: float,
    policy: Thresholds | None = None,
    order: int = ORDER,
) -> Stage:
    if scenario.cells > MOST_CELLS:
        raise InputError(
            f"cells is {scenario.cells}, but must be at most {MOST_CELLS}: "
            "for a finer answer use the precise method"
        )
    edges = np.arange(scenario.cells) / scenario.cells
    options = choices(part, edges, policy)
    built = Stage.blank(2 * len(edges), 1 + max(choice.column for choice in options), period)
    for length, group in by_length(scenario, period, options).items():
        kept = [np.zeros((len(options[index].rows), len(edges))) for index in group]
        for index, shares in zip(group, kept, strict=True):
            row, wear, weight = kept_wear(
                options[index].action, edges[options[index].rows], edges, 1
            )
            np.add.at(shares, (row, cell_of(edges, wear)), weight)
        needed = np.vstack(kept).any(axis=0)
        ends = cell_run(part, edges[needed], length, edges, order)
        totals = run(part, edges[needed], length, np.sort(corners(part)), order)
        outlook = np.column_stack([ends, totals.income, totals.time, totals.failures])
        for index, shares in zip(group, kept, strict=True):
            built.add(scenario, options[index], shares[:, needed] @ outlook)
    return built


def rate(scenario: Wear, part: Part, period: float, accuracy: float) -> Rating:
    """The subsystem's own policy if it has one, or else one within `accuracy` of the best."""
    if isinstance(part, GradedSubsystem):
        built = graded.stage(part, period, part.policy)
        actions, low, high, converged = _iterate(built.process(), accuracy)
        gain = float(_rates(built, actions)[0])
        income = Value(gain, max(high - gain, 0))
        return Rating(graded.rule(part, built, actions), income, None, converged, (low, high))
    built = stage(scenario, part, period, part.policy, 2 * ORDER)
    actions, low, high, converged = _iterate(built.process(), accuracy)
    rates = _rates(built, actions)
    errors = np.abs(rates - _rates(stage(scenario, part, period, part.policy), actions))
    income = Value(
        float(rates[0]), float(errors[0] + (0 if part.policy else max(high - rates[0], 0)))
    )
    policy = part.policy.model_dump(mode="json") if part.policy else _steps(built, actions)
    return Rating(policy, income, Value(float(rates[1]), float(errors[1])), converged, (low, high))


def search(scenario: Wear, low: float, high: float, accuracy: float) -> tuple[list[Step], bool]:
    """Every step of the search over periods, and whether it ended by its own rule.

    Step k makes k sweeps at each period, drops the periods whose upper bound is below the leader's
    lower bound, and gives the others neighbours at half the spacing. A new period starts from the
    values of its neighbour.
    """
    parts = [part for part in scenario.subsystem if isinstance(part, Subsystem)]
    # Places run from 0 to 1 across the range. They are sums of powers of 2, and so exact.
    spacing, log = 0.25, list[Step]()
    places = np.linspace(0, 1, 5 if high > low else 1).tolist()
    values = {place: [np.zeros(2 * scenario.cells)] * len(parts) for place in places}
    processes: dict[float, list[DecisionProcess]] = {}
    for step in range(1, MOST_STEPS + 1):
        periods = {place: min(low + place * (high - low), high) for place in sorted(values)}
        processes = {
            place: processes.get(place) or [stage(scenario, p, period).process() for p in parts]
            for place, period in periods.items()
        }
        rows, sweeps = {}, {}
        for place, period in periods.items():
            pairs = zip(processes[place], values[place], strict=True)
            sweeps[place] = [sweep(process, start, step) for process, start in pairs]
            rows[place] = Step(step, period, *_bounds(scenario, period, sweeps[place]), kept=True)
        leader = max(rows.values(), key=lambda row: row.high)
        kept = [place for place, row in rows.items() if row.high >= leader.low]
        log += [row._replace(kept=place in kept) for place, row in rows.items()]
        is_fine = spacing * (high - low) <= FINEST_SPACING * leader.period
        if is_fine and are_close(min(rows[place].low for place in kept), leader.high, accuracy):
            return log, True
        # While wide bounds keep a crowd of periods, more sweeps help and more periods do not.
        values = {place: [one.values for one in sweeps[place]] for place in kept}
        if not is_fine and len(kept) <= max(4, 1600 // max(scenario.cells, 50)):
            spacing /= 2
            for place in kept:
                for near in (max(place - spacing, 0), min(place + spacing, 1)):
                    values.setdefault(near, values[place])
    return log, False


def _bounds(scenario: Wear, period: float, sweeps: list[Sweep]) -> tuple[float, float]:
    cost = common_cost(scenario, period)
    return sum(one.low for one in sweeps) - cost, sum(one.high for one in sweeps) - cost


def _iterate(process: DecisionProcess, accuracy: float) -> tuple[Indices, float, float, bool]:
    """A policy, bounds on the best gain from new, and whether they are close."""
    _, actions, low, high = sweep(process, np.zeros(len(process.rewards)), MOST_SWEEPS, accuracy)
    if are_close(low, high, accuracy):
        return actions, low, high, True
    # The paper assumes one recurrent class, as when no wear is ever left in a cell for good.
    best = process.solve(NEW)
    return np.array(best.policy), best.low, best.high, best.converged


def _rates(built: Stage, actions: Indices) -> Floats:
    """Income and failures per unit of time."""
    rewards = np.array([chosen(built.income, actions), chosen(built.failures, actions)])
    return np.asarray(rewards @ built.chain(actions).frequencies(NEW))


def _steps(built: Stage, actions: Indices) -> dict[str, Any]:
    return {
        status: [
            [k / len(names), name] for k, name in enumerate(names) if k == 0 or name != names[k - 1]
        ]
        for status, names in zip(STATUSES, np.split(chosen(built.names, actions), 2), strict=True)
    }
