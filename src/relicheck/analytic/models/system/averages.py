"""Time averages over the mission and in the long run: combine at each instant, then average.

Under proof tests the steady state is periodic, and is averaged over the common period of all
tests. Where that is out of reach, the modules fall into clusters that each have one. The phases of
the clusters are then taken as independent, which is exact if their periods have no common multiple.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from relicheck.analytic.adaptive_quadrature import POINTS_PER_PANEL, Rule, integrate, rule_between
from relicheck.analytic.models.system import timing
from relicheck.analytic.models.system.combination import Quantity
from relicheck.analytic.models.system.parts import Part
from relicheck.analytic.modules import Bounded, Profile
from relicheck.analytic.safety_factors import KRONROD_CHANGE, PHASE_CORRELATION
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError

ACCURACY_SHARE = 1e-3  # for quadrature, where further digits are cheap
MAX_WORK = 60_000_000  # instants times the entries of profiles and diagram: a few seconds
MIN_POINTS = 150  # allowed however large the diagram is: ten panels
MAX_REFINEMENT = 20_000  # points beyond twice those of the first panels
BATCH_ENTRIES = 4_000_000  # of the profiles that are held at one time
CLUSTER_TESTS = (5000, 300, 30, 1)  # the most in a common period, tried in turn
SNAPSHOT_SHARE = (
    1 / 8
)  # of the instants allowed, for importance measures, which take several passes
INTERACTION_POINTS = 256  # which give the size of an interaction to about a tenth
_ENTRIES_PER_SOLUTION = 30  # what evaluating a module costs, in nodes of a diagram

Profiles = list[Bounded]


class Sample(NamedTuple):
    """Instants that stand for all time: the profiles at some of them by number, and their rule."""

    profiles: Callable[[Indices], Profiles]
    weights: Floats
    check_weights: Floats


@dataclass(eq=False)
class Timeline:
    """Some parts over time. `nodes` is the size of what combines them."""

    parts: Sequence[Part]
    long_run: bool
    accuracy: float
    nodes: int = 0
    _kept: dict[bytes, Profiles] = field(default_factory=dict)

    @cached_property
    def entries(self) -> int:
        modules = (part.solved.module for part in self.parts)
        return sum(len(module.outcomes) + len(module.moves) for module in modules)

    @property
    def max_points(self) -> float:
        solutions = _ENTRIES_PER_SOLUTION * len(timing.distinct(self.parts))
        return max(MAX_WORK / (self.nodes + self.entries + solutions), MIN_POINTS)

    def profiles(self, times: Floats) -> Profiles:
        """The first that are asked for are kept, as each quantity begins with the same."""
        if kept := self._kept.get(times.tobytes()):
            return kept
        solved = {id(part.solved): part.solved for part in self.parts}
        found = {
            key: one.long_run(times) if self.long_run else one.from_new(times)
            for key, one in solved.items()
        }
        profiles = [found[id(part.solved)] for part in self.parts]
        if self.entries * (len(times) + sum(map(len, self._kept)) / 8) <= BATCH_ENTRIES:
            self._kept[times.tobytes()] = profiles
        return profiles

    def at(self, quantity: Quantity, times: Floats) -> tuple[Floats, Floats]:
        found = [quantity(self.profiles(times[batch])) for batch in self.batches(len(times))]
        values, errors = zip(*found, strict=True)
        return np.hstack(values), np.hstack(errors)

    def batches(self, points: int) -> list[Indices]:
        count = min(math.ceil(points * self.entries / BATCH_ENTRIES), points)
        return np.array_split(np.arange(points), count)

    def edges(self, start: float, end: float) -> Floats:
        return timing.edges_of(self.parts, start, end, long_run=self.long_run)

    def mean(self, quantity: Quantity, edges: Floats) -> tuple[Floats, Floats]:
        points = POINTS_PER_PANEL * (len(edges) - 1)
        if points > self.max_points:
            raise InputError(
                f"the time average would take {points:,} instants, and the limit for a system of "
                f"this size is {self.max_points:,.0f}"
            )
        tol, most = (
            ACCURACY_SHARE * self.accuracy,
            min(self.max_points, 2 * points + MAX_REFINEMENT),
        )
        value, error, _ = integrate(partial(self.at, quantity), edges, tol, most)
        return value / (edges[-1] - edges[0]), error / (edges[-1] - edges[0])


class _Cluster(NamedTuple):
    """Parts with a common period, and the panels of the second: the first begins too near 0."""

    timeline: Timeline
    edges: Floats


@dataclass
class LongRun:
    timeline: Timeline

    @property
    def period(self) -> float | None:
        """Of the steady state, if that is periodic and the period is within reach."""
        return float(self._clusters[0].edges[0]) if len(self._clusters) == 1 else None

    @property
    def has_independent_phases(self) -> bool:
        return len(self._clusters) > 1

    def mean(self, quantity: Quantity) -> tuple[Floats, Floats]:
        if self.period:
            return self.timeline.mean(quantity, self._clusters[0].edges)
        profiles, weights, check_weights = self.sample
        found = [quantity(profiles(batch)) for batch in self.timeline.batches(len(weights))]
        values, errors = (np.hstack(arrays) for arrays in zip(*found, strict=True))
        mean, change = values @ weights, abs(values @ (weights - check_weights))
        return mean, errors @ weights + KRONROD_CHANGE * change + self._correlation_error(quantity)

    @cached_property
    def sample(self) -> Sample:
        """The product of the clusters' rules. A part that is alone in one is averaged first."""
        timeline = self.timeline
        if not self.has_independent_phases:
            rule = _unit_rule(self._clusters[0].edges) if self.period else Rule(*np.ones((3, 1)))
            return Sample(lambda chosen: timeline.profiles(rule.points[chosen]), *rule[1:])
        found: dict[Part, tuple[Bounded, int]] = {}
        rules = [Rule(*np.ones((3, 1)))]
        for cluster, edges in self._clusters:
            if len(cluster.parts) == 1:
                found[cluster.parts[0]] = _mean_profile(cluster, edges), 0
            else:
                rules.append(rule := _unit_rule(edges))
                own = zip(cluster.parts, cluster.profiles(rule.points), strict=True)
                found |= {part: (profile, len(rules) - 1) for part, profile in own}
        ordered = [found.get(p) or (p.solved.long_run(np.ones(1)), 0) for p in timeline.parts]

        def profiles(chosen: Indices) -> Profiles:
            places = np.unravel_index(chosen, [len(rule.points) for rule in rules])
            return [_columns(profile, places[axis]) for profile, axis in ordered]

        _, weights, checks = zip(*rules, strict=True)
        return Sample(profiles, _all_products(weights), _all_products(checks))

    @cached_property
    def _clusters(self) -> list[_Cluster]:
        timeline = self.timeline
        periods = {part: timing.periods_of([part]) for part in timeline.parts}
        periodic = {part: own for part, own in periods.items() if own}
        if not periodic:
            return []
        for max_tests in CLUSTER_TESTS:
            clusters = [_cluster(timeline, parts) for parts in _gathered(periodic, max_tests)]
            sizes = [len(edges) - 1 for own, edges in clusters if len(own.parts) > 1]
            share = SNAPSHOT_SHARE if len(sizes) > 1 and max_tests > 1 else 1
            if math.prod(POINTS_PER_PANEL * size for size in sizes) <= share * timeline.max_points:
                return clusters
        raise InputError("it has too many test intervals without a short common period")

    def _correlation_error(self, quantity: Quantity) -> Floats | float:
        """What the phases of different clusters could account for by not being independent.

        Only the interaction of a cluster with the rest is at stake, which in a series is small.
        Its size is that of a mixed difference, between two sets of evenly scattered phases.
        """
        periods = [timing.periods_of(own.parts) for own, _ in self._clusters]
        correlations = [_correlation(own, set().union(*periods) - own) for own in periods]
        if len(periods) < 2 or not any(correlations):
            return 0.0
        first, second = self._scattered

        def at(chosen: dict[Part, Bounded]) -> Floats:
            return quantity([chosen[part] for part in self.timeline.parts])[0]

        both, error = at(first) + at(second), np.zeros(1)
        for (own, _), correlation in zip(self._clusters, correlations, strict=True):
            mixed = at(first | {part: second[part] for part in own.parts})
            mixed += at(second | {part: first[part] for part in own.parts})
            error = error + correlation * np.sqrt(np.mean((both - mixed) ** 2, axis=1)) / 2
        return PHASE_CORRELATION * error

    @cached_property
    def _scattered(self) -> list[dict[Part, Bounded]]:
        """Two Latin hypercubes of phases. The order is fixed, so the result is always the same."""
        rng, shares = (
            np.random.default_rng(0),
            (np.arange(INTERACTION_POINTS) + 1 / math.e) / INTERACTION_POINTS,
        )
        steady = dict(zip(self.timeline.parts, self.timeline.profiles(1 + shares), strict=True))
        found = [dict(steady), dict(steady)]
        for own, edges in self._clusters:
            profiles = own.profiles(edges[0] * (1 + shares))
            for chosen in found:
                order = rng.permutation(INTERACTION_POINTS)
                chosen |= {
                    p: _columns(one, order) for p, one in zip(own.parts, profiles, strict=True)
                }
        return found


