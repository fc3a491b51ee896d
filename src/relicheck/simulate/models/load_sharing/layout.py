"""A scenario as the arrays that the kernels read."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.draws import pack
from relicheck.simulate.models.load_sharing.rules import Rules, UnitSet

Ints = NDArray[np.int64]


class Layout(NamedTuple):
    # By unit.
    kinds: Ints
    lives: Floats
    repairs: Floats
    # Gate g has the inputs from first_input[g] up to first_input[g + 1].
    thresholds: Ints
    first_input: Ints
    inputs: Ints
    # By the number of units down, where no load applies.
    usual_speeds: Floats
    # Speeds by kind, with a row for each of the `loads`.
    # The loads with d units down are those from first_load[d] up to first_load[d + 1].
    speeds: Floats
    first_load: Ints
    loads: Ints
    # By cut set: pairs of a kind and its number of units, padded with zeros.
    cuts: Ints
    crews: int
    common_cause: float
    repair_keeps: float


def lay_out(scenario: LoadSharing, cuts: Sequence[UnitSet] = ()) -> Layout:
    rules = Rules(scenario)
    kinds = np.repeat(np.arange(len(rules.counts), dtype=np.int64), rules.counts)
    loads = sorted(rules.loads, key=sum)
    return Layout(
        kinds=kinds,
        lives=pack(unit.life for unit in scenario.unit)[kinds],
        repairs=pack(unit.repair for unit in scenario.unit)[kinds],
        thresholds=_ints([gate.threshold for gate in rules.gates]),
        first_input=_ints([0, *itertools.accumulate(len(gate.inputs) for gate in rules.gates)]),
        inputs=_ints([node for gate in rules.gates for node in gate.inputs]),
        usual_speeds=np.array([rules.usual_speed(down) for down in range(rules.size + 1)]),
        speeds=np.array([*map(rules.speeds, loads)], dtype=float).reshape(-1, len(rules.counts)),
        first_load=_ints(np.searchsorted([sum(load) for load in loads], range(rules.size + 2))),
        loads=_ints(loads).reshape(-1, len(rules.counts)),
        cuts=_members(cuts),
        crews=min(scenario.crews or rules.size, rules.size),
        common_cause=float(scenario.reality.common_cause),
        repair_keeps=float(scenario.reality.repair_keeps),
    )


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)


def _members(cuts: Sequence[UnitSet]) -> Ints:
    pairs = [[(kind, count) for kind, count in enumerate(cut) if count] for cut in cuts]
    members = np.zeros((len(cuts), max(map(len, pairs), default=0), 2), np.int64)
    for row, cut in zip(members, pairs, strict=True):
        row[: len(cut)] = cut
    return members
