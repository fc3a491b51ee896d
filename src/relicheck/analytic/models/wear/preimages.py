"""Propagation of discontinuities: the wears from which a narrow speed leads just to a threshold.

The bias jumps at a threshold, and so also one run, two runs, ... before it, blurred by √n standard
deviations of the speed after n runs. A mesh without nodes there would blur these jumps away, and
would look converged while doing so.

Their number can grow exponentially, but few matter. One that is left out changes a rate by about

    its height × the amplitude left after n runs × the visits per unit of time to a run around it.

A coarse solution gives the heights and the visits, and the largest effects get their nodes first.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count, product
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import Shifted, Triangular, Uniform
from relicheck.analytic.models.wear.mesh import Meshes, Pair, jumps
from relicheck.analytic.models.wear.process import Problem, prescribed, retained
from relicheck.arrays import Floats
from relicheck.scenarios.models.wear import STATUSES, Action, Thresholds

MAX_NARROW_CV = 0.3  # a speed with a larger coefficient of variation smooths jumps out in one run
_MAX_JUMPS = 150  # on each mesh, where each brings three or four nodes
_HIGH_SHARE = 0.99  # the quantile of `keeps` that stands for the least that an action restores
_ROUNDING = 1e-13  # widens each pair, or rounding lets a preimage lead into the jump


class Pilot(NamedTuple):
    """A coarse solution, by state. The bias has a row for each rate."""

    meshes: Meshes
    frequencies: Floats
    bias: Floats

    def heights(self, pair: Pair, exposure: float) -> Floats:
        """How much each bias changes within a run of a threshold, at its jump or its kink."""
        nodes, reach = self.meshes.working.nodes, exposure * (1 - pair[1])
        wears = (pair[0] - reach, *pair, pair[1] + reach)
        return np.array([np.ptp(np.interp(wears, nodes, row[: len(nodes)])) for row in self.bias])

    def passes(self, wear: float) -> float:
        """The inspections per unit of time that find it working, with at least this wear."""
        nodes = self.meshes.working.nodes
        return float(self.frequencies[: len(nodes)] @ (nodes >= wear))

    def visits(self, jump: "_Jump", policy: Thresholds, exposure: float) -> float:
        """The steps per unit of time that come within a run of a jump, on its busier side."""
        action, status = jump.action, STATUSES.index(jump.action.when)
        nodes, wear = self.meshes[status].nodes, (jump.found or jump.left)[0]
        frequencies = np.split(self.frequencies, [len(self.meshes.working.nodes)])[status]
        ends = wear + exposure * (1 - wear) * np.array([-1, 0, 1])
        if jump.found:
            edges = np.concatenate([[0], (nodes[1:] + nodes[:-1]) / 2, [1]])
            below = np.interp(ends, edges, np.append(0, np.cumsum(frequencies)))
        else:
            taken = (prescribed(getattr(policy, action.when), nodes) == action.name) & (nodes > 0)
            below = retained(action).cdf(ends[:, None] / nodes[taken]) @ frequencies[taken]
        return float(np.diff(below).max())


class Preimages(NamedTuple):
    """The nodes of the jumps for each mesh, and what those left out may do to each rate."""

    working: list[float]
    failed: list[float]
    errors: Floats


class _Jump(NamedTuple):
    """A jump in what an action is worth, so many runs before a threshold."""

    action: Action
    runs: int
    heights: Floats
    left: Pair  # by the wear that the action leaves
    found: Pair | None  # by the wear before it, unless a random action smooths the jump out


def preimages(problem: Problem, policy: Thresholds, pilot: Pilot, negligible: Floats) -> Preimages:
    """The jumps whose effect on a rate is more than `negligible`, or none if they are too many."""
    cv, exposure = math.sqrt(problem.speed.scv), problem.speed.mean * problem.period
    pairs: dict[str, list[Pair]] = {status: [] for status in STATUSES}
    errors, ties = np.zeros(len(negligible)), count()
    pending: list[tuple[float, int, Floats, _Jump]] = []

    def follow(pair: Pair, runs: int, heights: Floats) -> None:
        for jump in _one_run_before(problem, policy, pair, runs, heights):
            effect = heights * _amplitude(cv, runs - 1) * pilot.visits(jump, policy, exposure)
            heapq.heappush(pending, (-(effect / negligible).max(), next(ties), effect, jump))

    for pair in jumps(policy.working):
        follow(pair, 1, pilot.heights(pair, exposure))
    while pending:
        priority, _, effect, (action, runs, heights, left, found) = heapq.heappop(pending)
        is_working = action.when == "working"
        is_sharp, is_full = found and is_working, max(map(len, pairs.values())) >= _MAX_JUMPS
        if is_sharp and is_full and -priority > 1:
            return Preimages([], [], _phase_errors(problem, policy, pilot))
        if is_full or -priority <= 1:
            # Failures and random actions spread the wear, so their jumps show in the mesh changes.
            errors += effect / 2 if is_sharp else 0
            continue
        if found and _add(pairs[action.when], found) and is_working:
            follow(found, runs + 1, heights)
        _add(pairs["working"], left)
    working, failed = ([wear for pair in pairs[status] for wear in pair] for status in STATUSES)
    return Preimages(working, failed, errors)


def _phase_errors(problem: Problem, policy: Thresholds, pilot: Pilot) -> Floats:
    """What each rate owes to where within one run's wear the thresholds fall.

    It is the error of a mesh without the jumps. Each restoration meets them with the amplitude that
    is left at its distance from the threshold, unless it spreads the wear over many runs.
    """
    cv, exposure = math.sqrt(problem.speed.scv), problem.speed.mean * problem.period
    errors, levels = np.zeros(len(pilot.bias)), (pilot.meshes[0].nodes, pilot.meshes[1].nodes)
    for action, _, _, states in problem.choices(levels, policy):
        keeps, flows, found = retained(action), pilot.frequencies[states], np.hstack(levels)[states]
        if (keeps.point_mass() == 1 and action.when == "working") or not flows.any():
            continue
        mean = np.average(found, weights=flows)
        # Only failures spread what is found. The mesh alone spreads it beyond a threshold.
        variance = np.average((found - mean) ** 2, weights=flows) * (action.when == "failed")
        spread = keeps.mean * math.sqrt(variance + keeps.scv * mean**2) / exposure
        for pair in jumps(policy.working):
            room = np.maximum(pair[1] - found * keeps.quantile(_HIGH_SHARE), 0) / (1 - pair[1])
            amplitudes = [_amplitude(cv, runs) for runs in np.log1p(room) / math.log1p(exposure)]
            reached = min(float(flows @ amplitudes) / (1 + spread), pilot.passes(pair[1]))
            errors += pilot.heights(pair, exposure) * reached / 2
    return errors


def kinks_before(problem: Problem, policy: Thresholds) -> list[float]:
    """Where the breakpoints of the speed's density lead to a threshold: the bias bends."""
    speed = problem.speed
    if not isinstance(speed, Uniform | Triangular | Shifted):
        return []
    kinks: list[float] = []
    extremes = sorted({float(speed.quantile(0)), *speed.breakpoints()})
    for pair, extreme in product(jumps(policy.working), extremes):
        for action in _used(problem, policy):
            left = pair[1] - (1 - pair[1]) * extreme * problem.run_length(action)
            share = retained(action).point_mass()
            if share == 0 or left <= 0:
                continue
            found = np.array([left / (share or 1)])
            if share is None or action.when == "failed":
                kinks.append(left)
            elif found[0] < 1 and action.name in prescribed(policy.working, found):
                kinks += [left, found[0]]
    return kinks


