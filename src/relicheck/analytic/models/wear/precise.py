"""Continuous wear on an adaptive mesh.

Spreading every outcome over its two nearest nodes gives a finite decision process, whose rates are
wrong by order 1/N². That error is the stationary mean of the error of interpolating the bias, so
each cell's part of it can be worked out. Their sum is taken off, and their sizes say where the
next mesh, of twice the cells, needs its nodes. What still changes from mesh to mesh is the error.

The best policy is found first, with each threshold where two actions are worth the same. Its rates
then come from meshes of their own, which have the jumps that those very thresholds make.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import distribution
from relicheck.analytic.mdp.chain import Chain
from relicheck.analytic.mdp.process import preferences
from relicheck.analytic.models.wear.mesh import Mesh, Spread, approaches, corners, echoes, jumps
from relicheck.analytic.models.wear.runs import kept_wear, run
from relicheck.analytic.models.wear.stage import (
    NEW,
    Rating,
    Stage,
    by_length,
    choices,
    chosen,
    require_progress,
)
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.models.wear import STATUSES, Subsystem, Thresholds, Wear

MOST_NODES = 1600
MOST_SEARCH_NODES = 600
# The points in each panel of a Gauss rule, mesh by mesh, so that their error shows in the changes.
ORDERS = (4, 5, 6, 8, 10, 13, 16, 20)
# So many runs are integrated at a time, which bounds the memory.
BATCH = 40
# The relative error that rounding and the cut tails of the laws may leave.
FLOOR = 1e-9
# Changes this far below the accuracy asked for may be luck, and are not claimed as the error.
LUCK = 1 / 30


class Discretised:
    """A subsystem on one mesh, with all its actions open or only those of a policy."""

    def __init__(
        self,
        scenario: Wear,
        part: Subsystem,
        period: float,
        mesh: Mesh,
        order: int,
        policy: Thresholds | None = None,
    ) -> None:
        self.mesh, size = mesh, len(mesh.nodes)
        self._time_varies = scenario.on_failure == "inspect"
        self._choices = choices(part, mesh.nodes, policy)
        self._kept = [
            mesh.spread(kept_wear(action, mesh.nodes[rows], mesh.breaks, order), len(rows))
            for action, _, rows, _ in self._choices
        ]
        self._runs: dict[int, Spread] = {}
        self.stage = Stage.blank(2 * size, 1 + max(c.column for c in self._choices), period)
        for length, group in by_length(scenario, period, self._choices).items():
            runs = self._run(part, length, order, [self._kept[index] for index in group])
            for index in group:
                self._runs[index] = runs
                outlook = self._kept[index].weights @ runs.weights
                self.stage.add(scenario, self._choices[index], outlook)

    def _run(self, part: Subsystem, length: float, order: int, kept: list[Spread]) -> Spread:
        """A run from each node that is needed: the next state, then income, time and failures."""
        size = len(self.mesh.nodes)
        reached = np.any([spread.weights.any(axis=0) for spread in kept], axis=0)
        bent = np.any([spread.bends.any(axis=0) for spread in kept], axis=0)
        # The curvature of a cell comes from its two nodes and their neighbours.
        rows = np.flatnonzero(reached | np.convolve(bent, np.ones(4, dtype=bool))[1:-1])
        weights, bends = np.zeros((size, 2 * size + 3)), np.zeros((size, 2 * size - 2))
        for batch in np.array_split(rows, 1 + len(rows) // BATCH):
            survivors, casualties, *totals = run(
                part, self.mesh.nodes[batch], length, self.mesh.breaks, order
            )
            working, failed = (self.mesh.spread(end, len(batch)) for end in (survivors, casualties))
            weights[batch] = np.column_stack([working.weights, failed.weights, *totals])
            bends[batch] = np.hstack([working.bends, failed.bends])
        return Spread(weights, bends)

    def rate(self, policy: Indices, chain: Chain, *, failures: bool) -> tuple[float, Floats]:
        """The corrected long-run income or failures per unit of time, and each cell's error."""
        rewards = chosen(self.stage.failures if failures else self.stage.income, policy)
        frequencies, bias = chain.frequencies(NEW), chain.bias(rewards)
        gain = float(frequencies @ rewards)
        prices = np.append(bias, [not failures, -gain * self._time_varies, failures])
        terms, landings = [], np.zeros(2 * len(self.mesh.nodes) - 2)
        for index, (choice, kept) in enumerate(zip(self._choices, self._kept, strict=True)):
            taken = frequencies[choice.states] * (policy[choice.states] == choice.column)
            terms.append((taken @ kept.bends, self._runs[index].weights @ prices))
            landings += taken @ kept.weights @ self._runs[index].bends
        terms += zip(np.split(landings, 2), np.split(bias, 2), strict=True)
        errors = np.zeros(len(self.mesh.nodes) - 1)
        for bends, values in terms:
            if bends.any():
                curvature, size = self.mesh.curvature(values)
                gain -= float(bends @ curvature)
                errors += bends * size
        return gain, errors


class _Level(NamedTuple):
    """What one mesh gives. The arrays hold income, then failures."""

    policy: Thresholds
    rates: Floats
    # What an error is measured against.
    scales: Floats
    solved: bool


def best(scenario: Wear, part: Subsystem, period: float, accuracy: float) -> Rating:
    """The best thresholds, and the most income that any policy earns."""
    levels = _levels(scenario, part, period, Mesh.first(corners(part)), None, watched=1)
    # A threshold that is a little off costs income only at second order.
    level, errors, settled = _settle(levels, np.array([4 * accuracy, np.inf]))
    income = Value(float(level.rates[0]), float(errors[0]))
    return Rating(level.policy.model_dump(mode="json"), income, converged=settled and level.solved)


