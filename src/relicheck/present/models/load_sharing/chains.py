"""The Markov chain for model checkers: in the PRISM language, and in Storm's explicit DRN format.

Both label the failed states "failed" and "cut_1", "cut_2", ..., and reward the time before them.
"""

import json
from collections.abc import Callable, Iterator

from scipy import sparse

from relicheck.analytic.contract import Method
from relicheck.analytic.models.load_sharing.answers import PROMISE
from relicheck.analytic.models.load_sharing.chain import build
from relicheck.analytic.models.load_sharing.portable import Portable, portable
from relicheck.present.blocks import number, percent
from relicheck.present.contract import Document
from relicheck.present.models.load_sharing.prism import literal, program
from relicheck.scenarios.models.load_sharing import LoadSharing


def as_prism(scenario: LoadSharing, method: Method) -> Document:
    return _document(scenario, method, lambda chain: program(chain.graph.system, chain.clocks))


def as_drn(scenario: LoadSharing, method: Method) -> Document:
    return _document(scenario, method, _explicit)


def _document(
    scenario: LoadSharing, method: Method, body: Callable[[Portable], Iterator[str]]
) -> Document:
    chain = portable(scenario, method)
    notes = []
    if chain.difference > PROMISE:
        notes.append(
            f"This chain's numbers differ by up to {percent(chain.difference, 2)} from those of "
            "`relicheck solve`: no Markov chain that was tried follows these laws more closely."
        )
    comments = [f"// {line}".rstrip() for line in (*_heading(chain, method), *notes)]
    return Document("\n".join([*comments, *body(chain), ""]), tuple(notes))


def _heading(chain: Portable, method: Method) -> Iterator[str]:
    system = chain.graph.system
    scenario = system.scenario
    if scenario.title:
        yield json.dumps(scenario.title)
    unit = f", with time in {json.dumps(scenario.time_unit)}" if scenario.time_unit else ""
    yield f"Written by relicheck, method {method}{unit}."
    within = f"F<={literal(scenario.horizon)}"
    yield f'P=? [ {within} "failed" ] is unreliability: {number(chain.values["unreliability"])}'
    yield f'R=? [ F "failed" ] is mttf: {number(chain.values["mttf"])}'
    for place, cut_set in enumerate(system.cut_sets, start=1):
        yield f'P=? [ {within} "cut_{place}" ] is {json.dumps(system.measure(cut_set))[1:-1]}'


def _explicit(chosen: Portable) -> Iterator[str]:
    graph = chosen.graph
    chain = build(graph, chosen.clocks, graph.ends)
    rates = sparse.hstack([chain.rates, chain.exits[:, 1:]], format="csr")
    rates.sort_indices()
    # A label that no state carries does not exist, so cut sets that cannot occur get a state too.
    cut_sets = graph.system.cut_sets
    ends = [*dict.fromkeys([*graph.ends, *cut_sets])]
    states = chain.size + len(ends)
    yield from ("@type: CTMC", "@parameters", "", "@reward_models", "time")
    yield from ("@nr_states", str(states), "@nr_choices", str(states), "@model")
    for state in range(chain.size):
        row = slice(*rates.indptr[state : state + 2])
        steps = dict(zip(rates.indices[row].tolist(), rates.data[row].tolist(), strict=True))
        yield from _state(state, steps, "[1]" if state else "[1] init")
    minimal = {down: [place] for place, down in enumerate(cut_sets, start=1)}
    for state, down in enumerate(ends, start=chain.size):
        within = minimal.get(down) or [
            place for cut_set, [place] in minimal.items() if all(map(int.__le__, cut_set, down))
        ]
        yield from _state(state, {}, " ".join(["[0] failed", *(f"cut_{k}" for k in within)]))


def _state(state: int, steps: dict[int, float], labels: str) -> Iterator[str]:
    steps = steps or {state: 1.0}
    yield f"state {state} !{sum(steps.values())!r} {labels}"
    yield "\taction 0 [0]"
    yield from (f"\t\t{target} : {rate!r}" for target, rate in steps.items())
