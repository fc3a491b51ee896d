"""Balasanyan and Gevorgyan's method: first-order output, Lagrange multipliers, and rounding.

Element i has x_i units of unavailability q_i. The output is ε0 with all elements up, and ε_i with
only i down. Counting only the states with one element down,

    output ≈ ε0 - Σ q_i^x_i Δ_i,   Δ_i = ε0 - ε_i

Elements j that cannot be backed up are too often down for that. With R = Π (1 - q_j) and ε' = ε0 R
+ Σ_k ε_k q_k Π_{j≠k} (1 - q_j) over those, the formula holds for the others with ε' in place of ε0
and Δ_i = ε' - R ε_i. An element with `needed` or `unit_capacity` enters with the exact probability
of each of its outcomes in place of q^x.

With d_i the resource that one unit uses and a_i = -d_i / ln q_i, each of the three goals leads to

    x_i = -(ln(Δ_i / a_i) + s) / ln q_i

For most profit s = 0. Otherwise s is such that the budget is just spent, or the target just met.
Each x_i is held between 1 and `max_units` while s is sought. That gives the paper's closed forms
for s when nothing is held, and otherwise the same as solving again for the elements that are not.
Then every combination of the integers on both sides of each x_i is tried, still to first order.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy.beam_search import Design, cheapest, search
from relicheck.analytic.models.redundancy.configurations import Configurations, makes
from relicheck.analytic.models.redundancy.goal import Goal, stated_goal
from relicheck.analytic.models.redundancy.plant import (
    Outcomes,
    Plant,
    configured,
    enough_units,
    share,
    unavailability,
)
from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.redundancy import Redundancy

# The paper asks for q^x ≪ 1/n. Here that means n q^x of at most this.
_MAX_IMPAIRED = 0.1
# Losses this small multiply exactly as they add, so the exact search under `product` serves for the
# first-order sum too, in place of listing 2^n combinations.
_LOSS_SCALE = 2.0**-80
_MAX_MULTIPLIER = 2.0**11  # at this s every q^x has underflowed
_MAX_COUNTS = 1000  # tried for one element; a wider range is sampled evenly


class FirstOrder(NamedTuple):
    """The formula's terms, as shares of ε0."""

    base: float  # ε0 - ε'
    drops: list[Floats]  # Δ_i in each outcome of each element; 0 for those within the base
    degraded: float

    def loss(self, elements: Sequence[Outcomes]) -> float:
        terms = zip(self.drops, elements, strict=True)
        return self.base + sum(float(drops @ element.probs) for drops, element in terms)


def first_order(scenario: Redundancy, elements: Sequence[Outcomes]) -> FirstOrder:
    # ε_i is the output with only element i down, so a measured state for just that replaces it.
    measured = dict(Plant.of(scenario).states)
    alone = [
        Outcomes(np.array([measured.get(frozenset({index}), losses[0]), *losses[1:]]), probs)
        for index, (losses, probs) in enumerate(elements)
    ]
    fixed = [e.max_units == e.needed for e in scenario.element]  # those with no backup allowed
    # Over the fixed elements so far: R, then ε' - ε0 R, then ε0 - ε'.
    none, kept, base, degraded = 1.0, 0.0, 0.0, 0.0
    for element in (element for element, held in zip(alone, fixed, strict=True) if held):
        down, up = element.impaired(), float(element.probs[-1])
        base += none * element.mean() + kept * down
        kept = kept * up + none * float(element.probs[:-1] @ (1 - element.losses[:-1]))
        none *= up
        degraded += (1 - degraded) * element.loss_probability()
    drops, others = [], 0.0
    for element, held in zip(alone, fixed, strict=True):
        drops.append(np.append(none * element.losses[:-1] + kept, 0) * (not held))
        others += 0 if held else element.loss_probability()
    return FirstOrder(base, drops, degraded + (1 - degraded) * others)


def condition_warning(scenario: Redundancy, elements: Sequence[Outcomes]) -> str | None:
    """A sentence on the element that most breaks the condition of high reliability, if any."""
    probs = [element.impaired() for element in elements]
    worst, count = int(np.argmax(probs)), len(elements)
    if count == 1 or count * probs[worst] <= _MAX_IMPAIRED:
        return None
    return (
        f"The paper's condition of high reliability fails: {quote(scenario.element[worst].name)} "
        f"is impaired with probability {probs[worst]:.3g}, which is not far below "
        f"1/{count}, one over the number of elements."
    )


class NotCoveredError(Exception):
    """The paper's method has no answer for this plant and goal. The message says why."""


