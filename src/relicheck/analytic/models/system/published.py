"""The textbook shortcuts: independent repair, and the simplified formulas of IEC 61508-6.

Independent repair gives every unit a crew of its own. For a group of N like channels of which M
must work, with rates λ_DU hidden and λ_DD detected, a test interval T and a repair time MTTR, let

    t_i = (λ_DU / λ) T / (i + 1) + MTTR,    λ_own = (1 - β) λ_DU + (1 - β_D) λ_DD.

Then t_1 is the standard's t_CE and t_2 its t_GE. The average probability of failure on demand is
N λ t_1 if M = N, and otherwise

    PFD = N! / (M - 1)! Π_{i ≤ N - M + 1} λ_own t_i + β λ_DU (T/2 + MTTR) + β_D λ_DD MTTR.

The formulas for 1oo1, 1oo2, 2oo2, 2oo3 and 1oo3 are cases of this. Groups in series add up.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from relicheck.analytic.contract import Request, Solution, Table
from relicheck.analytic.distributions import EVALUATION_ERROR, Exponential, distribution
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.models.system import notes, tables
from relicheck.analytic.models.system.analysis import Analysis
from relicheck.analytic.models.system.by_modules import ByModules
from relicheck.analytic.models.system.evaluation import LONG_RUN, Complements, complements
from relicheck.analytic.models.system.parts import joins_all
from relicheck.analytic.models.system.series import causes_of
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.models.system import System
from relicheck.scenarios.repairable import Repairable, structure_of

MAX_FAILURES_PER_INTERVAL = 0.1  # λT, up to which the first-order formulas are commonly trusted
BY_FORMULA = ("unavailability", "availability", "annual_downtime", "mean_down_time")
INDEPENDENT_REPAIR = "independent repair"


def solve(scenario: System, request: Request) -> Solution:
    blocks = tuple(block.model_copy(update={"crews": None}) for block in scenario.unit)
    plant = scenario.model_copy(update={"crews": None, "unit": blocks})
    groups = _voted_groups(plant)
    formula = partial(_unavailability, plant, groups, request.accuracy) if groups else None
    solution = Analysis(scenario, request, plant, formula).solution()
    is_used = groups and not solution.measures.keys().isdisjoint(BY_FORMULA)
    said = [*_conditions(plant, groups if is_used else {}), *_overload(solution), *solution.notes]
    if not solution.tables:
        return replace(solution, notes=tuple(said))
    precise = Analysis(scenario, replace(request, method="precise", tables=False)).solution()
    votes = {plant.unit[n].name: f"{needed}oo{plant.unit[n].count}" for n, needed in groups.items()}
    rows = [
        {"blocks": [name], "scope": LONG_RUN, "method": f"IEC 61508-6, {vote}", "modules": 1}
        for name, vote in votes.items()
        if is_used
    ]
    shown = {"shortcuts": _comparison(solution, precise, sorted(set(votes.values())))}
    shown["methods"] = [*rows, *solution.tables["methods"]]
    return replace(solution, tables={**solution.tables, **shown}, notes=tuple(said))


def pfd(block: Block, needed: int) -> float:
    """A life that is not exponential enters by its mean."""
    assert block.life
    assert block.test
    rate, interval = 1 / distribution(block.life).mean, block.test.interval
    mttr = distribution(block.repair).mean if block.repair else 0
    hidden, detected = (1 - block.diagnostic_coverage) * rate, block.diagnostic_coverage * rate
    if needed == block.count:
        return block.count * (hidden * interval / 2 + rate * mttr)
    beta_detected = block.beta if block.beta_detected is None else block.beta_detected
    own = (1 - block.beta) * hidden + (1 - beta_detected) * detected
    independent = math.prod(
        (block.count - i + 1) * own * (hidden / rate * interval / (i + 1) + mttr)
        for i in range(1, block.count - needed + 2)
    )
    return (
        independent + block.beta * hidden * (interval / 2 + mttr) + beta_detected * detected * mttr
    )


def _voted_groups(plant: Repairable) -> dict[int, int]:
    """The tested blocks without standby that are up or down as a whole, and the units needed."""
    needs = defaultdict(set)
    for gate in FaultTree(structure_of(plant)).gates.values():
        for number in gate.units:
            count = plant.unit[number].count
            is_whole = count == 1 or (gate.rule == "vote" and (gate.k == 1 or gate.n == count))
            needs[number].add(max(count - gate.k + 1, 1) if is_whole else 0)
    return {
        number: min(needed)
        for number, needed in sorted(needs.items())
        if len(needed) == 1 and min(needed) and not joins_all(plant)
        if plant.unit[number].test and not plant.unit[number].running
    }


def _unavailability(plant: Repairable, groups: Mapping[int, int], accuracy: float) -> Complements:
    """A group in series with all else adds its PFD. Any other is an event of that probability."""
    in_series, total, blocks = _in_series(plant, groups), 0.0, list(plant.unit)
    for number, needed in groups.items():
        block, value = blocks[number], min(pfd(blocks[number], needed), 1)
        total += value if number in in_series else 0
        each = 0 if number in in_series else _unit_probability(value, block.count, needed)
        blocks[number] = Block(
            name=block.name, count=block.count, needed=block.needed, probability=each
        )
    rest = plant.model_copy(update={"unit": tuple(blocks)})
    others = ByModules(rest, FaultTree(structure_of(plant)), accuracy).unavailability().down
    value = min(total + others.value, 1)
    return complements(
        np.array([value, 1 - value]), np.full(2, others.error + EVALUATION_ERROR * value)
    )


def _unit_probability(group: float, count: int, needed: int) -> float:
    """That with which independent units leave their group down with the probability given."""
    return float(special.betaincinv(count - needed + 1, needed, group))


def _in_series(plant: Repairable, groups: Mapping[int, int]) -> set[int]:
    names, gates, _ = causes_of(structure_of(plant))
    alone = {
        gates[n].inputs[0]
        for n in names
        if n in gates and len(gates[n].inputs) == 1 and gates[n].type in ("and", "atleast")
    }
    return {number for number in groups if plant.unit[number].name in {*names, *alone}}


def _conditions(plant: Repairable, groups: Mapping[int, int]) -> Iterator[str]:
    """Where the formulas are used beyond what they were made for."""
    beyond = defaultdict(list)
    for block in (plant.unit[number] for number in groups):
        assert block.life
        assert block.test
        life = distribution(block.life)
        if not isinstance(life, Exponential):
            beyond["assume a constant failure rate, and take 1 / mean life"].append(block.name)
        if block.test.interval > MAX_FAILURES_PER_INTERVAL * life.mean:
            limit = f"below {MAX_FAILURES_PER_INTERVAL}"
            beyond[f"assume that rate × test interval is {limit}, which fails"].append(block.name)
        if block.diagnostic_coverage and not block.repair:
            beyond["take a detected failure without mttr as repaired at once"].append(block.name)
    for assumption, names in beyond.items():
        yield f"The formulas of IEC 61508-6 {assumption} for {notes.listed(names)}."
    parallel = [plant.unit[n].name for n in sorted(set(groups) - _in_series(plant, groups))]
    if len(parallel) > 1:
        yield (
            f"The averages of {notes.listed(parallel)} are multiplied as if independent. That "
            "understates PFDavg where redundant blocks are tested together."
        )


def _overload(solution: Solution) -> Iterator[str]:
    measures = solution.measures.items()
    if any(name.startswith("crew_utilization") and value > 1 for name, (value, _) in measures):
        yield "Independent repair does more work than the crews could: crew_utilization is above 1."


def _comparison(published: Solution, precise: Solution, votes: list[str]) -> Table:
    rows = []
    for name, (value, _) in published.measures.items():
        exact = precise.measures[name].value if name in precise.measures else None
        is_formula = votes and name in BY_FORMULA
        rows.append(
            {
                "measure": name,
                "published": value,
                "precise": exact,
                "difference": None if exact is None else tables.difference(value, exact),
                "formula": f"IEC 61508-6, {', '.join(votes)}" if is_formula else INDEPENDENT_REPAIR,
            }
        )
    return rows
