"""Minimal cut sets as a zero-suppressed decision diagram (ZBDD), which holds them unlisted.

By Rauzy's recursion, the minimal solutions of f = ite(x, f1, f0) are those of f0, and x joined to
each of f1's that contains none of f0's. Where x is never negated f0 ≤ f1, so a minimal solution
of f1 that contains one of f0's is equal to it, and the cheaper difference of sets does the same.
For a non-coherent tree the result is its prime implicants without their negated events, minimised.

OxiDD has no operation that removes supersets. Nor could its steps be counted, as they are here.
"""

from collections.abc import Sequence

import numpy as np
from oxidd.bdd import BDDFunction

from relicheck.analytic.fault_tree import limits
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE, Nodes, exported, new_manager, with_room

_SHIFT = 2**24  # above every node's number, so that a pair of them makes one key
_UNION_NODES_PER_STEP = 64  # more than is ever needed, yet a small diagram gets a small manager


def minimal_solutions(bdd: Nodes, are_negated: Sequence[bool]) -> Nodes:
    """The ZBDD of a BDD's minimal solutions, given by bit whether it may be negated."""
    return with_room(len(are_negated), lambda: _minimal_solutions(bdd, are_negated))


def _minimal_solutions(bdd: Nodes, are_negated: Sequence[bool]) -> Nodes:
    families, bounds = _Families(len(are_negated)), bdd.bounds()
    solutions = np.arange(len(bdd.bits))
    for bit in reversed(range(len(are_negated))):
        span = slice(bounds[bit + 1], bounds[bit])
        keys = solutions[bdd.high[span]] * _SHIFT + solutions[bdd.low[span]]
        distinct, inverse = np.unique(keys, return_inverse=True)
        remove, found = families.without if are_negated[bit] else families.difference, []
        for key in distinct.tolist():
            high, low = divmod(key, _SHIFT)
            found.append(families.node(bit, low, remove(high, low)))
        solutions[span] = np.array(found)[inverse]
    return families.under(solutions[bdd.roots[0]])


class _Families:
    """Families of sets of bits, as the nodes of one ZBDD."""

    def __init__(self, bits: int) -> None:
        self.bits, self.low, self.high = [bits, bits], [FALSE, TRUE], [FALSE, TRUE]
        self._numbers: list[dict[int, int]] = [{} for _ in range(bits)]
        self._differences: dict[int, int] = {}
        self._withouts: dict[int, int] = {}
        self._steps = 0

    def node(self, bit: int, low: int, high: int) -> int:
        """The sets of `low`, and those of `high` with this bit."""
        self._steps += 1
        if self._steps > limits.MAX_CUT_SET_STEPS:
            raise limits.too_many("finding its minimal cut sets", limits.MAX_CUT_SET_STEPS, "steps")
        if high == FALSE:
            return low
        number = self._numbers[bit].setdefault(high * _SHIFT + low, len(self.bits))
        if number == len(self.bits):
            self.bits.append(bit)
            self.low.append(low)
            self.high.append(high)
        return number

    def difference(self, f: int, g: int) -> int:
        """The sets of f that are not in g. In neither does one set contain another."""
        if f <= TRUE:
            return FALSE if g == TRUE else f
        bit, bits = self.bits[f], self.bits
        while bits[g] < bit:
            g = self.low[g]
        if g <= TRUE or f == g:
            return FALSE if f == g else f
        result = self._differences.get(key := f * _SHIFT + g)
        if result is None:
            if bits[g] > bit:
                low, high = self.difference(self.low[f], g), self.high[f]
            else:
                low = self.difference(self.low[f], self.low[g])
                high = self.difference(self.high[f], self.high[g])
            result = self._differences[key] = self.node(bit, low, high)
        return result

    def without(self, f: int, g: int) -> int:
        """The sets of f that contain none of g's. In neither does one set contain another."""
        if f <= TRUE:
            return FALSE if g == TRUE else f
        bit, bits = self.bits[f], self.bits
        while bits[g] < bit:
            g = self.low[g]
        if g <= TRUE or f == g:
            return f if g == FALSE else FALSE
        result = self._withouts.get(key := f * _SHIFT + g)
        if result is None:
            if bits[g] > bit:
                low, high = self.without(self.low[f], g), self.without(self.high[f], g)
            else:
                low = self.without(self.low[f], self.low[g])
                high = self.without(self.without(self.high[f], self.high[g]), self.low[g])
            result = self._withouts[key] = self.node(bit, low, high)
        return result

    def under(self, root: int) -> Nodes:
        """This family alone."""
        is_used = bytearray([True, True]) + bytearray(len(self.bits) - 2)
        is_used[root] = True
        for node in range(root, TRUE, -1):
            if is_used[node]:
                is_used[self.low[node]] = is_used[self.high[node]] = True
        bits, low, high = map(np.array, (self.bits, self.low, self.high))
        used = np.flatnonzero(np.frombuffer(is_used, dtype=bool))
        used = used[np.argsort(-bits[used], kind="stable")]
        numbers = np.zeros_like(bits)
        numbers[used] = np.arange(len(used))
        return Nodes(bits[used], numbers[low[used]], numbers[high[used]], numbers[[root]])


def unions(zbdd: Nodes, wanted: Sequence[tuple[int, bool]]) -> Nodes | None:
    """BDDs of "some cut set is down", or None if they are too large.

    The first root is for all cut sets, and each other for those with one of the `wanted` bits.
    With each bit goes whether it must be set itself, or is taken to be.
    """
    bounds = zbdd.bounds()
    steps = bounds[0] + sum(1 + bounds[0] - bounds[bit] for bit, _ in wanted)
    if steps > limits.MAX_UNION_STEPS:
        return None
    capacity = min(_UNION_NODES_PER_STEP * (steps + len(bounds)), limits.MAX_UNION_NODES)
    try:
        return with_room(len(bounds), lambda: _unions(zbdd, wanted, capacity))
    except MemoryError:
        return None


def _unions(zbdd: Nodes, wanted: Sequence[tuple[int, bool]], capacity: int) -> Nodes:
    bounds = zbdd.bounds()
    manager = new_manager(capacity, len(bounds) - 1)
    bits = [manager.var(bit) for bit in range(len(bounds) - 1)]
    nodes = list(zip(zbdd.bits.tolist(), zbdd.low.tolist(), zbdd.high.tolist(), strict=True))
    kept: list[BDDFunction] = []  # as in `bdd`, so that no garbage is collected

    def completed(found: list[BDDFunction]) -> list[BDDFunction]:
        """The union at every node, given that at the lowest ones."""
        begin = len(found)
        for bit, low, high in nodes[begin:]:
            kept.append(either := found[high] | found[low])
            found.append(bits[bit].ite(either, found[low]))
        kept.extend(found[begin:])
        return found

    every = completed([manager.false(), manager.true()])
    roots = [every[zbdd.roots[0]]]
    for bit, is_asked in wanted:
        rests = [every[high] for high in zbdd.high[bounds[bit + 1] : bounds[bit]]]
        root = completed([every[FALSE]] * bounds[bit + 1] + rests)[zbdd.roots[0]]
        roots.append(root & bits[bit] if is_asked else root)
    return exported(roots)