def _used(problem: Problem, policy: Thresholds) -> list[Action]:
    return [a for a in problem.part.action if a.name in dict(getattr(policy, a.when)).values()]


def _one_run_before(
    problem: Problem, policy: Thresholds, pair: Pair, runs: int, heights: Floats
) -> Iterator[_Jump]:
    """The jump that this one makes for each action that can lead to it."""
    low, high = pair[0] - _ROUNDING, pair[1] + _ROUNDING
    # A pair widens by four standard deviations a run, until it spans half a run's wear.
    cv = math.sqrt(problem.speed.scv)
    blur = min(4 * cv, max(0.25 - 4 * cv * (runs - 1), 0))
    for action in _used(problem, policy):
        exposure = problem.speed.mean * problem.run_length(action)
        share, steps = retained(action).point_mass(), getattr(policy, action.when)
        left = (low - (1 - low) * exposure * (1 + blur), high - (1 - high) * exposure * (1 - blur))
        if share == 0 or exposure == 0 or left[1] <= 0:
            continue
        found = (left[0] / share, left[1] / share) if share else None
        if not found or (found[0] < 1 and action.name in prescribed(steps, np.clip(found, 0, 1))):
            yield _Jump(action, runs, heights, left, found)


def _add(pairs: list[Pair], pair: Pair) -> bool:
    """Add a pair, unless its middle is in one that is no wider, which then serves for both."""
    middle, width = (pair[0] + pair[1]) / 2, pair[1] - pair[0]
    is_new = not any(low <= middle <= high and high - low <= 1.5 * width for low, high in pairs)
    if is_new:
        pairs.append(pair)
    return is_new


def _amplitude(cv: float, runs: float) -> float:
    """The amplitude left after so many runs, of a pattern that repeats with each run's wear."""
    return math.exp(-2 * math.pi**2 * cv**2 * runs)
