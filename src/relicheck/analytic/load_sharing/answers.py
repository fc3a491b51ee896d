"""Solving the chain under a method: once where the phases are given, and until it settles where
they are fitted.

The error of a fitted answer is how far the last three fits differ. Each fit is clearly better than
the one before, so that is mostly the error of the coarsest of the three.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicheck.analytic.laws import Floats
from relicheck.analytic.load_sharing import clocks as choices
from relicheck.analytic.load_sharing.chain import Clocks, size
from relicheck.analytic.load_sharing.graph import Graph
from relicheck.analytic.phase_type_target import corners
from relicheck.analytic.solution import Request

# A law's fit is left alone once its misfit is this share of the accuracy asked for.
GOOD_FIT = 1e-3
COMPARED = 3


class Reading(NamedTuple):
    """Several quantities. The last row holds the answers, and any before it lead up to them."""

    values: Floats
    errors: Floats


class Answer(NamedTuple):
    reading: Reading
    clocks: Clocks
    states: int


def answer(
    graph: Graph, horizon: float, request: Request, read: Callable[[Clocks], Reading]
) -> Answer:
    """What `read` gives for the laws of this system, as far as they matter within `horizon`."""
    given = request.method == "published"
    clocks = choices.published(graph) if given else choices.exact(graph, horizon)
    if clocks is not None:
        return Answer(read(clocks), clocks, round(size(graph, clocks).states))

    # At a corner the error falls only as a power of the number of phases, so more is still to come.
    caution = 2 if any(law and corners(law) for law in choices.pool_laws(graph.system)) else 1
    history: list[Floats] = []
    for clocks in choices.refinements(graph, horizon, GOOD_FIT * request.accuracy, markov=False):
        values, errors = read(clocks)
        history.append(values[-1])
        errors = errors + caution * np.ptp(history[-COMPARED:], axis=0)
        if len(history) < COMPARED:
            errors = errors + np.abs(values[-1])
        if (errors <= request.accuracy * np.abs(values[-1])).all():
            break
    assert clocks is not None
    return Answer(Reading(values, errors), clocks, round(size(graph, clocks).states))
