"""The minimal cut sets of the fault tree, and their names.

They are built from the leaves up. While they are, a set of units is a bit mask with a field for
each kind, in which j units are the j lowest bits. A union is then `|`, and `&` tests for a subset.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from relicheck.simulate.models.load_sharing.rules import Gate, Rules, UnitSet

MOST_LISTED = 2000
MOST_STEPS = 5_000_000

# The sets of units by which an input adds a given number of failures to a gate.
Ways = dict[int, list[int]]


class _TooManyError(Exception):
    pass


def cut_set_name(rules: Rules, cut: UnitSet) -> str:
    names = [name for name, count in zip(rules.names, cut, strict=True) for _ in range(count)]
    return f"cut_set[{','.join(names)}]"


def named_cut_set(rules: Rules, name: str) -> UnitSet | None:
    """The minimal cut set of that name, if there is one. No other needs to be found for this."""
    cut = rules.unit_set(name.removeprefix("cut_set[").removesuffix("]").split(","))
    possible = all(count <= most for count, most in zip(cut, rules.counts, strict=True))
    if not possible or cut_set_name(rules, cut) != name or not rules.is_down(cut):
        return None
    smaller = ((*cut[:kind], n - 1, *cut[kind + 1 :]) for kind, n in enumerate(cut) if n)
    return None if any(map(rules.is_down, smaller)) else cut


def minimal_cut_sets(rules: Rules) -> list[UnitSet]:
    """All of them, smallest first and then in file order; none if they are too many to list."""
    fields = list(zip(rules.counts, itertools.accumulate(rules.counts, initial=0), strict=False))
    kinds = [kind for kind, count in enumerate(rules.counts) for _ in range(count)]
    nodes: list[Ways] = [
        {down: [((1 << down) - 1) << start] for down in range(count + 1)} for count, start in fields
    ]
    search = _Search()
    try:
        for gate in _flattened(rules):
            nodes.append({0: [0], 1: search.ways_to_fire(gate, nodes)} if gate else {})
    except _TooManyError:
        return []
    cuts = []
    for mask in nodes[-1][1]:
        cut = [0] * len(fields)
        while mask:
            bit = mask.bit_length() - 1
            cut[kinds[bit]] += 1
            mask ^= 1 << bit
        cuts.append(tuple(cut))
    return sorted(cuts, key=lambda cut: (sum(cut), [-count for count in cut]))


def _flattened(rules: Rules) -> Iterator[Gate | None]:
    """The gates, where an OR of ORs takes over their inputs, and None stands for those taken over.

    A chain of ORs would otherwise pass all the cut sets found so far through each of its gates.
    """
    numbered = dict(enumerate(rules.gates, start=len(rules.counts)))
    ors = {node: gate.inputs for node, gate in numbered.items() if gate.threshold == 1}
    uses = Counter(node for gate in rules.gates for node in gate.inputs)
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

    def __init__(self) -> None:
        self.steps = 0

    def ways_to_fire(self, gate: Gate, nodes: list[Ways]) -> list[int]:
        ways: Ways = {0: [0]}
        fired: set[int] = set()
        to_come = sum(max(nodes[node]) for node in gate.inputs)
        for node in gate.inputs:
            to_come -= max(nodes[node])
            grown: dict[int, set[int]] = defaultdict(set)
            for failed, masks in ways.items():
                missing = gate.threshold - failed
                for more in range(max(missing - to_come, 0), min(missing, max(nodes[node])) + 1):
                    others = nodes[node][more]
                    self.spend(len(masks) * len(others))
                    grown[failed + more].update(a | b for a in masks for b in others)
            fired |= grown.pop(gate.threshold, set())
            if len(fired) > 2 * MOST_LISTED:
                fired = set(self.minimal(fired))
            ways = {failed: self.minimal(masks) for failed, masks in grown.items()}
        return self.minimal(fired)

    def minimal(self, masks: Iterable[int]) -> list[int]:
        kept: list[int] = []
        for _, group in itertools.groupby(sorted(masks, key=int.bit_count), key=int.bit_count):
            alike = list(group)
            self.spend(len(alike) * len(kept))
            kept += [mask for mask in alike if not any(part & mask == part for part in kept)]
            if len(kept) > MOST_LISTED:
                raise _TooManyError
        return kept

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MOST_STEPS:
            raise _TooManyError
