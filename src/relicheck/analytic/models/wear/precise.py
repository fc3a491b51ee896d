"""The precise method: wear on an adaptive mesh, with a dual-weighted error estimate.

Sharing every outcome between its two nearest nodes gives a finite decision process, whose rates are
wrong by order 1/N². That error is the stationary mean of the error of interpolating the bias, so
each cell's part of it can be worked out. Their sum is subtracted, and their sizes say where the
next mesh, of twice the cells, needs its nodes. What still changes from mesh to mesh is the error.

The best policy is found first, by policy iteration, with each threshold where two actions are worth
the same. Its rates then come from meshes of their own, which have the jumps that those very
thresholds make.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.contract import Value
from relicheck.analytic.markov.long_run import SemiMarkovChain
from relicheck.analytic.mdp.process import preferences
from relicheck.analytic.models.wear.degradation import kept_wear, run
from relicheck.analytic.models.wear.mesh import (
    Interpolation,
    Mesh,
    boundary_layer,
    income_kinks,
    jumps,
    propagated_jumps,
)
from relicheck.analytic.models.wear.process import NEW, Evaluation, MaintenanceMDP, Problem, chosen
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.models.wear import STATUSES, Thresholds

_MAX_NODES = 1600  # for a given policy: the dense matrices grow with its square
_MAX_SEARCH_NODES = 600  # with every action open, and so a matrix for each
# The points in each panel of a Gauss rule, mesh by mesh, so that their error shows in the changes.
_ORDERS = (4, 5, 6, 8, 10, 13, 16, 20)
_BATCH_SIZE = 40  # runs integrated at a time, which bounds the memory


class Discretised:
    """A subsystem on one mesh, with all its actions open or only those of a policy."""

    def __init__(self, problem: Problem, mesh: Mesh, order: int, policy: Thresholds | None) -> None:
        self.mesh, size = mesh, len(mesh.nodes)
        self._time_varies = problem.scenario.on_failure == "inspect"
        self._choices = problem.choices(mesh.nodes, policy)
        self._kept = [
            mesh.interpolate(kept_wear(action, mesh.nodes[rows], mesh.breaks, order), len(rows))
            for action, _, rows, _ in self._choices
        ]
        self._runs: dict[int, Interpolation] = {}
        actions = 1 + max(choice.column for choice in self._choices)
        self.mdp = MaintenanceMDP(2 * size, actions, problem.period)
        for length, group in problem.by_length(self._choices).items():
            runs = self._run(problem, length, order, [self._kept[index] for index in group])
            for index in group:
                self._runs[index] = runs
                outcomes = self._kept[index].weights @ runs.weights
                self.mdp.add(problem.scenario, self._choices[index], outcomes)

    def _run(
        self, problem: Problem, length: float, order: int, kept: list[Interpolation]
    ) -> Interpolation:
        """A run from each node that is needed: the next state, then income, time and failures."""
        nodes, breaks, size = self.mesh.nodes, self.mesh.breaks, len(self.mesh.nodes)
        reached = np.any([each.weights.any(axis=0) for each in kept], axis=0)
        curved = np.any([each.remainders.any(axis=0) for each in kept], axis=0)
        # The curvature of a cell comes from its two nodes and their neighbours.
        rows = np.flatnonzero(reached | np.convolve(curved, np.ones(4, dtype=bool))[1:-1])
        weights, remainders = np.zeros((size, 2 * size + 3)), np.zeros((size, 2 * size - 2))
        for batch in np.array_split(rows, 1 + len(rows) // _BATCH_SIZE):
            ends = run(problem, nodes[batch], length, breaks, order)
            working, failed = (self.mesh.interpolate(end, len(batch)) for end in ends[:2])
            weights[batch] = np.column_stack([working.weights, failed.weights, *ends[2:]])
            remainders[batch] = np.hstack([working.remainders, failed.remainders])
        return Interpolation(weights, remainders)

    def rate(
        self, policy: Indices, chain: SemiMarkovChain, *, failures: bool
    ) -> tuple[float, Floats]:
        """The corrected long-run income or failures per unit of time, and each cell's error."""
        rewards = chosen(self.mdp.failures if failures else self.mdp.income, policy)
        frequencies, bias = chain.frequencies(NEW), chain.bias(rewards)
        gain = float(frequencies @ rewards)
        # What each column of a run is worth: next states, income, time and failures.
        prices = np.append(bias, [not failures, -gain * self._time_varies, failures])
        # Wear is interpolated twice in a step: after the action, and at the end of the run.
        terms, at_ends = [], np.zeros(2 * len(self.mesh.nodes) - 2)
        for index, (choice, kept) in enumerate(zip(self._choices, self._kept, strict=True)):
            taken = frequencies[choice.states] * (policy[choice.states] == choice.column)
            terms.append((taken @ kept.remainders, self._runs[index].weights @ prices))
            at_ends += taken @ kept.weights @ self._runs[index].remainders
        terms += zip(np.split(at_ends, 2), np.split(bias, 2), strict=True)
        errors = np.zeros(len(self.mesh.nodes) - 1)
        for remainders, values in terms:
            if remainders.any():
                curvature, size = self.mesh.curvature(values)
                gain -= float(remainders @ curvature)
                errors += remainders * size
        return gain, errors


