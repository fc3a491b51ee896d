"""Variable orders, on which the size of a decision diagram depends exponentially.

No heuristic is best for all trees, so several are offered. A depth-first traversal keeps the events
of a gate together, and the heuristics differ in which input of a gate they take next.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

from relicheck.analytic.fault_tree.decomposition import Shape
from relicheck.analytic.fault_tree.formula import Formula, Leaf, parent_counts

# The slots from the top of the diagram down, those of a module together.
Order = list[list[int]]
# The least goes first. It is given a node, and the set of slots so far as the bits of a number.
_Priority = Callable[[int, int], tuple[float, ...]]

_MAX_RERANKED = 64  # inputs of a gate; ranking more anew after each choice would be quadratic


def orders(shape: Shape) -> Iterator[Order]:
    """Distinct orders, the likeliest to be good first."""
    seen = []
    for slots in _sequences(shape):
        modules: dict[int, list[int]] = {}
        for slot in slots:
            modules.setdefault(shape.variables[slot], []).append(slot)
        if (order := list(modules.values())) not in seen:
            seen.append(order)
            yield order


def _sequences(shape: Shape) -> Iterator[list[int]]:
    formula, parents = shape.formula, parent_counts(shape.formula)
    supports: list[int] = []  # by node, the slots below it
    leaves: list[int] = []  # and how many leaves it would have as a tree
    for node in formula:
        own = 1 << node.block if isinstance(node, Leaf) else 0
        supports.append(reduce(or_, (supports[below] for below in node.inputs), own))
        leaves.append(sum(leaves[below] for below in node.inputs) or 1)

    def fewest_new_slots(node: int, placed: int) -> tuple[float, ...]:
        return ((supports[node] & ~placed).bit_count(),)

    def gates_first(node: int, placed: int) -> tuple[float, ...]:
        return (isinstance(formula[node], Leaf),)

    def nearest_to_complete(node: int, placed: int) -> tuple[float, ...]:
        return fewest_new_slots(node, placed)[0] / supports[node].bit_count(), -leaves[node]

    def shared_and_large(node: int, placed: int) -> tuple[float, ...]:
        return -parents[node], -leaves[node]

    def shared_and_small(node: int, placed: int) -> tuple[float, ...]:
        return -parents[node], leaves[node]

    for priority in (
        fewest_new_slots,
        gates_first,
        nearest_to_complete,
        shared_and_large,
        shared_and_small,
    ):
        yield _depth_first(formula, priority)
    # That of the file, or of a sweep through the block diagram.
    yield list(range(len(shape.widths)))


def _depth_first(formula: Formula, priority: _Priority) -> list[int]:
    slots, placed, seen = dict[int, None](), 0, set[int]()

    def ranked(nodes: list[int]) -> list[int]:
        """The next to be taken last, and ties in the order of the file."""
        return sorted(nodes, key=lambda node: priority(node, placed), reverse=True)

    path = [[len(formula) - 1]]
    while path:
        if not path[-1]:
            path.pop()
            if path and len(path[-1]) <= _MAX_RERANKED:
                path[-1] = ranked(path[-1])
        elif (number := path[-1].pop()) not in seen:
            seen.add(number)
            if isinstance(node := formula[number], Leaf):
                slots[node.block], placed = None, placed | 1 << node.block
            else:
                path.append(ranked(list(reversed(node.inputs))))
    return list(slots)
