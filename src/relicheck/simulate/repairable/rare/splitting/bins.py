"""The bins of the importance function: partitions of the states by progress towards a failure.

There is a partition for each minimal cut set, with a bin for each subset of it that may be down, so
that no failure mode is left to chance. Each block and each listed load has one too: a failure that
is in no cut set may still hold a crew or change the others' speeds. Hidden failures last far longer
than revealed ones, and so have bins of their own.

Blocks that feed the same gates and stay down about as long are interchangeable. They are counted
together, which leaves few cut sets: three trains of ten such blocks have one, and not a thousand.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.fault_tree import UnitSet, minimal_cut_sets
from relicheck.simulate.repairable.rare.splitting import repair_tails
from relicheck.simulate.repairable.state import NONE
from relicheck.simulate.repairable.system import Block, System

# With more bins than this, tuning alone would take many seconds.
MAX_BINS = 40_000
# The loads have partitions, and so have the cut sets that are asked for, if either fit in this.
MAX_OPTIONAL_BINS = 512
# Long repairs multiply the bins, and are told apart only if that leaves at most this many.
MAX_BINS_WITH_DURATIONS = 4000
# Blocks are counted together if their repair times and their test intervals are within this ratio.
MAX_OUTAGE_RATIO = 4
# The columns of `Bins.digits`.
PARTITION, CAP, FAILED_STRIDE, HIDDEN_STRIDE = range(4)

# A partition is given by pairs of a counter and the most failed units that it tells apart.
Partition = tuple[tuple[int, int], ...]


class Bins(NamedTuple):
    """A state lies in one bin of each partition, numbered in mixed radix from its `first_bin`.

    A counter has the failed units of some blocks, and how many of those are hidden. There is one
    for each block, then one for each group of blocks, then that of `long_repairs`, which every
    partition has, and a last that is 1 from a common cause until the plant has recovered.

    Attributes:
        groups: By block, the counter of its group, or NONE.
        digits: A row for each place of a counter in a partition, from its `first_digit` on.
        levels, passed: By bin, the failed units that it stands for, and the thresholds passed.
        durations: By block and threshold, how long a repair lasts until it passes that.
        is_count: By partition, whether it has one counter only.
        floors: By partition, the share of the effort that it gets however little it contributes.
    """

    groups: Indices
    first_digit: Indices
    digits: Indices
    first_bin: Indices
    levels: Indices
    passed: Indices
    durations: Floats
    is_count: Flags
    floors: Floats


def choose_bins(system: System, asked: Sequence[UnitSet] = ()) -> Bins | None:
    """None if the cut sets are too many or too large, or the tree is not coherent."""
    blocks, groups = len(system.blocks), _interchangeable(system)
    counters = np.arange(blocks)
    for counter, members in enumerate(groups, start=blocks):
        counters[members] = counter
    cuts = [_partition(cut, counters) for cut in _cut_sets(system, groups)]
    most: dict[int, int] = defaultdict(lambda: 1)
    for counter, cap in (digit for cut in cuts for digit in cut):
        most[counter] = max(most[counter], cap)
    own = [((b, min(n, most[counters[b]])),) for b, n in enumerate(system.tree.counts)]
    common = [((blocks + len(groups) + 1, 1),)] if system.reality.common_cause else []
    hides = [*map(_has_two_kinds, system.blocks)]
    hides += [*(hides[members[0]] for members in groups), False, False]
    wanted = _if_affordable(asked, hides)
    partitions = [
        *dict.fromkeys(wanted + cuts + own + common + _if_affordable(system.loads, hides))
    ]
    if not cuts or _size(partitions, hides) > MAX_BINS:
        return None
    floors = np.full(len(partitions), 1 / len(partitions))
    floors[: len(wanted)] = 1 / max(len(wanted), 1)
    durations = repair_tails.thresholds(system, max(sum(cap for _, cap in cut) for cut in cuts))
    if _size(partitions, hides) * (1 + durations.shape[1]) > MAX_BINS_WITH_DURATIONS:
        durations = np.empty((blocks, 0))
    in_groups = np.where(counters < blocks, NONE, counters)
    return _numbered(partitions, hides, in_groups, floors, durations)


def _interchangeable(system: System) -> list[list[int]]:
    """The groups of several blocks."""
    repairs = _classes([b.repair.quantile(0.5) if b.repair else None for b in system.blocks])
    tests = _classes([block.test and block.test.interval for block in system.blocks])
    groups = defaultdict(list)
    for number, block in enumerate(system.blocks):
        kind = repairs[number], tests[number], bool(block.life), _has_two_kinds(block)
        groups[tuple(system.tree.parents[number]), kind].append(number)
    return [members for members in groups.values() if len(members) > 1]


def _classes(times: Sequence[float | None]) -> list[float | None]:
    """For each time the shortest of its class, in which none is `MAX_OUTAGE_RATIO` times that."""
    shortest, classes = 0.0, dict[float | None, float]()
    for time in sorted(filter(None, times)):
        shortest = classes[time] = shortest if time < MAX_OUTAGE_RATIO * shortest else time
    return [*map(classes.get, times)]


def _has_two_kinds(block: Block) -> bool:
    """Whether some of its failures wait for a test, while others go straight to repair."""
    return bool(block.test and block.repair and (block.running or block.chances.undetected < 1))


def _cut_sets(system: System, groups: Sequence[Sequence[int]]) -> list[UnitSet]:
    """Those of the tree in which the first block of each group has all of the group's units."""
    tree, counts = copy.copy(system.tree), np.array(system.tree.counts)
    for first, *others in groups:
        counts[first], counts[others] = counts[first] + counts[others].sum(), 0
    tree.counts = tuple(counts.tolist())
    return minimal_cut_sets(tree)


