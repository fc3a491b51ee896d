"""The precise method: wear on an adaptive mesh, with a dual-weighted error estimate.

Sharing every outcome between its two nearest nodes gives a finite decision process, whose rates are
wrong by order 1/N². That error is the stationary mean of the error of interpolating the bias, so
each cell's part of it can be worked out. Their sum is subtracted, and their sizes say where the
next mesh, of up to twice the cells, needs its nodes. What still changes from mesh to mesh is the
error.

The best policy is found first, by policy iteration, with each threshold where two actions are worth
the same. Its rates then come from meshes of their own, which have the jumps that those very
thresholds make.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relicheck.analytic import safety_factors
from relicheck.analytic.contract import Value
from relicheck.analytic.markov.long_run import SemiMarkovChain
from relicheck.analytic.mdp.process import preferences
from relicheck.analytic.models.wear.degradation import kept_wear, run
from relicheck.analytic.models.wear.mesh import (
    Interpolation,
    Mesh,
    Meshes,
    boundary_layer,
    income_kinks,
    jumps,
)
from relicheck.analytic.models.wear.preimages import MAX_NARROW_CV, Pilot, kinks_before, preimages
from relicheck.analytic.models.wear.process import NEW, Evaluation, MaintenanceMDP, Problem, chosen
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.models.wear import STATUSES, Thresholds

_MAX_STATES = 2000  # for a given policy: the dense matrices grow with its square
_MAX_SEARCH_STATES = 1200  # with every action open, and so a matrix for each
# A larger mesh grows only by half: that costs a third of doubling it, and still shows its error.
_MAX_DOUBLED_NODES, _SLOW_GROWTH = 300, 1.5
# The points in each panel of a Gauss rule, mesh by mesh, so that their error shows in the changes.
_ORDERS = (4, 5, 6, 8, 10, 13, 16, 20)
_BATCH_SIZE = 40  # runs integrated at a time, which bounds the memory
_ROUGH_ACCURACY = 1e-3  # two meshes may do for this, and a finer request gets three
_MAX_CORRECTIONS = 30  # of the bias on one mesh
_CORRECTION_TOL = 1e-3  # the share of the whole correction that may still change
_MAX_SPARSE_SHARE = 0.02  # of nonzero entries, below which a sparse product is the faster


class _Rate(NamedTuple):
    """A corrected long-run rate, its bias by state, and the size of the correction by cell."""

    gain: float
    bias: Floats
    errors: Floats  # the working cells, then the failed ones


class Discretised:
    """A subsystem on one pair of meshes, with all its actions open or only those of a policy."""

    def __init__(
        self, problem: Problem, meshes: Meshes, order: int, policy: Thresholds | None
    ) -> None:
        self.meshes, mesh = meshes, meshes.working
        self._time_varies = problem.scenario.on_failure == "inspect"
        self._choices = problem.choices((mesh.nodes, meshes.failed.nodes), policy)
        wears = np.append(mesh.nodes, meshes.failed.nodes)
        self._is_given = policy is not None
        # The best policy's own kinks are not known until it is.
        self._kinks = None
        if policy:
            self._kinks = np.append(income_kinks(problem.part), kinks_before(problem, policy))
        kept = [
            mesh.interpolate(kept_wear(action, wears[states], mesh.breaks, order), len(states))
            for action, _, _, states in self._choices
        ]
        steps: dict[int, tuple[Interpolation, Interpolation]] = {}
        actions = 1 + max(choice.column for choice in self._choices)
        self.mdp = MaintenanceMDP(meshes.size, actions, problem.period)
        for length, group in problem.by_length(self._choices).items():
            runs = self._run(problem, length, order, [kept[index] for index in group])
            for index in group:
                steps[index] = kept[index], runs
                outcomes = _product(kept[index].weights, runs.weights)
                self.mdp.add(problem.scenario, self._choices[index], outcomes)
        self._steps = [steps[index] for index in range(len(kept))]

    def _run(
        self, problem: Problem, length: float, order: int, kept: list[Interpolation]
    ) -> Interpolation:
        """A run from each node that is needed: the next state, then income, time and failures."""
        nodes, size = self.meshes.working.nodes, self.meshes.size
        breaks = (self.meshes.working.breaks, self.meshes.failed.breaks)
        reached = np.any([each.weights.any(axis=0) for each in kept], axis=0)
        curved = np.any([each.remainders.any(axis=0) for each in kept], axis=0)
        # The curvature of a cell comes from its two nodes and their neighbours.
        rows = np.flatnonzero(reached | np.convolve(curved, np.ones(4, dtype=bool))[1:-1])
        weights, remainders = np.zeros((len(nodes), size + 3)), np.zeros((len(nodes), size - 2))
        for batch in np.array_split(rows, 1 + len(rows) // _BATCH_SIZE):
            ends = run(problem, nodes[batch], length, breaks, order)
            working = self.meshes.working.interpolate(ends.survivors, len(batch))
            failed = self.meshes.failed.interpolate(ends.failed, len(batch))
            weights[batch] = np.column_stack([working.weights, failed.weights, *ends[2:]])
            remainders[batch] = np.hstack([working.remainders, failed.remainders])
        return Interpolation(weights, remainders)

    def rate(self, policy: Indices, chain: SemiMarkovChain, *, failures: bool) -> _Rate:
        """The long-run income or failures per unit of time, by defect correction.

        The defect comes from the bias, which is blurred by the same interpolation. For a given
        policy it is therefore corrected in turn, unless that does not settle.
        """
        rewards = chosen(self.mdp.failures if failures else self.mdp.income, policy)
        frequencies = chain.frequencies(NEW)
        gain, bias = float(frequencies @ rewards), chain.bias(rewards)
        defects, errors = self._defects(policy, frequencies, gain, bias, failures=failures)
        once = _Rate(float(frequencies @ (rewards - defects)), bias, errors)
        for _ in range(_MAX_CORRECTIONS if self._is_given else 0):
            earlier = defects
            gain, bias = float(frequencies @ (rewards - defects)), chain.bias(rewards - defects)
            defects, errors = self._defects(policy, frequencies, gain, bias, failures=failures)
            if frequencies @ np.abs(defects - earlier) <= _CORRECTION_TOL * once.errors.sum():
                return _Rate(float(frequencies @ (rewards - defects)), bias, errors)
        return once

    def _defects(
        self, policy: Indices, frequencies: Floats, gain: float, bias: Floats, *, failures: bool
    ) -> tuple[Floats, Floats]:
        """What interpolation adds to a step from each state, and to the rate in each cell.

        Wear is interpolated twice in a step: after the action, and at the end of the run.
        """
        mesh, size = self.meshes.working, len(self.meshes.working.nodes)
        curvature_on = partial(Mesh.curvature, kinks=self._kinks)
        # What each column of a run is worth: next states, income, time and failures.
        prices = np.append(bias, [not failures, -gain * self._time_varies, failures])
        by_status = map(curvature_on, self.meshes, np.split(bias, [size]))
        curvature, bound = np.hstack(list(by_status))
        defects, errors = np.zeros(len(bias)), np.zeros(len(bound))
        for choice, (kept, runs) in zip(self._choices, self._steps, strict=True):
            is_taken = policy[choice.states] == choice.column
            taken, at_ends = frequencies[choice.states] * is_taken, runs.remainders @ curvature
            after, most = curvature_on(mesh, runs.weights @ prices - self._is_given * at_ends)
            defects[choice.states] += is_taken * (kept.remainders @ after + kept.weights @ at_ends)
            errors += taken @ kept.weights @ runs.remainders * bound
            errors[: size - 1] += taken @ kept.remainders * most
        return defects, errors


def _product(kept: Floats, runs: Floats) -> Floats:
    """A matrix product, which is sparse where an action leaves a fixed share of the wear."""
    is_sparse = np.count_nonzero(kept) < _MAX_SPARSE_SHARE * kept.size
    return np.asarray(csr_array(kept) @ runs if is_sparse else kept @ runs)


class _Level(NamedTuple):
    """What one pair of meshes gives. The arrays hold income, then failures."""

    policy: Thresholds
    rates: Floats
    scales: Floats  # what an error is measured against
    corrections: Floats  # the sum of the sizes of the cells' corrections
    growth: float  # its cells over those of the level before
    solved: bool
    pilot: Pilot


def best(problem: Problem, accuracy: float) -> Evaluation:
    """The best thresholds, and the most income that any policy earns."""
    mesh = Mesh.initial(income_kinks(problem.part))
    levels = _levels(problem, Meshes(mesh, mesh), None, adapt=1)
    # A threshold that is a little off costs income only at second order.
    level, errors, converged = _converge(levels, np.array([4 * accuracy, np.inf]), accuracy)
    income = Value(float(level.rates[0]), float(errors[0]))
    policy = level.policy.model_dump(mode="json")
    return Evaluation(policy, income, converged=converged and level.solved)


def evaluate(
    problem: Problem, policy: Thresholds, accuracy: float, *, failures: bool
) -> Evaluation:
    """The rates of exactly this policy. Without `failures`, only income has to be accurate."""
    wanted = np.array([accuracy, accuracy if failures else np.inf])
    kinks, layer = kinks_before(problem, policy), boundary_layer(problem, policy)
    meshes = _initial_meshes(problem, policy, kinks + layer, [])
    unresolved = np.zeros(2)
    if problem.speed.scv < MAX_NARROW_CV**2 and jumps(policy.working):
        [coarse] = islice(_levels(problem, meshes, policy, adapt=2), 1, 2)
        negligible = safety_factors.MIN_ACCURACY_SHARE * wanted * coarse.scales
        working, failed, unresolved = preimages(problem, policy, coarse.pilot, negligible)
        meshes = _initial_meshes(problem, policy, kinks + (working or layer), failed)
    levels = _levels(problem, meshes, policy, adapt=1 + failures)
    level, errors, converged = _converge(levels, wanted, accuracy, unresolved)
    income, rate = (Value(*map(float, pair)) for pair in zip(level.rates, errors, strict=True))
    return Evaluation(policy.model_dump(mode="json"), income, rate, converged)


def _initial_meshes(
    problem: Problem, policy: Thresholds, working: list[float], failed: list[float]
) -> Meshes:
    """With these breaks, and those of the income and the thresholds."""
    kinks = income_kinks(problem.part)
    return Meshes(
        Mesh.initial(np.concatenate([kinks, np.ravel(jumps(policy.working)), working])),
        Mesh.initial(np.concatenate([kinks, np.ravel(jumps(policy.failed)), failed])),
    )


def _converge(
    levels: Iterator[_Level], wanted: Floats, accuracy: float, unresolved: Floats | float = 0.0
) -> tuple[_Level, Floats, bool]:
    """The first level whose relative errors are as wanted, or else the last.

    No finer mesh lessens `unresolved`, so the rest of the error need not be much smaller than that.
    """
    level, errors, earlier = next(levels), np.full(2, np.inf), None
    min_levels = 2 if accuracy >= _ROUGH_ACCURACY else 3
    floor = safety_factors.MIN_ACCURACY_SHARE * wanted.min()
    floor = max(floor, safety_factors.MIN_RELATIVE_ERROR)
    for count, finer in enumerate(levels, 2):
        change, level = np.abs(finer.rates - level.rates), finer
        # Two meshes can agree by chance. Without a third, the correction is not trusted at all.
        doubt = level.corrections if earlier is None else earlier
        errors = np.maximum(safety_factors.MESH_CHANGE * change, doubt) + floor * level.scales
        errors = np.maximum(errors, safety_factors.MESH_CORRECTION * level.corrections)
        earlier = safety_factors.EARLIER_MESH_CHANGE * (2 / level.growth) ** 2 * change
        aim = wanted * level.scales
        room = np.where(unresolved < aim, aim - unresolved, unresolved)
        if count >= min_levels and np.all(errors <= room):
            return level, errors + unresolved, bool(np.all(errors + unresolved <= aim))
    return level, errors + unresolved, False


def _levels(
    problem: Problem, meshes: Meshes, given: Thresholds | None, adapt: int
) -> Iterator[_Level]:
    """Ever finer meshes, adapted to the first `adapt` of income and failures."""
    growth = 2.0
    for step, order in enumerate(_ORDERS):
        model, mesh = Discretised(problem, meshes, order, given), meshes.working
        mdp = model.mdp
        policy, actions, solved = given, np.zeros(len(mdp.income), dtype=np.intp), True
        if policy is None:
            optimum = (process := mdp.process()).solve(NEW)
            actions, q_values = preferences(process, optimum)
            policy, solved = _thresholds(mdp, mesh.nodes, actions, q_values), optimum.converged
        chain = mdp.chain(actions)
        problem.require_progress(chain)
        income, failures = (model.rate(actions, chain, failures=flag) for flag in (False, True))
        rates, frequencies = np.array([income.gain, max(failures.gain, 0)]), chain.frequencies(NEW)
        # Income can cancel to nothing, and failures can be impossible.
        turnover = frequencies @ np.abs(chosen(mdp.income, actions))
        turnover += max(abs(income) for _, income in problem.part.income)
        least = np.array([turnover / (100 if given else 10) + 1e-300, 1e-12 / problem.period])
        scales, errors = (
            np.maximum(np.abs(rates), least),
            np.array([income.errors, failures.errors]),
        )
        pilot = Pilot(meshes, frequencies, np.array([income.bias, failures.bias]))
        yield _Level(policy, rates, scales, errors.sum(axis=1), growth, solved, pilot)
        errors = (errors / scales[:, None])[:adapt].sum(axis=0)
        working, failed = np.split(errors, [len(mesh.nodes) - 1])
        if given:
            growth = 2 if len(mesh.nodes) < _MAX_DOUBLED_NODES else _SLOW_GROWTH
            # Failed states seldom need as many nodes as working ones.
            failed_growth = growth if failed.sum() > working.sum() / 4 else _SLOW_GROWTH
            meshes = Meshes(
                mesh.refined(working, mesh.breaks, growth),
                meshes.failed.refined(failed, meshes.failed.breaks, failed_growth),
            )
        else:
            # The best values have kinks at the thresholds, which the next mesh should know of.
            thresholds = [wear for wear, _ in policy.working + policy.failed if wear > 0]
            mesh = mesh.refined(working + failed, np.append(income_kinks(problem.part), thresholds))
            mesh = mesh.graded_beyond(wear for wear, _ in policy.working[1:])
            meshes = Meshes(mesh, mesh)
        if step >= 1 and meshes.size > (_MAX_STATES if given else _MAX_SEARCH_STATES):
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
