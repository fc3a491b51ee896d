"""A plant as independent modules, which a decision diagram combines at each instant."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from relicheck.analytic.contract import Value, too_large
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree
from relicheck.analytic.models.system import jumps, timing
from relicheck.analytic.models.system.averages import SNAPSHOT_SHARE, LongRun, Timeline
from relicheck.analytic.models.system.combination import Combination, groups_in
from relicheck.analytic.models.system.curves import curve_times
from relicheck.analytic.models.system.evaluation import (
    FIRST_FAILURE,
    LONG_RUN,
    MISSION,
    BlockMeans,
    Complements,
    Snapshot,
    complements,
)
from relicheck.analytic.models.system.first_failure import Reliability, goes_by_modules
from relicheck.analytic.models.system.memory import Memory
from relicheck.analytic.models.system.parts import Part, Parts
from relicheck.analytic.models.system.series import is_monotone
from relicheck.analytic.modules import Bounded
from relicheck.analytic.repairable.truncation import TruncatedModule
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.repairable import Repairable

_Combined = Callable[[Combination, Sequence[Bounded]], tuple[Floats, Floats]]

_INDEPENDENT_PHASES = (
    "The test intervals have no common period within reach, so in the long run some are taken to "
    "fall at random against each other. The stated errors allow for that."
)


class ByModules:
    """An `Evaluation`."""

    def __init__(self, plant: Repairable, tree: FaultTree, accuracy: float) -> None:
        if is_monotone(plant):  # what happens once it is down has no bearing on any measure
            plant = plant.model_copy(update={"stop_when_down": False})
        self._plant, self._tree, self._accuracy = plant, tree, accuracy
        self._parts = Parts(plant, accuracy)
        self._groups = groups_in(tree, self._parts)
        self._group_of = {block: group for group in self._parts.groups for block in group}
        self._combinations, self._timelines = Memory[Combination](), Memory[Timeline]()
        self._long_runs, self._reliabilities = Memory[LongRun](), Memory[Reliability]()
        self._module_means = Memory[tuple[Floats, Floats]]()
        self.methods = defaultdict[tuple[str, str], dict[tuple[str, ...], None]](dict)
        self.notes: list[str] = []
        self.diagram: DecisionDiagram | None = None  # once one has been made

    def unavailability(self) -> Complements:
        return complements(*self._long_run_mean(Combination.state))

    def failure_frequency(self) -> Value:
        fixed = jumps.frequency(self._combination(long_run=True), self._long_run())
        flow = _value(*self._long_run_mean(Combination.frequency))
        return Value(flow.value + fixed.value, flow.error + fixed.error)

    def lost_output(self) -> Complements:
        return complements(*self._long_run_mean(Combination.lost_output))

    def block_means(self, block: int) -> BlockMeans:
        (part,) = self._parts.of([self._group_of[block]], long_run=True)
        timeline = Timeline([part], long_run=True, accuracy=self._accuracy)
        mean = partial(LongRun(timeline).mean, partial(_block_counts, part))
        values, errors = self._module_means.get(id(part.solved), mean)
        self._record(timeline)
        places = part.group.index(block) + np.array([0, len(part.group)])
        return BlockMeans(*map(Value, values[places].tolist(), errors[places].tolist()))

    def point_unavailability(self) -> Value:
        if is_monotone(self._plant) and not goes_by_modules(self._plant, self._accuracy):
            return self.unreliability().down
        return self._state_at(self._horizon).down

    def mean_unavailability(self) -> Value:
        if self._is_static:
            return self.point_unavailability()
        return complements(*self._mission_mean(Combination.state)).down

    def failures(self) -> Value:
        if is_monotone(self._plant):
            first, last = self._state_at(0.0).down, self.point_unavailability()
            error = 0.0 if self._is_static else first.error + last.error
            return Value(max(last.value - first.value, 0), error)
        combination, timeline = self._combination(long_run=False), self._timeline(long_run=False)
        fixed = jumps.failures(combination, timeline, 0, self._horizon)
        value, error = _value(*self._mission_mean(Combination.frequency))
        return Value(value * self._horizon + fixed.value, error * self._horizon + fixed.error)

    def unreliability(self) -> Complements:
        found = self._reliability().unreliability()
        self._record_first_failure()
        return found

    def mttf(self) -> Value:
        found = self._reliability().mttf()
        self._record_first_failure()
        return found

    def snapshot(self) -> Snapshot:
        self._check_state()
        combination = self._combination(long_run=not self._plant.horizon)
        if self._plant.horizon:
            profiles = self._timeline(long_run=False).profiles(np.array([self._horizon]))
            weights = np.ones(1)
        else:
            read, weights, _ = self._long_run().sample
            if len(weights) > SNAPSHOT_SHARE * self._long_run().timeline.max_points:
                raise InputError("they would have to be averaged over too many instants")
            profiles = read(np.arange(len(weights)))
        return Snapshot(combination.diagram, [one.probabilities for one, _ in profiles], weights)

    def curves(self) -> tuple[Floats, Mapping[str, Floats]]:
        long_run = not self._plant.horizon
        end = self._long_run().period if long_run else self._horizon
        if self._is_static or not end:
            return np.empty(0), {}
        self._check_state()
        timeline = self._timeline(long_run=long_run)
        shown, read = curve_times(timeline.parts, end, long_run=long_run)
        if len(read) > timeline.max_points:
            raise InputError("the decision diagram is too large to evaluate at so many instants")
        if long_run:  # the period begins just after its tests
            read = np.maximum(read + end, end * (1 + timing.SAME_EDGE_TOL))
        down = timeline.at(self._combination(long_run=long_run).state, read)[0][0].clip(0, 1)
        columns = {"point_unavailability": down}
        if is_monotone(self._plant):
            columns["unreliability"] = down
        elif not long_run and any(scope == FIRST_FAILURE for scope, _ in self.methods):
            with suppress(InputError):
                columns["unreliability"] = self._reliability().curve(read)[0][0].clip(0, 1)
        return shown, columns

    def _check_state(self) -> None:
        """The tables need a chain that reaches the system's failure, as the measures do."""
        if not _is_truncated(self._timeline(long_run=not self._horizon)):
            return
        if self._horizon:
            self._state_at(self._horizon)
        else:
            self.unavailability()

    def _combination(self, *, long_run: bool) -> Combination:
        def make() -> Combination:
            parts = self._parts.of(self._groups, long_run=long_run)
            combination = Combination(self._plant, self._tree, parts)
            self.diagram = combination.diagram
            return combination

        return self._combinations.get(bool(long_run and self._parts.stopped_series), make)

    @property
    def _horizon(self) -> float:
        return float(self._plant.horizon or 0)

    @property
    def _is_static(self) -> bool:
        return not any(block.life for block in self._plant.unit)

    def _timeline(self, *, long_run: bool) -> Timeline:
        combination = self._combination(long_run=long_run)
        given = combination.parts, long_run, self._accuracy, combination.diagram.nodes
        return self._timelines.get(long_run, partial(Timeline, *given))

    def _long_run(self) -> LongRun:
        return self._long_runs.get(None, lambda: LongRun(self._timeline(long_run=True)))

    def _reliability(self) -> Reliability:
        def make() -> Reliability:
            is_whole = goes_by_modules(self._plant, self._accuracy)
            whole = self._combination(long_run=False) if is_whole else None
            return Reliability(self._plant, self._accuracy, whole)

        return self._reliabilities.get(None, make)

    def _long_run_mean(self, quantity: _Combined) -> tuple[Floats, Floats]:
        long_run = self._long_run()
        found = long_run.mean(partial(quantity, self._combination(long_run=True)))
        _check_reach(long_run.timeline, *found)
        self._record(long_run.timeline)
        self.notes += [_INDEPENDENT_PHASES] * long_run.has_independent_phases
        return found

    def _mission_mean(self, quantity: _Combined) -> tuple[Floats, Floats]:
        timeline = self._timeline(long_run=False)
        edges = timeline.edges(0, self._horizon)
        found = timeline.mean(partial(quantity, self._combination(long_run=False)), edges)
        _check_reach(timeline, *found)
        self._record(timeline)
        return found

    def _state_at(self, time: float) -> Complements:
        timeline = self._timeline(long_run=False)
        values, errors = timeline.at(self._combination(long_run=False).state, np.array([time]))
        _check_reach(timeline, values, errors)
        self._record(timeline)
        return complements(values[:, 0], errors[:, 0])

    def _record(self, timeline: Timeline) -> None:
        for part in timeline.parts:
            scope = LONG_RUN if timeline.long_run else MISSION
            self.methods[scope, part.method(long_run=timeline.long_run)][part.names] = None
            self.notes += part.notes

    def _record_first_failure(self) -> None:
        for method, names in self._reliability().methods():
            self.methods[FIRST_FAILURE, method][names] = None
        self.notes += self._reliability().notes


def _is_truncated(timeline: Timeline) -> bool:
    return any(isinstance(part.solved, TruncatedModule) for part in timeline.parts)


def _check_reach(timeline: Timeline, values: Floats, errors: Floats) -> None:
    if _is_truncated(timeline) and np.any(errors[0] > values[0] / 2):
        raise too_large("its failure takes more units down than a chain has room for")


def _value(values: Floats, errors: Floats) -> Value:
    return Value(max(float(values[0]), 0.0), float(errors[0]))


def _block_counts(part: Part, profiles: Sequence[Bounded]) -> tuple[Floats, Floats]:
    """The mean numbers failed, and then in repair, by block."""
    failed = part.module.outcomes.T
    value, error = (np.vstack([failed @ one.probabilities, one.in_repair]) for one in profiles[0])
    return value, error
