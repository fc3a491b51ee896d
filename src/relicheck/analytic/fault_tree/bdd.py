"""The binary decision diagram (BDD) of a subtree, built gate by gate with OxiDD.

A slot of w levels takes w bits, and is at level j or above if its first j bits are set. This code
is monotone, so the minimal solutions of the diagram are the minimal cut sets.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, chain, islice
from operator import and_

from oxidd.bdd import BDDFunction

from relicheck.analytic.fault_tree import limits
from relicheck.analytic.fault_tree.decomposition import Shape
from relicheck.analytic.fault_tree.formula import ASSOCIATIVE, Leaf, Operator
from relicheck.analytic.fault_tree.nodes import Nodes, exported, new_manager, with_room
from relicheck.analytic.fault_tree.ordering import Order, orders

# An input that counts for several: it has failed j times if the first j of these hold.
_Steps = list[BDDFunction]

# The nodes that each round allows, and how many orders take part.
_ROUNDS = ((2**11, 1), (2**15, 6), (2**18, 6), (2**22, 2), (limits.MAX_NODES, 1))
# The last steps are the dearest, so a small lead says little. An order overtakes one that is
# usually better only if that has this many times as many steps left as the leader.
_CLEAR_LEAD = 2
# What is read from a diagram costs about ten times as much a node as making it. So while a diagram
# fills more than this share of its round's nodes, a better order would pay for the search.
_WORTH_IMPROVING = 1 / 16
_MAX_IMPROVED = 2**18  # in later rounds the other orders have lost already
_FULL = 0.9  # at 95% of its capacity OxiDD would start to collect garbage, beside us


def build(shape: Shape) -> tuple[Order, Nodes]:
    return with_room(sum(shape.widths), lambda: _search(shape))


def _search(shape: Shape) -> tuple[Order, Nodes]:
    """Try orders under growing budgets. Those that got furthest go on to the next round."""
    candidates: Iterator[tuple[int, Order]] = enumerate(orders(shape))
    for capacity, entrants in _ROUNDS:
        failures, successes = [], []
        for rank, order in islice(candidates, entrants):
            steps_left, top = _attempt(shape, order, capacity)
            if top is None:
                failures.append((steps_left, rank, order))
                continue
            successes.append((size := top.node_count(), rank, order, top))
            if size <= capacity * _WORTH_IMPROVING or capacity > _MAX_IMPROVED:
                break
        if successes:
            *_, order, top = min(successes)
            return order, exported([top])
        near = _CLEAR_LEAD * min(failures)[0]
        failures = sorted((max(left, near), rank, order) for left, rank, order in failures)
        candidates = chain([(rank, order) for _, rank, order in failures], candidates)
    raise limits.too_many("its decision diagram", limits.MAX_NODES, "nodes")


def _attempt(shape: Shape, order: Order, capacity: int) -> tuple[int, BDDFunction | None]:
    """The steps that were left when the nodes ran out, or else the top."""
    construction = _Construction(shape, order, capacity)
    try:
        return 0, construction.top()
    except MemoryError:
        return construction.steps_left, None


class _Construction:
    """An attempt in one order, which raises a MemoryError if the nodes do not suffice.

    Every result is kept until we collect the garbage ourselves, so that OxiDD's own collector finds
    nothing. Whether the nodes suffice then does not depend on the timing of its thread.
    """

    def __init__(self, shape: Shape, order: Order, capacity: int) -> None:
        self.formula, self.capacity = shape.formula, capacity
        slots = [slot for variable in order for slot in variable]
        *starts, bits = accumulate((shape.widths[slot] for slot in slots), initial=0)
        self.starts = dict(zip(slots, starts, strict=True))
        self.manager = new_manager(capacity, bits)
        self.kept: list[BDDFunction] = []
        self.steps_left = sum(len(node.inputs) for node in self.formula)
        self.vote_steps = self.collected = self.alive = 0

    def top(self) -> BDDFunction:
        done: dict[int, _Steps] = {}
        last_use = {below: k for k, node in enumerate(self.formula) for below in node.inputs}
        for number, node in enumerate(self.formula):
            if isinstance(node, Leaf):
                done[number] = self._leaf(node)
                continue
            # From the bottom of the order up, each step adds nodes only above the last.
            inputs = sorted((done[below] for below in node.inputs), key=_level, reverse=True)
            done[number] = [self._gate(node, inputs)]
            for below in {below for below in node.inputs if last_use[below] == number}:
                self.kept += done.pop(below)
            self._advance(1 if node.kind in ASSOCIATIVE else len(inputs))
        return done[len(self.formula) - 1][0]

    def _advance(self, steps: int) -> None:
        """Count steps. In the last round, make room whenever half of what was left is used."""
        self.steps_left -= steps
        if self.capacity < limits.MAX_NODES:
            return
        nodes = self.manager.num_inner_nodes()
        if nodes > _FULL * self.capacity:
            raise MemoryError
        if self.collected + nodes > limits.MAX_NODES_MADE:
            raise limits.too_many("its decision diagram", limits.MAX_NODES_MADE, "nodes in all")
        if 2 * nodes > self.alive + _FULL * self.capacity:
            self.kept.clear()
            self.collected += self.manager.gc()
            self.alive = self.manager.num_inner_nodes()

    def _leaf(self, leaf: Leaf) -> _Steps:
        bits = [self.manager.var(self.starts[leaf.block] + level) for level in range(leaf.last)]
        return [reduce(and_, bits[leaf.first - 1 :: -1]), *bits[leaf.first :]]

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
            self._advance(1)
        return result

    def _vote(self, k: int, inputs: list[_Steps]) -> BDDFunction:
        """By dynamic programming: `reach[j]` is that j or more inputs so far have failed."""
        true, false = self.manager.true(), self.manager.false()
        *seen, total = accumulate(map(len, inputs), initial=0)
        needs = [
            range(max(1, k - (total - before - len(steps))), min(k, before + len(steps)) + 1)
            for before, steps in zip(seen, inputs, strict=True)
        ]
        self.vote_steps += sum(len(j) * len(steps) for j, steps in zip(needs, inputs, strict=True))
        if self.vote_steps > limits.MAX_VOTE_STEPS:
            what = "counting the failed inputs of its gates"
            raise limits.too_many(what, limits.MAX_VOTE_STEPS, "nodes")
        if self.vote_steps > self.capacity:
            raise MemoryError
        reach: dict[int, BDDFunction] = {}
        for steps, needed in zip(inputs, needs, strict=True):
            fewer = range(len(steps) + 1)
            reach = {
                j: self._switch(steps, [reach.get(j - m, false) for m in fewer[:j]] + [true])
                for j in needed
            }
        return reach[k]

    def _parity(self, inputs: list[_Steps]) -> BDDFunction:
        even, odd = self.manager.true(), self.manager.false()
        for steps in inputs:
            cases = [even, odd] * (len(steps) // 2 + 2)
            even, odd = (self._switch(steps, cases[k:]) for k in (0, 1))
        return odd

    def _switch(self, steps: _Steps, cases: list[BDDFunction]) -> BDDFunction:
        """The case with the number of this input's failures, or else the last."""
        *cases, result = cases[: len(steps) + 1]
        for failed in reversed(range(len(cases))):
            self.kept.append(result := steps[failed].ite(result, cases[failed]))
        return result


def _level(steps: _Steps) -> int:
    return steps[0].node_level() or 0
