"""An independent subtree with its diagrams, and how the outcomes of modules enter them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from relicheck.analytic.fault_tree import bdd, branching, zbdd
from relicheck.analytic.fault_tree.decomposition import Shape, Slot, subtrees
from relicheck.analytic.fault_tree.formula import Formula
from relicheck.analytic.fault_tree.layers import Crossings, Layers, crossings
from relicheck.analytic.fault_tree.limits import MAX_BRANCHES, too_many
from relicheck.analytic.fault_tree.nodes import Nodes
from relicheck.analytic.modules import Module
from relicheck.arrays import Floats, Indices

# A lower subtree, as a module that is up or down.
_BINARY = Module((0,), np.array([[0], [1]]), np.array([[0, 1], [1, 0]]))


class Diagrams:
    """The diagrams of one shape, which all subtrees of that shape share."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.order, self.function = bdd.build(shape)
        self.widths = [[shape.widths[slot] for slot in slots] for slots in self.order]
        self.shared_layers: dict[Nodes, Layers] = {}
        self._crossings: dict[tuple[Layers, int, tuple[bytes, ...]], Crossings] = {}
        self._unions: dict[tuple[bool, ...], Nodes | None] = {}

    @cached_property
    def cut_sets(self) -> tuple[Layers, list[Indices]]:
        return branching.by_pattern(self._zbdd, self.widths)

    def unions(self, are_blocks: tuple[bool, ...]) -> Nodes | None:
        """As in `zbdd.unions`, by slot. A lower subtree is taken to be down."""
        if are_blocks not in self._unions:
            starts = accumulate((width for slots in self.widths for width in slots), initial=0)
            self._unions[are_blocks] = zbdd.unions(
                self._zbdd, list(zip(starts, are_blocks, strict=False))
            )
        return self._unions[are_blocks]

    def crossings(self, layers: Layers, moves: Sequence[Indices], limit: int) -> Crossings:
        key = layers, limit, tuple(move.tobytes() for move in moves)
        if key not in self._crossings:
            self._crossings[key] = crossings(layers, moves, limit)
        return self._crossings[key]

    @cached_property
    def _zbdd(self) -> Nodes:
        negated, widths = self.shape.negated_slots(), self.shape.widths
        bits = [
            slot in negated for slots in self.order for slot in slots for _ in range(widths[slot])
        ]
        return zbdd.minimal_solutions(self.function, bits)


class Variable(NamedTuple):
    """A module or a lower subtree, as a subtree sees it.

    Attributes:
        source: Its number, where the subtrees come after the modules.
        failed: By outcome and slot, the number of failed units.
    """

    source: int
    slots: list[Slot]
    failed: Indices
    moves: Indices

    def levels(self) -> Indices:
        """By outcome and slot."""
        columns = zip(self.slots, self.failed.T, strict=True)
        return np.column_stack([np.searchsorted(s.thresholds, k, "right") for s, k in columns])

    def reaches(self, levels: Indices, probabilities: Floats) -> Floats:
        """By row of levels and instant, that its slots are all at those levels or above.

        The first row asks for nothing. Within a module this is a joint probability, no product.
        """
        if len(levels) * len(self.failed) > MAX_BRANCHES:
            raise too_many("weighing its minimal cut sets", MAX_BRANCHES, "terms")
        is_reached = np.ones((len(levels), len(self.failed)), dtype=bool)
        for own, asked in zip(self.levels().T, levels.T, strict=True):
            is_reached &= own >= asked[:, None]
        chances: Floats = np.minimum(is_reached @ probabilities, 1)
        chances[0] = 1
        return chances

    def forced_levels(self) -> Iterator[Indices]:
        """The levels as they are, and then with each slot in turn all sound and all failed."""
        yield (levels := self.levels())
        for place, slot in enumerate(self.slots):
            for level in (0, len(slot.thresholds)):
                forced = levels.copy()
                forced[:, place] = level
                yield forced


class View(NamedTuple):
    """A diagram of a subtree, and by variable, case and outcome, the branch that is taken."""

    layers: Layers
    branches: list[list[Indices]]

    def weights(self, probabilities: Iterable[Floats]) -> list[Floats]:
        """Those of the branches, given those of each variable's outcomes."""
        parts = zip(probabilities, self.branches, self.layers.tables, strict=True)
        return [summed(given, cases[0], table.shape[1]) for given, cases, table in parts]


class Subtree(NamedTuple):
    diagrams: Diagrams
    variables: list[Variable]

    def view(self, nodes: Nodes, with_forced: bool = False) -> View:
        """One of its BDDs by outcome, and on request for the cases of `forced_levels` too."""
        cases: Callable[[Variable], Iterable[Indices]]
        cases = Variable.forced_levels if with_forced else lambda variable: [variable.levels()]
        layers, joint = self.diagrams.shared_layers.get(nodes), dict[int, list[Indices]]()
        if layers is None:
            widths = self.diagrams.widths
            layers, joint = branching.by_outcome(nodes, widths, lambda k: cases(self.variables[k]))
            if not joint:
                self.diagrams.shared_layers[nodes] = layers
        branches = [
            joint.get(k) or [levels[:, 0] for levels in cases(variable)]
            for k, variable in enumerate(self.variables)
        ]
        return View(layers, branches)

    def inputs(self, by_source: Sequence[Floats]) -> list[Floats]:
        return [by_source[variable.source] for variable in self.variables]


def decompose(formula: Formula, modules: Sequence[Module], ranks: Sequence[int]) -> list[Subtree]:
    """The subtrees, each after those below it. `ranks` suggests an order of the blocks."""
    places = {
        block: (number, column)
        for number, module in enumerate(modules)
        for column, block in enumerate(module.blocks)
    }

    def variable(slots: list[Slot]) -> Variable:
        if not slots[0].is_block:
            return Variable(len(modules) + slots[0].number, slots, _BINARY.outcomes, _BINARY.moves)
        source = places[slots[0].number][0]
        columns = [places[slot.number][1] for slot in slots]
        module = modules[source]
        return Variable(source, slots, module.outcomes[:, columns], module.moves.reshape(-1, 2))

    solved, results = dict[Shape, Diagrams](), []
    module_of = {block: number for block, (number, _) in places.items()}
    for shape, slots in subtrees(formula, module_of, ranks):
        if shape not in solved:
            solved[shape] = Diagrams(shape)
        variables = [variable([slots[k] for k in group]) for group in solved[shape].order]
        results.append(Subtree(solved[shape], variables))
    return results


def summed(values: Floats, groups: Indices, size: int) -> Floats:
    """The sums of the rows in each of so many groups."""
    instants = values.shape[1]
    places = groups[:, None] * instants + np.arange(instants)
    sums = np.bincount(places.ravel(), values.ravel(), size * instants)
    return sums.reshape(size, instants).astype(float, copy=False)


def both_ways(moves: Indices, branches: int) -> tuple[Indices, Indices]:
    """The distinct changes of branch among these, and after them the same in reverse.

    Also the place of each move among them, which for one that changes nothing is past their end.
    """
    before, after = moves.T
    keys = np.minimum(before, after) * branches + np.maximum(before, after)
    distinct = np.unique(keys[before != after])
    rising = np.column_stack(np.divmod(distinct, branches))
    places = distinct.searchsorted(keys) + len(distinct) * (before > after)
    return np.vstack([rising, rising[:, ::-1]]), np.where(
        before == after, 2 * len(distinct), places
    )
