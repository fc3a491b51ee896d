"""The paper's first-order formula, which counts only states with one element down.

    output ≈ ε0 - Σ q_i^x_i Δ_i,   Δ_i = ε0 - ε_i

Elements j that cannot be backed up are too often down for that. With R = Π (1 - q_j) and
ε' = ε0 R + Σ_k ε_k q_k Π_{j≠k} (1 - q_j) over those, the formula holds for the others with ε' in
place of ε0 and Δ_i = ε' - R ε_i. An element with `needed` or `unit_capacity` enters with the exact
probability of each of its outcomes in place of q^x.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy.plant import Outcomes, Plant
from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.redundancy import Element, Redundancy

# The paper asks for q^x ≪ 1/n. Here that means n q^x of at most this.
CONDITION = 0.1


class FirstOrder(NamedTuple):
    """The formula's terms, as shares of ε0."""

    base: float  # ε0 - ε'
    drops: list[Floats]  # Δ_i in each outcome of each element; 0 for those within the base
    degraded: float

    def loss(self, elements: Sequence[Outcomes]) -> float:
        terms = zip(self.drops, elements, strict=True)
        return self.base + sum(float(drops @ element.chances) for drops, element in terms)


def is_fixed(element: Element) -> bool:
    """Whether it cannot be backed up."""
    return element.max_units == element.needed


def first_order(scenario: Redundancy, elements: Sequence[Outcomes]) -> FirstOrder:
    alone = [_alone(Plant.of(scenario), index, element) for index, element in enumerate(elements)]
    fixed = [is_fixed(element) for element in scenario.element]
    # Over the fixed elements so far: R, then ε' - ε0 R, then ε0 - ε'.
    none, kept, base, degraded = 1.0, 0.0, 0.0, 0.0
    for element in (element for element, held in zip(alone, fixed, strict=True) if held):
        down, up = float(element.chances[:-1].sum()), float(element.chances[-1])
        base += none * element.mean() + kept * down
        kept = kept * up + none * float(element.chances[:-1] @ (1 - element.losses[:-1]))
        none *= up
        degraded += (1 - degraded) * element.chance_of_loss()
    drops, others = [], 0.0
    for element, held in zip(alone, fixed, strict=True):
        drops.append(np.append(none * element.losses[:-1] + kept, 0) * (not held))
        others += 0 if held else element.chance_of_loss()
    return FirstOrder(base, drops, degraded + (1 - degraded) * others)


def condition_warning(scenario: Redundancy, elements: Sequence[Outcomes]) -> str | None:
    """A sentence on the element that most breaks the condition of high reliability, if any."""
    chances = [float(element.chances[:-1].sum()) for element in elements]
    worst, count = int(np.argmax(chances)), len(elements)
    if count == 1 or count * chances[worst] <= CONDITION:
        return None
    return (
        f"The paper's condition of high reliability fails: {quote(scenario.element[worst].name)} "
        f"is impaired with probability {chances[worst]:.3g}, which is not far below "
        f"1/{count}, one over the number of elements."
    )


def _alone(plant: Plant, index: int, element: Outcomes) -> Outcomes:
    """ε_i is the output with only element i down, so a measured state for just that replaces it."""
    measured = (state.loss for state in plant.states if state.down == {index})
    down = next(measured, element.losses[0])
    return Outcomes(np.array([down, *element.losses[1:]]), element.chances)
