"""Variable orders."""

from collections.abc import Iterator

from relicheck.analytic.fault_tree.decomposition import Shape
from relicheck.analytic.fault_tree.formula import Leaf

# The slots from the top of the diagram down, those of a module together.
Order = list[list[int]]


def orders(shape: Shape) -> Iterator[Order]:
    seen, pending, order = set(), [len(shape.formula) - 1], dict[int, dict[int, None]]()
    while pending:
        if (number := pending.pop()) not in seen:
            seen.add(number)
            if isinstance(node := shape.formula[number], Leaf):
                order.setdefault(shape.variables[node.block], {})[node.block] = None
            pending += reversed(node.inputs)
    yield [list(slots) for slots in order.values()]