def evaluate(
    scenario: Wear,
    part: Subsystem,
    period: float,
    policy: Thresholds,
    accuracy: float,
    *,
    failures: bool = True,
) -> Rating:
    """The rates of exactly this policy. Without `failures`, only income has to be accurate."""
    repeats = echoes(scenario, part, period, policy)
    mesh = Mesh.first(
        np.append(_breaks(part, policy), repeats.pairs or approaches(part, period, policy))
    )
    wanted = np.array([accuracy, accuracy if failures else np.inf])
    levels = _levels(scenario, part, period, mesh, policy, watched=1 + failures)
    level, errors, settled = _settle(levels, wanted)
    if repeats.missing:
        errors += repeats.missing * _one_run_later(
            scenario, part, period, policy, level.rates, wanted
        )
        settled &= bool(np.all(errors / level.scales <= wanted))
    income, rate = (Value(*map(float, pair)) for pair in zip(level.rates, errors, strict=True))
    return Rating(policy.model_dump(mode="json"), income, rate, settled)


def _breaks(part: Subsystem, policy: Thresholds) -> Floats:
    return np.append(corners(part), jumps(policy.working) + jumps(policy.failed))


def _one_run_later(
    scenario: Wear,
    part: Subsystem,
    period: float,
    policy: Thresholds,
    rates: Floats,
    wanted: Floats,
) -> Floats:
    """What the rates owe to where within one run's wear the thresholds fall.

    It is the error of a mesh that does not follow a nearly fixed speed run by run.
    """
    travel = distribution(part.wear_speed).mean * period
    steps = tuple(((x + travel) / (1 + travel) if x else x, name) for x, name in policy.working)
    later = policy.model_copy(update={"working": steps})
    mesh = Mesh.first(_breaks(part, later))
    level, errors, _ = _settle(_levels(scenario, part, period, mesh, later, watched=2), wanted)
    return np.asarray(np.abs(level.rates - rates) / 2 + errors)


def _settle(levels: Iterator[_Level], wanted: Floats) -> tuple[_Level, Floats, bool]:
    """The first level whose relative errors are as wanted, or else the last."""
    level, changes = next(levels), [np.full(2, np.inf)]
    errors = changes[0]
    for finer in levels:
        changes.append(np.abs(finer.rates - level.rates))
        level = finer
        # Two meshes can agree by chance, so the change before counts too, at second order.
        errors = np.maximum(2 * changes[-1], changes[-2] / 4)
        errors += max(LUCK * wanted.min(), FLOOR) * level.scales
        if np.all(errors / level.scales <= wanted) and len(changes) > 2:
            return level, errors, True
    return level, errors, False


def _levels(
    scenario: Wear,
    part: Subsystem,
    period: float,
    mesh: Mesh,
    given: Thresholds | None,
    watched: int,
) -> Iterator[_Level]:
    """Ever finer meshes, adapted to the first `watched` of income and failures."""
    for step, order in enumerate(ORDERS):
        model = Discretised(scenario, part, period, mesh, order, given)
        stage = model.stage
        policy, actions, solved = given, np.zeros(len(stage.income), dtype=np.intp), True
        if policy is None:
            optimum = (process := stage.process()).solve(NEW)
            actions, worth = preferences(process, optimum)
            policy, solved = _thresholds(stage, mesh.nodes, actions, worth), optimum.converged
        chain = stage.chain(actions)
        require_progress(scenario, part, chain)
        income, failures = (model.rate(actions, chain, failures=flag) for flag in (False, True))
        rates = np.array([income[0], max(failures[0], 0)])
        # Income can cancel to nothing, and failures can be impossible.
        turnover = chain.frequencies(NEW) @ np.abs(chosen(stage.income, actions))
        turnover += max(abs(income) for _, income in part.income)
        least = np.array([turnover / (100 if given else 10) + 1e-300, 1e-12 / period])
        scales = np.maximum(np.abs(rates), least)
        yield _Level(policy, rates, scales, solved)
        errors = np.array([income[1], failures[1]]) / scales[:, None]
        if given:
            mesh = mesh.refined(errors[:watched].sum(axis=0), mesh.breaks)
        else:
            # The best values have corners at the thresholds, which the next mesh should know of.
            thresholds = [wear for wear, _ in policy.working + policy.failed if wear > 0]
            mesh = mesh.refined(errors[0], np.append(corners(part), thresholds))
            mesh = mesh.eased(wear for wear, _ in policy.working[1:])
        if step >= 2 and len(mesh.nodes) > (MOST_NODES if given else MOST_SEARCH_NODES):
            return


def _thresholds(stage: Stage, nodes: Floats, actions: Indices, worth: Floats) -> Thresholds:
    """A policy by nodes as steps of wear, each where the actions on its two sides are level."""
    rules = {}
    for status, first in zip(STATUSES, (0, len(nodes)), strict=True):
        taken, names = actions[first : first + len(nodes)], stage.names[first]
        steps = {0.0: names[taken[0]]}
        for node in np.flatnonzero(np.diff(taken)):
            pair = worth[first + node : first + node + 2, taken[node : node + 2]]
            leads = np.abs(np.diff(pair, axis=1))[:, 0] if np.isfinite(pair).all() else np.ones(2)
            share = leads[0] / leads.sum() if leads.any() else 0.5
            wear = _rounded(float(nodes[node] + share * (nodes[node + 1] - nodes[node])))
            steps[max(wear, 1e-9)] = names[taken[node + 1]]
        rules[status] = tuple((wear, name) for wear, name in sorted(steps.items()) if wear < 1)
    return Thresholds(**rules)


def _rounded(wear: float) -> float:
    """To four digits, counted from the nearer of 0 and 1."""
    return round(wear, 3 - math.floor(math.log10(max(min(wear, 1 - wear), 1e-6))))
