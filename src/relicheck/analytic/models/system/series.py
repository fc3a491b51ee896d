"""A system as a series of independent subsystems, up to its first failure.

The reliability of such a series is the product of theirs. Until the system fails nothing has
stopped, and no unit whose failure is fatal has been repaired, so those join no modules here.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from relicheck.analytic.distributions import distribution
from relicheck.analytic.fault_tree.block_diagram import as_gates
from relicheck.analytic.models.system.parts import split
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.repairable import Repairable, structure_of
from relicheck.scenarios.structure import Gate, Structure


class Causes(NamedTuple):
    """The blocks and gates of which any one takes the system down, and all gates by name."""

    names: list[str]
    gates: Mapping[str, Gate]
    # The blocks that are up or down as a whole, each with the units that it needs.
    voted: Mapping[str, int]


def causes_of(structure: Structure) -> Causes:
    counts, voted = structure.counts, structure.voted
    if structure.needed == sum(counts.values()) or not (
        structure.needed or structure.top or structure.diagram
    ):
        return Causes(list(counts), {}, voted)
    if structure.needed:
        fatal = sum(counts.values()) - structure.needed + 1
        given = [Gate.model_construct(name="", type="atleast", inputs=tuple(counts), count=fatal)]
    else:
        given = list(structure.gates) or as_gates(structure.links(), counts)
    gates, reached = {gate.name: gate for gate in given}, [structure.top or ""]
    names, seen = [], set(reached)
    for name in reached:  # which grows
        if name in gates and _is_disjunction(gates[name], structure):
            reached += (new := [below for below in gates[name].inputs if below not in seen])
            seen.update(new)
        else:
            names.append(name)
    return Causes(names, gates, voted)


def _is_disjunction(gate: Gate, structure: Structure) -> bool:
    has_one_input = sum(map(structure.inputs_of, gate.inputs)) == 1
    return gate.type == "or" or gate.count == 1 or (gate.type == "and" and has_one_input)


def _may_go_unseen(block: Block) -> bool:
    """Whether a test may restore a unit at the instant of its failure, before that counts."""
    is_fixed = block.life and distribution(block.life).point_mass()
    return bool(block.test and not block.repair and (block.test.first == 0 or is_fixed))


class Series:
    """`factors` has, for each subsystem, the names of its blocks and gates."""

    def __init__(self, plant: Repairable) -> None:
        self._causes = causes_of(structure_of(plant))
        direct = set(self._causes.names)
        blocks = tuple(self._until_failure(block, block.name in direct) for block in plant.unit)
        self._plant = plant.model_copy(update={"unit": blocks, "stop_when_down": False})
        self._numbers = {block.name: number for number, block in enumerate(blocks)}
        self._ranks = {name: rank for rank, name in enumerate(self._causes.names)}
        self.factors = self._connected()

    def subsystem(self, names: Iterable[str]) -> Repairable:
        """The plant of the blocks and gates of some factors."""
        names, (_, gates, voted) = list(names), self._causes
        numbers = sorted(self._numbers[name] for name in names if name in self._numbers)
        blocks = [self._plant.unit[number] for number in numbers]
        if len(blocks) == len(self._numbers):
            return self._plant
        causes = sorted(
            (name for name in names if name in self._ranks), key=self._ranks.__getitem__
        )
        own = [gates[name] for name in sorted(names) if name in gates]
        top = "|" * (1 + max(map(len, names)))  # longer than any name, so that it is none of them
        own.append(Gate.model_construct(name=top, type="or", inputs=tuple(causes)))
        # Under a gate `running` implies a vote, which a block under the plant's `needed` lacks.
        unanimous = {block.name: block.count for block in blocks if block.running}
        votes = unanimous | dict(voted)
        units = tuple(b.model_copy(update={"needed": votes.get(b.name)}) for b in blocks)
        structure = {"needed": None, "diagram": None, "top": top, "gate": tuple(own)}
        return self._plant.model_copy(update={"unit": units, **structure})

    def _until_failure(self, block: Block, is_cause: bool) -> Block:
        is_fatal = is_cause and self._causes.voted.get(block.name, block.count) == block.count
        has_shocks = block.count > 1 and (block.beta or block.beta_detected)
        if not is_fatal or (block.test and (has_shocks or block.running or _may_go_unseen(block))):
            return block
        changes = {"repair": None, "crews": None, "test": None, "beta_detected": None}
        return block.model_copy(update=changes | {"diagnostic_coverage": 0})

    def _connected(self) -> list[list[str]]:
        """The causes, each with all that gates and modules join to it."""
        links = [(name, below) for name, gate in self._gates_below() for below in gate.inputs]
        for first, *others in split(self._plant):
            links += [(self._plant.unit[first].name, self._plant.unit[n].name) for n in others]
        neighbours = defaultdict(list)
        for one, other in links:
            neighbours[one].append(other)
            neighbours[other].append(one)
        factors, seen = [], set()
        for cause in (name for name in self._causes.names if name not in seen):
            factors.append(factor := [cause])
            seen.add(cause)
            for name in factor:  # which grows
                factor += (new := [*dict.fromkeys(n for n in neighbours[name] if n not in seen)])
                seen.update(new)
        return factors

    def _gates_below(self) -> Iterable[tuple[str, Gate]]:
        """Those among the causes or under them."""
        gates = self._causes.gates
        found = {name: gates[name] for name in self._causes.names if name in gates}
        for name in (pending := list(found)):  # which grows
            new = {n: gates[n] for n in gates[name].inputs if n in gates and n not in found}
            found |= new
            pending += new
        return found.items()


def is_monotone(plant: Repairable) -> bool:
    """Whether it stays down once it is down, so that unreliability is unavailability."""
    is_restored = any(block.repair or block.test for block in plant.unit)
    is_coherent = all(gate.type not in ("not", "xor") for gate in plant.gate)
    return not is_restored and (is_coherent or not any(block.life for block in plant.unit))