def _partition(units: UnitSet, counters: Iterable[int]) -> Partition:
    return tuple((int(counter), n) for counter, n in zip(counters, units, strict=True) if n)


def _if_affordable(sets: Iterable[UnitSet], hides: Sequence[bool]) -> list[Partition]:
    partitions = [_partition(units, range(len(units))) for units in sets if any(units)]
    return partitions if _size(partitions, hides) <= MAX_OPTIONAL_BINS else []


def _size(partitions: Iterable[Partition], hides: Sequence[bool]) -> int:
    return sum(math.prod((cap + 1) ** (1 + hides[c]) for c, cap in one) for one in partitions)


def _numbered(
    partitions: Sequence[Partition],
    hides: Sequence[bool],
    groups: Indices,
    floors: Floats,
    durations: Floats,
) -> Bins:
    digits: list[list[tuple[int, ...]]] = [[] for _ in hides]
    levels = [_add_digits(digits, number, one, hides) for number, one in enumerate(partitions)]
    passed = np.arange(1 + (most := durations.shape[1]))
    digits[-2] = [(number, most, len(own), 0) for number, own in enumerate(levels) if most]
    return Bins(
        groups,
        np.cumsum([0, *map(len, digits)]),
        np.array([row for rows in digits for row in rows], np.intp),
        np.cumsum([0, *map(len, levels)]) * len(passed),
        np.concatenate([np.tile(own, len(passed)) for own in levels]),
        np.concatenate([passed.repeat(len(own)) for own in levels]),
        durations,
        np.array([len(one) == 1 for one in partitions]),
        floors,
    )


def _add_digits(
    digits: list[list[tuple[int, ...]]], number: int, partition: Partition, hides: Sequence[bool]
) -> Indices:
    """Give each counter its row for this partition. Gives the levels of the partition's bins."""
    levels = np.zeros(1, np.intp)
    for counter, cap in partition:
        stride, levels = len(levels), np.add.outer(np.arange(cap + 1), levels).ravel()
        digits[counter].append((number, cap, stride, len(levels) * hides[counter]))
        levels = np.tile(levels, cap + 1 if hides[counter] else 1)
    return levels
