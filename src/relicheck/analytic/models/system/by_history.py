"""A plant that leaves nothing to chance: its one history, followed exactly."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import EVALUATION_ERROR, distribution
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree
from relicheck.analytic.models.system.combination import shortfall_of
from relicheck.analytic.models.system.curves import MAX_JUMPS, with_both_sides
from relicheck.analytic.models.system.evaluation import (
    FIRST_FAILURE,
    LONG_RUN,
    MISSION,
    BlockMeans,
    Complements,
    Snapshot,
    complements,
)
from relicheck.analytic.modules import Module
from relicheck.analytic.repairable.deterministic_path import History, Stretch, exact_history
from relicheck.analytic.repairable.system import system_of
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.repairable import Repairable

T = TypeVar("T")


class ByHistory:
    """An `Evaluation`."""

    notes = ()

    def __init__(self, plant: Repairable, tree: FaultTree, history: History) -> None:
        self._plant, self._tree, self._history = plant, tree, history
        self.methods: dict[tuple[str, str], list[tuple[str, ...]]] = {}

    @classmethod
    def of(cls, plant: Repairable, tree: FaultTree) -> "ByHistory | None":
        lives = (distribution(block.life) for block in plant.unit if block.life)
        if not any(life.point_mass() for life in lives):
            return None
        history = exact_history(system_of(plant))
        return cls(plant, tree, history) if history else None

    def unavailability(self) -> Complements:
        cycle = self._cycle()
        shares = cycle.mean(np.column_stack([cycle.is_down, ~cycle.is_down]))
        return complements(shares, EVALUATION_ERROR * shares + self._drift(cycle.is_down))

    def failure_frequency(self) -> Value:
        cycle = self._cycle()
        value, error = _exact(cycle.failures / cycle.durations.sum())
        return Value(value, error + value * self._history.cycle_error)

    def lost_output(self) -> Complements:
        module, shares = self._as_module(self._cycle())
        shortfall = shortfall_of(self._plant, self._tree, {module.blocks: module.outcomes})
        found = shortfall.shares([shares])[:, 0]
        return complements(found, EVALUATION_ERROR * found + self._history.cycle_error)

    def block_means(self, block: int) -> BlockMeans:
        cycle = self._cycle()
        counts = cycle.outcomes[:, block], cycle.in_repair[:, block]
        return BlockMeans(*(_exact(cycle.mean(n), self._drift(n)) for n in counts))

    def point_unavailability(self) -> Value:
        self._mission()
        return Value(float(self._history.is_down_at_horizon(self._horizon)), 0.0)

    def mean_unavailability(self) -> Value:
        mission = self._mission()
        return _exact(mission.mean(mission.is_down))

    def failures(self) -> Value:
        return Value(float(self._mission().failures), 0.0)

    def unreliability(self) -> Complements:
        first = self._history.first_failure
        if first is None or first >= self._horizon / 2:  # a failure may fall on the horizon itself
            mission = self._mission(FIRST_FAILURE)
            has_failed = bool(mission.failures or mission.is_down[0])
        else:
            has_failed = self._known(True, FIRST_FAILURE)
        return complements(np.array([has_failed, not has_failed], dtype=float), np.zeros(2))

    def mttf(self) -> Value:
        return Value(self._known(self._history.first_failure, FIRST_FAILURE), 0.0)

    def snapshot(self) -> Snapshot:
        if self._plant.horizon:
            raise InputError("nothing is left to chance at the horizon")
        module, shares = self._as_module(self._cycle())
        return Snapshot(DecisionDiagram(self._tree, [module]), [shares], np.ones(1))

    def curves(self) -> tuple[Floats, Mapping[str, Floats]]:
        if not self._plant.horizon:
            return np.empty(0), {}
        self._mission()
        shown, read = with_both_sides(
            self._history.changes(self._horizon, MAX_JUMPS), self._horizon
        )
        first = math.inf if self._history.first_failure is None else self._history.first_failure
        return shown, {
            "point_unavailability": self._history.is_down_before(read).astype(float),
            "unreliability": (read >= first).astype(float),
        }

    @property
    def _horizon(self) -> float:
        return self._plant.horizon or 0

    def _cycle(self) -> Stretch:
        return self._known(self._history.cycle, LONG_RUN)

    def _drift(self, values: Indices | Flags) -> float:
        """The error in the long-run mean of what is given by instant, beyond rounding."""
        in_cycle = values[self._cycle().durations > 0].astype(float)
        return self._history.cycle_error * float(np.ptp(in_cycle))

    def _mission(self, scope: str = MISSION) -> Stretch:
        return self._known(self._history.mission(self._horizon), scope)

    def _known(self, found: T | None, scope: str) -> T:
        if found is None:
            raise InputError("its one history does not repeat itself as far as it can be followed")
        self.methods[scope, "deterministic path"] = [self._tree.names]
        return found

    def _as_module(self, stretch: Stretch) -> tuple[Module, Floats]:
        outcomes, which = np.unique(stretch.outcomes, axis=0, return_inverse=True)
        shares = np.bincount(which.ravel(), stretch.durations) / stretch.durations.sum()
        no_moves: Indices = np.empty((0, 2), dtype=np.intp)
        return Module(tuple(range(outcomes.shape[1])), outcomes, no_moves), shares[:, None]


def _exact(value: float | Floats, drift: float = 0.0) -> Value:
    return Value(float(value), EVALUATION_ERROR * float(value) + drift)
