"""The binary decision diagram (BDD) of a subtree, built gate by gate with OxiDD.

A slot of w levels takes w bits, and is at level j or above if its first j bits are set. This code
is monotone, so the minimal solutions of the diagram are the minimal cut sets.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from oxidd.bdd import BDDFunction, BDDManager

from relicheck.analytic.fault_tree.decomposition import Shape
from relicheck.analytic.fault_tree.formula import Leaf, Operator
from relicheck.analytic.fault_tree.limits import MAX_NODES, MAX_VOTE_STEPS, too_many
from relicheck.analytic.fault_tree.nodes import Nodes, exported, new_manager, with_room
from relicheck.analytic.fault_tree.ordering import Order, orders

# An input that counts for several: it has failed j times if the first j of these hold.
_Steps = list[BDDFunction]


def build(shape: Shape) -> tuple[Order, Nodes]:
    return with_room(sum(shape.widths), lambda: _search(shape))


def _search(shape: Shape) -> tuple[Order, Nodes]:
    for capacity in (2**16, 2**20, MAX_NODES):
        for order in orders(shape):
            try:
                *_, top = _Construction(shape, order, capacity).gates()
            except MemoryError:
                continue
            return order, exported([top])
    raise too_many("its decision diagram", MAX_NODES, "nodes")


class _Construction:
    """An attempt in one order.

    Every result is kept, so that OxiDD's garbage collector, which runs beside us, finds nothing.
    Whether the nodes suffice then never depends on timing, and their number bounds the time too.
    """

    def __init__(self, shape: Shape, order: Order, capacity: int) -> None:
        self.formula = shape.formula
        slots = [slot for variable in order for slot in variable]
        *starts, bits = accumulate((shape.widths[slot] for slot in slots), initial=0)
        self.starts = dict(zip(slots, starts, strict=True))
        self.manager = new_manager(BDDManager, capacity, bits)
        self.kept: list[BDDFunction] = []
        self.vote_steps = 0

    def gates(self) -> Iterator[BDDFunction]:
        """The function of each node of the formula in turn."""
        done: list[_Steps] = []
        for node in self.formula:
            if isinstance(node, Leaf):
                done.append(self._leaf(node))
            else:
                # From the bottom of the order up, each step adds nodes only above the last.
                inputs = sorted((done[below] for below in node.inputs), key=_level, reverse=True)
                done.append([self._gate(node, inputs)])
            yield done[-1][0]

    def _leaf(self, leaf: Leaf) -> _Steps:
        bits = [self.manager.var(self.starts[leaf.block] + level) for level in range(leaf.last)]
        return [self._fold("and", bits[leaf.first - 1 :: -1]), *bits[leaf.first :]]

    def _gate(self, gate: Operator, inputs: list[_Steps]) -> BDDFunction:
        if gate.kind == "not":
            return ~inputs[0][0]
        if gate.kind == "atleast":
            return self._vote(gate.k, inputs)
        if gate.kind == "xor":
            return self._parity(inputs)
        return self._fold(gate.kind, [steps[0] for steps in inputs])

    def _fold(self, kind: str, functions: Sequence[BDDFunction]) -> BDDFunction:
        result = functions[0]
        for function in functions[1:]:
            self.kept.append(result := result & function if kind == "and" else result | function)
        return result

    def _vote(self, k: int, inputs: list[_Steps]) -> BDDFunction:
        """By dynamic programming: `reach[j]` is that at least j of the inputs so far have failed."""
        true, false = self.manager.true(), self.manager.false()
        *seen, total = accumulate(map(len, inputs), initial=0)
        needs = [
            range(max(1, k - (total - before - len(steps))), min(k, before + len(steps)) + 1)
            for before, steps in zip(seen, inputs, strict=True)
        ]
        self.vote_steps += sum(len(j) * len(steps) for j, steps in zip(needs, inputs, strict=True))
        if self.vote_steps > MAX_VOTE_STEPS:
            raise too_many("counting the failed inputs of its gates", MAX_VOTE_STEPS, "nodes")
        reach: dict[int, BDDFunction] = {}
        for steps, needed in zip(inputs, needs, strict=True):
            reach = {
                j: self._switch(
                    steps,
                    [
                        reach.get(j - m, false) if m < j else true
                        for m in range(min(j, len(steps)) + 1)
                    ],
                )
                for j in needed
            }
        return reach[k]

    def _parity(self, inputs: list[_Steps]) -> BDDFunction:
        even, odd = self.manager.true(), self.manager.false()
        for steps in inputs:
            cases = [even, odd] * (len(steps) // 2 + 2)
            even, odd = (self._switch(steps, cases[k : k + len(steps) + 1]) for k in (0, 1))
        return odd

    def _switch(self, steps: _Steps, cases: list[BDDFunction]) -> BDDFunction:
        """The case with the number of this input's failures, or else the last."""
        result = cases[-1]
        for failed in reversed(range(len(cases) - 1)):
            self.kept.append(result := steps[failed].ite(result, cases[failed]))
        return result


def _level(steps: _Steps) -> int:
    return steps[0].node_level() or 0
