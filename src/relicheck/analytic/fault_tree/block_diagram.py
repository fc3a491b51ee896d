"""A reliability block diagram as AND and OR gates, by vertex elimination.

Each link u -> v carries the event that cuts it, at first none. Eliminating a block w gives every
pair u -> w -> v a link that is cut by cut(u, w) OR w OR cut(w, v), and parallel links are cut by
the AND of their events. In the end one link joins "in" to "out", and its event is system failure.
This is Gaussian elimination in Boolean algebra, so cycles need no care.

Blocks with few pairs go first, which makes all series and parallel reductions. The rest are taken
from "out" backwards, so that each gate adds one block on top of the decision diagrams so far.
"""

import heapq
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Literal

from relicheck.analytic.contract import too_large
from relicheck.scenarios.structure import SINK, SOURCE, Gate

MAX_GATES = 200_000  # a second's work; a mesh that needs more has no decision diagram of any use
_FEW_PAIRS = 4  # those of a block that lies on a two-way line

# The name of a block or a gate, or None for an event that never occurs.
_Event = str | None


def sweep(links: Iterable[tuple[str, str]]) -> list[str]:
    """The blocks in breadth-first order from "in"."""
    onward = defaultdict(list)
    for earlier, later in links:
        onward[earlier].append(later)
    order, seen = [SOURCE], {SOURCE, SINK}
    for name in order:  # which grows
        order += (new := [later for later in onward[name] if later not in seen])
        seen.update(new)
    return order[1:]


def as_gates(links: list[tuple[str, str]], blocks: Container[str]) -> list[Gate]:
    """The gates, each after its inputs. The last is the top, and has the name ""."""
    network = _Network(links, blocks)
    rank = {name: index for index, name in enumerate(sweep(links))}
    network.merge_twins(rank)

    def priority(name: str) -> tuple[int, int, str]:
        return min(network.pairs(name), _FEW_PAIRS + 1), -rank[name], name

    pending = sorted(map(priority, network.failure))
    while pending:
        *_, name = entry = heapq.heappop(pending)
        if name in network.failure and entry == priority(name):
            for other in network.eliminate(name):
                heapq.heappush(pending, priority(other))
    top = Gate.model_construct(name="", type="or", inputs=(network.onward[SOURCE][SINK],))
    return [*network.gates, top]


class _Network:
    """The links that are left, from both ends, and the event that takes each block down."""

    def __init__(self, links: list[tuple[str, str]], taken: Container[str]) -> None:
        self._taken = taken
        self.onward: dict[str, dict[str, _Event]] = defaultdict(dict)
        self.back: dict[str, dict[str, _Event]] = defaultdict(dict)
        for earlier, later in links:
            if earlier != later:
                self.onward[earlier][later] = self.back[later][earlier] = None
        self.failure: dict[str, _Event] = {name: name for name in self.onward if name != SOURCE}
        self.gates: list[Gate] = []

    def pairs(self, name: str) -> int:
        return len(self.back[name]) * len(self.onward[name])

    def merge_twins(self, names: Iterable[str]) -> None:
        """Blocks with the same neighbours are in parallel, however many neighbours they have."""
        twins = defaultdict(list)
        for name in names:
            twins[frozenset(self.back[name]), frozenset(self.onward[name])].append(name)
        for first, *others in twins.values():
            self.failure[first] = self._gate("and", first, *others)
            for name in others:
                self._remove(name)

    def eliminate(self, name: str) -> list[str]:
        """Link this block's neighbours past it, and return those that are blocks."""
        failure, back, onward = self.failure[name], self.back[name], self.onward[name]
        self._remove(name)
        for earlier, before in back.items():
            entry = self._gate("or", before, failure)
            for later, after in onward.items():
                if later != earlier:
                    self._link(earlier, later, self._gate("or", entry, after))
        return [other for other in {**back, **onward} if other in self.failure]

    def _remove(self, name: str) -> None:
        del self.failure[name]
        for earlier in self.back.pop(name):
            del self.onward[earlier][name]
        for later in self.onward.pop(name):
            del self.back[later][name]

    def _link(self, earlier: str, later: str, cut: _Event) -> None:
        if later in self.onward[earlier]:
            beside = self.onward[earlier][later]
            cut = None if beside is None else self._gate("and", beside, cut)
        self.onward[earlier][later] = self.back[later][earlier] = cut

    def _gate(self, kind: Literal["and", "or"], *events: _Event) -> _Event:
        inputs = tuple(event for event in events if event is not None)
        if len(inputs) == 1:
            return inputs[0]
        if len(self.gates) >= MAX_GATES:
            raise too_large(f"its diagram is a mesh that takes more than {MAX_GATES:,} gates")
        name = f"#{len(self.gates)}"
        while name in self._taken:
            name += "'"
        self.gates.append(Gate.model_construct(name=name, type=kind, inputs=inputs))
        return name
