"""Lower bounds on the score of every design that completes a partial one.

Each way to build an element gets a hazard g, so that any set of elements whose hazards add up to S
loses at least T (1 - exp(-S / T)):

    product, additive   g = -ln(1 - E loss) and T = 1. Exact for `product`, and losses that add are
                        never smaller than shares that multiply.
    bottleneck          g = ∫ -ln P(loss ≤ t) dt, and T is the least loss that any can cause.

If a measured state loses less than the rule says, the second form is used with the losses of its
elements cut down to that of the state. It then holds under every rule.

On top of a loss x so far, the rest adds at least (1 - x / T) times its own loss. The least S that
the remaining resources can buy is bounded by a fractional knapsack on a weighted sum of them. Any
weights give a true bound, so how well they are tuned decides only the speed of the search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.knapsack import Curve, Hulls
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.menus import Menu
from relicheck.analytic.models.redundancy.plant import Plant
from relicheck.arrays import Flags, Floats

# Sums of weights are rounded, and a design that exactly meets a limit must not be lost to that.
_SLACK = 1e-13
_TRIALS_PER_WEIGHT = 40
_SLOPES = 9


class Partial(NamedTuple):
    """Designs in the making. Each will lose at least `loss` + `slope` × the loss of the rest."""

    loss: Floats
    slope: Floats
    uses: Floats
    scale: float  # T


class Direction(NamedTuple):
    """One weighted sum of the resources: `weights` on their limits, and perhaps their prices."""

    weights: Floats
    priced: bool


class Rest(NamedTuple):
    """The elements that are still to be chosen."""

    goal: Goal
    curves: list[tuple[Direction, Curve]]

    def bound(self, partial: Partial) -> Floats:
        goal, (loss, slope, uses, scale) = self.goal, partial
        left = np.where(np.isfinite(goal.limits), goal.limits * (1 + _SLACK) - uses, 0)
        hazard = np.zeros(len(loss))
        for direction, curve in self.curves:
            if not direction.priced:
                hazard = np.maximum(hazard, curve.least_cost(left @ direction.weights))
        least_loss = loss + slope * _loss(hazard, scale)
        spent = uses @ goal.prices
        bound = goal.counts_loss * least_loss + spent
        for direction, curve in self.curves:
            if direction.priced:
                added = self._added(curve, partial) - left @ direction.weights
                bound = np.maximum(bound, spent + added)
        broken = np.isinf(hazard) | (least_loss > goal.allowed_loss * (1 + _SLACK))
        return np.where(broken, np.inf, bound)

    def _added(self, curve: Curve, partial: Partial) -> Floats:
        """The least that the score and the weighted limits can still grow by."""
        loss, slope, _, scale = partial
        if self.goal.counts_loss:
            # The least of lines in the slope is concave, so its chords lie below it.
            slopes = np.linspace(slope.min(), slope.max(), _SLOPES)
            least = (np.outer(slopes, _loss(curve.costs, scale)) + curve.weights).min(axis=1)
            return np.asarray(loss + np.interp(slope, slopes, least))
        room = np.maximum(self.goal.allowed_loss * (1 + _SLACK) - loss, 0)
        free = room >= slope * scale
        part = np.where(free, 0, room) / np.where(free, 1, slope * scale)
        return curve.least_weight(np.where(free, np.inf, -scale * np.log1p(-part)))


class Relaxation:
    """The bounds for one goal over given menus."""

    def __init__(self, plant: Plant, menus: Sequence[Menu], goal: Goal) -> None:
        self.goal, self.menus = goal, menus
        self.by_bottleneck = plant.rule == "bottleneck" or _is_lenient(plant, menus)
        if self.by_bottleneck:
            self.levels = [_cut(plant, index, menu.losses) for index, menu in enumerate(menus)]
            self.hazards = list(map(_bottleneck_hazards, self.levels, menus))
        else:
            self.levels = [np.ones(1)] * len(menus)
            self.hazards = list(map(_product_hazards, menus))
        self._lowest = np.array([min(row[row > 0], default=1.0) for row in self.levels])
        self._highest = np.array([row.max() for row in self.levels])
        self._hulls = [(direction, self._hull(direction)) for direction in self._directions()]

    def rest(self, elements: Flags) -> Rest:
        return Rest(self.goal, [(way, hulls.curve(elements)) for way, hulls in self._hulls])

    def scales(self, elements: Flags) -> tuple[float, float]:
        """T for a bound on these elements, and T for a fair guess."""
        lowest = float(self._lowest[elements].min(initial=1))
        return lowest, float(self._highest[elements].max(initial=lowest))

    def bounds_by_way(self, element: int) -> Floats:
        """The bound on all designs that build this element in each of its ways."""
        others = np.arange(len(self.menus)) != element
        hazards, scale = self.hazards[element], float(self._lowest.min())
        partial = Partial(
            _loss(hazards, scale), np.exp(-hazards / scale), self.menus[element].uses, scale
        )
        return self.rest(others).bound(partial)

    def _hull(self, direction: Direction) -> Hulls:
        weights = direction.weights + direction.priced * self.goal.prices
        return Hulls([menu.uses @ weights for menu in self.menus], self.hazards)

    def _directions(self) -> list[Direction]:
        goal = self.goal
        limited = goal.limited()
        none, priced = 0 * goal.prices, bool(goal.prices.any())
        directions = [Direction(goal.only(resource), False) for resource in limited]
        if len(limited) > 1:
            directions.append(self._tuned(priced=False))
        if priced:
            directions.append(Direction(none, True))
            if limited:
                directions.append(self._tuned(priced=True))
        return directions or [Direction(none, False)]

    def _tuned(self, *, priced: bool) -> Direction:
        """The weights that give the highest guess for the whole plant."""
        from scipy import optimize  # slow to import, and most plants have one limit

        goal = self.goal if priced else self.goal.most_output()
        limited, everything = np.isfinite(goal.limits), np.ones(len(self.menus), dtype=bool)
        typical = np.sum([menu.uses.mean(axis=0) for menu in self.menus], axis=0) + 1
        sizes = (float(goal.prices @ typical) if priced else 1) / typical
        start = Partial(np.zeros(1), np.ones(1), 0 * typical[None], self.scales(everything)[1])

        def direction(point: Floats) -> Direction:
            # Without prices only the ratios matter, so the first weight is held.
            weights = np.zeros(len(limited))
            weights[limited] = abs(point if priced else np.append(1, point)) * sizes[limited]
            return Direction(weights, priced)

        def badness(point: Floats) -> float:
            way = direction(point)
            bound = Rest(goal, [(way, self._hull(way).curve(everything))]).bound(start)
            return -min(float(bound[0]), 1e300)

        count = int(limited.sum()) - (not priced)
        options = {
            "initial_simplex": 0.5 + np.eye(count + 1, count),
            "maxfev": _TRIALS_PER_WEIGHT * count,
            "xatol": 1e-3,
            "fatol": np.inf,
        }
        best = optimize.minimize(badness, np.ones(count), method="Nelder-Mead", options=options)
        return direction(best.x)


def _loss(hazard: Floats, scale: float) -> Floats:
    return np.asarray(-scale * np.expm1(-hazard / scale))


def _is_lenient(plant: Plant, menus: Sequence[Menu]) -> bool:
    """Whether some measured state loses less than the rule says."""
    return any(
        state.loss < plant.together([menus[element].losses[0] for element in state.down])
        for state in plant.states
    )


def _cut(plant: Plant, element: int, losses: Floats) -> Floats:
    measured = [state.loss for state in plant.states if element in state.down]
    return np.array([min([losses[0], *measured]), *losses[1:]])


def _product_hazards(menu: Menu) -> Floats:
    return _hazard(menu.chances @ menu.losses)


def _bottleneck_hazards(levels: Floats, menu: Menu) -> Floats:
    order = np.argsort(-levels, kind="stable")
    reaching = np.cumsum(menu.chances[:, order], axis=1)[:, :-1]
    return np.asarray(_hazard(reaching) @ -np.diff(levels[order]))


def _hazard(chance: Floats) -> Floats:
    """Kept finite. A lower hazard only weakens the bound."""
    return np.asarray(-np.log1p(-np.minimum(chance, 0.999)))