def _correlation(periods: set[float], others: set[float]) -> float:
    """That of two sawteeth with periods as p to q is 1 / (p q)."""
    ratios = filter(None, itertools.starmap(timing.ratio, itertools.product(periods, others)))
    return max((1 / (ratio.numerator * ratio.denominator) for ratio in ratios), default=0)


def _gathered(periods: dict[Part, set[float]], max_tests: int) -> list[list[Part]]:
    """Each part joins the first cluster whose common period it leaves short enough."""
    alike: dict[frozenset[float], list[Part]] = {}
    for part, own in periods.items():
        alike.setdefault(frozenset(own), []).append(part)
    clusters: list[tuple[set[float], list[Part]]] = []
    for some, parts in sorted(alike.items(), key=lambda item: -len(item[1])):
        fits = (one for one in clusters if timing.common_period(one[0] | some, max_tests))
        if (cluster := next(fits, None)) is None:
            clusters.append(cluster := (set(), []))
        cluster[0].update(some)
        cluster[1].extend(parts)
    return [parts for _, parts in clusters]


def _cluster(whole: Timeline, parts: list[Part]) -> _Cluster:
    if (period := timing.common_period(timing.periods_of(parts), max(CLUSTER_TESTS))) is None:
        raise InputError("blocks that depend on each other have tests with no short common period")
    timeline = Timeline(parts, long_run=True, accuracy=whole.accuracy)
    return _Cluster(timeline, timeline.edges(period, 2 * period))


def _unit_rule(edges: Floats) -> Rule:
    points, *weights = rule_between(edges)
    return Rule(points, *(one / (edges[-1] - edges[0]) for one in weights))


def _all_products(factors: Sequence[Floats]) -> Floats:
    return np.asarray(math.prod(np.ix_(*factors))).ravel()


def _mean_profile(timeline: Timeline, edges: Floats) -> Bounded:
    def entries(profiles: Sequence[Bounded]) -> tuple[Floats, Floats]:
        return np.vstack(profiles[0].value), np.vstack(profiles[0].error)

    module = timeline.parts[0].module
    ends = np.cumsum([len(module.outcomes), len(module.moves)])
    means = timeline.mean(entries, edges)
    return Bounded(*(Profile(*np.split(mean[:, None], ends)) for mean in means))


def _columns(profile: Bounded, chosen: Indices) -> Bounded:
    return Bounded(*(Profile(*(entries[:, chosen] for entries in one)) for one in profile))
