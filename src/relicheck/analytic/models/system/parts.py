"""The split of a plant into independent modules, and the choice of a method for each."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from relicheck.analytic.distributions import Distribution, distribution
from relicheck.analytic.independent import LikeUnits, solved_unit
from relicheck.analytic.independent.unit import SolvedUnit, unit_of
from relicheck.analytic.models.system.memory import Memory, behaviour
from relicheck.analytic.models.system.stopped_series import StoppedSeries
from relicheck.analytic.modules import Module, SolvedModule
from relicheck.analytic.repairable.module_chain import ChainModule, solve_module
from relicheck.analytic.repairable.truncation import TruncatedModule, truncated_module
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.repairable import Repairable

Group = tuple[int, ...]  # the numbers of the blocks of a module
_Solved = tuple[SolvedModule, SolvedUnit | None]

MAX_SCV = 1e10  # a lognormal's sigma of 4.8, whose mean rests on a tail of probability 1e-6
KEPT_CHAINS = 256  # of one block each, which an optimizer or a stress study meets again and again
_CHAINS = Memory[SolvedModule](KEPT_CHAINS)


def split(plant: Repairable) -> list[Group]:
    """Crews join blocks only if they can run short."""
    numbers = range(len(plant.unit))
    if joins_all(plant):
        return [tuple(numbers)]
    queueing = _queueing(plant)
    alone = [(number,) for number in sorted(set(numbers) - set(queueing))]
    return sorted([*alone, queueing] if queueing else alone)


def check_ranges(plant: Repairable) -> None:
    """Every method needs means and variances that floating point can hold."""
    for block in plant.unit:
        for key, time in (("life", block.life), ("repair", block.repair)):
            if time and not _has_moments(distribution(time)):
                given = quote(time.model_dump(exclude_none=True))
                raise InputError(
                    f"unit {quote(block.name)}: {key} is {given}, but its times are too widely "
                    "spread for the solver: check them, or use `relicheck simulate`"
                )


def _has_moments(time: Distribution) -> bool:
    try:
        return time.scv < MAX_SCV and 0 < time.mean < math.inf and time.quantile(0.5).item() > 0
    except OverflowError:
        return False


def joins_all(plant: Repairable) -> bool:
    has_lives = any(block.life for block in plant.unit)
    return has_lives and bool(plant.load or plant.sharing_exponent or plant.stop_when_down)


def shares_crews(block: Block) -> bool:
    return block.repair is not None and block.crews is None


def _queueing(plant: Repairable) -> Group:
    if plant.crews is None:
        return ()
    sharing = tuple(n for n, block in enumerate(plant.unit) if shares_crews(block))
    return sharing if sum(plant.unit[n].count for n in sharing) > plant.crews else ()


def _has_independent_units(block: Block) -> bool:
    """Within the block, that is. Hot standby with sure and prompt starts is as good as running."""
    is_hot = block.dormancy == 1 and not (block.start_failure or block.test)
    has_standby = (block.running or block.count) < block.count and not is_hot
    has_queue = (block.crews or block.count) < block.count
    return block.count == 1 or not (has_standby or has_queue or block.beta or block.beta_detected)


@dataclass(frozen=True, eq=False)
class Part:
    """A module with its method. `unit` is given where its units are independent."""

    group: Group
    blocks: tuple[Block, ...]
    solved: SolvedModule
    unit: SolvedUnit | None = None

    @property
    def module(self) -> Module:
        return Module(self.group, *self.solved.module[1:])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(block.name for block in self.blocks)

    @property
    def notes(self) -> list[str]:
        solved = self.solved.chain if isinstance(self.solved, TruncatedModule) else self.solved
        return solved.notes if isinstance(solved, ChainModule) else []

    def method(self, *, long_run: bool) -> str:
        return self.unit.method(long_run=long_run) if self.unit else self.solved.method


class Parts:
    """The modules of a plant, each solved when it is first asked for. Alike ones share the work."""

    def __init__(self, plant: Repairable, accuracy: float) -> None:
        self.plant, self.accuracy, self.groups = plant, accuracy, split(plant)
        self._by_group, self._alike = Memory[Part](), Memory[_Solved]()
        self._is_joined, self._queueing = joins_all(plant), _queueing(plant)

    @cached_property
    def stopped_series(self) -> Part | None:
        """The whole plant in the long run, if that has a closed form of its own."""
        series = StoppedSeries.of(self.plant)
        return Part(self.groups[0], self.plant.unit, series) if series else None

    def is_independent(self, group: Group) -> bool:
        """Whether it is one block, of units that depend on nothing."""
        is_alone = not self._is_joined and group != self._queueing
        return is_alone and _has_independent_units(self.plant.unit[group[0]])

    def of(self, groups: Sequence[Group], *, long_run: bool = False) -> list[Part]:
        if long_run and self.stopped_series:
            return [self.stopped_series]
        return [self._by_group.get(group, partial(self._part, group)) for group in groups]

    def _part(self, group: Group) -> Part:
        blocks = tuple(self.plant.unit[number] for number in group)
        crews = self.plant.crews if group == self._queueing else None
        key = tuple(map(behaviour, blocks)), crews, self.plant.horizon, self.accuracy
        return Part(group, blocks, *self._alike.get(key, partial(self._solve, group, key)))

    def _solve(self, group: Group, key: Hashable) -> _Solved:
        plant, block = self.plant, self.plant.unit[group[0]]
        if self.is_independent(group) and (
            unit := solved_unit(unit_of(block), plant.horizon or 0, self.accuracy)
        ):
            return LikeUnits(unit, block.count), unit
        if group == self._queueing and not self._is_joined and len(group) > 1:
            try:
                return solve_module(plant, group, self.accuracy), None
            except InputError:
                return truncated_module(plant, group, self.accuracy), None
        if self._is_joined or len(group) > 1 or not (block.repair or block.test):
            return solve_module(plant, group, self.accuracy), None
        return _CHAINS.get(key, partial(solve_module, plant, group, self.accuracy)), None
