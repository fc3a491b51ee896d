"""A fault tree as a Boolean formula, rewritten so that it has more modules and fewer gates.

A block enters only through thresholds, "at least j of its units have failed", so a vote over
thousands of like units is one variable. Equal subformulas are one node (hash consing).
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from relicheck.analytic.fault_tree.gates import LogicGate


class Leaf(NamedTuple):
    """The inputs "at least j units of the block have failed", for j from `first` to `last`."""

    block: int
    first: int
    last: int

    @property
    def inputs(self) -> tuple[int, ...]:
        return ()


class Operator(NamedTuple):
    """A gate over earlier nodes. Only "atleast" has a `k`, and only it and "xor" wide leaves."""

    kind: str
    inputs: tuple[int, ...]
    k: int = 0


Node = Leaf | Operator
# Each node comes after its inputs, and the top is the last.
Formula = tuple[Node, ...]

ASSOCIATIVE = ("and", "or")


class Builder:
    """A formula under construction, free of duplicates, pass-through gates and double negation."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def add(self, node: Node) -> int:
        key = node if isinstance(node, Leaf) else node._replace(inputs=tuple(sorted(node.inputs)))
        number = self._numbers.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def gate(self, kind: str, inputs: Iterable[int], k: int = 0) -> int:
        inputs = tuple(dict.fromkeys(inputs) if kind in ASSOCIATIVE else inputs)
        if kind in ASSOCIATIVE and len(inputs) == 1:
            return inputs[0]
        if kind == "not" and kind_of(below := self.nodes[inputs[0]]) == "not":
            return below.inputs[0]
        return self.add(Operator(kind, inputs, k))

    def finish(self, top: int) -> Formula:
        """The nodes that this one depends on."""
        used = {top}
        for number in range(top, -1, -1):
            if number in used:
                used.update(self.nodes[number].inputs)
        numbers = {old: new for new, old in enumerate(sorted(used))}
        return tuple(renumbered(self.nodes[old], numbers) for old in numbers)


def kind_of(node: Node) -> str:
    return "leaf" if isinstance(node, Leaf) else node.kind


def renumbered(node: Node, numbers: Mapping[int, int]) -> Node:
    if isinstance(node, Leaf):
        return node
    return Operator(node.kind, tuple(numbers[below] for below in node.inputs), node.k)


def parent_counts(formula: Formula) -> Counter[int]:
    return Counter(below for node in formula for below in node.inputs)


def rewritten(
    formula: Formula, rule: Callable[[Builder, int, Operator, dict[int, int]], int | None]
) -> Formula:
    """The formula with each gate built anew by `rule`, or left out where that returns None.

    The rule gets the builder, the gate's number, the gate, and the new numbers of earlier nodes.
    """
    builder, numbers = Builder(), dict[int, int]()
    for number, node in enumerate(formula):
        new = builder.add(node) if isinstance(node, Leaf) else rule(builder, number, node, numbers)
        if new is not None:
            numbers[number] = new
    return builder.finish(numbers[len(formula) - 1])


def formula_of(gates: Mapping[str, LogicGate], counts: Sequence[int]) -> Formula:
    """That of these gates, of which each comes after its inputs and the last is the top."""
    builder, numbers = Builder(), dict[str, int]()
    for name, gate in gates.items():
        below = [numbers[other] for other in gate.gates]
        numbers[name] = top = _add_gate(builder, gate, below, counts)
    return builder.finish(top)


def _add_gate(builder: Builder, gate: LogicGate, below: list[int], counts: Sequence[int]) -> int:
    k, leaves = gate.k, []
    for block in gate.units:
        # Fewer than `first` could not fire the gate whatever else failed, and `last` are enough.
        first = max(1, gate.k - (gate.n - counts[block]))
        last = counts[block] if gate.rule == "xor" else min(gate.k, counts[block])
        leaves.append(builder.add(Leaf(block, first, last)))
        k -= first - 1
    kind = "or" if gate.kind == "atleast" and k == 1 else gate.kind
    return builder.gate(kind, [*leaves, *below], k if kind == "atleast" else 0)


def simplified(formula: Formula) -> Formula:
    return _contracted(_coalesced(formula))


def _coalesced(formula: Formula) -> Formula:
    """Merge each AND or OR gate into its only parent, if that is of its kind."""
    parents = parent_counts(formula)
    merged = {
        below
        for node in formula
        for below in node.inputs
        if parents[below] == 1 and kind_of(formula[below]) == kind_of(node) in ASSOCIATIVE
    }

    def rule(builder: Builder, number: int, gate: Operator, numbers: dict[int, int]) -> int | None:
        if number in merged:
            return None
        inputs, pending = [], list(reversed(gate.inputs))
        while pending:
            if (below := pending.pop()) in merged:
                pending += reversed(formula[below].inputs)
            else:
                inputs.append(numbers[below])
        return builder.gate(gate.kind, inputs, gate.k)

    return rewritten(formula, rule)


def _contracted(formula: Formula) -> Formula:
    """Give their own gate to inputs that always come together, and under gates of one kind."""
    parents = defaultdict(list)
    for number, node in enumerate(formula):
        for below in node.inputs:
            parents[below].append(number)
    together = defaultdict(list)
    for below, above in parents.items():
        if len(above) > 1 and {kind_of(formula[number]) for number in above} in ({"and"}, {"or"}):
            together[tuple(above)].append(below)
    group_of = {below: group for group in together.values() for below in group}

    def rule(builder: Builder, number: int, gate: Operator, numbers: dict[int, int]) -> int:
        groups = (group_of.get(below, [below]) for below in gate.inputs)
        inputs = [
            builder.gate(gate.kind, map(numbers.__getitem__, group))
            if group[1:]
            else numbers[below]
            for below, group in zip(gate.inputs, groups, strict=True)
            if below == group[0]
        ]
        return builder.gate(gate.kind, inputs, gate.k)

    return rewritten(formula, rule)
