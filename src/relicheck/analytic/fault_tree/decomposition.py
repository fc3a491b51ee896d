"""Independent subtrees, by the linear-time algorithm of Dutuit and Rauzy.

In a depth-first traversal, a gate is independent of the rest of the tree if every visit to a node
below it falls between entering the gate and leaving it. Such a subtree gets a decision diagram of
its own, and is one variable of the diagram above it. The literature calls it a module; here it is
a *subtree*, since a module is a group of dependent blocks, whose leaves count as one node.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from relicheck.analytic.fault_tree.formula import (
    ASSOCIATIVE,
    Builder,
    Formula,
    Leaf,
    Operator,
    kind_of,
    parent_counts,
    rewritten,
    simplified,
)

# Independent inputs are gathered in gates of this width. So a long series is made of a few small
# shapes, each solved once, and all work on it is linear.
FAN_IN = 8


class Slot(NamedTuple):
    """A block or a lower subtree, by its number, as a subtree sees it.

    Its level is the number of `thresholds` that its failed units reach.
    """

    number: int
    is_block: bool
    thresholds: tuple[int, ...] = (1,)


class Shape(NamedTuple):
    """All that a subtree's decision diagram depends on. Its leaves are levels of slots.

    Attributes:
        widths: By slot, its highest level.
        variables: By slot, the first slot of the same module.
    """

    formula: Formula
    widths: tuple[int, ...]
    variables: tuple[int, ...]

    @property
    def is_coherent(self) -> bool:
        return not any(kind_of(node) in ("not", "xor") for node in self.formula)

    def negated_slots(self) -> set[int]:
        """Those under a `not` or an `xor`. A failure of any other can only make things worse."""
        below: set[int] = set()
        for number, node in reversed(list(enumerate(self.formula))):
            if number in below or kind_of(node) in ("not", "xor"):
                below.update(node.inputs)
        return {node.block for k in below if isinstance(node := self.formula[k], Leaf)}


def subtrees(
    formula: Formula, module_of: Mapping[int, int], ranks: Sequence[int]
) -> Iterator[tuple[Shape, list[Slot]]]:
    """Each after those below it. All but the top are false while no unit has failed.

    `module_of` and `ranks` are by block. Slots come in the order of their ranks.
    """
    formula = _regrouped(simplified(formula), module_of)
    visits, fires = _Visits(formula, module_of), _fires_when_sound(formula)
    top = len(formula) - 1
    roots = [n for n in range(top) if kind_of(formula[n]) != "not" and visits.is_independent(n)]
    numbers = {root: number for number, root in enumerate(roots)}
    subtree_ranks: list[int] = []

    def rank(slot: Slot) -> int:
        return (ranks if slot.is_block else subtree_ranks)[slot.number]

    for root in [*roots, top]:
        members = _members(formula, root, numbers)
        lower = {n: numbers[n] for n in members[:-1] if n in numbers}
        slots = [
            *_block_slots(formula[n] for n in members),
            *(Slot(n, False) for n in lower.values()),
        ]
        slots.sort(key=rank)
        subtree_ranks.append(rank(slots[0]))
        negated = {n for n in members if n in numbers and fires[n]}
        local = _local_formula(formula, members, lower, negated, slots)
        first: dict[int, int] = {}
        variables = tuple(
            first.setdefault(module_of[slot.number], place) if slot.is_block else place
            for place, slot in enumerate(slots)
        )
        yield Shape(local, tuple(len(slot.thresholds) for slot in slots), variables), slots


class _Visits:
    """The dates of a depth-first traversal.

    Attributes:
        entered, left: By gate, when its first visit began and ended.
        spans: By node, the first and last visit to it or to anything below it.
    """

    def __init__(self, formula: Formula, module_of: Mapping[int, int]) -> None:
        self.formula = formula
        self.entered, self.left = dict[int, int](), dict[int, int]()
        # All leaves of a module share their dates, under a negative key.
        keys = [~module_of[n.block] if isinstance(n, Leaf) else k for k, n in enumerate(formula)]
        last, pending, date = {}, [(len(formula) - 1, False)], 0
        while pending:
            number, is_leaving = pending.pop()
            last[keys[number]] = date = date + 1
            if is_leaving:
                self.left[number] = date
            elif self.entered.setdefault(keys[number], date) == date and formula[number].inputs:
                pending.append((number, True))
                pending += [(below, False) for below in reversed(formula[number].inputs)]
        self.spans: list[tuple[int, int]] = []
        for key, node in zip(keys, formula, strict=True):
            spans = [(self.entered[key], last[key]), *(self.spans[below] for below in node.inputs)]
            self.spans.append((min(spans)[0], max(end for _, end in spans)))

    def encloses(self, gate: int, nodes: Iterable[int]) -> bool:
        begin, end = self.entered[gate], self.left[gate]
        return all(begin < self.spans[n][0] and self.spans[n][1] < end for n in nodes)

    def is_independent(self, number: int) -> bool:
        return number in self.left and self.encloses(number, self.formula[number].inputs)

    def clusters(self, nodes: Iterable[int]) -> list[list[int]]:
        """These nodes in groups, of which no two have anything in common."""
        clusters: list[list[int]] = []
        end = 0
        for number in sorted(nodes, key=self.spans.__getitem__):
            if self.spans[number][0] > end:
                clusters.append([])
            clusters[-1].append(number)
            end = max(end, self.spans[number][1])
        return clusters


def _regrouped(formula: Formula, module_of: Mapping[int, int]) -> Formula:
    """Give their own gates to those inputs of AND and OR gates that are independent together."""
    visits, parents = _Visits(formula, module_of), parent_counts(formula)

    def is_alone(number: int) -> bool:
        begin, end = visits.spans[number]
        return parents[number] == 1 and (begin == end or visits.is_independent(number))

    def rule(builder: Builder, number: int, gate: Operator, numbers: dict[int, int]) -> int:
        if gate.kind not in ASSOCIATIVE:
            return builder.gate(gate.kind, (numbers[below] for below in gate.inputs), gate.k)
        groups = [[below] for below in gate.inputs if is_alone(below)]
        clusters = visits.clusters(below for below in gate.inputs if not is_alone(below))
        groups += [cluster for cluster in clusters if visits.encloses(number, cluster)]
        grouped = {below for group in groups for below in group}
        own = [builder.gate(gate.kind, (numbers[below] for below in group)) for group in groups]
        while len(own) > 1:
            own = [builder.gate(gate.kind, own[k : k + FAN_IN]) for k in range(0, len(own), FAN_IN)]
        shared = (numbers[below] for below in gate.inputs if below not in grouped)
        return builder.gate(gate.kind, [*own, *shared])

    return rewritten(formula, rule)


def _fires_when_sound(formula: Formula) -> list[bool]:
    fires: list[bool] = []
    for node in formula:
        failed = sum(fires[below] for below in node.inputs)
        if isinstance(node, Leaf) or node.kind == "or":
            fires.append(failed > 0)
        elif node.kind in ("not", "xor"):
            fires.append(failed % 2 == (node.kind == "xor"))
        else:
            fires.append(failed >= (node.k or len(node.inputs)))
    return fires


def _members(formula: Formula, root: int, roots: dict[int, int]) -> list[int]:
    """The nodes from this root down to the leaves and to other roots, in the formula's order."""
    members, pending = {root}, list(formula[root].inputs)
    while pending:
        if (number := pending.pop()) not in members:
            members.add(number)
            pending += () if number in roots else formula[number].inputs
    return sorted(members)


