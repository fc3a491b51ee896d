"""The Markov chain for model checkers: in the PRISM language, and in Storm's explicit DRN format.

Both label the failed states "failed" and "cut_1", "cut_2", ..., and reward the time before them.
"""

import json
from collections.abc import Iterator

from scipy import sparse

from relicheck.analytic.contract import Method
from relicheck.analytic.repairable.coxian_chain import CoxianChain
from relicheck.present.export.prism import literal
from relicheck.present.formatting import number, percent
from relicheck.scenarios.base import Scenario


def notes(chain: CoxianChain) -> Iterator[str]:
    """What the user should know before relying on the chain."""
    if chain.difference:
        yield (
            f"This chain's numbers differ by up to {percent(chain.difference, 2)} from those of "
            "`relicheck solve`: no Markov chain that was tried follows these laws more closely."
        )


def heading(scenario: Scenario, method: Method, chain: CoxianChain) -> Iterator[str]:
    """The comments that open either format, with the query for each measure."""
    if scenario.title:
        yield f"// {json.dumps(scenario.title)}"
    unit = f", with time in {json.dumps(scenario.time_unit)}" if scenario.time_unit else ""
    yield f"// Written by relicheck, method {method}{unit}."
    within = f"// P=? [ F<={literal(chain.horizon)}"
    yield f'{within} "failed" ] is unreliability: {number(chain.values["unreliability"])}'
    yield f'// R=? [ F "failed" ] is mttf: {number(chain.values["mttf"])}'
    for k, measure in enumerate(map(chain.graph.system.tree.measure, chain.cut_sets), start=1):
        yield f'{within} "cut_{k}" ] is {json.dumps(measure)[1:-1]}'
    yield from (f"// {note}" for note in notes(chain))


def drn(rates: sparse.csr_array, cut_sets: list[list[int]]) -> Iterator[str]:
    """Storm's explicit format, from the rates out of working states and the failed ones' labels."""
    working = rates.shape[0]
    states = working + len(cut_sets)
    yield from ("@type: CTMC", "@parameters", "", "@reward_models", "time")
    yield from ("@nr_states", str(states), "@nr_choices", str(states), "@model")
    for state in range(working):
        row = slice(*rates.indptr[state : state + 2])
        targets = dict(zip(rates.indices[row].tolist(), rates.data[row].tolist(), strict=True))
        yield from _state(state, targets, "[1]" if state else "[1] init")
    for state, numbers in enumerate(cut_sets, start=working):
        yield from _state(state, {}, " ".join(["[0] failed", *(f"cut_{k}" for k in numbers)]))


def _state(state: int, targets: dict[int, float], labels: str) -> Iterator[str]:
    targets = targets or {state: 1.0}  # an absorbing state loops to itself
    yield f"state {state} !{sum(targets.values())!r} {labels}"
    yield "\taction 0 [0]"
    yield from (f"\t\t{target} : {rate!r}" for target, rate in targets.items())
