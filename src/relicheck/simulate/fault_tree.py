"""Fault trees: the structure function, and the minimal cut sets by bottom-up expansion.

Like units form a block, and a set of units is a tuple with one count for each block. Every
structure is a tree of `gates`, and a k-out-of-n system is a tree of one.

While cut sets are built, a set of units is a bit mask with a field for each block, in which j units
are the j lowest bits. A union is then `|`, and `&` tests for a subset.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from relicheck.scenarios.structure import Structure
from relicheck.simulate.gates import AT_LEAST, Gate, gates_of

# More minimal cut sets than this are not listed.
MAX_CUT_SETS = 2000
# The search for them gives up after this many operations on sets, to bound its time.
MAX_STEPS = 5_000_000

UnitSet = tuple[int, ...]
# For a block or a gate: the minimal sets of units by which it passes on each number of failures.
Causes = dict[int, list[int]]


class FaultTree:
    """The blocks' `names` and `counts`, and the `gates` with each after its inputs.

    Attributes:
        is_coherent: Whether no failure can bring the system up again, and no repair down.
        parents: By node, the gates that it is an input of.
        at_rest: By node, its failed units or inputs while no unit has failed.
    """

    def __init__(self, structure: Structure) -> None:
        self.names = tuple(structure.counts)
        self.counts: UnitSet = tuple(structure.counts.values())
        self.size = sum(self.counts)
        self.gates = gates_of(structure)
        self.is_coherent = all(gate.kind == AT_LEAST for gate in self.gates)
        self.parents: list[list[int]] = [[] for _ in range(len(self.counts) + len(self.gates))]
        self.at_rest, passed_on = [0] * len(self.counts), [0] * len(self.counts)
        for node, gate in enumerate(self.gates, start=len(self.counts)):
            self.at_rest.append(sum(passed_on[below] for below in gate.inputs))
            passed_on.append(gate.fires(self.at_rest[node]))
            for below in gate.inputs:
                self.parents[below].append(node)

    def unit_set(self, names: Sequence[str]) -> UnitSet:
        """The set with one unit for each time that its block is named."""
        return tuple(names.count(name) for name in self.names)

    def is_down(self, down: Sequence[int]) -> bool:
        """Whether the top event occurs with these units down."""
        failed = list(down)
        for gate in self.gates:
            failed.append(gate.fires(sum(failed[node] for node in gate.inputs)))
        return bool(failed[-1])

    def is_minimal_cut_set(self, cut: UnitSet) -> bool:
        """Decided without listing any other cut set."""
        exists = all(n <= count for n, count in zip(cut, self.counts, strict=True))
        subsets = ((*cut[:block], n - 1, *cut[block + 1 :]) for block, n in enumerate(cut) if n)
        return exists and self.is_down(cut) and not any(map(self.is_down, subsets))


class GateStates:
    """The structure function, kept up to date as units fail and are repaired.

    `down` has the failed units of each block, and then the failed inputs of each gate. A change
    goes up the tree only as far as it changes gates.
    """

    def __init__(self, tree: FaultTree) -> None:
        self.tree, self.down = tree, list(tree.at_rest)

    @property
    def is_down(self) -> bool:
        return self.tree.gates[-1].fires(self.down[-1])

    def change(self, block: int, units: int) -> None:
        tree, down, pending = self.tree, self.down, [(block, units)]
        down[block] += units
        while pending:
            below, change = pending.pop()
            for node in tree.parents[below]:
                gate, before = tree.gates[node - len(tree.counts)], down[node]
                down[node] += change
                if passed_on := gate.fires(down[node]) - gate.fires(before):
                    pending.append((node, passed_on))


class _TooManyError(Exception):
    """The cut sets are too many to list."""


def minimal_cut_sets(tree: FaultTree) -> list[UnitSet]:
    """All of them, smallest first and then in file order; none if they are too many to list.

    Nor has a tree any that is not coherent.
    """
    if not tree.is_coherent:
        return []
    fields = list(zip(tree.counts, itertools.accumulate(tree.counts, initial=0), strict=False))
    blocks = [block for block, count in enumerate(tree.counts) for _ in range(count)]
    nodes: list[Causes] = [
        {down: [((1 << down) - 1) << start] for down in range(count + 1)} for count, start in fields
    ]
    search = _Search()
    try:
        for gate in _flattened(tree):
            nodes.append({0: [0], 1: search.cut_sets_of(gate, nodes)} if gate else {})
    except _TooManyError:
        return []
    cuts = []
    for mask in nodes[-1][1]:
        cut = [0] * len(fields)
        while mask:
            bit = mask.bit_length() - 1
            cut[blocks[bit]] += 1
            mask ^= 1 << bit
        cuts.append(tuple(cut))
    return sorted(cuts, key=lambda cut: (sum(cut), [-count for count in cut]))


def _flattened(tree: FaultTree) -> Iterator[Gate | None]:
    """The gates, where an OR of ORs takes over their inputs, and None stands for those taken over.

    A chain of ORs would otherwise pass all the cut sets found so far through each of its gates.
    """
    numbered = dict(enumerate(tree.gates, start=len(tree.counts)))
    ors = {node: gate.inputs for node, gate in numbered.items() if gate.threshold == 1}
    uses = Counter(node for gate in tree.gates for node in gate.inputs)
    inner = {node for inputs in ors.values() for node in inputs if node in ors and uses[node] == 1}
    for node, gate in numbered.items():
        if node in inner:
            yield None
            continue
        inputs, pending = set(), list(gate.inputs)
        while pending:
            if (below := pending.pop()) in inner:
                pending += ors[below]
            else:
                inputs.add(below)
        yield Gate(1, tuple(sorted(inputs))) if node in ors else gate


class _Search:
    """Counts its steps, to give up early on a tree with astronomically many cut sets."""

    steps = 0

    def cut_sets_of(self, gate: Gate, nodes: list[Causes]) -> list[int]:
        """Take in one input at a time, and keep the partial sets that can still fire the gate."""
        causes: Causes = {0: [0]}
        fired: set[int] = set()
        remaining = sum(max(nodes[node]) for node in gate.inputs)
        for node in gate.inputs:
            remaining -= max(nodes[node])
            grown: dict[int, set[int]] = defaultdict(set)
            for failed, masks in causes.items():
                missing = gate.threshold - failed
                for more in range(max(missing - remaining, 0), min(missing, max(nodes[node])) + 1):
                    others = nodes[node][more]
                    self.spend(len(masks) * len(others))
                    grown[failed + more].update(a | b for a in masks for b in others)
            fired |= grown.pop(gate.threshold, set())
            if len(fired) > 2 * MAX_CUT_SETS:
                fired = set(self.minimal(fired))
            causes = {failed: self.minimal(masks) for failed, masks in grown.items()}
        return self.minimal(fired)

    def minimal(self, masks: Iterable[int]) -> list[int]:
        """Absorption: drop each set that contains another."""
        kept: list[int] = []
        for _, group in itertools.groupby(sorted(masks, key=int.bit_count), key=int.bit_count):
            same_size = list(group)
            self.spend(len(same_size) * len(kept))
            kept += [mask for mask in same_size if not any(part & mask == part for part in kept)]
            if len(kept) > MAX_CUT_SETS:
                raise _TooManyError
        return kept

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise _TooManyError
