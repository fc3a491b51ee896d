"""A system for other tools: its fault tree, and its state graph and chain on past failure."""

import math

from relicheck.analytic.contract import Exporter, Method, Request
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.models.system.analysis import Analysis
from relicheck.analytic.repairable.coxian_chain import (
    MEASURES,
    CoxianChain,
    closest_chain,
    require_exportable,
)
from relicheck.analytic.repairable.state_graph import explore
from relicheck.analytic.repairable.system import system_of
from relicheck.scenarios.models.system import System, measures_of
from relicheck.scenarios.repairable import structure_of


def _chain(scenario: System, method: Method) -> CoxianChain:
    """Under `published`, times that are not exponential are matched in two moments."""
    require_exportable(system := system_of(scenario))
    graph = explore(system, past_failure=True)
    names = frozenset(MEASURES).intersection(measures_of(scenario, MEASURES))
    solved = Analysis(scenario, Request(measures=names, tables=False)).solution().measures
    wanted = {name: solved[name].value for name in MEASURES if name in names and name in solved}
    return closest_chain(graph, scenario.horizon or math.inf, Request(method), wanted)


EXPORTER: Exporter[System] = Exporter(
    fault_tree=lambda scenario: FaultTree(structure_of(scenario)),
    state_graph=lambda scenario: explore(system_of(scenario), past_failure=True),
    chain=_chain,
)
