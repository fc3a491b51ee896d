"""One true Markov chain for all the measures, as other tools need it.

The precise method works with signed rates and fits each measure on its own, and no model checker
takes that. So Markov chains of growing size are held against its answers, and the first that
matches them is chosen, or else the closest.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from relicheck.analytic import markov
from relicheck.analytic.contract import Method, Request, Value
from relicheck.analytic.markov import transient
from relicheck.analytic.models.load_sharing import clocks as choices
from relicheck.analytic.models.load_sharing import solve
from relicheck.analytic.models.load_sharing.ages import needs_within
from relicheck.analytic.models.load_sharing.answers import COSTLY
from relicheck.analytic.models.load_sharing.chain import Clocks, build, size
from relicheck.analytic.models.load_sharing.graph import Graph, explore
from relicheck.analytic.models.load_sharing.system import System
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.load_sharing import LoadSharing

MEASURES = frozenset({"unreliability", "mttf"})


class Portable(NamedTuple):
    graph: Graph
    # Coxian laws, which start in their first phase.
    clocks: Clocks
    # What this chain gives, and the greatest relative difference from what the method gives.
    values: Mapping[str, float]
    difference: float


def portable(scenario: LoadSharing, method: Method) -> Portable:
    request = Request(method, measures=MEASURES, tables=False)
    aims = solve(scenario, request).measures
    graph = explore(System(scenario))
    given = method == "published"
    whole = needs_within(graph, math.inf)
    if clocks := choices.published(graph) if given else choices.exact(graph, whole):
        return Portable(graph, clocks, {name: aims[name].value for name in aims}, 0.0)
    found = []
    for clocks in _candidates(graph, request.accuracy):
        found.append(_judge(graph, clocks, aims, request.accuracy))
        if found[-1].difference <= request.accuracy or size(graph, clocks).transitions > COSTLY:
            break
    return min(found, key=lambda chain: chain.difference)


def _candidates(graph: Graph, accuracy: float) -> Iterator[Clocks]:
    # For a narrow law, a long Erlang law is better than any short fit.
    with contextlib.suppress(InputError):
        if size(graph, clocks := choices.published(graph)).transitions <= COSTLY:
            yield clocks
    early, whole = (needs_within(graph, end) for end in (graph.system.scenario.horizon, math.inf))
    needs = [
        (law, ages._replace(reach=math.inf))
        for (law, _), (_, ages) in zip(whole, early, strict=True)
    ]
    for fits in choices.refinements(graph, needs, accuracy / 100, markov=True):
        yield [fit.law for fit in fits]


def _judge(graph: Graph, clocks: Clocks, aims: Mapping[str, Value], accuracy: float) -> Portable:
    chain = build(graph, clocks, ())
    absorbed = transient.absorbed(chain, graph.system.scenario.horizon, accuracy / 100)
    values = {
        "unreliability": float(absorbed.curves[-1, 0]),
        "mttf": math.inf if graph.safe_state() else markov.mean_time(chain, accuracy / 100).value,
    }
    pairs = [sorted([value, aims[name].value]) for name, value in values.items()]
    difference = max(1 - low / high if low < high else 0 for low, high in pairs)
    return Portable(graph, clocks, values, difference)
