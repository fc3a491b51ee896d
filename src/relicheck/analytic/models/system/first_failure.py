"""Unreliability and mean time to failure, from those of the subsystems in series.

A subsystem that is never restored stays down, so its unreliability is its unavailability. Any other
needs the joint chain of its blocks. The mean time to failure is the integral of the reliability.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import EVALUATION_ERROR, Exponential, distribution
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.models.system.averages import Timeline
from relicheck.analytic.models.system.combination import Combination, groups_in
from relicheck.analytic.models.system.evaluation import Complements, complements
from relicheck.analytic.models.system.mean_life import mean_life
from relicheck.analytic.models.system.memory import Memory, behaviour
from relicheck.analytic.models.system.parts import Parts
from relicheck.analytic.models.system.series import Series, is_monotone
from relicheck.analytic.repairable.first_failure import PATH, PHASES, FirstFailure, Found
from relicheck.analytic.repairable.system import system_of
from relicheck.arrays import Floats
from relicheck.scenarios.repairable import Repairable, structure_of

KEPT_CHAINS = 256  # of one block each
NEARLY_CERTAIN = 0.99  # an unreliability above which its complement has lost too many digits


class Factor(Protocol):
    """A subsystem. Its results are values and errors, with rows unreliability and reliability."""

    def at_horizon(self) -> tuple[Floats, Floats]: ...

    def curve(self, times: Floats) -> tuple[Floats, Floats]: ...

    def may_last_for_ever(self) -> bool: ...


class Unrestored:
    def __init__(self, combination: Combination, accuracy: float) -> None:
        self._combination, self._accuracy = combination, accuracy

    def at_horizon(self) -> tuple[Floats, Floats]:
        return self.curve(np.array([self._combination.plant.horizon]))

    def curve(self, times: Floats) -> tuple[Floats, Floats]:
        timeline = Timeline(self._combination.parts, long_run=False, accuracy=self._accuracy)
        return timeline.at(self._combination.state, times)

    def may_last_for_ever(self) -> bool:
        timeline = Timeline(self._combination.parts, long_run=True, accuracy=self._accuracy)
        return bool(timeline.at(self._combination.state, np.ones(1))[0][1, 0] > 0)

    def methods(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        for part in self._combination.parts:
            yield part.method(long_run=False), part.names


class JointChain:
    def __init__(self, plant: Repairable, accuracy: float) -> None:
        self.solver = FirstFailure(system_of(plant), plant.horizon, accuracy, rough_guide=False)
        self.method = "Markov chain" if _is_exponential(plant) else PHASES

    def at_horizon(self) -> tuple[Floats, Floats]:
        return self._at_horizon

    def curve(self, times: Floats) -> tuple[Floats, Floats]:
        return self.solver.curve(times)

    def may_last_for_ever(self) -> bool:
        return math.isinf(self.mttf.value)

    @cached_property
    def mttf(self) -> Value:
        value, found = self.solver.mttf()
        self._note_method(found)
        return value

    def _note_method(self, found: Found) -> None:
        if found.method and found.method != PHASES:
            self.method = found.method

    @cached_property
    def _at_horizon(self) -> tuple[Floats, Floats]:
        self._note_method(found := self.solver.at_horizon())
        answer = found.answer
        # A curve goes on past the horizon, and so has the test that a mission skips there.
        if (failed := float(answer.values[-1, 0])) > NEARLY_CERTAIN and found.method != PATH:
            return self.curve(np.array([self.solver.horizon]))
        return np.array([[failed], [1 - failed]]), np.full((2, 1), answer.errors[0])


_CHAINS = Memory[JointChain](KEPT_CHAINS)


class Reliability:
    """The product over the subsystems. An unrestored plant gives its own combination as `whole`."""

    def __init__(self, plant: Repairable, accuracy: float, whole: Combination | None) -> None:
        self._accuracy, self._blocks = accuracy, plant.unit
        self._chains: list[tuple[JointChain, Repairable]] = []
        self._fitted = Memory[JointChain]()
        self._unrestored = Unrestored(whole, accuracy) if whole else self._split(Series(plant))
        chains = [chain for chain, _ in self._chains]
        self._factors: list[Factor] = [*filter(None, [self._unrestored]), *chains]

    def unreliability(self) -> Complements:
        values, errors = _product([factor.at_horizon() for factor in self._factors])
        return complements(values[:, 0], errors[:, 0])

    def curve(self, times: Floats) -> tuple[Floats, Floats]:
        found = {factor: factor.curve(times) for factor in set(self._factors)}
        return _product([found[factor] for factor in self._factors])

    def mttf(self) -> Value:
        if len(self._chains) == 1 and not self._unrestored:
            return self._chains[0][0].mttf
        if all(factor.may_last_for_ever() for factor in self._factors):
            return Value(math.inf, 0.0)
        tested = [block for _, plant in self._chains for block in plant.unit if block.test]
        return mean_life(self.curve, self._blocks, tested, self._accuracy)

    def methods(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        if self._unrestored:
            yield from self._unrestored.methods()
        for chain, plant in self._chains:
            yield chain.method, tuple(block.name for block in plant.unit)

    @property
    def notes(self) -> list[str]:
        """A chain that is shared was made for a block of another name."""
        return (
            self._chains[0][0].solver.notes if len(self._factors) == len(self._chains) == 1 else []
        )

    def _split(self, series: Series) -> Unrestored | None:
        """Note the subsystems that need a chain, and give the others as one."""
        others = []
        for names in series.factors:
            plant = series.subsystem(names)
            if goes_by_modules(plant, self._accuracy):
                others += names
            elif len(names) == 1 and len(series.factors) > 1:
                self._chains.append((self._shared_chain(plant), plant))
            else:
                self._chains.append((JointChain(plant, self._accuracy), plant))
        if not others:
            return None
        plant = series.subsystem(others)
        tree, parts = FaultTree(structure_of(plant)), Parts(plant, self._accuracy)
        return Unrestored(
            Combination(plant, tree, parts.of(groups_in(tree, parts))), self._accuracy
        )

    def _shared_chain(self, plant: Repairable) -> JointChain:
        """Only an exact one outlives this solve: fits suit the times that were first asked for."""
        (block,) = plant.unit
        key = behaviour(block), block.needed, plant.crews, plant.horizon, self._accuracy
        memory = _CHAINS if _is_exponential(plant) else self._fitted
        return memory.get(key, partial(JointChain, plant, self._accuracy))


def _is_exponential(plant: Repairable) -> bool:
    times = (time for block in plant.unit for time in (block.life, block.repair) if time)
    return all(isinstance(distribution(time), Exponential) for time in times)


def goes_by_modules(plant: Repairable, accuracy: float) -> bool:
    """Whether it is never restored, and is not one module of dependent units."""
    if not is_monotone(plant):
        return False
    parts = Parts(plant, accuracy)
    return len(parts.groups) > 1 or parts.is_independent(parts.groups[0])


def _product(factors: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The first to fail ends the series, so its unreliability is a sum without differences."""

    def combined(states: Floats) -> Floats:
        failed, lasted = states.swapaxes(0, 1)
        running = np.cumprod(lasted, axis=0)
        return np.array([failed[0] + (failed[1:] * running[:-1]).sum(axis=0), running[-1]])

    values, errors = (np.array(arrays) for arrays in zip(*factors, strict=True))
    value = combined(values)
    return value, combined(values + errors) - value + EVALUATION_ERROR * value