class _Level(NamedTuple):
    """What one mesh gives. The arrays hold income, then failures."""

    policy: Thresholds
    rates: Floats
    scales: Floats  # what an error is measured against
    solved: bool


def best(problem: Problem, accuracy: float) -> Evaluation:
    """The best thresholds, and the most income that any policy earns."""
    levels = _levels(problem, Mesh.initial(income_kinks(problem.part)), None, adapt=1)
    # A threshold that is a little off costs income only at second order.
    level, errors, converged = _converge(levels, np.array([4 * accuracy, np.inf]))
    income = Value(float(level.rates[0]), float(errors[0]))
    policy = level.policy.model_dump(mode="json")
    return Evaluation(policy, income, converged=converged and level.solved)


def evaluate(
    problem: Problem, policy: Thresholds, accuracy: float, *, failures: bool
) -> Evaluation:
    """The rates of exactly this policy. Without `failures`, only income has to be accurate."""
    pairs, unresolved = propagated_jumps(problem, policy)
    extra = pairs or boundary_layer(problem, policy)
    mesh = Mesh.initial(np.append(_breaks(problem, policy), extra))
    wanted = np.array([accuracy, accuracy if failures else np.inf])
    levels = _levels(problem, mesh, policy, adapt=1 + failures)
    level, errors, converged = _converge(levels, wanted)
    if unresolved:
        errors += unresolved * _threshold_error(problem, policy, level.rates, wanted)
        converged &= bool(np.all(errors / level.scales <= wanted))
    income, rate = (Value(*map(float, pair)) for pair in zip(level.rates, errors, strict=True))
    return Evaluation(policy.model_dump(mode="json"), income, rate, converged)


def _breaks(problem: Problem, policy: Thresholds) -> Floats:
    return np.append(income_kinks(problem.part), jumps(policy.working) + jumps(policy.failed))


def _threshold_error(problem: Problem, policy: Thresholds, rates: Floats, wanted: Floats) -> Floats:
    """What the rates owe to where within one run's wear the thresholds fall.

    It is the error of a mesh that does not follow a nearly fixed speed run by run.
    """
    exposure = problem.speed.mean * problem.period
    steps = tuple(((x + exposure) / (1 + exposure) if x else x, name) for x, name in policy.working)
    later = policy.model_copy(update={"working": steps})
    mesh = Mesh.initial(_breaks(problem, later))
    level, errors, _ = _converge(_levels(problem, mesh, later, adapt=2), wanted)
    return np.asarray(np.abs(level.rates - rates) / 2 + errors)


