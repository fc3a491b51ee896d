"""Sequential importance sampling of a top event: each run makes it occur, from the top gate down.

To make a gate true, a run picks one of its inputs at a time and makes that true, until enough are.
A literal is made true outright, and the run's weight takes its probability as a factor. The units
that are left are then drawn plainly.

A state x may be reached by many sequences of picks. Its probability is shared among them as if the
same picks were made again, but only among the inputs that are true in x. These shares sum to 1, so
the weight is unbiased however the picks are made, as in the Karp-Luby estimator for a union:

    weight = Π P(forced literals) × Π over picks 1 / P(this pick falls on an input true in x)

An input is picked in proportion to its rough probability, given the literals forced so far and as
if no events were shared, times a learnt boost. With no shared events that is nearly zero-variance.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.compilation.references import by_reference
from relicheck.simulate.top_event.normal_form import NormalForm

# Defensive mixing: this share of each pick is spread evenly over the inputs, to bound the weights.
DEFENSIVE_SHARE = 0.03
NO_NODE = -1
# The rows of the flows, by edge. Each sums the weights of the picks that it was open to: where it
# was picked; times its guided share; plainly; and squared.
PICKED, EXPECTED, OPEN, OPEN_SQUARED = range(FLOW_ROWS := 4)
# The columns of the record of a pick, for each edge that was open to it.
SHARE, GUIDED_SHARE, IS_PICKED = range(3)


class Workspace(NamedTuple):
    """The memory of one run.

    Attributes:
        rough, is_true: By node, given the literals that are settled so far.
        is_stale: By node, whether an input has changed since those two were worked out.
        leads_to_goal: By node, while a run of the tuning is steered towards one.
        path: The nodes that are being made true, from the top down.
        at_least: Room for the probabilities that at least 0, 1, ... inputs of a gate are true.
        first_open, edges, shares: Pick i was open to the rows from first_open[i] up to the next.
    """

    rough: Floats
    is_true: Flags
    is_stale: Flags
    leads_to_goal: Flags
    path: Indices
    at_least: Floats
    first_open: Indices
    edges: Indices
    shares: Floats


def most_open_edges(form: NormalForm) -> int:
    """A gate is made true at most once in a run, and an AND gate takes no picks."""
    sizes = np.diff(form.first_input)
    return int((form.thresholds * sizes)[form.thresholds < sizes].sum())


def new_workspace(form: NormalForm) -> Workspace:
    nodes, rows = len(form.thresholds), most_open_edges(form)
    return Workspace(
        np.zeros(nodes),
        np.zeros(nodes, bool),
        np.zeros(nodes, bool),
        np.zeros(nodes, bool),
        np.zeros(nodes, np.intp),
        np.zeros(form.thresholds.max() + 1),
        np.zeros(len(form.inputs) + 1, np.intp),
        np.zeros(rows, np.intp),
        np.zeros((rows, 3)),
    )


@kernel
def sample(
    rng: Generator,
    packed: NormalForm,
    boosts: Floats,
    probabilities: Floats,
    goal: int,
    memory: Workspace,
    weights: Floats,
    flows: Floats,
) -> None:
    """Fill in a weight for each run, and add to the `flows` unless they are empty.

    The units fail with `probabilities`, which has a row for each run or one for all. Runs that are
    steered through a `goal` other than NO_NODE cover only the ways to the top that pass it.
    """
    form, work = by_reference(packed), by_reference(memory)
    _mark_ancestors(form, work.leads_to_goal, goal)
    for run in range(len(weights)):
        failing = probabilities[run % len(probabilities)]
        for unit in range(len(failing)):
            _set_unit(form, work, unit, failing[unit])
        for node in range(len(work.is_stale)):
            work.is_stale[node] = True
        _refresh(form, work)
        weight, picks = _force_top(rng, form, boosts, goal, work)
        if weight > 0:
            _draw_the_rest(rng, form, work)
            for pick in range(picks):
                weight /= _share_of_true_inputs(form, work, pick)
        weights[run] = weight
        for row in range(work.first_open[picks] if len(flows) else 0):
            edge = work.edges[row]
            flows[PICKED, edge] += weight * work.shares[row, IS_PICKED]
            flows[EXPECTED, edge] += weight * work.shares[row, GUIDED_SHARE]
            flows[OPEN, edge] += weight
            flows[OPEN_SQUARED, edge] += weight**2


@inline_jit
def _force_top(
    rng: Generator, form: NormalForm, boosts: Floats, goal: int, work: Workspace
) -> tuple[float, int]:
    """The weight so far, which is 0 if the run has contradicted itself, and the number of picks."""
    weight, picks, depth = 1.0, 0, 0
    work.path[0] = len(form.thresholds) - 1
    while depth >= 0:
        node = work.path[depth]
        if work.rough[node] == 0:
            return 0.0, picks
        if work.is_true[node]:
            depth -= 1
        elif node < form.literals:
            weight *= work.rough[node]
            _set_unit(form, work, node // 2, 1.0 - node % 2)
            _refresh(form, work)
        else:
            below = _needed_input(form, work, node)
            if below == NO_NODE:
                _open_pick(form, boosts, work, node, picks)
                is_steered = work.leads_to_goal[node] and not work.is_true[goal]
                below, ratio = _pick(rng, form, work, picks, is_steered)
                weight, picks = weight * ratio, picks + 1
            depth += 1
            work.path[depth] = below
    return weight, picks


@inline_jit
def _needed_input(form: NormalForm, work: Workspace, gate: int) -> int:
    """If the gate needs all the inputs that can be true, the least likely, else NO_NODE."""
    possible, least, rarest = 0, np.inf, NO_NODE
    for edge in range(form.first_input[gate], form.first_input[gate + 1]):
        node = form.inputs[edge]
        possible += work.rough[node] > 0
        if 0 < work.rough[node] < least and not work.is_true[node]:
            least, rarest = work.rough[node], node
    return rarest if possible == form.thresholds[gate] else NO_NODE


@inline_jit
def _open_pick(form: NormalForm, boosts: Floats, work: Workspace, gate: int, pick: int) -> None:
    """Record the inputs that are still undecided, with their shares of this pick."""
    first = end = work.first_open[pick]
    total = 0.0
    for edge in range(form.first_input[gate], form.first_input[gate + 1]):
        node = form.inputs[edge]
        if work.rough[node] > 0 and not work.is_true[node]:
            work.edges[end], work.shares[end, GUIDED_SHARE] = edge, boosts[edge] * work.rough[node]
            total += work.shares[end, GUIDED_SHARE]
            end += 1
    work.first_open[pick + 1] = end
    for row in range(first, end):
        guided = work.shares[row, GUIDED_SHARE] / total
        work.shares[row, SHARE] = (1 - DEFENSIVE_SHARE) * guided + DEFENSIVE_SHARE / (end - first)
        work.shares[row, GUIDED_SHARE], work.shares[row, IS_PICKED] = guided, 0.0


@inline_jit
def _pick(
    rng: Generator, form: NormalForm, work: Workspace, pick: int, is_steered: bool
) -> tuple[int, float]:
    """An input, by reservoir sampling, and the likelihood ratio of having steered the pick."""
    first, end = work.first_open[pick], work.first_open[pick + 1]
    total, chosen, chance, threshold = 0.0, first, 1.0, 0.0
    for row in range(first, end):
        odds = work.shares[row, SHARE]
        if is_steered and work.leads_to_goal[form.inputs[work.edges[row]]]:
            odds = (odds + 1) / DEFENSIVE_SHARE
        total += odds
        if total > threshold:
            chosen, chance, threshold = row, odds, total / rng.random()
    work.shares[chosen, IS_PICKED] = 1.0
    return form.inputs[work.edges[chosen]], work.shares[chosen, SHARE] * total / chance


@inline_jit
def _share_of_true_inputs(form: NormalForm, work: Workspace, pick: int) -> float:
    share = 0.0
    for row in range(work.first_open[pick], work.first_open[pick + 1]):
        share += work.shares[row, SHARE] * work.is_true[form.inputs[work.edges[row]]]
    return share


@inline_jit
def _draw_the_rest(rng: Generator, form: NormalForm, work: Workspace) -> None:
    """Settle every unit and every gate. The rough probabilities are not needed any more."""
    for failed in range(0, form.literals, 2):
        has_failed = rng.random() < work.rough[failed]
        work.is_true[failed], work.is_true[failed + 1] = has_failed, not has_failed
    for gate in range(form.literals, len(form.thresholds)):
        work.is_true[gate] = _is_true(form, work, gate)


@inline_jit
def _set_unit(form: NormalForm, work: Workspace, unit: int, probability: float) -> None:
    work.rough[2 * unit], work.rough[2 * unit + 1] = probability, 1 - probability
    work.is_true[2 * unit], work.is_true[2 * unit + 1] = probability == 1, probability == 0
    for place in range(form.first_parent[2 * unit], form.first_parent[2 * unit + 2]):
        work.is_stale[form.parents[place]] = True


@inline_jit
def _refresh(form: NormalForm, work: Workspace) -> None:
    for gate in range(form.literals, len(form.thresholds)):
        if work.is_stale[gate]:
            rough, is_true = _rough_probability(form, work, gate), _is_true(form, work, gate)
            if rough != work.rough[gate] or is_true != work.is_true[gate]:
                for place in range(form.first_parent[gate], form.first_parent[gate + 1]):
                    work.is_stale[form.parents[place]] = True
            work.rough[gate], work.is_true[gate], work.is_stale[gate] = rough, is_true, False


@inline_jit
def _is_true(form: NormalForm, work: Workspace, gate: int) -> bool:
    count = 0
    for edge in range(form.first_input[gate], form.first_input[gate + 1]):
        count += work.is_true[form.inputs[edge]]
    return bool(count >= form.thresholds[gate])


@inline_jit
def _rough_probability(form: NormalForm, work: Workspace, gate: int) -> float:
    """That enough inputs are true, if they were independent."""
    threshold, at_least, end = form.thresholds[gate], work.at_least, form.first_input[gate + 1]
    for count in range(threshold + 1):
        at_least[count] = count == 0
    for seen, edge in enumerate(range(form.first_input[gate], end), 1):
        chance = work.rough[form.inputs[edge]]
        # Only the counts that can have been reached, and from which the threshold still can be.
        for count in range(min(seen, threshold), max(threshold - (end - edge), 0), -1):
            at_least[count] += chance * (at_least[count - 1] - at_least[count])
    return float(at_least[threshold])


@inline_jit
def _mark_ancestors(form: NormalForm, marks: Flags, goal: int) -> None:
    for node in range(len(marks)):
        marks[node] = node == goal
        for edge in range(form.first_input[node], form.first_input[node + 1]):
            marks[node] |= marks[form.inputs[edge]]
