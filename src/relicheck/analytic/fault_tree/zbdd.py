"""Minimal cut sets as a zero-suppressed decision diagram (ZBDD), which holds them unlisted.

For a monotone f = ite(x, f1, f0), the minimal solutions are M(f) = M(f0) ∪ x·(M(f1) − M(f0)).
A plain difference is enough: as f0 ≤ f1, a minimal solution of f1 that solves f0 is minimal there
too. Any other f is first replaced by the least monotone function above it, which has the same
minimal solutions. Those are its prime implicants without their negated events, minimised.
"""

from collections.abc import Callable, Iterator, Sequence

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.zbdd import ZBDDManager

from relicheck.analytic.fault_tree import limits
from relicheck.analytic.fault_tree.nodes import Nodes, exported, new_manager, with_room

_FIRST_CAPACITY_PER_NODE = 64  # which nearly always suffices, and keeps a small manager small


def monotone_hull(bdd: Nodes) -> Nodes:
    """The BDD of "some cut set is down"."""
    return _within_limits(bdd, lambda capacity: exported([_hulls(bdd, capacity)[1][bdd.roots[0]]]))


def minimal_solutions(bdd: Nodes) -> Nodes:
    """The ZBDD of the minimal solutions of a monotone function."""

    def work(capacity: int) -> Nodes:
        manager = new_manager(ZBDDManager, capacity, bdd.bits[0])
        bits = [manager.singleton(bit) for bit in range(bdd.bits[0])]
        sets = [manager.empty(), manager.base()]
        for bit, low, high in _inner_nodes(bdd):
            sets.append(bits[bit].make_node(sets[high] - sets[low], sets[low]))
        return exported([sets[bdd.roots[0]]])

    return _within_limits(bdd, work)


def unions(zbdd: Nodes, wanted: Sequence[tuple[int, bool]]) -> Nodes | None:
    """BDDs of "some cut set with this bit is down", or None if they are too large.

    Each of `wanted` is a bit, and whether it must be set itself or is taken as given.
    """
    bounds = zbdd.bounds()
    if sum(len(zbdd.bits) - bounds[bit] for bit, _ in wanted) + bounds[0] > limits.MAX_UNION_STEPS:
        return None

    def work() -> Nodes:
        capacity = _FIRST_CAPACITY_PER_NODE * (len(zbdd.bits) + zbdd.bits[0]) * len(wanted)
        bits, hulls = _hulls(zbdd, min(capacity, limits.MAX_UNION_NODES))
        nodes, kept, roots = list(_inner_nodes(zbdd)), [], []
        for chosen, is_asked in wanted:
            begin, end = bounds[chosen + 1], bounds[chosen]
            found = [hulls[0]] * begin + [hulls[high] for high in zbdd.high[begin:end]]
            for bit, low, high in nodes[end - 2 :]:
                found.append(bits[bit].ite(found[high] | found[low], found[low]))
            kept += found[end:]
            root = found[zbdd.roots[0]]
            roots.append(root & bits[chosen] if is_asked else root)
        return exported(roots)

    try:
        return with_room(zbdd.bits[0], work)
    except MemoryError:
        return None


def _hulls(nodes: Nodes, capacity: int) -> tuple[list[BDDFunction], list[BDDFunction]]:
    """The bits, and by node of a BDD or a ZBDD, that the bits of some path to TRUE are set."""
    manager = new_manager(BDDManager, capacity, nodes.bits[0])
    bits = [manager.var(bit) for bit in range(nodes.bits[0])]
    hulls = [manager.false(), manager.true()]
    for bit, low, high in _inner_nodes(nodes):
        hulls.append(bits[bit].ite(hulls[high] | hulls[low], hulls[low]))
    return bits, hulls


def _inner_nodes(nodes: Nodes) -> Iterator[tuple[int, int, int]]:
    return zip(*(column[2:].tolist() for column in nodes[:3]), strict=True)


def _within_limits(bdd: Nodes, work: Callable[[int], Nodes]) -> Nodes:
    what = "finding its minimal cut sets"
    if len(bdd.bits) > limits.MAX_CUT_SET_STEPS:
        raise limits.too_many(what, limits.MAX_CUT_SET_STEPS, "steps")
    first = min(_FIRST_CAPACITY_PER_NODE * (len(bdd.bits) + bdd.bits[0]), limits.MAX_CUT_SET_NODES)
    for capacity in sorted({first, limits.MAX_CUT_SET_NODES}):
        try:
            return with_room(bdd.bits[0], lambda: work(capacity))  # noqa: B023
        except MemoryError:
            continue
    raise limits.too_many(what, limits.MAX_CUT_SET_NODES, "nodes")
