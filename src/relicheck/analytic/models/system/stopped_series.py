"""The long run of a series that stands still while any one unit is repaired.

No unit ages then, so no two are ever down together, and in operating time each is a renewal
process. With ρ = count × mean repair time / mean life, a block is down for the share ρ / (1 + Σρ)
of the time, whatever the distributions and the crews.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relicheck.analytic.distributions import EVALUATION_ERROR, distribution
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.arrays import Floats
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.repairable import Repairable, structure_of


@dataclass(frozen=True)
class StoppedSeries:
    """A `SolvedModule` for the long run alone. Its outcomes: all up, and one down in each block."""

    failure_rates: Floats
    repair_times: Floats
    method = "closed form of a series that stops when down"

    @classmethod
    def of(cls, plant: Repairable) -> "StoppedSeries | None":
        blocks = plant.unit
        if not plant.stop_when_down or plant.load or not all(map(_is_plain, blocks)):
            return None
        lives = [distribution(block.life) for block in blocks if block.life]
        counts = np.array([block.count for block in blocks])
        fixed = counts @ [life.point_mass() is not None for life in lives]  # two could end together
        tree = FaultTree(structure_of(plant))
        if (
            fixed > 1
            or not tree.is_coherent
            or not tree.fails(np.eye(len(blocks), dtype=int)).all()
        ):
            return None
        repairs = [distribution(block.repair).mean for block in blocks if block.repair]
        return cls(counts / [life.mean for life in lives], np.array(repairs))

    @cached_property
    def module(self) -> Module:
        size = len(self.failure_rates)
        failures = np.column_stack([np.zeros(size, dtype=np.intp), np.arange(1, size + 1)])
        outcomes = np.eye(size + 1, size, k=-1, dtype=np.intp)
        return Module(tuple(range(size)), outcomes, np.vstack([failures, failures[:, ::-1]]))

    def from_new(self, times: Floats) -> Bounded:
        raise TypeError("the closed form holds only in the long run")

    def long_run(self, times: Floats) -> Bounded:
        up = np.full(len(times), 1 / (1 + self.failure_rates @ self.repair_times))
        flows = np.outer(self.failure_rates, up)
        down = flows * self.repair_times[:, None]
        value = Profile(np.vstack([up, down]), np.vstack([flows, flows]), down)
        return Bounded(value, Profile(*(EVALUATION_ERROR * entries for entries in value)))


def _is_plain(block: Block) -> bool:
    is_joint = block.count > 1 and (block.beta or (block.running or block.count) < block.count)
    return bool(block.life and block.repair and not (block.test or is_joint))