class _Terms(NamedTuple):
    """The paper's symbols, with output as a share of ε0."""

    base: float  # ε0 - ε'
    drops: Floats  # Δ_i; 0 where more units are useless or not allowed
    q: Floats
    uses: Floats
    fewest: Floats
    most: Floats

    def loss(self, x: Floats) -> float:
        return self.base + float(self.drops @ self.q**x)

    def units(self, d: Floats, s: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = -np.log(self.q)
            x = (np.log(self.drops * rate / d) + s) / rate
        return np.where(self.drops > 0, np.clip(x, self.fewest, self.most), self.fewest)

    def units_within(self, d: Floats, budget: float) -> Floats:
        if math.isinf(budget):
            return self.units(0 * d, 0)
        return _solve_multiplier(self, d, lambda x: float(d[d > 0] @ x[d > 0]) - budget)


def paper_design(scenario: Redundancy, goal: Goal) -> tuple[Design, Floats, list[str]]:
    """The best rounding to first order, the continuous optimum that it rounds, and any notes."""
    terms = _terms(scenario, goal)
    continuous = _continuous(scenario, goal, terms)
    notes = []
    if len(goal.limited()) + bool(goal.prices.any()) > 1:
        notes.append(
            "The paper's formulas know one constraint. Further limits count only in the rounding."
        )
    below = np.floor(continuous)
    design = _best_integers(goal, terms, below, below + 1)
    if design is None:
        design = _best_integers(goal, terms, terms.fewest, 2 * below + 2)
        notes.append("No rounding of the paper's solution meets the goal, so more was searched.")
    if design is None:
        raise NotCoveredError("to first order, no design near its solution meets the goal")
    return design, continuous, notes


def _terms(scenario: Redundancy, goal: Goal) -> _Terms:
    for element in scenario.element:
        name = quote(element.name)
        if len(makes(element)) > 1:
            raise NotCoveredError(f"it does not choose between options, and {name} has several")
        if element.max_units != element.needed and enough_units(scenario, element, most=1) > 1:
            raise NotCoveredError(f"it takes one working unit as enough, and {name} needs more")
    smallest = [configured(scenario, e, [(makes(e)[0], e.needed)]) for e in scenario.element]
    formula = first_order(scenario, smallest)
    q = np.array([unavailability(makes(element)[0]) for element in scenario.element])
    return _Terms(
        formula.base,
        np.array([drops[0] for drops in formula.drops]) * (q > 0),
        q,
        np.array([goal.uses(makes(element)[0]) for element in scenario.element]),
        np.array([element.needed for element in scenario.element], dtype=float),
        np.array([element.max_units or math.inf for element in scenario.element]),
    )


def _continuous(scenario: Redundancy, goal: Goal, terms: _Terms) -> Floats:
    """The x_i. Of several budgets, the one that allows the least output decides."""
    asked = stated_goal(scenario)
    if asked.output is not None:
        d, allowed = terms.uses[:, 0], share(scenario, asked.output)
        if allowed <= terms.base and terms.drops.any():
            raise NotCoveredError("to first order, no number of units reaches the target")
        x = _solve_multiplier(terms, d, lambda x: allowed - terms.loss(x))
    elif asked.maximize == "profit":
        x = terms.units(terms.uses @ goal.prices, 0)
    else:
        budgets = np.array([asked.limits.get(name, math.inf) for name in goal.resources])
        each = map(terms.units_within, terms.uses.T, budgets / goal.steps)
        x = max(each, key=lambda x: (np.isfinite(x).all(), terms.loss(x)))
    for index in np.flatnonzero(np.isinf(x)):
        name = quote(scenario.element[index].name)
        raise NotCoveredError(f"{name} has no max_units and costs nothing in its one constraint")
    return x


def _solve_multiplier(terms: _Terms, d: Floats, excess: Callable[[Floats], float]) -> Floats:
    """The units at which `excess`, which rises with s, is 0 or as near as they can bring it."""
    from scipy import optimize  # slow to import, and `solve` never needs it

    low, high = -_MAX_MULTIPLIER, _MAX_MULTIPLIER
    if excess(terms.units(d, low)) >= 0:
        return terms.units(d, low)
    if excess(terms.units(d, high)) <= 0:
        return terms.units(d, high)
    s = optimize.brentq(lambda s: excess(terms.units(d, s)), low, high, xtol=1e-14, maxiter=500)
    return terms.units(d, s)


def _best_integers(goal: Goal, terms: _Terms, lowest: Floats, highest: Floats) -> Design | None:
    """The best design to first order with counts in these ranges, if any meets the goal."""
    highest = np.where(terms.drops > 0, np.minimum(highest, terms.most), lowest)
    space = []
    for index, (low, high) in enumerate(zip(map(int, lowest), map(int, highest), strict=True)):
        spaced = np.linspace(low, high, min(high - low + 1, _MAX_COUNTS))
        counts = np.unique(spaced.round().astype(np.intp))
        loss = terms.drops[index] * terms.q[index] ** counts * _LOSS_SCALE
        uses, probs = counts[:, None] * terms.uses[index], np.column_stack([loss, 1 - loss])
        space.append(Configurations(counts[:, None], uses, probs, np.array([1.0, 0])))
    if goal.counts_loss:
        scaled = replace(goal, prices=goal.prices * _LOSS_SCALE)
        return search(Plant("product"), space, scaled).design
    scaled = replace(goal, allowed_loss=(goal.allowed_loss - terms.base) * _LOSS_SCALE)
    return cheapest(Plant("product"), space, scaled).design
