"""Lagrangian and surrogate relaxation: lower bounds on every design that completes a partial one.

Each configuration of an element gets a log-loss g, so that any set of elements whose log-losses add
up to S loses at least T (1 - exp(-S / T)):

    product, additive   g = -ln(1 - E loss) and T = 1. Exact for `product`, and losses that add are
                        never smaller than shares that multiply.
    bottleneck          g = ∫ -ln P(loss ≤ t) dt, and T is the least loss that any can cause.

If a measured state loses less than the rule says, the second form is used with the losses of its
elements cut down to that of the state. It then holds under every rule.

On top of a loss x so far, the rest adds at least (1 - x / T) times its own loss. The least S that
the remaining resources can buy is bounded by a fractional knapsack on a weighted sum of them. Any
multipliers give a true bound, so how well they are tuned decides only the speed of the search.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from relicheck.analytic.knapsack import Curve, Hulls
from relicheck.analytic.models.redundancy.configurations import Configurations
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.plant import Plant
from relicheck.arrays import Flags, Floats

# Sums of weights are rounded, and a design that exactly meets a limit must not be lost to that.
_LIMIT_TOL = 1e-13
_TRIALS_PER_WEIGHT = 40  # for Nelder-Mead; rough multipliers cost only speed
_SLOPES = 9  # the nodes of the chords under a concave bound
_MAX_PROBABILITY = 0.999  # keeps a log-loss finite; a lower one only weakens the bound


class PartialDesigns(NamedTuple):
    """Partial designs. Each will lose at least `loss` + `slope` × the loss of the rest."""

    loss: Floats
    slope: Floats
    uses: Floats
    scale: float  # T


class Multipliers(NamedTuple):
    """Weights on the limits: Lagrange multipliers if `priced`, or else surrogate ones."""

    weights: Floats
    priced: bool


class Remainder(NamedTuple):
    """The elements that are still to be chosen."""

    goal: Goal
    curves: list[tuple[Multipliers, Curve]]

    def bound(self, partial: PartialDesigns) -> Floats:
        """The least score of each design once completed; infinite if it must break the goal."""
        goal, (loss, slope, uses, scale) = self.goal, partial
        left = np.where(np.isfinite(goal.limits), goal.limits * (1 + _LIMIT_TOL) - uses, 0)
        log_loss = np.zeros(len(loss))
        for multipliers, curve in self.curves:
            if not multipliers.priced:
                log_loss = np.maximum(log_loss, curve.least_cost(left @ multipliers.weights))
        least_loss = loss + slope * _loss(log_loss, scale)
        spent = uses @ goal.prices
        bound = goal.counts_loss * least_loss + spent
        for multipliers, curve in self.curves:
            if multipliers.priced:
                added = self._added(curve, partial) - left @ multipliers.weights
                bound = np.maximum(bound, spent + added)
        broken = np.isinf(log_loss) | (least_loss > goal.allowed_loss * (1 + _LIMIT_TOL))
        return np.where(broken, np.inf, bound)

    def _added(self, curve: Curve, partial: PartialDesigns) -> Floats:
        """The least that the score and the weighted limits can still grow by."""
        loss, slope, _, scale = partial
        if self.goal.counts_loss:
            # The least of lines in the slope is concave, so its chords lie below it.
            slopes = np.linspace(slope.min(), slope.max(), _SLOPES)
            least = (np.outer(slopes, _loss(curve.costs, scale)) + curve.weights).min(axis=1)
            return np.asarray(loss + np.interp(slope, slopes, least))
        room = np.maximum(self.goal.allowed_loss * (1 + _LIMIT_TOL) - loss, 0)
        free = room >= slope * scale
        part = np.where(free, 0, room) / np.where(free, 1, slope * scale)
        return curve.least_weight(np.where(free, np.inf, -scale * np.log1p(-part)))


class Relaxation:
    """The bounds for one goal over a design space."""

    def __init__(self, plant: Plant, space: Sequence[Configurations], goal: Goal) -> None:
        self.plant, self.goal, self.space = plant, goal, space
        self.by_bottleneck = plant.rule == "bottleneck" or any(
            loss < reduce(plant.combine, [space[at].losses[0] for at in down], np.zeros(()))
            for down, loss in plant.states  # a measured state that loses less than the rule says
        )
        if self.by_bottleneck:
            levels = [_cut(plant, at, configs.losses) for at, configs in enumerate(space)]
            self.log_losses = list(map(_bottleneck_log_losses, levels, space))
        else:
            levels = [np.ones(1)] * len(space)
            self.log_losses = [_log_loss(configs.probs @ configs.losses) for configs in space]
        self._lowest = np.array([min(row[row > 0], default=1.0) for row in levels])
        self._highest = np.array([row.max() for row in levels])
        self._hulls = [(each, self._hull(each)) for each in self._multiplier_sets()]

    def rest(self, elements: Flags) -> Remainder:
        return Remainder(self.goal, [(each, hulls.curve(elements)) for each, hulls in self._hulls])

    def scales(self, elements: Flags) -> tuple[float, float]:
        """T for a bound on these elements, and T for a heuristic estimate."""
        lowest = float(self._lowest[elements].min(initial=1))
        return lowest, float(self._highest[elements].max(initial=lowest))

    def bounds_given(self, element: int) -> Floats:
        """The bound on all designs that build this element in each of its configurations."""
        others = np.arange(len(self.space)) != element
        log_losses, scale = self.log_losses[element], float(self._lowest.min())
        loss, slope = _loss(log_losses, scale), np.exp(-log_losses / scale)
        return self.rest(others).bound(PartialDesigns(loss, slope, self.space[element].uses, scale))

    def _hull(self, multipliers: Multipliers) -> Hulls:
        weights = multipliers.weights + multipliers.priced * self.goal.prices
        return Hulls([configs.uses @ weights for configs in self.space], self.log_losses)

    def _multiplier_sets(self) -> list[Multipliers]:
        goal = self.goal
        limited = goal.limited()
        none, priced = 0 * goal.prices, bool(goal.prices.any())
        sets = [Multipliers(goal.only(resource), False) for resource in limited]
        if len(limited) > 1:
            sets.append(self._tuned(priced=False))
        if priced:
            sets.append(Multipliers(none, True))
            if limited:
                sets.append(self._tuned(priced=True))
        return sets or [Multipliers(none, False)]

    def _tuned(self, *, priced: bool) -> Multipliers:
        """The weights that give the highest estimate for the whole plant."""
        from scipy import optimize  # slow to import, and most plants have one limit

        goal = self.goal if priced else self.goal.most_output()
        limited, everything = np.isfinite(goal.limits), np.ones(len(self.space), dtype=bool)
        typical = np.sum([configs.uses.mean(axis=0) for configs in self.space], axis=0) + 1
        sizes = (float(goal.prices @ typical) if priced else 1) / typical
        _, scale = self.scales(everything)
        start = PartialDesigns(np.zeros(1), np.ones(1), 0 * typical[None], scale)

        def multipliers(point: Floats) -> Multipliers:
            # Without prices only the ratios matter, so the first weight is held.
            weights = np.zeros(len(limited))
            weights[limited] = abs(point if priced else np.append(1, point)) * sizes[limited]
            return Multipliers(weights, priced)

        def cost(point: Floats) -> float:
            trial = multipliers(point)
            whole = Remainder(goal, [(trial, self._hull(trial).curve(everything))])
            return -min(float(whole.bound(start)[0]), 1e300)  # Nelder-Mead needs finite values

        count = int(limited.sum()) - (not priced)
        options = {
            "initial_simplex": 0.5 + np.eye(count + 1, count),
            "maxfev": _TRIALS_PER_WEIGHT * count,
            "xatol": 1e-3,
            "fatol": np.inf,
        }
        best = optimize.minimize(cost, np.ones(count), method="Nelder-Mead", options=options)
        return multipliers(best.x)


def _loss(log_loss: Floats, scale: float) -> Floats:
    """T (1 - exp(-S / T)), for the log-loss S."""
    return np.asarray(-scale * np.expm1(-log_loss / scale))


def _cut(plant: Plant, element: int, losses: Floats) -> Floats:
    """An element's losses, with that when down lowered to any measured state that includes it."""
    measured = [state.loss for state in plant.states if element in state.down]
    return np.array([min([losses[0], *measured]), *losses[1:]])


def _bottleneck_log_losses(levels: Floats, configs: Configurations) -> Floats:
    order = np.argsort(-levels, kind="stable")
    reaching = np.cumsum(configs.probs[:, order], axis=1)[:, :-1]
    return np.asarray(_log_loss(reaching) @ -np.diff(levels[order]))


def _log_loss(prob: Floats) -> Floats:
    return np.asarray(-np.log1p(-np.minimum(prob, _MAX_PROBABILITY)))
