"""The paper's optimisation: Lagrange multipliers on the first-order formula, then rounding.

With d_i the resource that one unit uses and a_i = -d_i / ln q_i, each of the three goals leads to

    x_i = -(ln(Δ_i / a_i) + s) / ln q_i

For most profit s = 0. Otherwise s is such that the budget is just spent, or the target just met.
Each x_i is held between 1 and `max_units` while s is sought. That gives the paper's closed forms
for s when nothing is held, and otherwise the same as solving again for the elements that are not.
Then every combination of the integers on both sides of each x_i is tried, still to first order.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy.first_order import first_order, is_fixed
from relicheck.analytic.models.redundancy.goal import Goal, stated_goal
from relicheck.analytic.models.redundancy.menus import Menu, makes
from relicheck.analytic.models.redundancy.plant import (
    Plant,
    built,
    enough_units,
    share,
    unavailability,
)
from relicheck.analytic.models.redundancy.search import Design, cheapest, search
from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.redundancy import Redundancy

# Losses this small multiply exactly as they add, so the exact search under `product` serves for the
# first-order sum too, in place of listing 2^n combinations.
_TINY = 2.0**-80
# At this s every q^x has underflowed.
_LARGEST_MULTIPLIER = 2.0**11


class NotCoveredError(Exception):
    """The paper's method has no answer for this plant and goal. The message says why."""


class PaperDesign(NamedTuple):
    design: Design
    continuous: Floats
    notes: list[str]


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


def paper_design(scenario: Redundancy, goal: Goal) -> PaperDesign:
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
    return PaperDesign(design, continuous, notes)


def _terms(scenario: Redundancy, goal: Goal) -> _Terms:
    for element in scenario.element:
        name = quote(element.name)
        if len(makes(element)) > 1:
            raise NotCoveredError(f"it does not choose between options, and {name} has several")
        if not is_fixed(element) and enough_units(scenario, element, most=1) > 1:
            raise NotCoveredError(f"it takes one working unit as enough, and {name} needs more")
    smallest = [built(scenario, e, [(makes(e)[0], e.needed)]) for e in scenario.element]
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
    asked = stated_goal(scenario)
    if asked.output is not None:
        d, allowed = terms.uses[:, 0], share(scenario, asked.output)
        if allowed <= terms.base and terms.drops.any():
            raise NotCoveredError("to first order, no number of units reaches the target")
        x = _just_enough(terms, d, lambda x: allowed - terms.loss(x))
    elif asked.maximize == "profit":
        x = terms.units(terms.uses @ goal.prices, 0)
    else:
        budgets = np.array([asked.limits.get(name, math.inf) for name in goal.resources])
        each = map(_for_budget, [terms] * len(budgets), terms.uses.T, budgets / goal.steps)
        x = max(each, key=lambda x: (np.isfinite(x).all(), terms.loss(x)))
    for index in np.flatnonzero(np.isinf(x)):
        name = quote(scenario.element[index].name)
        raise NotCoveredError(f"{name} has no max_units and costs nothing in its one constraint")
    return x


def _for_budget(terms: _Terms, d: Floats, budget: float) -> Floats:
    if math.isinf(budget):
        return terms.units(0 * d, 0)
    return _just_enough(terms, d, lambda x: float(d[d > 0] @ x[d > 0]) - budget)


def _just_enough(terms: _Terms, d: Floats, excess: Callable[[Floats], float]) -> Floats:
    """The units at which `excess`, which rises with s, is 0 or as near as they can bring it."""
    from scipy import optimize  # slow to import, and `solve` never needs it

    low, high = -_LARGEST_MULTIPLIER, _LARGEST_MULTIPLIER
    if excess(terms.units(d, low)) >= 0:
        return terms.units(d, low)
    if excess(terms.units(d, high)) <= 0:
        return terms.units(d, high)
    s = optimize.brentq(lambda s: excess(terms.units(d, s)), low, high, xtol=1e-14, maxiter=500)
    return terms.units(d, s)


def _best_integers(goal: Goal, terms: _Terms, lowest: Floats, highest: Floats) -> Design | None:
    highest = np.where(terms.drops > 0, np.minimum(highest, terms.most), lowest)
    menus = [
        _menu(terms, index, int(low), int(high))
        for index, (low, high) in enumerate(zip(lowest, highest, strict=True))
    ]
    if goal.counts_loss:
        return search(Plant("product"), menus, replace(goal, prices=goal.prices * _TINY)).design
    tiny = replace(goal, allowed_loss=(goal.allowed_loss - terms.base) * _TINY)
    return cheapest(Plant("product"), menus, tiny).design


def _menu(terms: _Terms, index: int, low: int, high: int) -> Menu:
    counts = np.unique(np.linspace(low, high, min(high - low + 1, 1000)).round().astype(np.intp))
    loss = terms.drops[index] * terms.q[index] ** counts * _TINY
    chances = np.column_stack([loss, 1 - loss])
    return Menu(counts[:, None], np.outer(counts, terms.uses[index]), chances, np.array([1.0, 0]))
