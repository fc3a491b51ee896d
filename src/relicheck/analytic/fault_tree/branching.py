"""From a diagram over bits to one over modules, with a branch for each thing that a module can do.

The bits of a module lie together in the order. So from each node at which paths enter them, each
outcome of the module leads to one node below them.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate

import numpy as np

from relicheck.analytic.fault_tree.layers import Layers
from relicheck.analytic.fault_tree.limits import MAX_BRANCHES, too_many
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE, Nodes
from relicheck.arrays import Indices

# By variable from the top down, and by its slots, the number of bits.
Widths = Sequence[Sequence[int]]
# A slot's first node, and by its nodes and its levels, the node that is reached below it.
_Step = tuple[int, Indices]


def by_outcome(
    bdd: Nodes, widths: Widths, cases: Callable[[int], Iterable[Indices]]
) -> tuple[Layers, dict[int, list[Indices]]]:
    """A BDD's layers. A variable of one slot has a branch for each level.

    For any other, `cases` gives tables of levels, by outcome and slot. The branch of each of
    their rows is returned. Rows that act alike share a branch.
    """
    branches = {}

    def table(variable: int, entries: Indices, steps: list[_Step]) -> Indices:
        walks: list[Indices] = []
        for levels in cases(variable):
            _check((len(walks) + 1) * len(entries) * len(levels))
            walks.append(_walk(entries, steps, levels))
        joined = np.hstack(walks)
        first, inverse = distinct_rows(joined.T)
        branches[variable] = np.split(inverse, len(walks))
        return joined[:, first]

    return _layers(bdd, widths, False, table), branches


def by_pattern(zbdd: Nodes, widths: Widths) -> tuple[Layers, list[Indices]]:
    """A ZBDD's layers, and by variable, branch and slot, the level that a cut set asks for.

    The first branch asks for nothing.
    """
    patterns = [np.arange(slots[0] + 1)[:, None] for slots in widths]

    def table(variable: int, entries: Indices, steps: list[_Step]) -> Indices:
        origins, ends, levels = _paths(entries, steps)
        levels = np.vstack([np.zeros(len(steps), dtype=np.intp), levels])
        first, inverse = distinct_rows(levels)
        patterns[variable] = levels[first]
        _check(len(entries) * len(first))
        children = np.full((len(entries), len(first)), FALSE)
        children[origins, inverse[1:]] = ends
        return children

    return _layers(zbdd, widths, True, table), patterns


def distinct_rows(table: Indices) -> tuple[Indices, Indices]:
    """The place of one row of each kind, zeros first, and the kind of each row."""
    if not table.shape[1]:
        return np.zeros(1, dtype=np.intp), np.zeros(len(table), dtype=np.intp)
    rows = np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    return first, inverse


def _layers(
    nodes: Nodes,
    widths: Widths,
    is_zbdd: bool,
    joint_table: Callable[[int, Indices, list[_Step]], Indices],
) -> Layers:
    bounds, bit, size = nodes.bounds(), 0, 0
    is_entry = np.zeros(len(nodes.bits), dtype=bool)
    is_entry[[FALSE, TRUE]] = is_entry[nodes.roots] = True
    tables = []
    for variable, slots in enumerate(widths):
        *starts, end = accumulate(slots, initial=bit)
        steps = [_step(nodes, bounds, *slot, is_zbdd) for slot in zip(starts, slots, strict=True)]
        entries = bounds[end] + np.flatnonzero(is_entry[bounds[end] : bounds[bit]])
        if len(slots) == 1:
            tables.append(steps[0][1][entries - steps[0][0]])
        else:
            tables.append(joint_table(variable, entries, steps))
        _check(size := size + tables[-1].size)
        is_entry[tables[-1]], bit = True, end
    numbers = np.cumsum(is_entry) - 1
    return Layers([numbers[table] for table in tables], numbers[nodes.roots])


def _step(nodes: Nodes, bounds: list[int], start: int, width: int, is_zbdd: bool) -> _Step:
    """Paths enter a slot only at its first bit, since every level above 0 needs that one."""
    first, end = bounds[start + 1], bounds[start]
    _check((end - first) * (width + 1))
    columns, current = [nodes.low[first:end]], nodes.high[first:end]
    for bit in range(start + 1, start + width):
        is_tested = nodes.bits[current] == bit
        columns.append(np.where(is_tested, nodes.low[current], current))
        current = np.where(is_tested, nodes.high[current], FALSE if is_zbdd else current)
    return first, np.column_stack([*columns, current])


def _walk(entries: Indices, steps: list[_Step], levels: Indices) -> Indices:
    """By entry and row of levels, the node that is reached below these slots."""
    current = np.repeat(entries[:, None], len(levels), axis=1)
    for (first, table), level in zip(steps, levels.T, strict=True):
        if len(table):
            current = np.where(
                current >= first, table[np.maximum(current - first, 0), level], current
            )
    return current


def _paths(entries: Indices, steps: list[_Step]) -> tuple[Indices, Indices, Indices]:
    """Of each path through these slots of a ZBDD: its entry's place, its end, and its levels."""
    origins, current = np.arange(len(entries)), entries
    levels = np.zeros((len(entries), 0), dtype=np.intp)
    for first, table in steps:
        _check(len(current) * (table.shape[1] + len(steps)))
        children = np.full((len(current), table.shape[1]), FALSE)
        children[:, 0] = current
        children[current >= first] = table[current[current >= first] - first]
        paths, level = np.nonzero(children)
        origins, current = origins[paths], children[paths, level]
        levels = np.column_stack([levels[paths], level])
    return origins, current, levels


def _check(branches: int) -> None:
    if branches > MAX_BRANCHES:
        raise too_many("its decision diagram", MAX_BRANCHES, "branches")
