"""The multi-state plant: each element's distribution of loss, and the structure function.

A loss is a share of the full output. The number of an element's working units is binomial.

Each element has a few outcomes, each with the loss it would cause alone. The first is always that
the element is down, and the last that it passes the full output. Any between are counts of working
units whose capacity falls short. Losses are never found as 1 - output, so tiny ones keep their
digits.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.redundancy import Element, Make, Redundancy

INPUT_TOL = 1e-12  # relative: inputs this close are equal, as 3 × 0.7 and 2.1 are
MAX_WORKING_UNITS = 10_000  # each count up to it may be an outcome of its own


class Outcomes(NamedTuple):
    """Losses and their probabilities."""

    losses: Floats
    probs: Floats

    def mean(self) -> float:
        return float(self.losses @ self.probs)

    def impaired(self) -> float:
        """The probability that an element does not pass the full output."""
        return float(self.probs[:-1].sum())

    def loss_probability(self) -> float:
        return float(self.probs[self.losses > 0].sum())


class MeasuredState(NamedTuple):
    """The loss measured with exactly these elements down."""

    down: frozenset[int]
    loss: float


class Match(NamedTuple):
    """The elements so far: their loss by the rule, and the measured states that they still fit."""

    loss: float
    states: tuple[MeasuredState, ...]


class Plant(NamedTuple):
    """The structure function: how the losses of the elements make up that of the plant."""

    rule: str
    states: tuple[MeasuredState, ...] = ()

    @classmethod
    def of(cls, scenario: Redundancy) -> "Plant":
        place = {element.name: index for index, element in enumerate(scenario.element)}
        downs = [frozenset(place[name] for name in state.down) for state in scenario.state]
        losses = [share(scenario, state.output) for state in scenario.state]
        return cls(scenario.combine, tuple(map(MeasuredState, downs, losses)))

    def combine(self, a: Floats | float, b: Floats | float) -> Floats:
        if self.rule == "product":
            return np.add(a, b * (1 - a))
        return np.maximum(a, b) if self.rule == "bottleneck" else np.minimum(a + b, 1)

    def follow(self, match: Match, element: int, losses: Floats) -> list[Match]:
        """What becomes of a match in each outcome of one more element."""
        down = tuple(state for state in match.states if element in state.down)
        full = tuple(state for state in match.states if element not in state.down)
        fitting = [down, *[()] * (len(losses) - 2), full]
        return list(map(Match, self.combine(match.loss, losses).tolist(), fitting))


def share(scenario: Redundancy, output: float) -> float:
    """The share of the full output that is lost at this output."""
    return (scenario.full_output - output) / scenario.full_output


def unavailability(make: Make) -> float:
    if make.life and make.repair:
        mttf, mttr = distribution(make.life).mean, distribution(make.repair).mean
        return mttr / (mttf + mttr)
    return make.unavailability or 0.0


def enough_units(scenario: Redundancy, element: Element, most: float) -> int:
    """How many working units pass the full output; `most` + 1 if that many do not."""
    enough = element.needed
    if element.unit_capacity and element.output_when_down < scenario.full_output:
        exact = scenario.full_output / element.unit_capacity * (1 - INPUT_TOL)
        enough = max(math.ceil(min(exact, most + 1, 2 * MAX_WORKING_UNITS)), 1)
    if enough > MAX_WORKING_UNITS:
        raise InputError(
            f"element {quote(element.name)} takes more than {MAX_WORKING_UNITS} working units to "
            "pass the full output, which is too many to count: describe them in larger groups"
        )
    return enough


def outcomes(scenario: Redundancy, element: Element, working: Floats) -> Outcomes:
    """From the probabilities of 0, 1, ..., enough working units, along the last axis."""
    down = share(scenario, element.output_when_down)
    if element.unit_capacity is None:
        probs = np.stack([working[..., :-1].sum(axis=-1), working[..., -1]], axis=-1)
        return Outcomes(np.array([down, 0]), probs)
    short = range(working.shape[-1] - 1)
    losses = [min(down, share(scenario, count * element.unit_capacity)) for count in short]
    return Outcomes(np.array([*losses, 0]), working)


def installed(scenario: Redundancy) -> list[Outcomes]:
    """The outcomes of each element with the units that the scenario gives it."""
    return [configured(scenario, element, element.installed()) for element in scenario.element]


def configured(scenario: Redundancy, element: Element, units: list[tuple[Make, int]]) -> Outcomes:
    """The outcomes of an element with these numbers of units of each make."""
    enough = enough_units(scenario, element, most=sum(count for _, count in units))
    working = np.ones(1)
    for make, count in units:
        q = unavailability(make)
        group = np.array([q, 1 - q])
        while count:  # the binomial distribution by repeated squaring, which subtracts nothing
            if count % 2:
                working = _joined(working, group, enough)
            group, count = _joined(group, group, enough), count // 2
    return outcomes(scenario, element, np.pad(working, (0, enough + 1 - len(working))))


def _joined(first: Floats, second: Floats, enough: int) -> Floats:
    """The working units of two groups, where all counts from `enough` up are one."""
    both = np.convolve(first, second)
    both = both / both.sum()
    return np.append(both[:enough], both[enough:].sum())