def _converge(levels: Iterator[_Level], wanted: Floats) -> tuple[_Level, Floats, bool]:
    """The first level whose relative errors are as wanted, or else the last."""
    level, changes = next(levels), [np.full(2, np.inf)]
    errors = changes[0]
    for finer in levels:
        changes.append(np.abs(finer.rates - level.rates))
        level = finer
        errors = safety_factors.MESH_CHANGE * changes[-1]
        errors = np.maximum(errors, safety_factors.EARLIER_MESH_CHANGE * changes[-2])
        floor = safety_factors.MIN_ACCURACY_SHARE * wanted.min()
        errors += max(floor, safety_factors.MIN_RELATIVE_ERROR) * level.scales
        if np.all(errors / level.scales <= wanted) and len(changes) > 2:
            return level, errors, True
    return level, errors, False


def _levels(problem: Problem, mesh: Mesh, given: Thresholds | None, adapt: int) -> Iterator[_Level]:
    """Ever finer meshes, adapted to the first `adapt` of income and failures."""
    for step, order in enumerate(_ORDERS):
        model = Discretised(problem, mesh, order, given)
        mdp = model.mdp
        policy, actions, solved = given, np.zeros(len(mdp.income), dtype=np.intp), True
        if policy is None:
            optimum = (process := mdp.process()).solve(NEW)
            actions, q_values = preferences(process, optimum)
            policy, solved = _thresholds(mdp, mesh.nodes, actions, q_values), optimum.converged
        chain = mdp.chain(actions)
        problem.require_progress(chain)
        income, failures = (model.rate(actions, chain, failures=flag) for flag in (False, True))
        rates = np.array([income[0], max(failures[0], 0)])
        # Income can cancel to nothing, and failures can be impossible.
        turnover = chain.frequencies(NEW) @ np.abs(chosen(mdp.income, actions))
        turnover += max(abs(income) for _, income in problem.part.income)
        least = np.array([turnover / (100 if given else 10) + 1e-300, 1e-12 / problem.period])
        scales = np.maximum(np.abs(rates), least)
        yield _Level(policy, rates, scales, solved)
        errors = np.array([income[1], failures[1]]) / scales[:, None]
        if given:
            mesh = mesh.refined(errors[:adapt].sum(axis=0), mesh.breaks)
        else:
            # The best values have kinks at the thresholds, which the next mesh should know of.
            thresholds = [wear for wear, _ in policy.working + policy.failed if wear > 0]
            mesh = mesh.refined(errors[0], np.append(income_kinks(problem.part), thresholds))
            mesh = mesh.graded_beyond(wear for wear, _ in policy.working[1:])
        if step >= 2 and len(mesh.nodes) > (_MAX_NODES if given else _MAX_SEARCH_NODES):
            return


def _thresholds(
    mdp: MaintenanceMDP, nodes: Floats, actions: Indices, q_values: Floats
) -> Thresholds:
    """A policy by nodes as steps of wear, each where the actions on its two sides are level."""
    rules = {}
    for status, first in zip(STATUSES, (0, len(nodes)), strict=True):
        taken, names = actions[first : first + len(nodes)], mdp.names[first]
        steps = {0.0: names[taken[0]]}
        for node in np.flatnonzero(np.diff(taken)):
            pair = q_values[first + node : first + node + 2, taken[node : node + 2]]
            gaps = np.abs(np.diff(pair, axis=1))[:, 0] if np.isfinite(pair).all() else np.ones(2)
            share = gaps[0] / gaps.sum() if gaps.any() else 0.5
            wear = float(nodes[node] + share * (nodes[node + 1] - nodes[node]))
            # Four digits, counted from the nearer of 0 and 1.
            digits = 3 - math.floor(math.log10(max(min(wear, 1 - wear), 1e-6)))
            steps[max(round(wear, digits), 1e-9)] = names[taken[node + 1]]
        rules[status] = tuple((wear, name) for wear, name in sorted(steps.items()) if wear < 1)
    return Thresholds(**rules)
