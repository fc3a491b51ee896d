"""Every structure as a fault tree: votes, series and reliability block diagrams become gates.

In a diagram a block is cut off if it is down, or if all the blocks that feed it are cut off. What
those feeders have in common is factored out, so that parts in series become one flat OR gate, which
a change crosses in one step. Loops are unrolled, as in the Bellman-Ford algorithm.
"""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import and_
from typing import NamedTuple

from relicheck.scenarios.structure import SINK, SOURCE, Structure

# A gate fires while at least its threshold of inputs have failed, or fewer, or an odd number.
AT_LEAST, FEWER, ODD = range(3)
KINDS = {"not": FEWER, "xor": ODD}


class Gate(NamedTuple):
    """Its inputs are nodes: the blocks, and then the gates. A block counts as its failed units."""

    threshold: int
    inputs: tuple[int, ...]
    kind: int = AT_LEAST

    def fires(self, failed_inputs: int) -> bool:
        if self.kind == ODD:
            return failed_inputs % 2 == 1
        return (failed_inputs >= self.threshold) == (self.kind == AT_LEAST)


def gates_of(structure: Structure) -> tuple[Gate, ...]:
    """Each after its inputs, with the top event last."""
    tree, counts = _Builder(structure), structure.counts
    if structure.needed is not None:
        top = Gate(sum(counts.values()) - structure.needed + 1, tuple(range(len(counts))))
    elif structure.top is not None:
        top = tree.add_named_gates()
    elif structure.diagram:
        top = Gate(1, _members(tree.add_diagram()))
    else:
        top = Gate(1, tuple(tree.nodes.values()))
    if top == Gate(1, top.inputs[:1]) and top.inputs[0] >= len(counts):  # it only repeats a gate
        top = [*tree.gates][top.inputs[0] - len(counts)]
    return _under(top, tree.gates, len(counts))


class _Builder:
    """`nodes` has the node that each name stands for. A set of nodes is a bit mask."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.gates: dict[Gate, int] = {}
        self.nodes = {name: block for block, name in enumerate(structure.counts)}
        for name, needed in structure.voted.items():
            if (count := structure.counts[name]) > 1:
                self.nodes[name] = self.add(Gate(count - needed + 1, (self.nodes[name],)))

    def add(self, gate: Gate) -> int:
        return self.gates.setdefault(gate, len(self.structure.counts) + len(self.gates))

    def add_named_gates(self) -> Gate:
        named = {gate.name: gate for gate in self.structure.gates}
        order = graphlib.TopologicalSorter({name: gate.inputs for name, gate in named.items()})
        for given in (named[name] for name in order.static_order() if name in named):
            every = sum(map(self.structure.inputs_of, given.inputs))
            threshold = given.count or (every if given.type == "and" else 1)
            inputs = tuple(self.nodes[name] for name in given.inputs)
            gate = Gate(threshold, inputs, KINDS.get(given.type, AT_LEAST))
            self.nodes[given.name] = self.add(gate)
        return gate

    def add_diagram(self) -> int:
        """The nodes of which any one cuts off the sink."""
        feeders = defaultdict(list)
        for earlier, later in self.structure.links():
            feeders[later].append(earlier)
        cut_off_by = {SOURCE: 0}
        for loop in _strong_components(feeders):
            # A path follows each link that runs against this order at most once.
            places = {name: place for place, name in enumerate(loop)}
            turns = sum(
                any(places.get(f, -1) > places[name] for f in feeders[name]) for name in loop
            )
            for name in loop * (1 + turns):
                own = 1 << self.nodes[name] if name in self.nodes else 0
                known = [cut_off_by[each] for each in feeders[name] if each in cut_off_by]
                if ways := [nodes for nodes in known if not nodes & own]:
                    cut_off_by[name] = own | self.all_cut_off(ways)
        return cut_off_by[SINK]

    def all_cut_off(self, ways: Sequence[int]) -> int:
        common = reduce(and_, ways)
        if common in ways:
            return common
        rests = [_members(nodes & ~common) for nodes in dict.fromkeys(ways)]
        inputs = tuple(rest[0] if len(rest) == 1 else self.add(Gate(1, rest)) for rest in rests)
        return common | 1 << self.add(Gate(len(inputs), inputs))


def _strong_components(feeders: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """The sets of names that feed each other, each after its feeders (Kosaraju's algorithm)."""
    fed = defaultdict(list)
    for later, names in feeders.items():
        for earlier in names:
            fed[earlier].append(later)
    order, seen = [*_postorder(SOURCE, fed, set())][::-1], {SOURCE}
    return [[*_postorder(name, feeders, seen)] for name in order if name not in seen]


def _postorder(start: str, onward: Mapping[str, Sequence[str]], seen: set[str]) -> Iterator[str]:
    """A depth-first search that passes over what is `seen`, and adds to it."""
    seen.add(start)
    path = [(start, iter(onward[start]))]
    while path:
        if (name := next((each for each in path[-1][1] if each not in seen), None)) is None:
            yield path.pop()[0]
        else:
            seen.add(name)
            path.append((name, iter(onward[name])))


def _members(nodes: int) -> tuple[int, ...]:
    members = []
    while nodes:
        members.append(highest := nodes.bit_length() - 1)
        nodes ^= 1 << highest
    return tuple(reversed(members))


def _under(top: Gate, gates: Iterable[Gate], blocks: int) -> tuple[Gate, ...]:
    """The top gate and those that it depends on, numbered anew."""
    used, kept = set(top.inputs), []
    for node, gate in reversed([*enumerate(gates, start=blocks)]):
        if node in used:
            used.update(gate.inputs)
            kept.append((node, gate))
    kept.reverse()
    numbers = {node: number for number, (node, _) in enumerate(kept, start=blocks)}
    return tuple(
        gate._replace(inputs=tuple(numbers.get(node, node) for node in gate.inputs))
        for gate in [*(gate for _, gate in kept), top]
    )
