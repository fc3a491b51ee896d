"""Importance measures of all blocks, from a few passes over the decision diagram.

With P the probability of the top event, and P1 and P0 the same with all units of a block forced to
be failed and sound: Birnbaum's measure is P1 − P0, criticality (P − P0) / P, risk achievement
worth P1 / P, and risk reduction worth P / P0. Fussell-Vesely importance is the probability that
some minimal cut set with the block is down, over P. Each is found within a block's own subtree,
and carried to the top by the chain rule.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.fault_tree.decomposition import Slot
from relicheck.analytic.fault_tree.layers import Crossings, batches
from relicheck.analytic.fault_tree.limits import MAX_BIRNBAUM_BRANCHES, DiagramTooLarge
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE
from relicheck.analytic.fault_tree.subtree import Subtree, Variable, both_ways
from relicheck.analytic.fault_tree.top_event import DecisionDiagram, root_state
from relicheck.arrays import Flags, Floats, Indices


class Importance(NamedTuple):
    """Arrays by block. A ratio is infinite where only its divisor is 0, and NaN where both are.

    Attributes:
        fussell_vesely: All NaN if the cut sets are out of reach.
        is_upper_bound: Where Fussell-Vesely importance is not exact, but the upper bound that adds
            up the probabilities of the cut sets (the rare-event approximation).
    """

    birnbaum: Floats
    criticality: Floats
    fussell_vesely: Floats
    raw: Floats
    rrw: Floats
    is_upper_bound: Flags


def importance_of(
    diagram: DecisionDiagram, probabilities: Sequence[Floats], weights: Floats | None = None
) -> Importance:
    """The measures at one instant, or of probabilities averaged with `weights` that sum to 1."""
    weights = np.ones(1) if weights is None else weights
    top = float(diagram.probability(probabilities)[0] @ weights)
    sound, failed, birnbaum, reduction = _forced(diagram, probabilities, weights, top)
    try:
        union, is_upper_bound = _unions(diagram, probabilities, weights)
    except DiagramTooLarge:
        union, is_upper_bound = np.full_like(sound, np.nan), np.zeros(len(sound), dtype=bool)
    if diagram.tree.is_coherent:
        union = np.minimum(union, top)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return Importance(
            birnbaum, reduction / top, union / top, failed / top, top / sound, is_upper_bound
        )


def _forced(
    diagram: DecisionDiagram, probabilities: Sequence[Floats], weights: Floats, top: float
) -> Floats:
    """P0, P1, P1 − P0 and P − P0, by block."""
    forcings = [_Forcing(subtree) for subtree in diagram.subtrees]
    in_tree = [
        s.number for t in diagram.subtrees for v in t.variables for s in v.slots if s.is_block
    ]
    results = np.zeros((4, len(diagram.tree.names)))
    results[:2] = top
    results[:, in_tree] = 0
    for instants, batch in batches(probabilities, max(forcing.size for forcing in forcings)):
        states = diagram.states(batch)
        # By subtree: the top's probability if it is false and if it is true, and their difference.
        above = {len(forcings) - 1: np.array([[0.0], [1.0], [1.0]])}
        for number in reversed(range(len(forcings))):
            outer = above.pop(number)
            for slot, given, changes in forcings[number].effects(states):
                found = np.vstack([(given * outer[:2]).sum(axis=1), changes * outer[2]])
                if slot.is_block:
                    results[:, slot.number] += found @ weights[instants]
                else:
                    above[slot.number] = found[:3]
    return results


class _Forcing:
    """What forcing each slot does to one subtree."""

    def __init__(self, subtree: Subtree) -> None:
        self.subtree = subtree
        self.view = subtree.view(subtree.diagrams.function, with_forced=True)
        layers = self.view.layers
        parts = zip(self.view.branches, layers.tables, strict=True)
        found = [both_ways(_forced_moves(cases), table.shape[1]) for cases, table in parts]
        self.moves, self.places = zip(*found, strict=True)
        self.size = layers.branches + max(map(len, self.places))
        self.crossings: Crossings | None
        try:
            self.crossings = subtree.diagrams.crossings(layers, self.moves, MAX_BIRNBAUM_BRANCHES)
            self.size += self.crossings.pairs.branches
        except DiagramTooLarge:
            self.crossings = None

    def effects(self, states: Sequence[Floats]) -> Iterator[tuple[Slot, Floats, Floats]]:
        """For each slot, the subtree's P0 and P1 of being false and true, P1 − P0 and P − P0."""
        inputs, layers = self.subtree.inputs(states), self.view.layers
        weights = self.view.weights(inputs)
        values = [layers.values(weights, end) for end in (FALSE, TRUE)]
        given = zip(*(layers.conditionals(weights, value) for value in values), strict=True)
        for k, (conditional, gain) in enumerate(
            zip(given, self._gains(weights, values), strict=True)
        ):
            slots, chances, by_branch = (
                self.subtree.variables[k].slots,
                inputs[k],
                np.array(conditional),
            )
            gain = np.vstack([gain, -gain, np.zeros(chances.shape[1])])
            forced = np.reshape(self.view.branches[k][1:], (len(slots), 2, -1))
            for slot, branches, places in zip(
                slots, forced, self.places[k].reshape(forced.shape), strict=True
            ):
                yield (
                    slot,
                    np.einsum("efot,ot->fet", by_branch[:, branches], chances),
                    np.einsum("fot,ot->ft", gain[places], chances),
                )

    def _gains(self, weights: list[Floats], values: list[Floats]) -> Iterator[Floats]:
        """By variable and by the first half of its moves, how much likelier the subtree becomes."""
        if self.crossings:
            for chances in self.crossings.probabilities(weights):
                yield chances[: len(chances) // 2] - chances[len(chances) // 2 :]
            return
        # A difference at each node is good to rounding in the smaller of its two probabilities.
        layers, (up, down) = self.view.layers, values
        reach = layers.reach(weights)
        for table, span, moves in zip(layers.tables, layers.spans, self.moves, strict=True):
            before, after = (table[:, side] for side in moves[: len(moves) // 2].T)
            gains = np.where(down[before] < 0.5, down[after] - down[before], up[before] - up[after])
            yield np.einsum("nt,nmt->mt", reach[span], gains)


def _forced_moves(cases: list[Indices]) -> Indices:
    """For each slot and outcome, the moves from all sound to all failed, and to the outcome."""
    actual, forced = cases[0], zip(cases[1::2], cases[2::2], strict=True)
    return np.vstack(
        [np.column_stack([sound, to]) for sound, failed in forced for to in (failed, actual)]
    )


def _unions(
    diagram: DecisionDiagram, probabilities: Sequence[Floats], weights: Floats
) -> tuple[Floats, Flags]:
    """By block, the probability that some cut set with it is down, and whether that is a bound."""
    parts = [_Unions(subtree) for subtree in diagram.subtrees]
    results = np.zeros(len(diagram.tree.names))
    is_bound = np.zeros(len(results), dtype=bool)
    # A bound on a lower subtree's own probability makes a bound of all that is built on it.
    are_all_bounds = any(not part.exact and not part.function for part in parts[:-1])
    for instants, states in batches(probabilities, max(part.size for part in parts)):
        for part in parts[:-1]:
            states.append(part.state(states))
        above = {len(parts) - 1: (weights[instants], are_all_bounds)}
        for number, part in reversed(list(enumerate(parts))):
            outer, is_inexact = above.pop(number)
            is_inexact |= part.exact is None
            for slot, chance in zip(part.slots, part.probabilities(states), strict=True):
                if slot.is_block:
                    results[slot.number] += chance @ outer
                    is_bound[slot.number] = is_inexact
                else:
                    above[slot.number] = chance * outer, is_inexact
    return results, is_bound


class _Unions:
    """By slot of one subtree, that some cut set with it is down, given that a lower subtree is."""

    def __init__(self, subtree: Subtree) -> None:
        self.subtree, diagrams = subtree, subtree.diagrams
        self.slots = [slot for variable in subtree.variables for slot in variable.slots]
        self.function = subtree.view(diagrams.function) if diagrams.shape.is_coherent else None
        unions = diagrams.unions(tuple(slot.is_block for slot in self.slots))
        self.exact = subtree.view(unions) if unions else None
        layers = self.exact.layers if self.exact else diagrams.cut_sets[0]
        self.size = max(layers.branches, self.function.layers.branches if self.function else 0)

    def state(self, states: Sequence[Floats]) -> Floats:
        """That none of the subtree's cut sets is down, and that some is."""
        inputs = self.subtree.inputs(states)
        if view := self.function or self.exact:
            return root_state(view, inputs)
        layers, patterns = self.subtree.diagrams.cut_sets
        weights = list(map(Variable.reaches, self.subtree.variables, patterns, inputs))
        bound = layers.values(weights, ceiling=1)[layers.roots[0]]
        return np.array([1 - bound, bound])

    def probabilities(self, states: Sequence[Floats]) -> Floats:
        inputs = self.subtree.inputs(states)
        if self.exact:
            layers = self.exact.layers
            return layers.values(self.exact.weights(inputs))[layers.roots[1:]]
        return np.array(list(self._upper_bounds(inputs)))

    def _upper_bounds(self, inputs: list[Floats]) -> Iterator[Floats]:
        (layers, patterns), variables = self.subtree.diagrams.cut_sets, self.subtree.variables
        weights = list(map(Variable.reaches, variables, patterns, inputs))
        # A union has no more than probability 1, whatever the sum of its parts.
        values = layers.values(weights, ceiling=1)
        reach = layers.reach(weights, ceiling=1)
        for k, (table, span) in enumerate(zip(layers.tables, layers.spans, strict=True)):
            rests = np.minimum(np.einsum("nt,nbt->bt", reach[span], values[table]), 1)
            for slot, levels in zip(variables[k].slots, patterns[k].T, strict=True):
                yield (rests * weights[k])[levels > 0].sum(axis=0) if slot.is_block else rests[1]
