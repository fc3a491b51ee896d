"""The Markov chain for model checkers: in the PRISM language, and in Storm's explicit DRN format.

Both label the failed states "failed" and "cut_1", "cut_2", ..., and reward the time outside them.
"""

import json
from collections.abc import Iterator

from relicheck.analytic.contract import Method
from relicheck.analytic.repairable.coxian_chain import CoxianChain, Explicit
from relicheck.present.export.prism import Program, literal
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
    queries = {
        "unavailability": '// S=? [ "failed" ]',
        "unreliability": f'{within} "failed" ]',
        "mttf": '// R=? [ F "failed" ]',
    }
    for measure, value in chain.values.items():
        yield f"{queries[measure]} is {measure}: {number(value)}"
    for k, measure in enumerate(map(chain.graph.system.tree.measure, chain.cut_sets), start=1):
        yield f'{within} "cut_{k}" ] is {json.dumps(measure)[1:-1]}'
    yield from (f"// {note}" for note in notes(chain))


def drn(chain: Explicit) -> Iterator[str]:
    """Storm's explicit format."""
    working, states = chain.working, chain.working + len(chain.cut_sets)
    yield from ("@type: CTMC", "@parameters", "", "@reward_models", "time")
    yield from ("@nr_states", str(states), "@nr_choices", str(states), "@model")
    for state in range(states):
        cuts = [f"cut_{k}" for k in chain.cut_sets[state - working]] if state >= working else None
        labels = ["[1]"] if cuts is None else ["[0] failed", *cuts]
        labels += ["init"] * (state == chain.start)
        targets = _targets(chain, state)
        yield f"state {state} !{sum(targets.values())!r} {' '.join(labels)}"
        yield "\taction 0 [0]"
        yield from (f"\t\t{target} : {rate!r}" for target, rate in targets.items())


def prism(chain: CoxianChain) -> Iterator[str]:
    """A short program up to the first failure, and past it one command for each state."""
    if not chain.graph.past_failure:
        yield from Program(chain).lines()
        return
    explicit, names = chain.explicit(), chain.graph.system.names
    working, states, described = explicit.working, len(explicit.origins), list(chain.graph.states)
    yield from ("", "ctmc", "", "module plant", f"  s : [0..{states - 1}] init {explicit.start};")
    for state, origin in enumerate(explicit.origins.tolist()):
        down = {name: k for name, k in zip(names, described[origin].down, strict=True) if k}
        updates = (
            f"{rate!r} : (s'={target})" for target, rate in _targets(explicit, state).items()
        )
        yield f"  [] s={state} -> {' + '.join(updates)}; // down: {json.dumps(down)}"
    yield from ("endmodule", "", f'label "failed" = s>={working};')
    yield from ("", 'rewards "time"', f"  s<{working} : 1;", "endrewards")


def _targets(chain: Explicit, state: int) -> dict[int, float]:
    """The rates out of a state. An absorbing one loops to itself."""
    rates = chain.rates
    row = slice(*rates.indptr[state : state + 2]) if state < rates.shape[0] else slice(0)
    targets = dict(zip(rates.indices[row].tolist(), rates.data[row].tolist(), strict=True))
    return targets or {state: 1.0}