def _block_slots(nodes: Iterable[Leaf | Operator]) -> list[Slot]:
    thresholds: dict[int, set[int]] = defaultdict(set)
    for node in nodes:
        if isinstance(node, Leaf):
            thresholds[node.block].update(range(node.first, node.last + 1))
    return [Slot(block, True, tuple(sorted(used))) for block, used in thresholds.items()]


def _local_formula(
    formula: Formula,
    members: list[int],
    lower: dict[int, int],
    negated: set[int],
    slots: list[Slot],
) -> Formula:
    """A subtree's formula over its slots. A `negated` root stands for its complement."""
    places = {(slot.number, slot.is_block): place for place, slot in enumerate(slots)}
    builder, numbers = Builder(), dict[int, int]()
    for number in members:
        node = formula[number]
        if number in lower:
            new = builder.add(Leaf(places[lower[number], False], 1, 1))
        elif isinstance(node, Leaf):
            place = places[node.block, True]
            first = slots[place].thresholds.index(node.first) + 1
            new = builder.add(Leaf(place, first, first + node.last - node.first))
        else:
            new = builder.gate(node.kind, (numbers[below] for below in node.inputs), node.k)
        numbers[number] = builder.gate("not", [new]) if number in negated else new
    return builder.finish(numbers[members[-1]])
