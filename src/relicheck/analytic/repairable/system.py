"""A plant, or a group of its blocks, in the solvers' terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal

from relicheck.analytic.distributions import Distribution, Exponential, distribution
from relicheck.analytic.fault_tree import Down, FaultTree
from relicheck.analytic.markov.timetable import Timetable
from relicheck.analytic.repairable.blocks import LINE, NO_LIFE, BlockRules
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.repairable import Repairable, structure_of
from relicheck.scenarios.structure import Structure

MAX_SPEED = 1e100  # faster or slower, a unit's rates would leave the range of floating point

# The like clocks of one unit: the lives of those that run, or the repairs in progress.
Pool = tuple[Literal["life", "repair"], int]


@dataclass(frozen=True, eq=False)
class RepairableSystem:
    """Blocks are numbered as in the structure, and `crews` are the shared ones.

    `loads` gives speeds, or acceleration factors, by the set that is down and the unit's name.
    A truncated graph has no failures while `max_down` units are down.
    """

    structure: Structure
    blocks: tuple[BlockRules, ...]
    crews: int | None
    loads: Mapping[Down, Mapping[str, float]]
    sharing_exponent: float
    stop_when_down: bool
    max_down: float = math.inf

    @cached_property
    def tree(self) -> FaultTree:
        return FaultTree(self.structure)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.structure.counts)

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(block.count for block in self.blocks)

    @cached_property
    def lives(self) -> list[Distribution]:
        return [block.life for block in self.blocks]

    @cached_property
    def repairs(self) -> list[Distribution | None]:
        return [block.repair for block in self.blocks]

    @property
    def pools(self) -> dict[Pool, Distribution | None]:
        """The distribution of each pool, in the order of every list that is by pool."""
        lives = (None if life is NO_LIFE else life for life in self.lives)
        pools: dict[Pool, Distribution | None] = {("life", u): d for u, d in enumerate(lives)}
        return pools | {("repair", unit): time for unit, time in enumerate(self.repairs)}

    @cached_property
    def place_owners(self) -> list[int]:
        """The block of each place where a unit ages while it waits. Their pools come last."""
        return [unit for unit, block in enumerate(self.blocks) for _ in range(block.places)]

    def pool_number(self, unit: int, own: int) -> int:
        """The number in the system of one of a block's own pools."""
        size = len(self.blocks)
        return own * size + unit if own < LINE else 2 * size + self._first_places[unit] + own - LINE

    @cached_property
    def teams(self) -> list[tuple[int, float]]:
        """For each block, a number for the crews that serve it, and how many they are."""
        shared = -1, self.crews or math.inf
        return [(unit, b.crews) if b.crews else shared for unit, b in enumerate(self.blocks)]

    @cached_property
    def timetable(self) -> Timetable:
        """The proof tests after time 0, by block."""
        tests = {unit: block.test for unit, block in enumerate(self.blocks) if block.test}
        return Timetable({unit: (first or step, step) for unit, (first, step) in tests.items()})

    @property
    def is_plain(self) -> bool:
        """Whether it is coherent, and its units all run, fail one by one and show it at once."""
        return all(gate.type not in ("not", "xor") for gate in self.structure.gates) and not any(
            b.life is NO_LIFE
            or b.probability
            or b.test
            or b.beta
            or (b.running or b.count) < b.count
            for b in self.blocks
        )

    def speeds(self, down: Down) -> list[float]:
        """How fast each running unit ages while these are down."""
        total, exponent = sum(self.counts), self.sharing_exponent
        load = total / max(total - sum(down), 1)
        if abs(exponent) * math.log(load) > math.log(MAX_SPEED):
            raise InputError(
                f"sharing_exponent is {exponent:g}, but that changes a speed by more than a factor "
                f"of {MAX_SPEED:g}: bring it nearer to 0 (1 shares the load evenly)"
            )
        if listed := self.loads.get(down):
            return [listed.get(name, load**exponent) for name in self.names]
        return [load**exponent] * len(down)

    @cached_property
    def _first_places(self) -> list[int]:
        return [0, *accumulate(block.places for block in self.blocks)]


def system_of(plant: Repairable, structure: Structure | None = None) -> RepairableSystem:
    """The whole plant, or the blocks that `structure` names, which must depend on no others."""
    structure = structure or structure_of(plant)
    units = {unit.name: unit for unit in plant.unit if unit.name in structure.counts}
    loads = {
        tuple(map(load.down.count, structure.counts)): load.speed
        for load in plant.load
        if units.keys() >= set(load.down)
    }
    blocks = tuple(_rules(units[name]) for name in structure.counts)
    shared = plant.crews, loads, plant.sharing_exponent, plant.stop_when_down
    return RepairableSystem(structure, blocks, *shared)


def _rules(unit: Block) -> BlockRules:
    test = unit.test
    return BlockRules(
        life=_time(unit, "life") or NO_LIFE,
        repair=_time(unit, "repair"),
        count=unit.count,
        running=unit.running,
        dormancy=unit.dormancy,
        start_failure=unit.start_failure,
        crews=unit.crews,
        test=(test.interval if test.first is None else test.first, test.interval) if test else None,
        coverage=unit.diagnostic_coverage if test else 1,
        beta=unit.beta,
        beta_detected=unit.beta_detected if test and unit.beta_detected is not None else unit.beta,
        probability=unit.probability or 0,
    )


def _time(unit: Block, key: Literal["life", "repair"]) -> Distribution | None:
    """Floating point must hold the rates of phases that follow the 1% to 99% quantiles."""
    if (spec := unit.life if key == "life" else unit.repair) is None:
        return None
    time = distribution(spec)
    if isinstance(time, Exponential) and 1e-99 < time.mean < 1e99:  # spares the quantiles
        return time
    low, median, high = time.quantile([0.01, 0.5, 0.99])
    if not (1e-100 < median < 1e100 and low > 1e-30 * median and high < 1e9 * median):
        given = quote(unit.model_dump(exclude_none=True)[key])
        raise InputError(
            f"unit {quote(unit.name)}: {key} is {given}, but its times are too extreme or "
            "too widely spread for the solver: check them, or use `relicheck simulate`"
        )
    return time
